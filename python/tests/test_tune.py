import json
import math
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from hyperopt import hp
from scipy import stats

import parzen
from parzen import Choice, Float, Int, tune

X = {"x": Float(0, 1)}


def bowl(params):
    return (params["x"] - 0.3) ** 2


def test_finds_a_closure_s_optimum_and_repeats_with_a_seed():
    centre = np.array([0.3])
    first, second = (
        tune(lambda p: -((p["x"] - centre) ** 2), X, direction="maximize", max_trials=20, seed=0) for _ in "ab"
    )
    assert first.best.params["x"] == pytest.approx(0.3, abs=0.02)
    assert first.best.value == max(trial.value for trial in first.trials)
    assert [t.params for t in first.trials] == [t.params for t in second.trials]
    assert first.name != second.name


def test_the_objective_gets_the_very_values():
    class Own:
        pass

    options = [(64, 32), [64, 32], None, Own, 2, 0.1, 1, 1.0, True, "1", math.inf, {"a": (1,)}, np.float32(0.5), 10**30]

    def objective(params):
        assert params["fixed"] == "constant" and type(params["a b/é"]) is float and type(params["n"]) is int
        return next(index for index, option in enumerate(options) if repr(option) == repr(params["v"]))

    space = {"v": options, "fixed": "constant", "a b/é": Float(1, 1), "n": range(3, 4)}
    result = tune(objective, space, algorithm="grid")
    assert [trial.value for trial in result.trials] == list(range(len(options)))
    for trial, option in zip(result.trials, options, strict=True):
        assert trial.params["v"] == option and (trial.params["v"] is option) == (type(option) not in (list, dict))


def test_a_conditional_parameter_is_passed_only_when_it_applies():
    space = {"degree": Int(2, 3, when={"kernel": (1, 2)}), "kernel": Choice([(1, 2), None])}
    result = tune(len, space, algorithm="grid", initial_trials=[{"kernel": None}])
    expected = [{"kernel": None}, {"degree": 2, "kernel": (1, 2)}, {"degree": 3, "kernel": (1, 2)}]
    assert [trial.params for trial in result.trials] == expected


def test_keeps_the_space_s_constraints_and_the_steps_of_a_log_scale():
    space = {"hidden": Int(8, 512, log=True, step=8), "heads": [3, 5], "a": Float(0, 1), "b": Float(0, 1)}
    rules = ["hidden % heads == 0", "a + b <= 1.0"]
    result = tune(lambda p: -p["a"] - p["b"], space, space_constraints=rules, max_trials=12)
    points = [trial.params for trial in result.trials]
    assert len(points) == 12
    assert all(p["hidden"] % (8 * p["heads"]) == 0 and p["a"] + p["b"] <= 1 for p in points)
    with pytest.raises(ValueError, match=r"space_constraints\[0\].*no point was found"):
        tune(bowl, X, space_constraints=["x > 1"], max_trials=1)
    with pytest.raises(TypeError, match="a list of texts"):
        tune(bowl, X, space_constraints=[lambda p: True], max_trials=1)


def test_takes_scipy_s_distributions():
    space = {
        "u": stats.uniform(2, 3),
        "l": stats.loguniform(1e-4, 1),
        "r": stats.randint(1, 3),
        "n": stats.norm(100, 1),
        "e": stats.expon(scale=1000),
        "p": stats.poisson(50),
    }
    points = [trial.params for trial in tune(len, space, algorithm="sobol", max_trials=32, seed=0).trials]
    for name, distribution in space.items():
        assert stats.kstest([p[name] for p in points], distribution.cdf).statistic < (0.6 if name == "r" else 0.12)
    assert {point["r"] for point in points} == {1, 2}


def test_takes_a_hyperopt_space():
    space = {"model": hp.choice("m", [{"kind": "a"}, {"kind": "b", "n": hp.quniform("n", 1, 2, 1)}])}
    result = tune(lambda p: p["model"].get("n", 5), space, max_trials=9)
    assert repr(result.best.params) == "{'model': {'kind': 'b', 'n': 1.0}}"


def test_several_objectives_and_a_constraint():
    objectives = [{"metric": "a"}, {"metric": "b", "direction": "maximize"}]
    result = tune(
        lambda p: {"a": p["n"], "b": min(p["n"], 3), "size": p["n"], "model": {1: p["n"]}},
        {"n": Int(0, 5)},
        objectives=objectives,
        constraints=[{"metric": "size", "min": 1}],
        algorithm="grid",
    )
    assert [trial.params["n"] for trial in result.pareto_front] == [1, 2, 3]
    assert result.best.result["model"] == {1: 1}
    assert tune(lambda p: (1, 2), X, objectives=objectives, max_trials=1).best.metrics == {"a": 1, "b": 2}


def test_folds_and_a_refit():
    def objective(params):
        train, held = parzen.split(9)
        return {"rows": train} if parzen.current_trial().is_refit else len(held) + parzen.current_trial().fold

    result = tune(objective, X, max_trials=2, validation={"folds": 3}, refit=True)
    assert (result.best.value, result.refit.result) == (4, {"rows": list(range(9))})


def test_a_warm_start_tries_the_earlier_best_first():
    earlier = tune(bowl, X, max_trials=10)
    assert tune(bowl, X, max_trials=1, warm_start=[earlier]).best.params == earlier.best.params


def test_an_exception_fails_its_trial_alone(capsys):
    result = tune(lambda p: 1 / p["n"], {"n": [0, 1]}, algorithm="grid")
    assert [(t.state, t.error) for t in result.trials] == [
        ("Failed", "ZeroDivisionError: division by zero"),
        ("Succeeded", None),
    ]
    assert 'lambda p: 1 / p["n"]' in capsys.readouterr().err


@pytest.mark.parametrize(
    ("objective", "text"),
    [
        (lambda p: p["lr"], "in <lambda>\n.*KeyError: 'lr'"),
        (lambda p: "0.2", "must return a number or a dict of metrics, got '0.2'"),
        (lambda p: {"acc": 1}, 'no "loss".*it did report "acc"'),
        (lambda p: math.nan, "NaN"),
    ],
)
def test_raises_with_the_first_failure_if_no_trial_succeeds(objective, text):
    with pytest.raises(parzen.TuningError, match=f"(?s){text}") as caught:
        tune(objective, X, max_trials=50)
    assert len(caught.value.result.trials) == 10


def test_a_named_job_goes_on_and_says_when_its_function_has_changed(recwarn):
    def make(offset):
        return lambda params: params["x"] + offset

    first = tune(make(0), X, max_trials=2, name="job")
    more = tune(make(0), X, max_trials=3, name="job")
    assert [t.end_time for t in more.trials[:2]] == [t.end_time for t in first.trials] and len(more.trials) == 3
    assert not recwarn
    with pytest.warns(UserWarning, match="has changed"):
        tune(make(1), X, max_trials=3, name="job")
    with pytest.raises(ValueError, match=r"(?s)seed: cannot be changed.*fresh=True"):
        tune(make(1), X, max_trials=3, name="job", seed=1)
    assert len(tune(make(1), X, max_trials=1, name="job", seed=1, fresh=True).trials) == 1


@pytest.mark.parametrize(
    ("arguments", "kind", "text"),
    [
        ({"max_trials": None}, ValueError, "^max_trials: the job would never end: set max_trials or timeout$"),
        ({"max_trials": 0}, ValueError, "^max_trials: must be at least 1"),
        ({"parallelism": "2"}, TypeError, "^parallelism: must be a number"),
        ({"direction": "max"}, ValueError, "^direction must be"),
        ({"algorithm": "tpee"}, ValueError, 'did you mean "tpe"'),
        ({"pruning": {"minstep": 1}}, TypeError, r"pruning\['minstep'\]: unknown key; did you mean \"min_step\""),
        ({"trial": {"command": []}}, TypeError, "trial has no key 'command'"),
        ({"timeout": math.inf}, ValueError, "timeout must be finite"),
        ({"name": "two\nlines"}, ValueError, "^name must be one line"),
        ({"warm_start": ["none"]}, ValueError, r"^warm_start\[0\]: state_dir holds no such job"),
        ({"initial_trials": [{"x": "2"}]}, ValueError, r"^initial_trials\[0\]\['x'\]: \"2\" is text"),
        ({"initial_trials": [{"x": math.nan}]}, ValueError, r"^initial_trials\[0\]: x is NaN"),
        ({"initial_trials": [{"y": 2}]}, ValueError, "no parameter 'y'"),
        ({"space": {"lr": Float(0, 1, log=True)}}, ValueError, r"^space\['lr'\]: a log scale needs low > 0, got 0$"),
        ({"space": {"lr": Float("0", 1)}}, TypeError, r"^space\['lr'\]: low must be a number"),
        ({"space": {"lr": (0, 1)}}, TypeError, "a tuple is unclear"),
        ({"space": {"lr": []}}, ValueError, r"^space\['lr'\]: values needs at least 1"),
        ({"space": {"a": Int(0, 1, when={"b": 1})}}, ValueError, "when names 'b'"),
        ({"space": {"a": Int(0, 1, when={"a": 1})}}, ValueError, "circle"),
        ({"space": {}}, ValueError, "nothing to tune"),
        ({"objective": lambda a, b: 0}, TypeError, r"one argument.*\(a, b\)"),
    ],
)
def test_bad_arguments_are_refused_in_python_s_words(arguments, kind, text, folder):
    with pytest.raises(kind, match=text):
        tune(**{"objective": bowl, "space": X, "max_trials": 1, **arguments})
    assert not list(folder.glob(".parzen/*/trials"))


def test_the_command_line_and_the_dashboard_see_the_job():
    result = tune(bowl, {**X, "<b>": ["<script>$a$"]}, max_trials=3, name="seen")
    command = [Path(sys.executable).parent / "parzen", "best", "seen", "-o", "json"]
    printed = subprocess.run(command, capture_output=True, check=True, env={**os.environ, "PATH": ""}).stdout
    assert json.loads(printed)["value"] == result.best.value
    assert '"name":"seen"' in result.dashboard().html
    assert "<script>" not in result._repr_html_()
    assert result.to_dataframe()["params.x"].tolist() == [trial.params["x"] for trial in result.trials]
