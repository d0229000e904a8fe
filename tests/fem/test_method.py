"""The discretisation, the estimator and the paper's loop."""

from mpi4py import MPI

import numpy as np
import pytest
from dolfinx import fem
from dolfinx.mesh import GhostMode, create_unit_square
from support import (
    EXACT,
    PAPER,
    REFERENCE,
    WORLD,
    built_in,
    edge_lengths,
    hinged_rectangle,
    slope,
    true_errors,
)
from ufl import TestFunction, TrialFunction, dS

import c0ipg_dolfinx as c0ipg
from c0ipg_dolfinx.fem import discretisation
from c0ipg_dolfinx.fem.c0ipg import PaperForms
from c0ipg_dolfinx.fem.general_plate import GeneralForms
from c0ipg_dolfinx.mesh import cells, compat
from c0ipg_dolfinx.model import planar
from c0ipg_dolfinx.parallel import global_max, global_sum


def mesh_plate(points, triangles, boundary=None):
    mine = slice(None) if WORLD.rank == 0 else slice(0)
    points, triangles = np.array(points, float)[mine], np.array(triangles)[mine]
    return c0ipg.Plate(compat.create_mesh(WORLD, points, triangles), boundary)


def arrays_of(plate):
    return plate.mesh.geometry.x[:, :2], compat.cell_nodes(plate.mesh).astype(np.int64)


def serial(name):
    return built_in(name, comm=MPI.COMM_SELF)


@pytest.mark.any_ranks
@pytest.mark.parametrize("case", REFERENCE["discrete"]["cases"], ids=lambda case: case["domain"])
def test_level_zero_matches_an_independent_code(case):
    options = {key: case[key] for key in ("degree", "penalty", "cluster")}
    level = next(c0ipg.adapt(built_in(case["domain"]), refinement="dorfler", **options))
    assert level.dofs == case["dofs"]
    assert level.eigenvalues == pytest.approx(case["eigenvalues"], rel=1e-8)
    assert level.eta2 == pytest.approx(case["eta2"], rel=1e-8)
    assert list(level.eta2_parts.values()) == pytest.approx(case["parts"], rel=1e-8)
    residual, *edges = case["parts"]
    in_cells = global_sum(WORLD, level.indicators.x.array[: len(level.plate.edge_supports)].sum())
    assert level.eta2 < in_cells < residual + 2 * sum(edges)


@pytest.mark.any_ranks
@pytest.mark.parametrize("penalty", ["auto", 30])
@pytest.mark.parametrize("kind", ["vibration", pytest.param("buckling", marks=pytest.mark.slow)])
def test_the_general_forms_of_a_plain_plate_are_the_papers(monkeypatch, kind, penalty):
    plate = built_in("lshape", {"left": "S", "top": "F"})  # the other edges are clamped
    settings = c0ipg.Settings(cluster=(1, 6), degree=3, penalty=penalty, problem=kind, poisson=0.3)
    paper = c0ipg.Discretisation(plate, settings)
    monkeypatch.setattr(discretisation, "needs_general_forms", lambda features: True)
    general = c0ipg.Discretisation(plate, settings)
    assert (type(paper.forms), type(general.forms)) == (PaperForms, GeneralForms)
    expected = c0ipg.eigensolve(paper).eigenvalues
    assert c0ipg.eigensolve(general).eigenvalues == pytest.approx(expected, rel=1e-10)


SLIT_TIPS = [0.5005, 0.501j, -0.499, -0.5j]


@pytest.mark.parametrize(
    ("name", "cluster", "theta", "tips", "dofs"),
    [
        ("lshape", (15, 16), 0.5, [0], 60_000),
        pytest.param("four-slit", (3, 4), 0.1, SLIT_TIPS, 60_000, marks=pytest.mark.slow),
    ],
)
def test_papers_examples_converge_at_the_optimal_rate(name, cluster, theta, tips, dofs):
    result = c0ipg.solve(built_in(name), cluster=cluster, theta=theta, max_dofs=dofs, **PAPER)
    assert -1.15 < slope(result.levels, [level.eta2 for level in result.levels]) < -0.9
    vertices = cells.triangles(result.mesh)
    sizes = planar.diameters(vertices)
    for tip in tips:
        assert sizes[(vertices == tip).any(axis=1)].max() < np.median(sizes) / 3


@pytest.mark.parametrize(
    "degree", [2, 4, *(pytest.param(k, marks=pytest.mark.slow) for k in (3, 5))]
)
def test_eta2_falls_like_dofs_to_one_minus_degree(degree):
    result = c0ipg.solve(
        built_in("lshape"), degree=degree, refinement="dorfler", theta=0.7, tol=0, max_dofs=40_000
    )
    rate = slope(result.levels, [level.eta2 for level in result.levels], decades=0.5)
    assert 0.85 < rate / (1 - degree) < 1.25
    if degree == 4:
        assert true_errors(result, EXACT["lshape-first"]["eigenvalues"]) < 1e-5


def test_square_converges_at_the_rate_of_degree_four():
    result = c0ipg.solve(built_in("square"), degree=4, refinement="uniform", tol=0, max_levels=4)
    errors = [
        level.eigenvalues[0] / EXACT["square"]["eigenvalues"][0] - 1 for level in result.levels
    ]
    assert [level.cells for level in result.levels] == [32, 128, 512, 2048]
    # h⁶ from the degree, and h^5.48 from the corners.
    assert 5.3 < np.log2(errors[-2] / errors[-1]) < 6.2


@pytest.mark.any_ranks
def test_dirichlet_rows_add_no_false_eigenvalue_one():
    points, triangles = arrays_of(serial("square"))
    result = c0ipg.solve(mesh_plate(10 * points, triangles), cluster=(1, 4))
    assert result.eigenvalues == pytest.approx([0.12949, 0.53867, 0.53867, 1.17108], rel=1e-4)


@pytest.mark.any_ranks
@pytest.mark.parametrize("cluster", [1, (15, 16)])
def test_an_unstable_penalty_is_refused(cluster):
    with pytest.raises(c0ipg.InputError, match="penalty 1 is unstable"):
        c0ipg.solve(built_in("lshape"), cluster=cluster, degree=2, penalty=1)


@pytest.mark.parametrize("degree", range(2, 10))
def test_automatic_penalty_is_definite_on_stretched_cells(degree):
    points, triangles = arrays_of(serial("square"))
    plate = mesh_plate(points * [50, 1], triangles)
    stiffness = c0ipg.Discretisation(plate, c0ipg.Settings(degree=degree)).stiffness()
    assert np.linalg.eigvalsh(stiffness[:, :]).min() > 0
    stiffness.destroy()


@pytest.mark.parametrize(("scale", "offset"), [(1e-6, 0), (1e3, 0), (1, 1e6 + 1e6j), (1e-3, 10)])
def test_units_and_position_do_not_matter(scale, offset):
    points, triangles = arrays_of(serial("lshape"))
    plate = mesh_plate(scale * points + [np.real(offset), np.imag(offset)], triangles)
    result = c0ipg.solve(plate, tol=1e-8)
    assert result.status == "converged"
    assert result.eigenvalues * scale**4 == pytest.approx(418.97529285, rel=1e-8)


def test_no_form_depends_on_which_side_is_plus():
    graded = c0ipg.solve(built_in("lshape"), max_dofs=1000, **PAPER)
    points, triangles = arrays_of(graded.plate)
    shuffled = np.random.default_rng(0).permutation(triangles)[:, [1, 0, 2]]
    options = {"degree": 4, "refinement": "dorfler", "poisson": 0.3, "cluster": (4, 5)}
    one, other = (
        next(c0ipg.adapt(mesh_plate(points, each, "free"), **options))
        for each in (triangles, shuffled)
    )
    assert one.eigenvalues == pytest.approx(other.eigenvalues, rel=1e-9)
    assert np.sort(one.indicators.x.array) == pytest.approx(np.sort(other.indicators.x.array), 1e-4)


@pytest.mark.any_ranks
@pytest.mark.parametrize("last", range(1, 13))
def test_every_copy_of_a_multiple_eigenvalue_is_found(last):
    points, triangles = arrays_of(serial("square"))
    apart = np.concatenate([points + np.array([2 * i, 0]) for i in range(3)])
    plate = mesh_plate(apart, np.concatenate([triangles + i * len(points) for i in range(3)]))
    exact = np.repeat(EXACT["square"]["eigenvalues"], 3)
    for first in {1, last}:
        result = c0ipg.solve(plate, cluster=(first, last), tol=1e-5)
        assert true_errors(result, exact).max() < 1e-5
    assert "falls into 3 pieces" in result.warnings[0]


@pytest.mark.any_ranks
@pytest.mark.parametrize("cluster", [(31, 33), (32, 32), (200, 203)])
def test_a_deep_cluster_has_the_right_indices(cluster):
    result = c0ipg.solve(built_in("square", "simply-supported"), cluster=cluster, tol=1e-5)
    exact = hinged_rectangle()
    assert true_errors(result, exact).max() < 1e-5
    assert result.neighbours == pytest.approx([exact[cluster[0] - 2], exact[cluster[1]]], rel=1e-3)
    assert len(result.spectrum.values) < 25


def test_a_deep_cluster_agrees_with_a_run_from_the_bottom():
    deep, wide = (
        c0ipg.solve(built_in("lshape"), cluster=(first, 101), tol=1e-5) for first in (100, 1)
    )
    assert deep.status == wide.status == "converged"
    assert deep.eigenvalues == pytest.approx(wide.eigenvalues[-2:], rel=1e-5)


@pytest.mark.any_ranks
@pytest.mark.tiny
def test_two_cells_are_enough_on_any_number_of_ranks():
    plate = mesh_plate([[0, 0], [1, 0], [1, 1], [0, 1]], [[0, 1, 2], [0, 2, 3]])
    result = c0ipg.solve(plate, tol=1e-3)
    assert true_errors(result, EXACT["square"]["eigenvalues"]) < 1e-3
    marked_on_one_rank = np.arange(
        int(WORLD.rank == global_max(WORLD, WORLD.rank * bool(len(plate.edge_supports))))
    )
    assert cells.global_count(c0ipg.refine(plate, marked_on_one_rank).mesh) == 4


@pytest.mark.any_ranks
@pytest.mark.parametrize("name", ["lshape", "slit", "unghosted"])
def test_interior_edges_keep_their_ghosts(name):
    if name == "unghosted":
        plate = c0ipg.Plate(create_unit_square(WORLD, 5, 5, ghost_mode=GhostMode.none))
    else:
        plate = built_in(name)
    for _ in range(3):
        plate = c0ipg.refine(plate, cells.triangles(plate.mesh).real.max(axis=1) > 0.7)
    by_forms = global_sum(WORLD, fem.assemble_scalar(fem.form(1 * dS(plate.mesh))))
    assert 2 * by_forms == pytest.approx(edge_lengths(plate)[0], rel=1e-12)


@pytest.mark.any_ranks
def test_supports_and_balance_survive_refinement():
    plate = built_in("slit", {"left": "S", "slits": "F"})
    for _ in range(5):
        plate = c0ipg.refine(plate, cells.triangles(plate.mesh).imag.max(axis=1) > -0.1)
        assert edge_lengths(plate)[1:] == pytest.approx([6, 2, 2])
    assert global_sum(WORLD, planar.areas(cells.triangles(plate.mesh)).sum()) == pytest.approx(4)
    assert cells.imbalance(plate.mesh) < 1.1


@pytest.mark.any_ranks
def test_a_stiffness_entry_that_cancels_to_zero_stays_allocated_for_the_mass():
    problem = c0ipg.Discretisation(built_in("lshape"), c0ipg.Settings(degree=4))
    space, zero = problem.bernstein._space, fem.Constant(problem.mesh, 0.0)
    form = fem.form(zero * TrialFunction(space)("+") * TestFunction(space)("-") * dS)
    matrices = problem.bernstein.matrix(form, 1.0, np.zeros(problem.owned)), problem.sparse_mass()
    allocated, needed = (each.getInfo()["nz_used"] for each in matrices)
    assert allocated >= needed > 0


@pytest.mark.any_ranks
def test_the_matrix_free_mass_is_used_only_if_it_has_every_term(monkeypatch):
    problem = c0ipg.Discretisation(built_in("lshape"), c0ipg.Settings(cluster=3, degree=6))
    action, calls = problem.mass_action, []
    monkeypatch.setattr(problem, "mass_action", lambda x: calls.append(1) or action(x))
    right = c0ipg.eigensolve(problem).eigenvalues
    assert len(calls) > 10
    monkeypatch.setattr(problem, "mass_action", lambda x: 0.999 * action(x))
    assert c0ipg.eigensolve(problem).eigenvalues == pytest.approx(right, rel=1e-11)
