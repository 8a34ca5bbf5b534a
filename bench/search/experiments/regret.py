"""How close to the optimum each optimiser is after each trial."""

import sys
from collections.abc import Iterable
from dataclasses import replace
from typing import TypeAlias

import numpy as np
from chart import draw_chart
from numpy.typing import NDArray
from optimisers import LEARNED, PEERS, Task, call
from problems.branches import BRANCHES
from problems.functions import FUNCTIONS, LONG, NOISY, SPARSE, UNSEEN
from problems.models import MODELS
from problems.problem import Problem
from problems.public import public_problems, recorded_peer
from search import search_once
from settings import Settings
from space import Params
from table import print_table

Curve: TypeAlias = NDArray[np.float64]

BASELINE = "optuna-tpe"
OURS = ["parzen-tpe", "parzen-auto"]
# Added to every regret, so that one exact hit cannot decide a geometric mean.
FLOOR = 0.02
LONG_FLOOR = 0.001


def seen_and_true(name: str, problem: Problem, task: Task, trials: int, parallelism: int) -> Curve:
    """Two rows: the trials' losses with their noise, and without."""
    rng = np.random.default_rng([task.seed, 1])
    noise = problem.noise and problem.noise * (problem.top_percentile() - (problem.optimum or 0))

    def evaluate(params: Params) -> tuple[list[float], list[float]]:
        loss = problem.loss(params)
        seen = loss + noise * rng.normal()
        return [seen], [seen, loss]

    return np.array(search_once(name, problem.name, task, evaluate, trials, parallelism)).T


def best_losses(name: str, problem: Problem, task: Task, trials: int, parallelism: int) -> Curve:
    """After each trial, the true loss of the trial that looks best."""
    seen, true = seen_and_true(name, problem, task, trials, parallelism)
    return np.array([true[np.argmin(seen[: count + 1])] for count in range(trials)])


def log_regret(problem: Problem, losses: Curve, optimum: float, floor: float = FLOOR) -> Curve:
    """Regret is 0 at the optimum, and 1 at the loss that one random point in a hundred beats."""
    return np.log(np.maximum(0, (losses - optimum) / (problem.top_percentile() - optimum)) + floor)


def geometric_mean(log_curves: Iterable[Curve]) -> Curve:
    return np.asarray(np.exp(np.mean(list(log_curves), axis=0)))


def compare(problems: list[Problem], names: list[str], settings: Settings, trials: int, floor: float) -> None:
    problems = [problem for problem in problems if problem.name.startswith(settings.only)]
    if not problems:
        raise SystemExit(f"--only: no problem's name starts with {settings.only}")
    curves: dict[str, dict[str, Curve]] = {name: {} for name in names}
    seeds = {name: len(settings.seeds_of(name)) for name in names}
    recorded = {name: settings.data and recorded_peer(settings.data, name, settings.parallelism) for name in names}
    for problem in problems:
        print(problem.name, file=sys.stderr)
        runs: dict[str, list[Curve]] = {}
        for name in names:
            if (record := recorded[name]) and problem.name in record["curves"]:
                curves[name][problem.name], seeds[name] = np.array(record["curves"][problem.name]), record["seeds"]
            else:
                tasks = [Task(problem.space, seed) for seed in settings.seeds_of(name)]
                runs[name] = [best_losses(name, problem, task, trials, settings.parallelism) for task in tasks]
        for name, losses in runs.items():
            found = min(problem.top_percentile() - 1e-12, *(np.min(run) for run in runs.values()))
            optimum = found if problem.optimum is None else problem.optimum
            curves[name][problem.name] = log_regret(problem, np.array(losses), optimum, floor).mean(axis=0)
    report(curves, seeds, trials, settings)


def report(curves: dict[str, dict[str, Curve]], seeds: dict[str, int], trials: int, settings: Settings) -> None:
    overall = {name: geometric_mean(by_problem.values()) for name, by_problem in curves.items()}
    problems = list(next(iter(curves.values())))
    groups = list(dict.fromkeys(problem.split("/")[0] for problem in problems))
    groups = groups if len(groups) > 1 else problems
    target = overall[BASELINE][-1] if BASELINE in overall else 0
    marks = [trials // 4, trials // 2, trials]
    rows = []
    for name, curve in overall.items():
        reached = np.flatnonzero(curve <= target)
        parts = [geometric_mean(c for p, c in curves[name].items() if g in (p, p.split("/")[0])) for g in groups]
        row = [name, *(f"{curve[mark - 1]:.3f}" for mark in marks), str(reached[0] + 1) if len(reached) else "-"]
        rows.append([*row, *(f"{part[-1]:.3f}" for part in parts), str(seeds[name])])
    header = ["Regret after", *map(str, marks), "To match", *(group.split("/")[-1] for group in groups), "Seeds"]
    print_table(f"{len(problems)} problems at parallelism {settings.parallelism}", header, rows)
    if settings.chart:
        draw_chart(overall, BASELINE, f"{len(problems)} tuning problems", settings.chart)


def regret(settings: Settings) -> None:
    problems = public_problems(settings.data) if settings.data else FUNCTIONS + MODELS
    # Optuna's GP would take hours to fill a gap in the recorded peers.
    peers = [p for p in PEERS if not (p == "optuna-gp" and settings.parallelism > 1)]
    compare(problems, settings.optimisers or [*peers, *OURS], settings, 100, FLOOR)


def hard(settings: Settings) -> None:
    compare(NOISY + SPARSE, settings.optimisers or ["random", BASELINE, "optuna-gp", *OURS], settings, 100, FLOOR)


def hard_unseen(settings: Settings) -> None:
    compare(UNSEEN, settings.optimisers or ["random", BASELINE, "optuna-gp", *OURS], settings, 100, FLOOR)


def branches(settings: Settings) -> None:
    compare(BRANCHES, settings.optimisers or ["random", BASELINE, "parzen-auto", LEARNED], settings, 100, FLOOR)


def luck(settings: Settings) -> None:
    """How often a report names another trial than the one with the best value, and whether it is right to."""
    noisy, rows = [problem for problem in NOISY + UNSEEN if problem.noise], []
    for label, problems in {"noisy": noisy, "exact": [replace(problem, noise=0) for problem in noisy]}.items():
        pairs = []
        for problem in problems:
            for seed in settings.seeds:
                seen, true = seen_and_true("parzen-auto", problem, Task(problem.space, seed), 50, settings.parallelism)
                named = call(expectedBest=True)
                pairs.append(log_regret(problem, true[[seen.argmin(), seen.argmin() if named is None else named]], 0))
        lowest, expected = np.array(pairs).T
        shares = [f"{np.mean(each):.0%}" for each in (expected < lowest, expected > lowest)]
        rows.append([label, *shares, *(f"{np.exp(each.mean()):.3f}" for each in (lowest, expected))])
    header = ["Results", "Names a better trial", "Names a worse one", "Regret of the lowest", "Regret if heeded"]
    print_table("The trial that is expected to be best, after 50", header, rows)


def long(settings: Settings) -> None:
    compare(LONG, settings.optimisers or ["random", BASELINE, "parzen-cmaes", *OURS], settings, 500, LONG_FLOOR)
