"""Tells a job of the study's trials that it has not run: those of earlier jobs, and those that were added or told."""

import json
from collections.abc import Sequence
from typing import Any

from optuna.trial import FrozenTrial, TrialState

from parzen._optuna.metrics import metrics_of
from parzen._optuna.plan import MOST_PARAMETERS
from parzen._optuna.ranges import engine_name, engine_params, range_of

MOST_ENTRIES = 1000
"""The engine's limit on `steering.add`."""
ENTRY_BYTES = 64 * 1024
SPACE_BYTES = 32 * 1024
"""What the entries and the space may each take, of the 128 KiB of a spec."""


def json_bytes(value: Any) -> int:
    return len(json.dumps(value, separators=(",", ":")))


def starting_space(declared: list[dict[str, Any]], trials: Sequence[FrozenTrial]) -> list[dict[str, Any]]:
    """The declared parameters, and then each other one of these trials, with the latest range that it had."""
    latest = {name: each for trial in trials for name, each in trial.distributions.items()}
    space = {each["name"]: each for each in declared}
    room = SPACE_BYTES - json_bytes(declared)
    for name, distribution in latest.items():
        parameter = {"name": engine_name(name), **range_of(distribution)}
        if parameter["name"] not in space and len(space) < MOST_PARAMETERS and json_bytes(parameter) < room:
            space[parameter["name"]] = parameter
            room -= json_bytes(parameter) + 1
    return list(space.values())


def result_entries(trials: Sequence[FrozenTrial], is_constrained: bool) -> list[dict[str, Any]]:
    """An entry of `steering.add` for each trial that has a finite result."""
    return [
        {"params": engine_params(trial.distributions, trial.params), "metrics": metrics}
        for trial in trials
        if trial.state == TrialState.COMPLETE
        and (metrics := metrics_of(trial.values, trial.system_attrs, is_constrained))
    ]


def fit(entries: list[dict[str, Any]]) -> bool:
    return len(entries) <= MOST_ENTRIES and json_bytes(entries) <= ENTRY_BYTES


def fitting(entries: list[dict[str, Any]], objectives: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """All the entries if a spec has room. Otherwise half are the best on each objective, and the others the latest."""
    if fit(entries):
        return entries
    count = min(MOST_ENTRIES, ENTRY_BYTES // (max(map(json_bytes, entries)) + 2))
    chosen: set[int] = set()
    for objective in objectives:
        values = [entry["metrics"][objective["metric"]] for entry in entries]
        ranked = sorted(range(len(entries)), key=values.__getitem__, reverse=objective["direction"] == "maximize")
        chosen.update(ranked[: count // 2 // len(objectives)])
    latest = [index for index in reversed(range(len(entries))) if index not in chosen]
    return [entries[index] for index in sorted([*chosen, *latest[: count - len(chosen)]])]
