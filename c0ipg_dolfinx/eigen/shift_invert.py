"""The call of SLEPc: Krylov–Schur with shift-and-invert, on the factors that a `Pencil` has."""

from contextlib import ExitStack

import numpy as np
from numpy.typing import NDArray
from slepc4py import SLEPc

from ..errors import SolverError
from .pencil import Pencil
from .petsc_options import PREFIX, take_options

MAX_RESTARTS = 400
KEPT_AT_RESTART = 0.75  # of the basis; so that convergence is tested again after a few steps
FEW_PAIRS = 16  # for these, the steps that this saves are cheap, and give the modes more digits
ARNOLDI_TOL_FACTOR = 0.1  # Arnoldi's values err by about the residual, and not by its square
UNBOUNDED = 1e300  # for the sides of SLEPc's region


def shift_and_invert(
    pencil: Pencil, target: float, count: int, known: NDArray, tolerance: float
) -> tuple[NDArray, NDArray]:
    """Return about `count` eigenvalues nearest `target`, and their B-orthonormal vectors as rows.

    The `pencil` must be factorised at a shift near `target`. The eigenvectors in the rows of
    `known` are deflated, and `tolerance` bounds the relative residual. A copy of a multiple
    eigenvalue may be missed. Raises a `SolverError` if no pair converges. Collective.
    """
    pencil.phase("eigensolve")
    problem, remaining = pencil.problem, pencil.dimension - len(known)
    with ExitStack() as stack:
        eps = SLEPc.EPS().create(problem.comm)
        stack.callback(eps.destroy)
        eps.setOptionsPrefix(PREFIX)
        eps.setOperators(problem.a, pencil.b_operator)  # `a` holds A − sB
        eps.setProblemType(SLEPc.EPS.ProblemType.GHEP)
        eps.setWhichEigenpairs(SLEPc.EPS.Which.TARGET_MAGNITUDE)
        _invert_with_own_factors(eps.getST(), pencil, stack)
        eps.setType("krylovschur")
        # Without locking, the cluster keeps converging while its slower neighbours do.
        eps.setKrylovSchurLocking(False)
        if count > FEW_PAIRS:
            eps.setKrylovSchurRestart(KEPT_AT_RESTART)
        # By default each rank solves the projected problem, and unlike processors could disagree.
        eps.getDS().setParallel(SLEPc.DS.ParallelType.SYNCHRONIZED)
        eps.setPurify(False)  # a solve for each vector; one for the start does as well
        eps.setTarget((target - pencil.shift) * pencil.scale)
        eps.setDimensions(min(count, remaining), min(_basis_size(count), remaining))
        eps.setTolerances(tolerance, MAX_RESTARTS)
        if problem.is_b_indefinite:
            _use_arnoldi(eps, lowest=-pencil.shift * pencil.scale)
        take_options(eps)
        _start_and_deflate(eps, pencil, known, stack)
        eps.solve()
        values, rows = _converged_pairs(eps, pencil)
    if problem.is_b_indefinite:  # Arnoldi's deflation does not use B
        return values[values > 0], pencil.b_orthonormalise(rows[values > 0], known)
    return values, rows * np.sqrt(problem.b_scale)


def _basis_size(count: int) -> int:
    """Return the Krylov basis's size for `count` pairs: about twice that, or 5/3 of it for many.

    That is how many steps they take at the least. SLEPc tests for convergence only when its basis
    is full, so a larger one wastes steps.
    """
    return min(2 * count + 4, 5 * count // 3 + 8)


def _invert_with_own_factors(st: SLEPc.ST, pencil: Pencil, stack: ExitStack) -> None:
    """Make the spectral transformation `st` a shift-and-invert by the factors of `pencil`.

    Closing `stack` takes the factors out of `st` again, and must precede destroying its EPS.
    """
    st.setType("sinvert")
    st.setShift(0.0)  # the matrix is shifted already, so SLEPc takes it and its factors as they are
    # An EPS resets its KSP when destroyed, so it gets its own back first and the factors stay.
    spare = st.getKSP()
    stack.callback(spare.destroy)
    stack.callback(st.setKSP, spare)
    st.setKSP(pencil.factors.ksp)


def _use_arnoldi(eps: SLEPc.EPS, lowest: float) -> None:
    """Make `eps` treat the problem as non-Hermitian, and keep only eigenvalues above `lowest`.

    `lowest` is in SLEPc's terms: less the shift, and scaled. The tolerance is tightened too.

    Lanczos needs an inner product. An indefinite B gives none, and the matrix A is too rounded.
    """
    eps.setProblemType(SLEPc.EPS.ProblemType.GNHEP)
    eps.setTolerances(eps.getTolerances()[0] * ARNOLDI_TOL_FACTOR)
    eps.getRG().setType("interval")
    eps.getRG().setIntervalEndpoints(lowest, UNBOUNDED, -UNBOUNDED, UNBOUNDED)


def _start_and_deflate(eps: SLEPc.EPS, pencil: Pencil, known: NDArray, stack: ExitStack) -> None:
    """Start `eps` from (A − sB)⁻¹ B times a random vector, and deflate the `known` vectors."""
    x, y = pencil.work_vectors
    vectors = [x.duplicate() for _ in range(len(known) + 1)]
    # A new start each time: the old one has no part in the copies that it missed.
    random = np.random.default_rng([pencil.problem.comm.rank, len(known)])
    for vector, row in zip(vectors, [random.normal(size=pencil.owned), *known], strict=True):
        stack.callback(vector.destroy)
        vector.array[:] = row
    pencil.b_operator.mult(vectors[0], y)
    pencil.factors.ksp.solve(y, vectors[0])
    eps.setInitialSpace(vectors[:1])
    eps.setDeflationSpace(vectors[1:])


def _converged_pairs(eps: SLEPc.EPS, pencil: Pencil) -> tuple[NDArray, NDArray]:
    """Return the eigenvalues that `eps` found, with shift and scale undone, and vectors as rows.

    The vectors keep SLEPc's normalisation. Raises a `SolverError` if none has converged.
    """
    found = eps.getConverged()
    if not found:
        raise SolverError(f"SLEPc found no eigenvalue near {pencil.shift:.6g}")
    values, rows = np.empty(found), np.empty((found, pencil.owned))
    real, imaginary = pencil.work_vectors
    for i in range(found):
        value = eps.getEigenpair(i, real, imaginary)
        # Arnoldi may give a double value as a complex pair, whose two parts span its eigenspace.
        values[i], rows[i] = value.real, (imaginary if value.imag < 0 else real).array_r
    rows[:, pencil.problem.constrained] = 0  # B does not see them, so a restart may fill them
    return pencil.shift + values / pencil.scale, rows
