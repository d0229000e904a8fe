"""What refinement can still remove, and what double precision keeps from it."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from . import cells
from .discretisation import Discretisation
from .eigensolver import Spectrum
from .outline import Outline
from .parallel import total
from .singularities import SMOOTH
from .supports import Support

EPSILON = np.finfo(float).eps
FEWEST_ULPS = 256  # across a cell; on a smaller one rounding bends the edges
DRIFT = 0.02  # of the gap between eigenvalues: how far one corner may shift the matrix's own
SLOW = 0.3  # a hinged corner with a smaller exponent holds more error than its indicators show
HOPELESS = 0.05  # ... and with this one, no cell that doubles can hold would resolve it


@dataclass(frozen=True)
class Limits:
    """Errors are absolute, with a column for each mode of the window.

    Attributes:
        exponents: α of each corner of the outline; those of hopeless corners count as smooth.
        smallest_area: For each owned cell, the area below which it is not bisected.
        removable: Each owned cell's error that bisection can still reduce.
        stuck: The rest of the error, over all ranks.
        noise: What rounding leaves in a_h even by quadrature, over all ranks.
        stuck_at_corners: For each corner of the outline, its part in that rest for the cluster.
    """

    exponents: NDArray[np.float64]
    smallest_area: NDArray[np.float64]
    removable: NDArray[np.float64]
    stuck: NDArray[np.float64]
    noise: NDArray[np.float64]
    stuck_at_corners: NDArray[np.float64]


def is_hinged(outline: Outline) -> NDArray[np.bool_]:
    return (outline.corner_supports == Support.SIMPLY_SUPPORTED).all(axis=1)


def find_limits(
    problem: Discretisation, spectrum: Spectrum, cell_errors: NDArray, exponents: NDArray
) -> Limits:
    """Collective."""
    outline = problem.plate.outline
    vertices = cells.triangles(problem.plate.mesh)
    areas = cells.areas(vertices)
    is_slow = is_hinged(outline) & (exponents < SLOW)
    chased = np.where(is_slow & (exponents < HOPELESS), SMOOTH, exponents)
    at_vertices = outline.at_vertices(vertices, chased, SMOOTH)
    is_singular = at_vertices < 1
    refined_towards = is_singular | ~is_singular.any(axis=1, keepdims=True)
    slow = outline.at_vertices(vertices, np.where(is_slow, exponents, np.inf), np.inf).min(axis=1)
    slow[np.isinf(slow)] = 0

    steepness, motion = np.zeros_like(cell_errors), np.zeros(len(areas))
    for j in np.flatnonzero(spectrum.values):
        squares = problem.on_cells(spectrum.vectors[j]) ** 2
        gap = spectrum.values[j] / (spectrum.first + j - outline.rigid_modes)
        motion = np.maximum(motion, (squares[:, :3] * refined_towards).max(axis=1) / gap)
        steepness[:, j] = squares.max(axis=1) / areas
    # The energy of r^(1+α) inside a corner cell is about α|∇u|² times the cell's angle.
    tails = (1 - (problem.settings.poisson or 0)) / 2 * slow[:, None] * steepness
    # On each cell D²u is off by up to 100 ε u / |T|.
    spread = np.sqrt(spectrum.values * total(problem.comm, steepness.sum(axis=0)))

    # Entries of size k⁸/|T| are rounded, and then multiplied by u² where the plate can move.
    by_round_off = 4 * EPSILON * problem.degree**8 * motion / DRIFT
    reach = np.maximum(abs(vertices).min(axis=1), 1e-2 * np.sqrt(outline.area))
    smallest_area = np.maximum(by_round_off, (FEWEST_ULPS * EPSILON * reach) ** 2)

    errors = cell_errors + tails
    stuck = np.minimum(errors, 2 * tails) * (slow < HOPELESS)[:, None]
    left_at_smallest = np.minimum(smallest_area / areas, 1) ** at_vertices.min(axis=1)
    stuck = np.maximum(stuck, left_at_smallest[:, None] * errors)
    corner = outline.at_vertices(vertices, np.arange(len(exponents)), -1).max(axis=1)
    in_cluster = stuck[:, spectrum.cluster].sum(axis=1)
    at_corners = np.bincount(corner + 1, in_cluster, minlength=len(exponents) + 1)[1:]
    return Limits(
        exponents=chased,
        smallest_area=smallest_area,
        removable=errors - stuck,
        stuck=total(problem.comm, stuck.sum(axis=0)),
        noise=100 * EPSILON * spread,
        stuck_at_corners=total(problem.comm, at_corners.astype(float)),
    )
