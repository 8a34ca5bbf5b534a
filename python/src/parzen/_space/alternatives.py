"""scikit-learn's `param_distributions`: a dict, or a list of dicts of which each candidate takes one."""

import contextlib
import math
import numbers
from collections.abc import Mapping, Sequence
from typing import Any

from parzen._space.dict_space import DictSpace
from parzen._space.distributions import is_distribution
from parzen._space.labels import index_of
from parzen._space.parameters import Choice, Float, Int
from parzen._space.space import Values

SELECTOR = "alternative"


def _range_of(given: Any) -> Float | Int | None:
    """Reads scikit-optimize's `(low, high, "log-uniform")`, whose numbers are whole if both bounds are."""
    if not isinstance(given, (tuple, list)) or len(given) not in (3, 4):
        return None
    low, high, prior, *base = given
    priors = ("log-uniform", "uniform") if isinstance(given, tuple) else ("log-uniform",)
    if not isinstance(prior, str) or prior not in priors:
        return None
    if not all(isinstance(each, numbers.Real) for each in (low, high, *base)):
        return None
    kind = Int if isinstance(low, numbers.Integral) and isinstance(high, numbers.Integral) else Float
    return kind(low, high, log=prior == "log-uniform")


def _parameter_of(name: str, given: Any) -> Any:
    """Reads one entry of a dict as scikit-learn does: every sequence is a choice, and a constant is an error."""
    if isinstance(given, (Float, Int, Choice)) or is_distribution(given):
        return given
    if isinstance(given, (str, bytes)) or not hasattr(given, "__len__") or getattr(given, "ndim", 1) == 0:
        raise TypeError(
            f"Parameter grid for parameter {name!r} is not iterable or a distribution (value={given!r:.80}): "
            "write a list, even for one value, a SciPy distribution, parzen.Float or parzen.Int"
        )
    if len(given) == 0:
        raise ValueError(f"Parameter grid for parameter {name!r} need to be a non-empty sequence, got: {given!r}")
    return given if isinstance(given, range) else _range_of(given) or list(given)


class _Alternative:
    """One dict of `param_distributions`. In the manifest, the name of each of its parameters starts with `prefix`."""

    def __init__(self, given: Any, prefix: str) -> None:
        if not isinstance(given, Mapping):
            raise TypeError(f"Parameter distribution is not a dict ({given!r:.80})")
        self.prefix = prefix
        found = {name: _parameter_of(name, value) for name, value in given.items()}
        self.size = math.prod(len(each) if isinstance(each, (list, range)) else math.inf for each in found.values())
        self._found = found
        self._space = DictSpace(found) if found else None
        self.parameters = self._space.parameters if self._space else []

    def decode(self, values: Values) -> dict[str, Any]:
        own = {name.removeprefix(self.prefix): value for name, value in values.items() if name.startswith(self.prefix)}
        return self._space.decode(own) if self._space else {}

    def position(self, candidate: dict[str, Any]) -> list[int] | None:
        """The index of each value in its list, by the sorted names. None if the candidate is another dict's."""
        if candidate.keys() != self._found.keys():
            return None
        indexes = [_index_in(self._found[name], candidate[name]) for name in sorted(candidate)]
        found = [index for index in indexes if index is not None]
        return found if len(found) == len(indexes) else None


def _index_in(options: Sequence[Any], value: Any) -> int | None:
    """The index of a value, or None. It tries identity first, which is quick, and safe for arrays, unlike `==`."""
    for index, option in enumerate(options):
        if option is value:
            return index
    with contextlib.suppress(ValueError):
        return index_of(options, value)
    return None


class Alternatives:
    def __init__(self, given: Any) -> None:
        dicts = [given] if isinstance(given, Mapping) else list(given)
        has_selector = len(dicts) != 1 or not dicts[0]
        self._alternatives = [
            _Alternative(each, f"{index}." if has_selector else "") for index, each in enumerate(dicts)
        ]
        self.size = sum(each.size for each in self._alternatives)
        """How many candidates there are if every parameter is a list, and otherwise infinity."""
        selector = {"name": SELECTOR, "type": "choice", "values": list(range(len(dicts))), "ordered": False}
        self.parameters: list[dict[str, Any]] = [selector] if has_selector else []
        for index, alternative in enumerate(self._alternatives):
            for parameter in alternative.parameters:
                when = {alternative.prefix + name: values for name, values in (parameter["when"] or {}).items()}
                when.update({SELECTOR: [index]} if has_selector else {})
                self.parameters.append(
                    {**parameter, "name": alternative.prefix + parameter["name"], "when": when or None}
                )

    def decode(self, values: Values) -> dict[str, Any]:
        return self._alternatives[values[SELECTOR] if len(self._alternatives) > 1 else 0].decode(values)

    def flatten(self, values: Values) -> dict[str, Any]:
        return self.decode(values)

    def grid_position(self, candidate: dict[str, Any]) -> list[int]:
        """A key that sorts candidates as scikit-learn's `ParameterGrid` lists them. `size` must be finite."""
        for index, alternative in enumerate(self._alternatives):
            if (position := alternative.position(candidate)) is not None:
                return [index, *position]
        return [len(self._alternatives)]
