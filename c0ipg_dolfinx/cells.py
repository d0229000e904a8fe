"""The geometry of a rank's own triangles, as arrays. Edge i lies opposite vertex i."""

import numpy as np
from dolfinx.mesh import Mesh
from numpy.typing import NDArray

from .compat import cell_nodes
from .parallel import fetch_rows, maximum


def triangles(mesh: Mesh) -> NDArray[np.complex128]:
    """The three vertices of each owned cell, as x + iy."""
    x = mesh.geometry.x
    return (x[:, 0] + 1j * x[:, 1])[cell_nodes(mesh)]


def edge_vectors(vertices: NDArray) -> NDArray[np.complex128]:
    return vertices[:, [2, 0, 1]] - vertices[:, [1, 2, 0]]


def areas(vertices: NDArray) -> NDArray:
    edges = edge_vectors(vertices)
    return abs((edges[:, 0].conj() * edges[:, 1]).imag) / 2


def diameters(vertices: NDArray) -> NDArray:
    return abs(edge_vectors(vertices)).max(axis=1)


def global_count(mesh: Mesh) -> int:
    return mesh.topology.index_map(2).size_global


def imbalance(mesh: Mesh) -> float:
    """The most cells that a rank owns, over the mean. Collective."""
    most = maximum(mesh.comm, mesh.topology.index_map(2).size_local)
    return most * mesh.comm.size / global_count(mesh)


def follow_cells(mesh: Mesh, rows: NDArray) -> NDArray:
    """Bring a row per cell from the order in which `mesh` was given to its owners. Collective."""
    owned = mesh.topology.index_map(2).size_local
    return fetch_rows(mesh.comm, rows, np.asarray(mesh.topology.original_cell_index[:owned]))
