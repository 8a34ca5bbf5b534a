"""Installs from a local git URL, which takes the last commit."""

import shutil
import subprocess
import sys
from pathlib import Path

URL = f"git+{Path(__file__).resolve().parents[2].as_uri()}#subdirectory=python"


def install(folder, **options):
    command = [
        sys.executable,
        "-m",
        "pip",
        "install",
        "--no-build-isolation",
        "--no-deps",
        "--target",
        folder / "site",
        URL,
    ]
    return subprocess.run(command, capture_output=True, text=True, **options)


def test_an_install_from_git_can_tune(folder):
    done = install(folder)
    assert done.returncode == 0, done.stderr
    code = "import parzen; print(parzen.tune(len, {'x': [1]}, max_trials=1).best.value, parzen.__file__)"
    printed = subprocess.check_output([sys.executable, "-c", code], env={"PYTHONPATH": str(folder / "site")}, text=True)
    assert printed.split() == ["1.0", str(folder / "site/parzen/__init__.py")]


def test_an_install_from_git_says_that_it_lacks_node(folder):
    (folder / "git").symlink_to(shutil.which("git"))
    done = install(folder, env={"PATH": str(folder)})
    assert done.returncode != 0 and "needs Node 20 or later" in done.stderr
