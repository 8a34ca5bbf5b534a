"""Looks for a job that a call of `tune` goes on with, before its manifest is made."""

import os
from pathlib import Path

from parzen._cluster.settings import source_options
from parzen._record.edits import EditError
from parzen._record.record import Record
from parzen._run.engine import Engine
from parzen._run.job import DEFAULT_STATE_DIR, RunOptions, raise_error


def state_path(state_dir: str | os.PathLike[str]) -> str:
    return os.path.abspath(os.path.expanduser(state_dir))


def follow_stored_job(record: Record, options: RunOptions, engine: Engine) -> None:
    """Fits the record to the stored job of this name, if there is one, and points `options` to its state folder."""
    own_folder = state_path(options.state_dir)
    if options.on:
        where = {"cluster": source_options(options.on)}
    else:
        where = {"stateDir": None if options.state_dir == DEFAULT_STATE_DIR else own_folder}  # type: ignore[dict-item]
    answer = engine.ask({"kind": "find", "name": options.name, **where})
    raise_error(answer, options)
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
        remedy = f"The job {options.name!r} has run before. Give it another name{options.other_way}."
        raise ValueError(f"{error}.\n{remedy}") from None
