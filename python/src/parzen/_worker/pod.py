"""In a pod, sends the caller what a trial returned or raised. None of it goes into the job's status."""

import base64
import os
import shutil
from collections.abc import Callable
from pathlib import Path
from typing import Any

import parzen_trial
from parzen._cluster.remedies import with_remedy
from parzen._worker import notes

PIECE = 12_000
LARGEST_IN_LOG = 4 * 2**20
"""The largest file that is sent through the pod's log, of which the kubelet keeps only 10 MiB."""
LARGEST_BESIDE_WORKSPACE = 2**16


def has_workspace(worker: parzen_trial.PodWorker) -> bool:
    return worker.assignment.get("folder") in ("kept", "mirrored")


def _deliver(worker: parzen_trial.PodWorker) -> None:
    is_kept = has_workspace(worker)
    kept = Path(os.environ.get("TRIAL_DIR", "")) / ".parzen"
    if is_kept:
        shutil.rmtree(kept, ignore_errors=True)
    for path in filter(Path.exists, (notes.attempt_folder() / name for name in notes.ALL)):
        fits = path.stat().st_size <= (LARGEST_BESIDE_WORKSPACE if is_kept else LARGEST_IN_LOG)
        content = path.read_bytes() if fits else b""
        starts = range(0, len(content), PIECE)
        for part, start in enumerate(starts or [0]):
            data = base64.b64encode(content[start : start + PIECE]).decode()
            worker.send(kind="file", name=path.name, part=part, parts=len(starts), data=data)
        if is_kept:
            kept.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(path, kept / path.name)
        path.unlink()


def delivering(run: Callable[[Any], Any], retires: bool) -> Callable[[Any], Any]:
    def run_and_deliver(values: Any) -> Any:
        worker = parzen_trial.current_context()
        assert isinstance(worker, parzen_trial.PodWorker)
        worker.retires |= retires
        try:
            return run(values)
        except Exception as error:
            explained = with_remedy(error)
            if explained is None:
                raise
            # The caller shows the saved traceback, which was written before the remedy was known.
            with (notes.attempt_folder() / notes.TRACEBACK).open("a", encoding="utf-8", errors="replace") as file:
                file.write(f"\n{explained}\n")
            raise explained from error
        finally:
            _deliver(worker)

    return run_and_deliver
