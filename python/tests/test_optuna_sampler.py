"""`ParzenSampler` under Optuna's own study."""

import gc
import math
import multiprocessing
import pickle

import optuna
import pytest
from test_optuna import square, states

from parzen.optuna import ParzenSampler

pytestmark = pytest.mark.filterwarnings("ignore::optuna.exceptions.ExperimentalWarning")


def run(objective, n_trials, sampler=None, **arguments):
    study = optuna.create_study(sampler=sampler or ParzenSampler(seed=0), **arguments)
    study.optimize(objective, n_trials)
    return study


def branching(trial):
    if trial.suggest_categorical("the model", ["flat", "bowl"]) == "flat":
        return 5 + trial.suggest_int("depth", 1, 32, log=True) / 100
    low = trial.suggest_float("low", -5, 0)
    return (trial.suggest_float("x", low, 5) - 2) ** 2


def test_it_finds_the_best_branch_and_a_seed_repeats_it(folder):
    study = run(branching, 40)
    assert study.best_value < 0.01
    assert all(t.distributions[name]._contains(t.params[name]) for t in study.trials for name in {"x"} & {*t.params})
    assert [trial.params for trial in run(branching, 40).trials] == [trial.params for trial in study.trials]
    assert list(folder.iterdir()) == []


def test_one_sampler_keeps_its_studies_apart():
    sampler = ParzenSampler(seed=0)
    low = run(square, 20, sampler, study_name="same")
    high = run(square, 20, sampler, study_name="same", direction="maximize")
    assert (round(low.best_params["x"]), round(high.best_params["x"])) == (2, -5)


def test_threads_and_trials_that_ask_out_of_order_get_points_of_their_own():
    study = optuna.create_study(sampler=ParzenSampler(seed=0))
    study.optimize(square, n_trials=24, n_jobs=4)
    trials = [study.ask() for _ in range(4)]
    for trial, value in [(trial, square(trial)) for trial in reversed(trials)]:
        study.tell(trial, value)
    study.optimize(square, n_trials=1)
    assert len({trial.params["x"] for trial in study.trials}) == 29
    assert study.best_value < 0.05


def test_it_takes_failed_pruned_infinite_and_enqueued_trials():
    def objective(trial):
        value = square(trial) + trial.suggest_float("y", 0, 1)
        for step in range(100):
            trial.report(math.nan if step == 50 else value, step)
        if trial.should_prune():
            raise optuna.TrialPruned
        return {1: math.inf, 2: math.nan}.get(trial.number, value)

    study = run(objective, 20, pruner=optuna.pruners.HyperbandPruner(1, 100), study_name="brackets")
    study.enqueue_trial({"x": 1.25})
    study.optimize(objective, n_trials=5)
    assert {"COMPLETE", "PRUNED"} <= set(states(study))
    assert study.trials[20].params["x"] == 1.25


def test_constraints_and_several_directions_guide_it():
    study = run(square, 30, ParzenSampler(0, constraints_func=lambda trial: [trial.params["x"] - 1]))
    assert 0.8 < study.best_params["x"] <= 1
    study = run(lambda trial: (square(trial), -abs(trial.params["x"] - 3)), 30, directions=["minimize", "maximize"])
    assert sum(2 <= trial.params["x"] <= 3 for trial in study.trials) > 10


def test_a_pickled_or_forked_copy_goes_on_from_the_studys_trials():
    study = run(square, 20)
    copy = pickle.loads(pickle.dumps(study))
    copy.optimize(square, n_trials=2)

    def go_on(study):
        study.optimize(square, n_trials=2)
        assert [trial.params for trial in study.trials] == [trial.params for trial in copy.trials]

    child = multiprocessing.get_context("fork").Process(target=go_on, args=[study])
    child.start()
    child.join()
    assert child.exitcode == 0
    go_on(study)


def test_it_reads_a_finished_trial_only_once_and_its_engine_ends_with_it(monkeypatch):
    study = run(square, 30, ParzenSampler(algorithm="random"))
    monkeypatch.setattr(optuna.logging.get_logger("optuna.study.study"), "isEnabledFor", lambda level: False)
    read, get_trial = set(), study._storage.get_trial
    study._storage.get_trial = lambda trial_id: read.add(trial_id) or get_trial(trial_id)
    study.optimize(square, n_trials=2)
    assert read == {29, 30, 31}
    session = study.sampler._searches._session
    del study
    gc.collect()
    assert not session.is_open


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"seed": "0"}, "seed must be a whole number"),
        ({"algorithm": "grid"}, "algorithm must be one of"),
        ({"algorithm": "random", "n_startup_trials": 3}, "applies only to auto and tpe"),
    ],
)
def test_a_wrong_argument_is_named(arguments, words):
    with pytest.raises((TypeError, ValueError), match=words):
        ParzenSampler(**arguments)
