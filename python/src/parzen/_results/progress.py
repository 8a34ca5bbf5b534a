"""What a user sees while a job runs."""

import sys
from typing import Any

from parzen._results.display import short
from parzen._results.result import FINISHED, Result
from parzen._results.trial import Trial


def _in_notebook() -> bool:
    return "ipykernel" in sys.modules


class Progress:
    """A bar, in a notebook or on a terminal, with the first failure's traceback above it."""

    def __init__(self, is_wanted: bool, has_bar: bool = True) -> None:
        self._is_wanted = is_wanted
        self._has_bar = is_wanted and has_bar and (_in_notebook() or (sys.stderr is not None and sys.stderr.isatty()))
        self._bar: Any = None
        self._has_shown_failure = False

    def clear(self) -> None:
        """Takes the bar off its line until the next update, so that something else can be printed."""
        if self._bar is not None:
            self._bar.clear()

    def say(self, text: str) -> None:
        self.clear()
        print(f"parzen: {text}", file=sys.stderr, flush=True)

    def resume(self, result: Result) -> None:
        if self._is_wanted:
            finished = sum(trial.state in FINISHED for trial in result.trials)
            self.say(f"the job {result.name} has {finished} finished trials already.")

    def update(self, result: Result, finished: list[Trial]) -> None:
        failed = next((trial for trial in finished if trial.state == "Failed"), None)
        if failed and self._is_wanted and not self._has_shown_failure:
            self._has_shown_failure = True
            detail = (failed.traceback or failed.error or "").rstrip()
            self.say(
                f"trial {failed.number} failed, with {failed.params!r:.500}. Later failures are only counted.\n{detail}"
            )
        if self._has_bar:
            self._draw(result)

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()

    def _draw(self, result: Result) -> None:
        status = result._status
        done, _, total = status.get("progress", "0").partition("/")
        if self._bar is None:
            from tqdm import tqdm

            stream = sys.stdout if _in_notebook() else sys.stderr
            self._bar = tqdm(desc=result.name, initial=int(done), unit="trial", file=stream, miniters=0, smoothing=0)
        counts = {state: status["counts"][state] for state in ("pruned", "failed") if status["counts"][state]}
        best = {"best": short(float(status["best"]["value"]))} if "best" in status else {}
        self._bar.total = int(total) if total else None
        self._bar.set_postfix({**best, **counts}, refresh=False)
        self._bar.update(int(done) - self._bar.n)
