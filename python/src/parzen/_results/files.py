import concurrent.futures
import contextlib
import datetime
import functools
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from parzen._results.small_pickles import SmallPickles
from parzen._run.session import Session
from parzen._run.shared_session import shared_session
from parzen._worker.notes import RETURNED


def time_of(text: str | None) -> datetime.datetime | None:
    return datetime.datetime.fromisoformat(text.replace("Z", "+00:00")) if text else None


@dataclass(frozen=True)
class RunRef:
    """One run of a trial or of the refit, as the engine names it. `record` is its entry in the status."""

    trial: int | str
    fold: int | None
    record: dict[str, Any]

    @property
    def key(self) -> str:
        return f"{self.trial}{'' if self.fold is None else f'-f{self.fold}'}-{self.record.get('attempt', 0)}"


class JobFiles:
    """What a local job's runs left on this machine."""

    uid: str | None = None
    _created: datetime.datetime | None = None

    def __init__(self, metadata: dict[str, Any], folder: Path) -> None:
        self.name: str = metadata["name"]
        self.folder = folder
        self.uid = metadata.get("uid")
        self._created = time_of(metadata.get("creationTimestamp"))

    def ran_elsewhere(self, run: RunRef) -> bool:
        """Whether the run ended before the job was created here, by an import or a restore."""
        ended = time_of(run.record.get("endTime"))
        return bool(ended and self._created and ended < self._created)

    @property
    def present_folder(self) -> Path:
        """Where the job's files are now, since `fresh=True` moves them aside, and gives `folder` to another job."""
        if self.uid is None or self._holds_job(self.folder):
            return self.folder
        earlier = self.folder.parent / ".earlier"
        moved = (each / self.folder.name for each in earlier.glob("*"))
        return next(filter(self._holds_job, moved), earlier / "deleted" / self.folder.name)

    @property
    def address(self) -> dict[str, Any]:
        """The parameters by which a request names this job."""
        namespace, _, _ = self.folder.name.rpartition("_")
        # For a job that is gone, the engine says whether another has taken its place.
        folder = self.present_folder if self.present_folder.exists() else self.folder
        where = {"stateDir": str(folder.parent), "namespace": namespace or "default"}
        return {"name": self.name, "uid": self.uid, "where": where}

    def folder_of(self, run: RunRef) -> Path:
        return self.present_folder / "trials" / run.key

    def path_of(self, run: RunRef, owner: int, name: str) -> Path | None:
        """None if the run left no such file. `owner` is the trial whose parameters it had."""
        path = self.folder_of(run) / name
        try:
            size = path.stat().st_size
        except FileNotFoundError:
            return None
        # An empty log counts as none, since the engine may remove it before it is read.
        return None if name == "log" and size == 0 else path

    def returned_by(self, run: RunRef, owner: int) -> bytes | None:
        """The pickle of what the run's objective returned, or None if it left none."""
        # The run's own file is tried first, since the engine removes it only after it has written the copy.
        with contextlib.suppress(FileNotFoundError):
            if path := self.path_of(run, owner, RETURNED):
                return path.read_bytes()
        return self._small_pickles.get(self.present_folder, run.key, run.record.get("startTime"))

    def fetch_notes(self, run: RunRef, owner: int) -> None:
        """Makes sure that the small files of a run that has just finished are in its folder."""

    def request(self, method: str, **params: Any) -> Any:
        """Makes a request of the engine about this job, and returns its result."""
        return shared_session.call(method, {**self.address, **params})

    def job_at_rest(self, timeout: float | None) -> dict[str, Any]:
        """Waits until nothing of the job runs, and returns it with all its trials."""
        with contextlib.closing(Session()) as session:
            try:
                found = session.start("load", {**self.address, "waits": True}).reply.result(timeout)
            except concurrent.futures.TimeoutError:
                raise TimeoutError(f"the job is still running after {timeout} s, and goes on") from None
        if not found or found["job"]["metadata"]["uid"] != (self.uid or found["job"]["metadata"]["uid"]):
            raise RuntimeError(f"the job {self.name} was deleted before it ended")
        job: dict[str, Any] = found["job"]
        return job

    def suspend(self) -> None:
        raise RuntimeError(f"this process does not run the job {self.name}: interrupt the one that does")

    def _holds_job(self, folder: Path) -> bool:
        """Whether the first line of the folder's journal, which has the job's metadata, names this job's UID."""
        with contextlib.suppress(OSError), (folder / "journal.jsonl").open("rb") as journal:
            return str(self.uid).encode() in journal.readline()
        return False

    @functools.cached_property
    def _small_pickles(self) -> SmallPickles:
        return SmallPickles()

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_small_pickles"}
