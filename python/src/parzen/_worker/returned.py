"""Pickles what an objective returned or raised, and stands in for what cannot be pickled."""

import re
from collections.abc import Mapping
from typing import Any, NoReturn

from parzen._code import pickles

_NOTE = re.compile(r"<(\S+), which could not be pickled: (.*)>", re.DOTALL)
REMEDY = (
    "Save it to a file in parzen.current_trial().folder, or return something that can be pickled, such as its weights."
)


class NotPickled(str):
    """Stands for an entry of a result that could not be pickled. It reads as a description, and other uses raise."""

    def fail(self) -> NoReturn:
        kind, cause = _NOTE.findall(self)[0]
        raise RuntimeError(f"the {kind} that the objective returned could not be pickled ({cause}). {REMEDY}")

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        self.fail()

    def __call__(self, *arguments: Any, **keywords: Any) -> NoReturn:
        self.fail()


def dump(value: Any) -> tuple[bytes, list[str]]:
    """Pickles a value, with a note in place of each entry that cannot be pickled. Also returns a list of those."""
    left_out = []

    def or_note(item: Any) -> Any:
        if (cause := pickles.why_unpicklable(item)) is None:
            return item
        left_out.append(f"{type(item).__name__} ({cause})")
        return f"<{type(item).__name__}, which could not be pickled: {cause}>"

    try:
        return pickles.dumps(value), []
    except pickles.UnpicklableError:
        kept = {key: or_note(item) for key, item in value.items()} if isinstance(value, Mapping) else or_note(value)
        return pickles.dumps(kept), left_out


def load(content: bytes) -> Any:
    """Unpickles what `dump` wrote. Raises RuntimeError if the whole value was left out."""

    def marked(item: Any) -> Any:
        return NotPickled(item) if type(item) is str and _NOTE.fullmatch(item) else item

    value = marked(pickles.loads(content))
    if isinstance(value, NotPickled):
        value.fail()
    return {key: marked(item) for key, item in value.items()} if type(value) is dict else value
