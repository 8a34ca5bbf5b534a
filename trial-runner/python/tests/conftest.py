import json
import os
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[3]


@pytest.fixture
def trial(monkeypatch, tmp_path):
    """Sets a trial's variables, without their TRIAL_ prefix, and returns its result file."""
    result = tmp_path / "result"

    def start(params=None, **variables):
        for name in [name for name in os.environ if name.startswith("TRIAL_")]:
            monkeypatch.delenv(name)
        for name, value in {"params": json.dumps(params or {}), "result": result, **variables}.items():
            monkeypatch.setenv(f"TRIAL_{name.upper()}", str(value))
        return result

    return start


@pytest.fixture(scope="session")
def root():
    return ROOT


@pytest.fixture(scope="session")
def node():
    """Runs a module with `input` as a constant, from the repository's root, and returns the JSON that it prints."""

    def run(code, value):
        program = f"const input = {json.dumps(value)};\n{code}"
        done = subprocess.run(["node", "--input-type=module"], input=program, cwd=ROOT, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return json.loads(done.stdout)

    return run
