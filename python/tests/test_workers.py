"""Reused workers and threads, under crashes, timeouts, pruning, interrupts and kills."""

import os
import signal
import threading
import time
from pathlib import Path

import numpy as np
import pytest

import parzen
from parzen import Float, Int, tune


def grid(objective, count, **arguments):
    return tune(objective, {"n": Int(0, count - 1)}, algorithm="grid", **arguments)


def pids(result):
    return [trial.metrics.get("pid") for trial in result.trials]


def is_alive(pid):
    path = Path(f"/proc/{pid}/stat")
    try:
        return path.read_text().rpartition(") ")[2][0] != "Z"
    except OSError:
        return False


def test_a_worker_runs_trial_after_trial_each_with_its_own_log_and_is_gone_afterwards():
    def objective(params):
        os.system('echo "this is $TRIAL_NUMBER"')
        return {"loss": 0, "pid": os.getpid()}

    result = grid(objective, 12, parallelism=2)
    assert len(set(pids(result))) <= 2 and os.getpid() not in pids(result)
    assert [trial.log for trial in result.trials] == [f"this is {n}\n" for n in range(12)]
    assert not any(is_alive(int(pid)) for pid in pids(result))
    assert len(set(pids(grid(objective, 3, trial={"reuse": False})))) == 3


def test_a_crash_or_a_timeout_costs_one_trial():
    def objective(params):
        if params["n"] == 1:
            os.kill(os.getpid(), signal.SIGSEGV)
        if params["n"] == 3:
            time.sleep(600)
        if params["n"] == 5:
            raise SystemExit(3)
        return 0

    result = grid(objective, 7, trial={"timeout": 3})
    assert [trial.state for trial in result.trials] == ["Succeeded", "Failed"] * 3 + ["Succeeded"]
    assert ["code 139" in result.trials[1].error, "still running" in result.trials[3].error] == [True, True]


@pytest.mark.parametrize("on_threads", [False, True])
def test_a_pruned_trial_runs_its_finally_block_and_its_worker_lives_on(on_threads, folder):
    lock = threading.Lock() if on_threads else None

    def objective(params):
        step = lock and 0
        try:
            for step in range(1, 10):
                parzen.report(step, loss=params["n"] + 1 / step)
            return params["n"]
        except Exception:
            return -1
        finally:
            (folder / f"end-{params['n']}").write_text(f"{os.getpid()} {step}")

    result = grid(objective, 8, pruning="median")
    ends = [(folder / f"end-{n}").read_text().split() for n in range(8)]
    assert [trial.state for trial in result.trials] == ["Succeeded"] * 4 + ["Pruned"] * 4
    assert [int(step) for _, step in ends] == [trial.curve[-1][0] for trial in result.trials]
    assert len({pid for pid, _ in ends}) == 1


def test_an_array_is_mapped_and_a_worker_s_writes_stay_its_own():
    data = np.arange(1_000_000, dtype=float)

    def objective(params):
        data[0] = 7
        return {"loss": data[-1], "mapped": "/arrays" in Path("/proc/self/maps").read_text() and not data.flags.owndata}

    with pytest.warns(UserWarning, match="changes data"):
        assert grid(objective, 1).best.metrics == {"loss": 999_999, "mapped": 1}
    assert data[0] == 0


def test_an_unpicklable_objective_runs_on_threads_and_one_line_says_why(capsys):
    barrier = threading.Barrier(2, timeout=60)

    def objective(params):
        barrier.wait()
        return {"loss": parzen.current_trial().number - params["n"], "barrier": barrier}

    with pytest.warns(UserWarning, match="returned a Barrier"):
        result = grid(objective, 4, parallelism=2)
    assert [(trial.value, trial.result["barrier"]) for trial in result.trials] == [(0, barrier)] * 4
    (line,) = capsys.readouterr().err.splitlines()
    assert "cannot pickle '_thread.lock'" in line and "threads" in line


def test_a_thread_that_times_out_is_left_behind():
    release = threading.Event()
    result = grid(lambda p: p["n"] or release.wait(), 2, trial={"timeout": 1})
    release.set()
    assert [trial.state for trial in result.trials] == ["Failed", "Succeeded"]


def test_a_result_outlives_an_entry_that_cannot_be_pickled():
    with pytest.warns(UserWarning, match="returned a lock"):
        result = tune(lambda p: {"loss": 1, "lock": threading.Lock(), "kept": [2]}, {"x": Float(0, 1)}, max_trials=1)
    with pytest.raises(RuntimeError, match="the lock that the objective returned could not be pickled"):
        result.best.result["lock"].acquire()
    assert result.best.result["kept"] == [2] and "could not be pickled" in result.best.result["lock"]


HANGING = """
    import os, pathlib, subprocess, time, parzen

    def objective(params):
        if params["n"] >= 2 and not os.path.exists("go"):
            child = subprocess.Popen(["/bin/sleep", "600"])
            supervisor = os.getppid()
            engine = pathlib.Path(f"/proc/{supervisor}/stat").read_text().rpartition(") ")[2].split()[1]
            pathlib.Path("draft").write_text(f"{os.getpid()} {child.pid} {supervisor} {engine}")
            os.rename("draft", "pids")
            child.wait()
        with open("ran", "a") as file:
            print(params["n"], file=file)
        return params["n"]

    result = parzen.tune(objective, {"n": parzen.Int(0, 3)}, algorithm="grid", name="job")
    print(result.interrupted, *[trial.state for trial in result.trials])
"""


@pytest.mark.parametrize("sent", [signal.SIGINT, signal.SIGKILL])
def test_nothing_outlives_an_interrupt_or_a_kill_and_the_same_call_goes_on(sent, script, until, folder):
    process = script(HANGING)
    until((folder / "pids").exists)
    process.send_signal(sent)
    assert process.communicate()[0] == ("True Succeeded Succeeded Stopped\n" if sent == signal.SIGINT else "")
    until(lambda: not any(map(is_alive, (folder / "pids").read_text().split())))
    assert not list((folder / "t").iterdir())

    (folder / "go").touch()
    printed, errors = script(HANGING).communicate()
    assert (printed.split(), "changed" in errors) == (["False", *["Succeeded"] * 4], False)
    assert (folder / "ran").read_text().split() == ["0", "1", "2", "3"]
