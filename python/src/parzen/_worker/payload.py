"""Carries a task to its workers. Large arrays go into a file that all of them map, so that they are held once."""

import importlib.machinery
import linecache
import mmap
import os
import pickle
import re
import sys
import types
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from parzen._code import pickles
from parzen._code.bytecode import codes_in, names_in
from parzen._code.digest import SCALARS, Digester
from parzen._code.survey import survey
from parzen._space.space import objects_in
from parzen._worker import logging_setup
from parzen._worker.own_modules import SourceFinder, Variable, caller_variables, loaded_sources
from parzen._worker.task import Task

SMALLEST_MAPPED = 64 * 1024
ALIGNMENT = 64
SPAWNED_MAIN = "parzen._worker.spawned_main"


@dataclass
class Uses:
    """The names of the modules that a task needs to be loaded, and of those that its code imports as it runs."""

    referenced: set[str] = field(default_factory=set)
    imported: set[str] = field(default_factory=set)
    files: set[str] = field(default_factory=set)
    """The source files of the code that is pickled by value."""
    warnings: list[str] = field(default_factory=list)
    """Warnings of how the objective will differ in a worker."""

    def note(self, obj: Any) -> None:
        if isinstance(obj, types.CodeType):
            self.files.add(obj.co_filename)
            self.imported.update(names_in(obj).imports)
        elif isinstance(obj, types.ModuleType):
            self.referenced.add(obj.__name__)
        else:
            is_named = isinstance(obj, (type, types.FunctionType, types.BuiltinFunctionType))
            self.referenced.add(str((obj if is_named else type(obj)).__module__))


@dataclass
class Loaded:
    task: Task
    warnings: list[str]
    unsent_names: set[str]
    """The names of the caller's script variables that the worker's `__main__` lacks."""


def _main_variables() -> dict[str, Any]:
    return vars(sys.modules["__main__"])


class _MainVariables:
    """Stands for the globals of the script's functions, which become those of the worker's `__main__`."""

    def __reduce__(self) -> tuple[Any, ...]:
        return _main_variables, ()


class _Pickler(pickles.Pickler):
    uses: Uses
    script: dict[str, Any] | None = None
    """The variables of the caller's script or notebook, once one of its functions has been met."""
    named: dict[str, Any]
    """The script's functions and classes that have been pickled, by the names that they have there."""

    def reducer_override(self, obj: Any) -> Any:
        self.uses.note(obj)
        if (
            self.script is None
            and isinstance(obj, types.FunctionType)
            and obj.__globals__.get("__name__") == "__main__"
        ):
            self.script = obj.__globals__
            self.globals_ref[id(self.script)] = _MainVariables()
        if isinstance(obj, (type, types.FunctionType)) or hasattr(type(obj), "cache_info"):
            name = getattr(obj, "__name__", "")
            if obj.__module__ == "__main__" and (self.script or _main_variables()).get(name) is obj:
                self.named[name] = obj
        elif type(obj).__module__ == "numpy" and type(obj).__name__ in ("ndarray", "memmap"):
            return _as_mappable(obj)
        return super().reducer_override(obj)


def _as_mappable(array: Any) -> Any:
    """Reduces a large array so that its memory goes into the mapped file. NotImplemented leaves it to NumPy.

    NumPy hands pickle the memory only of a plain, contiguous array of numbers, and copies any other.
    """
    numpy = sys.modules["numpy"]
    if array.nbytes < SMALLEST_MAPPED or array.dtype.hasobject:
        return NotImplemented
    if array.dtype.kind in "mM":
        return numpy.ndarray.view, (numpy.ascontiguousarray(array).view("i8"), array.dtype)
    if type(array) is numpy.ndarray and array.flags.forc:
        return NotImplemented
    return numpy.asarray(array, order=None if array.flags.forc else "C").__reduce_ex__(5)


def _sources_of(files: set[str]) -> dict[str, Any]:
    """The files' lines as `linecache` entries, for tracebacks. A cell is in no file, and a pod lacks the script."""
    return {name: (0, None, linecache.getlines(name), name) for name in sorted(files)}


def dump(task: Task, folder: Path, is_local: bool) -> Uses:
    """Writes a task to a folder for the workers to load, or raises UnpicklableError.

    `is_local` says that the workers run on this machine, and see the caller's files.
    """
    sources = loaded_sources()
    reached = survey(task.objective, objects_in(task.space))
    variables, warnings = caller_variables(reached, sources)
    by_text = _looked_up_by_text(reached, task)
    spans: list[tuple[int, int]] = []
    with (folder / "task").open("wb") as body, (folder / "arrays").open("wb") as arrays:

        def is_in_band(buffer: pickle.PickleBuffer) -> bool:
            if buffer.raw().nbytes < SMALLEST_MAPPED:
                return True
            arrays.write(bytes(-arrays.tell() % ALIGNMENT))
            spans.append((arrays.tell(), arrays.tell() + arrays.write(buffer.raw())))
            return False

        pickler = _Pickler(body, protocol=5, buffer_callback=is_in_band)
        pickler.uses = Uses(referenced={each.module for each in variables if each.needs_module}, warnings=warnings)
        pickler.named = {}
        pickler.dump((task, variables, by_text))
        pickler.dump({**by_text, **pickler.named})
    script = pickler.script or _main_variables()
    package = getattr(script.get("__spec__"), "parent", None)
    if package and not is_local:
        pickler.uses.imported.add(package)
    index = {
        "spans": spans,
        "lines": _sources_of(pickler.uses.files),
        "script": {"__file__": script["__file__"]} if "__file__" in script else {},
        "package": package,
        "names": sorted(name for name in script if not name.startswith("_")),
        "logging": logging_setup.capture(is_local),
        "argv": [] if "ipykernel" in sys.modules else sys.argv,
        "path": [os.path.abspath(each) for each in sys.path] if is_local else None,
        "modules": sources if is_local else {},
    }
    (folder / "index").write_bytes(pickle.dumps(index))
    return pickler.uses


def _looked_up_by_text(reached: Digester, task: Task) -> dict[str, Any]:
    """The variables that the script may ask for by `globals()` or `eval`, in which cloudpickle sees no names.

    These are its numbers and texts, and whatever has a name that occurs in a text of that code or of the space.
    """
    found = {}
    for function in reached.functions:
        if (
            function.__globals__.get("__name__") == "__main__"
            and {"globals", "eval"} & names_in(function.__code__).globals
        ):
            texts = [each for code in codes_in(function.__code__) for each in code.co_consts if isinstance(each, str)]
            words = set(re.findall(r"\w+", f"{texts} {task.space.parameters}"))
            for name, value in function.__globals__.items():
                is_wanted = name in words or (type(value) in SCALARS and not name.startswith("_"))
                if is_wanted and not pickles.why_unpicklable(value):
                    found[name] = value
    return found


class _MainSpec(importlib.machinery.ModuleSpec):
    """The spec of a worker's `__main__`.

    `multiprocessing` starts a child's main module by the spec's name, and relative imports go by its parent.
    """

    def __init__(self, package: str | None) -> None:
        super().__init__(SPAWNED_MAIN, None)
        self._package = package or ""

    @property
    def parent(self) -> str:
        return self._package


def prepare(folder: Path) -> None:
    """Makes this process import what the caller does, and gives it an empty `__main__` for the script's things."""
    index = pickle.loads((folder / "index").read_bytes())
    linecache.cache.update(index["lines"])
    sys.argv[:] = index["argv"] or [""]
    if index["path"]:
        sys.path[:] = index["path"]
    logging_setup.apply(index["logging"])
    sys.meta_path.insert(0, SourceFinder(index["modules"]))
    main = types.ModuleType("__main__")
    main.__spec__ = _MainSpec(index["package"])
    vars(main).update(index["script"])
    sys.modules["__main__"] = sys.modules["__mp_main__"] = main


def load(folder: Path) -> Loaded:
    """Loads a new copy of the task. `prepare` must have been called first."""
    index = pickle.loads((folder / "index").read_bytes())
    buffers = []
    if index["spans"]:
        with (folder / "arrays").open("rb") as file:
            # Copy on write: a page that a worker changes becomes its own.
            arrays = memoryview(mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_COPY))
        buffers = [arrays[start:end] for start, end in index["spans"]]
    with (folder / "task").open("rb") as file:
        unpickler = pickle.Unpickler(file, buffers=buffers)
        task, variables, _ = unpickler.load()
        _main_variables().update(unpickler.load())
    warnings = list(filter(None, map(Variable.apply, variables)))
    return Loaded(task, warnings, set(index["names"]) - _main_variables().keys())
