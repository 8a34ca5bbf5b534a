"""One call of `optimize`: what it may still run, and what it does as each trial finishes."""

import copy
import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

import optuna
from optuna.trial import FrozenTrial, TrialState

from parzen._optuna.jobs import Jobs
from parzen._optuna.metrics import constraints_in
from parzen._optuna.outcome import Outcome
from parzen._optuna.recorder import Recorder
from parzen._results.trial import Trial
from parzen._worker.side_effects import SideEffects

MOST_CRASHES_IN_A_ROW = 10


@dataclass
class Call:
    study: optuna.Study
    jobs: Jobs
    remaining: float = 0
    """How many more trials the call may start."""
    timeout: float = math.inf
    catch: tuple[type[Exception], ...] = ()
    callbacks: list[Callable[[optuna.Study, FrozenTrial], None]] = field(default_factory=list)
    progress_bar: Any = None
    is_constrained: bool = False
    started: int = 0
    error: BaseException | None = None
    """The first exception that ends the call, which is raised once the running trials have finished."""
    needs_new_round: bool = False
    """Whether the job must be run anew before the next trial, because its settings no longer fit the study."""
    began: float | None = None
    """When the first trial began, by `time.monotonic`. The timeout counts from then, without the workers' start."""
    variables: SideEffects | None = None
    """The objective's variables as the workers have got them, while callbacks could change them."""
    _crashes: int = 0

    def __post_init__(self) -> None:
        self.recorder = Recorder(self.study)
        self._called = time.monotonic()

    @property
    def seconds(self) -> float:
        return 0 if self.began is None else time.monotonic() - self.began

    @property
    def is_stopped(self) -> bool:
        """Whether the call starts no more trials, whatever its budget."""
        return self.study._stop_flag or self.error is not None or self.seconds >= self.timeout

    def start_clock(self, records: list[dict[str, Any]]) -> None:
        """Starts the timeout's clock, if one of these trials of the job is the call's first to have begun."""
        if self.began is not None:
            return
        times = [
            each.get("startTime") or each.get("endTime") for each in records if each["number"] in self.jobs.running
        ]
        if first := min(filter(None, times), default=None):
            age = time.time() - datetime.fromisoformat(first.replace("Z", "+00:00")).timestamp()
            # A cluster's clock may differ from ours, so the time is kept between the call and now.
            self.began = max(self._called, time.monotonic() - max(0, age))

    def note_start(self, job_number: int, trial_id: int) -> None:
        self.jobs.running[job_number] = trial_id
        self.remaining -= 1
        self.started += 1

    def finish(self, trial: Trial, calls_back: bool = True) -> None:
        """Enters one of the job's finished trials into the study, unless it is there already."""
        trial_id = self.jobs.running.get(trial.number)
        if trial_id is None:
            return
        number = self.study._storage.get_trial(trial_id).number
        self.jobs.known.add(number)
        if not self.recorder.is_open(trial_id):
            del self.jobs.running[trial.number]
            return
        outcome = self.recorder.outcome_of(trial)
        self.recorder.show_output(trial)
        try:
            self.recorder.enter(trial_id, outcome)
        except Exception as error:
            outcome.error = outcome.error or (None if isinstance(error, self.catch) else error)
        del self.jobs.running[trial.number]
        self.study._stop_flag |= outcome.stops_study
        if not self.is_constrained and constraints_in(outcome.system_attrs):
            self.is_constrained = self.needs_new_round = True
        error_of_trial = self._error_of(outcome, number)
        if error_of_trial is not None:
            self._fail(error_of_trial)
        elif calls_back:
            self._call_back(trial_id)

    def abandon_running(self, cause: str) -> None:
        for trial_id in self.jobs.running.values():
            self.recorder.abandon(trial_id, cause)
        self.jobs.running.clear()

    def _fail(self, error: BaseException) -> None:
        if self.error is None:
            self.error = error

    def _error_of(self, outcome: Outcome, number: int) -> BaseException | None:
        self._crashes = self._crashes + 1 if outcome.number is None and outcome.state == TrialState.FAIL else 0
        if outcome.error is not None:
            return outcome.error
        if self._crashes >= MOST_CRASHES_IN_A_ROW:
            return RuntimeError(f"{self._crashes} trials in a row have crashed. The last one: {outcome.message}")
        if outcome.has_read_number and outcome.number != number:
            return RuntimeError(
                f"Trial {number} took its number for {outcome.number}, so what it saved under that number is "
                "misnamed. On a cluster, the numbers are fixed when optimize begins, and something else has added "
                "trials to the study since. Add trials between calls, or do not use trial.number in the objective."
            )
        return None

    def _call_back(self, trial_id: int) -> None:
        study = self.study
        sampler, pruner = study.sampler, study.pruner
        try:
            for callback in self.callbacks:
                callback(study, copy.deepcopy(study._storage.get_trial(trial_id)))
        except Exception as error:
            self._fail(error)
        self.needs_new_round |= study.sampler is not sampler or study.pruner is not pruner
        self.needs_new_round |= bool(self.variables and self.variables.changed())
        if self.progress_bar:
            self.progress_bar.update(self.seconds, study)
