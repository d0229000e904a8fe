"""Curves, regions, points, lines and springs, against closed forms and against symmetry."""

import numpy as np
import pytest
from curved_cells import jacobians
from random_plates import against_a_tighter_run, random_plate
from real_plates import (
    CASES,
    CURVED,
    THICKNESS,
    VALUES,
    VIBRATING,
    C,
    F,
    G,
    S,
    box,
    check_case,
    disc,
    fibres,
    rectangle,
    round_hole,
    sheet,
    solve,
)
from support import EXACT, WORLD, hinged_rectangle, slope, true_errors

import c0ipg_dolfinx as c0ipg

ON_TWO_RANKS = "disc_S", "annulus_0.4_outerF_innerF", "stepped", "inner_line_0.4", "point_mass"


@pytest.mark.parametrize(
    "name",
    [
        pytest.param(name, marks=[pytest.mark.any_ranks] * (name in ON_TWO_RANKS))
        for name in CURVED | VIBRATING
        if "buckling" not in name
    ],
)
def test_each_plate_meets_its_tolerance(name):
    check_case(name, 1e-4)


@pytest.mark.slow
@pytest.mark.any_ranks
@pytest.mark.parametrize("name", CASES)
def test_each_plate_meets_each_tolerance(name):
    for tol in (1e-3, 1e-6, 1e-9) if name in CURVED else (1e-3, 1e-6):
        check_case(name, tol)


def test_no_value_is_left_untested():
    assert {*CASES, "about"} == {*VALUES}


@pytest.mark.slow
@pytest.mark.parametrize(("degree", "dofs"), [(2, 30_000), (4, 20_000), (6, 15_000)])
@pytest.mark.parametrize(("edges", "cluster"), [(F, "4-5"), (S, "1")])
def test_the_estimator_falls_at_the_best_rate_on_a_disc(edges, cluster, degree, dofs):
    options = {"degree": degree, "refinement": "dorfler", "tol": 0, "max_dofs": dofs}
    levels = solve(disc(edges), cluster=cluster, **options).levels
    assert slope(levels, [each.eta2 for each in levels]) == pytest.approx(1 - degree, rel=0.15)


@pytest.mark.parametrize("refinement", ["predictive", "dorfler", "uniform"])
def test_no_cell_turns_over(refinement):
    plate = c0ipg.load_plate(WORLD, disc(C, round_hole([0.55, 0], 0.4)))
    points = np.array([(i, j) for i in range(7) for j in range(7 - i)]) / 6
    for level in c0ipg.adapt(plate, refinement=refinement, max_levels=3, max_dofs=8000, degree=6):
        assert jacobians(level.mesh, points).min() > 0.1


def quarter_spectra(quarter, **options):
    runs = [solve(quarter(left, bottom), **options) for left in (G, S) for bottom in (G, S)]
    return np.sort(np.concatenate([run.eigenvalues for run in runs]))


def test_quarters_of_a_pinned_panel_give_its_spectrum():
    def quarter(left, bottom):
        pin = [{"at": [0.4, 0.3], "support": "pinned"}]
        return rectangle([bottom, F, C, left], 1, 0.6, fibres(), points=pin)

    domain = {"vertices": box(-1, -0.6, 1, 0.6), "edges": [C, F, C, F]}
    pins = [{"at": box(-0.4, -0.3, 0.4, 0.3), "support": "pinned"}]
    whole = solve({"domain": domain, "material": fibres(), "points": pins}, cluster="1-6", tol=1e-3)
    parts = quarter_spectra(quarter, cluster="1-3", tol=1e-3)
    assert parts[:6] == pytest.approx(whole.eigenvalues, rel=1e-3)


def test_quarters_of_a_disc_give_its_spectrum():
    def quarter(left, bottom):
        arc = [{"edge": 2, "through": [0.6, 0.8]}]
        domain = {"vertices": [[0, 0], [1, 0], [0, 1]], "arcs": arc, "edges": [bottom, S, left]}
        return {"domain": domain, "material": sheet()}

    parts = quarter_spectra(quarter, cluster="1-4", tol=1e-6)
    assert parts[:10] == pytest.approx(VALUES["disc_S"]["eigenvalues"], rel=1e-6)


def test_turning_a_plate_with_its_fibres_changes_nothing():
    corners = np.array(box(0, 0, 1.5, 1)) @ [1, 1j] * np.exp(1j * np.radians(37)) + 2 - 1j
    domain = {"vertices": [[z.real, z.imag] for z in corners], "edges": [C, S, F, S]}
    check_case("orthotropic_SCSF", 1e-6, {"domain": domain, "material": fibres(angle=37)})


def test_a_clamped_line_parts_a_plate_in_two():
    line = [{"vertices": [[1, 0], [1, 1]], "support": C}]
    halves = solve(rectangle([S, C, S, C], 2, lines=line), cluster="1-6", tol=1e-5)
    assert true_errors(halves, np.repeat(VALUES["square_SCSC"]["eigenvalues"], 2)).max() < 1e-5


def test_a_slow_corner_is_named_without_a_word_of_curves():
    domain = {"vertices": [[0, 0], [1, 0], [1, 1], [-0.1, 1.1]], "edges": [C, G, S, C]}
    result = solve({"domain": domain, "material": sheet()})
    assert result.status == "precision_limit"
    assert "No mesh can resolve the corner (1, 1)" in result.warnings[-1]
    assert "curve" not in result.warnings[-1]


def test_stiff_springs_act_as_supports():
    springs = [{"group": side, "rotation": 1e9, "deflection": 1e12} for side in ("top", "bottom")]
    result = solve(rectangle([F, S, F, S], springs=springs), cluster="1-3", tol=1e-6)
    assert true_errors(result, VALUES["square_SCSC"]["eigenvalues"]).max() < 2e-6


@pytest.mark.any_ranks
@pytest.mark.parametrize(
    ("edges", "points", "rigid"),
    [
        (G, [], 1),
        ([G, F, F, F], [], 2),
        (F, [{"at": [0.3, 0.4], "support": "pinned"}], 2),
        (F, [{"at": [[0.2, 0.2], [0.5, 0.5], [0.8, 0.8]], "spring": 50}], 1),
        (F, [{"at": [0.3, 0.4], "mass": 2}], 3),
    ],
)
def test_rigid_modes_are_counted(edges, points, rigid):
    values = solve(rectangle(edges, points=points), cluster="1-4", tol=1e-2).eigenvalues
    assert not values[:rigid].any() and (values[rigid:] > 1).all()


@pytest.mark.parametrize("foundation", [7, 1e8])
def test_a_foundation_lifts_the_whole_spectrum(foundation):
    result = solve(rectangle(F, material=sheet(foundation=foundation)), cluster="1-6")
    free = np.array(EXACT["square-free"]["eigenvalues"][:6])
    assert result.eigenvalues == pytest.approx(free + foundation, rel=1e-6)
    assert len(result.spectrum.values) < 30


@pytest.mark.any_ranks
def test_effective_masses_of_a_hinged_rectangle():
    m, n = (each.ravel() for each in np.mgrid[1:9, 1:9])
    order = np.argsort((m / 1.1) ** 2 + n**2)[:11]
    exact = (64 / (np.pi**4 * m**2 * n**2) * (m * n % 2))[order]
    result = solve(rectangle(S, 1.1), cluster="1-11")
    assert result.effective_masses == pytest.approx(exact, abs=1e-6)


def test_effective_masses_of_a_hinged_square():
    masses = solve(rectangle(S), cluster="1-6").effective_masses * np.pi**4 / 64
    assert masses == pytest.approx([1, 0, 0, 0, 1 / 9, 1 / 9], abs=1e-6)


def test_a_region_like_the_plate_changes_nothing():
    region = [{"centre": [0.4, 0.5], "radius": 0.25, "thickness": THICKNESS}]
    result = solve(rectangle(regions=region), cluster="1-4")
    assert true_errors(result, hinged_rectangle()).max() < 1e-6


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(12))
def test_a_tighter_run_contradicts_no_estimate(seed):
    assert against_a_tighter_run(random_plate(seed))[2] < 1
