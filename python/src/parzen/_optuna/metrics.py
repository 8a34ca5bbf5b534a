"""The metrics by which a job knows a study's values and constraints."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from optuna.study import StudyDirection

MOST_OBJECTIVES = 4
CONSTRAINT = "constraint"
"""The largest of a trial's constraints. The trial is feasible if this is at most 0."""
STUDY_NUMBER = "study_trial"
"""A trial's number in the study, if its job has given it another."""
CONSTRAINTS_KEY = "constraints"
"""The system attribute for what `constraints_func` returned. `set_constraint` appends a colon and a name."""


def value_names(count: int) -> list[str]:
    return ["value"] if count == 1 else [f"value_{index}" for index in range(count)]


def aim_fields(directions: Sequence[StudyDirection], is_constrained: bool) -> dict[str, Any]:
    """The `objectives` and `constraints` of a spec."""
    if len(directions) > MOST_OBJECTIVES:
        raise ValueError(
            f"directions: Parzen searches for at most {MOST_OBJECTIVES} objectives, got {len(directions)}: combine "
            "some, or turn them into constraints"
        )
    names = value_names(len(directions))
    objectives = [{"metric": n, "direction": d.name.lower()} for n, d in zip(names, directions, strict=True)]
    return {"objectives": objectives, **({"constraints": [{"metric": CONSTRAINT, "max": 0}]} if is_constrained else {})}


def constraints_in(system_attrs: Mapping[str, Any]) -> list[float]:
    named = [value for key, value in system_attrs.items() if key.startswith(f"{CONSTRAINTS_KEY}:")]
    return [float(each) for each in (*(system_attrs.get(CONSTRAINTS_KEY) or ()), *named)]


def metrics_of(
    values: Sequence[float], system_attrs: Mapping[str, Any], is_constrained: bool
) -> dict[str, float] | None:
    """A trial's metrics. None if one is infinite, which a study can hold and a job cannot."""
    metrics = dict(zip(value_names(len(values)), map(float, values), strict=True))
    if is_constrained:
        largest = max(constraints_in(system_attrs), default=0.0)
        metrics[CONSTRAINT] = 0.0 if largest == -math.inf else largest
    return metrics if all(map(math.isfinite, metrics.values())) else None
