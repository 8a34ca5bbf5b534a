"""scikit-learn's `param_distributions`: a dict, or a list of dicts of which each candidate takes one."""

import dataclasses
from collections.abc import Mapping
from typing import Any

from parzen._space.dict_space import DictSpace
from parzen._space.parameters import Choice, Float, Int
from parzen._space.space import Values

SELECTOR = "alternative"


def _checked(name: str, value: Any) -> Any:
    """To scikit-learn, every sequence is a choice, and nothing is a constant."""
    if isinstance(value, (Float, Int, Choice, range)) or hasattr(value, "rvs"):
        return value
    if isinstance(value, str) or not hasattr(value, "__len__"):
        raise TypeError(f"param_distributions[{name!r}] must be a list or a distribution, got {value!r:.80}")
    return list(value)


@dataclasses.dataclass
class _Alternative:
    prefix: str
    space: DictSpace | None


class Alternatives:
    def __init__(self, given: Any) -> None:
        dicts = [given] if isinstance(given, Mapping) else list(given)
        has_selector = len(dicts) > 1 or not dicts[0]
        self._alternatives = [
            _Alternative(
                f"{index}." if has_selector else "",
                DictSpace({name: _checked(name, value) for name, value in each.items()}) if each else None,
            )
            for index, each in enumerate(dicts)
        ]
        selector = {"name": SELECTOR, "type": "choice", "values": list(range(len(dicts))), "ordered": False}
        self.parameters: list[dict[str, Any]] = [selector] if has_selector else []
        for index, alternative in enumerate(self._alternatives):
            for parameter in alternative.space.parameters if alternative.space else []:
                when = {alternative.prefix + name: values for name, values in (parameter["when"] or {}).items()}
                when.update({SELECTOR: [index]} if has_selector else {})
                self.parameters.append(
                    {**parameter, "name": alternative.prefix + parameter["name"], "when": when or None}
                )

    def decode(self, values: Values) -> dict[str, Any]:
        chosen = self._alternatives[values[SELECTOR] if len(self._alternatives) > 1 else 0]
        own = {
            name.removeprefix(chosen.prefix): value for name, value in values.items() if name.startswith(chosen.prefix)
        }
        return chosen.space.decode(own) if chosen.space else {}

    def flatten(self, values: Values) -> dict[str, Any]:
        return self.decode(values)
