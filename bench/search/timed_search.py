"""Runs one optimiser on a model that is really trained, and notes what each trial cost."""

import statistics
from collections.abc import Callable
from dataclasses import asdict, dataclass
from importlib.metadata import version

from optimisers import Parzen, Task, create
from problems.trained import Score, TrainedProblem
from space import Params, point_at
from store import stored

MIDDLE_FIT = 10
"""The clock's seconds for a fit in the middle of the space. The machine's speed varies, so each search measures it."""
MOST_TRIALS = 400


@dataclass(frozen=True)
class Outcome:
    """A trial. One that lost a race has no losses."""

    params: Params
    seconds: float
    loss: float | None
    held_out: float | None


@dataclass(frozen=True)
class Scoring:
    """How a trial is scored: by the mean of several runs, which may be raced."""

    name: str
    runs: int
    score: Callable[[TrainedProblem, Params, int, int], Score]
    """Takes the problem, the parameters, the run's index, and a seed that no other run has."""


@dataclass(frozen=True)
class Entry:
    optimiser: str
    scoring: Scoring
    trials: int = MOST_TRIALS
    seconds: float = float("inf")
    """When the search is cut off."""
    timeout: int | None = None
    """The time that the optimiser is told that it has."""
    is_raced: bool = False


def _search(entry: Entry, problem: TrainedProblem, seed: int) -> list[Outcome]:
    middle = point_at(problem.space, [0.5] * len(problem.space))
    speed = MIDDLE_FIT / statistics.median(problem.score(middle).seconds for _ in range(5))
    options = {"pruning": {"algorithm": "race"}} if entry.is_raced else {}
    optimiser = create(entry.optimiser, Task(problem.space, seed, timeout=entry.timeout, options=options))
    runs = entry.scoring.runs
    outcomes: list[Outcome] = []
    while len(outcomes) < entry.trials and sum(each.seconds for each in outcomes) < entry.seconds:
        handle, params = optimiser.ask()
        scores: list[Score] = []
        for run in range(runs):
            scores.append(entry.scoring.score(problem, params, run, (seed * MOST_TRIALS + len(outcomes)) * runs + run))
            seconds = speed * sum(each.seconds for each in scores)
            if (
                isinstance(optimiser, Parzen)
                and entry.is_raced
                and optimiser.report(handle, run + 1, scores[-1].loss, seconds)
            ):
                outcomes.append(Outcome(params, seconds, None, None))
                break
        else:
            loss = statistics.fmean(each.loss for each in scores)
            optimiser.tell(handle, [loss], seconds)
            outcomes.append(Outcome(params, seconds, loss, statistics.fmean(each.held_out for each in scores)))
    return outcomes


def timed_search(entry: Entry, problem: TrainedProblem, seed: int) -> list[Outcome]:
    """The trials of one search. A peer's are kept for the next time."""
    if entry.optimiser.startswith("parzen-"):
        return _search(entry, problem, seed)
    versions = [version(each) for each in ("optuna", "flaml", "lightgbm", "xgboost-cpu", "scikit-learn")]
    key = [
        entry.optimiser,
        entry.scoring.name,
        entry.trials,
        entry.timeout,
        problem.name,
        problem.space,
        seed,
        versions,
    ]
    return [Outcome(**each) for each in stored(key, lambda: [*map(asdict, _search(entry, problem, seed))])]
