import contextlib
import threading
import warnings
from pathlib import Path
from typing import Any

from parzen._results.files import JobFiles, RunRef
from parzen._run.engine import Engine
from parzen._run.scratch import Scratch
from parzen._worker.notes import RETURNED

IDLE_SECONDS = 5
LOST = (
    "What trial {trial} returned is no longer on the cluster, so its result is only its value. "
    "To keep every result whatever its size, give parzen.Cluster a workspace, with no `keep`."
)


def flags_for(cluster: dict[str, str]) -> list[str]:
    return [f"--{key}={value}" for key, value in cluster.items()]


class ClusterFiles(JobFiles):
    """What a job's runs left on a cluster. Each is fetched when it is first asked for."""

    def __init__(self, job: dict[str, Any], cluster: dict[str, str]) -> None:
        self._scratch = Scratch()
        super().__init__(job["metadata"]["name"], self._scratch.path)
        self.flags = flags_for(cluster)
        self._job, self._cluster = job, cluster
        self._is_whole: dict[tuple[str, str], bool] = {}
        self._lock = threading.Lock()
        self._engine: Engine | None = None
        self._closing: threading.Timer | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._job, self._cluster)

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
        if name == RETURNED and not is_whole and run.record["state"] == "Succeeded":
            warnings.warn(LOST.format(trial=run.trial), stacklevel=4)
        return super().path_of(run, owner, name)

    def fetch_notes(self, run: RunRef, owner: int) -> None:
        """They are in its worker's log, which will be rotated. With no volume, so is what the run returned."""
        with contextlib.suppress(RuntimeError):
            self._fetch(run, owner, "log")

    def _fetch(self, run: RunRef, owner: int, source: str) -> bool:
        key = (run.key, source)
        if key not in self._is_whole or run.record["state"] in ("Pending", "Running"):
            attempt = {"trial": run.trial, "attempt": run.record.get("attempt", 0)}
            identity = attempt if run.fold is None else {**attempt, "fold": run.fold}
            latest = {"id": identity, "run": run.record, "owner": {"number": owner}}
            request = {"latest": latest, "from": source, "folder": str(self.folder_of(run))}
            is_whole = self._ask({"kind": "fetch", "cluster": self._cluster, "job": self._job, **request})
            if run.record["state"] in ("Pending", "Running"):
                return is_whole
            self._is_whole[key] = is_whole
        return self._is_whole[key]

    def _ask(self, request: dict[str, Any]) -> bool:
        """The engine stays for a moment, since one request is often followed by more."""
        with self._lock:
            if self._closing:
                self._closing.cancel()
            engine = self._engine = self._engine or Engine()
            try:
                answer = engine.ask(request)
                if answer["kind"] == "error":
                    raise RuntimeError(answer["message"])
            except BaseException:  # After an interrupt, its answer would be taken for that to the next request.
                self._engine = None
                engine.close()
                raise
            self._closing = threading.Timer(IDLE_SECONDS, self._close)
            self._closing.daemon = True
            self._closing.start()
            return bool(answer["isWhole"])

    def _close(self) -> None:
        with self._lock:
            if self._engine:
                self._engine.close()
            self._engine = None
