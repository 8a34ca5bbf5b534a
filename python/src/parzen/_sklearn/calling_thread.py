"""Scores candidates on the thread that called `fit`, as scikit-learn does with one job.

A fit then sees that thread's settings, such as joblib's backend, NumPy's error state and MLflow's active run, and an
interrupt reaches it at once. The job is followed on another thread meanwhile.
"""

import queue
import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any

from parzen._results.result import Result
from parzen._sklearn.cross_validation import CrossValidation, Fit, Outcome
from parzen._sklearn.evaluation import Scores

Objective = Callable[[dict[str, Any]], dict[str, Any]]


def run_on_calling_thread(validation: CrossValidation, run_job: Callable[[Objective], Result]) -> Result:
    """`run_job` must run its objective on threads, and stop at the first outcome that has an error."""
    fits: queue.SimpleQueue[Fit | None] = queue.SimpleQueue()
    answers: queue.SimpleQueue[Scores | Exception] = queue.SimpleQueue()
    job: Future[Result] = Future()

    def call(fit: Fit) -> Scores:
        fits.put(fit)
        if isinstance(answer := answers.get(), Exception):
            raise answer
        return answer

    def objective(candidate: dict[str, Any]) -> dict[str, Any]:
        return validation.returned(validation.run(candidate, Outcome(), call))

    def follow_job() -> None:
        try:
            job.set_result(run_job(objective))
        except BaseException as error:
            job.set_exception(error)
        fits.put(None)

    follower = threading.Thread(target=follow_job, name="parzen-search", daemon=True)
    follower.start()
    try:
        while fit := fits.get():
            try:
                answers.put(fit())
            except Exception as error:
                answers.put(error)
    except BaseException:
        # The fit that is waiting, or else the next one, gets this error, which stops the job.
        answers.put(RuntimeError("the search was interrupted"))
        follower.join()
        raise
    return job.result()
