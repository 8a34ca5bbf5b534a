"""How results look in a notebook. Users' text is escaped."""

import importlib
import os
from collections.abc import Callable
from html import escape
from pathlib import Path
from types import ModuleType
from typing import Any

from parzen._results.trial import Trial

ROWS_SHOWN = 10


def needed(module: str, method: str) -> ModuleType:
    try:
        return importlib.import_module(module)
    except ImportError as error:
        package = module.partition(".")[0]
        raise ImportError(f"{method} needs {package}: pip install {package}") from error


def short(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.5g}"
    return "" if value is ... else str(getattr(value, "__name__", value))[:80]


def table(caption: str, ranked: list[Trial], metrics: list[str], params_of: Callable[[Trial], dict[str, Any]]) -> str:
    shown = [(trial, params_of(trial)) for trial in ranked[:ROWS_SHOWN]]
    names = list(dict.fromkeys(name for _, params in shown for name in params))
    rows = [
        [t.number, t.error or t.state, *(t.metrics.get(m, ...) for m in metrics), *(p.get(n, ...) for n in names)]
        for t, p in shown
    ]
    rest = f" These are the best {ROWS_SHOWN}." if len(ranked) > ROWS_SHOWN else ""
    return html_table(caption + rest, ["trial", "state", *metrics, *names], rows)


def html_table(caption: str, titles: list[str], rows: list[list[Any]]) -> str:
    def text(value: str) -> str:
        # MathJax would read what lies between two dollars.
        return escape(value).replace("$", "<span>$</span>")

    def row(tag: str, cells: list[Any]) -> str:
        return "<tr>" + "".join(f"<{tag}>{text(short(cell))}</{tag}>" for cell in cells) + "</tr>"

    body = "".join(row("td", cells) for cells in rows)
    return f"<p>{text(caption)}</p><table><thead>{row('th', titles)}</thead><tbody>{body}</tbody></table>"


class Page:
    """A whole HTML document that needs no server."""

    def __init__(self, html: str) -> None:
        self.html = html

    def save(self, path: str | os.PathLike[str]) -> None:
        Path(path).expanduser().write_text(self.html, encoding="utf-8")

    def _repr_html_(self) -> str:
        style = "width: 100%; height: 800px; border: 0"
        return f'<iframe title="Parzen" sandbox="allow-scripts" style="{style}" srcdoc="{escape(self.html)}"></iframe>'
