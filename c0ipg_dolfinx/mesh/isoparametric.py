"""Isoparametric cells, which follow a plate's curves.

The mesh that is refined and stored has straight cells, with its vertices on the curves. Each solve
gets a copy of it whose geometry has the degree of the elements.
"""

import basix
import dolfinx
import numpy as np
from dolfinx.mesh import Mesh
from numpy.polynomial import legendre
from numpy.typing import NDArray

from ..model.curves import blending, select_edges
from ..model.planar import EDGE_ENDS, Points, areas, as_complex, as_pairs, cross
from . import cells
from .compat import NODE_VARIANT, cell_nodes
from .plate import Plate


def _move_nodes(mesh: Mesh, nodes: NDArray, moves: Points) -> None:
    """Add `moves`, as x + iy, to these local geometry `nodes` of `mesh`, in place. Collective.

    A node listed twice moves once. Every rank that holds a node, even as a ghost, adds the mean of
    the ranks' moves for it, so that all its copies stay equal to the last bit.
    """
    mesh.geometry.x[:, :2] += cells.ghost_average(mesh.geometry.index_map(), nodes, as_pairs(moves))


def middle_offsets(plate: Plate) -> Points:
    """Return the (owned cells, 3) vectors from each chord's middle to that of its curve, or 0."""
    at, ends = select_edges(cells.triangles(plate.mesh), plate.tags.arcs)
    offsets = np.zeros(plate.tags.arcs.shape, complex)
    offsets[at] = plate.properties.arcs.offsets(plate.tags.arcs[at], ends, np.array([0.5]))[:, 0]
    return offsets


def snap_to_curves(children: Plate, parents: Points, offsets: Points, parent_edge: NDArray) -> None:
    """Move the new vertices of curved edges onto their curves. Collective.

    Args:
        children: A plate that has just been bisected. Its mesh is changed in place.
        parents: For each owned cell, its parent's three vertices, as x + iy.
        offsets: For each owned cell, its parent's `middle_offsets`.
        parent_edge: For each edge of each owned cell, the parent's edge that it lies on, or -1.
    """
    (cell, edge), ends = select_edges(cells.triangles(children.mesh), children.tags.arcs)
    is_new = (ends[:, :, None] != parents[cell, None]).all(axis=2)
    nodes = cell_nodes(children.mesh)[cell[:, None], EDGE_ENDS[edge]]
    moves = offsets[cell, parent_edge[cell, edge]].repeat(is_new.sum(axis=1))
    _move_nodes(children.mesh, nodes[is_new], moves)


def _geometry_element(cell: basix.CellType, degree: int) -> basix.finite_element.FiniteElement:
    """Return the Lagrange element whose nodes describe a curved `cell` of this `degree`."""
    return basix.create_element(basix.ElementFamily.P, cell, degree, NODE_VARIANT)


def isoparametric_mesh(plate: Plate, degree: int) -> Mesh:
    """Return a copy of the mesh of `plate` with curved cells of `degree`. Collective.

    A plate with no curves gets its own mesh back, and no copy.
    """
    if not len(plate.properties.arcs):
        return plate.mesh
    element = _geometry_element(basix.CellType.triangle, degree)
    mesh = dolfinx.fem.interpolate_geometry(plate.mesh, dolfinx.fem.coordinate_element(element))
    curved = np.flatnonzero(plate.tags.arcs.any(axis=1))
    triangles = cells.triangles(plate.mesh)[curved]
    moves = blending(triangles, plate.tags.arcs[curved], plate.properties.arcs, element.points)
    _move_nodes(mesh, cell_nodes(mesh)[curved][moves != 0], moves[moves != 0])
    return mesh


def map_points(mesh: Mesh, points: NDArray) -> tuple[Points, Points, Points]:
    """Return where each owned cell maps the reference `points`, and that map's two derivatives.

    `points` are (q, 2), and the derivatives are by their first and second coordinate. Each result
    is an (owned cells, q) array of x + iy.
    """
    element = _geometry_element(basix.CellType.triangle, mesh.geometry.cmaps[0].degree)
    nodes = as_complex(mesh.geometry.x)[cell_nodes(mesh)]
    origins = nodes[:, :1]  # so that a cell far from 0 keeps its digits
    offsets, by_first, by_second = (nodes - origins) @ element.tabulate(1, points)[..., 0].mT
    return offsets + origins, by_first, by_second


def geometry_errors(plate: Plate, degree: int) -> tuple[NDArray, NDArray]:
    """Return the area between isoparametric edges of `degree` and the true curves of `plate`.

    Returns:
        Two fractions of each owned cell's area: the net area, in which most cancels; and the area
        if the widest gap were all along the edge.
    """
    triangles, arcs = cells.triangles(plate.mesh), plate.properties.arcs
    at, ends = select_edges(triangles, plate.tags.arcs)
    numbers = plate.tags.arcs[at]
    element = _geometry_element(basix.CellType.interval, degree)
    t, weights = legendre.leggauss(2 * degree)
    t, weights = (t + 1) / 2, weights / 2  # Gauss's rule for the curve parameter, from 0 to 1
    interpolation = element.tabulate(0, t[:, None])[0, :, :, 0].T
    interpolated = arcs.offsets(numbers, ends, element.points[:, 0]) @ interpolation
    gaps = cross(interpolated - arcs.offsets(numbers, ends, t), arcs.points(numbers, ends, t, 1))
    net, widest = abs(gaps @ weights), abs(gaps).max(axis=1)
    net, widest = (np.bincount(at[0], x, len(triangles)) / areas(triangles) for x in (net, widest))
    return net, widest
