"""Brings back a named study that has no storage, from its jobs and from a copy of it in the state folder.

The jobs have every trial that they ran, even if the caller was killed. The copy adds what only the study had: trials
that were added, told or enqueued, and its attributes. It is a series of pickles, each an update of those before.
"""

import contextlib
import datetime
import os
import pickle
import sys
from pathlib import Path
from typing import Any

import optuna
from optuna.trial import FrozenTrial, TrialState

from parzen._code import pickles
from parzen._optuna.cluster_round import AttachedStudyJob
from parzen._optuna.jobs import Jobs, searched_count, study_id_of
from parzen._optuna.outcome import Outcome
from parzen._optuna.recorder import sent_outcome
from parzen._optuna.task import LearnedSpace
from parzen._record.stored_job import StoredJob, trials_of
from parzen._results.files import JobFiles
from parzen._results.result import FINISHED, Result
from parzen._run.session import Session
from parzen._run.user_warnings import warn_user


def _copy_path(jobs: Jobs) -> Path:
    return Path(jobs.state_dir, ".studies", f"{jobs.stem}-{jobs.study_id}.pickle")


def save(study: optuna.Study, jobs: Jobs, changed: list[FrozenTrial] | None = None) -> None:
    """Saves the whole study, or else adds its attributes and the `changed` trials to what was saved before."""
    if not jobs.can_be_reloaded or jobs.name is None:
        return
    path = _copy_path(jobs)
    saved = {
        "trials": study.get_trials(deepcopy=False) if changed is None else changed,
        "user_attrs": study._storage.get_study_user_attrs(study._study_id),
        "system_attrs": study._storage.get_study_system_attrs(study._study_id),
        **({"known": (jobs.name, jobs.known)} if changed is None else {}),
    }
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        if changed is None:
            draft = path.with_suffix(f".{os.getpid()}")
            draft.write_bytes(pickles.dumps(saved))
            draft.replace(path)
        else:
            with path.open("ab") as file:
                file.write(pickles.dumps(saved))
    except (OSError, pickles.UnpicklableError) as error:
        warn_user(f"The study cannot be saved ({error}), so load_if_exists will find only the trials that its job ran.")


def _read_copy(jobs: Jobs) -> dict[str, Any]:
    saved: dict[str, Any] = {}
    trials: dict[int, FrozenTrial] = {}
    # A kill can cut the last pickle short.
    with contextlib.suppress(FileNotFoundError, EOFError, pickle.UnpicklingError), _copy_path(jobs).open("rb") as file:
        while True:
            saved.update(pickles.load(file))
            trials.update((trial.number, trial) for trial in saved["trials"])
    return {**saved, "trials": trials}


def stored_jobs(jobs: Jobs) -> list[StoredJob]:
    """The jobs of the stored study that has this name, oldest first."""
    found: list[StoredJob] = []
    with contextlib.closing(Session()) as session:
        names = jobs.names()
        while job := jobs.find(next(names), session):
            found.append(job)
    study_id = next(filter(None, map(study_id_of, found)), None)
    return [job for job in found if study_id and study_id_of(job) == study_id]


def _result_of(jobs: Jobs, job: StoredJob) -> Result:
    name = job["metadata"]["name"]
    if jobs.on:
        if any(each["state"] in ("Pending", "Running") for each in trials_of(job)):
            print(f"parzen: waiting for the job {name}, which still runs. `parzen suspend` ends it.", file=sys.stderr)
        return AttachedStudyJob(jobs.on, jobs.options(name)).follow()
    result = Result(name, LearnedSpace(), job["spec"], {})
    result._open(JobFiles(job["metadata"], Path(jobs.state_dir, name)), job.get("status"))
    return result


def _frozen(outcome: Outcome) -> FrozenTrial:
    times = outcome.times or (datetime.datetime.now(),) * 2
    began, ended = (each.astimezone().replace(tzinfo=None) for each in times)
    return FrozenTrial(
        number=-1,
        trial_id=-1,
        state=outcome.state,
        value=None,
        values=outcome.values,
        datetime_start=began,
        datetime_complete=ended,
        params={name: each.to_external_repr(outcome.params[name]) for name, each in outcome.distributions.items()},
        distributions=outcome.distributions,
        user_attrs=outcome.user_attrs,
        system_attrs=outcome.system_attrs,
        intermediate_values=outcome.intermediate_values,
    )


def load(study: optuna.Study, jobs: Jobs, stored: list[StoredJob]) -> None:
    """Fills an empty study. A number whose trial left nothing, as after a crash, gets a failed trial."""
    jobs.study_id = study_id_of(stored[0]) or ""
    saved = _read_copy(jobs)
    trials = saved["trials"]
    attrs = dict(saved.get("user_attrs", {}))
    saved_name, saved_known = saved.get("known", (None, set()))
    for job in stored:
        result = _result_of(jobs, job)
        jobs.name = result.name
        jobs.known = set(saved_known) if result.name == saved_name else set()
        jobs.searched = searched_count([trial._record for trial in result.trials])
        ran = [trial for trial in result.trials if trial.state in FINISHED and trial.start_time]
        for outcome in filter(None, map(sent_outcome, ran)):
            assert outcome.number is not None
            jobs.known.add(outcome.number)
            if outcome.number not in trials or not trials[outcome.number].state.is_finished():
                trials[outcome.number] = _frozen(outcome)
                attrs.update(outcome.study_attrs)
    results = sum(trial.state == "Succeeded" for trial in result.trials)
    if (missing := results - sum(trial.state == TrialState.COMPLETE for trial in trials.values())) > 0:
        warn_user(
            f"The study lacks {missing} of the results that the job {result.name} has: they were added on another "
            "machine or by hand, or their workers' logs are gone. They still guide the search."
        )
    for number in range(max(trials, default=-1) + 1):
        trial = trials.get(number)
        is_lost = trial is None or trial.state == TrialState.RUNNING
        study._storage.create_new_trial(study._study_id, _frozen(Outcome(None, TrialState.FAIL)) if is_lost else trial)
    for key, value in attrs.items():
        study._storage.set_study_user_attr(study._study_id, key, value)
    for key, value in saved.get("system_attrs", {}).items():
        study._storage.set_study_system_attr(study._study_id, key, value)
