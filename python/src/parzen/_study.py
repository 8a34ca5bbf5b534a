"""A job whose trials something else runs."""

import operator
import os
import sys
import threading
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Literal

import parzen_trial
from parzen._arguments import aims_of, initial_trials_of, search_fields, space_of
from parzen._record.record import Record, stored_spaces
from parzen._results.files import JobFiles
from parzen._results.result import Result
from parzen._results.trial import Trial
from parzen._run.directions import warn_of_directions
from parzen._run.errors import input_error
from parzen._run.find import follow_stored_job, state_path
from parzen._run.job import DEFAULT_STATE_DIR, RunOptions, manifest_of
from parzen._run.names import checked_name, new_name
from parzen._run.shared_session import shared_session
from parzen._run.start import spec_of
from parzen._run.user_warnings import warn_user
from parzen._space.outside import with_literals
from parzen._stored import find_whole

ANNOTATION = "parzen.dev/ask-and-tell"
MOST_TRIALS = 100_000
KEPT_FIELDS = [
    "maxTrials",
    "seed",
    "constraints",
    "spaceConstraints",
    "algorithm",
    "algorithmOptions",
    "initialTrials",
    "warmStart",
]
"""The fields of a stored study that stay, unless the call that opens it again gives them."""
OPEN = ("Pending", "Running")

Fields = Mapping[str, Any]


class Study(Result):
    """A search whose trials you run yourself, as with Slurm, Dask or a laboratory.

    >>> study = Study({"x": Float(-5, 5)}, name="lab", seed=0)
    >>> trial = study.ask()
    >>> study.tell(trial, (trial.params["x"] - 2) ** 2)

    A study is a local job, and has all that a `Result` has. The same call opens it again, with its open trials, and so
    does `Study(name="lab")`. Several processes may use it at once. The arguments mean what they do for `tune`, but one
    that you leave out keeps its stored value.
    """

    def __init__(
        self,
        space: Any = None,
        *,
        name: str | None = None,
        max_trials: int | None = None,
        seed: int | None = None,
        metric: str | None = None,
        direction: Literal["minimize", "maximize"] | None = None,
        objectives: Sequence[Fields] | None = None,
        constraints: Sequence[Fields] | None = None,
        space_constraints: Sequence[str] | None = None,
        algorithm: Literal["auto", "tpe", "cmaes", "sobol", "random", "grid"] | None = None,
        algorithm_options: Fields | None = None,
        initial_trials: Sequence[Fields] | None = None,
        warm_start: Sequence[str | Result] | None = None,
        fresh: bool = False,
        state_dir: str | os.PathLike[str] = DEFAULT_STATE_DIR,
    ) -> None:
        aims = aims_of(metric, direction, objectives)
        fields = {
            **search_fields(constraints, space_constraints, warm_start),
            **({"space_constraints": []} if space_constraints == [] else {}),
            "max_trials": max_trials,
            "seed": seed,
            "algorithm": algorithm,
            "algorithm_options": algorithm_options,
        }
        if space is not None:
            options = RunOptions(new_name(Study) if name is None else checked_name(name), state_dir, fresh)
            found = _open(space, {**fields, "objectives": aims}, initial_trials, options)
        elif name is None:
            raise TypeError("Study needs a space, or the name of a study that exists")
        elif fresh or any(
            each is not None for each in [metric, direction, objectives, initial_trials, *fields.values()]
        ):
            raise TypeError("with no space, Study opens a study as it is stored: give only its name and state_dir")
        else:
            found = find_whole(name, None, state_dir)
        job, folder = found["job"], Path(found["folder"])
        if ANNOTATION not in job["metadata"].get("annotations", {}):
            raise ValueError(f"the job {name!r} is no Study, since Parzen runs its trials: open it with parzen.load")
        known, space_at = found.get("spaces") or stored_spaces(job, folder / "objects")
        super().__init__(found["givenName"], known, job["spec"], {}, space_at)
        self._opened = {key: value for key, value in job.items() if key != "status"}
        self._lock = threading.RLock()
        self._open(JobFiles(job["metadata"], folder), job.get("status"))
        if initial_trials and (outside := self._condition("OutsideSpace")):
            warn_user(with_literals(outside))

    def ask(self) -> Trial | Any:
        """Opens a new trial, whose `params` are the next to try. Any number of trials can be open at once.

        It returns None, and says why, if `max_trials` is spent or the space has no untried point.
        """
        with self._lock:
            number = self._request("ask").get("number")
            if number is not None:
                return self._trials[number]
        causes = map(self._condition, ("Complete", "Failed", "Throttled"))
        cause = next(filter(None, causes), "The open trials take up the rest of max_trials, or of the space.")
        print(f"parzen: {self.name} has no trial to give. {cause}", file=sys.stderr)
        return None

    def tell(self, trial: Trial | int, result: float | Sequence[float] | Mapping[str, Any]) -> Trial:
        """Ends an open trial with its result, and returns it as it has ended. The result is on the disk by then.

        `trial` is what `ask` returned, or its number. `result` is a number, a tuple with a number for each objective,
        or a dict of metrics. NaN fails the trial, and `{"status": "pruned"}` prunes it. A result that lacks a metric
        is refused, and leaves the trial open.
        """
        return self._end(trial, self._metrics_in(result))

    def fail(self, trial: Trial | int, error: object = None) -> Trial:
        """Ends an open trial that has no result. `error`, a text or an exception, says why."""
        text = f"{type(error).__name__}: {error}" if isinstance(error, BaseException) else error
        return self._end(trial, {"status": "fail", "error": "it was told to have failed" if text is None else text})

    @property
    def open_trials(self) -> list[Trial]:
        """The trials that have been asked for and have no result yet, in order of number."""
        return [trial for trial in self.trials if trial.state in OPEN]

    def __getstate__(self) -> dict[str, Any]:
        """A study holds no objective, so a pickle keeps its record, and can go on in another process."""
        return {**vars(self), "_lock": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _lock=threading.RLock())

    def _refresh(self) -> None:
        self._request("news")

    def _request(self, method: str, **params: Any) -> dict[str, Any]:
        """Makes a request about this study, and takes in what has happened to it since the last one."""
        with self._lock:
            unfinished = [number for number, trial in self._trials.items() if trial.state in OPEN]
            known = {"opened": self._opened, "next": len(self._trials), "unfinished": unfinished}
            answer: dict[str, Any] = shared_session.call(
                method, {"folder": str(self._files.folder), **known, **params}, input_error
            )
            self._update(answer["status"])
        return answer

    def _end(self, trial: Trial | int, result: Mapping[str, Any]) -> Trial:
        if isinstance(trial, Trial) and trial._files.uid != self._files.uid:
            raise ValueError(
                f"this trial is of another job than the study {self.name}, or of one that was started afresh"
            )
        if not isinstance(trial, Trial) and (isinstance(trial, bool) or not hasattr(trial, "__index__")):
            raise TypeError(f"trial must be what ask returned, or its number, got {trial!r:.80}")
        number = trial.number if isinstance(trial, Trial) else operator.index(trial)
        with self._lock:
            self._request("tell", number=number, result=parzen_trial.encode_result(result))
            return self._trials[number]

    def _metrics_in(self, told: Any) -> Mapping[str, Any]:
        objectives = [each["metric"] for each in self._objectives]
        required = list(dict.fromkeys([*objectives, *(each["metric"] for each in self._constraints)]))
        if isinstance(told, Mapping):
            result: Mapping[str, Any] = told
        else:
            is_sequence = isinstance(told, (tuple, list)) or getattr(told, "ndim", 0) == 1
            values = list(told) if is_sequence else [told]
            result = dict(zip(objectives, values, strict=True)) if len(values) == len(objectives) else {}
        if parzen_trial.is_failure(result) or parzen_trial.is_pruned(result):
            return result
        if missing := [name for name in required if parzen_trial.to_number(result.get(name)) is None]:
            raise ValueError(
                f"the result needs a number for {' and '.join(map(repr, missing))}, as in "
                f"{dict.fromkeys(required, 0.5)}. The trial is still open. To end it with no result, call fail"
            )
        return {**{name: result[name] for name in required}, **result}


def _with_stored_aims(given: list[dict[str, Any]], stored: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """The objectives of a study that is opened again. A metric or a direction that is left out stays as it was."""
    if stored and not any(value for aim in given for value in aim.values()):
        return stored
    directions = {aim["metric"]: aim["direction"] for aim in stored}
    named = [{**aim, "metric": aim.get("metric") or next(iter(directions), None)} for aim in given]
    return [{**aim, "direction": aim.get("direction") or directions.get(aim["metric"])} for aim in named]


def _open(space: Any, fields: dict[str, Any], initial_trials: Any, options: RunOptions) -> dict[str, Any]:
    """Stores the study, or this edit of it. Returns what the engine's `load` would, and the user's own `spaces`."""
    if any(aim.get("target") is not None for aim in fields["objectives"]):
        raise TypeError("a Study takes no target, since it cannot stop your trials: look at study.best.value instead")
    searched = space_of(space)
    record = options.record = Record(None, searched, is_named=False)
    own_folder = options.state_dir
    stored = None if options.fresh else follow_stored_job(record, options, shared_session)
    if options.state_dir != own_folder:
        print(f"parzen: going on with the study {options.name} in {options.state_dir}.", file=sys.stderr)
    earlier = stored["spec"] if stored else {}
    aims = _with_stored_aims(fields["objectives"], earlier.get("objectives", []))
    warn_of_directions(aims, is_pruned=False)
    fields = {**fields, "objectives": aims, "initial_trials": initial_trials_of(searched, initial_trials)}
    kept = {key: earlier[key] for key in KEPT_FIELDS if key in earlier}
    if fields["algorithm"] not in (None, kept.get("algorithm")):
        kept.pop("algorithmOptions", None)
    # However many trials fail, the study goes on.
    spec = {**kept, **spec_of(searched, fields), "maxFailedTrials": MOST_TRIALS}
    manifest = manifest_of(spec, {"reuse": True}, options)
    manifest["metadata"]["annotations"][ANNOTATION] = "true"
    params = {"stateDir": state_path(options.state_dir), "generation": record.generation, "fresh": options.fresh}
    found: dict[str, Any] = shared_session.call("openStudy", {"manifest": manifest, **params}, options.explain)
    record.save_objects(Path(found["folder"], "objects"))
    for warning in record.warnings:
        warn_user(warning)
    return {**found, "spaces": (searched, record.space_at)}
