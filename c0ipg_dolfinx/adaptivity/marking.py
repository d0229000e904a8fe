"""Dörfler marking over all ranks."""

from mpi4py import MPI

import numpy as np
from dolfinx.fem import Function
from numpy.typing import NDArray

from ..model.settings import Settings
from ..parallel import global_max, global_sum

# Cells that symmetry makes equal differ by round-off, and differently on each number of ranks.
TIE = 1e-6


def dorfler(comm: MPI.Comm, values: NDArray, theta: float) -> NDArray[np.int64]:
    """This rank's part of the fewest values that hold a share `theta`, with ties. Collective."""
    rising = np.sort(values)
    below = np.concatenate([[0.0], np.cumsum(rising)])
    may_stay = (1 - theta) * global_sum(comm, below[-1]) * (1 + 1e-12)
    # Non-negative doubles are ordered like their bits, so bisection on those ends exactly.
    low, high = 0, int(np.float64(global_max(comm, rising.max(initial=0.0))).view(np.int64))
    while low < high:
        middle = (low + high + 1) // 2
        stays = below[np.searchsorted(rising, np.int64(middle).view(np.float64))]
        low, high = (middle, high) if global_sum(comm, stays) <= may_stay else (low, middle - 1)
    return np.flatnonzero(values >= np.int64(low).view(np.float64) * (1 - TIE))


def mark(indicators: Function, theta: float = 0.5) -> NDArray[np.int64]:
    """The owned cells in a smallest set that holds a share `theta` of a DG0 field. Collective."""
    space = indicators.function_space
    owned = space.dofmap.list[: space.dofmap.index_map.size_local, 0]
    return dorfler(space.mesh.comm, indicators.x.array[owned], Settings(theta=theta).theta)
