"""A symmetric matrix in the hands of MUMPS. Everything here is collective."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from mpi4py import MPI

from numpy.typing import NDArray
from petsc4py import PETSc

from ..errors import SolverError
from .petsc_options import MUMPS_PREFIX, take_factor_options

OUT_OF_WORKSPACE = {-8, -9, -11, -14, -15, -17, -20}  # values of MUMPS's INFOG(1)
SINGULAR = -10
WORKSPACE_RETRIES = 5
AMD, AMF, METIS = 0, 2, 5  # values of MUMPS's ICNTL(7)
NESTED_DISSECTION_FROM = 600_000  # dofs; below, METIS takes longer than it saves

Own = Callable[[Any], Any]


class SingularMatrix(SolverError):
    """A pivot is exactly zero."""


@contextmanager
def petsc_objects(comm: MPI.Comm) -> Iterator[Own]:
    """Gives a function that takes a PETSc object, to be destroyed on the way out."""
    with ExitStack() as stack:

        def own(petsc_object: Any) -> Any:
            stack.callback(petsc_object.destroy)
            return petsc_object

        yield own
    PETSc.garbage_cleanup(comm)


def _ordering(dofs: int, degree: int) -> int:
    """MUMPS falls back on a choice of its own where METIS is missing."""
    if dofs >= NESTED_DISSECTION_FROM:
        return METIS
    return AMF if degree <= 3 else AMD


class Factors:
    """The LDLᵀ factors of a matrix from elements of `degree`. Its values may change."""

    def __init__(self, matrix: PETSc.Mat, degree: int, own: Own) -> None:
        self._matrix, self._degree = matrix, degree
        matrix.setOption(PETSc.Mat.Option.SYMMETRIC, True)
        matrix.setOption(PETSc.Mat.Option.SYMMETRY_ETERNAL, True)
        self.ksp = own(PETSc.KSP().create(matrix.comm))
        self._configure()

    def _configure(self) -> None:
        self.ksp.setOptionsPrefix(MUMPS_PREFIX)
        self.ksp.setOperators(self._matrix)
        self.ksp.setType("preonly")
        pc = self.ksp.getPC()
        pc.setType("cholesky")
        pc.setFactorSolverType("mumps")
        take_factor_options(self.ksp)
        pc.setFactorSetUpSolverType()
        factor = pc.getFactorMatrix()
        factor.setMumpsIcntl(7, _ordering(self._matrix.size[0], self._degree))
        # The diagonal is all that a graded mesh needs to be scaled by, but only one rank offers it.
        factor.setMumpsIcntl(8, 1 if self._matrix.comm.size == 1 else 7)
        factor.setMumpsIcntl(12, 1)
        factor.setMumpsIcntl(13, 1)  # ScaLAPACK would hide the last front's pivots from the count

    def factorise(self) -> int:
        """Factorise the matrix as it is now. Returns its number of negative eigenvalues."""
        for _ in range(WORKSPACE_RETRIES + 1):
            factor = self.ksp.getPC().getFactorMatrix()
            try:
                self.ksp.getPC().setUp()
            except PETSc.Error:
                if factor.getMumpsInfog(1) >= 0:
                    raise
            code = factor.getMumpsInfog(1)
            if code >= 0:
                return factor.getMumpsInfog(12)
            if code in OUT_OF_WORKSPACE:
                # As an option, it overrides the user's own and also serves the later levels.
                more = 2 * max(factor.getMumpsIcntl(14), 25)
                PETSc.Options(MUMPS_PREFIX)["mat_mumps_icntl_14"] = more
            self.ksp.reset()  # PETSc does not call MUMPS again on factors that have failed
            self._configure()
            if code == SINGULAR:
                raise SingularMatrix("MUMPS found the matrix singular")
            if code not in OUT_OF_WORKSPACE:
                break
        raise SolverError(
            f"MUMPS could not factorise {self._matrix.size[0]:,} dofs (its error {code}); this is "
            "mostly a lack of memory: use more ranks or nodes, or a lower max_dofs or degree"
        )

    def solve(self, rows: NDArray) -> NDArray:
        """The inverse times each row of owned entries; all at once, to read the factors once."""
        sizes = self._matrix.getSizes()[0], (PETSc.DECIDE, len(rows))
        given, found = (PETSc.Mat().createDense(sizes, comm=self._matrix.comm) for _ in range(2))
        try:
            given.getDenseArray()[:] = rows.T
            given.assemble()
            self.ksp.matSolve(given, found)
            return found.getDenseArray().T.copy()
        finally:
            given.destroy()
            found.destroy()
