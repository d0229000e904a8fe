"""Polygons with holes and slits, chosen and random."""

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from plate_files import measure, measures, refusal

from c0ipg_dolfinx.errors import InputError
from c0ipg_dolfinx.readers.domain import read_domain

pytestmark = pytest.mark.usefixtures("in_process")
SQUARE = [(0, 0), (4, 0), (4, 4), (0, 4)]
HOLE = [(1, 1), (2, 1), (2, 2), (1, 2)]


def plate(vertices=SQUARE, holes=(), slits=()):
    """The outline is clamped, holes are simply supported and slits are free."""
    holes = [{"vertices": hole, "edges": "S"} for hole in holes]
    slits = [{"vertices": slit, "edges": "F"} for slit in slits]
    return {"domain": {"vertices": vertices, "holes": holes, "slits": slits}}


def circle(count, radius=1.0):
    angles = np.linspace(0, 2 * np.pi, count + 1)
    return radius * np.column_stack([np.cos(angles), np.sin(angles)])


@pytest.mark.parametrize(
    ("slits", "length", "pieces"),
    [
        ([[(3, 3), (3.01, 3)]], 0.01, 1),
        ([[(3, 0), (3, 1), (3.5, 1)]], 1.5, 1),
        ([[(4, 4), (3, 3)]], 2**0.5, 1),
        ([[(2, 1.3), (3, 1.3)]], 1, 1),
        ([[(0, 1.5), (1, 1.5)]], 1, 1),
        ([[(3, -1e-7), (3, 1)]], 1, 1),
        ([[(3, 0), (3, 4)]], 4, 2),
        ([[(2.5, 3), (3.5, 3)], [(3, 2.5), (3, 3.5)]], 2, 1),
        ([[(2.5, 3), (3.5, 3)], [(3, 3), (3, 4)]], 2, 1),
    ],
    ids=["short", "bent", "corner", "hole", "bridge", "rounded", "through", "cross", "tee"],
)
def test_slits_have_two_faces(slits, length, pieces):
    mesh = read_domain(plate(holes=[HOLE], slits=slits)).triangulation
    assert measures(mesh) == pytest.approx((15, 16, 4, 2 * length))
    assert mesh.pieces().max() + 1 == pieces


def test_a_tip_that_nearly_reaches_the_boundary_is_pointed_out():
    (notice,) = read_domain(plate(slits=[[(2, 1e-4), (2, 1)]])).notices
    assert "(2, 0.0001) of slit1" in notice


def test_edges_keep_their_supports_in_either_direction():
    for vertices in ([(0, 0), (4, 0), (0, 3)], [(4, 0), (0, 0), (0, 3)]):
        edges = np.array(["C", "F", "S"] if vertices[0] == (0, 0) else ["C", "S", "F"])
        assert measure({"domain": {"vertices": vertices, "edges": edges}}) == (6, 4, 3, 5)


@pytest.mark.parametrize(
    ("domain", "most"),
    [
        (plate(), 60),
        (plate(holes=[HOLE]), 100),
        (plate([(0, 0), (50, 0), (50, 1), (0, 1)]), 150),
        (plate([(0, 0), (1, 0), (1, 0.9999), (0.9999, 1), (0, 1)]), 150),
        (plate(circle(64)), 350),
        (plate(holes=[circle(16, 0.05) + 1]), 300),
    ],
    ids=["square", "hole", "strip", "chamfer", "disc", "pinhole"],
)
def test_meshes_are_coarse_and_well_shaped(domain, most):
    mesh = read_domain(domain).triangulation
    corners = (mesh.points @ [1, 1j])[mesh.cells]
    angles = np.angle((np.roll(corners, 1, 1) - corners) / (np.roll(corners, -1, 1) - corners))
    assert 30 <= len(mesh.cells) <= most
    assert np.degrees(angles.min()) > 20


@pytest.mark.parametrize(("scale", "shift", "step"), [(1, 0, -1), (1e-6, 0, 1), (25.4, 1e5, -1)])
def test_units_position_and_direction_leave_no_trace(scale, shift, step):
    chains = [np.array(c) for c in ([(0, 0), (4.3, 0.1), (3.7, 4), (0, 3)], HOLE, [(3, 1), (3, 3)])]
    outline, hole, slit = (np.roll(chain[::step], 2, axis=0) * scale + shift for chain in chains)
    one = read_domain(plate(chains[0], chains[1:2], chains[2:])).triangulation
    other = read_domain(plate(outline, [hole], [slit])).triangulation
    assert np.array_equal(one.cells, other.cells)
    assert (other.points - shift) / scale == pytest.approx(one.points, abs=1e-9)
    assert {*map(tuple, np.vstack([outline, hole, slit]))} <= {*map(tuple, other.points)}


@pytest.mark.parametrize(
    ("domain", "message"),
    [
        (plate([(0, 0), (2, 2), (2, 0), (0, 2)]), "outline crosses or touches itself at (1, 1)"),
        (plate([(0, 0), (1, 0), (2, 0)]), "outline doubles back on itself at (2, 0)"),
        (plate([(0, 0), (1, 0), (0, 0)]), "at least 3 different vertices"),
        (plate([*SQUARE, (0, 1e-8)]), "(0, 1e-08), (0, 0), too short"),
        (plate([(0, 0), (1, 0), (1, 5e-6), (0, 5e-6)]), "too slender"),
        (plate(holes=[np.add(HOLE, 9)]), "hole1 at (10, 10) lies outside"),
        (plate(holes=[[(0, 1), (1, 1), (1, 2)]]), "outline crosses or touches hole1 at (0, 1)"),
        (plate(holes=[HOLE, circle(3, 0.1) + 1.5]), "hole2 at (1.6, 1.5) lies inside hole1"),
        (plate(slits=[[(3, 3), (5, 3)]]), "slit1 leaves the plate, or lies in a hole: (4, 3)"),
        (plate(holes=[HOLE], slits=[[(0.5, 1.5), (3, 1.5)]]), "lies in a hole: (1, 1.5)"),
        (plate(slits=[[(1, 0), (2, 0)]]), "slit1 runs along outline: (1, 0), (2, 0)"),
        (plate(np.random.default_rng(0).random((5000, 2))), "outline"),
    ],
)
def test_broken_polygons_are_named(domain, message):
    assert message in refusal(domain)


# On a grid things often touch exactly; the nudges make them nearly touch.
nudges = st.sampled_from([0, 0, 0, 0, 1e-12, -1e-7, 3e-6, -1e-5, 0.01, 0.37])
coordinates = st.builds(lambda whole, nudge: whole + nudge, st.integers(-4, 4), nudges)
points = st.tuples(coordinates, coordinates)
stars = st.lists(st.floats(3, 8), min_size=3, max_size=9).map(
    lambda radii: circle(len(radii))[:-1] * np.array(radii)[:, None]
)


@settings(max_examples=200, derandomize=True, deadline=None, database=None)
@given(
    st.just([(-4, -4), (4, -4), (4, 4), (-4, 4)]) | stars | st.lists(points, max_size=6),
    st.lists(st.builds(lambda at, n: circle(n) + at, points, st.integers(3, 6)), max_size=2),
    st.lists(st.lists(points, min_size=2, max_size=3), max_size=2),
)
def test_random_polygons_are_meshed_or_refused(outline, holes, slits):
    try:
        mesh = read_domain(plate(outline, holes, slits)).triangulation
    except InputError as error:
        # The drawing is to blame, never the mesh made of it.
        assert not any(word in str(error) for word in ("Gmsh", "damaged", "the cell", "hanging"))
        return
    region = shapely.Polygon(outline, holes)
    outer, cuts = region.exterior.length, sum(shapely.LineString(slit).length for slit in slits)
    expected = (region.area, outer, region.length - outer, 2 * cuts)
    assert measures(mesh) == pytest.approx(expected, abs=1e-4)
