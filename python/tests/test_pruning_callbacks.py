"""The pruning callbacks for LightGBM and XGBoost, under the real libraries."""

import json
import pickle
import re
import subprocess
import sys
from pathlib import Path

import lightgbm
import pytest
import xgboost
from sklearn.datasets import make_classification

import parzen
import parzen.lightgbm
import parzen.xgboost
from parzen._worker.threads import ThreadTrial
from parzen.xgboost import PruningCallback

pytestmark = pytest.mark.filterwarnings("error::UserWarning:test_pruning_callbacks")

X, Y = make_classification(300, random_state=0)
TRAIN, VALID, TEST = (X[:200], Y[:200]), (X[200:250], Y[200:250]), (X[250:], Y[250:])
ROUNDS = 12
LIGHTGBM = {"objective": "binary", "metric": ["binary_logloss", "auc"], "verbosity": -1, "num_threads": 1}
XGBOOST = {"objective": "binary:logistic", "eval_metric": ["auc", "logloss"], "nthread": 1}

# Each of these trains a model, and returns its validation scores by metric, as the library has recorded them.


def lightgbm_train(eta=0.1, **arguments):
    train, scores = lightgbm.Dataset(*TRAIN), {}
    callbacks = [
        lightgbm.early_stopping(ROUNDS, verbose=False),
        lightgbm.record_evaluation(scores),
        parzen.lightgbm.PruningCallback(**arguments),
    ]
    lightgbm.train({**LIGHTGBM, "eta": eta}, train, ROUNDS, [lightgbm.Dataset(*VALID), train], callbacks=callbacks)
    return scores[arguments.get("dataset", "valid_0")]


def lightgbm_cv():
    callbacks = [parzen.lightgbm.PruningCallback()]
    scores = lightgbm.cv(LIGHTGBM, lightgbm.Dataset(X, Y), ROUNDS, nfold=2, eval_train_metric=True, callbacks=callbacks)
    return {"auc": scores["valid auc-mean"]}


def lightgbm_fit():
    model = lightgbm.LGBMClassifier(n_estimators=ROUNDS, n_jobs=1, verbose=-1)
    callbacks = [parzen.lightgbm.PruningCallback(dataset="valid_1")]
    sets = {"eval_X": (TEST[0], VALID[0]), "eval_y": (TEST[1], VALID[1])}
    return model.fit(*TRAIN, **sets, eval_metric="auc", callbacks=callbacks).evals_result_["valid_1"]


def xgboost_train(eta=0.1, rounds=ROUNDS, **arguments):
    train, scores = xgboost.DMatrix(*TRAIN), {}
    evals = [(xgboost.DMatrix(*VALID), "eval"), (train, "train")]
    shared = {"evals": evals, "evals_result": scores, "verbose_eval": False}
    xgboost.train({**XGBOOST, "eta": eta}, train, rounds, **shared, callbacks=[PruningCallback(**arguments)])
    return scores[arguments.get("dataset", "eval")]


def xgboost_resumed():
    train, evals, model, aucs = xgboost.DMatrix(*TRAIN), [(xgboost.DMatrix(*VALID), "eval")], None, []
    for _ in range(2):
        scores = {}
        shared = {"evals": evals, "evals_result": scores, "callbacks": [PruningCallback()]}
        model = xgboost.train(XGBOOST, train, ROUNDS // 2, xgb_model=model, **shared)
        aucs += scores["eval"]["auc"]
    return {"auc": aucs}


def xgboost_cv():
    scores = xgboost.cv(XGBOOST, xgboost.DMatrix(X, Y), ROUNDS, nfold=2, as_pandas=False, callbacks=[PruningCallback()])
    return {"auc": scores["test-auc-mean"]}


def xgboost_fit(eval_set=(TRAIN, VALID), dataset="validation_1"):
    callbacks = [PruningCallback(dataset=dataset)]
    model = xgboost.XGBClassifier(n_estimators=ROUNDS, n_jobs=1, eval_metric="auc", callbacks=callbacks)
    model = pickle.loads(pickle.dumps(model.fit(*TRAIN, eval_set=list(eval_set), verbose=False)))
    return model.evals_result()["validation_1"] if eval_set else {}


def run_each(functions, **arguments):
    """Runs a trial for each function, in this process, which has imported the libraries already."""

    def objective(params):
        aucs = functions[params["index"]]()["auc"]
        return {"auc": max(aucs), "aucs": aucs}

    space = {"index": range(len(functions))}
    arguments = {"metric": "auc", "direction": "maximize", "algorithm": "grid", "progress": False, **arguments}
    return parzen.tune(objective, space, in_process=True, max_failed_trials=9, **arguments).trials


def test_the_curve_is_the_validation_score_however_the_library_is_called():
    named = [lambda: lightgbm_train(dataset="training"), lambda: xgboost_train(dataset="train")]
    ways = [lightgbm_train, lightgbm_cv, lightgbm_fit, xgboost_train, xgboost_resumed, xgboost_cv, xgboost_fit, *named]
    trials = run_each(ways, pruning={"algorithm": "median", "min_step": 99})
    assert [trial.error for trial in trials] == [None] * len(ways)
    for trial in trials:
        steps, values = zip(*trial.curve, strict=True)
        assert steps == tuple(range(1, ROUNDS + 1))
        assert values == pytest.approx(trial.result["aucs"], rel=1e-5)


@pytest.mark.parametrize(
    ("train", "metric", "in_process"), [(lightgbm_train, "binary_logloss", True), (xgboost_train, "logloss", False)]
)
def test_a_model_that_barely_learns_is_pruned(train, metric, in_process):
    space = {"eta": [0.1, 0.11, 0.12, 0.13, 1e-4]}
    first = [{"eta": eta} for eta in space["eta"]]
    arguments = {"metric": metric, "pruning": "median", "initial_trials": first, "in_process": in_process}
    *good, poor = parzen.tune(lambda p: train(**p)[metric][-1], space, max_trials=5, **arguments).trials
    assert [(trial.state, len(trial.curve)) for trial in good] == [("Succeeded", ROUNDS)] * 4
    assert poor.state == "Pruned" and len(poor.curve) < ROUNDS


def test_many_rounds_are_judged_in_batches_and_none_is_lost(monkeypatch):
    sent = []
    send = ThreadTrial.report
    monkeypatch.setattr(ThreadTrial, "report", lambda self, text: sent.append(text) or send(self, text))
    [trial] = run_each([lambda: xgboost_train(rounds=300)], pruning="median")
    batches = [[int(step) for step in re.findall(r'"step": (\d+)', text)] for text in sent]
    assert [step for batch in batches for step in batch] == list(range(1, 301))
    assert len(batches) < 75 and all(batch[-1] <= batch[0] * 1.05 for batch in batches)
    assert trial.curve[-1] == (300, pytest.approx(trial.result["aucs"][-1]))


def test_an_unclear_evaluation_set_fails_the_trial_with_the_remedy():
    ways = [
        lambda: xgboost_fit(dataset=None),
        lambda: xgboost_fit(dataset="valid"),
        lambda: xgboost_fit(eval_set=[]),
        lambda: lightgbm.train(LIGHTGBM, lightgbm.Dataset(*TRAIN), callbacks=[parzen.lightgbm.PruningCallback()]),
        xgboost_fit,
    ]
    errors = {trial.params["index"]: trial.error for trial in run_each(ways, initial_trials=[{"index": 4}])}
    assert "PruningCallback(dataset='validation_1')" in errors[0]
    assert "no evaluation set is named 'valid'. Their names are 'validation_0', 'validation_1'" in errors[1]
    assert "nothing is validated" in errors[2] and "nothing is validated" in errors[3]
    with pytest.raises(TypeError, match="dataset must be the name of an evaluation set, got 1"):
        PruningCallback(dataset=1)


@pytest.mark.parametrize(
    ("train", "metric", "direction", "remedy"),
    [
        (lightgbm_train, "auc", "minimize", "maximize"),
        (lightgbm_train, "binary_logloss", "maximize", "minimize"),
        (xgboost_train, "auc", "minimize", "maximize"),
        (xgboost_train, "logloss", "maximize", "minimize"),
    ],
)
def test_a_direction_that_would_prune_the_best_trials_is_refused(train, metric, direction, remedy):
    arguments = {"metric": metric, "direction": direction, "max_trials": 1, "in_process": True}
    with pytest.raises(parzen.TuningError, match=f"Pass direction='{remedy}', and return the {metric} as it is"):
        parzen.tune(lambda p: 1 - train(**p)[metric][-1], {"eta": [0.1]}, **arguments)


def test_a_job_with_no_metric_is_told_the_librarys_name_for_it():
    with pytest.warns(UserWarning, match="pass metric='binary_logloss'"):
        parzen.tune(lambda p: lightgbm_train(**p)["binary_logloss"][-1], {"eta": [0.1]}, max_trials=1, in_process=True)


def test_an_objective_that_returns_nothing_has_its_last_score_whatever_it_prints():
    def objective(params):
        lightgbm_train(**params)
        print("auc: 0.01")

    result = parzen.tune(objective, {"eta": [0.1]}, metric="auc", direction="maximize", max_trials=1, in_process=True)
    assert result.best.value == pytest.approx(lightgbm_train()["auc"][-1])


def test_outside_a_trial_and_in_a_refit_nothing_is_reported_or_needed(capfd):
    assert len(lightgbm_train()["auc"]) == len(xgboost_train()["auc"]) == ROUNDS
    assert xgboost_fit(eval_set=[]) == {}
    assert capfd.readouterr() == ("", "")

    def objective(_):
        return xgboost_fit(eval_set=[]) if parzen.current_trial().is_refit else xgboost_fit()["auc"][-1]

    arguments = {"metric": "auc", "direction": "maximize", "max_trials": 1, "in_process": True}
    assert parzen.tune(objective, {"x": [0]}, refit=True, **arguments).refit.state == "Succeeded"


def test_a_script_that_prints_its_training_scores_too_has_the_validation_curve():
    Path("train.py").write_text(f"""
import json, lightgbm, numpy
from parzen.lightgbm import PruningCallback
x = numpy.random.default_rng(0).random((200, 2))
train, valid, scores = lightgbm.Dataset(x[:100], x[:100, 0]), lightgbm.Dataset(x[100:], x[100:, 1]), {{}}
callbacks = [PruningCallback(), lightgbm.log_evaluation(), lightgbm.record_evaluation(scores)]
lightgbm.train({{"num_threads": 1}}, train, {ROUNDS}, [train, valid], callbacks=callbacks)
json.dump(scores["valid_1"]["l2"], open("scores.json", "w"))
""")
    spec = {
        "space": [{"name": "x", "type": "int", "min": 0, "max": 1}],
        "maxTrials": 1,
        "objectives": [{"metric": "l2"}],
        "pruning": {},
        "trial": {"command": [sys.executable, "train.py"]},
    }
    job = {"apiVersion": "parzen.dev/v1", "kind": "TuningJob", "metadata": {"name": "script"}, "spec": spec}
    Path("job.yaml").write_text(json.dumps(job))
    subprocess.run([sys.executable, "-m", "parzen", "run", "job.yaml"], check=True)
    expected = json.loads(Path("scores.json").read_text())
    assert [value for _, value in parzen.load("script").best.curve] == pytest.approx(expected, rel=1e-5)
