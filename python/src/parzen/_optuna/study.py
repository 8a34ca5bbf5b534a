"""The study that `parzen.optuna.create_study` returns."""

import contextlib
import math
import numbers
import os
from collections.abc import Callable, Iterable, Iterator
from typing import Any, SupportsIndex

import optuna
from optuna.progress_bar import _ProgressBar
from optuna.trial import FrozenTrial

from parzen._optuna import reload
from parzen._optuna.call import Call
from parzen._optuna.jobs import Jobs
from parzen._optuna.optimize import Optimizer
from parzen._optuna.worker_study import CallersStudy

MOST_PARALLELISM = 1000


def _parallelism(n_jobs: Any, is_on_cluster: bool) -> int:
    if n_jobs == -1 and is_on_cluster:
        raise ValueError(
            "n_jobs: -1 counts this machine's cores, which says nothing of a cluster: give a number of pods"
        )
    if n_jobs == -1:
        return os.cpu_count() or 1
    if not isinstance(n_jobs, numbers.Integral) or not 1 <= int(n_jobs) <= MOST_PARALLELISM:
        raise ValueError(f"n_jobs must be -1 or a whole number from 1 to {MOST_PARALLELISM}, got {n_jobs!r:.80}")
    return int(n_jobs)


def _limit(name: str, value: Any) -> float:
    if value is None:
        return math.inf
    if not isinstance(value, numbers.Real) or math.isnan(value):
        raise TypeError(f"{name} must be a number, or None for no limit, got {value!r:.80}")
    return float(value)


def _exception_classes(catch: Any) -> tuple[type[Exception], ...]:
    classes = tuple(catch) if isinstance(catch, Iterable) else (catch,)
    if not all(isinstance(each, type) and issubclass(each, BaseException) for each in classes):
        raise TypeError(f"catch must hold classes of exceptions, such as (ValueError,), got {catch!r:.80}")
    return classes


class ParzenStudy(optuna.Study):
    _jobs: Jobs
    _is_optimizing = False
    _is_going_to_workers = False

    @property
    def job_name(self) -> str | None:
        """The name of the latest job, for the command line. None before the first `optimize`."""
        return self._jobs.name

    def optimize(
        self,
        func: Callable[[optuna.Trial], Any],
        n_trials: int | None = None,
        timeout: float | None = None,
        n_jobs: int = 1,
        catch: Iterable[type[Exception]] | type[Exception] = (),
        callbacks: Iterable[Callable[[optuna.Study, FrozenTrial], None]] | None = None,
        gc_after_trial: bool = False,
        show_progress_bar: bool = False,
    ) -> None:
        """Runs trials on Parzen's workers. The arguments are those of `optuna.Study.optimize`."""
        if self._is_optimizing:
            raise RuntimeError("optimize is running on this study already: call it again once it has returned")
        if not callable(func):
            raise TypeError(f"func must be a function that takes a trial, got {func!r:.80}")
        parallelism = _parallelism(n_jobs, self._jobs.on is not None)
        count = _limit("n_trials", n_trials)
        remaining = math.ceil(count) if math.isfinite(count) else count
        call = Call(self, self._jobs, remaining, _limit("timeout", timeout), _exception_classes(catch))
        call.callbacks = list(callbacks or ())
        call.progress_bar = _ProgressBar(show_progress_bar, n_trials, timeout)
        self._stop_flag = False
        self._is_optimizing = True
        try:
            Optimizer(call, func, parallelism, gc_after_trial).run()
        finally:
            self._is_optimizing = False
            self._thread_local.cached_all_trials = None
            call.progress_bar.close()
            self._storage.remove_session()

    def tell(self, *arguments: Any, **keywords: Any) -> FrozenTrial:
        told = super().tell(*arguments, **keywords)
        self._save([told])
        return told

    def add_trial(self, trial: FrozenTrial) -> None:
        super().add_trial(trial)
        if self._jobs.can_be_reloaded:
            self._save(self.get_trials(deepcopy=False)[-1:])

    def set_user_attr(self, key: str, value: Any) -> None:
        super().set_user_attr(key, value)
        self._save([])

    def _save(self, changed: list[FrozenTrial]) -> None:
        """Keeps what no job has, for `load_if_exists`. A call of `optimize` saves the whole study as it ends."""
        if not self._is_optimizing:
            reload.save(self, self._jobs, changed)

    def stop(self) -> None:
        """Ends `optimize` once its running trials have finished."""
        if not self._is_optimizing:
            raise RuntimeError("stop ends a call of optimize, so call it in the objective or in a callback")
        self._stop_flag = True

    @contextlib.contextmanager
    def _going_to_workers(self) -> Iterator[None]:
        """Meanwhile, the study is pickled as a stand-in. A copy in a worker would show a history that never grows."""
        self._is_going_to_workers = True
        try:
            yield
        finally:
            self._is_going_to_workers = False

    def __reduce_ex__(self, protocol: SupportsIndex) -> Any:
        return (CallersStudy, ()) if self._is_going_to_workers else super().__reduce_ex__(protocol)

    def __getstate__(self) -> dict[Any, Any]:
        return {**super().__getstate__(), "_is_optimizing": False}
