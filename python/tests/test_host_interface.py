"""`parzen` uses `parzen_trial` only through its public names. Ruff's SLF001 cannot be limited to one package."""

import ast
import pickle
from pathlib import Path

import parzen
import parzen_trial


def is_private(name):
    return name.startswith("_")


def private_members():
    """The private methods and attributes of the classes of `parzen_trial`."""
    nodes = ast.walk(ast.parse(Path(parzen_trial.__file__).read_text()))
    on_self = (node.attr for node in nodes if isinstance(node, ast.Attribute) and ast.unparse(node.value) == "self")
    return set(filter(is_private, on_self))


def is_intrusion(node, members):
    match node:
        case ast.ImportFrom(module="parzen_trial"):
            return any(is_private(alias.name) for alias in node.names)
        case ast.alias(name="parzen_trial"):
            return node.asname is not None  # Another name would hide the module from these rules.
        case ast.Attribute(value=ast.Name(id="self")):
            return False
        case ast.Attribute(value=ast.Name(id="parzen_trial")):
            return is_private(node.attr) or not isinstance(node.ctx, ast.Load)
        case ast.Attribute():
            is_patch = not isinstance(node.ctx, ast.Load) and ast.unparse(node).startswith("parzen_trial.")
            return is_patch or node.attr in members
        case ast.Call(func=ast.Name(id="vars" | "getattr" | "setattr"), args=[owner, *_]):
            return ast.unparse(owner).startswith(("parzen_trial", "context", "worker"))
    return False


def test_the_package_uses_nothing_private_of_the_helper():
    members = private_members()
    sources = {path: path.read_text() for path in Path(parzen.__file__).parent.rglob("*.py")}
    found = [
        f"{path}:{node.lineno}: {ast.unparse(node)}"
        for path, source in sources.items()
        if "parzen_trial" in source
        for node in ast.walk(ast.parse(source))
        if is_intrusion(node, members)
    ]
    assert found == []


def test_a_host_gives_a_trial_its_own_context(folder):
    class Collector(parzen_trial.Context):
        log = ""

        def report(self, lines):
            self.log += lines

    before = parzen_trial.current_context()
    trial = Collector()
    trial.variables = {"TRIAL_PARAMS": '{"x": 3}', "TRIAL_RESULT": "result.json"}
    trial.run(lambda params: parzen_trial.report(1, loss=9) or params["x"])
    assert (trial.log, (folder / "result.json").read_text()) == ('\r{"step": 1, "loss": 9.0}\n', "3.0")
    assert parzen_trial.current_context() is before


def test_a_pickle_of_the_first_release_finds_the_class_of_its_dimensions():
    assert pickle.loads(b"cparzen_trial\n_Dimension\n.") is parzen_trial.Dimension
