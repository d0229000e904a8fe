"""Points, lines and regions that are drawn on a mesh, wherever its cells lie."""

import numpy as np
import pytest
from curved_plates import ANNULUS, OCC, sized
from drawn_plates import STEEL, box, disc, lens, properties_of
from numpy import pi
from plate_files import GEO, SHAPE, refusal, write_plate

from c0ipg_dolfinx.model.boundary_conditions import Support
from c0ipg_dolfinx.model.features import Point
from c0ipg_dolfinx.model.planar import edge_vectors
from c0ipg_dolfinx.readers.domain import read_domain

pytestmark = pytest.mark.usefixtures("in_process")
DRAWN = {
    "material": STEEL,
    "regions": [disc(0.6, 0.6, 0.2, thickness=1)],
    "lines": [{"vertices": [[0.3, 0.2], [0.9, 1]], "support": "S"}],
    "points": [{"at": [[0.123, 0.777], [0.61, 0.13]], "mass": 1}],
}
WITH_GROUPS = OCC + (
    "Rectangle(1) = {0, 0, 0, 1, 1}; Disk(2) = {0.4, 0.6, 0, 0.2};\n"
    "Point(11) = {0.9, 0.2, 0}; Point(12) = {0.1, 0.3, 0}; Point(13) = {0.7, 0.3, 0};\n"
    "Line(11) = {12, 13};\n"
    "BooleanFragments{Surface{1}; Delete;}{Surface{2}; Curve{11}; Point{11}; Delete;}\n"
    'Physical Surface("boss") = {2}; Physical Surface("all") = Surface{:};\n'
    'Physical Curve("rib") = {11}; Physical Point("pin") = {11};\n'
)


def on(path, **tables):
    return {"domain": {"mesh": path, "edges": "F"}, **DRAWN, **tables}


def check_drawn(properties):
    assert properties.region_areas[-1] == pytest.approx(0.04 * pi, rel=1e-12)
    assert {Point(0.123, 0.777, mass=1), Point(0.61, 0.13, mass=1)} <= {*properties.features.points}


@pytest.mark.parametrize("name", ["plate.geo", "text-4.1.msh", "gmsh.inp"])
def test_the_edges_keep_their_groups(tmp_path, name):
    tables = on(write_plate(tmp_path, name), springs=[{"group": "bottom", "deflection": 1}])
    properties = properties_of(tables, ["WALL=C"])
    check_drawn(properties)
    assert (properties.area, properties.line_length) == pytest.approx((1, 1), rel=1e-12)
    assert properties.lengths[Support.CLAMPED] == pytest.approx(1, rel=1e-12)
    assert "meshed anew" in read_domain(tables).notices[0]
    assert "did you mean 'wall'" in refusal(tables, ["wal=C"])


def test_points_inner_curves_and_cells_keep_their_groups(tmp_path):
    tables = on(write_plate(tmp_path, "plate.geo", sized(WITH_GROUPS, 0.1)))
    tables["regions"] = [{"group": "boss", "thickness": 2}, *DRAWN["regions"]]
    properties = properties_of(tables, ["rib=C", "pin=pinned"])
    check_drawn(properties)
    assert properties.region_areas[1] == pytest.approx(0.04 * pi - lens(0.2, 0.2, 0.2), rel=1e-10)
    assert properties.line_length == pytest.approx(1.6, rel=1e-12)
    assert Point(0.9, 0.2, is_pinned=True) in properties.features.points


def test_curves_and_holes_stay(tmp_path):
    path = write_plate(tmp_path, "plate.geo", sized(ANNULUS, 0.2))
    tables = on(path, regions=[box(0, 0, 2, 2, thickness=1)], lines=[])
    properties = properties_of(tables, ["hole=S"])
    assert properties.region_areas == pytest.approx([0.63 * pi, 0.21 * pi], rel=1e-12)
    assert properties.lengths[Support.SIMPLY_SUPPORTED] == pytest.approx(0.8 * pi, rel=1e-12)


@pytest.mark.parametrize("name", ["slit", "four-slit", "lshape", "disc"])
def test_built_in_plates_keep_their_shape(name):
    boundary = ["slits=S"] * ("slit" in name)
    bare = properties_of({"domain": {"mesh": name, "edges": "F"}}, boundary)
    properties = properties_of(
        on(name, regions=[disc(-0.5, 0.1, 0.2, thickness=1)], lines=[]), boundary
    )
    check_drawn(properties)
    assert properties.area == pytest.approx(bare.area, rel=1e-13)
    assert properties.lengths == pytest.approx(bare.lengths, rel=1e-13)


def test_points_at_vertices_leave_the_cells_alone():
    tables = on("square", regions=[], lines=[], points=[{"at": [0.25, 0.5], "mass": 1}])
    cells = (read_domain(domain).triangulation.triangles for domain in (tables, "square"))
    assert np.array_equal(*cells)


def test_rounded_coordinates_make_no_corners(tmp_path):
    turned = GEO + "Rotate {{0, 0, 1}, {0.5, 0.5, 0}, 0.3} { Surface{1}; }"
    tables = on(write_plate(tmp_path, "binary.stl", sized(turned, 0.05)), lines=[])
    assert len(read_domain(tables).triangulation.cells) < 200
    check_drawn(properties_of(tables))


def test_separate_pieces_are_refused(tmp_path):
    twice = SHAPE + "Translate {2, 0, 0} { Duplicata { Surface{1}; } }"
    assert "a mesh of separate pieces" in refusal(on(write_plate(tmp_path, "plate.geo", twice)))


@pytest.mark.parametrize("name", ["plate.geo", "text-2.2.msh"])
def test_groups_carry_everything_with_no_new_mesh(tmp_path, name):
    path = write_plate(tmp_path, name, sized(WITH_GROUPS, 0.1))
    tables = on(
        path,
        regions=[{"group": "boss", "thickness": 2}],
        lines=[{"group": "rib", "support": "S"}],
        points=[{"group": "pin", "mass": "2 g", "spring": 5}],
        springs=[{"group": "rib", "rotation": 3}, {"group": "top", "deflection": 4}],
        load={"shear": 1},
    )
    properties, mesh = properties_of(tables), read_domain(tables).triangulation
    assert np.array_equal(mesh.triangles, read_domain(path).triangulation.triangles)
    assert properties.region_areas[1] == pytest.approx(
        0.04 * pi, rel=0.04 if "msh" in name else 1e-12
    )
    assert properties.line_length == pytest.approx(0.6, rel=1e-12)
    assert properties.features.points == (Point(0.9, 0.2, mass=0.002, spring=5),)
    lengths = abs(edge_vectors(mesh.triangles))
    sprung = np.bincount(mesh.tags.on_edges("springs").ravel(), lengths.ravel())[1:]
    assert [*sprung, lengths[mesh.tags.on_edges("load") > 0].sum()] == pytest.approx(
        [2 * 0.6, 1, 4]
    )
