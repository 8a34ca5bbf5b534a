"""What an objective's code reaches, in the script and in the user's own modules."""

import ast
import functools
import types
from typing import Any

from parzen._code import modules
from parzen._code.bytecode import closure_of, keywords_in, names_in
from parzen._code.digest import Digester, code_digest, digest_of, is_importable

ITS_CODE = "its code"
CALLBACK_MODULES = ("parzen.lightgbm", "parzen.xgboost", "parzen.lightning")
"""Each has a `PruningCallback`, which reports the metrics of its library."""


def survey(*roots: Any) -> Digester:
    """Returns a digester that has noted the functions, classes and variables that these values lead to."""
    digester = Digester(is_quick=True, code="own")
    digester.of(roots)
    return digester


def reported_among(metrics: list[str], reached: Digester) -> list[str]:
    """Those of these metrics that the code which was reached may give to `report`, under that name or another."""

    def is_ours(value: Any) -> bool:
        name = value.__name__ if isinstance(value, types.ModuleType) else getattr(value, "__module__", None)
        return isinstance(name, str) and name.partition(".")[0] in ("parzen", "parzen_trial")

    reported: set[Any] = set()
    for function in reached.functions:
        names = names_in(function.__code__)
        read = [*map(function.__globals__.get, names.globals), *closure_of(function).values()]
        ours = [each for each in read if isinstance(each, (types.ModuleType, types.FunctionType)) and is_ours(each)]
        has_module = bool(ours) or bool({"parzen", "parzen_trial"} & names.imports)
        if any(each.__name__ == "report" for each in ours) or (has_module and "report" in names.attributes):
            reported.update(keywords_in(function.__code__) or metrics)
        has_callback = any(getattr(each, "__module__", None) in CALLBACK_MODULES for each in read)
        if (
            has_callback
            or (has_module and "PruningCallback" in names.attributes)
            or names.imports & {*CALLBACK_MODULES}
        ):
            reported.update(metrics[:1])
    return [metric for metric in metrics if metric in reported]


def fingerprint(objective: Any, options: Any) -> dict[str, str]:
    """A digest of the objective's code, of each variable that it reads, and of each own module that it imports.

    `options` holds the objects of the space. The job's record knows their functions and classes from the user's own
    modules only by name, so each of those gets a digest of its code too.
    """
    digester = Digester(code="own")
    function = objective.func if isinstance(objective, functools.partial) else objective
    variables = digester.variables_of(function) if isinstance(function, types.FunctionType) else {}
    if isinstance(objective, types.FunctionType) and not hasattr(objective, "__wrapped__"):
        parts = {
            ITS_CODE: digest_of([code_digest(objective.__code__), objective.__defaults__, objective.__kwdefaults__])
        }
    else:
        parts = {ITS_CODE: digester.of(objective)}
    offered = survey(options)
    named: list[Any] = [*offered.functions, *offered.classes]
    for each in filter(is_importable, named):
        parts[f"{each.__module__}.{each.__qualname__}"] = Digester(code="own").of(each)
    # A module that is imported inside a function may not be loaded yet, so its source files are digested.
    imported = {name for each in digester.functions for name in names_in(each.__code__).imports}
    for name in modules.local_modules(imported):
        parts[name] = digest_of(
            [_syntax_of(path.read_bytes()) for path, _ in modules.files_of(name) if path.suffix == ".py"]
        )
    return {**parts, **variables}


def _syntax_of(source: bytes) -> str | bytes:
    """The source without its comments and its layout."""
    try:
        return ast.dump(ast.parse(source))
    except (SyntaxError, ValueError):
        return source
