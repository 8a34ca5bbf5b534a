"""What a job takes from one of Optuna's samplers."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from optuna.samplers import BaseSampler
from optuna.trial import FrozenTrial

SEEDS = 2**31
MOST_STARTUP_TRIALS = 10_000
POPULATION_SIZES = range(4, 1001)
ALGORITHMS = {
    "TPESampler": "auto",
    "GPSampler": "auto",
    "NSGAIISampler": "auto",
    "NSGAIIISampler": "auto",
    "CmaEsSampler": "cmaes",
    "QMCSampler": "sobol",
    "RandomSampler": "random",
    # The caller hands out a grid's points, so what the job plans is never used.
    "GridSampler": "random",
}
STARTING_POINTS = {"x0": "study.enqueue_trial(x0)", "source_trials": "study.add_trials(source_trials)"}
"""The settings of `CmaEsSampler` that say where to start, each with the call that tells Parzen's search the same."""


@dataclass(frozen=True)
class Sampling:
    algorithm: str = "auto"
    options: dict[str, int] = field(default_factory=dict)
    """The spec's `algorithmOptions`."""
    seed: int | None = None
    constraints_func: Callable[[FrozenTrial], Sequence[float]] | None = None
    fixed: dict[str, Any] = field(default_factory=dict)
    """The values of a `PartialFixedSampler`."""
    grid: Any = None
    """The `GridSampler`, if it is one."""
    warning: str | None = None

    def fields(self) -> dict[str, Any]:
        return {"algorithm": self.algorithm, **({"algorithmOptions": self.options} if self.options else {})}


def optunas_class(value: object) -> str | None:
    """The name of a value's class, if that is one of Optuna's own, and not a subclass or another library's."""
    return type(value).__name__ if type(value).__module__.startswith("optuna.") else None


def _seed_of(sampler: Any) -> int | None:
    """Most samplers keep only a generator. The first word of its state is its seed, until it has drawn a number."""
    if hasattr(sampler, "_seed"):
        return int(sampler._seed) % SEEDS
    generator = (getattr(sampler, "_cma_rng", None) or sampler._rng)._rng
    return None if generator is None else int(generator.get_state()[1][0]) % SEEDS


def sampling_of(sampler: Any) -> Sampling:
    """Raises TypeError for a sampler that has no counterpart."""
    if type(sampler).__module__ == "parzen.optuna":
        sampling: Sampling = sampler._sampling
        return sampling
    if not isinstance(sampler, BaseSampler):
        raise TypeError(f"sampler must be a sampler such as optuna.samplers.TPESampler(), got {sampler!r:.80}")
    return _translated(sampler)


def _translated(sampler: Any) -> Sampling:
    kind = optunas_class(sampler)
    if kind == "PartialFixedSampler":
        base = sampling_of(sampler._base_sampler)
        return replace(base, fixed={**base.fixed, **sampler._fixed_params})
    if kind == "BruteForceSampler":
        raise TypeError(
            "sampler: a job that learns its space cannot tell when it has tried every point, as BruteForceSampler "
            "must. List the points in a GridSampler, or use optuna.create_study."
        )
    if kind not in ALGORITHMS:
        raise TypeError(
            f"sampler: {type(sampler).__name__} is not one of Optuna's own samplers, and its code cannot run in "
            "Parzen's search. Leave it out, or use optuna.create_study to keep it."
        )
    algorithm = ALGORITHMS[kind]
    options = {}
    if algorithm == "auto" and hasattr(sampler, "_n_startup_trials"):
        options["startupTrials"] = min(int(sampler._n_startup_trials), MOST_STARTUP_TRIALS)
    population = getattr(sampler, "_popsize", None) or getattr(sampler, "_initial_popsize", None)
    if population in POPULATION_SIZES:
        options["populationSize"] = int(population or 0)
    constraints_func = getattr(sampler, "_constraints_func", None)
    grid = sampler if kind == "GridSampler" else None
    unused = [
        f"Parzen's search does not read the sampler's {name}: call {remedy} in its place."
        for name, remedy in STARTING_POINTS.items()
        if getattr(sampler, f"_{name}", None)
    ]
    return Sampling(
        algorithm, options, _seed_of(sampler), constraints_func, grid=grid, warning=" ".join(unused) or None
    )
