"""Scores a LightGBM quantile regression on Spark. As the refit, compares it with an untuned one on held-out rows."""

import argparse
from functools import partial
from typing import Any

import pandas as pd
from pyspark.ml.evaluation import RegressionEvaluator
from pyspark.ml.linalg import Vectors
from pyspark.sql import DataFrame
from session import spark_session
from sklearn.datasets import load_diabetes

from parzen_trial import run, split

METRICS = ("r2", "mse", "rmse", "mae")


def read_table(csv: str | None, label: str | None) -> pd.DataFrame:
    """The label, then the numeric features. LightGBM copes with missing ones."""
    table = pd.read_csv(csv, skipinitialspace=True) if csv else load_diabetes(as_frame=True).frame
    label = label or table.columns[-1]
    numbers = table.select_dtypes("number")
    if label not in numbers or len(numbers.columns) < 2:
        raise ValueError(f"needs comma-separated numeric features and a numeric --label, got {label!r} of {[*numbers]}")
    return pd.concat([numbers.pop(label), numbers], axis="columns").dropna(subset=label)


def to_spark(table: pd.DataFrame) -> DataFrame:
    rows = [(label, Vectors.dense(features)) for label, *features in table.to_numpy(float).tolist()]
    # One partition suits a table this small. With more, LightGBM trains across them.
    return spark_session().createDataFrame(rows, ["label", "features"]).coalesce(1).cache()


def score(params: dict[str, Any], train: DataFrame, test: DataFrame) -> dict[str, float]:
    from synapse.ml.lightgbm import LightGBMRegressor

    predictions = LightGBMRegressor(objective="quantile", **params).fit(train).transform(test).cache()
    return {name: RegressionEvaluator(metricName=name).evaluate(predictions) for name in METRICS}


def objective(args: argparse.Namespace, params: dict[str, Any]) -> dict[str, float]:
    table = read_table(args.csv, args.label)
    held_out = table.sample(frac=0.15, random_state=0)  # No trial sees these.
    rest = table.drop(held_out.index)
    train, validation = split(len(rest))
    training = to_spark(rest.iloc[train])
    if validation:
        return score(params, training, to_spark(rest.iloc[validation]))
    test = to_spark(held_out)
    baseline = {f"baseline_{name}": value for name, value in score({}, training, test).items()}
    return score(params, training, test) | baseline


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--csv", help="a table with a header; by default, scikit-learn's diabetes data")
    parser.add_argument("--label", help="the column to predict; by default, the last")
    run(partial(objective, parser.parse_args()))
