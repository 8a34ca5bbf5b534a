"""What the pruning callbacks for LightGBM and XGBoost share."""

from collections.abc import Callable, Mapping

from parzen._in_trial import current_trial
from parzen._worker import reports

Scores = Mapping[str, Mapping[str, float]]
"""The scores after one round, by the name of the evaluation set and then by that of the metric."""

TRAINING_SETS = ("train", "training")


def checked_dataset(dataset: object) -> str | None:
    if dataset is not None and not isinstance(dataset, str):
        raise TypeError(f"PruningCallback: dataset must be the name of an evaluation set, got {dataset!r:.80}")
    return dataset


def report_round(
    number: int, scores: Scores, dataset: str | None, is_higher_better: Callable[[str], bool | None]
) -> None:
    """Reports the metrics of one evaluation set. `is_higher_better` gives None for a metric that it does not know."""
    trial = current_trial()
    if trial is None or trial.is_refit:
        return
    metrics = scores[_validation_set(list(scores), dataset)]
    aim = reports.current_aim()
    if aim and aim.metric in metrics and is_higher_better(aim.metric) == (not aim.is_maximized):
        better, direction = ("lower", "minimize") if aim.is_maximized else ("higher", "maximize")
        raise ValueError(
            f"PruningCallback: a {better} {aim.metric} is better, so the job's direction would prune the best trials. "
            f"Pass direction={direction!r}, and return the {aim.metric} as it is"
        )
    reports.report(number, metrics, is_batched=True)


def _validation_set(names: list[str], dataset: str | None) -> str:
    listed = ", ".join(map(repr, names))
    if names and dataset is not None:
        if dataset not in names:
            raise ValueError(f"PruningCallback: no evaluation set is named {dataset!r}. Their names are {listed}")
        return dataset
    held_out = [name for name in names if name not in TRAINING_SETS]
    if not held_out:
        raise ValueError("PruningCallback: nothing is validated. Give the training a validation set and a metric")
    if len(held_out) > 1:
        raise ValueError(
            f"PruningCallback: the evaluation sets are {listed}. Name the one whose score the objective returns, as in "
            f"PruningCallback(dataset={held_out[-1]!r})"
        )
    return held_out[0]
