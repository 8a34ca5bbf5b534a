"""A dict space as a job's record describes it, with all that the space has ever held.

A stored value means the same for as long as the job lives. Each option keeps its label, and no other takes it over.
Each distribution of a parameter is searched in a range of its own. Only what the values cannot show, such as the
constants, is looked up by the generation of the spec that a trial ran under.
"""

import contextlib
import copy
from typing import Any, TypedDict

from parzen._space.distributions import Transformed
from parzen._space.labels import as_stored, index_of, plain
from parzen._space.references import Objects, Reference, text_of
from parzen._space.space import Values, backfilled, own_copy
from parzen_trial import value_key

STRIDES = {"float": 1, "int": 2**31}
"""By a parameter's type, how far apart the ranges of its distributions lie."""


class RecordedParameter(TypedDict):
    key: str
    """The parameter's key in the user's dict."""
    options: list[tuple[Any, Reference]]
    """Pairs of a label and the option that it stands for. An option that is its own label is left out."""
    distributions: list[Reference]


class Version(TypedDict):
    since: int
    """The first generation of the spec that has this version."""
    keys: list[str]
    types: dict[str, str]
    constants: dict[str, Reference]
    backfills: list[dict[str, Any]]


class SpaceRecord(TypedDict):
    parameters: dict[str, RecordedParameter]
    """The parameters, by their names in the manifest."""
    versions: list[Version]


def version_of(
    parameters: list[dict[str, Any]], since: int, keys: list[str], constants: dict[str, Reference]
) -> Version:
    filled = (each for each in parameters if "backfill" in each)
    return {
        "since": since,
        "keys": keys,
        "types": {each["name"]: each["type"] for each in parameters},
        "constants": constants,
        "backfills": [{key: each.get(key) for key in ("name", "when", "backfill")} for each in filled],
    }


def version_at(record: SpaceRecord, generation: int) -> Version:
    return next((each for each in reversed(record["versions"]) if each["since"] <= generation), record["versions"][0])


class RecordedSpace:
    """Decodes values by the record's latest version. An object that cannot be loaded comes back as its description."""

    def __init__(self, parameters: list[dict[str, Any]], record: SpaceRecord, objects: Objects) -> None:
        self.parameters = parameters
        self.record = record
        self.objects = objects
        self.version = record["versions"][-1]
        self._references = {
            name: {value_key(label): reference for label, reference in each["options"]}
            for name, each in record["parameters"].items()
        }
        # These hold the user's own objects, and are pickled to the workers with the space.
        self._options: dict[tuple[str, str], Any] = {}
        self._distributions: dict[tuple[str, int], Transformed] = {}
        self._constants: dict[str, tuple[Reference, Any]] = {}

    def as_of(self, generation: int) -> "RecordedSpace":
        """The space that a trial of this generation of the spec had."""
        version = version_at(self.record, generation)
        if version is self.version:
            return self
        earlier = copy.copy(self)
        earlier.version = version
        return earlier

    def decode(self, values: Values) -> dict[str, Any]:
        params = {**self.flatten(values), **{key: self._constant(key) for key in self.version["constants"]}}
        return {**{key: params[key] for key in self.version["keys"] if key in params}, **params}

    def flatten(self, values: Values) -> dict[str, Any]:
        filled = backfilled([*self.version["backfills"], *self.parameters], values)
        flat = {}
        for name in dict.fromkeys([*(each["name"] for each in self.parameters), *filled]):
            if name not in filled:
                continue
            try:
                flat[self.key_of(name)] = own_copy(self.value_of(name, filled[name]))
            except LookupError as missing:
                is_option = self._type_of(name) == "choice"
                flat[self.key_of(name) if is_option else name] = missing.args[0] if is_option else filled[name]
        # A constant that has since become a parameter with a backfill is still what the trial got.
        return {key: self._constant(key) if key in self.version["constants"] else each for key, each in flat.items()}

    def encode(self, params: dict[str, Any]) -> Values:
        by_key = {self.key_of(each["name"]): each for each in self.parameters}
        for key in params.keys() - by_key.keys() - self.version["constants"].keys():
            raise ValueError(f"the space has no parameter {key!r}")
        return {each["name"]: self._encoded(each, params[key]) for key, each in by_key.items() if key in params}

    def key_of(self, name: str) -> str:
        return self.record["parameters"][name]["key"] if name in self.record["parameters"] else name

    def value_of(self, name: str, stored: Any) -> Any:
        """The Python value for a stored one.

        Raises LookupError, with the object's description, if it cannot be loaded.
        """
        kind = self._type_of(name)
        if kind == "choice" or not isinstance(stored, (int, float)):
            return self._option(name, stored)
        if name in self.record["parameters"] and self.record["parameters"][name]["distributions"]:
            place = int(stored // STRIDES[kind])
            return self._distribution(name, place).to_value(stored - place * STRIDES[kind])
        return int(stored) if kind == "int" and stored == int(stored) else float(stored)

    def find(self, name: str, stored: Any) -> None:
        """Fetches the object that this value needs, so that it goes to the workers too. Raises as `value_of` does."""
        kind = self._type_of(name)
        if kind == "choice":
            self._option(name, stored)
        elif name in self.record["parameters"] and self.record["parameters"][name]["distributions"]:
            self._distribution(name, int(stored // STRIDES[kind]))

    def _type_of(self, name: str) -> str:
        types = self.version["types"] if name in self.version["types"] else self.record["versions"][-1]["types"]
        return types.get(name, "choice")

    def _option(self, name: str, label: Any) -> Any:
        key = name, value_key(label)
        if key not in self._options:
            if key[1] not in self._references.get(name, {}):
                # Only the spec says whether a whole number in a manifest's choice is a float.
                return as_stored(label) if name in self._references else label
            self._options[key] = self.objects.get(self._references[name][key[1]])
        return self._options[key]

    def _distribution(self, name: str, place: int) -> Transformed:
        if (name, place) not in self._distributions:
            self._distributions[name, place] = self.objects.get(self.record["parameters"][name]["distributions"][place])
        return self._distributions[name, place]

    def _constant(self, key: str) -> Any:
        reference = self.version["constants"][key]
        if key in self._constants and self._constants[key][0] == reference:
            return own_copy(self._constants[key][1])
        with contextlib.suppress(LookupError):
            return own_copy(self.objects.get(reference))
        return text_of(reference)

    def _encoded(self, parameter: dict[str, Any], value: Any) -> Any:
        name = parameter["name"]
        if parameter["type"] == "choice":
            options = [self._shown_option(name, label) for label in parameter["values"]]
            index = index_of(options, value)
            if index is None:
                raise ValueError(f"{value!r:.80} is not among the values of {self.key_of(name)}")
            return parameter["values"][index]
        if name not in self.record["parameters"] or not self.record["parameters"][name]["distributions"]:
            return plain(value)
        place = int(parameter["min"] // STRIDES[parameter["type"]])
        inverse = self._distribution(name, place).from_value
        if not inverse:
            raise ValueError(f"{self.key_of(name)} is drawn by its own rvs, so it cannot be given a value")
        return inverse(value) + place * STRIDES[parameter["type"]]

    def _shown_option(self, name: str, label: Any) -> Any:
        try:
            return self._option(name, label)
        except LookupError as missing:
            return missing.args[0]
