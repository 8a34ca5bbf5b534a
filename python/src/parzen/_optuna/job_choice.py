"""Goes on in a study's latest job where that is sound, and otherwise starts one that is told of the study's trials."""

import os
import secrets
from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any

from optuna.trial import FrozenTrial

from parzen._optuna import earlier_trials
from parzen._optuna.jobs import Jobs, next_number, searched_count, study_id_of
from parzen._optuna.sampling import SEEDS
from parzen._record.stored_job import StoredJob, trials_of
from parzen._run.job import DEFAULT_STATE_DIR
from parzen._run.names import new_name
from parzen._run.session import Session

MOST_TRIALS = 100_000
MOST_ADDED_LATER = 100
"""Each result that is added to an existing job takes a request, so more than these go into a new job's manifest."""


@dataclass
class Choice:
    name: str
    fields: dict[str, Any]
    """The spec's `space`, `seed` and `steering`."""
    known: set[int]
    """The study's numbers of the trials that the job has run, or is told of."""
    stored: StoredJob | None = None
    fresh: bool = False

    @property
    def records(self) -> list[dict[str, Any]]:
        return trials_of(self.stored) if self.stored else []

    @property
    def next_number(self) -> int:
        return next_number(self.stored or {"spec": self.fields})


def unique_name(stem: str) -> str:
    return new_name(SimpleNamespace(__name__=stem))


def choose_job(
    jobs: Jobs, trials: list[FrozenTrial], aims: dict[str, Any], seed: int | None, label: str, session: Session
) -> Choice:
    """`aims` are the spec's objectives and constraints. `label` names the jobs of a study that has no name."""
    if not jobs.on and jobs.name and not os.path.isdir(os.path.dirname(jobs.state_dir)):
        jobs.state_dir = os.path.abspath(DEFAULT_STATE_DIR)  # The study was pickled on another machine.
    finished = [trial for trial in trials if trial.state.is_finished()]
    stored = jobs.find(jobs.name, session) if jobs.name else None
    if stored and (study_id_of(stored) != jobs.study_id or searched_count(trials_of(stored)) != jobs.searched):
        # Another study has taken the name, or a copy of this one has gone on in the job. Their trials must not mix.
        jobs.study_id = secrets.token_hex(8)
        jobs.stem = jobs.stem if jobs.has_storage else None
    elif stored and (choice := _going_on(jobs, stored, finished, aims, session)):
        return choice
    entries = earlier_trials.result_entries(finished, "constraints" in aims)
    fields: dict[str, Any] = {"space": earlier_trials.starting_space([], finished)}
    if added := earlier_trials.fitting(entries, aims["objectives"]):
        fields["steering"] = {"add": added}
    if seed is not None:
        # With the seed as it is, a second job would draw the first one's points again.
        fields["seed"] = (seed + len(finished)) % SEEDS
    name, fresh = _free_name(jobs, label, session)
    return Choice(name, fields, {trial.number for trial in finished}, fresh=fresh)


def _going_on(
    jobs: Jobs, stored: StoredJob, finished: list[FrozenTrial], aims: dict[str, Any], session: Session
) -> Choice | None:
    spec, name = stored["spec"], stored["metadata"]["name"]
    unknown = [trial for trial in finished if trial.number not in jobs.known]
    entries = earlier_trials.result_entries(unknown, "constraints" in aims)
    has_room = len(entries) <= MOST_ADDED_LATER and earlier_trials.fit(
        spec.get("steering", {}).get("add", []) + entries
    )
    # A job with no success would start over, and give its whole budget again.
    has_succeeded = any(each["state"] == "Succeeded" for each in trials_of(stored))
    has_same_aims = ("constraints" in spec) == ("constraints" in aims)
    if not (has_room and has_succeeded and has_same_aims and jobs.searched < MOST_TRIALS):
        return None
    for entry in entries:
        session.call("add", {"name": name, "where": jobs.where, "trial": entry})
    jobs.known.update(trial.number for trial in unknown)
    if entries:
        stored = jobs.find(name, session) or stored
    fields = {key: stored["spec"][key] for key in ("seed", "steering") if key in stored["spec"]}
    return Choice(name, {**fields, "space": earlier_trials.starting_space(spec["space"], unknown)}, jobs.known, stored)


def _free_name(jobs: Jobs, label: str, session: Session) -> tuple[str, bool]:
    """A name for a new job, and whether the job of an earlier study must be moved aside for it."""
    if jobs.stem is None:
        return unique_name(label), False
    if jobs.has_storage:
        # Several processes may share the study, and on a cluster no lock keeps two of them out of one job.
        is_free = not jobs.on and not jobs.find(jobs.stem, session)
        return jobs.stem if is_free else unique_name(jobs.stem), False
    names = jobs.names()
    while stored := jobs.find(name := next(names), session):
        if not jobs.on and jobs.name is None and study_id_of(stored):
            return name, True
    return name, False
