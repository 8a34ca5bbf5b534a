"""A fault of the machine stops a call with its cause and remedy, and spends no trial."""

import errno
import json
import os
import signal
import subprocess
import sys
import textwrap
from pathlib import Path

import pytest

import parzen

SPACE = {"x": parzen.Float(0, 1)}

TUNE_TWICE = """
import contextlib, json, os, threading, parzen

LOCK = threading.Lock()

def fill():
    with contextlib.suppress(OSError), open("disk/filler", "wb", buffering=0) as file:
        while True:
            file.write(bytes(4096))

def objective(params):
    if parzen.current_trial().number == 1 and not os.path.exists("mended"):
        {misbehaviour}
    return params["x"]

def tune():
    space = {{"x": parzen.Float(0, 1)}}
    return parzen.tune(objective, space, max_trials=3, parallelism=1, name="job", state_dir="disk/s")

try:
    tune()
except RuntimeError as error:
    print(error)
open("mended", "w").close()
os.system("rm -f disk/filler disk/s/job/trials/1-0/returned.pickle*")
print(json.dumps([[trial.state, trial.value == trial.params["x"]] for trial in tune().trials]))
"""


@pytest.fixture
def on_small_disk(folder):
    """Runs a script that has a disk of 1 MB to itself, at `disk`. Returns the lines that it prints."""
    if subprocess.run("unshare -Urm true", shell=True, check=False).returncode and not os.environ.get("CI"):
        pytest.skip("mounting a small disk needs unshare -Urm")

    def run(source):
        (folder / "script.py").write_text(textwrap.dedent(source))
        (folder / "disk").mkdir()
        shell = 'mount -t tmpfs -o size=1m tmpfs disk && exec "$0" script.py'
        command = ["unshare", "-Urm", "sh", "-c", shell, sys.executable]
        done = subprocess.run(command, capture_output=True, text=True, timeout=120, check=False)
        assert done.returncode == 0, done.stderr
        return done.stdout.splitlines()

    return run


@pytest.mark.parametrize(
    "misbehaviour",
    [
        'return {"loss": params["x"], "model": bytes(2_000_000)}',
        'fill(); parzen.report(1, loss=1.0); raise ValueError("not even this can be logged")',
        "fill()",
        'fill(); LOCK.locked(); raise ValueError("on a thread, since a lock cannot be pickled")',
    ],
)
def test_a_full_disk_spends_no_trial(on_small_disk, misbehaviour):
    message, trials = on_small_disk(TUNE_TWICE.format(misbehaviour=misbehaviour))
    assert "disk/s/job" in message
    assert "the disk is full" in message
    assert "Free some space" in message
    assert json.loads(trials) == [["Succeeded", True]] * 3


def test_a_read_only_folder_is_called_that(on_small_disk):
    lines = on_small_disk("""
        import os, parzen

        def tune(name):
            return parzen.tune(lambda params: params["x"], {"x": [1, 2]}, max_trials=2, name=name, state_dir="disk/s")

        result = tune("job")
        os.system("mount -o remount,bind,ro disk")
        for name in ("job", "new"):
            try:
                tune(name)
            except ValueError as error:
                print(error)
        print(result.best.value)
    """)
    assert ["is read-only. Make it writable, or choose another state_dir" in line for line in lines[:2]] == [True] * 2
    assert float(lines[2]) == 1


def test_a_trial_that_cannot_open_a_file_runs_again():
    def objective(params):
        if not Path("mended").exists():
            raise OSError(errno.EMFILE, os.strerror(errno.EMFILE), "data.csv")
        return params["x"]

    with pytest.raises(RuntimeError, match=r"too many files are open .*data\.csv.* ulimit -n"):
        parzen.tune(objective, SPACE, max_trials=2, name="job")
    Path("mended").touch()
    assert [trial.state for trial in parzen.tune(objective, SPACE, max_trials=2, name="job").trials] == [
        "Succeeded"
    ] * 2


def test_a_segfault_is_named():
    def objective(params):
        if parzen.current_trial().number == 1:
            os.kill(os.getpid(), signal.SIGSEGV)
        return params["x"]

    assert "code 139 (SIGSEGV: a segmentation fault" in parzen.tune(objective, SPACE, max_trials=2).trials[1].error


def _field(pid, name):
    return subprocess.run(["ps", "-o", f"{name}=", "-p", str(pid)], capture_output=True, text=True).stdout.strip()


def test_a_worker_and_its_child_end_when_the_engine_and_the_supervisor_are_killed(script, folder, until):
    script("""
        import os, pathlib, subprocess, parzen

        def objective(params):
            child = subprocess.Popen(["/bin/sleep", "600"])
            pathlib.Path("pids").write_text(f"{child.pid} {os.getpid()} {os.getppid()}")
            child.wait()

        parzen.tune(objective, {"x": [1]}, max_trials=1)
    """)
    pids = until(lambda: (folder / "pids").exists() and (folder / "pids").read_text())
    child, worker, supervisor = map(int, pids.split())
    engine = int(_field(supervisor, "ppid"))
    os.kill(engine, signal.SIGSTOP)
    os.kill(supervisor, signal.SIGKILL)
    os.kill(engine, signal.SIGKILL)
    until(lambda: all(_field(pid, "stat")[:1] in ("", "Z") for pid in (child, worker)))
    until(lambda: not list((folder / "t").glob("parzen-*")))
