"""What a run says: a live status line for a person, plain flushed lines for a batch log."""

import os
import sys
import time
from datetime import timedelta
from math import ceil, prod
from typing import TYPE_CHECKING, Any, TextIO

from ..model.diagnostics import Diagnostic, Severity
from ..model.expressions import format_parameters
from ..model.number_format import format_count, format_error, format_significant
from ..model.settings import Settings, cluster_name
from ..mpi_environment import is_under_open_mpirun
from ..report import wording
from ..storage import sweep_table
from ..storage.result_file import before_any_level, diagnostics, of_level
from ..storage.result_table import Result, aligned, as_text, shortened, windows_as_text

if TYPE_CHECKING:
    from ..adaptivity.level import Level
    from ..mesh.plate import Plate
    from ..studies.scheduling import Progress

_MAX_SILENCE = 10  # seconds after which a batch log is told the phase
_MIN_PAUSE = 2  # seconds between two lines on a study's progress
_STUDY_ROWS, _STUDY_BRANCHES = 24, 6  # of a closing table; the CSV file has all
_PHASES = {
    "prepare": "preparing the first mesh",
    "compile": "compiling the forms for this degree; this happens once",
    "refine": "refining",
    "assemble": "assembling",
    "factorise": "factorising",
    "eigensolve": "finding eigenpairs",
    "ritz": "refining eigenpairs",
    "estimate": "estimating errors",
    "certify": "proving bounds",
    "draw": "drawing",
}


def _print(stream: TextIO, line: str) -> None:
    """Write and flush a `line`. Control characters, as from a user's file, are escaped.

    If the stream cannot be written, its later output is sent to the null device.
    """
    line = "".join(c if c.isprintable() else repr(c)[1:-1] for c in line)
    encoding = stream.encoding or "utf-8"
    try:
        stream.write(line.encode(encoding, "replace").decode(encoding) + "\n")
        stream.flush()
    except OSError:  # the reader has left, as `head` does; the run goes on
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


class Terminal:
    """All output of a command to standard output and standard error.

    Args:
        is_root: Whether this is rank 0. The other ranks print nothing.
        quiet: Whether to print only warnings and errors.
    """

    def __init__(self, is_root: bool, quiet: bool = False) -> None:
        self._is_root = is_root
        self._is_verbose = is_root and not quiet
        self._printed_at = time.monotonic()
        self._level = 0  # the one being computed
        self._warned: set[str] = set()
        self._status: Any = None  # rich's live status line
        self._begun: dict[str, Any] = {}  # the result before any level
        # Open MPI's mpirun gives each rank a pseudo-terminal, even if its own output is a file.
        if self._is_verbose and sys.stdout.isatty() and not is_under_open_mpirun():
            from rich.console import Console

            self._status = Console().status("")

    def close(self) -> None:
        """Remove the live status line, until the next phase."""
        if self._status:
            self._status.stop()

    def say(self, line: str = "") -> None:
        """Print `line` on standard output, unless quiet."""
        if self._is_verbose:
            self.close()
            _print(sys.stdout, line)
            self._printed_at = time.monotonic()

    def complain(self, kind: str, message: object) -> None:
        """Print `message` on standard error, even if quiet, after its `kind`, such as "error"."""
        if self._is_root:
            self.close()
            _print(sys.stderr, f"c0ipg: {kind}: {message}")

    def warn(self, diagnostics: tuple[Diagnostic, ...]) -> None:
        """Print on standard error each note and warning that has not been printed yet.

        Notes are left out if quiet.
        """
        for each in diagnostics:
            if each in self._warned:
                continue
            self._warned.add(each)
            if each.severity != Severity.NOTE:
                self.complain("warning", each)
            elif self._is_verbose:
                self.complain("note", each)

    def _show_live(self, line: str) -> None:
        """Put `line` in the live status line at once, as what follows may hold Python's lock."""
        self._status.update(line)
        self._status.start()
        self._status.console.print(end="")

    def phase(self, name: str) -> None:
        """Show that the phase `name` begins: live, or in a log if a long wait is likely."""
        doing = _PHASES.get(name, name)
        if name not in ("compile", "draw"):
            doing = f"level {self._level}: {doing}"
        if self._status:
            self._show_live(doing)
        elif name == "compile" or time.monotonic() - self._printed_at > _MAX_SILENCE:
            self.say(f"  ... {doing}")

    def introduce(self, domain: str, plate: "Plate", settings: Settings) -> None:
        """Print how the input `domain` was understood: its `plate`, and the run's `settings`."""
        self._begun = begun = before_any_level(plate, settings, {}, {})
        cells = plate.mesh.topology.index_map(2).size_global
        first, *others = wording.plate_summary(begun, cells)
        for line in (f"{domain}: {first}", *others):
            self.say(line)
        cluster = f"cluster {cluster_name(*settings.cluster)}"
        target = wording.band_name(begun) if settings.band else cluster
        choices = (
            f"{settings.problem}, {target}, tol {settings.tol:g}",
            "certified" if settings.certify else "",
            f"windows of {settings.window}" if settings.window else "",
            f"degree {settings.degree or 'auto'}, penalty {settings.penalty}",
            f"poisson {settings.poisson:g}" if settings.poisson is not None else "",
            f"{settings.refinement} refinement, {format_count(plate.comm.size, 'rank')}",
        )
        self.say(", ".join(filter(None, choices)))

    def level(self, level: "Level", is_first: bool) -> None:
        """Print the row of a finished `level`, after the columns' titles if `is_first`.

        The row has the cluster's largest estimated error, and its last eigenvalue.
        """
        row = "{:>5} {:>10} {:>11} {:>10} {:>10} {:>8}  {}".format
        settings = level.settings
        last = settings.cluster[1]
        if is_first:
            is_factor = settings.problem == "buckling" and level.plate.properties.features.load
            name = "load factor" if is_factor else "eigenvalue"
            name = f"last {name} in the band" if settings.band else f"{name} {last}"
            self.say()
            self.say(row("level", "cells", "dofs", "eta2", "error", "seconds", name))
        sizes = f"{level.cells:,}", f"{level.dofs:,}", f"{level.eta2:.3e}"
        value, error = "none", ""
        if len(level.eigenvalues):
            value = format_significant(level.eigenvalues[-1], level.estimated_errors[-1])
            value += f" (index {last})" if settings.band else ""
            error = format_error(level.estimated_errors.max())
        self.say(row(level.level, *sizes, error, f"{level.seconds:.2f}", value))
        self._level = level.level + 1

    def _paragraph(self, lines: list[str]) -> None:
        """Print the `lines`, if there are any, and an empty line after them."""
        for line in lines:
            self.say(line)
        if lines:
            self.say()

    def conclude(self, level: "Level") -> None:
        """Print the table of eigenvalues of the last `level`, and its notes and warnings.

        `introduce` must have been called.
        """
        result = self._begun | of_level(level, [])
        self.say()
        self._conclude(result, aligned(as_text(result)))

    def _conclude(self, result: Result, rows: list[str]) -> None:
        """Print the `rows` of the table of `result`, with all that goes above and below them."""
        of_result = diagnostics(result)
        self._paragraph(wording.lines_above_table(result) + (rows if result["eigenvalues"] else []))
        severe = [each for each in of_result if each.severity == Severity.SEVERE]
        self._paragraph([f"Warning: {each}" for each in severe])
        if self._is_verbose and os.path.sameopenfile(1, 2):
            self._warned.update(severe)  # standard error has just shown them
        self._paragraph(wording.lines_below_table(result))
        if near := wording.neighbour_summary(result):
            self.say(f"neighbours: {near}")
        self.warn(of_result)

    def progress(self, noun: str, state: "Progress") -> None:
        """Show how many runs of a study have ended: live, or now and then in a log."""
        line = f"{state.done:,} of {format_count(state.total, noun)} done"
        if state.seconds_left:
            line += f", about {timedelta(seconds=ceil(state.seconds_left))} left"
        if self._status:
            self._show_live(line)
        elif not state.seconds_left or time.monotonic() - self._printed_at > _MIN_PAUSE:
            self.say(f"  ... {line}")

    def conclude_windows(self, result: Result) -> None:
        """Print the windows of `result`, the ends of its table, and its notes and warnings."""
        self.say()
        self._paragraph(aligned(shortened(windows_as_text(result), _STUDY_ROWS)))
        self._conclude(result, aligned(shortened(as_text(result), _STUDY_ROWS)))

    def introduce_sweep(
        self, domain: str, grid: dict[str, list[float]], plate: "Plate", settings: Settings
    ) -> None:
        """Print the `grid` of a sweep, and how one case of it was understood."""
        ranges = (f"{name} from {x[0]:.12g} to {x[-1]:.12g}" for name, x in grid.items())
        cases = format_count(prod(map(len, grid.values())), "case")
        self.say(f"{domain}: {cases}, with {' and '.join(ranges)}")
        values = next(x.values["parameters"] for x in plate.diagnostics if x.code == "parameters")
        self.introduce(f"with {format_parameters(values)}", plate, settings)

    def conclude_sweep(self, sweep: dict[str, Any], results: dict[int, Result]) -> None:
        """Print the first branches of a `sweep` with these `results`, and its warnings."""
        self.say()
        if results:
            count = len(sweep_table.branch_numbers(sweep))
            rest = f", for the first {_STUDY_BRANCHES} of {count}" * (count > _STUDY_BRANCHES)
            self.say(f"The {sweep_table.shown_quantity(results)[1]} by branch{rest}:")
        columns = sweep_table.sweep_as_text(sweep, results, _STUDY_BRANCHES)
        self._paragraph(aligned(shortened(columns, _STUDY_ROWS)))
        self.warn(diagnostics(sweep))
