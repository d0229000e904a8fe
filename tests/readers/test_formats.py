"""Mesh files as programs and people save them."""

import re

import meshio
import numpy as np
import pytest
from plate_files import (
    FORMATS,
    GEO,
    SHAPE,
    SURFACE,
    WALL,
    cantilever,
    measure,
    measures,
    refusal,
    same,
    write_plate,
)

from c0ipg_dolfinx.readers.domain import read_domain

pytestmark = pytest.mark.usefixtures("in_process")
CANTILEVER, CLAMPED = (1, 1, 0, 3), (1, 4, 0, 0)
MSH = [name for name in FORMATS if name.endswith(".msh")]
TEXT = [name for name in FORMATS if not name.startswith(("binary", "gmsh.vtk"))]


def expected(name):
    return CANTILEVER if cantilever(name) else CLAMPED


@pytest.mark.parametrize("name", FORMATS)
def test_every_format_gives_the_same_plate(tmp_path, name):
    path = write_plate(tmp_path, name)
    plate = read_domain(path, cantilever(name))
    assert measures(plate.triangulation) == pytest.approx(expected(name))
    assert len(plate.triangulation.cells) == 42
    assert plate.triangulation.pieces().max() == 0
    assert plate.notices == ()
    assert measure(path.rename(tmp_path / name.upper())) == CLAMPED


@pytest.mark.parametrize("name", TEXT)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_text_saved_on_windows(tmp_path, name, encoding):
    path = write_plate(tmp_path, name)
    clean = read_domain(path, cantilever(name)).triangulation
    path.write_text(path.read_text(), encoding=encoding, newline="\r\n")
    assert same(read_domain(path, cantilever(name)).triangulation, clean)


@pytest.mark.parametrize("name", MSH)
@pytest.mark.parametrize(
    ("geo", "options"),
    [
        (SHAPE + WALL + SURFACE, {}),
        (GEO + "Physical Surface(2) = {1}; Physical Curve(13) = {1:4};", {}),
        (GEO + "ReverseMesh Surface{1};", {}),
        (GEO + "Point(9) = {5, 5, 5}; Physical Point(9) = {9};", {}),
        (GEO, {"FirstNodeTag": 1000}),
        (GEO + "Mesh 2; PartitionMesh 2;", {}),
    ],
    ids=["partial", "doubled", "clockwise", "unused point", "high tags", "partitioned"],
)
def test_gmsh_variants(tmp_path, name, geo, options):
    path = write_plate(tmp_path, name, geo, **options)
    assert measure(path, {"default": "free", 11: "clamped"}) == CANTILEVER


@pytest.mark.parametrize("name", MSH)
def test_no_groups_or_everything_saved(tmp_path, name):
    assert measure(write_plate(tmp_path, name, SHAPE)) == CLAMPED
    assert "are left, right, bottom, top" in refusal(tmp_path / name, ["4=free"])
    assert measure(write_plate(tmp_path, name, SaveAll=1)) == CLAMPED
    assert "Physical Surface" in refusal(write_plate(tmp_path, name, SHAPE + WALL))


def test_gaps_in_node_numbers_and_groups_that_share_an_entity(tmp_path):
    (path := tmp_path / "gaps.msh").write_text(
        "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n"
        "$Nodes\n5\n70 0 0 0\n3 1 0 0\n900 1 1 0\n12 0 1 0\n5 9 9 9\n$EndNodes\n$Elements\n4\n"
        "1 1 2 7 0 70 3\n2 1 2 8 0 3 900\n8 2 2 1 0 70 3 900\n9 2 2 1 0 70 12 900\n$EndElements\n"
    )
    assert measure(path, {7: "free", 8: "hinged"}) == (1, 2, 1, 1)


@pytest.mark.parametrize("name", ["text-4.1.msh", "gmsh.inp", "large-field.bdf", "binary.vtu"])
@pytest.mark.parametrize(
    "options",
    [
        {"RecombineAll": 1},
        {"ElementOrder": 2},
        {"RecombineAll": 1, "ElementOrder": 2, "SecondOrderIncomplete": 1},
    ],
)
def test_other_cells_are_the_same_plate(tmp_path, name, options):
    plate = read_domain(write_plate(tmp_path, name, **options), cantilever(name))
    assert measures(plate.triangulation) == pytest.approx(CANTILEVER)
    assert plate.notices == ()


def test_a_dart_is_cut_along_its_inner_diagonal(tmp_path):
    for shift in range(4):
        corners = np.roll([[0.0, 0, 0], [2, 1, 0], [4, 0, 0], [2, 3, 0]], shift, axis=0)
        meshio.write_points_cells(tmp_path / "dart.vtu", corners, {"quad": [[0, 1, 2, 3]]})
        assert measures(read_domain(tmp_path / "dart.vtu").triangulation)[0] == 4


@pytest.mark.parametrize("name", ["text-4.1.msh", "binary.stl"])
@pytest.mark.parametrize(
    ("move", "notices"),
    [
        ("Translate {0, 0, 7}", 0),
        ("Rotate {{1, 0, 0}, {0, 0, 0}, Pi / 2}", 1),
        ("Rotate {{1, 2, 3}, {4, 0, 1}, 1}", 1),
    ],
)
def test_a_flat_plate_in_any_plane(tmp_path, name, move, notices):
    plate = read_domain(write_plate(tmp_path, name, GEO + move + " { Surface{1}; }"))
    assert measures(plate.triangulation) == pytest.approx(CLAMPED)
    assert len(plate.notices) == notices
    if not notices:
        assert plate.triangulation.points.min(axis=0).tolist() == [0, 0]


@pytest.mark.parametrize("name", ["plate.geo", "text-4.1.msh", "gmsh.inp", "gmsh.vtk", "text.stl"])
def test_shells_and_solids_are_refused(tmp_path, name):
    bent = SHAPE.replace("{1, 1, 0,", "{1, 1, 0.1,").replace("Plane Surface", "Surface")
    assert "curved surface" in refusal(write_plate(tmp_path, name, bent))
    block = SHAPE + "Extrude {0, 0, 0.1} { Surface{1}; }"
    assert "solid" in refusal(write_plate(tmp_path, name, block))


@pytest.mark.parametrize("suffix", [".msh", ".vtu", ".xdmf", ".inp", ".bdf"])
def test_a_slit_written_by_meshio_stays_open(tmp_path, suffix):
    slit = read_domain("slit").triangulation
    mesh = meshio.Mesh(np.pad(slit.points, ((0, 0), (0, 1))), {"triangle": slit.cells})
    mesh.write(path := tmp_path / f"slit{suffix}", "gmsh" if suffix == ".msh" else None)
    assert measure(path) == (4, 10, 0, 0)


def test_parts_meshed_apart_are_pieces(tmp_path):
    square = read_domain("square").triangulation
    points = np.vstack([square.points, square.points + np.array([1, 0])])
    cells = np.vstack([square.cells, square.cells + len(square.points)])
    meshio.write_points_cells(tmp_path / "two.xdmf", points, {"triangle": cells})
    pieces = read_domain(tmp_path / "two.xdmf").triangulation.pieces()
    assert pieces.tolist() == [0] * 32 + [1] * 32


def test_a_curve_inside_may_be_held_but_not_free(tmp_path):
    rib = """Point(5) = {0.3, 0.5, 0}; Point(6) = {0.7, 0.5, 0}; Line(5) = {5, 6};
        Line{5} In Surface{1}; Physical Curve("rib") = {5};"""
    path = write_plate(tmp_path, "text-4.1.msh", GEO + rib)
    assert measure(path) == CLAMPED
    assert re.search("'rib'.*inside the plate.*0.5", refusal(path, ["rib=free"]))
    assert read_domain(path, ["rib=clamped"]).triangulation.tags.lines.any()
    assert re.search("text-4.1.msh.*'wal'.*wall, 11, rim, 12", refusal(path, ["wal=free"]))


def test_the_last_line_of_a_script_needs_no_line_end(tmp_path):
    (path := tmp_path / "typed.geo").write_text(SHAPE + (SURFACE + WALL).replace("\n", " "))
    assert measure(path, ["free", "wall=clamped"]) == CANTILEVER
