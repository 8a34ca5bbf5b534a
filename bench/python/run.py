"""`npm run bench:python`: tuning a function with Parzen, beside Hyperopt, Optuna and Ray Tune.

Each figure is the wall time of a whole process, so it includes every import and every start.
"""

import logging
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

import parzen

ROUNDS = int(os.environ.get("PARZEN_ROUNDS", "3"))
FIT_SECONDS = 0.2
"""Each fit keeps its core busy for this long, or a shared machine's noise would hide the tuners' own time."""
NAMES = ("a", "b", "c")
Objective = Callable[[dict[str, float]], float]


def fit_objective() -> Objective:
    from sklearn.datasets import load_digits
    from sklearn.ensemble import RandomForestClassifier

    x, y = load_digits(return_X_y=True)

    def objective(p: dict[str, float]) -> float:
        until = time.perf_counter() + FIT_SECONDS
        weights = {0: 0.5 + p["a"], 1: 0.5 + p["b"]}
        model = RandomForestClassifier(25, class_weight=weights, min_impurity_decrease=1e-5 * p["c"], random_state=0)
        loss = -float(model.fit(x[:1200], y[:1200]).score(x[1200:], y[1200:]))
        while time.perf_counter() < until:
            pass
        return loss

    return objective


def tuner_of(name: str, objective: Objective, trials: int) -> Callable[[], object]:
    if name == "hyperopt":
        from hyperopt import fmin, hp, tpe

        space = {key: hp.uniform(key, 0, 1) for key in NAMES}
        return lambda: fmin(objective, space, tpe.suggest, trials, verbose=False)
    if name == "optuna":
        import optuna

        optuna.logging.set_verbosity(logging.ERROR)
        return lambda: optuna.create_study().optimize(
            lambda t: objective({k: t.suggest_float(k, 0, 1) for k in NAMES}), trials
        )
    if name == "ray-2":
        import ray
        from ray import tune

        def with_ray() -> object:
            ray.init(num_cpus=2, include_dashboard=False, logging_level=logging.ERROR, _node_ip_address="127.0.0.1")
            config = {key: tune.uniform(0, 1) for key in NAMES}
            options = {"num_samples": trials, "reuse_actors": True, "verbose": 0, "storage_path": os.getcwd()}
            return tune.run(lambda p: {"loss": objective(p)}, config=config, **options)

        return with_ray
    algorithm, workers = name.split("-")
    arguments: dict[str, Any] = {"algorithm": algorithm, "max_trials": trials}
    arguments |= {"in_process": True} if workers == "in_process" else {"parallelism": int(workers)}
    return lambda: parzen.tune(objective, {key: parzen.Float(0, 1) for key in NAMES}, **arguments)


def seconds(work: str, name: str, trials: int) -> float:
    with tempfile.TemporaryDirectory() as folder:
        env = {**os.environ, "RAY_USAGE_STATS_ENABLED": "0"}
        command = [sys.executable, __file__, work, name, str(trials)]
        began = time.perf_counter()
        subprocess.run(command, cwd=folder, env=env, stdout=subprocess.DEVNULL, check=True)
        return time.perf_counter() - began


def compare(title: str, work: str, trials: int, names: list[str]) -> None:
    rounds = [[seconds(work, name, trials) for name in names] for _ in range(ROUNDS)]
    print(title)
    for index, name in enumerate(names):
        took, ratio = (statistics.median(each[index] / (each[0] if i else 1) for each in rounds) for i in (0, 1))
        print(f"  {name}: {took:.1f} s, {ratio:.2f} times {names[0]}'s")


def private_mib() -> float:
    lines = Path("/proc/self/smaps_rollup").read_text().splitlines()
    return next(int(line.split()[1]) / 1024 for line in lines if line.startswith("Anonymous"))


def scale() -> None:
    data = np.random.default_rng(0).random(12_500_000)
    space = {key: parzen.Float(0, 1) for key in NAMES}
    with tempfile.TemporaryDirectory() as folder:
        arguments: dict[str, Any] = {"algorithm": "tpe", "state_dir": folder}
        shared = parzen.tune(
            lambda _: {"loss": data.sum(), "mib": private_mib()}, space, max_trials=20, parallelism=2, **arguments
        )
        print(f"With a 100 MB array, a worker's own memory: {max(t.metrics['mib'] for t in shared.trials):.0f} MiB")
        trials = parzen.tune(
            lambda p: {"loss": p["a"], "mib": private_mib()}, space, max_trials=10_000, name="large", **arguments
        ).trials
        began = time.perf_counter()
        code = f"import parzen; assert len(parzen.load('large', state_dir={folder!r}).trials) == 10_000"
        subprocess.run([sys.executable, "-c", code], check=True)
        print(f"A new process that loads those 10,000 trials: {time.perf_counter() - began:.2f} s")
    for first in (100, 9000):
        start, end = trials[first].end_time, trials[first + 900].end_time
        assert start and end
        each = (end - start).total_seconds() / 0.9
        mib = trials[first + 900].metrics["mib"]
        print(f"Trials {first} to {first + 900}: {each:.2f} ms each, and a worker of {mib:.1f} MiB")


def main() -> None:
    if len(sys.argv) == 4:
        tuner_of(sys.argv[2], fit_objective() if sys.argv[1] == "fit" else lambda p: p["a"], int(sys.argv[3]))()
        return
    compare("64 fits", "fit", 64, ["hyperopt", "auto-in_process", "auto-1", "auto-2", "ray-2"])
    compare("1,000 empty trials", "empty", 1000, ["optuna", "hyperopt", "tpe-1"])
    scale()


if __name__ == "__main__":
    main()
