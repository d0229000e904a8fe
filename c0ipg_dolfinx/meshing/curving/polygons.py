"""Tells a polygon that samples a curve from one that is meant as it is."""

import numpy as np
from numpy.typing import NDArray

from ...model.planar import Points, cross
from ..curve_fitting.ring import SHARP, STEEP, long_sides

_MIN_TURNS = 4  # gentle ones in a row, in one sense: a fillet of three edges
_SAME = 0.02  # relative
# A tolerance, of the chain's size, and the least that a run must then turn. The second is above
# any rounding; the first sees small fillets too.
_SCALES = (1e-7, np.radians(10)), (1e-4, np.radians(1))
_MIN_DIVIDED = 3  # sides in a run; one or two are flats
_MIN_ZIGZAGS, _ZIGZAG_SHARE = 3, 0.1  # of a jagged chain's edges; a drawn step or tab has fewer


def _turning_points(chain: Points, tolerance: float) -> NDArray[np.int64]:
    """The vertices that are not within a side, by Douglas and Peucker's method. With both ends."""
    steps = np.diff(chain)
    is_kept = np.r_[True, abs(np.angle(steps[1:] / steps[:-1])) > STEEP / 2, True]
    while True:
        kept = np.flatnonzero(is_kept)
        side = np.cumsum(is_kept[:-1]) - 1
        chords = np.diff(chain[kept])[side]
        arms = chain[:-1] - chain[kept[side]]
        heights = np.where(chords, abs((arms * np.exp(-1j * np.angle(chords))).imag), abs(arms))
        is_new = (heights > tolerance) & (heights == np.maximum.reduceat(heights, kept[:-1])[side])
        if not is_new.any():
            break
        is_kept[np.flatnonzero(is_new)[np.unique(side[is_new], return_index=True)[1]]] = True
    # The method may pick any vertex of a side that is parallel to a chord.
    before, after = np.diff(chain[kept])[:-1], np.diff(chain[kept])[1:]
    is_within = abs(cross(before, after)) < tolerance / 4 * abs(before + after)
    return np.delete(kept, 1 + np.flatnonzero(is_within & ((after / before).real > 0)))


def _polygon(chain: Points, tolerance: float) -> tuple[NDArray, NDArray, NDArray]:
    """The turning points, and the turn at each and the side after it. An open chain is closed."""
    kept = _turning_points(chain, tolerance)
    if chain[0] != chain[-1]:
        sides = np.roll(chain[kept], -1) - chain[kept]
        turns = np.angle(sides / np.roll(sides, 1))
        turns[[0, -1]] = np.pi
        return kept, turns, abs(sides)
    kept = kept[:-1]
    before, after = chain[0] - chain[kept[-1]], chain[kept[1]] - chain[0]
    if len(kept) > 3 and abs(cross(before, after)) < tolerance / 4 * abs(before + after):
        kept = kept[int((after / before).real > 0) :]
    sides = np.roll(chain[kept], -1) - chain[kept]
    return kept, np.angle(sides / np.roll(sides, 1)), abs(sides)


def _gentle_runs(turns: NDArray, goes_on: NDArray) -> NDArray[np.int64]:
    """Labels alike the gentle turns that follow each other, where the sides `goes_on`."""
    is_gentle = abs(turns) < STEEP
    labels = np.cumsum(~np.roll(goes_on & is_gentle & np.roll(is_gentle, -1), 1))
    return labels % max(labels[-1], 1)


def is_jagged(chain: Points) -> bool:
    """Return whether a chain zigzags along the sides of cells, and so samples no curve."""
    steps = np.diff(chain)
    turns = np.angle(steps[1:] / steps[:-1])
    steep = np.flatnonzero(abs(turns) > STEEP)
    turns_back = (np.diff(np.sign(turns[steep])) != 0) & (np.diff(steep) <= 2)
    return bool(turns_back.sum() >= max(_MIN_ZIGZAGS, _ZIGZAG_SHARE * len(steps)))


def place_of_curve(chain: Points) -> complex | None:
    """A vertex at which the chain seems to sample a curve."""
    size = abs(chain - chain[0]).max()
    for share, least_turn in _SCALES:
        kept, turns, sides = _polygon(chain, share * size)
        following, before = np.roll(turns, -1), np.roll(turns, 1)
        is_side = long_sides(sides, abs(turns) > STEEP) & (share == _SCALES[0][0])
        runs = _gentle_runs(turns, (turns * following > 0) & ~is_side)
        is_curve = (np.bincount(runs) >= _MIN_TURNS) & (abs(np.bincount(runs, turns)) > least_turn)
        # A fillet of two edges turns half as much at its ends. Gmsh's coarsest circle has seven.
        is_even = (abs(np.roll(sides, 1) / sides - 1) < _SAME) & (abs(turns) < SHARP)
        is_fillet = np.maximum(abs(2 * before - turns), abs(2 * following - turns)) < _SAME * abs(
            turns
        )
        is_heptagon = len(turns) == 7 and is_even.all()
        found = is_curve[runs] | (is_even & is_fillet & (abs(turns) > least_turn)) | is_heptagon
        if found.any():
            return complex(chain[kept[found][found.sum() // 2]])
    return None


def within_sides(chain: Points, rounding: float) -> NDArray[np.bool_]:
    """The vertices that a mesher has put within the short sides of a sampled curve."""
    size, steps = abs(chain - chain[0]).max(), abs(np.diff(chain))
    tolerance = max(2 * rounding * (rounding < _SCALES[1][0] * size), 1e-9 * size)
    kept, turns, sides = _polygon(chain, tolerance)
    is_short = ~long_sides(sides, abs(turns) > STEEP)
    # Between rounded nodes any fine curve has straight sides; a true one ends in a clear turn.
    side_of = kept.searchsorted(np.arange(len(chain)), "right") - 1
    is_clear = abs(turns) * np.minimum(steps[kept - 1], steps[kept % len(steps)]) > 20 * tolerance
    is_short &= is_clear | np.roll(is_clear, -1)
    runs = _gentle_runs(turns, is_short)
    is_divided = is_short & (np.bincount(side_of[:-1] % len(kept), minlength=len(kept)) > 1)
    # A side belongs to the run of either end that is gentle.
    run_of = np.where(abs(turns) < STEEP, runs, np.roll(runs, -1))
    is_curve = np.bincount(runs) >= _MIN_TURNS
    is_curve &= np.bincount(run_of, is_divided, len(is_curve)) >= _MIN_DIVIDED
    is_within = (is_short & is_curve[run_of])[side_of]
    is_within[kept] = False
    is_within[-1] = is_within[0]
    return is_within
