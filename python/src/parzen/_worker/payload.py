"""Carries a task to its workers. Large arrays go into a file that all of them map, so that they are held once."""

import io
import linecache
import mmap
import pickle
import types
from pathlib import Path
from typing import Any

import cloudpickle

from parzen._worker.task import Task, notebook_sources

PAYLOAD_VARIABLE = "PARZEN_PAYLOAD"
SMALLEST_MAPPED = 64 * 1024
ALIGNMENT = 64


class UnpicklableError(Exception):
    pass


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    def reducer_override(self, obj: Any) -> Any:
        """Keeps each function's file name, which cloudpickle 3.1.3 drops, and which a traceback needs for its lines."""
        if not isinstance(obj, types.CodeType):
            return super().reducer_override(obj)
        build, arguments = self.dispatch_table[types.CodeType](obj)
        return build, tuple(obj.co_filename if each == "<dynamic-code>" else each for each in arguments)


def dump(task: Task, folder: Path) -> None:
    buffers: list[pickle.PickleBuffer] = []

    def is_in_band(buffer: pickle.PickleBuffer) -> bool:
        is_small = buffer.raw().nbytes < SMALLEST_MAPPED
        if not is_small:
            buffers.append(buffer)
        return is_small

    body = io.BytesIO()
    try:
        _Pickler(body, protocol=5, buffer_callback=is_in_band).dump(task)
    except Exception as error:  # Each library refuses in its own way.
        raise UnpicklableError(" ".join(f"{type(error).__name__}: {error}".split())[:200]) from error
    spans = []
    with (folder / "arrays").open("wb") as file:
        for buffer in buffers:
            file.write(bytes(-file.tell() % ALIGNMENT))
            spans.append((file.tell(), file.tell() + file.write(buffer.raw())))
    (folder / "index").write_bytes(pickle.dumps((spans, notebook_sources())))
    (folder / "task").write_bytes(body.getbuffer())


def load(folder: Path) -> Any:
    spans, sources = pickle.loads((folder / "index").read_bytes())
    linecache.cache.update(sources)
    buffers = []
    if spans:
        with (folder / "arrays").open("rb") as file:
            # Copy on write: a page that a worker changes becomes its own.
            arrays = memoryview(mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_COPY))
        buffers = [arrays[start:end] for start, end in spans]
    with (folder / "task").open("rb") as file:
        return pickle.load(file, buffers=buffers)
