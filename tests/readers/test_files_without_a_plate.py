"""A file that holds no plate is refused with what it does hold."""

import pytest
from plate_files import FORMATS, RIM, SHAPE, WALL, refusal, write_plate

pytestmark = pytest.mark.usefixtures("in_process")

POINTER = f"version https://git-lfs.github.com/spec/v1\noid sha256:{'0' * 64}\nsize 512\n"
POINTS = """\
# vtk DataFile Version 3.0
the outline of a square, with no cells inside
ASCII
DATASET POLYDATA
POINTS 4 float
0 0 0 1 0 0 1 1 0 0 1 0
"""


@pytest.mark.parametrize(
    ("cells", "words"),
    [
        ("LINES 1 6\n5 0 1 2 3 0\n", "has only lines"),
        ("VERTICES 1 5\n4 0 1 2 3\n", "has only points"),
        ("", "has no cells"),
    ],
)
def test_a_vtk_file_without_faces(tmp_path, cells, words):
    (path := tmp_path / "outline.vtk").write_text(POINTS + cells)
    assert words in refusal(path)
    assert "Gmsh" not in refusal(path)


@pytest.mark.parametrize("name", [name for name in FORMATS if not name.endswith(".stl")])
def test_an_outline_in_any_format_has_only_lines(tmp_path, name):
    script = SHAPE.replace("Plane Surface(1) = {1};", "") + WALL + RIM
    words = "no shell" if name.endswith((".bdf", ".inp")) else "only lines"
    assert words in refusal(write_plate(tmp_path, name, script))


@pytest.mark.parametrize(
    "suffix", ["xdmf", "msh", "geo", "vtu", "vtk", "stl", "step", "bdf", "inp", "dat", "toml"]
)
@pytest.mark.parametrize("line_end", ["\n", "\r\n"])
def test_a_git_lfs_pointer_is_named(tmp_path, suffix, line_end):
    (path := tmp_path / f"plate.{suffix}").write_text(POINTER, newline=line_end)
    assert "is a Git LFS pointer" in refusal(path)


def test_a_git_annex_pointer_is_named(tmp_path):
    (path := tmp_path / "plate.msh").write_text(f"/annex/objects/SHA256E-s512--{'0' * 64}.msh\n")
    assert "is a git-annex pointer" in refusal(path)


def test_a_pointer_in_place_of_the_h5_file_is_named(tmp_path):
    path = write_plate(tmp_path, "hdf.xdmf")
    path.with_suffix(".h5").write_text(POINTER)
    assert "hdf.h5: this is a Git LFS pointer" in refusal(path)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("all.pvtu", '<VTKFile type="PUnstructuredGrid"><Piece Source="part.dat"/></VTKFile>'),
        ("all.pvd", '<VTKFile type="Collection"><DataSet file="part.dat"/></VTKFile>'),
        ("all.geo", 'Merge "part.dat";'),
        ("all.bdf", "BEGIN BULK\nINCLUDE 'part.dat'\nENDDATA"),
        ("all.inp", "*HEADING\n*INCLUDE, INPUT=part.dat"),
        ("all.toml", '[domain]\nmesh = "part.dat"'),
    ],
)
def test_a_pointer_in_place_of_a_part_is_named(tmp_path, name, text):
    (tmp_path / "part.dat").write_text(POINTER)
    (tmp_path / name).write_text(text + "\n")
    assert "part.dat: this is a Git LFS pointer" in refusal(tmp_path / name)
