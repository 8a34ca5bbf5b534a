"""Tunes the pipeline in this program's own SparkSession, with ParzenCrossValidator in the place of CrossValidator."""

from pyspark.ml.classification import DecisionTreeClassifier
from pyspark.ml.evaluation import MulticlassClassificationEvaluator
from pyspark.ml.tuning import ParamGridBuilder
from pyspark.sql import SparkSession
from train import pipeline_of, read_penguins

from parzen.spark import ParzenCrossValidator

spark = SparkSession.builder.appName("spark-tree").config("spark.ui.enabled", "false").getOrCreate()
tree = DecisionTreeClassifier(seed=0)
grid = ParamGridBuilder().addGrid(tree.maxDepth, range(1, 31)).addGrid(tree.maxBins, [10, 20, 40, 80, 100]).build()

validator = ParzenCrossValidator(  # was: CrossValidator
    estimator=pipeline_of(tree),
    estimatorParamMaps=grid,
    evaluator=MulticlassClassificationEvaluator(metricName="f1"),
    numFolds=3,
    seed=0,
    parallelism=2,
    maxTrials=8,  # of the grid's 150 points
)
model = validator.fit(read_penguins(spark))

for params, f1 in zip(model.getEstimatorParamMaps(), model.avgMetrics, strict=True):
    print(f"maxDepth={params[tree.maxDepth]} maxBins={params[tree.maxBins]} f1={f1}")
model.bestModel.write().overwrite().save("model/pipeline")
