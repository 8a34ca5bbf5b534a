"""Reads `returned.jsonl`, into which the engine moves the small pickles of what a local job's runs returned."""

import base64
import contextlib
import json
from pathlib import Path


class SmallPickles:
    """Remembers the lines that it has read, so that reading every trial's result reads the file only once."""

    def __init__(self) -> None:
        self._by_attempt: dict[tuple[str, str | None], str] = {}
        self._bytes_read = 0

    def get(self, job_folder: Path, attempt: str, start_time: str | None) -> bytes | None:
        """The pickle of the attempt with this name and `startTime`, or None if the file has none."""
        if (attempt, start_time) not in self._by_attempt:
            self._read_more(job_folder / "returned.jsonl")
        text = self._by_attempt.get((attempt, start_time))
        return None if text is None else base64.b64decode(text)

    def _read_more(self, path: Path) -> None:
        """Reads the whole lines that have been added. Several threads may do so at once."""
        start = self._bytes_read
        try:
            with path.open("rb") as file:
                file.seek(start)
                lines, newline, _ = file.read().rpartition(b"\n")
        except FileNotFoundError:
            return
        for line in filter(None, lines.split(b"\n")):
            # A crash may have torn a line. The pickle of that line was then left in its attempt's folder.
            with contextlib.suppress(ValueError):
                attempt, start_time, text = json.loads(line)
                self._by_attempt[attempt, start_time] = text
        self._bytes_read = start + len(lines) + len(newline)
