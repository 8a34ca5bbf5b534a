import contextlib
from collections.abc import Iterator
from typing import Any


@contextlib.contextmanager
def cached(*frames: Any) -> Iterator[None]:
    """Caches DataFrames for a while. One that the user has cached stays so."""
    with contextlib.ExitStack() as stack:
        for frame in frames:
            if not (frame.storageLevel.useMemory or frame.storageLevel.useDisk):
                stack.callback(frame.cache().unpersist)
        yield
