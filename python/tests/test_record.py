"""Whatever is edited between the calls of a named job, each trial keeps the parameters that it had."""

import functools
import subprocess
import sys
import threading

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import parzen
from parzen import Choice, Float, Int

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


class Net:
    def __init__(self, width):
        self.width = width


def tune(objective, space, **more):
    return parzen.tune(objective, space, **{"name": "job", "algorithm": "grid", "progress": False, **more})


def width(params):
    return params["net"].width if isinstance(params["net"], Net) else params["net"]()


def returning(number):
    return lambda: number


@pytest.mark.parametrize("make", [Net, returning])
def test_each_result_keeps_an_option_that_has_no_name_of_its_own(make):
    tune(width, {"net": [make(64), make(128)]})
    result = tune(width, {"net": [make(32), make(64), make(128)]})
    assert [(trial.value, width(trial.params)) for trial in result.trials] == [(64, 64), (128, 128), (32, 32)]
    result = tune(width, {"net": [make(256)]}, refit=True)
    assert [width(trial.params) for trial in result.trials] == [64, 128, 32, 256]
    assert (result.refit.value, width(result.refit.params)) == (32, 32)


def test_an_option_that_is_dropped_or_changes_its_type_stays_what_it_was():
    tune(len, {"v": [(8, 8), 1, {"b": 1.0, "a": ()}], "n": Int(1, 1)})
    result = tune(len, {"v": [[8, 8], 1.0], "n": Float(1, 1)})
    assert [repr((trial.params["v"], trial.params["n"])) for trial in result.trials] == [
        "((8, 8), 1)",
        "(1, 1)",
        "({'a': (), 'b': 1.0}, 1)",
        "([8, 8], 1.0)",
        "(1.0, 1.0)",
    ]


def test_an_edit_is_refused_if_its_options_cannot_be_told_apart_or_kept():
    tune(len, {"v": [object(), object()]})
    assert len(tune(len, {"v": [object(), object()]}).trials) == 2
    with pytest.raises(ValueError, match=r"(?s)space\['v'\]: some of its options cannot be told apart.*fresh=True"):
        tune(len, {"v": [object(), object(), object()]})

    def locked(number):
        net = Net(number)
        net.lock = threading.Lock()
        return net

    tune(width, {"net": [locked(1), locked(2)]}, fresh=True)
    with pytest.raises(ValueError, match=r"no copy of it.*weight 0"):
        tune(width, {"net": [locked(2)]})
    result = tune(width, {"net": Choice([locked(3), locked(1), locked(2)], weights=[1, 0, 1])})
    assert [(trial.value, width(trial.params)) for trial in result.trials] == [(1, 1), (2, 2), (3, 3)]


def test_old_trials_keep_their_constants_and_a_warning_says_that_the_job_mixes_them():
    def objective(params):
        return params.get("epochs", 0) + params.get("net", Net(0)).width

    tune(objective, {"n": Int(0, 0), "epochs": 1, "net": Net(10)})
    with pytest.warns(UserWarning, match=r"mixes trials with epochs=1 and epochs=100; net=.* and no net") as caught:
        tune(objective, {"n": Int(0, 1), "epochs": 100})
    assert caught[0].filename == __file__
    result = tune(objective, {"n": Int(0, 1), "epochs": Int(7, 7)}, max_trials=3)
    assert [(trial.params["epochs"], trial.value) for trial in result.trials] == [(1, 11), (100, 100), (7, 7)]
    assert [objective(trial.params) for trial in result.trials] == [11, 100, 7]
    assert result.to_dataframe()["params.epochs"].tolist() == [1, 100, 7]


def test_a_table_has_only_the_constants_that_were_edited_and_a_larger_budget_is_no_new_command():
    def objective(params):
        return params["n"]

    tune(objective, {"n": Int(0, 9), "epochs": 1, "size": 3}, max_trials=1)
    assert len(tune(objective, {"n": Int(0, 9), "epochs": 1, "size": 3}, max_trials=2)._status["commands"]) == 1
    with pytest.warns(UserWarning, match="mixes trials"):
        result = tune(objective, {"n": Int(0, 9), "epochs": 100, "size": 3}, max_trials=3)
    frame = result.to_dataframe()
    assert (frame["params.epochs"].tolist(), "params.size" in frame) == ([1, 1, 100], False)
    assert len(result._status["commands"]) == 2


def test_a_call_that_runs_nothing_under_its_new_constant_says_so(capsys):
    tune(len, {"n": [0], "epochs": 1})
    with pytest.warns(UserWarning):
        tune(len, {"n": [0], "epochs": 100})
    assert "ended with SpaceExhausted. Its results are from before your change" in capsys.readouterr().err
    with pytest.raises(ValueError, match=r"space\['n'\]: a parameter cannot be removed.*a list of that one value"):
        tune(len, {"n": 0, "epochs": [1]})


@pytest.mark.parametrize("second", [stats.beta(5, 2), stats.rv_histogram(([1, 2], [5, 6, 7]), density=False)()])
def test_old_trials_and_their_refit_keep_their_distribution(second):
    def search(distribution, **more):
        return tune(lambda p: p["x"], {"x": distribution}, algorithm="random", seed=0, **more)

    search(stats.beta(2, 5), max_trials=3)
    search(second, max_trials=5)
    result = search(stats.gamma(100), max_trials=6, refit=True)
    assert [trial.params["x"] for trial in result.trials] == [trial.value for trial in result.trials]
    assert result.refit.value == result.refit.params["x"] == result.best.value < 0.5


def test_names_in_any_script_are_kept_and_never_take_each_others_history():
    tune(lambda p: p["学習率"] + p["a b"], {"学習率": [1], "a b": [10]})
    space = {"深さ値": Choice([2], backfill=2), "a/b": Choice([20], backfill=20), "学習率": [1], "a b": [10]}
    result = tune(lambda p: p["学習率"] + p["a b"], space)
    assert result.best.params == {"深さ値": 2, "a/b": 20, "学習率": 1, "a b": 10}
    command = [sys.executable, "-m", "parzen", "trials", "job", "-o", "csv"]
    assert "params.学習率" in subprocess.check_output(command, encoding="utf-8")


@pytest.mark.parametrize("on_threads", [False, True])
def test_each_trial_gets_its_own_copy_of_a_plain_list_or_dict(on_threads):
    lock = threading.Lock() if on_threads else None

    def objective(params):
        params["layers"].append(lock and 10)
        params["options"]["sizes"].append(10)
        return len(params["layers"]) + len(params["options"]["sizes"])

    space = {"n": Int(0, 2), "layers": [[64]], "options": [{"sizes": []}]}
    result = tune(objective, space)
    assert [(trial.value, objective(trial.params)) for trial in result.trials] == [(3, 3)] * 3
    assert space["layers"] == [[64]]


def test_an_object_that_one_trial_changes_reaches_the_next_as_it_was_given():
    net = Net(1)

    def objective(params):
        params["net"].width += 1
        params["data"][0] += 1
        return {"loss": params["net"].width, "data": params["data"][0, 0], "is_the_notebooks": params["net"] is net}

    result = tune(objective, {"n": Int(0, 2), "net": [net], "data": np.zeros((2, 2))})
    assert [trial.metrics for trial in result.trials] == [{"loss": 2, "data": 1, "is_the_notebooks": 1}] * 3


def test_a_sequence_beyond_the_limit_of_a_choice_runs():
    rates = np.logspace(-5, 5, 10_000)
    result = tune(lambda p: p["rate"], {"rate": rates}, algorithm="random", max_trials=3)
    assert all(trial.params["rate"] == trial.value and trial.value in rates for trial in result.trials)


@pytest.mark.parametrize(
    "value", [[Int(4, 8), Int(4, 8)], [{"depth": Int(1, 2)}], Choice([(1, Float(0, 1))]), Net(Int(1, 2))]
)
def test_a_parameter_inside_an_option_is_refused(value):
    with pytest.raises(TypeError, match=r"space\['layers'\]: the \w+ inside it would not be drawn.*key of its own"):
        tune(len, {"layers": value, "n": [0]})


def test_a_hyperopt_space_keeps_its_constants_and_nameless_options():
    hp = pytest.importorskip("hyperopt").hp
    tune(width, {"net": hp.choice("net", [Net(1), Net(2)]), "epochs": 1})
    for nets, epochs in ([Net(2), Net(1)], 1), ([Net(1), Net(2)], 100):
        with pytest.raises(ValueError, match="only the ranges can be changed"):
            tune(width, {"net": hp.choice("net", nets), "epochs": epochs})


def reading(data):
    return lambda params: len(data)


@functools.lru_cache
def cached():
    return 1


@pytest.mark.parametrize(
    ("before", "after"),
    [
        (pd.DataFrame({"text": ["a"], "n": [1]}), pd.DataFrame({"text": ["b"], "n": [1]})),
        (pd.DataFrame({"n": [1]}), pd.DataFrame({"m": [1]})),
        ({"model": {"depth": 1}}, {"model": {"depth": 2}}),
        ([Net(1), cached], [Net(2), cached]),
    ],
)
def test_a_warning_names_the_data_that_has_changed(before, after):
    tune(reading(before), {"n": [0]})
    tune(reading(before.copy()), {"n": [0]})
    with pytest.warns(UserWarning, match=r"has changed since its earlier trials \(data\)"):
        tune(reading(after), {"n": [0]})


def test_a_script_is_the_same_in_every_process_until_it_or_its_modules_are_edited(script, folder):
    source = """
        import dataclasses, enum, logging, parzen, model
        from sklearn.svm import SVC

        @dataclasses.dataclass
        class Settings:
            tags: frozenset = frozenset("abcdef")

        Kind = enum.Enum("Kind", "a b")
        log, history, settings = logging.getLogger("x"), [], Settings()

        def objective(params):
            import late
            log.debug(settings, Kind.a)
            return model.score() + late.ONE + ("x" in {"x", "y", "z"})

        space = {"m": [SVC(), Settings(), Kind.b, lambda: 0]}
        parzen.tune(objective, space, algorithm="grid", name="job", progress=False)
    """
    edits = [
        ("model", "def score(): return 1"),
        ("late", "ONE = 1"),
        ("model", "def score(): return 22"),
        ("late", "ONE = 22"),
    ]
    for name, text in edits[:2]:
        (folder / f"{name}.py").write_text(text)
    first, again = (script(source).communicate()[1] for _ in "ab")
    assert (first, again.count("\n")) == ("", 1)
    assert "Its results are those of the earlier calls" in again
    for name, text in edits[2:]:
        (folder / f"{name}.py").write_text(text)
        assert f"has changed since its earlier trials ({name})" in script(source).communicate()[1]


def test_a_warning_names_an_option_whose_module_has_been_edited(script, folder):
    source = """
        import parzen, model
        parzen.tune(lambda p: p["build"](), {"build": model.ALL}, algorithm="grid", name="job", progress=False)
    """
    errors = []
    for small, listed in ((1, "small"), (1, "small, large"), (22, "small, large")):
        (folder / "model.py").write_text(f"def small(): return {small}\ndef large(): return 2\nALL = [{listed}]")
        errors.append(script(source).communicate()[1])
    assert errors[:2] == ["", ""] and "since its earlier trials (model.small)" in errors[2]


def test_a_trial_with_some_folds_done_is_not_finished_under_other_constants(folder):
    def objective(params):
        if parzen.current_trial().fold == 1:
            threading.Event().wait()
        return params["epochs"]

    arguments = {"validation": {"folds": 2}, "max_trials": 1}
    seconds = 1
    while '"state":"Succeeded"' not in "".join(path.read_text() for path in folder.glob(".parzen/job/journal.jsonl")):
        with pytest.raises(parzen.TuningError):
            tune(objective, {"n": [0], "epochs": 1}, timeout=(seconds := 2 * seconds), **arguments)
    with pytest.raises(ValueError, match="folds of trial 0 would mix epochs=1 and epochs=2"):
        tune(objective, {"n": [0], "epochs": 2}, **arguments)


def test_a_call_after_a_broken_edit_has_spent_the_budget_says_that_nothing_ran(capsys):
    space = {"n": [0, 1, 2, 3]}
    tune(len, space, max_trials=1)
    with pytest.warns(UserWarning):
        tune(lambda params: 1 / 0, space, max_trials=3)
    assert "nothing ran" not in capsys.readouterr().err
    with pytest.warns(UserWarning, match="has changed"):
        assert tune(len, space, max_trials=3).best.number == 0
    assert capsys.readouterr().err == (
        "parzen: nothing ran: job has already ended with MaxTrialsReached, and 2 of its 3 trials failed. Its results "
        "are from before your change. To go on, raise max_trials, which counts the trials of all calls. To start "
        "afresh, give it another name or pass fresh=True.\n"
    )
