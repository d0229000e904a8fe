"""The values of functions at points of the plane, on straight and isoparametric cells.

DOLFINx's own search takes a curved cell for the hull of its nodes, and has absolute tolerances,
which suit neither a plate far from the origin nor cells of size 1e-12.
"""

import numpy as np
import shapely
from numpy.typing import ArrayLike, NDArray

from ..errors import InputError
from ..mesh.isoparametric import cell_geometry, geometry_errors, pull_back
from ..model.planar import Points, as_complex, diameters
from ..parallel import collectively, global_max
from .discretisation import Discretisation

# Both are fractions of the plate's size. The second allows for coordinates with six digits, and
# for a boundary that coarsening or fitting has moved within such rounding.
_ROUND_OFF, EDGE_TOL = 1e-9, 1e-5
_JUMP_TOL = 1e-5  # of a function's largest value; cells that disagree by more are a slit's faces
_BULGE = 0.1  # of a curved cell's diameter; it reaches less far than this beyond its nodes
_BATCH = 20_000  # points at a time, to limit the memory


def _parse_points(points: ArrayLike) -> Points:
    """Return a user's `points` as x + iy, without their last axis; or raise an `InputError`."""
    wanted = "points must be pairs (x, y) of real numbers, one in each row"
    try:
        given = np.ma.asarray(points)
        pairs = np.ma.filled(given.astype(complex), np.nan).real
    except (TypeError, ValueError):
        raise InputError(wanted) from None
    if given.shape == (0,):
        return np.empty(0, complex)
    if np.iscomplexobj(given) or given.shape[-1:] not in ((2,), (3,)):
        raise InputError(f"{wanted}, not an array of {given.dtype} with shape {given.shape}")
    if pairs[..., 2:].any():
        raise InputError(
            f"{wanted}; a third column must be 0, as a mesh in another plane has been laid flat"
        )
    return np.asarray(as_complex(np.where(np.isfinite(pairs), pairs, np.nan)))


class _CellFinder:
    """Finds the owned cells of a `problem` that hold given points."""

    def __init__(self, problem: Discretisation) -> None:
        plate, box = problem.plate, np.array(problem.plate.properties.box)
        self._comm, self._size = problem.comm, abs(box[1] - box[0])
        self._element, self._nodes = cell_geometry(problem.mesh)
        self._round_off = _ROUND_OFF * self._size + 8 * np.spacing(abs(box).max())
        # A point on the true curve may lie just outside the polynomial edge that follows it.
        sizes = diameters(self._nodes[:, :3])
        self._is_curved_boundary = (plate.tags.arcs > 0) & (plate.tags.supports > 0)
        self._gaps = 2 * geometry_errors(plate, problem.degree)[1] * sizes
        margins = self._gaps + _BULGE * sizes * plate.tags.arcs.any(axis=1)
        x, y = self._nodes.real, self._nodes.imag
        lows, highs = [x.min(axis=1), y.min(axis=1)], [x.max(axis=1), y.max(axis=1)]
        self._boxes = shapely.STRtree(shapely.box(*(lows - margins), *(highs + margins)))

    def _near(self, points: Points, distance: float) -> tuple[NDArray, ...]:
        """Return the arrays of `find` for the cells within `distance`, and how far off each is."""
        known = np.flatnonzero(np.isfinite(points))
        x, y = points[known].real, points[known].imag
        around = shapely.box(x - distance, y - distance, x + distance, y + distance)
        which, cell = self._boxes.query(around)
        which = known[which]
        reference, is_beyond, miss = pull_back(self._element, self._nodes[cell], points[which])
        miss -= self._gaps[cell] * (self._is_curved_boundary[cell] | ~is_beyond).all(axis=1)
        return tuple(each[miss <= distance] for each in (which, cell, reference, miss))

    def find(self, points: Points) -> tuple[NDArray, ...]:
        """Return each pair of a point and a cell that holds it, as three arrays. Collective.

        They are the point's position in `points`, the cell, and the point's reference coordinates.
        A point on an edge is in several cells. One just outside the plate goes to the nearest.
        """
        *held, _ = self._near(points, self._round_off)
        is_held = global_max(self._comm, np.bincount(held[0], minlength=len(points))) > 0
        *near, miss = self._near(np.where(is_held, np.nan, points), EDGE_TOL * self._size)
        least = np.full(len(points), np.inf)
        np.minimum.at(least, near[0], miss)
        is_nearest = miss == -global_max(self._comm, -least)[near[0]]
        return tuple(np.concatenate([a, b[is_nearest]]) for a, b in zip(held, near, strict=True))


def evaluate(problem: Discretisation, vectors: NDArray, points: ArrayLike) -> NDArray[np.float64]:
    """Return the values of functions at `points`, on all ranks. See `Level.evaluate`.

    Args:
        problem: Has the functions' space.
        vectors: A row of owned dofs for each function.
        points: Pairs (x, y) along a last axis, the same on all ranks.

    Collective.
    """
    comm = problem.comm
    places = collectively(comm, lambda: _parse_points(points))
    if global_max(comm, int(not np.array_equal(places, comm.bcast(places), equal_nan=True))):
        raise InputError("the points differ between the ranks; give all points on each of them")
    finder = _CellFinder(problem)
    jump_tols = _JUMP_TOL * global_max(comm, abs(vectors).max(axis=1, initial=0))[:, None]
    values = np.empty((len(vectors), places.size))
    for start in range(0, places.size, _BATCH):
        batch = places.ravel()[start : start + _BATCH]
        which, cell, reference = finder.find(batch)
        basis = problem.forms.element.basix_element.tabulate(0, reference)[0, ..., 0]
        extremes = np.full((2, len(vectors), len(batch)), -np.inf)  # of u and of -u, over the cells
        for row, vector in enumerate(vectors):
            found = np.einsum("pi,pi->p", basis, problem.on_cells(vector)[cell])
            np.maximum.at(extremes[0, row], which, found)
            np.maximum.at(extremes[1, row], which, -found)
        highest, minus_lowest = global_max(comm, extremes)
        has_value = (abs(highest + minus_lowest) <= jump_tols).all(axis=0)
        values[:, start : start + _BATCH] = np.where(has_value, highest, np.nan)
    return values.reshape(len(vectors), *places.shape)
