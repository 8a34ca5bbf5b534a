"""What a job keeps of its Python side: digests of its objective, and all that its space has held."""

import functools
from collections.abc import Callable
from pathlib import Path
from typing import Any

from parzen._code.digest import digest_of
from parzen._code.survey import ITS_CODE, fingerprint
from parzen._record.edits import EditError, check_edit, labels_in_use
from parzen._record.first_fingerprint import first_fingerprint
from parzen._record.first_jobs import assumed_space, described_space
from parzen._record.stored_job import (
    StoredJob,
    annotations_for,
    choices_in,
    generation_of,
    generation_offset,
    record_in,
    scored_trials,
)
from parzen._run.manifest import space_fields
from parzen._run.names import given_name
from parzen._run.user_warnings import warn_user
from parzen._space.dict_space import DictSpace, Earlier
from parzen._space.hyperopt_space import HyperoptSpace
from parzen._space.labels import as_stored
from parzen._space.recorded_space import RecordedSpace
from parzen._space.references import Objects
from parzen._space.space import Space, Values, objects_in
from parzen_trial import value_key

FINGERPRINT_VARIABLE = "PARZEN_OBJECTIVE"


def stored_spaces(job: StoredJob, objects_folder: Path) -> tuple[Space, Callable[[int], Space]]:
    """The space as another process can know it, and a function that gives the space of an earlier generation.

    The objects that it holds come from their pickles in the folder. One that has none shows as its name.
    """
    record = record_in(job) or {}
    objects = Objects(objects_folder)
    if version := record.get("hyperopt"):
        try:
            graph: HyperoptSpace = objects.get({"digest": version["meaning"], "text": "its Hyperopt space"})
        except LookupError:
            warn_user(
                f"This machine cannot load the Hyperopt space of {given_name(job)}, so each trial's params are "
                "the values of its labels, and not what the objective got."
            )
        else:
            graph.parameters = job["spec"]["space"]
            return graph, functools.partial(_hyperopt_at, graph, version)
    space = RecordedSpace(job["spec"]["space"], record.get("space") or described_space(job), objects)
    return space, space.as_of


def _hyperopt_at(space: HyperoptSpace, version: dict[str, Any], generation: int) -> Space:
    return _StoredValues() if generation < version["since"] else space


class _StoredValues:
    """Stands in for a Hyperopt space that was replaced before any trial had a result. It shows values as stored."""

    def __init__(self) -> None:
        self.parameters: list[dict[str, Any]] = []

    def decode(self, values: Values) -> Values:
        return dict(values)

    flatten = decode


class Record:
    """The record for one call of `tune`, or one `Study`. Only a named job digests its objective, which takes time."""

    def __init__(self, objective: Any, space: DictSpace | HyperoptSpace, is_named: bool) -> None:
        self.generation = 0
        """The generation of the stored job that this call goes on with, or 0."""
        self.warnings: list[str] = []
        self.notices: list[str] = []
        self.objects = space.objects if isinstance(space, DictSpace) else Objects()
        self._offset = 0
        self._objective = objective
        self._space = space
        self._fingerprint = fingerprint(objective, objects_in(space)) if is_named else None
        self._hyperopt: dict[str, Any] | None = None
        if isinstance(space, HyperoptSpace):
            self._hyperopt = {"since": 0, "meaning": digest_of(space.meaning())}
            self.objects.keep(self._hyperopt["meaning"], space)

    def annotations(self) -> dict[str, str]:
        space = self._space.record if isinstance(self._space, DictSpace) else None
        return annotations_for({"objective": self._fingerprint, "space": space, "hyperopt": self._hyperopt})

    def variable(self) -> dict[str, str]:
        """A variable for the trials' environment, whose value changes with the objective or a constant.

        Such a change then edits the spec, which gives it a new generation.
        """
        version = as_stored({**self._version, "since": 0})
        return {"name": FINGERPRINT_VARIABLE, "value": digest_of([self._fingerprint, version])}

    def space_at(self, generation: int) -> Space:
        if isinstance(self._space, DictSpace):
            return self._space.as_of(generation)
        return _hyperopt_at(self._space, self._version, generation)

    def save_objects(self, folder: Path) -> None:
        self.objects.folder = folder
        self.objects.save()

    def correct_generation(self, generation: int) -> bool:
        """Corrects the present space's `since`, if this call's spec got a later generation than expected.

        `generation` is that of the job's metadata. Returns whether it did, and the record must be stored again.
        """
        generation += self._offset
        is_late = self.generation > 0 and self._version["since"] == self.generation + 1 < generation
        if is_late:
            self._version["since"] = generation
        return is_late

    def changes_since(self, job: StoredJob) -> list[str] | None:
        """The parts of the objective that differ from the job's. None if the job does not say."""
        record = record_in(job)
        if record is None:
            variables = {each["name"]: each.get("value") for each in job["spec"]["trial"].get("env", [])}
            if FINGERPRINT_VARIABLE not in variables:
                return None
            return [] if variables[FINGERPRINT_VARIABLE] == first_fingerprint(self._objective) else ["its code or data"]
        if record["objective"] is None or self._fingerprint is None:
            return None
        if record["objective"][ITS_CODE] != self._fingerprint[ITS_CODE]:
            return [ITS_CODE]
        return [name for name, digest in self._fingerprint.items() if record["objective"].get(name, digest) != digest]

    def is_same_work(self, job: StoredJob) -> bool:
        """Whether the job has this very objective or, for a `Study`, which has none, this very space."""
        if self._objective is None:
            return value_key(job["spec"]["space"]) == value_key(space_fields(self._space))
        return self.changes_since(job) == []

    def go_on_with(self, job: StoredJob, objects_folder: Path) -> None:
        """Fits the space to a stored job. Raises EditError if its trials would lose their meaning."""
        self.generation = generation_of(job)
        self._offset = generation_offset(job)
        self.objects.folder = objects_folder
        if scored_trials(job) and (changes := self.changes_since(job)):
            self.warnings.append(
                f"The objective of the job {given_name(job)!r}, or the data that it reads, has changed since "
                f"its earlier trials ({', '.join(changes[:8])}). They still count."
            )
        if isinstance(self._space, HyperoptSpace):
            self._follow_hyperopt(self._space, job)
        else:
            self._follow_dict(self._space, job)

    @property
    def _version(self) -> Any:
        """The part of the record that says since which generation the present space holds."""
        return self._space.version if isinstance(self._space, DictSpace) else self._hyperopt

    def _follow_dict(self, space: DictSpace, job: StoredJob) -> None:
        record = record_in(job) or {}
        if record.get("hyperopt") and scored_trials(job):
            raise EditError("space: a Hyperopt space cannot be replaced by another kind once a trial has a result")
        earlier, assumed = (record["space"], []) if record.get("space") else assumed_space(job, space)
        if assumed and scored_trials(job):
            self.notices.append(
                f"the job {given_name(job)} is from a release that did not record {', '.join(assumed)}, so its "
                "earlier trials are shown as this call's space has them."
            )
        space.follow(Earlier(earlier, labels_in_use(job, earlier), self.generation))
        self.warnings += check_edit(space, job)

    def _follow_hyperopt(self, space: HyperoptSpace, job: StoredJob) -> None:
        stored = choices_in(job["spec"]["space"])
        space.use_names(stored)
        record = record_in(job)
        earlier = self._version if record is None else record["hyperopt"]
        is_alike = earlier and earlier["meaning"] == self._version["meaning"]
        if is_alike and value_key(stored) == value_key(choices_in(space.parameters)):
            self._hyperopt = earlier
        elif scored_trials(job):
            raise EditError("space: of a Hyperopt space, only the ranges can be changed: go on with warm_start")
        else:
            self._version["since"] = self.generation + 1
