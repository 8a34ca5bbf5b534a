"""Spark's `estimatorParamMaps`, which is a flat list of points, as a space with a dimension for each Param."""

import math
import numbers
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

from parzen._space.parameters import Choice, Int

ParamMap = Mapping[Any, Any]
Point = dict[str, int]
"""A param map as the search sees it: the position of each value among all that its Param takes."""

BRANCH = "branch"
"""The parameter that says which Params a point sets. They differ in a grid that compares several estimators."""


def _identity_of(value: Any) -> Hashable:
    """A key that equal values share. A Param's value may be a list, such as a pipeline's stages."""
    if isinstance(value, (list, tuple)):
        return tuple(map(_identity_of, value))
    if isinstance(value, float) and math.isnan(value):
        return math.nan
    return value if isinstance(value, Hashable) else ("object", id(value))


class _Dimension:
    """The values that one Param takes. Numbers are ordered by size, and any others are not ordered."""

    def __init__(self, name: str, values: list[Any]) -> None:
        self.name = name
        distinct: list[Any] = list(dict.fromkeys(map(_identity_of, values)))
        self._is_ordered = all(isinstance(each, numbers.Real) and not math.isnan(each) for each in distinct)
        self._positions = {key: index for index, key in enumerate(sorted(distinct) if self._is_ordered else distinct)}
        self.size = len(distinct)

    def position_of(self, value: Any) -> int:
        return self._positions[_identity_of(value)]

    def parameter(self, when: Mapping[str, Any] | None) -> Int | Choice:
        if self._is_ordered:
            return Int(0, self.size - 1, when=when)
        return Choice(range(self.size), ordered=False, when=when)

    def distance(self, first: int, second: int) -> float:
        """From 0 for the same position to 1."""
        return abs(first - second) / (self.size - 1) if self._is_ordered else float(first != second)


class Grid:
    """Hands out the points of a grid, each at most once."""

    def __init__(self, param_maps: Sequence[ParamMap]) -> None:
        values: dict[Any, list[Any]] = {}
        for param_map in param_maps:
            for param, value in param_map.items():
                values.setdefault(param, []).append(value)
        # A Param is known by its stage and its name, so two stages' `maxIter` are two dimensions.
        dimensions = {param: _Dimension(f"p{index}", each) for index, (param, each) in enumerate(values.items())}
        varied = {param: dimension for param, dimension in dimensions.items() if dimension.size > 1}
        branches = {params: index for index, params in enumerate(dict.fromkeys(map(frozenset, param_maps)))}

        self._dimensions = {dimension.name: dimension for dimension in varied.values()}
        self._untried: dict[frozenset[tuple[str, int]], int] = {}
        """The index in `param_maps` of each point that is left. Of equal points, it is the first one's."""
        for index, param_map in enumerate(param_maps):
            point = {each.name: each.position_of(param_map[key]) for key, each in varied.items() if key in param_map}
            self._untried.setdefault(frozenset({**point, BRANCH: branches[frozenset(param_map)]}.items()), index)

        self.size = len(self._untried)
        """How many distinct points there are."""
        self.space: dict[str, Int | Choice] = {BRANCH: Choice(range(len(branches)), ordered=False)}
        """Every combination of the values. Unless the grid is a full product, some of them are not its points."""
        for param, dimension in varied.items():
            among = [index for params, index in branches.items() if param in params]
            when = {BRANCH: among} if len(among) < len(branches) else None
            self.space[dimension.name] = dimension.parameter(when)

    def take(self, suggested: Point) -> int:
        """The index of the untried point that is nearest to a point of `space`, which is mostly that very point."""
        key = frozenset(suggested.items())
        if key not in self._untried:
            key = min(self._untried, key=lambda each: self._distance(suggested, dict(each)))
        return self._untried.pop(key)

    def _distance(self, first: Point, second: Point) -> tuple[bool, float]:
        shared = (each for name, each in self._dimensions.items() if name in first and name in second)
        squares = sum(each.distance(first[each.name], second[each.name]) ** 2 for each in shared)
        return first[BRANCH] != second[BRANCH], squares
