"""Scores the points of a grid that the search picks, in the caller's Spark session."""

import functools
import tempfile
from collections import deque
from collections.abc import Sequence
from concurrent.futures import Future
from dataclasses import dataclass
from typing import Any

from parzen._results.trial import Trial
from parzen._spark.grid import Grid
from parzen._spark.threads import TrialThreads
from parzen._study import Study

Fold = tuple[Any, Any]
"""The DataFrames to train on and to validate on."""


@dataclass(frozen=True)
class Scored:
    """What came of one point of the grid. Each list has an entry for each fold."""

    param_map: Any
    metrics: list[float]
    models: list[Any]
    """Empty without `collectSubModels`."""


def search_grid(validator: Any, folds: Sequence[Fold]) -> list[Scored]:
    """The points that were tried, in the grid's order. Like Spark, it raises the error of a fit that fails.

    Results are told in the order in which their trials began, so that the points do not depend on which fit ends first.
    """
    param_maps = validator.getEstimatorParamMaps()
    grid = Grid(param_maps)
    count = min(validator.getMaxTrials(), grid.size)
    parallelism = validator.getParallelism()
    if parallelism < 1:
        raise ValueError(f"parallelism must be at least 1, got {parallelism}")
    running: deque[tuple[Trial, int, Future[Scored]]] = deque()
    scored: dict[int, Scored] = {}
    with tempfile.TemporaryDirectory() as state_dir, TrialThreads(folds[0][0].sparkSession) as threads:
        study = Study(
            grid.space,
            name="grid",
            seed=validator.getSeed() % 2**31,
            max_trials=count,
            direction="maximize" if validator.getEvaluator().isLargerBetter() else "minimize",
            state_dir=state_dir,
        )
        while len(scored) < count:
            while len(running) < min(parallelism, count - len(scored)) and (trial := study.ask()):
                index = grid.take(trial.params)
                work = functools.partial(_score, validator, param_maps[index], folds, threads)
                running.append((trial, index, threads.start(work)))
            if not running:
                raise RuntimeError(f"The search ended after {len(scored)} of {count} trials: {study.reason}")
            trial, index, future = running.popleft()
            scored[index] = threads.result_of(future)
            # A metric that is not finite fails its trial, and the search then avoids that neighbourhood.
            study.tell(trial, sum(scored[index].metrics) / len(folds))
    return [scored[index] for index in sorted(scored)]


def _score(validator: Any, param_map: Any, folds: Sequence[Fold], threads: TrialThreads) -> Scored:
    scored = Scored(param_map, [], [])
    for train, validation in folds:
        threads.raise_if_cancelled()
        _, model = next(validator.getEstimator().fitMultiple(train, [param_map]))
        scored.metrics.append(validator.getEvaluator().evaluate(model.transform(validation, param_map)))
        if validator.getCollectSubModels():
            scored.models.append(model)
    return scored
