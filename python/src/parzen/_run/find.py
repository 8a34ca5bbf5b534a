"""Looks for a job that a call of `tune` goes on with, before its manifest is made."""

import os
from pathlib import Path

from parzen._cluster.settings import source_options
from parzen._record.edits import EditError
from parzen._record.record import Record
from parzen._run.job import DEFAULT_STATE_DIR, RunOptions
from parzen._run.session import Session


def state_path(state_dir: str | os.PathLike[str]) -> str:
    return os.path.abspath(os.path.expanduser(state_dir))


def follow_stored_job(record: Record, options: RunOptions, session: Session) -> None:
    """Fits the record to the stored job of this name, if there is one, and points `options` to its state folder."""
    own_folder = state_path(options.state_dir)
    local = None if options.state_dir == DEFAULT_STATE_DIR else {"stateDir": own_folder}
    where = source_options(options.on) if options.on else local
    answer = session.call("find", {"name": options.name, "where": where}, options.explain)
    job = answer.get("job")
    # Objects are filed by their digests, so namesakes in other namespaces can share a folder.
    objects = Path(own_folder, ".cluster", options.name) if options.on else Path(answer["folder"], "objects")
    if options.on:
        record.objects.folder = objects
    elif job and (state_dir := os.path.dirname(answer["folder"])) != own_folder:
        # A job in a folder above is another notebook's, unless it has this very objective.
        if record.changes_since(job) != []:
            return
        options.state_dir = state_dir
    try:
        if job:
            record.go_on_with(job, objects)
    except EditError as error:
        raise ValueError(f"{error}.\n{options.way_afresh}") from None
