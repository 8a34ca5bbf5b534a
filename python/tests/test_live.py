import os
import threading
import time

import pytest

import parzen
from parzen import Float

SPACE = {"x": Float(0, 1)}


def waits_from_trial(number):
    def objective(p):
        while parzen.current_trial().number >= number and not os.path.exists("go"):
            time.sleep(0.01)
        return p["x"]

    return objective


def test_a_job_runs_behind_the_caller_with_a_live_result(folder, until):
    result = parzen.tune(waits_from_trial(2), SPACE, name="Behind", max_trials=4, wait=False)
    until(lambda: len(result.trials) == 3)
    assert (result.running, result.reason, result.best.state) == (True, None, "Succeeded")
    assert "(running)" in repr(result)
    assert parzen.load("Behind") is result
    with pytest.raises(ValueError, match="still running behind this notebook"):
        parzen.tune(waits_from_trial(2), SPACE, name="Behind", max_trials=4, wait=False, fresh=True)
    with pytest.raises(RuntimeError, match=r"call interrupt\(\)"):
        result.delete()
    with pytest.raises(TimeoutError):
        result.wait(0.01)

    (folder / "go").touch()
    assert result.wait() is result
    assert (result.running, result.reason, len(result.to_dataframe())) == (False, "MaxTrialsReached", 4)
    result.interrupt()
    assert not result.interrupted


def test_an_interrupted_job_goes_on_at_once(folder, until):
    objective = waits_from_trial(1)
    result = parzen.tune(objective, SPACE, name="a", max_trials=2, wait=False)
    until(lambda: len(result.trials) == 2)
    result.interrupt()
    assert (result.running, result.interrupted) == (False, True)
    assert [trial.state for trial in result.trials] == ["Succeeded", "Stopped"]
    (folder / "go").touch()
    assert [trial.state for trial in parzen.tune(objective, SPACE, name="a", max_trials=2).trials] == ["Succeeded"] * 2


def test_a_mistake_is_raised_by_the_call_and_a_later_error_by_wait(capsys, until):
    with pytest.raises(ValueError, match="never end"):
        parzen.tune(lambda p: 1, SPACE, wait=False)
    result = parzen.tune(lambda p: 1 / 0, SPACE, max_trials=1, wait=False, in_process=True)
    until(lambda: "has ended with an error, which wait() raises" in capsys.readouterr().err)
    with pytest.raises(parzen.TuningError, match="ZeroDivisionError"):
        result.wait()


def test_a_script_that_ends_says_that_its_job_ends_too(script):
    process = script("""
        import time, parzen
        parzen.tune(lambda p: time.sleep(600) or 1, {"x": parzen.Float(0, 1)}, name="a", max_trials=1, wait=False)
    """)
    assert "Python is ending, and so is a" in process.communicate()[1]
    assert parzen.load("a").interrupted


def test_callbacks_see_each_trial_once_in_the_caller_and_can_stop_the_job():
    seen = []

    def note(result, trial):
        seen.append((trial.number, trial.state, result.best.number, threading.current_thread(), os.getpid()))
        return True

    def objective(p):
        return 1 / (parzen.current_trial().number - 1)

    def stop_at_third(result, trial):
        if trial.number == 2:
            result.interrupt()

    result = parzen.tune(objective, SPACE, name="a", max_trials=9, callbacks=[note, stop_at_third])
    here = threading.current_thread(), os.getpid()
    assert seen == [(0, "Succeeded", 0, *here), (1, "Failed", 0, *here), (2, "Succeeded", 0, *here)]
    assert result.interrupted
    assert [trial.start_time for trial in result.trials[3:]] in ([], [None])

    parzen.tune(objective, SPACE, name="a", max_trials=5, parallelism=2, callbacks=[note], wait=False).wait()
    assert sorted(each[0] for each in seen) == [0, 1, 2, 3, 4]


@pytest.mark.parametrize("wait", [True, False])
def test_a_callbacks_error_stops_the_job_and_loses_nothing(wait):
    with pytest.raises(RuntimeError, match="cannot wait for its own job"):
        parzen.tune(
            lambda p: 1, SPACE, name="a", max_trials=9, in_process=True, wait=wait, callbacks=[lambda r, t: r.wait()]
        ).wait()
    assert [trial.state for trial in parzen.load("a").trials if trial.start_time] == ["Succeeded"]


def test_a_callback_of_the_wrong_shape_is_refused_before_anything_runs():
    with pytest.raises(TypeError, match=r"callbacks\[0\] must take two arguments, the result and the trial"):
        parzen.tune(lambda p: 1, SPACE, max_trials=1, callbacks=[lambda trial: None])
    with pytest.raises(TypeError, match="must be a list"):
        parzen.tune(lambda p: 1, SPACE, max_trials=1, callbacks=print)


def test_a_job_that_a_callbacks_error_stopped_counts_as_interrupted():
    result = parzen.tune(lambda p: 1, SPACE, max_trials=9, in_process=True, wait=False, callbacks=[lambda r, t: 1 / 0])
    with pytest.raises(ZeroDivisionError):
        result.wait()
    assert result.reason == "Interrupted"


def test_failures_are_mentioned_even_with_no_progress(capsys):
    parzen.tune(lambda p: 1 / p["n"], {"n": [0, 1]}, algorithm="grid", name="a", in_process=True, progress=False)
    assert "1 of the 2 trials of a have failed. The latest: ZeroDivisionError" in capsys.readouterr().err
