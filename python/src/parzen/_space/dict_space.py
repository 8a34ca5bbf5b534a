"""A space that is a dict of parameters, lists and distributions."""

import graphlib
import numbers
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from parzen._space.distributions import Transformed, from_distribution
from parzen._space.labels import index_of, labels_of, plain
from parzen._space.parameters import Choice, Float, Int
from parzen._space.space import Values
from parzen._space.stored_space import literal_of
from parzen_trial import _key

Parameter = Float | Int | Choice


@dataclass
class _Dimension:
    """One parameter, under the name that the manifest allows."""

    name: str
    parameter: Parameter
    transform: Transformed | None

    def __post_init__(self) -> None:
        self.labels = labels_of(self.parameter.values) if isinstance(self.parameter, Choice) else []
        self.indexes = {_key(label): index for index, label in enumerate(self.labels)}

    def decode(self, value: Any) -> Any:
        if isinstance(self.parameter, Choice):
            # An option that was dropped from the space is known only by its label.
            return self.parameter.values[self.indexes[_key(value)]] if _key(value) in self.indexes else value
        if not isinstance(value, (int, float)):  # The parameter was a choice when the trial ran.
            return value
        number = int(value) if isinstance(self.parameter, Int) and value == int(value) else float(value)
        return self.transform.to_value(number) if self.transform else number

    def encode(self, value: Any) -> Any:
        if isinstance(self.parameter, Choice):
            index = index_of(self.parameter.values, value)
            if index is None:
                raise ValueError(f"{value!r:.80} is not among the values of {self.name}")
            return self.labels[index]
        if not self.transform:
            return plain(value)
        if not self.transform.from_value:
            raise ValueError(f"{self.name} is drawn by its own rvs, so it cannot be given a value")
        return self.transform.from_value(value)

    def backfill(self) -> dict[str, Any]:
        value = self.parameter.backfill
        return {} if value is ... else {"backfill": self.encode(value)}

    def fields(self) -> dict[str, Any]:
        parameter = self.parameter
        if isinstance(parameter, Choice):
            floats = [label for label in self.labels if isinstance(label, float)]
            weights = None if parameter.weights is None else [plain(weight) for weight in parameter.weights]
            given = {"values": self.labels, "floats": floats or None, "weights": weights, "ordered": parameter.ordered}
            return {"type": "choice", **given}
        given = {key: plain(getattr(parameter, key)) for key in ("low", "high", "step", "mean", "stddev")}
        for key, value in given.items():
            if value is not None and (isinstance(value, bool) or not isinstance(value, numbers.Real)):
                raise TypeError(f"{key} must be a number, got {value!r:.80}")
        kind = "float" if isinstance(parameter, Float) else "int"
        return {"type": kind, "min": given.pop("low"), "max": given.pop("high"), "log": parameter.log or None, **given}


def _parameter_of(given: Any) -> Parameter | Transformed | None:
    """Returns None for a constant."""
    if isinstance(given, Choice):
        if isinstance(given.values, (str, set, Mapping)) or not hasattr(given.values, "__len__"):
            raise TypeError(f"a Choice takes a list of values, got {given.values!r:.80}")
        return replace(given, values=list(given.values))
    if isinstance(given, (Float, Int)):
        return given
    if isinstance(given, range) and given:
        ends = given[0], given[-1]
        return Int(min(ends), max(ends), step=abs(given.step))
    if isinstance(given, (list, range)) or getattr(given, "ndim", 0) == 1:
        return Choice(list(given))
    if isinstance(given, (tuple, set, frozenset, Mapping)):
        raise TypeError(
            f"a {type(given).__name__} is unclear: write a list for a choice, parzen.Float(low, high) for a range, "
            "or a list of one value for a constant"
        )
    if type(given).__module__.startswith(("optuna", "ray.", "skopt")):
        raise TypeError(f"{type(given).__name__} is another tuner's: write parzen.Float, parzen.Int or a list")
    return from_distribution(given) if hasattr(given, "rvs") else None


class DictSpace:
    def __init__(self, given: Mapping[str, Any]) -> None:
        self._keys = list(given)
        self._constants: dict[str, Any] = {}
        self._dimensions: dict[str, _Dimension] = {}
        fields = {}
        for key, value in given.items():
            try:
                self._add(key, value)
                if key in self._dimensions:
                    fields[key] = {**self._dimensions[key].fields(), **self._dimensions[key].backfill()}
            except (TypeError, ValueError) as error:
                raise type(error)(f"space[{key!r}]: {error}") from None
        if not fields:
            raise ValueError("space has nothing to tune: give it a parzen.Float, a parzen.Int or a list")
        self.parameters = [
            {"name": self._dimensions[key].name, **fields[key], "when": self._condition_of(key)}
            for key in self._parents_first()
        ]

    def decode(self, values: Values) -> dict[str, Any]:
        params = {**self._constants, **self.flatten(values)}
        return {key: params[key] for key in self._keys if key in params}

    def flatten(self, values: Values) -> dict[str, Any]:
        return {key: each.decode(values[each.name]) for key, each in self._dimensions.items() if each.name in values}

    def encode(self, params: dict[str, Any]) -> Values:
        for key in params.keys() - self._keys:
            raise ValueError(f"the space has no parameter {key!r}")
        return {each.name: each.encode(params[key]) for key, each in self._dimensions.items() if key in params}

    def describe(self) -> dict[str, Any]:
        """What `StoredSpace` needs. A parameter that is searched on another scale keeps the manifest's name."""
        dimensions = self._dimensions.items()
        return {
            "keys": {each.name: key for key, each in dimensions if not each.transform},
            "options": {
                each.name: [literal_of(plain(value)) for value in each.parameter.values]
                for _, each in dimensions
                if isinstance(each.parameter, Choice)
            },
            "constants": {key: text for key, value in self._constants.items() if (text := literal_of(value))},
        }

    def _add(self, key: str, value: Any) -> None:
        if not isinstance(key, str):
            raise TypeError("a parameter's name must be a str")
        found = _parameter_of(value)
        if found is None:
            self._constants[key] = value
            return
        parameter, transform = (found.searched, found) if isinstance(found, Transformed) else (found, None)
        name = (re.sub(r"[^A-Za-z0-9_.-]", "_", key)[:100] or "_") + (transform.suffix if transform else "")
        if name == "__proto__" or any(other.name == name for other in self._dimensions.values()):
            name = f"{name}-{len(self._dimensions)}"
        self._dimensions[key] = _Dimension(name, parameter, transform)

    def _parents_of(self, key: str) -> Mapping[str, Any]:
        when = self._dimensions[key].parameter.when or {}
        if not isinstance(when, Mapping):
            raise TypeError(f"space[{key!r}]: when must be a dict such as {{'kernel': ['rbf']}}, got {when!r:.80}")
        for parent in when.keys() - self._dimensions.keys():
            raise ValueError(f"space[{key!r}]: when names {parent!r}, which is not tuned in this space")
        return when

    def _parents_first(self) -> list[str]:
        parents = {key: list(self._parents_of(key)) for key in self._dimensions}
        try:
            graphlib.TopologicalSorter(parents).prepare()
        except graphlib.CycleError as error:
            raise ValueError(f"space: the conditions of {' and '.join(error.args[1][1:])} form a circle") from None
        ordered: dict[str, None] = {}

        def visit(key: str) -> None:
            for parent in parents[key]:
                if parent not in ordered:
                    visit(parent)
            ordered.setdefault(key)

        for key in parents:
            visit(key)
        return list(ordered)

    def _condition_of(self, key: str) -> dict[str, list[Any]] | None:
        condition = {}
        for parent, values in self._parents_of(key).items():
            dimension = self._dimensions[parent]
            try:
                listed = values if isinstance(values, (list, range)) else [values]
                condition[dimension.name] = [dimension.encode(value) for value in listed]
            except ValueError as error:
                raise ValueError(f"space[{key!r}]: in when, {error}") from None
        return condition or None
