"""Makes the caller's MLflow server, experiment, active run and autologging apply inside the objective.

MLflow keeps all of these in the memory of one process, and the active run in that of one thread.
"""

import contextlib
import functools
import importlib
import importlib.util
import inspect
import os
import socket
import sys
import threading
import urllib.parse
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import parzen_trial

FLUENT = "mlflow.tracking.fluent"
TRACKING_URI = "MLFLOW_TRACKING_URI"
PASSED_VARIABLES = ("MLFLOW_EXPERIMENT_ID", "MLFLOW_EXPERIMENT_NAME", "MLFLOW_REGISTRY_URI", "MLFLOW_WORKSPACE")
"""The variables that are passed to workers. Tokens and passwords are not: a pod gets those only from the user."""


@dataclass(frozen=True, eq=False)
class Tracking:
    """The caller's MLflow settings. They hold none of MLflow's objects, so a worker without MLflow can load them."""

    host: str
    pid: int
    uri: str
    variables: dict[str, str]
    run: bytes | None
    """The active run, as MLflow's protocol buffer."""
    autologging: dict[str, dict[str, Any]]
    """The arguments of each call of `autolog`, by the module that has that function."""

    @property
    def is_on_callers_machine(self) -> bool:
        """Whether the URI names a file or a loopback address, which mean something else on another machine."""
        address = urllib.parse.urlsplit(self.uri)
        is_file = address.scheme in ("", "file", "sqlite") and self.uri != "databricks"
        return is_file or address.hostname in ("localhost", "127.0.0.1", "0.0.0.0", "::1")


def capture() -> Tracking | None:
    """The settings of the calling thread, or None if it has not imported MLflow. It asks no server."""
    fluent = sys.modules.get(FLUENT)
    if fluent is None:
        return None
    variables = {name: os.environ[name] for name in PASSED_VARIABLES if name in os.environ}
    if fluent._active_experiment_id:
        variables.pop("MLFLOW_EXPERIMENT_NAME", None)
        variables["MLFLOW_EXPERIMENT_ID"] = fluent._active_experiment_id
    run = fluent.active_run()
    return Tracking(
        host=socket.gethostname(),
        pid=os.getpid(),
        uri=sys.modules["mlflow"].get_tracking_uri(),
        variables=variables,
        run=run.to_proto().SerializeToString() if run else None,
        autologging=_autologging(),
    )


@contextlib.contextmanager
def applied(state: Tracking | None) -> Iterator[None]:
    """Applies the caller's MLflow settings around one call of the objective, on the thread that calls it."""
    run = _run_for_trial(state) if state else None
    with _made_active(run) if run else contextlib.nullcontext():
        yield


def _autologging() -> dict[str, dict[str, Any]]:
    autologging = importlib.import_module("mlflow.utils.autologging_utils")
    # Inside a `fit` that is itself being autologged, such as a search's, MLflow logs none of the inner ones.
    is_inside_fit = getattr(autologging, "_has_active_training_session", bool)()
    if is_inside_fit or autologging._AUTOLOGGING_GLOBALLY_DISABLED:
        return {}
    # `mlflow.autolog` comes first, since it switches on the libraries that have no call of their own.
    calls = sorted(autologging.AUTOLOGGING_INTEGRATIONS.items(), key=lambda call: call[0] != "mlflow")
    return {
        name if name == "mlflow" else f"mlflow.{name}": dict(arguments)
        for name, arguments in calls
        if arguments and not arguments.get("globally_configured")
    }


def _run_for_trial(state: Tracking) -> Any:
    """The run to make active, if any. With `tune(mlflow=...)`, the trial's own run takes the place of the caller's."""
    trial_run_id = parzen_trial.current_context().variables.get("MLFLOW_RUN_ID")
    if (state.host, state.pid) != (socket.gethostname(), os.getpid()):
        callers_run = _prepare_worker(state)
        # A worker has the trial's run in its environment, where MLflow finds it.
        return None if trial_run_id else callers_run
    if isinstance(sys.modules[FLUENT]._active_run_stack, list):
        return None  # Before MLflow 2.18, all threads share the caller's active run.
    return _fetched(trial_run_id) if trial_run_id else _parsed(state.run)


@functools.cache
def _prepare_worker(state: Tracking) -> Any:
    """Applies the settings to a worker process, once. Returns the caller's run, if the worker can log to it."""
    own_uri = os.environ.get(TRACKING_URI)
    if own_uri is None and state.is_on_callers_machine and state.host != socket.gethostname():
        return None
    is_same_server = os.environ.setdefault(TRACKING_URI, state.uri) == state.uri
    run = None
    if (state.run or state.autologging) and importlib.util.find_spec("mlflow"):
        _switch_on(state.autologging)
        run = _parsed(state.run)
    # A worker's own URI may be another address of the caller's server. It is, if that server knows the caller's run.
    if run and not is_same_server:
        run = _fetched(run.info.run_id)
    if run or is_same_server:
        has_experiment = any(name.startswith("MLFLOW_EXPERIMENT_") for name in os.environ)
        for name, value in state.variables.items():
            if not (has_experiment and name.startswith("MLFLOW_EXPERIMENT_")):
                os.environ.setdefault(name, value)
    return run


def _switch_on(autologging: dict[str, dict[str, Any]]) -> None:
    for module, arguments in autologging.items():
        try:
            importlib.import_module(module).autolog(**arguments)
        except Exception as error:  # A pod may lack a library that the caller logs, and that the objective never uses.
            print(f"parzen: {module}.autolog() failed in this worker, and stays off: {error!r}", file=sys.stderr)


def _parsed(run: bytes | None) -> Any:
    if run is None:
        return None
    message = importlib.import_module("mlflow.protos.service_pb2").Run.FromString(run)
    return importlib.import_module("mlflow.entities").Run.from_proto(message)


def _fetched(run_id: str) -> Any:
    mlflow = importlib.import_module("mlflow")
    try:
        return mlflow.get_run(run_id)
    except mlflow.MlflowException as error:
        print(f"parzen: the MLflow run {run_id} is not active in this trial: {error}", file=sys.stderr)
        return None


class _Outer(threading.local):
    """The run that `_made_active` has made active on this thread. Its owner is the caller or the engine."""

    run: Any = None


_outer = _Outer()


@contextlib.contextmanager
def _made_active(run: Any) -> Iterator[None]:
    """Makes a run the active one on this thread, and afterwards ends the runs that the objective left open.

    Unlike `mlflow.start_run`, this does not change the run on the server.
    """
    fluent = importlib.import_module(FLUENT)
    _guard_outer_runs()
    stack = fluent._active_run_stack
    stack = stack if isinstance(stack, list) else stack.get()
    # With `in_process`, this thread is the caller's, whose own runs must stay active afterwards.
    earlier_stack, earlier_run = list(stack), _outer.run
    _outer.run = fluent.ActiveRun(run)
    stack.append(_outer.run)
    status = "FAILED"
    try:
        yield
        status = "FINISHED"
    except parzen_trial.TrialStopped:
        status = "KILLED"
        raise
    finally:
        try:
            while stack and stack[-1] is not _outer.run:
                fluent.end_run(status)
        finally:
            stack[:] = earlier_stack
            _outer.run = earlier_run


class _DirectlyUnderOuterRun:
    """True while the innermost active run of this thread is the outer one."""

    def __bool__(self) -> bool:
        return _outer.run is not None and sys.modules[FLUENT].active_run() is _outer.run


@functools.cache
def _guard_outer_runs() -> None:
    """Changes two things in MLflow, both of which act only on a thread that has an outer run.

    The outer run cannot be ended. And `start_run()` nests under it in place of raising, since objectives that were
    written for workers with no active run leave out `nested=True`. That is done through the parameter's default, which
    also reaches code that has already run `from mlflow import start_run`.
    """
    fluent = sys.modules[FLUENT]
    set_terminated = fluent.MlflowClient.set_terminated

    @functools.wraps(set_terminated)
    def unless_outer(client: Any, run_id: str, *args: Any, **kwargs: Any) -> None:
        if _outer.run is None or run_id != _outer.run.info.run_id:
            set_terminated(client, run_id, *args, **kwargs)

    fluent.MlflowClient.set_terminated = unless_outer
    start_run = inspect.unwrap(fluent.start_run)
    start_run.__defaults__ = tuple(
        _DirectlyUnderOuterRun() if name == "nested" else parameter.default
        for name, parameter in inspect.signature(start_run).parameters.items()
        if parameter.kind is parameter.POSITIONAL_OR_KEYWORD
    )
