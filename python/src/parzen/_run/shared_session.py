"""The session for requests about jobs that no call is running, such as those of a `Result`."""

import atexit
import os
import threading
from typing import Any

from parzen._run.errors import runtime_error
from parzen._run.session import Explainer, Session


class SharedSession:
    """Starts an engine at the first request and keeps it, so that reading many results needs only one."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._session: Session | None = None
        self._surroundings: object = None

    def call(self, method: str, params: dict[str, Any], explain: Explainer = runtime_error) -> Any:
        with self._lock:
            # An engine keeps the variables and the folder that it began with, which decide the cluster that it reaches.
            surroundings = dict(os.environ), os.getcwd()
            if not self._session or not self._session.is_open or surroundings != self._surroundings:
                self.close()
                self._session = Session()
                self._surroundings = surroundings
            try:
                return self._session.call(method, params, explain)
            except KeyboardInterrupt:  # Ending the engine is what stops a long download.
                self.close()
                raise

    def close(self) -> None:
        if self._session:
            self._session.close()

    def forget(self) -> None:
        """Leaves any engine to the process that started it. A forked child calls this."""
        self._lock = threading.Lock()
        self._session = None


shared_session = SharedSession()
atexit.register(shared_session.close)
os.register_at_fork(after_in_child=shared_session.forget)
