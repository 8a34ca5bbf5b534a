"""Follows one job through the engine, wherever it runs."""

import os
import queue
import shutil
import tempfile
import threading
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from parzen._cluster.settings import Cluster
from parzen._results.progress import Progress
from parzen._results.result import Result
from parzen._results.trial import Trial
from parzen._run.engine import Engine
from parzen._run.manifest import in_python_words, refusal

DEFAULT_STATE_DIR = ".parzen"
FINGERPRINT_VARIABLE = "PARZEN_OBJECTIVE"
CHANGED = (
    "The objective of the job {name!r}, or the data that it reads, has changed since its earlier trials. They still "
    "count. To start afresh, give the job another name{other_way}."
)


@dataclass
class RunOptions:
    name: str
    state_dir: str | os.PathLike[str]
    fresh: bool = False
    progress: bool = True
    on: Cluster | None = None
    on_threads: bool = False
    fingerprint: str | None = None
    on_finished: Callable[[Trial], bool] | None = None
    """Called for each trial that finishes. Returning True stops the job."""
    may_stop: bool = False
    """Whether `on_finished` may return True, in which case no local trial starts before it has been called."""


def _fingerprint_in(spec: dict[str, Any]) -> str | None:
    return next((each["value"] for each in spec["trial"].get("env", []) if each["name"] == FINGERPRINT_VARIABLE), None)


def fingerprint_variable(options: RunOptions) -> dict[str, str] | None:
    return {"name": FINGERPRINT_VARIABLE, "value": options.fingerprint} if options.fingerprint else None


def manifest_of(spec: dict[str, Any], trial: dict[str, Any], options: RunOptions) -> dict[str, Any]:
    fingerprint = filter(None, [fingerprint_variable(options)])
    return {
        "apiVersion": "parzen.dev/v1",
        "kind": "TuningJob",
        "metadata": {"name": options.name},
        "spec": {**spec, "trial": {**trial, "env": [*trial.get("env", []), *fingerprint]}},
    }


class Job:
    result: Result

    def __init__(self, options: RunOptions) -> None:
        self.options = options
        self.progress = Progress(options.progress)
        self.engine = Engine()
        self._events: queue.SimpleQueue[dict[str, Any]] = queue.SimpleQueue()
        self._reader = threading.Thread(target=self._read, name="parzen-engine", daemon=True)
        self.is_stopping = False

    def run(self) -> Result:
        """An interrupt stops the job, and shows as `interrupted` in the result. A second one kills local trials."""
        scratch = Path(tempfile.mkdtemp(prefix="parzen-"))
        self._reader.start()
        is_interrupted = False
        try:
            self.engine.send(self.request(scratch))
            while True:
                try:
                    if self._handle(self._events.get()):
                        break
                except KeyboardInterrupt:
                    is_interrupted = True
                    self._stop()
            return self.conclude(is_interrupted)
        finally:
            self.close()
            shutil.rmtree(scratch, ignore_errors=True)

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

    def note_finished(self, trial: Trial) -> None:
        if self.options.on_finished and self.options.on_finished(trial) and not self.is_stopping:
            self._stop()

    def close(self) -> None:
        self.progress.close()
        self.engine.close()

    def _read(self) -> None:
        """Keeps the result up to date on a thread of its own, where an interrupt cannot cut a message in two."""
        for message in self.engine.messages():
            if self.intercept(message):
                continue
            if message["kind"] == "opened":
                self.open(message)
            elif message["kind"] == "status":
                message["finished"] = self.result._update(message["status"])
            self._events.put(message)

    def _stop(self) -> None:
        self.is_stopping = True
        self.engine.send({"kind": "interrupt"})

    def _handle(self, event: dict[str, Any]) -> bool:
        """Returns whether the job is over."""
        options = self.options
        other_way = "" if options.on else " or pass fresh=True"
        if event["kind"] == "invalid":
            raise refusal(event["problems"], options.name if event.get("isEdit") else None, other_way)
        if event["kind"] == "error":
            is_argument = event["isInput"] and not options.on
            raise (ValueError if is_argument else RuntimeError)(in_python_words(event["message"]))
        if event["kind"] == "notice":
            self.progress.say(in_python_words(event["message"]))
        elif event["kind"] == "opened" and event.get("stored"):
            has_results = event["stored"].get("status", {}).get("counts", {}).get("succeeded")
            earlier = _fingerprint_in(event["stored"]["spec"])
            if has_results and options.fingerprint and earlier not in (None, options.fingerprint):
                warnings.warn(CHANGED.format(name=options.name, other_way=other_way), stacklevel=5)
            self.progress.resume(self.result)
        elif event["kind"] == "status":
            self.progress.update(self.result, event["finished"])
            for trial in event["finished"]:
                self.note_finished(trial)
            if options.may_stop:
                self.engine.send({"kind": "seen"})
        return bool(event["kind"] == "ended")
