"""Cuts curved cells and fields of any degree into linear triangles a few pixels wide."""

from functools import cached_property
from math import isqrt
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

from ...model.planar import Points, as_pairs, diameters
from ...storage.vtk_files import VtkGrid
from .canvas import View
from .raster import Picture, Raster, label_borders, pack_colours
from .style import PALE

REGION_COLOURS = "#f3d9b1 #c5e0c9 #d9c8ea #f2c4c4 #b5d8ee #e6e3a8 #d2c3b4 #bfc5ce".split()  # noqa: SIM905
_MAX_SPACING = 10  # pixels between samples
_MAX_CUTS = 200  # of an edge; only a close-up has larger cells
_CUT_RATIO = 1.3  # numbers of cuts are rounded up to its powers, so that few lattices are needed
_MAX_BULGE = 0.3  # of a cell's size: how far a curved edge may stand out
# Slopes, in peaks per length of the plate. A nodal line is drawn if the mode crosses it steeply
# somewhere, and is followed until the mode is flat. That leaves out noise, and the faint changes of
# sign in clamped corners.
STEEP_SLOPE, FLAT_SLOPE = 0.3, 1e-3
_TOUCHING = 3  # pixels


def grid_degree(grid: VtkGrid) -> int:
    """Return the degree of the Lagrange triangles in `grid`, from their number of nodes."""
    return (isqrt(8 * grid.cells.shape[1] + 1) - 3) // 2


def small_triangles(cuts: int) -> tuple[NDArray, NDArray]:
    """Cut the reference cell into small triangles, with `cuts` parts to an edge.

    Returns the (n, 2) points, and the (`cuts`², 3) numbers of each triangle's points.
    """
    i, j = np.nonzero(np.add.outer(range(cuts + 1), range(cuts + 1)) <= cuts)
    number = np.full((cuts + 2, cuts + 2), -1)
    number[i, j] = range(len(i))
    here, right, up, far = number[i, j], number[i + 1, j], number[i, j + 1], number[i + 1, j + 1]
    triangles = np.hstack([[here, right, up], [right, far, up]]).T
    return np.column_stack([i, j]) / cuts, triangles[(triangles >= 0).all(axis=1)]


def lagrange_nodes(degree: int) -> NDArray:
    """Return the barycentric coordinates of a Lagrange triangle's nodes times `degree`: (n, 3).

    VTK lists the corners, then the nodes of each side, then those inside in the same way.
    """
    if degree <= 0:
        return np.zeros((1 if degree == 0 else 0, 3), int)
    steps = np.arange(1, degree)
    side = np.column_stack([degree - steps, steps, 0 * steps])
    sides = (np.roll(side, turn, axis=1) for turn in range(3))
    return np.vstack([degree * np.eye(3, dtype=int), *sides, 1 + lagrange_nodes(degree - 3)])


def shape_functions(order: NDArray, barycentric: NDArray) -> NDArray:
    """Return the Lagrange basis of evenly spaced nodes (rows) at some points (columns).

    Args:
        order: A row for each node of a line or a triangle: its barycentric coordinates times the
            degree.
        barycentric: A column for each point: its barycentric coordinates.
    """
    degree = order.max()
    factors = [(degree * barycentric - n) / (n + 1) for n in range(degree)]
    products = np.cumprod([np.ones_like(barycentric), *factors], axis=0)
    return products[order, np.arange(order.shape[1])].prod(axis=1)


def _near(shapes: Any, segments: Points) -> NDArray:
    """Return the pairs of a shapely shape and a segment within `_TOUCHING` pixels of each other.

    The result is (2, pairs): positions in `shapes`, and in the (k, 2) ends `segments`.
    """
    tree = shapely.STRtree(shapely.linestrings(as_pairs(segments)))
    return tree.query(shapes, "dwithin", _TOUCHING)


def _joined_to(segments: Points, chosen: NDArray[np.bool_]) -> Points:
    """Return the (k, 2) `segments` in the mask `chosen`, and all that are connected to them.

    Segments that nearly touch count as connected. `chosen` is overwritten with the wider mask.
    """
    loose, partner = _near(shapely.linestrings(as_pairs(segments[~chosen])), segments)
    loose = np.flatnonzero(~chosen)[loose]
    while (joined := chosen[partner] & ~chosen[loose]).any():
        chosen[loose[joined]] = True
    return segments[chosen]


class Samples:
    """The cells of a `grid` that a `view` shows, cut into small straight triangles.

    Each cell is cut by its size in the picture, so the work is bounded by pixels plus cells. With
    `only_for_cells`, no point field is to be drawn, and so straight cells stay whole.

    Attributes:
        points: The samples, in pixels.
        triangles: The (k, 3) numbers of the small triangles' points.
        cells: The cell of each small triangle.
        raster: The `Raster` of the small triangles.
    """

    def __init__(self, grid: VtkGrid, view: View, only_for_cells: bool = False) -> None:
        self.grid, self.view = grid, view
        nodes = view.pixels(grid.points)
        order = lagrange_nodes(grid_degree(grid))
        corners = nodes[grid.cells[:, :3]]
        sizes, xy = diameters(corners), as_pairs(corners)
        limits = np.divide(view.size, 2) + _MAX_BULGE * sizes[:, None]
        in_sight = ((xy.min(axis=1) < limits) & (xy.max(axis=1) > -limits)).all(axis=1)
        wanted = (sizes / _MAX_SPACING).clip(1, _MAX_CUTS if len(order) > 3 else 1)
        if only_for_cells:
            offsets = nodes[grid.cells[in_sight]] - corners[in_sight] @ order.T / order.max()
            is_curved = abs(offsets).max(axis=1) > 0.1  # by a visible part of a pixel
            wanted[np.flatnonzero(in_sight)[~is_curved]] = 1
        cuts = np.ceil(_CUT_RATIO ** np.ceil(np.log(wanted) / np.log(_CUT_RATIO))) * in_sight
        # For each number of cuts: the cells' nodes, and their shape functions at the lattice.
        self._groups: list[tuple[NDArray, NDArray]] = []
        triangles, cells, start = [], [], 0
        for count in np.unique(cuts[in_sight]):
            chosen, (lattice, small) = np.flatnonzero(cuts == count), small_triangles(int(count))
            first = start + len(lattice) * np.arange(len(chosen))
            triangles.append((first[:, None, None] + small).reshape(-1, 3))
            cells.append(chosen.repeat(len(small)))
            shapes = shape_functions(order, np.vstack([1 - lattice.sum(axis=1), *lattice.T]))
            used = abs(shapes).max(axis=1) > 1e-12
            self._groups.append((grid.cells[:, used][chosen], shapes[used]))
            start += len(lattice) * len(chosen)
        self.points, self.triangles = self.of(nodes), np.concatenate(triangles)
        self.cells = np.concatenate(cells)
        self.raster = Raster(self.points, self.triangles, view.size)

    def of(self, nodal_values: NDArray) -> NDArray:
        """Return a field at the samples, from its `nodal_values` at the grid's points."""
        return np.concatenate([(nodal_values[n] @ shapes).ravel() for n, shapes in self._groups])

    def of_mode(self, nodal_values: NDArray) -> NDArray[np.float64]:
        """Return a mode at the samples, scaled so that the value of largest size is +1."""
        values = self.of(nodal_values)
        return values / (values[abs(values).argmax()] or 1)

    def image_of_cells(self, values: NDArray, outside: object) -> NDArray:
        """Return the image of `values`, one for each cell, with `outside` off the plate."""
        return self.raster.flat(values[self.cells], outside)

    def picture_of_regions(self) -> Picture:
        """Return the plate on white, with each region in its colour."""
        regions = self.grid.cell_data.get("region", np.zeros(len(self.grid.cells), int))
        numbers = np.where(regions, 1 + (regions - 1) % len(REGION_COLOURS), 0)
        colours = pack_colours([PALE, *REGION_COLOURS])[numbers]
        return self.image_of_cells(colours, pack_colours("white")[0])

    @cached_property
    def _border_pixels(self) -> NDArray:
        """The flat indices of the pixels at which the region changes, or the plate ends."""
        regions = self.image_of_cells(self.grid.cell_data["region"], -1)
        return np.flatnonzero(label_borders(regions, is_bold=True))

    def with_region_borders(self, picture: Picture) -> Picture:
        """Paint the borders of the regions, if there are any, into `picture`, and return it."""
        if "region" in self.grid.cell_data:
            picture.ravel()[self._border_pixels] = pack_colours("#8a8f98")
        return picture

    def nodal_lines(self, values: NDArray, supported: Points) -> Points:
        """Return the zero lines of a mode, as the (k, 2) ends of segments in pixels.

        `values` come from `of_mode`. Left out are the lines along the `supported` segments, which
        are in pixels too, and those across which the mode is nowhere steep.
        """
        positive = (values > 0)[self.triangles]
        start = self.triangles[positive.any(axis=1) & ~positive.all(axis=1)]
        stop = np.roll(start, 1, axis=1)
        crossed = (values[start] > 0) != (values[stop] > 0)
        start, stop = start[crossed].reshape(-1, 2), stop[crossed].reshape(-1, 2)
        rise, run = values[stop] - values[start], self.points[stop] - self.points[start]
        segments = self.points[start] - values[start] / rise * run
        slopes = max(self.view.size) * (abs(rise) / np.maximum(abs(run), 1e-3)).max(axis=1)
        wanted = (slopes > FLAT_SLOPE) & (abs(segments[:, 1] - segments[:, 0]) > 1e-2)
        wanted[_near(shapely.points(as_pairs(segments.mean(axis=1))), supported)[0]] = False
        return _joined_to(segments[wanted], slopes[wanted] > STEEP_SLOPE)
