"""What a job and its workers take from one of Optuna's pruners."""

import copy
import math
from dataclasses import dataclass
from typing import Any

from optuna.pruners import BasePruner, NopPruner
from optuna.study import Study
from optuna.trial import FrozenTrial

import parzen_trial
from parzen._optuna.sampling import optunas_class

MOST_REDUCTION = 100
KEEP_IT = "Use optuna.create_study(sampler=parzen.optuna.ParzenSampler(), pruner=...) to keep it."
NO_WILCOXON = (
    "WilcoxonPruner compares a trial with the best one's values, which a worker does not have, so no trial is pruned. "
    + KEEP_IT
)


class AdvisedPruner(BasePruner):
    """In a worker, prunes a trial once the job's rule has rejected its curve."""

    def __init__(self, startup_trials: int = 0, warmup_steps: int = 0, interval_steps: int = 1) -> None:
        self._startup_trials = startup_trials
        self._warmup_steps = warmup_steps
        self._interval_steps = interval_steps

    def prune(self, study: Any, trial: FrozenTrial) -> bool:
        is_started_up = study._start.completed >= self._startup_trials
        return is_started_up and self._is_at_check(trial) and parzen_trial.current_context().should_stop

    def _is_at_check(self, trial: FrozenTrial) -> bool:
        """Whether the latest report is the first of its interval, which is when Optuna's pruners look at a trial."""
        intervals = [(step - self._warmup_steps) // self._interval_steps for step in trial.intermediate_values]
        return bool(intervals) and intervals.count(max(intervals)) == 1


@dataclass(frozen=True)
class Pruning:
    pruner: BasePruner
    """The pruner of a worker's study."""
    rule: dict[str, Any] | None = None
    """The spec's `pruning`."""
    warning: str | None = None


def pruning_of(study: Study) -> Pruning:
    """Raises TypeError for a pruner that has no counterpart. Optuna prunes no trial that has several objectives."""
    return _translated(study.pruner) if len(study.directions) == 1 else Pruning(NopPruner())


def check_pruner(pruner: object) -> None:
    _translated(pruner)


def _translated(pruner: Any) -> Pruning:
    kind = optunas_class(pruner)
    if kind in ("NopPruner", "ThresholdPruner") or (kind == "PatientPruner" and pruner._wrapped_pruner is None):
        return Pruning(pruner)  # These look only at the trial's own curve.
    if kind == "PatientPruner":
        wrapped = _translated(pruner._wrapped_pruner)
        patient = copy.copy(pruner)
        patient._wrapped_pruner = wrapped.pruner
        return Pruning(patient, wrapped.rule, wrapped.warning)
    if kind in ("MedianPruner", "PercentilePruner"):
        rule = {"algorithm": "median", "minStep": math.ceil(pruner._n_warmup_steps)}
        startup_trials = max(pruner._n_startup_trials, pruner._n_min_trials)
        advised = AdvisedPruner(startup_trials, pruner._n_warmup_steps, pruner._interval_steps)
        warning = f"Parzen prunes by the median, and not by the pruner's percentile {pruner._percentile:g}. {KEEP_IT}"
        return Pruning(advised, rule, None if pruner._percentile == 50 else warning)
    if kind in ("SuccessiveHalvingPruner", "HyperbandPruner"):
        factor = int(pruner._reduction_factor)
        first_rung = int(pruner._min_resource or 1) * factor ** getattr(pruner, "_min_early_stopping_rate", 0)
        rule = {"algorithm": "asha", "minStep": first_rung, "reductionFactor": min(factor, MOST_REDUCTION)}
        return Pruning(AdvisedPruner(), rule)
    if kind == "WilcoxonPruner":
        return Pruning(NopPruner(), warning=NO_WILCOXON)
    if not isinstance(pruner, BasePruner):
        raise TypeError(f"pruner must be a pruner such as optuna.pruners.MedianPruner(), got {pruner!r:.80}")
    raise TypeError(
        f"pruner: {type(pruner).__name__} is not one of Optuna's own pruners, and a worker has no other trials to show "
        "it. Use one of those, or raise optuna.TrialPruned in the objective. " + KEEP_IT
    )
