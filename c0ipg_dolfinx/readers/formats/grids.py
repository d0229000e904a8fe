"""Grids of VTK's kinds of cell, which XDMF shares, as faces and groups. No cell is passed over."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from math import isqrt

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError
from ...model.planar import format_points

MAX_CELLS = 20_000_000  # a structured grid states any number of them in a few lines

# The numbers are those of vtkCellType.h.
EMPTY, POLY_VERTEX, POLY_LINE, TRIANGLE, STRIP, POLYGON, PIXEL, QUAD = 0, 2, 4, 5, 6, 7, 8, 9
SOLID, QUADRATIC_EDGE, QUADRATIC_QUAD, LAGRANGE_TRIANGLE, LAGRANGE_QUAD = 12, 21, 23, 69, 70
_POINTS, _CHAINS, _CURVES = (1, POLY_VERTEX), (3, POLY_LINE), (QUADRATIC_EDGE, 35, 68)
_CORNERS_AND_NODES = {TRIANGLE: (3, 3), QUAD: (4, 4), 22: (3, 6), 23: (4, 8), 28: (4, 9)}
_WITH_CENTRE = 34  # a quadratic triangle with a seventh node
_SOLIDS = (
    *range(10, 17),
    *range(24, 28),
    29,
    31,
    32,
    33,
    37,
    41,
    42,
    *range(71, 75),
    *range(78, 82),
)
_REFUSED = {
    30: "quadratic-linear quadrilateral",
    36: "quadratic polygon",
    75: "Bézier curve",
    76: "Bézier triangle",
    77: "Bézier quadrilateral",
}


@dataclass(eq=False)
class Grid:
    """One piece of a file.

    Attributes:
        points: (n, 3).
        kinds: Of each cell.
        offsets: Where each cell starts among the `nodes`, and where the last one ends.
        cell_fields: One number for each cell, in the file's order of fields.
        point_fields: One number for each point.
        names: Of tags, by their dimension and number.
        cell_sets: Named cells.
        point_sets: Named points.
    """

    points: NDArray
    kinds: NDArray
    offsets: NDArray
    nodes: NDArray
    cell_fields: dict[str, NDArray] = field(default_factory=dict)
    point_fields: dict[str, NDArray] = field(default_factory=dict)
    names: dict[tuple[int, int], str] = field(default_factory=dict)
    cell_sets: dict[str, NDArray] = field(default_factory=dict)
    point_sets: dict[str, NDArray] = field(default_factory=dict)

    @property
    def has_solids(self) -> bool:
        return bool(np.isin(self.kinds, _SOLIDS).any())


@dataclass(frozen=True, eq=False)
class Block:
    """Points (1 corner), edges (2) or faces, with nodes in Gmsh's order, and the cell of each."""

    corners: int
    nodes: NDArray
    cells: NDArray

    @property
    def dimension(self) -> int:
        return min(self.corners - 1, 2)


def check_count(cells: int) -> None:
    if cells > MAX_CELLS:
        raise InputError(f"the grid has {cells:,} cells; the limit is {MAX_CELLS:,}")


def blocks_of(grid: Grid) -> Iterator[Block]:
    """Of a grid without solids."""
    sizes = np.diff(grid.offsets)
    if len(sizes) != len(grid.kinds) or (sizes < 0).any() or grid.offsets[-1] != len(grid.nodes):
        raise InputError("the cells' kinds, sizes and nodes do not match; the file is damaged")
    if len(grid.nodes) and not 0 <= grid.nodes.min() <= grid.nodes.max() < len(grid.points):
        raise InputError("a cell refers to a point that does not exist")
    for cells in alike(grid.kinds.astype(np.int64) << 32 | sizes):
        kind, size = int(grid.kinds[cells[0]]), int(sizes[cells[0]])
        if kind != EMPTY:
            nodes = grid.nodes[grid.offsets[cells, None] + np.arange(size)].astype(np.int64)
            corners, parts = _parts(kind, nodes, grid.points)
            block = Block(corners, parts.reshape(-1, parts.shape[-1]), cells.repeat(parts.shape[1]))
            yield _without_joints(block) if kind == STRIP else block


def alike(values: NDArray) -> list[NDArray]:
    """The positions of each distinct value, from the lowest."""
    order = np.argsort(values, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(values[order])) + 1) if len(values) else []


def _parts(kind: int, nodes: NDArray, points: NDArray) -> tuple[int, NDArray]:
    """For cells of one kind and size: the corners of a part, and (cells, parts, nodes)."""
    size = nodes.shape[1]
    if kind in _POINTS and size:
        return 1, nodes[:, :, None].repeat(2, axis=2)
    if kind in _CHAINS and size > 1:
        return 2, np.stack([nodes[:, :-1], nodes[:, 1:]], axis=2)
    if kind in _CURVES and size > 1:
        return 2, nodes[:, None, :2]
    if kind in _CORNERS_AND_NODES and size == _CORNERS_AND_NODES[kind][1]:
        return _CORNERS_AND_NODES[kind][0], nodes[:, None]
    if kind == PIXEL and size == 4:
        return 4, nodes[:, None, [0, 1, 3, 2]]
    if kind == STRIP and size > 2:
        return 3, np.stack([nodes[:, :-2], nodes[:, 1:-1], nodes[:, 2:]], axis=2)
    if kind == POLYGON and size > 2:
        return (size, nodes[:, None]) if size < 5 else (3, _triangles(nodes, points))
    if kind in (_WITH_CENTRE, LAGRANGE_TRIANGLE) and size == 7:
        return 3, nodes[:, None, :6]
    if kind == LAGRANGE_TRIANGLE and size > 2 and isqrt(8 * size + 1) ** 2 == 8 * size + 1:
        return 3, nodes[:, None]
    if kind == LAGRANGE_QUAD and size > 3 and isqrt(size) ** 2 == size:
        # VTK runs the last two edges along the axes, not round the cell.
        order, inner = np.arange(size), isqrt(size) - 2
        edges = order[4 : 4 + 4 * inner].reshape(4, inner)
        edges[2:] = edges[2:, ::-1].copy()
        return 4, nodes[:, None, order]
    name = _REFUSED.get(kind, f"number {kind} with {size} nodes")
    raise InputError(
        f"cells of VTK's kind {name} are not read; save linear, quadratic or Lagrange cells"
    )


def _without_joints(strips: Block) -> Block:
    """A strip names a point twice to turn a corner."""
    is_cell = (strips.nodes != np.roll(strips.nodes, 1, axis=1)).all(axis=1)
    return Block(3, strips.nodes[is_cell], strips.cells[is_cell])


def _triangles(polygons: NDArray, points: NDArray) -> NDArray:
    """Keeps every vertex, also those within a straight side, which a neighbour may need."""
    import shapely

    count, size = polygons.shape
    arms = points[polygons].astype(float) - points[polygons[:, :1]]
    normal = abs(np.cross(arms[:, :-1], arms[:, 1:]).sum(axis=1)).sum(axis=0)
    flat = np.delete(arms, normal.argmax(), axis=2)
    shapes = shapely.polygons(flat)
    is_simple = shapely.is_valid(shapes)
    if is_simple.all():
        cut = shapely.constrained_delaunay_triangles(shapes)
        is_simple = shapely.get_num_geometries(cut) == size - 2
    for polygon in polygons[~is_simple][:1]:
        raise InputError(
            f"the polygon cell that starts at {format_points(points[polygon[0]])} crosses or touches itself"
        )
    corners = shapely.get_coordinates(cut).reshape(count, size - 2, 4, 2)[:, :, :3]

    def keys(places: NDArray) -> NDArray:
        owners = np.arange(count).repeat(places[0].size // 2)
        return np.rec.fromarrays([owners, *places.reshape(-1, 2).T])

    order = np.argsort(known := keys(flat))
    found = order[known[order].searchsorted(keys(corners))]
    return polygons.ravel()[found].reshape(count, size - 2, 3)
