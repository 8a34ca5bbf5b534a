import contextlib
import functools
import json
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Literal

from parzen._code import pickles
from parzen._results.files import JobFiles, RunRef, time_of
from parzen._run.user_warnings import warn_user
from parzen._space.space import Space
from parzen._worker import returned as returned_values
from parzen._worker.notes import EXCEPTION, TRACEBACK, WARNINGS

State = Literal["Pending", "Running", "Succeeded", "Pruned", "Failed", "Stopped"]


class Trial:
    """One trial of a job, or its refit."""

    def __init__(
        self, record: dict[str, Any], space: Space, metric: str, run: RunRef, files: JobFiles, returned: dict[Path, Any]
    ) -> None:
        self.number: int = record["number"]
        """The trial's number, from 0."""
        self.state: State = record["state"]
        """One of "Pending", "Running", "Succeeded", "Pruned", "Failed" and "Stopped"."""
        self.metrics: dict[str, float] = {name: float(value) for name, value in record.get("metrics", {}).items()}
        """Every number that the objective returned, by name."""
        self.value: float | None = self.metrics.get(metric)
        """The first objective. For a pruned trial, it is the last value reported, or in a race an estimate."""
        self.spread: dict[str, float] = record.get("spread", {})
        """With folds or repeats, each metric's standard deviation over them."""
        self.curve: list[tuple[float, float]] = [(step, value) for step, value in record.get("curve", [])]
        """The steps and values that the objective gave to `report`. A long curve is thinned."""
        self.start_time = time_of(record.get("startTime"))
        """When the trial started, in UTC."""
        self.end_time = time_of(record.get("endTime"))
        """When the trial ended, in UTC."""
        self._record = record
        self._space = space
        self._metric = metric
        self._run = run
        self._files = files
        self._returned = returned

    @functools.cached_property
    def params(self) -> Any:
        """What the objective was called with, even if the job's space has been edited since."""
        return self._space.decode(self._record["params"])

    @property
    def error(self) -> str | None:
        """Why the trial failed: the exception's text, or else what went wrong."""
        if self.state != "Failed":
            return None
        message: str = self._record.get("message", "")
        parts = self._record.get("failure", {})
        if self._record.get("reason") == "MissingMetric":
            others = ", ".join(f'"{name}"' for name in parts.get("reported", []))
            printed = f" It did print {others}: pass one as metric=." if others else ""
            return f"the objective returned None, and did not report or print its {self._metric}: return that.{printed}"
        return str(parts.get("withoutExitCode", message)) if self.traceback else message

    @property
    def traceback(self) -> str | None:
        """The objective's own traceback, if it raised."""
        return self._text(TRACEBACK) if self.state == "Failed" else None

    @property
    def log(self) -> str:
        """What the trial printed. With folds or repeats, it is one run's log, and `parzen logs` has the others."""
        return self._text("log") or self._record.get("logTail", "")

    @functools.cached_property
    def result(self) -> Any:
        """What the objective returned, with any models in it. With folds, it is the first fold's.

        This unpickles what a worker sent. It raises RuntimeError if that could not be pickled.
        """
        if (folder := self._files.folder_of(self._run)) in self._returned:
            return self._returned[folder]
        content = self._files.returned_by(self._run, self.number)
        if content is not None:
            return returned_values.load(content)
        if self.state == "Succeeded" and self._files.ran_elsewhere(self._run):
            warn_user(
                f"This trial ran before the job {self._files.name} was imported or restored. What it returned did not "
                "come along, so its result is only its value. Its metrics have all the numbers that it returned."
            )
        return self.value

    def download(self, folder: str | os.PathLike[str]) -> Path:
        """Copies what the trial wrote to `TRIAL_DIR` into this folder, and returns its path."""
        path = Path(folder).expanduser()
        self._files.request("download", trial=str(self._run.trial), folder=os.path.abspath(path))
        return path

    @property
    def seconds(self) -> float | None:
        """How long the trial ran. With folds, time in which none of them ran is left out."""
        if not (self.start_time and self.end_time):
            return None
        runs = self._record.get("folds", [self._record])
        times = ((time_of(run.get("startTime")), time_of(run.get("endTime"))) for run in runs)
        total, counted_to = 0.0, self.start_time
        for start, end in sorted((start, end) for start, end in times if start and end):
            total += max(0.0, (end - max(start, counted_to)).total_seconds())
            counted_to = max(counted_to, end)
        return total

    def _exception(self) -> BaseException | None:
        with contextlib.suppress(Exception):  # Many exceptions cannot be built again from their arguments.
            path = self._path(EXCEPTION)
            error = path and pickles.loads(path.read_bytes())
            return error if isinstance(error, BaseException) else None
        return None

    def _warnings(self) -> Iterator[str | dict[str, Any]]:
        """What its workers warned of, in any fold: Parzen's own warnings as texts, and the objective's as dicts."""
        folds = [RunRef(self._run.trial, index, fold) for index, fold in enumerate(self._record.get("folds", []))]
        for run in [each for each in folds if "startTime" in each.record] or [self._run]:
            self._files.fetch_notes(run, self.number)
            path = self._files.folder_of(run) / WARNINGS
            lines = path.read_text(encoding="utf-8").splitlines(keepends=True) if path.exists() else []
            yield from (json.loads(line) for line in lines if line.endswith("\n"))

    def _flat_params(self) -> dict[str, Any]:
        return self._space.flatten(self._record["params"])

    def _path(self, name: str) -> Path | None:
        return self._files.path_of(self._run, self.number, name)

    def _text(self, name: str) -> str | None:
        path = self._path(name)
        return path.read_text(encoding="utf-8", errors="replace") if path else None

    def __repr__(self) -> str:
        outcome = f"error={self.error!r}" if self.state == "Failed" else f"value={self.value}"
        return f"Trial(number={self.number}, state={self.state!r}, {outcome}, params={self.params!r})"
