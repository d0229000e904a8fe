"""Which modes to prove together: a run of them around the cluster that ends at gaps."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from ..eigen.spectrum import Hint, Spectrum
from ..errors import RoundOffError
from ..fem.discretisation import Discretisation
from ..fem.eigenproblem import solve_window

WIDE_REACH = 0.3  # of the cluster's eigenvalues: how far from them to look for good gaps
REACH_MARGIN = 1.1  # the gaps change a little on the next mesh
MIN_GAP = 1e-9  # relative; a smaller one is a multiple eigenvalue that rounding has split
FEW_MORE = 4  # modes, by which a spectrum grows on each side if no gap in it serves
# The cost of a window is (modes + OVERHEAD) · (gap factor)^GROWTH + COUNTING · index / gap.
OVERHEAD, GROWTH, COUNTING = 10, 0.2, 0.004


def windows(spectrum: Spectrum) -> list[slice]:
    """The cheapest for each upper end, cheapest first."""
    values, cluster = spectrum.values, spectrum.cluster
    lowest, highest = values[[cluster.start, cluster.stop - 1]]
    is_gap = np.diff(values) > MIN_GAP * values[1:]
    factors = {0: 0.0} if spectrum.first == 1 else {}  # that each start adds to the gap factor
    for start in np.flatnonzero(is_gap[: cluster.start]).tolist() if spectrum.first > 1 else ():
        factors[start + 1] = lowest / (lowest - values[start : start + 2].mean())

    def cost(window: slice) -> float:
        top, above = values[window.stop - 1 : window.stop + 1]
        factor = factors[window.start] + (top + above) / (top + above - 2 * highest)
        counting = COUNTING * (spectrum.first + window.stop) * above / (above - top)
        return (window.stop - window.start + OVERHEAD) * factor**GROWTH + counting

    stops = [stop for stop in range(cluster.stop, len(values)) if is_gap[stop - 1]]
    found = [
        min((slice(start, stop) for start in factors), key=cost)
        for stop in stops
        if factors and values[stop - 1] > 0
    ]
    return sorted(found, key=cost)


def _has_good_gaps(spectrum: Spectrum, window: slice) -> bool:
    """Whether the fences can stand as far from the cluster as in an evenly spaced spectrum."""
    values, own = spectrum.values, spectrum.eigenvalues
    least = min(WIDE_REACH, 1 / (spectrum.first + window.stop))
    below = 1 - values[window.start - 1] / own[0] if window.start else 1
    above = 1 - values[window.stop - 1] / values[window.stop]
    return bool(min(below, above) > least / 2)


def reach(spectrum: Spectrum | None) -> float:
    """How far from the cluster the next level has to look."""
    found = windows(spectrum) if spectrum and spectrum.eigenvalues.any() else []
    if not (spectrum and found and _has_good_gaps(spectrum, found[0])):
        return WIDE_REACH
    values, own = spectrum.values[found[0]], spectrum.eigenvalues
    below = 1 - values[0] / own[0] if found[0].start else 0
    return float(REACH_MARGIN * max(below, values[-1] / own[-1] - 1))


def with_reach(problem: Discretisation, spectrum: Spectrum) -> Spectrum:
    """The spectrum, or a wider one if that may have better gaps. Collective."""
    if spectrum.eigenvalues.any() and reach(spectrum) == WIDE_REACH:
        with suppress(RoundOffError):
            return solve_window(problem, Hint(spectrum, WIDE_REACH))
    return spectrum


def widened(problem: Discretisation, spectrum: Spectrum) -> Spectrum | None:
    """A spectrum with a few more modes on both sides. Collective."""
    first = max(spectrum.first - FEW_MORE, 1)
    last = spectrum.first + len(spectrum.values) + FEW_MORE
    if last >= problem.free_dofs:
        return None
    settings = replace(problem.settings, cluster=(first, last))
    try:
        wider = solve_window(Discretisation(problem.plate, settings), Hint())
    except RoundOffError:
        return None
    moved, cluster = spectrum.first - wider.first, spectrum.cluster
    return replace(wider, cluster=slice(cluster.start + moved, cluster.stop + moved))
