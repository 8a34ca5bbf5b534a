"""Global settings of libraries that change what an objective computes, and that a new process or thread lacks."""

import contextlib
import sys


class LibrarySettings:
    """The settings of the thread that creates it, as plain values, which a worker without the libraries can load."""

    def __init__(self) -> None:
        self._recursion_limit = sys.getrecursionlimit()
        self._sklearn = sys.modules["sklearn"].get_config() if "sklearn" in sys.modules else None
        self._numpy = sys.modules["numpy"].geterr() if "numpy" in sys.modules else None
        torch = sys.modules.get("torch")
        self._torch = (str(torch.get_default_dtype()), torch.are_deterministic_algorithms_enabled()) if torch else None

    def apply(self) -> None:
        """Applies the settings of loaded libraries. One that the objective imports in its body is not yet loaded."""
        sys.setrecursionlimit(max(self._recursion_limit, sys.getrecursionlimit()))
        if self._sklearn and (sklearn := sys.modules.get("sklearn")):
            with contextlib.suppress(TypeError):  # A pod has another version, with other settings.
                sklearn.set_config(**self._sklearn)
        if self._numpy and (numpy := sys.modules.get("numpy")) and not {"call", "log"} & set(self._numpy.values()):
            numpy.seterr(**self._numpy)
        if self._torch and (torch := sys.modules.get("torch")):
            dtype, is_deterministic = self._torch
            torch.set_default_dtype(getattr(torch, dtype.removeprefix("torch.")))
            if is_deterministic:
                torch.use_deterministic_algorithms(True)
