"""Problems with several objectives or a constraint. All values are minimised."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from sklearn.tree import DecisionTreeClassifier
from space import Params, Space, choice, integer, real, unit_cube

from problems.functions import NETWORK, Vector, ellipsoid, hartmann, network_loss, off_centre
from problems.models import split


@dataclass(frozen=True)
class Tradeoff:
    name: str
    space: Space
    values: Callable[[Params], list[float]]
    # The corner from which hypervolume is measured. For a constrained problem, the loss that stands for no result.
    reference: list[float]


def vector(params: Params) -> Vector:
    return np.array([params[f"x{i}"] for i in range(len(params))], float)


def zdt(params: Params, power: float) -> list[float]:
    """ZDT1 (power ½) and ZDT2 (power 2), with the front moved off the bounds."""
    x = vector(params)
    distance = 1 + 9 * float(np.mean(np.abs(off_centre(x[1:]))))
    return [x[0], distance * (1 - (x[0] / distance) ** power)]


def dtlz2(params: Params, count: int) -> list[float]:
    x = vector(params)
    angles, radius = x[: count - 1] * np.pi / 2, 1 + np.sum(off_centre(x[count - 1 :]) ** 2)
    return [float(v) for v in radius * np.append(1, np.cumprod(np.cos(angles))) * np.append(np.sin(angles), 1)]


def tree_error_and_size(params: Params) -> list[float]:
    x_train, y_train, x_valid, y_valid = split("digits")
    tree = DecisionTreeClassifier(random_state=0, **params).fit(x_train, y_train)
    return [1 - float(tree.score(x_valid, y_valid)), float(tree.get_n_leaves())]


def network_seconds(params: Params) -> float:
    return float(params["layers"] * (1 + 64 / params["batch"]) * (1.3 if params["activation"] == "gelu" else 1))


TREE = [
    choice("criterion", ["gini", "entropy"]),
    integer("max_depth", 1, 16),
    integer("min_samples_leaf", 1, 40, log=True),
    real("max_features", 0.05, 1),
    real("ccp_alpha", 1e-4, 0.3, log=True),
]

FRONTS = [
    Tradeoff("zdt1", unit_cube(6), lambda p: zdt(p, 0.5), [1.1, 3]),
    Tradeoff("zdt2", unit_cube(6), lambda p: zdt(p, 2), [1.1, 3]),
    Tradeoff("dtlz2-3", unit_cube(6), lambda p: dtlz2(p, 3), [1.5] * 3),
    Tradeoff("dtlz2-4", unit_cube(7), lambda p: dtlz2(p, 4), [1.5] * 4),
    Tradeoff("network", NETWORK, lambda p: [network_loss(p), network_seconds(p)], [0.5, 25]),
    Tradeoff("tree", TREE, tree_error_and_size, [0.9, 60]),
]


def small_tree(params: Params) -> list[float]:
    error, leaves = tree_error_and_size(params)
    return [error, leaves - 14]


CONSTRAINED = [
    Tradeoff("hartmann6", unit_cube(6), lambda p: [hartmann(vector(p)), float(np.sum(vector(p))) - 1.8], [3.4]),
    Tradeoff("ellipsoid5", unit_cube(5), lambda p: [ellipsoid(vector(p)), float(np.std(vector(p))) - 0.1], [5]),
    Tradeoff("network", NETWORK, lambda p: [network_loss(p), network_seconds(p) - 5], [25]),
    Tradeoff("tree", TREE, small_tree, [1]),
]
