"""Joins the windows' results into one table, which passes from window to window at gaps.

A window solves a few modes beyond its planned end, and ends at the widest gap among those. The next
one supplies the modes from there on. So none comes twice, and a multiple eigenvalue has all its
modes from one mesh. The modes that both have solved check the estimates of both.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..eigen.spectrum import tight_gap
from ..model.diagnostics import Diagnostic, severe, warning
from ..model.settings import cluster_name
from ..storage.result_file import PER_MODE
from ..storage.running import Document

GAP_MARGIN = 2  # a gap is clear if it is this many times the errors of the two values beside it
RESOLVED = 0.25  # of a tight gap; with smaller errors, a gap that is not clear is a group's own


@dataclass(frozen=True)
class SolvedWindow:
    """A window whose run has ended.

    Attributes:
        planned: The first and last index that it was planned for.
        result: Its result.json, whose cluster may reach further.
    """

    planned: tuple[int, int]
    result: Document

    def column(self, key: str, first: int, last: int) -> NDArray[np.float64]:
        """Return the entry `key` of the modes `first` to `last`, with NaN for an unknown number."""
        start = self.result["cluster"][0]
        return np.array(self.result[key][first - start : last + 1 - start], float)

    def end(self, limit: int) -> tuple[int, bool]:
        """Return the index at which this window ends, and whether a clear gap follows it.

        No mode beyond the index `limit` is wanted, so an end there needs no gap.
        """
        first, last = self.planned[1], self.result["cluster"][1]
        values = self.column("eigenvalues", first, last)
        errors = self.column("estimated_errors", first, last) * values
        gaps = np.diff(values)
        is_clear = gaps > GAP_MARGIN * (errors[:-1] + errors[1:])
        if is_clear.any():
            return first + int((gaps * is_clear).argmax()), True
        return (last, True) if last >= limit else (first + int(gaps.argmax()), False)

    def ends_inside_a_group(self, limit: int) -> bool:
        """Return whether it has no clear gap although its errors are small enough to show one."""
        errors = self.column("estimated_errors", self.planned[1], self.result["cluster"][1])
        return not self.end(limit)[1] and bool(
            (errors < RESOLVED * tight_gap(self.planned[1])).all()
        )


@dataclass
class Table:
    """Consecutive modes from several windows.

    Attributes:
        first: The index of the first mode.
        columns: The `PER_MODE` entries of result.json; `None` for one that some window lacks.
        neighbours: The eigenvalues just below and above, where known.
    """

    first: int
    columns: dict[str, Any]
    neighbours: list[float | None]

    @property
    def last(self) -> int:
        """The index of the last mode."""
        return self.first + len(self.columns["eigenvalues"]) - 1

    def array(self, key: str) -> NDArray[np.float64]:
        """Return the column `key`, with NaN for an unknown number."""
        return np.array(self.columns[key], float)

    def cut(self, first: int, last: int) -> "Table":
        """Return the modes `first` to `last` alone, which may be none."""
        start, stop = first - self.first, last + 1 - self.first
        columns = {key: rows and rows[start:stop] for key, rows in self.columns.items()}
        values = [self.neighbours[0], *self.columns["eigenvalues"], self.neighbours[1]]
        return Table(first, columns, [values[start], values[stop + 1]])

    def entries(self) -> dict[str, Any]:
        """Return the entries of result.json that hold these modes."""
        values = self.array("eigenvalues")
        beside = np.array([value for value in self.neighbours if value is not None])
        own = values[values > 0, None]
        ratios = own / np.maximum(abs(own - beside), np.spacing(own))
        return self.columns | {
            "cluster": [self.first, self.last],
            "neighbours": self.neighbours,
            "separation": float(ratios.max()) if ratios.size else None,
        }


def supplied_ranges(windows: Sequence[SolvedWindow], limit: int) -> list[tuple[int, int]]:
    """Return the first and last index that each of the consecutive `windows` gives to the table.

    The range is (n + 1, n) for one whose modes all come from those before it.
    """
    ends = np.maximum.accumulate([windows[0].planned[0] - 1, *(x.end(limit)[0] for x in windows)])
    return [(int(before) + 1, int(end)) for before, end in pairwise(ends)]


def join(windows: Sequence[SolvedWindow], limit: int) -> Table:
    """Return the table of the consecutive `windows`; `limit` is as for `SolvedWindow.end`."""
    ranges = supplied_ranges(windows, limit)
    parts = []
    for window, (first, last) in zip(windows, ranges, strict=True):
        result = window.result
        whole = Table(result["cluster"][0], {x: result[x] for x in PER_MODE}, result["neighbours"])
        if first <= last:
            parts.append(whole.cut(first, last))
    columns = {
        key: None
        if any(part.columns[key] is None for part in parts)
        else [row for part in parts for row in part.columns[key]]
        for key in PER_MODE
    }
    return Table(parts[0].first, columns, [parts[0].neighbours[0], parts[-1].neighbours[1]])


def cross_check(windows: Sequence[SolvedWindow], table: Table) -> list[Diagnostic]:
    """Compare the modes that two `windows` have both solved, and return a warning if any differ.

    If one differs by more than its two estimates allow, some estimate is too low. The `table`'s
    errors are then raised in proportion, for all the modes of both windows.
    """
    warnings = []
    for lower, upper in pairwise(windows):
        first = upper.result["cluster"][0]
        last = min(lower.result["cluster"][1], upper.result["cluster"][1])
        values = np.array([each.column("eigenvalues", first, last) for each in (lower, upper)])
        errors = np.array([each.column("estimated_errors", first, last) for each in (lower, upper)])
        moves, allowed = abs(values[0] - values[1]), (errors * values).sum(axis=0)
        if not (is_refuted := moves > allowed).any():
            continue
        index = first + int(is_refuted.argmax())
        factor = float((moves / allowed.clip(1e-300))[is_refuted].max())
        raised, indices = table.array("estimated_errors"), np.arange(table.first, table.last + 1)
        raised[(lower.planned[0] <= indices) & (indices <= upper.result["cluster"][1])] *= (
            2 * factor
        )
        table.columns["estimated_errors"] = raised.tolist()
        sentence = (
            f"Two windows differ in eigenvalue {index} by {factor:.2g} times what their estimates "
            "allow. The estimates of both are raised; solve to a tighter tolerance."
        )
        warnings.append(severe("windows_disagree", sentence, index=index, factor=factor))
    return warnings


def gap_warnings(windows: Sequence[SolvedWindow], limit: int) -> Iterator[Diagnostic]:
    """Yield a warning if any of the consecutive `windows` but the last ends at no clear gap."""
    ends = [index for index, is_clear in (x.end(limit) for x in windows[:-1]) if not is_clear]
    if ends:
        more = f", and at {len(ends) - 1} more places" * (len(ends) > 1)
        yield warning(
            "window_without_gap",
            f"Two windows meet at no clear gap after mode {ends[0]}{more}. The eigenvalues hold, "
            "but the modes on both sides may be mixtures of each other; a tighter tolerance or a "
            "wider window may part them.",
            indices=ends,
        )


def cut_warnings(table: Table) -> Iterator[Diagnostic]:
    """Yield a warning if the `table` begins or ends inside a multiple eigenvalue or tight group."""
    values, errors = table.array("eigenvalues"), table.array("estimated_errors")
    for at, index, neighbour in zip(
        (0, -1), (table.first, table.last), table.neighbours, strict=True
    ):
        least = np.fmax(tight_gap(index), 2 * GAP_MARGIN * errors[at]) * values[at]
        if neighbour is not None and abs(neighbour - values[at]) < least:
            yield warning(
                "cluster_cut",
                f"Cluster {cluster_name(table.first, table.last)} cuts through a multiple "
                f"eigenvalue or a tight group at mode {index}, so modes may mix there.",
            )
