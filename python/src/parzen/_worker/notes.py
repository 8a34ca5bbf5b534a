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
    """Leaves a warning for the caller, which shows each distinct message once, when the trial has finished."""
    with contextlib.suppress(OSError), (attempt_folder() / WARNINGS).open("a", encoding="utf-8") as file:
        print(json.dumps(message), file=file)
