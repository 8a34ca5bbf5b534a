"""Gives a worker the caller's set-up of `logging`, without which an objective's `log.info` would go nowhere."""

import contextlib
import logging
import sys
from typing import Any

from parzen._code.modules import own_file_of

Setup = list[dict[str, Any]]
"""One entry for each logger, in plain values."""


def capture(is_local: bool) -> Setup:
    """Describes the caller's loggers. A library's logger gives only its level, since it adds its handlers again."""
    known = logging.root.manager.loggerDict.values()
    setup = []
    for logger in [logging.root, *(each for each in list(known) if isinstance(each, logging.Logger))]:
        top = logger.name.partition(".")[0]
        is_users = top == "__main__" or top not in sys.modules or own_file_of(top)
        handlers = [_described(each, is_local) for each in logger.handlers] if is_users else []
        if logger.level or any(handlers):
            propagates = logger.propagate if any(handlers) else True
            setup.append({"name": logger.name, "level": logger.level, "propagates": propagates, "handlers": handlers})
    return setup


def _described(handler: logging.Handler, is_local: bool) -> dict[str, Any] | None:
    if not type(handler).__module__.startswith("logging") or not isinstance(handler, logging.StreamHandler):
        return None
    file = getattr(handler, "baseFilename", None)
    formatter = handler.formatter or logging.Formatter()
    style = {logging.StrFormatStyle: "{", logging.StringTemplateStyle: "$"}.get(type(formatter._style), "%")
    form = (formatter._fmt, formatter.datefmt, style) if type(formatter) is logging.Formatter else ()
    return {"file": file if is_local else None, "level": handler.level, "form": form}


class _UnlessSetUp(logging.Filter):
    """Mutes the caller's handlers once a logger has others, as when a module adds them as it is imported."""

    def __init__(self, logger: logging.Logger, count: int) -> None:
        super().__init__()
        self._logger = logger
        self._count = count

    def filter(self, record: logging.LogRecord) -> bool:
        return len(self._logger.handlers) <= self._count


def apply(setup: Setup) -> None:
    for entry in setup:
        logger = logging.getLogger(None if entry["name"] == "root" else entry["name"])
        logger.setLevel(entry["level"])
        logger.propagate = entry["propagates"]
        # In a worker, stdout and stderr both go to the trial's log, so only one handler is kept for the streams.
        handlers = {each["file"]: each for each in entry["handlers"] if each}
        for file, described in handlers.items():
            with contextlib.suppress(OSError):
                handler = logging.FileHandler(file, encoding="utf-8") if file else logging.StreamHandler()
                handler.setLevel(described["level"])
                handler.setFormatter(logging.Formatter(*described["form"]))
                handler.addFilter(_UnlessSetUp(logger, len(handlers)))
                logger.addHandler(handler)
