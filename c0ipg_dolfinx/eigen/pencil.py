"""What the eigensolver needs to know of a problem, and that problem's factorised pencil A − sB."""

from collections.abc import Callable
from dataclasses import dataclass
from types import SimpleNamespace

from mpi4py import MPI

import numpy as np
from numpy.typing import NDArray
from petsc4py import PETSc

from ..errors import RoundOffError
from ..parallel import global_sum, on_root
from .mumps import Factors, Own, SingularMatrix

SHIFT_PERTURBATION = 1 + 1e-7  # moves a shift off an eigenvalue that it hits exactly
JUST_BELOW_ZERO = -1e-7  # of the first eigenvalue's guess; where such a shift goes if it is 0
MAX_RIGHT_SIDES = 64  # in one solve; more would only take memory

VectorMap = Callable[[NDArray], NDArray]
OnPhase = Callable[[str], None]  # is called with the name of each phase of the work, as that begins


@dataclass(frozen=True)
class MatrixProblem:
    """The symmetric eigenproblem A x = λ B x, where A is positive semidefinite.

    Eigenvalues are numbered from 1, in rising order. A vector is the array of this rank's entries.
    The functions are called on all ranks, and each number must have the same bits on all of them.

    Attributes:
        comm: The ranks that share the matrices.
        a, b: The matrices. A's sparsity pattern must contain B's. A `Pencil` overwrites both.
        a_times: Returns A x. The eigenvalues get its accuracy, which may exceed that of `a`.
        constrained: The local numbers of this rank's rows in which x is 0. Such a row has only a
            positive diagonal entry in A, and is zero in B and in `a_times`.
        cluster: The first and the last index that are wanted.
        guess: Returns a rough, positive value of the eigenvalue with a given index.
        b_times: Returns B x, if there is a faster way than by `b`.
        nullity: The dimension of A's null space. So many eigenvalues are reported as exactly 0.
        lower_bound: A shift below all eigenvalues, but not far below the first few.
        may_be_unstable: Whether A may break that bound by more than round-off. It is then checked.
        is_b_indefinite: Whether B is indefinite. A must then be definite, and only the positive
            eigenvalues are numbered.
        search_limit: With an indefinite B, how high to look for the first positive eigenvalue.
        a_scale, b_scale: Powers of 2 that free the matrices of their units, so that no absolute
            tolerance in PETSc or SLEPc depends on those. Nothing that is returned is scaled.
    """

    comm: MPI.Comm
    a: PETSc.Mat
    b: PETSc.Mat
    a_times: VectorMap
    constrained: NDArray
    cluster: tuple[int, int]
    guess: Callable[[int], float]
    b_times: VectorMap | None = None
    nullity: int = 0
    lower_bound: float = 0.0
    may_be_unstable: bool = False
    is_b_indefinite: bool = False
    search_limit: float = np.inf
    a_scale: float = 1.0
    b_scale: float = 1.0


def map_rows(function: VectorMap, rows: NDArray) -> NDArray:
    """Return `function` of each of the `rows`, in an array of the same shape."""
    images = np.empty(rows.shape)
    for row, image in zip(rows, images, strict=True):
        image[:] = function(row)
    return images


def _inverse_cholesky(gram: NDArray) -> NDArray:
    """Return L⁻¹ for a Gram matrix LLᵀ. Raises a `RoundOffError` if it has no such factor."""
    try:
        return np.linalg.inv(np.linalg.cholesky(gram))
    except np.linalg.LinAlgError:
        raise RoundOffError from None


class Pencil:
    """A − sB and its LDLᵀ factors, at a shift s that `count_below` moves. All is collective.

    Vectors are passed and returned as (vectors, owned entries). Shifts, products and solves are
    those of the unscaled A and B.

    Args:
        problem: Its matrix `a` becomes the scaled A − sB, and `b` the scaled B.
        own: Takes the PETSc objects that are made here; see `petsc_objects`.
        phase: Is told when a factorisation or an eigensolve begins.

    Attributes:
        shift: The current s. It is 0 at first, and nothing is factorised before `count_below`.
        counts: The number of eigenvalues below each shift so far.
        owned, dimension: The number of this rank's rows, and of all rows that are not constrained.
        scale: The factor that turns a true eigenvalue into one of the scaled matrices.
        b_operator: The scaled B, as a matrix or as a shell for the problem's `b_times`.
        work_vectors: Two PETSc vectors, which any function may overwrite.
    """

    def __init__(self, problem: MatrixProblem, own: Own, phase: OnPhase = lambda _: None) -> None:
        self.problem, self.phase = problem, phase
        self.shift = 0.0
        self.counts: dict[float, int] = {}
        self.owned: int = problem.a.local_size[0]
        self.dimension: int = global_sum(problem.comm, self.owned - len(problem.constrained))
        self.scale = problem.a_scale / problem.b_scale
        problem.a.scale(problem.a_scale)
        problem.b.scale(problem.b_scale)
        self.work_vectors = [own(vector) for vector in problem.b.createVecs()]
        self.b_operator = own(self._b_shell(problem.b_times)) if problem.b_times else problem.b
        self.factors = Factors(problem.a, own)

    def _b_shell(self, b_times: VectorMap) -> PETSc.Mat:
        """Return the scaled B as a PETSc matrix without entries, which multiplies by `b_times`."""
        comm, sizes, scale = self.problem.comm, self.problem.b.getSizes(), self.problem.b_scale

        def mult(_: PETSc.Mat, x: PETSc.Vec, y: PETSc.Vec) -> None:
            y.array[:] = scale * b_times(x.array_r)

        return PETSc.Mat().createPython(sizes, SimpleNamespace(mult=mult), comm).setUp()

    def count_below(self, shift: float) -> int:
        """Factorise at `shift`, and return the number of eigenvalues below it.

        By Sylvester's law of inertia, that is the number of negative pivots. If the matrix is
        singular at `shift`, the pencil's own `shift` ends up just beside it.
        """
        if shift != self.shift or shift not in self.counts:
            self.phase("factorise")
            try:
                self._factorise_at(shift)
            except SingularMatrix:
                moved = SHIFT_PERTURBATION * shift or JUST_BELOW_ZERO * self.problem.guess(1)
                self._factorise_at(moved)
        return self.counts[self.shift]

    def _factorise_at(self, shift: float) -> None:
        """Make the matrix A − `shift` B in place, factorise it, and store its count in `counts`."""
        step = (self.shift - shift) * self.scale
        self.problem.a.axpy(step, self.problem.b, PETSc.Mat.Structure.SUBSET_NONZERO_PATTERN)
        self.shift = shift
        self.counts[shift] = self.factors.factorise()

    def a_times(self, rows: NDArray) -> NDArray:
        """Return A x for each of the `rows`, by the problem's accurate product."""
        return map_rows(self.problem.a_times, rows)

    def b_times(self, rows: NDArray) -> NDArray:
        """Return B x for each of the `rows`."""
        x, y = self.work_vectors

        def product(row: NDArray) -> NDArray:
            x.array[:] = row
            self.b_operator.mult(x, y)
            return y.array_r / self.problem.b_scale

        return map_rows(product, rows)

    def deflate(self, rows: NDArray, known: NDArray) -> NDArray:
        """Return `rows` less their parts along the B-orthonormal `known` ones."""
        if not len(known):
            return rows
        return rows - global_sum(self.problem.comm, self.b_times(rows) @ known.T) @ known

    def b_orthonormalise(self, rows: NDArray, known: NDArray, min_norm: float = 0) -> NDArray:
        """Return `rows`, made B-orthonormal to one another and to the B-orthonormal `known` ones.

        Raises a `RoundOffError` if no more than the B-norm `min_norm` is left of a row.
        """
        comm, rows = self.problem.comm, self.deflate(rows, known)
        gram = global_sum(comm, rows @ self.b_times(rows).T)
        inverse = on_root(comm, lambda: _inverse_cholesky(gram))
        if not (min_norm * inverse.diagonal() < 1).all():
            raise RoundOffError
        return inverse @ rows

    def inverse_times(self, rows: NDArray) -> NDArray:
        """Return (A − sB)⁻¹ x for each of the `rows`, at the shift of the last `count_below`."""
        images = np.empty(rows.shape)
        for start in range(0, len(rows), MAX_RIGHT_SIDES):
            block = slice(start, start + MAX_RIGHT_SIDES)
            images[block] = self.factors.solve(rows[block]) * self.problem.a_scale
        return images
