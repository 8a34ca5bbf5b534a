"""Looks for a job that a call of `tune` goes on with, before its manifest is made."""

import os
from pathlib import Path

from parzen._cluster.settings import Cluster, source_options
from parzen._record.edits import EditError
from parzen._record.record import Record
from parzen._record.stored_job import StoredJob
from parzen._run.job import DEFAULT_STATE_DIR, RunOptions
from parzen._run.session import Session
from parzen._run.shared_session import SharedSession


def state_path(state_dir: str | os.PathLike[str]) -> str:
    return os.path.abspath(os.path.expanduser(state_dir))


def place_of(on: Cluster | None, state_dir: str | os.PathLike[str]) -> dict[str, str] | None:
    """Where the engine looks for a job. None stands for the default state folder, here and in the folders above."""
    if on:
        return source_options(on)
    return None if state_dir == DEFAULT_STATE_DIR else {"stateDir": state_path(state_dir)}


def cluster_objects(state_dir: str | os.PathLike[str], stored_name: str) -> Path:
    """The folder for the objects of a job on a cluster. They are filed by their digests, so namesakes can share it."""
    return Path(state_path(state_dir), ".cluster", stored_name)


def follow_stored_job(record: Record, options: RunOptions, session: Session | SharedSession) -> StoredJob | None:
    """Returns the stored job of this name, if any. It fits the record to that, and points `options` to its folder."""
    where = place_of(options.on, options.state_dir)
    answer = session.call("find", {"name": options.stored_name, "where": where}, options.explain)
    job: StoredJob | None = answer.get("job")
    if options.on:
        objects = cluster_objects(options.state_dir, options.stored_name)
    else:
        objects = Path(answer["folder"], "objects")
        if job and (state_dir := os.path.dirname(answer["folder"])) != state_path(options.state_dir):
            # A job in a folder above is another notebook's, unless it does this very work.
            if not record.is_same_work(job):
                return None
            options.state_dir = state_dir
    try:
        if job:
            record.go_on_with(job, objects)
    except EditError as error:
        raise ValueError(f"{error}.\n{options.way_afresh}") from None
    return job
