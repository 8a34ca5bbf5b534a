"""Runs trials on threads whose Spark jobs count as the caller's, and can be cancelled together."""

import contextlib
import threading
import uuid
from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, CancelledError, Future, wait
from typing import Any, TypeVar

import pyspark
from pyspark.sql.utils import is_remote

T = TypeVar("T")

CANCEL_EVERY_SECONDS = 0.2


class TrialThreads:
    """Create this on the caller's thread. Its threads then have that thread's job group, scheduler pool and tags.

    Leaving its `with` block cancels the Spark jobs of its threads, and no others, and waits for the threads.
    """

    def __init__(self, session: Any) -> None:
        self._tag = f"parzen-{uuid.uuid4().hex}"
        if is_remote():
            self._add_tag = session.addTag
            self._cancel_tag = session.interruptTag
        else:
            self._add_tag = session.sparkContext.addJobTag
            self._cancel_tag = session.sparkContext.cancelJobsWithTag
        self._session = session
        self._unfinished: set[Future[Any]] = set()
        self._is_cancelled = False
        # All calls of one inheriting function share one set of properties, to which Spark writes as it runs a query.
        # Inheriting a second time gives each call a copy of its own.
        self._as_caller = self._inheriting(lambda work: self._inheriting(work)())

    def __enter__(self) -> "TrialThreads":
        return self

    def __exit__(self, *_: object) -> None:
        self._is_cancelled = True
        # A fit is many Spark jobs, and cancelling misses one that has yet to start, so it is repeated.
        while not all(future.cancel() or future.done() for future in self._unfinished):
            with contextlib.suppress(Exception):  # The session may be gone, and the error that says so must be seen.
                self._cancel_tag(self._tag)
            wait(self._unfinished, CANCEL_EVERY_SECONDS)

    def start(self, work: Callable[[], T]) -> Future[T]:
        future: Future[T] = Future()

        def tagged() -> T:
            self._add_tag(self._tag)
            return work()

        def run() -> None:
            if future.set_running_or_notify_cancel():
                try:
                    future.set_result(self._as_caller(tagged))
                except BaseException as error:
                    future.set_exception(error)

        # The future is noted before its thread starts, so that an interrupt cannot leave work that nothing cancels.
        self._unfinished.add(future)
        threading.Thread(target=run, name="parzen-spark", daemon=True).start()
        return future

    def result_of(self, future: Future[T]) -> T:
        """Waits for this work. If any other fails meanwhile, its error is raised at once."""
        while not future.done():
            for ended in wait(self._unfinished, return_when=FIRST_COMPLETED).done:
                self._unfinished.remove(ended)
                ended.result()
        return future.result()

    def raise_if_cancelled(self) -> None:
        """Lets work end between two of its steps, since a thread cannot be killed."""
        if self._is_cancelled:
            raise CancelledError

    def _inheriting(self, function: Callable[..., Any]) -> Any:
        if pyspark.__version__.startswith("3."):
            return pyspark.inheritable_thread_target(function)
        return pyspark.inheritable_thread_target(self._session)(function)
