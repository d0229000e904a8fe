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
_PRELOADED = {".toml": "meshing.drawn.gmsh_polygon"} | dict.fromkeys(
    (".msh", ".geo"), "readers.formats.gmsh_formats"
)
_waiting: list[subprocess.Popen[bytes]] = []


def run_isolated(function: str, *arguments: object, seconds: float) -> Any:
    """Calls "module.function" of this package with a scratch folder and the arguments."""
    try:
        with TemporaryDirectory(prefix="c0ipg-") as scratch:
            status = _run_child(pickle.dumps((function, Path(scratch), arguments)), seconds)
            stored = Path(scratch) / "answer"
            answer = pickle.loads(stored.read_bytes()) if stored.exists() else None
    except subprocess.TimeoutExpired:
        raise InputError(f"no mesh came of it within {seconds:.0f} s") from None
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
    """Lets the process that a file will need load now, beside the caller's own imports."""
    if suffix := Path(domain).suffix.lower():
        with suppress(OSError):  # `run_isolated` tries again, and says why it cannot
            _waiting.append(_start(_PRELOADED.get(suffix, "readers.domain")))
            atexit.register(_end, _waiting[-1])


def _start(preloaded: str = "") -> subprocess.Popen[bytes]:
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


def _end(child: subprocess.Popen[bytes]) -> None:
    with suppress(OSError), child:
        child.kill()


def _run_child(request: bytes, seconds: float) -> int:
    child = _waiting.pop() if _waiting and _waiting[-1].poll() is None else _start()
    try:
        child.communicate(request, seconds)
    finally:
        _end(child)
    return child.returncode


def call(function: str, scratch: Path, arguments: tuple) -> Any:
    """The function's result, or the `InputError` that says why there is none."""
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
    """The child's side. It ends when its parent does, for want of a request."""
    gc.disable()  # imports make no garbage, and searching for it takes a tenth of their time
    if preloaded:
        with suppress(ImportError, OSError):  # `call` says so, if it is needed
            import_module(f"{__package__}.{preloaded}")
    gc.freeze()
    gc.enable()
    function, scratch, arguments = pickle.load(sys.stdin.buffer)
    (scratch / "partial").write_bytes(pickle.dumps(call(function, scratch, arguments)))
    (scratch / "partial").rename(scratch / "answer")
    os._exit(0)  # nothing is left to save, and tearing the libraries down takes time
