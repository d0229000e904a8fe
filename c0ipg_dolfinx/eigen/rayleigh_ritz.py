"""Rayleigh–Ritz with iterative refinement: eigenpairs past the round-off of the assembled matrix.

A stiffness matrix has entries of size h⁻², and loses digits to match. The problem's `a_times` does
not, so Rayleigh–Ritz with it restores the eigenvalues. Its residual tells how much algebraic error
is left, and a solve with the pencil's factors turns that residual into a correction.

A basis here is an array of three layers: some vectors x as rows, then A x, and then B x.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..errors import RoundOffError
from ..parallel import global_sum, on_root
from .inertia import CHEAP_PAIRS
from .pencil import Pencil
from .slicing import Slice
from .spectrum import Spectrum

MAX_REFINEMENTS = 8
BLOCK = 24  # pairs whose residuals are held at once
STAGNATION = 0.8  # a step that leaves more of the error than this is discarded, and is the last
STALLED = 10  # times the allowed error; with more, a wide slice is worth two more factorisations
MIN_ERROR_TO_REFINE = 1e-6  # of the worst pair's relative error; a smaller one needs no correction
MIN_GRAM_EIGENVALUE = 1e-6  # of a normalised basis; a direction with less depends on the others
MAX_DRIFT = 0.15  # relative, of a value in refinement; beyond it the counts say little about A


class _RitzPairs(NamedTuple):
    """Ritz values, their B-orthonormal vectors as rows, and each value's absolute error."""

    values: NDArray[np.float64]
    vectors: NDArray[np.float64]
    errors: NDArray[np.float64]


def _basis_of(pencil: Pencil, vectors: NDArray) -> NDArray:
    """Return the rows `vectors` with A and B times each, as (3, vectors, owned entries)."""
    basis = np.empty((3, *vectors.shape))
    basis[0] = vectors
    basis[1] = pencil.a_times(vectors)  # one by one, so that only one product is held twice
    basis[2] = pencil.b_times(vectors)
    return basis


def _rayleigh_ritz(pencil: Pencil, basis: NDArray, modes: int) -> tuple[NDArray, NDArray]:
    """Return the rising Ritz values in `basis`, and a row of coefficients for each Ritz vector.

    They are the same on all ranks. `modes` is as for `_dense_pairs`. Collective.
    """
    comm = pencil.problem.comm
    a, b = global_sum(comm, basis[1:] @ basis[0].T)
    # Unlike processors round differently. They could disagree on whether to raise, or on the basis
    # of a multiple eigenvalue, so one rank decides.
    return on_root(comm, lambda: _dense_pairs(a, b, modes, pencil.problem.is_b_indefinite))


def _dense_pairs(
    a: NDArray, b: NDArray, modes: int, is_b_indefinite: bool
) -> tuple[NDArray, NDArray]:
    """Return the rising eigenvalues of the small pencil (`a`, `b`), and b-normalised rows.

    Each row is an eigenvector. The matrices are projections on a basis whose first `modes` vectors
    are modes, and whose others are corrections. Directions that depend on the others are dropped.
    Raises a `RoundOffError` if fewer than `modes` remain.
    """
    # In the inner product a + λ_max b, rough corrections do not cost the low modes their accuracy.
    highest = 0 if is_b_indefinite else (a.diagonal() / b.diagonal())[:modes].max()
    gram = (a + a.T) / 2 + highest * b
    if not (gram.diagonal() > 0).all():
        raise RoundOffError
    norms = np.sqrt(gram.diagonal())
    sizes, directions = np.linalg.eigh(gram / np.outer(norms, norms))
    independent = sizes > MIN_GRAM_EIGENVALUE
    if independent.sum() < modes:
        raise RoundOffError
    orthonormal = (directions[:, independent] / np.sqrt(sizes[independent])).T / norms
    vectors = np.linalg.eigh(orthonormal @ b @ orthonormal.T)[1].T @ orthonormal
    vectors /= np.sqrt(abs(((vectors @ b) * vectors).sum(axis=1)))[:, None]
    values = ((vectors @ a) * vectors).sum(axis=1)
    order = np.argsort(values)
    return values[order], vectors[order]


def _pairs_and_corrections(pencil: Pencil, basis: NDArray) -> tuple[_RitzPairs, NDArray]:
    """Overwrite `basis` with its Ritz vectors; return the pairs, and a correction row for each.

    A correction is c = (A − sB)⁻¹ r, for the residual r = A x − λ B x, less its parts in `basis`.
    """
    comm = pencil.problem.comm
    values, coefficients = _rayleigh_ritz(pencil, basis, basis.shape[1])
    for layer in basis:  # in place: with hundreds of modes these arrays fill the memory
        layer[:] = coefficients @ layer
    vectors, a_vectors, b_vectors = basis
    corrections, sums = np.empty(vectors.shape), np.empty((2, len(values)))
    for start in range(0, len(values), BLOCK):
        rows = slice(start, start + BLOCK)
        residuals = a_vectors[rows] - values[rows, None] * b_vectors[rows]
        found = pencil.inverse_times(residuals)
        corrections[rows] = found = found - global_sum(comm, found @ b_vectors.T) @ vectors
        sums[:, rows] = (residuals * found).sum(axis=1), (pencil.b_times(found) * found).sum(axis=1)
    energy, size = global_sum(comm, sums)
    # r·c alone undervalues the error's parts whose eigenvalues lie nearer to λ than to s. Adding
    # 2 |λ − s| c·Bc makes up for that in each part that is at least twice as far from s as λ is.
    errors = abs(energy) + 2 * abs((values - pencil.shift) * size)
    return _RitzPairs(values, vectors, errors), corrections


def _refine_iteratively(
    pencil: Pencil, vectors: NDArray, known: NDArray, allowed: NDArray
) -> _RitzPairs:
    """Return the Ritz pairs of the rows `vectors`, corrected until accurate or stagnating.

    `allowed` is the absolute error that each value may keep; no error is raised if it is missed.
    The corrections are kept B-orthogonal to the `known` modes.

    Each step adds the corrections to the basis, and keeps the Ritz vectors most like the old ones.
    """
    comm, modes = pencil.problem.comm, len(vectors)
    basis = _basis_of(pencil, vectors)
    best, corrections = _pairs_and_corrections(pencil, basis)
    for _ in range(MAX_REFINEMENTS):
        excess = best.errors / allowed
        if excess.max() <= 1:
            break
        relative = best.errors / abs(best.values).clip(min=1e-300)
        is_worthwhile = relative > MIN_ERROR_TO_REFINE * relative[excess.argmax()]
        added = pencil.deflate(corrections[is_worthwhile], known)
        wider = np.concatenate([basis, _basis_of(pencil, added)], axis=1)
        _, coefficients = _rayleigh_ritz(pencil, wider, modes)
        overlaps = coefficients @ global_sum(comm, wider[0] @ basis[2].T)
        # Round-off decides among the near ties, so all ranks follow rank 0.
        kept = comm.bcast(np.argsort(-np.linalg.norm(overlaps, axis=1))[:modes])
        basis = coefficients[kept] @ wider
        pairs, corrections = _pairs_and_corrections(pencil, basis)
        if not (pairs.errors / allowed).max() < STAGNATION * excess.max():
            break
        best = pairs
    return best


def _refine_from_below(
    pencil: Pencil, stalled: _RitzPairs, known: NDArray, allowed: NDArray
) -> _RitzPairs:
    """Return the `stalled` pairs refined at a shift below the spectrum, or as they are if better.

    With `known` they must be all the pairs from index 1. A shift in a narrow gap magnifies the
    modes beside it in every correction, and one below the spectrum does not. But it undervalues the
    highest pairs' errors, so those are measured at the old shift again.
    """
    pairs = stalled
    for shift in pencil.problem.lower_bound, pencil.shift:
        pencil.count_below(shift)
        pencil.phase("ritz")
        pairs = _refine_iteratively(pencil, pairs.vectors, known, allowed)
    return min(pairs, stalled, key=lambda each: (each.errors / allowed).max())


def refine_slice(
    pencil: Pencil, part: Slice, known: NDArray, accuracy: float, use_all: bool = False
) -> Spectrum:
    """Return the verified pairs of a slice, refined by Rayleigh–Ritz. Collective.

    Args:
        pencil: Factorised at a shift near the slice, as `find_slices` leaves it.
        part: The slice. Its own part of the cluster is the cluster of the result.
        known: The modes of the slices before, as rows. Those of `part` are B-orthogonal to them.
        accuracy: The relative algebraic error to aim for in the cluster's eigenvalues.
        use_all: Whether the unverified pairs join the basis. Large corrections need them.

    Raises:
        RoundOffError: If the assembled matrix is too far from the problem's `a_times`.
    """
    found, verified, (first, last) = part.found, part.verified, part.cluster
    indices = np.arange(found.first, found.last + 1)
    is_nonzero = indices > pencil.problem.nullity
    matters = is_nonzero & (indices >= first) & (indices <= last)
    allowed = np.where(matters, accuracy * abs(found.values), np.inf)
    used = slice(0, None) if use_all else verified
    pairs = _refine_iteratively(pencil, found.vectors[used], known, allowed[used])
    is_stalled = (pairs.errors > STALLED * allowed[used]).any()
    is_from_first = found.first + used.start == len(known) + 1
    is_wide = len(pairs.values) > CHEAP_PAIRS and not pencil.problem.is_b_indefinite
    if is_stalled and is_from_first and is_wide:
        pairs = _refine_from_below(pencil, pairs, known, allowed[used])
    kept = slice(verified.start - used.start, verified.stop - used.start)
    values, vectors, errors = (each[kept] for each in pairs)

    # A null vector's value must be small beside the first nonzero one, both before and after.
    rough, is_nonzero = found.values[verified], is_nonzero[verified]
    drift = np.where(is_nonzero, abs(rough - values), abs(rough) + abs(values))
    if not (drift < MAX_DRIFT * values.clip(values[is_nonzero][0])).all():
        raise RoundOffError
    values, errors = (np.where(is_nonzero, each, 0.0) for each in (values, errors))
    start = found.first + verified.start
    return Spectrum(start, values, vectors, errors, slice(first - start, last - start + 1))
