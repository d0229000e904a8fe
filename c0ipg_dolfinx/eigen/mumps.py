"""LDLᵀ factors of a symmetric matrix by MUMPS, and its inertia. Everything here is collective."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from mpi4py import MPI

from numpy.typing import NDArray
from petsc4py import PETSc

from ..errors import SolverError
from .petsc_options import MUMPS_PREFIX, check_options, take_options

OUT_OF_WORKSPACE = {-8, -9, -11, -14, -15, -17, -20}  # values of MUMPS's INFOG(1)
SINGULAR = -10
MAX_WORKSPACE_RETRIES = 5
MIN_WORKSPACE_INCREASE = 50  # per cent over MUMPS's estimate, its ICNTL(14); each retry doubles it
AMF, METIS = 2, 5  # fill-reducing orderings: values of MUMPS's ICNTL(7)
NESTED_DISSECTION_FROM = 600_000  # dofs on one rank; below, METIS takes longer than it saves

Own = Callable[[Any], Any]  # the function that `petsc_objects` yields


class SingularMatrix(SolverError):
    """A pivot is exactly zero."""


@contextmanager
def petsc_objects(comm: MPI.Comm) -> Iterator[Own]:
    """Yield `own`, a function that registers a PETSc object on `comm` and returns it.

    All that were registered are destroyed when the `with` block ends.
    """
    with ExitStack() as stack:

        def own(petsc_object: Any) -> Any:
            stack.callback(petsc_object.destroy)
            return petsc_object

        yield own
    PETSc.garbage_cleanup(comm)


def _ordering(dofs: int, ranks: int) -> int:
    """Return the fastest fill-reducing ordering for so many `dofs` on so many `ranks`.

    The ordering takes one rank, and the work that it saves takes all, so with several METIS pays
    later. MUMPS falls back on a choice of its own where METIS is missing.
    """
    return METIS if dofs >= NESTED_DISSECTION_FROM * min(ranks, 2) else AMF


class Factors:
    """The LDLᵀ factors of a symmetric matrix, which may be indefinite.

    Args:
        matrix: Its values may change between calls of `factorise`.
        own: Takes the PETSc objects that are made here; see `petsc_objects`.

    Attributes:
        ksp: The direct solver that holds the factors.
    """

    def __init__(self, matrix: PETSc.Mat, own: Own) -> None:
        self._matrix = matrix
        matrix.setOption(PETSc.Mat.Option.SYMMETRIC, True)
        matrix.setOption(PETSc.Mat.Option.SYMMETRY_ETERNAL, True)
        self.ksp = own(PETSc.KSP().create(matrix.comm))
        self._configure()

    def _configure(self) -> None:
        """Set `ksp` up for MUMPS. Raises an `InputError` if the user's options would harm it."""
        self.ksp.setOptionsPrefix(MUMPS_PREFIX)
        self.ksp.setOperators(self._matrix)
        self.ksp.setType("preonly")
        pc = self.ksp.getPC()
        pc.setType("cholesky")
        pc.setFactorSolverType("mumps")
        check_options(self.ksp.comm.tompi4py())
        take_options(self.ksp)
        pc.setFactorSetUpSolverType()
        factor = pc.getFactorMatrix()
        factor.setMumpsIcntl(7, _ordering(self._matrix.size[0], self._matrix.comm.size))
        # Scaling: by the diagonal (1) is enough on a graded mesh, but needs one rank; else by rows
        # and columns (7).
        factor.setMumpsIcntl(8, 1 if self._matrix.comm.size == 1 else 7)
        factor.setMumpsIcntl(12, 1)  # order the plain graph, not one compressed for 2 × 2 pivots
        factor.setMumpsIcntl(13, 1)  # ScaLAPACK would hide the last front's pivots from the count

    def factorise(self) -> int:
        """Factorise the matrix as it is now, and return its number of negative eigenvalues.

        Raises:
            SingularMatrix: If a pivot is zero.
            SolverError: If MUMPS fails otherwise, and more workspace does not help.
        """
        for _ in range(MAX_WORKSPACE_RETRIES + 1):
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
                more = max(2 * factor.getMumpsIcntl(14), MIN_WORKSPACE_INCREASE)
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
        """Solve for each of the right sides `rows`, in one pass of MUMPS; `factorise` comes first.

        Both they and the solutions are (right sides, owned entries).
        """
        sizes = self._matrix.getSizes()[0], (PETSc.DECIDE, len(rows))
        comm = self._matrix.comm
        with petsc_objects(comm) as own:
            given, found = (own(PETSc.Mat().createDense(sizes, comm=comm)) for _ in range(2))
            given.getDenseArray()[:] = rows.T
            given.assemble()
            self.ksp.matSolve(given, found)
            return found.getDenseArray().T.copy()
