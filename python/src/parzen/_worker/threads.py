"""Runs trials on threads of the caller, for an objective that cannot leave its process."""

import contextlib
import queue
import threading
import traceback
from collections.abc import Callable
from pathlib import Path
from typing import Any

import parzen_trial
from parzen._space.recorded_space import RecordedSpace
from parzen._space.space import Values
from parzen._worker.notes import remove_earlier, warn_caller
from parzen._worker.task import Task


class _ThreadTrial(parzen_trial.Context):
    def __init__(self, assignment: dict[str, Any], send: Callable[..., None]) -> None:
        self.variables = assignment["variables"]
        self.answers: queue.SimpleQueue[str] = queue.SimpleQueue()
        self._assignment = assignment
        self._send = send

    def report(self, lines: str) -> None:
        self._log(lines)
        if self._assignment["pruning"] and not self.is_stopped:
            self._send(kind="reported")
            self.answers.get()
        if self.is_stopped:
            raise parzen_trial.TrialStopped

    def run(self, objective: Callable[[Any], Any]) -> None:
        self._send(kind="started")
        exit_code = 0
        try:
            self._log("")
            super().run(objective)
        except BaseException:  # Even sys.exit must end the trial, and not only its thread.
            exit_code = 1
            with contextlib.suppress(OSError):  # The disk is full. The engine must still hear that the trial has ended.
                self._log(traceback.format_exc())
        self._send(kind="ended", exitCode=exit_code)

    def _log(self, text: str) -> None:
        with open(self._assignment["log"], "a", encoding="utf-8", errors="replace") as log:
            log.write(text)


class ThreadWorkers:
    def __init__(self, task: Task, send: Callable[[dict[str, Any]], None]) -> None:
        self.returned: dict[Path, Any] = {}
        """The objects that trials returned, not pickled copies of them, by the attempt's folder."""
        self._task = task
        self._send = send
        self._running: dict[str, _ThreadTrial] = {}

    def receive(self, folder: str, message: dict[str, Any]) -> None:
        if message["kind"] == "trial":
            self._start(folder, message["assignment"])
        elif trial := self._running.get(folder):
            trial.is_stopped |= message["kind"] == "stop"
            trial.should_stop = bool(message.get("shouldStop"))
            trial.answers.put(message["kind"])

    def stop_all(self) -> None:
        for folder in list(self._running):
            self.receive(folder, {"kind": "stop"})

    def _run(self, values: Values) -> Any:
        remove_earlier()
        try:
            return self._task.run(values, self.returned.__setitem__)
        finally:
            # A Hyperopt space builds its objects anew for each trial.
            if self._task.changed_parameter is not None and isinstance(self._task.space, RecordedSpace):
                warn_caller(
                    f"The objective changes the object that it gets as {self._task.changed_parameter!r}. On threads, "
                    "later trials and trial.params then have it changed too: work on a copy.deepcopy of it."
                )

    def _start(self, folder: str, assignment: dict[str, Any]) -> None:
        def send(**message: Any) -> None:
            self._send({"kind": "thread", "folder": folder, "message": message})

        def work() -> None:
            trial.run(self._run)
            del self._running[folder]

        trial = self._running[folder] = _ThreadTrial(assignment, send)
        threading.Thread(target=work, name=f"parzen-trial-{Path(folder).name}", daemon=True).start()
