"""Regions, points, lines, springs and loads: drawn, and on a mesh."""

import numpy as np
import pytest
from drawn_plates import STEEL, arc, box, disc, lens, properties_of
from numpy import pi
from plate_files import refusal

from c0ipg_dolfinx.errors import InputError
from c0ipg_dolfinx.model.boundary_conditions import Support
from c0ipg_dolfinx.model.features import Load, Point
from c0ipg_dolfinx.model.features.edge_springs import EdgeSpring, EdgeSprings
from c0ipg_dolfinx.readers.domain import read_domain

pytestmark = pytest.mark.usefixtures("in_process")
SQUARE = box(-2, -2, 2, 2, edges="F")
HOLED = SQUARE | {"holes": [disc(0, 0, 1, edges="F")]}
ROUND = disc(0, 0, 1, edges="F")
GRID = {"mesh": "square", "edges": "F"}
FIBRES = STEEL | {"young": [100e9, 10e9], "shear_modulus": 5e9}


def plate(domain=SQUARE, **tables):
    return {"domain": domain, "material": STEEL, **tables}


def thick(*shapes):
    return [shape | {"thickness": 0.02} for shape in shapes]


def line(*vertices, **keys):
    return {"vertices": vertices, "support": "S", **keys}


def pin(*at):
    return [{"at": at, "support": "pinned"}]


REGIONS = {
    "inside": (SQUARE, [disc(0.3, 0, 1)], [pi]),
    "half": (SQUARE, [box(0, -2, 2, 2)], [8]),
    "whole": (ROUND, [disc(0, 0, 1)], [pi]),
    "over the outline": (SQUARE, [disc(2, 2, 1), box(-9, -9, -1, 9)], [pi / 4, 4]),
    "over a round outline": (ROUND, [disc(0.6, 0.8, 0.7)], [lens(1, 0.7, 1)]),
    "boss": (HOLED, [disc(0, 0, 1.5)], [1.25 * pi]),
    "over a hole": (HOLED, [disc(1, 0, 0.5)], [pi / 4 - lens(1, 0.5, 1)]),
    "overlap": (SQUARE, [disc(-0.5, 0, 1), disc(0.5, 0, 1)], [pi - lens(1, 1, 1), pi]),
    "nested": (SQUARE, [disc(0, 0, 1), disc(0, 0, 0.5)], [0.75 * pi, pi / 4]),
    "tiles": (SQUARE, [box(-1, -1, 0, 1), box(0, -0.5, 1, 2)], [2, 2.5]),
    "shared arc": (
        ROUND,
        [{"vertices": [[0, 0], [0.8, -0.6], [0.6, 0.8]], "arcs": [arc(2, 1, 0)]}],
        [pi / 4],
    ),
    "shared with a hole": (
        HOLED,
        [{"vertices": [[0, 1], [0, -1], [0, -2], [2, 0], [0, 2]], "arcs": [arc(1, 1, 0)]}],
        [4 - pi / 2],
    ),
    "shared fillet": (box(0, 0, 4, 4, fillets=1), [box(2, 2, 4, 4)], [3 + pi / 4]),
    "ellipse": (ROUND, [{"centre": [0, 0], "radii": [2, 0.5], "angle": 20}], [4 * np.arctan(0.5)]),
    "tangent outside": (SQUARE, [disc(0, 0, 8**0.5), box(0, 0, 1, 1)], [15, 1]),
    "across a slit": (SQUARE | {"slits": [[[0, -2], [0, 0]]]}, [disc(0, 0, 1)], [pi]),
    "on a grid": (GRID, [box(0.5, -1, 2, 0.75)], [0.375]),
}


@pytest.mark.parametrize("name", REGIONS)
def test_regions_have_their_exact_areas(name):
    domain, shapes, areas = REGIONS[name]
    properties = properties_of(plate(domain, regions=thick(*shapes)))
    assert properties.region_areas[1:] == pytest.approx(areas, rel=1e-12)
    assert properties.area == pytest.approx(properties_of(plate(domain)).area, rel=1e-13)


def test_a_region_inherits_and_takes_units():
    regions = [box(0, 0, 1, 1, thickness="2 cm"), disc(-1, -1, 0.5, angle=30)]
    regions.append({"centre": [1, -1], "radii": [0.5, 0.3], "angle": 40, "density": "1 g/cm3"})
    described = read_domain(plate(regions=regions, material=FIBRES))
    changes = [region.changes for region in described.triangulation.features.regions]
    assert changes == [{"thickness": 0.02}, {"angle": 30}, {"density": 1000}]
    assert "turns its ellipse, not its fibres" in described.notices[0]


@pytest.mark.parametrize(
    ("domain", "lines", "length"),
    [
        (SQUARE, [line([-2, 0], [2, 0]), line([1, -2], [1, 1]), line([-1, 0], [-1, 1])], 8),
        (SQUARE, [line([-1, 0], [1, 0]), line([0, 0], [2, 0])], 3),
        (ROUND, [disc(0, 0, 0.6, support="S"), line([-0.6, -0.8], [0.6, 0.8])], 1.2 * pi + 2),
        (HOLED, [line([-2, 0.6], [2, 0.6])], 2.4),
        (SQUARE, [line([-1, -1], [1, -1], [1, 1], fillets=1)], 2 + pi / 2),
        (SQUARE | {"slits": [[[0, -2], [0, 1]]]}, [line([-1, 0], [1, 0])], 2),
        (GRID, [line([0.5, 0], [0.5, 0.5], [1, 1])], 0.5 + 0.5**0.5),
    ],
    ids=["crossing", "overlapping", "ring", "over a hole", "fillet", "over a slit", "on a grid"],
)
def test_lines_have_their_exact_lengths(domain, lines, length):
    regions = thick(box(-3, 0, 0.5, 3))
    properties = properties_of(plate(domain, lines=lines, regions=regions))
    assert properties.line_length == pytest.approx(length, rel=1e-12)


def test_points_lie_where_they_were_put():
    places = [(1.5, 0.3), (1.5, 0.301), (2, 0.123), (2, 2), (0.6, 0.8), (-1.5, 0), (-1.99, 1)]
    points = [*pin(*places), {"at": [1.5, 0.3], "mass": "20 g", "spring": "1 N/mm"}]
    tables = plate(HOLED, points=points, lines=[line([-1.5, -1], [-1.5, 1])])
    found = properties_of(tables).features.points
    assert np.array([(p.x, p.y) for p in found]) == pytest.approx(
        np.array(sorted(places)), abs=1e-15
    )
    assert Point(1.5, 0.3, True, 0.02, 1000) in found
    assert properties_of(plate(GRID, points=pin(0.25, 1))).features.points == (
        Point(0.25, 1, True),
    )


def test_springs_and_a_load():
    springs = [{"group": "edge1", "rotation": 500}, {"group": "line1", "deflection": "1 MPa"}]
    load = {"compression_x": [1000, "-1 kN/m"], "shear": "2 N/mm"}
    tables = plate(springs=springs, load=load, lines=[{"vertices": [[0, 0], [1, 0]]}])
    described = read_domain(tables)
    features = described.triangulation.features
    assert features.entries(EdgeSprings) == (EdgeSpring("edge1", 500), EdgeSpring("line1", 0, 1e6))
    assert features.load == Load((1000, -1000), (0, 0), 2000)
    assert described.notices == ()
    (notice,) = read_domain(tables, "clamped").notices
    assert "rotation on 'edge1' has no effect where that is clamped" in notice


def test_a_warning_of_edges_that_are_clamped_by_default():
    (notice,) = read_domain("square", ["left=C"]).notices
    assert "length 3 have no support named" in notice
    assert "(0, 0) is pinned" in read_domain(plate(box(0, 0, 1, 1), points=pin(0, 0))).notices[0]
    for boundary in (None, ["left=F"], ["left=C", "default=C"], ["free", "left=C"]):
        assert read_domain("square", boundary).notices == ()


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        (plate(points=pin(3, 0)), "point1 at (3, 0) is off the plate, or in a hole"),
        (plate(HOLED, points=pin(0.3, 0.4)), "nearest point is (0.6"),
        (plate(GRID, points=pin(1.3, 0.2)), "nearest point is (1, 0.2)"),
        (plate(SQUARE | {"slits": [[[0, -1], [0, 1]]]}, points=pin(0, 0)), "both faces of a slit"),
        (plate(points=[{"at": [0, 0], "support": "C"}]), "cannot be clamped at a point"),
        (plate(points=[{"at": [0, 0]}]), "point1: carries nothing"),
        (plate(points=[{"at": [0, 0], "mas": 1}]), "did you mean 'mass'"),
        (plate(points=[{"at": [0, 0], "mass": -1}]), "mass must be 0 or a positive number, in kg"),
        (plate(points=[{"at": [0, 0], "mass": 1}], material={}), "a mass needs density"),
        (plate(points=[{"at": [0, 0], "spring": 1}], material={}), "a spring needs young"),
        (plate(points=[{"mass": 1}]), "needs at = [x, y]"),
        (plate(points=[{"group": "left", "at": [0, 0]}]), "both group and at"),
        (plate(points=[{"group": "edge1", "support": "S"}]), "group 'edge1' holds edges"),
        (plate(lines=[line([0, 0], [3, 0])]), "line1 leaves the plate between (2, 0), (3, 0)"),
        (plate(HOLED, lines=[line([0, 0], [0.5, 0])]), "line1 lies in a hole"),
        (plate(lines=[{"vertices": [[0, 0], [1, 0]]}]), "line1: needs a support"),
        (plate(lines=[line([0, 0], [1, 0], support="F")]), "for a crack, draw a slit"),
        (plate(lines=[line([0, 0], [1, 0], edges="S")]), "here it is called 'support'"),
        (plate(lines=[line([0, 0], [1, 0]), line([0, 0], [1, 0], support="C")]), "but clamped in"),
        (plate(boundary={"edge1": "S", "bottom": "C"}), "in group 'edge1' but clamped in group"),
        (plate(regions=thick(disc(9, 0, 1))), "'region1' has no part of the plate"),
        (plate(regions=thick(disc(0, 0, 1), disc(0, 0, 1))), "'region1' has no part of the plate"),
        (plate(regions=thick(disc(0, 0, 2))), "two edges"),
        (plate(regions=thick({"vertices": [[0, 0], [1, 1], [1, 0], [0, 1]]})), "touches itself"),
        (plate(regions=[disc(0, 0, 1)]), "region1: changes nothing"),
        (plate(regions=thick({"group": "boss"})), "unknown group 'boss'"),
        (plate(regions=thick(disc(0, 0, 1)), material={}), "needs a value in [material] too"),
        (plate(regions=[disc(0, 0, 1, poisson=0.2)], material={}), "poisson needs a value in"),
        (plate(springs=[{"rotation": 1}]), "needs the group of its edges"),
        (plate(springs=[{"group": "left"}]), "needs a stiffness"),
        (plate(springs=[{"group": "left", "rotation": 1}], material={}), "a spring needs young"),
        (plate(load={}), "[load] is zero"),
        (plate(load={"shear": 1}, material={}), "a load needs young and thickness"),
        (plate(load={"compression_x": [1, 2, 3]}), "compression_x must be one value, or two"),
        (plate(load={"compression": 1}), "did you mean 'compression_"),
        (plate(SQUARE | {"regions": []}), "it is a table of its own, [[regions]]"),
        (plate(region=[]), "did you mean 'regions'"),
        (plate(solver={"curves": "fitt"}), "curves cannot be 'fitt'; did you mean 'fit'"),
        ({"domain": GRID, "solver": {"deck": True}}, "deck needs a Nastran or Abaqus file"),
        (plate({"mesh": "a.bdf", "deck": True}), "[material] cannot be added to a deck's own"),
    ],
    ids=lambda value: value[:25] if isinstance(value, str) else "",
)
def test_what_cannot_be_placed_is_named(tables, message):
    assert message in refusal(tables)


def test_the_caller_overrides_lines_and_points():
    tables = plate(lines=[line([0, -2], [0, 2])], points=pin(1, 1))
    properties = properties_of(tables, "S")
    assert (properties.line_length, properties.lengths[Support.SIMPLY_SUPPORTED]) == pytest.approx(
        (4, 16)
    )
    released = properties_of(tables, ["line1=free", "point1=free"])
    assert (released.line_length, released.features.points) == (0, ())


@pytest.mark.parametrize("domain", [box(0, 0, 1, 1, edges="F"), GRID])
def test_a_line_holds_a_part_of_an_edge(domain):
    properties = properties_of(
        plate(domain, lines=[line([0.2, 1], [0.9, 1], [0.9, 0.5], support="C")])
    )
    assert properties.lengths[Support.CLAMPED] == pytest.approx(0.7, rel=1e-13)
    assert properties.lengths[Support.FREE] == pytest.approx(3.3, rel=1e-13)
    assert properties.line_length == pytest.approx(0.5, rel=1e-13)


def test_a_line_holds_a_part_of_a_round_rim():
    quarter = line([0.8, -0.6], [0.6, 0.8], arcs=[arc(1, 1, 0)])
    lengths = properties_of(plate(ROUND, lines=[quarter])).lengths
    assert lengths[Support.SIMPLY_SUPPORTED] == pytest.approx(pi / 2, rel=1e-12)


@pytest.mark.parametrize(
    ("name", "entries"),
    [
        ("lines", [{"group": "left", "support": "clamped"}, {"group": "left", "support": "S"}]),
        (
            "points",
            [{"at": [1, 1], "support": "S"}, {"group": "point1", "support": "F", "mass": 1}],
        ),
    ],
)
def test_two_tables_of_one_kind_must_agree_on_a_support(name, entries):
    tables = {"domain": {"mesh": "square", "edges": "free"}, "material": STEEL, name: entries}
    with pytest.raises(InputError, match="but another table makes it"):
        read_domain(tables)
