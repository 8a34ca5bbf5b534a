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
from parzen._space.nesting import closest_hint, dotted, plain_containers
from parzen._space.parameters import Choice, Float, Int
from parzen._space.space import own_copy

Parameter = Float | Int | Choice

OTHER_TUNERS = ("optuna.distributions", "ray.tune", "skopt.space")
RAYS_GRID = "grid_search"
"""The only key of the dict that Ray's `tune.grid_search` returns."""
DEEPEST = 100


@dataclass(frozen=True)
class Dimension:
    """One tuned entry. With a `transform`, `parameter` is the number that is searched in its place."""

    parameter: Parameter
    transform: Transformed | None


@dataclass
class Entries:
    """A user's space. Each entry is known by its dotted key, such as "model.depth"."""

    paths: dict[str, list[str]]
    """The keys that lead to each entry in the user's dicts, in the order written."""
    dimensions: dict[str, Dimension]
    """The tuned entries, each after those that its `when` names. There, too, the keys are dotted."""
    constants: dict[str, Any]


_Entry = tuple[list[Any], Any, Parameter | Transformed | None]
"""An entry's path, its value, and its parameter unless it is a constant."""


def read_space(given: Mapping[str, Any]) -> Entries:
    space = Entries({}, {}, {})
    for path, value, found in _entries_in(given, []):
        key = _key_of(path)
        if not all(isinstance(part, str) for part in path):
            remedy = "" if len(path) == 1 else ", as must all keys of a dict that holds something to tune"
            raise TypeError(f"space{''.join(f'[{part!r}]' for part in path)}: a parameter's name must be a str{remedy}")
        if key in space.paths:
            first, second = ("".join(f"[{part!r}]" for part in each) for each in (space.paths[key], path))
            raise ValueError(f"space{first} and space{second} would both be named {key!r}: rename one")
        space.paths[key] = path
        if found is None:
            space.constants[key] = value
        else:
            space.dimensions[key] = (
                Dimension(found.searched, found) if isinstance(found, Transformed) else Dimension(found, None)
            )
    if not space.dimensions:
        raise ValueError("space has nothing to tune: give it a parzen.Float, a parzen.Int or a list")
    conditioned = {key: _with_dotted_when(key, space.dimensions) for key in space.dimensions}
    return replace(space, dimensions={key: conditioned[key] for key in _parents_first(conditioned)})


def _key_of(path: list[Any]) -> str:
    return ".".join(map(str, path))


def _entries_in(group: Mapping[Any, Any], path: list[Any]) -> list[_Entry]:
    """The entries of a dict, and of those inside it. An inner dict that holds nothing to tune is one constant."""
    if len(path) > DEEPEST:
        raise ValueError(f"space[{path[0]!r}]: its dicts are nested more than {DEEPEST} deep, or contain themselves")
    entries: list[_Entry] = []
    for part, value in plain_containers(group).items():
        here = [*path, part]
        if isinstance(value, Mapping) and list(value) != [RAYS_GRID]:
            inner = _entries_in(value, here)
            entries += inner if any(found is not None for _, _, found in inner) else [(here, value, None)]
            continue
        try:
            found = _parameter_of(value)
            _refuse_nested(found.values if isinstance(found, Choice) else [value] if found is None else [])
        except (TypeError, ValueError) as error:
            raise type(error)(f"space[{_key_of(here)!r}]: {error}") from None
        entries.append((here, value, found))
    return entries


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
    if isinstance(given, Mapping):
        raise TypeError("grid_search is another tuner's: write a list, and pass algorithm='grid' to try every value")
    if isinstance(given, (tuple, set, frozenset)):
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


def _with_dotted_when(key: str, dimensions: dict[str, Dimension]) -> Dimension:
    dimension = dimensions[key]
    given = dimension.parameter.when
    if not given:
        return dimension
    if not isinstance(given, Mapping):
        raise TypeError(f"space[{key!r}]: when must be a dict such as {{'kernel': ['rbf']}}, got {given!r:.80}")
    try:
        when = dotted(given, dimensions)
    except ValueError as error:
        raise ValueError(f"space[{key!r}]: in when, {error}") from None
    for parent in when.keys() - dimensions.keys():
        hint = closest_hint(parent, dimensions.keys() - {key})
        raise ValueError(f"space[{key!r}]: when names {parent!r}, which is not tuned in this space{hint}")
    return replace(dimension, parameter=replace(dimension.parameter, when=when))


def _parents_first(dimensions: dict[str, Dimension]) -> list[str]:
    parents = {key: list(dimension.parameter.when or {}) for key, dimension in dimensions.items()}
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
