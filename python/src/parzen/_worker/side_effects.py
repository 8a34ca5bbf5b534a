"""Notices changes of an objective's variables, of which the caller and each worker have their own copies."""

import functools
import random
import time
import types
from collections.abc import Callable, Iterator
from typing import Any

from parzen._code.bytecode import closure_of, names_in
from parzen._code.digest import SCALARS, quick_digest_of
from parzen._code.modules import own_file_of
from parzen._code.survey import survey

LARGEST_SHARE_OF_TIME = 0.02


def _generator_state(value: Any) -> Any:
    """The state of a random generator of Python's or NumPy's. None for any other value."""
    if type(value) is random.Random:
        return value.getstate()
    if type(value).__module__.startswith("numpy.random") and type(value).__name__ in ("Generator", "RandomState"):
        return value.get_state(legacy=False) if hasattr(value, "get_state") else value.bit_generator.state
    return None


def _state_of(value: Any) -> Any:
    """What to compare to notice a change of a value.

    A library's object, unless it is a random generator, counts only by its identity, since fitting a model changes it.
    """
    if (state := _generator_state(value)) is not None:
        return quick_digest_of(state)
    is_users = type(value).__module__ == "__main__"
    if isinstance(value, (type, types.FunctionType)):
        return id(value)
    is_plain = type(value) in SCALARS or type(value).__module__ in ("builtins", "collections") or is_users
    return quick_digest_of(value) if is_plain or type(value).__name__ in ("ndarray", "DataFrame") else id(value)


def _in_closure(function: types.FunctionType, name: str) -> Any:
    return closure_of(function).get(name)


def variables_of(objective: Any) -> Iterator[tuple[str, Callable[[], Any]]]:
    """Each variable's name, with a function that reads it."""
    function: Any = objective
    if isinstance(objective, functools.partial):
        function = objective.func
        yield from ((name, functools.partial(objective.keywords.get, name)) for name in objective.keywords)
        yield "an argument of its partial", lambda: objective.args
    owner = getattr(function, "__self__", function)
    is_users = type(owner).__module__ == "__main__" or own_file_of(type(owner).__module__)
    if is_users and hasattr(owner, "__dict__"):
        yield (
            "its own attributes",
            lambda: {name: _state_of(each) for name, each in vars(owner).items() if name[0] != "_"},
        )
    for function in survey(objective).functions:
        module = function.__globals__.get("__name__")
        prefix = f"{module}." if own_file_of(module) and function.__globals__.get("__spec__") else ""
        for name in names_in(function.__code__).globals:
            yield prefix + name, functools.partial(function.__globals__.get, name)
        for name in closure_of(function):
            yield name, functools.partial(_in_closure, function, name)


class SideEffects:
    """Watches the variables that an objective uses. A name that starts with `_` is taken for a cache, and skipped."""

    def __init__(self, objective: Any) -> None:
        is_parzens = type(objective).__module__.startswith("parzen.")
        variables = () if is_parzens else variables_of(objective)
        self._readers = {name: read for name, read in variables if not name.rpartition(".")[2].startswith("_")}
        self._states = {name: _state_of(read()) for name, read in self._readers.items()}
        self._next_check = 0.0

    def changed(self) -> list[str]:
        """The variables that have changed since the start."""
        return sorted(name for name, read in self._readers.items() if _state_of(read()) != self._states[name])

    def warnings(self, remedy: str) -> list[str]:
        """For a worker, the warnings of changes that are new. Between quick trials, it checks only now and then.

        `remedy` says how else the objective can hand something to the caller.
        """
        began = time.monotonic()
        if began < self._next_check:
            return []
        changed = {name: self._readers.pop(name)() for name in self.changed()}
        self._next_check = began + (time.monotonic() - began) / LARGEST_SHARE_OF_TIME
        generators = [name for name, value in changed.items() if _generator_state(value) is not None]
        others = [name for name in changed if name not in generators]
        found = []
        if others:
            names = ", ".join(others[:8])
            found.append(
                f"The objective changes {names}, but in a worker's own copy, so yours stays as it is. {remedy}"
            )
        if generators:
            found.append(
                f"The objective draws from {', '.join(generators[:8])}, but each worker starts from a copy of yours, "
                "so trials may draw the same numbers. Make the generator in the objective, from "
                "parzen.current_trial().seed."
            )
        return found
