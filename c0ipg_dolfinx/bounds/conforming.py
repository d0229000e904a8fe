"""Step 1: from the modes to functions that are exactly C¹ and meet the supports."""

from dataclasses import dataclass

from mpi4py import MPI

import numpy as np
from numpy.typing import NDArray

from ..eigen.mumps import petsc_objects
from ..parallel import global_sum
from .enclosure import Unproved
from .sheet import Sheet, products
from .spaces import Shifted, Space, solve_accurately

INDEPENDENT = 1e-4  # the least eigenvalue of the scaled Gram matrix; rounding grows by its inverse


@dataclass(frozen=True)
class Trial:
    """A b-orthonormal field, its Ritz values, and a count of eigenvalues under the shift."""

    field: NDArray
    values: NDArray[np.float64]
    at_least_below: int


def _rayleigh_ritz(comm: MPI.Comm, sheet: Sheet, field: NDArray) -> tuple[NDArray, NDArray]:
    strains = sheet.strains(field)
    a, b = global_sum(comm, [products(strains, strains), products(field, sheet.mass(field))])
    found = None
    # One rank decides, as unlike processors may disagree on a multiple value's basis.
    if comm.rank == 0 and np.isfinite(a + b).all() and (norms := np.sqrt(abs(b.diagonal()))).all():
        sizes, directions = np.linalg.eigh(b / np.outer(norms, norms))
        if sizes[0] > INDEPENDENT:
            orthonormal = directions / np.sqrt(sizes) / norms[:, None]
            values, mixing = np.linalg.eigh(orthonormal.T @ a @ orthonormal)
            found = values, orthonormal @ mixing
    if (found := comm.bcast(found)) is None:
        raise Unproved("the modes do not give independent smooth functions on this mesh")
    return field @ found[1], found[0]


def smoothen(comm: MPI.Comm, space: Space, modes: NDArray, shift: float) -> Trial:
    """One step of inverse iteration in an Argyris space, and then Rayleigh–Ritz. Collective."""
    sheet = space.sheet

    def residual(dofs: NDArray | None) -> NDArray:
        if dofs is None:
            return space.tested(sheet.mass(modes))
        w = space.field(dofs)
        return space.tested(sheet.mass(modes + shift * w) - sheet.stiffness(w))

    with petsc_objects(comm) as own:
        # No eigenvalue is negative, and a bias spoils the solves on the smallest cells.
        shifted = Shifted(comm, space, shift, -1 if shift > 0 else 0, own)
        dofs, _ = solve_accurately(comm, residual, shifted.solve)
    return Trial(*_rayleigh_ritz(comm, sheet, space.field(dofs)), shifted.negative)
