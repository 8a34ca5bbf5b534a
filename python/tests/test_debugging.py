import os
import subprocess
import sys
import threading
import traceback
import warnings
from concurrent.futures import ThreadPoolExecutor

import pytest
from joblib import Parallel, delayed
from sklearn.exceptions import ConvergenceWarning

import parzen
from parzen import Float

SPACE = {"x": Float(0, 1)}


def test_in_process_runs_on_the_calling_thread_and_tries_the_same_points(capsys):
    threads = []

    def objective(p):
        threads.append(threading.current_thread())
        print("training", parzen.current_trial().number)
        return p["x"]

    result = parzen.tune(objective, SPACE, max_trials=3, seed=0, parallelism=4, in_process=True)
    printed = capsys.readouterr()
    assert threads == [threading.current_thread()] * 3
    assert printed.out == "training 0\ntraining 1\ntraining 2\n"
    assert "one at a time, not 4" in printed.err
    assert result.trials[1].log == "training 1\n"
    in_workers = parzen.tune(lambda p: p["x"], SPACE, max_trials=3, seed=0)
    assert [trial.params for trial in result.trials] == [trial.params for trial in in_workers.trials]


def test_in_process_gives_threads_and_children_the_trial_and_leaves_nothing_behind(monkeypatch):
    monkeypatch.setenv("MODE", "mine")
    before = dict(os.environ), sys.stdout

    def objective(p):
        with ThreadPoolExecutor(1) as pool:
            folds = [pool.submit(lambda: parzen.current_trial().fold).result()]
        folds += Parallel(2)(delayed(lambda: parzen.current_trial().fold)() for _ in range(2))
        assert folds == [parzen.current_trial().fold] * 3
        assert (os.environ["MODE"], os.environ["TRIAL_DIR"]) == ("$theirs", str(parzen.current_trial().folder))
        return len(parzen.split(9)[1])

    result = parzen.tune(
        objective, SPACE, max_trials=2, validation={"folds": 3}, trial={"env": {"MODE": "$theirs"}}, in_process=True
    )
    assert [trial.value for trial in result.trials] == [3, 3]
    assert (dict(os.environ), sys.stdout) == before
    assert parzen.current_trial() is None


def test_in_process_prunes_and_reads_a_printed_score():
    def objective(p):
        for step in range(1, 10):
            parzen.report(step, loss=parzen.current_trial().number)
        return parzen.current_trial().number

    result = parzen.tune(objective, SPACE, max_trials=12, metric="loss", pruning="median", in_process=True)
    assert result.trials[-1].state == "Pruned"

    def prints(p):
        print("loss: 0.25")

    assert parzen.tune(prints, SPACE, max_trials=1, in_process=True).best.value == 0.25


def test_a_post_mortem_opens_where_the_objective_failed(monkeypatch):
    def objective(p):
        number = parzen.current_trial().number
        return 1 / (number * p["factor"])

    def innermost(frames):
        return [frame for frame, _ in traceback.walk_tb(frames)][-1]

    for name in ("type", "value", "traceback", "exc"):
        monkeypatch.setattr(sys, f"last_{name}", None, raising=False)
    result = parzen.tune(objective, {**SPACE, "factor": 1}, max_trials=2, in_process=True)
    assert [trial.state for trial in result.trials] == ["Failed", "Succeeded"]
    assert innermost(sys.last_traceback).f_locals["number"] == 0

    with pytest.raises(parzen.TuningError) as raised:
        parzen.tune(objective, {**SPACE, "factor": 0}, max_trials=2, in_process=True)
    assert innermost(raised.tb).f_locals["p"]["factor"] == 0


def test_a_breakpoint_stops_in_process_and_quitting_fails_no_trial(folder):
    source = """
import parzen

def objective(p):
    secret = 40 + parzen.current_trial().number
    breakpoint()
    return secret

result = parzen.tune(objective, {"x": parzen.Float(0, 1)}, max_trials=5, in_process=True)
print([trial.state for trial in result.trials], result.interrupted)
"""
    (folder / "debug.py").write_text(source)
    typed = "p secret\nc\np secret\nq\ny\n"
    ran = subprocess.run([sys.executable, "debug.py"], input=typed, capture_output=True, text=True, check=True)
    assert "(Pdb) 40\n" in ran.stdout
    assert "(Pdb) 41\n" in ran.stdout
    assert ran.stdout.endswith("['Succeeded', 'Stopped'] True\n")


def test_a_worker_skips_a_breakpoint_and_says_what_to_pass():
    def objective(p):
        breakpoint()
        if parzen.current_trial().number == 2:
            __import__("pdb").set_trace()
        return p["x"]

    with pytest.warns(UserWarning, match=r"breakpoint\(\) in objective, line \d+, is skipped.*in_process=True") as seen:
        result = parzen.tune(objective, SPACE, max_trials=3)
    assert len(seen) == 1
    assert [trial.state for trial in result.trials] == ["Succeeded", "Succeeded", "Failed"]
    assert "in_process=True" in result.trials[2].error


def test_each_distinct_warning_of_the_workers_comes_once_through_the_callers_filters():
    def objective(p):
        trial = parzen.current_trial()
        warnings.warn("did not converge", ConvergenceWarning, stacklevel=1)
        warnings.warn("ignored", stacklevel=1)
        warnings.warn(f"the gap is {p['x']}", RuntimeWarning, stacklevel=1)
        if trial.fold == 1:
            warnings.warn("only in the last fold", stacklevel=1)
        if trial.number == 7:
            warnings.warn("fatal", FutureWarning, stacklevel=1)
        return p["x"]

    with warnings.catch_warnings(record=True) as seen:
        warnings.simplefilter("always")
        warnings.filterwarnings("ignore", "ignored")
        warnings.simplefilter("error", FutureWarning)
        result = parzen.tune(objective, SPACE, max_trials=8, validation={"folds": 2})
    gaps = [str(each.message) for each in seen if each.category is RuntimeWarning]
    others = [(each.category, str(each.message), each.filename) for each in seen if each.category is not RuntimeWarning]
    assert others == [
        (ConvergenceWarning, "did not converge", __file__),
        (UserWarning, "only in the last fold", __file__),
    ]
    assert len(gaps) == 5
    assert "differ from this only in their numbers" in gaps[-1]
    assert "did not converge" in result.trials[6].log
    assert "FutureWarning: fatal" in result.trials[7].error


def test_split_works_by_hand_but_not_in_a_job_without_validation(capsys):
    train, held = parzen.split(10)
    assert (len(held), sorted(train + held)) == (2, list(range(10)))
    assert "outside a trial" in capsys.readouterr().err
    with pytest.raises(parzen.TuningError, match="validation="):
        parzen.tune(lambda p: len(parzen.split(10)), SPACE, max_trials=1, in_process=True)
