"""The built-in meshes, the checks on any mesh, and supports by group."""

import numpy as np
import pytest
from plate_files import measure, measures, refusal

from c0ipg_dolfinx.errors import InputError
from c0ipg_dolfinx.model.boundary_conditions import Support, parse_support
from c0ipg_dolfinx.model.planar import signed_areas
from c0ipg_dolfinx.model.triangulation import triangulate
from c0ipg_dolfinx.readers.domain import read_domain

SQUARE = [[0, 0], [1, 0], [1, 1], [0, 1]]
HALVES = [[0, 1, 2], [0, 2, 3]]


@pytest.mark.parametrize(
    ("name", "cells", "dofs", "area", "length"),
    [
        ("square", 32, 81, 1, 4),
        ("lshape", 96, 225, 3, 8),
        ("slit", 128, 297, 4, 10),
        ("four-slit", 128, 305, 4, 11.999),
    ],
)
def test_built_in_meshes(name, cells, dofs, area, length):
    mesh = read_domain(name).triangulation
    edges = (mesh.cells.size + np.count_nonzero(mesh.supports)) // 2
    assert (len(mesh.cells), len(mesh.points) + edges) == (cells, dofs)
    assert measures(mesh) == pytest.approx((area, length, 0, 0))
    assert not mesh.pieces().any()


def test_cells_are_oriented_in_order_and_supports_face_their_vertex():
    points = [[np.nan, 9], *SQUARE]
    mesh = triangulate(points, [[1, 3, 2], [1, 3, 4]], {"1": np.array([[2, 1]])}, {1: "free"})
    assert mesh.points.tolist() == SQUARE
    assert mesh.cells.tolist() == HALVES
    assert mesh.supports.tolist() == [[1, 0, 3], [1, 1, 0]]
    assert (mesh.cells.dtype, mesh.supports.dtype) == (np.int64, np.int8)


@pytest.mark.parametrize(
    ("extra", "cells", "message"),
    [
        ([[np.nan, 2]], [*HALVES, [2, 3, 4]], r"\(nan, 2\) is not finite"),
        ([[2, 0]], [*HALVES, [0, 1, 4]], r"\(2, 0\) has zero area"),
        ([], [*HALVES, [2, 1, 0]], "is doubled"),
        ([[2, 0.5]], [*HALVES, [0, 2, 4]], r"\(0, 0\).* belongs to 3 cells"),
        ([[0.5, 0.2]], [*HALVES, [0, 1, 4]], r"folded.*\(1, 0\)"),
        ([[0.5, 0.5]], [[0, 1, 2], [0, 4, 3], [4, 2, 3]], r"hanging node at \(0.5, 0.5\)"),
        ([[2, 1], [2, 2]], [*HALVES, [2, 4, 5]], r"only in the vertex \(1, 1\)"),
        ([[0.5, 0.1], [0.6, 0.1], [0.6, 0.2]], [*HALVES, [4, 5, 6]], r"\(0.5, 0.1\).* overlap"),
        ([[0.9, 0.5], [2, 0], [2, 1]], [*HALVES, [4, 5, 6]], "overlap"),
        (SQUARE, [*HALVES, [4, 5, 6]], "overlap"),
        ([], [[0, 1, 7]], "does not exist"),
        ([], [], "at least one triangle"),
    ],
)
def test_broken_meshes_are_named(extra, cells, message):
    with pytest.raises(InputError, match=message):
        triangulate(SQUARE + extra, cells)


@pytest.mark.parametrize(("scale", "shift"), [(1, 0), (1e-6, 0), (1e3, 0), (1, 1e7)])
def test_a_slanted_slit_with_unlike_faces_is_valid_anywhere(scale, shift):
    # The tip is point 0; the upper face is one edge, and the lower face has two.
    points = np.array([[0, 0], [1, 0], [0, 1], [-1, 0], [0, -1], [1, 0], [0.3, 0]])
    turned = points @ np.array([[0.8, 0.6], [-0.6, 0.8]]) * scale + shift
    mesh = triangulate(turned, [[0, 1, 2], [0, 2, 3], [0, 3, 4], [0, 4, 6], [6, 4, 5]])
    assert measures(mesh)[1] == pytest.approx((2 + 4 * 2**0.5) * scale)


def test_a_mesh_graded_to_1e_minus_13_is_valid():
    radii = 0.5 ** np.arange(44)
    points = 1 + np.vstack([np.outer(radii, [0.8, 0.6]), np.outer(radii, [-0.6, 0.8])])
    cells = [cell for i in range(43) for cell in ([i, i + 44, i + 1], [i + 1, i + 44, i + 45])]
    mesh = triangulate(points, cells)
    assert 0 < signed_areas(mesh.points[mesh.cells]).min() < 1e-25


def test_pieces_of_shuffled_cells():
    square = read_domain("square").triangulation
    order = np.random.default_rng(0).permutation(96)
    points = np.vstack([square.points + 2 * i for i in range(3)])
    cells = np.vstack([square.cells + 25 * i for i in range(3)])[order]
    pairs = set(zip(triangulate(points, cells).pieces(), order // 32, strict=True))
    assert sorted(piece for piece, _ in pairs) == [0, 1, 2]


@pytest.mark.parametrize(
    "word", ["simply supported", "Simply_Supported", "S", " hinged ", Support.SIMPLY_SUPPORTED]
)
def test_words(word):
    assert parse_support(word) is Support.SIMPLY_SUPPORTED


def test_the_forms_of_a_boundary():
    assert measure("square", "F") == (1, 0, 0, 4)
    assert measure("square", "left=free") == (1, 3, 0, 1)
    assert measure("square", ["left = fixed", "free"]) == (1, 1, 0, 3)
    assert measure("slit", {"default": "S", "slits": "free"}) == (4, 0, 8, 2)
    assert "did you mean 'clamped'" in refusal("square", "clampd")
    assert "left, right, bottom, top" in refusal("square", {"wall": "free"})
    assert "both free and clamped" in refusal("square", ["free", "clamped"])
    assert "unknown support" in refusal("square", 7)
