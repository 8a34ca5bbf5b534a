"""How often each optimiser still crashes late in a job, and how good its best result is."""

import numpy as np
from optimisers import Task
from problems.crashes import CRASHES, CrashProblem
from search import search_once
from settings import Settings
from space import Params
from table import print_table

from experiments.regret import BASELINE, LONG_FLOOR, OURS, Curve

TRIALS = 60


def losses_of(name: str, problem: CrashProblem, seed: int, parallelism: int) -> Curve:
    """The loss of each trial, which is infinite for a trial that failed."""
    rng = np.random.default_rng([seed, 1])

    def evaluate(params: Params) -> tuple[list[float], list[float]]:
        if problem.crashes(params) or rng.random() < problem.bad_luck:
            return [], [np.inf]
        return [problem.loss(params)], [problem.loss(params)]

    rules = {"spaceConstraints": problem.space_constraints} if problem.space_constraints else {}
    task = Task(problem.space, seed, options=rules)
    return np.ravel(search_once(name, f"crashes/{problem.name}", task, evaluate, TRIALS, parallelism))


def crashes(settings: Settings) -> None:
    problems = [problem for problem in CRASHES if problem.name.startswith(settings.only)]
    shares, bests = [], []
    for name in settings.optimisers or ["random", BASELINE, "optuna-gp", *OURS]:
        seeds = settings.seeds_of(name)
        runs = [np.array([losses_of(name, each, seed, settings.parallelism) for seed in seeds]) for each in problems]
        shares.append([name, *(f"{np.isinf(losses[:, TRIALS // 2 :]).mean():.0%}" for losses in runs), str(len(seeds))])
        means = [np.exp(np.log(losses.min(axis=1) + LONG_FLOOR).mean()) for losses in runs]
        bests.append([name, *(f"{mean:.3f}" for mean in means), str(len(seeds))])
    header = ["Optimiser", *(problem.name for problem in problems), "Seeds"]
    print_table(f"Failures in the second half of {TRIALS} trials", header, shares)
    print_table("Best loss", header, bests)
