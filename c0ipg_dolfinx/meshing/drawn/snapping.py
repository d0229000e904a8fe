"""Few points of a curve or a slanted edge can be typed exactly, so near misses are moved there."""

from dataclasses import replace

import numpy as np
import shapely
from numpy.typing import NDArray

from ...model.curves import LOBATTO_NODES, SERIES_LENGTH
from ...model.diagnostics import Diagnostic, warning
from ...model.planar import Points, as_pairs, format_points
from .chains import LINE, SLIT
from .edges import Edges
from .sketch import Sketch

# How near: as a share of the plate's size, and of the length of the chain that is missed.
OF_PLATE, _OF_CHAIN = 1e-4, 1e-3


def snapped(sketch: Sketch) -> tuple[Sketch, list[Diagnostic]]:
    """With a notice for each move. Outline and holes stay, and slits move only onto curves."""
    edges, kinds = sketch.edges, sketch.kinds
    may_move = ((kinds >= LINE) & ~edges.is_closed)[:, None].repeat(2, axis=1)
    for own in sketch.rows:
        if kinds[own[0]] == SLIT and edges.ends[own[0], 0] != edges.ends[own[-1], 1]:
            may_move[own[[0, -1]], [0, 1]] = True
    rows, sides = np.nonzero(may_move)
    if not (len(sketch.marks) or (kinds >= SLIT).any()):
        return sketch, []
    typed = np.r_[edges.ends[rows, sides], sketch.marks]
    chains = np.r_[sketch.chain_of[rows], np.full(len(sketch.marks), len(sketch.chains))]
    points, onto = _feet(sketch, typed, chains, to_corners=True)
    names = np.concatenate([sketch.names[rows], sketch.mark_names])
    notices = [
        warning(
            "point_snapped",
            f"The point {format_points(typed[i])} of {names[i]} was moved by "
            f"{abs(points[i] - typed[i]):.2g}, onto {sketch.names[onto[i]]}.",
        )
        for i in np.flatnonzero(points != typed)
    ]
    ends, bends = edges.ends.copy(), edges.bends.copy()
    ends[rows, sides], marks = np.split(points, [len(rows)])
    for row, samples, other in _followers(sketch):
        if edges.is_closed[row]:
            ends[row] = samples[0]
        bends[row] = samples - samples[0] - LOBATTO_NODES * (samples[-1] - samples[0])
        notices.append(
            warning(
                "curve_snapped", f"A curve of {sketch.names[row]} was moved onto that of {other}."
            )
        )
    if not notices:
        return sketch, []
    traces = sketch.traces.copy()
    moved = np.flatnonzero((ends != edges.ends).any(axis=1) | (bends != edges.bends).any(axis=1))
    traces[moved] = Edges(ends[moved], bends[moved]).traces(sketch.reach / 4)
    sketch = replace(sketch, edges=Edges(ends, bends), traces=traces, marks=marks)
    return sketch, list(dict.fromkeys(notices))


def _followers(sketch: Sketch) -> list[tuple[int, Points, str]]:
    """The curves of lines and regions that nearly follow another: their feet on it, its name."""
    edges, found = sketch.edges, []
    rows = np.flatnonzero((sketch.kinds >= LINE) & edges.is_curved)
    if len(rows):
        typed = edges.points(rows, LOBATTO_NODES)
        chains = sketch.chain_of[rows].repeat(SERIES_LENGTH)
        feet, onto = _feet(sketch, typed.ravel(), chains)
        feet, onto = feet.reshape(-1, SERIES_LENGTH), onto.reshape(-1, SERIES_LENGTH)
        follows = ((onto >= 0) & edges.is_curved[onto]).all(axis=1)
        follows &= np.ptp(sketch.chain_of[onto], axis=1) == 0
        follows &= abs(feet - typed).max(axis=1) > sketch.reach / 2
        found = [(rows[i], feet[i], sketch.names[onto[i, 0]]) for i in np.flatnonzero(follows)]
    return found


def _feet(
    sketch: Sketch, typed: Points, chains: NDArray, to_corners: bool = False
) -> tuple[Points, NDArray]:
    """For points of these chains, where each should lie, and on which edge; -1 for none."""
    edges, traces, kinds = sketch.edges, sketch.traces, sketch.kinds
    spots = shapely.points(as_pairs(typed))
    point, edge = shapely.STRtree(traces).query(spots, "dwithin", OF_PLATE * sketch.size)
    own_kinds = np.array([*(chain.kind for chain in sketch.chains), LINE])[chains[point]]
    chords, others = np.diff(edges.ends[edge])[:, 0], sketch.chain_of[edge]
    is_slanted = np.minimum(abs(chords.real), abs(chords.imag)) > sketch.reach
    is_met = edges.is_curved[edge] | (is_slanted & (own_kinds != SLIT))
    gaps = shapely.distance(spots[point], traces[edge])
    lengths = np.bincount(sketch.chain_of, shapely.length(traces))[others]
    limits = np.minimum(OF_PLATE * sketch.size, _OF_CHAIN * lengths)
    is_met = (is_met | (gaps <= sketch.reach)) & (gaps < limits)
    is_met &= (others < chains[point]) | ((own_kinds == SLIT) & (others != chains[point]))
    # The plate's own edges come first, so that all that was typed alike moves alike.
    order = np.lexsort((gaps, kinds[edge], point))
    order = order[is_met[order]]
    order = order[np.unique(point[order], return_index=True)[1]]
    if to_corners:
        order = order[gaps[order] > sketch.reach]
    point, edge = point[order], edge[order]
    feet, onto = typed.copy(), np.full(len(typed), -1)
    shares = edges.nearest_shares(edge, typed[point], traces)
    feet[point], onto[point] = edges.points(edge, shares[:, None])[:, 0], edge
    for corners in edges.ends[edge].T if to_corners else ():
        is_near = ~edges.is_closed[edge] & (abs(corners - feet[point]) < limits[order])
        feet[point[is_near]] = corners[is_near]
    return feet, onto
