"""What a function's bytecode says of it. Source is not used, since a prompt or `exec` leaves none."""

import dis
import functools
import itertools
import types
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

_READS = ("LOAD_GLOBAL", "LOAD_NAME", "LOAD_DEREF")
_ATTRIBUTES = ("LOAD_ATTR", "LOAD_METHOD")
_GROWING_METHODS = ("append", "extend", "add", "insert", "appendleft")
_CALLS = ("CALL", "CALL_KW", "CALL_FUNCTION", "CALL_FUNCTION_KW", "CALL_FUNCTION_EX", "CALL_METHOD")
_UNKNOWN = object()


@dataclass
class Names:
    """The names that a function uses, with those of the functions that are defined inside it."""

    globals: set[str] = field(default_factory=set)
    attributes: set[str] = field(default_factory=set)
    imports: set[str] = field(default_factory=set)
    """Modules, and for `from a import b` also "a.b", which may be one."""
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
            elif first.opname in _ATTRIBUTES:
                names.attributes.add(first.argval)
            elif first.opname == "IMPORT_NAME":
                names.imports.add(module := first.argval)
            elif first.opname == "IMPORT_FROM":
                names.imports.add(f"{module}.{first.argval}")
                names.attributes.add(first.argval)
            is_grown = first.opname in _READS and second.opname in _ATTRIBUTES and second.argval in _GROWING_METHODS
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


def may_return_value(function: Any, callers: tuple[Any, ...] = ()) -> bool:
    """False if the callable returns None on every path, even where it returns what another function does."""
    if function is print or any(function is caller for caller in callers):
        return False
    callers = (*callers, function)
    if isinstance(function, functools.partial):
        return may_return_value(function.func, callers)
    if hasattr(function, "__wrapped__"):
        return may_return_value(function.__wrapped__, callers)
    owner = None
    if not isinstance(function, (types.FunctionType, types.MethodType, type)) and callable(function):
        function = function.__call__
    if isinstance(function, types.MethodType):
        owner = function.__self__
        function = function.__func__
    if not isinstance(function, types.FunctionType):
        return True
    return any(callee is _UNKNOWN or may_return_value(callee, callers) for callee in _returned_calls(function, owner))


def _returned_calls(function: types.FunctionType, owner: Any) -> Iterator[Any]:
    """For each `return f(...)`, the function `f`. For any other `return` of more than None, `_UNKNOWN`."""
    instructions = [each for each in dis.get_instructions(function) if each.opname not in ("EXTENDED_ARG", "NOP")]
    for index, instruction in enumerate(instructions):
        if instruction.opname == "RETURN_CONST" and instruction.argval is not None:
            yield _UNKNOWN
        if instruction.opname != "RETURN_VALUE":
            continue
        last = instructions[index - 1]
        is_none = "CONST" in last.opname and (last.argval is None or last.argrepr == "None")
        if instruction.is_jump_target or not (is_none or last.opname in _CALLS):
            yield _UNKNOWN
        elif not is_none:
            yield _callee(instructions[:index], function, owner)


def _callee(instructions: list[dis.Instruction], function: types.FunctionType, owner: Any) -> Any:
    """What the last of these instructions calls, if that is a variable or an attribute of one."""
    start = len(instructions)
    pushed = 0
    # Going back, the call's expression begins where the instructions leave one more value on the stack.
    while pushed < 1 and start > 0:
        start -= 1
        pushed += dis.stack_effect(instructions[start].opcode, instructions[start].arg, jump=False)
    if any(each.is_jump_target for each in instructions[start + 1 :] if not each.opname.startswith("FOR_ITER")):
        return _UNKNOWN
    first, *rest = (each for each in instructions[start:] if each.opname != "PUSH_NULL")
    if first.opname in _READS:
        variables = {**function.__builtins__, **function.__globals__, **closure_of(function)}  # type: ignore[attr-defined,unused-ignore]
        callee = variables.get(first.argval, _UNKNOWN)
    else:
        is_self = owner is not None and first.argval == function.__code__.co_varnames[0]
        callee = owner if is_self and first.opname.startswith("LOAD_FAST") else _UNKNOWN
    for each in itertools.takewhile(lambda each: each.opname in _ATTRIBUTES, rest):
        callee = _UNKNOWN if callee is _UNKNOWN else getattr(callee, each.argval, _UNKNOWN)
    return callee
