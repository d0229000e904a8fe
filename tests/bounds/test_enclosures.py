"""Known eigenvalues lie inside their bounds."""

from dataclasses import replace

import numpy as np
import pytest
from support import (
    EXACT,
    REFERENCE,
    UNIT_SQUARE,
    WORLD,
    built_in,
    hinged_rectangle,
    levy_hinged_free,
    polygon,
    reference_plate,
    regular_polygon,
)

import c0ipg_dolfinx as c0ipg
from c0ipg_dolfinx.bounds import conforming, equilibration, morley_bound, proof
from c0ipg_dolfinx.eigen.mumps import SingularMatrix
from c0ipg_dolfinx.eigen.pencil import Pencil

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
slow = pytest.mark.slow
HINGED = hinged_rectangle()
QUICK = ("square", "lshape-first", "square-scsc", "square-cantilever", "square-free")


def width(bounds):
    lower, upper = bounds[bounds[:, 1] > 0].T
    return ((upper - lower) / upper).max(initial=0)


def assert_inside(bounds, exact, trust=0.0):
    lower, upper = bounds.T
    assert len(exact) == len(bounds)
    assert (lower <= np.multiply(exact, 1 + trust)).all()
    assert (np.multiply(exact, 1 - trust) <= upper).all()


def certified(plate, exact, trust=0.0, **options):
    """`exact` starts at index 1. Checks the bounds of all levels, and returns the last."""
    level = c0ipg.solve(plate, **{"cluster": (1, len(exact)), "certify": True} | options)
    first, last = level.settings.cluster
    assert level.bounds is not None, level.warnings
    for each in level.levels:
        if each.bounds is not None:
            assert_inside(each.bounds, exact[first - 1 : last], trust)
    assert level.status != "converged" or width(level.bounds) < level.settings.tol
    return level


def reference(name, **options):
    plate, own = reference_plate(name)
    return certified(plate, EXACT[name]["eigenvalues"], EXACT[name]["rtol"], **own | options)


@pytest.mark.any_ranks
@pytest.mark.parametrize("name", EXACT)
def test_every_reference_case_on_its_first_mesh(name):
    assert width(reference(name, max_levels=1).bounds) < 0.5


@pytest.mark.parametrize("tol", [1e-3, 1e-6])
@pytest.mark.parametrize(
    "name", [name if name in QUICK else pytest.param(name, marks=slow) for name in EXACT]
)
def test_every_reference_case_to_a_tolerance(name, tol):
    assert reference(name, tol=tol).status == "converged"


@slow
@pytest.mark.parametrize("name", EXACT)
def test_each_reference_value_alone(name):
    for index in range(1, len(EXACT[name]["eigenvalues"]) + 1):
        assert reference(name, cluster=index, tol=1e-3).status == "converged"


@pytest.mark.parametrize("name", ["square", pytest.param("lshape-first", marks=slow)])
def test_a_width_of_nine_digits(name):
    assert reference(name, cluster=1, tol=1e-9).status == "converged"


@pytest.mark.parametrize(
    "cluster", [2, (3, 5), (31, 33), pytest.param(32, marks=slow), pytest.param(100, marks=slow)]
)
def test_clusters_that_are_deep_or_cut_through_a_multiple_eigenvalue(cluster):
    level = certified(built_in("square", "S"), HINGED, cluster=cluster, tol=1e-4, degree=6)
    assert level.status == "converged"


@pytest.mark.parametrize("cluster", [2, (1, 3), (3, 4), 4, 7])
def test_rigid_modes_are_exactly_zero(cluster):
    level = reference("square-free", cluster=cluster, tol=1e-4)
    assert level.status == "converged" and not level.bounds[level.eigenvalues == 0].any()


@slow
@pytest.mark.parametrize("problem", ["vibration", "buckling"])
def test_a_plate_that_swings_about_a_hinge(problem):
    options = {"cluster": (1, 3), "tol": 1e-4, "problem": problem, "poisson": 0.3}
    plate = polygon(UNIT_SQUARE, list("SFFF"))
    tight = c0ipg.solve(plate, **options | {"tol": 1e-7})
    assert not certified(plate, tight.eigenvalues, 1e-7, **options).bounds[0].any()


@pytest.mark.any_ranks
def test_a_plate_that_a_slit_cuts_in_two():
    plate = polygon(UNIT_SQUARE, "S", slits=[{"vertices": [[0.4, 0], [0.4, 1]], "edges": "S"}])
    exact = np.sort([*hinged_rectangle(0.4), *hinged_rectangle(0.6)])
    assert certified(plate, exact[:4], tol=1e-5).status == "converged"


@pytest.mark.parametrize("poisson", [0.1, 0.5])
def test_free_edges_against_levys_solution(poisson):
    plate = polygon(UNIT_SQUARE, list("SFSF"))
    level = certified(
        plate, [levy_hinged_free(poisson)], 1e-14, poisson=poisson, tol=1e-8, degree=6
    )
    assert level.status == "converged"


@pytest.mark.parametrize(
    ("size", "offset"),
    [(1, 1e3), *(pytest.param(*place, marks=slow) for place in [(1, 0), (1e-5, 0), (1e4, 3e4)])],
)
def test_the_allowance_for_rounding_holds_at_the_limit_of_precision(size, offset):
    corners = (np.array(UNIT_SQUARE) @ [1, 1j]) * size * np.exp(0.4j) + offset
    plate = polygon(np.column_stack([corners.real, corners.imag]), "S")
    level = certified(plate, HINGED[:1] / size**4, tol=1e-15, degree=6, max_dofs=15_000)
    assert width(level.bounds) < 1e-8


@slow
@pytest.mark.parametrize(
    "options",
    [
        {"degree": 2, "max_dofs": 5000},
        {"degree": 4, "penalty": 60},
        {"degree": 5, "refinement": "dorfler"},
        {"degree": 8},
        {"refinement": "uniform", "max_levels": 2},
    ],
)
def test_other_degrees_penalties_and_refinements(options):
    assert width(reference("lshape", cluster=(2, 3), tol=1e-3, **options).bounds) < 0.05


@slow
def test_the_smallest_cells_of_an_ordinary_run_at_a_free_corner():
    plate, options = reference_plate("cantilever-lshape")
    bounds = c0ipg.certify(c0ipg.solve(plate, cluster=(1, 3), tol=1e-9, max_dofs=15_000, **options))
    assert_inside(bounds, EXACT["cantilever-lshape"]["eigenvalues"], 1e-6)
    assert width(bounds) < 1e-6


@slow
def test_a_certified_run_keeps_the_cells_large_enough_for_its_lower_count():
    plate, options = reference_plate("cantilever-lshape")
    level = c0ipg.solve(plate, cluster=(12, 13), tol=1e-9, max_dofs=15_000, certify=True, **options)
    assert width(level.bounds) < 1e-5


@slow
def test_strongly_singular_corners_with_the_smallest_cells():
    """A convex hinged plate has the squares of the membrane's values, known as a series in 1/n."""
    n, disc, zeta3, zeta5 = 16, 5.783185962946785, 1.2020569031595943, 1.03692775514337
    terms = 4 * zeta3 / n**3, (12 - 2 * disc) * zeta5 / n**5, (8 + 4 * disc) * zeta3**2 / n**6
    membrane = disc * (1 + sum(terms)) * 2 * np.pi / n / np.sin(2 * np.pi / n)
    level = certified(polygon(regular_polygon(n), "S"), [membrane**2], 1e-6, tol=1e-4)
    assert width(level.bounds) < 0.01


@slow
def test_a_plate_that_no_mesh_resolves_gets_no_wrong_bounds():
    exact = REFERENCE["out_of_reach"]["hinged-64-gon"]["eigenvalues"]
    level = c0ipg.solve(polygon(regular_polygon(64), "S"), certify=True, max_dofs=30_000)
    assert level.status != "converged"
    if level.bounds is None:
        assert any("no bounds" in sentence for sentence in level.warnings)
    else:
        assert_inside(level.bounds, exact)


@pytest.fixture(scope="module", params=[(1, 3), (14, 15)], ids=["lowest", "deep"])
def level(request):
    return c0ipg.solve(built_in("square", "S"), cluster=request.param, tol=1e-6)


def exact_of(level):
    return HINGED[np.array(level.settings.indices) - 1]


@pytest.mark.any_ranks
def test_any_level_can_be_certified_afterwards(level):
    bounds = c0ipg.certify(level)
    assert_inside(bounds, exact_of(level))
    assert level.bounds is None and width(bounds) < 1e-4
    assert all((bounds == theirs).all() for theirs in WORLD.allgather(bounds))


def test_spoilt_modes_give_wider_bounds(level):
    spectrum, widths = level.spectrum, []
    noise = np.random.default_rng(WORLD.rank).normal(size=spectrum.vectors.shape)
    for size in 0, 0.03, 0.3:
        spoilt = replace(spectrum, vectors=spectrum.vectors + size * noise)
        bounds = proof.Prover().attempt(level.problem, spoilt).bounds
        assert_inside(bounds, exact_of(level))
        widths.append(width(bounds))
    assert widths[0] < widths[1] < widths[2] and widths[2] > 10 * widths[0]


@pytest.mark.parametrize("fault", ["noise", "twice", "index+", "index-", "values+", "values-"])
def test_a_false_spectrum_gives_no_false_bounds(level, fault):
    true = level.spectrum
    noise = np.random.default_rng(WORLD.rank).normal(size=true.vectors.shape)
    changes = {
        "noise": {"vectors": noise},
        "twice": {"vectors": true.vectors[[0] * len(noise)]},
        "index+": {"first": true.first + 1},
        "index-": {"first": max(true.first - 1, 1), "vectors": np.roll(true.vectors, -1, axis=0)},
        "values+": {"values": 1.3 * true.values},
        "values-": {"values": 0.9 * true.values},
    }
    false = replace(true, **changes[fault])
    found = proof.Prover().attempt(level.problem, false)
    assert (found.bounds is None) == bool(found.failure)
    if found.bounds is not None:
        assert_inside(found.bounds, HINGED[false.first - 1 :][false.cluster])


def test_a_count_that_fails_leaves_no_bounds_and_says_why(level, monkeypatch):
    monkeypatch.setattr(morley_bound, "separates", lambda *_: False)
    with pytest.warns(RuntimeWarning, match="no bounds: the inertia did not show .* lies above"):
        assert c0ipg.certify(level) is None
    run = c0ipg.solve(level.plate, cluster=level.settings.cluster, tol=1e-3, certify=True)
    assert run.bounds is None and run.status != "converged"
    assert any("no bounds: the inertia" in sentence for sentence in run.warnings)


def test_a_singular_source_problem_leaves_no_bounds(monkeypatch):
    def singular_at_zero(pencil, shift):
        if shift == 0:
            raise SingularMatrix
        factorise(pencil, shift)

    def solve_source(*arguments):
        with monkeypatch.context() as patch:
            patch.setattr(Pencil, "_factorise_at", singular_at_zero)
            return equilibration.solve_source(*arguments)

    factorise, level = Pencil._factorise_at, c0ipg.solve(built_in("square"))
    monkeypatch.setattr(proof, "solve_source", solve_source)
    with pytest.warns(RuntimeWarning, match="no bounds: round-off"):
        assert c0ipg.certify(level) is None


def test_a_deep_cluster_needs_its_lower_count_too(monkeypatch):
    def one_short(*arguments):
        trial = conforming.trial_functions(*arguments)
        return replace(trial, at_least_below=trial.at_least_below - 1)

    monkeypatch.setattr(proof, "trial_functions", one_short)
    level = c0ipg.solve(built_in("square", "S"), cluster=(31, 33), max_levels=1)
    with pytest.warns(RuntimeWarning, match="the inertia did not show .* lies below"):
        assert c0ipg.certify(level) is None
