"""The kinds of parameter."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any


@dataclass(frozen=True)
class _Number:
    low: float | None = None
    high: float | None = None
    _: KW_ONLY
    log: bool = False
    step: float | None = None
    mean: float | None = None
    stddev: float | None = None
    when: Mapping[str, Any] | None = None
    backfill: Any = ...


class Float(_Number):
    """A real number from `low` to `high`. The bounds are real values, even with `log=True`.

    `mean` and `stddev` give a normal prior, with which the bounds are optional. With `when={"kernel": ["rbf"]}`, the
    parameter is passed only while that other one has one of those values. When you add a parameter to a job that has
    run, `backfill` is the value that its earlier trials had.
    """


class Int(_Number):
    """A whole number from `low` to `high`, both included. The keywords are those of `Float`."""


@dataclass(frozen=True)
class Choice:
    """One of `values`, which can be any objects. A plain list is the same as a `Choice` with no keywords."""

    values: Sequence[Any]
    _: KW_ONLY
    weights: Sequence[float] | None = None
    ordered: bool | None = None
    when: Mapping[str, Any] | None = None
    backfill: Any = ...
