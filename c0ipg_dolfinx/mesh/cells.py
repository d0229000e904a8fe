"""A rank's owned cells as NumPy arrays, and the exchange of such arrays between ranks."""

import numpy as np
from dolfinx import la
from dolfinx.common import IndexMap
from dolfinx.mesh import Mesh
from numpy.typing import NDArray

from ..model.planar import as_complex
from ..parallel import fetch_rows, global_max
from .compat import cell_nodes


def triangles(mesh: Mesh) -> NDArray[np.complex128]:
    """Return a row of three vertices for each owned cell of `mesh`, as x + iy."""
    return as_complex(mesh.geometry.x)[cell_nodes(mesh)[:, :3]]


def global_count(mesh: Mesh) -> int:
    """Return the number of cells of `mesh` on all ranks together."""
    return mesh.topology.index_map(2).size_global


def imbalance(mesh: Mesh) -> float:
    """Return the most cells of `mesh` that a rank owns, over the mean. Collective."""
    most = global_max(mesh.comm, mesh.topology.index_map(2).size_local)
    return most * mesh.comm.size / global_count(mesh)


def distribute_rows(mesh: Mesh, rows: NDArray) -> NDArray:
    """Return the row of each owned cell, after DOLFINx has distributed `mesh`. Collective.

    Each rank gives the `rows` of the cells that it gave for the mesh, in the same order.
    """
    owned = mesh.topology.index_map(2).size_local
    return fetch_rows(mesh.comm, rows, np.asarray(mesh.topology.original_cell_index[:owned]))


def ghost_average(index_map: IndexMap, entries: NDArray, rows: NDArray) -> NDArray[np.float64]:
    """Return a row for each local index of `index_map`, on which all ranks agree. Collective.

    Each rank gives `rows` for some local `entries`, owned or ghosts. An index gets the mean over
    the ranks that gave it a row, or 0 if none did. Of one rank's rows for it, the last counts.
    """
    sums = la.vector(index_map, rows.shape[1] + 1)
    table = sums.array.reshape(-1, rows.shape[1] + 1)
    table[entries] = np.column_stack([rows, np.ones(len(rows))])
    sums.scatter_reverse(la.InsertMode.add)
    sums.scatter_forward()
    return table[:, :-1] / np.maximum(table[:, -1:], 1)
