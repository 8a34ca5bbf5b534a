"""Runs a call of `optimize` in rounds. A round runs the study's job once, and most calls need only one."""

import contextlib
import math
import sys
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from optuna.trial import FrozenTrial, TrialState

from parzen._code.bytecode import names_in
from parzen._code.survey import survey
from parzen._optuna import reload
from parzen._optuna.call import Call
from parzen._optuna.caller_state import changed_variables, shared_models
from parzen._optuna.cluster_round import AttachedStudyJob, ClusterRound
from parzen._optuna.grid import untried_ids
from parzen._optuna.job_choice import MOST_TRIALS, Choice, choose_job
from parzen._optuna.jobs import searched_count
from parzen._optuna.local_round import LocalRound
from parzen._optuna.metrics import CONSTRAINT, aim_fields, constraints_in, value_names
from parzen._optuna.pruning import Pruning, pruning_of
from parzen._optuna.sampling import Sampling, sampling_of
from parzen._optuna.starts import Schedule, StartFolder
from parzen._optuna.task import LearnedSpace, StudyTask
from parzen._run.errors import code_of
from parzen._run.session import Session
from parzen._run.user_warnings import warn_user
from parzen._worker.reports import Aim, patterns_for
from parzen._worker.side_effects import SideEffects

LEAST_GRACE_SECONDS = 3600
"""How long after a call's timeout a job on a cluster stops by itself at the earliest, in case the caller is gone."""
ON_THREADS = "so its trials run on threads of this process, as in Optuna, and not in processes of their own"


@dataclass
class Optimizer:
    call: Call
    objective: Callable[[Any], Any]
    parallelism: int
    collects_garbage: bool
    _on_threads: bool = False

    def run(self) -> None:
        call = self.call
        self._settle()
        self._read_objective()
        try:
            while call.remaining > 0 and not call.is_stopped and self._run_round():
                pass
        finally:
            reload.save(call.study, call.jobs)
            call.jobs.note_in_storage(call.study)
        if call.error is not None:
            raise call.error

    def _settle(self) -> None:
        """Takes in the trials that an interrupted call has left running on the cluster."""
        study, jobs = self.call.study, self.call.jobs
        if jobs.on and jobs.name and jobs.scheduled:
            earlier_call = Call(study, jobs)
            with contextlib.closing(Session()) as session:
                if jobs.find(jobs.name, session):
                    AttachedStudyJob(jobs.on, jobs.options(jobs.name, session), earlier_call).follow()
            earlier_call.abandon_running("its job has been deleted")
            jobs.scheduled = None
            self.call.recorder = earlier_call.recorder
            study._stop_flag = False
        # Any trials that are left belong to the call in whose callback this copy of the study was pickled.
        jobs.running.clear()

    def _read_objective(self) -> None:
        call = self.call
        with call.study._going_to_workers():  # type: ignore[attr-defined]
            reached = survey(self.objective)
            models = shared_models(self.objective, call.callbacks)
        call.is_constrained = any("set_constraint" in names_in(each.__code__).attributes for each in reached.functions)
        names = ", ".join([*changed_variables(self.objective, reached), *models][:8])
        self._on_threads = bool(names)
        if names and call.jobs.on:
            effect = "but in a pod's own copy, so yours stays as it is"
            warn_user(f"The objective changes {names}, {effect}. {StudyTask.SEND_BACK}")
        elif names:
            warn_user(f"The objective changes {names}, {ON_THREADS}. {StudyTask.SEND_BACK}")

    def _watch_variables(self) -> None:
        """Deals with the objective's variables that a callback has changed in the last round, and watches them anew."""
        call = self.call
        if names := ", ".join(call.variables.changed()[:8] if call.variables else ()):
            self._on_threads = not call.jobs.on
            effect = (
                ON_THREADS if self._on_threads else "so its pods start anew. Trials that had begun saw the old value"
            )
            warn_user(f"A callback changes {names}, which the objective uses, {effect}.")
        is_shared = self._on_threads and not call.jobs.on
        with call.study._going_to_workers():  # type: ignore[attr-defined]
            call.variables = SideEffects(self.objective) if call.callbacks and not is_shared else None

    def _run_round(self) -> bool:
        """Returns whether there may be more to run."""
        call = self.call
        study, jobs = call.study, call.jobs
        sampling, pruning = sampling_of(study.sampler), pruning_of(study)
        for warning in filter(None, (sampling.warning, pruning.warning)):
            warn_user(warning)
        trials = study.get_trials(deepcopy=False)
        waiting = [trial for trial in trials if trial.state == TrialState.WAITING]
        wanted, grid_ids = call.remaining, None
        if sampling.grid:
            grid_ids = untried_ids(sampling.grid, trials, running_counts=True)
            if not grid_ids and call.started == 0:
                # The trials that still count as running may be those of a process that was killed.
                grid_ids = untried_ids(sampling.grid, trials, running_counts=False)
            wanted = min(wanted, len(waiting) + len(grid_ids))
        if wanted == 0:
            if call.started == 0:
                warn_user("Nothing ran, since the study has tried every point of its grid.")
            return False
        call.is_constrained |= bool(sampling.constraints_func) or any(constraints_in(t.system_attrs) for t in trials)
        call.needs_new_round = False
        self._watch_variables()
        started = call.started
        aims = aim_fields(study.directions, call.is_constrained)
        with contextlib.closing(Session()) as session:
            label = str(getattr(self.objective, "__name__", "study"))
            choice = choose_job(jobs, trials, aims, sampling.seed, label, session)
            spec = {**aims, **sampling.fields(), **self._fields(choice, pruning, wanted)}
            options = jobs.options(choice.name, session)
            options.fresh = choice.fresh
            options.on_threads = self._on_threads
            task = self._task(sampling, pruning)

            def on_open() -> None:
                if jobs.stem and choice.name not in (jobs.stem, jobs.name) and (jobs.name or trials):
                    print(f"parzen: the study goes on in a new job, {choice.name}.", file=sys.stderr)
                jobs.name, jobs.known, jobs.searched = choice.name, choice.known, searched_count(choice.records)
                reload.save(study, jobs)

            if jobs.on:
                schedule = self._schedule(choice, waiting, len(trials), grid_ids)
                ClusterRound(call, task, spec, options, schedule, on_open).follow()
            elif not self._ran(LocalRound(call, task, spec, options, grid_ids, on_open)):
                return True
        if call.started == started and not call.is_stopped:
            raise RuntimeError(f"The job {choice.name} has ended before any trial started: see `parzen status`.")
        return True

    def _ran(self, job: LocalRound) -> bool:
        """False if another process is running a job of this name, so that the study must try again with another."""
        jobs = self.call.jobs
        try:
            job.follow()
        except ValueError as error:
            if job.is_open or not (jobs.stem or jobs.name) or code_of(error) != "FolderInUse":
                raise
            if not jobs.has_storage:
                warn_user(f"Another process runs the job {job.options.name}, so this study's job gets another name.")
            jobs.stem = jobs.name = None
            return False
        return True

    def _fields(self, choice: Choice, pruning: Pruning, wanted: float) -> dict[str, Any]:
        call = self.call
        fields = {
            **choice.fields,
            "learnSpace": True,
            "maxTrials": int(min(MOST_TRIALS, searched_count(choice.records) + wanted)),
            "maxFailedTrials": MOST_TRIALS,
            "parallelism": self.parallelism,
            "trial": {"metricPatterns": patterns_for(value_names(len(call.study.directions)))},
            **({"pruning": pruning.rule} if pruning.rule else {}),
        }
        if call.jobs.on and math.isfinite(call.timeout):
            used = (choice.stored or {}).get("status", {}).get("clock", {}).get("seconds", 0)
            fields["timeout"] = math.ceil(used + call.timeout + max(call.timeout, LEAST_GRACE_SECONDS))
        return fields

    def _task(self, sampling: Sampling, pruning: Pruning) -> StudyTask:
        call, study = self.call, self.call.study
        names = value_names(len(study.directions))
        return StudyTask(
            self.objective,
            LearnedSpace(),
            names,
            [CONSTRAINT] if call.is_constrained else [],
            Aim(names[0]),
            {"value"},
            study_name=study.study_name,
            directions=study.directions,
            study_attrs=study.user_attrs if call.jobs.on else {},
            study_system_attrs=study._storage.get_study_system_attrs(study._study_id),
            starts=StartFolder(),
            pruner=pruning.pruner,
            fixed=sampling.fixed,
            grid=sampling.grid,
            constraints_func=sampling.constraints_func,
            catch=call.catch,
            collects_garbage=self.collects_garbage,
            distributions=call.recorder.binding_distributions(),
        )

    def _schedule(self, choice: Choice, waiting: list[FrozenTrial], count: int, grid_ids: list[int] | None) -> Schedule:
        recorder = self.call.recorder
        return Schedule(
            stopped=[each["number"] for each in choice.records if each["state"] == "Stopped"],
            first_new=choice.next_number,
            waiting=[recorder.start_of(trial._trial_id) for trial in waiting],
            next_number=count,
            completed=recorder.completed,
            parallelism=self.parallelism,
            grid_ids=grid_ids,
        )
