"""Classes that take the place of Spark ML's `CrossValidator` and `TrainValidationSplit`."""

import contextlib
from collections.abc import Iterator
from typing import Any

import numpy as np
from pyspark import keyword_only
from pyspark.ml.tuning import CrossValidator, CrossValidatorModel, TrainValidationSplit, TrainValidationSplitModel

from parzen._spark.caching import cached
from parzen._spark.search import Fold, Scored
from parzen._spark.validator import Validator

__all__ = ["ParzenCrossValidator", "ParzenTrainValidationSplit"]


class ParzenCrossValidator(Validator, CrossValidator):
    """Spark's `CrossValidator`, which can try just the most promising points of its grid.

    >>> validator = ParzenCrossValidator(estimator=pipeline, estimatorParamMaps=grid, evaluator=f1, maxTrials=10)
    >>> model = validator.fit(train)

    It has the same arguments and methods, and `fit` returns Spark's `CrossValidatorModel`. The model's `avgMetrics`
    belong to `model.getEstimatorParamMaps()`, which lists the points that were tried.

    Args:
        maxTrials: How many points to try, each chosen from the metrics of those before it. By default, all are tried.
            `getMaxTrials` and `setMaxTrials` go with it.
    """

    _spark_class = CrossValidator
    _metrics_name = "avgMetrics"

    @keyword_only
    def __init__(
        self,
        *,
        estimator: Any = None,
        estimatorParamMaps: list[dict[Any, Any]] | None = None,
        evaluator: Any = None,
        numFolds: int = 3,
        seed: int | None = None,
        parallelism: int = 1,
        collectSubModels: bool = False,
        foldCol: str = "",
        maxTrials: int | None = None,
    ) -> None:
        given = self._input_kwargs  # Spark's constructor replaces this.
        super().__init__()
        self._set(**given)

    @contextlib.contextmanager
    def _folds_of(self, dataset: Any) -> Iterator[list[Fold]]:
        # Each trial needs every fold. Caching what all the folds are filtered from holds the data only once.
        with cached(dataset if self.getFoldCol() else self._with_random_column(dataset)[0]):
            yield self._kFold(dataset)

    def _model_of(self, tried: list[Scored]) -> Any:
        by_fold = np.array(list(zip(*(each.metrics for each in tried), strict=True)))
        models = [list(fold) for fold in zip(*(each.models for each in tried), strict=True)]
        return CrossValidatorModel(None, list(by_fold.mean(axis=0)), models or None, list(by_fold.std(axis=0)))


class ParzenTrainValidationSplit(Validator, TrainValidationSplit):
    """Spark's `TrainValidationSplit`, which can try just the most promising points of its grid.

    It has the same arguments and methods, and `fit` returns Spark's `TrainValidationSplitModel`. The model's
    `validationMetrics` belong to `model.getEstimatorParamMaps()`, which lists the points that were tried.

    Args:
        maxTrials: As for `ParzenCrossValidator`.
    """

    _spark_class = TrainValidationSplit
    _metrics_name = "validationMetrics"

    @keyword_only
    def __init__(
        self,
        *,
        estimator: Any = None,
        estimatorParamMaps: list[dict[Any, Any]] | None = None,
        evaluator: Any = None,
        trainRatio: float = 0.75,
        parallelism: int = 1,
        collectSubModels: bool = False,
        seed: int | None = None,
        maxTrials: int | None = None,
    ) -> None:
        given = self._input_kwargs  # Spark's constructor replaces this.
        super().__init__()
        self._set(**given)

    @contextlib.contextmanager
    def _folds_of(self, dataset: Any) -> Iterator[list[Fold]]:
        numbered, number = self._with_random_column(dataset)
        is_held_out = number >= self.getTrainRatio()
        fold = (numbered.filter(~is_held_out), numbered.filter(is_held_out))
        with cached(*fold):
            yield [fold]

    def _model_of(self, tried: list[Scored]) -> Any:
        models = [model for each in tried for model in each.models]
        return TrainValidationSplitModel(None, [each.metrics[0] for each in tried], models or None)
