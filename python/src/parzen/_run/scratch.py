"""A temporary folder that is removed even if this process is killed."""

import shutil
import subprocess
import tempfile
import weakref
from pathlib import Path


def _remove(path: Path, remover: "subprocess.Popen[bytes]") -> None:
    shutil.rmtree(path, ignore_errors=True)
    remover.kill()
    remover.communicate()


class Scratch:
    def __init__(self) -> None:
        self.path = Path(tempfile.mkdtemp(prefix="parzen-"))
        # The shell waits for the end of its input, which comes when this process ends in any way.
        command = ["/bin/sh", "-c", 'read -r line; command -p rm -rf -- "$0"', str(self.path)]
        silent = subprocess.DEVNULL
        remover = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=silent, stderr=silent, start_new_session=True)
        self.remove = weakref.finalize(self, _remove, self.path, remover)
