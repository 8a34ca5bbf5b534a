"""Which edits of a dict space a job can take without giving its trials another meaning."""

import ast
import contextlib
from collections import Counter
from typing import Any

from parzen._record.stored_job import StoredJob, choices_in, generation_of, scored_trials, trials_of
from parzen._run.names import given_name
from parzen._space.dict_space import DictSpace
from parzen._space.nesting import dotted
from parzen._space.recorded_space import SpaceRecord, Version, version_at
from parzen._space.references import Reference, key_of, reference_to, text_of
from parzen_trial import value_key


class EditError(ValueError):
    """A change of the space that would give the earlier trials another meaning."""


def labels_in_use(job: StoredJob, record: SpaceRecord) -> dict[str, list[Any]]:
    """The labels of the job's trials and of its spec, which a job on a cluster may be handing out right now.

    For a distribution that is searched by its quantile, these are the values of `initialTrials`.
    """
    labels = {
        name: {value_key(each): each for each in values} for name, values in choices_in(job["spec"]["space"]).items()
    }
    for trial in _trials_and_entries(job):
        types = version_at(record, trial.get("generation", 0))["types"]
        for name, value in trial["params"].items():
            if types.get(name, "choice") == "choice" or type(value) not in (int, float):
                labels.setdefault(name, {}).setdefault(value_key(value), value)
    for entry in job["spec"].get("initialTrials", []):
        for name, value in entry["params"].items():
            if name in record["parameters"] and record["parameters"][name]["distributions"]:
                labels.setdefault(name, {}).setdefault(value_key(value), value)
    return {name: list(each.values()) for name, each in labels.items()}


def _trials_and_entries(job: StoredJob) -> list[dict[str, Any]]:
    """The job's trials, and the entries of its spec that have become trials or will."""
    entries = [*job["spec"].get("initialTrials", []), *job["spec"].get("steering", {}).get("add", [])]
    return [*trials_of(job), *({**each, "generation": generation_of(job)} for each in entries)]


def check_edit(space: DictSpace, job: StoredJob) -> list[str]:
    """Checks an edited space, on which `follow` has been called. Raises EditError, or returns warnings for the user."""
    if scored_trials(job):
        _check_lookalikes(space, job)
    if job.get("status", {}).get("counts", {}).get("succeeded"):
        _check_kinds(space, job)
    return [*_find_earlier_objects(space, job), *_check_constants(space, job)]


def _check_kinds(space: DictSpace, job: StoredJob) -> None:
    """Refuses a space that lacks one of the job's parameters.

    The engine would refuse it too, but this error names the user's key, and the remedy in Python.
    """
    for name in choices_in(job["spec"]["space"]).keys() - choices_in(space.parameters).keys():
        key = space.key_of(name)
        if key in space.version["keys"] and key not in space.version["constants"]:
            raise EditError(
                f"space[{key!r}]: a distribution that is searched by its quantile, such as beta, can only take the "
                "place of another such one, once a trial has succeeded"
            )
        raise EditError(
            f"space[{key!r}]: a parameter cannot be removed or renamed once a trial has succeeded. To hold it at one "
            "value, give it a list of that one value"
        )


def _check_lookalikes(space: DictSpace, job: StoredJob) -> None:
    """Refuses an edited list of options if some have the same content, as two of `object()` do.

    Such options can be told apart only by their positions in the list.
    """
    stored = choices_in(job["spec"]["space"])
    for name, labels in choices_in(space.parameters).items():
        options = space.record["parameters"][name]["options"]
        counts = Counter(reference["digest"] for _, reference in options if isinstance(reference, dict))
        if max(counts.values(), default=0) > 1 and stored.get(name) and value_key(stored[name]) != value_key(labels):
            raise EditError(
                f"space[{space.key_of(name)!r}]: some of its options cannot be told apart, so the list must stay as it "
                "was. A list of names, which the objective looks up, can be edited freely"
            )


def _find_earlier_objects(space: DictSpace, job: StoredJob) -> list[str]:
    """Loads each object that a scored trial was given, and returns a warning if some cannot be loaded.

    Raises EditError if this edit drops an object of which there is no saved copy.
    """
    latest = version_at(space.record, generation_of(job))
    offered = {(name, value_key(each)) for name, values in choices_in(job["spec"]["space"]).items() for each in values}
    versions: dict[int, Version] = {}
    lost: list[tuple[str, str, bool]] = []
    for trial in scored_trials(job):
        earlier = space.as_of(trial.get("generation", 0))
        versions[earlier.version["since"]] = earlier.version
        for name, value in trial["params"].items():
            try:
                earlier.find(name, value)
            except LookupError as missing:
                is_option = earlier.is_label(name, value)
                lost.append((space.key_of(name), missing.args[0], not is_option or (name, value_key(value)) in offered))
    # A trial with no score may be run again, and its objects must then reach the workers.
    for trial in _trials_and_entries(job):
        for name, value in trial["params"].items() if "number" not in trial or not trial.get("metrics") else ():
            with contextlib.suppress(LookupError):
                space.find(name, value)
    for version in versions.values():
        for key, reference in version["constants"].items():
            try:
                space.objects.get(reference)
            except LookupError as missing:
                lost.append((key, missing.args[0], latest["constants"].get(key) == reference))
    for key, text in ((key, text) for key, text, is_dropped_now in lost if is_dropped_now):
        raise EditError(
            f"space[{key!r}]: earlier trials had {text}, which this space has changed or dropped. This machine has no "
            "copy of it, as when it is over 16 MiB or cannot be pickled, so their parameters would be lost. Leave it "
            "as it was: an option can stay in a parzen.Choice with the weight 0"
        )
    keys = ", ".join(dict.fromkeys(key for key, _, _ in lost))
    return (
        [f"This machine has no copy of the {keys} that some earlier trials had, so they show its name."] if lost else []
    )


def _check_constants(space: DictSpace, job: StoredJob) -> list[str]:
    before = version_at(space.record, generation_of(job))
    changes = _changed_constants(before, space.version)
    for trial in trials_of(job) if changes else []:
        is_unfinished = trial["state"] in ("Pending", "Running", "Stopped")
        if is_unfinished and any(fold["state"] == "Succeeded" for fold in trial.get("folds", [])):
            raise EditError(
                f"space: the folds of trial {trial['number']} would mix {changes[0]}. Let the earlier call finish it, "
                f"or end it with result.stop({trial['number']})"
            )
    mixed = (
        f"The job {given_name(job)!r} now mixes trials with {'; '.join(changes)}. A trial's params and "
        "to_dataframe() show what it had, but the search takes them for alike, and any of them can be best."
    )
    return [mixed] if changes and scored_trials(job) else []


def _changed_constants(before: Version, after: Version) -> list[str]:
    """Describes each changed constant, as in "epochs=1 and epochs=100".

    A constant that has become a parameter, or the reverse, is left out. The engine reports a new parameter itself.
    """
    changes = []
    constants = [_opened(before["constants"], after["keys"]), _opened(after["constants"], before["keys"])]
    for key in {**constants[0], **constants[1]}:
        references = [each.get(key) for each in constants]
        is_tuned = any(key in version["keys"] and key not in version["constants"] for version in (before, after))
        if not is_tuned and len({each and key_of(each) for each in references}) > 1:
            old, new = (f"no {key}" if each is None else f"{key}={text_of(each)}" for each in references)
            changes.append(f"{old} and {f'another {key}' if new == old else new}")
    return changes


def _opened(constants: dict[str, Reference], other_keys: list[str]) -> dict[str, Reference]:
    """The constants, with a dict taken apart if the other space has its entries as keys, because it tunes one."""
    literals = {key: ast.literal_eval(each) for key, each in constants.items() if isinstance(each, str)}
    opened = {
        key: reference_to(value) for each in literals.items() for key, value in dotted(dict([each]), other_keys).items()
    }
    return {**opened, **{key: each for key, each in constants.items() if key not in literals}}
