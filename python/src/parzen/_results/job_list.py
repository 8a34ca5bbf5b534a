"""The table that `jobs` returns."""

import datetime
from dataclasses import astuple, dataclass, fields
from typing import Any

from parzen._results import display


@dataclass(frozen=True)
class JobSummary:
    """One row of `jobs`."""

    name: str
    """The name that `load` takes."""
    phase: str
    """One of "Pending", "Running", "Suspended", "Interrupted", "Succeeded" and "Failed"."""
    trials: int
    """How many trials have finished."""
    metric: str
    """The name of the first objective."""
    best: float | None
    """The best trial's value."""
    reason: str | None
    """Why the job ended, or what holds it up."""
    created: datetime.datetime
    """When the job was made, in UTC."""


COLUMNS = [field.name for field in fields(JobSummary)]


class JobList(list[JobSummary]):
    """A list of `JobSummary`, the newest first. It shows as a table."""

    _place = "this list"

    def to_dataframe(self) -> Any:
        """A pandas DataFrame with a row for each job. It needs pandas."""
        return display.needed("pandas", "to_dataframe").DataFrame(map(astuple, self), columns=COLUMNS)

    def __repr__(self) -> str:
        rows = [COLUMNS, *self._rows()] if self else []
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        lines = ("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)
        return "\n".join([self._caption(), *lines])

    def _repr_html_(self) -> str:
        return display.html_table(self._caption(), COLUMNS if self else [], self._rows())

    def _caption(self) -> str:
        return f"The jobs in {self._place}:" if self else f"There are no jobs in {self._place}."

    def _rows(self) -> list[list[str]]:
        def text(value: Any) -> str:
            if isinstance(value, datetime.datetime):
                return f"{value.astimezone():%Y-%m-%d %H:%M}"
            return "-" if value is None else value if isinstance(value, str) else display.short(value)

        return [[text(value) for value in astuple(job)] for job in self]
