"""The matrices A − sB and B of one level, in the hands of MUMPS and SLEPc."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from types import SimpleNamespace

import numpy as np
from numpy.typing import NDArray
from petsc4py import PETSc
from slepc4py import SLEPc

from ..errors import RoundOffError, SolverError
from ..fem.discretisation import Discretisation
from ..parallel import global_sum, on_root
from .mumps import Factors, Own, SingularMatrix, petsc_objects
from .petsc_options import PREFIX, check_options, take_options

NUDGE = 1 + 1e-7  # moves a shift off an eigenvalue that it hits exactly
MAX_RESTARTS = 200
ARNOLDI_SHARE = 0.1  # of the residual: its values err by about that, not by its square
BLOCK = 64  # right-hand sides at once; more would only take memory
ANY = 1e300


def _basis_size(count: int) -> int:
    """SLEPc tests for convergence only when its basis is full, so a larger one wastes steps."""
    return min(2 * count + 4, 4 * count // 3 + 12)


def _gains_by_cells(problem: Discretisation) -> bool:
    """Whether b is the same on every cell but for a factor, and a cell has many entries."""
    symbols = problem.symbols
    return problem.degree > 3 and not (symbols.is_buckling or symbols.key.is_curved)


def _each(change: Callable[[NDArray], NDArray], rows: NDArray) -> NDArray:
    images = np.empty(rows.shape)
    for row, image in zip(rows, images, strict=True):
        image[:] = change(row)
    return images


def _cholesky(gram: NDArray) -> NDArray:
    try:
        return np.linalg.cholesky(gram)
    except np.linalg.LinAlgError:
        raise RoundOffError from None


class Pencil:
    """Counts, solves and finds eigenpairs at a shift. All methods are collective.

    Vectors are arrays of owned dofs, a row each: in Bernstein's basis, except for `solve`. Inside,
    both matrices are scaled to a plate of area about 1, so that no tolerance in PETSc or SLEPc
    meets the user's units.
    """

    def __init__(self, problem: Discretisation, own: Own, phase: Callable) -> None:
        self.problem, self._phase = problem, phase
        phase("assemble")
        self._shifted, self._mass = own(problem.sparse_stiffness()), own(problem.sparse_mass())
        sizes = problem.plate.properties.area, problem.sections.peak_force
        area, force = problem.comm.bcast([2.0 ** round(np.log2(size)) for size in sizes])
        self._a_scale, self._b_scale = area, 1 / (force if problem.symbols.is_buckling else area)
        self._shifted.scale(self._a_scale)
        self._mass.scale(self._b_scale)
        self._x, self._y = (own(vector) for vector in self._mass.createVecs())
        self._product = own(self._by_cells()) if _gains_by_cells(problem) else self._mass
        self._factors = Factors(self._shifted, problem.degree, own)
        self.shift = 0.0
        self.counts: dict[float, int] = {}  # all so far, by shift

    def _by_cells(self) -> PETSc.Mat:
        """B without its entries, at a fifth of the cost; each Krylov step takes three products."""
        action, scale = self.problem.mass_action, self._b_scale

        def mult(_: PETSc.Mat, given: PETSc.Vec, found: PETSc.Vec) -> None:
            found.array[:] = scale * action(given.array_r)

        sizes, comm = self._mass.getSizes(), self.problem.comm
        return PETSc.Mat().createPython(sizes, SimpleNamespace(mult=mult), comm).setUp()

    def count_below(self, shift: float) -> int:
        """Move to `shift`, and count the eigenvalues below it by Sylvester's law of inertia."""
        if shift != self.shift or shift not in self.counts:
            self._phase("factorise")
            try:
                self._factorise_at(shift)
            except SingularMatrix:
                self._factorise_at(NUDGE * shift)
        return self.counts[self.shift]

    def _factorise_at(self, shift: float) -> None:
        step = (self.shift - shift) * self._a_scale / self._b_scale
        self._shifted.axpy(step, self._mass, PETSc.Mat.Structure.SUBSET_NONZERO_PATTERN)
        self.shift = shift
        self.counts[shift] = self._factors.factorise()

    def nodal(self, rows: NDArray) -> NDArray:
        return _each(self.problem.bernstein.to_nodal, rows)

    def stiffness_times(self, rows: NDArray) -> NDArray:
        """By quadrature, not by the matrix."""
        basis, action = self.problem.bernstein, self.problem.stiffness_action
        return _each(lambda row: basis.from_nodal_load(action(basis.to_nodal(row))), rows)

    def _mass_times_one(self, row: NDArray) -> NDArray:
        self._x.array[:] = row
        self._product.mult(self._x, self._y)
        return self._y.array_r / self._b_scale

    def mass_times(self, rows: NDArray) -> NDArray:
        return _each(self._mass_times_one, rows)

    def inverse_times(self, rows: NDArray) -> NDArray:
        """(A − sB)⁻¹ of each row."""
        images = np.empty(rows.shape)
        for start in range(0, len(rows), BLOCK):
            block = slice(start, start + BLOCK)
            images[block] = self._factors.solve(rows[block]) * self._a_scale
        return images

    def solve(self, rows: NDArray) -> NDArray:
        """The same in the nodal basis."""
        return self.nodal(self.inverse_times(_each(self.problem.bernstein.from_nodal_load, rows)))

    def nearest(
        self, target: float, count: int, known: NDArray, tolerance: float
    ) -> tuple[NDArray, NDArray]:
        """At least `count` eigenpairs nearest `target`, apart from the `known` eigenvectors."""
        self._phase("eigensolve")
        room, scale = self.problem.free_dofs - len(known), self._a_scale / self._b_scale
        with ExitStack() as stack:
            eps = self._krylov_schur(stack)
            eps.setTarget((target - self.shift) * scale)
            eps.setDimensions(min(count, room), min(_basis_size(count), room))
            eps.setTolerances(tolerance, MAX_RESTARTS)
            if self.problem.is_indefinite:
                self._without_inner_product(eps, -self.shift * scale)
            take_options(eps)
            self._start(eps, known, stack)
            eps.solve()
            values, rows = self._converged(eps)
        values = self.shift + values / scale
        rows[:, self.problem.owned_dirichlet_dofs] = (
            0  # B does not see them, so a restart may fill them
        )
        if self.problem.is_indefinite:
            return values[values > 0], self._b_orthonormal(known, rows[values > 0])
        return values, rows * np.sqrt(self._b_scale)

    def _krylov_schur(self, stack: ExitStack) -> SLEPc.EPS:
        eps = SLEPc.EPS().create(self.problem.comm)
        stack.callback(eps.destroy)
        eps.setOptionsPrefix(PREFIX)
        eps.setOperators(self._shifted, self._product)
        eps.setProblemType(SLEPc.EPS.ProblemType.GHEP)
        eps.setWhichEigenpairs(SLEPc.EPS.Which.TARGET_MAGNITUDE)
        eps.getST().setType("sinvert")
        eps.getST().setShift(0.0)  # so it takes the matrix as it is, and its factors
        # An EPS resets its KSP as it goes, so it gets its own back first and the factors stay.
        stack.callback((spare := eps.getST().getKSP()).destroy)
        stack.callback(eps.getST().setKSP, spare)
        eps.getST().setKSP(self._factors.ksp)
        # Without locking, the cluster keeps converging while its slower neighbours do.
        eps.setType("krylovschur")
        eps.setKrylovSchurLocking(False)
        # By default each rank solves the projected problem, and unlike processors could disagree.
        eps.getDS().setParallel(SLEPc.DS.ParallelType.SYNCHRONIZED)
        eps.setPurify(False)  # a solve for each vector; one for the start does as well
        return eps

    def _without_inner_product(self, eps: SLEPc.EPS, lowest: float) -> None:
        """Arnoldi, on the positive factors: B is indefinite, and the matrix A is too rounded."""
        eps.setProblemType(SLEPc.EPS.ProblemType.GNHEP)
        eps.setTolerances(eps.getTolerances()[0] * ARNOLDI_SHARE)
        eps.getRG().setType("interval")
        eps.getRG().setIntervalEndpoints(lowest, ANY, -ANY, ANY)

    def _start(self, eps: SLEPc.EPS, known: NDArray, stack: ExitStack) -> None:
        vectors = [self._x.duplicate() for _ in range(len(known) + 1)]
        # A new start each time: the old one has no part in the copies that it missed.
        start = np.random.default_rng([self.problem.comm.rank, len(known)]).normal
        for vector, row in zip(vectors, [start(size=known.shape[1]), *known], strict=True):
            stack.callback(vector.destroy)
            vector.array[:] = row
        self._product.mult(vectors[0], self._y)
        self._factors.ksp.solve(self._y, vectors[0])
        eps.setInitialSpace(vectors[:1])
        eps.setDeflationSpace(vectors[1:])

    def _converged(self, eps: SLEPc.EPS) -> tuple[NDArray, NDArray]:
        found = eps.getConverged()
        if not found:
            raise SolverError(f"SLEPc found no eigenvalue near {self.shift:.6g}")
        values, rows = np.empty(found), np.empty((found, self.problem.owned))
        for i in range(found):
            value = eps.getEigenpair(i, self._x, self._y)
            # Arnoldi may give a double value as a complex pair, whose two parts span its modes.
            values[i], rows[i] = value.real, (self._y if value.imag < 0 else self._x).array_r
        return values, rows

    def _b_orthonormal(self, known: NDArray, rows: NDArray) -> NDArray:
        """Deflation without B leaves parts of the known modes in the new ones."""
        comm, heavy = self.problem.comm, self.mass_times(known)
        rows = rows - global_sum(comm, rows @ heavy.T) @ known
        gram = global_sum(comm, rows @ self.mass_times(rows).T)
        return np.linalg.solve(on_root(comm, lambda: _cholesky(gram)), rows)


@contextmanager
def open_pencil(
    problem: Discretisation, phase: Callable[[str], None] = lambda name: None
) -> Iterator[Pencil]:
    """A pencil whose PETSc objects are destroyed on the way out. Collective."""
    check_options(problem.comm)  # some would spoil the assembly already
    with petsc_objects(problem.comm) as own:
        try:
            yield Pencil(problem, own, phase)
        except RoundOffError:
            raise round_off_error(problem) from None


def round_off_error(problem: Discretisation) -> RoundOffError:
    """Return the error for a mesh that round-off has spoilt, with the cell to blame. Collective."""
    cell = problem.plate.worst_cell()
    if not cell.is_harmful:
        return RoundOffError()
    return RoundOffError(f"the {cell}; {cell.remedy(problem.settings.first_mesh)}")
