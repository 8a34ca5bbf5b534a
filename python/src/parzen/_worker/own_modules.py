"""Makes a worker's copies of the user's own modules match the caller's: the same files, with the same variables."""

import ast
import importlib
import importlib.abc
import importlib.machinery
import importlib.util
import os
import sys
import types
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from parzen._code import pickles
from parzen._code.bindings import Bindings
from parzen._code.bytecode import codes_in
from parzen._code.digest import SCALARS, Digester, code_digest, is_importable, quick_digest_of
from parzen._code.modules import own_file_of

Sources = dict[str, tuple[str, bytes]]
"""By module name, its file and that file's content."""


def loaded_sources() -> Sources:
    files = {name: file for name in list(sys.modules) if (file := own_file_of(name)) and os.path.isfile(file)}
    return {name: (os.path.abspath(file), Path(file).read_bytes()) for name, file in files.items()}


class _Loader(importlib.machinery.SourceFileLoader):
    def __init__(self, name: str, path: str, source: bytes) -> None:
        super().__init__(name, path)
        self._source = source

    def get_code(self, fullname: str) -> types.CodeType | None:
        is_unchanged = os.path.isfile(self.path) and self.get_data(self.path) == self._source
        return super().get_code(fullname) if is_unchanged else self.source_to_code(self._source, self.path)


class SourceFinder(importlib.abc.MetaPathFinder):
    """Imports each module from the caller's file as it was at the call, even if that is on no path, or edited later."""

    def __init__(self, sources: Sources) -> None:
        self._sources = sources

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> importlib.machinery.ModuleSpec | None:
        if name not in self._sources:
            return None
        file, source = self._sources[name]
        return importlib.util.spec_from_file_location(name, file, loader=_Loader(name, file, source))


@dataclass
class Variable:
    """A variable of an own module, or an attribute of one of its classes, as the caller has it."""

    module: str
    path: list[str]
    digest: str
    value: tuple[Any] | None
    """The caller's value, in a tuple.

    None if the module computes it on import, when it may differ, as a device does.
    """

    needs_module: bool = True
    """False if only functions that are sent whole read it. They bring their own copy, and need no import."""

    def apply(self) -> str | None:
        """Gives the worker's variable the caller's value.

        If no value was sent and the two differ, returns a warning.
        """
        if not self.needs_module and self.module not in sys.modules:
            return None
        *outer, name = self.path
        owner: Any = importlib.import_module(self.module)
        for part in outer:
            owner = getattr(owner, part)
        present = vars(owner).get(name, self)
        if self.value is not None:
            _replace(owner, name, present, self.value[0])
        if self.value is not None or (present is not self and quick_digest_of(present) == self.digest):
            return None
        return (
            f"{'.'.join([self.module, *self.path])} has another value in the workers, which import {self.module} anew. "
            "If you have changed it since the import, set it inside the objective, or give it in the space."
        )


def _replace(owner: Any, name: str, present: Any, value: Any) -> None:
    """Sets a variable, in place where that is possible, since other modules may have imported the same object."""
    if present is value:
        return
    if type(present) is type(value) and isinstance(present, (dict, set)):
        present.clear()
        present.update(value)
    elif type(present) is type(value) and isinstance(present, list):
        present[:] = value
    elif type(present) is type(value) and not callable(value) and _is_record(value):
        vars(present).clear()
        vars(present).update(vars(value))
    else:
        setattr(owner, name, value)


def _is_record(value: Any) -> bool:
    is_users = own_file_of(type(value).__module__) or type(value).__name__ in ("Namespace", "SimpleNamespace")
    return bool(is_users) and type(getattr(value, "__dict__", None)) is dict and not hasattr(value, "_value_")


def _is_data(value: Any) -> bool:
    """Whether a value has content to compare. A logger, a model or a generator differs between processes anyway."""
    if isinstance(value, (str, os.PathLike)):
        return not os.path.isabs(value)
    return type(value) in (*SCALARS, list, tuple, set, dict) or hasattr(type(value), "__array__") or _is_record(value)


def _is_patch(value: Any, module: str) -> bool:
    """Whether this is code that the user has put in the place of the module's own."""
    return (
        isinstance(value, (types.FunctionType, type))
        and value.__module__ != module
        and not is_importable(value)
        and (value.__module__ == "__main__" or own_file_of(value.__module__) is not None)
    )


def _is_edited(module: types.ModuleType, file: str, source: bytes, reached: Digester) -> bool:
    """Whether the file is no longer what the caller imported."""
    if type(module.__loader__) not in (importlib.machinery.SourceFileLoader, _Loader):
        return False
    try:
        header = Path(importlib.util.cache_from_source(file)).read_bytes()[:16]
    except OSError:
        header = b""
    stat = os.stat(file)
    stamp = b"".join((each & 0xFFFFFFFF).to_bytes(4, "little") for each in (0, int(stat.st_mtime), stat.st_size))
    if header[4:8] == bytes(4) and header[4:] != stamp:
        return True
    present = set(map(code_digest, codes_in(compile(source, file, "exec", dont_inherit=True))))
    loaded = (each.__code__ for each in reached.functions if os.path.abspath(each.__code__.co_filename) == file)
    return not present.issuperset(map(code_digest, loaded))


def caller_variables(reached: Digester, sources: Sources) -> tuple[list[Variable], list[str]]:
    """The variables that the objective reads in own modules, and warnings of what the workers cannot be given."""
    read: dict[tuple[str, tuple[str, ...]], Any] = {
        (module, (name,)): value for (module, name), value in reached.variables.items() if not name.startswith("__")
    }
    for cls in (each for each in reached.classes if is_importable(each) and "." not in each.__qualname__):
        members = vars(cls).items() if not hasattr(cls, "_member_map_") else ()
        for name, value in members:
            if _is_patch(value, cls.__module__) or (_is_data(value) and not name.startswith("_")):
                read[cls.__module__, (cls.__name__, name)] = value
    homes = {str(each.__globals__.get("__name__")) for each in reached.functions}
    names = {module for module, _ in read} | homes
    sent_whole = homes - {each.__module__ for each in (*reached.functions, *reached.classes) if is_importable(each)}
    variables: list[Variable] = []
    warnings = []
    for module in sorted(names & sources.keys()):
        file, source = sources[module]
        try:
            bindings = Bindings(ast.parse(source).body)
        except (SyntaxError, ValueError):
            bindings = None
        if bindings is None or _is_edited(sys.modules[module], file, source, reached):
            warnings.append(
                f"{file} has been edited since you imported it. The workers run it as it is now, and calling the "
                f"objective by hand does not: run importlib.reload({module}), or restart Python."
            )
            continue
        for path, value in ((path, value) for (home, path), value in read.items() if home == module):
            scope = bindings
            if len(path) > 1:
                if path[0] not in bindings.classes:
                    continue
                scope = Bindings(bindings.classes[path[0]].body, bindings)
            is_sent = scope.is_same_everywhere(path[-1]) or _is_patch(value, module)
            if isinstance(value, types.ModuleType) or not (is_sent or _is_data(value)):
                continue
            if is_sent and (cause := pickles.why_unpicklable(value)):
                warnings.append(
                    f"The workers do not get your {'.'.join([module, *path])}, which cannot be pickled ({cause}). "
                    "They have what the file gives it, so set it inside the objective."
                )
            else:
                sent = (value,) if is_sent else None
                variables.append(Variable(module, list(path), quick_digest_of(value), sent, module not in sent_whole))
    return variables, warnings
