"""Opens the study's trials as the job starts them, and fills them in as they finish."""

import logging
import re
import sys
from typing import Any

import optuna
from optuna.distributions import BaseDistribution, CategoricalDistribution
from optuna.storages import InMemoryStorage
from optuna.trial import TrialState

from parzen._optuna.metrics import CONSTRAINT, CONSTRAINTS_KEY, value_names
from parzen._optuna.options import are_same_options, is_plain
from parzen._optuna.outcome import FAILED_LINE, Outcome
from parzen._optuna.plan import NO_VALUE, users_value
from parzen._optuna.ranges import engine_name, internal_value
from parzen._optuna.starts import Start
from parzen._results.trial import Trial
from parzen._run.user_warnings import warn_user
from parzen._worker.reports import MARKER

REPORT_LINE = re.compile(rf"\r?{re.escape(MARKER)}.*\n")
REFUSED_REASONS = ("SpaceTooLarge", "InvalidResult")
"""Why the engine fails a trial whose parameters it cannot take."""

# Optuna's own logger, so that `optuna.logging.set_verbosity` applies.
logger = optuna.logging.get_logger("optuna.study.study")


class WorkerTracebackError(Exception):
    """Carries a worker's traceback, as the cause of the exception that `optimize` raises."""


def sent_outcome(trial: Trial) -> Outcome | None:
    """What the trial's worker sent, if that is there. A trial that was stopped by hand has none that counts."""
    if trial._record.get("reason") == "StoppedByHand":
        return None
    try:
        outcome = trial.result
    except Exception as error:  # Unpickling runs the code of whatever the objective kept in its attributes.
        warn_user(f"What the job's trial {trial.number} sent cannot be read here ({type(error).__name__}: {error}).")
        return None
    return outcome if isinstance(outcome, Outcome) else None


class Recorder:
    def __init__(self, study: optuna.Study) -> None:
        self._study = study
        self._storage = study._storage
        trials = study.get_trials(deepcopy=False)
        self.completed = sum(trial.state == TrialState.COMPLETE for trial in trials)
        self._distributions = {name: each for trial in trials for name, each in trial.distributions.items()}

    def binding_distributions(self) -> dict[str, BaseDistribution]:
        """The distributions that the storage holds each later trial to, as far as a worker can compare them."""
        known = self._distributions
        if isinstance(self._storage, InMemoryStorage):  # It holds nobody to those of a trial that was added.
            known = self._storage._studies[self._study._study_id].param_distribution
        return {name: each for name, each in known.items() if is_plain(each)}

    def open_new(self, start: Start | None = None) -> int:
        """Adds a running trial with the attributes of `start`, and returns its id."""
        trial_id = self._storage.create_new_trial(self._study._study_id)
        if start:
            self._set_attrs(trial_id, start.user_attrs, start.system_attrs)
        return trial_id

    def start_of(self, trial_id: int) -> Start:
        trial = self._storage.get_trial(trial_id)
        return Start(trial.number, self.completed, trial.user_attrs, trial.system_attrs)

    def is_open(self, trial_id: int) -> bool:
        return not self._storage.get_trial(trial_id).state.is_finished()

    def abandon(self, trial_id: int, cause: str) -> None:
        """Fails a trial that will get no outcome."""
        if self.is_open(trial_id):
            self.enter(trial_id, Outcome(None, TrialState.FAIL, message=cause))

    def outcome_of(self, trial: Trial) -> Outcome:
        """The outcome of one of the job's finished trials."""
        outcome = sent_outcome(trial) or self._outcome_from_status(trial)
        if outcome.error is not None and outcome.error.__traceback__ is None and trial.traceback:
            outcome.error.__cause__ = WorkerTracebackError(f"in the worker:\n\n{trial.traceback}")
        if outcome.error is None and trial._record.get("reason") in REFUSED_REASONS:
            outcome.error = ValueError(f"The search cannot go on, since {trial._record['message']}.")
        return outcome

    def enter(self, trial_id: int, outcome: Outcome) -> None:
        """Finishes a trial. If the storage refuses a part of it, the trial fails, and the storage's error is raised."""
        storage = self._storage
        try:
            for name, distribution in outcome.distributions.items():
                storage.set_trial_param(trial_id, name, outcome.params[name], self._as_known(name, distribution))
            for step, value in outcome.intermediate_values.items():
                storage.set_trial_intermediate_value(trial_id, step, value)
            # The trial has had its enqueued values from the start, and the worker's are only copies.
            system_attrs = {key: value for key, value in outcome.system_attrs.items() if key != "fixed_params"}
            self._set_attrs(trial_id, outcome.user_attrs, system_attrs)
            for key, value in outcome.study_attrs.items():
                self._study.set_user_attr(key, value)
        except Exception as error:
            self.abandon(trial_id, repr(error))
            raise
        storage.set_trial_state_values(trial_id, outcome.state, outcome.values)
        self.completed += outcome.state == TrialState.COMPLETE
        self._log(storage.get_trial(trial_id), outcome)

    @staticmethod
    def show_output(trial: Trial) -> None:
        """Prints what the objective has printed in its worker. On a thread, it has printed that here itself."""
        if trial._files.folder_of(trial._run) in trial._returned:
            return
        path = trial._path("log")
        log = path.read_bytes().decode(errors="replace") if path else ""
        text = REPORT_LINE.sub("", log).partition(f"\n{FAILED_LINE}\n")[0]
        if text and sys.stdout:
            print(text, end="" if text.endswith("\n") else "\n", flush=True)

    def _set_attrs(self, trial_id: int, user_attrs: dict[str, Any], system_attrs: dict[str, Any]) -> None:
        for key, value in user_attrs.items():
            self._storage.set_trial_user_attr(trial_id, key, value)
        for key, value in system_attrs.items():
            self._storage.set_trial_system_attr(trial_id, key, value)

    def _as_known(self, name: str, distribution: BaseDistribution) -> BaseDistribution:
        """Each trial sends its own copies of a choice's objects, which the storage would take for other options."""
        known = self._distributions.get(name)
        if isinstance(known, CategoricalDistribution) and isinstance(distribution, CategoricalDistribution):
            return known if are_same_options(known.choices, distribution.choices) else distribution
        self._distributions[name] = distribution
        return distribution

    def _outcome_from_status(self, trial: Trial) -> Outcome:
        """For a trial whose worker sent nothing. Unless it succeeded, its parameters may be only the planned ones."""
        if trial.state == "Pruned":
            curve = {int(step): float(value) for step, value in trial.curve}
            return Outcome(None, TrialState.PRUNED, intermediate_values=curve, message=trial._record.get("message", ""))
        if trial.state == "Failed":
            # A worker that has saved an exception, and no outcome, could not load the objective.
            error = (trial._exception() or RuntimeError(trial.error)) if trial.traceback else None
            return Outcome(None, TrialState.FAIL, message=trial.error or "", error=error)
        names = {engine_name(name): name for name in self._distributions}
        outcome = Outcome(None, TrialState.COMPLETE)
        for key, given in trial._record["params"].items():
            distribution = self._distributions[names[key]] if key in names else None
            if distribution is None or (value := users_value(distribution, given)) is NO_VALUE:
                message = f"its worker's report is lost, and the job has only {trial.metrics} at {trial.params}"
                return Outcome(None, TrialState.FAIL, message=message)
            outcome.distributions[names[key]] = distribution
            outcome.params[names[key]] = internal_value(distribution, value)
        outcome.values = [trial.metrics[name] for name in value_names(len(self._study.directions))]
        if CONSTRAINT in trial.metrics:
            outcome.system_attrs[CONSTRAINTS_KEY] = (trial.metrics[CONSTRAINT],)
        warn_user(f"The job has only the values of its trial {trial.number}, so that has no attributes and no curve.")
        return outcome

    def _log(self, trial: optuna.trial.FrozenTrial, outcome: Outcome) -> None:
        """Logs a finished trial in Optuna's words."""
        if trial.state == TrialState.FAIL:
            logger.warning(
                f"Trial {trial.number} failed with parameters: {trial.params} because of the following error: "
                f"{outcome.message}."
            )
        elif trial.state == TrialState.PRUNED:
            logger.info(f"Trial {trial.number} pruned. {outcome.message}")
        elif logger.isEnabledFor(logging.INFO):
            is_single = len(trial.values) == 1
            result = f"value: {trial.value}" if is_single else f"values: {trial.values}"
            best = self._best_so_far() if is_single else ""
            logger.info(f"Trial {trial.number} finished with {result} and parameters: {trial.params}.{best}")

    def _best_so_far(self) -> str:
        try:
            best = self._study.best_trial
        except ValueError:  # No trial is feasible yet.
            return ""
        return f" Best is trial {best.number} with value: {best.value}."
