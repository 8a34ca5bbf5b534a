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

EPOCHS = 52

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
]
