"""Problems on which some trials fail. In most, the best point lies right beside the region that fails."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from space import Params, Space, choice, integer, real, unit_cube

from problems.functions import ellipsoid


@dataclass(frozen=True)
class CrashProblem:
    name: str
    space: Space
    # The least loss of a trial that does not crash is 0.
    loss: Callable[[Params], float]
    crashes: Callable[[Params], bool] = lambda _: False
    # The chance that a trial fails wherever it is.
    bad_luck: float = 0
    # If the crashes can be foreseen, Parzen is told so. The peers have no such setting, and must learn them.
    space_constraints: list[str] = field(default_factory=list)


def bowl(p: Params, first: int = 0) -> float:
    return ellipsoid(np.array([p[f"x{i}"] for i in range(first, 6)]))


def model_loss(p: Params) -> float:
    loss = {"small": 0.6, "base": 0.3, "large": 0}[p["model"]] + {"fp32": 0, "bf16": 0.05}[p["precision"]]
    return float(loss + {"full": 0, "flash": 0.02, "local": 0.15}[p["attention"]] + (p["x0"] - 0.3) ** 2 - 0.07)


def width_loss(p: Params) -> float:
    return float(np.log(p["hidden"] / 384) ** 2 + 0.1 * np.log(p["heads"] / 12) ** 2 + (p["x0"] - 0.3) ** 2)


MODELS = [
    choice("model", ["small", "base", "large"]),
    choice("precision", ["fp32", "bf16"]),
    choice("attention", ["full", "flash", "local"]),
    real("x0", 0, 1),
]
WIDTHS = [integer("hidden", 64, 512), choice("heads", [2, 3, 4, 6, 8, 12]), real("x0", 0, 1)]

CRASHES = [
    CrashProblem("border1", unit_cube(1), lambda p: 0.55 - p["x0"], lambda p: p["x0"] >= 0.55),
    CrashProblem("border6", unit_cube(6), lambda p: 0.55 - p["x0"] + bowl(p, 1), lambda p: p["x0"] >= 0.55),
    CrashProblem(
        "product6", unit_cube(6), lambda p: 0.3 - p["x0"] * p["x1"] + bowl(p, 2), lambda p: p["x0"] * p["x1"] >= 0.3
    ),
    CrashProblem(
        "choices",
        MODELS,
        model_loss,
        lambda p: p["model"] == "large" and (p["precision"] == "fp32" or p["attention"] == "full"),
    ),
    CrashProblem("random", unit_cube(6), bowl, bad_luck=0.2),
    CrashProblem(
        "ends",
        unit_cube(3),
        lambda p: p["x0"] + 1 - p["x1"] + (p["x2"] - 0.3) ** 2,
        lambda p: any(value in (0, 1) for value in p.values()),
    ),
    CrashProblem(
        "multiple",
        WIDTHS,
        width_loss,
        lambda p: p["hidden"] % p["heads"] != 0,
        space_constraints=["hidden % heads == 0"],
    ),
    CrashProblem(
        "sum",
        unit_cube(6),
        lambda p: 1 - p["x0"] - p["x1"] + (p["x0"] - 0.7) ** 2 + bowl(p, 2),
        lambda p: p["x0"] + p["x1"] > 1,
        space_constraints=["x0 + x1 <= 1.0"],
    ),
]
