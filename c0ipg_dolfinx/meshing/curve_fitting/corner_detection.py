"""Finds a free-form curve's corners: turns that the curvature on either side cannot explain.

Arrays have two rows: 0 for the side from which the chain enters a node, and 1 for that to which it
leaves. A side is *free* if its step lies in no fitted piece.
"""

import numpy as np
from numpy.typing import NDArray

from .piece_search import FittedPiece, PieceSearch
from .sampled_chain import STEEP_TURN, SampledChain

_MIN_KINK = np.radians(0.1)
# A smooth curve's curvature may depart from that on either side by so many times its change there:
_DEPARTURE, _DEPARTURE_WITH_MID_NODES = 2.0, 1.0
_MIN_CHANGE = 0.05  # of the curvature; by symmetry the nodes may show none


def free_form_corners(
    search: PieceSearch, pieces: list[FittedPiece], is_corner: NDArray, is_smooth: NDArray
) -> NDArray[np.bool_]:
    """Return `is_corner` with the corners among the vertices that have a step in none of `pieces`.

    Nodes in `is_smooth` are passed over. A new corner changes what its neighbours' curvatures tell,
    so the test is repeated until it finds no more.
    """
    chain = search.chain
    is_free = np.ones((2, len(chain)), bool)
    ends = np.full((2, 2, len(chain)), np.nan)
    for piece in pieces:
        span = chain.span(piece.start, piece.stop)
        is_free[0, span[1:]] = is_free[1, span[:-1]] = False
        first, last = np.angle(piece.curve.tangents / chain.steps[span[[0, -2]]])
        ends[:, 0, span[-1]] = last, piece.curve.curvatures[1]
        ends[:, 1, span[0]] = -first, piece.curve.curvatures[0]
    is_open = chain.is_vertex & is_free.any(axis=0) & ~is_smooth
    is_corner = is_corner | (is_open & (abs(chain.turns) > STEEP_TURN) & (not chain.has_mid_nodes))
    noise = 2 * max(search.tolerance, chain.scatter) * chain.sensitivities
    while is_open.any():
        found = is_open & ~is_corner & _is_unexplained(chain, is_free, ends, is_corner, noise)
        if not found.any():
            break
        is_corner = is_corner | found
    return is_corner


def _curvatures_beyond(chain: SampledChain, is_usable: NDArray) -> NDArray[np.float64]:
    """Return the curvatures at the three nearest nodes on each side of a node, as (2, 3, nodes).

    If there are mid-nodes, only they count, since any vertex may be a corner. From the first node
    that is not in `is_usable`, where the free-form curve ends, the values are NaN.
    """
    shown = np.flatnonzero(~chain.is_vertex | ~is_usable | (not chain.has_mid_nodes))
    every, further = np.arange(len(chain)), np.arange(3)[:, None]
    places = [shown.searchsorted(every) - 1 - further, shown.searchsorted(every, "right") + further]
    nodes = shown[np.array(places) % len(shown)]
    return np.where(np.cumprod(is_usable[nodes], axis=1), chain.curvatures[nodes], np.nan)


def _is_unexplained(
    chain: SampledChain, is_free: NDArray, ends: NDArray, is_corner: NDArray, noise: NDArray
) -> NDArray[np.bool_]:
    """Return the mask of the nodes that turn more, or less, than a smooth curve would there.

    Args:
        chain: The nodes.
        is_free: (2, nodes): for each side of each node, whether it is free.
        ends: (2, 2, nodes): for each side on which a piece ends, the angle between its tangent and
            its step; and likewise its curvature. On a free side, the nodes beyond tell both.
        is_corner: The corners found so far.
        noise: By how much rounding may change each node's curvature.
    """
    angles, curvatures = ends
    beyond = _curvatures_beyond(chain, is_free.all(axis=0) & ~is_corner)
    nearest = np.where(is_free, beyond[:, 0], curvatures)
    nearest = np.nan_to_num(np.where(np.isnan(nearest), nearest[::-1], nearest))
    changes = abs(np.diff(beyond, axis=1))
    change = np.fmax(changes[:, 0], changes[:, 1] / 2)
    change = np.where(np.isnan(change), abs(nearest), change + _MIN_CHANGE * abs(nearest))

    # Between samples the curvature may also jump, within a step, to that of the other side.
    cases = [nearest] if chain.has_mid_nodes else [nearest, nearest[::-1]]
    by_arcs = [[chain.chord_angles(case[0], -1), chain.chord_angles(case[1], 1)] for case in cases]
    angles = np.where(is_free, by_arcs, angles)
    low, high = angles.min(axis=0).sum(axis=0), angles.max(axis=0).sum(axis=0)
    factor = _DEPARTURE_WITH_MID_NODES if chain.has_mid_nodes else _DEPARTURE
    step = (np.roll(chain.lengths, 1) + chain.lengths) / 2
    margin = (factor * (is_free * change).max(axis=0) + noise) * step + _MIN_KINK
    return (chain.turns < low - margin) | (chain.turns > high + margin)
