"""A study that goes on: from a storage, from a pickle, and from its job."""

import pickle
import shutil

import optuna
import pytest
from test_optuna import job_of, square, states

import parzen.optuna

STORAGE = "sqlite:///study.db"
X = {"x": optuna.distributions.FloatDistribution(-5, 5)}


def has_own_numbers(study):
    return all(trial.user_attrs.get("number", trial.number) == trial.number for trial in study.trials)


def test_a_storage_gets_each_trial_and_its_earlier_ones_guide_the_search():
    earlier = optuna.create_study(storage=STORAGE, study_name="kept", sampler=optuna.samplers.RandomSampler(seed=0))
    earlier.optimize(square, n_trials=20)
    study = parzen.optuna.create_study(
        storage=STORAGE, study_name="kept", load_if_exists=True, sampler=parzen.optuna.ParzenSampler(seed=0)
    )
    counts = []
    study.optimize(square, n_trials=3, callbacks=[lambda *_: counts.append(len(earlier.trials))])
    assert (counts, states(earlier)) == ([21, 22, 23], ["COMPLETE"] * 23)
    assert all(abs(trial.params["x"] - 2) < 1 for trial in earlier.trials[20:])
    with pytest.raises(optuna.exceptions.DuplicatedStudyError):
        parzen.optuna.create_study(storage=STORAGE, study_name="kept")


def test_two_processes_share_a_study_and_each_trial_knows_its_number(script):
    optuna.create_study(storage=STORAGE, study_name="shared")
    source = f"""
        import os, pathlib, time, parzen.optuna

        def objective(trial):
            pathlib.Path(f"began-{{caller}}").touch()
            while len(list(pathlib.Path().glob("began-*"))) < 2:
                time.sleep(0.01)
            trial.set_user_attr("number", trial.number)
            return trial.suggest_float("x", 0, 1)

        caller = os.getpid()
        study = parzen.optuna.create_study(storage={STORAGE!r}, study_name="shared", load_if_exists=True)
        study.optimize(objective, n_trials=8)
        """
    for process in [script(source), script(source)]:
        assert process.communicate(timeout=120) and process.returncode == 0
    study = optuna.load_study(storage=STORAGE, study_name="shared")
    assert [trial.user_attrs["number"] for trial in study.trials] == list(range(16))
    assert all(trial.value == trial.params["x"] for trial in study.trials)


def test_a_history_too_long_for_a_job_is_told_by_its_best_and_latest_trials():
    study = parzen.optuna.create_study(sampler=optuna.samplers.RandomSampler())
    study.add_trials(optuna.trial.create_trial(params={"x": i / 1000}, distributions=X, value=i) for i in range(1500))
    study.optimize(square, n_trials=1)
    told = [entry["metrics"]["value"] for entry in job_of(study)["spec"]["steering"]["add"]]
    assert (told, study.trials[-1].user_attrs) == ([*range(500), *range(1000, 1500)], {"number": 1500})


def test_a_pickled_study_goes_on_and_two_copies_never_mix_their_trials():
    study = parzen.optuna.create_study(study_name="copied")
    pickles = []
    study.optimize(square, n_trials=3, callbacks=[lambda study, trial: pickles.append(pickle.dumps(study))])
    content = pickle.dumps(study)
    first, second, early = pickle.loads(content), pickle.loads(content), pickle.loads(pickles[0])
    for each in (first, second, early):
        each.optimize(square, n_trials=2)
        assert has_own_numbers(each)
        assert len(job_of(each)["status"]["trials"]) == len(each.trials)
    assert [len(each.trials) for each in (first, second, early)] == [5, 5, 3]
    assert first.job_name == "copied" != second.job_name
    shutil.rmtree(".parzen")
    first.optimize(square, n_trials=1)
    assert len(job_of(first)["status"]["trials"]) == 6


def test_a_named_study_is_reloaded_after_its_process_was_killed(script):
    process = script(
        """
        import os, optuna, parzen.optuna

        def objective(trial):
            trial.set_user_attr("number", trial.number)
            trial.report(1, 0)
            return 1 / (trial.number - 2) + trial.suggest_int("n", 0, 99)

        study = parzen.optuna.create_study(study_name="kept", direction="maximize")
        study.set_user_attr("memo", "first")
        study.add_trial(optuna.trial.create_trial(value=500))
        kill = lambda study, trial: trial.number == 4 and os.kill(os.getpid(), 9)
        study.optimize(objective, n_trials=9, catch=ZeroDivisionError, callbacks=[kill])
        """
    )
    process.communicate()
    study = parzen.optuna.create_study(study_name="kept", load_if_exists=True)
    assert states(study) == ["COMPLETE", "COMPLETE", "FAIL", "COMPLETE", "COMPLETE"]
    assert (study.best_value, study.user_attrs, study.trials[4].intermediate_values) == (500, {"memo": "first"}, {0: 1})
    assert study.trials[3].value == study.trials[3].params["n"] + 1
    with pytest.raises(ValueError, match="direction: the study 'kept' was run with maximize"):
        parzen.optuna.create_study(study_name="kept", direction="minimize", load_if_exists=True)


def test_a_reloaded_study_goes_on_in_its_job_and_one_that_is_not_reloaded_starts_afresh():
    def run(**arguments):
        study = parzen.optuna.create_study(study_name="again", **arguments)
        study.optimize(square, n_trials=2)
        assert has_own_numbers(study)
        return study.job_name, len(study.trials), len(job_of(study)["status"]["trials"])

    assert [run(load_if_exists=True), run(load_if_exists=True)] == [("again", 2, 2), ("again", 4, 4)]
    assert [run(), run(load_if_exists=True)] == [("again", 2, 2), ("again", 4, 4)]


def test_a_study_whose_first_job_had_no_success_is_reloaded_from_all_its_jobs():
    study = parzen.optuna.create_study(study_name="mended")
    with pytest.raises(ZeroDivisionError):
        study.optimize(lambda trial: 1 / 0, n_trials=2)
    study.optimize(square, n_trials=2)
    shutil.rmtree(".parzen/.studies")
    loaded = parzen.optuna.create_study(study_name="mended", load_if_exists=True)
    assert (loaded.job_name, states(loaded)) == ("mended--2", ["FAIL", "COMPLETE", "COMPLETE"])
    assert loaded.best_params == study.best_params


def test_a_study_with_a_storage_goes_on_in_its_job_and_says_when_it_cannot(capsys):
    def load():
        return parzen.optuna.create_study(study_name="churn", storage=STORAGE, load_if_exists=True)

    load().optimize(square, n_trials=2)
    optuna.load_study(study_name="churn", storage=STORAGE).optimize(square, n_trials=1)
    study, overtaken = load(), load()
    study.optimize(square, n_trials=2)
    values = [each["metrics"]["value"] for each in job_of(study)["status"]["trials"]]
    assert (study.job_name, values) == ("churn", [trial.value for trial in study.trials])
    assert "new job" not in capsys.readouterr().err
    overtaken.optimize(square, n_trials=1)
    assert f"goes on in a new job, {overtaken.job_name}." in capsys.readouterr().err
    assert len(job_of(overtaken)["status"]["trials"]) == 6


def test_what_is_told_or_enqueued_after_the_last_call_is_reloaded(folder):
    study = parzen.optuna.create_study(study_name="told")
    study.optimize(square, n_trials=1)
    study.tell(study.ask(X), -1)
    study.enqueue_trial({"x": 3})
    study.set_user_attr("memo", "later")
    (copy,) = (folder / ".parzen/.studies").iterdir()
    copy.write_bytes(copy.read_bytes() + pickle.dumps({"trials": study.trials})[:-20])
    loaded = parzen.optuna.create_study(study_name="told", load_if_exists=True)
    assert (states(loaded), loaded.best_value) == (["COMPLETE", "COMPLETE", "WAITING"], -1)
    assert loaded.user_attrs == {"memo": "later"}


def test_a_job_shows_the_studys_number_of_a_trial_where_its_own_differs():
    study = parzen.optuna.create_study()
    study.optimize(square, n_trials=1)
    study.add_trial(optuna.trial.create_trial(state=optuna.trial.TrialState.FAIL))
    study.optimize(square, n_trials=1)
    assert [each["metrics"].get("study_trial") for each in job_of(study)["status"]["trials"]] == [None, 2]
