"""The validators beside Spark's own, on a real pipeline."""

from pathlib import Path

import numpy as np
import pytest
from pyspark.ml import Pipeline, PipelineModel
from pyspark.ml.evaluation import RegressionEvaluator
from pyspark.ml.feature import VectorAssembler
from pyspark.ml.regression import DecisionTreeRegressor
from pyspark.ml.tuning import (
    CrossValidator,
    CrossValidatorModel,
    ParamGridBuilder,
    TrainValidationSplit,
    TrainValidationSplitModel,
)

from parzen.spark import ParzenCrossValidator, ParzenTrainValidationSplit

pytestmark = pytest.mark.filterwarnings("error::UserWarning:parzen", "error::UserWarning:test_beside_spark")


@pytest.fixture(scope="module")
def data(spark):
    return spark.range(0, 200, 1, 2).selectExpr("id / 200 AS x", "sin(id / 30) + sin(id * 7) / 5 AS label")


@pytest.fixture
def arguments(spark):
    tree = DecisionTreeRegressor(seed=0)
    return {
        "estimator": Pipeline(stages=[VectorAssembler(inputCols=["x"], outputCol="features"), tree]),
        "estimatorParamMaps": ParamGridBuilder().addGrid(tree.maxDepth, [0, 2, 1]).build(),
        "evaluator": RegressionEvaluator(),
        "seed": 7,
    }


def depths(validator):
    return [value for param_map in validator.getEstimatorParamMaps() for value in param_map.values()]


def predictions(model, data):
    return [row.prediction for row in model.transform(data).collect()]


def test_cross_validation_gives_sparks_metrics_and_a_model_that_saves(arguments, data, tmp_path):
    theirs = CrossValidator(**arguments, numFolds=2).fit(data)
    whole = ParzenCrossValidator(**arguments, numFolds=2).fit(data)
    assert (whole.avgMetrics, whole.stdMetrics) == (theirs.avgMetrics, theirs.stdMetrics)

    model = ParzenCrossValidator(**arguments, numFolds=2, maxTrials=2, collectSubModels=True).fit(data)
    assert type(model) is CrossValidatorModel
    tried = [depths(theirs).index(depth) for depth in depths(model)]
    assert len(tried) == 2 and tried == sorted(tried)
    assert model.avgMetrics == pytest.approx([theirs.avgMetrics[index] for index in tried], rel=1e-12)
    assert model.stdMetrics == pytest.approx([theirs.stdMetrics[index] for index in tried], rel=1e-9)
    assert [[each.stages[-1].getMaxDepth() for each in fold] for fold in model.subModels] == [depths(model)] * 2
    assert model.bestModel.stages[-1].getMaxDepth() == depths(model)[np.argmin(model.avgMetrics)]

    model.write().option("persistSubModels", "false").save(str(tmp_path / "model"))
    loaded = CrossValidatorModel.load(str(tmp_path / "model"))
    assert (loaded.avgMetrics, depths(loaded)) == (model.avgMetrics, depths(model))
    best = PipelineModel.load(str(tmp_path / "model/bestModel"))
    assert predictions(best, data) == predictions(model, data)


def test_a_split_gives_sparks_metrics_as_a_stage_of_a_pipeline(arguments, data):
    theirs = TrainValidationSplit(**arguments, trainRatio=0.6).fit(data)
    validator = ParzenTrainValidationSplit(**arguments, trainRatio=0.6, parallelism=2)
    assert validator.fit(data).validationMetrics == pytest.approx(theirs.validationMetrics, rel=1e-12)

    [model] = Pipeline(stages=[validator]).fit(data, {validator.maxTrials: 2}).stages
    assert (type(model), model.subModels, validator.getMaxTrials()) == (TrainValidationSplitModel, None, None)
    expected = [theirs.validationMetrics[depths(theirs).index(depth)] for depth in depths(model)]
    assert len(expected) == 2 and model.validationMetrics == pytest.approx(expected, rel=1e-12)


def test_a_validator_is_saved_and_loaded_within_a_pipeline(arguments, tmp_path):
    validator = ParzenTrainValidationSplit(**arguments, trainRatio=0.6, maxTrials=2)
    Pipeline(stages=[validator]).save(str(tmp_path / "pipeline"))
    [loaded] = Pipeline.load(str(tmp_path / "pipeline")).getStages()
    assert (type(loaded), loaded.uid, depths(loaded)) == (ParzenTrainValidationSplit, validator.uid, [0, 2, 1])
    assert (loaded.getMaxTrials(), loaded.getTrainRatio(), loaded.getSeed()) == (2, 0.6, 7)


def test_a_validator_that_spark_saved_is_loaded_and_overwritten(spark, tmp_path):
    path = str(tmp_path / "validator")
    tree = DecisionTreeRegressor()
    grid = [{tree.maxDepth: 1}, {tree.maxDepth: 2}]
    CrossValidator(estimator=tree, estimatorParamMaps=grid, evaluator=RegressionEvaluator(), numFolds=4).save(path)
    loaded = ParzenCrossValidator.load(path)
    assert (type(loaded), loaded.getNumFolds(), loaded.getMaxTrials()) == (ParzenCrossValidator, 4, None)
    loaded.setMaxTrials(1).write().overwrite().save(path)
    assert ParzenCrossValidator.load(path).getMaxTrials() == 1


def test_a_stored_validator_opens(spark):
    loaded = ParzenCrossValidator.load(str(Path(__file__).parent / "fixtures/validator-1"))
    assert (loaded.getMaxTrials(), loaded.getNumFolds(), loaded.getSeed(), depths(loaded)) == (2, 4, 7, [1, 2, 3])


@pytest.mark.parametrize(
    ("ours", "theirs"), [(ParzenCrossValidator, CrossValidator), (ParzenTrainValidationSplit, TrainValidationSplit)]
)
def test_the_params_are_sparks_and_max_trials(ours, theirs, arguments):
    def values(validator):
        return {param.name: value for param, value in validator.extractParamMap().items()}

    assert values(ours()) == {**values(theirs()), "maxTrials": None}
    assert values(ours(**arguments, maxTrials=3)) == {**values(theirs(**arguments)), "maxTrials": 3}
    validator = ours().setParams(maxTrials=np.int64(4), parallelism=2).setSeed(1)
    copy = validator.copy({validator.maxTrials: 5})
    assert (type(copy), copy.getMaxTrials(), copy.getParallelism(), validator.getMaxTrials()) == (ours, 5, 2, 4)
    for wrong in (0, 2.5, "3", True):
        with pytest.raises(TypeError, match=r"maxTrials.*a whole number from 1"):
            ours(maxTrials=wrong)
