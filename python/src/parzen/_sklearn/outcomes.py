"""Takes in the trials of a search as they finish."""

import math
import statistics
from collections.abc import Mapping

from parzen._results.result import Result
from parzen._results.trial import Trial
from parzen._sklearn.cross_validation import CrossValidation, Outcome
from parzen._sklearn.evaluation import Scored, Scores
from parzen._sklearn.relay import SentException, WorkerError


class Outcomes:
    def __init__(self, validation: CrossValidation) -> None:
        self._validation = validation
        self._scores: dict[int, list[Scores]] = {}
        self._error: BaseException | None = None

    def add(self, trial: Trial) -> bool:
        """Stores a finished trial's scores, and repeats its worker's output. Returns whether the search must stop."""
        if self._error is None and trial.number not in self._scores and self._is_scored(trial):
            try:
                self._scores[trial.number] = self._scores_of(trial)
            except Exception as error:
                self._error = error
        return self._error is not None

    def conclude(self, result: Result) -> list[Scored]:
        """The candidates, in the order in which they started. Raises whatever ended the search."""
        if result.interrupted:
            raise KeyboardInterrupt
        for trial in result.trials:
            self.add(trial)
        if self._error is not None:
            raise self._error
        trials = [trial for trial in result.trials if trial.number in self._scores]
        if not trials:
            raise RuntimeError(f"The job {result.name} scored no candidate. {result._failure() or ''}".strip())
        return [Scored(trial.params, self._every_fold(trial), trial.state == "Pruned") for trial in trials]

    @staticmethod
    def _is_scored(trial: Trial) -> bool:
        """Whether the trial has run its folds, or has lost a race. One that was stopped by hand gets no row."""
        return trial.state in ("Succeeded", "Failed") or trial._record.get("reason") == "LostRace"

    def _every_fold(self, trial: Trial) -> list[Scores]:
        """A trial's scores, with NaN for the folds that a race has left out."""
        scores = self._scores[trial.number]
        count = len(self._validation.folds)
        if trial.state != "Pruned":
            return scores
        # A worker may have gone on before it heard that it had lost. Without its last fold, it cannot win.
        scores = scores[: count - 1]
        whole = next(each for each in self._scores.values() if len(each) == count and not each[0]["fit_error"])
        reported = {step - 1: value for step, value in trial.curve}
        rest = range(len(scores), count)
        # scikit-learn keeps only the mean and the spread of the times, so the other folds get that mean.
        times = {
            name: statistics.fmean([each[name] for each in scores] or [math.nan]) for name in ("fit_time", "score_time")
        }
        return [*scores, *(self._validation.unscored(whole[i], reported.get(i, math.nan)) | times for i in rest)]

    def _scores_of(self, trial: Trial) -> list[Scores]:
        returned = trial.result
        outcome = returned.get("outcome") if isinstance(returned, Mapping) else None
        if not isinstance(outcome, Outcome):
            return self._scores_without_outcome(trial)
        for event in outcome.events:
            event.repeat()
        if isinstance(outcome.error, SentException):
            raise outcome.error.rebuilt(RuntimeError) from WorkerError(f"\n{outcome.error.traceback}")
        if outcome.error is not None:
            raise outcome.error
        return outcome.scores

    def _scores_without_outcome(self, trial: Trial) -> list[Scores]:
        """If the candidate's worker died, each of its fits counts as failed, and `error_score` decides the rest."""
        if trial.state == "Pruned":  # A pod may send nothing once it is stopped. The trial's curve has its scores.
            return []
        if trial.traceback:
            raise trial._exception() or RuntimeError(trial.error) from WorkerError(f"\n{trial.traceback}")
        if trial.state == "Succeeded":
            raise RuntimeError(
                f"The scores of candidate {trial.number} did not come back from its worker. "
                "On a cluster, give parzen.Cluster a workspace, which keeps results of any size."
            )
        reason = f"The worker that was scoring this candidate failed: {trial.error}"
        return [fold.failing(reason).run(trial.params, trial.number) for fold in self._validation.folds]
