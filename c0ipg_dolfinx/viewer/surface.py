"""Cuts a mesh into small straight triangles for OpenGL, and finds a mode's nodal lines on them."""

import numpy as np
import shapely
from numpy.typing import NDArray

from ..model.planar import Points, as_pairs, components, cross, signed_areas
from ..report.pictures.sampling import (
    FLAT_SLOPE,
    STEEP_SLOPE,
    grid_degree,
    lagrange_nodes,
    shape_functions,
    small_triangles,
)
from ..storage.vtk_files import VtkGrid

_TRIANGLES = 80_000  # the cells are cut into at most so many, which a processor alone can move
_MAX_CUTS = 128  # of an edge
_ROUND_OFF = 1e-10  # of a mode's peak
_DIGITS = 9  # points are the same if they agree to so many decimals of the plate's size


def _edge_cuts(corners: Points) -> NDArray[np.int64]:
    """Return the number of parts for each edge of the (m, 3) triangles `corners`.

    It is a power of 2, and depends on the edge's length alone, so that both its cells agree.
    """
    lengths = abs(corners[:, [1, 2, 0]] - corners[:, [2, 0, 1]])
    spacing = np.sqrt((lengths.max(axis=1) ** 2).sum() / _TRIANGLES)
    while True:
        cuts = 2 ** np.ceil(np.log2((lengths / spacing).clip(1, _MAX_CUTS))).astype(int)
        if (cuts.max(axis=1) ** 2 - 1).sum() <= _TRIANGLES:
            return cuts
        spacing *= 1.1


def _pattern(cuts: NDArray) -> tuple[NDArray, NDArray, NDArray]:
    """Cut the reference cell so that its three edges have these numbers of `cuts`.

    Returns the (3, n) barycentric coordinates of the points, and as rows of their numbers the small
    triangles and the parts of the cell's edges. Both run counter-clockwise.
    """
    lattice, triangles = small_triangles(cuts.max())
    points = np.vstack([1 - lattice.sum(axis=1), *lattice.T])
    for edge, count in enumerate(cuts):  # surplus points merge, so that a warped plate has no gaps
        on_edge = points[edge] == 0
        along = (points[edge - 1, on_edge] * count).round() / count
        points[edge - 1, on_edge], points[edge - 2, on_edge] = along, 1 - along
    points, numbers = np.unique(points, axis=1, return_inverse=True)
    triangles = numbers.ravel()[triangles]
    triangles = triangles[(triangles != np.roll(triangles, 1, axis=1)).all(axis=1)]
    subedges = []
    for edge in range(3):
        chain = np.flatnonzero(points[edge] == 0)
        chain = chain[points[edge - 1, chain].argsort()]
        subedges.append(np.column_stack([chain[:-1], chain[1:]]))
    return points, triangles, np.vstack(subedges)


class Surface:
    """The cells of a `grid`, cut into small triangles. No two cells share a point, so slits open.

    The plate is moved by `-centre` and divided by `size`, since OpenGL has only single precision.

    Attributes:
        points: The samples, as x + iy.
        triangles: The (k, 3) numbers of the small triangles' points, counter-clockwise.
        cells: The cell of each small triangle.
        subedges: The parts of each cell's edges, counter-clockwise, as (k, 2) numbers of points.
    """

    def __init__(self, grid: VtkGrid, centre: complex, size: float) -> None:
        nodes = (grid.points - centre) / size
        corners, order = nodes[grid.cells[:, :3]], lagrange_nodes(grid_degree(grid))
        cuts = _edge_cuts(corners) if len(order) > 3 else np.ones(corners.shape, int)
        is_clockwise = signed_areas(corners) < 0
        kinds = np.ravel_multi_index((*cuts.T, is_clockwise), (_MAX_CUTS + 1,) * 4)
        # For each pattern: the cells' nodes, and the shape functions with their two derivatives.
        self._groups: list[tuple[NDArray, NDArray]] = []
        triangles, subedges, cells, start = [], [], [], 0
        for kind in np.unique(kinds):
            chosen = np.flatnonzero(kinds == kind)
            at, small, subedge = _pattern(cuts[chosen[0]])
            first = start + at.shape[1] * np.arange(len(chosen))[:, None, None]
            turn = -1 if is_clockwise[chosen[0]] else 1
            triangles.append((first + small[:, ::turn]).reshape(-1, 3))
            subedges.append((first + subedge[:, ::turn]).reshape(-1, 2))
            cells.append(chosen.repeat(len(small)))
            # A tiny imaginary step gives a polynomial's derivative without cancellation.
            steps = 1e-20j * np.array([[-1, 1, 0], [-1, 0, 1]])[..., None]
            rates = [shape_functions(order, at + step).imag * 1e20 for step in steps]
            self._groups.append(
                (grid.cells[chosen], np.array([shape_functions(order, at), *rates]))
            )
            start += at.shape[1] * len(chosen)
        self.triangles, self.subedges, self.cells = map(
            np.concatenate, (triangles, subedges, cells)
        )
        self.points, *self._tangents = self._sample(nodes)

    def _sample(self, nodal_values: NDArray) -> NDArray:
        """Return three rows: a field at the samples, and its derivatives on the reference cell."""
        return np.hstack([(nodal_values[n] @ shapes).reshape(3, -1) for n, shapes in self._groups])

    def mode(self, nodal_values: NDArray) -> tuple[NDArray, Points]:
        """Return a mode and its gradient at the samples, scaled so that its peak is +1.

        `nodal_values` are those at the grid's points. What is only round-off becomes 0.
        """
        fields = self._sample(nodal_values)
        values, along_s, along_t = fields / (fields[0, abs(fields[0]).argmax()] or 1)
        s, t = self._tangents
        area = cross(s, t)  # 0 in a cell that is too small for its coordinates' digits
        gradient = 1j * (along_t * s - along_s * t) / np.where(area, area, np.inf)
        return np.where(abs(values) > _ROUND_OFF, values, 0), gradient

    def subedges_along(self, ends: Points, is_curved: NDArray) -> tuple[NDArray, NDArray]:
        """Find the `subedges` that lie on the segments with (k, 2) `ends`, in their direction.

        The direction tells the faces of a slit apart. `is_curved` marks the chords of curves.
        Returns pairs, as two arrays: a row of `subedges`, and a row of `ends`.
        """
        start, stop = self.points[self.subedges].T
        runs, chords, middles = stop - start, ends[:, 1] - ends[:, 0], (start + stop) / 2
        bulge = 0.15  # of a chord's length: how far it may lie from its curve
        reach = 1e-7 + bulge * is_curved.any() * (abs(runs) + abs(chords[is_curved]).max(initial=0))
        lines, spots = shapely.linestrings(as_pairs(ends)), shapely.points(as_pairs(middles))
        subedge, line = shapely.STRtree(lines).query(spots, "dwithin", reach)
        allowed = 1e-7 + bulge * is_curved[line] * (abs(runs[subedge]) + abs(chords[line]))
        is_near = shapely.distance(spots[subedge], lines[line]) <= allowed
        is_along = abs(np.angle(runs[subedge] * chords[line].conj())) < 0.5
        return subedge[is_near & is_along], line[is_near & is_along]

    def coinciding(self, numbers: NDArray) -> NDArray[np.bool_]:
        """Return the mask of the samples that lie where one of those with these `numbers` does."""
        places = self.points.round(_DIGITS)
        return np.isin(places, places[numbers])

    def _off_supports(self, values: NDArray, is_held: NDArray[np.bool_]) -> NDArray:
        """Return `values` with a mean of its free neighbours at each held sample; NaN without any.

        A nodal line then ends on a support, and never runs along it. The neighbours nearest to 0
        count most, since the line may arrive along the edge of the sample's cell.
        """
        weights = ~is_held / (values**2 + _ROUND_OFF**2)
        total, weight = (
            np.bincount(self.triangles.ravel(), each[self.triangles].sum(axis=1).repeat(3))
            for each in (weights * values, weights)
        )
        means = total / np.where(weight, weight, np.nan)
        return np.where(is_held, np.where(abs(means) < _ROUND_OFF, 0, means), values)

    def nodal_lines(self, values: NDArray, gradient: Points, on_support: NDArray) -> Points:
        """Return the lines on which a mode changes its sign, as the (k, 2) ends of segments.

        `values` and `gradient` come from `mode`. `on_support` masks the samples on the edges and
        lines that hold the deflection, which are no nodal lines. As in the report, a line is left
        out if the mode crosses it nowhere steeply.
        """
        values = self._off_supports(values, on_support & (values == 0))
        is_void = np.isnan(values)[self.triangles].any(axis=1)
        positive = (values > 0)[self.triangles]
        start = self.triangles[positive.any(axis=1) & ~positive.all(axis=1) & ~is_void]
        stop = np.roll(start, 1, axis=1)
        crossed = (values[start] > 0) != (values[stop] > 0)
        start, stop = start[crossed].reshape(-1, 2), stop[crossed].reshape(-1, 2)
        share = values[start] / (values[start] - values[stop])
        ends, slopes = (f[start] + share * (f[stop] - f[start]) for f in (self.points, gradient))
        slopes = abs(slopes).max(axis=1)
        wanted = (slopes > FLAT_SLOPE) & (abs(ends[:, 1] - ends[:, 0]) > 10.0**-_DIGITS)
        ends, slopes = ends[wanted], slopes[wanted]
        places, links = np.unique(ends.round(_DIGITS), return_inverse=True)
        links = links.reshape(-1, 2)
        line = components(len(places), links)[links[:, 0]]
        return ends[np.isin(line, line[slopes > STEEP_SLOPE])]
