import numpy as np
import pytest
from scipy.stats import loguniform
from sklearn.datasets import make_classification
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.model_selection import GridSearchCV, GroupKFold, cross_val_score
from sklearn.naive_bayes import GaussianNB
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.tree import DecisionTreeClassifier
from sklearn.utils.estimator_checks import parametrize_with_checks

from parzen.sklearn import ParzenSearchCV

X, Y = make_classification(90, random_state=0)
PIPELINE = Pipeline([("scale", StandardScaler()), ("model", GaussianNB())])
GRID = [
    {"model__var_smoothing": (0.001, 1.0), "scale": [StandardScaler(), "passthrough"]},
    {"model": [DecisionTreeClassifier(random_state=0)], "model__min_samples_split": [2, 0.5]},
]


@parametrize_with_checks(
    [
        ParzenSearchCV(Ridge(), {"alpha": [0.1, 1.0]}, cv=2, random_state=0, error_score="raise"),
        ParzenSearchCV(LogisticRegression(), {"tol": [1e-4, 1e-3]}, cv=2, random_state=0, error_score="raise"),
    ]
)
def test_estimator_checks(estimator, check):
    check(estimator)


def by_params(search):
    results = search.cv_results_
    keys = sorted(key for key in results if "_test_" in key or "_train_" in key)
    return {
        repr(sorted(params.items())): [results[key][i] for key in keys] for i, params in enumerate(results["params"])
    }


@pytest.mark.parametrize("n_jobs", [None, 2])
def test_gives_what_a_grid_search_does_with_groups_weights_and_several_metrics(n_jobs, folder):
    arguments = {
        "cv": GroupKFold(3),
        "scoring": ["accuracy", "neg_log_loss"],
        "refit": "neg_log_loss",
        "return_train_score": True,
    }
    given = {"groups": np.arange(90) % 9, "model__sample_weight": 1 + np.arange(90) % 4}
    ours = ParzenSearchCV(PIPELINE, GRID, n_iter=6, n_jobs=n_jobs, **arguments).fit(X, Y, **given)
    theirs = GridSearchCV(PIPELINE, GRID, **arguments).fit(X, Y, **given)
    assert ours.cv_results_.keys() == theirs.cv_results_.keys()
    assert by_params(ours) == {key: pytest.approx(row) for key, row in by_params(theirs).items()}
    assert (ours.best_score_, ours.n_splits_, ours.score(X, Y)) == pytest.approx(
        (theirs.best_score_, 3, theirs.score(X, Y))
    )
    assert ours.cv_results_["param_model__var_smoothing"].count() == 4
    assert not list(folder.iterdir())


def test_works_inside_cross_val_score_and_repeats_with_a_random_state():
    search = ParzenSearchCV(GaussianNB(), {"var_smoothing": loguniform(1e-4, 10)}, n_iter=6, cv=2, random_state=0)
    scores = cross_val_score(search, X, Y, cv=2)
    assert scores.min() > 0.6
    assert cross_val_score(search, X, Y, cv=2, n_jobs=2).tolist() == scores.tolist()
