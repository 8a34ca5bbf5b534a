"""Pruning for LightGBM."""

from typing import Any

from parzen._worker.boosting import checked_dataset, report_round

__all__ = ["PruningCallback"]


class PruningCallback:
    """Reports the validation scores after each round of `lightgbm.train`, `lightgbm.cv` or an estimator's `fit`.

    >>> lightgbm.train(params, train, valid_sets=[validation], callbacks=[PruningCallback()])

    Each metric keeps LightGBM's name, such as "l2" or "auc", so give the job that name as its `metric`. Outside a
    trial, the callback does nothing.

    Args:
        dataset: The name of the evaluation set to report, such as "valid_1". It is needed only if there are several
            besides the training set.
    """

    def __init__(self, *, dataset: str | None = None) -> None:
        self.dataset = checked_dataset(dataset)
        # LightGBM calls its callbacks in this order. Early stopping has 30, and ends the last round by raising.
        self.order = 25

    def __call__(self, env: Any) -> None:
        scores: dict[str, dict[str, float]] = {}
        is_higher_better: dict[str, bool] = {}
        for dataset, metric, value, is_higher, *_ in env.evaluation_result_list or []:
            if dataset == "cv_agg":  # Before LightGBM 4.6, `cv` puts the set's name before the metric's.
                dataset, metric = metric.split(" ", 1)
            scores.setdefault(dataset, {})[metric] = value
            is_higher_better[metric] = bool(is_higher)
        report_round(env.iteration + 1, scores, self.dataset, is_higher_better.get)
