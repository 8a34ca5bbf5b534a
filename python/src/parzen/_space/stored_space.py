"""A space as another process can know it from the job alone. Nothing is unpickled, so no code comes with it."""

import ast
import json
from typing import Any

from parzen._space.labels import labels_of
from parzen._space.space import Values
from parzen_trial import _key

ANNOTATION = "parzen.dev/python-space"
LONGEST_DESCRIPTION = 32_000


def literal_of(value: Any) -> str | None:
    """None for a value that its text does not give back."""
    try:
        text = repr(value)
        return text if len(text) <= 1000 and repr(ast.literal_eval(text)) == text else None
    except (ValueError, SyntaxError, TypeError):
        return None


def annotations_for(space: Any) -> dict[str, str]:
    text = json.dumps(space.describe()) if hasattr(space, "describe") else ""
    return {ANNOTATION: text} if 0 < len(text) <= LONGEST_DESCRIPTION else {}


class StoredSpace:
    """Tuples, None and other literals come back as they were. Any other value, such as a class, is its name."""

    def __init__(self, job: dict[str, Any]) -> None:
        self.parameters: list[dict[str, Any]] = job["spec"]["space"]
        description = json.loads(job["metadata"].get("annotations", {}).get(ANNOTATION, "{}"))
        self._keys: dict[str, str] = description.get("keys", {})
        self._options: dict[str, list[str | None]] = description.get("options", {})
        self._constants: dict[str, str] = description.get("constants", {})

    def decode(self, values: Values) -> dict[str, Any]:
        return {**self.flatten(values), **{key: ast.literal_eval(text) for key, text in self._constants.items()}}

    def flatten(self, values: Values) -> dict[str, Any]:
        active = (each for each in self.parameters if each["name"] in values)
        return {self._keys.get(each["name"], each["name"]): self._value(each, values[each["name"]]) for each in active}

    def encode(self, params: dict[str, Any]) -> Values:
        names = {key: name for name, key in self._keys.items()}
        return {names.get(key, key): labels_of([value])[0] for key, value in params.items()}

    def _value(self, parameter: dict[str, Any], value: Any) -> Any:
        keys = [_key(each) for each in parameter.get("values", [])]
        if parameter["name"] not in self._options or _key(value) not in keys:
            return float(value) if parameter["type"] == "float" and isinstance(value, int) else value
        text = self._options[parameter["name"]][keys.index(_key(value))]
        return value if text is None else ast.literal_eval(text)
