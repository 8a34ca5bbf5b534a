"""Runs one job on this machine."""

import os
import sys
from pathlib import Path
from typing import Any

from parzen._results.files import JobFiles
from parzen._results.result import Result
from parzen._run.job import DEFAULT_STATE_DIR, Job, RunOptions, fingerprint_variable, manifest_of
from parzen._space.hyperopt_space import HyperoptSpace
from parzen._worker import payload
from parzen._worker.task import PAYLOAD_VARIABLE, Task
from parzen._worker.threads import ThreadWorkers


def _worker_variables(scratch: Path) -> dict[str, str]:
    """A worker imports from where the caller does, and logs to the MLflow server that the caller has chosen."""
    variables = {PAYLOAD_VARIABLE: str(scratch), "PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
    # A notebook's own backend for Matplotlib fails outside its kernel.
    if os.environ.get("MPLBACKEND", "").startswith("module://"):
        variables["MPLBACKEND"] = "agg"
    mlflow = sys.modules.get("mlflow")
    if mlflow and mlflow.is_tracking_uri_set():
        variables["MLFLOW_TRACKING_URI"] = mlflow.get_tracking_uri()
    return variables


class LocalJob(Job):
    def __init__(self, task: Task, spec: dict[str, Any], options: RunOptions) -> None:
        super().__init__(options)
        self._task, self._spec = task, spec
        self._threads = ThreadWorkers(task, self.engine.send)
        self.result = Result(options.name, task.space, spec, self._threads.returned)

    def request(self, scratch: Path) -> dict[str, Any]:
        options, on_threads = self.options, self.options.on_threads
        try:
            if not on_threads:
                payload.dump(self._task, scratch)
        except payload.UnpicklableError as error:
            self.progress.say(
                f"the objective cannot be pickled ({error}), so its trials run on threads of this process."
            )
            on_threads = True
        command = [sys.executable.replace("$", "$$"), "-m", "parzen._worker"]
        trial = {"reuse": True, **self._spec.get("trial", {}), "command": command}
        return {
            "kind": "run",
            "manifest": manifest_of(self._spec, {**trial, "reuse": True} if on_threads else trial, options),
            "isHyperopt": isinstance(self._task.space, HyperoptSpace),
            "stateDir": os.path.abspath(options.state_dir),
            "identity": fingerprint_variable(options) if options.state_dir == DEFAULT_STATE_DIR else None,
            "fresh": options.fresh,
            "onThreads": on_threads,
            "isLockstep": options.may_stop,
            "env": _worker_variables(scratch),
            "scratch": str(scratch),
        }

    def open(self, message: dict[str, Any]) -> None:
        self.result._open(JobFiles(self.options.name, Path(message["folder"])), message.get("stored", {}).get("status"))

    def intercept(self, message: dict[str, Any]) -> bool:
        if message["kind"] == "thread":
            self._threads.receive(message["folder"], message["message"])
        return bool(message["kind"] == "thread")

    def close(self) -> None:
        self._threads.stop_all()
        super().close()
