"""Triangles and their edges, as arrays. Edge i of a triangle lies opposite its vertex i.

Points are x + iy. Where a function takes points, pairs (x, y) along a last axis do as well.
`triangles` are the (m, 3) points of cells, and `cells` the (m, 3) indices of those points.
"""

import numpy as np
from numpy.typing import NDArray

Points = NDArray[np.complex128]

EDGE_ENDS = np.array([[1, 2], [2, 0], [0, 1]])  # the vertices of each edge, counter-clockwise


def as_complex(points: NDArray) -> Points:
    """Return `points` as x + iy, whether they are pairs or complex already."""
    return points if np.iscomplexobj(points) else points[..., 0] + 1j * points[..., 1]


def as_pairs(points: Points) -> NDArray[np.float64]:
    """Return complex `points` as pairs (x, y) along a new last axis."""
    return np.stack([points.real, points.imag], axis=-1)


def format_points(*points: NDArray | complex) -> str:
    """Return `points` as text for a message, such as "(0, 1), (2, 0.5)"."""
    pairs = (np.array((p.real, p.imag) if np.ndim(p) == 0 else p, float) for p in points)
    # Where a curve meets an axis, round-off would show in place of the 0.
    shown = (np.where(abs(p) < 1e-14 * abs(p[np.isfinite(p)]).max(initial=0), 0, p) for p in pairs)
    return ", ".join("(" + ", ".join(f"{x + 0.0:.10g}" for x in pair) + ")" for pair in shown)


def cross(u: NDArray, v: NDArray) -> NDArray[np.float64]:
    """Return the cross products of vectors; positive where `v` points to the left of `u`."""
    u, v = as_complex(u), as_complex(v)
    return u.real * v.imag - u.imag * v.real


def edge_vectors(triangles: NDArray) -> Points:
    """Return the (m, 3) edges of `triangles`, each as its end minus its start."""
    vertices = as_complex(triangles)
    return vertices[:, EDGE_ENDS[:, 1]] - vertices[:, EDGE_ENDS[:, 0]]


def signed_areas(triangles: NDArray) -> NDArray[np.float64]:
    """Return the areas of `triangles`, negative for those that run clockwise."""
    a, b, c = as_complex(triangles).T
    return np.asarray(cross(b - a, c - a) / 2, dtype=np.float64)


def areas(triangles: NDArray) -> NDArray[np.float64]:
    """Return the areas of straight `triangles`."""
    return abs(signed_areas(triangles))


def diameters(triangles: NDArray) -> NDArray:
    """Return the length of the longest edge of each of the `triangles`."""
    return abs(edge_vectors(triangles)).max(axis=1)


def vertex_angles(triangles: NDArray) -> NDArray[np.float64]:
    """Return the (m, 3) interior angles of `triangles`, in radians."""
    edges = edge_vectors(triangles)
    return abs(np.angle(-edges[:, EDGE_ENDS[:, 0]] / edges[:, EDGE_ENDS[:, 1]]))


def directed_edges(cells: NDArray) -> NDArray:
    """Return the (3m, 2) half-edges of `cells`, which hold indices or points.

    Row 3c + i is edge i of cell c, in the cell's own direction.
    """
    return cells[:, EDGE_ENDS.ravel()].reshape(-1, 2)


def edge_keys(edges: NDArray) -> NDArray[np.int64]:
    """Return an integer for each of the (k, 2) `edges`, the same in both directions."""
    start, end = edges.astype(np.int64, copy=False).T
    return np.minimum(start, end) << 32 | np.maximum(start, end)


def twin_edges(cells: NDArray) -> NDArray[np.int64]:
    """Return a (k, 2) array: for each interior edge, its two rows in `directed_edges(cells)`."""
    keys = edge_keys(directed_edges(cells))
    order = np.argsort(keys, kind="stable")
    same = np.flatnonzero(np.diff(keys[order]) == 0)
    return np.column_stack([order[same], order[same + 1]])


def boundary_rows(cells: NDArray) -> NDArray[np.int64]:
    """Return the rows of `directed_edges(cells)` that belong to one cell only."""
    return np.delete(np.arange(cells.size), twin_edges(cells).ravel())


def components(count: int, links: NDArray) -> NDArray[np.int64]:
    """Return the connected component, from 0, of each of `count` nodes with the (k, 2) `links`.

    `links` are pairs of nodes. Components are numbered in the order of their lowest nodes.
    """
    roots = np.arange(count)
    while len(links):
        np.minimum.at(roots, links.max(axis=1), links.min(axis=1))
        while not np.array_equal(roots, flatter := roots[roots]):
            roots = flatter
        links = roots[links]
        links = links[links[:, 0] != links[:, 1]]
    return (np.cumsum(roots == np.arange(count)) - 1)[roots]
