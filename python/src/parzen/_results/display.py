"""How results look in a notebook. Users' text is escaped."""

import os
from collections.abc import Callable
from html import escape
from pathlib import Path
from typing import Any

from parzen._results.trial import Trial

ROWS_SHOWN = 10


def short(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.5g}"
    return "" if value is ... else str(getattr(value, "__name__", value))[:80]


def table(caption: str, ranked: list[Trial], metrics: list[str], params_of: Callable[[Trial], dict[str, Any]]) -> str:
    shown = [(trial, params_of(trial)) for trial in ranked[:ROWS_SHOWN]]
    names = list(dict.fromkeys(name for _, params in shown for name in params))

    def row(tag: str, cells: list[Any]) -> str:
        # MathJax would read what lies between two dollars.
        texts = (escape(short(cell)).replace("$", "<span>$</span>") for cell in cells)
        return "<tr>" + "".join(f"<{tag}>{text}</{tag}>" for text in texts) + "</tr>"

    rows = [
        row(
            "td",
            [t.number, t.error or t.state, *(t.metrics.get(m, ...) for m in metrics), *(p.get(n, ...) for n in names)],
        )
        for t, p in shown
    ]
    rest = f" These are the best {ROWS_SHOWN}." if len(ranked) > ROWS_SHOWN else ""
    head = row("th", ["trial", "state", *metrics, *names])
    return f"<p>{escape(caption)}{rest}</p><table><thead>{head}</thead><tbody>{''.join(rows)}</tbody></table>"


class Page:
    """A whole HTML document that needs no server."""

    def __init__(self, html: str) -> None:
        self.html = html

    def save(self, path: str | os.PathLike[str]) -> None:
        Path(path).expanduser().write_text(self.html, encoding="utf-8")

    def _repr_html_(self) -> str:
        style = "width: 100%; height: 800px; border: 0"
        return f'<iframe title="Parzen" sandbox="allow-scripts" style="{style}" srcdoc="{escape(self.html)}"></iframe>'
