"""Loads the pipeline that the refit or cross_validate.py saved, and classifies the penguins with it."""

from pyspark.ml import PipelineModel
from pyspark.sql import SparkSession
from train import read_penguins

spark = SparkSession.builder.config("spark.ui.enabled", "false").getOrCreate()
model = PipelineModel.load("model/pipeline")
tree = model.stages[-1]
predictions = model.transform(read_penguins(spark))
print(f"maxDepth={tree.getMaxDepth()} maxBins={tree.getMaxBins()}")
print(f"{predictions.where('prediction = label').count()} of {predictions.count()} right")
