"""Splits scikit-learn's `evaluate_candidates` in two, so that a job can choose and run the candidates in between.

That function prepares one fit for each candidate and split, hands them all to joblib, and turns what comes back into
warnings, errors and `cv_results_`. It needs every candidate beforehand. So a copy of it is called twice, each time with
something else in joblib's place: first to learn the fits that it would run, and then to give it their results.
"""

import builtins
import contextlib
import itertools
import types
import warnings
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import sklearn
from sklearn.base import BaseEstimator, clone

Scores = dict[str, Any]
"""What scikit-learn's `_fit_and_score` returns for one fit: `test_scores`, `fit_time`, `fit_error` and so on."""


@dataclass(frozen=True)
class Scored:
    candidate: dict[str, Any]
    scores: list[Scores]
    """The scores of each fold."""
    is_pruned: bool


class _FailingEstimator(BaseEstimator):  # type: ignore[misc]
    def __init__(self, reason: str) -> None:
        self.reason = reason

    def set_params(self, **params: Any) -> "_FailingEstimator":
        return self

    def fit(self, *data: Any, **params: Any) -> None:
        raise RuntimeError(self.reason)


@dataclass(frozen=True)
class Fold:
    """scikit-learn's call of `_fit_and_score` for one split, which lacks only a candidate."""

    function: Callable[..., Scores]
    estimator: Any
    data: tuple[Any, ...]
    keywords: dict[str, Any]

    def run(self, candidate: dict[str, Any], number: int, **keywords: Any) -> Scores:
        progress = (number, self.keywords["candidate_progress"][1])
        keywords = {**self.keywords, "parameters": candidate, "candidate_progress": progress, **keywords}
        return self.function(clone(self.estimator), *self.data, **keywords)

    def failing(self, reason: str) -> "Fold":
        """The same fold, whose fit raises a RuntimeError with this text."""
        return replace(self, estimator=_FailingEstimator(reason))


@dataclass(frozen=True)
class _UsedSplits:
    """A splitter that repeats the splits that were used, since the user's may shuffle anew or be a spent generator."""

    folds: list[Fold]

    def split(self, *data: Any, **params: Any) -> Iterator[tuple[Any, Any]]:
        return ((fold.keywords["train"], fold.keywords["test"]) for fold in self.folds)


class _Prepared(Exception):
    """Leaves `evaluate_candidates` once it has prepared its fits."""


def _with_parallel(evaluate: Any, parallel: Callable[[Iterable[Any]], list[Scores]], prints: bool) -> Any:
    """A copy of `evaluate_candidates` that shares all of its variables but `parallel`."""
    cells = dict(zip(evaluate.__code__.co_freevars, evaluate.__closure__, strict=True))
    if "parallel" not in cells:
        raise RuntimeError(
            f"ParzenSearchCV does not know the search of scikit-learn {sklearn.__version__}: "
            "upgrade parzen, or install an earlier scikit-learn"
        )
    cells["parallel"] = types.CellType(parallel)
    names = {**evaluate.__globals__, "print": builtins.print if prints else lambda *_, **__: None}
    copy = types.FunctionType(evaluate.__code__, names, None, evaluate.__defaults__, tuple(cells.values()))
    copy.__kwdefaults__ = evaluate.__kwdefaults__
    return copy


def prepare_folds(evaluate: Any, candidate_count: int) -> list[Fold]:
    """Has `evaluate_candidates` prepare its fits, and returns one `Fold` for each split.

    With `verbose`, scikit-learn prints here how many fits there will be.
    """
    folds: list[Fold] = []

    def keep_first_candidate(calls: Iterable[Any]) -> list[Scores]:
        for delayed, arguments, keywords in itertools.takewhile(
            lambda call: not call[2]["candidate_progress"][0], calls
        ):
            # Here `caller` is the search, which only its callbacks need, and which may not be picklable.
            needed = {name: value for name, value in keywords.items() if name != "caller"}
            estimator = folds[0].estimator if folds else arguments[0]
            folds.append(Fold(delayed.function, estimator, arguments[1:], needed))
        if folds:
            raise _Prepared
        return []  # scikit-learn then raises its error that no fits were performed.

    with contextlib.suppress(_Prepared):
        _with_parallel(evaluate, keep_first_candidate, prints=True)([{}] * candidate_count)
    return folds


def record_scores(evaluate: Any, folds: list[Fold], rows: list[Scored], is_raced: bool) -> None:
    """Gives the rows to scikit-learn, which makes `cv_results_` of them, and warns or raises if fits have failed."""
    scores = [each for row in rows for each in row.scores]
    record = _with_parallel(evaluate, lambda _: scores, prints=False)
    columns = {"pruned": [row.is_pruned for row in rows]} if is_raced else None
    with warnings.catch_warnings() if is_raced else contextlib.nullcontext():
        if is_raced:  # The folds that did not run have NaN. A fit that failed still gets its FitFailedWarning.
            warnings.filterwarnings("ignore", "One or more of the (test|train) scores are non-finite")
        record([row.candidate for row in rows], cv=_UsedSplits(folds), more_results=columns)
