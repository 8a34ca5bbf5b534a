"""What a Python script needs to be a Parzen trial.

Everything is in this one file, which needs only the standard library, so that it can be copied as parzen_trial.py.

A trial uses the names in `__all__`. The other names without an underscore are for a host, which is a program that runs
other people's objectives as trials, as the package `parzen` does. docs/reference/workers.md lists them.
"""

from __future__ import annotations

import contextlib
import hashlib
import json
import math
import os
import re
import shutil
import signal
import socket
import struct
import sys
import tempfile
import threading
import time
import traceback
import unicodedata
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass
from statistics import NormalDist
from typing import Any, NoReturn

__all__ = ["TrialStopped", "from_hyperopt", "params", "report", "run", "split"]

_RESULT_BYTES = 4096  # What a pod's termination message holds.
_ERROR_CHARACTERS = 600  # JSON spends up to six bytes on each character, and the result must still fit.
_FAILURES = ("fail", "new", "running", "suspended")  # All of Hyperopt's statuses except "ok".
_PRUNED = '{"status": "pruned"}'
_FOLDS_BY_HAND = 5
_LISTED_STEPS = 100  # The most values that a stepped log scale is written out as.


class TrialStopped(BaseException):
    """Ends a trial early. `except Exception` does not catch it.

    In a reused worker, `report` raises it when the trial is pruned or stopped. An objective may also raise it, to
    prune its own trial.
    """


class Context:
    """How a trial reaches its variables, its log and its result file. By default, these are the process's own."""

    variables: Mapping[str, str] = os.environ
    is_stopped = False
    """Whether Parzen has told this trial to end."""
    should_stop = False
    """Whether pruning advises this trial to end itself, as of its last report. Only a job with `learnSpace` advises."""
    keeps_result = False
    """A host sets this once it has written the trial's result, so that an exception does not replace that."""
    pid: int | None = None
    """The process that hosts the trial, if the trial has all of it."""

    def run(self, objective: Callable[[Any], object]) -> None:
        """Runs one trial on the calling thread, which has this context meanwhile. Other threads keep theirs."""
        outer, _contexts.own = _contexts.own, self
        try:
            _run_trial(objective, None)
        finally:
            _contexts.own = outer

    def run_alone(self, objective: Callable[[Any], object]) -> None:
        """Like `run`, for a host that runs one trial at a time.

        The process's other threads have this context too, and its environment and its children have the variables.
        """
        outer, _Contexts.shared = _Contexts.shared, self
        self.pid = os.getpid()
        try:
            with _assignments.published(self.variables, log=None) as variables, _environment(variables):
                self.run(objective)
        finally:
            _Contexts.shared = outer

    def report(self, lines: str) -> None:
        """Appends a report's lines to the trial's log. A subclass raises TrialStopped here to end a pruned trial."""
        print(lines, end="", flush=True)

    def write_result(self, text: str) -> None:
        """Replaces the content of the trial's result file. With no such file, as in a run by hand, prints the text."""
        path = self.variables.get("TRIAL_RESULT")
        if not path:
            print(text)
            return
        # The file is written in place, since in a pod it is a mount, which cannot be replaced.
        with open(path, "w", encoding="utf-8") as file:
            file.write(text)


class _Contexts(threading.local):
    """Each thread's context.

    A trial that runs on a thread sets `own`. Any other thread uses the process's, `shared`.
    """

    shared = Context()
    own: Context | None = None


_contexts = _Contexts()


def current_context() -> Context:
    """The context of the trial that the calling thread is running."""
    _follow_worker()
    return _contexts.own or _contexts.shared


def _follow_worker() -> None:
    """In a child process of a reused worker, takes on the variables and the log of the worker's present trial.

    A pool such as joblib's outlives the trial that started it, and would otherwise go on as that trial. The variable
    TRIAL_ASSIGNMENT has the form "COUNT:PATH": which of the worker's trials this process takes itself to be in, and
    the file in which the worker describes its present one.
    """
    known = os.environ.get("TRIAL_ASSIGNMENT")
    if not known or _contexts.shared.pid == os.getpid():
        return
    try:
        with open(known.partition(":")[2], encoding="utf-8") as file:
            present = json.load(file)
    except (OSError, ValueError):  # The worker is between two trials, or gone.
        return
    if present["variables"]["TRIAL_ASSIGNMENT"] == known:
        return
    for name in ("TRIAL_FOLD", "TRIAL_FOLDS", "TRIAL_TRAIN_RATIO", "TRIAL_REFIT", "MLFLOW_RUN_ID"):
        os.environ.pop(name, None)
    os.environ.update(present["variables"])
    if present.get("log"):
        _flush()
        _print_to(present["log"])


class _Assignments:
    """Describes this process's present trial to its children, in the file that `_follow_worker` reads."""

    def __init__(self) -> None:
        self._count = 0
        self._paths: dict[int, str] = {}

    @contextlib.contextmanager
    def published(self, given: Mapping[str, str], log: str | None) -> Iterator[dict[str, str]]:
        """Gives the trial's variables, and keeps them in the file while the trial runs."""
        # A child process remembers the first path that it was given, so all of this process's trials use one path.
        if (pid := os.getpid()) not in self._paths:
            folder = os.path.dirname(log) if log else _temporary_folder()
            self._paths[pid] = os.path.join(folder, f"assignment-{os.urandom(8).hex()}.json")
        path = self._paths[pid]
        self._count += 1
        variables = {**given, "TRIAL_ASSIGNMENT": f"{self._count}:{path}"}
        if not _may_have_children():
            yield variables
            return
        # The trial must still run where no file can be written.
        with contextlib.suppress(OSError), open(path, "w", encoding="utf-8") as file:
            file.write(json.dumps({"variables": variables, "log": log}))
        try:
            yield variables
        finally:
            with contextlib.suppress(OSError):
                os.unlink(path)


_assignments = _Assignments()


def _print_to(path: str) -> None:
    with open(path, "ab") as log:
        os.dup2(log.fileno(), 1)
        os.dup2(log.fileno(), 2)


def _variables() -> Mapping[str, str]:
    variables = current_context().variables
    if "TRIAL_WORKER" in variables and "TRIAL_PARAMS" not in variables:
        raise RuntimeError("with trial.reuse, this differs from trial to trial: call it inside the objective")
    return variables


def params(space: Any = None) -> Any:
    """This trial's active parameters by name or, given a Hyperopt space, the point of it that `fmin` would pass."""
    if "TRIAL_PARAMS" not in _variables():
        raise RuntimeError("""TRIAL_PARAMS is not set: use parzen run, or set it, as in TRIAL_PARAMS='{"depth":3}'""")
    values = json.loads(_variables()["TRIAL_PARAMS"])
    return values if space is None else _point(space, values)


def run(objective: Callable[[Any], object], space: Any = None) -> None:
    """Calls `objective(params(space))`, and reports the number or the dict that it returns, or its error.

    With `trial.reuse`, it does so for trial after trial, and returns when the job has no more.
    """
    # A program that a worker's trial starts has both variables, and is no worker itself.
    if "TRIAL_WORKER" in os.environ and "TRIAL_PARAMS" not in os.environ:
        path = os.environ["TRIAL_WORKER"]
        (PodWorker if os.path.isfile(path) else _LocalWorker)(path).serve(lambda: _run_trial(objective, space))
    else:
        _run_trial(objective, space)


def report(step: float, **metrics: object) -> None:
    """Prints one point of the learning curve, which is what pruning reads."""
    current_context().report("".join(f"\r{to_json(line)}\n" for line in report_lines(step, metrics)))


def report_lines(step: float, metrics: Mapping[str, object]) -> list[dict[str, Any]]:
    """The objects to print for one report, each on a line that starts with \\r, which ends a progress bar's line."""
    at = to_number(step)
    if at is None or not 0 <= at < 1e15:
        raise ValueError(f"report: the step must be a number from 0, got {step!r}")
    numbers = {name: to_number(value) for name, value in metrics.items()}
    for name in (name for name, number in numbers.items() if number is None):
        raise TypeError(f"report: {name} must be one number, got {metrics[name]!r:.80}")
    # A metric named like an epoch gets its own line, since the log's reader would take it for the step.
    apart = [{name: numbers.pop(name)} for name in metrics if "epoch" in name.lower()]
    point = {"step": int(at) if at.is_integer() else round(at, 4)}
    return [{**point, **line} for line in filter(None, [numbers, *apart])]


def split(count: int, stratify: Iterable[object] | None = None) -> tuple[list[int], list[int]]:
    """The rows to train on and the rows to validate on, out of `count`, for this fold or ratio.

    Every trial of a job gets the same rows. `stratify` holds each row's class. The refit trains on all of them.
    Called by hand, outside a trial, it gives one of five folds, whose rows are not those of any job.
    """
    variables = _variables()
    if variables.get("TRIAL_REFIT"):
        return list(range(count)), []
    folds, ratio = int(variables.get("TRIAL_FOLDS") or 0), float(variables.get("TRIAL_TRAIN_RATIO") or 0)
    if not folds and not ratio and "TRIAL_NUMBER" not in variables:
        folds = _FOLDS_BY_HAND
        print(f"parzen: outside a trial, split gives one of {folds} folds. A job has other rows.", file=sys.stderr)
    if not folds and not ratio:
        remedy = "set one of them, or give parzen.tune validation={'folds': 5}"
        raise RuntimeError(f"split: the job has no spec.validation.folds or trainRatio: {remedy}")
    if count < (folds or 2):
        raise ValueError(f"split: needs at least {folds or 2} rows, got {count}")
    # The Node helper does exactly the same. Rows are shuffled, grouped by class, and dealt out in turn.
    stream = hashlib.shake_128(variables.get("TRIAL_SPLIT_SEED", "0").encode()).digest(4 * count)
    order = sorted(range(count), key=struct.unpack(f"<{count}I", stream).__getitem__)
    if stratify is not None:
        order.sort(key=_classes(stratify, count).__getitem__)
    if folds:
        held = set(order[int(variables.get("TRIAL_FOLD", 0)) :: folds])
    else:
        size = min(max(count - math.floor(count * ratio + 0.5), 1), count - 1)
        held = {order[math.floor((i + 0.5) * (count / size))] for i in range(size)}
    return [row for row in range(count) if row not in held], sorted(held)


def from_hyperopt(space: Any) -> list[dict[str, Any]]:
    """A space of `hp.*` expressions as `spec.space`. Raises ValueError for a parameter that cannot be expressed."""
    dimensions = hyperopt_dimensions(space)
    if not dimensions:
        raise ValueError("from_hyperopt: the space holds no hp.* expression")
    return [dimension.parameter for dimension in dimensions.values()]


def _run_trial(objective: Callable[[Any], object], space: Any) -> None:
    try:
        result = call_objective(objective, params(space))
        if result is not None:
            current_context().write_result(encode_result(result))
    except TrialStopped:
        if not current_context().is_stopped:
            current_context().write_result(_PRUNED)
    except Exception as error:
        if not current_context().keeps_result:
            current_context().write_result(_failure(f"{type(error).__name__}: {error}"))
        raise


def call_objective(objective: Callable[[Any], object], point: Any) -> Any:
    """Calls the objective. A child that it forks ends here, so that it cannot report in its parent's place."""
    pid = os.getpid()
    try:
        result = objective(point)
    except BaseException as error:
        if os.getpid() != pid:
            _exit_forked_child(error)
        raise
    if os.getpid() != pid:
        _exit_forked_child(SystemExit())
    return result


def _exit_forked_child(error: BaseException) -> NoReturn:
    """Exits with the code and the output that Python gives an exception that nothing catches."""
    code = (error.code or 0) if isinstance(error, SystemExit) else traceback.format_exc()
    if not isinstance(code, int):
        print(code, file=sys.stderr)
    _flush()
    os._exit(code if isinstance(code, int) else 1)


class _Worker(Context):
    """Runs trial after trial in this process. docs/reference/workers.md describes the protocol."""

    def __init__(self) -> None:
        self.assignment: dict[str, Any] = {}
        self.retires = False
        self._lock = threading.Lock()
        self.pid = os.getpid()
        self._is_terminated = False

    def serve(self, run_trial: Callable[[], None]) -> None:
        _Contexts.shared = self
        if threading.current_thread() is threading.main_thread() and not callable(signal.getsignal(signal.SIGTERM)):
            signal.signal(signal.SIGTERM, self._on_sigterm)
        while assignment := self._next():
            self.assignment = assignment
            self.is_stopped = self.should_stop = self.keeps_result = False
            published = _assignments.published(assignment["variables"], assignment.get("log"))
            with published as variables, _environment(variables):
                self._begin()
                exit_code = self._exit_code_of(run_trial)
                _finish_trial()
            self._end(exit_code)

    def report(self, lines: str) -> None:
        # The lines go straight to the log's descriptor, since the objective may have redirected sys.stdout.
        os.write(1, lines.encode())
        with self._lock:
            if self.assignment["pruning"] and not self.is_stopped and os.getpid() == self.pid:
                self.is_stopped = not self._may_go_on()
        if self.is_stopped:
            raise TrialStopped

    def _next(self) -> Any:
        """Waits for an assignment. Returns None if there are no more."""
        raise NotImplementedError

    def _begin(self) -> None:
        raise NotImplementedError

    def _may_go_on(self) -> bool:
        raise NotImplementedError

    def _end(self, exit_code: int) -> None:
        raise NotImplementedError

    def _exit_code_of(self, run_trial: Callable[[], None]) -> int:
        try:
            run_trial()
        except SystemExit as error:
            if self._is_terminated or error.code:
                raise
            self.retires = True
        except Exception as error:
            traceback.print_exc()
            # After running out of memory or a GPU error, later trials in this process could fail too, so it retires.
            self.retires |= isinstance(error, MemoryError) or bool(re.search("CUDA|CUDNN|NCCL", str(error).upper()))
            return 1
        return 0

    def _on_sigterm(self, number: int, _frame: object) -> None:
        signal.signal(number, signal.SIG_DFL)
        if os.getpid() != self.pid:
            signal.raise_signal(number)
        self.retires = self.is_stopped = self._is_terminated = True
        raise SystemExit(128 + number)


class _LocalWorker(_Worker):
    """A worker of a local run, which exchanges messages with Parzen through a Unix socket."""

    def __init__(self, path: str) -> None:
        super().__init__()
        self._socket = socket.socket(socket.AF_UNIX)
        self._socket.connect(path)
        self._lines = self._socket.makefile("rb")

    def serve(self, run_trial: Callable[[], None]) -> None:
        with self._socket, self._lines:
            super().serve(run_trial)

    def _next(self) -> Any:
        return None if self.retires else self._receive().get("assignment")

    def _begin(self) -> None:
        _print_to(self.assignment["log"])
        self._send(kind="started")

    def _may_go_on(self) -> bool:
        self._send(kind="reported")
        answer = self._receive()
        self.should_stop = bool(answer.get("shouldStop"))
        return bool(answer.get("kind") == "continue")

    def _end(self, exit_code: int) -> None:
        self._send(kind="ended", exitCode=exit_code, retires=self.retires)

    def _send(self, **message: object) -> None:
        with contextlib.suppress(ConnectionError):
            self._socket.sendall(json.dumps(message).encode() + b"\n")

    def _receive(self) -> Any:
        try:
            return json.loads(self._lines.readline() or "{}")
        except ConnectionError:
            return {}


class PodWorker(_Worker):
    """A worker in a pod, which reads orders from a file that the kubelet updates, and answers in its log."""

    def __init__(self, path: str) -> None:
        super().__init__()
        self._path = path
        self._held = ""
        self._start_time = self._reported_at = 0.0
        # Sending stderr to stdout keeps each trial's output in order with the messages around it.
        sys.stderr.flush()
        os.dup2(1, 2)
        # An objective may catch SIGTERM and return an incomplete result. To notice that, the worker has Python write
        # the number of each signal that it handles to this pipe.
        self._signals, notes = os.pipe()
        for end in (self._signals, notes):
            os.set_blocking(end, False)
        if threading.current_thread() is threading.main_thread():
            if (theirs := signal.set_wakeup_fd(notes, warn_on_full_buffer=False)) != -1:
                signal.set_wakeup_fd(theirs)
            os.register_at_fork(after_in_child=lambda: signal.set_wakeup_fd(-1))

    def send(self, **message: object) -> None:
        """Writes a message to the pod's log, after all that the trial has printed so far."""
        _flush()
        self._log(f"{self.assignment['marker']}{to_json(message)}\n")

    def _next(self) -> Any:
        """Waits for an assignment. Meanwhile it repeats the last result, since the log may be rotated unread."""
        repeat_at = time.monotonic() + 2
        while (orders := self._orders()).get("kind") != "dismiss":
            self._exit_if_terminated()
            if orders and orders["assignment"]["id"] != self.assignment.get("id"):
                return orders["assignment"]
            if time.monotonic() >= repeat_at:
                self._log(self._held)
                repeat_at += 2
            time.sleep(0.005)
        return None

    def _begin(self) -> None:
        variables, folder = self.assignment["variables"], self.assignment.get("folder")
        open(variables["TRIAL_RESULT"], "w").close()
        if folder == "mirrored":
            while not os.path.isdir(variables["TRIAL_DIR"]):
                time.sleep(0.005)
        elif folder:
            with contextlib.suppress(OSError):  # Only a trial that writes there should fail for it.
                os.makedirs(variables["TRIAL_DIR"], exist_ok=True)
        _flush()
        self._start_time = self._reported_at = time.time()
        self._send_and_save(kind="started")

    def _may_go_on(self) -> bool:
        """Whether no order to stop has come.

        Parzen sends no answer to a trial that may go on, so after a long step this waits a moment for the order.
        """
        step_seconds = time.time() - self._reported_at
        deadline = time.monotonic() + (min(step_seconds / 20, 1) if step_seconds > 5 else 0)
        while True:
            orders = self._orders()
            is_stopped = orders.get("kind") == "stop"
            self.should_stop |= bool(orders.get("shouldStop"))
            if is_stopped or self.should_stop or time.monotonic() >= deadline:
                break
            time.sleep(0.005)
        self._reported_at = time.time()
        return not is_stopped

    def _end(self, exit_code: int) -> None:
        self._exit_if_terminated()
        variables, folder, end_time = self.assignment["variables"], self.assignment.get("folder"), time.time()
        with open(variables["TRIAL_RESULT"], "rb") as file:
            result = file.read()[-_RESULT_BYTES:].decode(errors="replace")
        if folder == "temporary":
            shutil.rmtree(variables["TRIAL_DIR"], ignore_errors=True)
        elif folder == "mirrored":
            os.makedirs(variables["TRIAL_DIR"], exist_ok=True)
            os.rename(variables["TRIAL_DIR"], done := f"{variables['TRIAL_DIR']}.done")
            while os.path.exists(done):
                time.sleep(0.005)
        self._send_and_save(
            kind="ended", endTime=int(end_time * 1000), exitCode=exit_code, retires=self.retires, result=result
        )

    def _send_and_save(self, **message: object) -> None:
        """Logs a message, and saves it in the file that becomes the termination message, which outlasts the log."""
        message = {"id": self.assignment["id"], "startTime": int(self._start_time * 1000), **message}
        self._held = f"{self.assignment['marker']}{to_json(message)}\n"
        with open(self.assignment["record"], "w", encoding="utf-8") as file:
            file.write(self._held)
        self._log(self._held)

    def _orders(self) -> Any:
        try:
            with open(self._path, encoding="utf-8") as file:
                return json.load(file)
        except (OSError, ValueError):  # The kubelet is in the middle of replacing the file.
            return {}

    def _exit_if_terminated(self) -> None:
        with contextlib.suppress(BlockingIOError):
            self._is_terminated |= signal.SIGTERM in os.read(self._signals, 65536)
        if self._is_terminated:
            raise SystemExit(128 + signal.SIGTERM)

    @staticmethod
    def _log(text: str) -> None:
        rest = text.encode()
        while rest:
            rest = rest[os.write(1, rest) :]


@contextlib.contextmanager
def _environment(variables: Mapping[str, str]) -> Iterator[None]:
    """Sets variables for one trial. This uses putenv, since os.environ calls setenv, which never frees a value."""
    import ctypes

    before = {name: os.environ[name] for name in variables if name in os.environ}
    encoded = {os.fsencode(name): os.fsencode(value) for name, value in variables.items()}
    entries = [ctypes.create_string_buffer(b"=".join(pair)) for pair in encoded.items()]
    for entry in entries:
        ctypes.pythonapi.putenv(entry)
    vars(os.environ)["_data"].update(encoded)
    try:
        yield
    finally:
        for name in variables:
            os.environ.pop(name, None)
            os.unsetenv(name)
        os.environ.update(before)


def _may_have_children() -> bool:
    """Whether a process that an earlier trial started may still be there. The check neither blocks nor reaps."""
    try:
        os.waitid(os.P_ALL, 0, os.WEXITED | os.WNOHANG | os.WNOWAIT)
    except ChildProcessError:
        return False
    except AttributeError:  # macOS has waitid only from Python 3.13.
        pass
    return True


def _temporary_folder() -> str:
    try:
        return tempfile.gettempdir()
    except OSError:  # The root file system is read-only, but a container has this folder in memory.
        return "/dev/shm"


def _finish_trial() -> None:
    """Ends MLflow's active runs and flushes the output, as the exit of a process would."""
    mlflow = sys.modules.get("mlflow")
    while mlflow and mlflow.active_run():
        mlflow.end_run()
    _flush()


def _flush() -> None:
    """Empties the buffers of Python and of C."""
    import ctypes

    for stream in (sys.stdout, sys.stderr):
        with contextlib.suppress(ValueError, AttributeError):
            stream.flush()
    ctypes.pythonapi.fflush(None)


def to_json(value: object) -> str:
    return json.dumps(value, ensure_ascii=False).encode(errors="replace").decode()


def to_number(value: Any) -> float | None:
    """A value as a float, or None if it is not one number.

    NumPy's scalars, and arrays and tensors of one element, count as numbers. A masked value is NaN.
    """
    try:
        if type(value).__module__.startswith("numpy.ma") and value.size == 1 and value.mask.any():
            return math.nan
        value = value.item() if hasattr(value, "item") else value
        return None if isinstance(value, (str, bytes)) else float(value)
    except Exception:  # Each array library raises its own kind of error.
        return None


def _failure(error: object) -> str:
    return to_json({"status": "fail", **({} if error is None else {"error": str(error)[:_ERROR_CHARACTERS]})})


def is_failure(result: Mapping[Any, object]) -> bool:
    """Whether the dict that an objective returned has a `status` that fails its trial."""
    return isinstance(result.get("status"), str) and result["status"] in _FAILURES


def is_pruned(result: Mapping[Any, object]) -> bool:
    """Whether the dict that an objective returned has the `status` that prunes its trial."""
    return isinstance(result.get("status"), str) and result["status"] == "pruned"


def encode_result(result: object) -> str:
    """The text of the result file for what an objective returned. Raises TypeError unless it is a number or a dict."""
    if not isinstance(result, Mapping):
        if (number := to_number(result)) is None:
            raise TypeError(f"the objective must return one number or a dict of metrics, got {result!r:.80}")
        return to_json(number)
    if is_failure(result):
        return _failure(next((result[key] for key in ("error", "failure", "exception") if key in result), None))
    if is_pruned(result):
        return _PRUNED
    kept: dict[str, float] = {}
    left_out, room = [], _RESULT_BYTES
    for name, value in sorted(result.items(), key=lambda item: item[0] != "loss"):
        number = float(value) if name == "loss" and isinstance(value, str) else to_number(value)
        if number is not None and (size := len(to_json({str(name): number}).encode())) <= room:
            kept[str(name)], room = number, room - size
        elif name != "status":
            left_out.append(str(name))
    if left_out:
        names = ", ".join(left_out)
        print(f"parzen: a result holds only numbers, in 4,096 bytes. Left out: {names:.200}", file=sys.stderr)
    return to_json(kept)


def _classes(labels: Any, count: int) -> list[int]:
    """Numbers the classes in order of appearance, which does not depend on how a language sorts."""
    labels = labels.tolist() if hasattr(labels, "tolist") else list(labels)
    if len(labels) != count or isinstance(labels[0], list):
        raise ValueError(f"split: stratify must be flat, with one label for each of the {count} rows")
    seen: dict[object, int] = {}
    return [seen.setdefault(math.nan if isinstance(x, float) and math.isnan(x) else x, len(seen)) for x in labels]


@dataclass
class Dimension:
    """One labelled node of a Hyperopt space."""

    node: Any
    parameter: dict[str, Any]
    guards: dict[Any, set[int]]  # The choices above it on every path, outermost first, with the options that lead here.
    options: list[Any] | None = None  # For a choice, the value that stands for each option.
    q: float | None = None  # The step to round to, where `parameter` cannot say it.


_Dimension = Dimension  # A `parzen.Result` that the first release pickled refers to the class by this name.


def hyperopt_dimensions(space: Any) -> dict[Any, Dimension]:
    """The dimensions of a Hyperopt space, by label. Raises ValueError for one that cannot be expressed."""
    from hyperopt import pyll  # Imported late, since only a caller with such a space has Hyperopt.

    found: dict[Any, Dimension] = {}

    def add(node: Any, guards: dict[Any, set[int]], whole: bool = False, options: Any = None) -> Any:
        label = node.pos_args[0].obj
        if label not in found:
            try:
                found[label] = _dimension(label, node, guards, whole, options)
            except ValueError as error:
                raise ValueError(f"from_hyperopt: cannot express {label!r}: {error}") from None
        known = found[label]
        if any(
            other.node is not node and other.parameter["name"] == known.parameter["name"] for other in found.values()
        ):
            raise ValueError(f"from_hyperopt: two parameters would be named {label!r}: give each its own label")
        known.guards = {choice: taken | guards[choice] for choice, taken in known.guards.items() if choice in guards}
        return label

    def is_random(node: Any) -> bool:
        return any(inner.name in pyll.stochastic.implicit_stochastic_symbols for inner in pyll.dfs(node))

    def visit(node: Any, guards: dict[Any, set[int]], whole: bool = False) -> None:
        # With pyll.clone, a constant can take the place of a draw, or of a choice's index.
        if node.name == "hyperopt_param":
            if is_random(node):
                add(node, guards, whole)
        elif node.name == "switch" and not is_random(node.pos_args[0]):
            visit(node.pos_args[1:][int(pyll.rec_eval(node.pos_args[0]))], guards, whole)
        elif node.name == "switch" and node.pos_args[0].name == "hyperopt_param":
            choice = add(node.pos_args[0], guards, options=node.pos_args[1:])
            for index, option in enumerate(node.pos_args[1:]):
                visit(option, {**guards, choice: {index}})
        elif node.name in pyll.stochastic.implicit_stochastic_symbols:
            raise ValueError(f"from_hyperopt: cannot express scope.{node.name}, which has no label: use hp.{node.name}")
        else:
            for child in node.inputs():
                visit(child, guards, node.name == "int" or (whole and node.name == "float"))

    visit(pyll.as_apply(space), {})
    for dimension in found.values():
        for label, taken in list(dimension.guards.items())[-1:]:  # The innermost choice implies the outer ones.
            values = [value for index, value in enumerate(found[label].options or []) if index in taken]
            dimension.parameter["when"] = {found[label].parameter["name"]: values}
    return found


def _name_of(label: Any) -> str:
    """A label as a parameter's name, with `_` for all but letters, marks and digits of any script, `-` and `.`."""
    return "".join(c if c in "-." or unicodedata.category(c)[0] in "LMN" else "_" for c in os.fsdecode(label))


def use_names(dimensions: dict[Any, Dimension], names: Collection[str]) -> None:
    """Renames parameters to match `names`, where an earlier release wrote `_` for each character beyond ASCII."""
    parameters = [dimension.parameter for dimension in dimensions.values()]
    taken = {parameter["name"] for parameter in parameters}
    renamed = {}
    for name in (parameter["name"] for parameter in parameters):
        in_ascii = re.sub(r"[^A-Za-z0-9_.-]", "_", name)
        if name not in names and in_ascii in names and in_ascii not in taken:
            renamed[name] = in_ascii
            taken.add(in_ascii)
    for parameter in parameters:
        parameter["name"] = renamed.get(parameter["name"], parameter["name"])
        if "when" in parameter:
            parameter["when"] = {renamed.get(name, name): among for name, among in parameter["when"].items()}


def _dimension(label: Any, node: Any, guards: dict[Any, set[int]], whole: bool, options: Any) -> Dimension:
    from hyperopt import pyll

    name = _name_of(label)
    draw = node.pos_args[1]
    if any(inner.name in pyll.stochastic.implicit_stochastic_symbols for inner in pyll.dfs(draw)[:-1]):
        raise ValueError("its range depends on another parameter: tune a fraction, and scale it in the objective")
    args = {key: pyll.rec_eval(value) for key, value in draw.arg.items() if isinstance(value, pyll.Apply)}
    if options is not None:
        values = _option_values(options)
        weights = {"weights": [float(p) for p in args["p"]]} if draw.name == "categorical" else {}
        return Dimension(node, {"name": name, "type": "choice", "values": values, **weights}, guards, values)
    if args.get("size", ()) != ():
        raise ValueError("it draws an array: give each element its own label")
    numbers = {key: to_number(value) for key, value in args.items() if key != "size" and value is not None}
    finite = {key: value for key, value in numbers.items() if value is not None and math.isfinite(value)}
    if finite != numbers or finite.get("q", 1) <= 0 or finite.get("sigma", 1) <= 0:
        raise ValueError("each of its arguments must be one finite number, with q and sigma above 0")
    fields = _distribution(draw.name, finite, whole)
    is_unrounded = fields["type"] == "float" and "step" not in fields
    return Dimension(node, {"name": name, **fields}, guards, q=finite.get("q") if is_unrounded else None)


def _tidy(number: float) -> float:
    """Rounds off floating-point noise: gives 0.001 for the 0.0010000000000000002 of exp(log(0.001))."""
    return float(f"{number:.14g}")


def _distribution(kind: str, args: dict[str, float], whole: bool) -> dict[str, Any]:
    """A Hyperopt distribution as a parameter's fields. `whole` says that the space casts the value to an int."""
    if kind == "randint":
        start, stop = (args["low"], args["high"]) if "high" in args else (0, args["low"])
        return {"type": "int", "min": int(start), "max": int(stop) - 1}
    if not re.fullmatch("q?(log)?(uniform|normal)", kind):
        raise ValueError(f"{kind} is not among the distributions of hp")
    log, q = "log" in kind, args.get("q")
    real: Callable[[float], float] = (lambda x: _tidy(math.exp(x))) if log else float
    prior = NormalDist(args["mu"], args["sigma"]) if "normal" in kind else None
    low, high = sorted([prior.inv_cdf(1e-6), prior.inv_cdf(1 - 1e-6)] if prior else [args["low"], args["high"]])
    if log and max(-low, high) > 700:
        raise ValueError("its arguments are logarithms, and e to their power is beyond a float: pass math.log of each")
    shape = {"mean": real(prior.mean), "stddev": prior.stdev} if prior else {"min": real(low), "max": real(high)}
    if q is None:
        return {"type": "float", **shape, **({"log": True} if log else {})}
    # Hyperopt rounds to multiples of q, which may lie outside the bounds.
    first, last = math.floor(_tidy(real(low) / q) + 0.5), math.ceil(_tidy(real(high) / q) - 0.5)
    is_int = q.is_integer() and (whole or (log and last - first >= _LISTED_STEPS))
    cast: Callable[[float], float] = int if is_int else _tidy
    if not log:
        ends = shape if prior else {"min": cast(first * q), "max": cast(last * q)}
        return {"type": "int" if is_int else "float", **ends, **({} if is_int and q == 1 else {"step": cast(q)})}
    if last - first < _LISTED_STEPS:
        cdf = prior.cdf if prior else lambda x: (x - low) / (high - low)
        edges = [0, *(cdf(math.log((index + 0.5) * q)) for index in range(first, last)), 1]
        weights = [float(f"{edges[i + 1] - edges[i]:.3g}") for i in range(len(edges) - 1)]
        return {"type": "choice", "values": [cast(index * q) for index in range(first, last + 1)], "weights": weights}
    if q == 1 and first > 0:
        return {"type": "int", **(shape if prior else {"min": first, "max": last}), "log": True}
    return {"type": "float", **shape, "log": True}


def _constant(node: Any) -> Any:
    """An option as JSON that a manifest carries unchanged. Raises TypeError if it is no such thing."""
    if node.name == "pos_args":
        return [_constant(item) for item in node.pos_args]
    if node.name == "dict" and not node.pos_args:
        members = {key: _constant(item) for key, item in node.named_args}
        if None not in members.values():  # kubectl apply drops members that are null.
            return members
    if node.name == "literal":
        value = node.obj.item() if getattr(node.obj, "ndim", None) == 0 else node.obj
        if value is None or type(value) in (str, bool) or (type(value) in (int, float) and abs(value) < 2**53):
            return value
    raise TypeError


def _option_values(options: list[Any]) -> list[Any]:
    """A distinct value for each option of a choice: itself if it is a constant, or else a name that describes it."""
    from hyperopt import pyll

    dicts = [{key: getattr(item, "obj", None) for key, item in o.named_args} for o in options if o.name == "dict"]
    tags = [key for key in (dicts[0] if dicts else ()) if all(isinstance(d.get(key), str) for d in dicts)]
    tags = [key for key in tags if len({d[key] for d in dicts}) == len(dicts)]
    tag = min(tags, key=lambda key: key not in ("type", "name", "model", "kind"), default=None)
    is_nested = any(inner.name == "hyperopt_param" for option in options for inner in pyll.dfs(option))

    def value_of(option: Any) -> Any:
        if option.name == "dict" and tag is not None and is_nested:
            return dict(option.named_args)[tag].obj
        try:
            return _constant(option)
        except TypeError:
            if option.name == "literal":  # Its repr is not used, since an address in it would differ in the trial.
                kind = option.obj if isinstance(option.obj, (int, float)) else type(option.obj).__name__
                return str(getattr(option.obj, "__name__", kind))
            if option.name == "pos_args" and isinstance(first := getattr(option.pos_args[0], "obj", None), str):
                return first
            labels = [inner.pos_args[0].obj for inner in pyll.dfs(option) if inner.name == "hyperopt_param"]
            return os.fsdecode(labels[0]) if len(labels) == 1 else "option"

    values = [value_of(option) for option in options]
    keys = [value_key(value) for value in values]
    return [value if keys.count(keys[i]) == 1 else f"{value}#{i}" for i, value in enumerate(values)]


def value_key(value: object) -> str:
    """A key that is equal for the values that Parzen holds equal, such as 1 and 1.0, but not 1 and True."""
    return json.dumps(json.loads(json.dumps(value), parse_int=float), sort_keys=True)


def _point(space: Any, values: dict[str, Any]) -> Any:
    from hyperopt import space_eval

    dimensions = hyperopt_dimensions(space)
    use_names(dimensions, values)
    return space_eval(space, hyperopt_assignment(dimensions, values))


def hyperopt_assignment(dimensions: dict[Any, Dimension], values: dict[str, Any]) -> dict[Any, Any]:
    """A trial's parameters as Hyperopt keeps them: by label, with the index of each choice."""
    assignment: dict[Any, Any] = {}
    remedy = "set spec.space to what from_hyperopt gives for this space"
    for label, dimension in dimensions.items():
        name = dimension.parameter["name"]
        if name not in values:
            if all(assignment.get(choice) in taken for choice, taken in dimension.guards.items()):
                raise ValueError(f"this trial has no parameter {name}: {remedy}")
        elif dimension.options is not None:
            keys = [value_key(option) for option in dimension.options]
            if value_key(values[name]) not in keys:
                raise ValueError(f"{to_json(values[name])} is not an option of {name}: {remedy}")
            assignment[label] = keys.index(value_key(values[name]))
        else:
            assignment[label] = _tidy(round(values[name] / dimension.q) * dimension.q) if dimension.q else values[name]
    return assignment
