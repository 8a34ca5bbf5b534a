"""Digests of Python values, which are equal in two processes if the values are alike.

A pickle would not do: it holds line numbers, the order of sets, and a random id for each class of a script.
"""

import dataclasses
import enum
import functools
import hashlib
import itertools
import logging
import re
import sys
import types
from collections.abc import Iterable
from typing import Any

from parzen._code.bytecode import closure_of, codes_in, names_in
from parzen._code.modules import own_file_of

SCALARS = frozenset({type(None), bool, int, float, complex, str, bytes})
SAMPLED_ITEMS = 200
SAMPLED_ELEMENTS = 4096
SAMPLED_OBJECTS = 20_000


def is_importable(value: Any) -> bool:
    """Whether another process can get this function or class by importing its module."""
    found: Any = sys.modules.get(value.__module__) if value.__module__ != "__main__" else None
    for part in value.__qualname__.split("."):
        found = getattr(found, part, None)
    return found is value


def _hashed(*parts: Any) -> str:
    digest = hashlib.sha256()
    for part in parts:
        digest.update(part.encode(errors="backslashreplace") if isinstance(part, str) else part)
        digest.update(b"\0")
    return digest.hexdigest()[:16]


def code_digest(code: types.CodeType) -> str:
    """A digest of bytecode, without its file and line numbers, which change whenever a notebook's cell is run again."""
    parts: list[Any] = []
    for each in codes_in(code):
        constants = (constant for constant in each.co_consts if not isinstance(constant, types.CodeType))
        ordered = [sorted(map(repr, one)) if isinstance(one, frozenset) else one for one in constants]
        parts += [each.co_code, repr((each.co_names, ordered))]
    return _hashed(*parts)


class Digester:
    """Digests values by their content. A function or a class of an installed library counts only by its name.

    Args:
        is_quick: Looks only at a sample of what is large, which is enough to notice most changes.
        code: Whose code counts, with the variables that it reads: "none", that of the "script" (which is all that
            cannot be imported), or that of the user's "own" modules too.
    """

    def __init__(self, *, is_quick: bool = False, code: str = "script") -> None:
        self.functions: list[types.FunctionType] = []
        """The functions whose code has been read."""
        self.classes: list[type] = []
        """The classes whose members have been read."""
        self.variables: dict[tuple[str, str], Any] = {}
        """The variables of the user's own modules that those functions read, by module and name."""
        self._is_quick = is_quick
        self._code = code
        # Digests by the value's id. The value is kept too, so that its id cannot be reused for another.
        self._known: dict[int, tuple[Any, str]] = {}
        self._handles: set[int] = set()

    def of(self, value: Any) -> str:
        kind = type(value)
        if kind in SCALARS:
            return _hashed(kind.__name__, hex(value) if kind is int else value if kind is bytes else repr(value))
        if id(value) not in self._known:
            # A value that contains itself finds this placeholder, which ends the recursion.
            self._known[id(value)] = value, "cycle"
            try:
                self._known[id(value)] = value, _hashed(kind.__qualname__, *self._parts(value))
            except Exception:  # The value is nested too deep, or is a handle such as a lock, which has no content.
                self._handles.add(id(value))
                self._known[id(value)] = value, _hashed(kind.__qualname__, re.sub("0x[0-9a-f]+", "", _text(value)))
        return self._known[id(value)][1]

    def variables_of(self, function: types.FunctionType) -> dict[str, str]:
        """A digest of each variable that the function reads.

        A variable that the function assigns or appends to is left out, since that is its output and not its input.
        """
        names = names_in(function.__code__)
        self.functions.append(function)
        read = {name: function.__globals__[name] for name in sorted(names.globals) if name in function.__globals__}
        module = function.__globals__.get("__name__")
        if own_file_of(module):
            self.variables.update({(str(module), name): value for name, value in read.items()})
        digests = {}
        for name, value in {**read, **closure_of(function)}.items():
            if isinstance(value, types.ModuleType):
                digests[name] = self._of_module(value, names.attributes, "getattr" in names.globals)
            elif name not in names.written:
                digests[name] = self.of(value)
        # A module that the function imports in its body is visited, to note its code and variables. It is left out of
        # the digests, since whether it is loaded yet differs from process to process.
        for name in sorted(names.imports & sys.modules.keys()):
            self._of_module(sys.modules[name], names.attributes, "getattr" in names.globals)
        return digests

    def _of_module(self, module: types.ModuleType, attributes: set[str], is_all_read: bool, depth: int = 0) -> str:
        parts = [module.__name__]
        if self._code != "own" or depth > 8 or not (own_file_of(module.__name__) or _is_namespace_package(module)):
            return _hashed(*parts)
        for name, value in list(vars(module).items()):
            is_module = isinstance(value, types.ModuleType)
            if is_module and name in attributes:
                parts += [name, self._of_module(value, attributes, is_all_read, depth + 1)]
            elif not is_module and not name.startswith("__") and (is_all_read or name in attributes):
                self.variables[module.__name__, name] = value
                parts += [name, self.of(value)]
        return _hashed(*parts)

    def _counts_by_code(self, value: Any) -> bool:
        """Whether this function or class is digested by its code, and not only by its name."""
        if self._code == "none":
            return False
        if own_file_of(value.__module__):
            return self._code == "own" or not is_importable(value)
        is_in_library = value.__module__ != "__main__" and value.__module__ in sys.modules
        # A function that a library makes, such as a decorator's wrapper, has the user's things in its closure.
        return not is_in_library or (isinstance(value, types.FunctionType) and not is_importable(value))

    def _parts(self, value: Any) -> Iterable[Any]:
        kind = type(value)
        if kind in (list, tuple, set, frozenset, dict):
            return self._container_parts(value)
        if kind is types.FunctionType:
            return self._function_parts(value)
        if isinstance(value, type):
            return self._class_parts(value)
        if kind is types.MethodType:
            return [self.of(value.__func__), self.of(value.__self__)]
        if kind is functools.partial:
            return [self.of([value.func, value.args, value.keywords])]
        if isinstance(value, (types.ModuleType, logging.Logger)):
            return [getattr(value, "__name__", None) or value.name]
        if isinstance(value, enum.Enum):
            return [self.of(value._value_), value._name_]
        if hasattr(kind, "cache_info"):
            return [self.of(value.__wrapped__)]
        return self._array_parts(value) or self._object_parts(value)

    def _container_parts(self, value: Any) -> list[str]:
        items = value.items() if type(value) is dict else value
        is_ordered = type(value) in (list, tuple)
        if self._is_quick and len(value) > SAMPLED_ITEMS:
            if type(value) in (set, frozenset):
                return [str(len(value))]
            items = value[:: len(value) // SAMPLED_ITEMS] if is_ordered else itertools.islice(items, SAMPLED_ITEMS)
        items = list(items)
        members = itertools.chain.from_iterable(items) if type(value) is dict else items
        if SCALARS.issuperset(map(type, members)):
            return [str(len(value)), repr(items if is_ordered else sorted(map(repr, items)))]
        digests = list(map(self.of, items))
        return [str(len(value)), *(digests if is_ordered else sorted(digests))]

    def _function_parts(self, function: types.FunctionType) -> list[str]:
        if not self._counts_by_code(function):
            return [f"{function.__module__}.{function.__qualname__}"]
        home = function.__globals__.get("__name__")
        if home != "__main__" and home in sys.modules and not own_file_of(home):
            return [function.__qualname__, self.of(closure_of(function))]
        defaults = [function.__defaults__, function.__kwdefaults__]
        return [code_digest(function.__code__), self.of(defaults), self.of(self.variables_of(function))]

    def _class_parts(self, cls: type) -> list[str]:
        if not self._counts_by_code(cls):
            return [f"{cls.__module__}.{cls.__qualname__}"]
        self.classes.append(cls)
        members = {}
        for name, member in vars(cls).items():
            member = member.fget if isinstance(member, property) else getattr(member, "__func__", member)
            is_internal = name.startswith(("__", "_abc_")) and not isinstance(member, types.FunctionType)
            # The methods of a dataclass are made by `exec`, with variables that differ from process to process.
            is_generated = (
                dataclasses.is_dataclass(cls) and name.startswith("__") and name not in ("__call__", "__post_init__")
            )
            if not is_internal and not is_generated and not isinstance(member, types.MemberDescriptorType):
                members[name] = member.func if isinstance(member, functools.cached_property) else member
        return [cls.__qualname__, self.of(cls.__bases__), self.of(members)]

    def _array_parts(self, value: Any) -> list[Any] | None:
        """The parts to digest of an array of NumPy, pandas or PyTorch. None for any other value."""
        libraries = {cls.__module__.partition(".")[0] + "." + cls.__name__ for cls in type(value).__mro__}
        if libraries & {"pandas.DataFrame", "pandas.Series"}:
            rows = value.iloc[:: max(1, len(value) // SAMPLED_ITEMS)] if self._is_quick else value
            columns = list(rows.items()) if value.ndim == 2 else [(rows.name, rows)]
            described = [(name, str(column.dtype), column.to_numpy()) for name, column in columns]
            return [str(value.shape), self.of(rows.index.to_numpy()), self.of(described)]
        if "torch.Tensor" in libraries:
            flat = value.detach().reshape(-1)
            flat = flat[:: max(1, len(flat) // SAMPLED_ELEMENTS)] if self._is_quick else flat
            return [str((value.shape, value.dtype)), flat.cpu().contiguous().view(sys.modules["torch"].uint8).numpy()]
        if "numpy.ndarray" not in libraries or "numpy.MaskedArray" in libraries:
            return None
        array = sys.modules["numpy"].asarray(value)
        flat = array.flat[:: max(1, array.size // SAMPLED_ELEMENTS)] if self._is_quick else array.ravel()
        return [str((array.shape, array.dtype)), self.of(flat.tolist()) if flat.dtype.hasobject else flat.view("u1")]

    def _object_parts(self, value: Any) -> list[str]:
        """What pickle would save of the object, except for attributes that are handles, such as locks."""
        if self._is_quick and len(self._known) > SAMPLED_OBJECTS:
            return []
        if isinstance(value, re.Pattern):
            return [repr((value.pattern, value.flags))]
        try:
            reduced: Any = value.__reduce_ex__(4)
        except Exception:
            self._handles.add(id(value))
            reduced = type(value), (), vars(value)
        if isinstance(reduced, str):
            return [str(getattr(value, "__module__", "")), reduced]
        _, arguments, state, items, entries = [*reduced, None, None, None][:5]
        if type(state) is dict:
            # A SciPy distribution holds NumPy's global generator, which any draw changes.
            is_scipys = any(cls.__module__.startswith("scipy.stats") for cls in type(value).__mro__)
            unstable = ("_random_state", "__doc__") if is_scipys else ("_sklearn_version",)
            digests = {name: self.of(each) for name, each in state.items() if name not in unstable}
            handles = {name for name in digests if id(state[name]) in self._handles}
            if handles:
                self._handles.add(id(value))
            state = {name: digest for name, digest in digests.items() if name not in handles}
        return [self.of([type(value), arguments, state, list(items or ()), list(entries or ())])]


def _is_namespace_package(module: types.ModuleType) -> bool:
    return "__path__" in vars(module) and vars(module).get("__file__") is None


def _text(value: Any) -> str:
    """The `repr` of a handle whose type is written in C.

    For other values it could be slow or fail, so this gives "".
    """
    return "" if hasattr(value, "__dict__") or type(value) in (list, tuple, dict) else repr(value)


def digest_of(value: Any) -> str:
    return Digester().of(value)


def quick_digest_of(value: Any) -> str:
    """A digest of the value's data without any code, and of only a sample of the data if that is large."""
    return Digester(is_quick=True, code="none").of(value)
