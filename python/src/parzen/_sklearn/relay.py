"""Records what a fit prints, warns of and tells its callbacks in a worker, so that the caller can repeat it."""

import contextlib
import importlib
import pickle
import sys
import traceback
import uuid
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from multiprocessing.connection import Client
from typing import Any, Literal, TextIO

import cloudpickle

TRANSPORT = "sklearn.callback._transport"
"""From scikit-learn 1.9, the module through which a callback in a worker sends messages to its original."""
MOST_PRINTED = 500_000
"""How many characters of a candidate's output are repeated. A result from a cluster may have only 4 MiB."""


_PROCESS = uuid.uuid4()
"""Tells this process from a worker, which on another machine could have the same process ID."""


class WorkerError(Exception):
    """Holds a worker's traceback, as the cause of the exception that the caller raises."""


@dataclass(frozen=True)
class SentException:
    """An exception or a warning, in a form that arrives even if it cannot be pickled or built again."""

    pickled: bytes
    text: str
    traceback: str

    @staticmethod
    def of(error: BaseException) -> "SentException":
        pickled = b""
        with contextlib.suppress(Exception):
            pickled = cloudpickle.dumps(error)
        return SentException(pickled, f"{type(error).__name__}: {error}", "".join(traceback.format_exception(error)))

    def rebuilt(self, stand_in: type[Exception]) -> Any:
        with contextlib.suppress(Exception):
            return pickle.loads(self.pickled)
        return stand_in(self.text)


@dataclass(frozen=True)
class _Printed:
    stream: Literal["stdout", "stderr"]
    text: str

    def repeat(self) -> None:
        print(self.text, end="", file=getattr(sys, self.stream))


@dataclass(frozen=True)
class _Warned:
    warning: SentException
    filename: str
    line: int

    def repeat(self) -> None:
        """The caller's filters were applied in the worker, so the warning only has to be shown."""
        warning = self.warning.rebuilt(UserWarning)
        warnings.showwarning(warning, type(warning), self.filename, self.line)


@dataclass(frozen=True)
class _CallbackMessage:
    address: str
    authkey: bytes | None
    pickled: bytes

    def repeat(self) -> None:
        """Sends the message to the original callback as the worker would have, and waits until it has been handled."""
        if self.address in sys.modules[TRANSPORT]._listeners:
            with Client(self.address, authkey=self.authkey) as connection:
                connection.send(pickle.loads(self.pickled))
                connection.recv()


Event = _Printed | _Warned | _CallbackMessage


class _Recorder:
    """The events of the candidate that a worker is scoring."""

    def __init__(self) -> None:
        self.start()

    def start(self) -> list[Event]:
        self.events: list[Event] = []
        self._printed = 0
        self._warned: dict[_Warned, _Warned] = {}
        return self.events

    def note_printed(self, stream: Literal["stdout", "stderr"], text: str) -> None:
        if self._printed > MOST_PRINTED:
            return
        self._printed += len(text)
        if self._printed > MOST_PRINTED:
            text = f"{text[:MOST_PRINTED]}\nparzen: the rest of this candidate's output is only in its trial's log.\n"
        self.events.append(_Printed(stream, text))

    def note_warning(self, message: Any, category: type[Warning], filename: str, lineno: int, *_: Any) -> None:
        """Takes the place of `warnings.showwarning`. Equal warnings share one object, which is pickled once."""
        warning = message if isinstance(message, Warning) else category(message)
        event = _Warned(SentException.of(warning), filename, lineno)
        self.events.append(self._warned.setdefault(event, event))


_recorder = _Recorder()


class _RecordedStream:
    """Stands in for stdout or stderr. It records the text, and also writes it to the real stream, the trial's log."""

    def __init__(self, name: Literal["stdout", "stderr"]) -> None:
        self._name = name
        self._stream: TextIO = getattr(sys, name)

    def write(self, text: str) -> int:
        written = self._stream.write(text)
        _recorder.note_printed(self._name, text)
        return written

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)


@dataclass(frozen=True)
class _RecordedConnection:
    """Takes the place of a callback's socket to the caller, which a pod could not reach."""

    address: str
    authkey: bytes | None

    def send(self, message: Any) -> None:
        _recorder.events.append(_CallbackMessage(self.address, self.authkey, cloudpickle.dumps(message)))

    def recv(self) -> None:
        pass

    def close(self) -> None:
        pass


def _record_callback_messages(addresses: list[str]) -> None:
    transport: Any = importlib.import_module(TRANSPORT)

    def connect_or_record(address: str, authkey: bytes | None = None) -> Any:
        return _RecordedConnection(address, authkey) if address in addresses else Client(address, authkey=authkey)

    transport.Client = connect_or_record


class Relay:
    """Records a worker's output. It is created in the caller, and records only once unpickled in another process."""

    def __init__(self) -> None:
        self._process = _PROCESS
        self._listeners = list(getattr(sys.modules.get(TRANSPORT), "_listeners", []))

    def __setstate__(self, state: dict[str, Any]) -> None:
        # A callback connects to its original as it is unpickled, so this cannot wait for the first candidate.
        self.__dict__.update(state)
        if self._listeners and self.is_in_worker:
            _record_callback_messages(self._listeners)

    @property
    def is_in_worker(self) -> bool:
        return self._process != _PROCESS

    @contextlib.contextmanager
    def recording(self) -> Iterator[list[Event]]:
        if not self.is_in_worker:
            yield []
            return
        stdout: Any = _RecordedStream("stdout")
        stderr: Any = _RecordedStream("stderr")
        with contextlib.redirect_stdout(stdout), contextlib.redirect_stderr(stderr), warnings.catch_warnings():
            warnings.showwarning = _recorder.note_warning  # type: ignore[assignment]
            try:
                yield _recorder.start()
            finally:
                _recorder.start()  # A stream that a logger has kept must not add to a result that is being pickled.
