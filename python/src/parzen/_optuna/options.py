"""Recognizes the options of a choice in copies of them. A pickled object is often not equal to its original."""

import copy
from collections.abc import Callable, Sequence
from typing import Any

from optuna.distributions import BaseDistribution, CategoricalDistribution

from parzen._code.digest import digest_of
from parzen._space.labels import labels_of, plain


def is_plain(distribution: BaseDistribution) -> bool:
    """Whether a copy of the distribution equals it, which holds unless it has options that are objects."""
    return all(each is None or type(each) in (bool, int, float, str) for each in getattr(distribution, "choices", ()))


def option_index(choices: Sequence[Any], value: Any) -> int | None:
    """The index of the option that a value is, or is a copy of. None if there is none, or if that is unclear."""
    tests: list[Callable[[Any], bool]] = [
        lambda option: option is value,
        lambda option: type(option) is type(value) and plain(option == value) is True,
        lambda option: plain(option == value) is True,
        lambda option: type(option) is type(value) and digest_of(option) == digest_of(value),
    ]
    for test in tests:
        if (index := next((index for index, option in enumerate(choices) if test(option)), None)) is not None:
            return index
    # An object that a trial has changed, as by fitting it, is still known by a description that no other option has.
    (label,) = labels_of([value])
    matches = [i for i, each in enumerate(labels_of(choices)) if type(choices[i]) is type(value) and each == label]
    return matches[0] if matches else None


def are_same_options(first: Sequence[Any], second: Sequence[Any]) -> bool:
    """Options count by their descriptions. Those that share one, and so are numbered, count by their content too."""
    labels = labels_of(first)
    if repr(labels) != repr(labels_of(second)):
        return False
    numbered = (index for index, label in enumerate(labels) if label != labels_of([first[index]])[0])
    return all(digest_of(first[index]) == digest_of(second[index]) for index in numbered)


class OriginalOptions:
    """Keeps a copy of each choice's objects from before any trial could change them, as `set_params` does."""

    def __init__(self) -> None:
        self._met: dict[str, tuple[Sequence[Any], CategoricalDistribution]] = {}

    def of(self, name: str, distribution: CategoricalDistribution) -> CategoricalDistribution:
        choices, original = self._met.get(name, ((), distribution))
        if list(map(id, choices)) != list(map(id, distribution.choices)):
            try:
                original = copy.deepcopy(distribution)
            except Exception:  # Copying runs the objects' own code.
                original = distribution
            self._met[name] = distribution.choices, original
        return original
