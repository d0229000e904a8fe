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

SAFETY = 3.0  # on the weighted terms, which alone can fall below the error; see docs/accuracy.md
MEMBRANE_WEIGHT = 1.0  # of the product of a force's residual and its dual's; not fitted


@dataclass(frozen=True)
class Estimate:
    """The estimator on one level.

    Attributes:
        eta2_parts: The global sum of each term over the cluster, each edge once.
        cell_parts: The terms of η²(T), as (owned cells, 4); a cell counts its edges in full.
        cell_errors: The eigenvalues' absolute errors, as (owned cells, computed modes).
        participation: b(u, 1) of each mode of the extended cluster.
    """

    mesh: Mesh
    eta2_parts: dict[str, float]
    cell_parts: NDArray[np.float64]
    cell_errors: NDArray[np.float64]
    participation: NDArray[np.float64]

    @property
    def eta2(self) -> float:
        """The paper's η² for the cluster, over all ranks."""
        return sum(self.eta2_parts.values())

    @property
    def indicators(self) -> fem.Function:
        """η²(T) as a DG0 function, which is made anew on each use. Collective."""
        field = fem.Function(fem.functionspace(self.mesh, ("DG", 0)), name="eta2")
        owned = field.function_space.dofmap.list[: len(self.cell_parts), 0]
        field.x.array[owned] = self.cell_parts.sum(axis=1)
        field.x.scatter_forward()
        return field


def parts_of(terms: CellIntegrals, interior_weight: float) -> NDArray[np.float64]:
    """Return the `PARTS` of one mode's η² from its `terms`, as (owned cells, 4).

    The jumps on interior edges are multiplied by `interior_weight`. With 1 a row adds up to the
    paper's η²(T). With 0.5 all rows add up to η², which has each edge once.
    """
    return np.column_stack(
        [
            terms.residual,
            interior_weight * terms.slope_jump + terms.boundary_slope,
            interior_weight * terms.moment_jump + terms.boundary_moment,
            interior_weight * terms.shear_jump + terms.boundary_shear,
        ]
    )


def error_weights(degree: int) -> NDArray[np.float64]:
    """Return the factor that multiplies each of the four `PARTS` of η², at this `degree`.

    The sum of the four products estimates an eigenvalue's absolute error.

    The weights and their powers of the degree are fitted to known errors, and not derived. With
    `SAFETY` the effectivity is about 3.7, and 1.28 at the least: benchmarks/weights.py measures it.
    """
    return SAFETY * np.array([1 / degree**7, 0.3, 0.5 / degree**2, 0.1 / degree**6])


def _geometry_error(problem: Discretisation) -> NDArray[np.float64] | float:
    """Return the eigenvalue error of each owned isoparametric cell, over the cell's energy.

    A gap between a cell and its curve counts by its net area and by its slope squared. Without
    curves, the result is the scalar 0.
    """
    if not problem.forms.key.is_curved:
        return 0.0
    net, widest = geometry_errors(problem.plate, problem.degree)
    return SAFETY * (net + (problem.degree * widest) ** 2)


def _membrane_error(problem: Discretisation, spectrum: Spectrum) -> NDArray[np.float64] | float:
    """Return the eigenvalues' absolute error from that of the membrane forces, as (cells, modes).

    It enters to first order: in buckling through b, so that it is scaled by λ, and else through a.
    It is 0 for a rigid mode, and the scalar 0 if `problem` has no membrane. Collective.
    """
    if problem.membrane is None:
        return 0.0
    factors = spectrum.values if problem.forms.is_buckling else spectrum.values > 0
    return MEMBRANE_WEIGHT * factors * problem.membrane.errors(spectrum.vectors)


def estimate(problem: Discretisation, spectrum: Spectrum) -> Estimate:
    """Evaluate the paper's a posteriori estimator.

    Args:
        problem: The discretisation.
        spectrum: Its eigenpairs, from `eigensolve`.

    Returns:
        η² of the cluster as `eta2`, its four terms as `eta2_parts`, and η²(T) as `indicators`.

    Collective.
    """
    cells, modes = len(problem.cell_dofs), len(spectrum.values)
    cell_parts, sums = np.zeros((cells, len(PARTS))), np.zeros(len(PARTS))
    cell_errors, participation = np.zeros((cells, modes)), np.zeros(modes)
    geometry_error = _geometry_error(problem)
    for j, (value, vector) in enumerate(zip(spectrum.values, spectrum.vectors, strict=True)):
        terms = problem.estimator_terms(vector, value * vector)
        participation[j] = terms.participation.sum() + problem.sum_over_point_masses(vector)
        if not value:  # rigid modes are exact
            continue
        parts = parts_of(terms, 0.5)
        cell_errors[:, j] = parts @ error_weights(problem.degree) + geometry_error * terms.energy
        if spectrum.cluster.start <= j < spectrum.cluster.stop:
            cell_parts += parts_of(terms, 1)
            sums += parts.sum(axis=0)
    cell_errors += _membrane_error(problem, spectrum)
    eta2_parts = dict(zip(PARTS, global_sum(problem.comm, sums).tolist(), strict=True))
    participation = global_sum(problem.comm, participation)
    return Estimate(problem.mesh, eta2_parts, cell_parts, cell_errors, participation)
