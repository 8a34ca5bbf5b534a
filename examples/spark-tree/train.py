"""Scores a Spark MLlib pipeline that tells penguin species apart. As the refit, trains it on every row and saves it."""

from pathlib import Path
from typing import Any

from pyspark.ml import Pipeline
from pyspark.ml.classification import DecisionTreeClassifier
from pyspark.ml.evaluation import MulticlassClassificationEvaluator
from pyspark.ml.feature import StringIndexer, VectorAssembler
from pyspark.sql import DataFrame, SparkSession, Window, functions

from parzen_trial import run, split

CSV = Path(__file__).resolve().parents[1] / "penguins" / "penguins.csv"
MEASUREMENTS = ["bill_length_mm", "bill_depth_mm", "flipper_length_mm", "body_mass_g"]


def read_penguins(spark: SparkSession) -> DataFrame:
    """The birds that were measured, numbered from 0 in the order of the file."""
    penguins = spark.read.csv(str(CSV), header=True, inferSchema=True, nullValue="NA").dropna(subset=MEASUREMENTS)
    in_order = Window.orderBy(functions.monotonically_increasing_id())
    return penguins.withColumn("row", functions.row_number().over(in_order) - 1)


def pipeline_of(tree: DecisionTreeClassifier) -> Pipeline:
    labels = StringIndexer(inputCol="species", outputCol="label", stringOrderType="alphabetAsc")
    return Pipeline(stages=[labels, VectorAssembler(inputCols=MEASUREMENTS, outputCol="features"), tree])


def objective(params: dict[str, Any]) -> dict[str, float] | None:
    spark = SparkSession.builder.appName("spark-tree").config("spark.ui.enabled", "false").getOrCreate()
    penguins = read_penguins(spark).cache()
    species = [bird.species for bird in penguins.orderBy("row").select("species").collect()]
    train, validation = split(len(species), stratify=species)
    training = penguins.where(penguins.row.isin(train)).repartition(spark.sparkContext.defaultParallelism)
    model = pipeline_of(DecisionTreeClassifier(seed=0, **params)).fit(training)
    if validation:
        predictions = model.transform(penguins.where(penguins.row.isin(validation)))
        return {"f1": MulticlassClassificationEvaluator(metricName="f1").evaluate(predictions)}
    model.write().overwrite().save("model/pipeline")
    return None


if __name__ == "__main__":
    run(objective)
