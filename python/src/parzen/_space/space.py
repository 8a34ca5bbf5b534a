from typing import Any, Protocol

Values = dict[str, Any]
"""A trial's parameters as the engine knows them: JSON values, by the names in the manifest."""


class Space(Protocol):
    """A user's space, and the way between its objects and the engine's JSON."""

    parameters: list[dict[str, Any]]
    """The manifest's `spec.space`."""

    def decode(self, values: Values) -> Any:
        """What the objective is called with."""

    def flatten(self, values: Values) -> dict[str, Any]:
        """One value for each active parameter, for a table."""


def backfilled(space: Space, values: Values) -> Values:
    """A trial's values, with the `backfill` of each parameter that was added since."""
    filled = dict(values)
    for parameter in space.parameters:
        conditions = (parameter.get("when") or {}).items()
        if "backfill" in parameter and all(name in filled and filled[name] in among for name, among in conditions):
            filled.setdefault(parameter["name"], parameter["backfill"])
    return filled
