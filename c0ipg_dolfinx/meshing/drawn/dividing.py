"""Cuts the segments of a graph into pieces as long as the cells beside them should be."""

from dataclasses import dataclass

import numpy as np
import shapely
from numpy.typing import NDArray

from ...errors import InputError
from ...model.curves import LOBATTO_NODES
from ...model.planar import Points, as_complex, as_pairs, cross, format_points
from .chains import RESOLUTION
from .edges import Edges

MAX_BOUNDARY_EDGES = 40_000
CUSP = np.radians(0.5)  # a curve that leaves a vertex nearer than this to another edge
_SQUARES = 13.7  # the largest cell's side, squared, goes this often into the area: about 40 cells
# A piece of the boundary may be this much longer than the gap that it faces, or than a neighbour.
# Like the next ones not a round number, so that round-off decides no tie on a regular shape.
_STRETCH = 2.07
_CONVEX_TURN = np.radians(45.7)  # of one piece of a rim that bulges out of its cell
_TURN = np.radians(36.5)  # of any other, which narrows its cell
_HASTE = 1.61  # the ratio of a parameter's speeds within one piece
_ROOM = 0.26  # a curve's share of the angle at its end, and of the gap to a neighbour
GRID = 2.0**-26  # normalised coordinates are rounded to this, so units and position leave no trace
_QUARTERS = np.linspace(0, 1, 5)


@dataclass(frozen=True, eq=False)
class Graph:
    """A plate's rims and what lies within them, as segments that meet at their ends only.

    Attributes:
        points: One that no segment uses becomes a vertex inside the plate.
        segments: (k, 2) indices of points; those of a ring follow each other, end to start.
        bends: (k, TERMS) each curve minus its chord at `LOBATTO_NODES`; 0 for a straight segment.
        rings: 0 for a segment of the outline, 1 and so on of a hole, -1 within the plate.
        is_slit: Whether the plate is cut open there.
    """

    points: Points
    segments: NDArray[np.int64]
    bends: Points
    rings: NDArray[np.int64]
    is_slit: NDArray[np.bool_]

    @property
    def lone_points(self) -> NDArray[np.int64]:
        return np.flatnonzero(np.bincount(self.segments.ravel(), minlength=len(self.points)) == 0)


class Division:
    """The pieces of a graph's segments, in their order.

    Attributes:
        origin, size: The corner and the longer side of the outline's box.
        longest: The side of the largest cell, over `size`.
        points: Rows of normalised x, y and the user's x, y; the graph's own come first.
        pieces: (k, 2) indices of points.
        parents, spans: The segment of each piece, and the shares of it at both ends.
        plate_sides: For each segment, 1 if the plate is on its left, -1 on its right, 0 on both.
    """

    def __init__(self, graph: Graph) -> None:
        self.graph, self.edges = graph, Edges(graph.points[graph.segments], graph.bends)
        self.pieces, self.parents = graph.segments, np.arange(len(graph.segments))
        self.spans = np.tile([0.0, 1.0], (len(self.pieces), 1))
        shares = np.linspace(0, 1, 65 if self.edges.is_curved.any() else 2)
        traces = self.edges.points(self.parents, shares)
        traces[:, [0, -1]] = self.edges.ends
        rim = as_pairs(traces[graph.rings == 0].ravel())
        self.origin, self.size = rim.min(axis=0), np.ptp(rim, axis=0).max()
        places = as_pairs(graph.points)
        normalised = np.round((places - self.origin) / self.size / GRID) * GRID
        self.points = np.hstack([normalised, places])

        traces = (traces - as_complex(self.origin)) / self.size
        swept = cross(traces[:, :-1], traces[:, 1:]).sum(axis=1) / 2
        areas = np.bincount(graph.rings + 1, swept)[1:]
        area = abs(areas[0]) - abs(areas[1:]).sum()
        self.longest = float(f"{np.sqrt(area / _SQUARES):.4g}")  # rounded like the coordinates
        self._hollows = _round_hollows(graph, self.edges.is_curved, traces)

        tangents = self.edges.tangents(self.parents, shares)
        turns = np.angle(tangents[:, 1:] / tangents[:, :-1])
        self.plate_sides = np.sign(np.r_[areas[0], -areas[1:], 0])[graph.rings]
        self.is_convex = (turns * self.plate_sides[:, None] > 0).all(axis=1)
        self._most_turns = np.where(self.is_convex, _CONVEX_TURN, _TURN)
        lengths = np.where(self.edges.is_curved, abs(np.diff(traces)).sum(axis=1), self._lengths())
        counts = np.maximum(lengths / self.longest, abs(turns).sum(axis=1) / self._most_turns)
        # A slit opens only at a vertex between its tips.
        self._split(np.maximum(np.ceil(counts), 1 + graph.is_slit).astype(int))
        while (too_long := self._too_long()).any():
            self._split(1 + too_long)

    def bends(self, shares: NDArray, chosen: NDArray) -> Points:
        """Of the chosen pieces, in the user's unit."""
        return self.edges.bend_within(self.parents[chosen], self.spans[chosen], shares)

    def _lengths(self) -> NDArray[np.float64]:
        return np.linalg.norm(np.diff(self.points[self.pieces, :2], axis=1)[:, 0], axis=1)

    def _split(self, counts: NDArray) -> None:
        """Cuts each piece into equal parts, keeping their order."""
        is_loop = self.pieces[:, 0] == self.pieces[:, 1]
        lengths = np.where((counts > 1) & ~is_loop, self._lengths(), 9)
        where = format_points(self.points[self.pieces[lengths.argmin()], 2:].mean(axis=0))
        if counts.sum() > MAX_BOUNDARY_EDGES:
            raise InputError(
                f"the plate is too slender or a gap too narrow near {where}: "
                f"its boundary would need more than {MAX_BOUNDARY_EDGES} cells"
            )
        if lengths.min() < RESOLUTION / 2:
            raise InputError(f"two edges touch near {where}; part them, or let them cross")
        old = np.repeat(np.arange(len(counts)), counts)
        step = np.arange(len(old)) - (np.cumsum(counts) - counts)[old]
        (start, end), new = self.pieces[old].T, np.flatnonzero(step)
        shares = (step[:, None] + [0, 1]) / counts[old, None]
        share, bend = shares[new, :1], as_pairs(self.bends(shares[new, :1], old[new])[:, 0])
        added = self.points[start[new]] + share * (self.points[end[new]] - self.points[start[new]])
        added += np.hstack([bend / self.size, bend])
        added[:, :2] = np.round(added[:, :2] / GRID * 64) * GRID / 64  # alike from either end
        start[new] = end[new - 1] = len(self.points) + np.arange(len(new))
        self.points, self.pieces = np.vstack([self.points, added]), np.column_stack([start, end])
        self.spans = self.spans[old, :1] + shares * np.diff(self.spans[old])
        self.parents = self.parents[old]

    def _too_long(self) -> NDArray[np.bool_]:
        """The pieces that are long for a gap which they face, or for a short piece nearby."""
        lengths, ends = self._lengths(), self.points[self.pieces, :2]
        lines, sags = shapely.linestrings(ends), np.zeros(len(ends))
        too_long, is_curved = np.zeros(len(ends), bool), self.edges.is_curved[self.parents]
        if is_curved.any():
            too_long = self._too_bent(is_curved)
            bends, chords = (
                self.bends(_QUARTERS, is_curved) / self.size,
                as_complex(ends[is_curved]),
            )
            traces = chords[:, :1] + _QUARTERS * np.diff(chords) + bends
            lines[is_curved] = shapely.linestrings(as_pairs(traces))
            sags[is_curved] = abs((bends / np.diff(chords)).imag).max(axis=1) * lengths[is_curved]
        tree, segments = shapely.STRtree(lines), self.graph.segments[self.parents]
        hollows = self._hollows[self.parents]
        for batch in np.array_split(np.arange(len(lines)), len(lines) // 500 + 1):
            piece, other = tree.query(lines[batch], "dwithin", lengths[batch])
            piece = batch[piece]
            gap = shapely.distance(lines[piece], lines[other])
            # Segments that share a corner face no gap: it narrows to nothing in any case.
            adjoin = _share_an_end(segments[piece], segments[other])
            # Nor is there any plate between the sides of a slot.
            in_slot = (hollows[piece] == hollows[other]) & (hollows[piece] > 0)
            adjoin |= in_slot
            allowed = np.minimum(
                _STRETCH * lengths[other] + gap, np.where(adjoin, 9, _STRETCH * gap)
            )
            too_long[piece[lengths[piece] > allowed]] = True
            are_apart = ~in_slot & ~_share_an_end(self.pieces[piece], self.pieces[other])
            too_long[piece[are_apart & (sags[piece] > _ROOM * gap)]] = True
        spots = shapely.points(self.points[self.graph.lone_points, :2])
        piece = shapely.STRtree(spots).query(lines, "dwithin", lengths / _STRETCH)[0]
        too_long[piece] = True
        return too_long

    def _too_bent(self, is_curved: NDArray) -> NDArray[np.bool_]:
        """The curves that turn too far, or too near to the next edge around one of their ends."""
        shares = self.spans[:, :1] + LOBATTO_NODES * np.diff(self.spans)
        tangents = self.edges.tangents(self.parents, shares)
        bulges = abs(np.angle(tangents / np.diff(as_complex(self.points[self.pieces, 2:]))))
        speeds = abs(tangents)
        too_bent = (bulges.max(axis=1) > self._most_turns[self.parents] / 2) | (
            speeds.max(axis=1) > _HASTE * speeds.min(axis=1)
        )

        vertex, directions = self.pieces.ravel(), np.angle(tangents[:, [0, -1]] * [1, -1]).ravel()
        order = np.lexsort((directions, vertex))
        starts = np.flatnonzero(np.r_[True, np.diff(vertex[order]) > 0])
        following = np.arange(1, len(order) + 1)
        following[np.r_[starts[1:], len(order)] - 1] = starts
        wedges = np.column_stack([order, order[following]])[following != np.arange(len(order))]
        angles = np.diff(directions[wedges]) % (2 * np.pi)
        # Where two rims bulge away from each other by more than their angle, no plate is between.
        at_ends, segments = bulges[:, [0, -1]].ravel()[wedges], self.parents[wedges // 2]
        is_rim = self.is_convex | (~self.edges.is_curved & (self.graph.rings >= 0))
        is_notch = is_rim[segments].all(axis=1) & (2 * angles[:, 0] < at_ends.sum(axis=1))
        has_curve = is_curved[wedges // 2] & ~is_notch[:, None]
        for cusp in vertex[wedges[has_curve & (angles < CUSP)]][:1]:
            raise InputError(
                f"two edges meet in a cusp at {format_points(self.points[cusp, 2:])}, where no cell fits "
                "between them; part them, or let them meet at an angle"
            )
        is_cramped = has_curve & (at_ends > _ROOM * angles)
        too_bent[wedges[is_cramped] // 2] = True
        return too_bent & is_curved


def _share_an_end(one: NDArray, other: NDArray) -> NDArray[np.bool_]:
    return np.asarray((one[:, :, None] == other[:, None, :]).any(axis=(1, 2)))


def _round_hollows(graph: Graph, is_curved: NDArray, traces: Points) -> NDArray[np.int64]:
    """For each segment, its ring if that is a convex hole with a curve; else 0."""
    steps, rings = np.diff(traces).ravel(), graph.rings.repeat(traces.shape[1] - 1) + 1
    turns = abs(np.angle(steps[1:] / steps[:-1])) * (rings[1:] == rings[:-1])
    is_convex = np.bincount(rings[1:], turns) < 2 * np.pi + CUSP
    has_curve = np.bincount(graph.rings + 1, is_curved) > 0
    return np.where((is_convex & has_curve)[graph.rings + 1], graph.rings.clip(min=0), 0)
