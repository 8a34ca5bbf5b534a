"""Python's words for the engine's errors. Each that is worded here comes as a code with fields, called its details."""

import json
import re
from typing import Any

WORDS = {
    "NotWhole": "an int needs a whole {field} below 2^53 (or use parzen.Float), got {got}",
    "LogNeedsPositive": "a log scale needs {field} > 0, got {got}",
    "MinAboveMax": "low must not be above high, got {got}",
    "StepAboveMax": "with no low, a log scale starts at one step, which is above high: set low, or lower step",
    "GridUnbounded": "grid needs low and high on every number, and a step on every float, got {got}",
    "OptionOfOtherAlgorithm": "{option} applies only to {algorithms}: remove it, or change the algorithm",
    "NoEnd": "the job would never end: set max_trials or timeout",
    "FoldsOrRatio": "set either folds or train_ratio, and not both; repeats goes with either, or alone",
    "RatioOutOfRange": "train_ratio must be above 0 and below 1, got {got}",
    "NoSuchWarmStart": "state_dir holds no such job: run it first, with the same state_dir",
    "TwoClaims": "give either claim_name, or the size, storage_class_name and access_mode of a new claim",
    "ClaimExists": "{field} cannot be changed, since the claim exists: for more room, edit the claim itself",
    "FolderInUse": (
        "{folder} is in use by another parzen run (process {holder}): wait for it, or choose another state_dir"
    ),
    "ReadOnlyFolder": (
        "cannot keep state in {folder}: {place} is read-only. Make it writable, or choose another state_dir, such as a "
        "copy of this one. What it holds can still be read, as with parzen trials."
    ),
    "BadStateFolder": "cannot keep state in {folder} ({cause}): choose another state_dir",
    "DamagedJournal": "{path}:{line}: this line is damaged. Restore the file, or start afresh with fresh=True",
    "NoStorage": (
        "{cause}set workspace['storage_class_name'] to one that kubectl get storageclass lists, or "
        "workspace['claim_name'] to an existing claim"
    ),
    "IsStudy": "{name} is a parzen.Study, whose trials Parzen does not run: give this job another name",
    "FreshOnCluster": (
        "fresh=True would destroy the results of {name} on the cluster: give the job another name, or run "
        "kubectl delete tuningjob {name} -n {namespace}"
    ),
}
"""By code, the errors that need only their fields put in."""

SETUP_REMEDIES = {
    "ImagePullFailed": (
        "Check image= and image_pull_policy= of parzen.Cluster, and the imagePullSecrets of its template=."
    ),
    "InvalidPod": "Check template= and resources= of parzen.Cluster.",
    "AdmissionDenied": "Give parzen.Cluster the resources=, or the template=, that this namespace allows.",
    "QuotaExceeded": "Give parzen.Cluster the resources= that the quota asks for.",
    "CreateContainerConfigError": (
        "In template= of parzen.Cluster, set securityContext.runAsUser to a user other than root, such as 1000."
    ),
    "WorkspaceUnavailable": "parzen.Cluster takes the workspace's fields as workspace=, in snake case.",
}
"""By the reason for which a job cannot start on a cluster, what to change in Python."""

TYPES = {
    "string": "a str",
    "int": "a whole number",
    "number": "a number",
    "boolean": "True or False",
    "array": "a list",
    "object": "a dict",
    "record": "a dict",
}
BOUNDS = {"min": "low", "max": "high"}


def runtime_error(error: dict[str, Any]) -> Exception:
    return RuntimeError(_words(error))


def input_error(error: dict[str, Any]) -> Exception:
    """A ValueError if the user's input caused the error."""
    return ValueError(_words(error)) if error["isInput"] else runtime_error(error)


def job_error(error: dict[str, Any], is_local: bool, way_afresh: str) -> Exception:
    """The exception for a call that would run a job. `way_afresh` says how to leave a stored job behind."""
    details = error.get("details", {})
    if "problems" not in details:
        exception = input_error(error) if is_local else runtime_error(error)
        vars(exception)["_code"] = details.get("code")
        return exception
    lines = [_describe(problem) for problem in details["problems"]]
    is_type = details["problems"][0].get("details", {}).get("code") in ("WrongType", "UnknownField")
    advice = [way_afresh] if details["code"] == "InvalidEdit" else []
    return (TypeError if is_type else ValueError)("\n".join([*lines, *advice]))


def code_of(exception: Exception) -> str | None:
    """The engine's code for an exception that `job_error` made."""
    return getattr(exception, "_code", None)


def with_remedy(reason: str, message: str) -> str:
    """Adds what to change in Python to the operator's message about a job that cannot start."""
    if reason == "StartError":
        return f"The image cannot run python3: give parzen.Cluster an image= that has it. {message}"
    return f"{message.rstrip().rstrip('.')}. {SETUP_REMEDIES[reason]}" if reason in SETUP_REMEDIES else message


def _argument(field: str) -> str:
    """The name in Python of a manifest's field."""
    return re.sub("[A-Z]", lambda capital: f"_{capital[0].lower()}", field)


def _words(error: dict[str, Any]) -> str:
    """The text of an error, or of one problem of a manifest."""
    details = error.get("details", {})
    code = details.get("code")
    if code == "BrokenSetup":
        return with_remedy(details["reason"], details["message"])
    if code == "WrongType":
        got = details["got"]
        shown = f"a {type(got).__name__}" if isinstance(got, (list, dict)) else json.dumps(got, ensure_ascii=False)[:82]
        return f"must be {TYPES.get(details['expected'], details['expected'])}, got {shown}"
    if code == "UnknownField" and "closest" in details:
        return f'unknown key; did you mean "{_argument(details["closest"])}"?'
    if code == "UnknownField":
        return f"unknown key; the keys here are {', '.join(map(_argument, details['known']))}"
    if code not in WORDS:
        return str(error["message"])
    names = {key: BOUNDS.get(name) or _argument(name) for key in ("field", "option") if (name := details.get(key))}
    return WORDS[code].format_map({**details, **names, "algorithms": " and ".join(details.get("algorithms", []))})


def _describe(problem: dict[str, Any]) -> str:
    """One problem of the manifest, after the argument that caused it."""
    _, field, *rest = [*problem["path"], ""] if len(problem["path"]) < 2 else problem["path"]
    if field == "space" and problem.get("subject"):
        words = [*(BOUNDS.get(key, key) for key in rest[1:2]), _words(problem)]
        return f"space[{problem['subject']!r}]: {' '.join(words)}"
    keys = "".join(f"[{_argument(key) if isinstance(key, str) else key!r}]" for key in rest if key != "params")
    return f"{_argument(field) or 'the job'}{keys}: {_words(problem)}"
