"""Runs `RandomizedSearchCV` beside `ParzenSearchCV`, and compares what a user would see of each."""

import os
import re
import signal
import threading
import time
import warnings

import joblib
import numpy as np
import pytest
import sklearn
from scipy import stats
from sklearn.base import BaseEstimator, clone
from sklearn.exceptions import ConvergenceWarning, FitFailedWarning
from sklearn.linear_model import Ridge
from sklearn.model_selection import GroupKFold, KFold, RandomizedSearchCV

import parzen
from parzen.sklearn import ParzenSearchCV

X = np.arange(24.0).reshape(12, 2)
Y = X[:, 0] ** 2
ON_THREADS_AND_IN_WORKERS = pytest.mark.parametrize("n_jobs", [None, 2])


def model(on_fit=None, **params):
    """An estimator whose score is `a`. Its class is local, so that it reaches a worker by value."""

    class Model(BaseEstimator):
        def __init__(self, a=0, b=None):
            self.a = a
            self.b = b

        def fit(self, x, y=None):
            if on_fit:
                on_fit(self, x)
            return self

        def score(self, x, y=None):
            return self.a

    return Model(**params)


def table(search):
    """`cv_results_` without its times, in an order that does not depend on the sampler."""
    results = search.cv_results_
    columns = [key for key in results if not key.endswith("_time")]
    rows = sorted(repr([results[key][index] for key in columns]) for index in range(len(results["params"])))
    return list(results), [getattr(results[key], "dtype", None) for key in results], rows


def seen(kind, estimator, space, given=None, **arguments):
    """The results or the error of a search, and its warnings."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", append=True)
        try:
            search = kind(estimator, space, **{"cv": 3, **arguments}).fit(X, Y, **given or {})
            outcome = table(search), getattr(search, "best_params_", None)
        except Exception as error:
            outcome = type(error), str(error)
    # The list of scores that a warning quotes is in the order of the candidates.
    texts = [(each.category.__name__, re.sub(r"non-finite: .*", "", str(each.message))) for each in caught]
    return outcome, sorted(texts)


def assert_alike(estimator, space, n_jobs=None, **arguments):
    """Theirs runs with one job, since the warnings of its workers reach only their own stderr."""
    ours = seen(ParzenSearchCV, estimator, space, n_jobs=n_jobs, **arguments)
    assert ours == seen(RandomizedSearchCV, estimator, space, **arguments)
    return ours[0], [category for category, _ in ours[1]]


def failing_model():
    def on_fit(self, x):
        if self.a == 3 or (self.a == 2 and 0 not in x):
            raise KeyError("no luck")

    return model(on_fit)


@ON_THREADS_AND_IN_WORKERS
@pytest.mark.parametrize("error_score", [np.nan, -5])
def test_fits_that_fail_on_one_fold_or_all_and_scores_that_are_not_finite(n_jobs, error_score):
    space = {"a": [1, 2, 3, np.nan, -np.inf]}
    _, warned = assert_alike(failing_model(), space, n_jobs, n_iter=5, error_score=error_score, return_train_score=True)
    assert (warned.count(FitFailedWarning.__name__), warned.count("UserWarning")) == (1, 2)


@ON_THREADS_AND_IN_WORKERS
def test_a_callable_with_several_metrics_that_fails_for_some_candidates(n_jobs):
    def scoring(estimator, x, y):
        return {"up": estimator.a, "down": -estimator.a}

    (_, best), _ = assert_alike(failing_model(), {"a": [0, 1, 3]}, n_jobs, n_iter=3, scoring=scoring, refit="down")
    assert best == {"a": 0}


def test_an_infinite_score_wins_and_a_search_of_nothing_but_nan_ends():
    assert assert_alike(model(), {"a": [1, np.inf]}, n_iter=2)[0][1] == {"a": np.inf}
    assert_alike(model(a=np.nan), {"b": list(range(12))}, n_iter=12, refit=False, scoring={"s": lambda *_: np.nan})


@pytest.mark.parametrize(
    ("space", "arguments", "n_jobs"),
    [
        ({"a": [3]}, {}, None),
        ({"a": [3]}, {"error_score": "raise"}, None),
        ({"a": [3]}, {"error_score": "raise"}, 2),
        ({"misspelled": [1]}, {}, 2),
        ({"a": ["text"]}, {}, None),
        ({"a": []}, {}, None),
        ([], {}, None),
        ({"a": [1]}, {"cv": []}, None),
        ({"a": [1]}, {"refit": lambda _: 7}, None),
        ({"a": [1]}, {"scoring": ["r2", "max_depth"]}, None),
    ],
)
def test_raises_the_same_error(space, arguments, n_jobs):
    (kind, _), _ = assert_alike(failing_model(), space, n_jobs, n_iter=1, **arguments)
    assert issubclass(kind, Exception)


def test_an_error_from_a_worker_has_its_traceback_even_if_it_cannot_be_built_again():
    class OddError(Exception):
        def __init__(self, first, second):
            super().__init__(f"{first} and {second}")

    def on_fit(self, x):
        raise OddError(1, 2)

    with pytest.raises(RuntimeError, match="OddError: 1 and 2") as caught:
        ParzenSearchCV(model(on_fit), {"a": [1]}, n_iter=1, n_jobs=2, error_score="raise").fit(X, Y)
    assert "in on_fit" in str(caught.value.__cause__)


def test_the_fits_of_a_candidate_whose_worker_dies_count_as_failed():
    dying = model(lambda self, _: self.a == 2 and os._exit(3))
    with (
        pytest.warns(UserWarning, match="non-finite"),
        pytest.warns(FitFailedWarning, match="(?s)3 fits failed.*code 3"),
    ):
        search = ParzenSearchCV(dying, {"a": [1, 2]}, n_iter=2, cv=3, n_jobs=2).fit(X, Y)
    assert search.best_params_ == {"a": 1}


@ON_THREADS_AND_IN_WORKERS
def test_warnings_inside_fits_and_scorers_follow_the_callers_filters(n_jobs):
    def on_fit(self, x):
        warnings.warn(["shown", "hidden", "fatal", "shown"][self.a], ConvergenceWarning, stacklevel=1)

    def scoring(estimator, x, y):
        return 1 / (3 - estimator.a)

    warnings.filterwarnings("ignore", "hid", UserWarning)
    warnings.filterwarnings("error", "fatal", ConvergenceWarning)
    _, warned = assert_alike(model(on_fit), {"a": [0, 1, 2, 3]}, n_jobs, n_iter=4, scoring=scoring)
    assert (warned.count("ConvergenceWarning"), warned.count("FitFailedWarning")) == (6, 1)


def test_the_callers_filters_reach_a_search_inside_a_search():
    def on_fit(self, x):
        warnings.warn("fatal", ConvergenceWarning, stacklevel=1)

    warnings.filterwarnings("error", category=ConvergenceWarning)
    arguments = {"n_iter": 1, "cv": 2, "n_jobs": 2, "refit": False, "error_score": "raise"}
    inner = ParzenSearchCV(model(on_fit), {"a": [1]}, **arguments)
    with pytest.raises(ConvergenceWarning, match="fatal"):
        ParzenSearchCV(inner, {"verbose": [0]}, **arguments).fit(X, Y)


def test_an_estimator_that_cannot_be_pickled_runs_on_threads(capsys):
    lock = threading.Lock()
    assert_alike(model(lambda *_: lock.locked()), {"a": [1, 2, 3]}, 2, n_iter=3)
    assert "threads" in capsys.readouterr().err


@pytest.mark.parametrize(("verbose", "n_jobs"), [(0, None), (1, None), (3, None), (3, 2), (10, 2)])
def test_prints_the_same_lines(verbose, n_jobs, capsys):
    def printed(kind, n_jobs):
        talking = model(lambda self, _: print("fitting", self.a))
        kind(talking, {"a": [1, 2]}, n_iter=2, cv=2, verbose=verbose, n_jobs=n_jobs).fit(X, Y)
        out, err = capsys.readouterr()
        places = sorted(re.findall(r"; \d/2", out))
        return sorted(re.sub(r"; \d/2|time=.*", "", out).splitlines()), places, err

    ours = printed(ParzenSearchCV, n_jobs)
    assert ours == printed(RandomizedSearchCV, None)
    assert ("Fitting 2 folds for each of 2 candidates, totalling 4 fits" in ours[0]) == (verbose > 0)


@ON_THREADS_AND_IN_WORKERS
def test_routes_groups_to_a_scorer_and_weights_under_an_alias(n_jobs):
    def metric(truth, predicted, groups=None):
        return groups.sum() - np.abs(truth - predicted).mean()

    with sklearn.config_context(enable_metadata_routing=True):
        ridge = Ridge().set_fit_request(sample_weight="fit_weight")
        scoring = sklearn.metrics.make_scorer(metric).set_score_request(groups=True)
        given = {"groups": np.arange(12) % 4, "fit_weight": 1 + np.arange(12)}
        arguments = {"n_iter": 2, "cv": GroupKFold(2), "scoring": scoring, "given": given}
        (_, best), warned = assert_alike(ridge, {"alpha": [1, 99]}, n_jobs, **arguments)
    assert (list(best), warned) == (["alpha"], [])


def test_a_shuffling_splitter_is_asked_once_and_a_generator_of_splits_goes_to_workers(capsys):
    def scores(kind, cv, n_jobs=None):
        return table(kind(Ridge(), {"alpha": [1, 99]}, n_iter=2, cv=cv, n_jobs=n_jobs).fit(X, Y))

    def shuffling():
        return KFold(3, shuffle=True, random_state=np.random.RandomState(0))

    assert scores(ParzenSearchCV, shuffling()) == scores(RandomizedSearchCV, shuffling())
    assert scores(ParzenSearchCV, shuffling().split(X), 2) == scores(RandomizedSearchCV, shuffling())
    assert capsys.readouterr().err == ""


def test_says_so_when_there_are_fewer_candidates_than_n_iter():
    assert assert_alike(model(), [{"a": [1, 2]}, {}], n_iter=9)[1] == ["UserWarning"]
    with pytest.warns(UserWarning, match="The total space of parameters 3 is smaller than n_iter=9"):
        search = ParzenSearchCV(model(), {"a": stats.randint(0, 3)}, n_iter=9).fit(X, Y)
    assert sorted(search.cv_results_["param_a"]) == [0, 1, 2]


@ON_THREADS_AND_IN_WORKERS
def test_a_whole_grid_is_listed_in_its_order_so_that_a_tie_has_the_same_winner(n_jobs):
    space = [{"b": [[2], "x", None], "a": np.array([5, 1])}, {"a": range(5, 3, -1), "b": ["y"]}, {}]
    ours = ParzenSearchCV(model(), space, n_iter=9, cv=2, n_jobs=n_jobs).fit(X, Y)
    theirs = RandomizedSearchCV(model(), space, n_iter=9, cv=2).fit(X, Y)
    assert (ours.cv_results_["params"], ours.best_params_) == (theirs.cv_results_["params"], {"a": 5, "b": [2]})


class Unseeded:
    def rvs(self, random_state=None):
        return np.random.default_rng().random()


@ON_THREADS_AND_IN_WORKERS
def test_each_candidate_is_shown_with_the_value_that_it_was_scored_with(n_jobs):
    kinds = [np.arange(1, 20001), np.logspace(-5, 5, 10000), stats.uniform(0.8, 0), Unseeded(), stats.beta(2, 5)]
    kinds += [stats.truncate(stats.Normal(mu=50, sigma=1), 45, 55)]
    space = [{"a": each, "b": [index]} for index, each in enumerate(kinds)]
    space += [{"a": [1], "b": [f"name {index}" for index in range(5000)]}]
    search = ParzenSearchCV(model(), space, n_iter=30, cv=2, n_jobs=n_jobs, algorithm="random", random_state=0)
    results = clone(search).fit(X, Y).cv_results_
    assert results["mean_test_score"].tolist() == [params["a"] for params in results["params"]]
    assert {str(params["b"])[0] for params in results["params"]} == set("012345n")
    assert all(45 < params["a"] < 55 for params in results["params"] if params["b"] == 5)


@ON_THREADS_AND_IN_WORKERS
def test_the_results_hold_the_very_objects_of_the_space(n_jobs):
    option = Ridge()
    assert ParzenSearchCV(model(), {"b": [option]}, n_iter=1, n_jobs=n_jobs).fit(X, Y).best_params_["b"] is option


def test_reads_the_ranges_of_bayessearchcv():
    space = {"a": (1e-6, 1e6, "log-uniform"), "b": (1, 1000, "uniform")}
    results = ParzenSearchCV(model(), space, n_iter=8, cv=2, random_state=0).fit(X, Y).cv_results_
    assert (results["param_a"].dtype, results["param_b"].dtype) == (float, int)
    assert len(set(results["param_a"])) > 3
    assert results["param_a"].min() < 1


@pytest.mark.parametrize("space", [{"a": 1}, {"a": "text"}, [["a"]]])
def test_refuses_what_is_neither_a_list_nor_a_distribution(space):
    for kind in (ParzenSearchCV, RandomizedSearchCV):
        with pytest.raises(TypeError, match=r"Parameter (grid for parameter 'a'|distribution is not a dict)"):
            kind(model(), space).fit(X, Y)


def test_with_one_job_every_fit_has_the_calling_thread_and_its_settings():
    def settings(kind):
        found = []

        def on_fit(self, x):
            found.append((threading.current_thread(), np.geterr(), type(joblib.parallel.get_active_backend()[0])))

        with np.errstate(divide="raise"):
            search = kind(model(on_fit), {"a": [1]}, n_iter=1, cv=2).fit(X, Y)
        return found, sorted(vars(search).keys() - {"algorithm", "pruning", "on", "state_dir"})

    assert settings(ParzenSearchCV) == settings(RandomizedSearchCV)


@ON_THREADS_AND_IN_WORKERS
def test_an_interrupt_ends_a_long_fit_and_the_search(n_jobs):
    caller = os.getpid()

    def on_fit(self, x):
        os.kill(caller, signal.SIGINT)
        time.sleep(600)

    search = ParzenSearchCV(model(on_fit), {"a": parzen.Float(0, 1)}, n_iter=1, n_jobs=n_jobs)
    with pytest.raises(KeyboardInterrupt):
        search.fit(X, Y)
    assert not hasattr(search, "cv_results_")
    assert "parzen-search" not in [thread.name for thread in threading.enumerate()]
