"""Runs Optuna's studies on Parzen's workers, and gives Parzen's search to whatever takes a sampler."""

import numbers
import os
from collections.abc import Callable, Sequence
from typing import Any, Literal, cast

try:
    import optuna
except ModuleNotFoundError as error:
    raise ImportError("parzen.optuna needs Optuna 4 or later: pip install optuna") from error

from optuna.distributions import BaseDistribution
from optuna.samplers import BaseSampler
from optuna.samplers._base import _process_constraints_after_trial
from optuna.trial import FrozenTrial, TrialState

from parzen._cluster.settings import Cluster, checked
from parzen._optuna import reload
from parzen._optuna.jobs import Jobs, stem_of
from parzen._optuna.metrics import aim_fields
from parzen._optuna.pruning import check_pruner
from parzen._optuna.sampling import MOST_STARTUP_TRIALS, SEEDS, Sampling, sampling_of
from parzen._optuna.searches import Searches
from parzen._optuna.study import ParzenStudy
from parzen._optuna.worker_study import CallersStudy
from parzen._record.stored_job import StoredJob
from parzen._run.find import state_path
from parzen._run.job import DEFAULT_STATE_DIR
from parzen._worker.notes import PAYLOAD_VARIABLE

__all__ = ["ParzenSampler", "create_study"]

ALGORITHMS = ("auto", "tpe", "cmaes", "sobol", "random")

if int(optuna.__version__.partition(".")[0]) < 4:
    raise ImportError(f"parzen.optuna needs Optuna 4 or later, got {optuna.__version__}: pip install --upgrade optuna")


def create_study(
    *,
    storage: Any = None,
    sampler: BaseSampler | None = None,
    pruner: optuna.pruners.BasePruner | None = None,
    study_name: str | None = None,
    direction: Any = None,
    load_if_exists: bool = False,
    directions: Sequence[Any] | None = None,
    on: Cluster | None = None,
    state_dir: str | os.PathLike[str] = DEFAULT_STATE_DIR,
) -> ParzenStudy:
    """Takes the place of `optuna.create_study`. It returns an `optuna.Study` whose `optimize` uses Parzen's workers.

    >>> study = parzen.optuna.create_study(direction="maximize")
    >>> study.optimize(objective, n_trials=100, n_jobs=4)

    [Its own page](optuna.md) lists what differs from Optuna. `study.job_name` names the job for the command line.

    Args:
        storage: As in Optuna. Each trial is written there, and the trials that it has already guide the search.
        sampler: One of Optuna's own, which picks the nearest algorithm, or a `ParzenSampler`.
        pruner: One of Optuna's own, which picks the nearest rule. By default, it is `MedianPruner()`.
        study_name: The study's name, after which its job is named.
        direction: "minimize", which is the default, or "maximize".
        load_if_exists: Goes on with the study of this name. With no `storage`, its trials are read from its job.
        directions: For several objectives, a direction for each.
        on: A `Cluster` to run on, in place of this machine.
        state_dir: The folder that keeps local jobs.

    Raises:
        TypeError: The sampler or the pruner is of a class that Parzen has no counterpart for.
        DuplicatedStudyError: The storage, or else the cluster, has a study of this name, and `load_if_exists` is off.
    """
    if PAYLOAD_VARIABLE in os.environ and "TRIAL_WORKER" in os.environ and "TRIAL_PARAMS" not in os.environ:
        # A worker is importing a module of the user's that creates the study. An empty one would pass for the caller's.
        return cast(ParzenStudy, CallersStudy())
    if study_name is not None and not isinstance(study_name, str):
        raise TypeError(f"study_name must be a str, got {study_name!r:.80}")
    sampler = ParzenSampler() if sampler is None else sampler
    sampling_of(sampler)
    if pruner is not None:
        check_pruner(pruner)
    aim_fields([optuna.study.StudyDirection.MINIMIZE] * len(directions or ()), is_constrained=False)
    jobs = Jobs(checked(on), state_path(state_dir), stem_of(study_name) if study_name else None, storage is not None)
    stored = reload.stored_jobs(jobs) if jobs.can_be_reloaded and (load_if_exists or on) else []
    if stored and not load_if_exists:
        raise optuna.exceptions.DuplicatedStudyError(
            f"study_name: the cluster has a study named {study_name!r} already. Pass load_if_exists=True to go on with "
            f"it, or give another name, or run kubectl delete tuningjob {' '.join(_name(job) for job in stored)}"
        )
    if stored and direction is None and directions is None:
        directions = _directions_of(stored[-1])
    plain = optuna.create_study(
        storage=storage,
        sampler=sampler,
        pruner=pruner,
        study_name=study_name,
        direction=direction,
        load_if_exists=load_if_exists,
        directions=directions,
    )
    study = ParzenStudy(plain.study_name, plain._storage, sampler, plain.pruner)
    study._jobs = jobs
    jobs.read_from_storage(study)
    if stored:
        if [each.name.lower() for each in study.directions] != _directions_of(stored[-1]):
            raise ValueError(
                f"direction: the study {study_name!r} was run with {', '.join(_directions_of(stored[-1]))}, which "
                "cannot change: pass that, or give another study_name"
            )
        reload.load(study, jobs, stored)
    return study


def _name(job: StoredJob) -> str:
    return str(job["metadata"]["name"])


def _directions_of(job: StoredJob) -> list[Any]:
    return [each["direction"] for each in job["spec"]["objectives"]]


class ParzenSampler(BaseSampler):
    """Parzen's search as an Optuna sampler. The trials run wherever the study runs them, and no job exists.

    >>> study = optuna.create_study(sampler=parzen.optuna.ParzenSampler(seed=0))

    Args:
        seed: Makes the search repeatable, unless a `timeout` is what ends it. By default, one is drawn.
        algorithm: "auto", "tpe", "cmaes", "sobol" or "random".
        n_startup_trials: With "auto" or "tpe", how many trials are spread evenly before the model takes over.
        constraints_func: Takes a finished trial and returns its constraints, which are met if none is above 0.
    """

    def __init__(
        self,
        seed: int | None = None,
        *,
        algorithm: Literal["auto", "tpe", "cmaes", "sobol", "random"] = "auto",
        n_startup_trials: int | None = None,
        constraints_func: Callable[[FrozenTrial], Sequence[float]] | None = None,
    ) -> None:
        if seed is not None and not isinstance(seed, numbers.Integral):
            raise TypeError(f"seed must be a whole number, got {seed!r:.80}")
        if algorithm not in ALGORITHMS:
            raise ValueError(f"algorithm must be one of {', '.join(ALGORITHMS)}, got {algorithm!r:.80}")
        if n_startup_trials is not None and algorithm not in ("auto", "tpe"):
            raise ValueError("n_startup_trials applies only to auto and tpe: remove it, or change the algorithm")
        if n_startup_trials is not None and n_startup_trials not in range(MOST_STARTUP_TRIALS + 1):
            raise ValueError(
                f"n_startup_trials must be a whole number from 0 to {MOST_STARTUP_TRIALS}, got {n_startup_trials!r:.80}"
            )
        if constraints_func is not None and not callable(constraints_func):
            raise TypeError(f"constraints_func must be a function that takes a trial, got {constraints_func!r:.80}")
        options = {} if n_startup_trials is None else {"startupTrials": int(n_startup_trials)}
        self._sampling = Sampling(algorithm, options, None if seed is None else int(seed) % SEEDS, constraints_func)
        self._searches = Searches(self._sampling)

    def infer_relative_search_space(self, study: optuna.Study, trial: FrozenTrial) -> dict[str, BaseDistribution]:
        return {}

    def sample_relative(self, study: optuna.Study, trial: FrozenTrial, search_space: Any) -> dict[str, Any]:
        return {}

    def sample_independent(
        self, study: optuna.Study, trial: FrozenTrial, param_name: str, param_distribution: BaseDistribution
    ) -> Any:
        # All of a trial's values are planned together, when it asks for its first.
        return self._searches.plan_for(study, trial).value_for(param_name, param_distribution)

    def after_trial(
        self, study: optuna.Study, trial: FrozenTrial, state: TrialState, values: Sequence[float] | None
    ) -> None:
        self._searches.forget(study, trial)
        if self._sampling.constraints_func is not None:
            _process_constraints_after_trial(self._sampling.constraints_func, study, trial, state)
