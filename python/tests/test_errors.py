"""Nothing hangs, and each error names its cause in Python's words."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import parzen
from parzen._results.result import Result

X = {"x": parzen.Float(0, 1)}


def test_what_node_prints_beside_the_engine_does_no_harm(folder, monkeypatch):
    (folder / "preload.cjs").write_text("console.log('hello\\n'); process.stdout.write('{')")
    monkeypatch.setenv("NODE_OPTIONS", f"--require {folder / 'preload.cjs'}")
    assert parzen.tune(len, X, max_trials=1, name="job").best.value == 1


def test_an_engine_that_cannot_start_or_is_killed_says_so(folder, monkeypatch):
    (folder / "preload.cjs").write_text("process.kill(process.pid, 'SIGKILL')")
    for options, text in (("--no-such-flag", "no-such-flag"), (f"--require {folder}/preload.cjs", "killed by SIGKILL")):
        monkeypatch.setenv("NODE_OPTIONS", options)
        with pytest.raises(RuntimeError, match=text):
            parzen.tune(len, X, max_trials=1)


def test_a_fault_in_reading_a_status_is_raised(monkeypatch):
    monkeypatch.setattr(Result, "_trial_of", lambda *_: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        parzen.tune(len, X, max_trials=1)


def test_a_path_may_start_with_a_tilde(folder, monkeypatch):
    monkeypatch.setenv("HOME", str(folder / "home"))
    result = parzen.tune(
        lambda p: (parzen.current_trial().folder / "a").write_text("a"), X, max_trials=1, name="job", state_dir="~/runs"
    )
    assert result.best.download("~/model") == folder / "home/model"
    assert (folder / "home/runs/job/journal.jsonl").exists() and (folder / "home/model/a").exists()
    assert not (folder / "~").exists()


def test_a_full_temporary_folder_is_named(script):
    source = """
        import resource, signal, parzen
        data = bytes(2_000_000)
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (1_000_000, 1_000_000))
        parzen.tune(lambda p: len(data), {"n": [0]}, max_trials=1)
    """
    assert "/t, where the objective and its data are put for the workers: make room" in script(source).communicate()[1]


def test_no_temporary_folder_is_left_if_the_caller_and_the_engine_are_killed_together(script, folder, until):
    source = """
        import os, pathlib, time, parzen

        def objective(params):
            engine = pathlib.Path(f"/proc/{os.getppid()}/stat").read_text().rpartition(") ")[2].split()[1]
            pathlib.Path("draft").write_text(engine)
            os.rename("draft", "engine")
            time.sleep(600)

        parzen.tune(objective, {"n": [0]}, max_trials=1)
    """
    caller = script(source)
    until((folder / "engine").exists)
    assert list((folder / "t").iterdir())
    for pid in (int((folder / "engine").read_text()), caller.pid):
        os.kill(pid, signal.SIGKILL)
    until(lambda: not list((folder / "t").iterdir()))


@pytest.mark.parametrize(
    ("returned", "text"),
    [
        ({"auc": 1}, 'has no "loss"; it did report "auc": pass metric=\'auc\''),
        ({"loss": 1}, 'has no "size"$'),
        (1, "returned one number: return a dict with 'loss', 'size'"),
    ],
)
def test_a_missing_metric_is_said_in_python_s_words(returned, text):
    with pytest.raises(parzen.TuningError, match=text) as caught:
        parzen.tune(lambda p: returned, X, max_trials=1, constraints=[{"metric": "size", "max": 1}])
    assert "TRIAL_RESULT" not in str(caught.value)


def test_a_call_whose_timeout_is_spent_says_to_raise_it(recwarn):
    def objective(params):
        return params["x"]

    def call(timeout):
        return parzen.tune(objective, X, timeout=timeout, algorithm="random", name="job", progress=False)

    seconds = 0.5
    while True:  # A slow machine needs longer for its first result.
        try:
            first = call(seconds := 2 * seconds)
            break
        except parzen.TuningError:
            continue
    assert not recwarn
    with pytest.warns(UserWarning, match="Nothing ran, since timeout counts all calls.*Raise timeout"):
        assert len(call(seconds).trials) == len(first.trials)


def test_mypy_takes_the_readmes_code_and_refuses_misspellings(folder):
    (folder / "user.py").write_text(
        "import parzen\n"
        "result = parzen.tune(lambda p: 0, {'x': parzen.Float(0, 1)}, max_trials=1, pruning='median')\n"
        "print(result.best.params, result.best is None, parzen.ParzenTrials)\n"
        "parzen.Flaot\n"
        "parzen.tune(len, {}, pruning='medain')\n"
        "result.best.parms\n"
    )
    command = [
        sys.executable,
        "-m",
        "mypy",
        "--no-site-packages",
        "--ignore-missing-imports",
        "--follow-imports=silent",
    ]
    for package in (parzen, sys.modules["parzen_trial"]):
        (folder / package.__name__).symlink_to(Path(package.__file__).parent)
    printed = subprocess.run([*command, "user.py"], capture_output=True, text=True).stdout
    assert [line.split(":")[1] for line in printed.splitlines() if ": error:" in line] == ["4", "5", "6"]
