"""How many epochs pruning saves on the way to the result of unpruned trials."""

from collections import deque
from collections.abc import Iterator
from importlib.metadata import version
from typing import Any

import numpy as np
import optuna
from optimisers import Optuna, Parzen, Task
from problems.curves import EPOCHS, TRAINED, CurveProblem, public_curves
from settings import Settings
from store import stored
from table import print_table

from experiments.regret import Curve, geometric_mean, log_regret

# The epochs after which searches are compared. On models that are really trained, they end at the third.
MARKS = [round(trials * EPOCHS) for trials in (12.5, 25, 50, 100)]
# The pruning rules to compare, for each family of optimisers. The first rule sets the result to match.
RULES = {"optuna": ["none", "hyperband"], "parzen": ["none", "asha", "median", "auto"]}


def create(name: str, rule: str, task: Task) -> Optuna | Parzen:
    if name.startswith("parzen-"):
        options = {} if rule == "none" else {"pruning": {"algorithm": rule}}
        return Parzen(Task(task.space, task.seed, options=options), name.removeprefix("parzen-"))
    pruner = optuna.pruners.NopPruner() if rule == "none" else optuna.pruners.HyperbandPruner(max_resource=EPOCHS)
    return Optuna(task, {"optuna-tpe": "TPESampler", "optuna-gp": "GPSampler"}[name], pruner)


def best_by_epoch(
    study: Optuna | Parzen, problem: CurveProblem, budget: int, parallelism: int, reports: bool
) -> list[float]:
    """After each epoch spent, the best loss of a trial that ran to its end. The running trials take turns."""
    running: deque[tuple[Any, Iterator[tuple[int, float]]]] = deque()
    bests, best = [], np.inf
    for _ in range(budget):
        while len(running) < parallelism:
            handle, params = study.ask()
            running.append((handle, enumerate(problem.train(params), 1)))
        handle, curve = running.popleft()
        step, loss = next(curve)
        if step == EPOCHS:
            study.tell(handle, [loss])
            best = min(best, loss)
        elif not (reports and study.report(handle, step, loss)):
            running.append((handle, curve))
        bests.append(best)
    return bests


def run(name: str, rule: str, problem: CurveProblem, seed: int, budget: int, parallelism: int) -> list[float]:
    """The best loss after each epoch, for one optimiser and rule. A peer's run is cached on disk."""
    task = Task(problem.problem.space, seed)

    def compute() -> list[float]:
        return best_by_epoch(create(name, rule, task), problem, budget, parallelism, reports=rule != "none")

    key = [name, rule, version("optuna"), problem.problem.name, task.space, seed, budget, parallelism]
    return compute() if name.startswith("parzen-") else stored(key, compute)


def pruning(settings: Settings) -> None:
    problems, marks = (public_curves(settings.data), MARKS) if settings.data else (TRAINED, MARKS[:3])
    names = settings.optimisers or ["optuna-tpe", "parzen-tpe", "parzen-auto"]
    logs: dict[tuple[str, str], list[Curve]] = {(name, rule): [] for name in names for rule in RULES[name[:6]]}
    for each in problems:
        runs = {
            (name, rule): [
                run(name, rule, each, seed, marks[-1], settings.parallelism) for seed in settings.seeds_of(name)
            ]
            for name, rule in logs
        }
        optimum = each.problem.optimum or min(np.min(losses) for losses in runs.values())
        for key, losses in runs.items():
            logs[key] += list(log_regret(each.problem, np.array(losses), optimum))
    rows = []
    for name, rule in logs:
        curve, unpruned = geometric_mean(logs[name, rule]), geometric_mean(logs[name, "none"])
        reached = [np.flatnonzero(curve <= unpruned[mark - 1]) for mark in marks[1:]]
        matches = [str(epochs[0] + 1) if len(epochs) else "-" for epochs in reached]
        rows.append([f"{name}, {rule}", *(f"{curve[mark - 1]:.3f}" for mark in marks), *matches])
    header = ["Regret after epochs", *map(str, marks), *(f"To match {mark // EPOCHS}" for mark in marks[1:])]
    print_table(f"Pruning on {len(problems)} problems, {len(settings.seeds)} seeds", header, rows)
