"""Curved cells. The straight mesh is refined and stored; each solve gets a curved twin of it."""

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
    """Other ranks' copies of the nodes move too, and to the same bits. Collective."""
    mesh.geometry.x[:, :2] += cells.ghost_average(mesh.geometry.index_map(), nodes, as_pairs(moves))


def middle_offsets(plate: Plate) -> Points:
    """From the middle of each edge of each owned cell to the middle of its curve."""
    at, ends = select_edges(cells.triangles(plate.mesh), plate.tags.arcs)
    offsets = np.zeros(plate.tags.arcs.shape, complex)
    offsets[at] = plate.properties.arcs.offsets(plate.tags.arcs[at], ends, np.array([0.5]))[:, 0]
    return offsets


def snap(children: Plate, parents: Points, offsets: Points, parent_edge: NDArray) -> None:
    """Move the new vertices of curved edges onto their curves. Collective.

    Each child has a row of its parent's vertices and `middle_offsets`, and of the parent's edges
    that its own lie on.
    """
    (cell, edge), ends = select_edges(cells.triangles(children.mesh), children.tags.arcs)
    is_new = (ends[:, :, None] != parents[cell, None]).all(axis=2)
    nodes = cell_nodes(children.mesh)[cell[:, None], EDGE_ENDS[edge]]
    moves = offsets[cell, parent_edge[cell, edge]].repeat(is_new.sum(axis=1))
    _move_nodes(children.mesh, nodes[is_new], moves)


def _nodes(cell: basix.CellType, degree: int) -> basix.finite_element.FiniteElement:
    return basix.create_element(basix.ElementFamily.P, cell, degree, NODE_VARIANT)


def isoparametric_mesh(plate: Plate, degree: int) -> Mesh:
    """The mesh in cells of this degree that follow the curves, if it has any. Collective."""
    if not len(plate.properties.arcs):
        return plate.mesh
    element = _nodes(basix.CellType.triangle, degree)
    twin = dolfinx.fem.interpolate_geometry(plate.mesh, dolfinx.fem.coordinate_element(element))
    bent = np.flatnonzero(plate.tags.arcs.any(axis=1))
    triangles = cells.triangles(plate.mesh)[bent]
    moves = blending(triangles, plate.tags.arcs[bent], plate.properties.arcs, element.points)
    _move_nodes(twin, cell_nodes(twin)[bent][moves != 0], moves[moves != 0])
    return twin


def jacobians(twin: Mesh, points: NDArray) -> NDArray[np.float64]:
    """At the reference `points` of each owned cell, its Jacobian over that of the straight one."""
    nodes = as_complex(twin.geometry.x)[cell_nodes(twin)]
    nodes = nodes - nodes[:, :1]
    element = _nodes(basix.CellType.triangle, twin.geometry.cmaps[0].degree)
    along_x, along_y = (nodes @ table.T for table in element.tabulate(1, points)[1:, :, :, 0])
    return cross(along_x, along_y) / cross(nodes[:, 1:2], nodes[:, 2:3])


def geometry_errors(plate: Plate, degree: int) -> tuple[NDArray, NDArray]:
    """The area between the twin's edges and their curves, as a share of each owned cell's.

    First the net area, in which most cancels; and then as if the widest gap were everywhere.
    """
    triangles, arcs = cells.triangles(plate.mesh), plate.properties.arcs
    at, ends = select_edges(triangles, plate.tags.arcs)
    numbers, element = plate.tags.arcs[at], _nodes(basix.CellType.interval, degree)
    shares, weights = legendre.leggauss(2 * degree)
    shares, weights = (shares + 1) / 2, weights / 2
    to_shares = element.tabulate(0, shares[:, None])[0, :, :, 0].T
    gaps = arcs.offsets(numbers, ends, element.points[:, 0]) @ to_shares
    gaps = cross(gaps - arcs.offsets(numbers, ends, shares), arcs.points(numbers, ends, shares, 1))
    net, widest = abs(gaps @ weights), abs(gaps).max(axis=1)
    net, widest = (np.bincount(at[0], x, len(triangles)) / areas(triangles) for x in (net, widest))
    return net, widest
