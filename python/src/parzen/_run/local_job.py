"""Runs one job on this machine."""

import os
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

from parzen._code.pickles import UnpicklableError
from parzen._results.files import JobFiles
from parzen._results.result import Result
from parzen._run.find import state_path
from parzen._run.job import Job, RunOptions, manifest_of
from parzen._worker import payload
from parzen._worker.in_process import InProcessWorker
from parzen._worker.main import START
from parzen._worker.notes import PAYLOAD_VARIABLE
from parzen._worker.task import Task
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
    method = "run"

    def __init__(self, task: Task, spec: dict[str, Any], options: RunOptions) -> None:
        super().__init__(options)
        self._task = task
        self._spec = spec
        env_names = [each.get("name") for each in spec["trial"].get("env", [])]
        self._threads = (
            InProcessWorker(task, self.send, self._hand_over, self.progress.clear, env_names)
            if options.in_process
            else ThreadWorkers(task, self.send)
        )
        space_at = options.record.space_at if options.record else None
        self.result = Result(options.name, task.space, spec, self._threads.returned, space_at)

    def params(self, scratch: Path) -> dict[str, Any]:
        options = self.options
        on_threads = options.on_threads or not self._can_send_task(scratch)
        command = [sys.executable.replace("$", "$$"), "-c", START]
        trial = {"reuse": True, **self._spec.get("trial", {}), "command": command}
        return {
            "manifest": manifest_of(self._spec, {**trial, "reuse": True} if on_threads else trial, options),
            "stateDir": state_path(options.state_dir),
            "generation": options.record.generation if options.record else None,
            "fresh": options.fresh,
            "onThreads": on_threads,
            "isLockstep": options.may_stop,
            "env": _worker_variables(scratch),
        }

    def open(self, event: dict[str, Any]) -> None:
        folder = Path(event["folder"])
        if record := self.options.record:
            record.save_objects(folder / "objects")
        files = JobFiles(event["job"]["metadata"], folder)
        self.result._open(files, event.get("stored", {}).get("status"))

    def intercept(self, event: dict[str, Any]) -> bool:
        if event["kind"] == "thread":
            self._threads.receive(event)
        return bool(event["kind"] == "thread")

    def close(self) -> None:
        self._threads.stop_all()
        if error := self.first_error:
            # This is where `%debug` and `pdb.pm()` look for an exception.
            last = {"type": type(error), "value": error, "traceback": error.__traceback__, "exc": error}
            vars(sys).update({f"last_{name}": each for name, each in last.items()})
        super().close()

    @property
    def first_error(self) -> Exception | None:
        return self._threads.first_error if isinstance(self._threads, InProcessWorker) else None

    def _hand_over(self, work: Callable[[], None]) -> None:
        self._events.put({"kind": "work", "work": work})

    def _can_send_task(self, scratch: Path) -> bool:
        try:
            uses = payload.dump(self._task, scratch, is_local=True)
        except UnpicklableError as error:
            self.progress.say(
                f"the objective cannot be pickled ({error}), so its trials run on threads of this process."
            )
            return False
        for warning in uses.warnings:
            self.warn(warning)
        return True
