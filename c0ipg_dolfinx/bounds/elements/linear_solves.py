"""The inertia of a − s b on an element space, and linear solves with iterative refinement."""

from collections.abc import Callable

from mpi4py import MPI

import numpy as np
from numpy.typing import NDArray
from petsc4py import PETSc

from ...eigen.mumps import Factors, Own
from ...parallel import global_sum
from .argyris_morley import ElementSpace

# Of the diagonal. A matrix is moved by this much against the inertia that is hoped for, so that its
# rounding cannot bring that inertia about.
_INERTIA_MARGIN = 64 * np.finfo(float).eps
_MAX_CORRECTIONS = 12
_NEGLIGIBLE_ERROR = 1e-21  # of a solution's energy, for the energy of its error
_MIN_PROGRESS = 2  # by which a correction must reduce that, if another is to follow

_Map = Callable[[NDArray], NDArray]


class ShiftedFactors:
    """The LDLᵀ factors of a − s b on a space, scaled by the diagonal of a.

    Attributes:
        negative_pivots: The number of the matrix's negative eigenvalues.
    """

    def __init__(
        self, comm: MPI.Comm, space: ElementSpace, shift: NDArray | float, bias: int, own: Own
    ) -> None:
        """Assemble and factorise the matrix. Collective.

        Args:
            comm: The ranks that share the mesh.
            space: The space, with its forms a and b.
            shift: s: one number, or one for each owned cell.
            bias: 1 to count rather too many negative pivots, −1 rather too few, 0 for no margin.
            own: From `petsc_objects`; the factors last as long as that context.

        Raises:
            SingularMatrix: If a pivot is exactly zero.
        """
        shapes, numbering = space.shapes, space.numbering
        strains = space.local.strains(shapes)
        by_cell = strains.mT @ strains
        diagonal = numbering.assemble(np.einsum("cii->ci", by_cell)[:, :, None])
        by_cell -= np.reshape(shift, (-1, 1, 1)) * shapes.mT @ space.local.mass(shapes)
        self._scales = np.where(diagonal > 0, diagonal, np.inf) ** -0.5
        scales = numbering.on_cells(self._scales)
        by_cell *= scales * scales.mT

        # MUMPS reads the upper triangle alone. A Dirichlet dof gets a 1 on the diagonal.
        i, j = np.triu_indices(shapes.shape[2])
        index_map, cell_dofs = numbering.index_map, numbering.cell_dofs
        dofs = index_map.local_to_global(cell_dofs.astype(np.int32).ravel())
        dofs = dofs.reshape(cell_dofs.shape).astype(PETSc.IntType)
        owned = np.arange(*index_map.local_range, dtype=PETSc.IntType)
        rows = np.append(np.minimum(dofs[:, i], dofs[:, j]), owned)
        columns = np.append(np.maximum(dofs[:, i], dofs[:, j]), owned)
        on_diagonal = np.where(diagonal > 0, -bias * _INERTIA_MARGIN, 1)
        matrix = own(PETSc.Mat().create(comm))
        matrix.setSizes(((len(owned), index_map.size_global),) * 2)
        matrix.setType("aij")
        matrix.setPreallocationCOO(rows, columns)
        matrix.setValuesCOO(np.append(by_cell[:, i, j], on_diagonal))
        self._factors = Factors(matrix, own)
        self.negative_pivots = self._factors.factorise()

    def solve(self, columns: NDArray) -> NDArray:
        """Return (a − s b)⁻¹ times `columns`; both are (owned dofs, modes). Collective."""
        return self._scales * self._factors.solve((self._scales * columns).T).T


def solve_accurately(
    comm: MPI.Comm, load: NDArray, residual: _Map, solve: _Map
) -> tuple[NDArray, NDArray]:
    """Solve a linear system with iterative refinement. Collective.

    Args:
        comm: The ranks that share the dofs.
        load: The right sides, as (owned dofs, modes).
        residual: Gives a solution's residual cell by cell, which keeps the digits that an
            assembled matrix loses.
        solve: Applies the factorised matrix's inverse.

    Returns:
        The best solution that was found, and the energy of each column's error.
    """
    best = trial = solve(load)
    energies = abs(global_sum(comm, (load * best).sum(axis=0)))
    errors = np.full(len(energies), np.inf)
    for _ in range(_MAX_CORRECTIONS):
        defect = residual(trial)
        correction = solve(defect)
        trial_errors = abs(global_sum(comm, (defect * correction).sum(axis=0)))
        before, now = (errors / energies).max(), (trial_errors / energies).max()
        if now < before:
            best, errors = trial, trial_errors
        if not _NEGLIGIBLE_ERROR < now < before / _MIN_PROGRESS:
            break
        trial = trial + correction
    return best, errors
