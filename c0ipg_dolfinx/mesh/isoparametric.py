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
from .lifetime import free_later
from .plate import Plate

_NEWTON_STEPS = 20
_LAST_STEP = 1e-8  # in reference coordinates; the next would be its square
_OVERSHOOT = 0.05  # how far Newton's steps may leave the reference cell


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
    free_later(mesh)
    curved = np.flatnonzero(plate.tags.arcs.any(axis=1))
    triangles = cells.triangles(plate.mesh)[curved]
    moves = blending(triangles, plate.tags.arcs[curved], plate.properties.arcs, element.points)
    _move_nodes(mesh, cell_nodes(mesh)[curved][moves != 0], moves[moves != 0])
    return mesh


def cell_geometry(mesh: Mesh) -> tuple[basix.finite_element.FiniteElement, Points]:
    """Return the element that maps the cells of `mesh`, and a row of nodes for each owned cell."""
    element = _geometry_element(basix.CellType.triangle, mesh.geometry.cmaps[0].degree)
    return element, as_complex(mesh.geometry.x)[cell_nodes(mesh)]


def pull_back(
    element: basix.finite_element.FiniteElement, nodes: Points, points: Points
) -> tuple[NDArray, NDArray, NDArray]:
    """Find each of the `points` in the cell with that row of `nodes`, by Newton's method.

    `element` and `nodes` are as from `cell_geometry`. A point outside its cell is moved onto the
    cell's boundary.

    Returns:
        The (k, 2) reference coordinates; the (k, 3) mask of the edges that each point lies beyond;
        and the distance from each point to where its reference coordinates are mapped.
    """
    targets, nodes = (
        points - nodes[:, 0],
        nodes - nodes[:, :1],
    )  # a cell far from 0 keeps its digits
    nearest = abs(nodes - targets[:, None]).argmin(axis=1)
    reference = np.array(element.points)[nearest]
    active = np.arange(len(points))
    for _ in range(_NEWTON_STEPS):
        shapes = element.tabulate(1, reference[active])[..., 0]
        mapped, by_first, by_second = (shapes * nodes[active]).sum(axis=2)
        miss = targets[active] - mapped
        steps = np.column_stack([cross(miss, by_second), cross(by_first, miss)])
        steps /= cross(by_first, by_second)[:, None]
        # Far outside its cell, a polynomial map folds over.
        moved = _into_triangle(reference[active] + steps, _OVERSHOOT)
        is_moving = abs(moved - reference[active]).max(axis=1) > _LAST_STEP
        reference[active] = moved
        if not len(active := active[is_moving]):
            break
    is_beyond = np.column_stack([1 - reference.sum(axis=1), reference]) < 0
    reference = _into_triangle(reference, 0)
    mapped = (element.tabulate(0, reference)[0, ..., 0] * nodes).sum(axis=1)
    return reference, is_beyond, abs(targets - mapped)


def _into_triangle(reference: NDArray, margin: float) -> NDArray:
    """Move (k, 2) `reference` points until no barycentric coordinate is below −`margin`."""
    weights = (np.column_stack([1 - reference.sum(axis=1), reference]) + margin).clip(0)
    return weights[:, 1:] / weights.sum(axis=1, keepdims=True) * (1 + 3 * margin) - margin


def map_points(mesh: Mesh, points: NDArray) -> tuple[Points, Points, Points]:
    """Return where each owned cell maps the reference `points`, and that map's two derivatives.

    `points` are (q, 2), and the derivatives are by their first and second coordinate. Each result
    is an (owned cells, q) array of x + iy.
    """
    element, nodes = cell_geometry(mesh)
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
