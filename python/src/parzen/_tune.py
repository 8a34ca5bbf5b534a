import contextlib
import datetime
import inspect
import os
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Literal

from parzen._cluster.settings import Cluster, checked
from parzen._record.record import Record
from parzen._results.result import Result
from parzen._run.cluster_job import AttachedJob
from parzen._run.directions import warn_of_directions
from parzen._run.ending import concluded, explain_end
from parzen._run.find import follow_stored_job
from parzen._run.job import DEFAULT_STATE_DIR, RunOptions
from parzen._run.manifest import new_name, pod_fields
from parzen._run.session import Session
from parzen._run.start import run_job
from parzen._space.dict_space import DictSpace
from parzen._space.hyperopt_space import HyperoptSpace, holds_hyperopt

TRIAL_KEYS = ("timeout", "retries", "reuse", "env", "resources", "metric_patterns", "step_pattern")

Fields = Mapping[str, Any]


def tune(
    objective: Callable[[Any], Any],
    space: Any,
    *,
    max_trials: int | None = None,
    timeout: float | str | datetime.timedelta | None = None,
    parallelism: int = 1,
    seed: int | None = None,
    metric: str | None = None,
    direction: Literal["minimize", "maximize"] | None = None,
    objectives: Sequence[Fields] | None = None,
    constraints: Sequence[Fields] | None = None,
    space_constraints: Sequence[str] | None = None,
    algorithm: Literal["auto", "tpe", "cmaes", "sobol", "random", "grid"] = "auto",
    algorithm_options: Fields | None = None,
    pruning: bool | Literal["auto", "asha", "median"] | Fields | None = None,
    initial_trials: Sequence[Fields] | None = None,
    warm_start: Sequence[str | Result] | None = None,
    patience: int | None = None,
    max_failed_trials: int | None = None,
    validation: Fields | None = None,
    refit: bool = False,
    mlflow: str | Fields | None = None,
    trial: Fields | None = None,
    on: Cluster | None = None,
    name: str | None = None,
    fresh: bool = False,
    state_dir: str | os.PathLike[str] = DEFAULT_STATE_DIR,
    progress: bool = True,
) -> Result:
    """Searches for the parameters at which `objective(params)` is best.

    >>> result = tune(lambda p: (p["x"] - 2) ** 2, {"x": Float(-5, 5)}, max_trials=30)
    >>> result.best.params, result.best.value

    Args:
        objective: A function that takes a dict of parameters. It returns a number, a tuple with a number for each
            objective, or a dict of metrics. The dict may hold other things too, such as the model. An exception fails
            that one trial.
        space: A dict whose values are `Float`, `Int`, `Choice`, lists, ranges, SciPy's distributions or constants. A
            Hyperopt space works too, and the objective then gets what `fmin` would pass.
        max_trials: How many trials to run. Give this, `timeout` or both.
        timeout: Stops the job after this many seconds, or after a duration such as "1h30m".
        parallelism: How many trials run at once.
        seed: Makes the search repeatable. By default, one is drawn.
        metric: The name of the objective's value, in its dict and in `report`. By default, it is "loss".
        direction: "minimize", which is the default, or "maximize".
        objectives: For several objectives or a target, a list of dicts with `metric`, `direction` and `target`.
        constraints: Limits that the best trial must meet, as dicts with `metric`, and `min` or `max`.
        space_constraints: CEL expressions that the parameters of every trial satisfy, such as "hidden % heads == 0".
        algorithm: "auto", "tpe", "cmaes", "sobol", "random" or "grid".
        algorithm_options: A dict with `startup_trials` or `population_size`.
        pruning: "auto", "asha" (or True), "median" or a dict. It stops poor trials early, judged by what they `report`.
        initial_trials: A list of parameters to try first.
        warm_start: Earlier results, or their jobs' names, to learn from.
        patience: Ends the job after this many trials without a new best.
        max_failed_trials: Ends the job once more than this many trials have failed.
        validation: `{"folds": 3}` or `{"train_ratio": 0.8}`. The objective gets its rows from `split`.
        refit: Whether to call the objective once more at the end, with the best parameters.
        mlflow: The name of the MLflow experiment to log to.
        trial: A dict with each trial's `timeout`, `retries`, `env`, `resources` or `reuse`.
        on: A `Cluster` to run on, in place of this machine.
        name: With a name, the same call goes on where the job stopped. Without one, each call is a new job.
        fresh: Moves an earlier job of this name aside, and starts again.
        state_dir: The folder that keeps local jobs.
        progress: Whether to show a progress bar.

    Raises:
        TuningError: No trial succeeded. An interrupt raises nothing, and returns the trials so far.
    """
    _check_objective(objective)
    searched = space_of(space)
    if objectives is not None and (metric or direction):
        raise TypeError("give either objectives, or metric and direction")
    if direction not in (None, "minimize", "maximize"):
        raise ValueError(f"direction must be 'minimize' or 'maximize', got {direction!r}")
    if isinstance(pruning, (bool, str)):
        pruning = None if pruning is False else {} if pruning is True else {"algorithm": pruning}
    aims = _dicts("objectives", objectives) or [{"metric": metric, "direction": direction}]
    if warn_of_directions(aims, pruning is not None):
        pruning = None
    fields = {
        "max_trials": max_trials,
        "timeout": timeout,
        "parallelism": parallelism,
        "seed": seed,
        "objectives": aims,
        "constraints": _dicts("constraints", constraints),
        "space_constraints": _expressions(space_constraints),
        "algorithm": algorithm,
        "algorithm_options": algorithm_options,
        "pruning": pruning,
        "warm_start": _warm_start(warm_start),
        "patience": patience,
        "max_failed_trials": max_failed_trials,
        "validation": validation,
        "refit": refit,
        "mlflow": {"experiment": mlflow} if isinstance(mlflow, str) else mlflow,
        "trial": _trial_fields(trial),
    }
    options = RunOptions(new_name(objective), state_dir, fresh, progress, checked(on))
    options.session = Session()
    with contextlib.closing(options.session):
        options.record = Record(objective, searched, is_named=name is not None)
        if name is not None:
            options.name = name
            if on or not fresh:
                follow_stored_job(options.record, options, options.session)
        # A stored job decides the labels of the options, so the points are encoded only now.
        fields["initial_trials"] = _initial_trials(searched, _dicts("initial_trials", initial_trials))
        result = run_job(objective, searched, fields, options)
    explain_end(result, has_edits=bool(options.record.warnings))
    way_on = "The same call" if name is not None else f"The same call with name={result.name!r}"
    suspended = "The job is suspended, and its running trials finish. " if on else ""
    return concluded(result, f"{suspended}{way_on} goes on from here.")


def attach(name: str, *, on: Cluster | None = None, progress: bool = True) -> Result:
    """Follows a job on a cluster to its end, from any machine, and returns its result. An interrupt leaves it running.

    A choice that is not a plain Python literal, such as a class, comes back as its name.

    Args:
        name: The job's name.
        on: Only its `namespace` and `context` count. By default, they are the kubeconfig's.
        progress: Whether to show a progress bar.
    """
    if not isinstance(name, str):
        raise TypeError(f"name must be a str, got {name!r:.80}")
    on = checked(on) or Cluster()
    result = AttachedJob(on, RunOptions(name, DEFAULT_STATE_DIR, progress=progress, on=on)).run()
    is_suspended = result._status.get("phase") == "Suspended"
    way_on = (
        f"The job is suspended: its own call, or parzen resume {name}, goes on." if is_suspended else "The job goes on."
    )
    return concluded(result, way_on)


def space_of(space: Any) -> DictSpace | HyperoptSpace:
    if holds_hyperopt(space):
        return HyperoptSpace(space)
    if not isinstance(space, Mapping):
        raise TypeError(f"space must be a dict such as {{'x': parzen.Float(0, 1)}}, got {space!r:.80}")
    return DictSpace(space)


def _check_objective(objective: Any) -> None:
    if not callable(objective) or inspect.iscoroutinefunction(objective):
        raise TypeError(f"objective must be an ordinary function, got {objective!r:.80}")
    try:
        signature = inspect.signature(objective, follow_wrapped=False)
    except ValueError:  # Some built-in functions have none.
        return
    try:
        signature.bind({})
    except TypeError:
        raise TypeError(f"objective must take one argument, the dict of parameters, but takes {signature}") from None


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


def _initial_trials(space: DictSpace | HyperoptSpace, points: list[dict[str, Any]] | None) -> list[Fields] | None:
    """Takes the manifest's form, `{"params": {...}}`, too."""
    names = [parameter["name"] for parameter in space.parameters]
    trials: list[Fields] = []
    for index, point in enumerate(points or []):
        params = point["params"] if list(point) == ["params"] and "params" not in names else point
        try:
            trials.append({"params": space.encode(params)})
        except ValueError as error:
            raise ValueError(f"initial_trials[{index}]: {error}") from None
    return trials or None


def _warm_start(given: Any) -> list[Any] | None:
    if given is None:
        return None
    jobs = given if isinstance(given, (list, tuple)) else [given]
    return [job if isinstance(job, Mapping) else {"name": job.name if isinstance(job, Result) else job} for job in jobs]


def _trial_fields(given: Any) -> dict[str, Any]:
    if given is not None and not isinstance(given, Mapping):
        raise TypeError(f"trial must be a dict such as {{'timeout': 60}}, got {given!r:.80}")
    fields = dict(given or {})
    for key in fields.keys() - set(TRIAL_KEYS):
        raise TypeError(f"trial has no key {key!r}; its keys are {', '.join(TRIAL_KEYS)}")
    return pod_fields(fields)
