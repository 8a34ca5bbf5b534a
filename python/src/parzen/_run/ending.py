"""What a call says, or raises, once its job has ended."""

import sys

from parzen._results.result import Result, TuningError
from parzen._run.user_warnings import warn_user


def explain_end(result: Result, has_edits: bool) -> None:
    """Warns where a call has run fewer trials than its user will expect."""
    if result.reason == "NoPointFound":
        warn_user(f"The job {result.name!r} has ended early. {result._condition('Complete') or ''}")
    elif result._has_run_nothing and result.reason == "TimeoutReached":
        warn_user(
            f"Nothing ran, since timeout counts all calls of the job {result.name!r}, which has used "
            f"{result._status['clock']['seconds']:.0f} s already. Raise timeout to go on."
        )
    elif result._has_run_nothing and result.reason == "SpaceExhausted" and has_edits:
        # The change itself has been warned of.
        message = f"nothing ran: {result.name} had tried every point before your change, and has only those results."
        print(f"parzen: {message}", file=sys.stderr)


def mention_failures(result: Result) -> None:
    """Says how many trials have failed. It is for a call that shows no progress, and so no traceback either."""
    failed = [trial for trial in result.trials if trial.state == "Failed"]
    if failed and result.best and not result._has_run_nothing:
        counted = f"{len(failed)} of the {len(result.trials)} trials of {result.name} have failed"
        print(f"parzen: {counted}. The latest: {failed[-1].error}", file=sys.stderr)


def concluded(result: Result, way_on: str, first_error: Exception | None = None) -> Result:
    """With `first_error`, a `TuningError` gets that one's frames, so that `%debug` opens where the objective failed."""
    if result.interrupted:
        print(f"parzen: interrupted, with the results so far. {way_on}", file=sys.stderr)
    elif not any(trial.state == "Succeeded" for trial in result.trials):
        raise TuningError(result).with_traceback(first_error.__traceback__ if first_error else None)
    elif failure := result._failure():
        warn_user(f"The job {result.name} failed: {failure}")
    return result
