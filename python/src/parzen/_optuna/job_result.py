"""The text of a trial's result file, from which the job learns its value and its parameters."""

import json
import math
from typing import Any

from optuna.trial import TrialState

from parzen._optuna.metrics import STUDY_NUMBER, metrics_of
from parzen._optuna.outcome import Outcome
from parzen._optuna.plan import Asked, Plan, usage_keys
from parzen._worker.notes import warn_caller

RESULT_BYTES = 4000
"""A little less than a result's 4,096 bytes, since the engine takes a full file for one that was cut."""
ERROR_CHARACTERS = 200
INFINITE = "a value or a constraint is infinite, which only the study can hold"
PARTLY_TOLD = (
    "A trial has asked for more new parameters than a result has room for. The study has them all, but the job shows "
    "only some for that trial, and learns the others from later ones."
)
NOT_TOLD = (
    "A trial's parameters differ from the planned ones by more than a result has room for. The study has the trial, "
    "but the job counts it as failed, and learns nothing from it. Use shorter names."
)


def _encoded(result: dict[str, Any]) -> bytes:
    return json.dumps(result, separators=(",", ":"), ensure_ascii=False).encode(errors="replace")


def _verdict(outcome: Outcome, is_constrained: bool) -> dict[str, Any]:
    if outcome.state == TrialState.PRUNED:
        return {"status": "pruned"}
    metrics = metrics_of(outcome.values, outcome.system_attrs, is_constrained) if outcome.values else None
    return metrics or {"status": "fail", "error": (outcome.message or INFINITE)[:ERROR_CHARACTERS]}


def result_text(outcome: Outcome, asked: list[Asked], plan: Plan, is_constrained: bool, job_number: int) -> str:
    verdict = _verdict(outcome, is_constrained)
    if outcome.number != job_number:
        verdict[STUDY_NUMBER] = outcome.number
    # JSON cannot hold an infinite value, which an enqueued trial may have.
    asked = [each for each in asked if not isinstance(each.value, float) or math.isfinite(each.value)]
    changed = [each for each in asked if not plan.is_as_planned(each)]
    as_planned = {each.name for each in asked} - {each.name for each in changed}
    for count in range(len(changed), -1, -1):
        # A parameter that is left out counts as unused, so that the job never shows a value which the trial lacked.
        told = as_planned | {each.name for each in changed[:count]}
        unused = [name for name in plan.params if name not in told]
        if len(content := _encoded({**verdict, **usage_keys(changed[:count], unused)})) <= RESULT_BYTES:
            if count < len(changed):
                warn_caller(PARTLY_TOLD)
            return content.decode()
    warn_caller(NOT_TOLD)
    return _encoded({"status": "fail", "error": NOT_TOLD}).decode()
