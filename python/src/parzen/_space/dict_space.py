"""A space that is a dict of parameters, lists, distributions and further dicts, as a job's spec and record hold it."""

import copy
import unicodedata
from collections import defaultdict, deque
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from parzen._space.dimensions import Dimension, read_space
from parzen._space.labels import as_stored, labels_of, plain
from parzen._space.outside import literal_label
from parzen._space.parameters import Choice, Float
from parzen._space.recorded_space import STRIDES, RecordedParameter, RecordedSpace, SpaceRecord, version_of
from parzen._space.references import Objects, Reference, key_of, reference_to
from parzen._space.space import Values
from parzen_trial import value_key

LONGEST_NAME = 100


def _is_in_names(character: str) -> bool:
    return character in "_.-" or unicodedata.category(character)[0] in "LMN"


@dataclass
class Earlier:
    """What a job that is already stored has used, and a new space must respect."""

    record: SpaceRecord = field(default_factory=lambda: SpaceRecord(parameters={}, versions=[]))
    labels: dict[str, list[Any]] = field(default_factory=dict)
    """For each parameter, the labels that the job's trials have, or may be about to get."""
    generation: int = 0
    is_in_names: Callable[[str], bool] = _is_in_names


class DictSpace(RecordedSpace):
    def __init__(self, given: Mapping[str, Any]) -> None:
        entries = read_space(given)
        self._keys = list(entries.paths)
        self._paths = {key: path for key, path in entries.paths.items() if len(path) > 1}
        self._dimensions = entries.dimensions
        self._given_constants = entries.constants
        self.objects = Objects()
        self._given_references = {key: self._references_in(each) for key, each in self._dimensions.items()}
        self._constant_references = {key: self.objects.add(value) for key, value in self._given_constants.items()}
        self.follow(Earlier())

    def follow(self, earlier: Earlier) -> None:
        """Makes this the next space of a stored job, by choosing names, labels and ranges that fit the earlier ones."""
        recorded = copy.deepcopy(earlier.record["parameters"])
        names = self._names(earlier)
        parameters = []
        for key, dimension in self._dimensions.items():
            name = names[key]
            entry = recorded.setdefault(name, {"key": key, "options": [], "distributions": []})
            fields = _fields_of(dimension, self._given_references[key], entry, earlier.labels.get(name, []))
            parameters.append({"name": name, **fields, "when": None})
        version = version_of(parameters, earlier.generation + 1, self._keys, self._constant_references, self._paths)
        super().__init__(parameters, {"parameters": recorded, "versions": [version]}, self.objects)
        self._used = earlier.labels

        self._constants = {key: (self._constant_references[key], each) for key, each in self._given_constants.items()}
        by_key = dict(zip(self._dimensions, parameters, strict=True))
        for key, parameter in by_key.items():
            self._keep_objects(parameter, self._dimensions[key])
            self._add_values_to(parameter, key, by_key)
        self.version = version_of(parameters, version["since"], self._keys, self._constant_references, self._paths)
        versions = earlier.record["versions"]
        is_same = versions and {**versions[-1], "since": version["since"]} == as_stored(self.version)
        self.record["versions"] = [*versions] if is_same else [*versions, self.version]
        self.version = self.record["versions"][-1]

    def encode_initial(self, params: Mapping[str, Any]) -> Values:
        """Like `encode`, for a job whose record is yet to be stored. So a value outside the space can be any object."""
        return self._encode(params, self._recorded_label)

    def _recorded_label(self, name: str, value: Any) -> Any:
        """Gives a value a label of its own, as if it were an option."""
        if self._type_of(name) != "choice" and isinstance(value, (int, float)):
            return literal_label(value)  # The usual label would be taken for a number that is searched.
        label = labels_of([value], {*self._taken_labels(name), *map(value_key, self._used.get(name, []))})[0]
        reference = self.objects.add(value)
        self.record["parameters"][name]["options"].append((label, reference))
        self._references[name][value_key(label)] = reference
        self._options[name, value_key(label)] = value
        return label

    def _references_in(self, dimension: Dimension) -> list[Reference]:
        if dimension.transform:
            return [self.objects.add(dimension.transform)]
        return (
            list(map(self.objects.add, dimension.parameter.values)) if isinstance(dimension.parameter, Choice) else []
        )

    def _names(self, earlier: Earlier) -> dict[str, str]:
        """The name of each key in the manifest. A parameter searched by its quantile, seed or index has a suffix."""
        owners = {name: each["key"] for name, each in earlier.record["parameters"].items()}
        names: dict[str, str] = {}
        for index, key in enumerate(key for key in self._keys if key in self._dimensions):
            transform = self._dimensions[key].transform
            suffix = transform.suffix if transform else ""
            known = (
                name
                for name, owner in owners.items()
                if owner == key and bool(earlier.record["parameters"][name]["distributions"]) == bool(suffix)
            )
            if name := next((each for each in known if suffix in each), None):
                names[key] = name
                continue
            name = ("".join(each if earlier.is_in_names(each) else "_" for each in key)[:LONGEST_NAME] or "_") + suffix
            while name == "__proto__" or name in owners or name in names.values():
                name = f"{name}-{index}"
            names[key] = name
        return names

    def _keep_objects(self, parameter: dict[str, Any], dimension: Dimension) -> None:
        name = parameter["name"]
        if dimension.transform:
            self._distributions[name, int(parameter["min"] // STRIDES[parameter["type"]])] = dimension.transform
        elif isinstance(dimension.parameter, Choice):
            labelled = zip(parameter["values"], dimension.parameter.values, strict=True)
            self._options.update({(name, value_key(label)): option for label, option in labelled})

    def _add_values_to(self, parameter: dict[str, Any], key: str, by_key: dict[str, dict[str, Any]]) -> None:
        """Adds `backfill` and `when`, which the user writes with Python's values."""
        given = self._dimensions[key].parameter
        where = ""
        try:
            if given.backfill is not ...:
                parameter["backfill"] = self._encoded(parameter, given.backfill)
            where = "in when, "
            condition = {}
            for parent, values in (given.when or {}).items():
                listed = values if isinstance(values, (list, range)) else [values]
                condition[by_key[parent]["name"]] = [self._encoded(by_key[parent], value) for value in listed]
            parameter["when"] = condition or None
        except ValueError as error:
            raise ValueError(f"space[{key!r}]: {where}{error}") from None


def _fields_of(
    dimension: Dimension, references: list[Reference], entry: RecordedParameter, used: list[Any]
) -> dict[str, Any]:
    """The parameter's fields in the manifest. What is new in it is added to its `entry` in the record."""
    parameter = dimension.parameter
    if isinstance(parameter, Choice):
        labels = _labels_for(list(parameter.values), references, entry, used)
        floats = [label for label in labels if isinstance(label, float)]
        weights = None if parameter.weights is None else [plain(weight) for weight in parameter.weights]
        given = {"values": labels, "floats": floats or None, "weights": weights, "ordered": parameter.ordered}
        return {"type": "choice", **given}
    kind = "float" if isinstance(parameter, Float) else "int"
    low, high = plain(parameter.low), plain(parameter.high)
    if dimension.transform:
        known = [key_of(each) for each in entry["distributions"]]
        if key_of(references[0]) not in known:
            known.append(key_of(references[0]))
            entry["distributions"].append(references[0])
        offset = known.index(key_of(references[0])) * STRIDES[kind]
        low += offset
        high += offset
    others = {key: plain(getattr(parameter, key)) for key in ("step", "mean", "stddev")}
    return {"type": kind, "min": low, "max": high, "log": parameter.log or None, **others}


def _labels_for(
    options: list[Any], references: list[Reference], entry: RecordedParameter, used: list[Any]
) -> list[Any]:
    """The label of each option. An option that the job has used keeps its label, and any other gets an unused one."""
    recorded = {value_key(label): (label, reference) for label, reference in entry["options"]}
    taken = {
        value_key(label): recorded.get(value_key(label), (label, reference_to(as_stored(label)))) for label in used
    }
    waiting: dict[str, deque[Any]] = defaultdict(deque)
    for label, reference in taken.values():
        waiting[key_of(reference)].append(label)
    usual = labels_of(options)
    fresh = labels_of(options, taken)
    labels = []
    for index, reference in enumerate(references):
        queue = waiting[key_of(reference)]
        label = queue.popleft() if queue else fresh[index]
        # The newly computed label is preferred if it is equal, since the engine stores 1.0 as 1.
        labels.append(usual[index] if value_key(usual[index]) == value_key(label) else label)
    taken.update({value_key(label): (label, reference) for label, reference in zip(labels, references, strict=True)})
    entry["options"] = [each for each in taken.values() if each[1] != reference_to(as_stored(each[0]))]
    return labels
