import warnings

import numpy as np
import pytest
from sklearn.datasets import load_digits
from sklearn.model_selection import ShuffleSplit, cross_val_score
from sklearn.tree import DecisionTreeClassifier

import parzen
from parzen import Float
from parzen.sklearn import ParzenSearchCV

SPACE = {"x": Float(0, 1)}


def test_each_repeat_has_its_own_seed_and_all_trials_split_alike():
    runs = []

    def objective(p):
        trial = parzen.current_trial()
        runs.append((trial.repeat, trial.seed, tuple(parzen.split(40)[1])))
        return trial.repeat

    result = parzen.tune(objective, SPACE, max_trials=2, validation={"repeats": 3, "train_ratio": 0.5}, in_process=True)
    assert [(trial.value, round(trial.spread["loss"], 3)) for trial in result.trials] == [(1, 0.816)] * 2
    assert len({seed for _, seed, _ in runs}) == 6
    assert len({rows for _, _, rows in runs}) == len({(repeat, rows) for repeat, _, rows in runs}) == 3


@pytest.mark.parametrize("validation", [{"folds": 4}, {"repeats": 4}])
def test_only_contenders_get_every_run(validation):
    calls = []

    def objective(p):
        trial = parzen.current_trial()
        calls.append(trial.number)
        return p["x"] + (trial.fold or 0) + np.random.default_rng(trial.seed).normal(0, 0.01)

    result = parzen.tune(
        objective, SPACE, max_trials=12, validation=validation, pruning=True, algorithm="sobol", seed=0, in_process=True
    )
    assert result.best.params["x"] == min(trial.params["x"] for trial in result.trials)
    assert (calls.count(result.best.number), len(calls) < 30) == (4, True)
    assert all(trial.value > result.best.value for trial in result.trials if trial.state == "Pruned")


@pytest.mark.parametrize("n_jobs", [1, 2])
def test_a_search_races_its_folds_and_keeps_the_scores_that_it_has(n_jobs):
    x, y = (part[:400] for part in load_digits(return_X_y=True))
    tree = DecisionTreeClassifier(random_state=0)
    depths = {"max_depth": [12, 8, 6, 1, 2, 3]}
    scoring = ["f1_macro", "accuracy"]
    search = ParzenSearchCV(
        tree, depths, n_iter=6, scoring=scoring, refit="accuracy", n_jobs=n_jobs, algorithm="grid", pruning=True
    )
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        results = search.set_params(return_train_score=True).fit(x, y).cv_results_

    assert results["pruned"][3:].all()
    # With two workers, the second candidate may finish first, and the first may then lose to it.
    assert n_jobs == 2 or not results["pruned"][0]
    assert list(np.isnan(results["mean_test_accuracy"])) == list(results["pruned"])
    assert search.best_score_ == cross_val_score(tree.set_params(**search.best_params_), x, y).mean()
    assert (
        results["split0_test_f1_macro"][3] == cross_val_score(tree.set_params(max_depth=1), x, y, scoring="f1_macro")[0]
    )
    assert np.isnan(results["split4_train_accuracy"][3])


def small_search(**settings):
    x, y = (part[:400] for part in load_digits(return_X_y=True))
    settings = {"n_iter": 4, "algorithm": "grid", "pruning": True, **settings}
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        return ParzenSearchCV(DecisionTreeClassifier(random_state=0), {"max_depth": [6, 5, 1, 12]}, **settings).fit(
            x, y
        )


def test_a_refit_function_cannot_pick_a_pruned_row():
    search = small_search(refit=lambda results: np.argmax(results["mean_test_score"]))
    assert search.cv_results_["pruned"][2]
    assert search.best_index_ == np.nanargmax(search.cv_results_["mean_test_score"]) == 3


def test_one_split_is_not_raced_and_pruning_must_be_a_bool():
    assert not small_search(cv=ShuffleSplit(1, random_state=0)).cv_results_["pruned"].any()
    with pytest.raises(ValueError, match="'pruning' parameter"):
        small_search(pruning="no")


def test_a_trial_took_only_the_time_in_which_a_fold_ran():
    def span(start, end):
        return {"startTime": f"2026-01-01T00:00:{start:02}Z", "endTime": f"2026-01-01T00:00:{end:02}Z"}

    folds = [span(0, 4), span(50, 53), span(1, 5), {"endTime": span(0, 53)["endTime"]}]
    record = {"number": 0, "state": "Pruned", **span(0, 53), "folds": folds}
    assert parzen.Trial(record, None, "loss", None, None, {}).seconds == 8
