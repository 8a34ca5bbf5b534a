"""What running a study's job has in common, on this machine and on a cluster."""

from pathlib import Path
from typing import Any

from parzen._optuna.call import Call
from parzen._optuna.jobs import ANNOTATION
from parzen._run.job import Job

QUIET_NOTICES = ("Suspended",)
"""A study's job is suspended to end a call, which the user need not hear of."""


class StudyJob(Job):
    """Comes before `LocalJob` or `ClusterJob` among a class's bases."""

    call: Call

    def params(self, scratch: Path) -> dict[str, Any]:
        with self.call.study._going_to_workers():  # type: ignore[attr-defined]
            params = super().params(scratch)
        params["manifest"]["metadata"]["annotations"] = {ANNOTATION: self.call.jobs.study_id}
        return params

    def _say(self, notice: dict[str, Any]) -> None:
        if notice["reason"] not in QUIET_NOTICES:
            super()._say(notice)
