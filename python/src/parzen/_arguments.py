"""Checks the arguments of `tune` and `Study`, and gives them the form of a manifest's fields, in snake case."""

import inspect
from collections.abc import Callable, Mapping
from typing import Any

from parzen._results.result import Result
from parzen._run.manifest import pod_fields
from parzen._run.names import stored_name
from parzen._space.dict_space import DictSpace
from parzen._space.hyperopt_space import HyperoptSpace, holds_hyperopt

TRIAL_KEYS = ("timeout", "retries", "reuse", "env", "resources", "metric_patterns", "step_pattern")


def space_of(space: Any) -> DictSpace | HyperoptSpace:
    if holds_hyperopt(space):
        return HyperoptSpace(space)
    if not isinstance(space, Mapping):
        raise TypeError(f"space must be a dict such as {{'x': parzen.Float(0, 1)}}, got {space!r:.80}")
    return DictSpace(space)


def check_objective(objective: Any) -> None:
    _check_function("objective", objective, ["the dict of parameters"])


def callbacks_of(given: Any) -> list[Callable[..., object]]:
    if given is not None and not isinstance(given, (list, tuple)):
        raise TypeError(f"callbacks must be a list of functions, got {given!r:.80}")
    for index, callback in enumerate(given or []):
        _check_function(f"callbacks[{index}]", callback, ["the result", "the trial"])
    return list(given or [])


def _check_function(argument: str, function: Any, takes: list[str]) -> None:
    if not callable(function) or inspect.iscoroutinefunction(function):
        raise TypeError(f"{argument} must be an ordinary function, got {function!r:.80}")
    try:
        signature = inspect.signature(function, follow_wrapped=False)
    except ValueError:  # Some built-in functions have none.
        return
    try:
        signature.bind(*takes)
    except TypeError:
        count = "one argument" if len(takes) == 1 else "two arguments"
        raise TypeError(f"{argument} must take {count}, {' and '.join(takes)}, but takes {signature}") from None


def aims_of(metric: Any, direction: Any, objectives: Any) -> list[dict[str, Any]]:
    """The field `objectives`."""
    if objectives is not None and (metric or direction):
        raise TypeError("give either objectives, or metric and direction")
    if direction not in (None, "minimize", "maximize"):
        raise ValueError(f"direction must be 'minimize' or 'maximize', got {direction!r}")
    return _dicts("objectives", objectives) or [{"metric": metric, "direction": direction}]


def search_fields(constraints: Any, space_constraints: Any, warm_start: Any) -> dict[str, Any]:
    return {
        "constraints": _dicts("constraints", constraints),
        "space_constraints": _expressions(space_constraints),
        "warm_start": _warm_start(warm_start),
    }


def initial_trials_of(space: DictSpace | HyperoptSpace, given: Any) -> list[dict[str, Any]] | None:
    """Takes the manifest's form, `{"params": {...}}`, too. A stored job decides the labels, so follow that first."""
    names = [parameter["name"].partition(".")[0] for parameter in space.parameters]
    trials = []
    for index, point in enumerate(_dicts("initial_trials", given) or []):
        params = point["params"] if list(point) == ["params"] and "params" not in names else point
        try:
            trials.append({"params": space.encode_initial(params)})
        except ValueError as error:
            raise ValueError(f"initial_trials[{index}]: {error}") from None
    return trials or None


def trial_fields(given: Any) -> dict[str, Any]:
    if given is not None and not isinstance(given, Mapping):
        raise TypeError(f"trial must be a dict such as {{'timeout': 60}}, got {given!r:.80}")
    fields = dict(given or {})
    for key in fields.keys() - set(TRIAL_KEYS):
        raise TypeError(f"trial has no key {key!r}; its keys are {', '.join(TRIAL_KEYS)}")
    return pod_fields(fields)


def _dicts(argument: str, given: Any) -> list[dict[str, Any]] | None:
    if given is None:
        return None
    if not isinstance(given, (list, tuple)) or not all(isinstance(each, Mapping) for each in given):
        raise TypeError(f"{argument} must be a list of dicts, got {given!r:.80}")
    return [dict(each) for each in given]


def _expressions(given: Any) -> list[str] | None:
    if given is None:
        return None
    if not isinstance(given, (list, tuple)) or not all(isinstance(each, str) for each in given):
        raise TypeError(f"space_constraints must be a list of texts such as ['a + b <= 1.0'], got {given!r:.80}")
    return list(given) or None


def _warm_start(given: Any) -> list[Any] | None:
    def entry_of(job: Any) -> Any:
        entry = job if isinstance(job, Mapping) else {"name": job.name if isinstance(job, Result) else job}
        return {**entry, "name": stored_name(entry["name"])} if isinstance(entry.get("name"), str) else entry

    return None if given is None else [*map(entry_of, given if isinstance(given, (list, tuple)) else [given])]
