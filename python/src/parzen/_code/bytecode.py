"""Reads the names that a function uses from its bytecode, since code from a prompt or `exec` has no source."""

import dis
import functools
import itertools
import types
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

READS = ("LOAD_GLOBAL", "LOAD_NAME", "LOAD_DEREF")
ATTRIBUTES = ("LOAD_ATTR", "LOAD_METHOD")
_GROWING_METHODS = ("append", "extend", "add", "insert", "appendleft")


@dataclass
class Names:
    """The names that a function uses, with those of the functions that are defined inside it."""

    globals: set[str] = field(default_factory=set)
    attributes: set[str] = field(default_factory=set)
    imports: set[str] = field(default_factory=set)
    """The imported modules. `from a import b` also adds "a.b", since `b` may be a module."""
    written: set[str] = field(default_factory=set)
    """The variables outside the function that it assigns or appends to."""


def codes_in(code: types.CodeType) -> Iterator[types.CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from codes_in(constant)


@functools.lru_cache(maxsize=4096)
def names_in(code: types.CodeType) -> Names:
    names = Names()
    for each in codes_in(code):
        module = ""
        for first, second in itertools.pairwise(dis.get_instructions(each)):
            if first.opname in ("LOAD_GLOBAL", "LOAD_NAME", "STORE_GLOBAL"):
                names.globals.add(first.argval)
            elif first.opname in ATTRIBUTES:
                names.attributes.add(first.argval)
            elif first.opname == "IMPORT_NAME":
                names.imports.add(module := first.argval)
            elif first.opname == "IMPORT_FROM":
                names.imports.add(f"{module}.{first.argval}")
                names.attributes.add(first.argval)
            is_grown = first.opname in READS and second.opname in ATTRIBUTES and second.argval in _GROWING_METHODS
            if is_grown or first.opname in ("STORE_GLOBAL", "STORE_DEREF"):
                names.written.add(first.argval)
    return names


def keywords_in(code: types.CodeType) -> set[Any] | None:
    """The keywords that the code may pass in a call. None if it passes a dict of them, which could hold any."""
    codes = list(codes_in(code))
    if any(each.opname == "DICT_MERGE" for one in codes for each in dis.get_instructions(one)):
        return None
    return {name for one in codes for constant in one.co_consts if isinstance(constant, tuple) for name in constant}


def closure_of(function: types.FunctionType) -> dict[str, Any]:
    """The variables of enclosing functions that this one uses, but for those that have no value yet."""
    cells = zip(function.__code__.co_freevars, function.__closure__ or (), strict=True)
    return {name: cell.cell_contents for name, cell in cells if cell != types.CellType()}
