from dataclasses import dataclass
from pathlib import Path
from typing import Any

from parzen._run.shared_session import shared_session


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

    def __init__(self, name: str, folder: Path) -> None:
        self.name = name
        self.folder = folder

    def folder_of(self, run: RunRef) -> Path:
        return self.folder / "trials" / run.key

    def path_of(self, run: RunRef, owner: int, name: str) -> Path | None:
        """None if the run left no such file. `owner` is the trial whose parameters it had."""
        path = self.folder_of(run) / name
        return path if path.exists() else None

    def fetch_notes(self, run: RunRef, owner: int) -> None:
        """Makes sure that the small files of a run that has just finished are in its folder."""

    def request(self, method: str, **params: Any) -> Any:
        """Makes a request of the engine about this job, and returns its result."""
        return shared_session.call(
            method, {"name": self.name, "where": {"stateDir": str(self.folder.parent)}, **params}
        )
