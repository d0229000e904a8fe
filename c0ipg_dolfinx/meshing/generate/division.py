"""Cuts the segments of a geometry into edges as long as the cells beside them should be."""

import numpy as np
import shapely
from numpy.typing import NDArray

from ...errors import InputError
from ...model.curves import LOBATTO_NODES, MAX_ANGLE_FRACTION_GENERATED, Curves
from ...model.planar import Points, as_complex, as_pairs, cross, format_points
from ..drawing import RESOLUTION
from ..geometry import INTERIOR, Geometry

MAX_BOUNDARY_EDGES = 40_000
GRID = 2.0**-26  # normalised coordinates are rounded to this, so units and position leave no trace
_CUSP = np.radians(0.5)  # a curve that leaves a vertex nearer than this to another edge
_SQUARES = 13.7  # the largest cell's side, squared, goes this often into the area: about 40 cells
# An edge may be this much longer than the gap that it faces, or than a neighbour. Like the next
# ones it is not a round number, so that round-off decides no tie on a regular shape.
_MAX_STRETCH = 2.07
_MAX_CONVEX_TURN = np.radians(45.7)  # of a boundary edge that bulges out of its cell
_MAX_TURN = np.radians(36.5)  # of any other, which narrows its cell
_MAX_SPEED_RATIO = 1.61  # of the curve's parameter, within one edge
_MAX_SAG = MAX_ANGLE_FRACTION_GENERATED  # of the gap between a curve and a neighbour
_QUARTERS = np.linspace(0, 1, 5)


class SegmentDivision:
    """Divides the segments of a `geometry` into mesh edges, on creation, in the segments' order.

    Raises an `InputError` if a gap is too narrow, or two segments touch or meet in a cusp.

    Attributes:
        curves: The segments.
        origin, size: The lower left corner and the longer side of the outline's box.
        longest: The side of the largest cell, over `size`.
        points: (n, 4): the *normalised* x and y, (point − `origin`) / `size`, and then the user's
            x and y. The geometry's own points come first.
        edges: (k, 2) indices of points.
        parents, spans: The segment of each edge, and the segment's parameters at both ends.
        plate_sides: For each segment, 1 if the plate is on its left, -1 on its right, 0 on both.
        is_convex: For each segment, whether it is a boundary curve that bulges outwards throughout.
    """

    def __init__(self, geometry: Geometry) -> None:
        self.geometry = geometry
        self.curves = Curves(geometry.points[geometry.segments], geometry.offsets)
        self.edges, self.parents = geometry.segments, np.arange(len(geometry.segments))
        self.spans = np.tile([0.0, 1.0], (len(self.edges), 1))
        t = np.linspace(0, 1, 65 if self.curves.is_curved.any() else 2)
        samples = self.curves.points(self.parents, t)
        samples[:, [0, -1]] = self.curves.ends
        outline = as_pairs(samples[geometry.rings == 0].ravel())
        self.origin, self.size = outline.min(axis=0), np.ptp(outline, axis=0).max()
        places = as_pairs(geometry.points)
        normalised = np.round((places - self.origin) / self.size / GRID) * GRID
        self.points = np.hstack([normalised, places])

        # The plate's area sets the size of the largest cell.
        samples = (samples - as_complex(self.origin)) / self.size
        swept = cross(samples[:, :-1], samples[:, 1:]).sum(axis=1) / 2
        areas = np.bincount(geometry.rings + 1, swept)[1:]
        area = abs(areas[0]) - abs(areas[1:]).sum()
        self.longest = float(f"{np.sqrt(area / _SQUARES):.4g}")  # rounded like the coordinates
        self._slots = _convex_holes(geometry, self.curves.is_curved, samples)

        # Cut evenly by length and by turning, and then halve whatever is still too long.
        tangents = self.curves.tangents(self.parents, t)
        turns = np.angle(tangents[:, 1:] / tangents[:, :-1])
        self.plate_sides = np.sign(np.r_[areas[0], -areas[1:], 0])[geometry.rings]
        self.is_convex = (turns * self.plate_sides[:, None] > 0).all(axis=1)
        self._max_turns = np.where(self.is_convex, _MAX_CONVEX_TURN, _MAX_TURN)
        arc_lengths = abs(np.diff(samples)).sum(axis=1)
        lengths = np.where(self.curves.is_curved, arc_lengths, self._lengths())
        counts = np.maximum(lengths / self.longest, abs(turns).sum(axis=1) / self._max_turns)
        # A slit opens only at a vertex between its tips.
        self._split(np.maximum(np.ceil(counts), 1 + geometry.is_slit).astype(int))
        while (too_long := self._too_long()).any():
            self._split(1 + too_long)

    def offsets(self, t: NDArray, chosen: NDArray) -> Points:
        """Return the edges `chosen` (indices or a mask) minus their chords, in the user's unit.

        The result has a row for each edge, and a column for each `t`, from 0 to 1 over the edge.
        """
        return self.curves.offsets_of_parts(self.parents[chosen], self.spans[chosen], t)

    def _lengths(self) -> NDArray[np.float64]:
        """Return the normalised length of each edge's chord."""
        return np.linalg.norm(np.diff(self.points[self.edges, :2], axis=1)[:, 0], axis=1)

    def _split(self, counts: NDArray) -> None:
        """Cut edge i into `counts[i]` parts, evenly in the parameter, keeping the edges' order.

        This replaces `points`, `edges`, `spans` and `parents`. Raises an `InputError` if the edges
        would be too many or too short.
        """
        is_loop = self.edges[:, 0] == self.edges[:, 1]
        lengths = np.where((counts > 1) & ~is_loop, self._lengths(), np.inf)
        where = format_points(self.points[self.edges[lengths.argmin()], 2:].mean(axis=0))
        if counts.sum() > MAX_BOUNDARY_EDGES:
            raise InputError(
                f"the plate is too slender or a gap too narrow near {where}: "
                f"its boundary would need more than {MAX_BOUNDARY_EDGES} cells"
            )
        if lengths.min() < RESOLUTION / 2:
            raise InputError(f"two edges touch near {where}; part them, or let them cross")
        old = np.repeat(np.arange(len(counts)), counts)
        step = np.arange(len(old)) - (np.cumsum(counts) - counts)[old]
        start, end = self.edges[old].T
        new = np.flatnonzero(step)  # the parts that start at a new point
        t = (step[:, None] + [0, 1]) / counts[old, None]
        first, last = self.points[start[new]], self.points[end[new]]
        added = first + t[new, :1] * (last - first)
        offset = as_pairs(self.offsets(t[new, :1], old[new])[:, 0])
        added += np.hstack([offset / self.size, offset])
        added[:, :2] = np.round(added[:, :2] / GRID * 64) * GRID / 64  # alike from either end
        start[new] = end[new - 1] = len(self.points) + np.arange(len(new))
        self.points, self.edges = np.vstack([self.points, added]), np.column_stack([start, end])
        self.spans = self.spans[old, :1] + t * np.diff(self.spans[old])
        self.parents = self.parents[old]

    def _too_long(self) -> NDArray[np.bool_]:
        """Return the mask of the edges to halve.

        They are `_too_curved`, or long compared with a gap that they face, a short edge nearby, or
        their distance from a lone point.
        """
        lengths, ends = self._lengths(), self.points[self.edges, :2]
        lines, sags = shapely.linestrings(ends), np.zeros(len(ends))
        too_long, is_curved = np.zeros(len(ends), bool), self.curves.is_curved[self.parents]
        if is_curved.any():
            too_long = self._too_curved(is_curved)
            offsets = self.offsets(_QUARTERS, is_curved) / self.size
            chords = as_complex(ends[is_curved])
            samples = chords[:, :1] + _QUARTERS * np.diff(chords) + offsets
            lines[is_curved] = shapely.linestrings(as_pairs(samples))
            sags[is_curved] = abs((offsets / np.diff(chords)).imag).max(axis=1) * lengths[is_curved]
        tree, segments = shapely.STRtree(lines), self.geometry.segments[self.parents]
        slots = self._slots[self.parents]
        for batch in np.array_split(np.arange(len(lines)), len(lines) // 500 + 1):
            edge, other = tree.query(lines[batch], "dwithin", lengths[batch])
            edge = batch[edge]
            gap = shapely.distance(lines[edge], lines[other])
            # Segments with a common corner face no gap: it narrows to nothing in any case. Nor is
            # there any plate between the sides of a slot.
            in_slot = (slots[edge] == slots[other]) & (slots[edge] > 0)
            adjoin = _share_an_end(segments[edge], segments[other]) | in_slot
            for_gap = np.where(adjoin, np.inf, _MAX_STRETCH * gap)
            allowed = np.minimum(_MAX_STRETCH * lengths[other] + gap, for_gap)
            too_long[edge[lengths[edge] > allowed]] = True
            are_apart = ~in_slot & ~_share_an_end(self.edges[edge], self.edges[other])
            too_long[edge[are_apart & (sags[edge] > _MAX_SAG * gap)]] = True
        spots = shapely.points(self.points[self.geometry.lone_points, :2])
        too_long[shapely.STRtree(spots).query(lines, "dwithin", lengths / _MAX_STRETCH)[0]] = True
        return too_long

    def _too_curved(self, is_curved: NDArray) -> NDArray[np.bool_]:
        """Return the mask of the edges to halve for their shape, among those that `is_curved`.

        Such an edge turns too far, has an uneven parameter, or takes too much of the angle between
        it and the next edge at a vertex. Raises an `InputError` at a cusp.
        """
        t = self.spans[:, :1] + LOBATTO_NODES * np.diff(self.spans)
        tangents = self.curves.tangents(self.parents, t)
        bulges = abs(np.angle(tangents / np.diff(as_complex(self.points[self.edges, 2:]))))
        speeds = abs(tangents)
        too_curved = bulges.max(axis=1) > self._max_turns[self.parents] / 2
        too_curved |= speeds.max(axis=1) > _MAX_SPEED_RATIO * speeds.min(axis=1)

        # A wedge is a pair of ends of edges that follow each other around a vertex.
        vertex, directions = self.edges.ravel(), np.angle(tangents[:, [0, -1]] * [1, -1]).ravel()
        order = np.lexsort((directions, vertex))
        starts = np.flatnonzero(np.r_[True, np.diff(vertex[order]) > 0])
        following = np.arange(1, len(order) + 1)
        following[np.r_[starts[1:], len(order)] - 1] = starts
        wedges = np.column_stack([order, order[following]])[following != np.arange(len(order))]
        angles = np.diff(directions[wedges]) % (2 * np.pi)
        # Where boundary edges bulge apart by more than their angle, no plate is between.
        at_ends, segments = bulges[:, [0, -1]].ravel()[wedges], self.parents[wedges // 2]
        is_outer = self.is_convex | (~self.curves.is_curved & (self.geometry.rings != INTERIOR))
        is_notch = is_outer[segments].all(axis=1) & (2 * angles[:, 0] < at_ends.sum(axis=1))
        has_curve = is_curved[wedges // 2] & ~is_notch[:, None]
        if len(cusps := vertex[wedges[has_curve & (angles < _CUSP)]]):
            raise InputError(
                f"two edges meet in a cusp at {format_points(self.points[cusps[0], 2:])}, where no "
                "cell fits between them; part them, or let them meet at an angle"
            )
        is_narrow = has_curve & (at_ends > MAX_ANGLE_FRACTION_GENERATED * angles)
        too_curved[wedges[is_narrow] // 2] = True
        return too_curved & is_curved


def _share_an_end(one: NDArray, other: NDArray) -> NDArray[np.bool_]:
    """Return, row by row, whether two (k, 2) arrays of edges have a point in common."""
    return np.asarray((one[:, :, None] == other[:, None, :]).any(axis=(1, 2)))


def _convex_holes(geometry: Geometry, is_curved: NDArray, samples: Points) -> NDArray[np.int64]:
    """Return for each segment its ring if that is a *slot*, a convex hole with a curve; else 0.

    `samples` has a row of points along each segment.
    """
    steps, rings = np.diff(samples).ravel(), geometry.rings.repeat(samples.shape[1] - 1) + 1
    turns = abs(np.angle(steps[1:] / steps[:-1])) * (rings[1:] == rings[:-1])
    is_convex = np.bincount(rings[1:], turns) < 2 * np.pi + _CUSP
    has_curve = np.bincount(geometry.rings + 1, is_curved) > 0
    return np.where((is_convex & has_curve)[geometry.rings + 1], geometry.rings.clip(min=0), 0)
