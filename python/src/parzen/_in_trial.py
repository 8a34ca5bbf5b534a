"""What an objective can call."""

from dataclasses import dataclass
from pathlib import Path

import parzen_trial
from parzen._worker import reports


@dataclass(frozen=True)
class TrialInfo:
    """The trial that is running."""

    number: int
    """The trial's number, from 0."""
    seed: int
    """A seed for this trial. It is below 2³¹, and the same in every rerun. Each repeat has its own."""
    fold: int | None
    """With `validation={"folds": n}`, this fold, from 0."""
    is_refit: bool
    """With `refit=True`, whether this is the last run, with the best parameters."""
    mlflow_run_id: str | None
    """With `mlflow=`, the run that this trial logs to."""
    folder: Path
    """What `TRIAL_DIR` names: the place for this trial's checkpoints and model."""
    repeat: int | None = None
    """With `validation={"repeats": n}`, this repeat, from 0."""


def current_trial() -> TrialInfo | None:
    """The trial that is calling the objective, or None if it was called by hand."""
    variables = parzen_trial.current_context().variables
    if "TRIAL_NUMBER" not in variables:
        return None
    fold, repeat = (int(variables[name]) if name in variables else None for name in ("TRIAL_FOLD", "TRIAL_REPEAT"))
    number, seed = int(variables["TRIAL_NUMBER"]), int(variables["TRIAL_SEED"])
    folder = Path(variables.get("TRIAL_DIR", "."))
    return TrialInfo(number, seed, fold, "TRIAL_REFIT" in variables, variables.get("MLFLOW_RUN_ID"), folder, repeat)


def report(step: float, /, **metrics: object) -> None:
    """Adds a point to the learning curve, as in `report(epoch, loss=0.21)`.

    It raises `TrialStopped` if the trial is pruned, so that `finally` blocks still run. Outside a trial, it prints
    the point. The curve is that of the job's `metric`, so report under that name what the objective returns.
    """
    if not metrics:
        raise TypeError("report needs a metric by name, as in report(epoch, loss=0.21)")
    metrics.pop("step", None)
    reports.report(step, metrics)
