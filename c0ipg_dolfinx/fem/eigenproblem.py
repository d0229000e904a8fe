"""A plate's eigenpairs: the adapter between a `Discretisation` and the eigensolver in `eigen/`.

It describes the plate as a `MatrixProblem`, checks what only a plate can tell, and words the
solver's failures for the user. Start at `solve_cluster`. Everything here is collective.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from ..eigen.extended_cluster import find_cluster
from ..eigen.inertia import CHEAP_PAIRS, BelowLowerBound, NoPositiveEigenvalue
from ..eigen.mumps import Own, petsc_objects
from ..eigen.pencil import MatrixProblem, OnPhase, Pencil, map_rows
from ..eigen.petsc_options import check_options
from ..eigen.shift_invert import shift_and_invert
from ..eigen.spectrum import Hint, Spectrum
from ..errors import InputError, PastBuckling, RoundOffError
from ..model.boundary_conditions import Support
from ..parallel import global_sum, on_root
from .discretisation import Discretisation
from .pinning import MAX_PINNING, check_not_pinned, pinning

MAX_FACTOR = 1e6  # on a load, over what it would need as a pressure: half-waves of a thousandth
JUST_NEGATIVE = 1e-6  # of the first eigenvalue; by the forms a rigid-body mode's is nearer to 0
MASS_ACTION_TOL = 1e-12  # relative; the product without the matrix must agree to round-off
MIN_MATRIX_FREE_DEGREE = 4  # from here on, B x by cells takes a fifth of the sparse product's time


def _guess(problem: Discretisation, index: int) -> float:
    """Return the eigenvalue with this `index` by Weyl's law, with the same bits on all ranks."""
    return problem.comm.bcast(problem.scaled_data.weyl_eigenvalue(index, problem.forms.is_buckling))


def max_load_factor(problem: Discretisation) -> float:
    """Return the load factor up to which buckling modes of `problem` are looked for."""
    return MAX_FACTOR * _guess(problem, 1)


def _lower_bound(problem: Discretisation) -> float:
    """Return a shift that is below all eigenvalues, and neither very near them nor very far.

    That is 0, unless a rigid-body mode or a point feature may put an eigenvalue beside it, or a
    foundation lifts them all. Then it is as far below the foundation's own eigenvalue, or 0, as
    the fourth one is above.
    """
    lowest = 0.0 if problem.forms.is_buckling else problem.scaled_data.foundation_eigenvalue
    if not (problem.rigid_modes or lowest or problem.plate.properties.features.points):
        return 0.0
    shift = 2 * lowest - _guess(problem, 4)
    return min(shift, 0) if problem.is_preloaded else shift  # compression may undo the lift


def _matrix_problem(problem: Discretisation, own: Own) -> MatrixProblem:
    """Assemble `problem` in Bernstein's basis, and return all that the eigensolver needs of it."""
    basis, is_buckling = problem.bernstein, problem.forms.is_buckling
    # The scales make it a plate of area about 1, under a load of about 1.
    sizes = problem.plate.properties.area, problem.scaled_data.peak_force
    area, force = problem.comm.bcast([2.0 ** round(np.log2(size)) for size in sizes])
    # Each Krylov step takes three products with B. They need no matrix if b is the same on every
    # cell but for a factor.
    has_plain_mass = not (is_buckling or problem.forms.key.is_curved)
    is_matrix_free = has_plain_mass and problem.degree >= MIN_MATRIX_FREE_DEGREE
    a, b = own(problem.sparse_stiffness()), own(problem.sparse_mass())
    if is_matrix_free:  # and unless b has a term that `mass_action` does not know
        ones, row_sums = own(b.createVecRight()), own(b.createVecLeft())
        ones.set(1)
        b.mult(ones, row_sums)
        misses = problem.mass_action(ones.array_r) - row_sums.array_r
        is_matrix_free = (
            global_sum(problem.comm, misses @ misses) ** 0.5 < MASS_ACTION_TOL * row_sums.norm()
        )
    return MatrixProblem(
        problem.comm,
        a=a,
        b=b,
        a_times=lambda x: basis.from_nodal_load(problem.stiffness_action(basis.to_nodal(x))),
        constrained=problem.owned_dirichlet_dofs,
        cluster=problem.settings.cluster,
        guess=lambda index: _guess(problem, index),
        b_times=problem.mass_action if is_matrix_free else None,
        nullity=problem.rigid_modes,
        lower_bound=_lower_bound(problem),
        may_be_unstable=problem.settings.penalty != "auto",
        is_b_indefinite=problem.is_indefinite,
        search_limit=max_load_factor(problem),
        a_scale=area,
        b_scale=1 / (force if is_buckling else area),
    )


class PlatePencil(Pencil):
    """The `Pencil` of a discretisation. Its vectors are in Bernstein's basis, but for `solve`."""

    def __init__(self, problem: Discretisation, own: Own, phase: OnPhase) -> None:
        phase("assemble")
        super().__init__(_matrix_problem(problem, own), own, phase)
        self._basis = problem.bernstein

    def solve(self, loads: NDArray) -> NDArray:
        """Return (A − sB)⁻¹ f for each row f of `loads`, both in the nodal basis."""
        solutions = self.inverse_times(map_rows(self._basis.from_nodal_load, loads))
        return map_rows(self._basis.to_nodal, solutions)


@contextmanager
def open_pencil(problem: Discretisation, phase: OnPhase = lambda _: None) -> Iterator[PlatePencil]:
    """Yield the pencil of `problem`, and destroy its PETSc objects on the way out.

    `phase` is called with the name of each phase of the work. The eigensolver's failures inside
    the block come out as an `InputError` or a `RoundOffError` that speaks of the plate.
    """
    check_options(problem.comm)  # some would spoil the assembly already
    with petsc_objects(problem.comm) as own:
        try:
            yield PlatePencil(problem, own, phase)
        except RoundOffError:
            raise round_off_error(problem) from None
        except NoPositiveEigenvalue:
            raise no_buckling_error(problem) from None
        except BelowLowerBound as count:
            raise InputError(
                f"penalty {problem.settings.penalty:g} is unstable at degree {problem.degree} on "
                f"this mesh: it gives {count} negative eigenvalues; use a larger one, or auto"
            ) from None


def round_off_error(problem: Discretisation) -> RoundOffError:
    """Return the error for a `problem` that round-off has spoilt, with the cell to blame."""
    cell = problem.plate.worst_cell()
    if not cell.is_harmful:
        return RoundOffError()
    return RoundOffError(f"the {cell}; {cell.remedy(problem.settings.first_mesh)}")


def no_buckling_error(problem: Discretisation, modes: int = 0) -> InputError:
    """Return the error for a `problem` whose load gives too few buckling modes: only `modes`."""
    return InputError(
        f"the load {f'has only {modes} buckling modes' if modes else 'cannot buckle the plate'} at "
        f"factors up to {max_load_factor(problem):.1e}: it leaves too little of the plate in "
        "compression; note that compression is positive, and tension negative"
    )


def _check_preload(pencil: Pencil) -> None:
    """Raise `PastBuckling` if a mode has negative energy, and not just by the matrix's rounding."""
    problem = pencil.problem
    negative = pencil.count_below(-JUST_NEGATIVE * problem.guess(1) if problem.nullity else 0.0)
    if not negative:
        return
    shift, none_known = pencil.shift, np.empty((0, pencil.owned))
    count = problem.nullity + CHEAP_PAIRS // 2
    values, modes = shift_and_invert(pencil, shift, count, none_known, Hint().residual_tol)
    energies = global_sum(problem.comm, pencil.a_times(modes) @ modes.T)
    if on_root(problem.comm, lambda: np.linalg.eigvalsh(energies)[0]) < shift:
        raise PastBuckling
    if np.count_nonzero(values < shift) < negative:  # the others lie far below
        raise PastBuckling if pinning(pencil, modes) < MAX_PINNING else RoundOffError


def solve_cluster(problem: Discretisation, hint: Hint, phase: OnPhase = lambda _: None) -> Spectrum:
    """Do as `eigensolve`, with a `hint` from the level before. `phase` gets each phase's name."""
    last = problem.settings.cluster[1]
    if problem.free_dofs <= last:
        raise InputError(f"the mesh has {problem.free_dofs} free dofs, too few for index {last}")
    with open_pencil(problem, phase) as pencil:
        if problem.is_preloaded:
            _check_preload(pencil)
        # Free edges bring the round-off that needs correcting, and that needs all nearby pairs.
        has_free_edges = problem.plate.properties.lengths[Support.FREE] > 0
        spectrum = find_cluster(pencil, hint, has_free_edges, partial(check_not_pinned, pencil))
        return replace(spectrum, vectors=map_rows(problem.bernstein.to_nodal, spectrum.vectors))


def eigensolve(problem: Discretisation) -> Spectrum:
    """Return the discrete eigenpairs of the cluster in the settings of `problem`. Collective.

    Their indices are verified by inertia. The vectors hold the owned dofs of `problem.space`.

    Raises:
        InputError: If the settings ask for a band, the mesh has too few dofs, the penalty is
            unstable, a preload buckles the plate, or a buckling load cannot.
        SolverError: If round-off swamps the matrix, or MUMPS or SLEPc fails.
    """
    if problem.settings.band:
        raise InputError("eigensolve takes a cluster; for a band, call solve or adapt")
    return solve_cluster(problem, Hint())
