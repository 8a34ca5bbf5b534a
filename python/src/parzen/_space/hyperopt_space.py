"""A space of `hp.*` expressions."""

import sys
from collections.abc import Mapping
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

    def assignment(self, values: Values) -> dict[Any, Any]:
        """The point as Hyperopt keeps it: by label, with the index of each choice."""
        floats = {each["name"] for each in self.parameters if each["type"] == "float"}
        typed = {name: float(value) if name in floats else value for name, value in values.items()}
        found = parzen_trial._assignment(self._dimensions, typed)
        # Hyperopt draws a float from every distribution but randint, even one that has only whole values.
        is_index = {
            label: each.node.pos_args[1].name in ("randint", "categorical") for label, each in self._dimensions.items()
        }
        return {label: value if is_index[label] else float(value) for label, value in found.items()}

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
