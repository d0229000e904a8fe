"""Runs Gmsh and the readers of mesh files in a process of their own.

They print, and on a damaged file they may exit, crash or loop. Gmsh also has one global state,
which belongs to the caller, and h5py brings an HDF5 library that is not DOLFINx's.
"""

import atexit
import gc
import os
import pickle
import subprocess
import sys
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from .errors import InputError

# With these a library that is linked against MPI would try to join the caller's job.
_LAUNCHER_VARIABLES = ("PMI_", "PMIX_", "OMPI_", "HYDRA_", "HYDI_")
# The module that a file with this suffix will need.
_PRELOADED = {".toml": "meshing.generate.gmsh_polygon"} | dict.fromkeys(
    (".msh", ".geo"), "readers.gmsh"
)
_waiting: list[subprocess.Popen[bytes]] = []  # children from `start_early`, with no request yet


def run_isolated(function: str, *arguments: object, seconds: float) -> Any:
    """Call a function of this package in a child process, and return its result.

    Args:
        function: Its dotted name below the package, as in "readers.stl.read_stl". It is
            called with an empty scratch folder, and then the `arguments`.
        arguments: These and the result are pickled. The result must not be `None`.
        seconds: The time after which the child is killed.

    Raises:
        InputError: If the function raises anything, or the child crashes or runs out of time.
    """
    try:
        with TemporaryDirectory(prefix="c0ipg-") as scratch:
            status = _run_child(pickle.dumps((function, Path(scratch), arguments)), seconds)
            stored = Path(scratch) / "answer"
            answer = pickle.loads(stored.read_bytes()) if stored.exists() else None
    except subprocess.TimeoutExpired:
        raise InputError(f"reading or meshing did not finish within {seconds:.0f} s") from None
    except OSError as error:
        raise InputError(f"cannot start the process that makes the mesh: {error}") from None
    if answer is None:
        raise InputError(
            f"the mesher or reader ended without a mesh (status {status}); the input may be damaged"
        )
    if isinstance(answer, InputError):
        raise answer
    return answer


def start_early(domain: str) -> None:
    """Start the child that will read the file `domain`, so that both processes import at once.

    The next `run_isolated` uses it. A built-in domain, whose name has no suffix, starts none.
    """
    if suffix := Path(domain).suffix.lower():
        with suppress(OSError):  # `run_isolated` tries again, and says why it cannot
            _waiting.append(_start(_PRELOADED.get(suffix, "readers.domain")))
            atexit.register(_kill, _waiting[-1])


def _start(preloaded: str = "") -> subprocess.Popen[bytes]:
    """Start a child that imports the module `preloaded`, and then waits for its request."""
    environment = {k: v for k, v in os.environ.items() if not k.startswith(_LAUNCHER_VARIABLES)}
    folders = [*filter(None, sys.path), Path(__file__).parents[1]]
    environment["PYTHONPATH"] = os.pathsep.join(map(str, folders))
    environment["OPENBLAS_NUM_THREADS"] = "1"
    return subprocess.Popen(
        # -P: no module is taken from the folder that happens to be the current one.
        [sys.executable, "-P", "-c", f"from {__name__} import serve; serve({preloaded!r})"],
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        env=environment,
    )


def _kill(child: subprocess.Popen[bytes]) -> None:
    """Kill a `child` if it still runs, close its pipe, and wait for it."""
    with suppress(OSError), child:
        child.kill()


def _run_child(request: bytes, seconds: float) -> int:
    """Send a pickled `request` to a waiting child or a new one, and return its exit status.

    The child is killed after `seconds`, and `subprocess.TimeoutExpired` is raised.
    """
    child = _waiting.pop() if _waiting and _waiting[-1].poll() is None else _start()
    try:
        child.communicate(request, seconds)
    finally:
        _kill(child)
    return child.returncode


def call(function: str, scratch: Path, arguments: tuple) -> Any:
    """Call `function`, named as for `run_isolated`, on `scratch` and `arguments` in this process.

    Returns:
        Its result, or the `InputError` that says why there is none. That is not raised.
    """
    module, name = function.rsplit(".", 1)
    try:
        run = getattr(import_module(f"{__package__}.{module}"), name)
    except (ImportError, OSError) as error:
        return InputError(f"this input needs a library that cannot be loaded: {error}")
    try:
        return run(scratch, *arguments)
    except InputError as error:
        return error
    except Exception as error:  # Gmsh raises the base class, and a reader whatever comes
        cause = f"{error} is unknown or missing" if isinstance(error, KeyError) else str(error)
        return InputError(f"damaged or unsupported content: {cause or 'the reader gives no cause'}")


def serve(preloaded: str) -> None:
    """Run the child: import the module `preloaded`, answer one request from stdin, and exit.

    The answer is a file in the request's scratch folder. A child whose parent ends without a
    request ends too, since stdin closes.
    """
    gc.disable()  # imports make no garbage, and searching for it takes a tenth of their time
    if preloaded:
        with suppress(ImportError, OSError):  # `call` says so, if it is needed
            import_module(f"{__package__}.{preloaded}")
    gc.freeze()
    gc.enable()
    function, scratch, arguments = pickle.load(sys.stdin.buffer)
    partial = scratch / "partial"  # so that a crash leaves no half of an answer
    partial.write_bytes(pickle.dumps(call(function, scratch, arguments)))
    partial.rename(scratch / "answer")
    os._exit(0)  # nothing is left to save, and tearing the libraries down takes time
