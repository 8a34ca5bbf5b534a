"""Pickles that hold a script's own functions and classes whole, as cloudpickle writes them."""

import functools
import importlib
import io
import pickle
import sys
import types
from collections.abc import Callable
from typing import Any, BinaryIO

import cloudpickle

from parzen._code.digest import is_importable


class UnpicklableError(Exception):
    pass


def _cached(function: Callable[..., Any], parameters: dict[str, Any]) -> Any:
    return functools.lru_cache(**parameters)(function)


class Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    """Adds what cloudpickle leaves out. `dump` raises only UnpicklableError, or the OSError of its file."""

    def dump(self, obj: Any) -> None:
        try:
            super().dump(obj)
        except OSError:
            raise
        except Exception as error:  # Each library raises its own kind of error for what it cannot pickle.
            raise UnpicklableError(" ".join(f"{type(error).__name__}: {error}".split())[:200]) from error

    def reducer_override(self, obj: Any) -> Any:
        if isinstance(obj, types.CodeType):
            # cloudpickle 3.1.3 drops the file's name, which a traceback needs for its lines.
            build, arguments = self.dispatch_table[types.CodeType](obj)
            return build, tuple(obj.co_filename if each == "<dynamic-code>" else each for each in arguments)
        if (
            isinstance(obj, types.ModuleType)
            and type(obj) is not types.ModuleType
            and sys.modules.get(obj.__name__) is obj
        ):
            # cloudpickle knows only plain modules, and a lazy one such as `optuna.integration` has a class of its own.
            return importlib.import_module, (obj.__name__,)
        if isinstance(obj, functools._lru_cache_wrapper) and not is_importable(obj):
            return _cached, (obj.__wrapped__, obj.cache_parameters())
        reduced = super().reducer_override(obj)
        if isinstance(obj, type) and reduced is not NotImplemented and len(reduced) > 2 and reduced[2]:
            # cloudpickle gives a nested class only its last name, under which pickle would not find it.
            reduced[2][0]["__qualname__"] = obj.__qualname__
        return reduced


class _LimitedBuffer(io.BytesIO):
    most_bytes: float

    def write(self, data: Any) -> int:
        if self.tell() + memoryview(data).nbytes > self.most_bytes:
            raise OverflowError(f"it takes more than {self.most_bytes} bytes")
        return super().write(data)


def dumps(value: Any, most_bytes: float = float("inf")) -> bytes:
    buffer = _LimitedBuffer()
    buffer.most_bytes = most_bytes
    try:
        Pickler(buffer).dump(value)
    except OSError as error:  # No file is written here, so the error comes from pickling the object.
        raise UnpicklableError(f"{type(error).__name__}: {error}") from error
    return buffer.getvalue()


def why_unpicklable(value: Any) -> str | None:
    """The reason why a value cannot be pickled, or None if it can. No array is copied to find that out."""
    sink = types.SimpleNamespace(write=lambda data: None)
    try:
        Pickler(sink, protocol=5, buffer_callback=lambda buffer: None).dump(value)
    except (UnpicklableError, OSError) as error:
        return str(error)
    return None


class _Unpickler(pickle.Unpickler):
    """Leaves a class that this process already has as it is.

    cloudpickle finds such a class again, but then overwrites its methods with copies, which no longer see the script's
    variables.
    """

    def __init__(self, file: BinaryIO) -> None:
        super().__init__(file)
        self._known = set(getattr(cloudpickle.cloudpickle, "_DYNAMIC_CLASS_TRACKER_BY_CLASS", ()))

    def find_class(self, module: str, name: str) -> Any:
        found = super().find_class(module, name)
        if not module.startswith("cloudpickle") or name != "_class_setstate":
            return found
        return lambda cls, state: cls if cls in self._known else found(cls, state)


def load(file: BinaryIO) -> Any:
    return _Unpickler(file).load()


def loads(content: bytes) -> Any:
    return load(io.BytesIO(content))
