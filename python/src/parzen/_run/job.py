"""Follows one job through the engine, wherever it runs."""

import os
import queue
import threading
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from parzen._cluster.settings import Cluster
from parzen._record.record import Record
from parzen._results.progress import Progress
from parzen._results.result import Result
from parzen._results.trial import Trial
from parzen._run import names
from parzen._run.errors import job_error, with_remedy
from parzen._run.scratch import Scratch
from parzen._run.session import Request, Session
from parzen._run.user_warnings import WorkerWarnings, warn_user
from parzen._space.outside import with_literals

DEFAULT_STATE_DIR = ".parzen"
NO_CURVE = (
    "Nothing can be pruned, since no finished trial has reported a learning curve. As it trains, the objective should "
    "call parzen.report(step, {metric}=value). To prune by what it prints, give trial={{'step_pattern': ...}}."
)


@dataclass
class RunOptions:
    name: str
    """The name that the user knows the job by."""
    state_dir: str | os.PathLike[str]
    fresh: bool = False
    progress: bool = True
    on: Cluster | None = None
    on_threads: bool = False
    is_behind: bool = False
    """Whether the job runs behind the notebook."""
    in_process: bool = False
    """With `on_threads`, whether the trials run on the very thread that follows the job, one at a time."""
    record: Record | None = None
    on_open: Callable[[Result], None] | None = None
    on_finished: Callable[[Trial], bool] | None = None
    """Called for each trial that finishes. Returning True stops the job."""
    may_stop: bool = False
    """Whether `on_finished` may return True, in which case no local trial starts before it has been called."""
    session: Session | None = field(default=None, repr=False)
    """The session in which the stored job was looked for, and in which the job then runs."""

    @property
    def stored_name(self) -> str:
        return names.stored_name(self.name)

    @property
    def other_way(self) -> str:
        """Ends the advice to give a job another name."""
        return "" if self.on else " or pass fresh=True"

    @property
    def way_afresh(self) -> str:
        return f"The job {self.name!r} has run before. Give it another name{self.other_way}."

    def explain(self, error: dict[str, Any]) -> Exception:
        """The exception for an error with which the engine refuses or ends this job."""
        return job_error(error, not self.on, self.way_afresh)


def manifest_of(spec: dict[str, Any], trial: dict[str, Any], options: RunOptions) -> dict[str, Any]:
    record = options.record
    annotations = record.annotations() if record else {}
    if options.name != options.stored_name:
        annotations[names.ANNOTATION] = options.name
    return {
        "apiVersion": "parzen.dev/v1",
        "kind": "TuningJob",
        "metadata": {"name": options.stored_name, **({"annotations": annotations} if annotations else {})},
        "spec": {**spec, "trial": {**trial, "env": [*trial.get("env", []), *([record.variable()] if record else [])]}},
    }


class Job:
    method: str
    """The request that runs or follows this kind of job."""
    result: Result

    def __init__(self, options: RunOptions) -> None:
        self.options = options
        self.progress = Progress(options.progress, has_bar=not options.is_behind)
        self.session = options.session or Session()
        self._events: queue.SimpleQueue[dict[str, Any] | None] = queue.SimpleQueue()
        """What the calling thread has yet to deal with. None follows the last event."""
        self._request: Request | None = None
        self._starting = threading.Lock()
        self._is_asked_to_stop = False
        self.is_stopping = False
        self._warned: set[str] = set()
        self._worker_warnings = WorkerWarnings()

    def run(self) -> Result:
        """An interrupt stops the job, and shows as `interrupted` in the result. A second one kills local trials."""
        scratch = Scratch()
        is_interrupted = False
        try:
            params = self._params(scratch.path)
            with self._starting:
                request = self._request = self.session.start(self.method, params, self._receive, self.options.explain)
                if self.is_stopping:
                    self.session.send(request, {"kind": "interrupt"})
            request.reply.add_done_callback(lambda _: self._events.put(None))
            while True:
                try:
                    if (event := self._events.get()) is None:
                        break
                    self._handle(event)
                except KeyboardInterrupt:
                    is_interrupted = True
                    self._stop()
            request.reply.result()
            result = self.conclude(is_interrupted)
            result.interrupted |= self._is_asked_to_stop and not result._has_ended
            if result.refit and result.refit.state == "Succeeded":
                self._warn_of(result.refit)
            return result
        finally:
            self.close()
            scratch.remove()

    @property
    def first_error(self) -> Exception | None:
        """With `in_process`, what the first failed trial raised."""
        return None

    def interrupt(self) -> None:
        """Stops the job as a first interrupt does. Any thread may call it, at any time."""
        self._is_asked_to_stop = True
        if not self.is_stopping:
            self._stop()

    def params(self, scratch: Path) -> dict[str, Any]:
        """The parameters of the request. `scratch` is an empty folder."""
        raise NotImplementedError

    def open(self, event: dict[str, Any]) -> None:
        """Prepares the result, once the engine has found or made the job."""
        raise NotImplementedError

    def conclude(self, is_interrupted: bool) -> Result:
        self.result.interrupted = is_interrupted
        return self.result

    def intercept(self, event: dict[str, Any]) -> bool:
        """Deals with an event on the session's thread, and returns True if it needs nothing more."""
        return False

    def send(self, message: dict[str, Any]) -> None:
        with self._starting:  # A trial's thread can begin before `start` has returned.
            if self._request:
                self.session.send(self._request, message)

    def warn(self, message: str) -> None:
        """Gives each warning once in a call."""
        if message not in self._warned:
            self._warned.add(message)
            self.progress.clear()
            warn_user(message)

    def close(self) -> None:
        self.progress.close()
        self.session.close()

    def _params(self, scratch: Path) -> dict[str, Any]:
        try:
            return self.params(scratch)
        except OSError as error:
            if error.filename and not str(error.filename).startswith(str(scratch)):
                raise
            remedy = "make room there, or set the variable TMPDIR to another folder and restart Python"
            cause = f"{error.strerror} in {scratch.parent}, where the objective and its data are put for the workers"
            raise OSError(error.errno, f"{cause}: {remedy}") from None

    def _receive(self, event: dict[str, Any]) -> None:
        """Keeps the result up to date on the session's thread, where an interrupt cannot leave it half changed."""
        if self.intercept(event):
            return
        if event["kind"] == "opened":
            self.open(event)
        elif event["kind"] == "status":
            event["finished"] = self.result._update(event["status"])
        self._events.put(event)

    def _stop(self) -> None:
        self.is_stopping = True
        self.send({"kind": "interrupt"})

    def _handle(self, event: dict[str, Any]) -> None:
        if event["kind"] == "notice":
            self._say(event)
        elif event["kind"] == "work":
            event["work"]()
        elif event["kind"] == "opened":
            self._greet(is_stored=bool(event.get("stored")))
            if self.options.on_open:
                self.options.on_open(self.result)
        elif event["kind"] == "status":
            self.progress.update(self.result, event["finished"])
            for trial in event["finished"]:
                self._warn_of(trial)
                if self.options.on_finished and self.options.on_finished(trial) and not self.is_stopping:
                    self._stop()
            if self.options.may_stop:
                self.send({"kind": "seen"})

    def _greet(self, is_stored: bool) -> None:
        if record := self.options.record:
            for notice in record.notices:
                self.progress.say(notice)
            for warning in record.warnings:
                self.warn(f"{warning} To start afresh, give the job another name{self.options.other_way}.")
        if is_stored:
            self.progress.resume(self.result)

    def _warn_of(self, trial: Trial) -> None:
        for warning in trial._warnings():
            if isinstance(warning, str):
                self.warn(warning)
            else:
                self.progress.clear()
                self._worker_warnings.show(warning)

    def _say(self, notice: dict[str, Any]) -> None:
        if notice["reason"] == "WorkspaceUnavailable":
            self.progress.say(with_remedy(notice["reason"], notice["message"]))
        elif notice["reason"] == "OutsideSpace":
            self.progress.say(with_literals(notice["message"]))
        elif notice["reason"] not in ("NoCurve", "NoSteps") or not self.result._reads_only_reports:
            self.progress.say(notice["message"])
        elif not any("metric=" in warning for warning in self._warned):
            self.progress.say(NO_CURVE.format(metric=self.result._metric))
