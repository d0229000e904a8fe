"""Buckling under a load, and vibration under a preload."""

import numpy as np
import pytest
from random_plates import against_a_tighter_run, random_plate
from real_plates import (
    LOADED,
    THICKNESS,
    C,
    F,
    S,
    box,
    buckling,
    check_case,
    disc,
    rectangle,
    round_hole,
    solve,
)

import c0ipg_dolfinx as c0ipg
from c0ipg_dolfinx.mesh import cells
from c0ipg_dolfinx.mesh.isoparametric import map_points

ON_TWO_RANKS = "buckling_Nx_SSSS_sqrt2x1", "buckling_shear_SSSS", "buckling_hole_0.3_traction"
CRITICAL = 4 * np.pi**2  # of the hinged unit square, along x


def cracked(**load):
    tables = rectangle(S, 1, 1)
    tables["domain"]["slits"] = [{"vertices": [[0.5, 0.3], [0.5, 0.7]], "edges": F}]
    return buckling(tables, **load)


@pytest.mark.parametrize(
    "name",
    [pytest.param(name, marks=[pytest.mark.any_ranks] * (name in ON_TWO_RANKS)) for name in LOADED],
)
def test_each_load_meets_its_tolerance(name):
    check_case(name, 1e-4)


def bossed_disc(thickness, radius=0.5, nu=0.3):
    """A clamped unit disc under a pressure of 1, whose centre has this relative thickness.

    Returns Lamé's Nrr and Nθθ as a function of r, and the first load factor by linear elements for
    the slope of the axisymmetric mode.
    """
    far, decay, inside = np.linalg.solve(
        [[1, 1, 0], [1, radius**-2, -1], [1 - nu, -(1 + nu) / radius**2, -(1 - nu) / thickness]],
        [-1, 0, 0],
    )

    def forces(r):
        return [np.where(r < radius, inside, far + sign * decay / r**2) for sign in (1, -1)]

    count = 1000
    r = (np.arange(count)[:, None] + 0.5) / count
    right, left = np.eye(count, count - 1), np.eye(count, count - 1, -1)
    slope, radial = (right + left) / 2, (right - left) * count
    hoop, weight = slope / r, np.where(r < radius, thickness**3, 1) * r
    a = radial.T @ (weight * (radial + nu * hoop)) + hoop.T @ (weight * (hoop + nu * radial))
    b = slope.T @ (-forces(r)[0] * r * slope)
    return forces, 1 / np.linalg.eigvals(np.linalg.solve(a, b)).real.max()


@pytest.mark.any_ranks
@pytest.mark.parametrize("thickness", [2, 0.6])
def test_a_region_draws_the_load_by_its_stiffness(thickness):
    boss = {"centre": [0, 0], "radius": 0.5, "thickness": thickness * THICKNESS}
    tables = buckling(disc(C) | {"regions": [boss]}, compression_x=1, compression_y=1)
    result, (forces, factor) = solve(tables, tol=1e-5), bossed_disc(thickness)
    assert result.load_factors == pytest.approx([factor], rel=2e-5)
    centre = np.array([[1 / 3, 1 / 3]])
    at = map_points(result.mesh, centre)[0][:, 0]
    xx, yy, xy = result.problem.membrane.forces_at(centre)[:, 0].T
    radial, hoop = forces(abs(at))
    assert xx + yy == pytest.approx(radial + hoop, abs=1e-2)
    assert xx - yy + 2j * xy == pytest.approx((radial - hoop) * (at / abs(at)) ** 2, abs=1e-2)


def test_a_poisson_ratio_of_the_run_sets_the_plate_apart_from_its_regions():
    boss = {"centre": [0, 0], "radius": 0.5, "poisson": 0.3}
    tables = buckling(disc(C) | {"regions": [boss]}, compression_x=1, compression_y=1)
    stated = tables | {"material": tables["material"] | {"poisson": 0}}
    expected = solve(stated, tol=1e-5).load_factors
    assert solve(tables, tol=1e-5, poisson=0).load_factors == pytest.approx(expected, rel=1e-8)


def test_equal_compression_is_the_all_round_load():
    result = solve(buckling(rectangle(C), compression_x=2, compression_y=2))
    assert 2 * result.load_factors == pytest.approx(52.344691168, rel=1e-6)


@pytest.mark.parametrize("fraction", [0.9, 0.999, 0.99999])
def test_the_first_frequency_vanishes_at_the_buckling_load(fraction):
    result = solve(rectangle(load={"compression_x": fraction * CRITICAL}), tol=1e-4)
    assert result.status == "converged"
    assert result.eigenvalues == pytest.approx(4 * np.pi**4 * (1 - fraction), rel=1e-4)


@pytest.mark.parametrize("fraction", [0.975, 1 - 2.5e-5, 1 - 2.5e-7])
def test_the_digits_that_cancel_near_the_buckling_load_are_not_claimed(fraction):
    result = solve(rectangle(load={"compression_x": fraction * CRITICAL}), tol=1e-12, degree=6)
    error = abs(result.eigenvalues[0] / (4 * np.pi**4 * (1 - fraction)) - 1)
    assert error < result.estimated_errors[0] < 1e-11 / (1 - fraction)


@pytest.mark.any_ranks
@pytest.mark.parametrize("fraction", [1.001, 2])
def test_a_preload_past_buckling_gives_the_factor(fraction):
    with pytest.raises(c0ipg.InputError, match=f"buckles at {1 / fraction:.4g} times"):
        solve(rectangle(load={"compression_x": fraction * CRITICAL}))


@pytest.mark.any_ranks
@pytest.mark.parametrize(
    "load", [{"compression_x": -1}, {"compression_x": -2, "compression_y": -2, "shear": 1}]
)
def test_tension_cannot_buckle_a_plate(load):
    with pytest.raises(c0ipg.InputError, match="cannot buckle the plate"):
        solve(buckling(rectangle(), **load))


@pytest.mark.parametrize("edges", [F, [F, F, F, S]])
def test_a_plate_that_can_tilt_takes_no_load(edges):
    for tables in (
        buckling(rectangle(edges), compression_x=1),
        rectangle(edges, load={"compression_x": 1}),
    ):
        with pytest.raises(c0ipg.InputError, match=r"rigid-body motion"):
            solve(tables)


def test_a_panel_in_tension_buckles_beside_its_crack():
    result = solve(cracked(compression_x=-1), tol=1e-2)
    assert result.status == "converged" and result.load_factors[0] > 0
    heights = abs(result.problem.on_cells(result.spectrum.vectors[0])[:, :3])
    assert abs(cells.triangles(result.plate.mesh).flat[heights.argmax()] - 0.5 - 0.5j) < 0.1


@pytest.mark.slow
@pytest.mark.parametrize(
    "tables",
    [
        cracked(compression_x=-1),
        buckling(rectangle(holes=[{"vertices": box(0.3, 0.3, 0.7, 0.7), "edges": F}]), shear=1),
        buckling(
            rectangle(holes=[{"vertices": box(0.3, 0.3, 0.7, 0.7), "edges": F}]), compression_x=1
        ),
        rectangle(holes=[round_hole([0.4, 0.5], 0.2)], load={"compression_x": 20}),
        *(random_plate(seed, load=True) for seed in range(6)),
    ],
)
def test_a_tighter_run_contradicts_no_estimate(tables):
    assert against_a_tighter_run(tables, cluster="1-3")[2] < 1
