"""STL has no shared points."""

import pytest
from plate_files import measure, refusal

from c0ipg_dolfinx.readers.stl import read_stl

pytestmark = pytest.mark.usefixtures("in_process")


def solid(name, *facets):
    loops = ("".join(f"vertex {x} {y} 0\n" for x, y in facet) for facet in facets)
    body = "".join(f"facet normal 0 0 1\nouter loop\n{loop}endloop\nendfacet\n" for loop in loops)
    return f"solid {name}\n{body}endsolid {name}\n"


def test_solids_are_groups_and_rounding_opens_no_crack(tmp_path):
    lower, upper = [(0, 0), (1, 0), (1, 1)], [(6e-17, 0), (0.9999999, 1), (0, 1)]
    (path := tmp_path / "two.stl").write_text(solid("vertex", lower) + solid("upper", upper))
    assert measure(path) == (1, 4, 0, 0)
    groups = read_stl(tmp_path, path).face_groups
    assert {name: rows.tolist() for name, rows in groups.items()} == {"vertex": [0], "upper": [1]}


def test_facets_of_four_vertices_are_refused(tmp_path):
    quads = [[(x, 0), (x + 1, 0), (x + 1, 1), (x, 1)] for x in range(12)]
    (path := tmp_path / "quads.stl").write_text(solid("", *quads))
    assert "three vertices" in refusal(path)
