"""The jobs of a study: their names, and what the study remembers of the latest."""

import itertools
import os
import secrets
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import optuna

from parzen._cluster.settings import Cluster, source_options
from parzen._optuna.starts import Schedule
from parzen._record.stored_job import StoredJob, trials_of
from parzen._results.result import FINISHED
from parzen._run.job import RunOptions
from parzen._run.names import simplified, stem_in
from parzen._run.session import Session

ANNOTATION = "parzen.dev/optuna-study"
"""Holds the id of the study that a job belongs to."""
STORAGE_KEY = "parzen:job"
"""The study's system attribute through which another process finds the latest local job of a study with a storage."""


@dataclass
class Scheduled:
    """How far the study has followed a schedule on a cluster."""

    schedule: Schedule
    opened: int = 0
    """How many of the schedule's places have a trial in the study."""


@dataclass
class Jobs:
    """It is pickled with the study, so later releases must go on reading these fields."""

    on: Cluster | None
    state_dir: str
    stem: str | None
    """The name of the first job. None if the study has no name of its own."""
    has_storage: bool
    study_id: str = field(default_factory=lambda: secrets.token_hex(8))
    """Tells this study's jobs from those of another that has the same name."""
    name: str | None = None
    """The name of the latest job."""
    known: set[int] = field(default_factory=set)
    """The study's numbers of the trials that the latest job has run, or has been told of."""
    searched: int = 0
    """How many of its own trials the latest job had finished when the latest call ended."""
    running: dict[int, int] = field(default_factory=dict)
    """For each of the job's trials that is under way, by its number there, the id of the study's trial."""
    scheduled: Scheduled | None = None
    """Present while trials may still be running on the cluster."""

    @property
    def where(self) -> dict[str, str]:
        return source_options(self.on) if self.on else {"stateDir": self.state_dir}

    @property
    def can_be_reloaded(self) -> bool:
        return self.stem is not None and not self.has_storage

    def options(self, name: str, session: Session | None = None) -> RunOptions:
        return RunOptions(name, self.state_dir, progress=False, on=self.on, session=session)

    def names(self) -> Iterator[str]:
        """The names that a named study gives its jobs, in order. No stem has "--" in it."""
        yield str(self.stem)
        yield from (f"{self.stem}--{count}" for count in itertools.count(2))

    def note_in_storage(self, study: optuna.Study) -> None:
        """A job on a cluster is not noted, since no lock would keep two processes from going on in it at once."""
        if self.has_storage and self.name and not self.on:
            end = max(self.known, default=-1) + 1
            unknown = sorted(set(range(end)) - self.known)
            noted = {"name": self.name, "id": self.study_id, "searched": self.searched, "end": end, "unknown": unknown}
            study._storage.set_study_system_attr(study._study_id, STORAGE_KEY, noted)

    def read_from_storage(self, study: optuna.Study) -> None:
        noted = study._storage.get_study_system_attrs(study._study_id).get(STORAGE_KEY)
        if noted and not self.on and os.path.isdir(os.path.join(self.state_dir, noted["name"])):
            self.name, self.study_id, self.searched = noted["name"], noted["id"], noted["searched"]
            self.known = set(range(noted["end"])) - set(noted["unknown"])

    def find(self, name: str, session: Session) -> StoredJob | None:
        found = session.call("find", {"name": name, "where": self.where}, self.options(name).explain)
        job: StoredJob | None = found.get("job")
        return job


def stem_of(study_name: str) -> str:
    """The study's name if a job can have it. Any other is simplified, and gets a digest to stay distinct."""
    return study_name if study_name and stem_in(study_name) == study_name else simplified(study_name)


def study_id_of(job: StoredJob) -> str | None:
    study_id: str | None = job["metadata"].get("annotations", {}).get(ANNOTATION)
    return study_id


def searched_count(records: list[dict[str, Any]]) -> int:
    """How many of these trials have spent their job's budget."""
    return sum(each["state"] in FINISHED and "added" not in each for each in records)


def next_number(job: StoredJob) -> int:
    """The number of the job's next trial that runs. Results that wait in `steering.add` are recorded before it."""
    trials = trials_of(job)
    taken = {each.get("added") for each in trials}
    entries = job["spec"].get("steering", {}).get("add", [])
    return len(trials) + sum("metrics" in entry and index not in taken for index, entry in enumerate(entries))
