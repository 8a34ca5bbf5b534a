"""`on=parzen.Cluster()` with no template. locked-down.test.ts sets up the namespace, user and defaults."""

import getpass
import os
import sys
import warnings
from pathlib import Path

import pytest

import parzen

SPACE = {"x": parzen.Float(0, 1)}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    # This module's own functions then travel whole, as those of a notebook's cells do.
    monkeypatch.delitem(sys.modules, __name__)


def test_a_function_runs_as_a_user_that_the_image_does_not_know(capsys):
    def objective(params):
        Path.home().joinpath(".cache").mkdir(exist_ok=True)
        return {"loss": params["x"], "uid": os.getuid(), "name": getpass.getuser()}

    with warnings.catch_warnings(record=True) as warned:
        warnings.simplefilter("always")
        result = parzen.tune(objective, SPACE, max_trials=3, on=parzen.Cluster())
    assert [(trial.result["uid"], trial.result["name"]) for trial in result.trials] == [(1000, "parzen")] * 3
    assert "Parzen has added" in "".join([*capsys.readouterr(), *(str(each.message) for each in warned)])


def test_packages_come_from_the_default_index_and_files_reach_the_workspace():
    def objective(params):
        import numpy

        numpy.save(os.path.join(os.environ["TRIAL_DIR"], "weights"), numpy.ones(3))
        return {"loss": params["x"], "model": numpy.zeros(200_000)}

    result = parzen.tune(objective, SPACE, max_trials=2, on=parzen.Cluster(packages=["numpy"], workspace="data"))
    assert [len(trial.result["model"]) for trial in result.trials] == [200_000] * 2


def test_packages_work_as_a_user_that_the_template_names():
    def objective(params):
        import numpy

        Path.home().joinpath(".cache").mkdir(exist_ok=True)
        return {"loss": numpy.abs(params["x"]), "uid": os.getuid(), "name": getpass.getuser()}

    on = parzen.Cluster(packages=["numpy"], template={"spec": {"securityContext": {"runAsUser": 1234}}})
    assert parzen.tune(objective, SPACE, max_trials=1, on=on).best.result["uid"] == 1234
