"""Runs one job on this machine, through the engine."""

import os
import queue
import shutil
import sys
import tempfile
import threading
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from parzen._results.progress import Progress
from parzen._results.result import Result
from parzen._results.trial import Trial
from parzen._run.engine import Engine
from parzen._run.manifest import refusal
from parzen._worker import payload
from parzen._worker.task import Task
from parzen._worker.threads import ThreadWorkers

FINGERPRINT_VARIABLE = "PARZEN_OBJECTIVE"
CHANGED = (
    "The objective of the job {name!r}, or the data that it reads, has changed since its earlier trials. They still "
    "count. To start afresh, give the job another name or pass fresh=True."
)


@dataclass
class RunOptions:
    name: str
    state_dir: str | os.PathLike[str]
    fresh: bool = False
    progress: bool = True
    on_threads: bool = False
    fingerprint: str | None = None
    on_finished: Callable[[Trial], bool] | None = None
    """Called for each trial that finishes. Returning True stops the job."""
    may_stop: bool = False
    """Whether `on_finished` may return True, in which case no trial starts before it has been called."""


def _fingerprint_in(spec: dict[str, Any]) -> str | None:
    return next((each["value"] for each in spec["trial"].get("env", []) if each["name"] == FINGERPRINT_VARIABLE), None)


def _worker_variables(scratch: Path) -> dict[str, str]:
    """A worker imports from where the caller does, and logs to the MLflow server that the caller has chosen."""
    variables = {payload.PAYLOAD_VARIABLE: str(scratch), "PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
    # A notebook's own backend for Matplotlib fails outside its kernel.
    if os.environ.get("MPLBACKEND", "").startswith("module://"):
        variables["MPLBACKEND"] = "agg"
    mlflow = sys.modules.get("mlflow")
    if mlflow and mlflow.is_tracking_uri_set():
        variables["MLFLOW_TRACKING_URI"] = mlflow.get_tracking_uri()
    return variables


class LocalJob:
    def __init__(self, task: Task, spec: dict[str, Any], options: RunOptions) -> None:
        self._task, self._spec, self._options = task, spec, options
        self._progress = Progress(options.progress)
        self._engine = Engine()
        self._threads = ThreadWorkers(task, self._engine.send)
        self._result = Result(options.name, task.space, spec, self._threads.returned)
        self._events: queue.SimpleQueue[dict[str, Any]] = queue.SimpleQueue()
        self._reader = threading.Thread(target=self._read, name="parzen-engine", daemon=True)
        self._is_stopping = False

    def run(self) -> Result:
        """An interrupt stops the job, and shows as `interrupted` in the result. A second one kills its trials."""
        scratch = Path(tempfile.mkdtemp(prefix="parzen-"))
        self._reader.start()
        try:
            self._engine.send(self._request(scratch))
            while True:
                try:
                    if self._handle(self._events.get()):
                        return self._result
                except KeyboardInterrupt:
                    self._result.interrupted = True
                    self._stop()
        finally:
            self._progress.close()
            self._threads.stop_all()
            self._engine.close()
            shutil.rmtree(scratch, ignore_errors=True)

    def _request(self, scratch: Path) -> dict[str, Any]:
        options, on_threads = self._options, self._options.on_threads
        try:
            if not on_threads:
                payload.dump(self._task, scratch)
        except payload.UnpicklableError as error:
            self._progress.say(
                f"the objective cannot be pickled ({error}), so its trials run on threads of this process."
            )
            on_threads = True
        trial = self._spec.get("trial", {})
        fingerprint = [{"name": FINGERPRINT_VARIABLE, "value": options.fingerprint}] if options.fingerprint else []
        command = [sys.executable.replace("$", "$$"), "-m", "parzen._worker"]
        trial = {"reuse": True, **trial, "command": command, "env": [*trial.get("env", []), *fingerprint]}
        spec = {**self._spec, "trial": {**trial, "reuse": True} if on_threads else trial}
        manifest = {
            "apiVersion": "parzen.dev/v1",
            "kind": "TuningJob",
            "metadata": {"name": options.name},
            "spec": spec,
        }
        return {
            "kind": "run",
            "manifest": manifest,
            "stateDir": os.path.abspath(options.state_dir),
            "fresh": options.fresh,
            "onThreads": on_threads,
            "isLockstep": options.may_stop,
            "env": _worker_variables(scratch),
            "scratch": str(scratch),
        }

    def _read(self) -> None:
        """Keeps the result up to date on a thread of its own, where an interrupt cannot cut a message in two."""
        for message in self._engine.messages():
            if message["kind"] == "thread":
                self._threads.receive(message["folder"], message["message"])
                continue
            if message["kind"] == "opened":
                self._result._open(Path(message["folder"]), (message.get("stored") or {}).get("status"))
            elif message["kind"] == "status":
                message["finished"] = self._result._update(message["status"])
            self._events.put(message)

    def _stop(self) -> None:
        self._is_stopping = True
        self._engine.send({"kind": "interrupt"})

    def _handle(self, event: dict[str, Any]) -> bool:
        """Returns whether the job is over."""
        options = self._options
        if event["kind"] == "invalid":
            raise refusal(event["problems"], options.name if event.get("isEdit") else None)
        if event["kind"] == "error":
            message = event["message"].replace("--state-dir", "state_dir").replace("--fresh", "fresh=True")
            raise (ValueError if event["isInput"] else RuntimeError)(message)
        if event["kind"] == "notice":
            self._progress.say(event["message"])
        elif event["kind"] == "opened" and event.get("stored"):
            if _fingerprint_in(event["stored"]["spec"]) not in (None, options.fingerprint):
                warnings.warn(CHANGED.format(name=options.name), stacklevel=5)
            self._progress.resume(self._result)
        elif event["kind"] == "status":
            self._progress.update(self._result, event["finished"])
            for trial in event["finished"]:
                if options.on_finished and options.on_finished(trial) and not self._is_stopping:
                    self._stop()
            if options.may_stop:
                self._engine.send({"kind": "seen"})
        return bool(event["kind"] == "ended")
