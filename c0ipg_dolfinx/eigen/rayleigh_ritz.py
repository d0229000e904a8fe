"""Eigenpairs past the round-off of the assembled matrix.

The matrix has entries of size h⁻², and loses digits to match. a_h evaluated on a function by
quadrature does not, so Rayleigh–Ritz with it restores the eigenvalues, and its residual tells how
much algebraic error is left.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..errors import RoundOffError
from ..parallel import global_sum, on_root
from .pencil import Pencil

MAX_CORRECTIONS = 8
NEGLIGIBLE = 1e-6  # of the worst mode's error; such a mode needs no correction


@dataclass(frozen=True)
class RitzPairs:
    values: NDArray[np.float64]
    vectors: NDArray[np.float64]  # b-orthonormal rows, in the pencil's basis
    errors: NDArray[np.float64]  # absolute distance from the discrete problem's eigenvalues


def _images(pencil: Pencil, vectors: NDArray) -> NDArray:
    """A basis: the vectors, with a_h and b applied to them, along the first axis."""
    basis = np.empty((3, *vectors.shape))
    basis[0] = vectors
    basis[1] = pencil.stiffness_times(vectors)
    basis[2] = pencil.mass_times(vectors)
    return basis


def _rayleigh_ritz(pencil: Pencil, basis: NDArray, modes: int) -> tuple[NDArray, NDArray]:
    """The Ritz values and their coefficients, for a basis that begins with `modes` modes."""
    comm = pencil.problem.comm
    a, b = global_sum(comm, basis[1:] @ basis[0].T)
    # Unlike processors round differently. They could disagree on whether to raise, or on the basis
    # of a multiple eigenvalue, so one rank decides.
    return on_root(comm, lambda: _dense_pairs(a, b, modes, pencil.problem.is_indefinite))


def _dense_pairs(
    a: NDArray, b: NDArray, modes: int, is_indefinite: bool
) -> tuple[NDArray, NDArray]:
    """Solve the projected problem. Raises a `RoundOffError` if it has fewer than `modes` pairs."""
    # In this inner product, rough corrections do not cost the low modes their accuracy.
    highest = 0 if is_indefinite else (a.diagonal() / b.diagonal())[:modes].max()
    energy = (a + a.T) / 2 + highest * b
    if not (energy.diagonal() > 0).all():
        raise RoundOffError
    norms = np.sqrt(energy.diagonal())
    sizes, directions = np.linalg.eigh(energy / np.outer(norms, norms))
    independent = sizes > 1e-6
    if independent.sum() < modes:
        raise RoundOffError
    orthonormal = (directions[:, independent] / np.sqrt(sizes[independent])).T / norms
    mixing = np.linalg.eigh(orthonormal @ b @ orthonormal.T)[1].T @ orthonormal
    mixing /= np.sqrt(abs(((mixing @ b) * mixing).sum(axis=1)))[:, None]
    values = ((mixing @ a) * mixing).sum(axis=1)
    order = np.argsort(values)
    return values[order], mixing[order]


def _measure(pencil: Pencil, basis: NDArray) -> tuple[RitzPairs, NDArray]:
    """Turn a basis into that of its Ritz pairs. Gives those, and the directions of their errors."""
    comm = pencil.problem.comm
    values, mixing = _rayleigh_ritz(pencil, basis, basis.shape[1])
    for rows in basis:  # in place: with hundreds of modes these arrays fill the memory
        rows[:] = mixing @ rows
    vectors, stiff, heavy = basis
    residuals = heavy * -values[:, None]
    residuals += stiff
    corrections = pencil.inverse_times(residuals)
    corrections -= global_sum(comm, corrections @ heavy.T) @ vectors
    energy = global_sum(comm, np.einsum("ij,ij->i", residuals, corrections))
    # That product alone would undervalue parts that lie near the eigenvalue, not the shift.
    size = global_sum(comm, np.einsum("ij,ij->i", pencil.mass_times(corrections), corrections))
    errors = abs(energy) + 2 * abs((values - pencil.shift) * size)
    return RitzPairs(values, vectors, errors), corrections


def polish(pencil: Pencil, vectors: NDArray, allowed: NDArray) -> RitzPairs:
    """Correct the pairs until their errors are within `allowed` or stop falling. Collective."""
    best, corrections = _measure(pencil, basis := _images(pencil, vectors))
    for _ in range(MAX_CORRECTIONS):
        excess = (best.errors / allowed).max()
        if excess <= 1:
            break
        shares = best.errors / abs(best.values).clip(min=1e-300)
        worth = shares > NEGLIGIBLE * shares[np.argmax(best.errors / allowed)]
        wider = np.concatenate([basis, _images(pencil, corrections[worth])], axis=1)
        _, mixing = _rayleigh_ritz(pencil, wider, len(vectors))
        overlaps = mixing @ global_sum(pencil.problem.comm, wider[0] @ basis[2].T)
        likest = np.argsort(-np.linalg.norm(overlaps, axis=1))[: len(vectors)]
        likest = pencil.problem.comm.bcast(likest)  # round-off decides among the near ties
        pairs, corrections = _measure(pencil, basis := mixing[likest] @ wider)
        if not (pairs.errors / allowed).max() < 0.8 * excess:
            break
        best = pairs
    return best
