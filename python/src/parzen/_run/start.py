"""Turns an objective and its settings into a job, and runs that."""

import sys
from collections.abc import Callable
from typing import Any

from parzen._code.returns import endings_of
from parzen._code.survey import reported_among, survey
from parzen._results.result import Result
from parzen._run.cluster_job import ClusterJob
from parzen._run.job import Job, RunOptions
from parzen._run.local_job import LocalJob
from parzen._run.manifest import space_fields, to_fields
from parzen._space.space import Space
from parzen._worker.reports import Aim, patterns_for
from parzen._worker.task import Task


def spec_of(space: Space, fields: dict[str, Any]) -> dict[str, Any]:
    """`fields` are those of the manifest's spec, in snake case."""
    spec = {"objectives": [{}], "trial": {}, **to_fields(fields, ""), "space": space_fields(space)}
    return {**spec, "objectives": [{**each, "metric": each.get("metric") or "loss"} for each in spec["objectives"]]}


def job_for(objective: Callable[[Any], Any], space: Space, fields: dict[str, Any], options: RunOptions) -> Job:
    spec = spec_of(space, fields)
    first = spec["objectives"][0]
    is_named = any(each.get("metric") for each in fields.get("objectives", [])[:1])
    aim = Aim(first["metric"], first.get("direction") == "maximize", is_named)
    objectives = [each["metric"] for each in spec["objectives"]]
    constraints = [each.get("metric") for each in spec.get("constraints", [])]
    task = Task(objective, space, objectives, constraints, aim, endings_of(objective))
    _choose_reading(task, spec["trial"], options.progress)
    return ClusterJob(task, spec, options.on, options) if options.on else LocalJob(task, spec, options)


def run_job(objective: Callable[[Any], Any], space: Space, fields: dict[str, Any], options: RunOptions) -> Result:
    return job_for(objective, space, fields, options).run()


def _choose_reading(task: Task, trial: dict[str, Any], is_verbose: bool) -> None:
    """Adds the patterns to `trial` by which the engine reads only reports from the log.

    What an objective prints counts only if it has no other way to give a metric, or if the user says how to read it.
    """
    metric = task.aim.metric
    given = trial.get("metricPatterns", {})
    if "stepPattern" in trial or not isinstance(given, dict) or not isinstance(metric, str) or metric in given:
        task.endings = task.endings if "value" in task.endings else {"none"}
        return
    names = [name for name in [*task.objectives, *task.constraints] if isinstance(name, str)]
    if task.endings == {"none"}:
        names = reported_among(names, survey(task.objective))
    if names:
        trial["metricPatterns"] = {**patterns_for(names), **given}
    if metric not in names and is_verbose:
        print(f"parzen: the objective returns nothing, so its {metric} is read from what it prints.", file=sys.stderr)
