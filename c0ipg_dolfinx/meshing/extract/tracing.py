"""Follows the labelled edges of a mesh, from each vertex that must stay to the next."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ...model.curves import CURVE_ENDS, LOBATTO_NODES, Arcs
from ...model.planar import Points, as_complex, cross, directed_edges, twin_edges
from ..polylines import follow_edges
from ..precision import round_off_tolerance
from .merging import ArcMerger, straight_runs
from .submesh import Submesh

CLEAR_KINK = 0.02  # radians: a corner, unless it is one of the `spurious_corners`
_CURVE_KINK = 1e-7  # radians; curves are stated to round-off
_TINY_EDGE = 1e-6  # of the coordinates: so short a part of a curve is straight to round-off


@dataclass(frozen=True, eq=False)
class TracedSegment:
    """A line or a curve that replaces a run of edges. On the boundary, the plate is on its left.

    Attributes:
        start, end: Its ends, which are vertices of the mesh.
        offsets: Its `chord_offsets`.
        labels: The rows of `Tags.labels` on its left and right; on the boundary, the left twice.
        is_outer: Whether it is on the boundary: the outline, a hole or a slit.
        deviation: How far the vertices that it replaces lie off it, at most.
    """

    start: complex
    end: complex
    offsets: Points
    labels: tuple[NDArray, NDArray]
    is_outer: bool
    deviation: float


class Tracer:
    """Joins the edges that a new mesh must follow, those of `is_traced`, into lines and curves.

    It works on half-edges, each with its cell on the left, so an inner edge stands twice.

    Args:
        mesh: The submesh whose edges are traced.
        tolerance: How far a vertex may lie off a line, and be taken to lie on it.

    Attributes:
        vertices, ends: The (k, 2) indices and points of the half-edges.
        twin: The same edge the other way, or -1 on the boundary.
        following: The half-edge that goes on from each; valid where no other edges meet.
        labels: The (k, 2) rows of `Tags.labels` on the left and the right.
        numbers: The number of each among `arcs`, or 0.
        ends_at_stop: Whether each ends at a vertex that surely stays.
        ends_at_kink: Whether each ends at a clear kink.
    """

    def __init__(self, mesh: Submesh, tolerance: float) -> None:
        self.mesh, self.tolerance = mesh, tolerance
        rows, pairs = np.flatnonzero(mesh.is_traced), twin_edges(mesh.cells)
        twin = np.full(mesh.cells.size, -1)
        twin[pairs] = pairs[:, ::-1]
        self.twin = np.where(twin[rows] < 0, -1, rows.searchsorted(twin[rows]))
        self.vertices, self.piece = directed_edges(mesh.cells)[rows], mesh.piece[rows // 3]
        self.ends = as_complex(mesh.points)[self.vertices]
        on_right = np.where(self.twin < 0, rows, twin[rows])
        self.labels = mesh.tags.labels()[np.column_stack([rows, on_right])]
        # Of the two edges at most that leave a plain vertex, the one that does not lead back.
        order = np.argsort(self.vertices[:, 0])
        starts, arrivals = self.vertices[order, 0], self.vertices[:, 1]
        first = order[starts.searchsorted(arrivals)]
        last = order[starts.searchsorted(arrivals, "right") - 1]
        self.following = np.where(first == self.twin, last, first)
        self.numbers, self.arcs = mesh.tags.arcs.ravel()[rows], mesh.arcs
        self.ends_at_stop, self.ends_at_kink = self._classify(self._curve_tiny_edges())

    def _curve_tiny_edges(self) -> NDArray[np.bool_]:
        """Treat as curved each tiny straight edge between two curves, and return their mask.

        Such an edge is a part of the curve, too short to show a bulge. This changes `numbers` and
        `arcs`.
        """
        is_curved, is_tiny = self.numbers > 0, np.zeros(len(self.numbers), bool)
        is_tiny[self.following[is_curved]] = True
        is_tiny &= abs(np.diff(self.ends)[:, 0]) < _TINY_EDGE * abs(self.mesh.points).max()
        is_tiny &= ~is_curved & is_curved[self.following]
        if len(ends := self.ends[is_tiny]):
            straight = Arcs.through(ends[:, :1] + LOBATTO_NODES * np.diff(ends))
            self.numbers[is_tiny] = len(self.arcs) + 1 + np.arange(len(ends))
            self.arcs = Arcs(np.vstack([self.arcs.coefficients, straight.coefficients]))
        return is_tiny

    def _classify(self, is_tiny: NDArray) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
        """Return `ends_at_stop` and `ends_at_kink`, given the mask from `_curve_tiny_edges`.

        A stop is a junction, a change of label, a named vertex, the end or a kink of a curve, or a
        vertex beyond the tolerance from the line through its neighbours.
        """
        after, ends, is_curved = self.following, self.ends, self.numbers > 0
        weights = np.where(self.twin < 0, 1, 0.5).repeat(2)  # an inner edge stands twice
        stops = np.bincount(self.vertices.ravel(), weights)[self.vertices[:, 1]] != 2
        stops |= (self.labels != self.labels[after]).any(axis=(1, 2))
        for points in self.mesh.vertex_sets.values():
            stops |= np.isin(ends[:, 1], points)

        tangents = self.arcs.sample(self.numbers, ends, CURVE_ENDS)[1]
        kinks = abs(np.angle(tangents[after, 0] / tangents[:, 1]))
        is_exact = is_curved & ~is_tiny & ~is_tiny[after]
        is_kink = kinks > np.where(is_exact, _CURVE_KINK, CLEAR_KINK)
        stops |= (is_curved != is_curved[after]) | (is_curved & is_kink)
        span = ends[after, 1] - ends[:, 0]
        stops |= ~is_curved & (abs(cross(span, tangents[:, 0])) > self.tolerance * abs(span))
        # By coordinates, so that both faces of a slit agree.
        return np.isin(ends[:, 1], ends[stops, 1]), np.isin(ends[:, 1], ends[is_kink, 1])

    def _paths(self, is_last: NDArray) -> Iterator[tuple[list[int], Points]]:
        """Yield the half-edges and the points of each path, up to a half-edge that `is_last`.

        An inner path comes in one direction only. A loop with no such end starts anywhere.
        """
        is_first = np.isin(self.vertices[:, 0], self.vertices[is_last, 1])
        starts = np.argsort(~is_first, kind="stable").tolist()
        following = np.where(is_last, -1, self.following).tolist()
        for path in follow_edges(starts, following, self.twin.tolist()):
            yield path, np.r_[self.ends[path, 0], self.ends[path[-1], 1]]

    def spurious_corners(self) -> Points:
        """Return the corners, as x + iy, that only the rounding of coordinates has made.

        They are clear kinks at which a short edge turns, within a long line that is straight to the
        tolerance and along neither axis. There are none if the mesh `keeps_spurious_corners`.
        """
        is_suspect = self.ends_at_kink & ~self.ends_at_stop
        if self.mesh.keeps_spurious_corners or not is_suspect.any():
            return np.empty(0, complex)
        within = []
        for path, points in self._paths(self.ends_at_stop):
            if is_suspect[path].any():
                for first, last, *_ in straight_runs(points, self.tolerance):
                    chord = points[last] - points[first]
                    is_slanted = min(abs(chord.real), abs(chord.imag)) > 2 * self.tolerance
                    if is_slanted and CLEAR_KINK * abs(chord) > self.tolerance:
                        within += points[first + 1 : last].tolist()
        return np.intersect1d(self.ends[is_suspect, 1], within)

    def segments(self) -> list[list[TracedSegment]]:
        """Return, for each piece of the plate, the few lines and curves that replace its edges."""
        round_off = round_off_tolerance(self.mesh.points)
        is_corner = self.ends_at_kink & ~np.isin(self.ends[:, 1], self.spurious_corners())
        pieces: list[list[TracedSegment]] = [[] for _ in range(self.mesh.piece.max() + 1)]
        for path, points in self._paths(self.ends_at_stop | is_corner):
            # Merged in a direction of its own, so that the faces of a slit come out alike.
            start, end = points[0], points[-1]
            way = 1 if (start.real, start.imag) <= (end.real, end.imag) else -1
            points, numbers = points[::way], self.numbers[path][::way]
            if numbers[0]:
                runs = ArcMerger(self.arcs, numbers, points, round_off).runs()
            else:
                runs = straight_runs(points, self.tolerance)
            labels, is_outer = tuple(self.labels[path[0]]), self.twin[path[0]] < 0
            for first, last, offsets, deviation in runs:
                start, end = points[[first, last]][::way].tolist()
                segment = TracedSegment(start, end, offsets[::way], labels, is_outer, deviation)
                pieces[self.piece[path[0]]].append(segment)
        return pieces
