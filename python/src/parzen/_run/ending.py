"""What a call says, or raises, once its job has ended."""

import sys

from parzen._results.result import Result, TuningError
from parzen._run.user_warnings import warn_user

_WAYS_ON = {
    "MaxTrialsReached": "raise max_trials, which counts the trials of all calls",
    "NoProgress": "raise patience",
    "TargetReached": "change the target",
    "TooManyFailedTrials": "raise max_failed_trials",
    "SpaceExhausted": "widen the space",
}
"""How a job goes on, by the reason for which it ended."""


def _say_nothing_ran(result: Result, has_edits: bool, afresh: str) -> None:
    """This is printed, and is no warning, since repeating a finished call to get its result is a sound thing to do."""
    trials = result.trials
    failed = sum(trial.state == "Failed" for trial in trials)
    failures = f", and {failed} of its {len(trials)} trials failed" if failed else ""
    age = "from before your change" if has_edits else "those of the earlier calls"
    cause = f"{result.name} has already ended with {result.reason}{failures}. Its results are {age}."
    way_on = f" To go on, {way}." if (way := _WAYS_ON.get(result.reason or "")) else ""
    print(f"parzen: nothing ran: {cause}{way_on} {afresh}", file=sys.stderr)


def explain_end(result: Result, has_edits: bool, other_way: str) -> None:
    """Tells where a call has run fewer trials than its user will expect. `other_way` is that of `RunOptions`."""
    afresh = f"To start afresh, give it another name{other_way}."
    if result.reason == "NoPointFound":
        warn_user(f"The job {result.name!r} has ended early. {result._condition('Complete') or ''}")
    elif result._has_run_nothing and result.reason == "TimeoutReached":
        warn_user(
            f"Nothing ran, since timeout counts all calls of the job {result.name!r}, which has used "
            f"{result._status['clock']['seconds']:.0f} s already. Raise timeout to go on. {afresh}"
        )
    elif result._has_run_nothing and result._has_ended and not result.interrupted:
        _say_nothing_ran(result, has_edits, afresh)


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
