"""Runs trials on threads of the caller, for an objective that cannot leave its process."""

import contextlib
import os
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


class ThreadTrial(parzen_trial.Context):
    def __init__(self, assignment: dict[str, Any], send: Callable[..., None]) -> None:
        self.variables = assignment["variables"]
        self.log_path: str = assignment["log"]
        self._awaits_answers: bool = assignment["pruning"]
        self._answers: queue.SimpleQueue[str] = queue.SimpleQueue()
        self._reporting = threading.Lock()
        self._send = send
        self._is_interrupted = False
        self._callers_pid = os.getpid()

    def report(self, lines: str) -> None:
        if os.getpid() != self._callers_pid:  # A forked child has no thread that would receive the engine's answer.
            self._log(lines)
            return
        with self._reporting:
            self._log(lines)
            if self._awaits_answers and not self.is_stopped:
                self._send(kind="reported")
                self._answers.get()
        if self.is_stopped:
            raise parzen_trial.TrialStopped

    def receive(self, message: dict[str, Any]) -> None:
        self.is_stopped |= message["kind"] == "stop"
        self.should_stop = bool(message.get("shouldStop"))
        self._answers.put(message["kind"])
        if self.is_stopped and self._is_interrupted:
            self._send(kind="ended", exitCode=0)

    def serve(self, run: Callable[[], None], is_interruptible: bool = False) -> None:
        """Calls `run`, which runs this trial, and tells the engine of its start and its end.

        With `is_interruptible`, an interrupt is raised on. The trial then ends once the engine has stopped it, so that
        it counts as no failure.
        """
        exit_code = 0
        try:
            if not self.is_stopped:
                self._send(kind="started")
                self._log("")
                run()
        except BaseException as error:  # Even sys.exit must end the trial, and not only its thread.
            if isinstance(error, KeyboardInterrupt) and is_interruptible:
                self._is_interrupted = True
                raise
            exit_code = 1
            with contextlib.suppress(OSError):  # The disk is full. The engine must still hear that the trial has ended.
                self._log(traceback.format_exc())
        self._send(kind="ended", exitCode=exit_code)

    def _log(self, text: str) -> None:
        with open(self.log_path, "a", encoding="utf-8", errors="replace") as log:
            log.write(text)


class ThreadWorkers:
    def __init__(self, task: Task, send: Callable[[dict[str, Any]], None]) -> None:
        self.returned: dict[Path, Any] = {}
        """The objects that trials returned, not pickled copies of them, by the attempt's folder."""
        self._task = task
        self._send = send
        self._running: dict[str, ThreadTrial] = {}

    def receive(self, event: dict[str, Any]) -> None:
        """Takes an event of the kind "thread"."""
        folder, message = event["folder"], event["message"]

        def send(**answer: Any) -> None:
            if answer["kind"] == "ended":
                self._running.pop(folder, None)
            self._send({"kind": "thread", "folder": folder, "message": answer})

        if message["kind"] == "trial":
            self._running[folder] = ThreadTrial(message["assignment"], send)
            self._launch(self._running[folder], event["env"])
        elif trial := self._running.get(folder):
            trial.receive(message)

    def stop_all(self) -> None:
        for trial in list(self._running.values()):
            trial.receive({"kind": "stop"})

    def _launch(self, trial: ThreadTrial, env: dict[str, str]) -> None:
        name = f"parzen-trial-{Path(trial.log_path).parent.name}"
        threading.Thread(target=trial.serve, args=[lambda: trial.run(self._run)], name=name, daemon=True).start()

    def _run(self, values: Values) -> Any:
        remove_earlier()
        try:
            return self._task.run(values, self.returned.__setitem__)
        finally:
            # A Hyperopt space builds its objects anew for each trial.
            if self._task.changed_parameter is not None and isinstance(self._task.space, RecordedSpace):
                warn_caller(
                    f"The objective changes the object that it gets as {self._task.changed_parameter!r}. In your own "
                    "process, later trials and trial.params then have it changed too: work on a copy.deepcopy of it."
                )
