"""Splits the edges of a sketch wherever they meet each other, or a single point."""

import numpy as np
import shapely
from numpy.typing import NDArray

from ...errors import InputError
from ...model.planar import Points, as_complex, as_pairs, edge_keys
from ..drawing import HOLE, MAX_VERTICES, SLIT
from .sketch import NEWTON_STEPS, Sketch, as_shapely

_GRAZING = 1e-3  # radians; the polylines of one and the same curve cross each other at less
_MAX_CROSSINGS = 16  # of two polylines; with more, they are those of one curve
_IN_LINE = 1e-14  # of an edge's length: a point that misses it by less stays as it was typed
_PROBE = 0.4137  # of a segment; off its middle, where a symmetric shape may touch another


class Noding:
    """The edges of a `sketch` in their order, split into segments that meet at their ends only.

    Where two points or edges touch, the later one moves, so the plate keeps its shape. Segments may
    still lie on each other, or off the plate.

    Attributes:
        points: The vertices.
        segments, ends: The (k, 2) indices and points.
        parents, spans: The edge of each segment, and the edge's parameters at both ends.
        chains, names, kinds: The index, the name and the kind of each segment's chain.
        probes: A point within each segment.
        singles: The index in `points` of each of the sketch's single points.
    """

    def __init__(self, sketch: Sketch) -> None:
        self.sketch = sketch
        edges, lines, kinds = sketch.edges, sketch.polylines, sketch.kinds
        tree, opened = shapely.STRtree(lines), np.flatnonzero(~edges.is_closed)
        points = np.r_[edges.ends[opened].ravel(), sketch.points, _crossings(sketch, tree)]
        # An ellipse gets a vertex of its own only if it has no other, lest two lie close together.
        if (is_bare := edges.is_closed).any():
            is_bare[tree.query(as_shapely(points), "dwithin", sketch.tolerance)[1]] = False
            points = np.r_[points, edges.ends[is_bare, 0]]

        # Points that touch become one.
        spots = as_shapely(points)
        kept = _first_touching(spots, sketch.tolerance)
        distinct = np.flatnonzero(kept == np.arange(len(kept)))
        ends = np.full(edges.ends.shape, -1)
        ends[opened] = kept[: 2 * len(opened)].reshape(-1, 2)

        # Each point cuts the edges that it touches between their ends.
        point, edge = tree.query(spots[distinct], "dwithin", sketch.tolerance)
        is_within = (ends[edge] != distinct[point, None]).all(axis=1)
        order = np.argsort(edge[is_within], kind="stable")
        point, edge = distinct[point[is_within]][order], edge[is_within][order]
        t, feet = sketch.project(edge, points[point])

        # A point moves onto the first edge that it touches, lest that get a kink.
        owner = np.r_[opened.repeat(2), np.full(len(points) - 2 * len(opened), len(lines))][point]
        moves = (edge < owner) & (
            abs(feet - points[point]) > _IN_LINE * shapely.length(lines[edge])
        )
        moves &= (kinds[edge] != SLIT) | (np.r_[kinds, -1][owner] != SLIT)
        first = np.unique(point, return_index=True)[1]
        points[point[first[moves[first]]]] = feet[first[moves[first]]]

        point, edge = np.r_[ends[opened, 0], point, ends[opened, 1]], np.r_[opened, edge, opened]
        t = np.r_[np.zeros(len(opened)), t, np.ones(len(opened))]
        segments, parents, spans = _between(point, edge, t, edges.is_closed)
        self.points = points[distinct]
        self.singles = distinct.searchsorted(kept[2 * len(opened) :][: len(sketch.points)])
        self.segments, self.ends = distinct.searchsorted(segments), points[segments]
        self.parents, self.spans = parents, spans
        self.chains, self.names = sketch.chain_of[parents], sketch.names[parents]
        self.kinds = kinds[parents]
        self.probes = edges.points(parents, spans[:, :1] + _PROBE * np.diff(spans))[:, 0]

    def lie_in(self, shape: shapely.Polygon) -> NDArray[np.bool_]:
        """Return the mask of the segments in `shape`; never those of the outline or a hole."""
        is_in = self.kinds > HOLE
        is_in[self.kinds > HOLE] = shapely.contains_xy(shape, as_pairs(self.probes[is_in]))
        return is_in

    def originals(self, is_asked: NDArray) -> NDArray[np.int64]:
        """Return for each segment the index of the first that coincides with it, or its own.

        Only the segments of the mask `is_asked` are compared.
        """
        first, keys = np.arange(len(self.probes)), edge_keys(self.segments)
        ways: dict[int, list[int]] = {}
        for segment in np.flatnonzero(is_asked).tolist():
            known, probe = ways.setdefault(keys[segment], []), self.probes[[segment]]
            first[segment] = next((way for way in known if self._passes(way, probe)), segment)
            if first[segment] == segment:
                known.append(segment)
        return first

    def _passes(self, segment: int, point: Points) -> bool:
        """Return whether `segment` runs through `point`, an array of one x + iy.

        The point must be the probe of another segment with the same two ends.
        """
        sketch, edge = self.sketch, self.parents[[segment]]
        if not shapely.dwithin(sketch.polylines[edge], as_shapely(point), 2 * sketch.tolerance):
            return False
        if not sketch.edges.is_closed[edge]:
            return True
        start, stop = self.spans[segment]  # two arcs of one ellipse may join the same points
        return (sketch.project(edge, point)[0][0] - start) % 1 < stop - start


def _first_touching(spots: NDArray, tolerance: float) -> NDArray[np.int64]:
    """Return for each of Shapely's points `spots` the index of the one that replaces it.

    That is the first one within `tolerance` of it, or whichever replaces that in turn.
    """
    point, touched = shapely.STRtree(spots).query(spots, "dwithin", tolerance)
    kept = np.arange(len(spots))
    np.minimum.at(kept, point, touched)
    while (kept != kept[kept]).any():
        kept = kept[kept]
    return kept


def _between(
    point: NDArray, edge: NDArray, t: NDArray, is_closed: NDArray
) -> tuple[NDArray, NDArray, NDArray]:
    """Return the segments between successive points on each edge.

    Point number `point[i]` lies on edge `edge[i]` at the parameter `t[i]`. An edge that `is_closed`
    leads back to its first point, at t + 1.

    Returns:
        The segments' (k, 2) point numbers, their edges, and their (k, 2) parameters.
    """
    order = np.lexsort((t, edge))
    first = order[np.r_[True, np.diff(edge[order]) > 0]]
    again = first[is_closed[edge[first]]]
    point, edge, t = np.r_[point, point[again]], np.r_[edge, edge[again]], np.r_[t, t[again] + 1]
    order = np.lexsort((t, edge))
    start, stop = order[:-1], order[1:]
    is_real = (edge[start] == edge[stop]) & ((point[start] != point[stop]) | is_closed[edge[start]])
    pairs = np.column_stack([start, stop])[is_real]
    return point[pairs], edge[pairs[:, 0]], t[pairs]


def _crossings(sketch: Sketch, tree: shapely.STRtree) -> Points:
    """Return the points at which a slit, a line or a region's border crosses an earlier edge.

    Those at an end of either edge are left out. `tree` holds the sketch's `polylines`. Raises an
    `InputError` if there are over `MAX_VERTICES`.
    """
    edges, lines = sketch.edges, sketch.polylines
    found = np.empty(0, complex)
    for edge in np.flatnonzero(sketch.kinds > HOLE):
        others = tree.query(lines[edge], "intersects")
        others = np.sort(others[others < edge])
        meetings = shapely.intersection(lines[edge], lines[others])
        parts, which = shapely.get_parts(meetings, return_index=True)
        is_point = shapely.get_type_id(parts) == shapely.GeometryType.POINT
        is_point &= np.bincount(which)[which] <= _MAX_CROSSINGS
        points = as_complex(shapely.get_coordinates(parts[is_point]))
        pairs = np.column_stack([others[which[is_point]], np.full(len(points), edge)])
        ends = np.where(edges.is_closed[pairs, None], np.inf, edges.ends[pairs]).reshape(-1, 4)
        to_end = abs(ends - points[:, None]).min(axis=1)
        if (apart := to_end > sketch.tolerance).any():
            min_sines = sketch.tolerance / to_end[apart]
            found = np.r_[found, _true_crossings(sketch, pairs[apart], points[apart], min_sines)]
            if len(found) > MAX_VERTICES:
                raise InputError(f"slits, lines and regions cross more than {MAX_VERTICES} times")
    return found


def _true_crossings(sketch: Sketch, pairs: NDArray, points: Points, min_sines: NDArray) -> Points:
    """Return where the (k, 2) `pairs` of edges cross, given the `points` where their polylines do.

    Newton's method corrects `points` in place. A pair is left out if the sine of its angle is below
    its entry of `min_sines`: those edges only touch.
    """
    edges, t = sketch.edges, sketch.project(pairs.ravel(), points.repeat(2))[0].reshape(-1, 2)
    one, other = edges.tangents(pairs.ravel(), t.reshape(-1, 1)).reshape(-1, 2).T
    is_curved = edges.is_curved[pairs].any(axis=1)
    min_sines = np.where(is_curved, min_sines.clip(min=_GRAZING), min_sines)
    is_true = abs(np.sin(np.angle(other / one))) > min_sines
    if (inexact := is_true & is_curved).any():
        rows, t = pairs[inexact].ravel(), t[inexact]
        for _ in range(NEWTON_STEPS):
            gaps = np.diff(edges.points(rows, t.reshape(-1, 1)).reshape(-1, 2))
            tangents = edges.tangents(rows, t.reshape(-1, 1)).reshape(-1, 2)
            others = tangents[:, ::-1]
            t = t + (gaps / others).imag / (tangents / others).imag * [1, -1]
        points[inexact] = edges.points(rows[::2], t[:, :1])[:, 0]
    return points[is_true]
