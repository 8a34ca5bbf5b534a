"""The package's one way to its engine: a session of requests, replies and events. See python/bridge/protocol.ts."""

import contextlib
import itertools
import json
import os
import signal
import subprocess
import tempfile
import threading
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from parzen._run.errors import runtime_error

ENGINE = Path(__file__).parents[1] / "_engine"
EXIT_WAIT_SECONDS = 10

Listener = Callable[[dict[str, Any]], None]
Explainer = Callable[[dict[str, Any]], Exception]
"""Turns the `error` of a reply into the exception to raise."""


def node_command(program: str) -> list[str]:
    if not (ENGINE / "node").exists():
        raise RuntimeError(f"parzen has no engine in {ENGINE}: install it with pip, and not by copying its source")
    return [str(ENGINE / "node"), str(ENGINE / "dist" / f"{program}.js")]


@dataclass
class Request:
    id: int
    reply: "Future[Any]"
    listener: Listener | None
    explain: Explainer


class Session:
    """One process of the engine. Any thread may make requests, and any number of them can be open at once."""

    def __init__(self) -> None:
        self._output = tempfile.TemporaryFile()  # noqa: SIM115
        self._write_lock = threading.Lock()
        self._requests_lock = threading.Lock()
        self._requests: dict[int, Request] = {}
        self._ids = itertools.count()
        # Replies come on a pipe of their own, since anything that NODE_OPTIONS loads can print to the standard output.
        ours, theirs = os.pipe()
        self._lines = open(ours, "rb")  # noqa: SIM115
        try:
            # The engine gets its own process group, so that an interrupt reaches only the caller, which then stops the
            # job in order.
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

    @property
    def is_open(self) -> bool:
        return bool(self._process.stdin and not self._process.stdin.closed and self._process.poll() is None)

    def start(
        self, method: str, params: dict[str, Any], listener: Listener | None = None, explain: Explainer = runtime_error
    ) -> Request:
        """Sends a request. `listener` gets its events on the session's thread, where no interrupt can cut one short.

        If the listener raises, its error becomes the request's reply.
        """
        request = Request(next(self._ids), Future(), listener, explain)
        line = _encode({"id": request.id, "method": method, "params": params})
        with self._requests_lock:
            if not self._requests:
                threading.Thread(target=self._read, name="parzen-engine", daemon=True).start()
            self._requests[request.id] = request
        self._write(line)
        return request

    def call(self, method: str, params: dict[str, Any], explain: Explainer = runtime_error) -> Any:
        """Sends a request, and waits for its result."""
        return self.start(method, params, explain=explain).reply.result()

    def send(self, request: Request, message: dict[str, Any]) -> None:
        """Sends a message to the job that an open request runs."""
        self._write(_encode({"id": request.id, "message": message}))

    def close(self) -> None:
        """Ends the engine's input, at which it stops its trials and exits."""
        with self._write_lock, contextlib.suppress(OSError):
            assert self._process.stdin
            self._process.stdin.close()
        with contextlib.suppress(subprocess.TimeoutExpired):
            self._process.wait(EXIT_WAIT_SECONDS)

    def __del__(self) -> None:
        for file in (getattr(self, "_lines", None), getattr(self, "_output", None)):
            if file:
                file.close()

    def _write(self, line: bytes) -> None:
        """Raises nothing if the engine is gone, since the reading thread then fails each open request."""
        with self._write_lock, contextlib.suppress(OSError, ValueError):
            assert self._process.stdin
            self._process.stdin.write(line)
            self._process.stdin.flush()

    def _read(self) -> None:
        """Reads while any request is open. An idle session has no thread, so that the user's code can fork safely."""
        is_last = False
        while not is_last:
            line = self._lines.readline()
            received: Any = json.loads(line) if line.endswith(b"\n") else {"error": self._end_error()}
            with self._requests_lock:
                # Once the engine has ended, each turn of the loop fails one more request.
                request = self._requests[received.get("id", next(iter(self._requests)))]
                if "event" not in received:
                    del self._requests[request.id]
                is_last = not self._requests
            _deliver(received, request)

    def _end_error(self) -> dict[str, Any]:
        code = self._process.wait()
        self._output.seek(0)
        detail = self._output.read().decode(errors="replace")[-2000:]
        how = (
            f"was killed by {signal.Signals(-code).name}" if -code in set(signal.Signals) else f"ended with code {code}"
        )
        message = (
            f"parzen's engine {how}. The results so far are kept, and a call with the job's name goes on. {detail}"
        )
        return {"message": message.strip(), "isInput": False}


def _encode(message: dict[str, Any]) -> bytes:
    return json.dumps(message, allow_nan=False).encode() + b"\n"


def _deliver(received: dict[str, Any], request: Request) -> None:
    if request.reply.done():
        return
    try:
        if "result" in received:
            request.reply.set_result(received["result"])
        elif "error" in received:
            request.reply.set_exception(request.explain(received["error"]))
        elif request.listener:
            request.listener(received["event"])
    except BaseException as error:  # The caller would otherwise wait for ever.
        request.reply.set_exception(error)
