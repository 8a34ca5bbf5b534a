"""Keeps slow results that do not depend on Parzen's code, such as the peers' runs, outside the checkout."""

import hashlib
import json
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

T = TypeVar("T")

FOLDER = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "parzen" / "search-results"


def stored(key: list[Any], compute: Callable[[], T]) -> T:
    path = FOLDER / f"{hashlib.sha256(json.dumps(key).encode()).hexdigest()[:24]}.json"
    if path.exists():
        return cast(T, json.loads(path.read_text()))
    value = compute()
    FOLDER.mkdir(parents=True, exist_ok=True)
    draft = path.with_suffix(f".{os.getpid()}")
    draft.write_text(json.dumps(value))
    draft.replace(path)
    return value
