import datetime
import os
import shlex
import sys
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Literal

from parzen._arguments import (
    aims_of,
    callbacks_of,
    check_objective,
    initial_trials_of,
    search_fields,
    space_of,
    trial_fields,
)
from parzen._cluster.settings import Cluster, checked
from parzen._record.record import Record
from parzen._results.result import Result
from parzen._results.trial import Trial
from parzen._run.cluster_job import AttachedJob
from parzen._run.directions import warn_of_directions
from parzen._run.ending import concluded, explain_end, mention_failures
from parzen._run.find import follow_stored_job
from parzen._run.job import DEFAULT_STATE_DIR, RunOptions
from parzen._run.names import checked_name, new_name
from parzen._run.session import Session
from parzen._run.start import job_for
from parzen._run.tune_call import TuneCall, refuse_if_behind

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
    pruning: bool | Literal["auto", "asha", "median", "race"] | Fields | None = None,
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
    callbacks: Sequence[Callable[[Result, Trial], object]] | None = None,
    wait: bool = True,
    in_process: bool = False,
) -> Result:
    """Searches for the parameters at which `objective(params)` is best.

    >>> result = tune(lambda p: (p["x"] - 2) ** 2, {"x": Float(-5, 5)}, max_trials=30)
    >>> result.best.params, result.best.value

    Args:
        objective: A function that takes a dict of parameters. It returns a number, a tuple with a number for each
            objective, or a dict of metrics. The dict may hold other things too, such as the model. An exception fails
            that one trial.
        space: A dict whose values are `Float`, `Int`, `Choice`, lists, ranges, SciPy's distributions, constants or
            further such dicts. A Hyperopt space works too, and the objective then gets what `fmin` would pass.
        max_trials: How many trials to run. Give this, `timeout` or both.
        timeout: Stops the job after this many seconds, or after a duration such as "1h30m". The default search
            then weighs what trials cost.
        parallelism: How many trials run at once.
        seed: Makes the search repeatable, unless `timeout` is what ends it. By default, one is drawn.
        metric: The name of the objective's value, in its dict and in `report`. By default, it is "loss".
        direction: "minimize", which is the default, or "maximize".
        objectives: For several objectives or a target, a list of dicts with `metric`, `direction` and `target`.
        constraints: Limits that the best trial must meet, as dicts with `metric`, and `min` or `max`.
        space_constraints: CEL expressions that the parameters of every trial satisfy, such as "hidden % heads == 0".
        algorithm: "auto", "tpe", "cmaes", "sobol", "random" or "grid".
        algorithm_options: A dict with `startup_trials` or `population_size`.
        pruning: "auto", "asha" (or True), "median", "race" or a dict. It stops poor trials early, judged by what they
            `report`, or by their first folds.
        initial_trials: A list of parameters to try first. A value may lie outside the space, as a default often does.
        warm_start: Earlier results, or their jobs' names, to learn from.
        patience: Ends the job after this many trials without a new best.
        max_failed_trials: Ends the job once more than this many trials have failed.
        validation: `{"folds": 3}` or `{"train_ratio": 0.8}`, for which the objective gets its rows from `split`.
            `{"repeats": 5}` averages over seeds. With `pruning`, folds and repeats are raced.
        refit: Whether to call the objective once more at the end, with the best parameters.
        mlflow: The name of the MLflow experiment to log to.
        trial: A dict with each trial's `timeout`, `retries`, `env`, `resources` or `reuse`.
        on: A `Cluster` to run on, in place of this machine.
        name: With a name, the same call goes on where the job stopped. Without one, each call is a new job.
            Any text will do.
        fresh: Moves an earlier local job of this name aside, and starts again.
        state_dir: The folder that keeps local jobs.
        progress: Whether to show a progress bar, and the first failure's traceback.
        callbacks: Functions that this process calls as `callback(result, trial)` after each trial has finished.
        wait: With False, the call returns at once, and its result follows the job. See `Result.wait`.
        in_process: Runs the trials in this process, one at a time, where `breakpoint()`, prints and `%debug` work.

    Raises:
        TuningError: No trial succeeded. An interrupt raises nothing, and returns the trials so far.
    """
    check_objective(objective)
    searched = space_of(space)
    called_back = callbacks_of(callbacks)
    if isinstance(pruning, (bool, str)):
        pruning = None if pruning is False else {} if pruning is True else {"algorithm": pruning}
    aims = aims_of(metric, direction, objectives)
    if warn_of_directions(aims, pruning is not None):
        pruning = None
    job_name = new_name(objective) if name is None else checked_name(name)
    options = RunOptions(job_name, state_dir, fresh, progress, checked(on), is_behind=not wait)
    if in_process:
        parallelism = _keep_in_process(options, parallelism)
    fields = {
        **search_fields(constraints, space_constraints, warm_start),
        "max_trials": max_trials,
        "timeout": timeout,
        "parallelism": parallelism,
        "seed": seed,
        "objectives": aims,
        "algorithm": algorithm,
        "algorithm_options": algorithm_options,
        "pruning": pruning,
        "patience": patience,
        "max_failed_trials": max_failed_trials,
        "validation": validation,
        "refit": refit,
        "mlflow": {"experiment": mlflow} if isinstance(mlflow, str) else mlflow,
        "trial": trial_fields(trial),
    }
    options.session = Session()
    try:
        record = options.record = Record(objective, searched, is_named=name is not None)
        if name is not None and (on or not fresh):
            follow_stored_job(record, options, options.session)
        refuse_if_behind(options)
        fields["initial_trials"] = initial_trials_of(searched, initial_trials)
        job = job_for(objective, searched, fields, options)
    except BaseException:
        options.session.close()
        raise

    def conclude(result: Result) -> None:
        explain_end(result, bool(record.warnings), options.other_way)
        if not progress:
            mention_failures(result)
        way_on = "The same call" if name is not None else f"The same call with name={result.name!r}"
        suspended = "The job is suspended, and its running trials finish. " if on else ""
        concluded(result, f"{suspended}{way_on} goes on from here.", job.first_error)

    call = TuneCall(job, called_back, conclude)
    return call.run() if wait else call.start()


def _keep_in_process(options: RunOptions, parallelism: int) -> int:
    """Makes the trials run in this process, and returns how many of them can run at once."""
    if options.on:
        raise ValueError("in_process=True runs the trials here, so leave out on=")
    # Behind the notebook, the calling thread is not free, so each trial gets one of its own.
    options.on_threads = True
    options.in_process = not options.is_behind
    if not options.in_process or not isinstance(parallelism, int) or parallelism <= 1:
        return parallelism
    if options.progress:
        print(f"parzen: with in_process=True, trials run one at a time, not {parallelism}.", file=sys.stderr)
    return 1


def attach(name: str, *, on: Cluster | None = None, progress: bool = True) -> Result:
    """Follows a job on a cluster to its end, from any machine, and returns its result. An interrupt leaves it running.

    On another machine than that of its call, a choice that is no Python literal, such as a class, shows as its name.

    Args:
        name: The job's name.
        on: Only its `namespace` and `context` count. By default, they are the kubeconfig's.
        progress: Whether to show a progress bar.
    """
    checked_name(name)
    on = checked(on) or Cluster()
    result = AttachedJob(on, RunOptions(name, DEFAULT_STATE_DIR, progress=progress, on=on)).run()
    is_suspended = result._status.get("phase") == "Suspended"
    way_on = (
        f"The job is suspended: its own call, or parzen resume {shlex.quote(name)}, goes on."
        if is_suspended
        else "The job goes on."
    )
    return concluded(result, way_on)
