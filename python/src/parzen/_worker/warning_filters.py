"""Carries the caller's warning filters to a worker, which may lack the packages whose warnings they name."""

import re
import warnings
from dataclasses import dataclass
from typing import Any


def _full_name(category: type) -> str:
    return f"{category.__module__}.{category.__qualname__}"


class _NamedCategory(type):
    """The type of a stand-in for warning classes, which matches their subclasses by name and imports nothing."""

    names: frozenset[str]

    def __subclasscheck__(cls, subclass: type) -> bool:
        return any(_full_name(base) in cls.names for base in subclass.__mro__)


def _names_of(category: Any) -> frozenset[str]:
    if isinstance(category, _NamedCategory):  # The search is itself running in another search's worker.
        return category.names
    return frozenset(map(_full_name, category if isinstance(category, tuple) else [category]))


def _pattern(matcher: re.Pattern[str] | str | None) -> str:
    """A filter's message or module as a regular expression.

    Python's default filters hold text that must match whole.
    """
    if isinstance(matcher, str):
        return re.escape(matcher) + r"\Z"
    return matcher.pattern if matcher else ""


@dataclass(frozen=True)
class Filter:
    action: Any
    message: str
    categories: frozenset[str]
    module: str
    line: int

    def append(self) -> None:
        category: Any = _NamedCategory("Category", (Warning,), {"names": self.categories})
        warnings.filterwarnings(self.action, self.message, category, self.module, self.line, append=True)


def current_filters() -> list[Filter]:
    # From Python 3.14, the filters may belong to the current context, and only `_get_filters` gives those.
    filters: Any = getattr(warnings, "_get_filters", lambda: warnings.filters)()
    return [
        Filter(action, _pattern(message), _names_of(category), _pattern(module), line)
        for action, message, category, module, line in filters
    ]
