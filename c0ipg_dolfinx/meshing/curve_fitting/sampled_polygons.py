"""Tells a polygon that samples a curve from one that is meant as it is.

A chain is its vertices in turn; it is closed if it ends where it starts. A side is a straight run
of its edges, and a turn is gentle if it is less than `STEEP_TURN`.
"""

import numpy as np
from numpy.typing import NDArray

from ...model.planar import Points, cross
from ..polylines import douglas_peucker
from .sampled_chain import SHARP_TURN, STEEP_TURN, long_sides

_MIN_TURNS = 4  # gentle ones in a row, in one sense: a fillet of three edges
_SAME = 0.02  # relative
# A tolerance, of the chain's size, and the least that a run must then turn. The second is above
# any rounding; the first sees small fillets too.
_FINE, _COARSE = 1e-7, 1e-4
_MIN_RUN_TURN = {_FINE: np.radians(10), _COARSE: np.radians(1)}
_MIN_DIVIDED = 3  # sides in a run; one or two are flats
_MIN_ZIGZAGS, _ZIGZAG_FRACTION = 3, 0.1  # of a jagged chain's edges; a drawn step or tab has fewer


def _distance_to_line(arms: Points, sides: Points) -> NDArray[np.float64]:
    """Return, entry by entry, the distance of the point `arms` from the line along `sides`."""
    return np.where(sides, abs((arms * np.exp(-1j * np.angle(sides))).imag), abs(arms))


def _polygon(chain: Points, tolerance: float) -> tuple[NDArray, NDArray, NDArray]:
    """Simplify `chain` to a polygon whose sides are straight within `tolerance`.

    Returns the indices of the vertices that stay, the turn at each in radians, and the length of
    the side that leaves it. An open chain is closed, with turns of π at its ends.
    """

    def is_straight(before: Points, after: Points) -> NDArray[np.bool_]:
        is_in_line = abs(cross(before, after)) < tolerance / 4 * abs(before + after)
        return is_in_line & ((after / before).real > 0)

    steps, is_closed = np.diff(chain), chain[0] == chain[-1]
    seeds = 1 + np.flatnonzero(abs(np.angle(steps[1:] / steps[:-1])) > STEEP_TURN / 2)
    kept, _ = douglas_peucker(chain, seeds, _distance_to_line, tolerance)
    # That may pick any vertex of a side that is parallel to a chord.
    sides = np.diff(chain[kept])
    kept = np.delete(kept, 1 + np.flatnonzero(is_straight(sides[:-1], sides[1:])))
    if is_closed:
        sides, kept = np.diff(chain[kept]), kept[:-1]
        if len(kept) > 3 and is_straight(sides[-1], sides[0]):
            kept = kept[1:]
    sides = np.roll(chain[kept], -1) - chain[kept]
    turns = np.angle(sides / np.roll(sides, 1))
    if not is_closed:
        turns[[0, -1]] = np.pi
    return kept, turns, abs(sides)


def _gentle_runs(turns: NDArray, goes_on: NDArray) -> NDArray[np.int64]:
    """Return a run number for each vertex of a closed polygon with these `turns`.

    Vertices i and i + 1 are in one run if both turn gently and `goes_on[i]` holds.
    """
    is_gentle = abs(turns) < STEEP_TURN
    runs = np.cumsum(~np.roll(goes_on & is_gentle & np.roll(is_gentle, -1), 1))
    return runs % max(runs[-1], 1)


def is_jagged(chain: Points) -> bool:
    """Return whether a chain zigzags along the sides of cells, and so samples no curve."""
    steps = np.diff(chain)
    turns = np.angle(steps[1:] / steps[:-1])
    steep = np.flatnonzero(abs(turns) > STEEP_TURN)
    turns_back = (np.diff(np.sign(turns[steep])) != 0) & (np.diff(steep) <= 2)
    return bool(turns_back.sum() >= max(_MIN_ZIGZAGS, _ZIGZAG_FRACTION * len(steps)))


def place_of_curve(chain: Points) -> complex | None:
    """Return a vertex at which `chain` seems to sample a curve, or `None`."""
    size = abs(chain - chain[0]).max()
    for scale, min_turn in _MIN_RUN_TURN.items():
        kept, turns, sides = _polygon(chain, scale * size)
        following, before = np.roll(turns, -1), np.roll(turns, 1)
        is_side = long_sides(sides, abs(turns) > STEEP_TURN) & (scale == _FINE)
        runs = _gentle_runs(turns, (turns * following > 0) & ~is_side)
        is_curve = (np.bincount(runs) >= _MIN_TURNS) & (abs(np.bincount(runs, turns)) > min_turn)
        # A fillet of two edges turns half as much at its ends. Gmsh's coarsest circle has seven.
        is_even = (abs(np.roll(sides, 1) / sides - 1) < _SAME) & (abs(turns) < SHARP_TURN)
        misfits = np.maximum(abs(2 * before - turns), abs(2 * following - turns))
        is_fillet = misfits < _SAME * abs(turns)
        is_heptagon = len(turns) == 7 and is_even.all()
        found = is_curve[runs] | (is_even & is_fillet & (abs(turns) > min_turn)) | is_heptagon
        if found.any():
            return complex(chain[kept[found][found.sum() // 2]])
    return None


def within_sides(chain: Points, rounding: float) -> NDArray[np.bool_]:
    """Return the mask of the vertices that a mesher has put on a sampled curve's chords.

    Those lie off the curve. `rounding` is the step to which the coordinates may be rounded.
    """
    size, steps = abs(chain - chain[0]).max(), abs(np.diff(chain))
    tolerance = max(2 * rounding if rounding < _COARSE * size else 0, 1e-9 * size)
    kept, turns, sides = _polygon(chain, tolerance)
    is_short = ~long_sides(sides, abs(turns) > STEEP_TURN)
    # Between rounded nodes any fine curve has straight sides; a true one ends in a clear turn.
    side_of = kept.searchsorted(np.arange(len(chain)), "right") - 1
    is_clear = abs(turns) * np.minimum(steps[kept - 1], steps[kept % len(steps)]) > 20 * tolerance
    is_short &= is_clear | np.roll(is_clear, -1)
    runs = _gentle_runs(turns, is_short)
    is_divided = is_short & (np.bincount(side_of[:-1] % len(kept), minlength=len(kept)) > 1)
    # A side belongs to the run of either end that is gentle.
    run_of = np.where(abs(turns) < STEEP_TURN, runs, np.roll(runs, -1))
    is_curve = np.bincount(runs) >= _MIN_TURNS
    is_curve &= np.bincount(run_of, is_divided, len(is_curve)) >= _MIN_DIVIDED
    is_within = (is_short & is_curve[run_of])[side_of]
    is_within[kept] = False
    is_within[-1] = is_within[0]
    return is_within
