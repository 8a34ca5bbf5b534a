"""The helper as a user meets it: installed or copied, under `parzen run`."""

import json
import shutil
import subprocess
import sys

import pytest

import parzen_trial

FMIN_SCRIPT = """
from hyperopt import STATUS_FAIL, STATUS_OK, hp
from sklearn.datasets import load_wine
from sklearn.naive_bayes import GaussianNB
from sklearn.tree import DecisionTreeClassifier
from parzen_trial import run, split

space = {"model": hp.choice("family", [
    {"type": "bayes", "class": GaussianNB, "args": {}},
    {"type": "tree", "class": DecisionTreeClassifier, "args": {"max_depth": hp.uniformint("depth", 1, 2)}},
    {"type": "broken"},
])}

def objective(point):
    if point["model"]["type"] == "broken":
        return {"status": STATUS_FAIL, "failure": "no such model"}
    x, y = load_wine(return_X_y=True)
    train, held = split(len(y), y)
    model = point["model"]["class"](**point["model"]["args"]).fit(x[train], y[train])
    loss = (model.predict(x[held]) != y[held]).mean()
    return {"loss": loss, "status": STATUS_OK, "model": model, "attachments": {"x": x}, "rows": sum(held)}

if __name__ == "__main__":
    run(objective, space)
"""


@pytest.fixture
def tune(root, tmp_path):
    def tune(script, **spec):
        shutil.copy(parzen_trial.__file__, tmp_path / "parzen_trial.py")
        (tmp_path / "train.py").write_text(script)
        spec = {"algorithm": "grid", "seed": 1, "trial": {"command": [sys.executable, "train.py"]}, **spec}
        job = {"apiVersion": "parzen.dev/v1", "kind": "TuningJob", "metadata": {"name": "test"}, "spec": spec}
        (tmp_path / "job.json").write_text(json.dumps(job))
        command = ["node", root / "cli/main.ts", "run", "job.json", "-o", "json"]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return json.loads(done.stdout)["status"]

    return tune


def test_an_objective_written_for_fmin_runs_unchanged(tune):
    script = {"__name__": "train"}
    exec(FMIN_SCRIPT, script)
    space = parzen_trial.from_hyperopt(script["space"])
    status = tune(FMIN_SCRIPT, space=space, validation={"trainRatio": 0.7}, parallelism=2)
    assert status["best"]["params"] == {"family": "bayes"}
    assert status["best"]["value"] < 0.1
    [failed] = [trial for trial in status["trials"] if trial["state"] == "Failed"]
    assert (failed["reason"], failed["message"]) == ("ReportedFailure", "no such model")
    rows = [trial["metrics"]["rows"] for trial in status["trials"] if trial is not failed]
    assert rows == [rows[0]] * 3


def test_reports_become_the_curve_beside_an_epoch_and_a_progress_bar(tune):
    script = """
from parzen_trial import report, run
def objective(p):
    for step in (10, 20, 30):
        print("Epoch 7: 50%|##  |", end="")
        report(step, loss=p["x"] / step, epoch=0)
run(objective)
"""
    [trial] = tune(script, space=[{"name": "x", "type": "choice", "values": [60]}], pruning={})["trials"]
    assert trial["curve"] == [[10, 6], [20, 3], [30, 2]]
    assert trial["metrics"] == {"loss": 2}


@pytest.mark.parametrize("how", ["path", "git"])
def test_pip_installs_it_typed_and_alone(root, tmp_path, how):
    source = root / "trial-runner/python"
    if how == "git":
        repository = tmp_path / "repository"
        shutil.copytree(source, repository / "trial-runner/python")
        for command in ["init", "add .", "-c user.name=test -c user.email=test@example.com commit -m test"]:
            subprocess.run(["git", *command.split()], cwd=repository, check=True, capture_output=True)
        source = f"git+{repository.as_uri()}#subdirectory=trial-runner/python"
    site = tmp_path / "site"
    subprocess.run([sys.executable, "-m", "pip", "install", "--quiet", "--target", site, source], check=True)
    version = json.loads((root / "package.json").read_text())["version"].replace("-rc.", "rc")
    assert sorted(path.name for path in site.iterdir()) == ["parzen_trial", f"parzen_trial-{version}.dist-info"]
    assert (site / "parzen_trial/py.typed").exists()
    # -S hides every other package.
    command = [sys.executable, "-S", "-c", "import parzen_trial; parzen_trial.run(lambda p: p['x'])"]
    assert subprocess.check_output(command, env={"PYTHONPATH": site, "TRIAL_PARAMS": '{"x": 2}'}) == b"2.0\n"


CHILDREN_SCRIPT = """
import multiprocessing, os, sys
from parzen_trial import params, run

def seen_by_child(_):
    return params()["n"]

pools = []

def objective(point):
    if (pid := os.fork()) == 0:
        sys.exit(3)
    code = os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1])
    if not pools:
        pools.extend(multiprocessing.get_context(kind).Pool(1) for kind in ("fork", "spawn"))
    forked, spawned = (pool.apply(seen_by_child, [0]) for pool in pools)
    return {"loss": forked, "spawned": spawned, "code": code}

if __name__ == "__main__":
    run(objective)
"""


def test_a_pool_that_outlives_its_trial_follows_the_next_and_a_forked_child_ends_only_itself(tune):
    trial = {"command": [sys.executable, "train.py"], "reuse": True}
    status = tune(CHILDREN_SCRIPT, space=[{"name": "n", "type": "int", "min": 0, "max": 2}], trial=trial)
    assert [each["metrics"] for each in status["trials"]] == [{"loss": n, "spawned": n, "code": 3} for n in range(3)]
