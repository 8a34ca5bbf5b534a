"""How many epochs pruning saves on the way to the result of 100 unpruned trials."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from optimisers import Parzen, Task
from problems.functions import NETWORK, network_loss
from problems.problem import Problem
from problems.public import entries, public_problems, surrogate_losses
from settings import Settings
from space import Params
from table import print_table

from experiments.regret import Curve, geometric_mean, log_regret

EPOCHS = 52
BUDGET = 100 * EPOCHS
RULES: dict[str, dict[str, Any] | None] = {
    "none": None,
    "asha": {"algorithm": "asha"},
    "median": {"algorithm": "median"},
}

Training = Callable[[Params], Curve]


def network_curve(params: Params) -> Curve:
    """Deep networks and large batches start slowly, so early epochs mislead."""
    pace = 1 + 0.3 * params["layers"] + params["batch"] / 128
    epochs = np.arange(1, EPOCHS + 1)
    return np.asarray(network_loss(params) + np.exp(-epochs / pace) - np.exp(-EPOCHS / pace))


def public_curves(folder: Path) -> list[tuple[Problem, Training]]:
    def training(model: dict[str, Any]) -> Training:
        return lambda params: surrogate_losses(folder, model, [params | {"epoch": e + 1} for e in range(EPOCHS)])

    pairs = zip(public_problems(folder), entries(folder), strict=True)
    return [(problem, training(entry["model"])) for problem, entry in pairs if problem.name.startswith("lcbench")]


def best_by_epoch(task: Task, algorithm: str, train: Training, budget: int) -> Curve:
    """After each epoch spent, the best loss of a trial that ran to its end."""
    study, best = Parzen(task, algorithm), np.inf
    bests: list[float] = []
    while len(bests) < budget:
        number, params = study.ask()
        curve = train(params).tolist()
        if pruned_at := study.report(number, curve[:-1]):
            bests += [best] * pruned_at
        else:
            study.tell(number, [curve[-1]])
            bests += [best] * (EPOCHS - 1) + [best := min(best, curve[-1])]
    return np.array(bests[:budget])


def pruning(settings: Settings) -> None:
    built_in = [(Problem("functions/network7", NETWORK, network_loss, optimum=0), network_curve)]
    problems = public_curves(settings.data) if settings.data else built_in
    marks = [BUDGET // 8, BUDGET // 4, BUDGET // 2, BUDGET]
    rows = []
    for name in settings.optimisers or ["parzen-tpe", "parzen-auto"]:
        target = 0.0
        for label, rule in RULES.items():
            runs = []
            for problem, train in problems:
                for seed in settings.seeds:
                    task = Task(problem.space, seed, options={"pruning": rule} if rule else {})
                    losses = best_by_epoch(task, name.removeprefix("parzen-"), train, BUDGET)
                    runs.append(log_regret(problem, losses, problem.optimum or 0))
            curve = geometric_mean(runs)
            target = target if rule else curve[-1]
            reached = np.flatnonzero(curve <= target)
            cells = [f"{curve[mark - 1]:.3f}" for mark in marks]
            rows.append([f"{name}, {label}", *cells, str(reached[0] + 1) if len(reached) else "-"])
    header = ["Regret after epochs", *map(str, marks), "To match"]
    print_table(f"Pruning on {len(problems)} problems, {len(settings.seeds)} seeds", header, rows)
