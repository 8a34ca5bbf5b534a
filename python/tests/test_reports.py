"""What an objective returns or reports is its result and its curve, whatever it prints."""

import functools
import json
import multiprocessing
import os
import sys

import numpy as np
import pytest

import parzen
from parzen._code.returns import endings_of

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

FIRST_FOUR = ["Succeeded"] * 4 + ["Pruned"] * 2
ALL = ["Succeeded"] * 6


def grid(objective, count=6, **arguments):
    return parzen.tune(objective, {"n": parzen.Int(0, count - 1)}, algorithm="grid", progress=False, **arguments)


def states(result):
    return [trial.state for trial in result.trials]


@pytest.mark.parametrize("returns", [True, False])
def test_what_is_reported_is_the_whole_curve(returns):
    def train(params):
        for epoch in range(1, 10):
            print(f"epoch {epoch} train loss: {params['n']}.5")
            parzen.report(epoch, loss=-params["n"] - epoch / 16, **{"a.b(c)": 7})
            print(json.dumps({"step": epoch, "loss": params["n"]}))

    result = grid((lambda p: train(p) or -p["n"] - 9 / 16) if returns else train, pruning="median")
    assert states(result) == ALL
    assert result.best.curve == [(epoch, -5 - epoch / 16) for epoch in range(1, 10)]
    assert result.best.value == -5 - 9 / 16


def test_what_a_function_with_a_result_prints_is_no_curve_unless_it_is_asked_for(capsys):
    def objective(params):
        for epoch in range(1, 4):
            print(f"epoch {epoch} loss: {params['n']}.5")
        return -params["n"]

    assert [trial.curve for trial in grid(objective, pruning="median").trials] == [[]] * 6
    advice = capsys.readouterr().err
    assert "parzen.report(step, loss=value)" in advice and "stepPattern" not in advice
    assert grid(objective, 1, trial={"step_pattern": r"epoch (\d+)"}).best.curve == [(1, 0.5), (2, 0.5), (3, 0.5)]


@pytest.mark.parametrize("trial", [None, {"step_pattern": r"epoch (\d+)"}])
def test_none_fails_a_function_that_returns_on_another_branch_even_in_the_first_trial(trial):
    def objective(params):
        print("train loss: 0.01")
        if params["n"]:
            return 0.4

    result = grid(objective, 2, trial=trial)
    assert (states(result), result.best.value) == (["Failed", "Succeeded"], 0.4)
    assert "returned None" in result.trials[0].error


@pytest.mark.parametrize("give_up", [lambda: None, sys.exit, lambda: os._exit(0)])
def test_a_report_is_no_result_of_a_function_that_gives_up_before_it_returns(give_up):
    def objective(params):
        parzen.report(1, loss=0.1)
        if params["n"] == 0:
            give_up()
            return None
        return 0.1 + 0.4

    assert states(grid(objective, 2)) == ["Failed", "Succeeded"]


def test_the_last_report_is_the_result_of_a_call_that_returns_nothing():
    trainers = {0: lambda: parzen.report(1, loss=0.25)}
    assert grid(lambda p: trainers[p["n"]](), 1).best.value == 0.25


def test_steps_that_go_back_give_a_warning():
    def objective(params):
        for step in (1, 2, 1, 2):
            parzen.report(step, loss=0)
        return 0

    with pytest.warns(UserWarning, match="steps that the objective reports go back"):
        grid(objective, 1)


def prints(params, verbose=True):
    for epoch in (1, 2):
        print(f"epoch {epoch} loss: {params['n'] + 1 / epoch}")
    if verbose:
        return
    return None


def reports_and_prints(params):
    parzen.report(1, loss=3)
    print("error=0.25")


def test_a_function_that_only_prints_its_score_is_read_like_a_script():
    assert grid(lambda p: prints(p), 1).best.curve == [(1, 1), (2, 0.5)]
    assert grid(reports_and_prints, 1, metric="error").best.value == 0.25
    assert grid(lambda p: print("loss", p["n"] + 0.5), 2).best.value == 0.5
    with pytest.raises(
        parzen.TuningError, match=r'returned None, and did not.* It did print "acc": pass one as metric='
    ):
        grid(lambda p: print("acc=0.5"), 1)


class Trainer:
    def __call__(self, params):
        return self.fit(params, *[], **{})

    def fit(self, params):
        with open(params) as file:
            try:
                print(file.read())
            finally:
                print("done")

    def score(self, params):
        with open(params) as file:
            return len(file.read())


TRAINER = Trainer()


@pytest.mark.parametrize(
    ("function", "expected"),
    [
        (prints, False),
        (lambda p: print(f"loss={len(p):.2f}", flush=True), False),
        (lambda p: prints(dict(p, n=1), verbose=False), False),
        (lambda p: TRAINER.fit(p["file"]), False),
        (functools.partial(prints, verbose=False), False),
        (functools.lru_cache(prints), False),
        (TRAINER, False),
        (TRAINER.score, True),
        (len, True),
        (lambda p: 0.4 if p else None, True),
        (lambda p: None if p else 0.4, True),
        (lambda p: p or None, True),
        (lambda p: p or print(p), True),
        (lambda p: (len if p else print)(p), True),
        (lambda p: {1: 0.4}.get(p), True),
        (lambda p: float(prints(p)), True),
        (lambda p: TRAINER.score(print(p)), True),
    ],
)
def test_tells_whether_a_function_can_return_a_value(function, expected):
    assert (endings_of(function) != {"none"}) is expected


@pytest.mark.parametrize("value", [np.ma.masked, {"loss": np.ma.masked}])
def test_a_masked_value_fails_as_nan_does(value):
    result = grid(lambda p: p["n"] or value, 2)
    assert (states(result), "NaN" in result.trials[0].error) == (["Failed", "Succeeded"], True)


@pytest.mark.parametrize("reuse", [True, False])
def test_a_trial_that_stops_itself_is_pruned_and_never_best(reuse):
    def objective(params):
        parzen.report(1, loss=params["n"])
        if params["n"] == 0:
            raise parzen.TrialStopped
        return params["n"]

    result = grid(objective, 2, trial={"reuse": reuse})
    assert [(trial.state, trial.value) for trial in result.trials] == [("Pruned", 0), ("Succeeded", 1)]
    assert result.best.number == 1


def reporting(returned, **series):
    def objective(params):
        for step in range(1, 10):
            metrics = {name: value_of(params["n"]) for name, value_of in series.items()}
            parzen.report(step, **metrics)
        return returned(params["n"])

    return objective


def rising(n):
    return 10 + n


def falling(n):
    return 0.5 - n / 16


@pytest.mark.parametrize(
    ("objective", "direction", "remedy"),
    [
        (reporting(rising, loss=falling, accuracy=rising), "maximize", "pass metric='accuracy'"),
        (reporting(rising, loss=falling), "maximize", "cannot tell that the objective returns"),
        (reporting(falling, loss=rising, val_loss=falling), None, "pass metric='val_loss'"),
        (reporting(falling, loss=rising, rmse=falling), None, "pass metric='rmse'"),
        (reporting(lambda n: -rising(n), loss=rising), None, "returns minus loss"),
        (reporting(falling, auc=falling), None, "You reported auc.* pass metric='auc'"),
    ],
)
def test_nothing_is_pruned_by_a_curve_that_is_not_of_the_returned_value(objective, direction, remedy, capsys):
    with pytest.warns(UserWarning, match=remedy) as caught:
        result = grid(objective, direction=direction, pruning="median")
    assert (states(result), result.best.params, len(caught), capsys.readouterr().err) == (ALL, {"n": 5}, 1, "")


@pytest.mark.parametrize(
    ("objective", "arguments"),
    [
        (reporting(falling, loss=falling), {"direction": "maximize"}),
        (reporting(rising, loss=rising, accuracy=falling), {}),
        (reporting(rising, loss=rising, val_loss=falling), {}),
        (reporting(falling, loss=rising, accuracy=falling), {"metric": "accuracy", "direction": "maximize"}),
    ],
)
def test_the_pruner_follows_a_curve_of_the_returned_value(objective, arguments):
    assert states(grid(objective, pruning="median", **arguments)) == FIRST_FOUR


def test_a_score_with_no_direction_is_minimized_with_a_warning_and_not_pruned():
    with pytest.warns(UserWarning, match="lowest accuracy will be best.*direction='maximize'.*nothing is pruned"):
        result = grid(reporting(rising, accuracy=rising), metric="accuracy", pruning="median")
    assert (states(result), result.best.value) == (ALL, 10)
    with pytest.warns(UserWarning, match="lowest valF1 will be best"):
        grid(lambda p: (0, 0), 1, objectives=[{"metric": "acc_loss"}, {"metric": "valF1"}])


def test_a_tie_on_the_first_objective_is_broken_by_the_next():
    result = grid(lambda p: (0, -p["n"]), 3, objectives=[{"metric": "a"}, {"metric": "b"}])
    assert [trial.number for trial in [result.best, *result.pareto_front]] == [2, 2]


def test_a_returned_status_prunes_the_trial():
    returned = [{"status": "pruned"}, {"status": "pruned", "loss": 0}, {"loss": 1}]
    result = parzen.tune(lambda params: returned[params["n"]], {"n": [0, 1, 2]}, max_trials=3, algorithm="grid")
    assert [trial.state for trial in result.trials] == ["Pruned", "Pruned", "Succeeded"]


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_a_forked_child_of_a_trial_in_the_caller_can_report():
    def objective(_):
        child = multiprocessing.get_context("fork").Process(
            target=lambda: [parzen.report(step, loss=1 / step) for step in (1, 2)], daemon=True
        )
        child.start()
        child.join(60)
        return 0.5

    assert grid(objective, count=1, pruning="median", in_process=True).best.curve == [(1, 1), (2, 0.5)]
