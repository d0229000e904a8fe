"""Finds a free-form curve's corners: turns that the curvature on either side cannot explain."""

import numpy as np
from numpy.typing import NDArray

from .ring import STEEP, Ring
from .runs import Piece

_FAINTEST = np.radians(0.1)
# How many times the curvature's change on either side a smooth curve's may depart from them:
_SAMPLED, _WITH_MIDDLES = 2.0, 1.0
_MIN_CHANGE = 0.05  # of the curvature; by symmetry the nodes may show none


def kinks_between_samples(
    ring: Ring, pieces: list[Piece], is_corner: NDArray, is_smooth: NDArray, tolerance: float
) -> NDArray[np.bool_]:
    """Of the vertices that have a step in none of the `pieces`, and are not known to be smooth."""
    # Row 0 is for the side from which a chain enters a node, and row 1 for that to which it leaves.
    is_free, known = np.ones((2, len(ring)), bool), np.full((2, 2, len(ring)), np.nan)
    for piece in pieces:
        span = ring.span(piece.start, piece.stop)
        is_free[0, span[1:]] = is_free[1, span[:-1]] = False
        first, last = np.angle(piece.shape.tangents / ring.steps[span[[0, -2]]])
        known[0, :, span[-1]] = last, piece.shape.curvatures[1]
        known[1, :, span[0]] = -first, piece.shape.curvatures[0]
    is_asked = ring.is_vertex & is_free.any(axis=0) & ~is_smooth
    is_corner = is_corner | (is_asked & (abs(ring.turns) > STEEP) & (not ring.has_middles))
    noise = 2 * max(tolerance, ring.scatter) * ring.sensitivities
    while is_asked.any():
        found = is_asked & ~is_corner & _is_unexplained(ring, is_free, known, is_corner, noise)
        if not found.any():
            break
        is_corner = is_corner | found
    return is_corner


def _curvatures_beyond(ring: Ring, side: int, is_usable: NDArray) -> NDArray[np.float64]:
    """At the three nearest nodes to this side that show the curve alone; NaN past its end."""
    shown = np.flatnonzero(~ring.is_vertex | ~is_usable | (not ring.has_middles))
    nearest = shown.searchsorted(np.arange(len(ring)), "right" if side > 0 else "left") - (side < 0)
    nodes = shown[(nearest + side * np.arange(3)[:, None]) % len(shown)]
    return np.where(np.cumprod(is_usable[nodes], axis=0), ring.curvatures[nodes], np.nan)


def _is_unexplained(
    ring: Ring, is_free: NDArray, known: NDArray, is_corner: NDArray, noise: NDArray
) -> NDArray[np.bool_]:
    is_usable = is_free.all(axis=0) & ~is_corner
    beyond = np.array([_curvatures_beyond(ring, side, is_usable) for side in (-1, 1)])
    bends = np.where(is_free, beyond[:, 0], known[:, 1])
    is_blind = np.isnan(bends)
    bends = np.nan_to_num(np.where(is_blind, bends[::-1], bends))
    changes = abs(np.diff(beyond, axis=1))
    change = np.fmax(changes[:, 0], changes[:, 1] / 2)
    change = np.where(np.isnan(change), abs(bends), change + _MIN_CHANGE * abs(bends))
    steps = np.array([np.roll(ring.lengths, 1), ring.lengths])

    # Between samples the curvature may also jump, within a step, to that of the other side.
    offsets = np.zeros((2, 2, len(ring)))
    for row, side in enumerate((-1, 1)):
        for case, bend in enumerate((bends[row], bends[row if ring.has_middles else 1 - row])):
            offsets[row, case] = np.where(is_free[row], ring.offsets(bend, side), known[row, 0])
    low, high = offsets.min(axis=1).sum(axis=0), offsets.max(axis=1).sum(axis=0)
    factor = _WITH_MIDDLES if ring.has_middles else _SAMPLED
    slack = (factor * (is_free * change).max(axis=0) + noise) * steps.mean(axis=0) + _FAINTEST
    return (ring.turns < low - slack) | (ring.turns > high + slack)
