"""The files that a trial leaves for the caller, beside its result."""

import contextlib
import json
import os
from pathlib import Path

import parzen_trial

RETURNED = "returned.pickle"
TRACEBACK = "traceback.txt"
EXCEPTION = "exception.pickle"
WARNINGS = "warnings.jsonl"
ALL = (RETURNED, TRACEBACK, EXCEPTION, WARNINGS)
PAYLOAD_VARIABLE = "PARZEN_PAYLOAD"
LONGEST_WARNING = 4000


def attempt_folder() -> Path:
    """The folder for these files: that of the result file, or in a pod, where that lies in memory, the task's own."""
    context = parzen_trial.current_context()
    if isinstance(context, parzen_trial.PodWorker):
        return Path(context.variables[PAYLOAD_VARIABLE])
    return Path(context.variables["TRIAL_RESULT"]).parent


def remove_earlier() -> None:
    """Removes what another trial has left in this one's folder, as in a pod, or after a power cut."""
    folder = attempt_folder()
    for name in set(ALL).intersection(os.listdir(folder)):
        (folder / name).unlink()


def warn_caller(message: str) -> None:
    """Leaves a warning of Parzen's for the caller, which shows each distinct one once, when the trial has finished."""
    _append_warning(message)


def note_warning(text: str, category: type[Warning], filename: str, line: int) -> None:
    """Like `warn_caller`, for a warning that the objective or one of its libraries has given."""
    named = {"category": category.__name__, "module": category.__module__}
    _append_warning({"text": text[:LONGEST_WARNING], **named, "file": filename, "line": line})


def _append_warning(warning: object) -> None:
    with contextlib.suppress(OSError), (attempt_folder() / WARNINGS).open("a", encoding="utf-8") as file:
        print(json.dumps(warning), file=file)
