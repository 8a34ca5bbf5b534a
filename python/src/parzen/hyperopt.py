"""`ParzenTrials`, which takes the place of Hyperopt's `SparkTrials`."""

import functools
import math
import os
import sys
import warnings
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import cloudpickle
from hyperopt import JOB_STATE_DONE, STATUS_FAIL, STATUS_OK, Trials, rand, space_eval
from hyperopt.exceptions import AllTrialsFailed

from parzen._cluster.files import flags_for
from parzen._cluster.settings import Cluster, checked, source_options
from parzen._results.files import JobFiles
from parzen._results.result import FINISHED, Result, TuningError
from parzen._results.trial import Trial
from parzen._run.job import DEFAULT_STATE_DIR, RunOptions
from parzen._run.manifest import new_name, space_fields
from parzen._space.hyperopt_space import HyperoptSpace
from parzen._tune import run_job

__all__ = ["ParzenTrials"]

MOST_TRIALS = 100_000


class _NoTrialSucceeded(AllTrialsFailed):  # type: ignore[misc]
    """Hyperopt's own exception, with the first traceback."""


def _algorithm_fields(algo: Any, chosen: str | None) -> dict[str, Any]:
    function, keywords = (algo.func, algo.keywords) if isinstance(algo, functools.partial) else (algo, {})
    algorithm = chosen or ("random" if function is rand.suggest else "auto")
    startup = keywords.get("n_startup_jobs") if algorithm in ("auto", "tpe") else None
    return {"algorithm": algorithm, "algorithm_options": None if startup is None else {"startup_trials": startup}}


def _seed_from(rstate: Any) -> int | None:
    draw = getattr(rstate, "integers", None) or getattr(rstate, "randint", None)
    return int(draw(2**31 - 1)) if draw else None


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
        algorithm: Overrides `algo`, which gives "random" for `rand.suggest` and "auto" for any other.
        points_to_evaluate: Points to try first, by label and with the index of each choice, as for `fmin`.
        on: A `parzen.Cluster` to run on, in place of this machine.
        state_dir: The folder that keeps local jobs.
    """

    def __init__(
        self,
        parallelism: int | None = None,
        timeout: float | None = None,
        loss_threshold: float | None = None,
        spark_session: Any = None,
        *,
        algorithm: str | None = None,
        points_to_evaluate: Sequence[Mapping[str, Any]] | None = None,
        on: Cluster | None = None,
        state_dir: str | os.PathLike[str] = DEFAULT_STATE_DIR,
    ) -> None:
        super().__init__()
        is_default = parallelism is None or (isinstance(parallelism, int) and parallelism <= 0)
        self.parallelism = (os.cpu_count() or 1) if is_default else parallelism
        self.timeout, self.loss_threshold, self.algorithm = timeout, loss_threshold, algorithm
        self.points_to_evaluate = list(points_to_evaluate or [])
        self.on, self.state_dir = checked(on), os.path.abspath(state_dir)
        self.name: str | None = None
        """The name of the latest job, for the command line and the dashboard."""
        self._fixed: dict[str, Any] = {}
        """The job's space, and the fields that it began with."""
        self._recorded: set[int] = set()
        self._seconds_used = 0.0
        self._points_used: list[Mapping[str, Any]] = []

    def fmin(
        self,
        fn: Callable[[Any], Any],
        space: Any,
        algo: Any = None,
        max_evals: int | None = None,
        timeout: float | None = None,
        loss_threshold: float | None = None,
        max_queue_len: int = 1,
        rstate: Any = None,
        verbose: bool = False,
        pass_expr_memo_ctrl: bool | None = None,
        catch_eval_exceptions: bool = False,
        return_argmin: bool = True,
        show_progressbar: bool = True,
        early_stop_fn: Callable[..., Any] | None = None,
        trials_save_file: str = "",
    ) -> Any:
        """Called by `hyperopt.fmin`."""
        if pass_expr_memo_ctrl or getattr(fn, "fmin_pass_expr_memo_ctrl", False):
            raise ValueError("ParzenTrials does not support pass_expr_memo_ctrl: let the objective take only its point")
        searched = HyperoptSpace(space)
        points = [*self.points_to_evaluate, *(_points_given_to_fmin() or [])]
        remaining = (sys.maxsize if max_evals is None else max_evals) - len(self._dynamic_trials)
        threshold = self.loss_threshold if loss_threshold is None else loss_threshold
        losses = [loss for loss in self.losses() if loss is not None]
        if remaining > 0 and (threshold is None or min(losses, default=math.inf) >= threshold):
            options = self._prepare(fn, searched, rstate, points)
            options.progress = bool(verbose and show_progressbar)
            options.on_finished = self._recorder(searched, early_stop_fn, trials_save_file)
            options.may_stop = early_stop_fn is not None
            timeout = self.timeout if timeout is None else timeout
            budget = len(self._recorded) + remaining
            fields = {
                **{key: value for key, value in self._fixed.items() if key != "space"},
                **_algorithm_fields(algo, self.algorithm),
                "max_trials": MOST_TRIALS if remaining > sys.maxsize // 2 else budget,
                "timeout": None if timeout is None else self._seconds_used + timeout,
                "parallelism": self.parallelism,
                # Hyperopt stops only below the threshold.
                "objectives": [{"metric": "loss", "target": threshold and math.nextafter(threshold, -math.inf)}],
            }
            self._conclude(run_job(fn, searched, fields, options), searched, trials_save_file)
        if return_argmin:
            return self.argmin
        return space_eval(space, self.argmin) if STATUS_OK in self.statuses() else None

    def _prepare(self, fn: Any, space: HyperoptSpace, rstate: Any, points: list[Mapping[str, Any]]) -> RunOptions:
        """Goes on with the last job if it is still there and has this space. Otherwise starts another."""
        earlier = self.name if self.name and self._has_job(self.name) else None
        if not earlier or self._fixed["space"] != space_fields(space):
            if self._dynamic_trials and not earlier:
                place = "the cluster" if self.on else self.state_dir
                message = f"The earlier trials are kept, but do not guide this search: {place} lacks their job."
                warnings.warn(message, stacklevel=4)
            warm_start = [{"name": earlier}] if earlier else None
            self._fixed = {"space": space_fields(space), "seed": _seed_from(rstate), "warm_start": warm_start}
            self.name, self._recorded, self._seconds_used = new_name(fn), set(), 0.0
        new_points = [point for point in points if point not in self._points_used]
        try:
            added = [{"params": space.from_assignment(point)} for point in new_points]
        except ValueError as error:
            raise ValueError(f"points_to_evaluate: {error}") from None
        self._fixed["initial_trials"] = [*(self._fixed.get("initial_trials") or []), *added] or None
        self._points_used += new_points
        assert self.name
        return RunOptions(self.name, self.state_dir, on=self.on)

    def _has_job(self, name: str) -> bool:
        files = JobFiles(name, Path(self.state_dir) / name)
        if not self.on:
            return (files.folder / "journal.jsonl").exists()
        files.flags = flags_for(source_options(self.on))
        try:
            files.command("trials", "--limit=1")
        except RuntimeError as error:
            if not str(error).startswith("no job"):
                raise
            return False
        return True

    def _recorder(self, space: HyperoptSpace, early_stop_fn: Any, save_file: str) -> Callable[[Trial], bool]:
        stop_arguments: Any = []

        def on_finished(trial: Trial) -> bool:
            nonlocal stop_arguments
            self._record(trial, space)
            if not early_stop_fn and not save_file:
                return False
            self._refresh(save_file)
            # Hyperopt's own no_progress_loss fails on a trial with no loss.
            if not early_stop_fn or trial.state != "Succeeded":
                return False
            should_stop, stop_arguments = early_stop_fn(self, *stop_arguments)
            return bool(should_stop)

        return on_finished

    def _record(self, trial: Trial, space: HyperoptSpace) -> None:
        (tid,) = self.new_trial_ids(1)
        assignment = space.assignment(trial._record["params"])
        misc = {
            "tid": tid,
            "cmd": ("domain_attachment", "FMinIter_Domain"),
            "workdir": None,
            "idxs": {label: [tid] if label in assignment else [] for label in space.labels},
            "vals": {label: [assignment[label]] if label in assignment else [] for label in space.labels},
        }
        result = dict(trial.result) if isinstance(trial.result, Mapping) else {}
        if trial.state == "Succeeded":
            result.update(loss=trial.value, status=STATUS_OK)
        elif result.get("status") != STATUS_FAIL:
            result.pop("loss", None)
            result.update(status=STATUS_FAIL, failure=trial.error)
        attachments = result.pop("attachments", {})
        (document,) = self.new_trial_docs([tid], [None], [result], [misc])
        times = [time and time.replace(tzinfo=None) for time in (trial.start_time, trial.end_time)]
        document.update(state=JOB_STATE_DONE, book_time=times[0] or times[1], refresh_time=times[1])
        self._insert_trial_docs([document])
        self._recorded.add(trial.number)
        for key, value in attachments.items():
            self.trial_attachments(document)[key] = value

    def _refresh(self, save_file: str) -> None:
        self.refresh()
        if save_file:
            draft = Path(f"{save_file}.{os.getpid()}")
            draft.write_bytes(cloudpickle.dumps(self))
            draft.replace(save_file)

    def _conclude(self, result: Result, space: HyperoptSpace, save_file: str) -> None:
        # An interrupt, or a crash before the trials were saved, can leave finished trials that are only in the job.
        for trial in result.trials:
            if trial.state in FINISHED and trial.number not in self._recorded:
                self._record(trial, space)
        self._seconds_used = float(result._status.get("clock", {}).get("seconds", 0))
        self._refresh(save_file)
        if result.interrupted:
            raise KeyboardInterrupt
        if STATUS_OK not in self.statuses():
            self.name = None  # A job that failed does not go on, so the next call starts another.
            raise _NoTrialSucceeded(str(TuningError(result)))
