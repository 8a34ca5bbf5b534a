"""Real scikit-learn models, trained at every trial on the data sets that scikit-learn ships."""

import warnings
from functools import cache
from typing import Any

import numpy as np
from sklearn import datasets
from sklearn.ensemble import GradientBoostingRegressor
from sklearn.linear_model import SGDClassifier
from sklearn.metrics import log_loss
from sklearn.model_selection import train_test_split
from sklearn.neural_network import MLPClassifier
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVR
from space import Params, choice, integer, real

from problems.problem import Problem


@cache
def split(name: str) -> tuple[Any, Any, Any, Any]:
    """Standardised training and validation data. Training uses 300 rows at most, to keep a trial quick."""
    warnings.simplefilter("ignore")
    x, y = getattr(datasets, f"load_{name}")(return_X_y=True)
    x_train, x_valid, y_train, y_valid = train_test_split(x, y, train_size=min(300, len(y) // 2), random_state=0)
    scaler = StandardScaler().fit(x_train)
    return scaler.transform(x_train), y_train, scaler.transform(x_valid), y_valid


def squared_error(model: Any, data: str) -> float:
    x_train, y_train, x_valid, y_valid = split(data)
    return float(np.mean((model.fit(x_train, y_train).predict(x_valid) - y_valid) ** 2))


def cross_entropy(model: Any, data: str) -> float:
    x_train, y_train, x_valid, y_valid = split(data)
    return float(log_loss(y_valid, np.nan_to_num(model.fit(x_train, y_train).predict_proba(x_valid))))


def mlp_loss(p: Params) -> float:
    settings = {name: value for name, value in p.items() if name != "units"}
    return cross_entropy(MLPClassifier((p["units"],), max_iter=6, random_state=0, **settings), "digits")


MODELS = [
    Problem(
        "sklearn/svr-diabetes",
        [
            choice("kernel", ["linear", "rbf", "poly", "sigmoid"]),
            real("C", 0.01, 1e4, log=True),
            real("epsilon", 0.01, 100, log=True),
            real("gamma", 1e-4, 10, log=True, when={"kernel": ["rbf", "poly", "sigmoid"]}),
            real("coef0", -1, 1, when={"kernel": ["poly", "sigmoid"]}),
            integer("degree", 2, 5, when={"kernel": ["poly"]}),
        ],
        lambda p: squared_error(SVR(max_iter=3000, **p), "diabetes"),
    ),
    Problem(
        "sklearn/boosting-diabetes",
        [
            real("learning_rate", 0.005, 1, log=True),
            integer("n_estimators", 3, 40, log=True),
            integer("max_depth", 1, 8),
            integer("min_samples_leaf", 1, 60, log=True),
            real("subsample", 0.2, 1),
            real("max_features", 0.1, 1),
        ],
        lambda p: squared_error(GradientBoostingRegressor(random_state=0, **p), "diabetes"),
    ),
    Problem(
        "sklearn/sgd-cancer",
        [
            choice("penalty", ["l2", "l1", "elasticnet"]),
            real("l1_ratio", 0, 1, when={"penalty": ["elasticnet"]}),
            real("alpha", 1e-7, 1, log=True),
            choice("learning_rate", ["constant", "invscaling", "adaptive"]),
            real("eta0", 1e-5, 10, log=True),
            integer("max_iter", 2, 50, log=True),
        ],
        lambda p: cross_entropy(SGDClassifier(loss="log_loss", random_state=0, **p), "breast_cancer"),
    ),
    Problem(
        "sklearn/mlp-digits",
        [
            integer("units", 8, 128, log=True),
            choice("activation", ["relu", "tanh", "logistic"]),
            choice("solver", ["adam", "sgd"]),
            real("momentum", 0, 0.99, when={"solver": ["sgd"]}),
            real("learning_rate_init", 1e-4, 1, log=True),
            real("alpha", 1e-6, 10, log=True),
            choice("batch_size", [32, 64, 128, 256]),
        ],
        mlp_loss,
    ),
]
