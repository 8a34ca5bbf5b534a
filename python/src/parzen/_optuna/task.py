"""What a worker does for one trial of a study, in a process or on a thread."""

import datetime
import gc
import json
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import optuna
from optuna.distributions import BaseDistribution
from optuna.pruners import BasePruner
from optuna.trial import FrozenTrial, TrialState

import parzen_trial
from parzen._optuna.job_result import result_text
from parzen._optuna.metrics import CONSTRAINTS_KEY
from parzen._optuna.options import OriginalOptions
from parzen._optuna.outcome import FAILED_LINE, Outcome, pickled
from parzen._optuna.plan import Plan, asked_of
from parzen._optuna.ranges import internal_value
from parzen._optuna.starts import Schedule, StartFolder
from parzen._optuna.worker_study import CallersStudy, PlannedSampler, WorkerStudy, WorkerTrial
from parzen._space.space import Values
from parzen._worker import notes, tracking
from parzen._worker.pod import LARGEST_IN_LOG, has_workspace
from parzen._worker.task import Task, save_error


@dataclass
class LearnedSpace:
    """The space of a study's job. Only the objective knows what its values stand for, so they are left as they are."""

    parameters: list[dict[str, Any]] = field(default_factory=list)

    def decode(self, values: Values) -> Values:
        return values

    def flatten(self, values: Values) -> Values:
        return values


def _values_in(returned: Any, count: int) -> list[float]:
    """Raises ValueError where Optuna fails a trial for what it returned."""
    given = returned if isinstance(returned, Sequence) and not isinstance(returned, str) else [returned]
    values = [parzen_trial.to_number(each) for each in given]
    if len(values) != count or any(each is None or math.isnan(each) for each in values):
        wanted = "one number" if count == 1 else f"{count} numbers, one for each direction"
        raise ValueError(f"the objective returned {returned!r:.80}, where it must return {wanted}, and no NaN")
    return [each for each in values if each is not None]


@dataclass(kw_only=True)
class StudyTask(Task):
    SEND_BACK = "Keep such things with trial.set_user_attr, and read them from the study's trials."

    study_name: str
    directions: list[optuna.study.StudyDirection]
    study_attrs: dict[str, Any]
    study_system_attrs: dict[str, Any]
    starts: StartFolder | Schedule
    pruner: BasePruner
    fixed: dict[str, Any]
    grid: Any
    constraints_func: Callable[[FrozenTrial], Sequence[float]] | None
    catch: tuple[type[Exception], ...]
    collects_garbage: bool
    distributions: dict[str, BaseDistribution]
    """For each parameter, a distribution that a trial's must agree with. A worker adds those that it meets."""
    originals: OriginalOptions = field(default_factory=OriginalOptions)

    def run(self, values: Values, keep: Callable[[Path, Any], None] | None = None) -> None:
        context = parzen_trial.current_context()
        variables = context.variables
        plan = Plan(values, json.loads(variables["TRIAL_SPACE"]), variables["TRIAL_SEED"])
        trial = self._new_trial(plan, int(variables["TRIAL_NUMBER"]))
        if not keep:
            CallersStudy.current = trial.study
        outcome, error = self._evaluate(trial)
        frozen = trial._cached_frozen_trial
        folder = notes.attempt_folder()
        is_in_log = isinstance(context, parzen_trial.PodWorker) and not has_workspace(context)
        (folder / notes.RETURNED).write_bytes(pickled(outcome, LARGEST_IN_LOG if is_in_log else math.inf, bool(keep)))
        if keep:
            keep(folder, outcome)
        asked = asked_of(frozen.distributions, frozen.params)
        context.write_result(result_text(outcome, asked, plan, bool(self.constraints), int(variables["TRIAL_NUMBER"])))
        context.keeps_result = True
        if self.collects_garbage:
            gc.collect()
        if error is not None:
            save_error(folder, error)
        if isinstance(error, Exception):
            # The worker explains some errors, and retires after others, such as those of a GPU.
            if not keep:
                print(f"\n{FAILED_LINE}", flush=True)
            raise error

    def _new_trial(self, plan: Plan, job_number: int) -> WorkerTrial:
        start = self.starts.of(job_number)
        point: dict[str, Any] | None = None if self.grid is None else {}
        if self.grid is not None and "grid_id" in start.system_attrs:
            point = dict(zip(self.grid._param_names, self.grid._all_grids[start.system_attrs["grid_id"]], strict=True))
        attrs = self.study_attrs if start.study_attrs is None else start.study_attrs
        sampler = PlannedSampler(plan, self.fixed, point)
        study = WorkerStudy(self.study_name, self.directions, attrs, start, sampler, self.pruner)
        for key, value in self.study_system_attrs.items():
            study._storage.set_study_system_attr(study._study_id, key, value)
        return WorkerTrial(study, self.distributions, self.originals)

    def _evaluate(self, trial: WorkerTrial) -> tuple[Outcome, BaseException | None]:
        """Calls the objective. Returns the outcome, and the exception that failed the trial, if one did."""
        study = trial.study
        outcome = Outcome(study._start.number, TrialState.FAIL)
        began = datetime.datetime.now().astimezone()
        error = self._call_objective(trial, outcome)
        outcome.times = began, datetime.datetime.now().astimezone()
        is_caught = isinstance(error, self.catch)
        frozen = study._storage.get_trial(trial._trial_id)
        if outcome.state == TrialState.PRUNED and frozen.last_step is not None:
            last = frozen.intermediate_values[frozen.last_step]
            outcome.values = None if math.isnan(last) else [last]
        try:
            constraints = self._constraints_of(trial, outcome.state)
        except Exception as failure:
            constraints, error, is_caught = {}, failure, False
        if study._refusal:
            error, is_caught = study._refusal, False
        if error is not None:
            outcome.state, outcome.values = TrialState.FAIL, None
            outcome.message = f"{type(error).__name__}: {error}"
            outcome.error = None if is_caught else error
        # The trial's own copy has the very options that the objective got.
        used = trial._cached_frozen_trial
        outcome.distributions = used.distributions
        outcome.params = {name: internal_value(each, used.params[name]) for name, each in used.distributions.items()}
        outcome.intermediate_values = frozen.intermediate_values
        outcome.user_attrs = frozen.user_attrs
        outcome.system_attrs = {**frozen.system_attrs, **constraints}
        outcome.study_attrs = study._set_attrs
        outcome.stops_study = study._stop_flag
        outcome.has_read_number = trial._has_read_number
        return outcome, error

    def _call_objective(self, trial: WorkerTrial, outcome: Outcome) -> BaseException | None:
        """Sets the outcome's state and values, or returns what the objective raised."""
        self.settings.apply()
        try:
            with tracking.applied(self.tracking_state):
                returned = parzen_trial.call_objective(self.objective, trial)
        except BaseException as error:
            if parzen_trial.current_context().is_stopped:
                raise
            if not isinstance(error, (optuna.TrialPruned, parzen_trial.TrialStopped)):
                return error
            outcome.state, outcome.message = TrialState.PRUNED, str(error)
            return None
        try:
            outcome.state, outcome.values = TrialState.COMPLETE, _values_in(returned, len(self.directions))
        except ValueError as error:
            outcome.message = str(error)
        return None

    def _constraints_of(self, trial: WorkerTrial, state: TrialState) -> dict[str, Any]:
        """The system attribute in which Optuna keeps what `constraints_func` returns."""
        if self.constraints_func is None or state == TrialState.FAIL:
            return {}
        study = trial.study
        (frozen,) = study._storage.get_all_trials(study._study_id)
        frozen.number = study._start.number
        constraints = tuple(map(float, self.constraints_func(frozen)))
        if any(map(math.isnan, constraints)):
            raise ValueError(f"constraints_func returned {constraints}: a constraint cannot be NaN")
        return {CONSTRAINTS_KEY: constraints}
