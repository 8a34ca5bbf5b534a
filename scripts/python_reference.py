"""Writes docs/reference/python.md from the package's docstrings. With --check, fails if the page has drifted."""

import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import griffe

ROOT = Path(__file__).parent.parent
PAGE = ROOT / "docs/reference/python.md"
HEAD = """<!-- Generated from the docstrings in python/src by `npm run generate:python`. Do not edit. -->

# Python reference

This page lists all that the `parzen` package exports. [The first lesson](../lessons/1-notebook.md) shows it in use, and
[another page](functions.md) explains how your function runs.
"""
SECTIONS = {
    "Running a job": ["tune", "attach", "Study", "Cluster"],
    "The space": ["Float", "Int", "Choice"],
    "Inside the objective": ["report", "current_trial", "TrialInfo", "split", "TrialStopped"],
    "Pruning callbacks": ["lightgbm.PruningCallback", "xgboost.PruningCallback", "lightning.PruningCallback"],
    "Results": ["load", "jobs", "Result", "Trial", "JobList", "JobSummary", "TuningError"],
    "In place of other libraries' classes": [
        "optuna.create_study",
        "optuna.ParzenSampler",
        "ParzenTrials",
        "sklearn.ParzenSearchCV",
        "spark.ParzenCrossValidator",
        "spark.ParzenTrainValidationSplit",
    ],
}
# Users never create these classes, so their constructors are left out.
RETURNED = {"JobList", "JobSummary", "Result", "Trial", "TrialInfo", "TrialStopped", "TuningError"}
# These members are those of an interface that another library documents, so they are left out.
INHERITED = {"fmin", "fit", "infer_relative_search_space", "sample_relative", "sample_independent", "after_trial"}
INHERITED |= {"order", "after_iteration"}
INHERITED |= {"setup", "state_dict", "load_state_dict", "on_validation_end", "on_train_epoch_end"}
WIDTH = 100


def default_of(parameter: Any) -> str:
    """A parameter's default as text. A default that names a constant shows as the constant's value."""
    default = parameter.default
    if isinstance(default, griffe.ExprName):
        return str(parameter.function.modules_collection[default.canonical_path].value)
    return str(default)


def call_of(name: str, parameters: Any) -> str:
    """A signature as text, without the annotations, which `help` and editors show."""
    parts: list[str] = []
    for each in parameters:
        if each.kind is griffe.ParameterKind.keyword_only and "*" not in parts:
            parts.append("*")
        if each.kind is griffe.ParameterKind.var_keyword:
            parts.append(f"**{each.name}")
        elif each.name != "self":
            parts.append(each.name if each.default is None else f"{each.name}={default_of(each)}")
    line = f"{name}({', '.join(parts)})"
    return line if len(line) <= WIDTH else "\n".join([f"{name}(", *(f"    {part}," for part in parts), ")"])


def table(titles: tuple[str, str], rows: list[tuple[str, str]]) -> str:
    cells = [(f"`{name}`", " ".join(text.split()).replace("|", "\\|")) for name, text in rows]
    return "\n".join(f"| {left} | {right} |" for left, right in [titles, ("---", "---"), *cells])


def docstring_of(item: Any) -> Any:
    if not item.docstring:
        sys.exit(f"{item.path} is public, so give it a docstring")
    return item.docstring


def paragraphs_of(item: Any) -> Iterator[str]:
    for section in docstring_of(item).parse("google", warnings=False):
        if section.kind is griffe.DocstringSectionKind.parameters:
            yield table(("Argument", "Meaning"), [(each.name, each.description) for each in section.value])
        elif section.kind is griffe.DocstringSectionKind.raises:
            yield table(("Raises", "When"), [(each.annotation, each.description) for each in section.value])
        else:
            for text in section.value.split("\n\n"):
                yield f"```pycon\n{text}\n```" if text.startswith(">>>") else text


def entry_of(name: str, item: Any) -> Iterator[str]:
    yield f"### `parzen.{name}`"
    if name not in RETURNED:
        yield f"```text\n{call_of(item.name, item.parameters)}\n```"
    yield from paragraphs_of(item)
    # An attribute that only keeps a constructor's argument is described with that argument.
    skipped = INHERITED | (set() if name in RETURNED else {each.name for each in item.parameters})
    rows = [
        (call_of(key, member.parameters) if member.is_function else key, docstring_of(member).value)
        for key, member in item.members.items()
        if not key.startswith("_") and key not in skipped
    ]
    if rows:
        yield table(("Member", "Meaning"), rows)


def page() -> str:
    loader = griffe.GriffeLoader(search_paths=[ROOT / "python/src", ROOT / "trial-runner/python/src"])
    package: Any = loader.load("parzen")
    loader.load("parzen_trial")
    if missing := set(package.exports) - {name for names in SECTIONS.values() for name in names}:
        sys.exit(f"add {', '.join(sorted(missing))} to SECTIONS in {Path(__file__).name}")
    blocks = [HEAD.rstrip()]
    for title, names in SECTIONS.items():
        blocks.append(f"## {title}")
        blocks.extend(block for name in names for block in entry_of(name, package[name]))
    return "\n\n".join(blocks) + "\n"


if __name__ == "__main__":
    if "--check" not in sys.argv:
        PAGE.write_text(page())
    elif PAGE.read_text() != page():
        sys.exit(f"{PAGE.relative_to(ROOT)} has drifted from the docstrings: run npm run generate:python")
