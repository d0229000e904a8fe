"""The paper's cluster estimator, and from the same terms each eigenvalue's error, cell by cell."""

from dataclasses import dataclass

import numpy as np
from dolfinx import fem
from dolfinx.mesh import Mesh
from numpy.typing import NDArray

from ..eigen.spectrum import Spectrum
from ..fem.c0ipg import PARTS, CellIntegrals
from ..fem.discretisation import Discretisation
from ..mesh.isoparametric import geometry_errors
from ..parallel import global_sum

SAFETY = 3.0
MEMBRANE_WEIGHT = 1.0  # of the product of a force's residual and its dual's; see docs/accuracy.md


@dataclass(frozen=True)
class Estimate:
    """The estimator on one level.

    Attributes:
        eta2_parts: The global sum of each term over the cluster, each edge once.
        cell_parts: The terms of η²(T), a row for each owned cell, which counts its edges in full.
        cell_errors: Each owned cell's share in the error of each eigenvalue of the window.
        weights: b(u, 1) of each mode of the window.
    """

    mesh: Mesh
    eta2_parts: dict[str, float]
    cell_parts: NDArray[np.float64]
    cell_errors: NDArray[np.float64]
    weights: NDArray[np.float64]

    @property
    def eta2(self) -> float:
        return sum(self.eta2_parts.values())

    @property
    def indicators(self) -> fem.Function:
        """η²(T) as a DG0 function. Collective."""
        field = fem.Function(fem.functionspace(self.mesh, ("DG", 0)), name="eta2")
        owned = field.function_space.dofmap.list[: len(self.cell_parts), 0]
        field.x.array[owned] = self.cell_parts.sum(axis=1)
        field.x.scatter_forward()
        return field


def parts_of(terms: CellIntegrals, interior_weight: float) -> NDArray[np.float64]:
    """Return the four `PARTS` as columns, with each interior edge counted `interior_weight` times."""
    return np.column_stack(
        [
            terms.residual,
            interior_weight * terms.slope_jump + terms.boundary_slope,
            interior_weight * terms.moment_jump + terms.boundary_moment,
            interior_weight * terms.shear_jump + terms.boundary_shear,
        ]
    )


def error_weights(degree: int) -> NDArray[np.float64]:
    """What each part of η² adds to an eigenvalue's error; docs/accuracy.md has the calibration."""
    return SAFETY * np.array([1 / degree**7, 0.3, 0.5 / degree**2, 0.1 / degree**6])


def _share_lost_to_geometry(problem: Discretisation) -> NDArray[np.float64] | float:
    """Of each cell's energy. A gap to the curve counts by its net area and its slope squared."""
    if not problem.symbols.key.is_curved:
        return 0.0
    net, widest = geometry_errors(problem.plate, problem.degree)
    return SAFETY * (net + (problem.degree * widest) ** 2)


def _of_membrane_forces(problem: Discretisation, spectrum: Spectrum) -> NDArray[np.float64] | float:
    """Their error enters an eigenvalue to first order: in b for buckling, and else in a."""
    if problem.membrane is None:
        return 0.0
    factors = spectrum.values if problem.symbols.is_buckling else spectrum.values > 0
    return MEMBRANE_WEIGHT * factors * problem.membrane.errors(spectrum.vectors)


def estimate(problem: Discretisation, spectrum: Spectrum) -> Estimate:
    """The indicators of a spectrum's cluster. Collective."""
    cells, modes = len(problem.cell_dofs), len(spectrum.values)
    cell_parts, sums = np.zeros((cells, len(PARTS))), np.zeros(len(PARTS))
    cell_errors, weights = np.zeros((cells, modes)), np.zeros(modes)
    lost = _share_lost_to_geometry(problem)
    for j, (value, vector) in enumerate(zip(spectrum.values, spectrum.vectors, strict=True)):
        terms = problem.estimator_terms(vector, value * vector)
        weights[j] = terms.participation.sum() + problem.weight_at_points(vector)
        if not value:  # rigid modes are exact
            continue
        shares = parts_of(terms, 0.5)
        cell_errors[:, j] = shares @ error_weights(problem.degree) + lost * terms.energy
        if spectrum.cluster.start <= j < spectrum.cluster.stop:
            cell_parts += parts_of(terms, 1)
            sums += shares.sum(axis=0)
    cell_errors += _of_membrane_forces(problem, spectrum)
    eta2_parts = dict(zip(PARTS, global_sum(problem.comm, sums).tolist(), strict=True))
    return Estimate(
        problem.mesh, eta2_parts, cell_parts, cell_errors, global_sum(problem.comm, weights)
    )
