"""Parzen and its peers behind one interface. Every peer runs with its default settings."""

import importlib
import json
import logging
import math
import subprocess
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any, Protocol

import numpy as np
from space import Parameter, Params, Space, is_active, is_ordered, random_point


@dataclass(frozen=True)
class Task:
    space: Space
    seed: int
    objectives: int = 1
    # With a constraint, one more value follows the losses, and must not be above 0.
    constrained: bool = False
    # The seconds that the search may take, for the optimisers that can use that.
    timeout: int | None = None
    # Further Study options, which only Parzen reads.
    options: dict[str, Any] = field(default_factory=dict)


class Optimiser(Protocol):
    def ask(self) -> tuple[Any, Params]: ...

    def tell(self, handle: Any, values: list[float], seconds: float | None = None) -> None:
        """Gives a trial's values to the optimiser. With no values, the trial has failed."""


class Random:
    def __init__(self, task: Task) -> None:
        self.space, self.rng = task.space, np.random.default_rng(task.seed)

    def ask(self) -> tuple[Any, Params]:
        return None, random_point(self.space, self.rng)

    def tell(self, handle: Any, values: list[float], seconds: float | None = None) -> None:
        pass


class Optuna:
    """An Optuna study. Numeric choices are given to it as ordered indices, which helps its samplers."""

    def __init__(self, task: Task, sampler: str, pruner: Any = None) -> None:
        import optuna

        optuna.logging.set_verbosity(optuna.logging.ERROR)
        warnings.simplefilter("ignore")
        self.task = task
        limits = {"constraints_func": lambda trial: [trial.user_attrs["excess"]]} if task.constrained else {}
        samplers = importlib.import_module("parzen.optuna") if sampler == "ParzenSampler" else optuna.samplers
        self.study = optuna.create_study(
            sampler=getattr(samplers, sampler)(seed=task.seed, **limits),
            directions=["minimize"] * task.objectives,
            pruner=pruner,
            # Hyperband assigns its brackets by a hash of the name.
            study_name=f"seed-{task.seed}",
        )

    def ask(self) -> tuple[Any, Params]:
        trial = self.study.ask()
        params: Params = {}
        for p in self.task.space:
            if is_active(p, params):
                params[p["name"]] = self.suggest(trial, p)
        return trial, params

    @staticmethod
    def suggest(trial: Any, p: Parameter) -> Any:
        if p["type"] != "choice":
            suggest = trial.suggest_int if p["type"] == "int" else trial.suggest_float
            return suggest(p["name"], p["min"], p["max"], log=p.get("log", False))
        if is_ordered(p):
            return p["values"][trial.suggest_int(p["name"], 0, len(p["values"]) - 1)]
        return trial.suggest_categorical(p["name"], p["values"])

    def tell(self, handle: Any, values: list[float], seconds: float | None = None) -> None:
        if self.task.constrained:
            handle.set_user_attr("excess", values[-1])
        self.study.tell(handle, values[: self.task.objectives] or math.nan)

    def report(self, handle: Any, step: int, value: float) -> bool:
        import optuna

        handle.report(value, step)
        if is_pruned := bool(handle.should_prune()):
            self.study.tell(handle, state=optuna.trial.TrialState.PRUNED)
        return is_pruned


class Hyperopt:
    """Hyperopt's TPE, driven one suggestion at a time. A parameter's condition may name only one choice."""

    def __init__(self, task: Task) -> None:
        import hyperopt

        self.hyperopt, self.space, self.rng = hyperopt, task.space, np.random.default_rng(task.seed)
        nodes = {p["name"]: self.node(p) for p in self.space}
        tree = {p["name"]: nodes[p["name"]] for p in self.space if "when" not in p}
        for parent in self.space:
            name = parent["name"]
            if children := [p for p in self.space if name in p.get("when", {})]:
                branches = [
                    {p["name"]: nodes[p["name"]] for p in children if value in p["when"][name]}
                    for value in parent["values"]
                ]
                tree[name] = hyperopt.hp.choice(name, branches)
        self.domain, self.trials = hyperopt.Domain(None, tree), hyperopt.Trials()

    def node(self, p: Parameter) -> Any:
        hp, name = self.hyperopt.hp, p["name"]
        if p["type"] == "choice":
            count = len(p["values"])
            return hp.quniform(name, -0.499, count - 0.501, 1) if is_ordered(p) else hp.randint(name, count)
        margin = 0.499 if p["type"] == "int" else 0
        low, high = p["min"] - margin, p["max"] + margin
        return hp.loguniform(name, math.log(low), math.log(high)) if p.get("log") else hp.uniform(name, low, high)

    def ask(self) -> tuple[Any, Params]:
        ids, seed = self.trials.new_trial_ids(1), int(self.rng.integers(2**31 - 1))
        self.trials.insert_trial_docs(self.hyperopt.tpe.suggest(ids, self.domain, self.trials, seed))
        self.trials.refresh()
        record = self.trials.trials[-1]
        drawn = record["misc"]["vals"]
        return record, {p["name"]: self.decode(p, drawn[p["name"]][0]) for p in self.space if drawn.get(p["name"])}

    @staticmethod
    def decode(p: Parameter, drawn: float) -> Any:
        if p["type"] == "choice":
            return p["values"][int(drawn)]
        return round(drawn) if p["type"] == "int" else float(drawn)

    def tell(self, handle: Any, values: list[float], seconds: float | None = None) -> None:
        result = {"loss": values[0], "status": "ok"} if values else {"status": "fail"}
        handle.update(state=self.hyperopt.JOB_STATE_DONE, result=result)
        self.trials.refresh()


class Flaml:
    """FLAML's cost-frugal search, CFO. It starts from the cheap end of each size, as FLAML's own AutoML has it do."""

    SIZES = ("n_estimators", "num_leaves", "max_depth", "layers", "units", "max_iter")

    def __init__(self, task: Task) -> None:
        from flaml import CFO

        logging.getLogger("flaml").setLevel(logging.ERROR)
        self.space, self.asked = task.space, 0
        self.search = CFO(
            metric="loss",
            mode="min",
            space={p["name"]: self.domain(p) for p in task.space},
            low_cost_partial_config={p["name"]: p["min"] for p in task.space if p["name"] in self.SIZES} or None,
            time_budget_s=task.timeout,
            num_samples=-1,
            seed=task.seed,
        )

    @staticmethod
    def domain(p: Parameter) -> Any:
        from flaml import tune

        if p["type"] == "choice":
            return tune.choice(p["values"])
        if p["type"] == "int":
            return (tune.lograndint if p.get("log") else tune.randint)(p["min"], p["max"] + 1)
        return (tune.loguniform if p.get("log") else tune.uniform)(p["min"], p["max"])

    def ask(self) -> tuple[Any, Params]:
        while (config := self.search.suggest(str(self.asked))) is None:
            self.asked += 1
        handle = str(self.asked), config
        self.asked += 1
        values = {name: value.item() if isinstance(value, np.generic) else value for name, value in config.items()}
        return handle, {p["name"]: values[p["name"]] for p in self.space if is_active(p, values)}

    def tell(self, handle: Any, values: list[float], seconds: float | None = None) -> None:
        name, config = handle
        result = {"loss": values[0], "time_total_s": seconds or 1, "config": config} if values else None
        flat = {f"config/{key}": value for key, value in config.items()}
        self.search.on_trial_complete(name, result and result | flat, error=not values)


@cache
def bridge() -> subprocess.Popen[str]:
    command = ["node", str(Path(__file__).with_name("bridge.ts"))]
    return subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)


def call(**message: Any) -> Any:
    process = bridge()
    assert process.stdin and process.stdout
    print(json.dumps(message), file=process.stdin, flush=True)
    if line := process.stdout.readline():
        return json.loads(line)
    raise SystemExit("the Study stopped with the error above")


class Parzen:
    """This checkout's Study, reached through bridge.ts. Only one can be open at a time."""

    def __init__(self, task: Task, algorithm: str) -> None:
        self.metrics = ["loss", "loss2", "loss3", "loss4"][: task.objectives]
        goals: dict[str, Any] = {"objectives": [{"metric": metric} for metric in self.metrics]}
        if task.constrained:
            self.metrics.append("excess")
            goals["constraints"] = [{"metric": "excess", "max": 0}]
        if task.timeout:
            goals["timeout"] = task.timeout
        call(start={"space": task.space, "seed": task.seed, "algorithm": algorithm, **goals, **task.options})

    def ask(self) -> tuple[Any, Params]:
        trial = call(ask=True)
        return trial["number"], trial["params"]

    def tell(self, handle: Any, values: list[float], seconds: float | None = None) -> None:
        if values:
            call(tell=handle, metrics=dict(zip(self.metrics, values, strict=True)), seconds=seconds)
        else:
            call(fail=handle)

    def report(self, handle: Any, step: int, value: float, seconds: float | None = None) -> bool:
        """Reports a point of a trial's curve, and returns whether the trial was pruned."""
        return bool(call(report=handle, step=step, value=value, seconds=seconds))


PEERS = ("random", "hyperopt", "optuna-tpe", "optuna-gp")
FLAML = "flaml-cfo"
LEARNED = "parzen-learned"
"""Parzen's `auto`, told nothing of the space: it learns that from an Optuna objective, as `learnSpace` does."""


def create(name: str, task: Task) -> Optimiser:
    if name == LEARNED:
        return Optuna(task, "ParzenSampler")
    if name.startswith("parzen-"):
        return Parzen(task, name.removeprefix("parzen-"))
    if name.startswith("optuna-"):
        return Optuna(task, {"optuna-tpe": "TPESampler", "optuna-gp": "GPSampler"}[name])
    others: dict[str, Callable[[Task], Optimiser]] = {"hyperopt": Hyperopt, FLAML: Flaml, "random": Random}
    return others[name](task)
