import json
import pickle
import subprocess
import sys

import pytest
from hyperopt import hp

import parzen
from parzen import Float, Int
from parzen._run.names import stored_name


def cli(*words):
    return subprocess.run([sys.executable, "-m", "parzen", *words], capture_output=True, text=True, check=True).stdout


def test_a_new_process_opens_a_job_without_its_objective(script):
    first = script("""
        import parzen

        class Net:
            def __init__(self, width):
                self.width = width

        def objective(p):
            print("training", p["net"].width)
            if p["net"].width == 1:
                raise ValueError("too narrow")
            return {"loss": 1 / p["net"].width, "model": ("fitted", p["net"].width)}

        parzen.tune(objective, {"net": [Net(1), Net(2), Net(4)], "epochs": 3}, name="nets", max_trials=3, seed=1)
    """)
    assert first.wait() == 0, first.communicate()
    journal = next(iter(parzen.load("nets")._files.folder.glob("journal.jsonl")))
    before = journal.read_bytes()

    result = parzen.load("nets")
    assert (result.best.params["net"].width, result.best.params["epochs"]) == (4, 3)
    assert result.best.result == {"loss": 0.25, "model": ("fitted", 4)}
    assert result.best.log == "training 4\n"
    assert [trial.error for trial in result.trials if trial.error] == ["ValueError: too narrow"]
    assert (result.reason, result.running, result.interrupted, result.seed) == ("MaxTrialsReached", False, False, 1)
    assert result.wait() is result
    assert journal.read_bytes() == before


def test_a_hyperopt_space_gives_what_the_objective_got():
    space = {"depth": 1 + hp.randint("depth", 3), "kind": hp.choice("kind", [{"k": hp.uniform("k", 0, 1)}, None])}
    result = parzen.tune(lambda p: p["depth"], space, max_trials=6, in_process=True)
    assert [trial.params for trial in parzen.load(result.name).trials] == [trial.params for trial in result.trials]

    for path in result._files.folder.glob("objects/*"):
        path.unlink()
    with pytest.warns(UserWarning, match="cannot load the Hyperopt space"):
        assert parzen.load(result.name).best.params["depth"] == result.best.params["depth"] - 1


def test_a_job_that_another_process_runs_is_waited_for_or_shown_as_interrupted(script, folder, until):
    source = """
        import os, time, parzen

        def objective(p):
            while parzen.current_trial().number == 1 and not os.path.exists("go"):
                time.sleep(0.01)
            return p["x"]

        parzen.tune(objective, {"x": parzen.Float(0, 1)}, name="slow", max_trials=3)
    """

    def second_trial_is_open():
        return any(job.trials == 1 and job.phase == "Running" for job in parzen.jobs())

    killed = script(source)
    until(second_trial_is_open)
    killed.kill()
    until(lambda: parzen.load("slow").interrupted)
    assert parzen.load("slow").reason == "Interrupted"

    script(source)
    until(second_trial_is_open)
    result = parzen.load("slow")
    assert (result.running, result.reason) == (True, None)
    with pytest.raises(RuntimeError, match="does not run the job slow"):
        result.interrupt()
    with pytest.raises(TimeoutError):
        result.wait(0.1)
    (folder / "go").touch()
    assert [trial.state for trial in result.wait().trials] == ["Succeeded"] * 3


@pytest.mark.parametrize("name", ["LGBM_study_v2", "Modèle 1/2 <b>", "模型", "a" * 64])
def test_any_name_finds_the_same_job_everywhere(name):
    def tune(count, **more):
        return parzen.tune(lambda p: p["x"], {"x": Float(0, 1)}, max_trials=count, in_process=True, **more)

    first = tune(1, name=name)
    result = tune(2, name=name)
    assert (result.name, result.trials[0].params) == (name, first.best.params)
    assert parzen.load(name).best.value == parzen.load(stored_name(name)).best.value == result.best.value
    assert [job.name for job in parzen.jobs()] == [name]
    assert json.loads(cli("best", name, "-o", "json"))["params"] == result.best.params
    if name == "LGBM_study_v2":
        assert name in cli("list")
        assert len(tune(1, name="lgbm-study-v2", warm_start=[name]).trials) == 1


def test_jobs_is_a_table_and_a_missing_job_names_its_neighbours(folder, monkeypatch):
    assert repr(parzen.jobs()) == "There are no jobs in .parzen."
    parzen.Study({"x": Float(0, 1)}, name="<Lab>")
    parzen.tune(lambda p: 2, {"x": Float(0, 1)}, name="Churn_v2", max_trials=1, in_process=True)
    (folder / "below").mkdir()
    monkeypatch.chdir(folder / "below")

    listed = parzen.jobs()
    assert [(job.name, job.phase, job.trials, job.best) for job in listed] == [
        ("Churn_v2", "Succeeded", 1, 2.0),
        ("<Lab>", "Pending", 0, None),
    ]
    assert "&lt;Lab&gt;" in listed._repr_html_()
    assert list(listed.to_dataframe()["name"]) == ["Churn_v2", "<Lab>"]
    assert parzen.load("Churn_v2").best.value == 2
    with pytest.raises(LookupError, match="Did you mean 'Churn_v2'"):
        parzen.load("churn_v2")
    with pytest.raises(LookupError, match=r"no job 'Churn_v2' in .*elsewhere"):
        parzen.load("Churn_v2", state_dir="elsewhere")


def test_jobs_warns_of_a_damaged_job_and_lists_the_others(folder):
    for name in ("whole", "damaged"):
        parzen.tune(lambda p: 2, {"x": Float(0, 1)}, name=name, max_trials=1, in_process=True)
    journal = folder / ".parzen/damaged/journal.jsonl"
    journal.write_text("?" + journal.read_text())

    with pytest.warns(UserWarning, match=r"'damaged' is left out: .*journal.jsonl:1: .* fresh=True") as caught:
        assert [job.name for job in parzen.jobs()] == ["whole"]
    assert [warning.filename for warning in caught] == [__file__]


def test_importance_goes_by_the_users_keys_and_says_when_it_cannot_tell():
    space = {"learning rate": Float(0, 1), "depth": Int(1, 9)}
    aims = [{"metric": "loss"}, {"metric": "size"}, {"metric": "flat"}]

    def tune(count):
        def objective(p):
            return 10 * p["learning rate"], p["depth"], 1

        return parzen.tune(
            objective, space, objectives=aims, algorithm="sobol", name="i", max_trials=count, seed=0, in_process=True
        )

    with pytest.raises(ValueError, match="needs 7 more"):
        tune(3).importance()
    result = tune(40)
    shares = result.importance()
    assert list(shares) == ["learning rate", "depth"]
    assert shares["learning rate"] > 0.9
    assert sum(shares.values()) == pytest.approx(1)
    assert parzen.load("i").importance("size")["depth"] > 0.9
    with pytest.warns(UserWarning, match="No parameter"):
        assert set(result.importance("flat").values()) == {0}
    with pytest.raises(ValueError, match="'loss' or 'size' or 'flat'"):
        result.importance("accuracy")


def test_a_result_never_reads_the_job_that_has_taken_its_name():
    def tune(model, **more):
        return parzen.tune(lambda p: {"loss": 1, "model": model}, {"x": Float(0, 1)}, name="a", max_trials=1, **more)

    old = tune("old")
    copy = pickle.loads(pickle.dumps(old))
    new = tune("new", fresh=True)
    assert (old.best.result["model"], copy.best.result["model"]) == ("old", "old")
    old.delete()
    with pytest.raises(RuntimeError, match="is now another job"):
        old.delete()
    assert new.best.result["model"] == "new"
