"""Tells the caller's own modules, which travel with a task, from installed ones, which a worker must have."""

import ast
import functools
import importlib.util
import sys
import sysconfig
import types
from collections.abc import Iterable, Iterator
from pathlib import Path

BROUGHT = ("parzen", "parzen_trial", "cloudpickle")
"""The packages that are sent with every task, so that a worker has the same versions as the caller."""

LARGEST_DATA_FILE = 2**20


def locations_of(name: str) -> list[Path]:
    """The file of a top-level module, or the folders of a package. Nothing is imported."""
    try:
        spec = importlib.util.find_spec(name)
    except (ImportError, ValueError):
        return []
    if spec is None:
        return []
    found = spec.submodule_search_locations or ([spec.origin] if spec.origin and spec.has_location else [])
    return [Path(each) for each in found if Path(each).exists()]


@functools.cache
def _is_installed(location: str | Path) -> bool:
    path = Path(location)
    folders = (Path(sysconfig.get_path(kind)) for kind in ("stdlib", "platstdlib", "purelib", "platlib"))
    return bool({"site-packages", "dist-packages"} & set(path.parts)) or any(map(path.is_relative_to, folders))


def is_local(name: str) -> bool:
    """Whether this top-level module, which need not be loaded, is the caller's own."""
    return name not in (*BROUGHT, "__main__") and not all(map(_is_installed, locations_of(name)))


def own_file_of(name: object) -> str | None:
    """The source file of the loaded module with this name, if that is the caller's own and not the running script."""
    if not isinstance(name, str) or name.partition(".")[0] in (*BROUGHT, "__main__", "__mp_main__"):
        return None
    module = sys.modules.get(name)
    # `__dict__` is read directly, since a plain attribute look-up would make a lazy module load itself.
    file = (
        object.__getattribute__(module, "__dict__").get("__file__")
        if issubclass(type(module), types.ModuleType)
        else None
    )
    return file if isinstance(file, str) and file.endswith(".py") and not _is_installed(file) else None


def files_of(name: str) -> Iterator[tuple[Path, Path]]:
    """Each file of a module, and its path beneath a folder of `sys.path`. A package's small data files are included."""
    for location in locations_of(name):
        if location.is_file():
            yield location, Path(name + "".join(location.suffixes))
        for path in sorted(location.rglob("*")):
            within = path.relative_to(location)
            is_hidden = any(part.startswith(".") or part == "__pycache__" for part in within.parts)
            is_code = path.suffix in (".py", ".so")
            if path.is_file() and not is_hidden and (is_code or path.stat().st_size <= LARGEST_DATA_FILE):
                yield path, name / within


def _imports_in(path: Path) -> Iterator[str]:
    try:
        tree = ast.parse(path.read_bytes())
    except (SyntaxError, ValueError):
        return
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
            yield node.module


def top_level(names: Iterable[str]) -> set[str]:
    return {name.partition(".")[0] for name in names} - sys.stdlib_module_names - {*BROUGHT, "__main__", ""}


def local_modules(names: Iterable[str]) -> list[str]:
    """Those of these modules that are the caller's own, and those that they import in turn, even inside functions."""
    seen: set[str] = set()
    found, waiting = [], top_level(names)
    while waiting:
        seen.add(name := waiting.pop())
        if is_local(name):
            found.append(name)
            sources = (path for path, _ in files_of(name) if path.suffix == ".py")
            waiting |= top_level(each for path in sources for each in _imports_in(path)) - seen
    return sorted(found)
