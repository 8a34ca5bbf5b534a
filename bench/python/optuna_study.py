"""`npm run bench:optuna`: the same Optuna code on Parzen's workers, beside Optuna itself.

The first figure is the wall time of a whole process, so it includes every import and every start.
"""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from typing import Any

import optuna

import parzen.optuna

ROUNDS = int(os.environ.get("PARZEN_ROUNDS", "3"))
COMPUTE_SECONDS = 0.2
MANY_TRIALS = 5000
STRETCH = 500


def empty(trial: optuna.Trial) -> float:
    return float(sum((trial.suggest_float(name, 0, 1) - 0.3) ** 2 for name in "abc"))


def computing(trial: optuna.Trial) -> float:
    # The thread's own clock stands still while it waits for the interpreter's lock.
    until = time.thread_time() + COMPUTE_SECONDS
    while time.thread_time() < until:
        sum(range(10_000))
    return empty(trial)


def study_of(name: str) -> Any:
    if name == "parzen":
        return parzen.optuna.create_study()
    return optuna.create_study(sampler=parzen.optuna.ParzenSampler() if name == "ParzenSampler" else None)


def seconds(name: str) -> float:
    began = time.perf_counter()
    subprocess.run([sys.executable, os.path.abspath(__file__), name], check=True)
    return time.perf_counter() - began


def compare() -> None:
    rounds = [(seconds("optuna"), seconds("parzen")) for _ in range(ROUNDS)]
    theirs, ours = (statistics.median(each) for each in zip(*rounds, strict=True))
    ratio = statistics.median(second / first for first, second in rounds)
    print(f"64 trials of {COMPUTE_SECONDS} s, n_jobs=2: Optuna {theirs:.1f} s, Parzen {ours:.1f} s, {ratio:.2f} times")


def scale(name: str) -> None:
    study = study_of(name)
    study.optimize(empty, n_trials=MANY_TRIALS)
    ends = [trial.datetime_complete for trial in study.get_trials(deepcopy=False)]
    for first in (STRETCH, MANY_TRIALS // 2, MANY_TRIALS - STRETCH - 1):
        each = (ends[first + STRETCH] - ends[first]).total_seconds() / STRETCH * 1000
        print(f"{name}, trials {first} to {first + STRETCH}: {each:.2f} ms each")


def main() -> None:
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        if len(sys.argv) == 2:
            study_of(sys.argv[1]).optimize(computing, n_trials=64, n_jobs=2)
            return
        compare()
        for name in ("parzen", "ParzenSampler", "optuna"):
            scale(name)


if __name__ == "__main__":
    main()
