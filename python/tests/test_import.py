"""A Python job that `parzen export` and `parzen import` have moved to another state folder."""

import subprocess
import sys

import pytest

import parzen

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


class Net:
    def __init__(self, width):
        self.width = width


def move(name):
    for arguments in (["export", name, "-o", "file"], ["import", "file", "--state-dir", "other"]):
        subprocess.run([sys.executable, "-m", "parzen", *arguments], check=True)


def test_the_search_goes_on_and_a_result_that_stayed_behind_says_so():
    def objective(params):
        return {"loss": params["x"], "width": params["net"].width, "note": "text"}

    space = {"x": parzen.Float(0, 1), "net": [Net(1), Net(2)], "epochs": 3}
    first = parzen.tune(objective, space, name="My Job", max_trials=2, progress=False)
    move("My Job")
    loaded = parzen.load("My Job", state_dir="other")
    assert [trial.metrics for trial in loaded.trials] == [trial.metrics for trial in first.trials]
    assert (loaded.best.params["x"], loaded.best.params["epochs"]) == (first.best.value, 3)

    trials = parzen.tune(objective, space, name="My Job", max_trials=3, progress=False, state_dir="other").trials
    assert [trial.params["net"].width for trial in trials] == [trial.metrics["width"] for trial in trials]
    assert trials[2].result["note"] == "text"
    with pytest.warns(UserWarning, match="What it returned did not come along") as caught:
        assert trials[0].result == trials[0].value
    assert caught[0].filename == __file__


def test_a_study_keeps_its_open_trial():
    space = {"x": parzen.Float(0, 1)}
    study = parzen.Study(space, name="study")
    study.tell(study.ask(), 1)
    asked = study.ask()
    move("study")
    moved = parzen.Study(space, name="study", state_dir="other")
    moved.tell(asked.number, 0)
    assert (moved.best.params, moved.ask().number) == (asked.params, 2)
