"""A dict space as a job's record describes it, with all that the space has ever held.

A stored value means the same for as long as the job lives. Each option keeps its label, and no other takes it over.
Each distribution of a parameter is searched in a range of its own. Only what the values cannot show, such as the
constants and the nesting, is looked up by the generation of the spec that a trial ran under.
"""

import contextlib
import copy
import math
from collections.abc import Callable, Mapping
from typing import Any, TypedDict

from parzen._run.user_warnings import warn_user
from parzen._space.distributions import Transformed
from parzen._space.labels import as_stored, index_of, plain
from parzen._space.nesting import INACTIVE, closest_hint, dotted, nested
from parzen._space.outside import is_own_label, literal_label, unlabelled
from parzen._space.references import Objects, Reference, key_of, reference_to, text_of
from parzen._space.space import Values, backfilled, own_copy
from parzen_trial import value_key

STRIDES = {"float": 1, "int": 2**31}
"""By a parameter's type, how far apart the ranges of its distributions lie."""


class RecordedParameter(TypedDict):
    key: str
    """The parameter's key in the user's dict, with dots if it is nested."""
    options: list[tuple[Any, Reference]]
    """Pairs of a label and the option that it stands for. An option that is its own label is left out."""
    distributions: list[Reference]


class _Nesting(TypedDict, total=False):
    paths: dict[str, list[str]]
    """For each nested entry, the keys that lead to it. A flat space has no such field."""


class Version(_Nesting):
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
    parameters: list[dict[str, Any]],
    since: int,
    keys: list[str],
    constants: dict[str, Reference],
    paths: dict[str, list[str]] | None = None,
) -> Version:
    filled = (each for each in parameters if "backfill" in each)
    version: Version = {
        "since": since,
        "keys": keys,
        "types": {each["name"]: each["type"] for each in parameters},
        "constants": constants,
        "backfills": [{key: each.get(key) for key in ("name", "when", "backfill")} for each in filled],
    }
    if paths:
        version["paths"] = paths
    return version


def version_at(record: SpaceRecord, generation: int) -> Version:
    return next((each for each in reversed(record["versions"]) if each["since"] <= generation), record["versions"][0])


def _is_nameless(value: Any) -> bool:
    """Whether a value shows as any other of its kind does, so that its label does not tell it from them."""
    return getattr(value, "__name__", None) == "<lambda>" or getattr(type(value), "__repr__", None) is object.__repr__


class RecordedSpace:
    """Decodes values by the record's latest version. An object that cannot be loaded comes back as its description."""

    _used: Mapping[str, list[Any]] = {}
    """For each parameter, the labels that the stored job has used."""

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
        own = {key: params.get(key, INACTIVE) for key in self.version["keys"]}
        # A parameter that came later, and has a backfill, lies where the latest space has it.
        later = {key: path for key, path in self.record["versions"][-1].get("paths", {}).items() if key not in own}
        return nested({**own, **params}, {**later, **self.version.get("paths", {})})

    def flatten(self, values: Values) -> dict[str, Any]:
        filled = backfilled([*self.version["backfills"], *self.parameters], values)
        flat = {}
        for name in dict.fromkeys([*(each["name"] for each in self.parameters), *filled]):
            if name not in filled:
                continue
            try:
                flat[self.key_of(name)] = own_copy(self.value_of(name, filled[name]))
            except LookupError as missing:
                is_option = self.is_label(name, filled[name])
                flat[self.key_of(name) if is_option else name] = missing.args[0] if is_option else filled[name]
        # A constant that has since become a parameter with a backfill is still what the trial got.
        shown = [key for key in self.version["constants"] if key in flat or self._was_edited(key)]
        return {**flat, **{key: self._constant(key) for key in shown}}

    def encode(self, params: Mapping[str, Any]) -> Values:
        """The engine's values for a trial's parameters, which may be nested or dotted, and lie outside the space."""
        return self._encode(params, self._literal_label)

    def key_of(self, name: str) -> str:
        return self.record["parameters"][name]["key"] if name in self.record["parameters"] else name

    def value_of(self, name: str, stored: Any) -> Any:
        """The Python value for a stored one.

        Raises LookupError, with the object's description, if it cannot be loaded.
        """
        kind = self._type_of(name)
        if self.is_label(name, stored):
            return self._option(name, stored)
        if self._is_transformed(name):
            place = int(stored // STRIDES[kind])
            return self._distribution(name, place).to_value(stored - place * STRIDES[kind])
        return int(stored) if kind == "int" and stored == int(stored) else float(stored)

    def find(self, name: str, stored: Any) -> None:
        """Fetches the object that this value needs, so that it goes to the workers too. Raises as `value_of` does."""
        if self.is_label(name, stored):
            self._option(name, stored)
        elif self._is_transformed(name):
            self._distribution(name, int(stored // STRIDES[self._type_of(name)]))

    def check(self, values: Values) -> None:
        """Raises LookupError if `decode` would give an object's description in the place of the object."""
        for name, stored in values.items():
            try:
                self.find(name, stored)
            except LookupError as missing:
                raise LookupError(
                    f"this trial's {self.key_of(name)} is {missing.args[0]}, which the space no longer holds, and of "
                    "which there is no copy here: put it into a parzen.Choice again, with the weight 0"
                ) from None

    def is_label(self, name: str, stored: Any) -> bool:
        """Whether a stored value is a label. For a numeric parameter, it is one if the trial was given no number."""
        return self._type_of(name) == "choice" or type(stored) not in (int, float)

    def _is_transformed(self, name: str) -> bool:
        return name in self.record["parameters"] and bool(self.record["parameters"][name]["distributions"])

    def _type_of(self, name: str) -> str:
        types = self.version["types"] if name in self.version["types"] else self.record["versions"][-1]["types"]
        return types.get(name, "choice")

    def _option(self, name: str, label: Any) -> Any:
        key = name, value_key(label)
        if key not in self._options:
            if key[1] not in self._references.get(name, {}):
                # Only the spec says whether a whole number in a manifest's choice is a float.
                return unlabelled(as_stored(label)) if name in self._references else label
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

    def _was_edited(self, key: str) -> bool:
        """Whether this constant differs between the versions of the space, or is missing from one."""
        references = [version["constants"].get(key) for version in self.record["versions"]]
        return len({None if each is None else key_of(each) for each in references}) > 1

    def _encode(self, params: Mapping[str, Any], new_label: Callable[[str, Any], Any]) -> Values:
        """`new_label` labels a value that lies outside the space, if the job has no label for it yet."""
        by_key = {self.key_of(each["name"]): each for each in self.parameters}
        constants = self.version["constants"]
        keys = {**by_key, **constants}
        given = dotted(params, keys)
        for key in given.keys() - keys.keys():
            raise ValueError(f"the space has no parameter {key!r}{closest_hint(key, keys)}")
        for key in (key for key in constants if key in given and not self._is_constant(key, given[key])):
            warn_user(
                f"{key}={given[key]!r:.80} is ignored, since the space holds {key} at {text_of(constants[key])}. To "
                "give a trial another value, write the constant as a list of one value."
            )
        return {each["name"]: self._given(each, given[key], new_label) for key, each in by_key.items() if key in given}

    def _is_constant(self, key: str, value: Any) -> bool:
        """Whether this is the constant's value, as it is in the `params` of a trial that are given back."""
        is_alike = key_of(reference_to(value)) == key_of(self.version["constants"][key])
        return is_alike or index_of([self._constant(key)], value) is not None

    def _given(self, parameter: dict[str, Any], value: Any, new_label: Callable[[str, Any], Any]) -> Any:
        """The stored form of a value that a trial is given, inside the space or outside."""
        name = parameter["name"]
        with contextlib.suppress(TypeError, ValueError):
            stored = self._encoded(parameter, value)
            if self._stands_for(parameter, stored, value):
                self._warn_of_whole_share(name, stored, value)
                return stored
        value = plain(value) if type(value).__module__ == "numpy" else value
        if isinstance(value, float) and math.isnan(value):
            raise ValueError(f"{self.key_of(name)} is NaN: give it a value, or leave it out")
        reference = key_of(reference_to(value))
        for label, known in self.record["parameters"][name]["options"] if name in self._references else []:
            if key_of(known) == reference and self.is_label(name, label):
                return label
        is_free = is_own_label(value) and value_key(value) not in self._taken_labels(name)
        return value if is_free and self.is_label(name, value) else new_label(name, value)

    def _warn_of_whole_share(self, name: str, stored: Any, value: Any) -> None:
        """A given number takes the type that it has in the space. Only with 1.0 does that change what it means."""
        if not (isinstance(value, float) and value == 1):
            return
        taken = self._shown_option(name, stored) if self.is_label(name, stored) else self.value_of(name, stored)
        if type(taken) is int:
            warn_user(
                f"{self.key_of(name)}=1.0 runs as the int 1, which the space has. Libraries such as scikit-learn read "
                "1.0 as all, and 1 as one. If you mean all, leave 1 out of the space. Otherwise, write 1."
            )

    def _stands_for(self, parameter: dict[str, Any], stored: Any, value: Any) -> bool:
        """Whether what `_encoded` gave is that very value, and not merely the nearest that the space has."""
        name = parameter["name"]
        if self._type_of(name) == "choice":
            option = self._shown_option(name, stored)
            return option is value or not _is_nameless(value) or plain(option == value) is True
        if self.is_label(name, stored) or not abs(stored) < 2**53:
            return False
        if not self._is_transformed(name):
            # Libraries read 1 as a count and 1.0 as a share, so outside the range such a number keeps its own type.
            low, high = parameter.get("min"), parameter.get("max")
            is_outside = (low is not None and stored < low) or (high is not None and stored > high)
            return not (is_outside and stored >= 1 and type(self.value_of(name, stored)) is not type(stored))
        # A stored job keeps its `initialTrials`, in which an earlier release moved a value into its distribution.
        if stored in self._used.get(name, []):
            return True
        drawn = self.value_of(name, stored)
        return math.isclose(drawn, value, rel_tol=1e-6, abs_tol=1e-12) if isinstance(drawn, (int, float)) else True

    def _taken_labels(self, name: str) -> set[str]:
        """The `value_key` of each label that stands for an object, or for one of the parameter's present options."""
        offered = next(each.get("values", []) for each in self.parameters if each["name"] == name)
        return {*self._references.get(name, {}), *map(value_key, offered)}

    def _literal_label(self, name: str, value: Any) -> Any:
        if label := literal_label(value):
            return label if name in self._references else self._for_manifest(name, value)
        raise ValueError(
            f"{value!r:.80} lies outside the space of {self.key_of(name)}, and is no plain literal, so the workers "
            "cannot get it. Append the trial to initial_trials, or add the object to a parzen.Choice with the weight 0"
        )

    def _for_manifest(self, name: str, value: Any) -> Any:
        """The trials of a manifest's job get plain JSON, in which only the parameter says that 1.0 is a float."""
        if isinstance(value, float) and value != 0 and (value.is_integer() or math.isinf(value)):
            raise ValueError(
                f"{value!r} lies outside the space of {name}, and a manifest's job cannot store it as a float: give "
                "an int, or add it to the parameter in the manifest"
            )
        return value

    def _encoded(self, parameter: dict[str, Any], value: Any) -> Any:
        """The stored form of a value of the space. Raises ValueError if it is not among a choice's options."""
        name = parameter["name"]
        if parameter["type"] == "choice":
            options = [self._shown_option(name, label) for label in parameter["values"]]
            index = index_of(options, value)
            if index is None:
                raise ValueError(f"{value!r:.80} is not among the values of {self.key_of(name)}")
            return parameter["values"][index]
        if not self._is_transformed(name):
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
