import math
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, Protocol, cast

from parzen._results import display
from parzen._results.files import JobFiles, RunRef
from parzen._results.trial import Trial
from parzen._run.user_warnings import warn_user
from parzen._space.outside import with_literals
from parzen._space.space import Space
from parzen._worker.reports import patterns_for

FINISHED = ("Succeeded", "Pruned", "Failed")


class Call(Protocol):
    """The call of `tune` that a result came from."""

    is_running: bool

    def wait(self, timeout: float | None) -> None: ...

    def interrupt(self) -> None: ...


class Result:
    """A job's trials. In a notebook it shows as a table of the best."""

    _call: Call | None = None

    def __init__(
        self,
        name: str,
        space: Space,
        spec: dict[str, Any],
        returned: dict[Path, Any],
        space_at: Callable[[int], Space] | None = None,
    ) -> None:
        self.name = name
        """The job's name, for `load`, the command line and `warm_start`."""
        self.interrupted = False
        """Whether an interrupt stopped the job, so that these are only the trials so far."""
        self._space = space
        self._space_at = space_at
        self._returned = returned
        self._objectives: list[dict[str, Any]] = spec["objectives"]
        self._constraints: list[dict[str, Any]] = spec.get("constraints", [])
        patterns = spec.get("trial", {}).get("metricPatterns", {})
        self._reads_only_reports = patterns_for([self._metric]).items() <= patterns.items()
        self._files = JobFiles({"name": name}, Path())
        self._status: dict[str, Any] = {}
        self._trials: dict[int, Trial] = {}
        self._at_start: list[Any] = []

    @property
    def trials(self) -> list[Trial]:
        """Every trial, in order of number."""
        self._refresh()
        trials = self._trials.copy()  # The job's thread may be adding to them.
        return [trials[number] for number in sorted(trials)]

    # With `Any` in the place of None, a type checker takes `result.best.params`, and a test for None too.
    @property
    def best(self) -> Trial | Any:
        """The trial that leads on the first objective, with ties broken by the next.

        It is None if no trial has succeeded within the constraints.
        """
        self._refresh()
        return self._trials.get(self._status.get("best", {}).get("number", -1))

    @property
    def pareto_front(self) -> list[Trial]:
        """With several objectives, the trials that no other beats on all of them."""
        self._refresh()
        numbers = [entry["number"] for entry in self._status.get("paretoFront", [])]
        return [self._trials[number] for number in numbers] or ([self.best] if self.best else [])

    @property
    def refit(self) -> Trial | Any:
        """With `refit=True`, the last run. Its `result` is whatever the objective returned, such as the model."""
        record = self._status.get("refit")
        return self._trial_of(record, "refit") if record else None

    @property
    def reason(self) -> str | None:
        """Why the job ended, such as `MaxTrialsReached`. It is None while the job is running."""
        return None if self.running else "Interrupted" if self.interrupted else self._status.get("reason")

    @property
    def running(self) -> bool:
        """Whether the job has yet to end. For a result of `load`, that is as of the time when it was loaded."""
        return self._call.is_running if self._call else not self.interrupted and not self._has_ended

    @property
    def seed(self) -> int | None:
        """The seed that was given or drawn."""
        return self._status.get("seed")

    def wait(self, timeout: float | None = None) -> "Result":
        """Waits for a running job to end, and returns this result. It raises what `tune` would have raised.

        After `timeout` seconds it raises TimeoutError. Neither that nor an interrupt of the wait stops the job.
        """
        if self._call:
            self._call.wait(timeout)
        elif self.running:
            self._take_stored(self._files.job_at_rest(timeout))
        return self

    def interrupt(self) -> None:
        """Stops a running job as an interrupt of `tune` does. A callback may call it."""
        if self._call:
            self._call.interrupt()
        elif self.running:
            self._files.suspend()
            self.interrupted = True

    def importance(self, metric: str | None = None) -> dict[str, float]:
        """Each parameter's share of the variation in an objective, the largest first, as the dashboard has it.

        `metric` names one of several objectives. It warns if the trials cannot tell which parameters matter, and raises
        ValueError with fewer than ten results.
        """
        metrics = [each["metric"] for each in self._objectives]
        if metric is not None and metric not in metrics:
            raise ValueError(
                f"metric must be an objective of the job, {' or '.join(map(repr, metrics))}, got {metric!r}"
            )
        answer = self._files.request("importance", objective=metrics.index(metric or metrics[0]))
        if answer["missing"]:
            raise ValueError(f"{self.name} has too few results to tell importance: it needs {answer['missing']} more")
        found = answer.get("importance")
        shares = found["shares"] if found else [{"name": each["name"], "share": 0} for each in self._space.parameters]
        if not found:
            warn_user(f"No parameter of {self.name} makes a difference that its trials show.")
        elif not found["canTell"]:
            warn_user(
                f"The {found['trials']} results of {self.name} cannot tell which parameters matter, so these shares "
                "may be noise. More trials would help."
            )
        key_of = getattr(self._space, "key_of", str)
        return {key_of(each["name"]): float(each["share"]) for each in shares}

    def to_dataframe(self) -> Any:
        """A pandas DataFrame of each trial's state, value, metrics, parameters, seconds and error. It needs pandas."""
        trials = self.trials
        rows = [
            {
                "number": trial.number,
                "state": trial.state,
                "value": trial.value,
                **{f"metrics.{name}": value for name, value in trial.metrics.items()},
                **{f"spread.{name}": value for name, value in trial.spread.items()},
                **{f"params.{name}": value for name, value in trial._flat_params().items()},
            }
            for trial in trials
        ]
        frame = display.needed("pandas", "to_dataframe").DataFrame(rows)
        return frame.assign(seconds=[t.seconds for t in trials], error=[t.error for t in trials])

    def plot(self) -> Any:
        """A Matplotlib figure of the progress, each parameter's effect, and any curves or Pareto front."""
        pyplot = display.needed("matplotlib.pyplot", "plot")
        from parzen._results.plots import figure_of

        return figure_of(
            pyplot, self.trials, self.pareto_front, self._objectives, self._space.parameters, self._is_result
        )

    def dashboard(self) -> display.Page:
        """The dashboard's interactive charts, as a page that a notebook shows. Its `save(path)` writes HTML."""
        return display.Page(self._files.request("report"))

    def add(self, params: Mapping[str, Any], result: float | Mapping[str, float] | None = None) -> None:
        """Tries these parameters next, outside the budget. Those left out are suggested.

        A local job runs them when its `tune` call is repeated, and a job on a cluster at once. With `result`, a number
        or a dict of metrics that was measured elsewhere, nothing runs. The next `tune` or `attach` shows the trial.
        The parameters may be nested or dotted, and a value may lie outside the space.
        """
        values = cast(Any, self._space).encode(dict(params))
        metrics = result if isinstance(result, Mapping) else {} if result is None else {self._metric: result}
        numbers = {name: float(value) for name, value in metrics.items()}
        if not all(map(math.isfinite, numbers.values())):
            raise RuntimeError(f"result must be a finite number, or a dict of them, got {result!r:.200}")
        if warning := self._files.request("add", trial={"params": values, **({"metrics": numbers} if numbers else {})}):
            warn_user(with_literals(warning))

    def rerun(self, trial: int) -> None:
        """Adds a new trial with the parameters of the one that has this number."""
        if warning := self._files.request("rerun", trial=str(trial)):
            warn_user(with_literals(warning))

    def stop(self, trial: int) -> None:
        """Ends the unfinished trial that has this number. It counts as pruned."""
        self._files.request("stop", trial=str(trial))

    def delete(self) -> None:
        """Deletes the job, with its results and files."""
        if self._call and self.running:
            raise RuntimeError(f"the job {self.name} is still running: call interrupt() or wait() first")
        self._files.request("delete")

    @property
    def _metric(self) -> str:
        return str(self._objectives[0]["metric"])

    @property
    def _has_run_nothing(self) -> bool:
        """Whether the job had ended before this call, and stayed so."""
        return self._at_start == [self._status.get("counts"), self._status.get("clock")]

    @property
    def _has_ended(self) -> bool:
        return self._status.get("phase") in ("Succeeded", "Failed")

    def __getstate__(self) -> dict[str, Any]:
        """A pickle leaves out the record, which holds the objective. Each trial has its own space already."""
        return {**vars(self), "_space_at": None, "_call": None}

    def __repr__(self) -> str:
        best = self.best
        return f"<{type(self).__name__} {self._headline()} Best: {best!r}>"

    def _repr_html_(self) -> str:
        signs = {each["metric"]: -1 if each.get("direction") == "maximize" else 1 for each in self._objectives}

        def rank(trial: Trial) -> list[float]:
            losses = (sign * trial.metrics.get(metric, 0) for metric, sign in signs.items())
            return [not self._is_result(trial), trial.value is None, *losses]

        ranked = sorted(self.trials, key=rank)
        metrics = list(dict.fromkeys(each["metric"] for each in [*self._objectives, *self._constraints]))
        return display.table(self._headline(), ranked, metrics, Trial._flat_params)

    def _headline(self) -> str:
        counts = ", ".join(f"{count} {state}" for state, count in self._status.get("counts", {}).items() if count)
        return f"{self.name}: {counts or 'no trials'} ({self.reason or 'running'})."

    def _is_result(self, trial: Trial) -> bool:
        def holds(limit: dict[str, Any]) -> bool:
            value = trial.metrics[limit["metric"]]
            return bool(limit.get("min", value) <= value <= limit.get("max", value))

        return trial.state == "Succeeded" and all(map(holds, self._constraints))

    def _open(self, files: JobFiles, stored: dict[str, Any] | None) -> None:
        self._files = files
        self._update(stored or {"trials": []})
        self._at_start = [self._status.get("counts"), self._status.get("clock")]

    def _take_stored(self, job: dict[str, Any]) -> None:
        """Takes a job as the engine's `load` gives it."""
        status = job.get("status", {"trials": []})
        self._update(status)
        is_current = status.get("observedGeneration", 0) >= job["metadata"]["generation"]
        is_suspended = is_current and status.get("phase") == "Suspended"
        self.interrupted = is_suspended or self._condition("Interrupted") is not None

    def _refresh(self) -> None:
        """Fetches what has changed. Only a `Study` does, since other processes tell its results too."""

    def _update(self, status: dict[str, Any]) -> list[Trial]:
        """Takes a status that lists only the trials that changed, and returns those that finished."""
        changed = [self._trial_of(record, record["number"]) for record in status["trials"]]
        finished = [
            t
            for t in changed
            if t.state in FINISHED and getattr(self._trials.get(t.number), "state", "") not in FINISHED
        ]
        self._trials.update({trial.number: trial for trial in changed})
        self._status = status
        return sorted(finished, key=lambda trial: (trial.end_time, trial.number))

    def _trial_of(self, record: dict[str, Any], trial: int | str) -> Trial:
        run = RunRef(trial, None, record)
        if folds := record.get("folds"):
            index = next((i for i, fold in enumerate(folds) if fold["state"] == "Failed"), 0)
            run = RunRef(trial, index, folds[index])
        space = self._space_at(record.get("generation", 0)) if self._space_at else self._space
        return Trial(record, space, self._metric, run, self._files, self._returned)

    def _failure(self) -> str | None:
        """The message of a job that failed."""
        return self._condition("Failed")

    def _condition(self, kind: str) -> str | None:
        """The message of the job's condition of this type."""
        held = (each for each in self._status.get("conditions", []) if each["status"] == "True")
        return next((each["message"] for each in held if each["type"] == kind), None)


class TuningError(RuntimeError):
    """No trial succeeded. The message has the first failure's traceback."""

    def __init__(self, result: Result) -> None:
        counted = result.trials[result._status.get("countedFrom", 0) :]
        first = next((trial for trial in counted if trial.state == "Failed"), None)
        if first is None:
            why = (result._failure() or "").removesuffix("No trial succeeded.")
            message = f"No trial succeeded. {why}"
        else:
            detail = first.traceback or f"{first.error}\n{first._record.get('logTail', '')}"
            message = f"No trial succeeded. Trial {first.number} failed first, with {first.params!r:.500}:\n\n{detail}"
        super().__init__(message.strip())
        self.result = result
        """The job's `Result`."""

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.result,)
