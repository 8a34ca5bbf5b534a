from collections.abc import Iterable
from typing import Any, Protocol

Values = dict[str, Any]
"""A trial's parameters as the engine knows them: JSON values, by the names in the manifest."""


class Space(Protocol):
    """A user's space, which converts the engine's JSON values to the user's objects."""

    parameters: list[dict[str, Any]]
    """The manifest's `spec.space`."""

    def decode(self, values: Values) -> Any:
        """What the objective is called with."""

    def flatten(self, values: Values) -> dict[str, Any]:
        """One value for each active parameter, and for each constant that was ever edited, for a table."""


def objects_in(space: Space) -> Any:
    """A value through which all of the user's objects in the space can be reached, without a Hyperopt space's graph."""
    return space.meaning() if hasattr(space, "meaning") else space


def checked_point(space: Space, values: Values) -> Any:
    """What the objective is called with. Raises where `decode` would only show a value that it cannot give."""
    if hasattr(space, "check"):
        space.check(values)
    return space.decode(values)


def backfilled(parameters: Iterable[dict[str, Any]], values: Values) -> Values:
    """A trial's values, with the `backfill` of each parameter that was added since."""
    filled = dict(values)
    for parameter in parameters:
        conditions = (parameter.get("when") or {}).items()
        if "backfill" in parameter and all(name in filled and filled[name] in among for name, among in conditions):
            filled.setdefault(parameter["name"], parameter["backfill"])
    return filled


def own_copy(value: Any, enclosing: tuple[int, ...] = ()) -> Any:
    """Copies plain lists, dicts and sets, at any depth. Every other object stays the very same."""
    kind = type(value)
    if kind not in (list, dict, set, tuple) or id(value) in enclosing:
        return value
    members = list(value.values() if kind is dict else value)
    if not {list, dict, set, tuple}.isdisjoint(map(type, members)):
        members = [own_copy(member, (*enclosing, id(value))) for member in members]
    if kind is tuple and all(ours is theirs for ours, theirs in zip(members, value, strict=True)):
        return value
    return dict(zip(value, members, strict=True)) if kind is dict else kind(members)
