"""The C¹ space of Argyris and the nonconforming space of Morley, with the plate's supports.

Neither element is affine-equivalent: an affine map does not keep an edge's normal. So the shape
functions are built on the reference triangle for slopes along the medians, and then transformed.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import NDArray

from ...mesh.plate import Plate
from ...model.boundary_conditions import Support
from ...model.planar import EDGE_ENDS, as_pairs, edge_vectors
from .boundary_vertices import BoundaryVertices
from .dof_numbering import DofNumbering, edge_signs
from .local_operators import LocalOperators
from .polynomials import REFERENCE_VERTICES, congruence, derivatives, dimension, on_edges, values_at

MORLEY_DEGREE = 2
MIN_ARGYRIS_DEGREE = 5


@dataclass(frozen=True)
class ElementSpace:
    """A finite element space, given by its shape functions on each owned cell.

    Attributes:
        local: The forms on the cells.
        numbering: The dofs.
        shapes: The polynomial of each dof, as (cells, coefficients, dofs), or without the first
            axis if all cells have the same. `make_space` sets that of a Dirichlet dof to zero.
    """

    local: LocalOperators
    numbering: DofNumbering
    shapes: NDArray

    def field(self, owned: NDArray) -> NDArray:
        """Return the field whose dofs are `owned`, given as (owned dofs, modes). Collective."""
        return self.shapes @ self.numbering.on_cells(owned)

    def assemble(self, work: NDArray) -> NDArray:
        """Assemble load vectors, as (owned dofs, modes).

        `work` holds each functional's value on each cell's basis polynomials, shaped like a field.
        Collective.
        """
        return self.numbering.assemble(self.shapes.mT @ work)


def _dof_counts(degree: int) -> tuple[int, tuple[int, int], int]:
    """Return the number of dofs at a vertex, (values, slopes) on an edge, and inside a cell."""
    if degree == MORLEY_DEGREE:
        return 1, (0, 1), 0
    return 6, (degree - 5, degree - 4), dimension(degree - 6)


@cache
def _reference_element(degree: int) -> tuple[NDArray, NDArray, NDArray]:
    """Build the element on the reference triangle, with each edge's slopes along its median.

    Returns:
        shapes: The shape functions, as (coefficients, dofs).
        slope_dofs: The numbers of the slopes' dofs, as (3 edges, slopes).
        shearing: The change in `shapes` when a unit of the slope along an edge is added to that
            edge's slope dofs, as (3 edges, coefficients, dofs).
    """
    at_vertex, (values, slopes), inside = _dof_counts(degree)
    gradient, hessian = derivatives(degree)
    size = dimension(degree)
    jets = np.concatenate([np.eye(size)[None], gradient, hessian])[:at_vertex]
    start, end = REFERENCE_VERTICES[EDGE_ENDS.T]
    medians = REFERENCE_VERTICES - (start + end) / 2
    across = on_edges(degree, slopes) @ np.tensordot(medians, gradient, 1)
    along = on_edges(degree, slopes) @ np.tensordot(end - start, gradient, 1)
    at_vertices = (values_at(degree, REFERENCE_VERTICES) @ jets).swapaxes(0, 1).reshape(-1, size)
    at_edges = np.concatenate([on_edges(degree, values), across], axis=1).reshape(-1, size)
    dofs = np.vstack([at_vertices, at_edges, np.eye(inside, size)])
    scales = abs(dofs).max(axis=1)
    shapes = np.linalg.inv(dofs / scales[:, None]) / scales
    numbers = 3 * at_vertex + np.arange(3 * (values + slopes)).reshape(3, -1)[:, values:]
    return shapes, numbers, shapes[:, numbers].swapaxes(0, 1) @ along @ shapes


def _frames(boundary: BoundaryVertices) -> NDArray:
    """Return the two directions of the derivative dofs at each vertex, as (cells, 3, 2, x and y).

    They follow the supported edges, so that each boundary condition fixes whole dofs.
    """
    is_supported, tangents = boundary.supports != Support.FREE, boundary.tangents
    first = np.where(is_supported[..., 0], tangents[..., 0], tangents[..., 1])
    first = np.where(boundary.supports[..., 0] == Support.INTERIOR, 1, first)
    second = np.where(is_supported.all(axis=-1) & boundary.is_corner, tangents[..., 1], 1j * first)
    return np.stack([as_pairs(first), as_pairs(second)], axis=-2)


def _dirichlet_at_vertices(boundary: BoundaryVertices) -> NDArray:
    """Return the (cells, 3, 6) mask of which of w, w₁, w₂, w₁₁, w₂₂, w₁₂ vanish at each vertex.

    The subscripts are derivatives along the two directions of `_frames`.
    """
    clamped = (boundary.supports == Support.CLAMPED).any(axis=-1)
    is_supported = np.isin(boundary.supports, [Support.CLAMPED, Support.SIMPLY_SUPPORTED])
    once, twice = is_supported.any(axis=-1), is_supported.all(axis=-1) & boundary.is_corner
    return np.stack([once, once, clamped | twice, once, twice, clamped], axis=-1)


def make_space(plate: Plate, local: LocalOperators) -> ElementSpace:
    """Return Morley's space if `local` has degree 2, and Argyris's from degree 5. Collective."""
    at_vertex, (values, slopes), inside = _dof_counts(local.degree)
    reference, slope_dofs, shearing = _reference_element(local.degree)
    edges = edge_vectors(local.triangles)
    # From slopes along the medians to normal ones. Both cells of an edge take the same normal.
    normals = 1j * edge_signs(plate.mesh) * edges / local.lengths
    medians = (local.triangles[:, :, None] - local.triangles[:, EDGE_ENDS]).mean(axis=2)
    shapes = reference + np.tensordot((medians / edges).real, shearing, 1)
    shapes[:, :, slope_dofs] *= (medians / normals).real[:, None, :, None]

    boundary = BoundaryVertices(plate)
    if local.degree != MORLEY_DEGREE:
        # From reference derivatives at the vertices to those in the frames.
        to_reference = local.jacobians.mT[:, None] @ np.linalg.inv(_frames(boundary))
        for vertex in range(3):
            jet = shapes[:, :, 6 * vertex : 6 * vertex + 6]
            jet[..., 1:3] = jet[..., 1:3] @ to_reference[:, vertex]
            jet[..., 3:] = jet[..., 3:] @ congruence(to_reference[:, vertex])

    clamped = plate.edge_supports == Support.CLAMPED
    on_edge = np.stack([clamped | (plate.edge_supports == Support.SIMPLY_SUPPORTED), clamped], -1)
    is_dirichlet = [
        _dirichlet_at_vertices(boundary)[:, :, :at_vertex].reshape(-1, 3 * at_vertex),
        on_edge.repeat([values, slopes], axis=-1).reshape(-1, 3 * (values + slopes)),
        np.zeros((len(shapes), inside), bool),
    ]
    shapes *= ~np.hstack(is_dirichlet)[:, None]
    numbering = DofNumbering.of(plate.mesh, at_vertex, (values, slopes), inside)
    return ElementSpace(local, numbering, shapes)
