"""Tells from a module's source which of its variables get the same value in every process that imports it."""

import ast
from collections import Counter
from collections.abc import Iterable, Iterator

_BUILT_IN = ("dict", "list", "tuple", "set", "range", "int", "float", "str", "super")
_PURE_CALLS = (*_BUILT_IN, "defaultdict", "field", "Path", "Namespace", "SimpleNamespace")
_THEIR_MODULES = ("argparse", "collections", "pathlib", "types")
_CHANGING_METHODS = ("update", "append", "extend", "add", "setdefault")
_FUNCTIONS = (ast.FunctionDef, ast.AsyncFunctionDef)


class Bindings:
    """How the top level of a module, or the body of a class in it, gives each name its value."""

    def __init__(self, body: list[ast.stmt], outer: "Bindings | None" = None) -> None:
        nodes = list(_run_at_import(body))
        self.classes = {node.name: node for node in nodes if isinstance(node, ast.ClassDef)}
        self._has_star_import = any(isinstance(node, ast.alias) and node.name == "*" for node in nodes)
        self._counts = Counter(map(_name_bound_by, nodes))
        self._plain_classes = {name for name, node in self.classes.items() if _only_holds_values(node)}
        self._constant: set[str] = set(outer._constant) - self._counts.keys() if outer else set()
        # A container that later statements fill is not constant, even if the expression that creates it is.
        filled = set(map(_name_changed_by, nodes))
        for statement in body:
            if isinstance(statement, (ast.Assign, ast.AnnAssign)) and self._is_constant(statement.value):
                targets = statement.targets if isinstance(statement, ast.Assign) else [statement.target]
                names = filter(None, map(_name_bound_by, _run_at_import(targets)))
                self._constant.update(name for name in names if self._counts[name] == 1 and name not in filled)

    def is_same_everywhere(self, name: str) -> bool:
        """Whether every import gives the name the same value, or none.

        Any other value was then set after the import.
        """
        return name in self._constant or (not self._counts[name] and not self._has_star_import)

    def _is_constant(self, expression: ast.expr | None) -> bool:
        known = {*self._constant, *self.classes, *_PURE_CALLS, *_THEIR_MODULES}
        return expression is not None and all(
            (not isinstance(node, ast.Name) or node.id in known)
            and (not isinstance(node, ast.Call) or _callee_of(node) in (*_PURE_CALLS, *self._plain_classes))
            for node in ast.walk(expression)
        )


def _callee_of(call: ast.Call) -> str | None:
    return getattr(call.func, "id", None) or getattr(call.func, "attr", None)


def _only_holds_values(cls: ast.ClassDef) -> bool:
    """Whether making an instance calls nothing, as with a class of settings."""
    run = [each for each in cls.body if not isinstance(each, _FUNCTIONS) or each.name in ("__init__", "__post_init__")]
    calls = (node for statement in run for node in ast.walk(statement) if isinstance(node, ast.Call))
    return all(_callee_of(call) in _PURE_CALLS for call in calls)


def _run_at_import(nodes: Iterable[ast.AST]) -> Iterator[ast.AST]:
    """Walks the nodes that run on import, skipping the bodies of definitions and of `if __name__ == "__main__"`."""
    for node in nodes:
        if isinstance(node, ast.If) and "__main__" in ast.unparse(node.test):
            continue
        yield node
        if not isinstance(node, (*_FUNCTIONS, ast.ClassDef, ast.Lambda)):
            yield from _run_at_import(ast.iter_child_nodes(node))


def _name_bound_by(node: ast.AST) -> str | None:
    if isinstance(node, ast.Name):
        return node.id if isinstance(node.ctx, ast.Store) else None
    if isinstance(node, ast.alias):
        return node.asname or node.name.partition(".")[0]
    return node.name if isinstance(node, (*_FUNCTIONS, ast.ClassDef)) else None


def _name_changed_by(node: ast.AST) -> str | None:
    """The variable that a node changes in place: the `a` of `a[key] = ...`, `a.b = ...` or `a.update`."""
    if not isinstance(node, (ast.Subscript, ast.Attribute)):
        return None
    if isinstance(node.ctx, ast.Load) and getattr(node, "attr", None) not in _CHANGING_METHODS:
        return None
    owner: ast.expr = node
    while isinstance(owner, (ast.Subscript, ast.Attribute)):
        owner = owner.value
    return owner.id if isinstance(owner, ast.Name) else None
