"""Opens the jobs that earlier calls have left. Nothing runs."""

import difflib
import os
from pathlib import Path
from typing import Any

from parzen._cluster.files import ClusterFiles
from parzen._cluster.settings import Cluster, checked, source_options
from parzen._record.record import stored_spaces
from parzen._results.files import JobFiles, time_of
from parzen._results.job_list import JobList, JobSummary
from parzen._results.result import Result
from parzen._run.errors import runtime_error
from parzen._run.find import cluster_objects, place_of
from parzen._run.job import DEFAULT_STATE_DIR
from parzen._run.names import checked_name, stored_name
from parzen._run.shared_session import shared_session
from parzen._run.tune_call import result_behind
from parzen._run.user_warnings import warn_user

NAMES_SHOWN = 8


def load(name: str, *, on: Cluster | None = None, state_dir: str | os.PathLike[str] = DEFAULT_STATE_DIR) -> Result:
    """The result of a job as it stands now. It needs neither the objective nor its data, and nothing runs.

    >>> result = load("churn")
    >>> result.best.params, result.importance()

    Args:
        name: The job's name. It may be a job of `tune`, a `Study`, or that of a manifest.
        on: The `Cluster` that has the job. Only its `namespace` and `context` count.
        state_dir: The folder that keeps local jobs. By default, the folders above are searched too.

    Raises:
        LookupError: There is no such job.
    """
    found = find_whole(name, checked(on), state_dir)
    job = found["job"]
    if live := result_behind(job["metadata"]["uid"]):
        return live
    if on:
        cluster = Cluster(namespace=job["metadata"]["namespace"], context=found.get("context"))
        files: JobFiles = ClusterFiles(job, source_options(cluster))
        objects = cluster_objects(state_dir, files.name)
    else:
        files = JobFiles(job["metadata"], Path(found["folder"]))
        objects = files.folder / "objects"
    space, space_at = stored_spaces(job, objects)
    result = Result(found["givenName"], space, job["spec"], {}, space_at)
    result._open(files, None)
    result._take_stored(job)
    return result


def jobs(*, on: Cluster | None = None, state_dir: str | os.PathLike[str] = DEFAULT_STATE_DIR) -> JobList:
    """The jobs that `parzen list` shows. `on` and `state_dir` mean what they do for `load`.

    A job that cannot be read is left out, with a warning.
    """
    answer = shared_session.call("list", {"where": place_of(checked(on), state_dir)})
    for job in answer["unreadable"]:
        warn_user(f"The job {job['name']!r} is left out: {runtime_error(job['error'])}")
    rows = (
        JobSummary(**{"reason": None, **row, "best": _float(row.get("best")), "created": time_of(row["created"])})
        for row in answer["jobs"]
    )
    listed = JobList(sorted(rows, key=lambda job: job.created, reverse=True))
    listed._place = answer["place"]
    return listed


def _float(value: float | None) -> float | None:
    return None if value is None else float(value)


def find_whole(name: Any, on: Cluster | None, state_dir: str | os.PathLike[str]) -> dict[str, Any]:
    """The engine's answer to `load`. Raises LookupError, with the names that there are, if there is no such job."""
    params = {"name": stored_name(checked_name(name)), "where": place_of(on, state_dir)}
    found: dict[str, Any] | None = shared_session.call("load", params)
    if found:
        return found
    others = jobs(on=on, state_dir=state_dir)
    names = {job.name.lower(): job.name for job in reversed(others)}
    if close := difflib.get_close_matches(name.lower(), names, n=1):
        hint = f"Did you mean {names[close[0]]!r}?"
    else:
        newest = ", ".join(repr(job.name) for job in others[:NAMES_SHOWN])
        elsewhere = "" if on else "For a job elsewhere, pass state_dir= or on=."
        hint = f"{f'The newest are {newest}. ' if newest else ''}{elsewhere}"
    raise LookupError(f"There is no job {name!r} in {others._place}. {hint}".strip())
