"""What a run says: a live status line for a person, plain flushed lines for a batch log."""

import os
import sys
import time
from typing import TYPE_CHECKING, Any, TextIO

from ..model.diagnostics import Diagnostic, Severity
from ..model.number_format import format_count, format_error, format_significant
from ..model.settings import Settings
from ..mpi_environment import is_under_open_mpirun
from ..report import wording
from ..storage.result_file import before_any_level, of_level
from ..storage.table import as_text, load_name

if TYPE_CHECKING:
    from ..adaptivity.level import Level
    from ..mesh.plate import Plate

LONG_SILENCE = 10  # seconds
DOING = {
    "prepare": "preparing the first mesh",
    "compile": "compiling the forms for this degree; this happens once",
    "refine": "refining",
    "assemble": "assembling",
    "membrane": "solving for the membrane forces",
    "factorise": "factorising",
    "eigensolve": "finding eigenpairs",
    "ritz": "polishing eigenpairs",
    "estimate": "estimating errors",
    "certify": "proving bounds",
    "draw": "drawing",
}


def _print(stream: TextIO, line: str) -> None:
    # Names from the user's files must not steer the terminal.
    line = "".join(c if c.isprintable() else repr(c)[1:-1] for c in line)
    encoding = stream.encoding or "utf-8"
    try:
        stream.write(line.encode(encoding, "replace").decode(encoding) + "\n")
        stream.flush()
    except OSError:  # the reader has left, as `head` does; the run goes on
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


class Terminal:
    """Only rank 0 speaks."""

    def __init__(self, speaks: bool, quiet: bool = False) -> None:
        self._speaks, self._chats = speaks, speaks and not quiet
        self._spoke_at, self._level = time.monotonic(), 0
        self._warned: set[str] = set()
        self._status: Any = None
        self._begun: dict[str, Any] = {}  # the result before any level
        # Open MPI's mpirun gives each rank a pseudo-terminal, even if its own output is a file.
        if self._chats and sys.stdout.isatty() and not is_under_open_mpirun():
            from rich.console import Console

            self._status = Console().status("")

    def close(self) -> None:
        if self._status:
            self._status.stop()

    def say(self, line: str = "") -> None:
        if self._chats:
            self.close()
            _print(sys.stdout, line)
            self._spoke_at = time.monotonic()

    def complain(self, kind: str, message: object) -> None:
        if self._speaks:
            self.close()
            _print(sys.stderr, f"c0ipg: {kind}: {message}")

    def warn(self, diagnostics: tuple[Diagnostic, ...]) -> None:
        """Print on standard error each note and warning that has not been printed yet."""
        for each in diagnostics:
            if each in self._warned:
                continue
            self._warned.add(each)
            if each.severity != Severity.NOTE:
                self.complain("warning", each)
            elif self._chats:
                self.complain("note", each)

    def phase(self, name: str) -> None:
        doing = DOING.get(name, name)
        if name not in ("compile", "draw"):
            doing = f"level {self._level}: {doing}"
        if self._status:
            self._status.update(doing)
            self._status.start()
            self._status.console.print(end="")  # at once: the phase may hold Python's lock
        elif name == "compile" or time.monotonic() - self._spoke_at > LONG_SILENCE:
            self.say(f"  ... {doing}")

    def introduce(self, domain: str, plate: "Plate", settings: Settings) -> None:
        self._begun = begun = before_any_level(plate, settings, {}, {})
        cells = plate.mesh.topology.index_map(2).size_global
        self.say(f"{domain}: {cells:,} cells, {wording.size(begun['plate'])}")
        if units := wording.units_and_mass(begun["plate"]):
            self.say(units)
        if holdings := wording.holdings(begun["plate"]):
            self.say(f"with {holdings}")
        if load := load_name(begun):
            self.say(f"{'pre' * (settings.problem == 'vibration')}load: {load}")
        choices = (
            f"{settings.problem}, {wording.target(begun)}, tol {settings.tol:g}",
            "certified" * settings.certify,
            f"degree {settings.degree}, penalty {settings.penalty}",
            f"poisson {settings.poisson:g}" if settings.poisson is not None else "",
            f"{settings.refinement} refinement, {format_count(plate.comm.size, 'rank')}",
        )
        self.say(", ".join(filter(None, choices)))

    def level(self, level: "Level", is_first: bool) -> None:
        row = "{:>5} {:>10} {:>11} {:>10} {:>10} {:>8}  {}".format
        settings, last = level.settings, level.settings.cluster[1]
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
        for line in [*lines, ""] if lines else []:
            self.say(line)

    def conclude(self, level: "Level") -> None:
        result = self._begun | of_level(level, [])
        cells = [[title, *column] for title, column in as_text(result).items()]
        widths = [max(map(len, column)) for column in cells]
        rows = ["   ".join(map(str.rjust, row, widths)) for row in zip(*cells, strict=True)]
        self.say()
        self._paragraph(wording.heading(result) + (rows if result["eigenvalues"] else []))
        severe = [each for each in level.diagnostics if each.severity == Severity.SEVERE]
        self._paragraph([f"Warning: {each}" for each in severe])
        if self._chats and os.path.sameopenfile(1, 2):
            self._warned.update(severe)  # standard error has just shown them
        self._paragraph(wording.footnotes(result))
        if near := wording.surroundings(result):
            self.say(f"neighbours: {near}")
        self.warn(level.diagnostics)
