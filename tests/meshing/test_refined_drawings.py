"""Random drawings with curves, slits, regions, lines and points, refined and coarsened again."""

from dataclasses import replace

import numpy as np
import pytest
from test_random_drawings import random_drawing

from c0ipg_dolfinx.errors import InputError
from c0ipg_dolfinx.meshing.replacement import coarsen
from c0ipg_dolfinx.model.planar import as_pairs, directed_edges, edge_keys
from c0ipg_dolfinx.model.plate_properties import compute_properties
from c0ipg_dolfinx.readers.domain import read_domain

pytestmark = pytest.mark.usefixtures("in_process")
CHILDREN = [[0, 5, 4], [5, 1, 3], [4, 3, 2], [3, 4, 5]]  # of the vertices, then the edges' middles
ON_EDGES = [[-1, 1, 2], [0, -1, 2], [0, 1, -1], [-1, -1, -1]]


def quartered(mesh):
    ends, numbers = directed_edges(mesh.triangles), mesh.tags.arcs.ravel()
    middles = mesh.arcs.middles(numbers, ends)
    keys = edge_keys(directed_edges(mesh.cells))
    _, once, new = np.unique(keys, return_index=True, return_inverse=True)
    nodes, count = np.hstack([mesh.cells, len(mesh.points) + new.reshape(-1, 3)]), len(mesh.cells)
    return replace(
        mesh,
        points=np.vstack([mesh.points, as_pairs(middles[once])]),
        cells=nodes[:, CHILDREN].reshape(-1, 3),
        tags=mesh.tags.of_children(np.arange(count).repeat(4), np.tile(ON_EDGES, (count, 1))),
    )


def is_tried(seed):
    try:
        drawn = read_domain(random_drawing(seed)[0])
    except InputError:
        return False
    first = drawn.triangulation
    coarse = coarsen(quartered(quartered(first)), drawn.material)
    assert coarse, seed
    assert len(coarse.triangulation.cells) < 2.5 * len(first.cells)
    ours, theirs = (
        compute_properties(mesh, drawn.material) for mesh in (coarse.triangulation, first)
    )
    for name in "lengths", "region_areas", "line_length", "box":
        assert getattr(ours, name) == pytest.approx(getattr(theirs, name), rel=1e-9, abs=1e-9)
    assert np.array_equal(ours.corners, theirs.corners)
    return True


def test_a_refined_drawing_is_coarsened_to_itself():
    assert sum(map(is_tried, range(4))) >= 2


@pytest.mark.slow
def test_many_more_refined_drawings():
    assert sum(map(is_tried, range(4, 100))) >= 45
