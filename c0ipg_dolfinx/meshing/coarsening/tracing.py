"""Follows the edges that carry something, from each vertex that must stay to the next."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ...model.curves import LOBATTO_NODES, SERIES_LENGTH, Arcs
from ...model.planar import Points, as_complex, cross, directed_edges, twin_edges
from ...model.triangulation import Triangulation
from .merging import Curve, straight_runs
from .rim import Rim
from .tolerances import round_off

CLEAR_KINK = 0.02  # radians: a corner, unless it is one of the `spurious_corners`
_CURVE_KINK = 1e-7  # radians; curves are stated to round-off
_TINY_EDGE = 1e-6  # of the coordinates: so short a piece of a curve is straight to round-off


@dataclass(frozen=True, eq=False)
class Segment:
    """A line or a curve. The plate lies on the left of one of the boundary.

    Attributes:
        bend: The curve minus its chord at `LOBATTO_NODES`.
        left, right: The `labels` of its sides; `right` is `None` on the boundary.
        shift: The greatest distance of a vertex that it replaces.
    """

    start: complex
    end: complex
    bend: Points
    left: NDArray
    right: NDArray | None
    shift: float = 0.0


def carriers(mesh: Triangulation) -> tuple[NDArray, NDArray]:
    """The rows of the edges that carry something or part regions; and each row's twin, or -1."""
    own, pairs = mesh.tags.labels(), twin_edges(mesh.cells)
    twin = np.full(len(own), -1)
    twin[pairs] = pairs[:, ::-1]
    parts_regions = (twin >= 0) & (own[:, -1] != own[twin, -1])
    return np.flatnonzero(own[:, :-1].any(axis=1) | parts_regions), twin


class _Edges:
    """Each has a cell on its left, so an inner edge stands twice."""

    def __init__(self, rim: Rim) -> None:
        rows, twin = carriers(rim)
        self.twin = np.where(twin[rows] < 0, -1, rows.searchsorted(twin[rows]))
        self.vertices, self.piece = directed_edges(rim.cells)[rows], rim.piece[rows // 3]
        self.ends, self.arcs = as_complex(rim.points)[self.vertices], rim.tags.arcs.ravel()[rows]
        self.left = rim.tags.labels()[rows]
        self.right = np.where(self.twin[:, None] < 0, -1, self.left[self.twin])
        # Of the two edges at most that leave a plain vertex, the one that does not lead back.
        order = np.argsort(self.vertices[:, 0])
        starts, arrivals = self.vertices[order, 0], self.vertices[:, 1]
        first, last = (
            order[starts.searchsorted(arrivals)],
            order[starts.searchsorted(arrivals, "right") - 1],
        )
        self.following = np.where(first == self.twin, last, first)
        self.is_tiny, self.curves = self._tiny_edges(rim), rim.arcs
        if self.is_tiny.any():  # they get arcs, and so become part of their curves
            ends = self.ends[self.is_tiny]
            straight = Arcs.through(ends[:, :1] + LOBATTO_NODES * np.diff(ends)).coefficients
            self.arcs[self.is_tiny] = len(rim.arcs) + 1 + np.arange(len(ends))
            self.curves = Arcs(np.vstack([rim.arcs.coefficients, straight]))

    def _tiny_edges(self, rim: Rim) -> NDArray[np.bool_]:
        """Whether each edge lies between two curved ones, and is too short to show a curve."""
        is_curved, is_tiny = self.arcs > 0, np.zeros(len(self.arcs), bool)
        is_tiny[self.following[is_curved]] = True
        is_short = abs(np.diff(self.ends)[:, 0]) < _TINY_EDGE * abs(rim.points).max()
        return is_tiny & is_short & ~is_curved & is_curved[self.following]

    def classify(self, rim: Rim, tolerance: float) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
        """Whether each edge ends at a vertex that surely stays; and whether at a clear kink."""
        after, ends, is_curved = self.following, self.ends, self.arcs > 0
        shares = np.where(self.twin < 0, 1, 0.5).repeat(2)
        stops = np.bincount(self.vertices.ravel(), shares)[self.vertices[:, 1]] != 2
        stops |= ((self.left != self.left[after]) | (self.right != self.right[after])).any(axis=1)
        stops |= np.isin(ends[:, 1], rim.features.vertices)

        tangents = np.diff(ends).repeat(2, axis=1)
        tangents[is_curved] = self.curves.points(
            self.arcs[is_curved], ends[is_curved], np.array([0.0, 1.0]), 1
        )
        kinks = abs(np.angle(tangents[after, 0] / tangents[:, 1]))
        is_exact = is_curved & ~self.is_tiny & ~self.is_tiny[after]
        is_kink = kinks > np.where(is_exact, _CURVE_KINK, CLEAR_KINK)
        stops |= (is_curved != is_curved[after]) | (is_curved & is_kink)
        span = ends[after, 1] - ends[:, 0]
        stops |= ~is_curved & (abs(cross(span, tangents[:, 0])) > tolerance * abs(span))
        # By place: on both faces of a slit.
        return np.isin(ends[:, 1], ends[stops, 1]), np.isin(ends[:, 1], ends[is_kink, 1])

    def spurious_corners(
        self, rim: Rim, tolerance: float, is_sure: NDArray, is_kink: NDArray
    ) -> Points:
        """The clear kinks within long slanted lines, where rounding has turned a short edge.

        `is_sure` and `is_kink` are what `classify` returns.
        """
        if rim.keeps_spurious_corners:
            return np.empty(0, complex)
        is_doubtful, within = is_kink & ~is_sure, []
        for chain in self.chains(is_sure) if is_doubtful.any() else ():
            if is_doubtful[chain].any():
                points = self.points(chain)
                for first, last, _ in straight_runs(points, tolerance):
                    chord = points[last] - points[first]
                    is_slanted = min(abs(chord.real), abs(chord.imag)) > 2 * tolerance
                    if is_slanted and CLEAR_KINK * abs(chord) > tolerance:
                        within += points[first + 1 : last].tolist()
        return np.intersect1d(self.ends[is_doubtful, 1], within)

    def stops(self, rim: Rim, tolerance: float) -> NDArray[np.bool_]:
        """Whether each edge ends at a vertex that must stay."""
        is_sure, is_kink = self.classify(rim, tolerance)
        spurious = self.spurious_corners(rim, tolerance, is_sure, is_kink)
        return is_sure | (is_kink & ~np.isin(self.ends[:, 1], spurious))

    def points(self, chain: list[int]) -> Points:
        return np.r_[self.ends[chain, 0], self.ends[chain[-1], 1]]

    def chains(self, stops: NDArray) -> Iterator[list[int]]:
        """Each inner one in one direction only. A loop with no stop starts anywhere."""
        following, twin, is_last = self.following.tolist(), self.twin.tolist(), stops.tolist()
        is_first = np.isin(self.vertices[:, 0], self.vertices[stops, 1])
        seen: set[int] = set()
        for edge in np.argsort(~is_first, kind="stable").tolist():
            chain = []
            while edge not in seen:
                chain.append(edge)
                seen |= {edge, twin[edge]}
                edge = edge if is_last[edge] else following[edge]
            if chain:
                yield chain


def spurious_corners(rim: Rim, tolerance: float) -> Points:
    """Return the vertices whose kinks, however sharp, are only those of rounded coordinates."""
    edges = _Edges(rim)
    return edges.spurious_corners(rim, tolerance, *edges.classify(rim, tolerance))


def segments_by_piece(rim: Rim, tolerance: float) -> list[list[Segment]]:
    edges, exact = _Edges(rim), round_off(rim.points)
    pieces: list[list[Segment]] = [[] for _ in range(rim.piece.max() + 1)]
    for chain in edges.chains(edges.stops(rim, tolerance)):
        points, numbers = edges.points(chain), edges.arcs[chain]
        # Merged in a direction of its own, so that the faces of a slit come out alike.
        way = 1 if (points[0].real, points[0].imag) <= (points[-1].real, points[-1].imag) else -1
        points, numbers = points[::way], numbers[::way]
        if numbers[0]:
            runs = [(*run, 0.0) for run in Curve(edges.curves, numbers, points, exact).runs()]
        else:
            flat = np.zeros(SERIES_LENGTH, complex)
            runs = [(i, j, flat, shift) for i, j, shift in straight_runs(points, tolerance)]
        left, right = edges.left[chain[0]], edges.right[chain[0]]
        for first, last, bend, shift in runs:
            start, end = points[[first, last]][::way].tolist()
            sides = left, None if edges.twin[chain[0]] < 0 else right
            pieces[edges.piece[chain[0]]].append(Segment(start, end, bend[::way], *sides, shift))
    return pieces
