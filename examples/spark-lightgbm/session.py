"""A Spark session with SynapseML's LightGBM. Run this file once, to fetch the jars before trials race to do so."""

from pyspark.sql import SparkSession


def spark_session() -> SparkSession:
    return (
        SparkSession.builder.appName("spark-lightgbm")
        .config("spark.jars.packages", "com.microsoft.azure:synapseml-lightgbm_2.12:1.1.3")
        .config("spark.jars.excludes", "com.linkedin.isolation-forest:isolation-forest_3.5.0_2.12")
        .config("spark.ui.enabled", "false")
        .getOrCreate()
    )


if __name__ == "__main__":
    spark_session().stop()
