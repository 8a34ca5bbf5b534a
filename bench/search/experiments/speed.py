"""The processor time of one ask and tell, after a history of random trials."""

import json
import statistics
import subprocess
import time
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import optuna
import rustuna
from settings import Settings
from table import print_table

NAMES = [f"x{i}" for i in range(10)]
HISTORIES = [100, 1000, 10_000]
# Optuna's GP is cubic in the history.
LONGEST_FOR_GP = 1000
PASSES = 5


def loss(params: dict[str, float]) -> float:
    return sum((x - 0.3) ** 2 for x in params.values())


def peer(library: Any, sampler: str, history: int, rounds: int) -> float:
    study = library.create_study(sampler=getattr(library.samplers, sampler)(seed=1))
    distributions = {name: library.distributions.FloatDistribution(0, 1) for name in NAMES}
    for row in np.random.default_rng(0).random((history, len(NAMES))).tolist():
        params = dict(zip(NAMES, row, strict=True))
        study.add_trial(library.trial.create_trial(params=params, distributions=distributions, value=loss(params)))
    seconds = []
    for _ in range(rounds):
        start = time.process_time()
        trial = study.ask()
        value = loss({name: trial.suggest_float(name, 0, 1) for name in NAMES})
        study.tell(trial.number, value)
        seconds.append(time.process_time() - start)
    return 1000 * statistics.median(seconds)


def parzen(algorithm: str, parameters: int, history: int, *flags: str) -> dict[str, float]:
    command = ["node", str(Path(__file__).parents[1] / "speed.ts"), algorithm, str(parameters), str(history), *flags]
    return dict(json.loads(subprocess.check_output(command)))


def costs_at(history: int) -> dict[str, float]:
    """Each sampler's quickest pass. The samplers take turns, since a shared core's speed drifts over minutes."""
    passes = [
        {
            "optuna-gp": peer(optuna, "GPSampler", history, 3) if history <= LONGEST_FOR_GP else 0,
            "optuna-tpe": peer(optuna, "TPESampler", history, 11),
            "rustuna-tpe": peer(rustuna, "TPESampler", history, 11),
            "parzen-tpe": parzen("tpe", len(NAMES), history)["each"],
            "parzen-auto": parzen("auto", len(NAMES), history)["each"],
        }
        for _ in range(PASSES)
    ]
    return {name: min(each[name] for each in passes) for name in passes[0]}


def speed(_: Settings) -> None:
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    warnings.simplefilter("ignore")
    columns = [costs_at(history) for history in HISTORIES]
    rows = [[name, *(f"{c[name]:.2f}" if c[name] else "-" for c in columns)] for name in columns[0]]
    print_table("Milliseconds per suggestion on ten floats", ["History", *map(str, HISTORIES)], rows)


def limits(_: Settings) -> None:
    rows = []
    for algorithm, *flags in [["auto"], ["auto", "messy"], ["tpe"], ["cmaes"]]:
        for parameters in [10, 256]:
            costs = parzen(algorithm, parameters, 100_000, *flags)
            rows.append(
                [
                    ", ".join([algorithm, *flags]),
                    str(parameters),
                    f"{costs['each']:.2f}",
                    *(f"{costs[k]:.0f}" for k in ("first", "mebibytes")),
                ]
            )
    header = ["Algorithm", "Floats", "ms per suggestion", "ms for the first", "Peak MiB"]
    print_table("After loading 100,000 trials", header, rows)
