"""SciPy's distributions as parameters."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from parzen._space.parameters import Float, Int

TAIL = 1e-6


@dataclass(frozen=True)
class Transformed:
    """A parameter whose value is worked out from a number that is searched in its place."""

    searched: Float | Int
    suffix: str
    to_value: Callable[[Any], Any]
    from_value: Callable[[Any], Any] | None


def _arguments(frozen: Any) -> dict[str, Any]:
    names = [*(frozen.dist.shapes or "").replace(",", " ").split(), "loc", "scale"]
    return {"loc": 0, "scale": 1, **dict(zip(names, frozen.args, strict=False)), **frozen.kwds}


def from_distribution(frozen: Any) -> Float | Int | Transformed:
    """Takes anything with `rvs`, as scikit-learn does. A kind with no counterpart is searched by its quantile."""
    kind = getattr(getattr(frozen, "dist", None), "name", None)
    if kind is None:
        return Transformed(Int(0, 2**31 - 1), ".seed", lambda seed: frozen.rvs(random_state=seed), None)
    (low, high), given = map(float, frozen.support()), _arguments(frozen)
    if math.isnan(low):
        raise ValueError(f"SciPy finds the arguments of this {kind} invalid")
    if kind == "uniform" or (kind in ("loguniform", "reciprocal") and given["loc"] == 0):
        return Float(low, high, log=kind != "uniform")
    if kind == "randint":
        return Int(low, high)
    if kind in ("norm", "truncnorm"):
        bounds = [bound if math.isfinite(bound) else None for bound in (low, high)]
        return Float(bounds[0], bounds[1], mean=given["loc"], stddev=given["scale"])
    if kind == "lognorm" and given["loc"] == 0:
        return Float(log=True, mean=given["scale"], stddev=given["s"])
    cast: Callable[[Any], Any] = int if hasattr(frozen.dist, "pmf") else float
    return Transformed(
        Float(TAIL, 1 - TAIL),
        ".quantile",
        lambda quantile: cast(frozen.ppf(quantile)),
        lambda value: min(max(float(frozen.cdf(value)), TAIL), 1 - TAIL),
    )
