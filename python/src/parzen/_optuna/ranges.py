"""Turns Optuna's names, distributions and values into those that the engine takes."""

import functools
import hashlib
import json
import math
import unicodedata
from collections.abc import Mapping, Sequence
from typing import Any

from optuna.distributions import BaseDistribution, CategoricalDistribution, IntDistribution

from parzen._optuna.options import option_index
from parzen._space.labels import labels_of, plain

LONGEST_NAME_BYTES = 128
LARGEST_INT = 2**53 - 1
LONGEST_LABELS_BYTES = 512
"""A choice whose labels take more than this is known by its options' indexes, since a result has 4,096 bytes."""
MOST_LISTED_INDEXES = 500
"""A choice with more options than this becomes a range of whole numbers."""

Range = dict[str, Any]
"""The fields `type`, `min`, `max`, `log`, `step`, `values`, `floats` and `ordered` of a parameter."""
RANGE_FIELDS = ("type", "min", "max", "log", "step", "values", "floats", "ordered")


@functools.lru_cache(maxsize=4096)
def engine_name(name: object) -> str:
    """The name itself if the engine takes it. Any other gets `_` for what is refused, and a digest to stay distinct."""
    text = str(name)
    allowed = "".join(c if c in "-." or unicodedata.category(c)[0] in "LMN" else "_" for c in text)
    if allowed == name and 0 < len(allowed.encode()) <= LONGEST_NAME_BYTES and name != "__proto__":
        return allowed
    return f"{allowed[:40]}-{hashlib.sha256(ascii(name).encode()).hexdigest()[:8]}"


def choice_labels(choices: Sequence[Any]) -> list[Any]:
    """The JSON value that stands for each option."""
    labels = labels_of(choices)
    return labels if len(json.dumps(labels)) <= LONGEST_LABELS_BYTES else list(range(len(choices)))


def _is_ordered(choices: Sequence[Any]) -> bool:
    options = [plain(each) for each in choices]
    are_numbers = all(type(each) in (int, float) and math.isfinite(each) for each in options)
    return are_numbers and options in (sorted(options), sorted(options, reverse=True))


def _floats_in(labels: list[Any]) -> Range:
    """The field `floats`, where the engine needs it to tell `1` from `1.0`."""
    floats = [each for each in labels if type(each) is float]
    has_whole_number = any(type(each) in (int, float) and each == int(each) for each in labels)
    return {"floats": floats} if floats and has_whole_number else {}


def range_of(distribution: Any) -> Range:
    if isinstance(distribution, CategoricalDistribution):
        labels = choice_labels(distribution.choices)
        if len(labels) > MOST_LISTED_INDEXES:
            return {"type": "int", "min": 0, "max": len(labels) - 1}
        # The engine takes any list of numbers for ordered, though these may be indexes.
        is_misread = all(type(each) in (int, float) for each in labels) and not _is_ordered(distribution.choices)
        return {"type": "choice", "values": labels, **_floats_in(labels), **({"ordered": False} if is_misread else {})}
    low, high, step = distribution.low, distribution.high, distribution.step
    is_int = isinstance(distribution, IntDistribution)
    if is_int and max(abs(low), abs(high)) > LARGEST_INT:
        fields: Range = {"type": "float", "min": float(low), "max": float(high)}
    elif is_int:
        fields = {"type": "int", "min": int(low), "max": int(high), **({"step": int(step)} if step != 1 else {})}
    else:
        fields = {"type": "float", "min": float(low), "max": float(high), **({"step": float(step)} if step else {})}
    return {**fields, "log": True} if distribution.log else fields


def internal_value(distribution: BaseDistribution, value: Any) -> float:
    """The value as a storage takes it. Unlike Optuna's own conversion, this tells the options `1` and `True` apart."""
    index = option_index(distribution.choices, value) if isinstance(distribution, CategoricalDistribution) else None
    return distribution.to_internal_repr(value) if index is None else index


def engine_value(distribution: BaseDistribution, value: Any) -> Any:
    internal = internal_value(distribution, value)
    if isinstance(distribution, CategoricalDistribution):
        return choice_labels(distribution.choices)[int(internal)]
    return int(internal) if isinstance(distribution, IntDistribution) and abs(internal) <= LARGEST_INT else internal


def engine_params(distributions: Mapping[str, BaseDistribution], params: Mapping[str, Any]) -> dict[str, Any]:
    return {engine_name(name): engine_value(each, params[name]) for name, each in distributions.items()}
