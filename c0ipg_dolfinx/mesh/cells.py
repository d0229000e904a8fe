"""A rank's own cells, as arrays."""

import numpy as np
from dolfinx import la
from dolfinx.common import IndexMap
from dolfinx.mesh import Mesh
from numpy.typing import NDArray

from ..model.planar import as_complex
from ..parallel import fetch_rows, global_max
from .compat import cell_nodes


def triangles(mesh: Mesh) -> NDArray[np.complex128]:
    """The three vertices of each owned cell, as x + iy."""
    return as_complex(mesh.geometry.x)[cell_nodes(mesh)[:, :3]]


def global_count(mesh: Mesh) -> int:
    return mesh.topology.index_map(2).size_global


def imbalance(mesh: Mesh) -> float:
    """The most cells that a rank owns, over the mean. Collective."""
    most = global_max(mesh.comm, mesh.topology.index_map(2).size_local)
    return most * mesh.comm.size / global_count(mesh)


def distribute_rows(mesh: Mesh, rows: NDArray) -> NDArray:
    """Bring a row per cell from the order in which `mesh` was given to its owners. Collective."""
    owned = mesh.topology.index_map(2).size_local
    return fetch_rows(mesh.comm, rows, np.asarray(mesh.topology.original_cell_index[:owned]))


def ghost_average(index_map: IndexMap, entries: NDArray, rows: NDArray) -> NDArray[np.float64]:
    """A row for each local entry: the mean of those that any rank gave it, or 0. Collective."""
    sums = la.vector(index_map, rows.shape[1] + 1)
    table = sums.array.reshape(-1, rows.shape[1] + 1)
    table[entries] = np.column_stack([rows, np.ones(len(rows))])
    sums.scatter_reverse(la.InsertMode.add)
    sums.scatter_forward()
    return table[:, :-1] / np.maximum(table[:, -1:], 1)
