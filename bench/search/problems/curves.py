"""Problems whose trials report a loss after each epoch."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from sklearn.ensemble import GradientBoostingRegressor
from sklearn.neural_network import MLPClassifier
from space import Params, Space, choice, integer, real

from problems.models import split
from problems.problem import Problem
from problems.public import entries, public_problems, surrogate_losses
from problems.tables import table
from problems.trained import LIGHTGBM_TREES, NETWORK, XGBOOST_TREES, lightgbm_settings, network_model

EPOCHS = 52
TREES_PER_EPOCH = 3

Training = Callable[[Params], Iterator[float]]


@dataclass(frozen=True)
class CurveProblem:
    # The problem's loss is that of the last epoch.
    problem: Problem
    train: Training


def public_curves(folder: Path) -> list[CurveProblem]:
    def training(model: dict[str, Any]) -> Training:
        return lambda params: iter(surrogate_losses(folder, model, [params | {"epoch": e + 1} for e in range(EPOCHS)]))

    pairs = zip(public_problems(folder), entries(folder), strict=True)
    return [CurveProblem(each, training(entry["model"])) for each, entry in pairs if each.name.startswith("lcbench")]


def train_network(p: Params) -> Iterator[float]:
    x_train, y_train, x_valid, y_valid = split("digits")
    x_valid, y_valid = x_valid[:500], y_valid[:500]
    model = MLPClassifier((p["units"],), random_state=0, **{name: p[name] for name in p if name != "units"})
    for _ in range(EPOCHS):
        chances = model.partial_fit(x_train, y_train, classes=range(10)).predict_proba(x_valid)
        yield float(-np.log(np.nan_to_num(chances[np.arange(len(y_valid)), y_valid]).clip(1e-15)).mean())


def train_boosting(p: Params) -> Iterator[float]:
    x_train, y_train, x_valid, y_valid = split("diabetes")
    model = GradientBoostingRegressor(n_estimators=EPOCHS, random_state=0, **p).fit(x_train, y_train)
    return (float(np.mean((predicted - y_valid) ** 2)) for predicted in model.staged_predict(x_valid))


def lightgbm_on(name: str) -> Training:
    def train(p: Params) -> Iterator[float]:
        import lightgbm

        data = table(name)
        settings = lightgbm_settings({**p, "metric": {0: "rmse", 2: "binary_logloss"}[data.classes]}, data, seed=0)
        rows = lightgbm.Dataset(data.train.x, data.train.y, params=settings)
        model = lightgbm.Booster(settings, rows).add_valid(rows.create_valid(data.validation.x, data.validation.y), "v")
        for _ in range(EPOCHS):
            for _ in range(TREES_PER_EPOCH):
                model.update()
            yield float(model.eval_valid()[0][2])

    return train


def xgboost_on(name: str) -> Training:
    def train(p: Params) -> Iterator[float]:
        import xgboost

        data = table(name)
        rows, watched = (xgboost.DMatrix(each.x, each.y, nthread=1) for each in (data.train, data.validation))
        objective = "binary:logistic" if data.classes else "reg:squarederror"
        model = xgboost.Booster({**p, "objective": objective, "nthread": 1, "max_bin": 64}, [rows, watched])
        for tree in range(EPOCHS * TREES_PER_EPOCH):
            model.update(rows, tree)
            if (tree + 1) % TREES_PER_EPOCH == 0:
                yield data.loss(data.validation, model.predict(watched))

    return train


def network_on(name: str) -> Training:
    def train(p: Params) -> Iterator[float]:
        data = table(name)
        model = network_model(p, data, seed=0)
        for _ in range(EPOCHS):
            model.partial_fit(data.train.x, data.train.y, **({"classes": range(data.classes)} if data.classes else {}))
            predicted = (model.predict_proba if data.classes else model.predict)(data.validation.x)
            yield data.loss(data.validation, predicted)

    return train


def without_trees(space: Space) -> Space:
    return [parameter for parameter in space if parameter["name"] != "n_estimators"]


def trained(name: str, space: Space, train: Training) -> CurveProblem:
    return CurveProblem(Problem(name, space, lambda params: list(train(params))[-1]), train)


TRAINED = [
    trained(
        "curves/mlp-digits",
        [
            integer("units", 8, 128, log=True),
            choice("activation", ["relu", "tanh", "logistic"]),
            real("learning_rate_init", 1e-4, 0.3, log=True),
            real("alpha", 1e-6, 10, log=True),
            real("beta_1", 0, 0.99),
            choice("batch_size", [64, 128, 256]),
        ],
        train_network,
    ),
    trained(
        "curves/boosting-diabetes",
        [
            real("learning_rate", 0.005, 1, log=True),
            integer("max_depth", 1, 8),
            integer("min_samples_leaf", 1, 60, log=True),
            real("subsample", 0.2, 1),
            real("max_features", 0.1, 1),
        ],
        train_boosting,
    ),
    trained("curves/lightgbm-churn", without_trees(LIGHTGBM_TREES), lightgbm_on("churn")),
    trained("curves/lightgbm-diamonds", without_trees(LIGHTGBM_TREES), lightgbm_on("diamonds")),
    trained("curves/xgboost-credit", without_trees(XGBOOST_TREES), xgboost_on("credit")),
    trained("curves/network-concrete", [*NETWORK[:-1], choice("batch_size", [128, 256])], network_on("concrete")),
]
