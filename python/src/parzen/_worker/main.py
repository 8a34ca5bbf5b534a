"""A worker process. It loads the task once, and runs trial after trial."""

import gc
import os
import sys
from pathlib import Path
from typing import Any

import parzen_trial
from parzen._space.space import Values
from parzen._worker import notes, payload, pod
from parzen._worker.reports import HOLD_VARIABLE
from parzen._worker.side_effects import SideEffects
from parzen._worker.task import save_error
from parzen._worker.to_caller import WAY_TO_DEBUG, WarningRelay, is_debuggers_quit, skip_breakpoints

START = "import sys; sys.path[:] = filter(None, sys.path); from parzen._worker.main import main; main()"
"""The code for `python -c`. Unlike `python -m`, it keeps the current folder from coming first on the path."""


class _Worker:
    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._failure: Exception | None = None
        payload.prepare(folder)
        try:
            self._load()
            # The libraries that loading imports add filters of their own, which the caller's must override.
            self._warnings = WarningRelay(self._loaded.task.warning_filters)
        except Exception as error:
            self._failure = error

    def run(self, values: Values) -> Any:
        notes.remove_earlier()
        if self._failure:
            save_error(notes.attempt_folder(), self._failure)
            if isinstance(self._failure, ImportError):
                raise self._failure
            raise RuntimeError(f"the worker could not load the objective: {self._failure!r}") from self._failure
        if self._loaded.task.changed_parameter is not None:
            # An earlier trial changed an object of the space, as by training a model. Loading the task again gives this
            # trial the object as the user gave it.
            aim = self._loaded.task.aim
            self._load()
            self._loaded.task.aim = aim
        self._warnings.begin_trial()
        try:
            return self._loaded.task.run(values)
        except (NameError, AttributeError, KeyError) as error:
            self._explain_unsent(error)
            raise
        except (Exception, SystemExit) as error:
            if not is_debuggers_quit(error):
                raise
            explained = RuntimeError(f"the objective opened a debugger, but a worker has no keyboard: {WAY_TO_DEBUG}")
            save_error(notes.attempt_folder(), explained.with_traceback(error.__traceback__))
            raise explained from None
        finally:
            for warning in [*self._loaded.warnings, *self._side_effects.warnings(self._loaded.task.SEND_BACK)]:
                notes.warn_caller(warning)
            self._loaded.warnings = []

    def _load(self) -> None:
        self._loaded = payload.load(self._folder)
        self._side_effects = SideEffects(self._loaded.task.objective)
        if self._loaded.task.aim.doubts([]):
            os.environ[HOLD_VARIABLE] = "1"

    def _explain_unsent(self, error: Exception) -> None:
        """Says why a name is missing that the objective looked up by its text, as `globals()` and `pickle.load` do."""
        frames = error.__traceback__
        while frames and frames.tb_next:
            frames = frames.tb_next
        is_lookup = "__main__" in str(error) or isinstance(error, NameError)
        is_lookup = is_lookup or (frames is not None and "globals" in frames.tb_frame.f_code.co_names)
        for name in sorted(name for name in self._loaded.unsent_names if is_lookup and repr(name) in str(error)):
            remedy = f"a worker gets only what the objective's code names, so put a line with just `{name}` into it"
            explained = NameError(f"{name} is missing ({error}): {remedy}")
            explained.__cause__ = error
            save_error(notes.attempt_folder(), explained)
            raise explained


def main() -> None:
    retires = "--once" in sys.argv
    # The objects that loading creates are never freed. Keeping the garbage collector off them shortens both the start
    # and the exit.
    gc.disable()
    worker = _Worker(Path(os.environ[notes.PAYLOAD_VARIABLE]))
    gc.freeze()
    gc.enable()
    skip_breakpoints()
    is_in_pod = os.path.isfile(os.environ.get("TRIAL_WORKER", ""))
    parzen_trial.run(pod.delivering(worker.run, retires) if is_in_pod else worker.run)
