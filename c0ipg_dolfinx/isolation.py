"""Runs Gmsh and the readers of mesh files in a process of their own.

They print, and on a damaged file they may exit, crash or loop. Gmsh also has one global state,
which belongs to the caller, and h5py brings an HDF5 library that is not DOLFINx's.
"""

import atexit
import gc
import os
import pickle
import socket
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


class _Child:
    """A process that imports the module `preloaded`, and then answers requests; see `serve`."""

    def __init__(self, preloaded: str = "") -> None:
        environment = {k: v for k, v in os.environ.items() if not k.startswith(_LAUNCHER_VARIABLES)}
        folders = [*filter(None, sys.path), Path(__file__).parents[1]]
        environment["PYTHONPATH"] = os.pathsep.join(map(str, folders))
        environment["OPENBLAS_NUM_THREADS"] = "1"
        self._socket, other_end = socket.socketpair()
        other_end.setblocking(True)  # whatever `socket.setdefaulttimeout` says
        with other_end:
            self.process = subprocess.Popen(
                # -P: no module is taken from the folder that happens to be the current one.
                [sys.executable, "-P", "-c", f"from {__name__} import serve; serve({preloaded!r})"],
                stdin=other_end.fileno(),
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                env=environment,
            )

    def ask(self, request: bytes, seconds: float, is_last: bool) -> None:
        """Send a pickled `request`, and wait until the child has answered it or has ended.

        Raises a `TimeoutError` after `seconds`. If it `is_last`, the child's input then ends.
        """
        self._socket.settimeout(seconds)
        with suppress(ConnectionError):
            self._socket.sendall(request)
            if is_last:  # a .geo script that asks a question must not wait for the answer
                self._socket.shutdown(socket.SHUT_WR)
            self._socket.recv(1)

    def end(self) -> int:
        """Kill the child if it still runs, and return its exit status."""
        self._socket.close()
        self.process.kill()
        return self.process.wait()


_early: list[_Child] = []  # from `start_early`, with no request yet
_kept: list[_Child] = []  # idle after a request that may share its child


def run_isolated(function: str, *arguments: object, seconds: float, reuse: bool = False) -> Any:
    """Call a function of this package in a child process, and return its result.

    Args:
        function: Its dotted name below the package, as in "readers.stl.read_stl". It is
            called with an empty scratch folder, and then the `arguments`.
        arguments: These and the result are pickled. The result must not be `None`.
        seconds: The time after which the child is killed.
        reuse: Whether the child may serve other such calls, which saves a third of a second each.
            The function must leave no state behind, and read no file and no variable.

    Raises:
        InputError: If the function raises anything, or the child crashes or runs out of time.
    """
    try:
        with TemporaryDirectory(prefix="c0ipg-") as scratch:
            child, answer = _idle_child(reuse) or _Child(), None
            try:
                child.ask(pickle.dumps((function, Path(scratch), arguments)), seconds, not reuse)
                stored = Path(scratch) / "answer"
                answer = pickle.loads(stored.read_bytes()) if stored.exists() else None
            finally:
                if reuse and not isinstance(answer, InputError | None):
                    _kept.append(child)
                else:
                    status = child.end()
    except TimeoutError:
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
            _early.append(_Child(_PRELOADED.get(suffix, "readers.domain")))


def _idle_child(reuse: bool) -> _Child | None:
    """Take a living child from those that wait; one that has served before only with `reuse`."""
    for children in (_early, _kept) if reuse else (_early,):
        with suppress(IndexError):  # none is left, and another thread may take the last
            while (child := children.pop()).process.poll() is not None:
                child.end()
            return child
    return None


@atexit.register
def _end_idle_children() -> None:
    """End the children that wait for a request."""
    while child := _idle_child(reuse=True):
        child.end()


# A copy of this process, as `multiprocessing` makes them, must not talk to the same children.
os.register_at_fork(after_in_child=_early.clear)
os.register_at_fork(after_in_child=_kept.clear)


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
    """Run the child: import the module `preloaded`, and answer the requests on stdin, a socket.

    An answer is a file in the request's scratch folder, and a byte on the socket says that it is
    there. The child ends when the socket closes, as it does if the parent is killed.
    """
    gc.disable()  # imports make no garbage, and searching for it takes a tenth of their time
    if preloaded:
        with suppress(ImportError, OSError):  # `call` says so, if it is needed
            import_module(f"{__package__}.{preloaded}")
    gc.freeze()
    gc.enable()
    while sys.stdin.buffer.peek(1):  # type: ignore[union-attr]
        function, scratch, arguments = pickle.load(sys.stdin.buffer)
        partial = scratch / "partial"  # so that a crash leaves no half of an answer
        partial.write_bytes(pickle.dumps(call(function, scratch, arguments)))
        partial.rename(scratch / "answer")
        os.write(sys.stdin.fileno(), b".")
    os._exit(0)  # nothing is left to save, and tearing the libraries down takes time
