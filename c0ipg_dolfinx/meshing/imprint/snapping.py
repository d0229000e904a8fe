"""Moves points and curves that nearly lie on an edge onto it.

Few points of a curve or of a slanted edge can be typed exactly.
"""

import numpy as np
import shapely
from numpy.typing import NDArray

from ...model.curves import LOBATTO_NODES, SERIES_LENGTH, Curves, chord_offsets
from ...model.diagnostics import Diagnostic, warning
from ...model.planar import Points, format_points
from ..drawing import LINE, SLIT
from .sketch import Sketch, as_shapely

SNAP_DISTANCE = 1e-4  # of the plate's size, at most
_SNAP_OF_CHAIN = 1e-3  # of the length of the chain that is missed, at most


def snap_sketch(sketch: Sketch) -> list[Diagnostic]:
    """Move the near misses of `sketch` onto what they miss, in place; return a warning for each.

    The outline and the holes stay. Of a slit only the tips move, and only onto curves.
    """
    edges, kinds = sketch.edges, sketch.kinds
    if not (len(sketch.points) or (kinds >= SLIT).any()):
        return []
    may_move = ((kinds >= LINE) & ~edges.is_closed)[:, None].repeat(2, axis=1)
    for chain, own in zip(sketch.chains, sketch.rows, strict=True):
        if chain.kind == SLIT and chain.vertices[0] != chain.vertices[-1]:
            may_move[own[[0, -1]], [0, 1]] = True
    rows = may_move.nonzero()[0]
    typed = np.r_[edges.ends[may_move], sketch.points]
    chains = np.r_[sketch.chain_of[rows], np.full(len(sketch.points), len(sketch.chains))]
    points, onto = _snapped(sketch, typed, chains, are_vertices=True)
    names = np.concatenate([sketch.names[rows], sketch.point_names])
    notices = []
    for i in np.flatnonzero(points != typed):
        sentence = (
            f"The point {format_points(typed[i])} of {names[i]} was moved by "
            f"{abs(points[i] - typed[i]):.2g}, onto {sketch.names[onto[i]]}."
        )
        notices.append(warning("point_snapped", sentence))
    ends, offsets = edges.ends.copy(), edges.offsets.copy()
    ends[may_move], singles = np.split(points, [len(rows)])
    for row, samples, other in _curves_along_others(sketch):
        if edges.is_closed[row]:
            ends[row] = samples[0]
        offsets[row] = chord_offsets(samples)
        sentence = f"A curve of {sketch.names[row]} was moved onto that of {other}."
        notices.append(warning("curve_snapped", sentence))
    if notices:
        sketch.move(Curves(ends, offsets), singles)
    return list(dict.fromkeys(notices))


def _curves_along_others(sketch: Sketch) -> list[tuple[int, Points, str]]:
    """Return the curves of lines and regions that nearly follow another chain.

    For each: its row, its samples projected onto that chain, and the chain's name.
    """
    rows = np.flatnonzero((sketch.kinds >= LINE) & sketch.edges.is_curved)
    typed = sketch.edges.points(rows, LOBATTO_NODES)
    points, onto = _snapped(sketch, typed.ravel(), sketch.chain_of[rows].repeat(SERIES_LENGTH))
    points, onto = points.reshape(typed.shape), onto.reshape(typed.shape)
    follows = ((onto >= 0) & sketch.edges.is_curved[onto]).all(axis=1)
    follows &= np.ptp(sketch.chain_of[onto], axis=1) == 0
    follows &= abs(points - typed).max(axis=1) > sketch.tolerance / 2
    return [(rows[i], points[i], sketch.names[onto[i, 0]]) for i in np.flatnonzero(follows)]


def _snapped(
    sketch: Sketch, typed: Points, chains: NDArray, are_vertices: bool = False
) -> tuple[Points, NDArray]:
    """Return the `typed` points moved onto the edges that they nearly touch, and those edges.

    The edge is -1 for a point that stays. `chains` has the index of each point's own chain; for a
    single point, the number of chains. A point moves onto a curved or slanted edge of an earlier
    chain; a slit's tip only onto a curve, but of any other chain. With `are_vertices`, a point that
    touches an edge already stays, and one that lands near an end of the edge moves to that end.
    """
    edges, lines, spots = sketch.edges, sketch.polylines, as_shapely(typed)
    point, edge = shapely.STRtree(lines).query(spots, "dwithin", SNAP_DISTANCE * sketch.size)
    is_slit = np.array([*(chain.kind == SLIT for chain in sketch.chains), False])[chains[point]]
    chords, others = np.diff(edges.ends[edge])[:, 0], sketch.chain_of[edge]
    is_slanted = np.minimum(abs(chords.real), abs(chords.imag)) > sketch.tolerance
    gaps = shapely.distance(spots[point], lines[edge])
    lengths = np.bincount(sketch.chain_of, shapely.length(lines))[others]
    limits = np.minimum(SNAP_DISTANCE * sketch.size, _SNAP_OF_CHAIN * lengths)
    is_met = edges.is_curved[edge] | (is_slanted & ~is_slit) | (gaps <= sketch.tolerance)
    is_met &= (gaps < limits) & np.where(is_slit, others != chains[point], others < chains[point])
    # The plate's own edges come first, so that all that was typed alike moves alike.
    order = np.lexsort((gaps, sketch.kinds[edge], point))
    order = order[is_met[order]]
    order = order[np.unique(point[order], return_index=True)[1]]
    if are_vertices:
        order = order[gaps[order] > sketch.tolerance]
    point, edge = point[order], edge[order]
    moved, onto = typed.copy(), np.full(len(typed), -1)
    moved[point], onto[point] = sketch.project(edge, typed[point])[1], edge
    if are_vertices:
        for corners in edges.ends[edge].T:
            is_near = ~edges.is_closed[edge] & (abs(corners - moved[point]) < limits[order])
            moved[point[is_near]] = corners[is_near]
    return moved, onto
