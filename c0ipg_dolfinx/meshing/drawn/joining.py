"""Splits the edges of a drawing wherever they meet each other, or a single point."""

from dataclasses import dataclass

import numpy as np
import shapely
from numpy.typing import NDArray

from ...errors import InputError
from ...model.planar import Points, as_complex, as_pairs
from .chains import HOLE, MAX_VERTICES, SLIT
from .edges import Edges
from .sketch import Sketch

_GRAZING = 1e-3  # radians; the traces of one and the same curve cross each other at less
_MAX_CROSSINGS = 16  # of two traces; with more, they are those of one curve
_IN_LINE = 1e-14  # of an edge's length: a point that misses it by less stays as it was typed


@dataclass(frozen=True, eq=False)
class Joined:
    """The segments follow the order of their edges.

    Attributes:
        segments: (k, 2) indices of `points`.
        parents, spans: The edge of each segment, and the shares of it at both ends.
        marks: The index of each single point.
    """

    points: Points
    segments: NDArray[np.int64]
    parents: NDArray[np.int64]
    spans: NDArray[np.float64]
    marks: NDArray[np.int64]


def join(sketch: Sketch) -> Joined:
    """Of things that touch the first one stays put, so the plate keeps its shape."""
    edges, traces, kinds = sketch.edges, sketch.traces, sketch.kinds
    marks, reach = sketch.marks, sketch.reach
    tree, opened = shapely.STRtree(traces), np.flatnonzero(~edges.is_closed)
    crossings = _crossings(edges, tree, kinds, reach)
    points = np.concatenate([edges.ends[opened].ravel(), marks, crossings])
    # An ellipse gets a vertex of its own only if it has no other, lest two lie close together.
    if edges.is_closed.any():
        is_bare = edges.is_closed
        is_bare[tree.query(shapely.points(as_pairs(points)), "dwithin", reach)[1]] = False
        points = np.r_[points, edges.ends[is_bare, 0]]
    spots = shapely.points(as_pairs(points))
    kept = _first_touching(spots, reach)
    distinct = np.flatnonzero(kept == np.arange(len(kept)))
    ends = np.full(edges.ends.shape, -1)
    ends[opened] = kept[: 2 * len(opened)].reshape(-1, 2)

    point, edge = tree.query(spots[distinct], "dwithin", reach)
    is_within = (ends[edge] != distinct[point, None]).all(axis=1)
    order = np.argsort(edge[is_within], kind="stable")
    point, edge = distinct[point[is_within]][order], edge[is_within][order]
    shares = edges.nearest_shares(edge, points[point], traces)

    # A point moves onto the first edge that it touches, lest that get a kink.
    owner = np.r_[opened.repeat(2), np.full(len(points) - 2 * len(opened), len(traces))][point]
    feet = edges.points(edge, shares[:, None])[:, 0]
    moves = (edge < owner) & (abs(feet - points[point]) > _IN_LINE * shapely.length(traces[edge]))
    moves &= (kinds[edge] != SLIT) | (np.r_[kinds, -1][owner] != SLIT)
    first = np.unique(point, return_index=True)[1]
    points[point[first[moves[first]]]] = feet[first[moves[first]]]

    point, edge = np.r_[ends[opened, 0], point, ends[opened, 1]], np.r_[opened, edge, opened]
    shares = np.r_[np.zeros(len(opened)), shares, np.ones(len(opened))]
    segments, parents, spans = _between(point, edge, shares, edges.is_closed)
    marked = kept[2 * len(opened) :][: len(marks)]
    number = distinct.searchsorted
    return Joined(points[distinct], number(segments), parents, spans, number(marked))


def _first_touching(spots: NDArray, reach: float) -> NDArray[np.int64]:
    point, touched = shapely.STRtree(spots).query(spots, "dwithin", reach)
    kept = np.arange(len(spots))
    np.minimum.at(kept, point, touched)
    while (kept != kept[kept]).any():
        kept = kept[kept]
    return kept


def _between(
    point: NDArray, edge: NDArray, shares: NDArray, is_closed: NDArray
) -> tuple[NDArray, NDArray, NDArray]:
    """The segments from each of these stops on an edge to the next, their edges and spans."""
    order = np.lexsort((shares, edge))
    first = order[np.r_[True, np.diff(edge[order]) > 0]]
    again = first[is_closed[edge[first]]]
    point, edge = np.r_[point, point[again]], np.r_[edge, edge[again]]
    shares = np.r_[shares, shares[again] + 1]
    order = np.lexsort((shares, edge))
    pairs = np.column_stack([order[:-1], order[1:]])
    start, stop = pairs.T
    pairs = pairs[
        (edge[start] == edge[stop]) & ((point[start] != point[stop]) | is_closed[edge[start]])
    ]
    return point[pairs], edge[pairs[:, 0]], shares[pairs]


def _crossings(edges: Edges, tree: shapely.STRtree, kinds: NDArray, reach: float) -> Points:
    """The points in which edges cross, but for those where one of the two ends."""
    traces, found, count = tree.geometries, [np.empty(0, complex)], 0
    for edge in np.flatnonzero(kinds > HOLE):
        others = tree.query(traces[edge], "intersects")
        others = np.sort(others[others < edge])
        parts, which = shapely.get_parts(
            shapely.intersection(traces[edge], traces[others]), return_index=True
        )
        is_point = shapely.get_type_id(parts) == shapely.GeometryType.POINT
        is_point &= np.bincount(which)[which] <= _MAX_CROSSINGS
        points = as_complex(shapely.get_coordinates(parts[is_point]))
        pairs = np.column_stack([others[which[is_point]], np.full(len(points), edge)])
        ends = np.where(edges.is_closed[pairs, None], np.inf, edges.ends[pairs]).reshape(-1, 4)
        to_end = abs(ends - points[:, None]).min(axis=1)
        if (apart := to_end > reach).any():
            found.append(_clean(edges, traces, pairs[apart], points[apart], reach / to_end[apart]))
            if (count := count + len(found[-1])) > MAX_VERTICES:
                raise InputError(f"slits, lines and regions cross more than {MAX_VERTICES} times")
    return np.concatenate(found)


def _clean(edges: Edges, traces: NDArray, pairs: NDArray, points: Points, least: NDArray) -> Points:
    """Those crossings of traces whose angle has a sine above `least`, on the edges themselves."""
    shares = edges.nearest_shares(pairs.ravel(), points.repeat(2), traces)
    one, other = edges.tangents(pairs.ravel(), shares[:, None]).reshape(-1, 2).T
    is_curved = edges.is_curved[pairs].any(axis=1)
    is_clean = abs(np.sin(np.angle(other / one))) > np.maximum(least, _GRAZING * is_curved)
    if (inexact := is_clean & is_curved).any():
        points[inexact] = edges.crossings(pairs[inexact], shares.reshape(-1, 2)[inexact])
    return points[is_clean]
