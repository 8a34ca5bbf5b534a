"""Follows one job through the engine, wherever it runs."""

import os
import queue
import sys
import threading
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from parzen._cluster.settings import Cluster
from parzen._record.record import Record
from parzen._results.progress import Progress
from parzen._results.result import Result
from parzen._results.trial import Trial
from parzen._run.engine import Engine
from parzen._run.manifest import in_python_words, refusal
from parzen._run.scratch import Scratch

DEFAULT_STATE_DIR = ".parzen"
NO_CURVE = (
    "Nothing can be pruned, since no finished trial has reported a learning curve. As it trains, the objective should "
    "call parzen.report(step, {metric}=value). To prune by what it prints, give trial={{'step_pattern': ...}}."
)


@dataclass
class RunOptions:
    name: str
    state_dir: str | os.PathLike[str]
    fresh: bool = False
    progress: bool = True
    on: Cluster | None = None
    on_threads: bool = False
    record: Record | None = None
    on_finished: Callable[[Trial], bool] | None = None
    """Called for each trial that finishes. Returning True stops the job."""
    may_stop: bool = False
    """Whether `on_finished` may return True, in which case no local trial starts before it has been called."""
    engine: Engine | None = field(default=None, repr=False)
    """One that has been started already, to look for the job."""

    @property
    def other_way(self) -> str:
        """Ends the advice to give a job another name."""
        return "" if self.on else " or pass fresh=True"


def manifest_of(spec: dict[str, Any], trial: dict[str, Any], options: RunOptions) -> dict[str, Any]:
    record = options.record
    return {
        "apiVersion": "parzen.dev/v1",
        "kind": "TuningJob",
        "metadata": {"name": options.name, **({"annotations": record.annotations()} if record else {})},
        "spec": {**spec, "trial": {**trial, "env": [*trial.get("env", []), *([record.variable()] if record else [])]}},
    }


def raise_error(message: dict[str, Any], options: RunOptions) -> None:
    """Raises if this message of the engine is a refusal or an error."""
    if message["kind"] == "invalid":
        raise refusal(message["problems"], options.name if message.get("isEdit") else None, options.other_way)
    if message["kind"] == "error":
        is_argument = message["isInput"] and not options.on
        raise (ValueError if is_argument else RuntimeError)(in_python_words(message["message"]))


def warn_user(message: str) -> None:
    """Warns, and points to the line that called Parzen."""
    frame: Any = sys._getframe()
    level = 1
    while frame.f_back and frame.f_globals.get("__name__", "").partition(".")[0] == "parzen":
        frame = frame.f_back
        level += 1
    warnings.warn(message, stacklevel=level)


class Job:
    result: Result

    def __init__(self, options: RunOptions) -> None:
        self.options = options
        self.progress = Progress(options.progress)
        self.engine = options.engine or Engine()
        self._events: queue.SimpleQueue[dict[str, Any]] = queue.SimpleQueue()
        self._reader = threading.Thread(target=self._read, name="parzen-engine", daemon=True)
        self.is_stopping = False
        self._warned: set[str] = set()

    def run(self) -> Result:
        """An interrupt stops the job, and shows as `interrupted` in the result. A second one kills local trials."""
        scratch = Scratch()
        self._reader.start()
        is_interrupted = False
        try:
            self.engine.send(self._request(scratch.path))
            while True:
                try:
                    if self._handle(self._events.get()):
                        break
                except KeyboardInterrupt:
                    is_interrupted = True
                    self._stop()
            result = self.conclude(is_interrupted)
            if result.refit and result.refit.state == "Succeeded":
                self._warn_of(result.refit)
            return result
        finally:
            self.close()
            scratch.remove()

    def request(self, scratch: Path) -> dict[str, Any]:
        """What the engine is asked. `scratch` is an empty folder."""
        raise NotImplementedError

    def open(self, message: dict[str, Any]) -> None:
        """Prepares the result, once the engine has found or made the job."""
        raise NotImplementedError

    def conclude(self, is_interrupted: bool) -> Result:
        self.result.interrupted = is_interrupted
        return self.result

    def intercept(self, message: dict[str, Any]) -> bool:
        """Returns True for a message that needs nothing more."""
        return False

    def warn(self, message: str) -> None:
        """Gives each warning once in a call."""
        if message not in self._warned:
            self._warned.add(message)
            self.progress.clear()
            warn_user(message)

    def close(self) -> None:
        self.progress.close()
        self.engine.close()

    def _request(self, scratch: Path) -> dict[str, Any]:
        try:
            return self.request(scratch)
        except OSError as error:
            if error.filename and not str(error.filename).startswith(str(scratch)):
                raise
            remedy = "make room there, or set the variable TMPDIR to another folder and restart Python"
            cause = f"{error.strerror} in {scratch.parent}, where the objective and its data are put for the workers"
            raise OSError(error.errno, f"{cause}: {remedy}") from None

    def _read(self) -> None:
        """Keeps the result up to date on a thread of its own, where an interrupt cannot cut a message in two."""
        try:
            for message in self.engine.messages():
                if self.intercept(message):
                    continue
                if message["kind"] == "opened":
                    self.open(message)
                elif message["kind"] == "status":
                    message["finished"] = self.result._update(message["status"])
                self._events.put(message)
        except BaseException as error:  # The caller would otherwise wait for ever.
            self._events.put({"kind": "raised", "error": error})

    def _stop(self) -> None:
        self.is_stopping = True
        self.engine.send({"kind": "interrupt"})

    def _handle(self, event: dict[str, Any]) -> bool:
        """Returns whether the job is over."""
        raise_error(event, self.options)
        if event["kind"] == "raised":
            raise event["error"]
        if event["kind"] == "notice":
            self._say(event)
        elif event["kind"] == "opened":
            self._greet(is_stored=bool(event.get("stored")))
        elif event["kind"] == "status":
            self.progress.update(self.result, event["finished"])
            for trial in event["finished"]:
                self._warn_of(trial)
                if self.options.on_finished and self.options.on_finished(trial) and not self.is_stopping:
                    self._stop()
            if self.options.may_stop:
                self.engine.send({"kind": "seen"})
        return bool(event["kind"] == "ended")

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
            self.warn(warning)

    def _say(self, notice: dict[str, Any]) -> None:
        if notice["reason"] not in ("NoCurve", "NoSteps") or not self.result._reads_only_reports:
            self.progress.say(in_python_words(notice["message"]))
        elif not any("metric=" in warning for warning in self._warned):
            self.progress.say(NO_CURVE.format(metric=self.result._metric))
