"""A parallel numbering of dofs at vertices, on edges and in cells, for any element."""

from dataclasses import dataclass

import numpy as np
from dolfinx import la
from dolfinx.common import IndexMap
from dolfinx.mesh import Mesh
from numpy.typing import NDArray

from ...model.planar import EDGE_ENDS

_GHOST_TAG = 1701  # of MPI messages; any number does


def _entities(mesh: Mesh, dim: int) -> NDArray:
    """Return the local numbers of each owned cell's vertices, edges or itself, for `dim` 0, 1, 2.

    The shape is (cells, 3), or (cells, 1) for `dim` 2.
    """
    count = mesh.topology.index_map(2).size_local
    mesh.topology.create_connectivity(2, dim)
    return mesh.topology.connectivity(2, dim).array.reshape(-1, 1 if dim == 2 else 3)[:count]


def edge_signs(mesh: Mesh) -> NDArray:
    """Return each edge's sign, as (owned cells, 3): 1 if it runs to the higher global vertex.

    Else it is −1.
    """
    vertices = _entities(mesh, 0)
    numbers = mesh.topology.index_map(0).local_to_global(vertices.ravel()).reshape(-1, 3)
    return np.sign(np.diff(numbers[:, EDGE_ENDS])[:, :, 0])


@dataclass(frozen=True)
class DofNumbering:
    """A dofmap, which moves values between the dofs' owners and the cells.

    Values are (owned dofs, columns) on their owners, and (cells, dofs, columns) on the cells.

    Attributes:
        index_map: The owned dofs and the ghosts.
        cell_dofs: The local numbers of each owned cell's dofs.
    """

    index_map: IndexMap
    cell_dofs: NDArray

    @classmethod
    def of(
        cls, mesh: Mesh, at_vertex: int = 0, on_edge: tuple[int, ...] = (0,), inside: int = 0
    ) -> "DofNumbering":
        """Number the dofs of an element on `mesh`. Collective.

        Args:
            mesh: The triangles, of which each rank lists its own.
            at_vertex: How many dofs each vertex has.
            on_edge: How many each edge has of each kind, such as values and slopes. A cell lists
                those of a kind in its own direction along the edge.
            inside: How many each cell has to itself.
        """
        counts = at_vertex, sum(on_edge), inside
        entities = [_entities(mesh, dim) for dim in range(3)]  # this also creates the edges
        maps = [mesh.topology.index_map(dim) for dim in range(3)]
        owned = sum(count * each.size_local for count, each in zip(counts, maps, strict=True))
        offset = mesh.comm.scan(owned) - owned
        next_own, next_ghost = 0, owned
        columns, ghosts, owners = [], [], []
        for dim, (count, shared) in enumerate(zip(counts, maps, strict=True)):
            # The first local dof of each entity; all owned dofs come before all ghosts.
            own = next_own + count * np.arange(shared.size_local)
            starts = np.append(own, next_ghost + count * np.arange(shared.num_ghosts))
            next_own += count * shared.size_local
            next_ghost += count * shared.num_ghosts
            # The owners tell the global numbers of the ghosts.
            numbers = la.vector(shared, dtype=np.int64)
            numbers.array[: len(own)] = offset + own
            numbers.scatter_forward()
            within = np.arange(count)
            ghosts.append((numbers.array[len(own) :, None] + within).ravel())
            owners.append(shared.owners.repeat(count))
            if dim == 1:
                backwards = [kind[::-1] for kind in np.split(within, np.cumsum(on_edge)[:-1])]
                within = np.where(edge_signs(mesh)[:, :, None] > 0, within, np.hstack(backwards))
            dofs = starts[entities[dim], None] + within
            columns.append(dofs.reshape(len(dofs), dofs.shape[1] * count))
        index_map = IndexMap(mesh.comm, owned, np.hstack(ghosts), np.hstack(owners), _GHOST_TAG)
        return cls(index_map, np.hstack(columns))

    def _vector(self, columns: int) -> tuple[la.Vector, NDArray]:
        """Return a ghosted vector of zeros, and a view of it as (local dofs, columns)."""
        vector = la.vector(self.index_map, columns)
        return vector, vector.array.reshape(-1, columns)

    def assemble(self, on_cells: NDArray) -> NDArray:
        """Add up the values `on_cells` at each dof, and return the owned sums. Collective."""
        vector, rows = self._vector(on_cells.shape[2])
        for column, values in zip(rows.T, np.moveaxis(on_cells, 2, 0), strict=True):
            column[:] = np.bincount(self.cell_dofs.ravel(), values.ravel(), len(column))
        vector.scatter_reverse(la.InsertMode.add)
        return rows[: self.index_map.size_local].copy()

    def on_cells(self, owned: NDArray) -> NDArray:
        """Return the values at each cell's dofs, given those at the `owned` dofs. Collective."""
        vector, rows = self._vector(owned.shape[1])
        rows[: len(owned)] = owned
        vector.scatter_forward()
        return rows[self.cell_dofs]

    def shared_sums(self, on_cells: NDArray) -> NDArray:
        """Return, for each dof of each cell, the sum over all cells that have it. Collective."""
        return self.on_cells(self.assemble(on_cells))
