"""Clusters that are found in slices, and the basis in which the matrices are held."""

import numpy as np
import pytest
from dolfinx import fem
from real_plates import CASES
from support import UNIT_SQUARE, WORLD, built_in, hinged_rectangle, polygon, true_errors

import c0ipg_dolfinx as c0ipg
from c0ipg_dolfinx.eigen import extended_cluster, shifts, slicing
from c0ipg_dolfinx.eigen.mumps import Factors
from c0ipg_dolfinx.eigen.spectrum import Hint
from c0ipg_dolfinx.errors import RoundOffError
from c0ipg_dolfinx.fem.eigenproblem import solve_cluster
from c0ipg_dolfinx.parallel import global_sum


@pytest.fixture
def thin_slices(monkeypatch):
    for module in (shifts, slicing):
        monkeypatch.setattr(module, "SLICE_SIZE", 10)


@pytest.mark.any_ranks
@pytest.mark.parametrize("cluster", [(1, 45), (23, 60)])
def test_slices_join_without_a_gap_or_a_copy(thin_slices, cluster):
    result = c0ipg.solve(polygon(UNIT_SQUARE, "S"), cluster=cluster, tol=1e-3)
    assert result.status == "converged"
    assert true_errors(result, hinged_rectangle()).max() < 1e-3
    mass, vectors = result.problem.mass(), result.spectrum.vectors
    x, y = mass.createVecs()
    x.array[:] = vectors.sum(axis=0)
    mass.mult(x, y)
    assert global_sum(WORLD, vectors @ y.array) == pytest.approx(1, abs=1e-9)
    for each in (mass, x, y):
        each.destroy()


def test_slices_count_the_rigid_modes(thin_slices, monkeypatch):
    options = {"cluster": (1, 40), "tol": 1e-3, "poisson": 0.3}
    sliced = c0ipg.solve(built_in("square", "free"), **options)
    monkeypatch.undo()
    whole = c0ipg.solve(built_in("square", "free"), **options)
    assert sliced.eigenvalues == pytest.approx(whole.eigenvalues, rel=1e-3)


@pytest.mark.any_ranks
def test_a_mode_that_two_slices_both_claim_is_refused(thin_slices, monkeypatch):
    def with_a_copy(*given, real=extended_cluster.find_slices):
        slices = real(*given)
        yield (lower := next(slices))
        upper, index = next(slices), lower.cluster[1]
        copy = lower.found.vectors[index - lower.found.first]
        upper.found.vectors[index + 1 - upper.found.first] = copy
        yield upper

    monkeypatch.setattr(extended_cluster, "find_slices", with_a_copy)
    problem = c0ipg.Discretisation(built_in("lshape"), c0ipg.Settings(cluster=(1, 20), degree=6))
    with pytest.raises(RoundOffError):
        solve_cluster(problem, Hint())


@pytest.mark.any_ranks
@pytest.mark.parametrize("missed", [None, 0, 1, 2])
def test_one_count_proves_a_low_cluster_and_shows_any_missed_mode(monkeypatch, missed):
    problem = c0ipg.Discretisation(built_in("lshape"), c0ipg.Settings(cluster=(3, 4), degree=6))
    known, counts, factorise = c0ipg.eigensolve(problem), [], Factors.factorise
    to_miss = [] if missed is None else [missed]

    def forgetful(*given, real=slicing.shift_and_invert):
        values, vectors = real(*given)
        kept = np.delete(np.argsort(values), [to_miss.pop()] if to_miss else [])
        return values[kept], vectors[kept]

    monkeypatch.setattr(Factors, "factorise", lambda self: counts.append(1) or factorise(self))
    monkeypatch.setattr(slicing, "shift_and_invert", forgetful)
    found = solve_cluster(problem, Hint(known, search_radius=0))
    assert found.eigenvalues == pytest.approx(known.eigenvalues, rel=1e-10)
    assert missed is not None or len(counts) == 1


@pytest.mark.slow
def test_three_hundred_modes():
    result = c0ipg.solve(polygon(UNIT_SQUARE, "S"), cluster=(1, 300), tol=1e-5)
    assert result.status == "converged"
    assert true_errors(result, hinged_rectangle()).max() < 1e-5


@pytest.mark.any_ranks
def test_the_public_matrices_are_those_of_the_nodal_basis():
    problem = c0ipg.Discretisation(built_in("lshape"), c0ipg.Settings(degree=6))
    assert isinstance(problem.space, fem.FunctionSpace)
    assert problem.space.element.basix_element.interpolation_is_identity
    stiffness, sparse = problem.stiffness(), problem.sparse_stiffness()
    x, y = stiffness.createVecs()
    x.array[:] = np.random.default_rng(WORLD.rank).normal(size=problem.owned)
    x.array[problem.owned_dirichlet_dofs] = 0
    stiffness.mult(x, y)
    assert abs(y.array - problem.stiffness_action(x.array)).max() < 1e-8 * y.norm()
    # Half of it is stored, and Bernstein's basis leaves under 60 % of the nodal one's 110 a row.
    assert sparse.getInfo()["nz_used"] < 0.6 * 110 / 2 * problem.dofs
    for each in (stiffness, sparse, x, y):
        each.destroy()


@pytest.mark.parametrize("has_hint", [False, True])
def test_a_count_that_no_pair_answers_ends_the_search_soon(monkeypatch, has_hint):
    problem = c0ipg.Discretisation(built_in("square"), c0ipg.Settings(cluster=4, degree=6))
    hint = Hint(c0ipg.eigensolve(problem) if has_hint else None)
    searches, factorise, search = [], Factors.factorise, slicing.shift_and_invert
    monkeypatch.setattr(Factors, "factorise", lambda self: (n := factorise(self)) + (n > 0))
    monkeypatch.setattr(
        slicing, "shift_and_invert", lambda *given: searches.append(1) or search(*given)
    )
    with pytest.raises(RoundOffError):
        solve_cluster(problem, hint)
    assert len(searches) < 8


@pytest.mark.any_ranks
def test_the_product_by_cells_is_that_of_the_form():
    tables = CASES["stepped"] | {"points": [{"at": [0.3, 0.4], "mass": 0.25}]}
    problem = c0ipg.Discretisation(c0ipg.load_plate(WORLD, tables), c0ipg.Settings(degree=6))
    mass = problem.sparse_mass()
    x, y = mass.createVecs()
    x.array[:] = np.random.default_rng(WORLD.rank).normal(size=problem.owned)
    mass.mult(x, y)
    assert abs(y.array - problem.mass_action(x.array)).max() < 1e-13 * y.norm()
    for each in (mass, x, y):
        each.destroy()


@pytest.mark.slow
@pytest.mark.parametrize(("last", "tol"), [(100, 1e-8), (220, 3e-8)])
def test_a_wide_cluster_at_a_free_corner_is_as_accurate_as_a_narrow_one(last, tol):
    plate = polygon([[0, 0], [1, 0], [1, 1], [-1, 1], [-1, -1], [0, -1]], list("FFFCFF"))
    wide = c0ipg.solve(plate, cluster=(1, last), tol=tol)
    assert wide.status == "converged"
    for first in 1, last - 5:
        narrow = c0ipg.solve(plate, cluster=(first, first + 5), tol=tol)
        own = slice(first - 1, first + 5)
        allowed = narrow.estimated_errors + wide.estimated_errors[own]
        assert (abs(wide.eigenvalues[own] / narrow.eigenvalues - 1) < allowed).all()
