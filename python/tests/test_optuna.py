"""`parzen.optuna.create_study`: a study's trials, as the caller and the objective see them."""

import json
import math
import os
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import optuna
import pytest
from optuna.trial import TrialState

import parzen.optuna
from parzen._run.shared_session import shared_session

pytestmark = pytest.mark.filterwarnings("ignore::optuna.exceptions.ExperimentalWarning")
BOTH = pytest.mark.parametrize("create", [optuna.create_study, parzen.optuna.create_study], ids=["optuna", "parzen"])


def job_of(study):
    return shared_session.call("find", {"name": study.job_name, "where": {"stateDir": os.path.abspath(".parzen")}})[
        "job"
    ]


def states(study):
    return [trial.state.name for trial in study.trials]


def square(trial):
    trial.set_user_attr("number", trial.number)
    return (trial.suggest_float("x", -5, 5) - 2) ** 2


def wait_for(path):
    deadline = time.monotonic() + 60
    while not Path(path).exists():
        assert time.monotonic() < deadline, f"{path} never came"
        time.sleep(0.01)


def test_a_study_with_branches_and_loops_runs_in_workers_and_its_job_learns_the_space():
    def objective(trial):
        widths = [trial.suggest_int(f"width{i}", 4, 256, log=True) for i in range(trial.suggest_int("layers", 1, 3))]
        low = trial.suggest_float("low", 0, 1)
        high = trial.suggest_float("high", low, 1)
        trial.set_user_attr("got", {**{f"width{i}": each for i, each in enumerate(widths)}, "low": low, "high": high})
        trial.set_user_attr("pid", os.getpid())
        return -abs(sum(widths) - 200) - high

    study = parzen.optuna.create_study(
        direction="maximize", study_name="net", sampler=optuna.samplers.TPESampler(seed=1)
    )
    study.optimize(objective, n_trials=30, n_jobs=2)
    assert isinstance(study, optuna.Study)
    assert states(study) == ["COMPLETE"] * 30
    assert os.getpid() not in {trial.user_attrs["pid"] for trial in study.trials}
    for trial in study.trials:
        assert trial.params == {**trial.user_attrs["got"], "layers": len(trial.params) - 3}
        assert trial.distributions["high"].low == trial.params["low"] <= trial.params["high"]
    status = job_of(study)["status"]
    assert (study.job_name, status["phase"], status["best"]["value"]) == ("net", "Succeeded", study.best_value)
    assert [each["params"] for each in status["trials"]] == [trial.params for trial in study.trials]
    space = {each["name"]: each for each in status["space"]}
    assert (space["width1"]["when"], space["high"]["varies"]) == ({"layers": [2, 3]}, True)


def test_the_search_finds_a_minimum_and_a_seed_repeats_it():
    def run():
        study = parzen.optuna.create_study(sampler=parzen.optuna.ParzenSampler(seed=3))
        study.optimize(square, n_trials=25)
        return study

    first = run()
    assert first.best_value < 1e-2
    assert [trial.params for trial in run().trials] == [trial.params for trial in first.trials]


@pytest.mark.filterwarnings("ignore:Choices for a categorical")
def test_any_name_and_any_option_reach_the_objective_and_the_study_as_they_are():
    class Net:
        def __init__(self, width):
            self.width = width

    nets, odd, many = [Net(1), Net(2)], [None, True, 1, 1.0, math.nan, "1"], [f"option {i}" for i in range(700)]

    def objective(trial):
        net = trial.suggest_categorical("the net", nets)
        assert any(net is each for each in nets)
        got = {
            "odd/one": trial.suggest_categorical("odd/one", odd),
            "odd one": trial.suggest_categorical("odd one", many[:100]),
            "n" * 300: trial.suggest_categorical("n" * 300, many),
            "single": trial.suggest_int("single", 7, 7),
            "step": trial.suggest_float("step", 0.1, 0.9, step=0.1),
            "huge": trial.suggest_int("huge", 0, 2**60, step=2**20),
        }
        trial.set_user_attr("got", repr(got))
        return net.width

    study = parzen.optuna.create_study(sampler=optuna.samplers.RandomSampler(seed=0))
    study.enqueue_trial({"the net": nets[1], "odd/one": 1.0})
    study.optimize(objective, n_trials=40)
    for trial in study.trials:
        params = dict(trial.params)
        assert (params.pop("the net").width, repr(params)) == (trial.value, trial.user_attrs["got"])
    assert (study.trials[0].value, repr(study.trials[0].params["odd/one"])) == (2, "1.0")
    assert {repr(trial.params["odd/one"]) for trial in study.trials} == set(map(repr, odd))
    assert job_of(study)["status"]["counts"]["succeeded"] == 40


def test_more_new_parameters_than_a_result_holds_are_all_in_the_study_and_too_many_are_refused():
    def wide(count):
        return lambda trial: sum(trial.suggest_float(f"coefficient_{i}", 0, i + 1) for i in range(count))

    study = parzen.optuna.create_study(sampler=optuna.samplers.RandomSampler())
    with pytest.warns(UserWarning, match="The study has them all"):
        study.optimize(wide(100), n_trials=6)
    assert all(trial.value == sum(trial.params.values()) and len(trial.params) == 100 for trial in study.trials)
    for ours, theirs in zip(job_of(study)["status"]["trials"], study.trials, strict=True):
        assert ours["params"].items() <= theirs.params.items()
    with pytest.raises(ValueError, match="coefficient_256: a trial can ask for at most 256"), pytest.warns(UserWarning):
        parzen.optuna.create_study().optimize(wide(300), n_trials=1)


@BOTH
def test_numbers_enqueued_values_and_added_trials_keep_their_meaning_over_several_calls(create):
    study = create()
    distributions = {"x": optuna.distributions.FloatDistribution(-5, 5)}
    study.enqueue_trial({"x": 1.5, "never asked": 1}, user_attrs={"memo": "first"})
    study.add_trial(optuna.trial.create_trial(params={"x": 0}, distributions=distributions, value=4))
    study.optimize(square, n_trials=6, n_jobs=2)
    asked = study.ask()
    study.tell(asked, square(asked))
    study.enqueue_trial({"x": -1})
    study.optimize(square, n_trials=3)
    trials = study.trials
    assert states(study) == ["COMPLETE"] * 11
    assert [trial.user_attrs.get("number") for trial in trials] == [0, None, *range(2, 11)]
    assert (trials[0].params, trials[0].user_attrs["memo"], trials[8].params) == ({"x": 1.5}, "first", {"x": -1})
    if create is parzen.optuna.create_study:
        assert sorted(each["params"]["x"] for each in job_of(study)["status"]["trials"]) == sorted(
            trial.params["x"] for trial in trials
        )


@BOTH
def test_a_callback_runs_before_the_next_trial_and_can_enqueue_and_stop(create):
    def objective(trial):
        Path(f"ran-{trial._trial_id}").touch()
        trial.set_user_attr("seen", trial.study.user_attrs.get("last"))
        return trial.suggest_float("x", 0, 10)

    def callback(study, trial):
        assert len(study.trials) == len(list(Path().glob("ran-*"))) == trial.number + 1
        study.set_user_attr("last", trial.number)
        if trial.number == 1:
            study.enqueue_trial({"x": 7})
        if trial.number == 3:
            study.stop()

    study = create()
    study.optimize(objective, callbacks=[callback])
    assert [trial.user_attrs["seen"] for trial in study.trials] == [None, 0, 1, 2]
    assert study.trials[2].value == 7
    study.optimize(objective, n_trials=2, callbacks=[callback])
    assert states(study) == ["COMPLETE"] * 6


def test_at_a_stop_from_the_objective_the_running_trials_finish_and_no_other_starts():
    def objective(trial):
        assert (trial.study.study_name, study.direction.name) == ("My study", "MINIMIZE")
        if trial.number == 0:
            wait_for("stopped")
        else:
            study.set_user_attr("stopper", trial.number)
            study.stop()
        return trial.suggest_float("x", 0, 1)

    study = parzen.optuna.create_study(study_name="My study")
    study.optimize(objective, n_jobs=2, callbacks=[lambda study, trial: Path("stopped").touch()])
    assert (states(study), study.user_attrs) == (["COMPLETE"] * 2, {"stopper": 1})
    assert study.job_name.startswith("my-study-")


def test_a_timeout_counts_for_each_call_and_lets_the_running_trial_finish():
    def objective(trial):
        time.sleep(0.01)  # Longer than the timeout, so that this is the call's only trial.
        return square(trial)

    study = parzen.optuna.create_study()
    for count in (1, 2):
        study.optimize(objective, timeout=0.001)
        assert states(study) == ["COMPLETE"] * count


class DivergedError(Exception):
    def __init__(self, step, loss):
        super().__init__(f"{loss} at step {step}")
        self.step = step


@BOTH
def test_each_ending_gives_the_state_that_optuna_gives(create):
    def objective(trial):
        trial.suggest_int("n", 0, 9)
        if trial.number < 12:
            raise ImportError("No module named 'lacking'")
        if trial.number == 12:
            trial.report(0.5, 3)
            trial.report(0.7, 1)
            raise optuna.TrialPruned
        if trial.number == 18:
            raise DivergedError(4, "nan")
        return {13: math.nan, 14: None, 15: math.inf, 16: (1, 2), 17: [3]}[trial.number]

    study = create()
    with pytest.raises(DivergedError, match="nan at step 4") as raised:
        study.optimize(objective, n_trials=30, catch=ImportError)
    assert raised.value.step == 4
    assert states(study) == ["FAIL"] * 12 + ["PRUNED", "FAIL", "FAIL", "COMPLETE", "FAIL", "COMPLETE", "FAIL"]
    assert [trial.value for trial in study.trials[12:]] == [0.5, None, None, math.inf, None, 3, None]
    assert study.trials[12].intermediate_values == {3: 0.5, 1: 0.7}
    assert all(list(trial.params) == ["n"] for trial in study.trials)
    if create is parzen.optuna.create_study:
        assert 'raise DivergedError(4, "nan")' in str(raised.value.__cause__)
        assert all(list(each["params"]) == ["n"] for each in job_of(study)["status"]["trials"])


def test_a_crash_costs_one_trial_which_shows_no_parameters_and_endless_crashes_end_the_call():
    def objective(trial):
        if trial.number == 2 or trial.number > 3:
            os.kill(os.getpid(), signal.SIGKILL)
        return square(trial)

    study = parzen.optuna.create_study()
    with pytest.raises(RuntimeError, match="10 trials in a row have crashed"):
        study.optimize(objective)
    assert states(study) == ["COMPLETE", "COMPLETE", "FAIL", "COMPLETE"] + ["FAIL"] * 10
    assert study.trials[2].params == {}


@BOTH
def test_options_that_change_between_trials_are_refused(create):
    with pytest.raises(ValueError, match="does not support dynamic value space"):
        create().optimize(lambda trial: trial.suggest_categorical("c", [trial.number, 9]), n_trials=3)


@pytest.mark.parametrize("use", ["trial.study.trials", "study.best_value", "study.enqueue_trial({})"])
def test_an_objective_that_uses_the_callers_trials_ends_the_call_even_if_the_error_is_caught(use):
    def objective(trial):
        try:
            eval(use, {"trial": trial, "study": study})
        except Exception:
            return 0
        return 1

    study = parzen.optuna.create_study()
    with pytest.raises(RuntimeError, match=r"runs in a worker.*callbacks.*ParzenSampler"):
        study.optimize(objective, n_trials=5, catch=Exception)
    assert states(study) == ["FAIL"]


def test_a_study_that_a_module_creates_is_not_taken_for_an_empty_one_in_a_worker(script, folder):
    (folder / "search.py").write_text(
        "import parzen.optuna\nstudy = parzen.optuna.create_study()\ndef objective(trial): return len(study.trials)"
    )
    process = script("import search; search.study.optimize(search.objective, n_trials=2)")
    assert "reads the study's history" in process.communicate()[1]
    assert process.returncode == 1


def test_another_study_can_be_read_in_the_objective():
    first = parzen.optuna.create_study()
    first.optimize(square, n_trials=2)
    second = parzen.optuna.create_study()
    second.optimize(lambda trial: first.best_value, n_trials=1)
    assert second.best_value == first.best_value


def test_an_objective_that_sets_the_callers_variables_runs_on_threads_where_that_works():
    seen, by_number = [], {}

    class Objective:
        def __call__(self, trial):
            self._model = trial.number
            seen.append(trial.number)
            by_number[trial.number] = trial.suggest_float("x", 0, 1)
            return by_number[trial.number]

    objective, study = Objective(), parzen.optuna.create_study()
    with pytest.warns(UserWarning, match="changes by_number, seen, self._model, so its trials run on threads"):
        study.optimize(objective, n_trials=3)
    assert (seen, objective._model, list(by_number.values())) == ([0, 1, 2], 2, [t.value for t in study.trials])


def test_a_change_that_only_the_worker_can_notice_is_warned_of():
    kept = {"values": []}

    def objective(trial):
        kept["values"].append(1)
        return 0

    with pytest.warns(UserWarning, match="changes kept, but in a worker's own copy"):
        parzen.optuna.create_study().optimize(objective, n_trials=2)


def test_an_attribute_that_cannot_be_pickled_costs_only_itself():
    def objective(trial):
        trial.set_user_attr("lock", threading.Lock())
        return square(trial)

    study = parzen.optuna.create_study()
    with pytest.warns(UserWarning, match="The attribute 'lock' cannot be pickled"):
        study.optimize(objective, n_trials=1)
    assert study.best_trial.user_attrs == {"number": 0}


def test_what_the_objective_prints_is_shown_without_its_reports(capsys):
    def objective(trial):
        print("training")
        trial.report(1, 0)
        print("done")
        return 1 / trial.number

    parzen.optuna.create_study().optimize(objective, n_trials=2, catch=ZeroDivisionError)
    assert capsys.readouterr().out == "training\ndone\n" * 2


def test_several_directions_give_a_pareto_front():
    def objective(trial):
        x, waste = trial.suggest_float("x", 0, 1), trial.suggest_float("waste", 0, 1)
        return x + waste, x

    study = parzen.optuna.create_study(
        directions=["minimize", "maximize"], sampler=optuna.samplers.NSGAIISampler(seed=0)
    )
    study.optimize(objective, n_trials=20)
    front = job_of(study)["status"]["paretoFront"]
    assert sorted(each["number"] for each in front) == sorted(trial.number for trial in study.best_trials)


# The oldest Optuna that is tested has no set_constraint.
SET_CONSTRAINT_WAYS = ["set_constraint", "unforeseen"] if hasattr(optuna.Trial, "set_constraint") else []


@pytest.mark.filterwarnings("ignore::FutureWarning")
@pytest.mark.parametrize("way", ["constraints_func", *SET_CONSTRAINT_WAYS])
def test_constraints_guide_the_search_and_decide_the_best(way):
    objectives = {
        "constraints_func": square,
        "set_constraint": lambda trial: [square(trial), trial.set_constraint("c", trial.params["x"] - 1)][0],
        "unforeseen": lambda trial: [square(trial), getattr(trial, "set_" + "constraint")("c", trial.params["x"] - 1)][
            0
        ],
    }
    limit = {"constraints_func": lambda trial: [trial.params["x"] - 1]} if way == "constraints_func" else {}
    study = parzen.optuna.create_study(sampler=optuna.samplers.TPESampler(seed=0, n_startup_trials=5, **limit))
    study.optimize(objectives[way], n_trials=30)
    assert len(study.trials) == 30
    assert 0.8 < study.best_params["x"] <= 1
    assert job_of(study)["status"]["best"]["params"] == study.best_params


def test_an_interrupt_fails_the_running_trial_and_the_study_goes_on(script, folder, until):
    process = script(
        """
        import pathlib, time, parzen.optuna

        def objective(trial):
            trial.set_user_attr("number", trial.number)
            if trial.number == 2:
                pathlib.Path("waiting").touch()
                time.sleep(600)
            return trial.suggest_float("x", 0, 1)

        study = parzen.optuna.create_study()
        try:
            study.optimize(objective, n_trials=9)
        except KeyboardInterrupt:
            study.optimize(objective, n_trials=2)
        print([(trial.state.name, trial.user_attrs.get("number")) for trial in study.trials])
        """
    )
    until((folder / "waiting").exists)
    process.send_signal(signal.SIGINT)
    expected = [("COMPLETE", 0), ("COMPLETE", 1), ("FAIL", None), ("COMPLETE", 3), ("COMPLETE", 4)]
    assert process.communicate()[0] == f"{expected}\n"


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"n_jobs": 0}, "n_jobs must be -1 or a whole number"),
        ({"n_trials": "5"}, "n_trials must be a number"),
        ({"catch": ["ValueError"]}, "catch must hold classes of exceptions"),
    ],
)
def test_a_wrong_argument_is_named(arguments, words):
    with pytest.raises((TypeError, ValueError), match=words):
        parzen.optuna.create_study().optimize(square, **arguments)


def test_optuna_is_loaded_only_by_its_adapter():
    code = "import json, sys, parzen; print(json.dumps('optuna' in sys.modules))"
    assert json.loads(subprocess.check_output([sys.executable, "-c", code])) is False
    code = "import sys; sys.modules['optuna'] = None; import parzen.optuna"
    assert "pip install optuna" in subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stderr


def test_a_callback_that_raises_ends_the_call_once_the_running_trials_have_finished():
    study = parzen.optuna.create_study()
    with pytest.raises(KeyError, match="in the callback"):
        study.optimize(square, n_trials=9, n_jobs=2, callbacks=[lambda study, trial: {}["in the callback"]])
    assert {trial.state for trial in study.trials} == {TrialState.COMPLETE}
    assert len(study.trials) == 2


@BOTH
def test_options_that_the_study_would_refuse_fail_the_trial_before_it_trains(create, folder):
    def objective(options):
        return lambda trial: (trial.suggest_categorical("c", options), (folder / options[-1]).touch(), 1)[-1]

    study = create()
    study.optimize(objective(["a", "b"]), n_trials=1)
    with pytest.raises(ValueError, match="does not support dynamic value space"):
        study.optimize(objective(["a", "b", "c"]), n_trials=2)
    assert (states(study), (folder / "c").exists()) == (["COMPLETE", "FAIL"], False)
    assert not hasattr(study, "job_name") or job_of(study)["status"]["counts"]["succeeded"] == 1


@pytest.mark.parametrize(
    "create", [parzen.optuna.create_study, lambda: optuna.create_study(sampler=parzen.optuna.ParzenSampler())]
)
def test_a_huge_int_is_recorded_as_the_objective_got_it(create):
    def objective(trial):
        trial.set_user_attr("got", {"seed": trial.suggest_int("seed", 1, 2**63 - 1)})
        return 0

    study = create()
    study.optimize(objective, n_trials=8)
    assert [trial.params for trial in study.trials] == [trial.user_attrs["got"] for trial in study.trials]


def test_the_command_line_tells_a_whole_option_from_a_float_and_asks_for_no_curve():
    def objective(trial):
        return (trial.suggest_categorical("a", [1, 0.5, "sqrt"]) != 1) + trial.suggest_categorical("b", [1.0, 2])

    study = parzen.optuna.create_study()
    study.enqueue_trial({"a": 1, "b": 1.0})
    study.optimize(objective, n_trials=3)
    command = [sys.executable, "-m", "parzen", "best", study.job_name, "--state-dir", ".parzen", "-o", "args"]
    assert subprocess.run(command, capture_output=True, text=True).stdout.split() == ["--a=1", "--b=1.0"]
    assert "NoCurve" not in [each["type"] for each in job_of(study)["status"]["conditions"]]


def test_the_end_of_a_range_that_varies_is_not_tried_again_and_again():
    study = parzen.optuna.create_study(sampler=optuna.samplers.TPESampler(seed=0))
    study.optimize(lambda trial: trial.suggest_float("x", 0, 10), n_trials=7)
    study.optimize(lambda trial: trial.suggest_float("x", 1, 5), n_trials=14)
    assert len({trial.value for trial in study.trials}) == 21
