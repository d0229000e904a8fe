"""The content of result.json for a run in windows, from the windows that have ended so far."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import takewhile
from typing import Any

from ..adaptivity.targets import Band
from ..fem.scaled_data import ScaledData
from ..mesh.plate import Plate
from ..model.diagnostics import Diagnostic
from ..model.settings import Settings, cluster_name
from ..storage import result_file
from ..storage.run_files import to_json_types, window_folder
from ..storage.running import Document
from ..storage.status import INTERRUPTED
from . import joining
from .joining import SolvedWindow
from .parts import failure_warnings, merged_diagnostics, worst_status
from .scheduling import Failure

# The codes of a window's diagnostics that the whole run has of its own, or that do not hold for it.
_OF_ONE_WINDOW = ("cluster_cut", "cluster_unresolved", "rigid_modes", "parameter_overridden")

Range = tuple[int, int]  # the first and the last of some indices


def _row(
    window: Range, solved: SolvedWindow | None, modes: Range | None, has_failed: bool
) -> dict[str, Any]:
    """Return the entry in result.json's `windows` of one that supplies these `modes`."""
    levels = solved.result["levels"] if solved else []
    unfinished = "failed" if has_failed else "waiting"
    return {
        "folder": window_folder(*window),
        "planned": window,
        "supplies": modes,
        "status": solved.result["status"] if solved else unfinished,
        "dofs": levels[-1]["dofs"] if levels else None,
        "seconds": sum(level["seconds"] for level in levels),
        "peak_memory_mb": levels[-1]["peak_memory_mb"] if levels else None,
    }


@dataclass(frozen=True)
class JoinedResult:
    """What is known of a run in windows before any solve. No method is collective.

    Attributes:
        plate, settings, warnings: Those of the whole run.
        band: Its band, or `None` for a cluster.
        limit: The highest index that a window may solve for.
        opening: Its result.json before any window.
    """

    plate: Plate
    settings: Settings
    warnings: tuple[Diagnostic, ...]
    band: Band | None
    limit: int
    opening: Document

    def document(
        self,
        solved: Mapping[Range, SolvedWindow | None],
        failures: Mapping[Range, Failure],
        status: str,
    ) -> Document:
        """Return result.json, with the modes of all windows before the first that has none.

        Args:
            solved: Each planned window in rising order, with its result if it has one.
            failures: Those of the windows that have failed.
            status: That of the run; or "" for the worst of the windows'.
        """
        windows = [*filter(None, takewhile(bool, solved.values()))]
        document, diagnostics = dict(self.opening), list(self.warnings)
        supplied: Mapping[Range, Range] = {}
        if windows:
            is_whole = len(windows) == len(solved) and not status  # else a band may lack windows
            table, found = self._table(windows, is_whole)
            ranges = joining.supplied_ranges(windows, self.limit)
            inside = [(max(a, table.first), min(b, table.last)) for a, b in ranges]
            supplied = {
                x.planned: ends
                for x, ends in zip(windows, inside, strict=True)
                if ends[0] <= ends[1]
            }
            document |= table.entries() | {"weyl_eigenvalues": self._by_weyl(table)}
            diagnostics += found
            misses = (table.array("estimated_errors") > self.settings.tol).any()
            if is_whole and (status := worst_status(x.result for x in windows)) == "converged":
                status = "failed" if misses else status  # as `cross_check` has raised the errors
        named = {cluster_name(*window): each for window, each in failures.items()}
        diagnostics += failure_warnings(named, "window")
        diagnostics += [INTERRUPTED] * (status == "interrupted")
        rows = [
            _row(window, solved[window], supplied.get(window), window in failures)
            for window in solved
        ]
        entries = {"status": status or "failed", "windows": rows}
        return to_json_types(document | entries | result_file.of_diagnostics(diagnostics))

    def _table(
        self, windows: list[SolvedWindow], is_whole: bool
    ) -> tuple[joining.Table, list[Diagnostic]]:
        """Return the modes that were asked for among those of the `windows`, and their warnings."""
        table = joining.join(windows, self.limit)
        by_window = {
            cluster_name(*window.planned): [
                each
                for each in result_file.diagnostics(window.result)
                if each not in self.warnings and each.code not in _OF_ONE_WINDOW
            ]
            for window in windows
        }
        diagnostics = merged_diagnostics(by_window, "window") + joining.cross_check(windows, table)
        diagnostics += joining.gap_warnings(windows, self.limit)
        if not self.band:
            return table, [*diagnostics, *(joining.cut_warnings(table) if is_whole else ())]
        values, errors = table.array("eigenvalues"), table.array("estimated_errors")
        if is_whole:
            bounds = table.array("bounds") if table.columns["bounds"] else None
            diagnostics += self.band.end_warnings(table.first, values, errors, bounds)
        return table.cut(*self.band.indices_inside(table.first, values)), diagnostics

    def _by_weyl(self, table: joining.Table) -> list[float] | None:
        """Return Weyl's law for each index of `table`; `None` for buckling under a load."""
        plate, is_buckling = self.plate, self.settings.problem == "buckling"
        if is_buckling and plate.properties.features.load:
            return None
        data = ScaledData(plate.properties, plate.material.with_poisson(self.settings.poisson))
        return [data.weyl_eigenvalue(i, is_buckling) for i in range(table.first, table.last + 1)]
