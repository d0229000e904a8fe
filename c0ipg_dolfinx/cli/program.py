"""The command line: arguments in, exit status out.

Little is imported before the arguments are read, so that the processes which mesh and draw can
load while this one does.
"""

import gc
import os
import sys
from argparse import Namespace
from collections.abc import Sequence
from contextlib import ExitStack, redirect_stdout
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .. import __version__
from ..errors import InputError, SolverError
from ..isolation import start_early
from ..mpi_environment import quick_open_mpi_start
from ..report.launch import DrawingProcess
from ..storage.run_files import REPORT_FILE
from .arguments import build_parser, given_settings
from .signals import Signals, catching_signals

if TYPE_CHECKING:
    from .terminal import Terminal

_GET_DOLFINX = (
    "in a clone of c0ipg-dolfinx, get it with ./run, with conda and environment.yml, or with "
    '`pip install ".[binary]"`; see docs/install.md'
)


def _terminal(is_root: bool, quiet: bool = False) -> "Terminal":
    """Return a `Terminal`. Its module loads NumPy, so it is imported only when needed."""
    from .terminal import Terminal

    return Terminal(is_root, quiet)


def _world() -> Any:
    """Start MPI and return `COMM_WORLD`; `None` without MPI, which only solving needs."""
    try:
        with quick_open_mpi_start():
            from mpi4py import MPI
    except (ImportError, RuntimeError):  # the latter where mpi4py finds no MPI library
        return None
    return MPI.COMM_WORLD


def _version() -> str:
    """Return the line that `--version` prints."""
    try:
        from ..mesh.compat import versions
    except (ImportError, RuntimeError):
        return f"c0ipg {__version__}; DOLFINx is missing"
    names = "c0ipg", "DOLFINx", "PETSc", "SLEPc", "MPI:"
    return ", ".join(map(" ".join, zip(names, versions().values(), strict=True)))


def _load_with_dolfinx(module: str) -> Any:
    """Return a command's `module`; or raise `SolverError` if DOLFINx is missing or unfit."""
    gc.disable()  # imports make no garbage, and searching for it takes a tenth of their time
    try:
        from ..mesh.compat import check_installation

        check_installation()
        return import_module(module, __package__)
    except SolverError:
        raise
    except (ImportError, RuntimeError) as error:
        raise SolverError(f"DOLFINx cannot be loaded ({error}); {_GET_DOLFINX}") from None
    finally:
        gc.freeze()
        gc.enable()


def _solve(arguments: Namespace, is_root: bool, signals: Signals) -> int:
    """Start the processes that mesh and draw, run `solve` or `sweep`; return the exit status."""
    given = given_settings(arguments)
    with ExitStack() as stack:
        if is_root:
            start_early(arguments.domain)
        draws = is_root and not arguments.no_plots
        drawing = stack.enter_context(DrawingProcess()) if draws else None
        run_solve = _load_with_dolfinx(".solve_command").run_solve
        signals.catch()  # again, as PETSc may have put in its own handlers
        stack.callback((terminal := _terminal(is_root, arguments.quiet)).close)
        return run_solve(arguments, given, terminal, drawing, signals)


def _show(arguments: Namespace, is_root: bool, signals: Signals) -> int:
    """Start the process that meshes, run `c0ipg show`, and return its exit status."""
    if is_root:
        start_early(arguments.domain)
    run_show = _load_with_dolfinx(".show_command").run_show
    signals.catch()  # again, as PETSc may have put in its own handlers
    return run_show(arguments, _terminal(is_root), signals)


def _report(folder: Path) -> None:
    """Run `c0ipg report` on the run in `folder`.

    Raises an `InputError` if it holds nothing to draw, and a `SolverError` if drawing fails.
    """
    from ..report.subject import read_subject

    read_subject(folder)  # bad input is told apart from a failure to draw
    with DrawingProcess() as drawing:
        if cause := drawing.draw(folder):
            raise SolverError(f"drawing failed: {cause}")
    _terminal(True).say(f"report: {folder / REPORT_FILE}")


def _dispatch(argv: Sequence[str] | None, is_root: bool, signals: Signals) -> int:
    """Parse `argv`, run the command that it names, and return the exit status."""
    with redirect_stdout(sys.stdout if is_root else None):
        arguments = build_parser().parse_args(argv)
    if arguments.version:
        version = _version()
        _terminal(is_root).say(version)
    elif arguments.command in ("solve", "sweep"):
        return _solve(arguments, is_root, signals)
    elif arguments.command == "show":
        return _show(arguments, is_root, signals)
    elif arguments.command is None:
        raise InputError("name a command: show, solve, sweep, report or view (see c0ipg --help)")
    elif arguments.command == "view":
        if is_root:
            from .view_command import run_view

            run_view(arguments, _terminal(is_root), signals)
    elif arguments.command == "report" and is_root:
        _report(arguments.folder)
    return 0


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command in `argv`, by default the program's own arguments. Collective.

    Returns the exit status: 0, 1 for a failure, 2 for bad input, or 128 plus a signal's number.
    """
    os.environ.setdefault("OMP_NUM_THREADS", "1")  # the ranks are the parallelism
    with catching_signals() as signals:
        comm = _world()
        is_root = comm is None or comm.rank == 0
        try:
            return _dispatch(argv, is_root, signals)
        except (InputError, SolverError) as error:
            _terminal(is_root).complain("error", error)
            return 2 if isinstance(error, InputError) else 1
        except MemoryError:
            _terminal(True).complain("error", "out of memory; lower --max-dofs, or use more nodes")
        except Exception as error:
            sys.excepthook(type(error), error, error.__traceback__)
        # This may have struck one rank alone, and the others would wait for it for ever.
        if comm is not None and comm.size > 1:
            comm.Abort(1)
        return 1
