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
    """A real number from `low` to `high`.

    Args:
        log: Searches by ratio, which suits a range that spans decades. The bounds are still real values.
        step: Allows only `low` plus a multiple of this.
        mean: With `stddev`, this gives a normal prior. The bounds are then optional.
        when: With `{"kernel": ["rbf"]}`, the objective gets this parameter only while `kernel` is "rbf". In a nested
            space, name the other parameter from the top: `{"model.kind": ["gbdt"]}` or `{"model": {"kind": ["gbdt"]}}`.
        backfill: When you add this parameter to a job that has run, this is the value that its earlier trials had.
    """


class Int(_Number):
    """A whole number from `low` to `high`, both included. The keywords are those of `Float`."""


@dataclass(frozen=True)
class Choice:
    """One of `values`, which can be any objects. A plain list is the same as a `Choice` with no keywords.

    `when` and `backfill` mean what they do for `Float`.

    Args:
        weights: How likely each value is to be tried at first.
        ordered: Whether neighbouring values behave alike. By default, numbers do.
    """

    values: Sequence[Any]
    _: KW_ONLY
    weights: Sequence[float] | None = None
    ordered: bool | None = None
    when: Mapping[str, Any] | None = None
    backfill: Any = ...
