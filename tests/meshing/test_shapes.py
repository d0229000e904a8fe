"""Discs, ellipses, arcs and fillets, against their areas and lengths in closed form."""

import numpy as np
import pytest
from drawn_plates import STEEL, arc, box, disc, lens, properties_of
from numpy import pi
from plate_files import refusal

from c0ipg_dolfinx.model.boundary_conditions import Support
from c0ipg_dolfinx.model.planar import vertex_angles
from c0ipg_dolfinx.readers.domain import read_domain

pytestmark = pytest.mark.usefixtures("in_process")
ELL = [[0, 0], [4, 0], [4, 2], [2, 2], [2, 4], [0, 4]]
HALF_DISC = {"vertices": [[-1, 0], [1, 0]], "arcs": [arc(2, 0, 1)]}
ELLIPSE_RIM = 9.688448220547675  # of the semi-axes 2 and 1: 8 E(3/4)


def slit(*vertices, **keys):
    return {"slits": [{"vertices": vertices, **keys}]}


SHAPES = {
    "built-in": ({"mesh": "disc"}, pi, 2 * pi),
    "disc": (disc(3, -2, 2), 4 * pi, 4 * pi),
    "units": ({"center": ["1 cm", 0], "radius": "1 in", "unit": "mm"}, pi * 25.4**2, pi * 50.8),
    "annulus": (disc(0, 0, 1, holes=[disc(0, 0, 0.4)]), 0.84 * pi, 2.8 * pi),
    "ellipse": ({"centre": [1, 1], "radii": [2, 1], "angle": 25}, 2 * pi, ELLIPSE_RIM),
    "half disc": (HALF_DISC, pi / 2, 2 + pi),
    "lens": (
        {"vertices": [[0, 0.6], [0, -0.6]], "arcs": [arc(1, 0.2, 0), arc(2, -0.2, 0)]},
        lens(1, 1, 1.6),
        4 * np.arcsin(0.6),
    ),
    "bite": (box(0, 0, 2, 2, arcs=[arc(2, 3 - 2**0.5, 1)]), 5 - pi / 2, 6 + pi / 2**0.5),
    "major arc": (
        {"vertices": [[1, 0], [0, 0], [0, 1]], "arcs": [arc(3, -1, 0)]},
        0.75 * pi,
        2 + 1.5 * pi,
    ),
    "fillets": (box(0, 0, 4, 2, fillets=0.5), 7 + pi / 4, 8 + pi),
    "stadium": (box(0, 0, 4, 2, fillets=1), 4 + pi, 4 + 2 * pi),
    "all fillet": (box(0, 0, 2, 2, fillets=1), pi, 2 * pi),
    "quadrant": (box(0, 0, 1, 1, fillets=[0, 0, 1, 0]), pi / 4, 2 + pi / 2),
    "inner fillet": ({"vertices": ELL, "fillets": [0, 0, 0, 1, 0, 0]}, 13 - pi / 4, 14 + pi / 2),
    "slot": (box(0, 0, 9, 4, holes=[box(1, 1, 5, 3, fillets=1)]), 32 - pi, 30 + 2 * pi),
    "radial slit": (disc(0, 0, 1) | slit([0.6, 0.8], [0, 0]), pi, 2 * pi + 2),
    "chord slit": (disc(0, 0, 1) | slit([0.6, 0.8], [0.6, -0.8]), pi, 2 * pi + 3.2),
    "hole slit": (
        box(-2, -2, 2, 2, holes=[disc(0, 0, 1)]) | slit([0, 1], [0, 1.5]),
        16 - pi,
        17 + 2 * pi,
    ),
    "curved slit": (
        box(-2, -2, 2, 2) | slit([-1, 0], [1, 0], arcs=[arc(1, 0, 1)]),
        16,
        16 + 2 * pi,
    ),
    "scallops": (
        {
            "vertices": [[0, 0], [2, 0], [4, 0], [4, 2], [0, 2]],
            "arcs": [arc(1, 1, -1), arc(2, 3, -1)],
        },
        8 + pi,
        8 + 2 * pi,
    ),
    "far away": (disc(1e6, -3e6, 1, holes=[disc(1e6, -3e6, 0.5)]), 0.75 * pi, 3 * pi),
}


@pytest.mark.parametrize("name", SHAPES)
def test_areas_and_lengths_are_exact(name):
    domain, area, length = SHAPES[name]
    properties, digits = properties_of({"domain": domain}), 1e-8 if name == "far away" else 1e-13
    assert properties.area == pytest.approx(area, rel=digits)
    assert properties.lengths[Support.CLAMPED] == pytest.approx(length, rel=digits)


@pytest.mark.parametrize("name", ["built-in", "disc", "annulus", "ellipse", "all fillet"])
def test_a_smooth_rim_has_no_corner(name):
    assert not len(properties_of({"domain": SHAPES[name][0]}, "SS").corners)


def test_a_fillet_is_tangent_to_arcs_too():
    # Each fillet's centre lies 1/4 above the base and 3/4 from the middle.
    properties = properties_of({"domain": HALF_DISC | {"fillets": 0.25}})
    rise = np.arcsin(1 / 3)
    assert properties.angles == pytest.approx([pi] * 4, abs=1e-10)
    outer = 2 * 0.5**0.5 + pi - 2 * rise + 0.5 * (pi / 2 + rise)
    assert properties.lengths[Support.CLAMPED] == pytest.approx(outer, rel=1e-13)
    rounded = properties_of({"domain": SHAPES["lens"][0] | {"fillets": 0.1}})
    assert rounded.angles == pytest.approx([pi] * 4, abs=1e-10)


def ring_of(count, radius=1, digits=17):
    angles = 2 * pi * np.arange(count) / count
    return (radius * np.column_stack([np.cos(angles), np.sin(angles)])).round(digits)


@pytest.mark.parametrize(("count", "warned"), [(6, False), (8, False), (12, True), (100, True)])
def test_a_polygon_that_looks_like_a_curve_is_pointed_out(count, warned):
    notices = read_domain({"domain": box(-2, -2, 2, 2, holes=[ring_of(count)])}).notices
    assert ["--curves fit" in notice for notice in notices] == [True] * warned


@pytest.mark.parametrize(("digits", "error"), [(17, 1e-13), (4, 1e-4)])
def test_fitted_polygons_keep_what_lies_on_them(digits, error):
    outer = ring_of(24, 1, digits)
    tables = {
        "domain": {"vertices": outer, "holes": [ring_of(16, 0.1, 17) - 0.3], "edges": "F"},
        "material": STEEL,
        "regions": [{"vertices": [*outer[:7], [0, 0]], "thickness": 1}],
        "points": [{"at": outer[10], "mass": 1}],
        "solver": {"curves": "fit"},
    }
    properties = properties_of(tables)
    assert properties.region_areas == pytest.approx([0.74 * pi, pi / 4], abs=3 * error)
    assert abs(properties.features.points[0].at) == pytest.approx(1, abs=error)
    assert "2 circles" in read_domain(tables).notices[0]
    assert properties_of(tables, curves="given").area < 0.98 * pi


def test_a_slit_that_ends_within_a_fitted_edge_still_opens_the_rim():
    middle = ring_of(24)[:2].mean(axis=0)
    domain = {"vertices": ring_of(24), "edges": "S"} | slit([0, 0], middle.round(5), edges="F")
    properties = properties_of({"domain": domain}, curves="fit")
    assert properties.lengths[Support.FREE] == pytest.approx(2, rel=1e-12)


def test_a_fit_leaves_drawn_arcs_and_true_corners():
    for domain, area, _ in (SHAPES[name] for name in ("inner fillet", "slot", "half disc")):
        assert properties_of({"domain": domain}, curves="fit").area == pytest.approx(
            area, rel=1e-13
        )


def test_what_nearly_meets_a_curve_is_moved_onto_it():
    domain = disc(0, 0, 1, edges="F") | slit([0.7071, 0.7071], [0, 0], edges="F")
    tables = {"domain": domain, "points": [{"at": [[-0.866, 0.5], [0, -1.0001]], "support": "S"}]}
    properties = properties_of(tables)
    assert [abs(point.at) for point in properties.features.points] == pytest.approx(
        [1, 1], abs=1e-14
    )
    assert properties.lengths[Support.FREE] == pytest.approx(2 * pi + 2, rel=1e-13)
    assert "(0.7071, 0.7071) of slit1 was moved by 9.6e-06" in read_domain(tables).notices[0]


def test_each_half_of_a_fillet_has_the_support_of_its_edge():
    plate = {"domain": box(0, 0, 4, 2, fillets=[0, 0, 0, 1], edges=["F", "F", "S", "C"])}
    lengths = properties_of(plate).lengths
    assert lengths[Support.CLAMPED] == pytest.approx(1 + pi / 4)
    assert lengths[Support.SIMPLY_SUPPORTED] == pytest.approx(3 + pi / 4)
    assert properties_of(plate, ["free", "left=C"]).lengths[Support.CLAMPED] == pytest.approx(1)


@pytest.mark.parametrize(
    ("domain", "most"),
    [
        (disc(0, 0, 1), 60),
        (box(0, 0, 1, 1, holes=[disc(0.5, 0.5, 0.15)]), 70),
        (box(0, 0, 1, 1, holes=[disc(0.3, 0.4, 0.0005)]), 400),
        (box(0, 0, 1, 1, holes=[disc(0.3, 0.5, 0.29)]), 130),
        (box(0, 0, 1, 1, holes=[{"centre": [0.5, 0.5], "radii": [0.2, 0.01]}]), 1500),
        (box(0, 0, 5, 4, holes=[disc(i % 5 + 0.5, i // 5 + 0.5, 0.25) for i in range(20)]), 900),
    ],
    ids=["disc", "hole", "pinhole", "ligament", "flat ellipse", "sieve"],
)
def test_curved_meshes_are_coarse_and_well_shaped(domain, most):
    mesh = read_domain({"domain": domain}).triangulation
    assert len(mesh.cells) <= most
    assert np.degrees(vertex_angles(mesh.triangles).min()) > 15


@pytest.mark.parametrize(
    ("domain", "message"),
    [
        (box(0, 0, 4, 1, arcs=[arc(1, 2, 1.5)]), "outline crosses or touches itself"),
        (box(0, 0, 1, 4, arcs=[arc(1, 0.5, 0.8)]), "outline crosses or touches itself"),
        (box(0, 0, 2, 2, arcs=[arc(1, 1, 1)]), "cusp at (0, 0)"),
        (box(0, 0, 1, 1, arcs=[arc(1, 2, 0)]), "(2, 0) is in line with"),
        (box(0, 0, 1, 1, arcs=[arc(5, 2, 0)]), "edge must be the number of an edge, from 1 to 4"),
        (box(0, 0, 1, 1, arcs=[arc(0, 2, 0)]), "from 1 to 4, not 0"),
        (box(0, 0, 1, 1, arcs=[arc(1, 0.5, -1)] * 2), "is given twice"),
        (box(0, 0, 1, 1, arcs=[{"edge": 1}]), "each needs its edge, and a point"),
        (box(0, 0, 1, 1, arcs=[{"edge": 1, "trough": [0, 0]}]), "did you mean 'through'"),
        (box(0, 0, 4, 1, fillets=0.6), "too large for edge 2, from (4, 0): they take 1.2"),
        (HALF_DISC | {"fillets": 0.6}, "a fillet of 0.6 does not fit at (-1, 0)"),
        (box(0, 0, 1, 1, fillets=[0.1, 0.1]), "fillets lists 2 radii for 4 vertices"),
        (box(0, 0, 1, 1, fillets=-1), "fillets must be 0 or a positive number"),
        (box(0, 0, 2, 2, holes=[disc(0.5, 1, 0.5)]), "outline crosses or touches hole1 at (0, 1)"),
        (disc(0, 0, 2, holes=[disc(0.6, 0.8, 1)]), "outline crosses or touches hole1 at (1.2"),
        (disc(0, 0, 3, holes=[disc(-1, 0, 1), disc(1, 0, 1)]), "hole1 crosses or touches hole2"),
        (disc(0, 0, 3, holes=[disc(0, 0, 2), disc(0, 0, 1)]), "hole2 at (1, 0) lies inside hole1"),
        (disc(0, 0, 1, holes=[disc(0, 0, 2)]), "hole1 at (2, 0) lies outside"),
        (disc(0, 0, 1, holes=[disc(0, 0, 1e-8)]), "too short for a plate of this size"),
        (disc(0, 0, 1, holes=[disc(0, 0, 1e12)]), "too large for this plate"),
        (disc(0, 0, 1) | slit([0, 0], [2, 0]), "slit1 leaves the plate, or lies in a hole: (1, 0)"),
        (disc(0, 0, 3, holes=[disc(0, 0, 1)]) | slit([-1, 1], [1.1, 1]), "touch near"),
        (disc(0, 0, 0), "radius must be a positive number"),
        (disc(0, 0, 1, radii=[1, 2]), "both radius and radii"),
        (disc(0, 0, 1, fillets=1), "both fillets and centre"),
        (disc(0, 0, 1, edges=["F", "C"]), "2 supports for 1 edges"),
        ({"radius": 1}, "needs a centre and a radius"),
        ({"centre": [0, 0], "radii": [1, 1e-4]}, "more than a factor of 1000"),
        ({"centre": [0, "3 kg"], "radius": 1}, "centre must be a number, in m, or carry a unit"),
    ],
    ids=lambda value: value[:25] if isinstance(value, str) else "",
)
def test_bad_shapes_are_named(domain, message):
    assert message in refusal({"domain": domain})
