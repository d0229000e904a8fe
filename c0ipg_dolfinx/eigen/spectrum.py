"""The eigensolver's result, its hints for the next solve, and the groups that eigenvalues form."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

FIRST_SEARCH_RADIUS = 0.15  # a mode this far from the cluster may be out of order on a first mesh
MAX_IN_RADIUS = 6  # eigenvalues that the search radius adds on each side of a cluster
MAX_IN_GROUP = 12  # that tight gaps add on each side; a dense spectrum may never have a wide gap,
GAP_REDUCTIONS = 1, 1e-2, 1e-4  # so the gaps that count as tight shrink by these factors in turn

Radii = tuple[float, float]  # relative distances below and above a range of eigenvalues
Ends = tuple[int, int]  # the first and the last of a range of indices or positions


@dataclass(frozen=True)
class Spectrum:
    """The *extended cluster*: the cluster's eigenpairs, all close to it, and a neighbour more.

    Attributes:
        first: The index of the first pair in the whole spectrum, counted from 1.
        values: The eigenvalues, rising; exactly 0 in the null space, as for rigid-body modes.
        vectors: This rank's entries of the B-orthonormal eigenvectors, a row each.
        round_off: Each value's absolute algebraic error, as estimated from its residual.
        cluster: The cluster's positions in these arrays.
    """

    first: int
    values: NDArray[np.float64]
    vectors: NDArray[np.float64]
    round_off: NDArray[np.float64]
    cluster: slice

    @property
    def eigenvalues(self) -> NDArray[np.float64]:
        """The eigenvalues of the cluster alone."""
        return self.values[self.cluster]


@dataclass(frozen=True)
class Hint:
    """What the caller knows before a solve, mostly from the level before, and what it needs.

    Attributes:
        spectrum: That of a similar problem, whose gaps show where to put the shift.
        search_radius: The relative distance from the cluster within which eigenvalues belong to
            the extended cluster, since they may yet change places with the cluster's.
        accuracy: The relative algebraic error that the cluster's eigenvalues may keep.
        is_intermediate: Whether another level is sure to follow. If so, and the eigenvalues have
            hardly moved from those of `spectrum`, the counts that verify the indices are skipped.
    """

    spectrum: Spectrum | None = None
    search_radius: float = FIRST_SEARCH_RADIUS
    accuracy: float = 1e-13
    is_intermediate: bool = False

    @property
    def residual_tol(self) -> float:
        """SLEPc's tolerance. An eigenvalue errs by about its square, a quarter of `accuracy`."""
        return float(np.sqrt(self.accuracy)) / 2


def tight_gap(index: int) -> float:
    """Return the relative gap under which two eigenvalues near this `index` form a group.

    It is a twentieth of the mean gap, 2 / `index` if they grow like its square; and at most 1 %.
    """
    return min(1e-2, 0.1 / index)


def widen_to_gaps(values: NDArray, first: int, low: int, high: int, radii: Radii = (0, 0)) -> Ends:
    """Return the positions `low` and `high` in `values`, moved outwards to a gap or an end.

    Args:
        values: Rising eigenvalues.
        first: The index of the lowest in the whole spectrum.
        low: The first position of a range in `values`.
        high: Its last position.
        radii: Relative distances below and above the range. Up to `MAX_IN_RADIUS` eigenvalues
            within each are taken in first; then those that only tight gaps part from the range.
    """
    near = np.flatnonzero(
        (values >= values[low] * (1 - radii[0])) & (values <= values[high] * (1 + radii[1]))
    )
    low = max(int(near.min(initial=low)), low - MAX_IN_RADIUS)
    high = min(int(near.max(initial=high)), high + MAX_IN_RADIUS)
    for reduction in GAP_REDUCTIONS:
        is_tight = np.diff(values) <= reduction * tight_gap(first + high) * values[1:]
        gaps = np.flatnonzero(~is_tight)  # each lies after that position
        bottom = int(gaps[gaps < low].max(initial=-1)) + 1
        top = int(gaps[gaps >= high].min(initial=len(values) - 1))
        if max(low - bottom, top - high) <= MAX_IN_GROUP:
            break
    return bottom, top
