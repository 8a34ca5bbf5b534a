"""How Parzen's warnings, and those that an objective gave in a worker, reach the user."""

import re
import sys
import threading
import warnings
from collections import Counter
from collections.abc import Mapping
from typing import Any

MOST_ALIKE = 5
"""How many warnings of a call are shown that differ only in their numbers."""


class _Origin(threading.local):
    line: tuple[str, int] | None = None
    """On a thread that follows a job behind the notebook, the file and the line that started the job."""


origin = _Origin()


def _users_frame() -> tuple[Any, int]:
    """The innermost frame outside Parzen, and its `stacklevel` as seen from the function that called this one."""
    frame: Any = sys._getframe(1)
    level = 1
    # A cached property is called through functools.
    while frame.f_back and frame.f_globals.get("__name__", "").partition(".")[0] in ("parzen", "functools"):
        frame = frame.f_back
        level += 1
    return frame, level


def users_line() -> tuple[str, int]:
    """The file and the line that called Parzen."""
    frame, _ = _users_frame()
    return frame.f_code.co_filename, frame.f_lineno


def warn_user(message: str) -> None:
    """Warns, and points to the line that called Parzen."""
    frame, level = _users_frame()
    if origin.line and frame.f_globals.get("__name__") == "threading":
        warnings.warn_explicit(message, UserWarning, *origin.line)
    else:
        warnings.warn(message, stacklevel=level)


def _category(module: str, name: str) -> type[Warning]:
    """The class of a worker's warning. One that this process has not loaded gets a stand-in of the same name."""
    found = getattr(sys.modules.get(module), name, None)
    return found if isinstance(found, type) and issubclass(found, Warning) else type(name, (UserWarning,), {})


class WorkerWarnings:
    """Shows each distinct warning of one call's workers once."""

    def __init__(self) -> None:
        self._shown: set[tuple[str, str]] = set()
        self._alike: Counter[tuple[str, str]] = Counter()

    def show(self, noted: Mapping[str, Any]) -> None:
        """`noted` is what `notes.note_warning` wrote. The worker has applied the caller's filters already."""
        name, text = noted["category"], noted["text"]
        alike = name, re.sub(r"0x[0-9a-f]+|[-+]?\d[-+.\de]*", "0", text)
        if (name, text) in self._shown or self._alike[alike] >= MOST_ALIKE:
            return
        self._shown.add((name, text))
        self._alike[alike] += 1
        if self._alike[alike] == MOST_ALIKE:
            text += (
                "\n(parzen: more warnings that differ from this only in their numbers go to the trials' logs alone.)"
            )
        category = _category(noted["module"], name)
        # A class's own constructor may need other arguments than the text.
        warning = category.__new__(category)
        warning.args = (text,)
        try:
            str(warning)
        except Exception:
            warning = Warning(text)
        warnings.showwarning(warning, category, noted["file"], noted["line"])
