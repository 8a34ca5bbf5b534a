"""The chart of regret against trials."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

# Colours from Okabe and Ito's palette, which colour-blind readers can tell apart.
STYLES = {
    "random": ("Random", "#888888"),
    "hyperopt": ("Hyperopt TPE", "#CC79A7"),
    "optuna-tpe": ("Optuna TPE", "#E69F00"),
    "optuna-gp": ("Optuna GP", "#D55E00"),
    "parzen-tpe": ("Parzen tpe", "#56B4E9"),
    "parzen-auto": ("Parzen auto", "#0072B2"),
}


def draw_chart(curves: dict[str, NDArray[np.float64]], baseline: str, title: str, path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(8, 4.5), layout="constrained")
    axes = figure.subplots()
    above = np.inf
    for name, curve in sorted(curves.items(), key=lambda item: -item[1][-1]):
        label, colour = STYLES.get(name, (name, "#009E73"))
        axes.plot(np.arange(1, len(curve) + 1), curve, color=colour, linewidth=2.5 if "parzen" in name else 1.5)
        # Each label stands at its line's end, or as far below as keeps it clear of the one above.
        above = min(curve[-1], above / 1.25)
        axes.text(len(curve) * 1.01, above, label, color=colour, va="center")
        axes.set_xlim(0, len(curve))
    if baseline in curves:
        axes.axhline(curves[baseline][-1], color=STYLES[baseline][1], linewidth=0.8, linestyle=":")
    axes.set(yscale="log", xlabel="Trials", ylabel="Regret (geometric mean; lower is better)", title=title)
    axes.yaxis.set_major_formatter("{x:g}")
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(alpha=0.25)
    figure.savefig(path, dpi=120)
