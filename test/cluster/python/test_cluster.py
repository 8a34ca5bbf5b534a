"""`on=parzen.Cluster(...)`. python.test.ts sets up the namespace, its claim named `data`, and the package index."""

import ctypes
import json
import os
import signal
import subprocess
import sys
import threading
import time
import warnings

import numpy as np
import pytest
from hyperopt import STATUS_OK, fmin, hp, tpe
from scipy.stats import loguniform
from sklearn.datasets import load_iris
from sklearn.dummy import DummyRegressor
from sklearn.svm import SVC

import parzen
from parzen.sklearn import ParzenSearchCV

SETTINGS = {
    "image": "local/python:latest",
    "image_pull_policy": "Never",
    **json.loads(os.environ["PARZEN_TEST_CLUSTER"]),
}
SPACE = {"x": parzen.Float(0, 1), "shape": [(2, 3), None]}


def cluster(**more):
    return parzen.Cluster(**{**SETTINGS, **more})


def kubectl(*arguments):
    command = ["kubectl", "-n", SETTINGS["namespace"], *arguments]
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout


def until(condition):
    deadline = time.monotonic() + 90
    while not condition():
        assert time.monotonic() < deadline, "the condition never held"
        time.sleep(0.1)


def status_of(name):
    return json.loads(kubectl("get", "tj", name, "--ignore-not-found", "-o", "json") or "{}").get("status", {})


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    # This module's own functions and classes then travel whole, as those of a notebook's cells do.
    monkeypatch.delitem(sys.modules, __name__)
    return tmp_path


def test_a_small_function_and_its_local_modules_need_no_storage(folder):
    (folder / "scoring").mkdir()
    (folder / "scoring/__init__.py").write_text("def score(x):\n    import offsets\n    return x + offsets.ONE")
    (folder / "offsets.py").write_text("ONE = 1")

    def objective(params):
        import scoring

        print("trial", parzen.current_trial().number)
        if params["shape"] is None:
            raise ValueError("no shape")
        return {"loss": scoring.score(params["x"]), "model": [params["shape"], bytes(100_000)]}

    initial = [{"x": 0, "shape": (2, 3)}, {"shape": None}]
    result = parzen.tune(
        objective, SPACE, max_trials=4, parallelism=2, initial_trials=initial, on=cluster(), name="small"
    )
    for each in (result, parzen.attach("small", on=cluster())):
        assert (each.best.params, each.best.value, each.best.log) == ({"x": 0.0, "shape": (2, 3)}, 1, "trial 0\n")
        assert each.best.result["model"] == [(2, 3), bytes(100_000)]
        assert each.trials[1].error == "ValueError: no shape"
        assert 'raise ValueError("no shape")' in each.trials[1].traceback
    assert kubectl("get", "pvc", "-l", "parzen.dev/job=small", "-o", "name") == ""
    with pytest.raises(RuntimeError, match="no volume"):
        result.best.download("model")
    with pytest.raises(RuntimeError, match="would destroy the results"):
        parzen.tune(objective, SPACE, max_trials=4, on=cluster(), name="small", fresh=True)


def test_data_and_packages_reach_the_workers_and_models_come_back(folder):
    data = np.random.default_rng(0).random(12_500_000)

    def objective(params):
        (parzen.current_trial().folder / "weights.txt").write_text(np.__version__)
        return {"loss": float(data[-1] + params["x"]), "weights": data[:1_000_000]}

    on = cluster(packages=["numpy"], workspace="data")
    result = parzen.tune(objective, SPACE, max_trials=3, parallelism=2, refit=True, on=on)
    assert result.best.value == data[-1] + result.best.params["x"]
    assert np.array_equal(result.refit.result["weights"], data[:1_000_000])
    assert [(path.name, path.read_text()) for path in result.best.download("m").iterdir()] == [
        ("weights.txt", np.__version__)
    ]


def test_the_job_goes_on_without_its_caller_unless_that_is_interrupted(folder):
    (folder / "script.py").write_text(
        "import time, parzen\n"
        "result = parzen.tune(lambda p: time.sleep(1) or p['x'], {'x': parzen.Float(0, 1)}, max_trials=12,"
        f" name='away', on=parzen.Cluster(**{SETTINGS!r}))\nprint(result.interrupted)"
    )
    for stop, printed in ((signal.SIGINT, "True\n"), (signal.SIGKILL, "")):
        done = status_of("away").get("counts", {}).get("succeeded", 0)
        with subprocess.Popen([sys.executable, "script.py"], stdout=subprocess.PIPE, text=True) as caller:
            until(lambda done=done: status_of("away").get("counts", {}).get("succeeded", 0) > done + 1)
            caller.send_signal(stop)
            assert caller.communicate()[0] == printed
        assert parzen.attach("away", on=cluster()).interrupted == (stop == signal.SIGINT)
    assert status_of("away")["counts"]["succeeded"] == 12


def test_hyperopt_gets_its_models_back_and_goes_on():
    trials = parzen.ParzenTrials(parallelism=1, on=cluster())
    for budget in (2, 3):
        best = fmin(
            lambda x: {"loss": x, "status": STATUS_OK, "model": {x}},
            hp.uniform("x", 0, 1),
            tpe.suggest,
            budget,
            trials=trials,
        )
    assert (len(trials), trials.best_trial["result"]["model"]) == (3, {best["x"]})
    assert status_of(trials.name)["counts"]["succeeded"] == 3


def test_scikit_learn_scores_its_candidates_there():
    search = ParzenSearchCV(SVC(), {"C": loguniform(0.1, 10)}, n_iter=3, cv=3, on=cluster()).fit(
        *load_iris(return_X_y=True)
    )
    assert search.best_score_ > 0.9 and search.cv_results_["split2_test_score"].shape == (3,)


def test_scikit_learn_races_its_folds_there():
    def score(model, x, y):
        if model.constant < 0 and y[0] > 0:
            threading.Event().wait()  # Only losing the race ends this fold.
        return model.constant + y[0] / 100

    options = {"n_iter": 3, "cv": 3, "scoring": score, "algorithm": "grid", "pruning": True, "on": cluster()}
    search = ParzenSearchCV(DummyRegressor(strategy="constant"), {"constant": [1, 2, -5]}, **options)
    results = search.fit(np.zeros((6, 1)), np.arange(6)).cv_results_
    assert (list(results["pruned"]), list(results["split0_test_score"])) == ([False, False, True], [1, 2, -5])
    assert (search.best_params_, np.isnan(results["mean_test_score"][2])) == ({"constant": 2}, True)


def imports_late(params):
    import tqdm

    return len(tqdm.__name__)


def test_a_module_that_every_trial_lacks_is_named_and_the_job_stays():
    with pytest.raises(parzen.TuningError, match="No module named 'tqdm': add its package to packages="):
        parzen.tune(imports_late, {"x": parzen.Float(0, 1)}, max_trials=50, on=cluster(), name="late")
    assert (status_of("late")["reason"], status_of("late")["counts"]["failed"]) == ("BrokenScript", 2)


@pytest.mark.parametrize(
    ("name", "options"),
    [("branch", {"parallelism": 3}), ("limited", {"parallelism": 3, "max_failed_trials": 3}), ("serial", {})],
)
@pytest.mark.parametrize("is_local", [True, False])
def test_a_trial_that_lacks_a_module_on_its_own_branch_fails_alone(name, options, is_local):
    def objective(params):
        if params["model"] == "absent":
            import an_absent_module  # noqa: F401
        time.sleep(3 if parzen.current_trial().number < 3 and options else 0)
        return params["x"]

    space = {"x": parzen.Float(0, 1), "model": ["absent", "present"]}
    initial = [{"model": model} for model in ("absent", "present", "present", "present")]
    on = None if is_local else cluster()
    result = parzen.tune(objective, space, max_trials=4, initial_trials=initial, on=on, name=name, **options)
    assert [trial.state for trial in result.trials] == ["Failed", "Succeeded", "Succeeded", "Succeeded"]
    assert is_local or status_of(name)["phase"] == "Succeeded"


def test_a_job_with_results_survives_a_call_that_breaks_it_and_goes_on():
    def tune(max_trials, **more):
        return parzen.tune(lambda p: p["x"], SPACE, max_trials=max_trials, on=cluster(**more), name="kept")

    tune(1)
    with pytest.raises(RuntimeError, match="ErrImageNeverPull"):
        tune(50, image="local/nothing")
    with pytest.raises(RuntimeError, match="could not install nunpy"):
        tune(50, packages=["nunpy"])
    assert [trial.state for trial in tune(3).trials] == ["Succeeded", "Failed", "Succeeded"]


def test_a_secret_that_is_still_to_be_made_is_waited_for(folder):
    env = [{"name": "LOSS", "valueFrom": {"secretKeyRef": {"name": "later", "key": "loss"}}}]
    (folder / "script.py").write_text(
        f"import os, parzen\non = parzen.Cluster(**{ {**SETTINGS, 'env': env}!r})\n"
        "result = parzen.tune(lambda p: float(os.environ['LOSS']), {'x': parzen.Float(0, 1)}, max_trials=1, on=on)\n"
        "print(result.best.value)"
    )
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "script.py"], **pipes) as caller:
        assert any('secret "later" not found. This may pass, so Parzen keeps waiting' in line for line in caller.stderr)
        kubectl("create", "secret", "generic", "later", "--from-literal=loss=7")
        assert caller.communicate()[0] == "7.0\n"


def test_lightgbm_runs_without_root_on_an_image_that_has_no_openmp():
    def objective(params):
        import lightgbm
        import numpy

        x = numpy.linspace(0, 1, 200)[:, None]
        model = lightgbm.train({"verbose": -1, "num_threads": 2}, lightgbm.Dataset(x, x[:, 0]))
        return {"loss": float(abs(model.predict(x) - x[:, 0]).mean()), "user": os.getuid()}

    security = {"runAsNonRoot": True, "runAsUser": 1000, "readOnlyRootFilesystem": True}
    template = {"spec": {"containers": [{"name": "trial", "securityContext": security}]}}
    best = parzen.tune(objective, SPACE, max_trials=1, on=cluster(packages=["lightgbm"], template=template)).best
    assert best.value < 0.05 and best.result["user"] == 1000


@pytest.mark.parametrize("library", ["libgomp.so.1", "libX11.so.6"])
def test_a_system_library_that_the_image_lacks_is_explained(library):
    with pytest.raises(parzen.TuningError, match=f"image lacks the system library {library}.*image="):
        parzen.tune(lambda p: ctypes.CDLL(library) and 1, SPACE, max_trials=1, on=cluster())


ROOT_FORBIDDEN = {
    "spec": {"containers": [{"name": "trial", "securityContext": {"runAsNonRoot": True, "runAsUser": 0}}]}
}


@pytest.mark.parametrize(
    ("name", "objective", "more", "message"),
    [
        ("lacking", lambda p: np.sqrt(p["x"]), {}, r"needs numpy, which the image lacks.*packages=\['numpy'\]"),
        ("limit", lambda p: np.sqrt(p["x"]), {}, "needs numpy, which the image lacks"),
        ("root", lambda p: 1, {"template": ROOT_FORBIDDEN}, "non-root policy.*set securityContext.runAsUser"),
        ("typo", lambda p: 1, {"packages": ["nunpy"]}, "could not install nunpy .*No matching distribution"),
        ("image", lambda p: 1, {"image": "local/nothing"}, "ErrImageNeverPull.*Check image="),
        ("shell", lambda p: 1, {"image": "local/busybox:latest"}, "cannot run python3"),
        (
            "class",
            lambda p: 1,
            {"workspace": "1Gi"},
            r"no default storage class: set workspace\['storage_class_name'\]",
        ),
    ],
)
def test_a_mistake_names_its_remedy_and_leaves_no_job(name, objective, more, message):
    with pytest.raises(RuntimeError, match=message):
        limit = 50 if name == "limit" else None
        parzen.tune(objective, SPACE, max_trials=50, max_failed_trials=limit, on=cluster(**more), name=name)
    until(lambda: kubectl("get", "tj,pods,secrets,pvc", "-l", f"parzen.dev/job={name}", "-o", "name") == "")
    assert status_of(name) == {}


def test_another_python_is_refused_before_anything_is_loaded(monkeypatch):
    ours = "{}.{}".format(*sys.version_info)
    monkeypatch.setattr("parzen._cluster.upload.PYTHON_VERSION", (3, 99))
    with pytest.raises(RuntimeError, match=f"image has Python {ours}.*image='python:3.99-slim'"):
        parzen.tune(lambda p: 1, SPACE, max_trials=50, on=cluster())


def test_what_cannot_be_pickled_is_refused():
    lock = threading.Lock()
    with pytest.raises(TypeError, match="cannot go to a cluster"):
        parzen.tune(lambda p: lock.locked(), SPACE, max_trials=1, on=cluster())


def test_a_job_runs_behind_the_caller_and_is_loaded_by_any_name():
    def objective(p):
        warnings.warn("from a pod", stacklevel=1)
        return {"loss": p["x"], "model": p["shape"]}

    name, seen = "LGBM_study_v2", []
    with pytest.warns(UserWarning, match="from a pod") as caught:
        live = parzen.tune(
            objective,
            SPACE,
            max_trials=12,
            name=name,
            on=cluster(),
            wait=False,
            callbacks=[lambda _, t: seen.append(t)],
        )
        assert live.running
        live.wait()
    assert (len(caught), seen) == (1, live.trials)

    loaded = parzen.load(name, on=cluster())
    assert [(t.params, t.value) for t in loaded.trials] == [(t.params, t.value) for t in live.trials]
    assert loaded.best.result["model"] == live.best.params["shape"]
    assert next(iter(loaded.importance())) == "x"
    assert (name, "Succeeded", 12) in [(job.name, job.phase, job.trials) for job in parzen.jobs(on=cluster())]


@pytest.mark.filterwarnings("ignore:The objective of the job")
def test_an_imported_job_goes_on_and_each_trial_keeps_its_constant(tmp_path, monkeypatch, capsys):
    def tune(epochs, **more):
        space = {"x": parzen.Float(0, 1), "epochs": epochs}
        return parzen.tune(lambda p: p["epochs"], space, name="moved", max_trials=epochs, progress=False, **more)

    monkeypatch.chdir(tmp_path)
    for epochs in (1, 2, 3):
        tune(epochs)
    for arguments in (["export", "moved"], ["import", "moved.jsonl.gz", "-n", SETTINGS["namespace"]]):
        subprocess.run([sys.executable, "-m", "parzen", *arguments], check=True)
    tune(4, on=cluster())
    trials = tune(4, on=cluster()).trials
    assert [(trial.params["epochs"], trial.value) for trial in trials] == [(1, 1), (2, 2), (3, 3), (4, 4)]
    assert capsys.readouterr().err.count("nothing ran") == 1
