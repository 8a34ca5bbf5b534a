"""Runs one optimiser on one task."""

from collections import deque
from collections.abc import Callable
from importlib.metadata import version

from optimisers import Task, create
from space import Params
from store import stored

Evaluate = Callable[[Params], tuple[list[float], list[float]]]


def search(name: str, task: Task, evaluate: Evaluate, trials: int, parallelism: int = 1) -> list[list[float]]:
    """Keeps `parallelism` trials in flight. `evaluate` gives the values to tell, and those to return for the trial."""
    optimiser = create(name, task)
    running = deque(optimiser.ask() for _ in range(min(parallelism, trials)))
    records: list[list[float]] = []
    while running:
        handle, params = running.popleft()
        told, record = evaluate(params)
        optimiser.tell(handle, told)
        records.append(record)
        if len(records) + len(running) < trials:
            running.append(optimiser.ask())
    return records


def search_once(
    name: str, problem: str, task: Task, evaluate: Evaluate, trials: int, parallelism: int
) -> list[list[float]]:
    """Like `search`, but a peer's run is kept for the next time."""
    if name.startswith("parzen-"):
        return search(name, task, evaluate, trials, parallelism)
    key = [name, version("optuna"), version("hyperopt"), problem, task.space, task.seed, trials, parallelism]
    return stored(key, lambda: search(name, task, evaluate, trials, parallelism))
