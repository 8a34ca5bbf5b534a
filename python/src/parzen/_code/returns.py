"""Tells from a function's bytecode whether it gives its result by returning it."""

import dis
import functools
import itertools
import types
from collections.abc import Iterator
from typing import Any, Literal

from parzen._code.bytecode import ATTRIBUTES, READS, closure_of

Ending = Literal["none", "value", "unknown"]
"""What one path returns: None, any other expression, or the result of a call that cannot be followed."""

_CALLS = ("CALL", "CALL_KW", "CALL_FUNCTION", "CALL_FUNCTION_KW", "CALL_FUNCTION_EX", "CALL_METHOD")
_UNKNOWN = object()


def endings_of(function: Any, callers: tuple[Any, ...] = ()) -> set[Ending]:
    """How the callable's paths end. A path that returns another function's result ends as that function's paths do."""
    if function is print or any(function is caller for caller in callers):
        return {"none"} if function is print else set()
    callers = (*callers, function)
    if isinstance(function, functools.partial):
        return endings_of(function.func, callers)
    if hasattr(function, "__wrapped__"):
        return endings_of(function.__wrapped__, callers)
    if isinstance(function, (type, types.BuiltinFunctionType)):
        return {"value"}
    owner = None
    if not isinstance(function, (types.FunctionType, types.MethodType)) and callable(function):
        function = function.__call__
    if isinstance(function, types.MethodType):
        owner = function.__self__
        function = function.__func__
    if not isinstance(function, types.FunctionType):
        return {"unknown"}
    return set(_endings_in(function, owner, callers))


def _endings_in(function: types.FunctionType, owner: Any, callers: tuple[Any, ...]) -> Iterator[Ending]:
    instructions = [each for each in dis.get_instructions(function) if each.opname not in ("EXTENDED_ARG", "NOP")]
    for index, instruction in enumerate(instructions):
        if instruction.opname == "RETURN_CONST":
            yield "none" if instruction.argval is None else "value"
        elif instruction.opname == "RETURN_VALUE":
            last = instructions[index - 1]
            if instruction.is_jump_target:
                yield "value"
            elif last.opname in _CALLS:
                yield from endings_of(_callee(instructions[:index], function, owner), callers)
            else:
                yield "none" if "CONST" in last.opname and (last.argval is None or last.argrepr == "None") else "value"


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
    if first.opname in READS:
        variables = {**function.__builtins__, **function.__globals__, **closure_of(function)}  # type: ignore[attr-defined,unused-ignore]
        callee = variables.get(first.argval, _UNKNOWN)
    else:
        is_self = owner is not None and first.argval == function.__code__.co_varnames[0]
        callee = owner if is_self and first.opname.startswith("LOAD_FAST") else _UNKNOWN
    for each in itertools.takewhile(lambda each: each.opname in ATTRIBUTES, rest):
        callee = _UNKNOWN if callee is _UNKNOWN else getattr(callee, each.argval, _UNKNOWN)
    return callee
