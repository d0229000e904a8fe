"""Drawn plates with curves, solved: fine details, and the same plate in other positions."""

import basix
import numpy as np
import pytest
from curved_cells import jacobians
from drawn_plates import box, disc
from support import WORLD

import c0ipg_dolfinx as c0ipg

LATTICE = basix.create_lattice(basix.CellType.triangle, 12, basix.LatticeType.equispaced, True)


def solved(domain, tol=1e-4, **options):
    """The eigenvalues. On no level does a cell come near to turning over."""
    plate = c0ipg.load_plate(WORLD, {"domain": domain})
    for level in c0ipg.adapt(plate, tol=tol, poisson=0.3, **options):
        assert jacobians(level.mesh, LATTICE).min() > 0.5
    assert level.status == "converged"
    return level.eigenvalues


def test_a_free_pinhole_is_hardly_felt():
    (value,) = solved(box(0, 0, 1, 1, edges="S", holes=[disc(0.3, 0.4, 5e-4, edges="F")]))
    assert 1e-7 < 1 - value / (4 * np.pi**4) < 1e-5  # of the order of the hole's area


@pytest.mark.slow
@pytest.mark.parametrize("support", "FSC")
@pytest.mark.parametrize("radius", [5e-4, 0.29], ids=["pinhole", "ligament"])
def test_fine_details_agree_with_a_tighter_run(radius, support):
    domain = box(0, 0, 1, 1, edges=[*"FCFF"], holes=[disc(0.3, 0.5, radius, edges=support)])
    tight = solved(domain, 2e-6, degree=7, cluster="1-3")
    assert solved(domain, cluster="1-3") == pytest.approx(tight, rel=1e-4)


@pytest.mark.slow
def test_a_sheet_with_200_holes_agrees_with_its_quarter():
    def sheet(columns, rows, edges):
        holes = [disc(x + 0.5, y + 0.5, 0.25, edges="F") for x, y in np.ndindex(columns, rows)]
        return box(0, 0, columns, rows, edges=edges, holes=holes)

    assert solved(sheet(20, 10, "S")) == pytest.approx(solved(sheet(10, 5, [*"SGGS"])), rel=1e-4)


def random_plate(rng):
    """A function that draws it under the map z → shift + factor · z, perhaps mirrored first."""
    corners = np.array([-2 - 1j, 2 - 1j, 2 + 1j, -2 + 1j]) + rng.uniform(-0.2, 0.2, (4, 2)) @ [
        1,
        1j,
    ]
    through, radii = rng.choice([1.65, 2.6]), rng.uniform(0.15, 0.4, 3)
    angle, fillet, is_oval = rng.uniform(0, np.pi), rng.uniform(0.2, 0.5), rng.random() < 0.3
    supports = [*rng.choice([*"CSF"], 6)]

    def drawn(shift=0, factor=1, is_mirrored=False):
        def at(z):
            moved = shift + factor * (np.conj(z) if is_mirrored else z)
            return [moved.real, moved.imag]

        def oval(centre, radii, angle, edges):
            degrees = np.degrees(np.angle(factor) + (-angle if is_mirrored else angle))
            return {"centre": at(centre), "radii": radii * abs(factor), "angle": degrees} | edges

        holes = [
            oval(-0.8, radii[:2], angle, {"edges": supports[4]}),
            disc(*at(0.7 + 0.1j), radii[2] * abs(factor), edges=supports[5]),
        ]
        if is_oval:
            return oval(0, np.array([2, 1.2]), 0.1, {"edges": "S", "holes": holes})
        return {
            "vertices": [at(z) for z in corners],
            "arcs": [{"edge": 2, "through": at(through + 0j)}],
            "fillets": [0, 0, 0, fillet * abs(factor)],
            "edges": ["C", supports[1], "F", "F"],
            "holes": holes,
        }

    return drawn


@pytest.mark.parametrize(
    "seed", [0, 1, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(2, 12))]
)
def test_moving_turning_mirroring_and_scaling_change_nothing(seed):
    rng = np.random.default_rng(seed)
    drawn, scale = random_plate(rng), 10 ** rng.uniform(-4, 4)
    shift, turn = scale * rng.uniform(-100, 100, 2) @ [1, 1j], np.exp(2j * np.pi * rng.random())
    moved = solved(drawn(shift, scale * turn, is_mirrored=seed % 2 == 0), 1e-6, cluster="1-2")
    assert moved * scale**4 == pytest.approx(solved(drawn(), 1e-6, cluster="1-2"), rel=2e-6)
