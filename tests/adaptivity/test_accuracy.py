"""A tolerance asked for is a tolerance met, and a limit reached is said."""

import numpy as np
import pytest
from support import (
    EXACT,
    REFERENCE,
    ROOT,
    UNIT_SQUARE,
    WORLD,
    built_in,
    hinged_rectangle,
    levy_hinged_free,
    polygon,
    reference_plate,
    regular_polygon,
    true_errors,
)

import c0ipg_dolfinx as c0ipg
from c0ipg_dolfinx.adaptivity import estimator, loop
from c0ipg_dolfinx.errors import RoundOffError
from c0ipg_dolfinx.mesh import cells, compat

FREE_EDGED = ("square-cantilever", "square-free", "cantilever-lshape", "square-with-hole")


def assert_honest(result, exact, trust=0.0):
    """No error is above its estimate; `trust` is the relative error of `exact` itself."""
    errors = true_errors(result, exact)
    assert (errors <= result.estimated_errors + trust).all(), "an error is above its estimate"
    if result.status == "converged":
        assert errors.max() < result.settings.tol + trust


def check_case(name, cluster, tol):
    plate, options = reference_plate(name)
    result = c0ipg.solve(plate, cluster=cluster, tol=tol, **options)
    assert result.status == "converged"
    assert_honest(result, EXACT[name]["eigenvalues"], EXACT[name]["rtol"])


def whole(name):
    return 1, len(EXACT[name]["eigenvalues"])


@pytest.mark.any_ranks
@pytest.mark.parametrize("name", EXACT)
def test_every_reference_case_converges(name):
    check_case(name, whole(name), 1e-5)


@pytest.mark.parametrize("tol", [1e-3, 1e-7])
@pytest.mark.parametrize("name", [name for name in EXACT if name not in FREE_EDGED])
def test_held_plates_meet_loose_and_tight_tolerances(name, tol):
    check_case(name, whole(name), tol)


@pytest.mark.slow
@pytest.mark.parametrize("name", EXACT)
def test_each_single_value_meets_each_tolerance(name):
    for index in range(1, whole(name)[1] + 1):
        for tol in (1e-3, 1e-5) if name in FREE_EDGED else (1e-3, 1e-5, 1e-7):
            check_case(name, index, tol)


@pytest.mark.parametrize(("name", "cluster"), [("lshape", (15, 16)), ("four-slit", (3, 4))])
def test_the_papers_clusters_reach_seven_digits(name, cluster):
    check_case(name, cluster, 1e-7)


@pytest.mark.any_ranks
@pytest.mark.parametrize("name", ["square", "lshape-first"])
def test_ten_digits(name):
    result = c0ipg.solve(reference_plate(name)[0], tol=1e-10)
    assert result.status == "converged"
    assert true_errors(result, EXACT[name]["eigenvalues"]) < 1e-10


@pytest.mark.parametrize(
    ("vertices", "edges", "poisson", "exact"),
    [
        (UNIT_SQUARE, "S", 0, 4 * np.pi**4),
        (UNIT_SQUARE, list("FSFS"), 0.3, levy_hinged_free(0.3)),
        (UNIT_SQUARE, list("FSFS"), -0.5, levy_hinged_free(-0.5)),
        ([[0, 0], [1, 0], [0.5, 0.75**0.5]], "S", 0.2, (16 * np.pi**2 / 3) ** 2),
        # Without Poisson's ratio a cantilever bends like a beam, however long it is.
        ([[0, 0], [300, 0], [300, 1], [0, 1]], list("FFFC"), 0, (1.875104068711961 / 300) ** 4),
    ],
)
def test_an_impossible_tolerance_ends_with_a_true_statement(vertices, edges, poisson, exact):
    result = c0ipg.solve(polygon(vertices, edges), poisson=poisson, tol=1e-16)
    assert result.status == "precision_limit"
    assert true_errors(result, [exact]) < result.estimated_errors < 1e-8
    assert f"{result.estimated_errors[0]:.1e}" in " ".join(result.warnings)


@pytest.mark.parametrize(
    ("name", "refinement"),
    [
        ("cantilever-lshape", "predictive"),
        ("cantilever-lshape", "dorfler"),
        ("square-with-hole", "predictive"),
        pytest.param("square-with-hole", "dorfler", marks=pytest.mark.slow),
    ],
)
def test_round_off_at_free_corners_stops_the_run_in_time(name, refinement):
    plate, options = reference_plate(name)
    result = c0ipg.solve(plate, tol=1e-12, refinement=refinement, theta=0.8, **options)
    assert result.status == "precision_limit"
    assert true_errors(result, EXACT[name]["eigenvalues"]) < 1e-5
    assert_honest(result, EXACT[name]["eigenvalues"], EXACT[name]["rtol"])
    assert "Round-off forbids smaller cells at the corner" in result.warnings[-1]


@pytest.mark.parametrize("cluster", ["1-3", "12-13"])
def test_a_cracked_cantilever_reaches_the_default_tolerance(cluster):
    crack = [{"vertices": [[1, 0], [1, 0.4]], "edges": "F"}]
    plate = polygon([[0, 0], [2, 0], [2, 1], [0, 1]], list("FFFC"), slits=crack)
    assert c0ipg.solve(plate, cluster=cluster, poisson=0.3).status == "converged"


def test_a_mesh_that_round_off_ruins_gives_no_number():
    plate, options = reference_plate("cantilever-lshape")
    for _ in range(40):
        plate = c0ipg.refine(plate, (cells.triangles(plate.mesh) == 0).any(axis=1))
    with pytest.raises(c0ipg.SolverError, match="round-off swamps"):
        c0ipg.solve(plate, **options)


def test_a_level_that_round_off_ruins_returns_to_the_best(monkeypatch):
    def fail_when_fine(problem, *rest, real=loop.solve_cluster):
        if problem.dofs > 2000:
            raise RoundOffError
        return real(problem, *rest)

    monkeypatch.setattr(loop, "solve_cluster", fail_when_fine)
    result = c0ipg.solve(built_in("lshape"))
    assert result.status == "precision_limit"
    assert [level.dofs for level in result.levels] == [1825, 1825]
    assert_honest(result, EXACT["lshape"]["eigenvalues"])


@pytest.mark.any_ranks
@pytest.mark.parametrize("options", [{}, {"poisson": 0.3}, {"refinement": "dorfler", "degree": 2}])
def test_the_hinged_64_gon_claims_no_more_than_it_has(options):
    result = c0ipg.solve(polygon(regular_polygon(64), "S"), **options)
    assert result.status == "precision_limit"
    exact = REFERENCE["out_of_reach"]["hinged-64-gon"]["eigenvalues"]
    assert true_errors(result, exact) < result.estimated_errors
    assert all(word in result.warnings[-1] for word in ("174.38°", "60 more", "Babuška"))


def test_a_hinged_hexagon_is_the_square_of_the_membrane():
    result = c0ipg.solve(polygon(regular_polygon(6), "S"), tol=1e-6)
    assert result.status == "converged"
    assert_honest(result, [7.155339133926055**2])  # the Dirichlet Laplacian, squared


def test_a_straight_hinged_edge_survives_rounded_coordinates():
    turned = np.exp(0.3j) * np.array([0, 0.3, 0.7, 1, 1 + 1j, 1j])
    result = c0ipg.solve(polygon(np.column_stack([turned.real, turned.imag]).round(7), "S"))
    assert result.status == "converged"
    assert true_errors(result, hinged_rectangle()) < 2e-6


@pytest.mark.parametrize("refinement", ["predictive", "dorfler"])
def test_half_of_a_double_eigenvalue_is_right_and_names_the_whole(refinement):
    result = c0ipg.solve(built_in("square"), cluster=2, refinement=refinement)
    assert true_errors(result, EXACT["square"]["eigenvalues"]) < 1e-6
    assert "cluster 2-3 is advised" in result.warnings[0]
    assert result.separation > 1e4


def test_a_singular_mode_may_overtake_a_smooth_one():
    """On a first mesh the L-shape's value lies above the square's; in truth it lies below."""
    side = (1294.9339795917 / (1.0005 * 418.97529285)) ** 0.25
    one, other = built_in("lshape").mesh, built_in("square").mesh
    points = np.concatenate([one.geometry.x, side * other.geometry.x + [3, 0, 0]])[:, :2]
    triangles = [compat.cell_nodes(one), compat.cell_nodes(other) + len(one.geometry.x)]
    plate = c0ipg.Plate(compat.create_mesh(WORLD, points, np.concatenate(triangles)))
    result = c0ipg.solve(plate)
    assert result.levels[0].eigenvalues[0] > 1.0004 * 418.97529285
    assert true_errors(result, [418.97529285]) < 1e-6


def test_neighbours_and_separation():
    result = c0ipg.solve(built_in("lshape"), cluster=(15, 16), tol=1e-5)
    below, first, last, above = EXACT["lshape"]["eigenvalues"][13:17]
    assert result.neighbours == pytest.approx([below, above], rel=1e-3)
    assert result.separation == pytest.approx(
        max(first / (first - below), last / (above - last)), 1e-2
    )


def test_history_corrects_an_estimator_that_is_too_small(monkeypatch):
    monkeypatch.setattr(estimator, "SAFETY", 0.03)
    result = c0ipg.solve(built_in("lshape"))
    assert result.calibration > 20
    assert_honest(result, EXACT["lshape"]["eigenvalues"])


def test_an_unresolved_mode_has_no_estimate():
    level = next(c0ipg.adapt(built_in("lshape"), cluster=15, degree=2, refinement="dorfler"))
    assert np.isnan(level.estimated_errors).all()


@pytest.mark.any_ranks
@pytest.mark.parametrize(("edges", "rigid"), [("FFFF", 3), ("SFFF", 1), ("SSFF", 0), ("CFFF", 0)])
def test_rigid_modes_are_counted_and_zero(edges, rigid):
    result = c0ipg.solve(polygon(UNIT_SQUARE, list(edges)), cluster=(1, 4), tol=1e-4)
    assert result.status == "converged"
    assert not result.eigenvalues[:rigid].any() and not result.estimated_errors[:rigid].any()
    assert (result.eigenvalues[rigid:] > 5).all()
    assert "0.3 is used" in result.warnings[0]


def test_a_cluster_of_rigid_modes_ends_at_once():
    result = c0ipg.solve(built_in("square", "free"), cluster=(1, 2), tol=0, poisson=0.3)
    assert (result.status, result.level, result.eigenvalues.tolist()) == ("converged", 0, [0, 0])
    assert "first elastic index is 4" in result.warnings[0]


def test_buckling_needs_something_held():
    with pytest.raises(c0ipg.InputError, match="buckling needs a support"):
        c0ipg.solve(built_in("square", "free"), problem="buckling")


def test_critical_load_of_a_hinged_square():
    material = {"young": 210e9, "poisson": 0.3, "thickness": 2}
    domain = {"vertices": 500 * np.array(UNIT_SQUARE), "edges": "S", "unit": "mm"}
    plate = c0ipg.load_plate(WORLD, {"domain": domain, "material": material})
    rigidity = 210e9 * 0.002**3 / (12 * (1 - 0.3**2))
    loads = c0ipg.solve(plate, problem="buckling").critical_loads
    assert loads == pytest.approx([2 * np.pi**2 * rigidity / 0.5**2], rel=1e-6)


@pytest.mark.parametrize("title", [title for title in REFERENCE["nafems"] if title != "about"])
def test_nafems_frequencies(title):
    plate = c0ipg.load_plate(WORLD, ROOT / f"demos/plates/nafems-{title[:4].lower()}.toml")
    assert c0ipg.solve(plate).frequencies_hz == pytest.approx(REFERENCE["nafems"][title], rel=0.015)
