"""Standard test functions on the unit cube. No optimum lies at the centre, where Parzen starts."""

from collections.abc import Callable
from dataclasses import replace
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray
from space import Params, choice, integer, real, unit_cube

from problems.problem import Problem

Vector: TypeAlias = NDArray[np.float64]

HARTMANN_HEIGHTS = np.array([1, 1.2, 3, 3.2])
HARTMANN_WIDTHS = np.array(
    [[10, 3, 17, 3.5, 1.7, 8], [0.05, 10, 17, 0.1, 8, 14], [3, 3.5, 1.7, 10, 17, 8], [17, 8, 0.05, 10, 0.1, 14]]
)
HARTMANN_CENTRES = 1e-4 * np.array(
    [
        [1312, 1696, 5569, 124, 8283, 5886],
        [2329, 4135, 8307, 3736, 1004, 9991],
        [2348, 1451, 3522, 2883, 3047, 6650],
        [4047, 8828, 8732, 5743, 1091, 381],
    ]
)


def off_centre(x: Vector) -> Vector:
    """The offset from an optimum whose coordinates lie between 0.1 and 0.9."""
    return x - (0.1 + 0.8 * ((np.arange(1, len(x) + 1) * 0.618034 + 0.2) % 1))


def branin(x: Vector) -> float:
    a, b = 15 * x[0] - 5, 15 * x[1]
    ridge = b - 5.1 * a**2 / (4 * np.pi**2) + 5 * a / np.pi - 6
    return float(ridge**2 + 10 * (1 - 1 / (8 * np.pi)) * np.cos(a) + 10 - 0.397887)


def hartmann(x: Vector) -> float:
    return float(3.32237 - HARTMANN_HEIGHTS @ np.exp(-(HARTMANN_WIDTHS * (x - HARTMANN_CENTRES) ** 2).sum(axis=1)))


def rosenbrock(x: Vector) -> float:
    z = 1 + 4 * off_centre(x)
    return float(np.sum(100 * (z[1:] - z[:-1] ** 2) ** 2 + (1 - z[:-1]) ** 2))


def ackley(x: Vector) -> float:
    z = 30 * off_centre(x)
    return float(20 + np.e - 20 * np.exp(-0.2 * np.sqrt(np.mean(z**2))) - np.exp(np.mean(np.cos(2 * np.pi * z))))


def rastrigin(x: Vector) -> float:
    z = 8 * off_centre(x)
    return float(np.sum(z**2 + 10 - 10 * np.cos(2 * np.pi * z)))


def ellipsoid(x: Vector) -> float:
    """Schwefel's problem 1.2, whose axes do not follow the parameters."""
    return float(np.sum(np.cumsum(off_centre(x)) ** 2))


def slopes(x: Vector) -> float:
    """Half of the parameters are best at an end of their range."""
    return float(np.sum(off_centre(x)[::2] ** 2) + 0.3 * np.sum((1 - x[1::2]) ** 1.5))


def cliffs(x: Vector) -> float:
    """Like a learning rate: gentle on one side of the optimum, and steep on the other."""
    z = 5 * off_centre(x[::-1])
    return float(np.sum(np.exp(z) - z - 1))


def on_cube(name: str, function: Callable[[Vector], float], count: int, among: int | None = None) -> Problem:
    """A function of `count` parameters as a problem. With `among`, the space has that many, and the rest do nothing."""
    stride = (among or count) // count
    names = [f"x{i * stride}" for i in range(count)]
    return Problem(
        name, unit_cube(among or count), lambda p: function(np.array([p[n] for n in names], float)), optimum=0
    )


def network_loss(p: Params) -> float:
    """A made-up training run: the best learning rate depends on the optimiser and the batch, and too much diverges."""
    ideal = {"sgd": -1.2, "adam": -3.1, "rmsprop": -3.4}[p["optimizer"]] + 0.15 * np.log2(p["batch"] / 32)
    excess = np.log10(p["lr"]) - ideal
    loss = 0.08 * excess**2 + 0.01 * np.log2(p["batch"] / 32) ** 2 + 0.01 * (p["layers"] - 6) ** 2
    loss += {"relu": 0.02, "gelu": 0, "tanh": 0.09}[p["activation"]] + 0.6 * (p["dropout"] - 0.15) ** 2
    loss += 0.5 * (p["momentum"] - 0.9) ** 2 if p["optimizer"] == "sgd" else 0.03
    return float(loss + (20 if excess > 1 else 0))


NETWORK = [
    choice("optimizer", ["adam", "sgd", "rmsprop"]),
    real("lr", 1e-5, 1, log=True),
    real("momentum", 0, 0.99, when={"optimizer": ["sgd"]}),
    choice("batch", [16, 32, 64, 128, 256, 512]),
    integer("layers", 1, 8),
    choice("activation", ["relu", "tanh", "gelu"]),
    real("dropout", 0, 0.8),
]

FUNCTIONS = [
    on_cube("functions/branin2", branin, 2),
    on_cube("functions/hartmann6", hartmann, 6),
    on_cube("functions/rosenbrock4", rosenbrock, 4),
    on_cube("functions/ackley6", ackley, 6),
    Problem("functions/network7", NETWORK, network_loss, optimum=0),
]

NOISY = [
    replace(on_cube("noisy/hartmann6", hartmann, 6), noise=0.15),
    replace(on_cube("noisy/ellipsoid5", ellipsoid, 5), noise=0.5),
    Problem("noisy/network7", NETWORK, network_loss, optimum=0, noise=0.5),
]

SPARSE = [
    on_cube("5-of-30/ellipsoid", ellipsoid, 5, among=30),
    on_cube("5-of-30/ackley", ackley, 5, among=30),
    on_cube("5-of-30/rosenbrock", rosenbrock, 5, among=30),
]

# These problems played no part in choosing the defaults, and must not in future.
UNSEEN = [
    replace(on_cube("noisy/branin2", branin, 2), noise=1),
    replace(on_cube("noisy/slopes6", slopes, 6), noise=0.3),
    replace(on_cube("noisy/cliffs8", cliffs, 8), noise=0.3),
    on_cube("sparse/branin-2-of-16", branin, 2, among=16),
    on_cube("sparse/hartmann-6-of-24", hartmann, 6, among=24),
    on_cube("sparse/slopes-4-of-40", slopes, 4, among=40),
]

LONG = [
    on_cube("long/hartmann6", hartmann, 6),
    on_cube("long/rosenbrock10", rosenbrock, 10),
    on_cube("long/ackley10", ackley, 10),
    on_cube("long/rastrigin6", rastrigin, 6),
    replace(on_cube("long/noisy-ellipsoid8", ellipsoid, 8), noise=0.2),
]
