"""What in a worker would reach the user at once, if the objective were called by hand: warnings and breakpoints."""

import os
import sys
import warnings
from typing import Any

import parzen_trial
from parzen._worker import notes
from parzen._worker.warning_filters import Filter

WAY_TO_DEBUG = "pass in_process=True to parzen.tune, or call the objective yourself"
MOST_NOTED = 100
"""How many distinct warnings of one trial are sent to the caller. Its log has them all."""


class WarningRelay:
    """Applies the caller's warning filters, and notes each warning that passes them, for the caller to show."""

    def __init__(self, filters: list[Filter]) -> None:
        self._noted: set[tuple[type, str]] = set()
        self._show_in_log = warnings.showwarning
        warnings.resetwarnings()
        for each in filters:
            each.append()
        warnings.showwarning = self._show

    def begin_trial(self) -> None:
        self._noted.clear()
        # A change of the filters makes Python forget what it has shown, so each trial's log gets its own warnings.
        with warnings.catch_warnings():
            pass

    def _show(
        self, message: Any, category: type[Warning], filename: str, lineno: int, *rest: Any, **named: Any
    ) -> None:
        self._show_in_log(message, category, filename, lineno, *rest, **named)
        is_in_trial = "TRIAL_NUMBER" in parzen_trial.current_context().variables
        if is_in_trial and (category, str(message)) not in self._noted and len(self._noted) < MOST_NOTED:
            self._noted.add((category, str(message)))
            notes.note_warning(str(message), category, filename, lineno)


def skip_breakpoints() -> None:
    """Makes `breakpoint()` go on with a warning, unless the user has chosen a debugger, which may be a remote one."""
    if os.environ.get("PYTHONBREAKPOINT"):
        return
    seen: set[tuple[str, str]] = set()

    def skip(*_: Any, **__: Any) -> None:
        frame = sys._getframe(1)
        place = f"{frame.f_code.co_name}, line {frame.f_lineno},"
        if (key := (os.environ.get("TRIAL_NUMBER", ""), place)) not in seen:
            seen.add(key)
            message = f"The breakpoint() in {place} is skipped, since a worker has no keyboard: {WAY_TO_DEBUG}."
            print(f"parzen: {message}", file=sys.stderr)
            notes.warn_caller(message)

    sys.breakpointhook = skip


def is_debuggers_quit(error: BaseException) -> bool:
    """Whether pdb has raised this because it was told to quit, or had no input. From Python 3.14, it exits instead."""
    frames = error.__traceback__
    while frames and frames.tb_next:
        frames = frames.tb_next
    is_from_pdb = frames is not None and frames.tb_frame.f_globals.get("__name__") == "pdb"
    return type(error).__name__ == "BdbQuit" or (isinstance(error, SystemExit) and is_from_pdb)
