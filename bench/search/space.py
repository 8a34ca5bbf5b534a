"""Search spaces in the TuningJob format."""

from collections.abc import Iterable
from typing import Any

import numpy as np

Parameter = dict[str, Any]
Space = list[Parameter]
Params = dict[str, Any]


def real(name: str, low: float, high: float, **rest: Any) -> Parameter:
    return {"name": name, "type": "float", "min": low, "max": high, **rest}


def integer(name: str, low: int, high: int, **rest: Any) -> Parameter:
    return {"name": name, "type": "int", "min": low, "max": high, **rest}


def choice(name: str, values: list[Any], **rest: Any) -> Parameter:
    return {"name": name, "type": "choice", "values": values, **rest}


def unit_cube(count: int) -> Space:
    return [real(f"x{i}", 0, 1) for i in range(count)]


def is_active(parameter: Parameter, params: Params) -> bool:
    return all(params.get(name) in values for name, values in parameter.get("when", {}).items())


def is_ordered(parameter: Parameter) -> bool:
    return not any(isinstance(value, str) for value in parameter["values"])


def value_at(parameter: Parameter, unit: float) -> Any:
    if parameter["type"] == "choice":
        return parameter["values"][int(unit * len(parameter["values"]))]
    margin = 0.5 if parameter["type"] == "int" else 0
    low, high = parameter["min"] - margin, parameter["max"] + margin
    value = low * (high / low) ** unit if parameter.get("log") else low + (high - low) * unit
    return min(max(round(value) if margin else value, parameter["min"]), parameter["max"])


def point_at(space: Space, units: Iterable[float]) -> Params:
    params: Params = {}
    for parameter, unit in zip(space, units, strict=True):
        if is_active(parameter, params):
            params[parameter["name"]] = value_at(parameter, float(unit))
    return params


def random_point(space: Space, rng: np.random.Generator) -> Params:
    return point_at(space, rng.random(len(space)))
