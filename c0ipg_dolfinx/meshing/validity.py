"""Halves the cells that are too thin for their curves. The limits are in `model/curves.py`."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from ..model import planar
from ..model.curves import MAX_ANGLE_FRACTION_FIRST, MAX_HALVINGS, overcurved_edges, select_edges
from ..model.planar import EDGE_ENDS
from ..model.triangulation import Triangulation


def with_valid_curved_cells(mesh: Triangulation) -> Triangulation:
    """Return `mesh` with edges halved until no curve comes near another side of its cell.

    Raises an `InputError` if that turns a cell over, or does not end.
    """
    if not len(mesh.arcs):
        return mesh
    for _ in range(MAX_HALVINGS):
        edges = overcurved_edges(
            mesh.triangles, mesh.tags.arcs, mesh.arcs, MAX_ANGLE_FRACTION_FIRST
        )
        if not edges.any():
            return mesh
        invalid = mesh.triangles[edges.any(axis=1)]
        mesh = _halved(mesh, edges)
        if (is_turned := planar.signed_areas(mesh.triangles) <= 0).any():
            invalid = mesh.triangles[is_turned]
            break
    raise InputError(
        f"a curve crosses or touches another edge near {planar.format_points(invalid[0].mean())}; "
        "the cells there are too thin for it, or two edges meet in a cusp: mesh it more finely, or "
        "blunt the cusp"
    )


def _halved(mesh: Triangulation, wanted: NDArray[np.bool_]) -> Triangulation:
    """Halve the `wanted` edges in both of their cells; of several in one cell, the longest."""
    keys = planar.edge_keys(planar.directed_edges(mesh.cells)).reshape(-1, 3)
    is_wanted = np.isin(keys, keys[wanted])
    longest = np.where(is_wanted, abs(planar.edge_vectors(mesh.triangles)), 0).argmax(axis=1)
    is_wanted &= ~np.isin(keys, keys[is_wanted & (np.arange(3) != longest[:, None])])
    (cell, edge), ends = select_edges(mesh.triangles, is_wanted)
    middles = mesh.arcs.middles(mesh.tags.arcs[cell, edge], ends)
    _, once, new = np.unique(keys[cell, edge], return_index=True, return_inverse=True)

    # Each half is its parent with one end of the edge moved to the middle.
    parent = np.r_[np.arange(len(keys)), cell]
    cells, parent_edge = mesh.cells[parent], np.tile(np.arange(3), (len(parent), 1))
    halves = np.column_stack([cell, len(keys) + np.arange(len(cell))])
    cells[halves, EDGE_ENDS[edge]] = len(mesh.points) + new[:, None]
    parent_edge[halves, EDGE_ENDS[edge, ::-1]] = -1
    points = np.vstack([mesh.points, planar.as_pairs(middles[once])])
    tags = mesh.tags.of_children(parent, parent_edge)
    return replace(mesh, points=points, cells=cells, tags=tags)
