"""The round-off floor: which part of each cell's error refinement can reduce, and which not.

Three things are irreducible in double precision: the error in cells that may get no smaller, the
error at corners that no mesh resolves, and the noise of the quadrature. At a corner with the
singular exponent α a mode behaves like r^(1+α), and the error of a cell of size h like h^(2α).
"""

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

# The comments say what each factor stands for. Its size is chosen, not derived.
EPSILON = np.finfo(float).eps
TINY = 1e-300  # stands in for 0 in a divisor or a logarithm
MIN_ULPS = 256  # units in the last place across a cell; on a smaller cell, rounding kinks the edges
MIN_CURVED_ULPS = 4e6  # the same on a curved mesh, where second derivatives of the nodes enter
MIN_COORDINATE = 1e-2  # of the plate's size: cells at the origin get no smaller than cells here
ENTRY_ROUNDING = 4 * EPSILON  # of a matrix entry, which is a sum of several products
ENTRY_SUM = 64  # a cell's stiffness entries add up to about this times k³ / |T|
HESSIAN_ROUNDING = 100 * EPSILON  # on each cell D²u is off by up to this times u / |T|
MAX_CORNER_DRIFT = 0.02  # of a gap: how far rounding at one corner may move a matrix eigenvalue
SLOW_EXPONENT = 0.3  # a hinged corner with a smaller α holds more error than its indicators show
MIN_EXPONENT = 0.05  # with a smaller α still, no cell that doubles can hold would resolve it
MIN_VISIBLE_EXPONENT = 0.2  # at any other corner, indicators show only α over this of the error
UNRESOLVED_MARGIN = 2  # such a corner keeps its singular energy, and as much in the cells beside it


@dataclass(frozen=True)
class ErrorSplit:
    """A level's errors, split by whether refinement can reduce them.

    Errors are absolute and not yet calibrated. Their last axis runs over the extended cluster.

    Attributes:
        exponents: α of each corner. One that no mesh resolves counts as smooth, so that it draws
            no refinement.
        is_slow: For each corner, whether it is hinged and its α is under `SLOW_EXPONENT`.
        min_area: For each owned cell, the area below which it is not bisected.
        reducible: The error that bisection can still reduce, as (owned cells, modes).
        irreducible: The rest of the discretisation error, summed over all ranks.
        noise: What rounding leaves in a_h even by quadrature, summed over all ranks.
        energies: The size of the terms in a_h, to which their rounding is in proportion. It is the
            eigenvalue, or more under a preload.
        at_corners: For each corner, its part in `irreducible` and `noise`, over the cluster.
        corner_excess: The factor by which these errors exceed the estimator's at a singular corner.
    """

    exponents: NDArray[np.float64]
    is_slow: NDArray[np.bool_]
    min_area: NDArray[np.float64]
    reducible: NDArray[np.float64]
    irreducible: NDArray[np.float64]
    noise: NDArray[np.float64]
    energies: NDArray[np.float64]
    at_corners: NDArray[np.float64]
    corner_excess: float = 1.0


def corner_exponents(plate: Plate, settings: Settings) -> NDArray[np.float64]:
    """Return the singular exponent α of each of the corners in `plate.properties`.

    It is that of bending; or that of the membrane forces, if they are solved for and theirs is
    less.
    """
    properties = plate.properties
    sections = ScaledData(properties, plate.material.with_poisson(settings.poisson))
    exponents = bending_exponents(properties, sections.bending)
    if properties.features.load and not sections.has_uniform_forces:
        return np.minimum(exponents, membrane_exponents(properties, sections.extensional))
    return exponents


def _is_hinged(properties: PlateProperties) -> NDArray[np.bool_]:
    """Return the mask of the corners whose α can be near 0, as they nearly allow a tilt.

    They lie between simply supported or guided edges, or several simply supported edges or lines
    meet there.
    """
    supports = properties.corner_supports
    on_boundary = np.isin(supports, [Support.SIMPLY_SUPPORTED, Support.GUIDED]).all(axis=1)
    corner, *_, of_ray = properties.sectors.T
    rays = np.bincount(corner.astype(int), of_ray == Support.SIMPLY_SUPPORTED, len(supports))
    return on_boundary | (rays + (supports[:, 0] == Support.SIMPLY_SUPPORTED) > 1)


def _amplitudes(
    problem: Discretisation, spectrum: Spectrum, exponents_at_vertices: NDArray
) -> tuple[NDArray, NDArray, NDArray]:
    """Measure the spectrum's modes u on each owned cell, each measure times the cell's stiffness.

    `exponents_at_vertices` is α, as (cells, 3). Rigid modes count as 0.

    Returns:
        peaks: The largest u², by cell and mode.
        ranges: (max u − min u)², by cell and mode.
        sensitivity: By cell, the largest u² over the mode's gap to the next eigenvalue, at the
            vertices that refinement would close in on. It turns an error in the matrix there into
            a move of an eigenvalue, as a fraction of the gap.

    Collective.
    """
    is_singular = exponents_at_vertices < 1
    refined_towards = is_singular | ~is_singular.any(axis=1, keepdims=True)
    peaks, ranges = np.zeros((2, len(is_singular), len(spectrum.values)))
    sensitivity = np.zeros(len(peaks))
    stiffness = problem.scaled_data.max_stiffness[problem.plate.tags.regions]
    for j in np.flatnonzero(spectrum.values):
        values = problem.on_cells(spectrum.vectors[j]) * np.sqrt(stiffness)[:, None]
        index = spectrum.first + j - problem.rigid_modes
        # The gap is Weyl's mean one. The Ritz step cannot correct for modes that it lacks, so
        # if there are any, their smaller gaps count.
        gap = spectrum.values[j] / index ** (1 if spectrum.first == 1 else 2)
        at_vertices = (values[:, :3] ** 2 * refined_towards).max(axis=1)
        sensitivity = np.maximum(sensitivity, at_vertices / gap)
        peaks[:, j], ranges[:, j] = (values**2).max(axis=1), np.ptp(values, axis=1) ** 2
    return peaks, ranges, sensitivity


def _coordinate_size(problem: Discretisation, vertices: Points) -> NDArray[np.float64]:
    """Return the size of each cell's coordinates, to which their rounding is in proportion.

    That is the least distance of its (cells, 3) `vertices` from the origin, but at least
    `MIN_COORDINATE` of the plate's size.
    """
    plate_size = np.sqrt(problem.plate.properties.area)
    return np.maximum(abs(vertices).min(axis=1), MIN_COORDINATE * plate_size)


def _min_area(problem: Discretisation, vertices: Points, sensitivity: NDArray) -> NDArray:
    """Return the least area that the rounding of its matrix and coordinates allows each cell.

    `vertices` is (cells, 3), and `sensitivity` is by cell, as `_amplitudes` gives it.
    """
    by_matrix = ENTRY_ROUNDING * ENTRY_SUM * problem.degree**3 * sensitivity / MAX_CORNER_DRIFT
    ulps = MIN_CURVED_ULPS if problem.forms.key.is_curved else MIN_ULPS
    return np.maximum(by_matrix, (ulps * EPSILON * _coordinate_size(problem, vertices)) ** 2)


def _noise(
    problem: Discretisation, energies: NDArray, vertices: Points, peaks: NDArray, ranges: NDArray
) -> NDArray[np.float64]:
    """Return the error that randomly rounded Hessians leave in a_h, by cell and mode.

    `energies` are as in `ErrorSplit`, and `peaks` and `ranges` come from `_amplitudes`. The rounded
    nodes of a curved mesh act like a rounded u. Collective.
    """
    sizes, squares = areas(vertices)[:, None], peaks
    if problem.forms.key.is_curved:
        squares = squares + ranges / sizes * _coordinate_size(problem, vertices)[:, None] ** 2
    total = global_sum(problem.comm, (squares / sizes).sum(axis=0))
    return HESSIAN_ROUNDING * np.sqrt(energies / total.clip(TINY)) * squares / sizes


def _singular_energy(
    problem: Discretisation, vertices: Points, slow_exponents: NDArray, ranges: NDArray
) -> NDArray[np.float64]:
    """Return the energy of r^(1+α) inside the cells at slow corners, by cell and mode.

    `slow_exponents` has, for each cell, α of the slow corner that it touches, or else 0.

    It is (1 − ν) α / 2 times |∇u|² and the cell's angle at a convex simply supported corner, where
    that function is harmonic. Elsewhere its Laplacian adds to it, and 3 + ν takes the place of
    1 − ν. `ranges` over the cell's area stands for |∇u|² times the angle.
    """
    properties, nu = problem.plate.properties, problem.settings.poisson or 0
    is_supported = (properties.corner_supports == Support.SIMPLY_SUPPORTED).all(axis=1)
    is_harmonic = properties.at_vertices(vertices, is_supported & (properties.angles < np.pi), 0)
    factors = np.where(is_harmonic.any(axis=1), 1 - nu, 3 + nu) / 2 * slow_exponents
    return (factors / areas(vertices))[:, None] * ranges


def _sum_by_corner(properties: PlateProperties, vertices: Points, of_cells: NDArray) -> NDArray:
    """Return, for each corner of the plate, the sum of `of_cells` over the owned cells at it.

    `vertices` is (cells, 3). A cell counts for one corner at most. The sums are this rank's alone.
    """
    count = len(properties.corners)
    corner = properties.at_vertices(vertices, np.arange(count), -1).max(axis=1)
    return np.bincount(corner + 1, of_cells, minlength=count + 1)[1:].astype(float)


def split_errors(
    problem: Discretisation,
    spectrum: Spectrum,
    cell_errors: NDArray,
    exponents: NDArray,
    area_margin: float = 1,
) -> ErrorSplit:
    """Add the corners' error that the indicators miss, and split off what is irreducible.

    Args:
        problem: The discretisation.
        spectrum: Its eigenpairs.
        cell_errors: The absolute error by owned cell and by mode of the extended cluster.
        exponents: The `corner_exponents` of the plate.
        area_margin: A factor on the least area that the rounded matrix allows. It keeps the cells
            larger where the plate can move.

    Collective.
    """
    comm, properties = problem.comm, problem.plate.properties
    vertices = cells.triangles(problem.plate.mesh)
    is_slow = _is_hinged(properties) & (exponents < SLOW_EXPONENT)
    resolvable = np.where(is_slow & (exponents < MIN_EXPONENT), SMOOTH, exponents)
    at_vertices = properties.at_vertices(vertices, resolvable, SMOOTH)
    alpha = at_vertices.min(axis=1)
    of_slow_corners = np.where(is_slow, exponents, np.inf)
    slow_alpha = properties.at_vertices(vertices, of_slow_corners, np.inf).min(axis=1)
    slow_alpha[np.isinf(slow_alpha)] = 0  # the cell touches no slow corner

    peaks, ranges, sensitivity = _amplitudes(problem, spectrum, at_vertices)
    min_area = _min_area(problem, vertices, area_margin * sensitivity)
    singular = _singular_energy(problem, vertices, slow_alpha, ranges)
    hidden = np.where(slow_alpha > 0, 1, np.maximum(MIN_VISIBLE_EXPONENT / alpha, 1))
    errors = hidden[:, None] * cell_errors + singular

    is_unresolvable = (slow_alpha < MIN_EXPONENT)[:, None]
    unresolved = np.minimum(errors, UNRESOLVED_MARGIN * singular) * is_unresolvable
    left_at_min_area = np.minimum(min_area / areas(vertices), 1) ** alpha
    irreducible = np.maximum(unresolved, left_at_min_area[:, None] * errors)
    energies = spectrum.values
    if problem.is_preloaded:
        energies = np.where(energies > 0, problem.scaled_data.strain_energies(energies), 0)
    noise = _noise(problem, energies, vertices, peaks, ranges)
    in_cluster = (irreducible + (alpha < 1)[:, None] * noise)[:, spectrum.cluster].sum(axis=1)
    return ErrorSplit(
        exponents=resolvable,
        is_slow=is_slow,
        min_area=min_area,
        reducible=errors - irreducible,
        irreducible=global_sum(comm, irreducible.sum(axis=0)),
        noise=global_sum(comm, noise.sum(axis=0)),
        energies=energies,
        at_corners=global_sum(comm, _sum_by_corner(properties, vertices, in_cluster)),
    )
