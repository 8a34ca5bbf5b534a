import re
import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

WORKSPACE_KEYS = ("claim_name", "size", "storage_class_name", "access_mode", "keep")


@dataclass(frozen=True, kw_only=True)
class Cluster:
    """Where `on=` runs a job: the Kubernetes cluster that kubectl would reach, with Parzen's operator installed.

    >>> on = Cluster(namespace="research", packages=["lightgbm"], resources={"nvidia.com/gpu": 1})

    Args:
        namespace: Where the job runs. By default, it is the namespace of the kubeconfig's context.
        context: The kubeconfig's context. By default, it is the current one.
        packages: What each worker installs first. One that is named without a version gets the version that you have.
        resources: Each worker's limits, or a dict with `requests` and `limits`.
        image: By default, the official slim Python of your own minor version. Any other image needs that version too.
        image_pull_policy: "Always", "IfNotPresent" or "Never".
        env: Environment variables for the workers. For a private index, set pip's, such as `PIP_INDEX_URL`.
        workspace: Where trials' folders are kept: an existing claim's name, a size such as "20Gi", or a dict with
            `claim_name`, `size`, `storage_class_name`, `access_mode` and `keep`.
        template: A pod template, for anything else.
    """

    namespace: str | None = None
    context: str | None = None
    packages: Sequence[str] = ()
    resources: Mapping[str, Any] | None = None
    image: str | None = None
    image_pull_policy: Literal["Always", "IfNotPresent", "Never"] | None = None
    env: Mapping[str, Any] | Sequence[Mapping[str, Any]] | None = None
    workspace: str | Mapping[str, Any] | None = None
    template: Mapping[str, Any] | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.packages, (list, tuple)) or not all(isinstance(each, str) for each in self.packages):
            raise TypeError(f"packages must be a list such as ['lightgbm'], got {self.packages!r:.80}")
        for package in self.packages:
            if not re.match(r"\s*[A-Za-z0-9]", package):
                raise ValueError(f"packages holds {package!r:.80}, which is no requirement: set pip's options in env")
        for name in ("namespace", "context", "image"):
            if not isinstance(getattr(self, name), (str, type(None))):
                raise TypeError(f"{name} must be a str, got {getattr(self, name)!r:.80}")
        if self.namespace is not None and not re.fullmatch("[a-z0-9][-a-z0-9]*", self.namespace):
            raise ValueError(f"namespace may hold only lower-case letters, digits and '-', got {self.namespace!r:.80}")
        workspace_fields(self.workspace)


def workspace_fields(given: Any) -> dict[str, Any] | None:
    """A claim's name has no capitals, so it cannot be taken for a size."""
    if isinstance(given, str):
        return {"size": given} if re.fullmatch(r"[0-9.]+ ?[A-Z][A-Za-z]*", given) else {"claim_name": given}
    if given is not None and not isinstance(given, Mapping):
        raise TypeError(f"workspace must be a claim's name, a size such as '20Gi', or a dict, got {given!r:.80}")
    for key in (given or {}).keys() - set(WORKSPACE_KEYS):
        raise TypeError(f"workspace has no key {key!r}; its keys are {', '.join(WORKSPACE_KEYS)}")
    return None if given is None else dict(given)


def checked(on: Any) -> Cluster | None:
    if on is not None and not isinstance(on, Cluster):
        raise TypeError(f"on must be a parzen.Cluster(...), got {on!r:.80}")
    return on


def image_of(on: Cluster) -> str | None:
    """None if the template names one."""
    containers = ((on.template or {}).get("spec") or {}).get("containers") or [{}]
    trial = next((each for each in containers if each.get("name") == "trial"), containers[0])
    return on.image or (None if trial.get("image") else "python:{}.{}-slim".format(*sys.version_info))


def source_options(on: Cluster) -> dict[str, str]:
    return {key: value for key, value in (("namespace", on.namespace), ("context", on.context)) if value}
