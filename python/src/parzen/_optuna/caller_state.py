"""Finds the caller's variables that an objective changes, whose changes a worker could not bring back."""

import collections
import dis
import functools
import inspect
import types
from collections.abc import Iterator
from typing import Any

from parzen._code.bytecode import ATTRIBUTES, READS, closure_of, codes_in
from parzen._code.digest import Digester
from parzen._worker.side_effects import variables_of

CONTAINERS = (list, dict, set, collections.deque)
CHANGING_METHODS = ("append", "appendleft", "extend", "add", "insert", "update", "setdefault")


def _instructions_of(function: types.FunctionType) -> Iterator[list[dis.Instruction]]:
    """Each instruction of the function, and of those inside it, with the next three."""
    for code in codes_in(function.__code__):
        instructions = [each for each in dis.get_instructions(code) if each.opname != "EXTENDED_ARG"]
        yield from (instructions[index : index + 4] for index in range(len(instructions)))


def _changes_container(following: list[dis.Instruction]) -> bool:
    """Whether these instructions change the container just loaded, as in `.append(x)` or `[trial.number] = x`."""
    if following and following[0].opname in ATTRIBUTES:
        return following[0].argval in CHANGING_METHODS
    after_key = [each.opname for each in following[1:] if each.opname not in ATTRIBUTES]
    return after_key[:1] == ["STORE_SUBSCR"] and following[0].opname.startswith("LOAD_")


def _variables_set_by(function: types.FunctionType) -> Iterator[str]:
    closure = closure_of(function)
    for first, *following in _instructions_of(function):
        name = first.argval
        if first.opname == "STORE_GLOBAL" or (first.opname == "STORE_DEREF" and name in function.__code__.co_freevars):
            yield name
        elif first.opname in READS:
            value = (closure if first.opname == "LOAD_DEREF" else function.__globals__).get(name)
            if isinstance(value, CONTAINERS) and _changes_container(following):
                yield name


def _attributes_set_by(method: types.FunctionType, owner: object) -> Iterator[str]:
    this = method.__code__.co_varnames[:1]
    for first, *following in _instructions_of(method):
        # From Python 3.13, one instruction may load two variables.
        loaded = first.argval[-1:] if isinstance(first.argval, tuple) else (first.argval,)
        if not following or not ("LOAD_FAST" in first.opname or first.opname == "LOAD_DEREF") or loaded != this:
            continue
        second, *rest = following
        is_container = second.opname in ATTRIBUTES and isinstance(
            inspect.getattr_static(owner, second.argval, None), CONTAINERS
        )
        if second.opname == "STORE_ATTR" or (is_container and _changes_container(rest)):
            yield f"self.{second.argval}"


def changed_variables(objective: Any, reached: Digester) -> list[str]:
    """What the code clearly sets. A variable whose name starts with `_` is taken for a cache, and skipped.

    `reached` is the objective's survey. The worker's own check notices other changes, after the first trial.
    """
    names = {name for function in reached.functions for name in _variables_set_by(function) if name[0] != "_"}
    called = objective.func if isinstance(objective, functools.partial) else objective
    owner = getattr(called, "__self__", called)
    method = getattr(called, "__func__", None) or inspect.getattr_static(type(called), "__call__", None)
    if method in reached.functions:
        names.update(_attributes_set_by(method, owner))
    return sorted(names)


def shared_models(objective: Any, callbacks: list[Any]) -> list[str]:
    """The objective's variables that hold a model which a callback uses too, presumably to keep it."""
    in_callbacks = [read() for callback in callbacks for _, read in variables_of(callback)]
    models = {
        id(each)
        for each in in_callbacks
        if not isinstance(each, (type, types.ModuleType))
        and any(hasattr(type(each), method) for method in ("fit", "load_state_dict"))
    }
    return sorted({name for name, read in variables_of(objective) if id(read()) in models})
