"""Lets a new job go on from trials that it did not run, such as those of a pickle."""

import functools
import hashlib
import json
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import parzen_trial
from parzen._space.hyperopt_space import HyperoptSpace
from parzen._space.space import Values

MOST_ENTRIES = 1000
"""The engine's limit on each of `initialTrials` and `steering.add`."""
ENTRY_BYTES = 96 * 1024
"""What the space and those two lists may take together, of the 128 KiB of a spec."""


@dataclass
class EarlierTrial:
    values: Values
    loss: float | None
    """None for a trial that gave no finite loss."""


def json_bytes(value: Any) -> int:
    return len(json.dumps(value, separators=(",", ":")))


def fitting(entries: list[Any], room: int) -> list[Any]:
    """As many entries from the start of the list as a spec takes in this many bytes."""
    for count, entry in enumerate(entries[:MOST_ENTRIES]):
        room -= json_bytes(entry) + 1
        if room < 0:
            return entries[:count]
    return entries[:MOST_ENTRIES]


def added_results(earlier: list[EarlierTrial], space: HyperoptSpace, room: int) -> list[dict[str, Any]]:
    """The entries of `steering.add` that tell the search of earlier results.

    If not all fit, half are the best results, and the other half are spread evenly over the ranks of the rest. The
    search needs the poor results too, to know where not to look.
    """
    entries: list[dict[str, Any]] = [
        {"params": trial.values, "metrics": {"loss": trial.loss}}
        for trial in earlier
        if trial.loss is not None and space.contains(trial.values)
    ]
    if len(fitting(entries, room)) == len(entries):
        return entries
    count = max(0, min(MOST_ENTRIES, room // (max(map(json_bytes, entries)) + 1)))
    ranked = sorted(range(len(entries)), key=lambda index: entries[index]["metrics"]["loss"])
    best, rest = ranked[: count // 2], ranked[count // 2 :]
    wanted = count - len(best)
    spread = [rest[math.floor((place + 0.5) * len(rest) / wanted)] for place in range(wanted)]
    return [entries[index] for index in sorted([*best, *spread])]


def point_key(values: Values) -> bytes:
    return hashlib.blake2b(parzen_trial.value_key(values).encode(), digest_size=12).digest()


def without_repeats(objective: Callable[[Any], Any], losses: Mapping[bytes, float | None]) -> Callable[[Any], Any]:
    """Answers with the earlier outcome, and does not call the objective, at each point that has a key in `losses`.

    The engine suggests no point that it knows of. But it can be told only of results, and only of so many.
    """

    def objective_at_new_points(point: Any) -> Any:
        key = point_key(parzen_trial.params())
        if key not in losses:
            return objective(point)
        if losses[key] is None:
            return {"status": "fail", "error": "this point gave no finite loss in an earlier job, and is not run again"}
        return losses[key]

    return functools.update_wrapper(objective_at_new_points, objective, assigned=(), updated=())
