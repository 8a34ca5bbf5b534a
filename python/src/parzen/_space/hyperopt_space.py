"""A space of `hp.*` expressions."""

import os
import re
import sys
from collections.abc import Collection, Mapping
from typing import Any

import parzen_trial
from parzen._space.labels import plain
from parzen._space.parameters import Choice, Float, Int
from parzen._space.space import Values


def holds_hyperopt(space: Any) -> bool:
    pyll = sys.modules.get("hyperopt.pyll")
    if pyll is None:
        return False
    if isinstance(space, (Mapping, list, tuple)):
        return any(map(holds_hyperopt, space.values() if isinstance(space, Mapping) else space))
    return isinstance(space, pyll.Apply)


def _is_index(node: Any) -> bool:
    """Hyperopt draws a float from every other distribution, even one that has only whole values."""
    return node.pos_args[1].name in ("randint", "categorical")


class HyperoptSpace:
    def __init__(self, given: Any) -> None:
        from hyperopt import pyll

        self._graph = pyll.as_apply(given)
        nodes = pyll.dfs(self._graph)
        if any(isinstance(getattr(node, "obj", None), (Float, Int, Choice)) for node in nodes):
            raise TypeError("space mixes Hyperopt's expressions with Parzen's parameters: use one kind")
        try:
            self._dimensions = parzen_trial._dimensions(self._graph)
        except ValueError as error:
            raise ValueError(str(error).replace("from_hyperopt:", "space:")) from None
        self.parameters = [dimension.parameter for dimension in self._dimensions.values()]
        self.labels = list(self._dimensions)
        # What `scope.define` registered is known only to this process, so it travels with the space.
        functions = {node.name: pyll.scope._impls.get(node.name) for node in nodes}
        self._functions = {
            name: function
            for name, function in functions.items()
            if function and not str(getattr(function, "__module__", "")).startswith("hyperopt")
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        from hyperopt import pyll

        self.__dict__.update(state)
        for name, function in self._functions.items():
            pyll.scope._impls.setdefault(name, function)

    def meaning(self) -> list[Any]:
        """All that decides what a stored value decodes to, and none of the ranges.

        It has one entry for each node of the graph, which names the node's inputs by their places in the list.
        """
        entries: list[Any] = []
        places: dict[Any, int] = {}

        def place_of(node: Any) -> int:
            if node not in places:
                entries.append(entry_of(node))
                places[node] = len(entries) - 1
            return places[node]

        def entry_of(node: Any) -> Any:
            if node.name == "literal":
                return ["literal", node.obj]
            if node.name == "hyperopt_param":
                label = node.pos_args[0].obj
                return ["parameter", label, _is_index(node), self._dimensions[label].q]
            named = [[name, place_of(value)] for name, value in node.named_args]
            return [node.name, self._functions.get(node.name), [place_of(each) for each in node.pos_args], named]

        place_of(self._graph)
        return entries

    def use_names(self, names: Collection[str]) -> None:
        """Keeps the names of a stored job, in which an earlier release wrote `_` for each character beyond ASCII."""
        renamed = {}
        taken = {parameter["name"] for parameter in self.parameters}
        for label, dimension in self._dimensions.items():
            earlier = re.sub(r"[^A-Za-z0-9_.-]", "_", os.fsdecode(label))
            if dimension.parameter["name"] not in names and earlier in names and earlier not in taken:
                renamed[dimension.parameter["name"]] = earlier
                taken.add(earlier)
        for parameter in self.parameters:
            parameter["name"] = renamed.get(parameter["name"], parameter["name"])
            if "when" in parameter:
                parameter["when"] = {renamed.get(name, name): among for name, among in parameter["when"].items()}

    def assignment(self, values: Values) -> dict[Any, Any]:
        """The point as Hyperopt keeps it: by label, with the index of each choice."""
        floats = {each["name"] for each in self.parameters if each["type"] == "float"}
        typed = {name: float(value) if name in floats else value for name, value in values.items()}
        found = parzen_trial._assignment(self._dimensions, typed)
        return {
            label: value if _is_index(self._dimensions[label].node) else float(value) for label, value in found.items()
        }

    def from_assignment(self, assignment: Mapping[Any, Any]) -> Values:
        values = {}
        for label, value in assignment.items():
            dimension = self._dimensions.get(label)
            if dimension is None:
                raise ValueError(f"the space has no label {label!r}")
            if dimension.options is not None and plain(value) not in range(len(dimension.options)):
                raise ValueError(
                    f"{label!r} takes the index of an option, below {len(dimension.options)}, got {value!r}"
                )
            values[dimension.parameter["name"]] = dimension.options[int(value)] if dimension.options else plain(value)
        return values

    def decode(self, values: Values) -> Any:
        from hyperopt import space_eval

        return space_eval(self._graph, self.assignment(values))

    def encode(self, params: dict[str, Any]) -> Values:
        return {name: plain(value) for name, value in params.items()}

    def flatten(self, values: Values) -> dict[str, Any]:
        return values
