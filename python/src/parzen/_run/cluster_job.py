"""Runs one job on a cluster, or follows one that is there."""

from pathlib import Path
from typing import Any

from parzen._cluster.files import ClusterFiles
from parzen._cluster.settings import Cluster, image_of, source_options, workspace_fields
from parzen._cluster.upload import write_upload
from parzen._code.pickles import UnpicklableError
from parzen._record.record import stored_spaces
from parzen._results.result import Result
from parzen._run.find import cluster_objects
from parzen._run.job import Job, RunOptions, manifest_of
from parzen._run.manifest import pod_fields, to_fields
from parzen._run.session import Request
from parzen._worker.task import Task
from parzen._worker.tracking import TRACKING_URI

START_COMMAND = ["python3", "/parzen/upload/start.py"]


class AttachedJob(Job):
    method = "attach"

    def __init__(self, on: Cluster, options: RunOptions) -> None:
        super().__init__(options)
        self.on = on
        self._files: ClusterFiles | None = None

    def params(self, scratch: Path) -> dict[str, Any]:
        return {"where": source_options(self.on), "name": self.options.stored_name}

    def result_for(self, job: dict[str, Any]) -> Result:
        space, space_at = stored_spaces(job, cluster_objects(self.options.state_dir, self.options.stored_name))
        return Result(self.options.name, space, job["spec"], {}, space_at)

    def open(self, event: dict[str, Any]) -> None:
        job = event["job"]
        # The result stays with this cluster, even if the kubeconfig's current context is switched later.
        found = Cluster(namespace=job["metadata"]["namespace"], context=event.get("context"))
        self._files = ClusterFiles(job, source_options(found), self.session)
        self.result = self.result_for(job)
        self.result._open(self._files, event.get("stored", {}).get("status"))

    def conclude(self, is_interrupted: bool) -> Result:
        if self._files is None:
            raise KeyboardInterrupt  # It came before the job had started, and nothing is left of that.
        is_suspended = self.result._status.get("phase") == "Suspended" and not self.is_stopping
        return super().conclude(is_interrupted or is_suspended)


class ClusterJob(AttachedJob):
    method = "submit"

    def __init__(self, task: Task, spec: dict[str, Any], on: Cluster, options: RunOptions) -> None:
        super().__init__(on, options)
        self._task = task
        self._spec = spec
        self._annotating: Request | None = None

    def params(self, scratch: Path) -> dict[str, Any]:
        on, given = self.on, self._spec.get("trial", {})
        try:
            warnings = write_upload(self._task, on.packages, given.get("reuse", True), scratch)
        except UnpicklableError as error:
            remedy = "open connections and sessions inside the objective, or leave out on= to run it here"
            raise TypeError(
                f"the objective cannot be pickled ({error}), so it cannot go to a cluster: {remedy}"
            ) from None
        pod = {"image": image_of(on), "image_pull_policy": on.image_pull_policy, "template": on.template}
        ours = to_fields({**pod, **pod_fields({"env": on.env, "resources": on.resources})}, "on")
        env = {each["name"]: each for each in [*ours.get("env", []), *given.get("env", [])]}
        tracking = self._task.tracking_state
        is_tracked = tracking and tracking.is_on_callers_machine and (tracking.run or tracking.autologging)
        if is_tracked and TRACKING_URI not in env and "mlflow" not in self._spec:
            warnings.append(
                "Your MLflow store is on this machine, where pods cannot reach it, so the objective logs nothing to "
                f"your run. Give parzen.Cluster env={{{TRACKING_URI!r}: ...}} with an address that they can reach."
            )
        for warning in warnings:
            self.warn(warning)
        # A worker's pod stays once it has ended, since its log holds those of its trials.
        trial = {**ours, **given, "env": list(env.values()), "command": START_COMMAND, "reuse": True, "keepPods": "all"}
        workspace = to_fields({"workspace": workspace_fields(on.workspace)}, "on")
        manifest = manifest_of({**self._spec, **workspace, "suspend": False}, trial, self.options)
        return {"where": source_options(on), "manifest": manifest, "fresh": self.options.fresh, "scratch": str(scratch)}

    def conclude(self, is_interrupted: bool) -> Result:
        if self._annotating:
            self._annotating.reply.result()
        return super().conclude(is_interrupted)

    def result_for(self, job: dict[str, Any]) -> Result:
        record = self.options.record
        if record:
            record.save_objects(cluster_objects(self.options.state_dir, self.options.stored_name))
            # Making room for an upload edits the job too, and its trials go on under the earlier space meanwhile.
            if record.correct_generation(job["metadata"]["generation"]):
                params = {"where": source_options(self.on), "job": job, "annotations": record.annotations()}
                self._annotating = self.session.start("annotate", params)
        return Result(self.options.name, self._task.space, job["spec"], {}, record.space_at if record else None)
