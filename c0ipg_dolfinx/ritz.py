"""Eigenpairs past the round-off of the assembled matrix.

The matrix has entries of size h⁻², and loses digits to match. a_h evaluated on a function by
quadrature does not, so Rayleigh–Ritz with it restores the eigenvalues, and its residual tells how
much algebraic error is left.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .parallel import total
from .pencil import Pencil

MOST_CORRECTIONS = 6


@dataclass(frozen=True)
class RitzPairs:
    values: NDArray[np.float64]
    vectors: NDArray[np.float64]  # b-orthonormal rows
    errors: NDArray[np.float64]  # absolute distance from the discrete problem's eigenvalues
    corrections: NDArray[np.float64]


def _rayleigh_ritz(pencil: Pencil, vectors: NDArray) -> RitzPairs:
    comm = pencil.problem.comm
    stiff = np.array([pencil.problem.stiffness_action(vector) for vector in vectors])
    heavy = pencil.mass_times(vectors)
    a, b = total(comm, [vectors @ stiff.T, vectors @ heavy.T])
    to_orthonormal = np.linalg.inv(np.linalg.cholesky(b))
    values, rotation = np.linalg.eigh(to_orthonormal @ (a + a.T) @ to_orthonormal.T / 2)
    # Unlike processors may round differently, and then disagree on a multiple value's basis.
    values, mixing = comm.bcast((values, rotation.T @ to_orthonormal))
    vectors, stiff, heavy = mixing @ vectors, mixing @ stiff, mixing @ heavy

    residuals = stiff - values[:, None] * heavy
    corrections = pencil.solve(residuals)
    corrections -= total(comm, corrections @ heavy.T) @ vectors
    # The first product alone would undervalue parts that lie near the eigenvalue, not the shift.
    energy, size = total(
        comm,
        [(corrections * other).sum(1) for other in (residuals, pencil.mass_times(corrections))],
    )
    errors = abs(energy) + 2 * abs(values - pencil.shift) * size
    return RitzPairs(values, vectors, errors, corrections)


def polish(pencil: Pencil, vectors: NDArray, allowed: NDArray) -> RitzPairs:
    """Correct the pairs until their errors are within `allowed` or stop falling. Collective."""
    best = _rayleigh_ritz(pencil, vectors)
    for _ in range(MOST_CORRECTIONS):
        excess = (best.errors / allowed).max()
        if excess <= 1:
            break
        corrected = _rayleigh_ritz(pencil, best.vectors - best.corrections)
        if not (corrected.errors / allowed).max() < 0.7 * excess:
            break
        best = corrected
    return best
