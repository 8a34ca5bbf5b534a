"""The engine's process, and the pipe to it. cli/python/protocol.ts has the messages."""

import contextlib
import json
import subprocess
import tempfile
import threading
from collections.abc import Iterator
from pathlib import Path
from typing import Any

ENGINE = Path(__file__).parents[1] / "_engine"
EXIT_WAIT_SECONDS = 10


def node_command(program: str) -> list[str]:
    if not (ENGINE / "node").exists():
        raise RuntimeError(f"parzen has no engine in {ENGINE}: install it with pip, and not by copying its source")
    return [str(ENGINE / "node"), str(ENGINE / "dist" / f"{program}.js")]


class Engine:
    def __init__(self) -> None:
        self._errors = tempfile.TemporaryFile()  # noqa: SIM115
        self._lock = threading.Lock()
        # In a session of its own, so that an interrupt reaches only the caller, which then stops the job in order.
        self._process = subprocess.Popen(
            node_command("engine"),
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._errors,
            start_new_session=True,
        )

    def send(self, message: dict[str, Any]) -> None:
        """An engine that is gone shows in `messages`, so nothing is raised here."""
        line = json.dumps(message, allow_nan=False).encode() + b"\n"
        with self._lock, contextlib.suppress(OSError, ValueError):
            assert self._process.stdin
            self._process.stdin.write(line)
            self._process.stdin.flush()

    def messages(self) -> Iterator[dict[str, Any]]:
        """Ends with an error, which counts only if the engine has not said its last word before."""
        assert self._process.stdout
        with self._process.stdout as lines, self._errors as errors:
            yield from (json.loads(line) for line in lines if line.endswith(b"\n"))
            code = self._process.wait()
            errors.seek(0)
            detail = errors.read().decode(errors="replace")[-2000:]
        message = f"parzen's engine ended with code {code}. The results so far are kept. {detail}".strip()
        yield {"kind": "error", "message": message, "isInput": False}

    def close(self) -> None:
        """The engine stops its trials and exits once its input ends."""
        with self._lock, contextlib.suppress(OSError):
            assert self._process.stdin
            self._process.stdin.close()
        with contextlib.suppress(subprocess.TimeoutExpired):
            self._process.wait(EXIT_WAIT_SECONDS)
