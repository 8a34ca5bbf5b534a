"""A job's charts in Matplotlib."""

import itertools
import json
import math
import sys
from collections.abc import Callable
from typing import Any

from parzen._results.trial import Trial
from parzen._space.outside import LITERAL
from parzen._space.space import backfilled
from parzen_trial import value_key

COLUMNS = 3
MOST_PARAMETERS = 12
MOST_CURVES = 200
OFF_SCALE = 0.25
"""How far apart the values lie that a numeric scale cannot hold, as a share of its length."""
BLUE, ORANGE, GREY, RED = "#4f6bed", "#e8890c", "#a0a6b0", "#d64545"


def _text(value: Any) -> str:
    """Matplotlib would read what lies between two dollars as a formula."""
    return (value.removesuffix(LITERAL) if isinstance(value, str) else json.dumps(value))[:24].replace("$", r"\$")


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
        name = parameter["name"]
        filled = ((trial.number, backfilled(parameters, trial._record["params"])) for trial in self.trials)
        values = {number: params[name] for number, params in filled if name in params}
        axes.set(xlabel=name, xscale="log" if parameter.get("log") else "linear")
        if parameter.get("values"):
            self._options(axes, parameter["values"], values)
        else:
            self._numbers(axes, bool(parameter.get("log")), values)

    def _options(self, axes: Any, offered: list[Any], values: dict[int, Any]) -> None:
        """Draws the trials' `values` of a choice. Those that are not among its options come last."""
        options = list({value_key(each): each for each in [*offered, *values.values()]}.items())
        places = {key: index for index, (key, _) in enumerate(options)}
        self._points(axes, lambda trial: places[value_key(values[trial.number])] if trial.number in values else None)
        ticks = range(0, len(options), math.ceil(len(options) / 12))
        axes.set_xticks(ticks, [_text(options[index][1]) for index in ticks], rotation=30 if len(ticks) > 4 else 0)
        axes.set_xlim(-0.5, len(options) - 0.5)

    def _numbers(self, axes: Any, is_log: bool, values: dict[int, Any]) -> None:
        """Draws the trials' `values` of a number. Those off the scale, such as None, get places beyond its end."""
        places = {number: x for number, x in values.items() if type(x) in (int, float) and (x > 0 or not is_log)}
        others = {value_key(value): value for number, value in values.items() if number not in places}
        low, high = min(places.values(), default=1), max(places.values(), default=1)
        shares = {key: OFF_SCALE * (index + 1) for index, key in enumerate(others)}
        beyond = {
            key: high * max(high / low, 2) ** share if is_log else high + ((high - low) or 1) * share
            for key, share in shares.items()
        }
        places.update({number: beyond[value_key(value)] for number, value in values.items() if number not in places})
        self._points(axes, lambda trial: places.get(trial.number))
        if others:
            ticks = [tick for tick in axes.get_xticks() if low <= tick <= high] or [low]
            axes.minorticks_off()
            axes.set_xticks([*ticks, *beyond.values()], [*(f"{x:g}" for x in ticks), *map(_text, others.values())])
            axes.axvline(high + (min(beyond.values()) - high) / 3, color=GREY, linestyle=":")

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
