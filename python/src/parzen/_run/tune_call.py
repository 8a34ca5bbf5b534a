"""One call of `tune` while its job runs: its callbacks, and the thread that follows it behind the notebook."""

import atexit
import contextlib
import os
import sys
import threading
import traceback
from collections.abc import Callable, Sequence

from parzen._results.result import Result
from parzen._results.trial import Trial
from parzen._run import user_warnings
from parzen._run.find import state_path
from parzen._run.job import Job, RunOptions

Callback = Callable[[Result, Trial], object]

_behind: set["TuneCall"] = set()
"""The calls whose jobs are running behind the notebook."""


class TuneCall:
    def __init__(self, job: Job, callbacks: Sequence[Callback], conclude: Callable[[Result], object]) -> None:
        """`conclude` says or raises what the user must know of the job's end."""
        self.job = job
        self.is_running = True
        self._callbacks = callbacks
        self._conclude = conclude
        self._error: BaseException | None = None
        self._follower: threading.Thread | None = None
        self._has_opened = False
        self._can_return = threading.Event()
        self._has_ended = threading.Event()
        self._waiting = 0
        job.options.on_open = self._on_open
        if callbacks:
            job.options.on_finished = self._call_back
            job.options.may_stop = True

    def run(self) -> Result:
        """Follows the job on this thread."""
        self._follower = threading.current_thread()
        try:
            result = self.job.run()
        finally:
            self.is_running = False
            if self not in _behind:
                self._has_ended.set()
        if self._error:
            raise self._error
        self._conclude(result)
        return result

    def start(self) -> Result:
        """Follows the job on a thread of its own. Returns once the job is stored, so a bad argument is raised here."""
        line = user_warnings.users_line()
        _behind.add(self)
        threading.Thread(target=self._run_behind, args=[line], name="parzen-job", daemon=True).start()
        try:
            self._can_return.wait()
        except KeyboardInterrupt:
            self.interrupt()
            raise
        if not self._has_opened and self._error:
            raise self._error
        return self.job.result

    def wait(self, timeout: float | None) -> None:
        if threading.current_thread() is self._follower and self.is_running:
            raise RuntimeError("a callback cannot wait for its own job, which waits for the callback")
        self._waiting += 1
        try:
            if not self._has_ended.wait(timeout):
                raise TimeoutError(f"the job {self.job.options.name} is still running after {timeout} s, and goes on")
        finally:
            self._waiting -= 1
        if self._error:
            raise self._error

    def interrupt(self) -> None:
        self.job.interrupt()
        if self in _behind and threading.current_thread() is not self._follower:
            self._has_ended.wait()

    def _on_open(self, result: Result) -> None:
        result._call = self
        self._has_opened = True
        self._can_return.set()

    def _call_back(self, trial: Trial) -> bool:
        """Returns whether the job must stop, since a callback has raised."""
        try:
            for callback in self._callbacks if self._error is None else ():
                callback(self.job.result, trial)
        except Exception as error:
            self._error = error
            self.job.interrupt()
        return self._error is not None

    def _run_behind(self, line: tuple[str, int]) -> None:
        user_warnings.origin.line = line
        try:
            self.run()
        except BaseException as error:
            self._error = error
            if self._has_opened and not self._waiting:
                summary = "".join(traceback.format_exception_only(error)).strip().splitlines()[0]
                name = self.job.options.name
                print(f"parzen: {name} has ended with an error, which wait() raises. {summary}", file=sys.stderr)
        finally:
            _behind.discard(self)
            self._can_return.set()
            self._has_ended.set()


def result_behind(uid: str) -> Result | None:
    """The live result of the job with this UID, if this process runs it behind the notebook."""
    results = (call.job.result for call in list(_behind) if call._has_opened)
    return next((result for result in results if result._files.uid == uid), None)


def refuse_if_behind(options: RunOptions) -> None:
    """Raises if this process is running the local job already, as when a cell with `wait=False` is run twice."""

    def place_of(each: RunOptions) -> object:
        return each.on or (state_path(each.state_dir), each.stored_name)

    if not options.on and any(place_of(call.job.options) == place_of(options) for call in list(_behind)):
        ways = f"parzen.load({options.name!r}) gives its result, whose wait() and interrupt() end it"
        raise ValueError(f"the job {options.name} is still running behind this notebook: {ways}")


@atexit.register
def _stop_local_jobs() -> None:
    """A local job cannot outlive this process, so it is stopped in order. One on a cluster goes on."""
    for call in list(_behind):
        if not call.job.options.on:
            name = call.job.options.name
            print(f"parzen: Python is ending, and so is {name}. To let a job finish, call wait().", file=sys.stderr)
            with contextlib.suppress(KeyboardInterrupt):
                call.interrupt()


os.register_at_fork(after_in_child=_behind.clear)
