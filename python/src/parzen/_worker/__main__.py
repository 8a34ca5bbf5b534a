"""A worker process. It loads the task once, and runs trial after trial."""

import gc
import os
import sys
from pathlib import Path
from typing import Any

import parzen_trial
from parzen._worker import payload, pod
from parzen._worker.task import PAYLOAD_VARIABLE, attempt_folder, save_error


def main() -> None:
    # What is imported here stays for good. Sparing it the collector shortens both the start and the exit.
    gc.disable()
    try:
        run = payload.load(Path(os.environ[PAYLOAD_VARIABLE])).run
    except Exception as error:
        failure = error

        def run(_values: Any) -> None:
            save_error(attempt_folder(), failure)
            if isinstance(failure, ModuleNotFoundError):
                raise failure
            raise RuntimeError(f"the worker could not load the objective: {failure!r}") from failure

    gc.freeze()
    gc.enable()
    is_in_pod = os.path.isfile(os.environ.get("TRIAL_WORKER", ""))
    parzen_trial.run(pod.delivering(run, retires="--once" in sys.argv) if is_in_pod else run)


if __name__ == "__main__":
    main()
