"""What a worker does for one trial, in a process or on a thread."""

import traceback
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import cloudpickle

import parzen_trial
from parzen._space.space import Space, Values

RETURNED, TRACEBACK, EXCEPTION = "returned.pickle", "traceback.txt", "exception.pickle"
FAILURE_KEYS = ("status", "error", "failure", "exception")
PAYLOAD_VARIABLE = "PARZEN_PAYLOAD"


def _pickled(value: Any) -> bytes:
    """A result is never lost for the sake of one entry that cannot be pickled."""

    def or_note(item: Any) -> Any:
        try:
            cloudpickle.dumps(item)
        except Exception as error:
            return f"<{type(item).__name__}, which could not be pickled: {error}>"
        return item

    try:
        return bytes(cloudpickle.dumps(value))
    except Exception:
        kept = {key: or_note(item) for key, item in value.items()} if isinstance(value, Mapping) else or_note(value)
        return bytes(cloudpickle.dumps(kept))


def save_error(folder: Path, error: BaseException) -> None:
    """The traceback starts at the user's own code."""
    frames = error.__traceback__
    while frames and frames.tb_next and frames.tb_frame.f_globals.get("__name__", "").startswith("parzen"):
        frames = frames.tb_next
    text = "".join(traceback.format_exception(type(error), error, frames))
    (folder / TRACEBACK).write_text(text, encoding="utf-8", errors="replace")
    (folder / EXCEPTION).write_bytes(_pickled(error))


def attempt_folder() -> Path:
    """Beside the result file. In a pod, that lies in memory, so the task's own folder is used."""
    context = parzen_trial._context()
    if isinstance(context, parzen_trial._PodWorker):
        return Path(context.variables[PAYLOAD_VARIABLE])
    return Path(context.variables["TRIAL_RESULT"]).parent


@dataclass
class Task:
    objective: Callable[[Any], Any]
    space: Space
    objectives: list[str]
    """The names of the metrics that a tuple of numbers gives."""
    constraints: list[str]

    def run(self, values: Values, keep: Callable[[Path, Any], None] | None = None) -> Any:
        """Calls the objective, saves what a status cannot hold, and returns the rest."""
        folder = attempt_folder()
        for name in (RETURNED, TRACEBACK, EXCEPTION):
            (folder / name).unlink(missing_ok=True)
        try:
            returned = self.objective(self.space.decode(values))
            numbers = self._numbers_in(returned)
        except Exception as error:
            save_error(folder, error)
            raise
        if returned is not None and not isinstance(numbers, float):
            (folder / RETURNED).write_bytes(_pickled(returned))
            if keep:
                keep(folder, returned)
        return numbers

    def _numbers_in(self, returned: Any) -> Any:
        if isinstance(returned, Mapping):
            required = [*self.objectives, *self.constraints]
            for name in required:
                value = returned.get(name)
                if value is not None and not isinstance(value, str) and parzen_trial._number(value) is None:
                    raise TypeError(f"the objective's {name!r} must be one number, got {value!r:.80}")
            ordered = sorted(returned.items(), key=lambda item: item[0] not in required)
            return {
                name: value
                for name, value in ordered
                if name in (*FAILURE_KEYS, "loss") or parzen_trial._number(value) is not None
            }
        if returned is None or (number := parzen_trial._number(returned)) is not None:
            return None if returned is None else number
        if isinstance(returned, (tuple, list)) and len(returned) == len(self.objectives):
            return self._numbers_in(dict(zip(self.objectives, returned, strict=True)))
        if "TRIAL_REFIT" in parzen_trial._context().variables:
            return None
        raise TypeError(f"the objective must return a number or a dict of metrics, got {returned!r:.80}")
