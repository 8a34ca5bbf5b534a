"""What a worker sends back for a trial: all that the study's own trial is made of."""

import contextlib
from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import Any

from optuna.distributions import BaseDistribution, CategoricalDistribution
from optuna.trial import TrialState

from parzen._code import pickles
from parzen._space.labels import labels_of
from parzen._worker import returned
from parzen._worker.notes import warn_caller

FAILED_LINE = "parzen: the trial failed"
"""Ends what the objective has printed in a trial's log. A traceback follows."""
SAVE_IT = "Save it to a file in parzen.current_trial().folder, or under a name with trial.number in it."


@dataclass
class Outcome:
    number: int | None
    """The trial's number in the study, as the worker knew it."""
    state: TrialState
    values: list[float] | None = None
    distributions: dict[str, BaseDistribution] = field(default_factory=dict)
    params: dict[str, float] = field(default_factory=dict)
    """In Optuna's internal form, in which a choice is its index."""
    intermediate_values: dict[int, float] = field(default_factory=dict)
    user_attrs: dict[str, Any] = field(default_factory=dict)
    system_attrs: dict[str, Any] = field(default_factory=dict)
    study_attrs: dict[str, Any] = field(default_factory=dict)
    """The user attributes that the objective has set on the study."""
    times: tuple[datetime, datetime] | None = None
    message: str = ""
    """Why the trial failed or was pruned."""
    error: BaseException | None = None
    """What `optimize` must raise: an exception that `catch` does not cover."""
    stops_study: bool = False
    has_read_number: bool = False


def _rebuild(kind: type[BaseException], arguments: tuple[Any, ...], attributes: dict[str, Any]) -> BaseException:
    error = kind.__new__(kind)
    error.args = arguments
    vars(error).update(attributes)
    return error


class _ErrorInParts:
    """Unpickles as the error without calling its constructor, whose arguments often differ from the error's `args`."""

    def __init__(self, error: BaseException) -> None:
        self._error = error

    def __reduce__(self) -> tuple[Any, ...]:
        error = self._error
        arguments = (str(error),) if pickles.why_unpicklable(error.args) else error.args
        attributes = {name: each for name, each in vars(error).items() if not pickles.why_unpicklable(each)}
        return _rebuild, (type(error), arguments, attributes)


def _sendable_error(error: BaseException) -> Any:
    with contextlib.suppress(Exception):
        if str(pickles.loads(pickles.dumps(error))) == str(error):
            return error
    with contextlib.suppress(Exception):
        str(pickles.loads(pickles.dumps(_ErrorInParts(error))))
        return _ErrorInParts(error)
    return RuntimeError(f"{type(error).__name__}: {error}")


def _sendable_attrs(attrs: dict[str, Any], is_shared: bool) -> dict[str, Any]:
    causes = {key: cause for key, value in attrs.items() if (cause := pickles.why_unpicklable(value))}
    for key in () if is_shared else causes:
        warn_caller(f"The attribute {key!r} cannot be pickled ({causes[key]}), so the study lacks it. {SAVE_IT}")
    return {key: value for key, value in attrs.items() if key not in causes}


def _sendable_distribution(name: str, distribution: Any, is_shared: bool) -> Any:
    if not isinstance(distribution, CategoricalDistribution) or not pickles.why_unpicklable(distribution):
        return distribution
    if not is_shared:
        warn_caller(f"The options of {name!r} cannot be pickled, so the study has their names. Offer texts instead.")
    return CategoricalDistribution([str(label) for label in labels_of(distribution.choices)])


def pickled(outcome: Outcome, most_bytes: float, is_shared: bool) -> bytes:
    """Leaves out what cannot be sent, with a warning unless `is_shared` says that the caller has the outcome itself."""
    outcome = replace(outcome, error=_sendable_error(outcome.error) if outcome.error is not None else None)
    try:
        content = pickles.dumps(outcome)
    except pickles.UnpicklableError:
        outcome.distributions = {n: _sendable_distribution(n, d, is_shared) for n, d in outcome.distributions.items()}
        outcome.user_attrs = _sendable_attrs(outcome.user_attrs, is_shared)
        outcome.system_attrs = _sendable_attrs(outcome.system_attrs, is_shared)
        outcome.study_attrs = _sendable_attrs(outcome.study_attrs, is_shared)
        content = pickles.dumps(outcome)
    while len(content) > most_bytes and outcome.user_attrs:
        sizes = {key: len(returned.dump(value)[0]) for key, value in outcome.user_attrs.items()}
        largest = max(sizes, key=sizes.__getitem__)
        outcome.user_attrs = {key: value for key, value in outcome.user_attrs.items() if key != largest}
        warn_caller(
            f"The attribute {largest!r} is too large to come back through a pod's log, so the study lacks it. Give "
            "parzen.Cluster a workspace."
        )
        content = pickles.dumps(outcome)
    return content
