"""Nested dicts, and the dotted keys by which the rest of the package knows their entries."""

import difflib
import sys
from collections.abc import Collection, Mapping, Sequence
from typing import Any

INACTIVE = object()
"""Stands for the value of a parameter that a trial does not have."""


def plain_containers(group: Mapping[Any, Any]) -> Mapping[Any, Any]:
    """OmegaConf's `DictConfig` as dicts and lists, with its interpolations resolved. Any other mapping as it is."""
    omegaconf = sys.modules.get("omegaconf")
    if not (omegaconf and isinstance(group, omegaconf.DictConfig)):
        return group
    # OmegaConf takes a dataclass such as `Float` apart into its fields, and `to_object` puts it together again.
    converted = omegaconf.OmegaConf.to_object(group)
    return converted if isinstance(converted, Mapping) else {key: getattr(converted, key) for key in group}


def dotted(given: Mapping[Any, Any], keys: Collection[str], prefix: str = "") -> dict[Any, Any]:
    """Values by their dotted keys, however they were nested. A dict is opened only if it leads to one of `keys`.

    Raises ValueError for a key that is given twice.
    """
    flat: dict[Any, Any] = {}
    for part, value in plain_containers(given).items():
        key = f"{prefix}{part}" if prefix else part
        is_group = isinstance(value, Mapping) and key not in keys and any(each.startswith(f"{key}.") for each in keys)
        entries = dotted(value, keys, f"{key}.") if is_group else {key: value}
        for twice in entries.keys() & flat.keys():
            raise ValueError(f"{twice!r} is given twice, with a dot and nested")
        flat.update(entries)
    return flat


def nested(flat: Mapping[str, Any], paths: Mapping[str, Sequence[str]]) -> dict[str, Any]:
    """Puts each value at the path of its key. A key with no path stays at the top.

    `INACTIVE` only makes the dicts on its way. A value is left out if an earlier one has taken its place.
    """
    top: dict[str, Any] = {}
    for key, value in flat.items():
        *groups, last = paths.get(key, [key])
        place: Any = top
        for group in groups:
            place = place.setdefault(group, {}) if type(place) is dict else None
        if type(place) is dict and value is not INACTIVE:
            place.setdefault(last, value)
    return top


def closest_hint(key: Any, keys: Collection[str]) -> str:
    """`; did you mean 'model.depth'?` for the key that an unknown one is the end of, or is near to. Else nothing."""
    near = [each for each in keys if each.endswith(f".{key}")] or difflib.get_close_matches(str(key), keys, 1)
    return f"; did you mean {near[0]!r}?" if near else ""
