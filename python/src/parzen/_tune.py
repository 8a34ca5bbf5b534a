import contextlib
import datetime
import inspect
import os
import re
import sys
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Literal

from parzen._cluster.settings import Cluster, checked
from parzen._code.returns import endings_of
from parzen._code.survey import reported_among, survey
from parzen._record.record import Record
from parzen._results.result import Result, TuningError
from parzen._run.cluster_job import AttachedJob, ClusterJob
from parzen._run.engine import Engine
from parzen._run.find import follow_stored_job
from parzen._run.job import DEFAULT_STATE_DIR, RunOptions, warn_user
from parzen._run.local_job import LocalJob
from parzen._run.manifest import in_python_words, new_name, pod_fields, space_fields, to_fields
from parzen._space.dict_space import DictSpace
from parzen._space.hyperopt_space import HyperoptSpace, holds_hyperopt
from parzen._space.space import Space
from parzen._worker.reports import Aim, patterns_for
from parzen._worker.task import Task

TRIAL_KEYS = ("timeout", "retries", "reuse", "env", "resources", "metric_patterns", "step_pattern")

MAXIMIZED = re.compile(
    r"(acc|accuracy|auc|auroc|auprc|aucpr|f\d|fbeta|r2|precision|recall|score|reward|return|map|ap|ndcg|mrr|bleu|rouge\w*"
    r"|iou|miou|dice|mcc|kappa|psnr|ssim|sharpe|profit|correlation)\d*"
)
"""A word in a metric's name by which more is usually better, unless the name also has one of `MINIMIZED`."""
MINIMIZED = ("loss", "error", "err", "brier", "neg", "negative", "minus", "1")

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
    if _warn_of_directions(aims, pruning is not None):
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
    options.engine = Engine()
    with contextlib.closing(options.engine):
        options.record = Record(objective, searched, is_named=name is not None)
        if name is not None:
            options.name = name
            if on or not fresh:
                follow_stored_job(options.record, options, options.engine)
        # A stored job decides the labels of the options, so the points are encoded only now.
        fields["initial_trials"] = _initial_trials(searched, _dicts("initial_trials", initial_trials))
        result = run_job(objective, searched, fields, options)
    _explain_end(result, has_edits=bool(options.record.warnings))
    way_on = "The same call" if name is not None else f"The same call with name={result.name!r}"
    suspended = "The job is suspended, and its running trials finish. " if on else ""
    return _concluded(result, f"{suspended}{way_on} goes on from here.")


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
    return _concluded(result, way_on)


def space_of(space: Any) -> DictSpace | HyperoptSpace:
    if holds_hyperopt(space):
        return HyperoptSpace(space)
    if not isinstance(space, Mapping):
        raise TypeError(f"space must be a dict such as {{'x': parzen.Float(0, 1)}}, got {space!r:.80}")
    return DictSpace(space)


def run_job(objective: Callable[[Any], Any], space: Space, fields: dict[str, Any], options: RunOptions) -> Result:
    """`fields` are those of the manifest's spec, in snake case."""
    spec = {"objectives": [{}], **to_fields(fields, ""), "space": space_fields(space)}
    first = spec["objectives"][0]
    aim = Aim(first.get("metric") or "loss", first.get("direction") == "maximize", is_named=bool(first.get("metric")))
    spec["objectives"] = [{**each, "metric": each.get("metric") or "loss"} for each in spec["objectives"]]
    objectives, constraints = (
        [each.get("metric") for each in spec.get(key, [])] for key in ("objectives", "constraints")
    )
    trial = spec.setdefault("trial", {})
    # What an objective prints counts only if it has no other way to give a result, or if the user says how to read it.
    has_patterns = "stepPattern" in trial or aim.metric in trial.get("metricPatterns", {})
    endings = set() if has_patterns else endings_of(objective)
    must_return = bool(endings - {"none"})
    names = [] if has_patterns else [name for name in [*objectives, *constraints] if isinstance(name, str)]
    if patterns := patterns_for(names if must_return else reported_among(names, survey(objective))):
        trial["metricPatterns"] = {**patterns, **trial.get("metricPatterns", {})}
    if endings == {"none"} and aim.metric not in patterns and options.progress:
        print(
            f"parzen: the objective returns nothing, so its {aim.metric} is read from what it prints.", file=sys.stderr
        )
    task = Task(objective, space, objectives, constraints, aim, endings)
    return (ClusterJob(task, spec, options.on, options) if options.on else LocalJob(task, spec, options)).run()


def _explain_end(result: Result, has_edits: bool) -> None:
    """Warns where a call has run fewer trials than its user will expect."""
    if result.reason == "NoPointFound":
        warn_user(f"The job {result.name!r} has ended early. {in_python_words(result._condition('Complete') or '')}")
    elif result._has_run_nothing and result.reason == "TimeoutReached":
        warn_user(
            f"Nothing ran, since timeout counts all calls of the job {result.name!r}, which has used "
            f"{result._status['clock']['seconds']:.0f} s already. Raise timeout to go on."
        )
    elif result._has_run_nothing and result.reason == "SpaceExhausted" and has_edits:
        # The change itself has been warned of.
        message = f"nothing ran: {result.name} had tried every point before your change, and has only those results."
        print(f"parzen: {message}", file=sys.stderr)


def _concluded(result: Result, way_on: str) -> Result:
    if result.interrupted:
        print(f"parzen: interrupted, with the results so far. {way_on}", file=sys.stderr)
    elif not any(trial.state == "Succeeded" for trial in result.trials):
        raise TuningError(result)
    elif failure := result._failure():
        warn_user(f"The job {result.name} failed: {in_python_words(failure)}")
    return result


def _warn_of_directions(aims: list[dict[str, Any]], is_pruned: bool) -> bool:
    """Warns of each metric that has no direction and sounds like one to maximize. Returns whether the first does."""

    def is_in_doubt(aim: dict[str, Any]) -> bool:
        words = re.split(r"[^a-z0-9]+", re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", str(aim.get("metric"))).lower())
        is_score = any(map(MAXIMIZED.fullmatch, words)) and not {*words[:1], *filter(str.isalpha, words)} & {*MINIMIZED}
        return aim.get("direction") is None and is_score

    for aim in filter(is_in_doubt, aims):
        pruned = " Until you do, nothing is pruned." if is_pruned and aim is aims[0] else ""
        warn_user(
            f"The lowest {aim['metric']} will be best, since no direction is given. Pass direction='maximize' if more "
            f"is better, or direction='minimize' to confirm.{pruned}"
        )
    return is_in_doubt(aims[0])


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
