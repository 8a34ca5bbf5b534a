import contextlib
import warnings
from pathlib import Path
from typing import Any

from parzen._results.files import JobFiles, RunRef
from parzen._run.scratch import Scratch
from parzen._run.session import Session
from parzen._run.shared_session import shared_session
from parzen._worker.notes import RETURNED

LOST = (
    "What trial {trial} returned is no longer on the cluster, so its result is only its value. "
    "To keep every result whatever its size, give parzen.Cluster a workspace, with no `keep`."
)


class ClusterFiles(JobFiles):
    """What a job's runs left on a cluster. Each is fetched when it is first asked for."""

    def __init__(self, job: dict[str, Any], cluster: dict[str, str], session: Session | None = None) -> None:
        """`session` is that of the call which follows the job. It takes the requests until it is closed."""
        self._scratch = Scratch()
        super().__init__(job["metadata"], self._scratch.path)
        self._job = job
        self._cluster = cluster
        self._session = session
        self._is_whole: dict[tuple[str, str], bool] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._job, self._cluster)

    @property
    def present_folder(self) -> Path:
        return self.folder

    @property
    def address(self) -> dict[str, Any]:
        return {"name": self.name, "uid": self.uid, "where": self._cluster}

    def request(self, method: str, **params: Any) -> Any:
        session = self._session if self._session and self._session.is_open else shared_session
        return session.call(method, {**self.address, **params})

    def suspend(self) -> None:
        self.request("suspend")

    @property
    def has_volume(self) -> bool:
        workspace = self._job["spec"].get("workspace")
        return workspace is not None and (len(workspace) > 1 or "secrets" not in workspace.get("upload", {}))

    def path_of(self, run: RunRef, owner: int, name: str) -> Path | None:
        is_whole = self._fetch(run, owner, "log")
        if is_whole or name == "log" or super().path_of(run, owner, name):
            return super().path_of(run, owner, name)
        if self.has_volume:
            is_whole = self._fetch(run, owner, "workspace") or "keep" not in self._job["spec"]["workspace"]
        if name == RETURNED and not is_whole and run.record["state"] == "Succeeded" and not self.ran_elsewhere(run):
            warnings.warn(LOST.format(trial=run.trial), stacklevel=4)
        return super().path_of(run, owner, name)

    def fetch_notes(self, run: RunRef, owner: int) -> None:
        """Fetches a run's notes before its worker's log is rotated. With no volume, what it returned is there too."""
        with contextlib.suppress(RuntimeError):
            self._fetch(run, owner, "log")

    def _fetch(self, run: RunRef, owner: int, source: str) -> bool:
        key = (run.key, source)
        if key not in self._is_whole or run.record["state"] in ("Pending", "Running"):
            attempt = {"trial": run.trial, "attempt": run.record.get("attempt", 0)}
            identity = attempt if run.fold is None else {**attempt, "fold": run.fold}
            latest = {"id": identity, "run": run.record, "owner": {"number": owner}}
            params = {"job": self._job, "latest": latest, "from": source, "folder": str(self.folder_of(run))}
            is_whole = bool(self.request("fetch", **params))
            if run.record["state"] in ("Pending", "Running"):
                return is_whole
            self._is_whole[key] = is_whole
        return self._is_whole[key]
