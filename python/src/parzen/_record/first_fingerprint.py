"""The objective's fingerprint as it was computed before jobs had records.

Such a job is compared by this fingerprint, so the way it is computed must never change.
"""

import functools
import hashlib
import types
from collections.abc import Iterator
from typing import Any


def _code_parts(code: types.CodeType) -> Iterator[bytes]:
    """The bytes of some code, without its file and line numbers, which change whenever a cell is run again."""
    yield code.co_code + repr(code.co_names).encode()
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from _code_parts(constant)
        else:
            yield repr(sorted(constant, key=repr) if isinstance(constant, frozenset) else constant).encode()


def _names_in(code: types.CodeType) -> set[str]:
    inner = (_names_in(constant) for constant in code.co_consts if isinstance(constant, types.CodeType))
    return set(code.co_names).union(*inner)


def _used_by(function: types.FunctionType) -> list[Any]:
    used = [function.__globals__[name] for name in sorted(_names_in(function.__code__) & function.__globals__.keys())]
    for cell in function.__closure__ or ():
        try:
            used.append(cell.cell_contents)
        except ValueError:  # The variable has no value yet.
            continue
    return [*used, function.__defaults__, *(function.__kwdefaults__ or {}).values()]


def _parts(value: Any, module: str | None, seen: set[int]) -> Iterator[Any]:
    """The bytes to hash for a value. Lists and dicts are skipped, since objectives often collect output in them."""
    if value is None or isinstance(value, (bool, int, float, str, bytes)):
        yield repr(value).encode()
        return
    if id(value) in seen:
        return
    seen.add(id(value))
    inner: list[Any] = []
    if isinstance(value, tuple):
        inner = list(value)
    elif isinstance(value, functools.partial):
        inner = [value.func, *value.args, *value.keywords.values()]
    elif isinstance(value, types.MethodType):
        inner = [value.__func__, value.__self__]
    elif isinstance(value, types.FunctionType) and module in (None, value.__module__):
        yield from _code_parts(value.__code__)
        inner, module = _used_by(value), value.__module__
    elif isinstance(value, type) and module in (None, value.__module__):
        inner = [member for member in vars(value).values() if isinstance(member, types.FunctionType)]
    elif type(value).__name__ in ("ndarray", "DataFrame", "Series") and hasattr(value, "__array__"):
        array = value.__array__()
        yield repr(array.shape).encode()
        yield b"" if array.dtype.hasobject else array.tobytes()
    elif module is None:  # The objective is an object that can be called.
        inner, module = [type(value), *getattr(value, "__dict__", {}).values()], type(value).__module__
    for item in inner:
        yield from _parts(item, module, seen)


def first_fingerprint(objective: Any) -> str:
    """A digest of the objective's code, what it uses of its own module, and the numbers and arrays that those read."""
    digest = hashlib.sha256()
    for part in _parts(objective, None, set()):
        digest.update(part)
    return digest.hexdigest()[:16]
