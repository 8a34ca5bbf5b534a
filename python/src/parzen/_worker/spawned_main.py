"""The main module of a process that an objective starts with `multiprocessing`, where that does not fork.

Such a process would run the user's script again to get its functions and classes. It gets them from the task instead.
"""

import os
import sys
from pathlib import Path

from parzen._worker import payload
from parzen._worker.notes import PAYLOAD_VARIABLE

if __name__ == "__mp_main__":
    payload.prepare(Path(os.environ[PAYLOAD_VARIABLE]))
    payload.load(Path(os.environ[PAYLOAD_VARIABLE]))
    globals().update({name: each for name, each in vars(sys.modules["__main__"]).items() if not name.startswith("__")})
