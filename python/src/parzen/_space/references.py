"""How a job's record names a Python value. The record is JSON, so no code comes with it.

A reference is one of these:

- A text, which is the value as a Python literal.
- `{"digest": ..., "text": ...}` for any other object. The machine that ran the job keeps a pickle of it.
- `{"scipy": ..., "arguments": ...}` for one of SciPy's own distributions, which can be built again.
"""

import ast
import contextlib
import importlib
import json
import math
import os
import re
import sys
from pathlib import Path
from typing import Any

from parzen._code import pickles
from parzen._code.digest import digest_of
from parzen._space.distributions import Transformed, from_distribution
from parzen._space.labels import labels_of, plain

Reference = str | dict[str, str]

LONGEST_LITERAL = 1000
LARGEST_KEPT_BYTES = 16 * 2**20


def _is_literal(value: Any, budget: list[int]) -> bool:
    """`budget` holds how many more members may be looked at, so that a huge list is given up on at once."""
    kind = type(value)
    budget[0] -= len(value) if kind in (list, tuple, dict, str, bytes) else 1
    if budget[0] < 0:
        return False
    if kind in (list, tuple, dict):
        return all(_is_literal(member, budget) for member in (value.items() if kind is dict else value))
    if kind in (int, float):
        return abs(value) < 10**100 if kind is int else math.isfinite(value)
    return value is None or kind in (bool, str, bytes)


def _with_sorted_keys(value: Any) -> Any:
    if type(value) is dict:
        return {key: _with_sorted_keys(value[key]) for key in sorted(value, key=repr)}
    return type(value)(map(_with_sorted_keys, value)) if type(value) in (list, tuple) else value


def reference_to(value: Any) -> Reference:
    """The reference that names a value. Values with the same content get equal references."""
    if isinstance(value, Transformed):
        return _reference_to_scipy(value.distribution) or _by_digest(value, value.distribution)
    literal = plain(value) if type(value).__module__ == "numpy" else value
    return repr(_with_sorted_keys(literal)) if _is_literal(literal, [LONGEST_LITERAL]) else _by_digest(value, value)


def _by_digest(value: Any, shown: Any) -> Reference:
    is_large = type(shown) in (list, tuple, dict, set, str, bytes) and len(shown) > LONGEST_LITERAL
    text = f"a {type(shown).__name__} of {len(shown):,}" if is_large else str(labels_of([shown])[0])
    return {"digest": digest_of(value), "text": text[:80]}


def _reference_to_scipy(frozen: Any) -> Reference | None:
    dist = getattr(frozen, "dist", None)
    name = getattr(dist, "name", None)
    if not isinstance(name, str) or type(getattr(sys.modules.get("scipy.stats"), name, None)) is not type(dist):
        return None
    arguments = reference_to(([*map(plain, frozen.args)], {key: plain(each) for key, each in frozen.kwds.items()}))
    return {"scipy": name, "arguments": arguments} if isinstance(arguments, str) and "rvs" not in vars(frozen) else None


def key_of(reference: Reference) -> str:
    """A key that is equal for references to the same value."""
    return reference if isinstance(reference, str) else reference.get("digest") or json.dumps(reference, sort_keys=True)


def text_of(reference: Reference) -> str:
    """A short description of the value, for messages and tables."""
    if isinstance(reference, str) or "text" in reference:
        return reference[:80] if isinstance(reference, str) else reference["text"]
    positional, named = ast.literal_eval(reference["arguments"])
    return f"{reference['scipy']}({', '.join([*map(repr, positional), *(f'{k}={v!r}' for k, v in named.items())])})"


class Objects:
    """Finds the values that references name, and keeps the pickles of one job."""

    def __init__(self, folder: Path | None = None) -> None:
        self.folder = folder
        self._known: dict[str, Any] = {}
        self._unsaved: dict[str, Any] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickles only the folder, since a worker needs only the objects that its space holds."""
        return Objects, (self.folder,)

    def add(self, value: Any) -> Reference:
        reference = reference_to(value)
        if not isinstance(reference, str):
            self._known[key_of(reference)] = value
            if "digest" in reference:
                self.keep(reference["digest"], value)
        return reference

    def keep(self, digest: str, value: Any) -> None:
        """Has `save` write a pickle of the value under this digest."""
        self._unsaved[digest] = value

    def get(self, reference: Reference) -> Any:
        """The value that a reference names. Raises LookupError if it cannot be loaded on this machine."""
        if isinstance(reference, str):
            return ast.literal_eval(reference)
        if key_of(reference) not in self._known:
            try:
                self._known[key_of(reference)] = self._build(reference)
            except Exception as error:  # An old pickle can fail in any way, as when its class has been renamed.
                raise LookupError(text_of(reference)) from error
        return self._known[key_of(reference)]

    def save(self) -> None:
        """Writes a pickle of each object that was added.

        An object that is too large or cannot be pickled is skipped. An edit that would need its copy is then refused.
        """
        for digest, value in self._unsaved.items() if self.folder else ():
            path = self._path_of(digest)
            with contextlib.suppress(OSError, pickles.UnpicklableError):
                if not path.exists():
                    content = pickles.dumps(value, most_bytes=LARGEST_KEPT_BYTES)
                    path.parent.mkdir(parents=True, exist_ok=True)
                    draft = path.with_suffix(f".{os.getpid()}")
                    draft.write_bytes(content)
                    draft.replace(path)

    def _path_of(self, digest: str) -> Path:
        if self.folder is None or not re.fullmatch("[0-9a-f]+", digest):
            raise FileNotFoundError(digest)
        return self.folder / f"{digest}.pickle"

    def _build(self, reference: dict[str, str]) -> Any:
        if "digest" in reference:
            return pickles.loads(self._path_of(reference["digest"]).read_bytes())
        stats = importlib.import_module("scipy.stats")
        family = getattr(stats, reference["scipy"])
        if not isinstance(family, (stats.rv_continuous, stats.rv_discrete)):
            raise TypeError(f"{reference['scipy']} is no distribution")
        positional, named = ast.literal_eval(reference["arguments"])
        return from_distribution(family(*positional, **named))
