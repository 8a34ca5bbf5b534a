"""`ParzenSearchCV`, which takes the place of scikit-learn's `RandomizedSearchCV`."""

import contextlib
import os
import tempfile
import time
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import joblib
import numpy as np
import sklearn
from scipy.stats import rankdata
from sklearn.base import clone, is_classifier
from sklearn.exceptions import FitFailedWarning
from sklearn.metrics import check_scoring
from sklearn.model_selection import GridSearchCV, RandomizedSearchCV, check_cv
from sklearn.utils import check_random_state, indexable
from sklearn.utils.metadata_routing import process_routing

from parzen._cluster.settings import Cluster, checked
from parzen._results.result import FINISHED, Result
from parzen._results.trial import Trial
from parzen._run.job import RunOptions
from parzen._run.manifest import new_name
from parzen._space.alternatives import Alternatives
from parzen._tune import run_job

__all__ = ["ParzenSearchCV"]


@dataclass
class _CrossValidation:
    """Scores a candidate as a grid search of one point, so that scoring and fit parameters mean what they do there."""

    search: Any
    arguments: tuple[Any, Any]
    params: dict[str, Any]
    metric: str
    config: dict[str, Any]

    def __call__(self, candidate: dict[str, Any]) -> dict[str, Any]:
        with sklearn.config_context(**self.config):
            search = clone(self.search).set_params(param_grid={key: [value] for key, value in candidate.items()})
            columns = search.fit(*self.arguments, **self.params).cv_results_
        row = {key: column[0] for key, column in columns.items() if not key.startswith(("param", "rank_"))}
        means = [key for key in row if key.startswith("mean_test_")]
        return {"score": row[f"mean_test_{self.metric}" if f"mean_test_{self.metric}" in row else means[0]], "row": row}


def _is_fit_failure(trial: Trial) -> bool:
    """Whether every fit of a candidate failed. Any other exception is the caller's mistake, as in scikit-learn."""
    return trial.traceback is None or "fits failed" in (trial.error or "")


def _masked(values: list[Any]) -> Any:
    """`...` stands for a parameter that a candidate lacks."""
    given = [value for value in values if value is not ...]
    is_numeric = all(isinstance(value, (int, float, np.number)) for value in given)
    column: Any = np.ma.masked_all(len(values), dtype=np.array(given).dtype if is_numeric else object)
    for index, value in enumerate(values):
        if value is not ...:
            column[index] = value
    return column


def _cv_results(trials: list[Trial], error_score: float) -> dict[str, Any]:
    rows = [trial.result["row"] if isinstance(trial.result, Mapping) else {} for trial in trials]
    columns: dict[str, Any] = {}
    for key in next(row for row in rows if row):
        missing = (
            0.0 if key.endswith("_time") or (key.startswith("std_") and not np.isnan(error_score)) else error_score
        )
        columns[key] = np.array([row.get(key, missing) for row in rows], dtype=float)
        if key.startswith("std_test_"):
            means = np.nan_to_num(columns[key.replace("std_", "mean_", 1)], nan=-np.inf)
            columns[key.replace("std_", "rank_", 1)] = rankdata(-means, method="min").astype(np.int32)
    candidates = [trial.params for trial in trials]
    names = dict.fromkeys(name for candidate in candidates for name in candidate)
    params = {f"param_{name}": _masked([candidate.get(name, ...) for candidate in candidates]) for name in names}
    times = {key: columns.pop(key) for key in list(columns) if key.endswith("_time")}
    return {**times, **params, "params": candidates, **columns}


class ParzenSearchCV(RandomizedSearchCV):  # type: ignore[misc]
    """`RandomizedSearchCV`, with each candidate chosen from the scores of those before it.

    >>> search = ParzenSearchCV(pipeline, distributions, n_iter=40, cv=5, n_jobs=4).fit(x, y)

    It has the same arguments and attributes. `param_distributions` may also hold `parzen.Float` and `parzen.Int`.
    `n_jobs` candidates are scored at once, each with all its folds in one worker process. With one job, everything
    runs in this process. With several metrics, the search follows the one that `refit` names, or else the first.

    Args:
        algorithm: As for `parzen.tune`.
        on: A `parzen.Cluster` to score the candidates on, `n_jobs` at once. The final refit runs here.
        state_dir: Where to keep each fit's job, for the command line and the dashboard. By default, it is not kept.
    """

    def __init__(
        self,
        estimator: Any,
        param_distributions: Any,
        *,
        n_iter: int = 10,
        scoring: Any = None,
        n_jobs: int | None = None,
        refit: bool | str | Callable[[dict[str, Any]], int] = True,
        cv: Any = None,
        verbose: int = 0,
        pre_dispatch: int | str = "2*n_jobs",
        random_state: Any = None,
        error_score: float | str = np.nan,
        return_train_score: bool = False,
        algorithm: str = "auto",
        on: Cluster | None = None,
        state_dir: str | os.PathLike[str] | None = None,
    ) -> None:
        super().__init__(
            estimator,
            param_distributions,
            n_iter=n_iter,
            scoring=scoring,
            n_jobs=n_jobs,
            refit=refit,
            cv=cv,
            verbose=verbose,
            pre_dispatch=pre_dispatch,
            random_state=random_state,
            error_score=error_score,
            return_train_score=return_train_score,
        )
        self.algorithm = algorithm
        self.on = on
        self.state_dir = state_dir

    def fit(self, X: Any, y: Any = None, **params: Any) -> "ParzenSearchCV":
        """Runs the search. `params` go to the estimator, the scorer and the splitter as in `RandomizedSearchCV`."""
        self._validate_params()
        X, y = indexable(X, y)
        split_params, fit_params = self._route(params)
        splits = list(check_cv(self.cv, y, classifier=is_classifier(self.estimator)).split(X, y, **split_params))
        if isinstance(self.scoring, (list, tuple, set, dict)):
            self._check_refit(self.scoring)
        keep = {"scoring": self.scoring, "error_score": self.error_score, "return_train_score": self.return_train_score}
        search = GridSearchCV(self.estimator, {}, cv=splits, refit=False, **keep)
        inner_params = {key: value for key, value in params.items() if key != "groups" or key in fit_params}
        metric = self.refit if isinstance(self.refit, str) else "score"
        with (
            tempfile.TemporaryDirectory()
            if self.state_dir is None
            else contextlib.nullcontext(self.state_dir) as folder
        ):
            result = self._search(_CrossValidation(search, (X, y), inner_params, metric, sklearn.get_config()), folder)
            self.cv_results_ = _cv_results(
                self._checked(result), 0.0 if self.error_score == "raise" else self.error_score
            )
        self.n_splits_ = len(splits)
        self._set_scorer()
        self._choose_best()
        if self.refit:
            self._refit(X, y, fit_params)
        return self

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.multi_output = sklearn.utils.get_tags(self.estimator).target_tags.multi_output
        tags.array_api_support = False  # Arrays on a GPU have not been tried in workers.
        return tags

    def _route(self, params: dict[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
        if sklearn.get_config()["enable_metadata_routing"]:
            routed = process_routing(self, "fit", **params)
            return routed.splitter.split, routed.estimator.fit
        return {"groups": params.get("groups")}, {key: value for key, value in params.items() if key != "groups"}

    def _check_refit(self, metrics: Any) -> None:
        if self.refit is not False and not callable(self.refit) and self.refit not in metrics:
            raise ValueError(f"With several metrics, refit must be one of {sorted(metrics)}, a callable or False.")

    def _search(self, objective: _CrossValidation, folder: Any) -> Result:
        workers = joblib.effective_n_jobs(self.n_jobs)
        fields = {
            "algorithm": self.algorithm,
            "max_trials": self.n_iter,
            "max_failed_trials": self.n_iter,
            "parallelism": workers,
            "seed": check_random_state(self.random_state).randint(2**31 - 1),
            "objectives": [{"metric": "score", "direction": "maximize"}],
        }
        options = RunOptions(new_name(type(self.estimator)), folder, progress=self.verbose > 0, on_threads=workers == 1)
        options.on = checked(self.on)
        options.on_finished, options.may_stop = lambda trial: not _is_fit_failure(trial), True
        return run_job(objective, Alternatives(self.param_distributions), fields, options)

    def _checked(self, result: Result) -> list[Trial]:
        """The finished trials. Raises what scikit-learn would have."""
        if result.interrupted:
            raise KeyboardInterrupt
        trials = [trial for trial in result.trials if trial.state in FINISHED]
        failed = [trial for trial in trials if not isinstance(trial.result, Mapping)]
        for trial in failed:
            if not _is_fit_failure(trial) or self.error_score == "raise" or len(failed) == len(trials):
                cause = RuntimeError(f"with {trial.params!r}:\n{trial.traceback or trial.error}")
                raise (trial._exception() or ValueError(trial.error)) from cause
        if failed:
            message = f"{len(failed)} of {len(trials)} candidates failed, and score {self.error_score}. The first:\n"
            warnings.warn(message + str(failed[0]._exception() or failed[0].error), FitFailedWarning, stacklevel=3)
        return trials

    def _set_scorer(self) -> None:
        self.multimetric_ = "mean_test_score" not in self.cv_results_ or isinstance(
            self.scoring, (list, tuple, set, dict)
        )
        if self.multimetric_:
            self._check_refit(
                [key.removeprefix("mean_test_") for key in self.cv_results_ if key.startswith("mean_test_")]
            )
        if callable(self.scoring) or not self.multimetric_:
            self.scorer_ = check_scoring(self.estimator, self.scoring)
        else:
            named = self.scoring if isinstance(self.scoring, dict) else {name: name for name in self.scoring}
            self.scorer_ = {name: check_scoring(self.estimator, each) for name, each in named.items()}

    def _choose_best(self) -> None:
        if callable(self.refit):
            self.best_index_ = self.refit(self.cv_results_)
        elif self.refit or not self.multimetric_:
            metric = self.refit if self.multimetric_ else "score"
            self.best_index_ = self.cv_results_[f"rank_test_{metric}"].argmin()
            self.best_score_ = self.cv_results_[f"mean_test_{metric}"][self.best_index_]
        else:
            return
        self.best_params_ = self.cv_results_["params"][self.best_index_]

    def _refit(self, X: Any, y: Any, fit_params: dict[str, Any]) -> None:
        self.best_estimator_ = clone(self.estimator).set_params(**clone(self.best_params_, safe=False))
        began = time.time()
        self.best_estimator_.fit(*((X,) if y is None else (X, y)), **fit_params)
        self.refit_time_ = time.time() - began
        if hasattr(self.best_estimator_, "feature_names_in_"):
            self.feature_names_in_ = self.best_estimator_.feature_names_in_
