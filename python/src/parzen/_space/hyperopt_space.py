"""A space of `hp.*` expressions."""

import math
import sys
from collections.abc import Collection, Mapping
from typing import Any

import parzen_trial
from parzen._space.labels import plain
from parzen._space.parameters import Choice, Float, Int
from parzen._space.space import Values

NO_PARAMETER = {"name": "constants", "type": "choice", "values": [True]}
"""A job needs a parameter, so a space of constants gets one that has a single value."""


def holds_hyperopt(space: Any) -> bool:
    pyll = sys.modules.get("hyperopt.pyll")
    if pyll is None:
        return False
    if isinstance(space, (Mapping, list, tuple)):
        return any(map(holds_hyperopt, space.values() if isinstance(space, Mapping) else space))
    return isinstance(space, pyll.Apply)


def _is_index(node: Any) -> bool:
    """Whether Hyperopt keeps this parameter's value as an int. Other distributions give floats, even if whole."""
    return node.pos_args[1].name in ("randint", "categorical")


def _allows(parameter: dict[str, Any], value: Any) -> bool:
    """Whether a parameter can take a value, by the same rule as the engine's."""
    if parameter["type"] == "choice":
        return parzen_trial.value_key(value) in map(parzen_trial.value_key, parameter["values"])
    if not isinstance(value, (int, float)) or not math.isfinite(value) or (parameter.get("log") and value <= 0):
        return False
    step = parameter.get("step", 1 if parameter["type"] == "int" else None)
    is_on_step = step is None or _is_multiple(value - parameter.get("min", 0), step)
    return bool(is_on_step and parameter.get("min", value) <= value <= parameter.get("max", value))


def _is_multiple(value: float, step: float) -> bool:
    return abs(value / step - round(value / step)) <= 1e-9


class HyperoptSpace:
    def __init__(self, given: Any) -> None:
        from hyperopt import pyll

        self._graph = pyll.as_apply(given)
        nodes = pyll.dfs(self._graph)
        if any(isinstance(getattr(node, "obj", None), (Float, Int, Choice)) for node in nodes):
            raise TypeError("space mixes Hyperopt's expressions with Parzen's parameters: use one kind")
        try:
            self._dimensions = parzen_trial.hyperopt_dimensions(self._graph)
        except ValueError as error:
            raise ValueError(str(error).replace("from_hyperopt:", "space:")) from None
        self.parameters = [dimension.parameter for dimension in self._dimensions.values()] or [dict(NO_PARAMETER)]
        self.labels = [node.pos_args[0].obj for node in nodes if node.name == "hyperopt_param"]
        """Every label, even those under an option that a pinned choice never takes."""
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
            if node.name == "hyperopt_param" and node.pos_args[0].obj in self._dimensions:
                label = node.pos_args[0].obj
                return ["parameter", label, _is_index(node), self._dimensions[label].q]
            named = [[name, place_of(value)] for name, value in node.named_args]
            return [node.name, self._functions.get(node.name), [place_of(each) for each in node.pos_args], named]

        place_of(self._graph)
        return entries

    def use_names(self, names: Collection[str]) -> None:
        """Keeps the names of a stored job, in which an earlier release wrote `_` for each character beyond ASCII."""
        parzen_trial.use_names(self._dimensions, names)

    def assignment(self, values: Values) -> dict[Any, Any]:
        """The point as Hyperopt keeps it: by label, with the index of each choice."""
        floats = {each["name"] for each in self.parameters if each["type"] == "float"}
        typed = {name: float(value) if name in floats else value for name, value in values.items()}
        found = parzen_trial.hyperopt_assignment(self._dimensions, typed)
        for label, each in self._dimensions.items():
            # A number that was given outside the space is not rounded to `q`.
            if each.q and label in found and not _allows(each.parameter, typed[each.parameter["name"]]):
                found[label] = typed[each.parameter["name"]]
        return {
            label: value if _is_index(self._dimensions[label].node) else float(value) for label, value in found.items()
        }

    def from_assignment(self, assignment: Mapping[Any, Any]) -> Values:
        """Converts a point that the user gave, perhaps in part, from Hyperopt's form to the engine's values.

        As in Hyperopt, a value is ignored if it lies under an option that the point does not take.
        """
        for label, value in assignment.items():
            if label not in self.labels:
                raise ValueError(f"the space has no label {label!r}")
            dimension = self._dimensions.get(label)
            if dimension and dimension.options is not None and plain(value) not in range(len(dimension.options)):
                raise ValueError(
                    f"{label!r} takes the index of an option, below {len(dimension.options)}, got {value!r}"
                )
            if dimension and not (isinstance(plain(value), (int, float)) and math.isfinite(value)):
                raise ValueError(f"{label!r} takes a finite number, got {value!r:.80}")
        active = {
            label: value
            for label, value in assignment.items()
            if label in self._dimensions
            and all(
                c not in assignment or assignment[c] in taken for c, taken in self._dimensions[label].guards.items()
            )
        }
        return self.recalled(active, {})

    def chosen(self, values: Values) -> dict[Any, Any]:
        """By label, the name of the option that each choice takes."""
        names = {label: each.parameter["name"] for label, each in self._dimensions.items() if each.options is not None}
        return {label: values[name] for label, name in names.items() if name in values}

    def recalled(self, assignment: Mapping[Any, Any], chosen: Mapping[Any, Any]) -> Values:
        """The values of a trial that may have run in another space. `chosen` is what `chosen()` gave then, if known."""
        values: Values = {} if self._dimensions else {"constants": True}
        for label, value in assignment.items():
            if dimension := self._dimensions.get(label):
                is_option = dimension.options is not None and plain(value) in range(len(dimension.options))
                present = dimension.options[int(value)] if dimension.options and is_option else plain(value)
                values[dimension.parameter["name"]] = chosen.get(label, present)
        return values

    def moved(self, assignment: Mapping[Any, Any], chosen: Mapping[Any, Any]) -> list[Any]:
        """The labels whose index in `assignment` no longer stands for the option in `chosen`."""
        now = self.chosen(self.recalled(assignment, {}))
        return [label for label in now.keys() & chosen.keys() if now[label] != chosen[label]]

    def outside(self, values: Values) -> list[str]:
        """The names of the parameters that cannot take their value here, or that would round it."""
        return [
            name
            for each in self._dimensions.values()
            if (name := each.parameter["name"]) in values
            and not (_allows(each.parameter, values[name]) and (not each.q or _is_multiple(values[name], each.q)))
        ]

    def contains(self, values: Values) -> bool:
        """Whether these are allowed values for all the parameters that they make active, and for no others."""

        def is_active(parameter: dict[str, Any]) -> bool:
            conditions = parameter.get("when", {}).items()
            return all(
                n in values and _allows({"type": "choice", "values": among}, values[n]) for n, among in conditions
            )

        return all(is_active(each) == (each["name"] in values) for each in self.parameters) and not self.outside(values)

    def holding(self, points: list[Values]) -> "HyperoptSpace":
        """A copy in which each parameter that some point lies outside of is a choice among the points' values."""
        space = HyperoptSpace(self._graph)
        space.use_names([parameter["name"] for parameter in self.parameters])
        names = {name for point in points for name in self.outside(point)}
        for dimension in space._dimensions.values():
            parameter = dimension.parameter
            if parameter["name"] in names:
                values = sorted({point[parameter["name"]] for point in points if parameter["name"] in point})
                for key in parameter.keys() - {"name", "when"}:
                    del parameter[key]
                parameter.update(type="choice", values=values)
                dimension.q = None
        return space

    def decode(self, values: Values) -> Any:
        """A point that the expressions cannot take, as `parzen add` may give, comes back as it is stored."""
        from hyperopt import space_eval

        return dict(values) if self._problem(values) else space_eval(self._graph, self.assignment(values))

    def check(self, values: Values) -> None:
        if problem := self._problem(values):
            raise ValueError(problem)

    def _problem(self, values: Values) -> str | None:
        """Why Hyperopt's expressions cannot take these values. A number may lie outside its range."""
        for parameter in (each for each in self.parameters if each["name"] in values):
            name, value = parameter["name"], values[parameter["name"]]
            if parameter["type"] == "choice" and not _allows(parameter, value):
                return f"{value!r:.80} is not among the values of {name}, and a Hyperopt space can take no other"
            if parameter["type"] != "choice" and type(value) not in (int, float):
                return f"{name} takes only a number in a Hyperopt space, got {value!r:.80}"
        return None

    def encode(self, params: Mapping[str, Any]) -> Values:
        values = {name: plain(value) for name, value in params.items()}
        self.check(values)
        return values

    encode_initial = encode

    def flatten(self, values: Values) -> dict[str, Any]:
        return values if self._dimensions else {}
