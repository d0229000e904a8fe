"""The results of studies, as a script has them: arrays, and the folders of the single runs."""

import os
from pathlib import Path
from typing import Any, NamedTuple

from mpi4py import MPI

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..errors import InputError
from ..model.number_format import format_count
from ..parallel import on_root
from ..report.description import printable
from ..storage import result_file, sweep_file, sweep_table
from ..storage.result_table import Result, aligned, as_text, shortened
from ..storage.run_files import holds_sweep
from .public_level import Level, load_result
from .summaries import TEXT_ROWS, short_diagnostics

_TEXT_BRANCHES = 6


def _array(rows: list | None) -> NDArray[np.float64] | None:
    """Return `rows` of result.json as an array with NaN for null; `None` stays."""
    return None if rows is None else np.array(rows, float)


class _Study:
    """What both kinds of result have. `document` is the content of their JSON file."""

    def __init__(self, comm: MPI.Comm, folder: Path, document: dict[str, Any]) -> None:
        self._comm, self._document = comm, document
        self.folder = folder.absolute()
        self.status: str = document["status"]
        self.diagnostics = result_file.diagnostics(document)
        self.warnings = tuple(map(str, self.diagnostics))

    def _text(self, parts: str, columns: dict[str, list[str]]) -> str:
        """Return a heading that counts the `parts`, the table of `columns`, and the warnings."""
        name = printable(self._document["settings"]["domain"])
        lines = [f"{name}: {self.status}; {parts} in {printable(str(self.folder))}"]
        lines += aligned(shortened(columns, TEXT_ROWS))
        return "\n".join(lines + short_diagnostics(self.diagnostics, "warnings"))


class Windows(_Study):
    """The eigenvalues of a run in windows. Its modes stay on the disk, window by window.

    Attributes:
        folder: Where the run is stored.
        status: The worst of the windows' statuses. If it is "failed" or "interrupted", the arrays
            may end early.
        indices: The index of each mode.
        eigenvalues, estimated_errors, bounds, frequencies_hz, critical_loads, load_factors,
            effective_masses: As those of a `Level`.
        diagnostics, warnings: The notes and warnings, as data and as sentences.
    """

    def __init__(self, comm: MPI.Comm, folder: Path, document: Result) -> None:
        super().__init__(comm, folder, document)
        self.eigenvalues = np.array(document["eigenvalues"], float)
        self.estimated_errors = np.array(document["estimated_errors"], float)
        self.indices = document["cluster"][0] + np.arange(len(self.eigenvalues))
        self.bounds = _array(document["bounds"])
        self.frequencies_hz = _array(document["frequencies_hz"])
        self.critical_loads = _array(document["critical_loads"])
        self.load_factors = _array(document["load_factors"])
        self.effective_masses = _array(document["effective_masses"])

    def level_with(self, index: int) -> Level:
        """Load the last level of the window that supplies the mode `index`.

        Its cluster may also hold a few modes that its neighbours supply. Raises an `InputError` if
        there is no such mode, or the modes were not stored. Collective.
        """
        folder, _ = result_file.window_with(self.folder, self._document, index)
        level = load_result(self._comm, folder)
        own = level.eigenvalues[np.array(level.settings.indices) == index]
        if own.tolist() != self.eigenvalues[self.indices == index].tolist():
            raise InputError(f"{folder} no longer holds the run that was opened")
        return level

    def evaluate(self, points: ArrayLike) -> NDArray[np.float64]:
        """Return what `Level.evaluate` does, for all modes. It loads each window. Collective."""
        blocks = []
        for first, last in filter(None, (each["supplies"] for each in self._document["windows"])):
            level = self.level_with(first)
            start = level.settings.cluster[0]
            blocks.append(level.evaluate(points)[first - start : last + 1 - start])
        return np.concatenate(blocks) if blocks else np.empty((0, *np.shape(points)[:-1]))

    def __repr__(self) -> str:
        windows = format_count(len(self._document["windows"]), "window")
        return self._text(windows, as_text(self._document))


class Case(NamedTuple):
    """One case of a sweep.

    Attributes:
        parameters: The values of the varied ones.
        folder: Its stored run, which `load_result` opens.
        status: That of its run; "failed"; or "waiting" if the sweep was stopped before it ended.
        error: Why it failed, if it did.
    """

    parameters: dict[str, float]
    folder: Path
    status: str
    error: str | None


class Sweep(_Study):
    """The result of a sweep. Each table has a row for each case, and a column for each branch.

    It has NaN where a branch is outside the cluster, or a case has no result.

    Attributes:
        folder: Where the sweep is stored.
        status: The worst of the cases' statuses, or "interrupted".
        cases: A `Case` for each row. The last parameter changes fastest.
        parameters: By name, the value in each case.
        branches: The number of each column's branch.
        eigenvalues, estimated_errors: Tables of those of a `Level`.
        frequencies_hz, critical_loads, load_factors, effective_masses: The same, or `None`.
        indices: The table of the modes' indices.
        matches: The table of how well each mode matches its branch's shape so far, from 0 to 1. It
            has NaN where a branch begins.
        diagnostics, warnings: The notes and warnings, as data and as sentences.
    """

    def __init__(self, comm: MPI.Comm, folder: Path, document: dict[str, Any]) -> None:
        super().__init__(comm, folder, document)
        self._results = results = on_root(comm, lambda: sweep_file.case_results(folder, document))
        rows = document["cases"]
        self.cases = [
            Case(row["parameters"], self.folder / row["folder"], row["status"], row["error"])
            for row in rows
        ]
        self.parameters = {
            name: np.array([case.parameters[name] for case in self.cases])
            for name in document["vary"]
        }
        self.branches = np.array(sweep_table.branch_numbers(document), int)

        def table(key: str, sources: dict[int, Any] = results) -> NDArray[np.float64]:
            return sweep_table.by_branch(document, {n: x[key] for n, x in sources.items()})

        def optional(key: str) -> NDArray[np.float64] | None:
            having = {n: result for n, result in results.items() if result[key] is not None}
            return table(key, having) if having else None

        self.eigenvalues, self.estimated_errors = table("eigenvalues"), table("estimated_errors")
        self.frequencies_hz = optional("frequencies_hz")
        self.critical_loads = optional("critical_loads")
        self.load_factors = optional("load_factors")
        self.effective_masses = optional("effective_masses")
        self.indices = table("indices", dict(enumerate(rows)))
        self.matches = table("matches", dict(enumerate(rows)))

    def __repr__(self) -> str:
        columns = sweep_table.sweep_as_text(self._document, self._results, _TEXT_BRANCHES)
        return self._text(format_count(len(self.cases), "case"), columns)


def load_study(comm: MPI.Comm, folder: str | os.PathLike) -> Sweep | Windows:
    """Load the numbers of a stored sweep, or of a run in windows.

    Args:
        comm: The ranks that get them.
        folder: A folder that `sweep`, `solve_windows` or their commands wrote.

    Raises:
        InputError: The folder holds neither, or it is damaged.

    Collective.
    """
    path = Path(folder).expanduser()
    if on_root(comm, lambda: holds_sweep(path)):
        return Sweep(comm, path, on_root(comm, lambda: sweep_file.read_sweep(path)))
    document = on_root(comm, lambda: result_file.read_result(path))
    if document["windows"] is None:
        raise InputError(f"{path} holds a run on one mesh; `load_result` opens that")
    return Windows(comm, path, document)
