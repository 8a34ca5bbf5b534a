"""`npm run bench:disk`: what a finished local trial that printed and saved nothing leaves on disk.

It counts the blocks and the inodes of a job's whole folder, and divides them by the trials.
"""

import json
import shutil
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

import parzen

TRIALS = 200
MOST_BYTES = 2000
MOST_INODES = 1
NAMES = ("a", "b", "c")
SPACE = {name: parzen.Float(0, 1) for name in NAMES}
FOLDS = {"folds": 5}
WORKER = "import parzen_trial; parzen_trial.run(lambda params: params['a'])"
Scenario = Callable[[Path], None]


def script(trial: dict[str, Any], **fields: Any) -> Scenario:
    def run(state_dir: Path) -> None:
        space = [{"name": name, "type": "float", "min": 0, "max": 1} for name in NAMES]
        spec = {"space": space, "algorithm": "random", "maxTrials": TRIALS, "trial": trial, **fields}
        manifest = {"apiVersion": "parzen.dev/v1", "kind": "TuningJob", "metadata": {"name": "job"}, "spec": spec}
        path = state_dir / "job.json"
        path.write_text(json.dumps(manifest))
        command = [sys.executable, "-m", "parzen", "run", str(path), "--state-dir", str(state_dir)]
        subprocess.run(command, check=True, capture_output=True)

    return run


def function(objective: Callable[[dict[str, float]], Any], **options: Any) -> Scenario:
    def run(state_dir: Path) -> None:
        settings = {"algorithm": "random", "name": "job", "progress": False, **options}
        parzen.tune(objective, SPACE, max_trials=TRIALS, state_dir=state_dir, **settings)

    return run


def study(state_dir: Path) -> None:
    asked = parzen.Study(SPACE, name="job", algorithm="random", state_dir=state_dir)
    for _ in range(TRIALS):
        trial = asked.ask()
        asked.tell(trial, numbers(trial.params))


def numbers(params: dict[str, float]) -> dict[str, Any]:
    return {"loss": params["a"], "accuracy": params["b"], "epochs": 3}


def scenarios() -> dict[str, Scenario]:
    shell = {"command": ["sh", "-c", 'echo $(params.a) >"$TRIAL_RESULT"']}
    lock = threading.Lock()  # It cannot be pickled, so an objective that uses it runs on threads.

    return {
        "a script": script(shell),
        "a script, with 5 folds": script(shell, validation=FOLDS),
        "a script in a reused worker": script({"command": [sys.executable, "-c", WORKER], "reuse": True}),
        "a function that returns a number": function(lambda params: params["a"]),
        "a function that returns a dict of 3 numbers": function(numbers),
        "the same, with NumPy's numbers": function(
            lambda params: {k: np.float64(v) for k, v in numbers(params).items()}
        ),
        "the same, on threads": function(lambda params: {**numbers(params), "epochs": int(lock.locked())}),
        "the same, with in_process=True": function(numbers, in_process=True),
        "the same, with 5 folds": function(numbers, validation=FOLDS),
        "the same, told to a Study": study,
    }


def main() -> int:
    print(f"Per trial, in jobs of {TRIALS} trials. The goal is under {MOST_BYTES} bytes and {MOST_INODES} inode.")
    print(f"{'':46}{'bytes':>8}{'inodes':>8}{'ms to run':>12}{'ms to delete':>14}")
    has_missed = False
    for label, run in scenarios().items():
        with tempfile.TemporaryDirectory() as state_dir:
            job = Path(state_dir) / "job"
            began = time.perf_counter()
            run(job.parent)
            run_ms = (time.perf_counter() - began) * 1000 / TRIALS
            paths = [job, *job.rglob("*")]
            size = sum(path.lstat().st_blocks * 512 for path in paths) / TRIALS
            inodes = len(paths) / TRIALS
            began = time.perf_counter()
            shutil.rmtree(job)
            delete_ms = (time.perf_counter() - began) * 1000 / TRIALS
        is_met = size < MOST_BYTES and inodes < MOST_INODES
        has_missed |= not is_met
        print(f"{label:46}{size:8.0f}{inodes:8.2f}{run_ms:12.1f}{delete_ms:14.3f}  {'ok' if is_met else 'MISSED'}")
    return int(has_missed)


if __name__ == "__main__":
    sys.exit(main())
