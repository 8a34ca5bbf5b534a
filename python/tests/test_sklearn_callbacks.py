"""Callbacks came with scikit-learn 1.9, so the oldest release is not tested with this file."""

import os
import socket
import struct
from multiprocessing.connection import Listener

import numpy as np
import pytest
import sklearn
from sklearn.callback import FitCallback, ScoringMonitor, _transport
from sklearn.datasets import make_classification
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import RandomizedSearchCV

from parzen.sklearn import ParzenSearchCV

X, Y = make_classification(60, random_state=0)
SPACE = {"fit_intercept": [True, False]}
pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")


def printing_callback():
    class Printing(FitCallback):
        max_propagation_depth = None

        def setup(self, estimator, context):
            print("setup", context.task_name)

        def teardown(self, estimator, context):
            print("teardown", context.task_name)

        def on_fit_task_begin(self, estimator, context, *, X=None):
            print("begin", context.task_name, context.task_id, context.max_subtasks, np.shape(X))

        def on_fit_task_end(self, estimator, context):
            print("end", context.task_name, context.task_id, context.parent and context.parent.task_id)

    return Printing()


@pytest.mark.parametrize("n_jobs", [None, 2])
def test_a_callback_gets_the_same_events(n_jobs, capsys):
    def events(kind, n_jobs):
        search = kind(LogisticRegression(solver="lbfgs", max_iter=2), SPACE, n_iter=2, cv=2, n_jobs=n_jobs)
        search.set_callbacks(printing_callback()).fit(X, Y)
        lines = capsys.readouterr().out.splitlines()
        return lines[:3], sorted(lines), lines[-2:]

    ours = events(ParzenSearchCV, n_jobs)
    assert ours == events(RandomizedSearchCV, None)
    assert ours[0][2] == "begin search 0 4 ()"


@pytest.fixture
def connected_processes(monkeypatch):
    """The IDs of the processes that have connected to a callback's socket."""
    found = set()

    class Watched(Listener):
        def accept(self):
            connection = super().accept()
            with socket.fromfd(connection.fileno(), socket.AF_UNIX, socket.SOCK_STREAM) as peer:
                found.add(struct.unpack("3i", peer.getsockopt(socket.SOL_SOCKET, socket.SO_PEERCRED, 12))[0])
            return connection

    monkeypatch.setattr(_transport, "Listener", Watched)
    return found


@pytest.mark.parametrize("n_jobs", [None, 2])
def test_a_scoring_monitor_hears_from_workers_that_never_use_its_socket(n_jobs, connected_processes):
    """A pod could not reach that socket."""
    argument = "scoring" if sklearn.__version__.startswith("1.9.") else "scoring_train"

    def scores(kind, n_jobs):
        monitor = ScoringMonitor(**{argument: "neg_log_loss"})
        estimator = LogisticRegression(solver="lbfgs", max_iter=3).set_callbacks(monitor)
        kind(estimator, SPACE, n_iter=2, cv=2, n_jobs=n_jobs).fit(X, Y)
        log = monitor.get_logs()
        rows = log.data if argument == "scoring" else log.train_scores
        return sorted(row["task_id_path"] for row in rows), sorted(row["neg_log_loss"] for row in rows)

    paths, losses = scores(ParzenSearchCV, n_jobs)
    their_paths, their_losses = scores(RandomizedSearchCV, None)
    assert (paths, losses) == (their_paths, pytest.approx(their_losses))
    assert len(paths) > 12
    assert connected_processes == ({os.getpid()} if n_jobs else set())
