"""Reads a stored TuningJob, which comes with all its trials, and the record in its annotation."""

import base64
import json
import zlib
from typing import Any

StoredJob = dict[str, Any]

ANNOTATION = "parzen.dev/python-record"
LONGEST_UNCOMPRESSED = 32_000


def annotations_for(record: dict[str, Any]) -> dict[str, str]:
    text = json.dumps(record)
    is_short = len(text) <= LONGEST_UNCOMPRESSED
    return {ANNOTATION: text if is_short else base64.b64encode(zlib.compress(text.encode())).decode()}


def record_in(job: StoredJob) -> dict[str, Any] | None:
    text = job["metadata"].get("annotations", {}).get(ANNOTATION)
    if text is None:
        return None
    record: dict[str, Any] = json.loads(text if text.startswith("{") else zlib.decompress(base64.b64decode(text)))
    return record


def generation_offset(job: StoredJob) -> int:
    """What the trials' generations add to that of the metadata, which begins anew in a restored or imported job."""
    return int(job.get("status", {}).get("generationOffset", 0))


def generation_of(job: StoredJob) -> int:
    """The generation that the job's new trials record."""
    return int(job["metadata"]["generation"]) + generation_offset(job)


def trials_of(job: StoredJob) -> list[dict[str, Any]]:
    """The trials, and the refit."""
    status = job.get("status", {})
    return [*status.get("trials", []), *filter(None, [status.get("refit")])]


def scored_trials(job: StoredJob) -> list[dict[str, Any]]:
    """The trials that have a value: those that succeeded, and any other with metrics."""
    return [trial for trial in trials_of(job) if trial["state"] == "Succeeded" or trial.get("metrics")]


def choices_in(space: list[dict[str, Any]]) -> dict[str, list[Any]]:
    """Maps each parameter of a manifest's space to its `values`, which are empty for a numeric parameter."""
    return {each["name"]: each.get("values", []) for each in space}
