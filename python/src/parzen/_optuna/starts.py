"""Tells a worker which of the study's trials it runs, since a job numbers its trials in its own way."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from parzen._worker import returned


@dataclass
class Start:
    """One of the study's trials, as it is when it starts."""

    number: int
    completed: int
    """How many trials the study has completed by then, which a pruner's warm-up goes by."""
    user_attrs: dict[str, Any] = field(default_factory=dict)
    system_attrs: dict[str, Any] = field(default_factory=dict)
    """Optuna keeps an enqueued trial's values here, and the place of a grid's point."""
    study_attrs: dict[str, Any] | None = None
    """The study's user attributes, unless they are those that came with the task."""


class StartFolder:
    """On this machine, the caller writes a file for each trial before it lets that start."""

    folder = Path()

    def write(self, job_number: int, start: Start) -> None:
        # Each dict is pickled apart, so that an entry which cannot be pickled costs only itself.
        parts = [returned.dump(each)[0] for each in (start.user_attrs, start.system_attrs, start.study_attrs)]
        self._path(job_number).write_bytes(returned.dump((start.number, start.completed, parts))[0])

    def remove(self, job_number: int) -> None:
        self._path(job_number).unlink(missing_ok=True)

    def of(self, job_number: int) -> Start:
        number, completed, parts = returned.load(self._path(job_number).read_bytes())
        return Start(number, completed, *map(returned.load, parts))

    def _path(self, job_number: int) -> Path:
        return self.folder / f"start-{job_number}"


@dataclass
class Schedule:
    """The caller cannot reach a pod, so on a cluster every trial's start is fixed before the job runs.

    A trial's place is its rank among those that the job will run: first the stopped ones, and then new ones.
    """

    stopped: list[int]
    """The job's numbers of its stopped trials."""
    first_new: int
    """The number that the job gives its next new trial."""
    waiting: list[Start]
    """The enqueued trials, which take the first places."""
    next_number: int
    """The number that the study gives its next new trial."""
    completed: int
    parallelism: int
    grid_ids: list[int] | None = None
    """With a grid, the points for the trials that follow the enqueued ones."""

    def place_of(self, job_number: int) -> int | None:
        """None for a trial that had finished before."""
        if job_number >= self.first_new:
            return len(self.stopped) + job_number - self.first_new
        return self.stopped.index(job_number) if job_number in self.stopped else None

    def job_number_at(self, place: int) -> int:
        return self.stopped[place] if place < len(self.stopped) else self.first_new + place - len(self.stopped)

    def at(self, place: int) -> Start:
        # This takes every trial that must have ended by then for completed.
        completed = self.completed + max(0, place + 1 - self.parallelism)
        if place < len(self.waiting):
            return replace(self.waiting[place], completed=completed)
        rank = place - len(self.waiting)
        point = {"grid_id": self.grid_ids[rank % len(self.grid_ids)]} if self.grid_ids else {}
        return Start(self.next_number + rank, completed, system_attrs=point)

    def of(self, job_number: int) -> Start:
        place = self.place_of(job_number)
        if place is None:
            raise RuntimeError(f"the job's trial {job_number} is not one of this call's: call optimize again")
        return self.at(place)
