"""The study and the trial that an objective gets in a worker. The study holds only that one trial."""

import copy
import warnings
from typing import Any, NoReturn

import optuna
from optuna.distributions import BaseDistribution, CategoricalDistribution, check_distribution_compatibility
from optuna.samplers import BaseSampler
from optuna.storages import InMemoryStorage
from optuna.trial import FrozenTrial

import parzen_trial
from parzen._optuna.metrics import value_names
from parzen._optuna.options import OriginalOptions, is_plain, option_index
from parzen._optuna.plan import MOST_PARAMETERS, Plan
from parzen._optuna.ranges import internal_value
from parzen._optuna.starts import Start
from parzen._worker.reports import MARKER

KEEP_IT = "or use optuna.create_study(sampler=parzen.optuna.ParzenSampler()), which runs trials in your own process"


class NotInWorkerError(RuntimeError):
    """The objective has used a part of the study that only the caller has."""


def _own_option(distribution: BaseDistribution, value: Any) -> Any:
    """A given option has been pickled on its way here, so this finds the objective's own object for it."""
    index = option_index(distribution.choices, value) if isinstance(distribution, CategoricalDistribution) else None
    return value if index is None else distribution.choices[index]  # type: ignore[attr-defined]


class PlannedSampler(BaseSampler):
    """Hands out the values of a `PartialFixedSampler`, then those of a grid's point, and else those of the plan."""

    def __init__(self, plan: Plan, fixed: dict[str, Any], point: dict[str, Any] | None) -> None:
        self.plan = plan
        self._given = {**(point or {}), **fixed}
        self._is_grid = point is not None

    def infer_relative_search_space(self, study: optuna.Study, trial: FrozenTrial) -> dict[str, BaseDistribution]:
        return {}

    def sample_relative(self, study: optuna.Study, trial: FrozenTrial, search_space: Any) -> dict[str, Any]:
        return {}

    def sample_independent(
        self, study: optuna.Study, trial: FrozenTrial, param_name: str, param_distribution: BaseDistribution
    ) -> Any:
        if param_name in self._given:
            value = _own_option(param_distribution, self._given[param_name])
            if not param_distribution._contains(param_distribution.to_internal_repr(value)):
                warnings.warn(f"{param_name} is {value!r}, which lies outside {param_distribution}.", stacklevel=4)
            return value
        if self._is_grid:
            raise ValueError(
                f"{param_name} has no value in the grid: add it to the GridSampler, and to each enqueued trial"
            )
        return self.plan.value_for(param_name, param_distribution)


class WorkerStudy(optuna.Study):
    def __init__(
        self, name: str, directions: list[Any], attrs: dict[str, Any], start: Start, sampler: Any, pruner: Any
    ) -> None:
        storage = InMemoryStorage()
        # The storage would log "A new study created" for each trial.
        logger = optuna.logging.get_logger(InMemoryStorage.__module__)
        logger.addFilter(_drop)
        try:
            storage.create_new_study(directions, name)
        finally:
            logger.removeFilter(_drop)
        super().__init__(name, storage, sampler, pruner)
        self._start = start
        self._given_attrs = attrs
        self._set_attrs: dict[str, Any] = {}
        self._refusal: NotInWorkerError | None = None
        """Kept so that the call ends even if the objective, or `catch`, has caught it."""

    @property
    def user_attrs(self) -> dict[str, Any]:
        return copy.deepcopy({**self._given_attrs, **self._set_attrs})

    def set_user_attr(self, key: str, value: Any) -> None:
        self._set_attrs[key] = value

    def stop(self) -> None:
        self._stop_flag = True

    def _refuse(self, what: str) -> NoReturn:
        self._refusal = NotInWorkerError(
            f"the objective {what}, but it runs in a worker, which has only its own trial. Do that in one of "
            f"optimize's callbacks, {KEEP_IT}."
        )
        raise self._refusal

    def _read_history(self, *arguments: Any, **keywords: Any) -> NoReturn:
        self._refuse("reads the study's history, such as its trials or its best value")

    def _change_trials(self, *arguments: Any, **keywords: Any) -> NoReturn:
        self._refuse("adds trials to its study")

    get_trials = _get_trials = trials_dataframe = _read_history
    best_trial = best_trials = property(_read_history)
    ask = tell = optimize = enqueue_trial = add_trial = _change_trials


def _drop(record: object) -> bool:
    return False


class WorkerTrial(optuna.Trial):
    study: WorkerStudy
    _fixed_params: dict[str, Any]

    def __init__(
        self, study: WorkerStudy, distributions: dict[str, BaseDistribution], originals: OriginalOptions
    ) -> None:
        storage, start = study._storage, study._start
        # Some code names its files by the id, which in Optuna's default storage equals the number.
        storage._max_trial_id = start.number - 1  # type: ignore[attr-defined]
        trial_id = storage.create_new_trial(study._study_id)
        for key, value in start.user_attrs.items():
            storage.set_trial_user_attr(trial_id, key, value)
        for key, value in start.system_attrs.items():
            storage.set_trial_system_attr(trial_id, key, value)
        super().__init__(study, trial_id)
        self._study_distributions = distributions
        self._originals = originals
        self._has_read_number = False
        self._last_step = -1

    @property
    def number(self) -> int:
        self._has_read_number = True
        return self.study._start.number

    def report(self, value: float, step: int) -> None:
        super().report(value, step)
        context = parzen_trial.current_context()
        # The job's curve can only go forward. The study's trial gets every step all the same.
        if int(step) > self._last_step and "TRIAL_NUMBER" in context.variables:
            self._last_step = int(step)
            (line,) = parzen_trial.report_lines(int(step), {value_names(1)[0]: float(value)})
            context.report(f"\r{MARKER}{parzen_trial.to_json(line)}\n")

    def _suggest(self, name: str, distribution: BaseDistribution) -> Any:
        known = self._cached_frozen_trial.distributions
        if name not in known and len(known) >= MOST_PARAMETERS:
            raise ValueError(
                f"{name}: a trial can ask for at most {MOST_PARAMETERS} parameters. Ask for fewer, or use "
                "optuna.create_study."
            )
        if isinstance(distribution, CategoricalDistribution) and not is_plain(distribution):
            # The trial records the options as they first were, and the objective gets its own object.
            original = self._originals.of(name, distribution)
            return distribution.choices[int(internal_value(original, self._value_of(name, original)))]
        if name not in known:
            # The caller's storage would refuse the trial only after it had run.
            check_distribution_compatibility(self._study_distributions.setdefault(name, distribution), distribution)
        return self._value_of(name, distribution)

    def _value_of(self, name: str, distribution: BaseDistribution) -> Any:
        if name in self._fixed_params:
            self._fixed_params = {**self._fixed_params, name: _own_option(distribution, self._fixed_params[name])}
        return super()._suggest(name, distribution)


class CallersStudy:
    """Stands in a worker for a variable that holds the caller's study, and acts as the running trial's `study`."""

    current: WorkerStudy | None = None

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__"):
            raise AttributeError(name)
        if CallersStudy.current is None:
            raise NotInWorkerError(
                f"a module uses a study's {name} as it is imported, which each worker does again. Move that code into "
                "your script, or under `if __name__ == '__main__':`."
            )
        return getattr(CallersStudy.current, name)
