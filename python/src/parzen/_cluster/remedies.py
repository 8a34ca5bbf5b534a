"""Says what to do about an error that a worker's image or packages have caused."""

import re

MISSING_LIBRARY = re.compile(r"([\w.+-]+\.so[\w.]*): cannot open shared object file")

DEBIAN_PACKAGES = {
    "libgomp.so.1": "libgomp1",
    "libGL.so.1": "libgl1",
    "libglib-2.0.so.0": "libglib2.0-0",
    "libgthread-2.0.so.0": "libglib2.0-0",
    "libxcb.so.1": "libxcb1",
    "libX11.so.6": "libx11-6",
    "libsndfile.so": "libsndfile1",
}
"""The packages of the libraries that wheels most often leave to the system."""


def _library_remedy(library: str) -> str:
    if library.startswith(("libcuda.", "libnvidia-")):
        return "It comes with the GPU's driver: give parzen.Cluster resources={'nvidia.com/gpu': 1}."
    package = DEBIAN_PACKAGES.get(library)
    how = f", such as one built with `apt-get install {package}`" if package else ""
    return f"Give parzen.Cluster an image= that has it{how}."


def with_remedy(error: Exception) -> Exception | None:
    """An error that adds the remedy, if this one is about a missing module or system library."""
    cause: BaseException | None = error
    seen = set()
    # Packages often catch the loader's error and raise one of their own.
    while cause and id(cause) not in seen:
        seen.add(id(cause))
        if found := MISSING_LIBRARY.search(str(cause)):
            library = found[1]
            problem = f"the image lacks the system library {library}, which pip does not install"
            return ImportError(f"{problem}. {_library_remedy(library)}")
        cause = cause.__cause__ or cause.__context__
    if isinstance(error, ModuleNotFoundError):
        return ModuleNotFoundError(f"{error}: add its package to packages= of parzen.Cluster")
    return None
