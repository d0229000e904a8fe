"""The named domains. The polygons have squares of side 1/4, cut from lower left to upper right."""

import numpy as np

from ..meshing.raw_mesh import RawMesh
from ..model.curves import LOBATTO_NODES, CurvedEdges
from ..model.planar import as_pairs, boundary_rows, directed_edges
from ..model.triangulation import cut_open

BUILT_IN = ("square", "lshape", "slit", "four-slit", "disc")
_MOVED_TIPS = {(0.5, 0): (0.5005, 0), (0, 0.5): (0, 0.501), (-0.5, 0): (-0.499, 0)}


def built_in_mesh(name: str) -> RawMesh:
    """Return the mesh and the groups of the domain `name`, which is one of `BUILT_IN`."""
    if name == "disc":
        return _disc()
    points, cells = _grid(0 if name == "square" else -1)
    if name == "lshape":
        x, y = points[cells].mean(axis=1).T
        cells = cells[(x < 0) | (y > 0)]
    elif name != "square":
        x, y = points.T
        on_slit = (y == 0) & (x >= 0) if name == "slit" else (x * y == 0) & (abs(x + y) >= 0.5)
        edges = directed_edges(cells)
        points, cells = cut_open(points, cells, edges[on_slit[edges].all(axis=1)])
    if name == "four-slit":
        for tip, moved in _MOVED_TIPS.items():
            points[(points == tip).all(axis=1)] = moved

    boundary = directed_edges(cells)[boundary_rows(cells)]
    x, y = points[boundary].mean(axis=1).T
    sides = {"left": x == x.min(), "right": x == 1, "bottom": y == y.min(), "top": y == 1}
    if name != "square":
        sides["notch" if name == "lshape" else "slits"] = x * y == 0
    return RawMesh(points, cells, {side: boundary[chosen] for side, chosen in sides.items()})


def _disc() -> RawMesh:
    """Return the unit disc in 24 cells: a hexagon around the centre, and 12 arcs."""
    arcs = np.exp(1j * np.pi / 6 * (np.arange(12)[:, None] + LOBATTO_NODES))
    points = as_pairs(np.r_[arcs[:, 0], 0.55 * arcs[::2, 0], 0])
    points[abs(points) < 1e-15] = 0
    k = np.arange(6)
    left, middle, right = 2 * k, 2 * k + 1, (2 * k + 2) % 12
    inner, following, centre = 12 + k, 12 + (k + 1) % 6, np.full(6, 18)
    sixths = [
        (left, middle, inner),
        (middle, right, following),
        (middle, following, inner),
        (inner, following, centre),
    ]
    edges = np.column_stack([np.arange(12), np.roll(np.arange(12), -1)])
    return RawMesh(points, np.hstack(sixths).T, {"outline": edges}, curved=CurvedEdges(edges, arcs))


def _grid(start: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the (n, 2) points and (m, 3) triangles of [`start`, 1]², with a spacing of 1/4."""
    ticks = np.arange(4 * start, 5) / 4
    points = np.stack(np.meshgrid(ticks, ticks), axis=-1).reshape(-1, 2)
    n = len(ticks)
    lower_left = np.arange(n * n).reshape(n, n)[:-1, :-1].reshape(-1, 1)
    return points, (lower_left + np.array([0, 1, n + 1, 0, n + 1, n])).reshape(-1, 3)
