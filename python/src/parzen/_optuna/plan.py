"""The values that the search has planned for one trial. docs/reference/learned-spaces.md has the rules."""

import math
import random
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from optuna.distributions import BaseDistribution, CategoricalDistribution, IntDistribution

from parzen._optuna.ranges import LARGEST_INT, RANGE_FIELDS, Range, choice_labels, engine_name, engine_value, range_of
from parzen_trial import value_key

MOST_PARAMETERS = 256
NO_VALUE: Any = object()


@dataclass
class Asked:
    """A parameter that a trial has asked for, in the engine's terms."""

    name: str
    value: Any
    range: Range


def asked_of(distributions: Mapping[str, BaseDistribution], params: Mapping[str, Any]) -> list[Asked]:
    return [
        Asked(engine_name(name), engine_value(each, params[name]), range_of(each))
        for name, each in distributions.items()
    ]


def usage_keys(asked: Iterable[Asked], unused: list[str]) -> dict[str, Any]:
    """The keys `asked`, `ranges` and `unused` of a result."""
    ranges: list[Range] = []
    places: dict[str, int] = {}
    entries = []
    for each in asked:
        place = places.setdefault(value_key(each.range), len(ranges))
        if place == len(ranges):
            ranges.append(each.range)
        entries.append([each.name, each.value, place])
    return {"asked": entries, "ranges": ranges, "unused": unused}


def users_value(distribution: Any, value: Any) -> Any:
    """What one of the engine's values stands for in this distribution, or NO_VALUE if that does not have it."""
    if isinstance(distribution, CategoricalDistribution):
        key = value_key(value)
        options = zip(choice_labels(distribution.choices), distribution.choices, strict=True)
        return next((option for label, option in options if value_key(label) == key), NO_VALUE)
    if type(value) not in (int, float):
        return NO_VALUE
    if not isinstance(distribution, IntDistribution):
        return float(value) if distribution._contains(value) else NO_VALUE
    return int(value) if value == int(value) and distribution._contains(value) else NO_VALUE


def _ends(fields: Range) -> tuple[float, float]:
    """The ends of a range on its own scale. Each stepped value covers half a step on either side, as in the engine."""
    half = fields.get("step", fields["type"] == "int") / 2
    low, high = fields["min"] - half, fields["max"] + half
    return (math.log(max(low, fields["min"] / 2)), math.log(high)) if fields.get("log") else (low, high)


def _position_of(value: float, fields: Range) -> float:
    low, high = _ends(fields)
    value = min(max(value, fields["min"]), fields["max"])
    return ((math.log(value) if fields.get("log") else value) - low) / (high - low) if high > low else 0.5


def _value_at(position: float, distribution: Any) -> Any:
    low, high = _ends(range_of(distribution))
    value = low * (1 - position) + high * position
    value = math.exp(value) if distribution.log else value
    if step := distribution.step:
        value = distribution.low + round((value - distribution.low) / step) * step
        # Dropping the error of the sum gives 0.3, and not 0.30000000000000004.
        if isinstance(value, float) and distribution._contains(short := float(f"{value:.15g}")):
            value = short
    return min(max(value, distribution.low), distribution.high)


class Plan:
    def __init__(self, params: dict[str, Any], space: list[dict[str, Any]], seed: object) -> None:
        """The arguments are what a worker finds in `TRIAL_PARAMS`, `TRIAL_SPACE` and `TRIAL_SEED`."""
        self.params = params
        self._space = {each["name"]: each for each in space}
        self._seed = seed

    def value_for(self, name: str, distribution: Any) -> Any:
        """The value that a trial takes when it asks for this parameter."""
        value = self._value_for(name, distribution)
        # A study stores an int as a float, so a larger one than that holds exactly must be rounded beforehand.
        return int(float(value)) if isinstance(distribution, IntDistribution) and abs(value) > LARGEST_INT else value

    def _value_for(self, name: str, distribution: Any) -> Any:
        is_choice = isinstance(distribution, CategoricalDistribution)
        if not is_choice and not (math.isfinite(distribution.low) and math.isfinite(distribution.high)):
            raise ValueError(f"{name}: no value can be drawn from {distribution}: give it a finite low and high")
        key = engine_name(name)
        if key in self.params:
            planned, known = self.params[key], self._space.get(key)
            is_number = not is_choice and type(planned) in (int, float)
            if is_number and known and known.get("varies") and "min" in known:
                return _value_at(_position_of(planned, known), distribution)
            if (value := users_value(distribution, planned)) is not NO_VALUE:
                return value
            if not known:
                return self._given_value(name, distribution, planned)
        position = random.Random(f"{self._seed}/{key}").random()
        if is_choice:
            return distribution.choices[int(position * len(distribution.choices))]
        return _value_at(position, distribution)

    def is_as_planned(self, asked: Asked) -> bool:
        """Whether the engine knows this value and this range already, so that a result need not tell them."""
        known = self._space.get(asked.name)
        if known is None:
            return False
        planned = [self.params[asked.name], {key: known[key] for key in RANGE_FIELDS if key in known}]
        return value_key(planned) == value_key([asked.value, asked.range])

    @staticmethod
    def _given_value(name: str, distribution: Any, given: Any) -> Any:
        """A value that a person gave, as with `parzen add`, counts even outside its range, like an enqueued one."""
        if type(given) in (int, float) and not isinstance(distribution, CategoricalDistribution):
            return given
        raise ValueError(f"{name}: the trial was added with {given!r}, which {distribution} lacks: add it anew")
