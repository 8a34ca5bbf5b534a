"""`ParzenTrials(on=...)`. python.test.ts sets up the namespace and the package index."""

import json
import math
import os
import subprocess

import pytest
from hyperopt import STATUS_FAIL, STATUS_OK, fmin, hp, tpe

import parzen

SETTINGS = {
    "image": "local/python:latest",
    "image_pull_policy": "Never",
    **json.loads(os.environ["PARZEN_TEST_CLUSTER"]),
}


def test_each_outcome_comes_back_and_the_trials_go_on_without_their_job():
    def objective(n):
        return {1: {"status": STATUS_FAIL}, 2: {"status": STATUS_OK, "loss": math.inf}}.get(n) or 1 / n

    def search(max_evals):
        return fmin(objective, hp.randint("n", 6), tpe.suggest, max_evals, trials=trials)

    points = [{"n": n} for n in range(4)]
    trials = parzen.ParzenTrials(parallelism=1, points_to_evaluate=points, on=parzen.Cluster(**SETTINGS))
    assert search(4) == {"n": 3}
    assert (trials.losses(), trials.count_failed_trials()) == ([None, math.inf, 1 / 3], 1)
    assert "ZeroDivisionError" in trials._dynamic_trials[0]["misc"]["error"][1]

    subprocess.run(["kubectl", "-n", SETTINGS["namespace"], "delete", "tuningjob", trials.name], check=True)
    search(4)
    name = trials.name
    with pytest.warns(UserWarning, match="every point of the space has been tried"):
        assert search(9) == {"n": 5}
    assert (sorted(trials.vals["n"]), trials.count_failed_trials(), trials.name) == ([1, 2, 3, 4, 5], 1, name)
