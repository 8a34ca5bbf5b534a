"""What a `ParzenTrials` remembers of its latest job, so that the next call of `fmin` can go on in it."""

import contextlib
from typing import Any, TypedDict

from parzen._cluster.settings import Cluster, source_options
from parzen._results.result import FINISHED
from parzen._run.session import Session


class JobRecord(TypedDict):
    """It is pickled with the trials, as a plain dict, so later releases must go on reading these keys."""

    fields: dict[str, Any]
    """The space, and the other fields that must be the same in each call."""
    earlier: set[int]
    """The tids of the trials that had finished before the job began, and whose points it must not run."""
    known: set[int]
    """The tids of all the finished trials, as the latest call left them."""
    seen: set[int]
    """The numbers of the job's finished trials that have been dealt with."""
    cancelled: set[tuple[int, int]]
    """The number and the attempt of each trial that has been recorded as cancelled."""
    spent: int
    """How many of the seen trials count toward the job's budget."""
    seconds: float
    """How much of its timeout the job has used."""
    finished: int | None
    """How many finished trials the job had when the latest call ended. None if that call was cut short."""
    is_exhausted: bool


def new_record(fields: dict[str, Any], earlier: set[int], known: set[int]) -> JobRecord:
    return JobRecord(
        fields=fields,
        earlier=earlier,
        known=known,
        seen=set(),
        cancelled=set(),
        spent=0,
        seconds=0.0,
        finished=None,
        is_exhausted=False,
    )


def migrated(state: dict[str, Any]) -> dict[str, Any]:
    """The attributes of a pickled `ParzenTrials`, in today's form. The first release kept no `JobRecord`."""
    if "_fixed" not in state:
        return state
    state = dict(state)
    fields = state.pop("_fixed")
    seen = state.pop("_recorded")
    seconds = state.pop("_seconds_used")
    del state["_points_used"]
    tids = [document["tid"] for document in state["_dynamic_trials"]]
    record = new_record(fields, set(tids[: len(tids) - len(seen)]), set(tids))
    record.update({"seen": seen, "spent": len(seen), "seconds": seconds})
    return {**state, "_job": record if state["name"] else None, "_chosen": {}}


def finished_count(name: str, state_dir: str, on: Cluster | None) -> int | None:
    """How many finished trials the stored job has now. None if there is no such job."""
    with contextlib.closing(Session()) as session:
        found = session.call("find", {"name": name, "where": source_options(on) if on else {"stateDir": state_dir}})
    if "job" not in found:
        return None
    return sum(trial["state"] in FINISHED for trial in found["job"].get("status", {}).get("trials", []))
