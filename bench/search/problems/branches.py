"""Problems whose parameters lie in branches and loops, as Optuna's users write them."""

from typing import Any

import numpy as np
from sklearn.ensemble import ExtraTreesRegressor
from sklearn.linear_model import ElasticNet
from sklearn.neighbors import KNeighborsRegressor
from sklearn.neural_network import MLPClassifier
from sklearn.svm import SVR
from space import Parameter, Params, choice, integer, real

from problems.functions import branin, cliffs, ellipsoid, hartmann
from problems.models import cross_entropy, squared_error
from problems.problem import Problem


def from_layer(index: int, most: int) -> dict[str, Any]:
    """The `when` of a parameter in the loop `for index in range(layers)`."""
    return {"when": {"layers": list(range(index + 1, most + 1))}} if index else {}


def under(parent: str, value: Any, *parameters: Parameter) -> list[Parameter]:
    return [{**parameter, "when": {parent: [value]}} for parameter in parameters]


def layers_loss(p: Params) -> float:
    """A made-up network that is best with three layers, each half as wide as the one before."""
    loss = 0.03 * (p["layers"] - 3) ** 2 + 0.06 * (np.log10(p["lr"]) + 2.4 + 0.2 * p["layers"]) ** 2
    each = [
        0.03 * np.log2(p[f"width{i}"] * 2**i / 160) ** 2 + 0.5 * (p[f"dropout{i}"] - 0.1 - 0.1 * i) ** 2
        for i in range(p["layers"])
    ]
    return float(loss + np.mean(each) + {"relu": 0, "tanh": 0.05}[p["activation"]])


def families_loss(p: Params) -> float:
    """Four families. The one with the best optimum has the most parameters, and is not the best on average."""
    x = np.array([value for name, value in p.items() if name.startswith(f"{p['family']}_")], float)
    if p["family"] == "a":
        return 0.5 + branin(x) / 60
    if p["family"] == "b":
        return 0.25 + cliffs(x) / 8
    return 0.8 + ellipsoid(x) if p["family"] == "c" else hartmann(x) / 3


def tree_loss(p: Params) -> float:
    """The tree of Jenatton et al. (2017): four leaves, each with a parameter of its own and one that two share."""
    leaf = 2 * p["root"] + p[f"branch{p['root']}"]
    return float((p[f"x{leaf}"] - 0.3) ** 2 + 0.1 * (3 - leaf) + p[f"shared{p['root']}"])


def regressor_loss(p: Params) -> float:
    kinds = {"net": ElasticNet, "svr": SVR, "trees": ExtraTreesRegressor, "neighbours": KNeighborsRegressor}
    fixed = {"trees": {"n_estimators": 10, "random_state": 0}, "svr": {"max_iter": 3000}}.get(p["model"], {})
    settings = {name: value for name, value in p.items() if name != "model"}
    return squared_error(kinds[p["model"]](**fixed, **settings), "diabetes")


def deep_loss(p: Params) -> float:
    widths = [p[f"width{i}"] for i in range(p["layers"])]
    settings = {name: p[name] for name in ("activation", "learning_rate_init", "alpha")}
    return cross_entropy(MLPClassifier(widths, max_iter=6, batch_size=64, random_state=0, **settings), "digits")


BRANCHES = [
    Problem(
        "branches/layers",
        [
            integer("layers", 1, 4),
            *(
                parameter
                for i in range(4)
                for parameter in (
                    integer(f"width{i}", 4, 512, log=True, **from_layer(i, 4)),
                    real(f"dropout{i}", 0, 0.7, **from_layer(i, 4)),
                )
            ),
            choice("activation", ["relu", "tanh"]),
            real("lr", 1e-5, 0.1, log=True),
        ],
        layers_loss,
        optimum=0,
    ),
    Problem(
        "branches/families",
        [
            choice("family", ["a", "b", "c", "d"]),
            *(
                real(f"{family}_{i}", 0, 1, when={"family": [family]})
                for family, count in {"a": 2, "b": 3, "c": 2, "d": 6}.items()
                for i in range(count)
            ),
        ],
        families_loss,
        optimum=0,
    ),
    Problem(
        "branches/tree",
        [
            integer("root", 0, 1),
            *(
                parameter
                for side in (0, 1)
                for parameter in (
                    *under("root", side, integer(f"branch{side}", 0, 1), real(f"shared{side}", 0, 1)),
                    *(real(f"x{2 * side + i}", -1, 1, when={f"branch{side}": [i]}) for i in (0, 1)),
                )
            ),
        ],
        tree_loss,
        optimum=0,
    ),
    Problem(
        "branches/regressors",
        [
            choice("model", ["net", "svr", "trees", "neighbours"]),
            *under("model", "net", real("alpha", 1e-3, 100, log=True), real("l1_ratio", 0.01, 1)),
            *under("model", "svr", real("C", 0.1, 1e4, log=True), real("gamma", 1e-4, 10, log=True)),
            *under("model", "svr", real("epsilon", 0.1, 100, log=True)),
            *under("model", "trees", integer("min_samples_leaf", 1, 50, log=True), real("max_features", 0.1, 1)),
            *under("model", "neighbours", integer("n_neighbors", 1, 100, log=True), real("p", 1, 3)),
        ],
        regressor_loss,
    ),
    Problem(
        "branches/deep-digits",
        [
            integer("layers", 1, 3),
            *(integer(f"width{i}", 8, 128, log=True, **from_layer(i, 3)) for i in range(3)),
            choice("activation", ["relu", "tanh", "logistic"]),
            real("learning_rate_init", 1e-4, 1, log=True),
            real("alpha", 1e-6, 10, log=True),
        ],
        deep_loss,
    ),
]
