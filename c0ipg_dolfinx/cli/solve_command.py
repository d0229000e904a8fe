"""`c0ipg solve`: the loop, with its levels going to a folder and to the terminal."""

from argparse import Namespace
from pathlib import Path
from typing import Any

from mpi4py import MPI

from ..adaptivity.level import Solved
from ..adaptivity.loop import AdaptiveLoop
from ..driver import start_run
from ..eigen.petsc_options import check_options
from ..errors import InputError, SolverError
from ..mesh import compat
from ..mesh.launch_checks import launch_warnings
from ..mesh.loading import choose_first_mesh, read_model
from ..mesh.plate import Plate
from ..meshing.replacement import MESH_REPLACED
from ..model.diagnostics import has_code, warning
from ..model.records import Stopwatch
from ..model.settings import Settings
from ..parallel import global_max
from ..report.launch import DrawingProcess
from ..storage import result_file
from ..storage.folder import RunFolder
from ..storage.migration import WRONG_FORCES
from ..storage.restart_check import check_same_plate, check_same_summary, update_shear
from ..storage.resuming import keeps_spurious_corners, newest_whole_level, resumed_settings
from ..storage.run_files import REPORT_FILE
from ..storage.status import INTERRUPTED
from .arguments import READING_OPTIONS
from .signals import Signals
from .terminal import Terminal


class Interrupted(Exception):
    """A signal reached some rank. It is raised on all of them, with the signal's number."""


def _prepare(
    arguments: Namespace,
    given: dict[str, Any],
    folder: RunFolder,
    terminal: Terminal,
    watch: Stopwatch,
) -> tuple[AdaptiveLoop, Solved | None]:
    """Read the plate, set up the loop, and begin the run in `folder`.

    Returns:
        The loop, and with `--resume` the stored level that it goes on from.

    Raises:
        InputError: The input is unusable, the folder holds a run that was not to be replaced, or
            the stored run is for another plate or other options.

    Collective.
    """
    comm = MPI.COMM_WORLD
    stored = folder.stored() if arguments.resume else None
    if not (arguments.resume or arguments.overwrite) and folder.holds_run():
        raise InputError(
            f"{folder.path} holds a run; add --resume to continue it or --overwrite to replace it"
        )
    before = stored["settings"] if stored else {}
    reading = {name: vars(arguments)[name] or before.get(name) or None for name in READING_OPTIONS}
    model = read_model(comm, arguments.domain, **reading)
    if stored is None:
        settings = Settings.overriding(model.options, given)
    else:
        settings = resumed_settings(folder.path, stored, model.options, given)
    diagnostics = result_file.diagnostics(stored) if stored else ()
    if stored and has_code(diagnostics, WRONG_FORCES.code):
        terminal.warn((WRONG_FORCES,))
        stored = stored | {"levels": []}  # they stay on the disk until the first new one is there
    if not (stored and stored["levels"]) or has_code(diagnostics, MESH_REPLACED):
        model = choose_first_mesh(comm, model, settings, keeps_spurious_corners(stored))
    plate = Plate.from_model(comm, model)
    run = start_run(plate, settings, watch)
    solved = None
    entries = result_file.of_diagnostics(run.warnings)
    if stored and stored["levels"]:
        solved, notices = newest_whole_level(comm, folder.path, stored, run.settings)
        check_same_plate(folder.path, plate, solved.problem.plate)
        update_shear(plate, solved.problem.plate)
        terminal.warn(notices)
        entries = {key: stored[key] for key in stored.keys() - {"settings", "plate", "versions"}}
    elif stored:  # its settings hold the Poisson's ratio of its plate
        summary = result_file.of_plate(plate, settings.problem)
        check_same_summary(folder.path, summary, stored["plate"])
    source = {"domain": arguments.domain} | reading
    versions = compat.versions() | {"ranks": str(comm.size)}
    folder.begin(result_file.before_any_level(plate, run.settings, source, versions) | entries)
    return run, solved


def _draw(drawing: DrawingProcess, folder: Path, terminal: Terminal) -> None:
    """Have the pictures and the report of `folder` drawn. A failure is only a warning."""
    terminal.phase("draw")
    if trouble := drawing.draw(folder):
        terminal.complain("warning", f"The results are whole, but drawing failed: {trouble}")
    else:
        terminal.say(f"report: {folder / REPORT_FILE}")


def run_solve(
    arguments: Namespace,
    given: dict[str, Any],
    terminal: Terminal,
    drawing: DrawingProcess | None,
    signals: Signals,
) -> int:
    """Run the loop, store and print each level, and have the report drawn.

    Args:
        arguments: The parsed command line.
        given: The fields of `Settings` that it sets.
        terminal: Where to print.
        drawing: The process that draws the report, or `None` if this rank has none drawn.
        signals: The signals received so far. Any of them ends the run at its next phase.

    Returns:
        The exit status: 0, or 128 plus the number of the signal that interrupted the run.

    Raises:
        InputError, SolverError: The run was refused, or failed. The folder's status says so,
            unless the input was refused before any level.

    Collective.
    """
    comm = MPI.COMM_WORLD
    terminal.warn(tuple(launch_warnings(comm)))
    check_options(comm)

    def progress(phase: str) -> None:
        """Show the `phase` that begins, or stop all ranks if one has had a signal."""
        if number := global_max(comm, max(signals.received, default=0)):
            raise Interrupted(number)
        terminal.phase(phase)

    folder = RunFolder(comm, arguments.out, arguments.domain)
    if comm.rank == 0:
        signals.mark_on_signal(folder.path)
    try:
        try:
            run, solved = _prepare(arguments, given, folder, terminal, Stopwatch(progress))
            terminal.introduce(arguments.domain, run.plate, run.settings)
            terminal.warn(run.warnings)
            for count, level in enumerate(run.levels(solved)):
                folder.store(level)
                terminal.level(level, is_first=count == 0)
        except (InputError, SolverError) as error:
            progress("prepare")  # Ctrl-C also ends the compiler, which then looks like a failure
            if isinstance(error, SolverError) or folder.has_levels:
                folder.stop("failed", warning("failed", f"The run failed: {error}."))
            else:
                folder.withdraw()
            raise
        terminal.conclude(level)
        terminal.say(f"{level.status}; results are in {folder.path}")
        if drawing:
            _draw(drawing, folder.path, terminal)
        return 0
    except Interrupted as signal:
        folder.stop("interrupted", INTERRUPTED)
        if folder.is_ours:
            terminal.complain("interrupted", f"continue with --resume --out {folder.path}")
        else:
            terminal.complain("interrupted", "nothing was stored; give the same command again")
        return 128 + signal.args[0]
    finally:
        folder.release()
