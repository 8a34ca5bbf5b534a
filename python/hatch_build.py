"""Builds the engine, and puts it into the package with the Node that built it and with parzen_trial."""

import shutil
import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

NO_NODE = (
    "Building parzen from its source needs Node 20 or later, with npm, and {found}. "
    "Install it from nodejs.org, or install a wheel of parzen, which carries its own."
)
NODE_NOTICE = "This is Node.js {0}, under the licences in https://github.com/nodejs/node/blob/{0}/LICENSE\n"


def output_of(*command: str | Path) -> str:
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout.strip()


def system_node(*programs: str) -> str:
    for program in ("node", *programs):
        if not shutil.which(program):
            raise SystemExit(NO_NODE.format(found=f"there is no {program} on PATH"))
    version = output_of("node", "--version")
    if int(version.lstrip("v").split(".")[0]) < 20:
        raise SystemExit(NO_NODE.format(found=f"this is {version}"))
    return output_of("node", "--print", "process.execPath")


def node_licence(node: Path) -> str:
    """The licence that came with this Node, from npm or from nodejs.org, or else where to find it."""
    prefix = node.parents[1]
    found = [*prefix.glob("node_modules/node-*-*/LICENSE"), prefix / "LICENSE"]
    texts = [path.read_text("utf8") for path in found if path.is_file()]
    own = [text for text in texts if text.startswith("Node.js is licensed")]
    return own[0] if own else NODE_NOTICE.format(output_of(node, "--version"))


class EngineHook(BuildHookInterface):  # type: ignore[misc]
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        if sys.platform == "win32":
            raise SystemExit("parzen runs on Linux and macOS. On Windows, install it in WSL.")
        here, is_wheel = Path(self.root), self.target_name == "wheel"
        repository, prefix = here.parent, "" if is_wheel else "src/"
        self.scratch = Path(tempfile.mkdtemp())
        files: dict[str, str] = build_data["force_include"]
        if (repository / "scripts/bundle-engine.js").exists():
            subprocess.run([system_node("npm"), "scripts/install.js"], cwd=repository, check=True, stdout=sys.stderr)
            node = (repository / "node_modules/.bin/node").resolve()
            # An editable install runs from the source folder, so that is where its engine must be.
            engine = here / "src/parzen/_engine" if version == "editable" else self.scratch / "engine"
            subprocess.run([node, "scripts/bundle-engine.js", engine], cwd=repository, check=True)
            helper = repository / "trial-runner/python/src/parzen_trial"
            files[str(helper)] = f"{prefix}parzen_trial"
            if version == "editable":
                shutil.copy(node, engine / "node")
                return
            files[str(engine)] = f"{prefix}parzen/_engine"
        else:  # A source distribution, which has the engine and the helper already.
            node = Path(system_node())
            files[str(here / "src/parzen_trial")] = f"{prefix}parzen_trial"
            files[str(here / "src/parzen/_engine")] = f"{prefix}parzen/_engine"
        if is_wheel:
            (self.scratch / "notice").write_text(node_licence(node), "utf8")
            files[str(self.scratch / "notice")] = "parzen/_engine/NODE_LICENSE.txt"
            files[str(node)] = "parzen/_engine/node"
            platform = sysconfig.get_platform().replace("-", "_").replace(".", "_")
            build_data.update(pure_python=False, tag=f"py3-none-{platform}")

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        shutil.rmtree(self.scratch)
