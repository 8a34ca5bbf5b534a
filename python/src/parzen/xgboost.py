"""Pruning for XGBoost."""

import re
from typing import Any

from xgboost import collective
from xgboost.callback import TrainingCallback

from parzen._worker.boosting import checked_dataset, report_round

__all__ = ["PruningCallback"]

# XGBoost does not tell a callback the direction of a metric, so these know its own metrics by name.
_MAXIMIZED = re.compile(r"(auc|aucpr|pre|map|ndcg|ams|interval-regression-accuracy)(@.*|-)?")
_MINIMIZED = re.compile(r"(rmse|rmsle|mae|mape|mphe|m?logloss|m?error|quantile|.*-nloglik|gamma-deviance)(@.*)?")


def _is_higher_better(metric: str) -> bool | None:
    if _MAXIMIZED.fullmatch(metric):
        return True
    return False if _MINIMIZED.fullmatch(metric) else None


def _latest(history: list[Any]) -> float:
    """A metric's value after the latest round. In `cv`, each entry is a mean and a standard deviation."""
    return float(history[-1][0] if isinstance(history[-1], tuple) else history[-1])


class PruningCallback(TrainingCallback):
    """Reports the validation scores after each round of `xgboost.train`, `xgboost.cv` or an estimator's `fit`.

    >>> XGBRegressor(**params, callbacks=[PruningCallback()]).fit(x, y, eval_set=[validation])

    Each metric keeps XGBoost's name, such as "rmse" or "auc", so give the job that name as its `metric`. Outside a
    trial, the callback does nothing.

    Args:
        dataset: The name of the evaluation set to report, such as "validation_1". It is needed only if there are
            several besides one named "train".
    """

    def __init__(self, *, dataset: str | None = None) -> None:
        super().__init__()
        self.dataset = checked_dataset(dataset)

    def after_iteration(self, model: Any, epoch: int, evals_log: Any) -> bool:
        if collective.get_rank() == 0:
            scores = {name: {key: _latest(each) for key, each in log.items()} for name, log in evals_log.items()}
            # Unlike `epoch`, the model's count goes on when training resumes from a checkpoint.
            report_round(model.num_boosted_rounds(), scores, self.dataset, _is_higher_better)
        return False
