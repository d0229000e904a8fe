"""What refinement can still remove, and what double precision keeps from it."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..eigen.spectrum import Spectrum
from ..fem.discretisation import Discretisation
from ..fem.scaled_data import ScaledData
from ..mesh import cells
from ..mesh.plate import Plate
from ..model.boundary_conditions import Support
from ..model.corner_exponents import bending_exponents, membrane_exponents
from ..model.planar import Points, areas
from ..model.plate_properties import PlateProperties
from ..model.settings import Settings
from ..model.williams import SMOOTH
from ..parallel import global_sum

EPSILON = np.finfo(float).eps
MIN_ULPS = 256  # across a cell; on a smaller one rounding bends the edges
MIN_CURVED_ULPS = 4e6  # likewise, where second derivatives of the nodes enter
MIN_REACH = 1e-2  # of the plate's size: cells at the origin get no smaller than at this distance
ENTRY_ROUNDING = 4 * EPSILON  # of a matrix entry, which is a sum of several products
HESSIAN_ROUNDING = 100 * EPSILON  # on each cell D²u is off by up to this times u / |T|
DRIFT = 0.02  # of the gap between eigenvalues: how far one corner may shift the matrix's own
SLOW = 0.3  # a hinged corner with a smaller exponent holds more error than its indicators show
HOPELESS = 0.05  # ... and with this one, no cell that doubles can hold would resolve it
SLOWEST_SEEN = 0.2  # at any other corner, indicators show the share α over this of the error
TAIL_MARGIN = 2  # a hopeless corner keeps its tail, and as much again in the cells beside it


@dataclass(frozen=True)
class Limits:
    """Errors are absolute, with a column for each mode of the window.

    Attributes:
        exponents: α of each corner of the outline; those of hopeless corners count as smooth.
        smallest_area: For each owned cell, the area below which it is not bisected.
        removable: Each owned cell's error that bisection can still reduce.
        stuck: The rest of the error, over all ranks.
        noise: What rounding leaves in a_h even by quadrature, over all ranks.
        stuck_at_corners: For each corner of the outline, its part in those two for the cluster.
        corner_excess: How much more than the estimator these errors lay on a singular corner.
    """

    exponents: NDArray[np.float64]
    smallest_area: NDArray[np.float64]
    removable: NDArray[np.float64]
    stuck: NDArray[np.float64]
    noise: NDArray[np.float64]
    stuck_at_corners: NDArray[np.float64]
    corner_excess: float = 1.0


def corner_exponents(plate: Plate, settings: Settings) -> NDArray[np.float64]:
    """α of each corner: the error of a cell of size h there falls like h^(2α)."""
    properties = plate.properties
    sections = ScaledData.of(properties, plate.material.with_poisson(settings.poisson))
    exponents = bending_exponents(properties, sections.bending)
    if properties.features.load and not properties.has_uniform_forces:
        return np.minimum(exponents, membrane_exponents(properties, sections.extensional))
    return exponents


def is_hinged(properties: PlateProperties) -> NDArray[np.bool_]:
    """The corners whose edges or lines forbid a tilt that they nearly allow."""
    on_rim = np.isin(properties.corner_supports, [Support.SIMPLY_SUPPORTED, Support.GUIDED])
    corner, *_, support = properties.sectors.T
    hinges = np.bincount(corner.astype(int), support == Support.SIMPLY_SUPPORTED, len(on_rim))
    return on_rim.all(axis=1) | (
        hinges + (properties.corner_supports[:, 0] == Support.SIMPLY_SUPPORTED) > 1
    )


@dataclass(frozen=True)
class _Amplitudes:
    """Of each cell, times its stiffness; the first two have a column for each mode.

    Attributes:
        peaks: The largest u².
        rises: The square of the range of u.
        motion: The largest u² over the gap to the next eigenvalue, at the vertices that refinement
            would close in on.
    """

    peaks: NDArray[np.float64]
    rises: NDArray[np.float64]
    motion: NDArray[np.float64]


def _amplitudes(
    problem: Discretisation, spectrum: Spectrum, exponents_at_vertices: NDArray
) -> _Amplitudes:
    is_singular = exponents_at_vertices < 1
    refined_towards = is_singular | ~is_singular.any(axis=1, keepdims=True)
    peaks, rises = np.zeros((2, len(is_singular), len(spectrum.values)))
    motion, stiffness = np.zeros(len(peaks)), problem.sections.stiffest[problem.plate.tags.regions]
    for j in np.flatnonzero(spectrum.values):
        values = problem.on_cells(spectrum.vectors[j]) * np.sqrt(stiffness)[:, None]
        index = spectrum.first + j - problem.rigid_modes
        # No correction reaches the modes below the window, so their gaps count: by Weyl's law.
        mean_gap = spectrum.values[j] / index ** (1 if spectrum.first == 1 else 2)
        motion = np.maximum(motion, (values[:, :3] ** 2 * refined_towards).max(axis=1) / mean_gap)
        peaks[:, j], rises[:, j] = (values**2).max(axis=1), np.ptp(values, axis=1) ** 2
    return _Amplitudes(peaks, rises, motion)


def _reach(problem: Discretisation, vertices: Points) -> NDArray[np.float64]:
    """The size of each cell's coordinates, to which their rounding is in proportion."""
    return np.maximum(abs(vertices).min(axis=1), MIN_REACH * np.sqrt(problem.plate.properties.area))


def _smallest_area(problem: Discretisation, vertices: Points, motion: NDArray) -> NDArray:
    # Entries that add up to about 64k³/|T| are rounded, and multiplied by u² where it can move.
    by_matrix = ENTRY_ROUNDING * 64 * problem.degree**3 * motion / DRIFT
    ulps = MIN_CURVED_ULPS if problem.symbols.key.is_curved else MIN_ULPS
    return np.maximum(by_matrix, (ulps * EPSILON * _reach(problem, vertices)) ** 2)


def _noise(
    problem: Discretisation, spectrum: Spectrum, vertices: Points, amplitudes: _Amplitudes
) -> NDArray[np.float64]:
    """By cell: its Hessian is off at random. Rounded nodes of curves act like a rounded u."""
    sizes, squares = areas(vertices)[:, None], amplitudes.peaks
    if problem.symbols.key.is_curved:
        squares = squares + amplitudes.rises / sizes * _reach(problem, vertices)[:, None] ** 2
    steepness = global_sum(problem.comm, (squares / sizes).sum(axis=0))
    return HESSIAN_ROUNDING * np.sqrt(spectrum.values / steepness.clip(1e-300)) * squares / sizes


def _tail_factors(problem: Discretisation, slow: NDArray, vertices: Points) -> NDArray:
    """The energy of r^(1+α) inside a slow corner's cell, over |∇u|² times the cell's angle.

    That function is harmonic at a convex hinged corner; elsewhere its Laplacian adds to it.
    """
    properties, nu = problem.plate.properties, problem.settings.poisson or 0
    is_hinge = (properties.corner_supports == Support.SIMPLY_SUPPORTED).all(axis=1)
    is_harmonic = properties.at_vertices(vertices, is_hinge * (properties.angles < np.pi), 0).any(
        axis=1
    )
    return np.where(is_harmonic, 1 - nu, 3 + nu) / 2 * slow


def _by_corner(properties: PlateProperties, vertices: Points, of_cells: NDArray) -> NDArray:
    count = len(properties.corners)
    corner = properties.at_vertices(vertices, np.arange(count), -1).max(axis=1)
    return np.bincount(corner + 1, of_cells, minlength=count + 1)[1:].astype(float)


def find_limits(
    problem: Discretisation,
    spectrum: Spectrum,
    cell_errors: NDArray,
    exponents: NDArray,
    caution: float = 1,
) -> Limits:
    """`caution` keeps the cells larger where the plate can move. Collective."""
    comm, properties = problem.comm, problem.plate.properties
    vertices = cells.triangles(problem.plate.mesh)
    is_slow = is_hinged(properties) & (exponents < SLOW)
    chased = np.where(is_slow & (exponents < HOPELESS), SMOOTH, exponents)
    at_vertices = properties.at_vertices(vertices, chased, SMOOTH)
    slow = properties.at_vertices(vertices, np.where(is_slow, exponents, np.inf), np.inf).min(
        axis=1
    )
    slow[np.isinf(slow)] = 0

    amplitudes = _amplitudes(problem, spectrum, at_vertices)
    smallest_area = _smallest_area(problem, vertices, caution * amplitudes.motion)
    tails = (_tail_factors(problem, slow, vertices) / areas(vertices))[:, None] * amplitudes.rises
    hidden = np.where(slow > 0, 1, np.maximum(SLOWEST_SEEN / at_vertices.min(axis=1), 1))
    errors = hidden[:, None] * cell_errors + tails

    at_hopeless_corners = np.minimum(errors, TAIL_MARGIN * tails) * (slow < HOPELESS)[:, None]
    share_in_smallest = np.minimum(smallest_area / areas(vertices), 1) ** at_vertices.min(axis=1)
    stuck = np.maximum(at_hopeless_corners, share_in_smallest[:, None] * errors)
    noise = _noise(problem, spectrum, vertices, amplitudes)
    is_singular = at_vertices.min(axis=1, keepdims=True) < 1
    in_cluster = (stuck + is_singular * noise)[:, spectrum.cluster].sum(axis=1)
    return Limits(
        exponents=chased,
        smallest_area=smallest_area,
        removable=errors - stuck,
        stuck=global_sum(comm, stuck.sum(axis=0)),
        noise=global_sum(comm, noise.sum(axis=0)),
        stuck_at_corners=global_sum(comm, _by_corner(properties, vertices, in_cluster)),
    )
