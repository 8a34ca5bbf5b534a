"""Gives a record to a job that has none, because it was made before there were records, or from a manifest."""

import json
from typing import Any

from parzen._record.edits import EditError
from parzen._record.stored_job import StoredJob, choices_in, scored_trials
from parzen._space.dict_space import DictSpace, Earlier
from parzen._space.labels import as_stored
from parzen._space.recorded_space import SpaceRecord, version_of
from parzen_trial import value_key

DESCRIPTION = "parzen.dev/python-space"
"""The annotation in which a cluster's job with no record keeps its keys, and its literal options and constants."""


def described_space(job: StoredJob) -> SpaceRecord:
    """Builds a record of a job's space from its spec and its `DESCRIPTION` annotation alone."""
    description = json.loads(job["metadata"].get("annotations", {}).get(DESCRIPTION, "{}"))
    space = job["spec"]["space"]
    record: SpaceRecord = {"parameters": {}, "versions": [version_of(space, 0, [], description.get("constants", {}))]}
    for name, key in description.get("keys", {}).items():
        options = zip(choices_in(space).get(name, []), description["options"].get(name, []), strict=False)
        literals = [(label, text) for label, text in options if text is not None]
        record["parameters"][name] = {"key": key, "options": literals, "distributions": []}
    return record


def assumed_space(job: StoredJob, space: DictSpace) -> tuple[SpaceRecord, list[str]]:
    """Builds a record of a job's space, and takes what the job does not say from the present space.

    Also returns the keys for which that assumption may be wrong.
    """
    space.follow(Earlier(is_in_names=lambda each: each.isascii() and (each.isalnum() or each in "_.-")))
    stored = choices_in(job["spec"]["space"])
    present = choices_in(space.parameters)
    parameters = {name: entry for name, entry in space.record["parameters"].items() if name in stored}
    described = described_space(job)["versions"][0]["constants"]
    constants = {**space.version["constants"], **described}
    assumed = [key for key in constants if key not in described]
    for name, entry in parameters.items():
        # Names and labels that would have been equal were numbered by their positions, so those must not have moved.
        has_namesake = entry["key"] != name and any(other.startswith(f"{name}-") for other in present)
        is_numbered = any(map(_is_numbered, stored[name]))
        have_moved = value_key(stored[name]) != value_key(present[name]) if is_numbered else False
        if (have_moved or (has_namesake and stored.keys() != present.keys())) and scored_trials(job):
            raise EditError(f"space[{entry['key']!r}]: the earlier trials know it only by places, which have moved")
        if is_numbered or entry["distributions"]:
            assumed.append(entry["key"])
    known = {*constants, *(entry["key"] for entry in parameters.values())}
    version = version_of(job["spec"]["space"], 0, [key for key in space.version["keys"] if key in known], constants)
    return {"parameters": parameters, "versions": [as_stored(version)]}, assumed


def _is_numbered(label: Any) -> bool:
    return isinstance(label, str) and "#" in label and label.rpartition("#")[2].isdigit()
