"""A window of eigenpairs, and the groups that its eigenvalues form."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

FIRST_REACH = 0.15  # a mode this far from the cluster may be out of order on a first mesh
MAX_IN_REACH = 6  # on each side
MAX_IN_GROUP = 12  # likewise; a longer run of tight gaps, as on a stiff foundation, may never end
NARROWER = 1, 1e-2, 1e-4  # so the gaps that count as tight shrink by these in turn


@dataclass(frozen=True)
class Spectrum:
    """A window of discrete eigenpairs: the cluster, all that lie close to it, and a neighbour more.

    Attributes:
        first: The index of the window's first pair.
        values: Rising; exactly 0 for rigid modes.
        vectors: The owned dofs of the b-orthonormal modes, a row each.
        round_off: A bound on each value's absolute algebraic error.
        cluster: Where the cluster lies in the window.
    """

    first: int
    values: NDArray[np.float64]
    vectors: NDArray[np.float64]
    round_off: NDArray[np.float64]
    cluster: slice

    @property
    def eigenvalues(self) -> NDArray[np.float64]:
        """Those of the cluster."""
        return self.values[self.cluster]


@dataclass(frozen=True)
class Hint:
    """What the level before tells this one."""

    spectrum: Spectrum | None = None
    reach: float = FIRST_REACH  # relative distance up to which modes may swap with the cluster's
    accuracy: float = 1e-13  # relative algebraic error that does no harm
    is_passing: bool = False  # whether another level is sure to follow

    @property
    def residual(self) -> float:
        """What SLEPc has to reach: an eigenvalue's error is about its residual squared."""
        return float(np.sqrt(self.accuracy)) / 2


def tight_gap(index: int) -> float:
    """The relative gap under which two eigenvalues form a group: a twentieth of the mean gap."""
    return min(1e-2, 0.1 / index)


def widen(
    values: NDArray, first: int, low: int, high: int, reach: tuple[float, float] = (0, 0)
) -> tuple[int, int]:
    """Widen the positions `low` to `high` over what lies within `reach`, and then to wide gaps."""
    near = np.flatnonzero(
        (values >= values[low] * (1 - reach[0])) & (values <= values[high] * (1 + reach[1]))
    )
    low = max(int(near.min(initial=low)), low - MAX_IN_REACH)
    high = min(int(near.max(initial=high)), high + MAX_IN_REACH)
    for share in NARROWER:
        is_tight = np.diff(values) <= share * tight_gap(first + high) * values[1:]
        bottom, top = low, high
        while bottom > 0 and is_tight[bottom - 1]:
            bottom -= 1
        while top < len(is_tight) and is_tight[top]:
            top += 1
        if max(low - bottom, top - high) <= MAX_IN_GROUP:
            break
    return bottom, top
