"""One call of `fmin`: chooses the job, and runs it until the call has its trials."""

import itertools
import math
import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from hyperopt import JOB_STATE_DONE, JOB_STATE_ERROR, JOB_STATE_NEW

from parzen._hyperopt.documents import Document, assignment_of, loss_of
from parzen._hyperopt.earlier_trials import (
    ENTRY_BYTES,
    EarlierTrial,
    added_results,
    fitting,
    json_bytes,
    point_key,
    without_repeats,
)
from parzen._hyperopt.job_record import JobRecord, finished_count, new_record
from parzen._hyperopt.recorder import INTERRUPTED, TIMED_OUT, Recorder, has_values
from parzen._results.result import FINISHED, Result
from parzen._results.trial import Trial
from parzen._run.job import DEFAULT_STATE_DIR, RunOptions
from parzen._run.manifest import space_fields
from parzen._run.names import new_name
from parzen._run.start import run_job
from parzen._space.hyperopt_space import HyperoptSpace
from parzen._space.space import Values

MOST_TRIALS = 100_000
MOST_PARALLELISM = 1000
SEEDS = 2**31 - 1
EXACT_ROUNDS = 3
"""How often a job's budget is raised by just the number of repeats, before it is raised by all that could follow."""


@dataclass
class Search:
    trials: Any
    """The `ParzenTrials`."""
    objective: Callable[[Any], Any]
    space: HyperoptSpace
    recorder: Recorder
    algorithm_fields: dict[str, Any]
    rstate: Any
    seconds_left: float | None
    shows_progress: bool
    warnings: list[str] = field(default_factory=list)

    def run(self, points: list[Mapping[str, Any]]) -> None:
        if self.trials._job:
            self.space.use_names([parameter["name"] for parameter in self.trials._job["fields"]["space"]])
        given = self._untried(points)
        while given and not self._is_over and not self._suits_search(given):
            given = self._run_apart(given)
        if not self._is_over:
            self._choose_job(given)
            self._run_job(self.space, self.recorder.remaining)

    @property
    def _is_over(self) -> bool:
        return self.recorder.remaining <= 0 or self.recorder.should_stop

    @property
    def _documents(self) -> list[Document]:
        """Those of the trials that have ended, whether or not `trials.trials` shows them."""
        return [document for document in self.trials._dynamic_trials if document["state"] != JOB_STATE_NEW]

    @property
    def _room(self) -> int:
        return ENTRY_BYTES - json_bytes(space_fields(self.space))

    def _values_of(self, document: Document) -> Values:
        """A trial's parameters in the present space. A choice is the option that ran, whatever its index is now."""
        return self.space.recalled(assignment_of(document), self.trials._chosen.get(document["tid"], {}))

    def _untried(self, points: list[Mapping[str, Any]]) -> list[dict[str, Any]]:
        """As entries of `initialTrials`: the documents that wait to be run, and the given points that have not run."""
        waiting = [assignment_of(each) for each in self.trials if each["state"] == JOB_STATE_NEW]
        try:
            inserted = [self.space.from_assignment(point) for point in waiting]
            given = [self.space.from_assignment(point) for point in points]
        except ValueError as error:
            raise ValueError(f"points_to_evaluate: {error}") from None
        ended = (each for each in self._documents if each["state"] in (JOB_STATE_DONE, JOB_STATE_ERROR))
        tried = [self._values_of(document) for document in ended] if given else []
        untried = [point for point in given if not any(has_values(values, point) for values in tried)]
        return [{"params": point} for point in [*inserted, *untried][: self.recorder.remaining]]

    def _suits_search(self, given: list[dict[str, Any]]) -> bool:
        """Whether the search's own job takes these initial trials, with room left for earlier results."""
        fits = len(fitting(given, self._room // 3)) == len(given)
        return fits and not any(self.space.outside(entry["params"]) for entry in given)

    def _run_apart(self, given: list[dict[str, Any]]) -> list[dict[str, Any]]:
        """Runs given points in a job of their own, whose space holds them all. Returns those that did not fit."""
        batch = fitting(given, self._room // 2) or given[:1]
        space = self.space.holding([entry["params"] for entry in batch])
        self._start_job({"space": space_fields(space), "initial_trials": batch}, set())
        self._run_job(space, len(batch))
        return given[len(batch) :]

    def _choose_job(self, given: list[dict[str, Any]]) -> None:
        """Goes on in the latest job if that still matches the trials. Otherwise starts one that is told of them."""
        trials = self.trials
        job: JobRecord | None = trials._job
        finished = finished_count(trials.name, trials.state_dir, trials.on) if job else None
        if job and finished is None and not os.path.isdir(os.path.dirname(trials.state_dir)):
            trials.state_dir = os.path.abspath(DEFAULT_STATE_DIR)  # The trials were pickled on another machine.
        documents = self._documents
        has_result = any(math.isfinite(loss) for loss in map(loss_of, documents) if loss is not None)
        # The user may have corrected the objective. So points that raised get another try once nothing else is left.
        avoided: list[int] = []
        if has_result:
            avoided = [JOB_STATE_DONE] if job and job["is_exhausted"] else [JOB_STATE_DONE, JOB_STATE_ERROR]
        may_retry = any(each["state"] == JOB_STATE_ERROR for each in documents) and JOB_STATE_ERROR not in avoided
        if job and finished is not None and has_result and not may_retry and self._matches(job, finished):
            listed = job["fields"].get("initial_trials") or []
            listed = [*listed, *(entry for entry in given if entry not in listed)]
            if self._suits_search(listed) or not given:
                job["fields"]["initial_trials"] = listed or None
                return
        self._warn_of_moved_options(documents)
        earlier = [each for each in documents if each["state"] in avoided]
        results = self._earlier_trials(earlier)
        added = added_results(results, self.space, self._room * 2 // 3)
        # Results from another space cannot be added to this one, but a warm start learns from them.
        is_outside = any(trial.loss is not None and not self.space.contains(trial.values) for trial in results)
        learns = self.algorithm_fields["algorithm"] in ("auto", "tpe", "cmaes")
        is_search = bool(job and "seed" in job["fields"] and finished is not None)
        fields = {
            "space": space_fields(self.space),
            "seed": self._seed(),
            "initial_trials": given or None,
            "steering": {"add": added} if added else None,
            "warm_start": [{"name": trials.name}] if is_search and is_outside and learns else None,
        }
        self._start_job(fields, {document["tid"] for document in earlier})

    def _matches(self, job: JobRecord, finished: int) -> bool:
        """False if the space or the documents have been changed, or if a copy of the trials has gone on in the job."""
        return (
            job["fields"]["space"] == space_fields(self.space)
            and "seed" in job["fields"]
            and job["known"] == {document["tid"] for document in self._documents}
            and job["finished"] in (None, finished)
        )

    def _start_job(self, fields: dict[str, Any], earlier: set[int]) -> None:
        self.trials.name = new_name(self.objective)
        self.trials._job = new_record(fields, earlier, {document["tid"] for document in self._documents})

    def _seed(self) -> int | None:
        """It depends on the number of earlier trials, since the same `rstate` would otherwise draw their points."""
        draw = getattr(self.rstate, "integers", None) or getattr(self.rstate, "randint", None)
        return (int(draw(SEEDS)) + len(self._documents)) % SEEDS if draw else None

    def _earlier_trials(self, documents: list[Document]) -> list[EarlierTrial]:
        return [
            EarlierTrial(self._values_of(document), loss if loss is not None and math.isfinite(loss) else None)
            for document, loss in zip(documents, map(loss_of, documents), strict=True)
        ]

    def _warn_of_moved_options(self, documents: list[Document]) -> None:
        moved = {
            str(label)
            for document in documents
            for label in self.space.moved(assignment_of(document), self.trials._chosen.get(document["tid"], {}))
        }
        if moved:
            self.warnings.append(
                f"The options of {', '.join(sorted(moved))} have changed since earlier trials ran. Hyperopt keeps only "
                "an option's index, so argmin and space_eval may name another option than such a trial had. Add new "
                "options at the end of the list, or start again with a new ParzenTrials."
            )

    def _run_job(self, space: HyperoptSpace, wanted: int) -> None:
        """Runs the latest job for this many trials. Those at the points of earlier trials do not count."""
        job: JobRecord = self.trials._job
        earlier = self._earlier_trials([each for each in self._documents if each["tid"] in job["earlier"]])
        losses = {point_key(trial.values): trial.loss for trial in earlier}
        for entry in job["fields"].get("initial_trials") or []:
            losses.pop(point_key(entry["params"]), None)
        goal = self.recorder.remaining - wanted
        for round_number in itertools.count():
            spare = len(losses) if round_number >= EXACT_ROUNDS else 0
            budget = min(MOST_TRIALS, job["spent"] + self.recorder.remaining - goal + spare)
            result = self._run_round(space, losses, budget, goal, has_spare=spare > 0)
            if self.recorder.remaining <= goal or self.recorder.should_stop:
                return
            if job["spent"] < budget or budget == MOST_TRIALS:
                self._warn_of_early_end(job, result)
                return

    def _run_round(
        self, space: HyperoptSpace, losses: dict[bytes, float | None], budget: int, goal: int, has_spare: bool
    ) -> Result:
        """Runs the job until it has spent `budget`, or until only `goal` trials of the call remain."""
        trials, recorder = self.trials, self.recorder
        job: JobRecord = trials._job
        told = len((job["fields"].get("steering") or {}).get("add", []))

        def on_finished(trial: Trial) -> bool:
            added = trial._record.get("added")
            is_searched = added is None
            if trial.number in job["seen"] or (is_searched and recorder.remaining <= goal):
                return False
            is_repeat = point_key(trial._record["params"]) in losses or (added is not None and added < told)
            document = None if is_repeat else recorder.enter(trial, space)
            job["seen"].add(trial.number)
            job["spent"] += is_searched
            if document:
                recorder.remaining -= is_searched
                recorder.announce(document)
            return recorder.must_stop_job or (has_spare and recorder.remaining <= goal)

        options = RunOptions(trials.name, trials.state_dir, on=trials.on, progress=self.shows_progress)
        options.on_finished = on_finished
        options.may_stop = has_spare or recorder.early_stop_fn is not None or recorder.loss_threshold is not None
        job["finished"] = None
        objective = without_repeats(self.objective, losses) if losses else self.objective
        result = run_job(objective, space, self._fields(job, budget), options)
        # An interrupt, or a crash before the trials were saved, can leave finished trials that are only in the job.
        finished = [trial for trial in result.trials if trial.state in FINISHED]
        for trial in finished:
            on_finished(trial)
        seconds = float(result._status.get("clock", {}).get("seconds", 0))
        if self.seconds_left is not None:
            self.seconds_left -= seconds - job["seconds"]
        job["seconds"] = seconds
        job["finished"] = None if result.interrupted else len(finished)
        if result.interrupted:
            recorder.cancel(INTERRUPTED)
        elif self.seconds_left is not None and self.seconds_left < 0.01 and not self._is_over:
            recorder.cancel(TIMED_OUT)
        for trial in result.trials:
            attempt = (trial.number, trial._record.get("attempt", 0))
            if trial.state not in FINISHED and attempt not in job["cancelled"] and recorder.should_stop:
                recorder.enter(trial, space)
                job["cancelled"].add(attempt)
        return result

    def _fields(self, job: JobRecord, budget: int) -> dict[str, Any]:
        threshold = self.recorder.loss_threshold
        # Hyperopt stops only below the threshold, and the engine at its target.
        target = None if threshold is None else math.nextafter(threshold, -math.inf)
        return {
            **{key: value for key, value in job["fields"].items() if key != "space"},
            **self.algorithm_fields,
            "max_trials": budget,
            "max_failed_trials": MOST_TRIALS,
            "timeout": None if self.seconds_left is None else job["seconds"] + max(self.seconds_left, 0.001),
            "parallelism": min(self.trials.parallelism, MOST_PARALLELISM),
            "objectives": [{"metric": "loss", "target": target if target is None or math.isfinite(target) else None}],
        }

    def _warn_of_early_end(self, job: JobRecord, result: Result) -> None:
        job["is_exhausted"] = job["spent"] < MOST_TRIALS and result.reason in ("SpaceExhausted", "NoSuccessfulTrial")
        if job["is_exhausted"]:
            cause = "every point of the space has been tried, and ParzenTrials runs no point twice"
        elif job["spent"] >= MOST_TRIALS:
            cause = f"a job runs {MOST_TRIALS} trials at most"
        else:
            cause = result._failure() or f"its job ended with the reason {result.reason}"
        self.trials.refresh()
        self.warnings.append(f"fmin has ended with len(trials) == {len(self.trials)}, short of max_evals: {cause}.")
