"""Step 1: from the computed modes to trial functions that are exactly C¹ and meet the supports."""

from dataclasses import dataclass

from mpi4py import MPI

import numpy as np
from numpy.typing import NDArray

from ..eigen.mumps import petsc_objects
from ..parallel import global_sum
from .elements.argyris_morley import ElementSpace
from .elements.linear_solves import ShiftedFactors, solve_accurately
from .elements.local_operators import LocalOperators, gram
from .failures import Unproved

_MIN_GRAM_EIGENVALUE = 1e-4  # of the scaled Gram matrix; rounding grows by its inverse


@dataclass(frozen=True)
class TrialFunctions:
    """Ritz pairs in an Argyris space.

    Attributes:
        field: The b-orthonormal functions wᵢ.
        values: Their Ritz values a(wᵢ, wᵢ), rising.
        at_least_below: So many of the plate's eigenvalues lie below the shift, by the inertia of
            the Argyris matrix and the min–max principle.
    """

    field: NDArray
    values: NDArray[np.float64]
    at_least_below: int


def _rayleigh_ritz(comm: MPI.Comm, local: LocalOperators, w: NDArray) -> tuple[NDArray, NDArray]:
    """Return the b-orthonormal Ritz functions in the span of the field `w`, and their values.

    Raises `Unproved` if the functions of `w` are nearly dependent, or not finite. Collective.
    """
    strains = local.strains(w)
    a, b = global_sum(comm, [gram(strains, strains), gram(w, local.mass(w))])
    found = None
    # One rank decides, as unlike processors may disagree on a multiple value's basis.
    if comm.rank == 0 and np.isfinite(a + b).all() and (norms := np.sqrt(abs(b.diagonal()))).all():
        sizes, directions = np.linalg.eigh(b / np.outer(norms, norms))
        if sizes[0] > _MIN_GRAM_EIGENVALUE:
            orthonormal = directions / np.sqrt(sizes) / norms[:, None]
            values, mixing = np.linalg.eigh(orthonormal.T @ a @ orthonormal)
            found = values, orthonormal @ mixing
    if (found := comm.bcast(found)) is None:
        raise Unproved("the modes do not give independent smooth functions on this mesh")
    return w @ found[1], found[0]


def trial_functions(
    comm: MPI.Comm, space: ElementSpace, modes: NDArray, shift: float
) -> TrialFunctions:
    """Take the field `modes` into an Argyris `space`, and apply Rayleigh–Ritz. Collective.

    One step of inverse iteration does it: a(w, v) − `shift` b(w, v) = b(mode, v) for all v.

    Raises:
        Unproved: If the functions are nearly dependent.
        SingularMatrix: If the shifted matrix is singular.
    """
    local = space.local

    def residual(dofs: NDArray) -> NDArray:
        w = space.field(dofs)
        return space.assemble(local.mass(modes + shift * w) - local.stiffness(w))

    with petsc_objects(comm) as own:
        # No eigenvalue is negative, and a bias spoils the solves on the smallest cells.
        factors = ShiftedFactors(comm, space, shift, -1 if shift > 0 else 0, own)
        dofs, _ = solve_accurately(comm, space.assemble(local.mass(modes)), residual, factors.solve)
    return TrialFunctions(*_rayleigh_ritz(comm, local, space.field(dofs)), factors.negative_pivots)
