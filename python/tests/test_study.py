import json
import math
import pickle
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

import parzen
from parzen import Float, Study

SPACE = {"x": Float(-5, 5), "kind": [int, float]}


def cli(*words):
    return subprocess.run([sys.executable, "-m", "parzen", *words], capture_output=True, text=True, check=True).stdout


def loss(params):
    return (params["x"] - 2) ** 2


def test_a_study_tries_the_points_that_tune_does():
    study = Study(SPACE, seed=3, max_trials=15)
    while trial := study.ask():
        assert study.tell(trial, loss(trial.params)).state == "Succeeded"
    tuned = parzen.tune(loss, SPACE, seed=3, max_trials=15, in_process=True)
    assert [trial.params for trial in study.trials] == [trial.params for trial in tuned.trials]
    assert (study.best.value, study.reason) == (tuned.best.value, "MaxTrialsReached")


def test_a_told_status_prunes_the_trial():
    study = Study(SPACE)
    told = [study.tell(study.ask(), result) for result in ({"status": "pruned"}, {"status": "pruned", "loss": 0}, 1)]
    assert ([trial.state for trial in told], study.best.number) == (["Pruned", "Pruned", "Succeeded"], 2)


def test_open_trials_survive_a_kill_and_the_command_line_shows_and_steers_them(script):
    killed = script("""
        import os, parzen
        study = parzen.Study({"x": parzen.Float(-5, 5), "kind": [int, float]}, name="My lab", direction="maximize")
        trials = [study.ask() for _ in range(4)]
        study.tell(trials[1], 0.5)
        print(trials[2].params["x"], flush=True)
        os.kill(os.getpid(), 9)
    """)
    third = float(killed.communicate()[0])
    assert [job["phase"] for job in json.loads(cli("list", "-o", "json"))] == ["Running"]
    cli("stop", "My lab", "0")

    study = Study(name="My lab")
    assert [trial.state for trial in study.trials] == ["Pruned", "Succeeded", "Running", "Running"]
    assert study.open_trials[0].params["x"] == third
    assert study.open_trials[0].params["kind"] in (int, float)
    study.add({"x": 1.25})
    assert study.ask().params["x"] == 1.25
    Study(SPACE, name="My lab", direction="maximize").tell(2, 0.75)
    assert (study.best.number, [trial.number for trial in study.open_trials]) == (2, [3, 4])
    assert parzen.load("My lab").best.value == 0.75


def test_processes_and_threads_share_a_study(script, folder):
    source = """
        import parzen
        study = parzen.Study({"x": parzen.Float(-5, 5), "kind": [int, float]}, name="lab", algorithm="random")
        for _ in range(10):
            trial = study.ask()
            study.tell(trial, trial.params["x"])
    """
    others = [script(source), subprocess.Popen([sys.executable, "script.py"])]
    study = Study(SPACE, name="lab", algorithm="random")
    copy = pickle.loads(pickle.dumps(study))
    with ThreadPoolExecutor(3) as pool:
        list(pool.map(lambda _: copy.tell(trial := study.ask(), trial.params["x"]), range(10)))
    assert [each.wait() for each in others] == [0, 0]
    assert [trial.number for trial in study.trials] == list(range(30))
    assert all(trial.value == trial.params["x"] for trial in study.trials)


def test_a_turn_of_another_machine_is_waited_for(folder):
    study = Study(SPACE, name="lab")
    until = time.time() + 0.5
    claim = {"pid": 1, "started": "elsewhere", "host": "another-machine", "until": until * 1000}
    (folder / ".parzen/lab/lock.7").write_text(json.dumps(claim))
    assert study.ask().start_time.timestamp() >= until - 0.001


def test_a_wrong_tell_is_refused_and_leaves_the_trial_open():
    study = Study(SPACE, objectives=[{"metric": "loss"}, {"metric": "size"}], constraints=[{"metric": "ms", "max": 5}])
    trial = study.ask()
    for wrong in (0.5, (0.5, 2), {"loss": 1, "size": 2}, {"loss": "1", "size": 2, "ms": 1}, None):
        with pytest.raises(ValueError, match=r"needs a number for .* still open"):
            study.tell(trial, wrong)
    metrics = {"loss": 1, "size": 2, "ms": 3}
    with pytest.raises(ValueError, match="has no trial 5"):
        study.tell(5, metrics)
    with pytest.raises(ValueError, match="another job"):
        study.tell(Study(SPACE).ask(), metrics)
    with pytest.raises(TypeError, match="what ask returned"):
        study.tell(0.5, metrics)
    assert study.tell(0, metrics).metrics == metrics
    with pytest.raises(ValueError, match="already ended as Succeeded"):
        study.tell(trial, metrics)


def test_failures_never_end_a_study():
    study = Study(SPACE)
    waiting = study.ask()
    assert study.tell(study.ask(), math.nan).state == "Failed"
    errors = {study.fail(study.ask(), ModuleNotFoundError("No module named 'a'")).error for _ in range(11)}
    assert errors == {"ModuleNotFoundError: No module named 'a'"}
    assert study.tell(waiting, 1).state == "Succeeded"


def test_ask_says_why_it_has_no_trial(capsys):
    study = Study({"x": [1, 2]})
    first, second = study.ask(), study.ask()
    assert study.ask() is None
    assert "The open trials take up the rest" in capsys.readouterr().err
    study.tell(first, 1)
    study.tell(second, 2)
    assert (study.ask(), study.reason) == (None, "SpaceExhausted")


def test_an_edit_keeps_open_trials_and_outdates_other_handles():
    old = Study({"x": Float(0, 1), "dose": 1}, name="lab")
    trial = old.ask()
    edited = Study({"x": Float(5, 6), "dose": 2}, name="lab")
    assert edited.tell(trial, 1).params == trial.params
    assert edited.ask().params["dose"] == 2
    with pytest.raises(ValueError, match="has been edited"):
        old.ask()
    Study({"x": Float(0, 1)}, name="lab", fresh=True).ask()
    with pytest.raises(ValueError, match="started afresh"):
        edited.tell(1, 1)


def test_a_study_and_a_job_of_tune_do_not_mix():
    study = Study(SPACE, name="lab")
    study.ask()
    with pytest.raises(ValueError, match=r"lab is a parzen\.Study"):
        parzen.tune(loss, SPACE, name="lab", max_trials=2)
    assert len(study.open_trials) == 1
    parzen.tune(loss, SPACE, name="tuned", max_trials=1, in_process=True)
    for space in (SPACE, None):
        with pytest.raises(ValueError, match="is no Study"):
            Study(space, name="tuned")
    with pytest.raises(TypeError, match="only its name"):
        Study(name="lab", direction="maximize")


def test_what_a_later_call_leaves_out_stays_as_it_was():
    space = {"x": Float(0, 1)}
    Study(space, name="lab", metric="yield", direction="maximize", max_trials=3, space_constraints=["x < 0.1"]).ask()
    study = Study(space, name="lab")
    study.tell(0, 0.9)
    study.tell(Study(space, name="lab", metric="yield").ask(), 0.1)
    assert (study.best.metrics, study.ask().params["x"] < 0.1, study.ask()) == ({"yield": 0.9}, True, None)
    freed = Study(space, name="lab", max_trials=9, space_constraints=[], algorithm="sobol")
    assert max(freed.ask().params["x"] for _ in range(4)) > 0.1


def test_a_study_in_a_folder_above_is_joined_only_with_its_very_space(folder, monkeypatch, capsys):
    Study(SPACE, name="lab").ask()
    for name, space, open_trials in [("other", {**SPACE, "x": Float(100, 200)}, 0), ("same", SPACE, 1)]:
        (folder / name).mkdir()
        monkeypatch.chdir(folder / name)
        assert len(Study(space, name="lab").open_trials) == open_trials
    assert capsys.readouterr().err.count("going on with the study lab") == 1
