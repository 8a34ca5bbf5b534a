"""Turns Python's arguments into a manifest, and the engine's objections back into Python's words."""

import datetime
import math
import re
import secrets
from collections.abc import Mapping
from typing import Any

from parzen._space.labels import plain
from parzen._space.space import Space

USERS_KEYS = ("params", "when", "values", "resources", "metric_patterns", "template", "config")
"""The fields whose content is the user's own, and keeps its spelling."""

PYTHON_WORDS = {
    "a map": "a dict",
    "true or false": "True or False",
    "must be text": "must be a str",
    "unknown field": "unknown key",
    "the fields here": "the keys here",
    ": quote it": "",
    " (or use type: float)": " (or use parzen.Float)",
    "the state folder holds": "state_dir holds",
    "--state-dir": "state_dir",
}


def _camel(name: str) -> str:
    return re.sub(r"_([a-z])", lambda match: match[1].upper(), name)


def _snake(text: str) -> str:
    """Text in quotes is the user's, unless it is a suggestion."""
    words = r'(?<!did you mean )"[^"]*"(?!\?)|\b[a-z]+(?:[A-Z][a-z]+)+\b'
    return re.sub(words, lambda m: m[0] if m[0][0] == '"' else re.sub("[A-Z]", r"_\g<0>", m[0]).lower(), text)


def to_fields(value: Any, path: str, keeps_keys: bool = False) -> Any:
    """Keys in camel case, and no None."""
    value = plain(value)
    if isinstance(value, Mapping):
        return {
            key if keeps_keys else _camel(str(key)): to_fields(
                _duration(item) if key == "timeout" and not keeps_keys else item,
                f"{path}[{key!r}]" if path else key,
                keeps_keys or key in USERS_KEYS,
            )
            for key, item in value.items()
            if item is not None or keeps_keys
        }
    if isinstance(value, (list, tuple)):
        return [to_fields(item, f"{path}[{index}]", keeps_keys) for index, item in enumerate(value)]
    if isinstance(value, float) and not math.isfinite(value):
        raise ValueError(f"{path} must be finite, got {value}")
    if value is None or isinstance(value, (str, int, float)):
        return value
    raise TypeError(f"{path} cannot be a {type(value).__name__}")


def _duration(value: Any) -> Any:
    seconds = value.total_seconds() if isinstance(value, datetime.timedelta) else plain(value)
    if not isinstance(seconds, float) or not math.isfinite(seconds):
        return seconds
    return f"{seconds:.3f}s" if seconds > 0 else int(seconds)


def pod_fields(given: Mapping[str, Any]) -> dict[str, Any]:
    """Writes out the short forms of `env` and `resources`."""
    fields = dict(given)
    if isinstance(fields.get("env"), Mapping):
        fields["env"] = [{"name": key, "value": str(value).replace("$", "$$")} for key, value in fields["env"].items()]
    if isinstance(fields.get("resources"), Mapping) and not {"limits", "requests"} & fields["resources"].keys():
        fields["resources"] = {"limits": fields["resources"]}
    return fields


def space_fields(space: Space) -> list[Any]:
    def fields_of(parameter: dict[str, Any]) -> Any:
        # None is a value like any other there.
        backfill = {"backfill": parameter["backfill"]} if "backfill" in parameter else {}
        return {**to_fields(parameter, f"space[{parameter['name']!r}]"), **backfill}

    return [fields_of(parameter) for parameter in space.parameters]


def new_name(objective: Any) -> str:
    words = re.findall("[a-z0-9]+", str(getattr(objective, "__name__", "")).lower())
    stem = "-".join(words)[:40].rstrip("-") if words and words != ["lambda"] else "job"
    return f"{stem}-{datetime.datetime.now():%m%d-%H%M%S}-{secrets.token_hex(2)}"


def _describe(problem: dict[str, Any]) -> str:
    _, field, *rest = [*problem["path"], ""] if len(problem["path"]) < 2 else problem["path"]
    message = problem["message"]
    for theirs, ours in PYTHON_WORDS.items():
        message = message.replace(theirs, ours)
    if field == "space" and problem.get("subject"):
        message = re.sub(r"\b(min|max)\b", lambda match: "low" if match[0] == "min" else "high", message)
        return f"space[{problem['subject']!r}]: {' '.join([*rest[1:2], _snake(message)])}"
    keys = "".join(f"[{_snake(key) if isinstance(key, str) else key!r}]" for key in rest if key != "params")
    return f"{_snake(field) or 'the job'}{keys}: {_snake(message)}"


def in_python_words(message: str) -> str:
    message = re.sub(r"\bworkspace\.([a-zA-Z]+)", lambda match: f"workspace[{_snake(match[1])!r}]", message)
    return (
        message.replace("--state-dir", "state_dir")
        .replace("--fresh", "fresh=True")
        .replace("trial.template", "template")
    )


def refusal(problems: list[dict[str, Any]], edited_job: str | None, other_way: str) -> Exception:
    lines = [_describe(problem) for problem in problems]
    if edited_job:
        lines.append(f"The job {edited_job!r} has run before. Give it another name{other_way}.")
    is_type = re.search(r"must be (a str|a (whole )?number|a list|a dict|True or False),|unknown key", lines[0])
    return (TypeError if is_type else ValueError)("\n".join(lines))
