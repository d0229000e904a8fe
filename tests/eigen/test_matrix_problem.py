"""The eigensolver alone, on matrices that come from no plate."""

import sys

import numpy as np
import pytest
from petsc4py import PETSc
from support import ROOT, WORLD, run

from c0ipg_dolfinx.eigen.extended_cluster import find_cluster
from c0ipg_dolfinx.eigen.inertia import BelowLowerBound
from c0ipg_dolfinx.eigen.mumps import petsc_objects
from c0ipg_dolfinx.eigen.pencil import MatrixProblem, Pencil
from c0ipg_dolfinx.eigen.spectrum import Hint

# A ring of equal masses, with one constrained row beside it. It has a null vector, and then all
# eigenvalues but the highest are double.
N, MASS = 200, 3.0
A, B = np.eye(N + 1), np.diag([MASS] * N + [0.0])
A[:N, :N] = 2 * np.eye(N) - np.roll(np.eye(N), 1, axis=0) - np.roll(np.eye(N), -1, axis=0)
EXACT = np.sort(4 * np.sin(np.pi * np.arange(N) / N) ** 2 / MASS)


def distributed(dense):
    matrix = PETSc.Mat().createAIJ(dense.shape, nnz=(3, 3), comm=WORLD)
    for row in range(*matrix.getOwnershipRange()):
        columns = np.flatnonzero(A[row]).astype(PETSc.IntType)
        matrix.setValues(row, columns, dense[row, columns])
    matrix.assemble()
    return matrix


def solve(cluster, lower_bound=-1e-3, **options):
    with petsc_objects(WORLD) as own:
        a, b = own(distributed(A)), own(distributed(B))
        rows = np.arange(*a.getOwnershipRange())
        problem = MatrixProblem(
            WORLD,
            a,
            b,
            a_times=lambda x: (rows < N) * (A[rows] @ np.concatenate(WORLD.allgather(x))),
            constrained=np.flatnonzero(rows == N),
            cluster=cluster,
            guess=lambda index: (np.pi * index / N) ** 2 / MASS,
            nullity=1,
            lower_bound=lower_bound,
            **options,
        )
        pencil, hint = Pencil(problem, own), Hint()
        return find_cluster(pencil, hint)


@pytest.mark.any_ranks
@pytest.mark.parametrize("scales", [{}, {"a_scale": 64.0, "b_scale": 0.25}])
@pytest.mark.parametrize("cluster", [(1, 6), (41, 42), (2, 135)], ids=["low", "deep", "sliced"])
def test_a_pencil_with_double_eigenvalues_and_a_null_vector(cluster, scales):
    spectrum = solve(cluster, **scales)
    first, last = cluster
    assert spectrum.eigenvalues == pytest.approx(EXACT[first - 1 : last], rel=1e-11, abs=0)
    # It is extended by the other copy of a double value that it cuts, and by a neighbour.
    assert spectrum.first + len(spectrum.values) - 1 >= last + 1 + (last % 2 == 0)
    assert spectrum.values == pytest.approx(EXACT[spectrum.first - 1 :][: len(spectrum.values)])
    vectors = np.hstack(WORLD.allgather(spectrum.vectors))
    assert not vectors[:, N].any()
    assert vectors @ B @ vectors.T == pytest.approx(np.eye(len(vectors)), abs=1e-10)
    assert vectors @ A @ vectors.T == pytest.approx(np.diag(spectrum.values), abs=1e-10)


@pytest.mark.any_ranks
def test_eigenvalues_below_the_lower_bound_are_counted():
    with pytest.raises(BelowLowerBound, match=r"^3$"):
        solve((5, 6), lower_bound=EXACT[2:4].mean(), may_be_unstable=True)


@pytest.mark.any_ranks
@pytest.mark.parametrize(("shift", "count"), [(0.0, 0), (2.0, 3)])
def test_a_shift_that_hits_an_eigenvalue_exactly_is_moved(shift, count):
    values = np.arange(N + 1.0)
    with petsc_objects(WORLD) as own:
        a, b = own(distributed(np.diag(values))), own(distributed(np.eye(N + 1)))
        problem = MatrixProblem(WORLD, a, b, None, np.empty(0, int), (1, 1), guess=float)
        pencil = Pencil(problem, own)
        assert pencil.count_below(shift) == count
        assert 0 < abs(pencil.shift - shift) < 1e-6


def test_the_eigensolver_loads_no_finite_elements():
    code = "import sys, c0ipg_dolfinx.eigen.rayleigh_ritz; print(*sys.modules)"
    loaded = set(run([sys.executable, "-c", code], cwd=ROOT).stdout.split())
    assert "slepc4py" in loaded
    assert not loaded & {"basix", "dolfinx", "ufl", "c0ipg_dolfinx.model"}
