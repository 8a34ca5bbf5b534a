"""Puts together the folder that a worker starts in. start.py reads it."""

import importlib.metadata
import json
import re
import shutil
import sys
from collections.abc import Sequence
from pathlib import Path

from parzen._code import modules
from parzen._worker import payload
from parzen._worker.task import Task

PYTHON_VERSION = sys.version_info[:2]
ADAPTERS = {
    "parzen._space.hyperopt_space": "hyperopt",
    "parzen._sklearn.cross_validation": "scikit-learn",
    "parzen._optuna.task": "optuna",
}
"""What a worker needs for Parzen's own sake, and so gets without being asked."""


def _version(distribution: str) -> str | None:
    """Without its local part, as in `2.9.0+cpu`, which an ordinary index does not have."""
    try:
        return importlib.metadata.version(distribution).partition("+")[0]
    except importlib.metadata.PackageNotFoundError:
        return None


def pinned(requirement: str) -> str:
    bare = re.fullmatch(r"\s*([\w.-]+)\s*(\[[^\]]*\])?\s*", requirement)
    version = bare and _version(bare[1])
    return f"{requirement.strip()}=={version}" if version else requirement


def _adapters(referenced: set[str], packages: Sequence[str]) -> list[str]:
    adapters = [pinned(package) for module, package in ADAPTERS.items() if module in referenced]
    # Hyperopt 0.2 imports pkg_resources without requiring it. Python 3.12 comes without it, as does setuptools 82.
    if any(re.match(r"hyperopt\s*(\[.*\])?\s*==\s*0\.2\.", each) for each in [*adapters, *map(pinned, packages)]):
        adapters.append("setuptools<81")
    return adapters


def _distributions(names: list[str]) -> dict[str, str]:
    """The distribution of each top-level module. Looking through all that are installed is slow, and seldom needed."""
    known = {name: name for name in names if _version(name)}
    if len(known) < len(names):
        provided = importlib.metadata.packages_distributions()
        known.update({name: provided[name][0] for name in names if name not in known and name in provided})
    return known


def _copy(names: Sequence[str], folder: Path) -> None:
    for source, path in (file for name in names for file in modules.files_of(name)):
        if path.parts[:2] != ("parzen", "_engine"):
            (folder / path).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(source, folder / path)


def write_upload(task: Task, packages: Sequence[str], is_reused: bool, folder: Path) -> list[str]:
    """Returns warnings of how the objective will differ in a worker."""
    (folder / "task").mkdir()
    uses = payload.dump(task, folder / "task", is_local=False)
    local = modules.local_modules(uses.referenced | uses.imported)
    _copy([*modules.BROUGHT, *local], folder / "modules")
    shutil.copyfile(Path(__file__).with_name("start.py"), folder / "start.py")
    needed = _distributions(sorted(modules.top_level(uses.referenced) - set(local)))
    settings = {
        "python": PYTHON_VERSION,
        "packages": [pinned(package) for package in packages],
        "adapters": _adapters(uses.referenced, packages),
        "needed": {module: [name, _version(name)] for module, name in needed.items()},
        "isReused": is_reused,
    }
    (folder / "settings.json").write_text(json.dumps(settings))
    return uses.warnings
