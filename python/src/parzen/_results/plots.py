"""A job's charts in Matplotlib."""

import itertools
import json
import math
import sys
from collections.abc import Callable
from typing import Any

from parzen._results.trial import Trial
from parzen._space.space import backfilled

COLUMNS = 3
MOST_PARAMETERS = 12
MOST_CURVES = 200
BLUE, ORANGE, GREY, RED = "#4f6bed", "#e8890c", "#a0a6b0", "#d64545"


def _text(value: Any) -> str:
    """Matplotlib would read what lies between two dollars as a formula."""
    return (value if isinstance(value, str) else json.dumps(value))[:24].replace("$", r"\$")


class _Panels:
    def __init__(self, trials: list[Trial], front: list[Trial], objectives: list[dict[str, Any]], results: list[Trial]):
        self.trials, self.front, self.objectives, self.results = trials, front, objectives, results
        values = [trial.value for trial in trials if trial.value is not None]
        self.is_log = bool(values) and min(values) > 0 and max(values) / min(values) > 100

    def _points(self, axes: Any, x_of: Callable[[Trial], Any]) -> None:
        placed = [(trial, x) for trial in self.trials if (x := x_of(trial)) is not None]
        numbers = {trial.number for trial in self.results}
        kinds: list[tuple[str, str, str, Callable[[Trial], bool]]] = [
            ("result", BLUE, "o", lambda t: t.number in numbers),
            ("pruned or infeasible", GREY, ".", lambda t: t.value is not None and t.number not in numbers),
            ("best", ORANGE, "*", lambda t: t in self.front[:1]),
        ]
        for label, colour, marker, belongs in kinds:
            if points := [(x, trial.value) for trial, x in placed if belongs(trial)]:
                size = 140 if label == "best" else 18
                axes.scatter(*zip(*points, strict=True), s=size, color=colour, marker=marker, label=label)
        if failed := [x for trial, x in placed if trial.state == "Failed"]:
            edge = {"transform": axes.get_xaxis_transform(), "clip_on": False}
            axes.plot(failed, [1] * len(failed), "x", color=RED, label="failed", **edge)
        axes.set(ylabel=_text(self.objectives[0]["metric"]), yscale="log" if self.is_log else "linear")

    def history(self, axes: Any) -> None:
        self._points(axes, lambda trial: trial.number)
        better = max if self.objectives[0].get("direction") == "maximize" else min
        so_far = list(itertools.accumulate((trial.value or 0.0 for trial in self.results), better))
        axes.step([trial.number for trial in self.results], so_far, where="post", color=ORANGE)
        axes.set(xlabel="trial", title="Progress")
        axes.legend(fontsize="small")

    def parameter(self, axes: Any, parameter: dict[str, Any], parameters: list[dict[str, Any]]) -> None:
        name, options = parameter["name"], parameter.get("values")

        def x_of(trial: Trial) -> Any:
            """None for a value that an edit of the space has left without a place."""
            value = backfilled(parameters, trial._record["params"]).get(name, ...)
            if options:
                return options.index(value) if value in options else None
            return value if isinstance(value, (int, float)) else None

        self._points(axes, x_of)
        axes.set(xlabel=name, xscale="log" if parameter.get("log") else "linear")
        if options:
            ticks = range(0, len(options), math.ceil(len(options) / 12))
            axes.set_xticks(ticks, [_text(options[index]) for index in ticks], rotation=30 if len(ticks) > 4 else 0)
            axes.set_xlim(-0.5, len(options) - 0.5)

    def curves(self, axes: Any) -> None:
        for trial in [*[trial for trial in self.trials if trial.curve][-MOST_CURVES:], *self.front[:1]]:
            colour = ORANGE if trial in self.front[:1] else BLUE if trial.state == "Succeeded" else GREY
            axes.plot(*zip(*trial.curve, strict=True), color=colour, linewidth=2 if colour == ORANGE else 0.7)
        axes.set(xlabel="step", title="Learning curves", yscale="log" if self.is_log else "linear")

    def pareto_front(self, axes: Any) -> None:
        x, y = (objective["metric"] for objective in self.objectives[:2])
        for trials, colour in ((self.results, BLUE), (self.front, ORANGE)):
            axes.scatter([t.metrics[x] for t in trials], [t.metrics[y] for t in trials], s=18, color=colour)
        axes.set(xlabel=_text(x), ylabel=_text(y), title="Pareto front")


def figure_of(
    pyplot: Any,
    trials: list[Trial],
    front: list[Trial],
    objectives: list[dict[str, Any]],
    parameters: list[dict[str, Any]],
    is_result: Callable[[Trial], bool],
) -> Any:
    panels = _Panels(trials, front, objectives, [trial for trial in trials if is_result(trial)])
    overviews = [
        panels.history,
        *([panels.curves] if any(len(trial.curve) > 1 for trial in trials) else []),
        *([panels.pareto_front] if len(objectives) > 1 else []),
    ]
    shown = parameters[:MOST_PARAMETERS]
    count = len(overviews) + len(shown)
    rows, columns = math.ceil(count / COLUMNS), min(count, COLUMNS)
    figure = pyplot.figure(figsize=(4 * columns, 3 * rows), layout="constrained")
    places = iter([figure.add_subplot(rows, columns, index + 1) for index in range(count)])
    for draw in overviews:
        draw(next(places))
    for parameter in shown:
        panels.parameter(next(places), parameter, parameters)
    # A notebook shows the value of a cell, and would show an open figure a second time.
    if "ipykernel" in sys.modules:
        pyplot.close(figure)
    return figure
