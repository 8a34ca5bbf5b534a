"""`parzen.optuna.create_study(on=...)`. python.test.ts sets up the namespace and the package index."""

import json
import os
import subprocess
import time

import optuna
import pytest

import parzen.optuna

SETTINGS = {
    "image": "local/python:latest",
    "image_pull_policy": "Never",
    **json.loads(os.environ["PARZEN_TEST_CLUSTER"]),
}
ON = parzen.Cluster(**SETTINGS)


def status_of(study):
    command = ["kubectl", "-n", SETTINGS["namespace"], "get", "tuningjob", study.job_name, "-o", "json"]
    return json.loads(subprocess.check_output(command))["status"]


def test_a_study_runs_goes_on_and_is_reloaded_on_another_machine(tmp_path):
    def objective(trial):
        trial.set_user_attr("number", trial.number)
        return sum(trial.suggest_float(f"x{i}", 0, 1) for i in range(trial.suggest_int("count", 1, 3)))

    study = parzen.optuna.create_study(study_name="branches", on=ON, state_dir=tmp_path / "first")
    study.enqueue_trial({"count": 1, "x0": 0.5})
    study.optimize(objective, n_trials=8, n_jobs=2)
    assert [trial.user_attrs["number"] for trial in study.trials] == list(range(8))
    assert study.trials[0].params == {"count": 1, "x0": 0.5}
    status = status_of(study)
    assert [each["params"] for each in status["trials"]] == [trial.params for trial in study.trials]
    assert {"count", "x0"} <= {each["name"] for each in status["space"]}

    with pytest.raises(optuna.exceptions.DuplicatedStudyError, match="load_if_exists=True"):
        parzen.optuna.create_study(study_name="branches", on=ON)
    loaded = parzen.optuna.create_study(study_name="branches", on=ON, load_if_exists=True, state_dir=tmp_path / "other")
    assert [trial.params for trial in loaded.trials] == [trial.params for trial in study.trials]
    asked = loaded.ask()
    loaded.tell(asked, objective(asked))
    loaded.optimize(objective, n_trials=2)
    assert [trial.user_attrs["number"] for trial in loaded.trials] == list(range(11))
    assert (loaded.job_name, status_of(loaded)["counts"]["succeeded"]) == ("branches", 11)


def test_a_trial_is_pruned_and_an_exception_ends_the_call_once_nothing_runs(tmp_path):
    def objective(trial):
        trial.suggest_float("x", 0, 1)
        if trial.number < 4:
            trial.report(0, 0)
            return 0
        if trial.number == 5:
            raise KeyError("in the objective")
        if trial.number == 4:
            for step in range(600):  # The advice takes a moment to reach a pod.
                trial.report(100, step)
                if trial.should_prune():
                    raise optuna.TrialPruned
                time.sleep(0.1)
        return 1

    pruner = optuna.pruners.MedianPruner(n_startup_trials=4)
    study = parzen.optuna.create_study(pruner=pruner, on=ON, state_dir=tmp_path)
    with pytest.raises(KeyError, match="in the objective"):
        study.optimize(objective)
    assert [trial.state.name for trial in study.trials[:6]] == ["COMPLETE"] * 4 + ["PRUNED", "FAIL"]
    assert all(trial.state.is_finished() for trial in study.trials)
    status = status_of(study)
    assert (status["phase"], status["counts"]["running"]) == ("Suspended", 0)
    assert status["counts"]["succeeded"] == sum(trial.state.name == "COMPLETE" for trial in study.trials)
