"""`ParzenSearchCV`, which takes the place of scikit-learn's `RandomizedSearchCV`."""

import contextlib
import os
import tempfile
import warnings
from collections.abc import Callable
from typing import Any, ClassVar

import joblib
import numpy as np
import sklearn
from sklearn.model_selection import RandomizedSearchCV
from sklearn.utils import check_random_state

from parzen._cluster.settings import Cluster, checked
from parzen._results.result import Result
from parzen._run.job import RunOptions
from parzen._run.names import new_name
from parzen._run.start import run_job
from parzen._sklearn.calling_thread import Objective, run_on_calling_thread
from parzen._sklearn.cross_validation import CrossValidation
from parzen._sklearn.evaluation import prepare_folds, record_scores
from parzen._sklearn.outcomes import Outcomes
from parzen._sklearn.relay import Relay
from parzen._space.alternatives import Alternatives
from parzen._space.distributions import mend_copies_of_normal

__all__ = ["ParzenSearchCV"]

mend_copies_of_normal()  # scikit-learn's `clone` copies `param_distributions`.


class ParzenSearchCV(RandomizedSearchCV):  # type: ignore[misc]
    """`RandomizedSearchCV`, with each candidate chosen from the scores of those before it.

    >>> search = ParzenSearchCV(pipeline, distributions, n_iter=40, cv=5, n_jobs=4).fit(x, y)

    It has the same arguments and attributes. `param_distributions` may also hold `parzen.Float` and `parzen.Int`.
    `n_jobs` candidates are scored at once, each with all its folds in one worker process. With one job, everything
    runs on the calling thread. With several metrics, the search follows the one that `refit` names, or else the first.

    Args:
        algorithm: As for `parzen.tune`.
        pruning: Whether to race the folds, and so to stop a candidate whose first folds show that it will lose.
        on: A `parzen.Cluster` to score the candidates on, `n_jobs` at once. The final refit runs here.
        state_dir: Where to keep each fit's job, for the command line and the dashboard. By default, it is not kept.
    """

    _parameter_constraints: ClassVar = {**RandomizedSearchCV._parameter_constraints, "pruning": ["boolean"]}

    pruning = False  # A search that an earlier release pickled lacks this attribute.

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
        pruning: bool = False,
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
        self.pruning = pruning
        self.on = on
        self.state_dir = state_dir

    def fit(self, X: Any, y: Any = None, **params: Any) -> "ParzenSearchCV":
        """Runs the search. `params` go to the estimator, the scorer and the splitter as in `RandomizedSearchCV`."""
        # scikit-learn opens a joblib pool of `n_jobs`, which this search never uses. An idle pool of threads costs
        # nothing, whereas one of processes may start them all. `_run_search` restores the user's own backend.
        with contextlib.ExitStack() as self._idle_pool:
            self._idle_pool.enter_context(joblib.parallel_config(backend="threading"))
            self._idle_pool.callback(delattr, self, "_idle_pool")
            super().fit(X, y, **params)
        return self

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.multi_output = sklearn.utils.get_tags(self.estimator).target_tags.multi_output
        tags.array_api_support = False  # Arrays on a GPU have not been tried in workers.
        return tags

    @staticmethod
    def _select_best_index(refit: Any, refit_metric: str, results: dict[str, Any]) -> int:
        """A `refit` function chooses among the rows that ran every fold, since `argmax` would pick a NaN."""
        select: Callable[..., int] = RandomizedSearchCV._select_best_index
        if "pruned" not in results or not callable(refit):
            return select(refit, refit_metric, results)
        rows = np.flatnonzero(~np.asarray(results["pruned"]))
        whole = {
            name: column[rows] if isinstance(column, np.ndarray) else [column[row] for row in rows]
            for name, column in results.items()
        }
        return int(rows[select(refit, refit_metric, whole)])

    def _run_search(self, evaluate_candidates: Any, *, callback_ctx: Any = None) -> None:
        """scikit-learn's `fit` calls this to try the candidates, and does everything before and after that itself."""
        self._idle_pool.close()
        space = Alternatives(self.param_distributions)
        count = int(min(self.n_iter, space.size))
        if count < self.n_iter:
            _warn_of_small_space(count, self.n_iter)
        context = None
        if callback_ctx is not None:
            fits = count * self.n_splits_
            context = callback_ctx.subcontext(task_name="search", max_subtasks=fits, sequential_subtasks=False)
            context.call_on_fit_task_begin(estimator=self)
        validation = CrossValidation(
            relay=Relay(),
            folds=prepare_folds(evaluate_candidates, count),
            metric=self.refit if isinstance(self.refit, str) else None,
            config=sklearn.get_config(),
            callback_context=context,
            search=self if getattr(self, "_skl_callbacks", None) else None,
            is_raced=bool(self.pruning),
        )
        outcomes = Outcomes(validation)
        with (
            tempfile.TemporaryDirectory() if self.state_dir is None else contextlib.nullcontext(self.state_dir) as path
        ):
            result = self._run_job(validation, space, count, outcomes, path)
            rows = outcomes.conclude(result)
        if len(rows) < count:
            _warn_of_early_end(result, len(rows), self.n_iter)
        if len(rows) == space.size:
            # scikit-learn lists a whole grid in its order, so a tie for the best score goes to the earliest values.
            rows.sort(key=lambda row: space.grid_position(row.candidate))
        record_scores(evaluate_candidates, validation.folds, rows, validation.is_raced)
        if context is not None:
            context.call_on_fit_task_end(estimator=self)

    def _run_job(
        self, validation: CrossValidation, space: Alternatives, count: int, outcomes: Outcomes, state_dir: Any
    ) -> Result:
        workers = joblib.effective_n_jobs(self.n_jobs)
        fields = {
            "algorithm": self.algorithm,
            "max_trials": count,
            "max_failed_trials": count,
            "parallelism": workers,
            "seed": check_random_state(self.random_state).randint(2**31 - 1),
            "objectives": [{"metric": "score", "direction": "maximize"}],
            "pruning": {"algorithm": "race"} if self.pruning and len(validation.folds) > 1 else None,
        }
        options = RunOptions(
            new_name(type(self.estimator)),
            state_dir,
            progress=False,
            on=checked(self.on),
            on_threads=workers == 1 and self.on is None,
            on_finished=outcomes.add,
            may_stop=True,
        )

        def run(objective: Objective) -> Result:
            return run_job(objective, space, fields, options)

        return run_on_calling_thread(validation, run) if options.on_threads else run(validation)


def _warn_of_small_space(size: int, n_iter: int) -> None:
    """The text is scikit-learn's, so that a filter for its warning matches."""
    warnings.warn(
        f"The total space of parameters {size} is smaller than n_iter={n_iter}. Running {size} iterations. "
        "For exhaustive searches, use GridSearchCV.",
        stacklevel=2,
    )


def _warn_of_early_end(result: Result, scored: int, n_iter: int) -> None:
    failure = result._failure()
    if failure or scored < len(result.trials):
        reason = failure or "The others were stopped."
        warnings.warn(
            f"The job {result.name} scored only {scored} of n_iter={n_iter} candidates. {reason}", stacklevel=2
        )
    else:
        _warn_of_small_space(scored, n_iter)
