"""Several objectives, scored by hypervolume, and constraints, scored by the best feasible loss."""

from collections.abc import Callable

import numpy as np
from optimisers import Task
from problems.tradeoffs import CONSTRAINED, FRONTS, Tradeoff
from search import search_once
from settings import Settings
from space import Params
from table import print_table

TRIALS = 100
OPTIMISERS = ["random", "optuna-tpe", "parzen-tpe", "parzen-auto"]


def hypervolume(points: list[list[float]], reference: list[float]) -> float:
    """The exact hypervolume, summed in slices along the last objective."""
    inside = sorted((p for p in points if all(x < r for x, r in zip(p, reference, strict=True))), key=lambda p: p[-1])
    if not inside or len(reference) == 1:
        return reference[0] - inside[0][0] if inside else 0
    volume = area = 0.0
    front: list[list[float]] = []
    for point, top in zip(inside, [*(p[-1] for p in inside[1:]), reference[-1]], strict=True):
        if not any(all(a <= b for a, b in zip(other, point[:-1], strict=True)) for other in front):
            front.append(point[:-1])
            area = hypervolume(front, reference[:-1])
        volume += area * (top - point[-1])
    return volume


def run(name: str, problem: Tradeoff, seed: int, parallelism: int) -> list[list[float]]:
    def evaluate(params: Params) -> tuple[list[float], list[float]]:
        values = problem.values(params)
        return values, values

    count = len(problem.reference)
    task = Task(problem.space, seed, objectives=count, constrained=count == 1)
    return search_once(name, f"{count} objectives/{problem.name}", task, evaluate, TRIALS, parallelism)


def compare(
    title: str, problems: list[Tradeoff], score: Callable[[list[list[float]], list[float]], float], settings: Settings
) -> None:
    problems = [problem for problem in problems if problem.name.startswith(settings.only)]
    rows = []
    for name in settings.optimisers or OPTIMISERS:
        scores = [
            [
                score(run(name, problem, seed, settings.parallelism), problem.reference)
                for seed in settings.seeds_of(name)
            ]
            for problem in problems
        ]
        rows.append([name, *(f"{np.mean(values):.3f}" for values in scores)])
    print_table(f"{title} after {TRIALS} trials", ["Optimiser", *(problem.name for problem in problems)], rows)


def objectives(settings: Settings) -> None:
    def share(points: list[list[float]], reference: list[float]) -> float:
        return hypervolume(points, reference) / float(np.prod(reference))

    compare("Mean hypervolume, as a share of the reference box,", FRONTS, share, settings)


def constraints(settings: Settings) -> None:
    def best_feasible(points: list[list[float]], reference: list[float]) -> float:
        return min((loss for loss, excess in points if excess <= 0), default=reference[0])

    compare("Mean best feasible loss", CONSTRAINED, best_feasible, settings)
