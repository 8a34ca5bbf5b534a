"""What an earlier job is worth: a related one, the same with another space, and an unrelated one."""

from dataclasses import replace
from typing import Any

import numpy as np
from optimisers import Parzen, Task
from problems.functions import FUNCTIONS
from problems.problem import Problem
from problems.public import public_problems
from settings import Settings
from space import Parameter, Params, is_ordered, random_point, value_at
from table import print_table

from experiments.regret import best_losses, geometric_mean, log_regret

PAST_TRIALS = 50
MARKS = [5, 10, 20, 40]


def past_job(problem: Problem, seed: int) -> dict[str, Any]:
    study = Parzen(Task(problem.space, seed + 1000), "tpe")
    trials = []
    for _ in range(PAST_TRIALS):
        number, params = study.ask()
        loss = problem.loss(params)
        study.tell(number, [loss])
        trials.append({"number": number, "params": params, "state": "Succeeded", "metrics": {"loss": loss}})
    return {"space": problem.space, "trials": trials}


def narrowed(problem: Problem) -> Problem:
    """A problem with a smaller space.

    Ranges lose a tenth at each end, long lists their last value, and the last parameter is held at its middle.
    """

    def narrow(p: Parameter) -> Parameter:
        if p["type"] != "choice":
            return p | {"min": value_at(p, 0.1), "max": value_at(p, 0.9)}
        return p | {"values": p["values"][:-1]} if is_ordered(p) and len(p["values"]) > 4 else p

    *kept, last = problem.space
    held = {last["name"]: value_at(last, 0.5)}
    return replace(problem, space=[narrow(p) for p in kept], loss=lambda params: problem.loss(params | held))


def unrelated(problem: Problem, seed: int) -> Problem:
    """The same space, with a smooth loss whose optimum is a random point."""
    target = random_point(
        [{k: v for k, v in p.items() if k != "when"} for p in problem.space], np.random.default_rng(seed)
    )

    def gap(p: Parameter, a: Any, b: Any) -> float:
        if p["type"] == "choice":
            return float(abs(p["values"].index(a) - p["values"].index(b)) / len(p["values"]))
        scale = np.log if p.get("log") else float
        return float(abs(scale(a) - scale(b)) / (scale(p["max"]) - scale(p["min"])))

    def loss(params: Params) -> float:
        return float(np.mean([gap(p, params[n], target[n]) ** 2 for p in problem.space if (n := p["name"]) in params]))

    return replace(problem, loss=loss)


def shifted(problem: Problem) -> Problem:
    """The same function, moved by a twentieth of each linear range and in other units."""
    moves = {p["name"]: (p["max"] - p["min"]) / 20 for p in problem.space if p["type"] == "float" and not p.get("log")}
    return replace(
        problem, loss=lambda params: 7 * problem.loss({k: v + moves[k] if k in moves else v for k, v in params.items()})
    )


def related_pairs(settings: Settings) -> list[tuple[Problem, Problem]]:
    """Pairs of related problems: a function and its shifted copy, or in the public data, one model on two data sets."""
    if not settings.data:
        return [(problem, shifted(problem)) for problem in FUNCTIONS]
    problems = public_problems(settings.data)
    rings = [(p, [q for q in problems[i + 1 :] + problems[:i] if q.space == p.space]) for i, p in enumerate(problems)]
    return [(problem, others[0]) for problem, others in rings if others]


def warm_start(settings: Settings) -> None:
    pairs = [pair for pair in related_pairs(settings) if pair[0].name.startswith(settings.only)]
    rows = []
    for name in settings.optimisers or ["parzen-tpe", "parzen-auto"]:
        runs: dict[str, list[Any]] = {}
        for problem, related in pairs:
            for seed in settings.seeds:
                pasts = {
                    "cold": None,
                    "related": related,
                    "related, other space": narrowed(related),
                    "unrelated": unrelated(problem, seed),
                }
                for label, past in pasts.items():
                    task = Task(problem.space, seed, options={"warmStart": [past_job(past, seed)]} if past else {})
                    losses = best_losses(name, problem, task, MARKS[-1], settings.parallelism)
                    runs.setdefault(label, []).append(log_regret(problem, losses, problem.optimum or 0))
        for label, curves in runs.items():
            rows.append([f"{name}, {label}", *(f"{geometric_mean(curves)[mark - 1]:.3f}" for mark in MARKS)])
    title = f"Warm start from {PAST_TRIALS} trials, on {len(pairs)} problems, {len(settings.seeds)} seeds"
    print_table(title, ["Regret after", *map(str, MARKS)], rows)
