"""Chooses the *block*: the consecutive modes m…N that are proved together.

A block holds the cluster and ends at gaps, since a bound loosens as its gap narrows. It is a slice
of the eigensolver's spectrum, which must also hold the eigenvalue beyond each gap. A wrong choice
can cost time or leave no bounds, but cannot make them false.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ..eigen.spectrum import Hint, Spectrum
from ..errors import RoundOffError
from ..fem.discretisation import Discretisation
from ..fem.eigenproblem import solve_cluster

_SHIFT = 0.25  # of the block's first elastic eigenvalue; it damps the modes under the block
_RHO_BELOW = 0.25  # where the lower separation parameter stands in its gap, from below
_WIDE_RADIUS = 0.3  # of the cluster's eigenvalues: how far from them to look for good gaps
_RADIUS_MARGIN = 1.1  # the gaps change a little on the next mesh
_MIN_GAP = 1e-9  # relative; a smaller one is a multiple eigenvalue that rounding has split
_MORE_MODES = 4  # by which a spectrum grows on each side if no gap in it serves
# The cost of a block is (modes + _OVERHEAD) · (gap factor)^_GROWTH + _COUNTING · index / gap.
_OVERHEAD, _GROWTH, _COUNTING = 10, 0.2, 0.004


class ModeBlock:
    """The block at some `positions` of a spectrum, and what the proof takes from its values.

    Attributes:
        guesses: The block's computed eigenvalues.
        next_guess: The computed eigenvalue N + 1.
        first, last: The indices m and N, counted from 1.
        shift: s, such that the proof works with a + s b; 0 if m = 1 and no mode is rigid.
        rho_below: For m > 1 the separation parameter, still to be proved ≥ λ_{m−1}; else −s.
    """

    def __init__(self, spectrum: Spectrum, positions: slice, rigid_modes: int) -> None:
        self.guesses = guesses = spectrum.values[positions]
        self.next_guess = spectrum.values[positions.stop]
        self.first = spectrum.first + positions.start
        self.last = self.first + len(guesses) - 1
        self.shift = _SHIFT * guesses[guesses > 0][0] if self.first > 1 or rigid_modes else 0.0
        self.rho_below = -self.shift
        if self.first > 1:
            previous = spectrum.values[positions.start - 1]
            self.rho_below = _RHO_BELOW * guesses[0] + (1 - _RHO_BELOW) * previous


def candidate_blocks(spectrum: Spectrum) -> list[slice]:
    """Return the cheapest block for each gap above the cluster, the cheapest of them first.

    A block is a slice of positions in `spectrum`. The list is empty if no gap shows above the
    cluster, or none below it in a spectrum that does not start at index 1.
    """
    values, cluster = spectrum.values, spectrum.cluster
    lowest, highest = values[[cluster.start, cluster.stop - 1]]
    is_gap = np.diff(values) > _MIN_GAP * values[1:]
    starts = {0: 0.0}  # each with what it adds to the gap factor
    if spectrum.first > 1:
        gaps = np.flatnonzero(is_gap[: cluster.start]).tolist()
        starts = {gap + 1: lowest / (lowest - values[gap : gap + 2].mean()) for gap in gaps}

    def cost(block: slice) -> float:
        top, above = values[block.stop - 1 : block.stop + 1]
        factor = starts[block.start] + (top + above) / (top + above - 2 * highest)
        counting = _COUNTING * (spectrum.first + block.stop) * above / (above - top)
        return (block.stop - block.start + _OVERHEAD) * factor**_GROWTH + counting

    found = [
        min((slice(start, stop) for start in starts), key=cost)
        for stop in range(cluster.stop, len(values))
        if starts and is_gap[stop - 1] and values[stop - 1] > 0
    ]
    return sorted(found, key=cost)


def _has_good_gaps(spectrum: Spectrum, block: slice) -> bool:
    """Return whether the gaps around `block` leave each ρ far enough from the cluster.

    Far enough is as in an evenly spaced spectrum.
    """
    values = spectrum.values
    even_gap = min(_WIDE_RADIUS, 1 / (spectrum.first + block.stop))
    below = 1 - values[block.start - 1] / spectrum.eigenvalues[0] if block.start else 1
    above = 1 - values[block.stop - 1] / values[block.stop]
    return bool(min(below, above) > even_gap / 2)


def radius_for_blocks(spectrum: Spectrum | None) -> float:
    """Return how far from the cluster the next eigensolve must look, relative to its eigenvalues.

    That is just beyond the best block of `spectrum` if its gaps are good, and else a wide default.
    """
    found = candidate_blocks(spectrum) if spectrum and spectrum.eigenvalues.any() else []
    if not (spectrum and found and _has_good_gaps(spectrum, found[0])):
        return _WIDE_RADIUS
    values, own = spectrum.values[found[0]], spectrum.eigenvalues
    below = 1 - values[0] / own[0] if found[0].start else 0
    return float(_RADIUS_MARGIN * max(below, values[-1] / own[-1] - 1))


def with_good_gaps(problem: Discretisation, spectrum: Spectrum) -> Spectrum:
    """Return `spectrum`, or solve for a wider one if that may have better gaps. Collective."""
    if spectrum.eigenvalues.any() and radius_for_blocks(spectrum) == _WIDE_RADIUS:
        with suppress(RoundOffError):
            return solve_cluster(problem, Hint(spectrum, _WIDE_RADIUS))
    return spectrum


def spectra_to_try(problem: Discretisation, spectrum: Spectrum) -> Iterator[Spectrum]:
    """Yield `spectrum`, and then, if possible, one with more modes on each side. Collective."""
    yield spectrum
    first = max(spectrum.first - _MORE_MODES, 1)
    last = spectrum.first + len(spectrum.values) + _MORE_MODES
    if last < problem.free_dofs:
        settings = replace(problem.settings, cluster=(first, last))
        with suppress(RoundOffError):
            wider = solve_cluster(Discretisation(problem.plate, settings), Hint())
            moved, cluster = spectrum.first - wider.first, spectrum.cluster
            yield replace(wider, cluster=slice(cluster.start + moved, cluster.stop + moved))
