"""The objective of a search: it scores one candidate on every fold."""

import functools
import math
import traceback
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import sklearn

from parzen._in_trial import current_trial, report
from parzen._sklearn.evaluation import Fold, Scores
from parzen._sklearn.relay import Event, Relay, SentException
from parzen._worker import notes
from parzen._worker import returned as returned_file

Fit = Callable[[], Scores]


@dataclass
class Outcome:
    """What came of one candidate."""

    scores: list[Scores] = field(default_factory=list)
    error: BaseException | SentException | None = None
    """What ends the whole search, such as an unknown parameter, or a failed fit under `error_score="raise"`."""
    events: list[Event] = field(default_factory=list)
    """What a worker printed, warned of and told callbacks, for the caller to repeat."""


@dataclass
class CrossValidation:
    relay: Relay
    """This field comes first, because a worker must load it before any of the callbacks in the others."""
    folds: list[Fold]
    metric: str | None
    """Which of several metrics the search follows. With None, it is the first."""
    config: dict[str, Any]
    callback_context: Any
    """From scikit-learn 1.9, the context of the task "search"."""
    search: Any
    """The search as its callbacks are given it, or None if it has none."""
    is_raced: bool
    """Whether each fold's score is reported, so that the job can stop a candidate that trails."""

    def __call__(self, candidate: dict[str, Any]) -> dict[str, Any]:
        with self.relay.recording() as events:
            outcome = self.run(candidate, Outcome(events=events), lambda fit: fit())
        returned = self.returned(outcome)
        if isinstance(outcome.error, BaseException) and self.relay.is_in_worker:
            outcome.error = SentException.of(outcome.error)
        return returned

    def run(self, candidate: dict[str, Any], outcome: Outcome, call: Callable[[Fit], Scores]) -> Outcome:
        """Scores the candidate into `outcome`. `call` runs one fold's fit. A race that is lost raises TrialStopped."""
        trial = current_trial()
        assert trial is not None
        for index in range(len(self.folds)):
            try:
                outcome.scores.append(call(functools.partial(self._run_fold, index, candidate, trial.number)))
            except Exception as error:
                outcome.error = error
                break
            if self.is_raced and all(math.isfinite(self._followed(each)) for each in outcome.scores):
                # A trial that is stopped returns nothing, so its scores so far are saved before each report.
                (notes.attempt_folder() / notes.RETURNED).write_bytes(returned_file.dump({"outcome": outcome})[0])
                report(index + 1, score=self._followed(outcome.scores[-1]))
        return outcome

    def unscored(self, like: Scores, followed: float = math.nan) -> Scores:
        """Scores shaped as `like`, for a fold that did not run, or of which only the followed one is known."""

        def blank(scores: Any, known: float) -> Any:
            if not isinstance(scores, dict):
                return known
            name = self.metric if self.metric in scores else next(iter(scores))
            return {**dict.fromkeys(scores, math.nan), name: known}

        train = {"train_scores": blank(like["train_scores"], math.nan)} if "train_scores" in like else {}
        return {**like, **train, "test_scores": blank(like["test_scores"], followed)}

    def returned(self, outcome: Outcome) -> dict[str, Any]:
        """The trial's result. With no finite score the trial fails, and the search then avoids its neighbourhood."""
        if isinstance(outcome.error, BaseException):
            reason = "".join(traceback.format_exception_only(outcome.error))
        else:
            score = sum(map(self._followed, outcome.scores)) / len(outcome.scores)
            if math.isfinite(score):
                return {"score": score, "outcome": outcome}
            errors = (each["fit_error"].strip().splitlines()[-1] for each in outcome.scores if each["fit_error"])
            reason = next(errors, f"the mean score is {score}")
        return {"status": "fail", "error": reason.strip()[:500], "outcome": outcome}

    def _run_fold(self, index: int, candidate: dict[str, Any], number: int) -> Scores:
        with sklearn.config_context(**self.config):
            if self.callback_context is None:
                return self.folds[index].run(candidate, number)
            task_id = number * len(self.folds) + index
            context = self.callback_context.subcontext(task_name="candidate-split-evaluation", task_id=task_id)
            return self.folds[index].run(candidate, number, caller=self.search, callback_ctx=context)

    def _followed(self, scores: Scores) -> float:
        found = scores["test_scores"]
        if isinstance(found, dict):
            found = found.get(self.metric, next(iter(found.values()), math.nan))
        return float(found)
