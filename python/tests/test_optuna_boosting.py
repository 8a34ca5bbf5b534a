"""Pruning through Optuna's own callbacks for LightGBM and XGBoost."""

import os

import lightgbm
import optuna
import pytest
import xgboost
from optuna_integration import XGBoostPruningCallback
from sklearn.datasets import make_classification

import parzen.optuna

X, Y = make_classification(400, class_sep=2, random_state=0)
ROUNDS = 20


def with_lightgbm(trial):
    params = {"objective": "binary", "verbosity": -1, "num_threads": 1, "eta": trial.suggest_float("eta", 1e-4, 1)}
    train, valid = lightgbm.Dataset(X[:300], Y[:300]), lightgbm.Dataset(X[300:], Y[300:])
    trial.set_user_attr("pid", os.getpid())
    callback = optuna.integration.LightGBMPruningCallback(trial, "binary_logloss")
    return lightgbm.train(params, train, ROUNDS, [valid], callbacks=[callback]).best_score["valid_0"]["binary_logloss"]


def with_xgboost(trial):
    params = {"objective": "binary:logistic", "nthread": 1, "eta": trial.suggest_float("eta", 1e-4, 1)}
    train, valid, scores = xgboost.DMatrix(X[:300], Y[:300]), xgboost.DMatrix(X[300:], Y[300:]), {}
    callback = XGBoostPruningCallback(trial, "valid-logloss")
    xgboost.train(params, train, ROUNDS, evals=[(valid, "valid")], evals_result=scores, callbacks=[callback])
    return scores["valid"]["logloss"][-1]


@pytest.mark.parametrize("objective", [with_lightgbm, with_xgboost])
def test_a_model_that_barely_learns_is_pruned(objective):
    study = parzen.optuna.create_study()
    for eta in (0.2, 0.21, 0.22, 0.23, 0.24, 1e-4):
        study.enqueue_trial({"eta": eta})
    study.optimize(objective, n_trials=6)
    *good, poor = study.trials
    assert [(trial.state.name, len(trial.intermediate_values)) for trial in good] == [("COMPLETE", ROUNDS)] * 5
    assert (poor.state.name, poor.params) == ("PRUNED", {"eta": 1e-4})
    assert poor.user_attrs.get("pid") != os.getpid()
    assert len(poor.intermediate_values) < ROUNDS
