"""The corners and the rigid-body modes that are found on a first mesh."""

import numpy as np
import pytest
from support import features_of

from c0ipg_dolfinx.model.corner_exponents import bending_exponents, membrane_exponents
from c0ipg_dolfinx.model.curves import LOBATTO_NODES, CurvedEdges
from c0ipg_dolfinx.model.features import Load, Region
from c0ipg_dolfinx.model.features.edge_springs import EdgeSpring
from c0ipg_dolfinx.model.features.points import PointGroup
from c0ipg_dolfinx.model.materials.material import Material
from c0ipg_dolfinx.model.planar import as_pairs
from c0ipg_dolfinx.model.plate_properties import compute_properties
from c0ipg_dolfinx.model.triangulation import cut_open, triangulate
from c0ipg_dolfinx.model.williams import SMOOTH

STEEL = Material(210e9, 0.3, 7850, 0.01)
POINTS = (np.arange(5) + 1j * np.arange(5)[:, None]).ravel()
LOWER_LEFT = np.flatnonzero((POINTS.real < 4) & (POINTS.imag < 4))
CELLS = (LOWER_LEFT[:, None, None] + [[0, 1, 6], [0, 6, 5]]).reshape(-1, 3)


def path(*places):
    numbers = [int(z.real + 5 * z.imag) for z in map(complex, places)]
    return np.column_stack([numbers[:-1], numbers[1:]])


def spots(*places):
    return np.concatenate([path(z, z) for z in places])


def block(low, high):
    centres = POINTS[CELLS].mean(axis=1)
    inside = (centres.real > low.real) & (centres.real < high.real)
    return np.flatnonzero(inside & (centres.imag > low.imag) & (centres.imag < high.imag))


GROUPS = {
    "rib": path(2, 2 + 1j, 2 + 2j),
    "inner": path(1 + 1j, 2 + 2j, 3 + 3j),
    "half": path(0, 1, 2),
    "centre": spots(2 + 2j),
    "two": spots(1 + 1j, 3 + 3j),
    "three": spots(1 + 1j, 3 + 3j, 1 + 3j),
    "on_edge": spots(2),
}
CELL_GROUPS = {"boss": block(1 + 1j, 3 + 3j), "west": block(0j, 2 + 4j)}


def square(boundary, turn=1, curved=None, **features):
    """Return the properties of a square of side 4. `turn` turns and scales it."""
    sides = {"left": path(*1j * np.arange(5)), "bottom": path(*range(5))}
    first = triangulate(
        as_pairs(POINTS * turn),
        CELLS,
        GROUPS | sides,
        boundary,
        curved=curved,
        cell_groups=CELL_GROUPS,
        features=features_of(**features),
    )
    return compute_properties(first, STEEL)


def singular(properties, in_plane=False):
    """α by place, where it is not smooth."""
    sections = [STEEL.changed(region.changes).section() for region in properties.features.regions]
    sections = [STEEL.section(), *sections]
    if in_plane:
        alpha = membrane_exponents(properties, np.array([each.extensional for each in sections]))
    else:
        alpha = bending_exponents(properties, np.array([each.bending for each in sections]))
    return {z: round(a, 3) for z, a in zip(properties.corners, alpha, strict=True) if a < SMOOTH}


@pytest.mark.parametrize("turn", [1, 1e-4 * np.exp(2j), 1e5 * np.exp(-0.4j)])
@pytest.mark.parametrize(
    ("boundary", "features", "expected"),
    [
        (["F"], {}, 3),
        (["G"], {}, 1),
        (["F", "left=G"], {}, 2),
        (["F", "left=G", "bottom=G"], {}, 1),
        (["F", "left=G", "bottom=S"], {}, 1),
        (["F", "left=G", "inner=S"], {}, 0),
        (["F", "left=G", "rib=S"], {}, 0),
        (["F", "left=G", "centre=S"], {}, 1),
        (["F", "centre=S"], {}, 2),
        (["F", "two=S"], {}, 1),
        (["F", "two=S", "inner=S"], {}, 1),
        (["F", "three=S"], {}, 0),
        (["F", "inner=C"], {}, 0),
        (["F"], {"points": (PointGroup("three", mass=1),)}, 3),
        (["F"], {"points": (PointGroup("two", spring=1),)}, 1),
        (["F"], {"springs": (EdgeSpring("left", rotation=1),)}, 2),
        (["F"], {"springs": (EdgeSpring("left", deflection=1),)}, 1),
        (["F", "left=S"], {"springs": (EdgeSpring("left", rotation=1),)}, 0),
        (["F"], {"regions": (Region("boss", {"foundation": 1}),)}, 0),
        (["F"], {"regions": (Region("boss", {"thickness": 1}),)}, 3),
    ],
)
def test_rigid_modes(boundary, features, expected, turn):
    assert square(boundary, turn, **features).rigid_modes() == expected


@pytest.mark.parametrize(
    ("boundary", "load", "expected"),
    [
        (["F"], Load((-1, -1)), 2),
        (["F"], Load((0, -1), (-1, -1)), 1),
        (["F"], Load((-1, -1), (-1, -1), 1), 2),
        (["F", "left=S"], Load((-1, -1)), 0),
        (["F", "bottom=S"], Load((-1, -1)), 1),
    ],
)
def test_a_preload_stiffens_the_tilts_that_it_pulls_on(boundary, load, expected):
    assert square(boundary, load=load).rigid_modes() == expected


def test_each_piece_has_its_own_rigid_modes():
    points, cells = as_pairs(np.r_[POINTS, POINTS + 9]), np.r_[CELLS, CELLS + 25]
    pinned = triangulate(points, cells, {"pins": spots(0, 4) + 25}, ["F", "pins=S"])
    properties = compute_properties(pinned, STEEL)
    assert properties.rigid_modes_by_piece == (3, 1) and properties.can_translate


def test_points_and_lines_are_corners():
    assert singular(square("S")) == {}
    assert singular(square(["S", "centre=S"])) == {2 + 2j: 1}
    assert singular(square(["S", "on_edge=S"])) == {}
    assert singular(square(["S", "bottom=F", "on_edge=S"])) == {2: 1}
    assert singular(square(["S", "rib=S"])) == {2 + 2j: 0.5}
    assert singular(square(["S", "inner=C"])) == {1 + 1j: 0.5, 3 + 3j: 0.5}


def test_springs_are_corners_where_they_act_and_change():
    assert singular(square("S", springs=(EdgeSpring("half", rotation=1),))) == {0: 2, 2: 1}
    assert singular(square("S", springs=(EdgeSpring("half", deflection=1),))) == {}
    assert singular(square("G", springs=(EdgeSpring("half", deflection=1),))) == {0: 2, 2: 2}


def test_regions_are_corners():
    heavy, thick = ((Region("boss", {key: 0.02}),) for key in ("density", "thickness"))
    assert singular(square("S", regions=heavy)) == dict.fromkeys(
        [1 + 1j, 1 + 3j, 3 + 1j, 3 + 3j], 3
    )
    (alpha,) = set(singular(square("S", regions=thick)).values())
    assert 0.5445 < alpha < 1  # between a rigid boss and none


def test_the_start_of_a_curve_is_a_corner():
    bulge = 1 + LOBATTO_NODES - 0.3j * (LOBATTO_NODES * (1 - LOBATTO_NODES)) ** 2
    curved = CurvedEdges(path(1, 2), bulge[None])
    for support, alpha in (("S", 1), ("G", 1), ("C", 2), ("F", 2)):
        properties = square(support, curved=curved)
        assert (singular(properties)[1], singular(properties)[2]) == (alpha, alpha)
        assert singular(properties, in_plane=True)[1] == 2


def test_the_membrane_sees_steps_and_cracks_but_no_supports():
    plain = dict.fromkeys([0, 4, 4j, 4 + 4j], 2.74)
    assert singular(square(["S", "rib=C", "three=S"], load=Load((1, 1))), True) == plain
    stepped = square("S", regions=(Region("west", {"thickness": 0.02}),), load=Load((1, 1)))
    assert not stepped.has_uniform_forces
    assert 0.9 < singular(stepped, True)[2] < 1

    points, cells = cut_open(as_pairs(POINTS), CELLS, GROUPS["rib"])
    cracked = compute_properties(
        triangulate(points, cells, {}, "F", features=features_of(load=Load(shear=1))), STEEL
    )
    assert singular(cracked, True) == plain | {2: 1, 2 + 2j: 0.5}
    assert not cracked.has_uniform_forces
