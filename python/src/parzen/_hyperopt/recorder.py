"""Enters finished trials into a `ParzenTrials` during one call of `fmin`, and says when that call should stop."""

import logging
import math
import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import cloudpickle
from hyperopt import JOB_STATE_ERROR, JOB_STATE_NEW, STATUS_NEW

import parzen_trial
from parzen._hyperopt.documents import Document, assignment_of, loss_of, misc_of, write_outcome
from parzen._results.trial import Trial
from parzen._space.hyperopt_space import HyperoptSpace
from parzen._space.space import Values

# The values of `fmin_cancelled_reason`, in the words of SparkTrials.
STOPPED_EARLY = "early stopping condition"
TIMED_OUT = "fmin run timeout"
INTERRUPTED = "fmin run cancelled by user"

logger = logging.getLogger("parzen")


def has_values(values: Values, given: Values) -> bool:
    """Whether a trial is at a given point, which may leave parameters out."""
    return all(
        name in values and parzen_trial.value_key(values[name]) == parzen_trial.value_key(given[name]) for name in given
    )


@dataclass
class Recorder:
    trials: Any
    """The `ParzenTrials`."""
    remaining: int
    """How many more trials the call may run."""
    loss_threshold: float | None
    early_stop_fn: Callable[..., Any] | None
    save_file: str
    shows_progress: bool
    """Whether Parzen's own progress is shown, which prints the first trial that the engine counts as failed."""
    progress: Any = None
    """What the user's own `show_progressbar` has yielded."""
    has_reached_threshold: bool = False
    _best_loss: float = math.inf
    _has_failure: bool = False
    _has_error: bool = False
    _stop_arguments: Any = ()
    _waiting: list[Document] = field(default_factory=list)

    def __post_init__(self) -> None:
        for document in self.trials:
            self._note_loss(loss_of(document))
        self._waiting = [document for document in self.trials if document["state"] == JOB_STATE_NEW]

    @property
    def should_stop(self) -> bool:
        return self.has_reached_threshold or self.trials._fmin_cancelled

    @property
    def must_stop_job(self) -> bool:
        """The engine ends a job by itself at the threshold, unless the loss is one that it counts as a failure."""
        return self.trials._fmin_cancelled or (self.has_reached_threshold and self._best_loss == -math.inf)

    def cancel(self, reason: str) -> None:
        self.trials._fmin_cancelled = True
        self.trials._fmin_cancelled_reason = reason

    def enter(self, trial: Trial, space: HyperoptSpace) -> Document:
        """A document that the user has inserted for this point is filled in. Otherwise a new one is added."""
        trials, values = self.trials, trial._record["params"]
        is_due = (has_values(values, space.from_assignment(assignment_of(each))) for each in self._waiting)
        place = next((place for place, matches in enumerate(is_due) if matches), None)
        tid = trials.new_trial_ids(1)[0] if place is None else self._waiting[place]["tid"]
        (document,) = trials.new_trial_docs([tid], [None], [{"status": STATUS_NEW}], [misc_of(tid, trial, space)])
        write_outcome(document, trial)
        # Attachments that could not be pickled are a note, which stays in the result.
        if isinstance(document["result"].get("attachments"), Mapping):
            for key, value in document["result"].pop("attachments").items():
                trials.trial_attachments(document)[key] = value
        trials._chosen[tid] = space.chosen(values)
        if place is None:
            trials._insert_trial_docs([document])
        else:
            self._waiting.pop(place).update(document)
        trials._job["known"].add(tid)
        return dict(document)

    def announce(self, document: Document) -> None:
        """Passes a trial that has just finished to the log, the progress bar, the saved file and `early_stop_fn`."""
        loss = loss_of(document)
        was_stopping = self.should_stop
        self._note_loss(loss)
        if document["state"] == JOB_STATE_ERROR:
            if not self.shows_progress or (self._has_failure and not self._has_error):
                logger.error("trial %s failed: %s", document["tid"], document["misc"]["error"][1].rstrip())
            self._has_error = True
        self._has_failure |= loss is None or not math.isfinite(loss)
        if self.progress is not None:
            if self._best_loss < math.inf:
                self.progress.postfix = f"best loss: {self._best_loss}"
            self.progress.update(1)
        if self.early_stop_fn or self.save_file:
            self.save()
        # As in SparkTrials. Hyperopt's own no_progress_loss fails on a trial with no loss.
        if self.early_stop_fn and loss is not None and not was_stopping:
            should_stop, self._stop_arguments = self.early_stop_fn(self.trials, *self._stop_arguments)
            if should_stop:
                self.cancel(STOPPED_EARLY)

    def save(self) -> None:
        self.trials.refresh()
        if self.save_file:
            draft = Path(f"{self.save_file}.{os.getpid()}")
            draft.write_bytes(cloudpickle.dumps(self.trials))
            draft.replace(self.save_file)

    def _note_loss(self, loss: float | None) -> None:
        if loss is not None and loss < self._best_loss:
            self._best_loss = loss
            self.has_reached_threshold = self.loss_threshold is not None and loss < self.loss_threshold
