"""What the two validators add to Spark's classes."""

import numbers
import random
import sys
from contextlib import AbstractContextManager
from typing import Any, ClassVar, TypeVar

import numpy as np
from pyspark.ml.param import Param, Params
from pyspark.sql import functions

from parzen._run.user_warnings import warn_user
from parzen._spark.saving import ValidatorReader, ValidatorWriter
from parzen._spark.search import Fold, Scored, search_grid

V = TypeVar("V", bound="Validator")


def _to_max_trials(value: Any) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or value < 1:
        raise TypeError(f"it must be a whole number from 1, or None for the whole grid, got {value!r:.80}")
    return int(value)


class Validator(Params):
    """Comes before Spark's class among the bases of each validator."""

    maxTrials = Param(
        Params._dummy(),
        "maxTrials",
        "how many points of estimatorParamMaps the search tries. With None, all are tried.",
        typeConverter=_to_max_trials,
    )
    _spark_class: ClassVar[Any]
    _metrics_name: ClassVar[str]
    """The model's attribute that has a metric for each point."""

    def __init__(self) -> None:
        super().__init__()
        # Spark takes the default seed from the class's name.
        self._setDefault(maxTrials=None, seed=hash(self._spark_class.__name__))

    def getMaxTrials(self) -> int | None:
        """The value of `maxTrials`."""
        count: int | None = self.getOrDefault(self.maxTrials)
        return count

    def setMaxTrials(self: V, value: int | None) -> V:
        """Sets `maxTrials`."""
        self._set(maxTrials=value)
        return self

    def setParams(self: V, **params: Any) -> V:
        """Sets any of the constructor's arguments."""
        if "maxTrials" in params:
            self.setMaxTrials(params.pop("maxTrials"))
        super().setParams(**params)
        return self

    def write(self) -> ValidatorWriter:
        return ValidatorWriter(self)

    @classmethod
    def read(cls) -> ValidatorReader:
        return ValidatorReader(cls)

    def _folds_of(self, dataset: Any) -> AbstractContextManager[list[Fold]]:
        """The folds that Spark's class would make. They are cached while the context lasts."""
        raise NotImplementedError

    def _model_of(self, tried: list[Scored]) -> Any:
        """Spark's model for these points, which still lacks its `bestModel`."""
        raise NotImplementedError

    def _with_random_column(self, dataset: Any) -> tuple[Any, Any]:
        """The dataset with the column by which Spark splits it, and that column."""
        name = f"{self.uid}_rand"
        numbered = dataset.select("*", functions.rand(self.getSeed()).alias(name))
        return numbered, numbered[name]

    def _fit(self, dataset: Any) -> Any:
        count = self.getMaxTrials()
        is_whole_grid = count is None or count >= len(self.getEstimatorParamMaps())
        model = super()._fit(dataset) if is_whole_grid else self._search(dataset)
        metrics = np.array(getattr(model, self._metrics_name), dtype=float)
        best = self._best_index(metrics)
        # Spark's own choice falls on a NaN if there is one.
        if model.bestModel is None or np.isnan(metrics).any():
            model.bestModel = self.getEstimator().fit(dataset, model.getEstimatorParamMaps()[best])
        return model

    def _search(self, dataset: Any) -> Any:
        _warn_of_autologging()
        # With no seed, each use of the random column would draw its own.
        seeded = self.copy({self.seed: random.SystemRandom().getrandbits(63)}) if self.getSeed() is None else self
        with seeded._folds_of(dataset) as folds:
            tried = search_grid(seeded, folds)
        model = self._copyValues(self._model_of(tried))
        return model._set(estimatorParamMaps=[each.param_map for each in tried])

    def _best_index(self, metrics: Any) -> int:
        """The first of the best points. Warns if a metric is NaN."""
        known = np.flatnonzero(~np.isnan(metrics))
        if not known.size:
            warn_user(
                f"All {self._metrics_name} are NaN, so bestModel is merely the first point's. Look for NaN among the "
                "predictions. With ALS, set coldStartStrategy='drop'."
            )
            return 0
        is_larger_better = self.getEvaluator().isLargerBetter()
        if known.size < metrics.size:
            warn_user(
                f"{metrics.size - known.size} of the {metrics.size} {self._metrics_name} are NaN. bestModel is the "
                f"best of the others: find its index with numpy.{'nanargmax' if is_larger_better else 'nanargmin'}."
            )
        return int(known[np.argmax(metrics[known] if is_larger_better else -metrics[known])])


def _warn_of_autologging() -> None:
    """MLflow pairs the model's metrics with the validator's whole grid, and not with the model's own points."""
    if "mlflow.pyspark.ml" not in sys.modules:
        return
    if not sys.modules["mlflow.utils.autologging_utils"].autologging_is_disabled("pyspark.ml"):
        warn_user(
            "MLflow's autologging assumes that the whole grid is tried, so with maxTrials it logs metrics under the "
            "wrong parameters. Call mlflow.pyspark.ml.autolog(disable=True), and log model.getEstimatorParamMaps()."
        )
