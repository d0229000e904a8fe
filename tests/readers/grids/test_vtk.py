"""Every kind of VTK data set and cell, written by VTK itself."""

from pathlib import Path

import meshio
import numpy as np
import pytest
import pyvista as pv
from plate_files import GEO, SHAPE, SURFACE, measure, measures, refusal, write_plate

from c0ipg_dolfinx.readers.domain import read_domain
from c0ipg_dolfinx.readers.vtk import read_vtk

pytestmark = pytest.mark.usefixtures("in_process")
HERE = Path(__file__).parent
STRIP = np.array([[x, y, 0.0] for x in range(6) for y in (0, 1)])  # point 2x + y


def grid(points, *cells, **fields):
    """Of cells that are a kind and its nodes."""
    nodes = [number for _, own in cells for number in (len(own), *own)]
    made = pv.UnstructuredGrid(nodes, [kind for kind, _ in cells], np.array(points, float))
    made.cell_data.update(fields)
    return made


def saved(data, path, **options):
    data.save(path, **options)
    return path


def rectangle(x=0, width=2):
    return pv.ImageData(dimensions=(width + 1, 3, 1), spacing=(1, 0.5, 1), origin=(x, 0, 0))


def test_a_reversed_curve_stays_in_its_group():
    assert measure(HERE / "reversed.vtk", ["free", "7=clamped"]) == (1, 2, 0, 2)


def test_minus_one_is_a_reversed_curve_unless_gmsh_saved_all(tmp_path):
    geo = SHAPE + SURFACE + "Physical Curve(1) = {4, -2};"
    assert measure(write_plate(tmp_path, "gmsh.vtk", geo), ["free", "1=clamped"]) == (1, 2, 0, 2)
    path = write_plate(tmp_path, "gmsh.vtk", geo.replace("-2", "2"), SaveAll=1)
    assert measure(path, ["free", "1=clamped"]) == (1, 2, 0, 2)


def test_all_pieces_are_read():
    assert measure(HERE / "two_pieces.vtu") == (3, 10, 0, 0)


def test_pieces_that_touch_are_joined(tmp_path):
    text = (HERE / "two_pieces.vtu").read_text()
    text = text.replace("3 0 0 4 0 0 4 1 0 3 1 0", "2 0 0 4 0 0 4 1 0 2.0000000000000004 1 0")
    (path := tmp_path / "joined.vtu").write_text(text)
    assert measure(path) == (4, 10, 0, 0)
    assert "2 pieces were joined at the 2 points" in read_domain(path).notices[0]


@pytest.mark.parametrize("binary", [True, False])
@pytest.mark.parametrize(
    ("convert", "suffix"),
    [
        (lambda image: image, ".vti"),
        (lambda image: image.cast_to_rectilinear_grid(), ".vtr"),
        (lambda image: image.cast_to_structured_grid(), ".vts"),
        (lambda image: image.cast_to_unstructured_grid(), ".vtu"),
        (lambda image: image.extract_surface(algorithm=None), ".vtp"),
        (lambda image: image.extract_surface(algorithm=None).triangulate().strip(), ".vtp"),
    ],
)
def test_every_kind_of_data_set(tmp_path, convert, suffix, binary):
    for name in (f"plate{suffix}", "plate.vtk"):
        assert measure(saved(convert(rectangle()), tmp_path / name, binary=binary)) == (2, 6, 0, 0)


@pytest.mark.parametrize("name", ["mixed.vtu", "mixed.vtk"])
def test_every_linear_cell_with_its_tag(tmp_path, name):
    cells = [(5, [0, 2, 1]), (7, [1, 2, 3]), (8, [2, 4, 3, 5]), (6, [4, 5, 6, 6, 6, 5, 7])]
    cells += [(7, [6, 8, 10, 11, 9, 7]), (4, [0, 2, 4]), (3, [10, 11]), (2, [1, 3]), (1, [11])]
    data = grid(STRIP, *cells, tags=[1, 1, 2, 3, 4, 5, 6, 7, 5], layer=[9] * 4 + [8] * 5)
    path = saved(data, tmp_path / name)
    plate = read_domain(path, ["free", "5=clamped", "6=ss", "7=pinned", "point5=pinned"])
    assert measures(plate.triangulation) == pytest.approx((5, 2, 1, 9))
    assert [point.at for point in plate.triangulation.features.points] == [1j, 1 + 1j, 5 + 1j]

    content = read_vtk(tmp_path, path)
    faces = [content.points[row] for _, block in content.faces for row in block]
    spans = {
        name: [f(np.vstack([faces[row] for row in rows])[:, 0]) for f in (min, max)]
        for name, rows in content.face_groups.items()
    }
    by_tag = {"1": [0, 1], "2": [1, 2], "3": [2, 3], "4": [3, 5]}
    assert spans == by_tag | {"layer:8": [3, 5], "layer:9": [0, 3]}


@pytest.mark.parametrize("seed", range(5))
def test_polygons_that_are_not_convex(tmp_path, seed):
    random = np.random.default_rng(seed)
    star = random.uniform(0.2, 1, 30) * np.exp(2j * np.pi * np.arange(30) / 30)
    ring = np.column_stack([star, (star + np.roll(star, -1)) / 2]).ravel()
    points = np.column_stack([ring.real, np.zeros(60), ring.imag])
    path = saved(grid(points, (7, range(60))), tmp_path / "star.vtu")
    area, length = (star.conj() * np.roll(star, -1)).imag.sum() / 2, abs(star - np.roll(star, 1))
    assert measure(path) == (area, length.sum(), 0, 0)


@pytest.mark.parametrize(
    ("kind", "size"), [(22, 6), (34, 7), (23, 8), (28, 9), (69, 6), (69, 15), (70, 9), (70, 25)]
)
def test_middle_nodes_run_round_the_cell(tmp_path, kind, size):
    """VTK's own cell says where each node lies."""
    cell = grid(np.zeros((size, 3)), (kind, range(size))).GetCell(0)
    points = np.reshape(cell.GetParametricCoords()[: 3 * size], (-1, 3))
    content = read_vtk(tmp_path, saved(grid(points, (kind, range(size))), tmp_path / "cell.vtu"))
    [(corners, [nodes])] = content.faces
    inner = {15: 3, 25: 3}.get(size, 1)
    starts, shares = points[nodes[:corners], None], np.arange(1, inner + 1)[:, None] / (inner + 1)
    expected = starts + shares * (np.roll(starts, -1, axis=0) - starts)
    assert points[nodes[corners : corners * (1 + inner)]] == pytest.approx(expected.reshape(-1, 3))


@pytest.mark.parametrize(
    ("cell", "words"),
    [
        ((76, range(6)), "Bézier triangle"),
        ((30, range(6)), "quadratic-linear"),
        ((70, range(6)), "number 70 with 6 nodes"),
        ((7, [0, 2, 5, 4, 3, 1]), "crosses or touches itself"),
        ((11, range(8)), "solid"),
    ],
)
def test_other_cells_are_refused_by_name(tmp_path, cell, words):
    assert words in refusal(saved(grid(STRIP, (9, [8, 10, 11, 9]), cell), tmp_path / "odd.vtu"))


def test_blanked_cells_make_a_hole(tmp_path):
    data = pv.ImageData(dimensions=(7, 7, 1)).cast_to_structured_grid()
    data.BlankPoint(24)
    assert measure(saved(data, tmp_path / "hole.vts")) == (32, 32, 0, 0)
    data.BlankCell(0)
    plate = read_domain(saved(data, tmp_path / "hole.vts"))
    assert measures(plate.triangulation)[0] == 31
    assert "5 cells that the file marks as hidden" in plate.notices[0]


def test_blocks_are_joined_and_named(tmp_path):
    wall = pv.Line((0, 0, 0), (0, 1, 0), resolution=2)
    wall.clear_data()
    blocks = pv.MultiBlock({"a": rectangle(), "b": rectangle(2, 1), "wall": wall})
    path = saved(blocks, tmp_path / "blocks.vtm")
    assert measure(path, ["free", "wall=clamped"]) == (3, 1, 0, 7)
    assert len(read_vtk(tmp_path, path).face_groups["b"]) == 2
    next((tmp_path / "blocks").glob("*.vtp")).unlink()
    assert "blocks_2.vtp: no such file" in refusal(path)


def test_a_list_that_names_itself(tmp_path):
    (path := tmp_path / "loop.pvd").write_text(
        '<VTKFile type="Collection"><Collection><DataSet file="loop.pvd"/></Collection></VTKFile>'
    )
    assert "listed twice" in refusal(path)


def test_lines_off_the_plate_are_named_and_marked_nodes_are_a_group(tmp_path):
    data = grid(STRIP, (9, [0, 2, 3, 1]), (3, [2, 4]))
    data.point_data["marker"] = [3, 3] + [0] * 10
    plate = read_domain(saved(data, tmp_path / "beam.vtu"), ["free", "marker:3=clamped"])
    assert measures(plate.triangulation) == (1, 1, 0, 3)
    assert "1 of the file's line cells" in plate.notices[0]


@pytest.mark.parametrize(
    ("kind", "options"),
    [
        ("vtk42", {"binary": False}),
        ("vtk42", {}),
        ("vtk51", {"binary": False}),
        ("vtk51", {}),
        ("vtu", {"compression": "lzma"}),
        ("vtu", {"compression": None, "header_type": "UInt64"}),
    ],
)
def test_what_meshio_writes(tmp_path, kind, options):
    mesh = meshio.read(write_plate(tmp_path, "binary-2.2.msh", GEO), "gmsh")
    if kind != "vtu":
        options = options | {"fmt_version": ".".join(kind[3:])}
    getattr(meshio, kind[:3]).write(path := tmp_path / f"plate.{kind[:3]}", mesh, **options)
    assert measure(path, ["free", "11=clamped"]) == (1, 1, 0, 3)


@pytest.mark.parametrize("suffix", [".vtk", ".vtu", ".vtp"])
@pytest.mark.parametrize("binary", [True, False])
def test_a_file_cut_off_anywhere_is_whole_or_refused(tmp_path, suffix, binary):
    data = rectangle(width=4).extract_surface(algorithm=None).triangulate()
    data.clear_data()
    data = data.cast_to_unstructured_grid() if suffix == ".vtu" else data
    whole = saved(data, path := tmp_path / f"cut{suffix}", binary=binary).read_bytes()
    for size in range(50, len(whole) - 30, len(whole) // 15):
        path.write_bytes(whole[:size])
        assert refusal(path)


def test_a_section_that_stands_twice(tmp_path):
    (path := tmp_path / "twice.vtk").write_text(
        "# vtk DataFile Version 3.0\nplate\nASCII\nDATASET POLYDATA\nPOINTS 4 float\n"
        "0 0 0 1 0 0 1 1 0 0 1 0\nPOLYGONS 1 4\n3 0 1 2\nPOLYGONS 1 4\n3 0 2 3\n"
    )
    assert "POLYGONS stands twice" in refusal(path)
