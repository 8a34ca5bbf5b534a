"""The objective of a search: it scores one candidate on every fold."""

import math
import traceback
from dataclasses import dataclass, field
from typing import Any

import sklearn

from parzen._in_trial import current_trial
from parzen._sklearn.evaluation import Fold, Scores
from parzen._sklearn.relay import Event, Relay, SentException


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

    def __call__(self, candidate: dict[str, Any]) -> dict[str, Any]:
        with self.relay.recording() as events:
            outcome = self.run(candidate, trial_number())
        outcome.events = events
        returned = self.returned(outcome)
        if isinstance(outcome.error, BaseException) and self.relay.is_in_worker:
            outcome.error = SentException.of(outcome.error)
        return returned

    def run(self, candidate: dict[str, Any], number: int) -> Outcome:
        try:
            with sklearn.config_context(**self.config):
                return Outcome([self._run_fold(index, candidate, number) for index in range(len(self.folds))])
        except Exception as error:
            return Outcome(error=error)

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


def trial_number() -> int:
    trial = current_trial()
    assert trial is not None
    return trial.number
