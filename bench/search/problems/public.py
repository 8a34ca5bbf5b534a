"""Tables and surrogates of real training runs, from a folder that holds problems.json and data/."""

import json
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import onnxruntime
from numpy.typing import NDArray
from space import Params, Space

from problems.problem import Problem


@cache
def network(path: Path) -> Any:
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = options.inter_op_num_threads = 1
    return onnxruntime.InferenceSession(str(path), options)


def surrogate_losses(folder: Path, model: dict[str, Any], points: list[Params]) -> NDArray[np.float64]:
    rows = [model["fixed"] | point for point in points]
    categories = [[column["codes"][row[column["name"]]] for column in model["categorical"]] for row in rows]
    numbers = [[row.get(name, 0) for name in model["numeric"]] for row in rows]
    inputs = {"x_cat": np.array(categories, np.int32), "x_cont": np.array(numbers, np.float32)}
    outputs = network(folder / "data" / model["file"]).run(None, inputs)[0]
    return -np.array(outputs[:, model["accuracyColumn"]], np.float64)


def loss_function(folder: Path, entry: dict[str, Any]) -> Callable[[Params], float]:
    if "model" in entry:
        return lambda params: float(surrogate_losses(folder, entry["model"], [params])[0])
    space: Space = entry["space"]
    table = np.fromfile(folder / "data" / entry["table"], "<f4").reshape([len(p["values"]) for p in space])
    return lambda params: float(table[tuple(p["values"].index(params[p["name"]]) for p in space)])


def entries(folder: Path) -> list[dict[str, Any]]:
    return list(json.loads((folder / "problems.json").read_text()))


def public_problems(folder: Path) -> list[Problem]:
    return [
        Problem(entry["name"], entry["space"], loss_function(folder, entry), entry["optimum"], entry["topPercentile"])
        for entry in entries(folder)
    ]


def recorded_peer(folder: Path, name: str, parallelism: int) -> dict[str, Any] | None:
    """A peer's mean log-regret curves and its number of seeds, if the folder holds them."""
    path = folder / "peers" / f"parallelism-{parallelism}" / f"{name}.json"
    return dict(json.loads(path.read_text())) if path.exists() else None
