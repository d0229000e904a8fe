"""A grid of VTK's types of cell, and its cells as points, edges and faces. None is passed over."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from math import isqrt

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError
from ...model.planar import format_points
from ..equal_points import by_value
from .vtk_cell_types import VtkCell

_MAX_CELLS = 20_000_000  # a structured grid states any number of them in a few lines
_SOLID_TYPES = np.r_[10:17, 24:28, 29, 31:34, 37, 41, 42, 71:75, 78:82]  # see vtkCellType.h
_REFUSED_TYPES = {
    30: "quadratic-linear quadrilateral",
    36: "quadratic polygon",
    75: "Bézier curve",
    76: "Bézier triangle",
    77: "Bézier quadrilateral",
}


@dataclass(eq=False)
class UnstructuredGrid:
    """One piece of a VTK or XDMF file, laid out as VTK's class of that name.

    Attributes:
        points: The (n, 3) coordinates.
        cell_types: VTK's number for the type of each cell; see `VtkCell`.
        offsets: Where each cell starts among the `nodes`, and where the last one ends.
        nodes: The indices of the points of all cells in turn.
        cell_fields: Named arrays with one number for each cell, in the file's order.
        point_fields: Named arrays with one number for each point.
        tag_names: The names that the file gives to tags, by (dimension, tag).
        cell_sets: Named arrays of cell indices.
        point_sets: Named arrays of point indices.
    """

    points: NDArray
    cell_types: NDArray
    offsets: NDArray
    nodes: NDArray
    cell_fields: dict[str, NDArray] = field(default_factory=dict)
    point_fields: dict[str, NDArray] = field(default_factory=dict)
    tag_names: dict[tuple[int, int], str] = field(default_factory=dict)
    cell_sets: dict[str, NDArray] = field(default_factory=dict)
    point_sets: dict[str, NDArray] = field(default_factory=dict)

    @property
    def has_solids(self) -> bool:
        """Whether any cell is a volume."""
        return bool(np.isin(self.cell_types, _SOLID_TYPES).any())


@dataclass(frozen=True, eq=False)
class CellBlock:
    """Points, edges or faces that all have the same numbers of corners and of nodes.

    Attributes:
        corners: 1 for points, 2 for edges, 3 or 4 for faces.
        nodes: A row of point indices for each, in Gmsh's order. A point is an edge to itself.
        cells: For each row, the grid's cell that it is, or is a part of.
    """

    corners: int
    nodes: NDArray
    cells: NDArray

    @property
    def dimension(self) -> int:
        """0 for points, 1 for edges and 2 for faces."""
        return min(self.corners - 1, 2)


def check_cell_count(cells: int) -> None:
    """Raise an `InputError` if a grid with so many `cells` is too large to be read."""
    if cells > _MAX_CELLS:
        raise InputError(f"the grid has {cells:,} cells; the limit is {_MAX_CELLS:,}")


def cell_blocks(grid: UnstructuredGrid) -> Iterator[CellBlock]:
    """Yield a block for each type and size of cell in a `grid` that has no solids.

    Raises:
        InputError: If the grid's arrays contradict each other, or a type of cell is not read.
    """
    sizes = np.diff(grid.offsets)
    types = grid.cell_types.astype(np.int64)
    if len(sizes) != len(types) or (sizes < 0).any() or grid.offsets[-1] != len(grid.nodes):
        raise InputError("the cells' kinds, sizes and nodes do not match; the file is damaged")
    if len(grid.nodes) and not 0 <= grid.nodes.min() <= grid.nodes.max() < len(grid.points):
        raise InputError("a cell refers to a point that does not exist")
    for _, cells in by_value(types << 32 | sizes):
        cell_type = int(types[cells[0]])
        if cell_type != VtkCell.EMPTY:
            nodes = grid.nodes[grid.offsets[cells, None] + np.arange(sizes[cells[0]])]
            corners, parts = _split_cells(cell_type, nodes.astype(np.int64), grid.points)
            rows = parts.reshape(-1, parts.shape[-1])
            owners = cells.repeat(parts.shape[1])
            if cell_type == VtkCell.STRIP:  # a strip names a point twice to turn a corner
                is_triangle = (rows != np.roll(rows, 1, axis=1)).all(axis=1)
                rows, owners = rows[is_triangle], owners[is_triangle]
            yield CellBlock(corners, rows, owners)


def _split_cells(cell_type: int, nodes: NDArray, points: NDArray) -> tuple[int, NDArray]:
    """Split cells of one type, a row of `nodes` each, into points, edges or faces.

    The array `nodes` may be changed. Refuse a `cell_type` or a size that is not read. Only polygons
    need the grid's `points`.

    Returns:
        The number of corners of a part, and the nodes as an array of (cells, parts, nodes).
    """
    size = nodes.shape[1]
    match cell_type, size:
        case VtkCell.VERTEX | VtkCell.POLY_VERTEX, _ if size:
            return 1, nodes[:, :, None].repeat(2, axis=2)
        case VtkCell.LINE | VtkCell.POLY_LINE, _ if size > 1:
            return 2, np.stack([nodes[:, :-1], nodes[:, 1:]], axis=2)
        case VtkCell.QUADRATIC_EDGE | VtkCell.CUBIC_LINE | VtkCell.LAGRANGE_CURVE, _ if size > 1:
            return 2, nodes[:, None, :2]
        case (VtkCell.TRIANGLE | VtkCell.POLYGON, 3) | (VtkCell.QUADRATIC_TRIANGLE, 6):
            return 3, nodes[:, None]
        case VtkCell.BIQUADRATIC_TRIANGLE | VtkCell.LAGRANGE_TRIANGLE, 7:  # with a centre node
            return 3, nodes[:, None, :6]
        case VtkCell.LAGRANGE_TRIANGLE, _ if size > 2 and isqrt(8 * size + 1) ** 2 == 8 * size + 1:
            return 3, nodes[:, None]  # the size is a triangular number
        case VtkCell.STRIP, _ if size > 2:
            return 3, np.stack([nodes[:, :-2], nodes[:, 1:-1], nodes[:, 2:]], axis=2)
        case VtkCell.POLYGON, _ if size > 4:
            return 3, _triangulate_polygons(nodes, points)
        case VtkCell.QUAD | VtkCell.POLYGON, 4:
            return 4, nodes[:, None]
        case (VtkCell.QUADRATIC_QUAD, 8) | (VtkCell.BIQUADRATIC_QUAD, 9):
            return 4, nodes[:, None]
        case VtkCell.PIXEL, 4:
            return 4, nodes[:, None, [0, 1, 3, 2]]
        case VtkCell.LAGRANGE_QUAD, _ if size > 3 and isqrt(size) ** 2 == size:
            # VTK runs the last two edges along the axes, not round the cell.
            per_edge = isqrt(size) - 2
            last_two = 4 + np.arange(2 * per_edge, 4 * per_edge).reshape(2, per_edge)
            nodes[:, last_two] = nodes[:, last_two[:, ::-1]]
            return 4, nodes[:, None]
    name = _REFUSED_TYPES.get(cell_type, f"number {cell_type} with {size} nodes")
    raise InputError(
        f"cells of VTK's kind {name} are not read; save linear, quadratic or Lagrange cells"
    )


def _triangulate_polygons(polygons: NDArray, points: NDArray) -> NDArray:
    """Cut the (m, k) `polygons` into (m, k − 2, 3) triangles, both as indices into `points`.

    Every vertex is kept, also those within a straight side, which a neighbour may need. Refuse a
    polygon that crosses or touches itself.
    """
    import shapely

    count, size = polygons.shape
    offsets = points[polygons].astype(float) - points[polygons[:, :1]]
    normal = abs(np.cross(offsets[:, :-1], offsets[:, 1:]).sum(axis=1)).sum(axis=0)
    flat = np.delete(offsets, normal.argmax(), axis=2)
    shapes = shapely.polygons(flat)
    is_simple = shapely.is_valid(shapes)
    if is_simple.all():
        triangles = shapely.constrained_delaunay_triangles(shapes)
        is_simple = shapely.get_num_geometries(triangles) == size - 2
    if not is_simple.all():
        start = format_points(points[polygons[is_simple.argmin(), 0]])
        raise InputError(f"the polygon cell that starts at {start} crosses or touches itself")
    corners = shapely.get_coordinates(triangles).reshape(count, size - 2, 4, 2)[:, :, :3]

    # Shapely returns coordinates, so each corner is looked up by its (polygon, x, y).
    def keys(coordinates: NDArray) -> NDArray:
        """Return a sortable record (polygon, x, y) for each point in `coordinates`."""
        owners = np.arange(count).repeat(coordinates[0].size // 2)
        return np.rec.fromarrays([owners, *coordinates.reshape(-1, 2).T])

    order = np.argsort(known := keys(flat))
    found = order[known[order].searchsorted(keys(corners))]
    return polygons.ravel()[found].reshape(count, size - 2, 3)
