"""Strings edges together into polylines, and simplifies those."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import combinations

import numpy as np
from numpy.typing import NDArray

from ..model.planar import Points


def follow_edges(
    starts: Iterable[int], following: Sequence[int], twin: Sequence[int]
) -> Iterator[list[int]]:
    """Yield paths as lists of half-edges, one from each of the `starts` that is not yet used.

    A half-edge is an edge with a direction. From half-edge h a path goes on to `following[h]`,
    until that is -1 or used. Using h also uses `twin[h]`, the same edge the other way (-1 if there
    is none), so no edge occurs twice.
    """
    taken = {-1}
    for edge in starts:
        path = []
        while edge not in taken:
            path.append(edge)
            taken |= {edge, twin[edge]}
            edge = following[edge]
        if path:
            yield path


def vertex_chains(edges: NDArray, points: Points, stops: NDArray | tuple = ()) -> list[NDArray]:
    """Join the (k, 2) undirected `edges` into chains, and return each as indices of `points`.

    A closed chain ends with its first vertex. No chain runs through one of the vertices `stops`. At
    any other junction, the edges are paired so that the chains run on as straight as they can.
    """
    vertices = edges.ravel()  # half-edge h leaves vertices[h], and its twin is h ^ 1
    twin = [half ^ 1 for half in range(len(vertices))]
    leaving = defaultdict(list)
    for half, vertex in enumerate(vertices.tolist()):
        leaving[vertex].append(half)
    for vertex in np.asarray(stops).tolist():
        leaving.pop(vertex, None)
    arms = (points[edges[:, ::-1]] - points[edges]).ravel()
    following = [-1] * len(vertices)
    for halves in leaving.values():
        pairs = list(combinations(halves, 2))
        if len(pairs) > 1:
            pairs.sort(key=lambda pair: -abs(np.angle(arms[pair[0]] * arms[pair[1]].conjugate())))
        for one, other in pairs:
            if following[one ^ 1] < 0 and following[other ^ 1] < 0:
                following[one ^ 1], following[other ^ 1] = other, one
    open_first = sorted(range(len(vertices)), key=lambda half: following[half ^ 1] >= 0)
    return [vertices[[*path, path[-1] ^ 1]] for path in follow_edges(open_first, following, twin)]


def douglas_peucker(
    points: Points,
    seeds: Iterable[int],
    distance: Callable[[Points, Points], NDArray],
    tolerance: float,
) -> tuple[NDArray[np.int64], NDArray[np.float64]]:
    """Simplify the polyline through `points`, by Douglas and Peucker's method.

    Args:
        points: The vertices in turn.
        seeds: Indices of vertices that stay in any case, as both ends do.
        distance: Returns the distance of each vertex from its *side*, the edge of the simplified
            polyline that spans it. It takes the vertex and the side's end, both minus its start.
        tolerance: The greatest distance that a vertex may have from its side.

    Returns:
        The indices of the vertices that stay; and for each side, its farthest vertex's distance.
    """
    is_kept = np.zeros(len(points), bool)
    is_kept[[0, *seeds, -1]] = True
    while True:
        kept, side = np.flatnonzero(is_kept), np.cumsum(is_kept[:-1]) - 1
        gaps = distance(points[:-1] - points[kept[side]], np.diff(points[kept])[side])
        farthest = np.maximum.reduceat(gaps, kept[:-1])
        new = np.flatnonzero((gaps > tolerance) & (gaps == farthest[side]))
        if not len(new):
            return kept, farthest
        is_kept[new[np.unique(side[new], return_index=True)[1]]] = True
