"""Gives each option of a choice a JSON value, which stands for it in the job's status."""

import itertools
import json
import math
import re
from collections import Counter
from collections.abc import Collection, Sequence
from typing import Any

from parzen_trial import value_key

LONGEST_LABEL = 200


def plain(value: Any) -> Any:
    """A NumPy scalar as a Python value. Any other value is returned as it is."""
    return value.item() if getattr(value, "ndim", None) == 0 and hasattr(value, "item") else value


def _as_json(value: Any) -> Any:
    """The value in JSON's types. Raises TypeError for what JSON cannot carry."""
    value = plain(value)
    if isinstance(value, (list, tuple)):
        return [_as_json(item) for item in value]
    if isinstance(value, dict) and all(isinstance(key, str) for key in value):
        return {key: _as_json(item) for key, item in value.items()}
    is_number = type(value) in (int, float) and abs(value) < 2**53 and math.isfinite(value)
    if is_number or value is None or type(value) in (str, bool):
        return value
    raise TypeError


def _label(value: Any) -> Any:
    try:
        label = _as_json(value)
        if len(json.dumps(label)) <= LONGEST_LABEL:
            return label
    except TypeError:
        pass
    # Memory addresses are removed from the text, since they would differ when the job is resumed.
    text = getattr(value, "__name__", None) or re.sub(r" at 0x[0-9a-f]+", "", repr(value))
    return " ".join(str(text).split())[:LONGEST_LABEL].encode(errors="replace").decode()


def labels_of(options: Sequence[Any], taken: Collection[str] = ()) -> list[Any]:
    """A distinct label for each option.

    Options that would share a label, such as `1` and `1.0`, get a number appended, which is mostly their index. `taken`
    holds the `value_key` of each label that already stands for something else.
    """
    labels = [_label(option) for option in options]
    counts = Counter(map(value_key, labels))
    used = {*taken, *counts}
    for index, label in enumerate(labels):
        if counts[value_key(label)] > 1 or value_key(label) in taken:
            numbered = (f"{label}#{number}" for number in itertools.count(index))
            labels[index] = next(each for each in numbered if value_key(each) not in used)
            used.add(value_key(labels[index]))
    return labels


def as_stored(label: Any) -> Any:
    """The label as it comes back from the engine, which does not tell `1.0` from `1`."""
    return json.loads(json.dumps(label), parse_float=lambda text: int(x) if (x := float(text)).is_integer() else x)


def index_of(options: Sequence[Any], value: Any) -> int | None:
    """The index of a value, or None. It prefers the same object, then an equal one of its type, then any equal one."""

    def is_equal(option: Any) -> bool:
        return plain(option == value) is True or (type(option) is type(value) and _label(option) == _label(value))

    matches = [index for index, option in enumerate(options) if option is value or is_equal(option)]
    return min(matches, key=lambda i: (options[i] is not value, type(options[i]) is not type(value)), default=None)
