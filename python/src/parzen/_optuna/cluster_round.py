"""Runs a study's job on a cluster. Trials start there by a schedule, and the study follows."""

import threading
from collections.abc import Callable
from typing import Any

from optuna.trial import TrialState

from parzen._cluster.settings import Cluster
from parzen._optuna.call import Call
from parzen._optuna.grid import point_attrs
from parzen._optuna.jobs import Scheduled, searched_count
from parzen._optuna.sampling import sampling_of
from parzen._optuna.starts import Schedule, Start
from parzen._optuna.study_job import QUIET_NOTICES, StudyJob
from parzen._optuna.task import LearnedSpace, StudyTask
from parzen._results.result import FINISHED, Result
from parzen._results.trial import Trial
from parzen._run.cluster_job import AttachedJob, ClusterJob
from parzen._run.job import RunOptions


def _open_trial(call: Call, start: Start) -> int:
    """Opens the study's trial for a place of the schedule: the enqueued one, unless another process has taken that."""
    storage = call.study._storage
    if "fixed_params" in start.system_attrs:
        trial_id = storage.get_trial_id_from_study_id_trial_number(call.study._study_id, start.number)
        is_waiting = storage.get_trial(trial_id).state == TrialState.WAITING
        if is_waiting and storage.set_trial_state_values(trial_id, TrialState.RUNNING):
            return trial_id
    elif "grid_id" in start.system_attrs and (grid := sampling_of(call.study.sampler).grid):
        start.system_attrs = point_attrs(grid, start.system_attrs["grid_id"])
    return call.recorder.open_new(start)


def follow_schedule(call: Call, records: list[dict[str, Any]], finished: list[Trial]) -> None:
    """Opens a trial of the study for each that has started, in order of place, and then enters the finished ones."""
    scheduled = call.jobs.scheduled
    assert scheduled
    schedule = scheduled.schedule
    begun = [schedule.place_of(each["number"]) for each in records if each["state"] in ("Running", *FINISHED)]
    last = max((place for place in begun if place is not None), default=-1)
    while scheduled.opened <= last:
        call.note_start(schedule.job_number_at(scheduled.opened), _open_trial(call, schedule.at(scheduled.opened)))
        scheduled.opened += 1
    call.start_clock(records)
    for trial in finished:
        call.finish(trial)


def _conclude(call: Call, result: Result) -> None:
    """Brings the study up to date with a job in which nothing runs any more."""
    records = [trial._record for trial in result.trials]
    follow_schedule(call, records, [trial for trial in result.trials if trial.state in FINISHED])
    call.abandon_running("its job stopped before it could finish")
    call.jobs.searched = searched_count(records)
    call.jobs.scheduled = None


class AttachedStudyJob(AttachedJob):
    """Follows a study's job until nothing runs in it. With a call, the study gets each trial as it finishes."""

    def __init__(self, on: Cluster, options: RunOptions, call: Call | None = None) -> None:
        super().__init__(on, options)
        self._call = call

    def result_for(self, job: dict[str, Any]) -> Result:
        return Result(self.options.name, LearnedSpace(), job["spec"], {})

    def follow(self) -> Result:
        result = self.run()
        if self.is_stopping:
            raise KeyboardInterrupt
        if self._call:
            _conclude(self._call, result)
        return result

    def _handle(self, event: dict[str, Any]) -> None:
        super()._handle(event)
        if event["kind"] == "status" and self._call:
            follow_schedule(self._call, event["status"]["trials"], event["finished"])

    def _say(self, notice: dict[str, Any]) -> None:
        if notice["reason"] not in QUIET_NOTICES:
            super()._say(notice)


class ClusterRound(StudyJob, ClusterJob):
    def __init__(
        self,
        call: Call,
        task: StudyTask,
        spec: dict[str, Any],
        options: RunOptions,
        schedule: Schedule,
        on_open: Callable[[], None],
    ) -> None:
        assert options.on
        super().__init__(task, spec, options.on, options)
        self.call = call
        self._schedule = task.starts = schedule
        self._on_open = on_open
        self._is_interrupted = False
        self._timer: threading.Timer | None = None

    def follow(self) -> None:
        """Runs the job until the call needs no more of it, and then waits for the trials that are still running."""
        call = self.call
        try:
            result = self.run()
        finally:
            if self._timer:
                self._timer.cancel()
        if self._is_interrupted:
            raise KeyboardInterrupt
        if self.is_stopping:
            AttachedStudyJob(self.on, call.jobs.options(self.options.name), call).follow()
            return
        _conclude(call, result)
        if result.interrupted:
            call.error = call.error or RuntimeError(
                f"The job {result.name} has been suspended by someone else. Call optimize again to go on."
            )

    def conclude(self, is_interrupted: bool) -> Result:
        self._is_interrupted = is_interrupted
        return super().conclude(is_interrupted)

    def _handle(self, event: dict[str, Any]) -> None:
        super()._handle(event)
        call = self.call
        if event["kind"] == "opened":
            call.jobs.scheduled = Scheduled(self._schedule)
            self._on_open()
        elif event["kind"] == "status":
            follow_schedule(call, event["status"]["trials"], event["finished"])
            if event["finished"] and call.callbacks:
                call.needs_new_round |= self._has_other_trials()
        if self._timer is None and call.began is not None and call.timeout < threading.TIMEOUT_MAX:
            # While long trials run, no status may come to show that the time is up.
            self._timer = threading.Timer(call.timeout - call.seconds, self._events.put, [{"kind": "timeout"}])
            self._timer.daemon = True
            self._timer.start()
        # Once the budget is under way, the job ends by itself.
        if (call.is_stopped or call.needs_new_round) and call.remaining > 0 and not self.is_stopping:
            self._stop()

    def _has_other_trials(self) -> bool:
        """Whether the study has got trials that the schedule does not know, as from a callback that enqueues."""
        scheduled, study = self.call.jobs.scheduled, self.call.study
        assert scheduled
        expected = self._schedule.next_number + max(0, scheduled.opened - len(self._schedule.waiting))
        try:
            study._storage.get_trial_id_from_study_id_trial_number(study._study_id, expected)
        except KeyError:
            return False
        return True
