"""Reads the entries of a user's dict space: which are parameters, of what kind, and in what order."""

import graphlib
import numbers
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from parzen._space.distributions import (
    Transformed,
    from_distribution,
    from_long_sequence,
    is_distribution,
    is_long_sequence,
)
from parzen._space.labels import plain
from parzen._space.parameters import Choice, Float, Int
from parzen._space.space import own_copy

Parameter = Float | Int | Choice

OTHER_TUNERS = ("optuna.distributions", "ray.tune", "skopt.space")


@dataclass(frozen=True)
class Dimension:
    """One tuned entry. With a `transform`, `parameter` is the number that is searched in its place."""

    parameter: Parameter
    transform: Transformed | None


def read_space(given: Mapping[str, Any]) -> tuple[dict[str, Dimension], dict[str, Any]]:
    """Returns the tuned entries, each after those that its `when` names, and the constants."""
    dimensions, constants = {}, {}
    for key, value in given.items():
        try:
            if not isinstance(key, str):
                raise TypeError("a parameter's name must be a str")
            found = _parameter_of(value)
            _refuse_nested(found.values if isinstance(found, Choice) else [value] if found is None else [])
        except (TypeError, ValueError) as error:
            raise type(error)(f"space[{key!r}]: {error}") from None
        if found is None:
            constants[key] = value
        else:
            dimensions[key] = (
                Dimension(found.searched, found) if isinstance(found, Transformed) else Dimension(found, None)
            )
    if not dimensions:
        raise ValueError("space has nothing to tune: give it a parzen.Float, a parzen.Int or a list")
    return {key: dimensions[key] for key in _parents_first(dimensions)}, constants


def _parameter_of(given: Any) -> Parameter | Transformed | None:
    """The parameter that an entry of the space stands for, or None if the entry is a constant."""
    if isinstance(given, Choice):
        if isinstance(given.values, (str, set, Mapping)) or not hasattr(given.values, "__len__"):
            raise TypeError(f"a Choice takes a list of values, got {given.values!r:.80}")
        choice = replace(given, values=own_copy(list(given.values)))
        return from_long_sequence(choice) if is_long_sequence(choice) else choice
    if isinstance(given, (Float, Int)):
        for field in ("low", "high", "step", "mean", "stddev"):
            value = plain(getattr(given, field))
            if value is not None and (isinstance(value, bool) or not isinstance(value, numbers.Real)):
                raise TypeError(f"{field} must be a number, got {value!r:.80}")
        return given
    if isinstance(given, range) and given:
        return Int(min(given[0], given[-1]), max(given[0], given[-1]), step=abs(given.step))
    if isinstance(given, (list, range)) or getattr(given, "ndim", 0) == 1:
        return _parameter_of(Choice(list(given)))
    if isinstance(given, (tuple, set, frozenset, Mapping)):
        raise TypeError(
            f"a {type(given).__name__} is unclear: write a list for a choice, parzen.Float(low, high) for a range, "
            "or a list of one value for a constant"
        )
    if type(given).__module__.startswith(("optuna", "ray.", "skopt")):
        raise TypeError(f"{type(given).__name__} is another tuner's: write parzen.Float, parzen.Int or a list")
    return from_distribution(given) if is_distribution(given) else None


def _refuse_nested(members: Any, depth: int = 0) -> None:
    """Raises TypeError for a parameter inside an option or a constant, where it would never be drawn."""
    for member in members:
        if isinstance(member, (Float, Int, Choice)) or type(member).__module__.startswith(OTHER_TUNERS):
            raise TypeError(
                f"the {type(member).__name__} inside it would not be drawn. Give each parameter a key of its own, as "
                "in {'width1': parzen.Int(4, 8), 'width2': parzen.Int(4, 8)}, and put them together in the objective. "
                "For one that applies to only some options, use its when="
            )
        if depth < 8 and isinstance(member, (list, tuple, set, dict)):
            _refuse_nested(member.values() if isinstance(member, dict) else member, depth + 1)
        elif depth < 4 and not callable(member) and type(getattr(member, "__dict__", None)) is dict:
            _refuse_nested([each for each in vars(member).values() if isinstance(each, (Float, Int, Choice))])


def _parents_first(dimensions: dict[str, Dimension]) -> list[str]:
    parents = {}
    for key, dimension in dimensions.items():
        when = dimension.parameter.when or {}
        if not isinstance(when, Mapping):
            raise TypeError(f"space[{key!r}]: when must be a dict such as {{'kernel': ['rbf']}}, got {when!r:.80}")
        for parent in when.keys() - dimensions.keys():
            raise ValueError(f"space[{key!r}]: when names {parent!r}, which is not tuned in this space")
        parents[key] = list(when)
    try:
        graphlib.TopologicalSorter(parents).prepare()
    except graphlib.CycleError as error:
        raise ValueError(f"space: the conditions of {' and '.join(error.args[1][1:])} form a circle") from None
    ordered: dict[str, None] = {}

    def visit(key: str) -> None:
        for parent in parents[key]:
            if parent not in ordered:
                visit(parent)
        ordered.setdefault(key)

    for key in parents:
        visit(key)
    return list(ordered)
