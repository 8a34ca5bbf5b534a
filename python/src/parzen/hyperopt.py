"""`ParzenTrials`, which takes the place of Hyperopt's `SparkTrials`."""

import contextlib
import functools
import math
import numbers
import os
import sys
import warnings
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from hyperopt import JOB_STATE_DONE, JOB_STATE_ERROR, JOB_STATE_NEW, Trials, pyll, rand, space_eval
from hyperopt.base import JOB_STATE_CANCEL, validate_loss_threshold, validate_timeout
from hyperopt.exceptions import AllTrialsFailed, DuplicateLabel

from parzen._cluster.settings import Cluster, checked
from parzen._hyperopt.documents import assignment_of, loss_of
from parzen._hyperopt.job_record import JobRecord, migrated
from parzen._hyperopt.recorder import INTERRUPTED, Recorder
from parzen._hyperopt.search import Search
from parzen._run.job import DEFAULT_STATE_DIR
from parzen._space.hyperopt_space import HyperoptSpace

__all__ = ["ParzenTrials"]


class _NoTrialSucceeded(AllTrialsFailed):  # type: ignore[misc]
    """Hyperopt's own exception, with the first traceback."""


class _DuplicateLabel(DuplicateLabel, ValueError):  # type: ignore[misc]
    """Hyperopt's own exception, and a ValueError like every other refusal of a space."""


def _space_of(given: Any) -> HyperoptSpace:
    nodes = pyll.dfs(pyll.as_apply(given))
    for label, count in Counter(node.pos_args[0].obj for node in nodes if node.name == "hyperopt_param").items():
        if count > 1:
            raise _DuplicateLabel(f"space: {count} expressions have the label {label!r}: give each its own")
    return HyperoptSpace(given)


def _algorithm_fields(algo: Any, chosen: str | None) -> dict[str, Any]:
    function, keywords = (algo.func, algo.keywords) if isinstance(algo, functools.partial) else (algo, {})
    algorithm = chosen or ("random" if function is rand.suggest else "auto")
    startup = keywords.get("n_startup_jobs") if algorithm in ("auto", "tpe") else None
    return {"algorithm": algorithm, "algorithm_options": None if startup is None else {"startup_trials": startup}}


def _points_given_to_fmin() -> Any:
    """`fmin` keeps `points_to_evaluate` to itself when it hands over, so they are read from its frame."""
    frame = sys._getframe(2)
    return frame.f_locals.get("points_to_evaluate") if frame.f_globals.get("__name__") == "hyperopt.fmin" else None


class ParzenTrials(Trials):  # type: ignore[misc]
    """Makes `hyperopt.fmin` search with Parzen, in reused worker processes.

    >>> trials = ParzenTrials(parallelism=4, timeout=600)
    >>> best = fmin(fn=train, space=space, algo=tpe.suggest, max_evals=32, trials=trials)

    Args:
        parallelism: How many trials run at once. By default, one for each core.
        timeout: Seconds for each call of `fmin`, unless that gives its own.
        loss_threshold: Ends the search at this loss, unless `fmin` gives its own.
        spark_session: Accepted as by `SparkTrials`, and not used.
        resource_profile: Accepted as by `SparkTrials`, and not used. Give `resources` to `parzen.Cluster` instead.
        algorithm: Overrides `algo`, which gives "random" for `rand.suggest` and "auto" for any other.
        points_to_evaluate: Points to try first, by label and with the index of each choice, as for `fmin`.
        on: A `parzen.Cluster` to run on, in place of this machine.
        state_dir: The folder that keeps local jobs.
    """

    _fmin_cancelled = False
    _fmin_cancelled_reason: str | None = None

    def __init__(
        self,
        parallelism: int | None = None,
        timeout: float | None = None,
        loss_threshold: float | None = None,
        spark_session: Any = None,
        resource_profile: Any = None,
        *,
        algorithm: str | None = None,
        points_to_evaluate: Sequence[Mapping[str, Any]] | None = None,
        on: Cluster | None = None,
        state_dir: str | os.PathLike[str] = DEFAULT_STATE_DIR,
    ) -> None:
        super().__init__()
        validate_timeout(timeout)
        validate_loss_threshold(loss_threshold)
        if parallelism is not None and not isinstance(parallelism, numbers.Real):
            raise TypeError(f"parallelism must be a whole number or None, got {parallelism!r:.80}")
        if resource_profile is not None:
            remedy = "ask for GPUs and memory with on=parzen.Cluster(resources=...)"
            warnings.warn(f"ParzenTrials does not use resource_profile: {remedy}.", stacklevel=2)
        self.parallelism = parallelism if parallelism is not None and parallelism > 0 else os.cpu_count() or 1
        self.timeout = timeout
        self.loss_threshold = loss_threshold
        self.algorithm = algorithm
        self.points_to_evaluate = list(points_to_evaluate or [])
        self.on = checked(on)
        self.state_dir = os.path.abspath(os.path.expanduser(state_dir))
        self.name: str | None = None
        """The name of the latest job, for the command line and the dashboard."""
        self._job: JobRecord | None = None
        self._chosen: dict[int, dict[Any, Any]] = {}
        """By tid and label, the name of the option that each choice took. A document holds only its index."""

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(migrated(state))

    @property
    def fmin_cancelled_reason(self) -> str | None:
        """Why the latest `fmin` was cut short, in the words of `SparkTrials`, such as "fmin run timeout"."""
        return self._fmin_cancelled_reason

    def count_successful_trials(self) -> int:
        """How many trials returned a result. As in `SparkTrials`, a result with `STATUS_FAIL` counts."""
        return int(self.count_by_state_unsynced(JOB_STATE_DONE))

    def count_failed_trials(self) -> int:
        """How many trials raised an exception or crashed."""
        return int(self.count_by_state_unsynced(JOB_STATE_ERROR))

    def count_cancelled_trials(self) -> int:
        """How many trials were stopped before they finished, as by the timeout."""
        return int(self.count_by_state_unsynced(JOB_STATE_CANCEL))

    def count_total_trials(self) -> int:
        """The sum of the successful, the failed and the cancelled trials."""
        return int(self.count_by_state_unsynced([JOB_STATE_DONE, JOB_STATE_ERROR, JOB_STATE_CANCEL]))

    def delete_all(self) -> None:
        """Forgets every trial, so that the next `fmin` starts afresh. The stored job stays."""
        super().delete_all()
        self.name = None
        self._job = None
        self._chosen = {}
        self._fmin_cancelled = False
        self._fmin_cancelled_reason = None

    def fmin(
        self,
        fn: Callable[[Any], Any],
        space: Any,
        algo: Any = None,
        max_evals: float | None = None,
        timeout: float | None = None,
        loss_threshold: float | None = None,
        max_queue_len: int = 1,
        rstate: Any = None,
        verbose: bool = False,
        pass_expr_memo_ctrl: bool | None = None,
        catch_eval_exceptions: bool = False,
        return_argmin: bool = True,
        show_progressbar: Any = True,
        early_stop_fn: Callable[..., Any] | None = None,
        trials_save_file: str = "",
    ) -> Any:
        """Called by `hyperopt.fmin`."""
        if pass_expr_memo_ctrl or getattr(fn, "fmin_pass_expr_memo_ctrl", False):
            raise ValueError("ParzenTrials does not support pass_expr_memo_ctrl: let the objective take only its point")
        searched = _space_of(space)
        points = [*self.points_to_evaluate, *(_points_given_to_fmin() or [])]
        timeout = self.timeout if timeout is None else timeout
        self._fmin_cancelled = False
        self._fmin_cancelled_reason = None
        self.refresh()
        # As in Hyperopt, the trials that raised in an earlier call do not count, and those of this call do.
        done = len(self) - self.count_by_state_synced(JOB_STATE_NEW)
        total = sys.maxsize if max_evals is None else math.ceil(min(max_evals, sys.maxsize))
        has_own_bar = bool(verbose) and callable(show_progressbar)
        shows_progress = bool(verbose and show_progressbar) and not has_own_bar
        with show_progressbar(initial=done, total=total) if has_own_bar else contextlib.nullcontext() as progress:
            recorder = Recorder(
                trials=self,
                remaining=total - done,
                loss_threshold=self.loss_threshold if loss_threshold is None else loss_threshold,
                early_stop_fn=early_stop_fn,
                save_file=trials_save_file,
                shows_progress=shows_progress,
                progress=progress,
            )
            search = Search(
                trials=self,
                objective=fn,
                space=searched,
                recorder=recorder,
                algorithm_fields=_algorithm_fields(algo, self.algorithm),
                rstate=rstate,
                seconds_left=None if timeout is None or math.isinf(timeout) else float(timeout),
                shows_progress=shows_progress,
            )
            try:
                search.run(points)
            finally:
                self.refresh()
        recorder.save()
        if self._fmin_cancelled_reason == INTERRUPTED:
            raise KeyboardInterrupt
        for message in search.warnings:
            warnings.warn(message, stacklevel=3)
        has_best = any(loss is not None and not math.isnan(loss) for loss in map(loss_of, self))
        if not return_argmin:
            return space_eval(space, self.argmin) if has_best else None
        if not has_best:
            raise _NoTrialSucceeded(self._why_no_best())
        return self.argmin

    def _why_no_best(self) -> str:
        # Programs that were written for Hyperopt look for its own sentence.
        opening = "" if len(self) else "There are no evaluation tasks, cannot return argmin of task losses. "
        failures = [each for each in self._dynamic_trials if each["state"] in (JOB_STATE_ERROR, JOB_STATE_DONE)]
        if not failures:
            return f"{opening}No trial finished{f' ({self._fmin_cancelled_reason})' if self._fmin_cancelled else ''}."
        first = next((each for each in failures if each["state"] == JOB_STATE_ERROR), failures[0])
        detail = first["misc"]["error"][1] if "error" in first["misc"] else f"It returned {first['result']!r:.500}."
        return (
            f"{opening}No trial succeeded. Trial {first['tid']} failed, at {assignment_of(first)!r:.500}:\n\n{detail}"
        )
