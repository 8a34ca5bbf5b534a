"""Runs one job on a cluster, or follows one that is there."""

import contextlib
from pathlib import Path
from typing import Any

from parzen._cluster.files import ClusterFiles
from parzen._cluster.settings import Cluster, image_of, source_options, workspace_fields
from parzen._cluster.upload import write_upload
from parzen._results.result import Result
from parzen._results.trial import Trial
from parzen._run.job import Job, RunOptions, manifest_of
from parzen._run.manifest import pod_fields, to_fields
from parzen._space.hyperopt_space import HyperoptSpace
from parzen._space.space import Space
from parzen._space.stored_space import StoredSpace, annotations_for
from parzen._worker.payload import UnpicklableError
from parzen._worker.task import Task

START_COMMAND = ["python3", "/parzen/upload/start.py"]


class AttachedJob(Job):
    def __init__(self, on: Cluster, options: RunOptions) -> None:
        super().__init__(options)
        self.on = on
        self._files: ClusterFiles | None = None

    def request(self, scratch: Path) -> dict[str, Any]:
        scratch.rmdir()
        return {"kind": "attach", "cluster": source_options(self.on), "name": self.options.name}

    def space_of(self, job: dict[str, Any]) -> Space:
        return StoredSpace(job)

    def open(self, message: dict[str, Any]) -> None:
        job = message["job"]
        # The result stays with this cluster, even if the kubeconfig's current context is switched later.
        found = Cluster(namespace=job["metadata"]["namespace"], context=message.get("context"))
        self._files = ClusterFiles(job, source_options(found))
        self.result = Result(self.options.name, self.space_of(job), job["spec"], {})
        self.result._open(self._files, message.get("stored", {}).get("status"))

    def note_finished(self, trial: Trial) -> None:
        # With no volume, what the trial returned is only in its worker's log, which will be rotated.
        if self._files and not self._files.has_volume:
            with contextlib.suppress(RuntimeError):
                trial._path("log")
        super().note_finished(trial)

    def conclude(self, is_interrupted: bool) -> Result:
        if self._files is None:
            raise KeyboardInterrupt  # It came before the job had started, and nothing is left of that.
        is_suspended = self.result._status.get("phase") == "Suspended" and not self.is_stopping
        return super().conclude(is_interrupted or is_suspended)


class ClusterJob(AttachedJob):
    def __init__(self, task: Task, spec: dict[str, Any], on: Cluster, options: RunOptions) -> None:
        super().__init__(on, options)
        self._task, self._spec = task, spec

    def request(self, scratch: Path) -> dict[str, Any]:
        on, given = self.on, self._spec.get("trial", {})
        try:
            write_upload(self._task, on.packages, given.get("reuse", True), scratch)
        except UnpicklableError as error:
            remedy = "open connections and sessions inside the objective, or leave out on= to run it here"
            raise TypeError(
                f"the objective cannot be pickled ({error}), so it cannot go to a cluster: {remedy}"
            ) from None
        pod = {"image": image_of(on), "image_pull_policy": on.image_pull_policy, "template": on.template}
        ours = to_fields({**pod, **pod_fields({"env": on.env, "resources": on.resources})}, "on")
        env = {each["name"]: each for each in [*ours.get("env", []), *given.get("env", [])]}
        # A worker's pod stays once it has ended, since its log holds those of its trials.
        trial = {**ours, **given, "env": list(env.values()), "command": START_COMMAND, "reuse": True, "keepPods": "all"}
        workspace = to_fields({"workspace": workspace_fields(on.workspace)}, "on")
        manifest = manifest_of({**self._spec, **workspace, "suspend": False}, trial, self.options)
        manifest["metadata"]["annotations"] = annotations_for(self._task.space)
        request = {"cluster": source_options(on), "manifest": manifest, "fresh": self.options.fresh}
        is_hyperopt = isinstance(self._task.space, HyperoptSpace)
        return {"kind": "submit", **request, "isHyperopt": is_hyperopt, "scratch": str(scratch)}

    def space_of(self, job: dict[str, Any]) -> Space:
        return self._task.space
