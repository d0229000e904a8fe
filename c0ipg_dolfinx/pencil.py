"""The matrices A − sB and B of one level, in the hands of MUMPS and SLEPc."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import numpy as np
from numpy.typing import NDArray
from petsc4py import PETSc
from slepc4py import SLEPc

from .discretisation import Discretisation
from .errors import InputError, SolverError

PREFIX = "c0ipg_"
OUT_OF_WORKSPACE = {-8, -9, -11, -14, -15, -17, -20}  # values of MUMPS's INFOG(1)
SINGULAR = -10
WORKSPACE_RETRIES = 5
AMD, AMF, METIS = 0, 2, 5  # values of MUMPS's ICNTL(7)
NESTED_DISSECTION_FROM = 600_000  # dofs; below, METIS takes longer than it saves


def _ordering(problem: Discretisation) -> int:
    """MUMPS falls back on a choice of its own where METIS is missing."""
    if problem.dofs >= NESTED_DISSECTION_FROM:
        return METIS
    return AMF if problem.degree <= 3 else AMD


def _take_options(solver: Any) -> None:
    try:
        solver.setFromOptions()
    except (PETSc.Error, SystemError) as error:  # slepc4py wraps the one in the other
        cause = str(error.__cause__ or error).splitlines()[-1].partition("] ")[2]
        raise InputError(f"PETSC_OPTIONS cannot be used: {cause}") from None


class Pencil:
    """Counts, solves and finds eigenpairs at a shift. All methods are collective.

    Vectors are arrays of owned dofs, a row each. Inside, both matrices are scaled to a plate of
    area about 1, so that no tolerance in PETSc or SLEPc meets the user's units.
    """

    def __init__(self, problem: Discretisation, own: Callable[[Any], Any], phase: Callable) -> None:
        self.problem, self._phase = problem, phase
        phase("assemble")
        self._shifted, self._mass = own(problem.stiffness()), own(problem.mass())
        area = 2.0 ** round(np.log2(problem.plate.outline.area))
        self._a_scale, self._b_scale = area, 1 if problem.symbols.is_buckling else 1 / area
        self._shifted.scale(self._a_scale)
        self._mass.scale(self._b_scale)
        self._shifted.setOption(PETSc.Mat.Option.SYMMETRIC, True)
        self._shifted.setOption(PETSc.Mat.Option.SYMMETRY_ETERNAL, True)
        self._x, self._y = (own(vector) for vector in self._mass.createVecs())
        self._ksp = own(PETSc.KSP().create(problem.comm))
        self.shift, self._count = 0.0, -1
        self._configure()

    def _configure(self) -> None:
        self._ksp.setOptionsPrefix(PREFIX + "st_")
        self._ksp.setOperators(self._shifted)
        self._ksp.setType("preonly")
        pc = self._ksp.getPC()
        pc.setType("cholesky")
        pc.setFactorSolverType("mumps")
        _take_options(self._ksp)
        if (pc.getType(), pc.getFactorSolverType()) != ("cholesky", "mumps"):
            raise InputError("PETSC_OPTIONS replaces MUMPS's LDLᵀ, which proves the indices")
        pc.setFactorSetUpSolverType()
        factor = pc.getFactorMatrix()
        factor.setMumpsIcntl(7, _ordering(self.problem))
        factor.setMumpsIcntl(8, 1)  # the diagonal is all that a graded mesh needs to be scaled by
        factor.setMumpsIcntl(12, 1)
        factor.setMumpsIcntl(13, 1)  # ScaLAPACK would hide the last front's pivots from the count

    def count_below(self, shift: float) -> int:
        """Move to `shift`, and count the eigenvalues below it by Sylvester's law of inertia."""
        if shift == self.shift and self._count >= 0:
            return self._count
        self._phase("factorise")
        for _ in range(WORKSPACE_RETRIES + 1):
            step = (self.shift - shift) * self._a_scale / self._b_scale
            self._shifted.axpy(step, self._mass, PETSc.Mat.Structure.SUBSET_NONZERO_PATTERN)
            self.shift = shift
            factor = self._ksp.getPC().getFactorMatrix()
            try:
                self._ksp.getPC().setUp()
            except PETSc.Error:
                if factor.getMumpsInfog(1) >= 0:
                    raise
            code = factor.getMumpsInfog(1)
            if code >= 0:
                self._count = factor.getMumpsInfog(12)
                return self._count
            if code == SINGULAR:
                shift *= 1 + 1e-7
            elif code in OUT_OF_WORKSPACE:
                # As an option, it overrides the user's own and also serves the later levels.
                more = 2 * max(factor.getMumpsIcntl(14), 25)
                PETSc.Options(PREFIX + "st_")["mat_mumps_icntl_14"] = more
            else:
                break
            self._ksp.reset()  # PETSc does not call MUMPS again on factors that have failed
            self._configure()
        raise SolverError(
            f"MUMPS could not factorise {self.problem.dofs:,} dofs (its error {code}); this is "
            "mostly a lack of memory: use more ranks or nodes, or a lower max_dofs or degree"
        )

    def mass_times(self, rows: NDArray) -> NDArray:
        images = np.empty_like(rows)
        for row, image in zip(rows, images, strict=True):
            self._x.array[:] = row
            self._mass.mult(self._x, self._y)
            image[:] = self._y.array_r
        return images / self._b_scale

    def solve(self, rows: NDArray) -> NDArray:
        """(A − sB)⁻¹ of each row; all at once, so that the factors are read only once."""
        sizes = self._x.getSizes(), (PETSc.DECIDE, len(rows))
        given, found = (PETSc.Mat().createDense(sizes, comm=self.problem.comm) for _ in range(2))
        try:
            given.getDenseArray()[:] = rows.T
            given.assemble()
            self._ksp.matSolve(given, found)
            return found.getDenseArray().T * self._a_scale
        finally:
            given.destroy()
            found.destroy()

    def nearest(
        self, target: float, count: int, known: NDArray, tolerance: float
    ) -> tuple[NDArray, NDArray]:
        """At least `count` eigenpairs nearest `target`, apart from the `known` eigenvectors."""
        self._phase("eigensolve")
        room = self.problem.free_dofs - len(known)
        with ExitStack() as stack:
            eps = SLEPc.EPS().create(self.problem.comm)
            stack.callback(eps.destroy)
            eps.setOptionsPrefix(PREFIX)
            eps.setOperators(self._shifted, self._mass)
            eps.setProblemType(SLEPc.EPS.ProblemType.GHEP)
            eps.setTarget((target - self.shift) * self._a_scale / self._b_scale)
            eps.setWhichEigenpairs(SLEPc.EPS.Which.TARGET_MAGNITUDE)
            eps.getST().setType("sinvert")
            eps.getST().setShift(0.0)  # so it takes the matrix as it is, and its factors
            # An EPS resets its KSP as it goes, so it gets its own back first and the factors stay.
            stack.callback((spare := eps.getST().getKSP()).destroy)
            stack.callback(eps.getST().setKSP, spare)
            eps.getST().setKSP(self._ksp)
            eps.setDimensions(min(count, room), min(2 * count + 4, room))
            eps.setTolerances(tolerance, 200)
            # Without locking, the cluster keeps converging while its slower neighbours do.
            eps.setType("krylovschur")
            eps.setKrylovSchurLocking(False)
            eps.setPurify(False)  # a solve for each vector; one for the start does as well
            _take_options(eps)
            vectors = [self._x.duplicate() for _ in range(len(known) + 1)]
            # A new start each time: the old one has no part in the copies that it missed.
            start = np.random.default_rng([self.problem.comm.rank, len(known)]).normal
            for vector, row in zip(vectors, [start(size=known.shape[1]), *known], strict=True):
                stack.callback(vector.destroy)
                vector.array[:] = row
            self._mass.mult(vectors[0], self._y)
            self._ksp.solve(self._y, vectors[0])
            eps.setInitialSpace(vectors[:1])
            eps.setDeflationSpace(vectors[1:])
            eps.solve()
            found = eps.getConverged()
            if not found:
                raise SolverError(f"SLEPc found no eigenvalue near {self.shift:.6g}")
            values, rows = np.empty(found), np.empty((found, known.shape[1]))
            for i in range(found):
                values[i] = eps.getEigenpair(i, self._x).real
                rows[i] = self._x.array_r
        rows[:, self.problem.own_held] = 0  # B does not see them, so a restart may fill them
        return self.shift + values * self._b_scale / self._a_scale, rows * np.sqrt(self._b_scale)


@contextmanager
def open_pencil(
    problem: Discretisation, phase: Callable[[str], None] = lambda name: None
) -> Iterator[Pencil]:
    """A pencil whose PETSc objects are destroyed on the way out. Collective."""
    with ExitStack() as stack:

        def own(petsc_object: Any) -> Any:
            stack.callback(petsc_object.destroy)
            return petsc_object

        yield Pencil(problem, own, phase)
    PETSc.garbage_cleanup(problem.comm)
