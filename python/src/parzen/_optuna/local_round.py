"""Runs a study's job on this machine. Each trial starts only once the study has a trial for it."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from parzen._optuna.call import Call
from parzen._optuna.grid import point_attrs
from parzen._optuna.jobs import searched_count
from parzen._optuna.starts import Start, StartFolder
from parzen._optuna.study_job import StudyJob
from parzen._optuna.task import StudyTask
from parzen._results.result import FINISHED
from parzen._run.job import RunOptions
from parzen._run.local_job import LocalJob


class LocalRound(StudyJob, LocalJob):
    def __init__(
        self,
        call: Call,
        task: StudyTask,
        spec: dict[str, Any],
        options: RunOptions,
        grid_ids: list[int] | None,
        on_open: Callable[[], None],
    ) -> None:
        super().__init__(task, spec, options)
        self.call = call
        self.is_open = False
        self._grid = task.grid
        self._grid_ids = grid_ids and grid_ids[::-1]
        self._on_open = on_open
        self._starts = task.starts = StartFolder()
        self._held: set[int] = set()
        """The job's numbers of the trials that it has planned, and that have not been let start."""

    def params(self, scratch: Path) -> dict[str, Any]:
        self._starts.folder = scratch
        return {**super().params(scratch), "startsOnRequest": True}

    def follow(self) -> None:
        """Runs the job until the call needs no more of it. It leaves none of the study's trials running."""
        try:
            self.run()
        finally:
            if self.is_open:
                trials = self.result.trials
                # An interrupt may have cut the handling of a status short.
                for trial in trials:
                    if trial.state in FINISHED:
                        self.call.finish(trial, calls_back=False)
                self.call.jobs.searched = searched_count([trial._record for trial in trials])
            self.call.abandon_running("it was interrupted")
        if self.result.interrupted:
            raise KeyboardInterrupt

    def _handle(self, event: dict[str, Any]) -> None:
        super()._handle(event)
        if event["kind"] == "opened":
            self.is_open = True
            self._on_open()
        if event["kind"] != "status" or self.is_stopping:
            return
        running = self.call.jobs.running
        for record in event["status"]["trials"]:
            if record["state"] == "Pending" and record["number"] not in running:
                self._held.add(record["number"])
            else:
                self._held.discard(record["number"])
        self.call.start_clock(event["status"]["trials"])
        for trial in event["finished"]:
            self.call.finish(trial)
            self._starts.remove(trial.number)
        while self._held and (start := self._open_next(number := min(self._held))):
            self._held.remove(number)
            self._starts.write(number, start)
            self.send({"kind": "start", "trial": number})
        if self._held and not running:
            self._stop()

    def _open_next(self, job_number: int) -> Start | None:
        """Opens the study's next trial, which is an enqueued one if there is any. None if no more may start."""
        call = self.call
        if call.remaining <= 0 or call.is_stopped or call.needs_new_round:
            return None
        trial_id = call.study._pop_waiting_trial_id()
        if trial_id is None and self._grid_ids == []:
            return None
        if trial_id is None:
            point = point_attrs(self._grid, self._grid_ids.pop()) if self._grid_ids else {}
            trial_id = call.recorder.open_new(Start(0, 0, system_attrs=point))
        call.note_start(job_number, trial_id)
        start = call.recorder.start_of(trial_id)
        start.study_attrs = call.study._storage.get_study_user_attrs(call.study._study_id)
        return start
