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
from parzen._sklearn.cross_validation import CrossValidation, Outcome, trial_number

Objective = Callable[[dict[str, Any]], dict[str, Any]]


def run_on_calling_thread(validation: CrossValidation, run_job: Callable[[Objective], Result]) -> Result:
    """`run_job` must run its objective on threads, and stop at the first outcome that has an error."""
    requests: queue.SimpleQueue[tuple[dict[str, Any], int] | None] = queue.SimpleQueue()
    outcomes: queue.SimpleQueue[Outcome] = queue.SimpleQueue()
    job: Future[Result] = Future()

    def objective(candidate: dict[str, Any]) -> dict[str, Any]:
        requests.put((candidate, trial_number()))
        return validation.returned(outcomes.get())

    def follow_job() -> None:
        try:
            job.set_result(run_job(objective))
        except BaseException as error:
            job.set_exception(error)
        requests.put(None)

    follower = threading.Thread(target=follow_job, name="parzen-search", daemon=True)
    follower.start()
    try:
        while request := requests.get():
            outcomes.put(validation.run(*request))
    except BaseException:
        # The trial that is waiting, or else the next one, gets this outcome, which stops the job.
        outcomes.put(Outcome(error=RuntimeError("the search was interrupted")))
        follower.join()
        raise
    return job.result()
