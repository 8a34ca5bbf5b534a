"""What a worker does for one trial, in a process or on a thread."""

import traceback
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, ClassVar

import parzen_trial
from parzen._code.digest import SCALARS, quick_digest_of
from parzen._code.returns import Ending
from parzen._space.space import Space, Values, checked_point, own_copy
from parzen._worker import notes, reports, returned, tracking
from parzen._worker.library_settings import LibrarySettings
from parzen._worker.warning_filters import Filter, current_filters

FAILURE_KEYS = ("status", "error", "failure", "exception")
PRINTS_SCORE = "One that only prints or reports its score must have no return statement with a value."
UNFINISHED = parzen_trial.encode_result(
    {"status": "fail", "error": "the objective ended its process before it returned"}
)


def save_error(folder: Path, error: BaseException) -> None:
    """Saves an error and its traceback for the caller. The traceback starts at the user's own code."""
    frames = error.__traceback__
    while frames and frames.tb_next and frames.tb_frame.f_globals.get("__name__", "").startswith("parzen"):
        frames = frames.tb_next
    text = "".join(traceback.format_exception(type(error), error, frames))
    (folder / notes.TRACEBACK).write_text(text, encoding="utf-8", errors="replace")
    (folder / notes.EXCEPTION).write_bytes(returned.dump(error)[0])


def _is_refit() -> bool:
    return "TRIAL_REFIT" in parzen_trial.current_context().variables


@dataclass
class Task:
    SEND_BACK: ClassVar[str] = "Return what you need in a dict, and read it from each trial's result."
    """How the objective can hand something to the caller, other than through a variable."""

    objective: Callable[[Any], Any]
    space: Space
    objectives: list[str]
    """The names of the metrics that a tuple of numbers gives."""
    constraints: list[str]
    aim: reports.Aim
    endings: set[Ending]
    """How the objective's paths end, which tells whether None is a mistake, or the result was reported or printed."""
    tracking_state: tracking.Tracking | None = field(default_factory=tracking.capture)
    settings: LibrarySettings = field(default_factory=LibrarySettings)
    warning_filters: list[Filter] = field(default_factory=current_filters)
    changed_parameter: str | None = None
    """The key of an object of the space that a trial has changed in place."""

    def run(self, values: Values, keep: Callable[[Path, Any], None] | None = None) -> Any:
        """Calls the objective, saves what a status cannot hold, and returns the rest."""
        folder = notes.attempt_folder()
        try:
            curve = reports.begin(self.aim, self._before_first_report)
            value = self._call(values)
            numbers = self._numbers_in(value)
            if not _is_refit():
                self._check_result(numbers, curve)
                first = numbers.get(self.aim.metric) if isinstance(numbers, dict) else numbers
                if numbers is None or parzen_trial.to_number(first) is not None:
                    curve.conclude(parzen_trial.to_number(first))
        except Exception as error:
            save_error(folder, error)
            raise
        if value is not None and not isinstance(numbers, float):
            content, left_out = returned.dump(value)
            (folder / notes.RETURNED).write_bytes(content)
            for part in left_out:
                lasts = "is there only until this Python process ends" if keep else "is lost"
                notes.warn_caller(
                    f"The objective returned a {part} that cannot be pickled, so it {lasts}. {returned.REMEDY}"
                )
            if keep:
                keep(folder, value)
        return numbers

    def _call(self, values: Values) -> Any:
        point = checked_point(self.space, values)
        given = point if type(point) is dict else {"its point": point}
        digests = {key: quick_digest_of(each) for key, each in given.items() if type(each) not in SCALARS}
        self.settings.apply()
        try:
            with tracking.applied(self.tracking_state):
                return parzen_trial.call_objective(self.objective, own_copy(point))
        except Exception as error:
            if type(error).__name__ == "TrialPruned" and type(error).__module__.startswith("optuna"):
                raise parzen_trial.TrialStopped from error
            raise
        finally:
            changed = (key for key, digest in digests.items() if quick_digest_of(given[key]) != digest)
            self.changed_parameter = next(changed, self.changed_parameter)

    def _check_result(self, numbers: Any, curve: reports.Reports) -> None:
        """Raises if the result lacks a metric. The engine checks that too, but its message is worded for a script."""
        required = [*self.objectives, *self.constraints]
        if numbers is None:
            self._check_none(curve)
        elif isinstance(numbers, float) and len(set(required)) > 1:
            raise TypeError(f"the objective returned one number: return a dict with {', '.join(map(repr, required))}")
        elif isinstance(numbers, dict) and not (parzen_trial.is_failure(numbers) or parzen_trial.is_pruned(numbers)):
            given = [str(name) for name in numbers if name not in FAILURE_KEYS and name not in required]
            for name in (name for name in required if numbers.get(name) is None):
                others = '; it did report "{}": pass metric={!r}'.format('", "'.join(given), given[0]) if given else ""
                raise ValueError(
                    f'the dict that the objective returned has no "{name}"{others if name == required[0] else ""}'
                )

    def _check_none(self, curve: reports.Reports) -> None:
        """Checks an objective that returned None, and raises if that is a mistake.

        None stands for the last report, or for what was printed, only if no path clearly returns a value.
        """
        metric = self.aim.metric
        result_file = Path(parzen_trial.current_context().variables["TRIAL_RESULT"])
        if self.endings <= {"none"} or result_file.read_text(encoding="utf-8", errors="replace") not in (
            "",
            UNFINISHED,
        ):
            return
        if self.endings != {"unknown"} or not curve.series:
            raise TypeError(f"the objective returned None, where it must return its {metric}. {PRINTS_SCORE}")
        if metric not in curve.series:
            names = list(curve.series)
            raise ValueError(f"the objective returned None. You reported {', '.join(names)}: pass metric={names[0]!r}")
        result_file.write_text("")

    def _before_first_report(self) -> None:
        """Writes a failure as the result, until the objective returns.

        Otherwise the last report would pass for the result if the objective ended its process with code 0.
        """
        if not self.endings <= {"none"} and not _is_refit():
            parzen_trial.current_context().write_result(UNFINISHED)

    def _numbers_in(self, value: Any) -> Any:
        if isinstance(value, Mapping):
            required = [*self.objectives, *self.constraints]
            for name in required:
                each = value.get(name)
                if each is not None and not isinstance(each, str) and parzen_trial.to_number(each) is None:
                    raise TypeError(f"the objective's {name!r} must be one number, got {each!r:.80}")
            ordered = sorted(value.items(), key=lambda item: item[0] not in required)
            return {
                name: each
                for name, each in ordered
                if name in (*FAILURE_KEYS, "loss") or parzen_trial.to_number(each) is not None
            }
        if value is None or (number := parzen_trial.to_number(value)) is not None:
            return None if value is None else number
        if isinstance(value, (tuple, list)) and len(value) == len(self.objectives):
            return self._numbers_in(dict(zip(self.objectives, value, strict=True)))
        if _is_refit():
            return None
        raise TypeError(f"the objective must return a number or a dict of metrics, got {value!r:.80}")
