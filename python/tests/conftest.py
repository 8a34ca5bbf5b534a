import os
import subprocess
import sys
import textwrap
import time
from pathlib import Path

import pytest

os.environ["SCIPY_ARRAY_API"] = "1"  # Or scikit-learn skips one of its estimator checks.


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def until():
    def wait(condition, seconds=60):
        deadline = time.monotonic() + seconds
        while not (value := condition()):
            assert time.monotonic() < deadline, "the condition never held"
            time.sleep(0.02)
        return value

    return wait


@pytest.fixture
def script(folder):
    """Starts a script with no Node on its PATH."""
    started = []

    def start(source):
        (folder / "script.py").write_text(textwrap.dedent(source))
        env = {**os.environ, "PATH": str(Path(sys.executable).parent), "TMPDIR": str(folder / "t")}
        (folder / "t").mkdir(exist_ok=True)
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        started.append(subprocess.Popen([sys.executable, "script.py"], env=env, text=True, **pipes))
        return started[-1]

    yield start
    for process in started:
        process.kill()
        process.communicate()
