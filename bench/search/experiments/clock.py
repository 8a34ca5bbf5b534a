"""How much processor time each optimiser needs, on models that are really trained."""

import sys
from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from optimisers import FLAML
from problems.trained import FOLDS, TRAINED, UNSEEN, TrainedProblem
from settings import Settings
from table import print_table
from timed_search import Entry, Outcome, Scoring, timed_search

from experiments.regret import BASELINE, Curve

TRIALS = 50
"""The budget of every search is the time that the baseline takes for this many trials."""
SHARES = np.arange(1, 101) / 100
RANDOM_TRIALS = 100
FLOOR = 0.05
REPEATS = 4
TRUE_LOSS_SEEDS = range(10**8, 10**8 + 12)

ONCE = Scoring("once", 1, lambda problem, params, run, seed: problem.score(params))
BY_FOLDS = Scoring("folds", FOLDS, lambda problem, params, run, seed: problem.score(params, 0, problem.fold(run)))
NOISY = Scoring("noisy", 1, lambda problem, params, run, seed: problem.score(params, seed, problem.shuffled(seed)))

Runs = list[list[Outcome]]


class Scale:
    """Turns a loss into a log regret: 0 at the best loss seen, and 1 at what one random trial in twenty beats."""

    def __init__(self, random: list[Outcome], others: Runs, loss_of: Callable[[Outcome], float | None]) -> None:
        losses = np.array([loss_of(each) for each in random], dtype=float)
        self._loss_of = loss_of
        self._best = np.nanmin(np.array([loss_of(each) for run in [random, *others] for each in run], dtype=float))
        self._unit = np.quantile(losses, 0.05) - self._best
        self._typical = np.median(losses)

    def curve(self, run: list[Outcome], ends: Curve, marks: Curve) -> Curve:
        """At each mark, the regret of the trial that then looks best. A random trial's stands until one has ended."""
        seen = np.array([np.inf if each.loss is None else each.loss for each in run])
        winners = [self._loss_of(run[int(seen[: count + 1].argmin())]) for count in range(len(run))]
        losses = np.array([self._typical, *winners], dtype=float)[np.searchsorted(ends, marks + 1e-9, side="right")]
        return np.asarray(np.log((losses - self._best) / self._unit + FLOOR))

    def by_time(self, runs: Runs, budget: float) -> Curve:
        curves = [self.curve(run, np.cumsum([each.seconds for each in run]), SHARES * budget) for run in runs]
        return np.asarray(np.mean(curves, axis=0))

    def by_trials(self, runs: Runs) -> Curve:
        curves = [self.curve(run, np.arange(1.0, len(run) + 1), SHARES * TRIALS) for run in runs]
        return np.asarray(np.mean(curves, axis=0))


def chosen(problems: list[TrainedProblem], settings: Settings) -> list[TrainedProblem]:
    if found := [problem for problem in problems if problem.name.startswith(settings.only)]:
        return found
    raise SystemExit(f"--only: no problem's name starts with {settings.only}")


def budget_of(runs: Runs) -> float:
    return float(np.mean([sum(each.seconds for each in run) for run in runs]))


def to_match(curves: list[Curve], targets: list[float]) -> str:
    reached = np.flatnonzero(np.mean(curves, axis=0) <= np.mean(targets))
    return f"{SHARES[reached[0]]:.0%}" if len(reached) else "-"


def compare(problems: list[TrainedProblem], scoring: Scoring, entries: dict[str, Entry], settings: Settings) -> None:
    """An entry with a `timeout` gets the budget as that. The others run `TRIALS`, and are scored by trials too."""
    families = [problem.name.split("/")[0] for problem in problems]
    curves: dict[tuple[str, str], list[Curve]] = defaultdict(list)
    for problem in problems:
        print(problem.name, file=sys.stderr)
        runs = {BASELINE: [timed_search(Entry(BASELINE, scoring, TRIALS), problem, seed) for seed in settings.seeds]}
        budget = budget_of(runs[BASELINE])
        for name, entry in entries.items():
            fitted = replace(entry, timeout=int(budget), seconds=int(budget)) if entry.timeout else entry
            runs[name] = [timed_search(fitted, problem, seed) for seed in settings.seeds]
        random = timed_search(Entry("random", scoring, RANDOM_TRIALS), problem, 0)
        every = [run for each in runs.values() for run in each]
        scales = {
            "": Scale(random, every, lambda each: each.loss),
            "held": Scale(random, every, lambda each: each.held_out),
        }
        for name, each in runs.items():
            for rows, scale in scales.items():
                curves[name, f"{rows}time"].append(scale.by_time(each, budget))
                curves[name, f"{rows}trials"].append(scale.by_trials(each))

    def row(name: str) -> list[str]:
        targets, held_targets = ([each[-1] for each in curves[BASELINE, key]] for key in ("trials", "heldtrials"))
        by_time, by_trials = curves[name, "time"], curves[name, "trials"]
        is_timed = name in entries and entries[name].timeout
        regrets = np.exp([*np.mean(by_time, axis=0)[[24, 49, 99]], np.mean(curves[name, "heldtime"], axis=0)[-1]])
        groups = [[i for i, each in enumerate(families) if each == family] for family in dict.fromkeys(families)]
        return [
            name,
            *(f"{each:.3f}" for each in regrets),
            to_match(by_time, targets),
            to_match(curves[name, "heldtime"], held_targets),
            "" if is_timed else to_match(by_trials, targets),
            *(to_match([by_time[i] for i in group], [targets[i] for i in group]) for group in groups),
        ]

    header = [
        "Regret after",
        "25%",
        "50%",
        "100%",
        "Held out",
        "Time",
        "Time, held out",
        "Trials",
        *dict.fromkeys(families),
    ]
    title = f"{len(problems)} trained models, {len(settings.seeds)} seeds: regret, and the share to match {BASELINE}"
    print_table(title, header, [row(name) for name in [BASELINE, *entries]])


SINGLE = {
    FLAML: Entry(FLAML, ONCE, timeout=1),
    "parzen-auto": Entry("parzen-auto", ONCE, TRIALS),
    "parzen-auto, timeout": Entry("parzen-auto", ONCE, timeout=1),
}


def by_time(settings: Settings) -> None:
    compare(chosen(TRAINED, settings), ONCE, SINGLE, settings)


def by_time_unseen(settings: Settings) -> None:
    compare(chosen(UNSEEN, settings), ONCE, SINGLE, settings)


def folds(settings: Settings) -> None:
    whole = Entry("parzen-auto", BY_FOLDS, timeout=1)
    entries = {"parzen-auto, timeout": whole, "parzen-auto, timeout, raced": replace(whole, is_raced=True)}
    compare(chosen(UNSEEN, settings), BY_FOLDS, entries, settings)


def repeats(settings: Settings) -> None:
    """Each run has its own seed, for the model and the split. A winner's true loss is its mean on held-out rows."""
    repeated = replace(NOISY, runs=REPEATS)
    ways = {
        "one run": (NOISY, False),
        f"{REPEATS} repeats": (repeated, False),
        f"{REPEATS} repeats, raced": (repeated, True),
    }
    problems = chosen(UNSEEN, settings)
    excesses: dict[str, list[float]] = defaultdict(list)
    for problem in problems:
        print(problem.name, file=sys.stderr)
        budget = int(2 * budget_of([timed_search(Entry(BASELINE, ONCE, TRIALS), problem, 0)]))
        losses = {}
        for name, (scoring, is_raced) in ways.items():
            entry = Entry("parzen-auto", scoring, seconds=budget, timeout=budget, is_raced=is_raced)
            losses[name] = np.mean([true_loss(problem, timed_search(entry, problem, seed)) for seed in settings.seeds])
        for name, loss in losses.items():
            excesses[name].append(float(loss / losses["one run"] - 1))
    rows = [[name, *(f"{each:+.1%}" for each in [np.mean(values), *values])] for name, values in excesses.items()]
    title = f"The winner's true loss against that with one run, at equal time, {len(settings.seeds)} seeds"
    print_table(title, ["Each trial has", "Mean", *(problem.name for problem in problems)], rows)


def true_loss(problem: TrainedProblem, run: list[Outcome]) -> float:
    winner = min(run, key=lambda each: np.inf if each.loss is None else each.loss)
    return float(np.mean([NOISY.score(problem, winner.params, 0, seed).held_out for seed in TRUE_LOSS_SEEDS]))
