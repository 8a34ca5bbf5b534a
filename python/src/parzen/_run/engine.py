"""The engine's process, and the pipes to it. python/bridge/protocol.ts has the messages."""

import contextlib
import json
import os
import signal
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
        self._output = tempfile.TemporaryFile()  # noqa: SIM115
        self._lock = threading.Lock()
        # Messages come on a pipe of their own, since anything that NODE_OPTIONS loads can print to the standard output.
        ours, theirs = os.pipe()
        self._lines = open(ours, "rb")  # noqa: SIM115
        try:
            # In a session of its own, so that an interrupt reaches only the caller, which then stops the job in order.
            self._process = subprocess.Popen(
                [*node_command("engine"), str(theirs)],
                stdin=subprocess.PIPE,
                stdout=self._output,
                stderr=self._output,
                pass_fds=[theirs],
                start_new_session=True,
            )
        finally:
            os.close(theirs)

    def send(self, message: dict[str, Any]) -> None:
        """An engine that is gone shows in `messages`, so nothing is raised here."""
        line = json.dumps(message, allow_nan=False).encode() + b"\n"
        with self._lock, contextlib.suppress(OSError, ValueError):
            assert self._process.stdin
            self._process.stdin.write(line)
            self._process.stdin.flush()

    def ask(self, request: dict[str, Any]) -> dict[str, Any]:
        """Sends a request that has one answer. It must not be used while `messages` is."""
        self.send(request)
        return self._receive() or self._end()

    def messages(self) -> Iterator[dict[str, Any]]:
        """Ends with an error, which counts only if the engine has not said its last word before."""
        yield from iter(self._receive, None)
        yield self._end()

    def close(self) -> None:
        """The engine stops its trials and exits once its input ends."""
        with self._lock, contextlib.suppress(OSError):
            assert self._process.stdin
            self._process.stdin.close()
        with contextlib.suppress(subprocess.TimeoutExpired):
            self._process.wait(EXIT_WAIT_SECONDS)

    def __del__(self) -> None:
        for file in (getattr(self, "_lines", None), getattr(self, "_output", None)):
            if file:
                file.close()

    def _receive(self) -> dict[str, Any] | None:
        line = self._lines.readline()
        message: dict[str, Any] | None = json.loads(line) if line.endswith(b"\n") else None
        return message

    def _end(self) -> dict[str, Any]:
        code = self._process.wait()
        self._output.seek(0)
        detail = self._output.read().decode(errors="replace")[-2000:]
        how = (
            f"was killed by {signal.Signals(-code).name}" if -code in set(signal.Signals) else f"ended with code {code}"
        )
        message = (
            f"parzen's engine {how}. The results so far are kept, and a call with the job's name goes on. {detail}"
        )
        return {"kind": "error", "message": message.strip(), "isInput": False}
