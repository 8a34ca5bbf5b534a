"""The engine's search for one study whose trials the caller runs. See python/bridge/sampler.ts."""

import math
import secrets
from typing import Any

from optuna.distributions import BaseDistribution
from optuna.storages import BaseStorage
from optuna.trial import FrozenTrial, TrialState

from parzen._optuna.metrics import aim_fields, constraints_in, metrics_of, value_names
from parzen._optuna.plan import Plan, asked_of, usage_keys
from parzen._optuna.ranges import engine_name, engine_params, engine_value
from parzen._optuna.sampling import SEEDS, Sampling
from parzen._run.errors import job_error
from parzen._run.session import Session

MOST_CURVE_POINTS = 40


def _curve_of(trial: FrozenTrial) -> list[tuple[int, float]]:
    """An even spread of the finite points, with the last among them."""
    points = [point for point in sorted(trial.intermediate_values.items()) if math.isfinite(point[1])]
    return points[:: -max(1, math.ceil(len(points) / MOST_CURVE_POINTS))][::-1]


class Search:
    """Reads each of the study's trials once when it has finished, so that the time for each trial stays flat."""

    def __init__(self, sampling: Sampling, directions: list[Any], study_id: int) -> None:
        self._sampling = sampling
        self._directions = directions
        self._study_id = study_id
        self._seed = secrets.randbelow(SEEDS) if sampling.seed is None else sampling.seed
        self._is_constrained = sampling.constraints_func is not None
        self._plans: dict[int, Plan] = {}
        """The plans of the running trials, by their numbers in the study."""
        self._distributions: dict[str, BaseDistribution] = {}
        self._restart()

    def plan_for(self, storage: BaseStorage, trial: FrozenTrial, session: Session) -> Plan:
        if trial.number not in self._plans:
            try:
                self._plans[trial.number] = self._new_plan(storage, trial, session)
            except BaseException:  # The engine may have heard only a part of the request.
                self._restart()
                raise
        return self._plans[trial.number]

    def forget(self, number: int) -> None:
        self._plans.pop(number, None)

    def _restart(self) -> None:
        """Makes the next request begin a new search, which is told of every trial."""
        self._key = secrets.token_hex(8)
        self._read_count = 0
        """How many of the study's trials have been seen."""
        self._unfinished: dict[int, int] = {}
        """The ids of those that had not finished then, by their numbers."""
        self._search_numbers: dict[int, int] = {}
        """The search's numbers for those of them that it has heard of. It needs them to rise with each new trial."""
        self._next_number = 0

    def _changed_trials(self, storage: BaseStorage) -> list[FrozenTrial]:
        if self._read_count == 0:
            trials = storage.get_all_trials(self._study_id, deepcopy=False)
            self._read_count = len(trials)
            return trials
        trials = [storage.get_trial(trial_id) for trial_id in self._unfinished.values()]
        while True:
            try:
                trial_id = storage.get_trial_id_from_study_id_trial_number(self._study_id, self._read_count)
            except KeyError:
                return trials
            trials.append(storage.get_trial(trial_id))
            self._read_count += 1

    def _new_plan(self, storage: BaseStorage, trial: FrozenTrial, session: Session) -> Plan:
        if trial.number < self._read_count and trial.number not in self._unfinished:
            self._restart()  # The study has been deleted, and a new one has got its id.
        trials = self._changed_trials(storage)
        if not self._is_constrained and any(constraints_in(each.system_attrs) for each in trials):
            self._is_constrained = True
            self._restart()
            trials = self._changed_trials(storage)
        self._unfinished = {each.number: each._trial_id for each in trials if not each.state.is_finished()}
        # A trial that has asked for nothing yet tells the search nothing, and gets its number when it does.
        heard = [each for each in trials if each.state.is_finished() or each.params or each.number in self._plans]
        told = [self._told(each) for each in heard if each.number != trial.number]
        self._search_numbers.pop(trial.number, None)
        params = {
            "key": self._key,
            "fields": {
                **self._sampling.fields(),
                **aim_fields(self._directions, self._is_constrained),
                "seed": self._seed,
            },
            "trials": told,
            "number": self._search_number(trial.number),
            "given": self._given(trial),
        }
        answer = session.call("suggest", params, lambda error: job_error(error, True, ""))
        return Plan(answer["params"], answer["space"], f"{self._seed}/{trial.number}")

    def _search_number(self, number: int) -> int:
        if number not in self._search_numbers:
            self._search_numbers[number] = self._next_number
            self._next_number += 1
        return self._search_numbers[number]

    def _given(self, trial: FrozenTrial) -> dict[str, Any]:
        """The enqueued values that lie within known ranges, so that the others are suggested to suit them."""
        given = {}
        for name, value in trial.system_attrs.get("fixed_params", {}).items():
            known = self._distributions.get(name)
            try:
                if known and known._contains(known.to_internal_repr(value)):
                    given[engine_name(name)] = engine_value(known, value)
            except ValueError:  # Optuna raises this itself, if the trial asks for the parameter.
                continue
        return given

    def _told(self, trial: FrozenTrial) -> dict[str, Any]:
        number = self._search_number(trial.number)
        # JSON cannot hold an infinite value, which an enqueued trial may have.
        distributions = {n: d for n, d in trial.distributions.items() if trial.params[n] not in (math.inf, -math.inf)}
        if not trial.state.is_finished():
            planned = self._plans[trial.number].params if trial.number in self._plans else {}
            params = {**planned, **engine_params(distributions, trial.params)}
            return {"number": number, "state": "Running", "params": params}
        del self._search_numbers[trial.number]
        self.forget(trial.number)
        self._distributions.update(distributions)
        told = {"number": number, "params": {}, **usage_keys(asked_of(distributions, trial.params), [])}
        if trial.state == TrialState.PRUNED:
            curve = _curve_of(trial)
            last = {"curve": curve, "metrics": {value_names(1)[0]: curve[-1][1]}} if curve else {}
            return {**told, "state": "Pruned", **last}
        is_complete = trial.state == TrialState.COMPLETE
        metrics = metrics_of(trial.values, trial.system_attrs, self._is_constrained) if is_complete else None
        return {**told, "state": "Succeeded", "metrics": metrics} if metrics else {**told, "state": "Failed"}
