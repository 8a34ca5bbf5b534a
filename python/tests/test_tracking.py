"""MLflow inside an objective. Each test is a script, since MLflow's settings last as long as their process."""

import subprocess
import sys
import textwrap

import pytest

SETUP = """
import dataclasses, os, pickle, subprocess, sys, threading
import mlflow, parzen
from mlflow import start_run
from parzen._worker import tracking

mlflow.set_tracking_uri("sqlite:///runs.db")
experiment = mlflow.set_experiment("study").experiment_id

def children(run):
    found = mlflow.search_runs([experiment], output_format="list")
    return [each for each in found if each.data.tags.get("mlflow.parentRunId") == run.info.run_id]

def on_threads(objective):
    lock = threading.Lock()
    return lambda params: lock and objective(params)
"""


@pytest.fixture
def run(script):
    def run(source):
        process = script(SETUP + textwrap.dedent(source))
        _, errors = process.communicate()
        assert process.returncode == 0, errors
        return errors

    return run


def test_nothing_is_imported_for_a_caller_without_mlflow():
    source = (
        "import sys; from parzen._worker.tracking import capture; assert not (capture() or 'mlflow' in sys.modules)"
    )
    subprocess.run([sys.executable, "-c", source], check=True)


def test_runs_nest_as_they_do_by_hand_and_the_caller_s_run_is_never_ended(run):
    run("""
    from hyperopt import fmin, hp, rand

    def objective(params):
        mlflow.log_metric("outer", params["x"])
        with mlflow.start_run(nested=True):
            mlflow.log_param("x", params["x"])
        return params["x"]

    def careless(params):
        parent = mlflow.active_run().info.run_id
        with start_run(run_id=parent), start_run(nested=True):
            pass
        with start_run():
            pass
        if params["x"] == 1:
            mlflow.end_run()
            return 1
        start_run(nested=True)
        raise ValueError("leaves its run open")

    def tuned(fn):
        parzen.tune(fn, {"x": [1, 2]}, max_trials=2, progress=False)

    def by_fmin(fn):
        fmin(fn, {"x": hp.choice("x", [1, 2])}, rand.suggest, 2, trials=parzen.ParzenTrials(1), verbose=False)

    for call in (lambda fn: [fn({"x": x}) for x in (1, 2)], by_fmin, lambda fn: tuned(on_threads(fn))):
        with mlflow.start_run() as parent:
            call(objective)
            assert sorted(each.data.params["x"] for each in children(parent)) == ["1", "2"]
            history = mlflow.MlflowClient().get_metric_history(parent.info.run_id, "outer")
            assert sorted(each.value for each in history) == [1, 2]

    for fn in (careless, on_threads(careless)):
        with mlflow.start_run() as parent:
            tuned(fn)
            info = mlflow.get_run(parent.info.run_id).info
            assert (info.status, info.end_time, mlflow.active_run()) == ("RUNNING", None, parent)
            assert sorted(each.info.status for each in children(parent)) == ["FAILED"] + ["FINISHED"] * 4
        assert mlflow.get_run(parent.info.run_id).info.status == "FINISHED"
    """)


def test_autologging_and_the_experiment_reach_a_worker(run):
    run("""
    from sklearn.linear_model import Ridge

    mlflow.sklearn.autolog(log_models=False, log_datasets=False, extra_tags={"from": "caller"})

    def objective(params):
        return Ridge(**params).fit([[0], [1]], [0, 1]).coef_[0]

    parzen.tune(objective, {"alpha": [1, 2]}, max_trials=2, progress=False)
    runs = mlflow.search_runs([experiment], output_format="list")
    assert sorted((each.data.params["alpha"], each.data.tags["from"]) for each in runs) == [
        ("1", "caller"),
        ("2", "caller"),
    ]
    """)


def test_a_trial_s_own_run_and_another_machine_overrule_the_caller_s_run(run):
    run("""
    WORKER = '''
    import os, pickle, sys, mlflow
    from parzen._worker.tracking import applied
    with applied(pickle.load(sys.stdin.buffer)):
        if "MLFLOW_RUN_ID" in os.environ:
            mlflow.start_run()
        print(mlflow.active_run() and mlflow.active_run().info.run_id, os.environ.get("MLFLOW_EXPERIMENT_ID"))
    '''

    def in_worker(state, **variables):
        env = {name: value for name, value in os.environ.items() if not name.startswith("MLFLOW_")} | variables
        output = subprocess.check_output([sys.executable, "-c", WORKER], input=pickle.dumps(state), env=env)
        return output.decode().split()

    own = mlflow.MlflowClient().create_run(experiment).info.run_id
    with mlflow.start_run() as parent:
        state = tracking.capture()
        in_pod = dataclasses.replace(state, host="another-machine")
        assert in_worker(state, MLFLOW_RUN_ID=own) == [own, experiment]
        assert in_worker(in_pod) == ["None", "None"]
        same_store = "sqlite:///" + os.path.abspath("runs.db")
        assert in_worker(in_pod, MLFLOW_TRACKING_URI=same_store) == [parent.info.run_id, experiment]
    """)
