"""The engine process of a `ParzenSampler`, with one search for each study that the sampler serves."""

import os
import threading
import weakref
from typing import Any

from optuna.storages import BaseStorage
from optuna.trial import FrozenTrial

from parzen._optuna.plan import Plan
from parzen._optuna.sampling import Sampling
from parzen._optuna.search import Search
from parzen._run.session import Session


def _close(session: Session, pid: int) -> None:
    if os.getpid() == pid:
        session.close()


class Searches:
    """A pickled copy, like a forked child, starts its own engine, and tells it of the study's trials anew."""

    _session: Session | None
    _searches: weakref.WeakKeyDictionary[BaseStorage, dict[tuple[int, str], Search]]

    def __init__(self, sampling: Sampling) -> None:
        self._sampling = sampling
        self._reset()

    def __reduce__(self) -> tuple[Any, ...]:
        return Searches, (self._sampling,)

    def plan_for(self, study: Any, trial: FrozenTrial) -> Plan:
        if self._pid != os.getpid():
            self._reset()
        with self._lock:
            if self._session is None or not self._session.is_open:
                self._searches.clear()
                self._session = Session()
                weakref.finalize(self, _close, self._session, self._pid)
            searches = self._searches.setdefault(study._storage, {})
            key = study._study_id, study.study_name
            if key not in searches:
                searches[key] = Search(self._sampling, study.directions, study._study_id)
            return searches[key].plan_for(study._storage, trial, self._session)

    def forget(self, study: Any, trial: FrozenTrial) -> None:
        """Drops the plan of a trial that has ended."""
        if self._pid == os.getpid():
            with self._lock:
                if search := self._searches.get(study._storage, {}).get((study._study_id, study.study_name)):
                    search.forget(trial.number)

    def _reset(self) -> None:
        self._pid = os.getpid()
        self._lock = threading.Lock()
        self._session = None
        self._searches = weakref.WeakKeyDictionary()
