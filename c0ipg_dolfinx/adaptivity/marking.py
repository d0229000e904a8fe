"""The three ways to mark and refine: the paper's Dörfler rule, uniform, and predictive."""

from collections.abc import Callable
from typing import Any, NamedTuple

from mpi4py import MPI

import numpy as np
from dolfinx.fem import Function
from numpy.typing import NDArray

from ..mesh import cells
from ..mesh.plate import Plate
from ..mesh.refinement import refine
from ..model.planar import areas
from ..model.settings import Settings
from ..parallel import global_max, global_sum
from .level import Step
from .prediction import plan_refinement, refine_predictively

# Cells that symmetry makes equal differ by round-off, and differently on each number of ranks.
TIE_TOL = 1e-6
SUM_TOL = 1e-12  # relative; for the rounding of the indicators' sums


class Marker(NamedTuple):
    """A rule for the loop's steps "mark" and "refine". Both functions are collective.

    Attributes:
        mark: Takes a step and each owned cell's least area, and returns what is to be refined:
            cell numbers, `None` for all cells, or a plan. It is not this module's function `mark`.
        refine: Takes the step's plate and that result, and returns the refined plate.
        area_factors: Factors on the least areas. The loop tries the next one if round-off spoils
            the finer mesh.
    """

    mark: Callable[[Step, NDArray], Any]
    refine: Callable[[Plate, Any], Plate]
    area_factors: tuple[float, ...] = (1,)


def mark_dorfler(step: Step, min_area: NDArray) -> NDArray[np.int64]:
    """Return the numbers of the owned cells that Dörfler's rule marks: the paper's step "mark".

    Over all ranks, they are the fewest that hold the fraction θ of the sum of `step.indicators`,
    with ties. Only cells larger than their `min_area` are marked, or count in that sum. Collective.
    """
    plate = step.level.plate
    may_split = np.flatnonzero(areas(cells.triangles(plate.mesh)) > min_area)
    return may_split[dorfler(plate.comm, step.indicators[may_split], step.level.settings.theta)]


MARKER_BY_NAME = {  # by the option `refinement`
    "dorfler": Marker(mark_dorfler, refine),
    "uniform": Marker(lambda step, min_area: None, refine),  # `None` quarters every cell
    "predictive": Marker(plan_refinement, refine_predictively, area_factors=(1, 30, 1000)),
}


def dorfler(comm: MPI.Comm, values: NDArray, theta: float) -> NDArray[np.int64]:
    """Select the fewest `values` ≥ 0, over all ranks, that hold a fraction `theta` of their sum.

    A bisection finds the threshold, so the values are never gathered. Those that tie with the
    threshold are selected too.

    Returns:
        The positions of this rank's selected values.

    Collective.
    """
    rising = np.sort(values)
    below = np.concatenate([[0.0], np.cumsum(rising)])
    may_stay = (1 - theta) * global_sum(comm, below[-1]) * (1 + SUM_TOL)
    # Non-negative doubles are ordered like their bits, so bisection on those ends exactly.
    low, high = 0, int(np.float64(global_max(comm, rising.max(initial=0.0))).view(np.int64))
    while low < high:
        middle = (low + high + 1) // 2
        stays = below[np.searchsorted(rising, np.int64(middle).view(np.float64))]
        low, high = (middle, high) if global_sum(comm, stays) <= may_stay else (low, middle - 1)
    return np.flatnonzero(values >= np.int64(low).view(np.float64) * (1 - TIE_TOL))


def mark(indicators: Function, theta: float = 0.5) -> NDArray[np.int64]:
    """Mark cells by Dörfler's rule, in a loop of your own.

    This is the public function. `AdaptiveLoop` does not call it, but a `Marker`'s own `mark`.

    Args:
        indicators: A DG0 function that is nowhere negative, such as `Estimate.indicators`.
        theta: The fraction of its sum over all ranks that the marked cells hold.

    Returns:
        This rank's owned cells in a smallest such set, with ties, as `refine` takes them.

    Raises:
        InputError: `theta` is not above 0 and at most 1.

    Collective.
    """
    space = indicators.function_space
    owned = space.dofmap.list[: space.dofmap.index_map.size_local, 0]
    return dorfler(space.mesh.comm, indicators.x.array[owned], Settings(theta=theta).theta)
