"""Writes Parzen's trials as the documents that Hyperopt's `Trials` holds."""

import math
from collections.abc import Mapping
from typing import Any

from hyperopt import JOB_STATE_DONE, JOB_STATE_ERROR, STATUS_OK, STATUS_STRINGS
from hyperopt.base import JOB_STATE_CANCEL

import parzen_trial
from parzen._results.trial import Trial
from parzen._space.hyperopt_space import HyperoptSpace

Document = dict[str, Any]


def assignment_of(document: Document) -> dict[Any, Any]:
    return {label: values[0] for label, values in document["misc"]["vals"].items() if len(values)}


def loss_of(document: Document) -> float | None:
    """None unless the trial succeeded. As in Hyperopt, the loss of one that did may be infinite or NaN."""
    is_ok = document["state"] == JOB_STATE_DONE and document["result"].get("status") == STATUS_OK
    return float(document["result"]["loss"]) if is_ok else None


def misc_of(tid: int, trial: Trial, space: HyperoptSpace) -> dict[str, Any]:
    assignment = space.assignment(trial._record["params"])
    return {
        "tid": tid,
        "cmd": ("domain_attachment", "FMinIter_Domain"),
        "workdir": None,
        "idxs": {label: [tid] if label in assignment else [] for label in space.labels},
        "vals": {label: [assignment[label]] if label in assignment else [] for label in space.labels},
    }


def write_outcome(document: Document, trial: Trial) -> None:
    """Sets the state, the times, and the result or the error, as `SparkTrials` does."""
    if (result := _result_of(trial)) is not None:
        document.update(state=JOB_STATE_DONE, result=result)
    elif trial.state == "Failed":
        error = trial._exception() or RuntimeError()
        document["state"] = JOB_STATE_ERROR
        document["misc"]["error"] = (str(type(error)), trial.traceback or trial.error)
    else:
        document["state"] = JOB_STATE_CANCEL
        document["misc"]["error"] = (str(parzen_trial.TrialStopped), "the trial was stopped before it finished")
    start, end = (time and time.replace(tzinfo=None) for time in (trial.start_time, trial.end_time))
    document.update(book_time=start or end, refresh_time=end or start)


def _result_of(trial: Trial) -> dict[str, Any] | None:
    """None if the objective gave no result that Hyperopt accepts. Unlike the engine, it accepts NaN and infinity."""
    if trial.state not in ("Succeeded", "Failed") or trial.traceback:
        return None
    returned = trial.result
    if returned is None and trial._record.get("reason") == "NotFinite":
        returned = trial._record["failure"]["value"]  # A worker saves no file for a bare number.
    result = dict(returned) if isinstance(returned, Mapping) else {"loss": returned}
    if trial.state == "Succeeded":
        return {**result, "loss": trial.value, "status": STATUS_OK}
    status = result.get("status", STATUS_OK)
    if status != STATUS_OK:
        return result if status in STATUS_STRINGS else None
    loss = _as_float(result.get("loss"))
    return None if loss is None or math.isfinite(loss) else {**result, "loss": loss, "status": STATUS_OK}


def _as_float(value: Any) -> float | None:
    try:
        return float(value)
    except (TypeError, ValueError):
        return None
