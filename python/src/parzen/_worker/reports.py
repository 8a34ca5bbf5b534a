"""What an objective gives to `report`, and whether that is a curve of the value that it returns.

The engine reads curves from a trial's log. A report is a line with a marker there, and the job's `metricPatterns` match
only such lines, so that nothing which the objective prints is taken for one.
"""

import math
import os
import re
import weakref
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import parzen_trial
from parzen._worker.notes import warn_caller

MARKER = "parzen.report "
HELD_MARKER = "parzen.report (not judged) "
HOLD_VARIABLE = "PARZEN_HOLD_REPORTS"
"""Set in a worker whose child processes cannot know whether their reports are of the objective's value."""

BATCH_GROWTH = 1.05
"""Batched reports are sent each time that the step has grown by this factor, which is how late pruning can then be."""

STEPS_BACK = (
    "The steps that the objective reports go back, as in a loop over folds, so its curve mixes several runs. Report "
    "one run, or count the steps through all of them."
)
_HELD_OUT = re.compile(r"(^|[^a-z])(val|valid|validation|test|eval|dev)([^a-z].*)?(loss|err)|(loss|error).(val|test)")


def patterns_for(metrics: Iterable[str]) -> dict[str, str]:
    """The `metricPatterns` that read these metrics from reports alone."""

    def literal(text: str) -> str:
        return re.sub(r"[\\^$.*+?()\[\]{}|]", r"\\\g<0>", text)

    return {name: rf"^{literal(MARKER)}\{{.*[, ]{literal(parzen_trial.to_json(name))}: ([^,}}]+)" for name in metrics}


@dataclass
class Aim:
    """The first objective, and what this worker has learnt of its reports."""

    metric: str
    is_maximized: bool = False
    is_named: bool = True
    """Whether the user chose the metric's name. The default name says nothing of what the objective returns."""
    is_curve_trusted: bool | None = None
    """None until a finished trial has shown whether the reports of that name are of the value that it returns."""

    def doubts(self, names: Iterable[str]) -> bool:
        """Whether a report of these metrics leaves open which of them the objective returns."""
        if self.is_curve_trusted is not None:
            return not self.is_curve_trusted
        return not self.is_named and (self.is_maximized or any(_HELD_OUT.search(name.lower()) for name in names))


class Reports:
    """The reports of one trial.

    While it is unclear which reported metric the objective returns, they get `HELD_MARKER`, so that nothing is pruned
    on a guess.
    """

    def __init__(self, aim: Aim, before_first: Callable[[], None]) -> None:
        self.series: dict[str, list[float]] = {}
        self.aim = aim
        self._before_first = before_first
        self._step = 0.0
        self.pid = os.getpid()
        self._held: list[dict[str, Any]] = []
        self._unsent: list[str] = []
        self._sent_step = 0.0

    def add(self, lines: list[dict[str, Any]], is_batched: bool) -> None:
        self._unsent.append(_text_of(lines, self._marker_for(lines)))
        step = lines[0]["step"]
        if not (is_batched and self._sent_step <= step < self._sent_step * BATCH_GROWTH):
            self._sent_step = step
            self._send()

    def _send(self) -> None:
        text = "".join(self._unsent)
        self._unsent = []
        if text:
            parzen_trial.current_context().report(text)

    def _marker_for(self, lines: list[dict[str, Any]]) -> str:
        if not self.series:
            self._before_first()
        if self.aim.metric in lines[0]:
            if lines[0]["step"] < self._step < math.inf:
                warn_caller(STEPS_BACK)
            self._step = lines[0]["step"] if lines[0]["step"] >= self._step else math.inf
        for name, value in (item for line in lines for item in line.items() if item[0] != "step"):
            self.series.setdefault(name, []).append(value)
        if not self.aim.doubts(self.series):
            return MARKER
        self._held += lines
        return HELD_MARKER

    def conclude(self, returned: float | None) -> None:
        """Compares the reports with the first objective's value, which is None if the objective returned nothing."""
        self._send()
        aim = self.aim
        if not self.series or (returned is None and aim.metric not in self.series):
            return
        matches = [name for name in self.series if returned is not None and self._ends_with(name, returned)]
        negated = [name for name in self.series if returned and self._ends_with(name, -returned)]
        others = [name for name in [*matches, *negated, *self.series] if name != aim.metric]
        if aim.metric not in self.series:
            warn_caller(
                f"You reported {', '.join(self.series)}, but the job follows {aim.metric!r}, so it has no curve. "
                + _remedy(others, negated)
            )
        elif returned is None or matches == [aim.metric]:
            if self._held and aim.is_curve_trusted is None:
                aim.is_curve_trusted = True
            if self._held and (aim.is_curve_trusted or returned is None):
                _print(self._held, MARKER)
        elif aim.metric not in matches and (self._held or matches or negated):
            aim.is_curve_trusted = False
            warn_caller(
                f"Parzen cannot tell that the objective returns what it reports as {aim.metric}, so it prunes nothing "
                f"by that. {_remedy([*matches, *negated, *others, aim.metric], negated)}"
            )

    def _ends_with(self, name: str, value: float) -> bool:
        """Whether this is the last of a metric's values, or its best or mean, which may be returned instead."""
        series = self.series[name]
        endings = series[-1], min(series), max(series), sum(series) / len(series)
        return any(math.isclose(value, each, rel_tol=1e-6) for each in endings)


_reports_by_context: weakref.WeakKeyDictionary[parzen_trial.Context, Reports] = weakref.WeakKeyDictionary()


def _remedy(likely: list[str], negated: list[str]) -> str:
    if likely[0] in negated:
        return f"It returns minus {likely[0]}: return that as it is, and pass metric={likely[0]!r} with its direction."
    return f"Name the metric that it returns: pass metric={likely[0]!r}."


def _text_of(lines: list[dict[str, Any]], marker: str) -> str:
    return "".join(f"\r{marker}{parzen_trial.to_json(line)}\n" for line in lines)


def _print(lines: list[dict[str, Any]], marker: str) -> None:
    parzen_trial.current_context().report(_text_of(lines, marker))


def begin(aim: Aim, before_first: Callable[[], None]) -> Reports:
    """Makes the reports of the trial that is running go to a new `Reports`."""
    reports = _reports_by_context[parzen_trial.current_context()] = Reports(aim, before_first)
    return reports


def current_aim() -> Aim | None:
    """The aim of the trial that is running. Only a worker of `tune` knows it, and a script does not."""
    reports = _reports_by_context.get(parzen_trial.current_context())
    return reports.aim if reports else None


def report(step: float, metrics: Mapping[str, object], is_batched: bool = False) -> None:
    """`is_batched` is for steps that may be quicker than the engine's verdict, for which each sent report waits."""
    lines = parzen_trial.report_lines(step, metrics)
    context = parzen_trial.current_context()
    reports = _reports_by_context.get(context)
    if reports and reports.pid == os.getpid():
        reports.add(lines, is_batched)
    elif "TRIAL_NUMBER" in context.variables:
        _print(lines, HELD_MARKER if HOLD_VARIABLE in os.environ else MARKER)
    else:
        _print(lines, "")
