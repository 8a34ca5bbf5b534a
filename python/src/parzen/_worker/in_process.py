"""Runs trials one at a time on the thread that called `tune`, where prints, debuggers and interrupts work."""

import contextlib
import re
import sys
import threading
from collections.abc import Callable, Collection, Iterator
from typing import IO, Any

from parzen._space.space import Values
from parzen._worker.task import Task
from parzen._worker.threads import ThreadTrial, ThreadWorkers
from parzen._worker.to_caller import is_debuggers_quit


class _Tee:
    """Stands in for stdout or stderr during a trial, and copies what is printed into the trial's log."""

    def __init__(self, stream: IO[str], log: IO[str], before_print: Callable[[], None]) -> None:
        self._stream = stream
        self._log = log
        self._before_print: Callable[[], None] | None = before_print

    def write(self, text: str) -> int:
        if before_print := self._before_print:
            self._before_print = None
            before_print()
        written = self._stream.write(text)
        # A logger may keep this stream after the trial, when the log is closed.
        with contextlib.suppress(ValueError, OSError):
            self._log.write(text)
            self._log.flush()
        return written

    def writelines(self, lines: Collection[str]) -> None:
        self.write("".join(lines))

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)


@contextlib.contextmanager
def _copying_output(path: str, before_print: Callable[[], None]) -> Iterator[None]:
    with open(path, "a", encoding="utf-8", errors="replace") as log:
        stdout: Any = sys.stdout and _Tee(sys.stdout, log, before_print)
        stderr: Any = sys.stderr and _Tee(sys.stderr, log, before_print)
        with contextlib.redirect_stdout(stdout), contextlib.redirect_stderr(stderr):
            yield


@contextlib.contextmanager
def _stopping_at_breakpoints() -> Iterator[None]:
    """Makes `breakpoint()` open pdb in Jupyter. Its kernel leaves that to a visual debugger, attached or not."""

    def open_pdb(*_: Any, **__: Any) -> None:
        import pdb

        pdb.Pdb().set_trace(sys._getframe(1))

    hook = sys.breakpointhook
    debugpy = sys.modules.get("debugpy")
    is_ignored = debugpy and getattr(hook, "__module__", "").startswith("debugpy") and not debugpy.is_client_connected()
    sys.breakpointhook = open_pdb if is_ignored else hook
    try:
        yield
    finally:
        sys.breakpointhook = hook


class InProcessWorker(ThreadWorkers):
    def __init__(
        self,
        task: Task,
        send: Callable[[dict[str, Any]], None],
        hand_over: Callable[[Callable[[], None]], None],
        before_print: Callable[[], None],
        env_names: Collection[str],
    ) -> None:
        """`hand_over` has the calling thread call a function. `env_names` are those of the user's `trial["env"]`."""
        super().__init__(task, send)
        self.first_error: Exception | None = None
        """What the first trial that failed raised, with its frames, for a debugger."""
        self._hand_over = hand_over
        self._before_print = before_print
        self._env_names = env_names

    def _launch(self, trial: ThreadTrial, env: dict[str, str]) -> None:
        trial.variables = {**{name: env[name] for name in self._env_names if name in env}, **trial.variables}
        self._hand_over(lambda: self._run_here(trial))

    def _run_here(self, trial: ThreadTrial) -> None:
        def run() -> None:
            # Other threads may each be tuning too, so only the main one takes over the process's streams and variables.
            if threading.current_thread() is not threading.main_thread():
                trial.run(self._run)
                return
            with _copying_output(trial.log_path, self._before_print), _stopping_at_breakpoints():
                trial.run_alone(self._run)

        trial.serve(run, is_interruptible=True)

    def _run(self, values: Values) -> Any:
        try:
            return super()._run(values)
        except (Exception, SystemExit) as error:
            if is_debuggers_quit(error):
                raise KeyboardInterrupt from None
            # The frames of a trial that ran out of memory would hold that memory, and fail every later trial too.
            is_large = isinstance(error, MemoryError) or re.search("out of memory|OOM", str(error))
            if isinstance(error, Exception) and self.first_error is None and not is_large:
                self.first_error = error
            raise
