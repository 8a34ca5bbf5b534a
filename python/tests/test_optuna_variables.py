"""Variables that an objective shares with its callbacks, or with its other trials."""

import copy
import random
import warnings

import numpy as np
import pytest
from sklearn.linear_model import Lasso, Ridge
from test_optuna import BOTH

import parzen.optuna


@BOTH
def test_the_objective_sees_what_a_callback_changes(create):
    config = {"epochs": 1}

    def longer(study, trial):
        config["epochs"] += trial.number > 0

    study = create()
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        study.optimize(lambda trial: config["epochs"], n_trials=5, callbacks=[longer])
    assert [trial.value for trial in study.trials] == [1, 1, 2, 3, 4]
    said = [each for each in caught if "A callback changes config, which the objective uses" in str(each.message)]
    assert len(said) == hasattr(study, "job_name")


def test_a_callback_that_changes_only_its_own_variables_leaves_the_trials_in_workers():
    seen, data = [], np.arange(10)
    study = parzen.optuna.create_study()
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        study.optimize(lambda trial: data.sum(), n_trials=3, callbacks=[lambda *_: seen.append(data.sum())])
    assert seen == [45] * 3


@BOTH
@pytest.mark.filterwarnings("ignore:The objective changes model, so its trials run on threads")
def test_a_callback_gets_the_model_that_the_objective_has_fitted(create):
    model, kept = Ridge(), []

    def objective(trial):
        return model.set_params(alpha=trial.suggest_float("alpha", 2, 3)).fit([[0], [1]], [0, 1]).coef_[0]

    study = create()
    study.optimize(objective, n_trials=3, callbacks=[lambda *_: kept.append(copy.deepcopy(model))])
    assert [each.coef_[0] for each in kept] == [trial.value for trial in study.trials]


@pytest.mark.parametrize("make", [np.random.default_rng, np.random.RandomState, random.Random])
def test_drawing_from_a_shared_generator_gets_a_warning(make):
    rng = make()
    with pytest.warns(UserWarning, match="draws from rng.*same numbers.*current_trial"):
        parzen.optuna.create_study().optimize(lambda trial: rng.random(), n_trials=2)


def test_a_change_in_a_worker_gets_the_remedy_that_fits_a_study():
    def objective(trial, scores):
        scores.append(1)
        return 1

    scores = []
    with pytest.warns(UserWarning, match="changes scores.*trial.set_user_attr"):
        parzen.optuna.create_study().optimize(lambda trial: objective(trial, scores), n_trials=1)


@BOTH
@pytest.mark.filterwarnings("ignore:Choices for a categorical", "ignore:The objective changes models")
def test_options_that_the_objective_changes_stay_the_same_choice(create):
    models = [Ridge(), Lasso()]

    def objective(trial):
        model = trial.suggest_categorical("model", models)
        assert any(model is each for each in models)
        model.set_params(alpha=trial.suggest_float("alpha", 0.1, 1))
        trial.set_user_attr("got", type(model).__name__)
        return model.fit([[0], [1]], [0, 1]).coef_[0]

    study = create()
    for _ in range(2):
        study.optimize(objective, n_trials=4)
    assert [type(trial.params["model"]).__name__ for trial in study.trials] == [
        trial.user_attrs["got"] for trial in study.trials
    ]
