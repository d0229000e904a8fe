"""The warning of parts that are too narrow for their thickness."""

import numpy as np
import pytest

from c0ipg_dolfinx.model.assumptions.ribs import narrow_part_warnings, torsion_ratio
from c0ipg_dolfinx.model.plate_properties import compute_properties
from c0ipg_dolfinx.readers.domain import read_domain

pytestmark = pytest.mark.usefixtures("in_process")
ALUMINIUM = {"young": "70 GPa", "poisson": 0.3, "density": 2700, "thickness": 2}


def box(left, bottom, right, top, turn=0, **keys):
    corners = np.array([left, right, right, left]) + 1j * np.array([bottom, bottom, top, top])
    corners = corners.mean() + (corners - corners.mean()) * np.exp(1j * np.radians(turn))
    return {"vertices": [[z.real, z.imag] for z in corners], **keys}


def disc(x, y, radius, **keys):
    return {"centre": [x, y], "radius": radius, **keys}


def found_in(source, **reading):
    plate = read_domain(source, **reading)
    first, material = plate.triangulation, plate.material
    materials = [material, *(material.changed(each.changes) for each in first.features.regions)]
    found = narrow_part_warnings(first, materials, compute_properties(first, material).area)
    return {each.code: each.values["width"] for each in found}


def drawn(*regions, edges="simply-supported", height=100):
    domain = box(0, 0, 120, height, unit="mm", edges=edges)
    return found_in({"domain": domain, "material": ALUMINIUM, "regions": list(regions)})


@pytest.mark.parametrize(
    "regions",
    [
        [box(0, 48.5, 120, 51.5, thickness=20)],
        [box(30, 48.5, 90, 51.5, turn=37, thickness=4)],
        [disc(60, 50, 33, thickness=10), disc(60, 50, 30, thickness=2)],
        [box(0, 0, 120, 3, thickness=10)],
        [box(0, 48.5, 120, 50, thickness=10), box(0, 50, 120, 51.5, thickness=9)],
        [box(0, 48.5, 120, 51.5, thickness=10), box(58.5, 0, 61.5, 100, thickness=10)],
        [box(10, 10, 110, 90, thickness=8), box(50, 13, 107, 87, thickness=2)],
        [box(36 + 4 * k, 48.5, 40 + 4 * k, 51.5, thickness=10 + k / 10) for k in range(12)],
    ],
    ids=["straight", "askew", "ring", "flange", "halves", "crossing", "frame and pad", "rising"],
)
def test_a_rib_of_any_shape_is_found_and_measured(regions):
    assert drawn(*regions) == pytest.approx({"rib": 3}, rel=0.03)


@pytest.mark.parametrize(
    "regions",
    [
        [box(40, 30, 80, 70, turn=20, thickness=20)],
        [box(0, 42, 120, 58, thickness=6)],
        [disc(x, 50, 3, thickness=15) for x in (20, 50, 80)],
        [{"vertices": [[10, 10], [110, 10], [110, 55]], "thickness": 8}],
        [box(0, 49.5, 120, 50.5, density=8000)],
        [box(0, 2 * k, 120, 100, thickness=2 * 1.15**k) for k in range(1, 9)],
    ],
    ids=["pad", "doubler", "bosses", "gusset", "heavy line", "taper"],
)
def test_pads_are_no_ribs(regions):
    assert drawn(*regions) == {}


@pytest.mark.parametrize(
    ("width", "thickness", "ratio"),
    [(10, 6.67, 1.61), (13.3, 6.67, 1.40), (20, 6.67, 1.24), (6, 4, 1.47), (12, 4, 1.19)],
)
def test_a_low_rib_is_found_by_the_size_of_its_error(width, thickness, ratio):
    """`ratio` is the torsion constant that the rib adds to the plate in plate theory, over the true
    one. That is from Prandtl's stress function, by finite differences on the whole section.
    """
    found = drawn(box(0, 40, 120, 40 + width, thickness=thickness))
    assert found == (pytest.approx({"rib": width}, rel=0.03) if ratio > 1.3 else {})


def test_a_rib_with_sloping_sides():
    steps = [box(0, 48 + k / 2, 120, 52 - k / 2, thickness=2.4 * 1.2**k) for k in range(4)]
    assert 1 < drawn(*steps)["rib"] <= 4


def test_the_edge_beside_a_rib_counts():
    half = box(0, 0, 120, 3, thickness=10)
    assert drawn(half, edges="guided") == pytest.approx({"rib": 6}, rel=0.03)
    assert drawn(half | {"thickness": 3}, edges="guided") == {}
    assert drawn(half, edges="clamped") == {}


def test_a_groove_and_a_beam():
    assert drawn(box(0, 49.75, 120, 50.25, thickness=1)) == pytest.approx({"groove": 0.5})
    assert drawn(edges="free", height=1.5) == pytest.approx({"rib": 1.5})


@pytest.mark.parametrize(("thickness", "codes"), [(8, ["rib"]), (2, [])])
def test_a_jagged_property_of_a_deck(tmp_path, thickness, codes):
    """A staircase of cells along the diagonal, some 2 wide as a rib, and else some 8."""
    lines = ["BEGIN BULK", "MAT1,1,7.+4,,.3,2.7-9", "PSHELL,1,1,.5,1", f"PSHELL,2,1,{thickness}.,1"]
    lines += [f"GRID,{1 + i + 41 * j},,{i}.,{j}.,0." for i in range(41) for j in range(41)]
    for i, j in np.ndindex(40, 40):
        a, number = 1 + i + 41 * j, 1 + (abs(i - j) <= (1 if codes else 5))
        lines.append(f"CQUAD4,{a},{number},{a},{a + 1},{a + 42},{a + 41}")
    (path := tmp_path / "plate.bdf").write_text("\n".join([*lines, "ENDDATA"]))
    assert list(found_in(path, deck=True, curves="given")) == codes


@pytest.mark.parametrize(("aspect", "beta"), [(1, 0.141), (2, 0.229), (5, 0.291)])
def test_the_torsion_constant_is_saint_venants(aspect, beta):
    """J = β t w³, with β from Timoshenko and Goodier's table; plate theory has w t³ / 3."""
    assert torsion_ratio(1, aspect) == pytest.approx(aspect**2 / 3 / beta, rel=5e-3)
    assert torsion_ratio(aspect, 1) == pytest.approx(1 / 3 / beta, rel=5e-3)
