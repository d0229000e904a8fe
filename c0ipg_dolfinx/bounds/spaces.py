"""The Argyris and Morley spaces, and counts and solves on them. All here is collective."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

from mpi4py import MPI

import numpy as np
from numpy.typing import NDArray
from petsc4py import PETSc

from ..eigen.mumps import Factors, Own
from ..mesh.plate import Plate
from ..model.boundary_conditions import Support
from ..model.planar import EDGE_ENDS, as_pairs, edge_vectors
from ..parallel import global_sum
from .numbering import Numbering, edge_signs
from .polynomials import VERTICES, congruence, derivatives, dimension, on_edges, values_at
from .scope import Rim, find_rim
from .sheet import Sheet

MORLEY = 2  # the degree; any other is that of an Argyris space
# Of the diagonal. A matrix is moved by this much against the count that is hoped for, so that its
# rounding cannot bring that count about.
COUNT_MARGIN = 64 * np.finfo(float).eps
MAX_CORRECTIONS = 12
NEGLIGIBLE = 1e-21  # of a solution's energy, for the energy of its error
MIN_PROGRESS = 2  # by which a correction must reduce that, if another is to follow


@dataclass(frozen=True)
class Space:
    """`shapes` holds the polynomial of each dof of each cell; that of a held dof is zero."""

    sheet: Sheet
    numbering: Numbering
    shapes: NDArray

    def field(self, owned: NDArray) -> NDArray:
        return self.shapes @ self.numbering.on_cells(owned)

    def tested(self, work: NDArray) -> NDArray:
        """From a functional on each cell's polynomials to its values on the owned dofs."""
        return self.numbering.add_up(self.shapes.mT @ work)


def _counts(degree: int) -> tuple[int, tuple[int, int], int]:
    """The dofs at a vertex; the values and the slopes on an edge; the dofs inside."""
    if degree == MORLEY:
        return 1, (0, 1), 0
    return 6, (degree - 5, degree - 4), dimension(degree - 6)


@cache
def _reference(degree: int) -> tuple[NDArray, NDArray, NDArray]:
    """The shapes for slopes towards the opposite vertex; the numbers of those dofs, by edge; and
    the change in the shapes when a unit of the slope along an edge is added to them."""
    at_vertex, (values, slopes), inside = _counts(degree)
    gradient, hessian = derivatives(degree)
    size = dimension(degree)
    jets = np.concatenate([np.eye(size)[None], gradient, hessian])[:at_vertex]
    start, end = VERTICES[EDGE_ENDS.T]
    across, along = (
        on_edges(degree, slopes) @ np.tensordot(direction, gradient, 1)
        for direction in (VERTICES - (start + end) / 2, end - start)
    )
    rows = [
        (values_at(degree, VERTICES) @ jets).swapaxes(0, 1),
        np.concatenate([on_edges(degree, values), across], axis=1),
        np.eye(inside, size),
    ]
    dofs = np.vstack([each.reshape(-1, size) for each in rows])
    scales = abs(dofs).max(axis=1)
    shapes = np.linalg.inv(dofs / scales[:, None]) / scales
    numbers = 3 * at_vertex + np.arange(3 * (values + slopes)).reshape(3, -1)[:, values:]
    return shapes, numbers, shapes[:, numbers].swapaxes(0, 1) @ along @ shapes


def _frames(rim: Rim) -> NDArray:
    """The two directions in which derivatives are taken at each vertex: those of its supports."""
    held = rim.supports != Support.FREE
    first = np.where(held[..., 0], rim.tangents[..., 0], rim.tangents[..., 1])
    first = np.where(rim.supports[..., 0] == Support.INTERIOR, 1, first)
    second = np.where(held.all(axis=-1) & rim.is_corner, rim.tangents[..., 1], 1j * first)
    return np.stack([as_pairs(first), as_pairs(second)], axis=-2)


def _held_at_vertices(rim: Rim) -> NDArray:
    """Of w, w₁, w₂, w₁₁, w₂₂ and w₁₂, in the directions of `_frames`."""
    clamped = (rim.supports == Support.CLAMPED).any(axis=-1)
    held = np.isin(rim.supports, [Support.CLAMPED, Support.SIMPLY_SUPPORTED])
    once, twice = held.any(axis=-1), held.all(axis=-1) & rim.is_corner
    return np.stack([once, once, clamped | twice, once, twice, clamped], axis=-1)


def make_space(plate: Plate, sheet: Sheet) -> Space:
    """Morley's space for a sheet of degree 2, and from degree 5 the C¹ space of Argyris."""
    at_vertex, (values, slopes), inside = _counts(sheet.degree)
    reference, slope_dofs, shearing = _reference(sheet.degree)
    triangles, supports = sheet.triangles, plate.edge_supports
    edges = edge_vectors(triangles)
    # Both cells of an edge take the slope along the same normal.
    normals = 1j * edge_signs(plate.mesh) * edges / sheet.lengths
    inwards = (triangles[:, :, None] - triangles[:, EDGE_ENDS]).mean(axis=2)
    shapes = reference + np.tensordot((inwards / edges).real, shearing, 1)
    shapes[:, :, slope_dofs] *= (inwards / normals).real[:, None, :, None]

    rim = find_rim(plate)
    if at_vertex > 1:
        turns = sheet.jacobians.mT[:, None] @ np.linalg.inv(_frames(rim))
        for vertex in range(3):
            gradient, hessian = (shapes[:, :, 6 * vertex :][:, :, a:b] for a, b in ((1, 3), (3, 6)))
            gradient[:] = gradient @ turns[:, vertex]
            hessian[:] = hessian @ congruence(turns[:, vertex])

    clamped = supports == Support.CLAMPED
    on_edge = np.stack([clamped | (supports == Support.SIMPLY_SUPPORTED), clamped], axis=-1)
    held = [
        _held_at_vertices(rim)[:, :, :at_vertex].reshape(-1, 3 * at_vertex),
        on_edge.repeat([values, slopes], axis=-1).reshape(-1, 3 * (values + slopes)),
        np.zeros((len(shapes), inside), bool),
    ]
    shapes *= ~np.hstack(held)[:, None]
    return Space(sheet, Numbering.of(plate.mesh, at_vertex, (values, slopes), inside), shapes)


class Shifted:
    """The factors of a − shift·b on a space; the shift may differ from cell to cell.

    Attributes:
        negative: The number of its negative eigenvalues: rather too many if `bias` is 1, and
            rather too few if it is −1.
    """

    def __init__(
        self, comm: MPI.Comm, space: Space, shift: NDArray | float, bias: int, own: Own
    ) -> None:
        sheet, shapes, numbering = space.sheet, space.shapes, space.numbering
        strains = sheet.strains(shapes)
        blocks = strains.mT @ strains
        diagonal = numbering.add_up(np.einsum("cii->ci", blocks)[:, :, None])
        blocks -= np.reshape(shift, (-1, 1, 1)) * shapes.mT @ sheet.mass(shapes)
        self._scales = np.where(diagonal > 0, diagonal, np.inf) ** -0.5
        scales = numbering.on_cells(self._scales)
        blocks *= scales * scales.mT

        # MUMPS reads the upper triangle alone.
        index_map, (i, j) = numbering.index_map, np.triu_indices(shapes.shape[2])
        local = numbering.cell_dofs.astype(np.int32)
        dofs = index_map.local_to_global(local.ravel()).reshape(local.shape).astype(PETSc.IntType)
        owned = np.arange(*index_map.local_range, dtype=PETSc.IntType)
        rows = np.append(np.minimum(dofs[:, i], dofs[:, j]), owned)
        columns = np.append(np.maximum(dofs[:, i], dofs[:, j]), owned)
        margin = -bias * COUNT_MARGIN
        matrix = own(PETSc.Mat().create(comm))
        matrix.setSizes(((len(owned), index_map.size_global),) * 2)
        matrix.setType("aij")
        matrix.setPreallocationCOO(rows, columns)
        matrix.setValuesCOO(np.append(blocks[:, i, j], np.where(diagonal > 0, margin, 1)))
        self._factors = Factors(matrix, sheet.degree, own)
        self.negative = self._factors.factorise()

    def solve(self, columns: NDArray) -> NDArray:
        return self._scales * self._factors.solve((self._scales * columns).T).T


def solve_accurately(
    comm: MPI.Comm,
    residual: Callable[[NDArray | None], NDArray],
    solve: Callable[[NDArray], NDArray],
) -> tuple[NDArray, NDArray]:
    """Correct a solution by its residuals, which keep the digits that a matrix loses.

    `residual(None)` is the right side. Returns the solution, and the energy of each column's error.
    """
    load = residual(None)
    best = trial = solve(load)
    energies = abs(global_sum(comm, (load * best).sum(axis=0)))
    errors = np.full(len(energies), np.inf)
    for _ in range(MAX_CORRECTIONS):
        left = residual(trial)
        correction = solve(left)
        before, now = (
            (errors / energies).max(),
            abs(global_sum(comm, (left * correction).sum(axis=0))),
        )
        if (share := (now / energies).max()) < before:
            best, errors = trial, now
        if not NEGLIGIBLE < share < before / MIN_PROGRESS:
            break
        trial = trial + correction
    return best, errors
