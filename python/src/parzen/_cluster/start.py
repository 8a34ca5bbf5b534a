"""What a worker's container runs first. It checks the image, installs the packages, and becomes the worker.

It uses only the standard library, and must get as far as its first check under any Python 3.
"""

import getpass
import glob
import importlib.util
import json
import mmap
import os
import re
import shutil
import signal
import subprocess
import sys
import sysconfig
from typing import Any, NoReturn

HERE = os.path.dirname(os.path.abspath(__file__))
VENV = os.path.join(HERE, ".venv")
PYTHON = os.path.join(VENV, "bin", "python")

START_WORKER = "import sys; sys.path[:] = filter(None, sys.path); from parzen._worker.main import main; main()"
"""The same code as `parzen._worker.main.START`, which cannot be imported before the packages are installed."""

CANNOT_START = 78
"""The engine takes this exit code for a broken set-up, if the last line of the log names parzen.Cluster."""

OPENMP = "libgomp.so.1"
"""GCC's OpenMP runtime. LightGBM's wheels expect the system to have it, and the slim Python images do not."""

BARE_IMAGE = {"pip", "setuptools", "wheel", "packaging", "cloudpickle", "uv"}
UV_VARIABLES = {
    "index-url": "UV_INDEX_URL",
    "extra-index-url": "UV_EXTRA_INDEX_URL",
    "trusted-host": "UV_INSECURE_HOST",
    "cert": "SSL_CERT_FILE",
}
"""uv does not read pip's settings. With any of pip's that chooses packages and is not among these, pip installs."""


def fail(message: str) -> NoReturn:
    print(" ".join(message.split()), flush=True)
    sys.exit(CANNOT_START)


def name_of(requirement: str) -> str:
    return re.sub(r"[-_.]+", "-", re.split(r"[^\w.-]", requirement.strip())[0]).lower()


def installed() -> "dict[str, str]":
    import importlib.metadata

    found = reversed(list(importlib.metadata.distributions()))
    return {name_of(each.metadata["Name"] or ""): each.version.partition("+")[0] for each in found}


def run(*command: str, **variables: str) -> "subprocess.CompletedProcess[str]":
    env = {**os.environ, "TMPDIR": VENV, "PIP_NO_CACHE_DIR": "1", "PIP_DISABLE_PIP_VERSION_CHECK": "1", **variables}
    return subprocess.run(command, env=env, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, check=False)


def make_venv() -> None:
    """It also sees all that the image has, even where that is itself in a virtual environment."""
    import venv

    venv.create(VENV, symlinks=True)
    folder = sysconfig.get_path("purelib", "posix_prefix", {"base": VENV})
    theirs = [path for path in sys.path if path.endswith("-packages")]
    with open(os.path.join(folder, "image.pth"), "w", encoding="utf-8") as file:
        file.writelines(f"import site; site.addsitedir({path!r})\n" for path in theirs)


def install_with_uv(arguments: "list[str]") -> bool:
    """Ten times as quick as pip. It does not see the image's own packages, though, so it suits only a bare image."""
    settings = dict(re.findall(r"^\S+\.([\w-]+)='(.*)'$", run(PYTHON, "-m", "pip", "config", "list").stdout, re.M))
    if settings.keys() & {"no-index", "find-links", "constraint", "proxy", "client-cert", "no-binary", "only-binary"}:
        return False
    if not shutil.which("uv") and run(PYTHON, "-m", "pip", "install", "--retries=0", "uv").returncode:
        return False
    variables = {
        UV_VARIABLES[key]: value.replace("\\n", " ").strip() for key, value in settings.items() if key in UV_VARIABLES
    }
    uv = shutil.which("uv") or os.path.join(VENV, "bin", "uv")
    return run(uv, "pip", "install", "--no-cache", "--python", PYTHON, *arguments, **variables).returncode == 0


def install(requirements: "list[str]", constraints: "list[str]", is_bare: bool) -> None:
    print("parzen: installing", ", ".join(requirements), flush=True)
    make_venv()
    with open(os.path.join(VENV, "constraints.txt"), "w", encoding="utf-8") as file:
        file.write("\n".join(constraints))
    arguments = ["--constraint", file.name, "--", *requirements]
    if is_bare and install_with_uv(arguments):
        return
    done = run(PYTHON, "-m", "pip", "install", "--no-compile", "--retries=2", *arguments)
    if done.returncode:
        print(done.stdout)
        lines = done.stdout.strip().splitlines()
        cause = next((line for line in reversed(lines) if line.startswith("ERROR")), lines[-1] if lines else "")
        remedy = "Correct packages= of parzen.Cluster, or give it an index that pods reach: env={'PIP_INDEX_URL': ...}."
        fail(f"A worker could not install {', '.join(requirements):.150} ({cause:.200}). {remedy}")


def can_load(library: str) -> bool:
    return run(sys.executable, "-c", f"import ctypes; ctypes.CDLL({library!r})").returncode == 0


def links_to(path: str, library: str) -> bool:
    """Whether a shared object names the library in its table of strings, as it does each one that it needs."""
    if not os.path.isfile(path) or os.path.getsize(path) == 0:
        return False
    with open(path, "rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as content:
        return content.find(b"\0" + library.encode() + b"\0") >= 0


def shared_objects(folder: str) -> "list[str]":
    return sorted(glob.glob(os.path.join(glob.escape(folder), "**", "*.so*"), recursive=True))


def openmp_among(paths: "list[str]") -> "str | None":
    """A copy under the runtime's own name is preferred, since the package that brought it will get this one too."""
    copies = [path for path in paths if os.path.basename(path).startswith("libgomp")]
    return min(copies, key=lambda path: os.path.basename(path) != OPENMP, default=None)


def provide_openmp(site_packages: str) -> None:
    """Supplies the OpenMP runtime if the installed packages need it and the image lacks it.

    It is taken from a wheel that bundles it, which needs neither root nor anything but the package index. If none of
    the installed ones does, scikit-learn's is fetched, and is not made importable.
    """
    if can_load(OPENMP):
        return
    objects = shared_objects(site_packages)
    if not any(links_to(path, OPENMP) for path in objects):
        return
    folder = os.path.join(VENV, "openmp")
    copy = openmp_among(objects)
    if not copy:
        wheel = os.path.join(folder, "wheel")
        options = ["--no-deps", "--no-compile", "--retries=2", "--only-binary=:all:", "--target", wheel]
        run(PYTHON, "-m", "pip", "install", *options, "scikit-learn")
        copy = openmp_among(shared_objects(wheel))
    if not copy:
        # The objective may never load the package that needs it. If it does, its error is explained then.
        print(f"parzen: the image lacks {OPENMP}, and the index gave no scikit-learn to take it from", flush=True)
        return
    os.makedirs(folder, exist_ok=True)
    link = os.path.join(folder, OPENMP)
    if not os.path.lexists(link):
        os.symlink(copy, link)
    os.environ["LD_LIBRARY_PATH"] = os.pathsep.join(filter(None, [os.environ.get("LD_LIBRARY_PATH"), folder]))


def prepare(settings: Any) -> str:
    """Returns the interpreter that has the packages."""
    if not settings["packages"] and not settings["adapters"]:
        return sys.executable
    present, named = installed(), {name_of(each) for each in settings["packages"]}
    adapters = [each for each in settings["adapters"] if name_of(each) not in {*named, *present}]
    wanted = [*settings["packages"], *adapters]
    lacking = [
        each for each in wanted if each != f"{each.partition('=')[0]}=={present.get(name_of(each))}" or "[" in each
    ]
    if not lacking:
        return sys.executable
    # What was pickled loads best under the version that pickled it.
    pins = [
        f"{name}=={version}" for name, version in settings["needed"].values() if name_of(name) not in {*named, *present}
    ]
    install(lacking, pins, present.keys() <= BARE_IMAGE)
    site_packages = sysconfig.get_path("purelib", "posix_prefix", {"base": VENV})
    provide_openmp(site_packages)
    sys.path.insert(0, site_packages)
    return PYTHON


def settle_user() -> None:
    """Gives a user that the image does not know a home folder and a name. Many libraries need them."""
    try:
        getpass.getuser()
    except (KeyError, OSError):
        os.environ["USER"] = "parzen"
    if os.environ.get("HOME", "/") == "/" and not os.access("/", os.W_OK):
        os.environ["HOME"] = os.path.join(HERE, ".home")
        os.makedirs(os.environ["HOME"], exist_ok=True)


def main() -> None:
    # A container's first process would otherwise ignore it.
    signal.signal(signal.SIGTERM, lambda number, _frame: sys.exit(128 + number))
    with open(os.path.join(HERE, "settings.json"), encoding="utf-8") as file:
        settings = json.load(file)
    theirs, ours = "{}.{}".format(*sys.version_info), "{}.{}".format(*settings["python"])
    if theirs != ours:
        remedy = f"give parzen.Cluster an image with Python {ours}, such as image='python:{ours}-slim'"
        fail(f"The image has Python {theirs}, and a function from Python {ours} cannot run there: {remedy}.")
    settle_user()
    python = prepare(settings)
    missing = sorted({name for module, (name, _) in settings["needed"].items() if not importlib.util.find_spec(module)})
    if missing:
        packages = [*settings["packages"], *missing]
        fail(
            f"The objective needs {', '.join(missing)}, which the image lacks: give parzen.Cluster packages={packages}."
        )
    paths = [os.path.join(HERE, "modules"), *filter(None, [os.environ.get("PYTHONPATH")])]
    os.environ.update(PYTHONPATH=os.pathsep.join(paths), PARZEN_PAYLOAD=os.path.join(HERE, "task"))
    os.environ["PATH"] = os.pathsep.join([os.path.dirname(python), os.environ.get("PATH", "")])
    os.execv(python, [python, "-c", START_WORKER, *([] if settings["isReused"] else ["--once"])])


if __name__ == "__main__":
    main()
