"""Carries a task to its workers. Large arrays go into a file that all of them map, so that they are held once."""

import dis
import io
import linecache
import mmap
import pickle
import types
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import cloudpickle

from parzen._worker.task import Task

SMALLEST_MAPPED = 64 * 1024
ALIGNMENT = 64


class UnpicklableError(Exception):
    pass


@dataclass
class Uses:
    """The names of the modules that a task needs to be loaded, and of those that its code imports as it runs."""

    referenced: set[str] = field(default_factory=set)
    imported: set[str] = field(default_factory=set)
    files: set[str] = field(default_factory=set)
    """Those of the code that is pickled whole."""

    def note(self, obj: Any) -> None:
        if isinstance(obj, types.CodeType):
            self.files.add(obj.co_filename)
            self.imported.update(each.argval for each in dis.get_instructions(obj) if each.opname == "IMPORT_NAME")
        elif isinstance(obj, types.ModuleType):
            self.referenced.add(obj.__name__)
        else:
            is_named = isinstance(obj, (type, types.FunctionType, types.BuiltinFunctionType))
            self.referenced.add(str((obj if is_named else type(obj)).__module__))


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    uses: Uses

    def reducer_override(self, obj: Any) -> Any:
        """Keeps each function's file name, which cloudpickle 3.1.3 drops, and which a traceback needs for its lines."""
        self.uses.note(obj)
        if not isinstance(obj, types.CodeType):
            return super().reducer_override(obj)
        build, arguments = self.dispatch_table[types.CodeType](obj)
        return build, tuple(obj.co_filename if each == "<dynamic-code>" else each for each in arguments)


def _sources_of(files: set[str]) -> dict[str, Any]:
    """For tracebacks, as `linecache` holds them. A notebook's cells are in no file, and a pod lacks the script."""
    return {name: (0, None, linecache.getlines(name), name) for name in sorted(files)}


def dump(task: Task, folder: Path) -> Uses:
    buffers: list[pickle.PickleBuffer] = []

    def is_in_band(buffer: pickle.PickleBuffer) -> bool:
        is_small = buffer.raw().nbytes < SMALLEST_MAPPED
        if not is_small:
            buffers.append(buffer)
        return is_small

    body = io.BytesIO()
    pickler = _Pickler(body, protocol=5, buffer_callback=is_in_band)
    pickler.uses = Uses()
    try:
        pickler.dump(task)
    except Exception as error:  # Each library refuses in its own way.
        raise UnpicklableError(" ".join(f"{type(error).__name__}: {error}".split())[:200]) from error
    spans = []
    with (folder / "arrays").open("wb") as file:
        for buffer in buffers:
            file.write(bytes(-file.tell() % ALIGNMENT))
            spans.append((file.tell(), file.tell() + file.write(buffer.raw())))
    (folder / "index").write_bytes(pickle.dumps((spans, _sources_of(pickler.uses.files))))
    (folder / "task").write_bytes(body.getbuffer())
    return pickler.uses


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
