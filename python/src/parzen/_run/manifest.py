"""Turns Python's arguments into a manifest."""

import datetime
import math
import re
from collections.abc import Mapping
from typing import Any

from parzen._space.labels import plain
from parzen._space.space import Space

USERS_KEYS = ("params", "when", "values", "resources", "metric_patterns", "template", "config")
"""The fields whose content is the user's own, and keeps its spelling."""


def _camel(name: str) -> str:
    return re.sub(r"_([a-z])", lambda match: match[1].upper(), name)


def to_fields(value: Any, path: str, keeps_keys: bool = False) -> Any:
    """Keys in camel case, and no None."""
    value = plain(value)
    if isinstance(value, Mapping):
        return {
            key if keeps_keys else _camel(str(key)): to_fields(
                _duration(item) if key == "timeout" and not keeps_keys else item,
                f"{path}[{key!r}]" if path else key,
                keeps_keys or key in USERS_KEYS,
            )
            for key, item in value.items()
            if item is not None or keeps_keys
        }
    if isinstance(value, (list, tuple)):
        return [to_fields(item, f"{path}[{index}]", keeps_keys) for index, item in enumerate(value)]
    if isinstance(value, float) and not math.isfinite(value):
        raise ValueError(f"{path} must be finite, got {value}")
    if value is None or isinstance(value, (str, int, float)):
        return value
    raise TypeError(f"{path} cannot be a {type(value).__name__}")


def _duration(value: Any) -> Any:
    seconds = value.total_seconds() if isinstance(value, datetime.timedelta) else plain(value)
    if not isinstance(seconds, float) or not math.isfinite(seconds):
        return seconds
    return f"{seconds:.3f}s" if seconds > 0 else int(seconds)


def pod_fields(given: Mapping[str, Any]) -> dict[str, Any]:
    """Writes out the short forms of `env` and `resources`."""
    fields = dict(given)
    if isinstance(fields.get("env"), Mapping):
        fields["env"] = [{"name": key, "value": str(value).replace("$", "$$")} for key, value in fields["env"].items()]
    if isinstance(fields.get("resources"), Mapping) and not {"limits", "requests"} & fields["resources"].keys():
        fields["resources"] = {"limits": fields["resources"]}
    return fields


def space_fields(space: Space) -> list[Any]:
    def fields_of(parameter: dict[str, Any]) -> Any:
        # None is a value like any other there.
        backfill = {"backfill": parameter["backfill"]} if "backfill" in parameter else {}
        return {**to_fields(parameter, f"space[{parameter['name']!r}]"), **backfill}

    return [fields_of(parameter) for parameter in space.parameters]
