"""Numbers that cells share at their vertices and edges, on all ranks. All here is collective."""

from dataclasses import dataclass

import numpy as np
from dolfinx import la
from dolfinx.common import IndexMap
from dolfinx.mesh import Mesh
from numpy.typing import NDArray

from ..model.planar import EDGE_ENDS

GHOST_TAG = 1701  # of MPI messages; any number does


def _entities(mesh: Mesh, dim: int) -> NDArray:
    """The vertices, the edges or the number of each owned cell."""
    count = mesh.topology.index_map(2).size_local
    if dim == 2:
        return np.arange(count)[:, None]
    mesh.topology.create_connectivity(2, dim)
    return mesh.topology.connectivity(2, dim).array.reshape(-1, 3)[:count]


def edge_signs(mesh: Mesh) -> NDArray:
    """1 where a cell's edge runs from the lower global vertex number to the higher, else −1."""
    vertices = _entities(mesh, 0)
    numbers = mesh.topology.index_map(0).local_to_global(vertices.ravel()).reshape(-1, 3)
    return np.sign(np.diff(numbers[:, EDGE_ENDS])[:, :, 0])


@dataclass(frozen=True)
class Numbering:
    """Values are (owned, columns) on their owners, and (cells, dofs, columns) on the cells."""

    index_map: IndexMap
    cell_dofs: NDArray

    @classmethod
    def of(cls, mesh: Mesh, at_vertex: int, on_edge: tuple[int, ...], inside: int) -> "Numbering":
        """`on_edge` counts the dofs of each kind, which a cell lists in its own direction."""
        signs, counts = edge_signs(mesh), (at_vertex, sum(on_edge), inside)
        entities = [_entities(mesh, dim) for dim in range(3)]
        maps = [mesh.topology.index_map(dim) for dim in range(3)]
        owned = sum(count * each.size_local for count, each in zip(counts, maps, strict=True))
        offset, next_own, next_ghost = mesh.comm.scan(owned) - owned, 0, owned
        kinds = np.split(np.arange(counts[1]), np.cumsum(on_edge)[:-1])
        backwards = np.concatenate([kind[::-1] for kind in kinds])
        columns, ghosts, owners = [], [], []
        for dim, (count, shared) in enumerate(zip(counts, maps, strict=True)):
            own = next_own + count * np.arange(shared.size_local)
            starts = np.append(own, next_ghost + count * np.arange(shared.num_ghosts))
            next_own += count * shared.size_local
            next_ghost += count * shared.num_ghosts
            numbers = la.vector(shared, dtype=np.int64)
            numbers.array[: len(own)] = offset + own
            numbers.scatter_forward()
            ghosts.append((numbers.array[len(own) :, None] + np.arange(count)).ravel())
            owners.append(shared.owners.repeat(count))
            within = np.arange(count)
            if dim == 1:
                within = np.where(signs[:, :, None] > 0, within, backwards)
            dofs = starts[entities[dim], None] + within
            columns.append(dofs.reshape(len(signs), dofs.shape[1] * count))
        arrays = np.concatenate(ghosts), np.concatenate(owners)
        return cls(IndexMap(mesh.comm, owned, *arrays, GHOST_TAG), np.hstack(columns))

    def _vector(self, columns: int) -> tuple[la.Vector, NDArray]:
        vector = la.vector(self.index_map, columns)
        return vector, vector.array.reshape(-1, columns)

    def add_up(self, on_cells: NDArray) -> NDArray:
        vector, rows = self._vector(on_cells.shape[2])
        for column, values in zip(rows.T, np.moveaxis(on_cells, 2, 0), strict=True):
            column[:] = np.bincount(self.cell_dofs.ravel(), values.ravel(), len(column))
        vector.scatter_reverse(la.InsertMode.add)
        return rows[: self.index_map.size_local].copy()

    def on_cells(self, owned: NDArray) -> NDArray:
        vector, rows = self._vector(owned.shape[1])
        rows[: len(owned)] = owned
        vector.scatter_forward()
        return rows[self.cell_dofs]

    def shared_sums(self, on_cells: NDArray) -> NDArray:
        """For each dof of each cell, the sum over all cells that have it."""
        return self.on_cells(self.add_up(on_cells))
