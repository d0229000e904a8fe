"""`c0ipg solve` and `c0ipg sweep`: runs whose results go to a folder and to the terminal."""

from argparse import Namespace
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from mpi4py import MPI

from ..eigen.petsc_options import check_options
from ..errors import Interrupted, TooManyModes
from ..mesh.launch_checks import launch_warnings
from ..model.records import Stopwatch
from ..parallel import global_max, on_root
from ..report.launch import DrawingProcess
from ..storage.folder import RunFolder
from ..storage.run_files import REPORT_FILE
from ..storage.running import Request, RunInput, begin_run, read_input, storing_the_outcome
from ..storage.sweep_file import case_results
from ..studies.grid import parse_grid
from ..studies.scheduling import Steering
from ..studies.sweeps import SweepStudy
from ..studies.windows import WindowStudy
from .arguments import given_reading, ranks_per_run
from .signals import Signals
from .terminal import Terminal


@dataclass(frozen=True)
class _Command:
    """One command, with its folder. Its methods solve, and return the result's status."""

    arguments: Namespace
    request: Request
    folder: RunFolder
    terminal: Terminal
    signals: Signals

    def on_phase(self, phase: str) -> None:
        """Show the `phase` that begins, or stop all ranks if one has had a signal."""
        if number := global_max(self.folder.comm, max(self.signals.received, default=0)):
            raise Interrupted(number)
        self.terminal.phase(phase)

    def _steering(self, noun: str) -> Steering:
        """Return the steering of a study, each of whose parts is a `noun`."""
        on_progress = partial(self.terminal.progress, noun)
        return Steering(ranks_per_run(self.arguments), self.signals.received, on_progress)

    def solve(self) -> str:
        """Solve on one mesh; or in windows, if that is asked for or the modes are too many."""
        given = read_input(self.folder, self.request)
        if not (given.settings.is_in_windows or self.arguments.no_modes):
            try:
                return self._on_one_mesh(given)
            except TooManyModes:
                if self.folder.has_levels or (given.stored and given.stored["levels"]):
                    raise
                self.folder.withdraw()
        return self._in_windows(given)

    def _on_one_mesh(self, given: RunInput) -> str:
        """Run the loop, and store and print each level."""
        terminal = self.terminal
        run, solved = begin_run(self.folder, given, Stopwatch(self.on_phase), terminal.warn)
        terminal.introduce(self.request.name, run.plate, run.settings)
        terminal.warn(run.warnings)
        for count, level in enumerate(run.levels(solved)):
            self.folder.store(level)
            terminal.level(level, is_first=count == 0)
        terminal.conclude(level)
        return level.status

    def _in_windows(self, given: RunInput) -> str:
        """Solve the windows, and print the joined result."""
        keeps_modes = False if self.arguments.no_modes else None
        study = WindowStudy(self.folder, given, keeps_modes, Stopwatch(self.on_phase))
        self.terminal.introduce(self.request.name, study.plate, study.settings)
        self.terminal.warn(study.warnings)
        result = study.solve(self._steering("window"))
        self.terminal.conclude_windows(result)
        return result["status"]

    def sweep(self) -> str:
        """Solve the cases, and print their branches."""
        study = SweepStudy(self.folder, self.request, parse_grid(self.arguments.vary))
        self.terminal.introduce_sweep(self.request.name, study.grid, *study.trial)
        sweep = study.solve(self._steering("case"))
        show = self.terminal.conclude_sweep
        on_root(self.folder.comm, lambda: show(sweep, case_results(self.folder.path, sweep)))
        return sweep["status"]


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
    """Run the command `solve` or `sweep`, store and print its results, and have the report drawn.

    Args:
        arguments: The parsed command line.
        given: The fields of `Settings` that it sets.
        terminal: Where to print.
        drawing: The process that draws the report, or `None` if this rank has none drawn.
        signals: The signals received so far. Any of them ends the run at its next phase.

    Returns:
        The exit status: 0; 1 if a window or a case has failed; or 128 plus the number of the signal
        that interrupted the run.

    Raises:
        InputError, SolverError: The run was refused, or failed. The folder's status says so,
            unless the input was refused before any level.

    Collective.
    """
    comm, domain = MPI.COMM_WORLD, arguments.domain
    terminal.warn(tuple(launch_warnings(comm)))
    check_options(comm)
    reading = given_reading(arguments)
    request = Request(domain, domain, reading, given, arguments.resume, arguments.overwrite)
    folder = RunFolder(comm, arguments.out, domain)
    command = _Command(arguments, request, folder, terminal, signals)
    if comm.rank == 0:
        signals.mark_on_signal(folder.path)
    try:
        with storing_the_outcome(folder, command.on_phase):
            status = command.sweep() if arguments.command == "sweep" else command.solve()
        terminal.say(f"{status}; results are in {folder.path}")
        if drawing:
            _draw(drawing, folder.path, terminal)
        if status == "failed":
            terminal.complain("error", "the result is not whole; the warnings above say why")
        return int(status == "failed")
    except Interrupted as signal:
        if folder.is_ours or folder.has_own_study:
            terminal.complain("interrupted", f"continue with --resume --out {folder.path}")
        else:
            terminal.complain("interrupted", "nothing was stored; give the same command again")
        return 128 + signal.args[0]
    finally:
        folder.release()
