"""Curved cells and fields of any degree as linear pieces a few pixels wide; nodal lines."""

from math import isqrt
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

from ...model.planar import Points, as_pairs, diameters
from ...storage.vtk_files import VtkGrid
from .canvas import PANEL, View
from .raster import Raster

STEP = 10  # pixels between samples, at most
MAX_CUTS = 200  # of an edge; only a close-up has larger cells
BULGE = 0.3  # of a cell's size: how far a curved edge may stand out
# Slopes, in peaks per length of the plate. A nodal line is drawn if the mode crosses it steeply
# somewhere, and is followed until the mode is flat. That leaves out noise, and the faint changes of
# sign in clamped corners.
STEEP, FLAT = 0.3, 1e-3
NEAR = 3  # pixels


def degree_of(grid: VtkGrid) -> int:
    return (isqrt(8 * grid.cells.shape[1] + 1) - 3) // 2


def _lattice(cuts: int) -> tuple[NDArray, NDArray]:
    """The points and the small triangles of the reference cell, with each edge cut so often."""
    i, j = np.nonzero(np.add.outer(range(cuts + 1), range(cuts + 1)) <= cuts)
    number = np.full((cuts + 2, cuts + 2), -1)
    number[i, j] = range(len(i))
    here, right, up, far = number[i, j], number[i + 1, j], number[i, j + 1], number[i + 1, j + 1]
    triangles = np.hstack([[here, right, up], [right, far, up]]).T
    return np.column_stack([i, j]) / cuts, triangles[(triangles >= 0).all(axis=1)]


def _node_order(degree: int) -> NDArray:
    """The barycentric coordinates of a Lagrange triangle's nodes, times its degree.

    VTK lists the corners, then the nodes of each side, then those inside in the same way.
    """
    if degree <= 0:
        return np.zeros((int(degree == 0), 3), int)
    steps = np.arange(1, degree)
    side = np.column_stack([degree - steps, steps, 0 * steps])
    sides = (np.roll(side, turn, axis=1) for turn in range(3))
    return np.vstack([degree * np.eye(3, dtype=int), *sides, 1 + _node_order(degree - 3)])


def shape_functions(order: NDArray, barycentric: NDArray) -> NDArray:
    """Of evenly spaced nodes on a line or a triangle (rows), at some points (columns)."""
    degree = order.max()
    factors = [(degree * barycentric - n) / (n + 1) for n in range(degree)]
    products = np.cumprod([np.ones_like(barycentric), *factors], axis=0)
    return products[order, np.arange(order.shape[1])].prod(axis=1)


def _near(shapes: Any, segments: Points) -> NDArray:
    """Two rows: the numbers of a shape and of a segment that nearly touch."""
    return shapely.STRtree(shapely.linestrings(as_pairs(segments))).query(shapes, "dwithin", NEAR)


def _joined_to(segments: Points, chosen: NDArray[np.bool_]) -> Points:
    """The chosen segments, and those that a chain of others joins to them."""
    loose, partner = _near(shapely.linestrings(as_pairs(segments[~chosen])), segments)
    loose = np.flatnonzero(~chosen)[loose]
    while (reached := chosen[partner] & ~chosen[loose]).any():
        chosen[loose[reached]] = True
    return segments[chosen]


def _is_bent(nodes: Points, order: NDArray) -> NDArray[np.bool_]:
    """For each cell, whether straight edges would miss it by a visible part of a pixel."""
    return abs(nodes - nodes[:, :3] @ order.T / order.max()).max(axis=1) > 0.1


class Samples:
    """Each cell is cut by its size in the picture, so the work is bounded by pixels plus cells.

    If it is `only_for_cells`, and so for no field, straight cells stay whole.

    Attributes:
        cells: The cell of each small triangle.
    """

    def __init__(self, grid: VtkGrid, view: View, only_for_cells: bool = False) -> None:
        nodes, reach = view.pixels(grid.points), np.divide(view.size, 2)
        corners = nodes[grid.cells[:, :3]]
        sizes, order = diameters(corners), _node_order(degree_of(grid))
        reach = reach + BULGE * sizes[:, None]
        xy = as_pairs(corners)
        in_sight = ((xy.min(axis=1) < reach) & (xy.max(axis=1) > -reach)).all(axis=1)
        wanted = (sizes / STEP).clip(1, MAX_CUTS if len(order) > 3 else 1)
        if only_for_cells:
            is_bent = _is_bent(nodes[grid.cells[in_sight]], order)
            wanted[np.flatnonzero(in_sight)[~is_bent]] = 1
        cuts = np.ceil(1.3 ** np.ceil(np.log(wanted) / np.log(1.3))) * in_sight
        self._groups: list[tuple[NDArray, NDArray]] = []
        triangles, cells, start = [], [], 0
        for count in np.unique(cuts[in_sight]):
            chosen, (lattice, small) = np.flatnonzero(cuts == count), _lattice(int(count))
            first = start + len(lattice) * np.arange(len(chosen))
            triangles.append((first[:, None, None] + small).reshape(-1, 3))
            cells.append(chosen.repeat(len(small)))
            shapes = shape_functions(order, np.vstack([1 - lattice.sum(axis=1), *lattice.T]))
            used = abs(shapes).max(axis=1) > 1e-12
            self._groups.append((grid.cells[:, used][chosen], shapes[used]))
            start += len(lattice) * len(chosen)
        self.points, self.triangles = self.of(nodes), np.concatenate(triangles)
        self.cells, self.view = np.concatenate(cells), view
        self.raster = Raster(self.points, self.triangles, view.size)

    def of(self, nodal_values: NDArray) -> NDArray:
        """A field at the samples."""
        return np.concatenate([(nodal_values[n] @ shapes).ravel() for n, shapes in self._groups])

    def of_mode(self, nodal_values: NDArray) -> NDArray[np.float64]:
        """Scaled so that its largest deflection is +1."""
        values = self.of(nodal_values)
        return values / (values[abs(values).argmax()] or 1)

    def image_of_cells(self, values: NDArray, outside: object) -> NDArray:
        return self.raster.flat(values[self.cells], outside)

    def nodal_lines(self, values: NDArray, held: Points) -> Points:
        """Segments on which `values` changes sign, but for those along the `held` edges."""
        positive = (values > 0)[self.triangles]
        start = self.triangles[positive.any(axis=1) & ~positive.all(axis=1)]
        stop = np.roll(start, 1, axis=1)
        crossed = (values[start] > 0) != (values[stop] > 0)
        start, stop = start[crossed].reshape(-1, 2), stop[crossed].reshape(-1, 2)
        rise, run = values[stop] - values[start], self.points[stop] - self.points[start]
        segments = self.points[start] - values[start] / rise * run
        slopes = PANEL * (abs(rise) / np.maximum(abs(run), 1e-3)).max(axis=1)
        wanted = (slopes > FLAT) & (abs(segments[:, 1] - segments[:, 0]) > 1e-2)
        wanted[_near(shapely.points(as_pairs(segments.mean(axis=1))), held)[0]] = False
        return _joined_to(segments[wanted], slopes[wanted] > STEEP)
