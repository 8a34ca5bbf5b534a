"""Which points `maxTrials` tries, and how a search ends. The estimator only computes a formula, so a fit is quick."""

import math
import os
import random
import signal
import threading
import time

import numpy as np
import pytest
from pyspark.ml import Estimator, Model, Pipeline
from pyspark.ml.evaluation import Evaluator
from pyspark.ml.param.shared import HasMaxIter, HasRegParam, HasSolver
from pyspark.ml.tuning import CrossValidator, ParamGridBuilder

from parzen.spark import ParzenCrossValidator, ParzenTrainValidationSplit

pytestmark = pytest.mark.filterwarnings("error::UserWarning:parzen", "error::UserWarning:test_search")
IS_CONNECT = "PARZEN_SPARK_CONNECT" in os.environ


class Formula(Estimator, HasMaxIter, HasRegParam, HasSolver):
    def __init__(self, formula):
        super().__init__()
        self.formula = formula
        self._setDefault(maxIter=0, regParam=0.0, solver="")

    def _fit(self, dataset):
        return Fitted(self.formula(self, dataset), self)


class Fitted(Model):
    """In place of predictions, it gives the sum of the formulas of the stages so far."""

    def __init__(self, value, estimator):
        super().__init__()
        self.value = value
        self.estimator = estimator

    def _transform(self, dataset):
        return self.value + (dataset if isinstance(dataset, float) else 0.0)


class Value(Evaluator):
    def __init__(self, is_larger_better=False):
        super().__init__()
        self.is_larger_better = is_larger_better

    def _evaluate(self, dataset):
        return dataset

    def isLargerBetter(self):
        return self.is_larger_better


@pytest.fixture(scope="module")
def data(spark):
    return spark.range(0, 30, 1, 2).selectExpr("id", "int(id % 3) AS fold")


def search(data, estimator, grid, count, kind=ParzenTrainValidationSplit, evaluator=None, **arguments):
    arguments = {"seed": 0, "evaluator": evaluator or Value(), **arguments}
    return kind(estimator=estimator, estimatorParamMaps=grid, maxTrials=count, **arguments).fit(data)


def line(formula, count=6):
    estimator = Formula(formula)
    return estimator, [{estimator.maxIter: number} for number in range(count)]


def indexes(model, grid):
    return [next(index for index, each in enumerate(grid) if each is tried) for tried in model.getEstimatorParamMaps()]


def is_cached(frame):
    return frame.storageLevel.useMemory


@pytest.mark.parametrize("sign", [1, -1])
def test_the_search_finds_the_best_of_shuffled_values_in_stages_whose_params_share_a_name(data, sign):
    first = Formula(lambda stage, _: sign * float(stage.getMaxIter() - 21) ** 2)
    second = Formula(lambda stage, _: sign * float(stage.getMaxIter() - 6) ** 2)
    values = random.Random(0).sample(range(30), 30)
    grid = ParamGridBuilder().addGrid(first.maxIter, values).addGrid(second.maxIter, values).build()
    model = search(data, Pipeline(stages=[first, second]), grid, 25, evaluator=Value(is_larger_better=sign < 0))
    tried = model.getEstimatorParamMaps()
    assert indexes(model, grid) == sorted(set(indexes(model, grid))) and len(tried) == 25
    losses = [(each[first.maxIter] - 21) ** 2 + (each[second.maxIter] - 6) ** 2 for each in tried]
    assert model.validationMetrics == [sign * loss for loss in losses]
    # Five of the 900 points are this good, and 25 random ones seldom hold more than one.
    assert sum(loss <= 1 for loss in losses) >= 3
    assert sum(stage.value for stage in model.bestModel.stages) == sign * min(losses)


def test_the_search_finds_the_best_of_scattered_points(data):
    estimator = Formula(lambda stage, _: (stage.getMaxIter() / 1000 - 0.3) ** 2 + (stage.getRegParam() - 0.8) ** 2)
    draw = random.Random(0)
    grid = [{estimator.maxIter: draw.randrange(1000), estimator.regParam: draw.random()} for _ in range(400)]
    model = search(data, estimator, grid, 25)
    losses = sorted(estimator.fit(data, each).value for each in grid)
    assert len(set(indexes(model, grid))) == 25
    assert sum(loss <= losses[9] for loss in model.validationMetrics) >= 4


def test_a_grid_of_several_estimators_with_repeated_points_has_each_tried_once(data):
    first = Formula(lambda stage, _: 10.0 + stage.getMaxIter())
    second = Formula(lambda stage, _: float(len(stage.getSolver())))
    pipeline = Pipeline(stages=[])
    grid = [
        *ParamGridBuilder().baseOn({pipeline.stages: [first]}).addGrid(first.maxIter, [1, 2, 1]).build(),
        *ParamGridBuilder().baseOn({pipeline.stages: [second]}).addGrid(second.solver, ["aa", "b", "aa"]).build(),
    ]
    model = search(data, pipeline, grid, 5)
    assert (indexes(model, grid), model.validationMetrics) == ([0, 1, 3, 4], [11, 12, 2, 1])


def test_a_seed_fixes_the_points_and_the_first_of_equals_wins(data):
    estimator, grid = line(lambda *_: 1.0, 50)
    model = search(data, estimator, grid, 4, seed=-(2**62))
    assert indexes(model, grid) == indexes(search(data, estimator, grid, 4, seed=-(2**62)), grid)
    assert model.bestModel.estimator.getMaxIter() == indexes(model, grid)[0]


@pytest.mark.parametrize("count", [None, 5])
def test_nan_is_never_best(data, count):
    estimator, grid = line(lambda stage, _: math.nan if stage.getMaxIter() < 3 else float(stage.getMaxIter()))
    with pytest.warns(UserWarning, match=r"of the \d validationMetrics are NaN.*nanargmin"):
        model = search(data, estimator, grid, count)
    assert len(model.validationMetrics) == (count or 6)
    assert model.bestModel.value == np.nanmin(model.validationMetrics)


def test_a_search_in_which_all_is_nan_warns(data):
    with pytest.warns(UserWarning, match="All validationMetrics are NaN"):
        assert len(search(data, *line(lambda *_: math.nan, 20), 12).validationMetrics) == 12


@pytest.mark.parametrize("arguments", [{"seed": 3}, {"foldCol": "fold"}])
def test_the_folds_are_sparks(data, arguments):
    estimator, grid = line(lambda _, train: float(sum(2**row.id for row in train.collect())), 2)
    theirs = CrossValidator(estimator=estimator, estimatorParamMaps=grid[:1], evaluator=Value(), **arguments).fit(data)
    ours = search(data, estimator, grid, 1, ParzenCrossValidator, **arguments)
    assert (ours.avgMetrics, ours.stdMetrics) == (theirs.avgMetrics, theirs.stdMetrics)
    assert not is_cached(data)


@pytest.mark.parametrize("arguments", [{"seed": 3}, {"seed": None}, {"foldCol": "fold"}])
def test_the_folds_come_from_a_cache_that_an_error_frees(data, arguments, capsys):
    seen = []

    def fail(_, train):
        train.explain()
        seen.append(train)
        raise ArithmeticError("no fit")

    with pytest.raises(ArithmeticError, match="no fit"):
        search(data, *line(fail), 3, ParzenCrossValidator, **arguments)
    [train] = seen
    assert "InMemoryRelation" in capsys.readouterr().out
    train.select("id").explain()
    assert "InMemoryRelation" not in capsys.readouterr().out


def test_the_users_own_cache_stays(spark):
    cached = spark.range(9).selectExpr("int(id % 3) AS fold").cache()
    search(cached, *line(lambda *_: 1.0), 1, ParzenCrossValidator, foldCol="fold")
    assert is_cached(cached)
    cached.unpersist()


def test_trials_run_at_once_each_with_its_own_copy_of_the_callers_settings(spark, data):
    both = threading.Barrier(2, timeout=60)
    seen = []

    def note(stage, _):
        if threading.current_thread() is not threading.main_thread():
            number = str(stage.getMaxIter())
            if IS_CONNECT:
                spark.addTag(f"own{number}")
                both.wait()
                seen.append({tag for tag in spark.getTags() if "parzen" not in tag} == {"mine", f"own{number}"})
            else:
                spark.sparkContext.setLocalProperty("own", number)
                both.wait()
                seen.append(list(map(spark.sparkContext.getLocalProperty, ["spark.jobGroup.id", "own"])))
                seen[-1] = seen[-1] == ["mine", number]
        return 1.0

    spark.addTag("mine") if IS_CONNECT else spark.sparkContext.setJobGroup("mine", "")
    search(data, *line(note), 2, parallelism=2)
    assert seen == [True, True]


def test_the_points_do_not_depend_on_which_fit_ends_first(data):
    def tried(delay):
        def slowly(stage, _):
            time.sleep(delay(stage.getMaxIter()))
            return float(stage.getMaxIter() - 70) ** 2

        estimator, grid = line(slowly, 200)
        return indexes(search(data, estimator, grid, 15, parallelism=3), grid)

    assert tried(lambda number: number / 1000) == tried(lambda number: 0.2 - number / 1000)


def test_an_error_cancels_an_earlier_trial_that_would_never_end(spark, data):
    turns = iter(["wait", "fail"])

    def wait_or_fail(*_):
        if next(turns) == "fail":
            raise ArithmeticError("no fit")
        spark.range(10**15).selectExpr("sum(sin(id))").collect()

    with pytest.raises(ArithmeticError, match="no fit"):
        search(data, *line(wait_or_fail), 2, parallelism=2)


def test_an_interrupt_cancels_the_running_query_and_frees_the_cache(spark, data):
    seen = []
    ended = threading.Event()

    def wait(_, train):
        seen.append(train)
        signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
        try:
            spark.range(10**15).selectExpr("sum(sin(id))").collect()
        finally:
            ended.set()

    # PySpark's own handler cancels every job. A notebook's kernel puts Python's in its place.
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            search(data, *line(wait), 3)
    finally:
        signal.signal(signal.SIGINT, handler)
    assert ended.is_set()
    assert list(map(is_cached, seen)) == [False]
