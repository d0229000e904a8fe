"""What the viewer shows of a run, as arrays. Nothing here needs PyVista."""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from ..model.boundary_conditions import HOLD_DEFLECTION
from ..model.planar import Points
from ..report.pictures.overlay import Overlay
from ..storage.result_table import Result
from ..storage.vtk_files import VtkGrid
from .surface import Surface

# Called with a grid's name, a level and perhaps `point_fields`; see storage/paraview.py.
GridReader = Callable[..., VtkGrid]


def _checked(grid: VtkGrid, name: str) -> VtkGrid:
    """Return the `grid` of this `name`; or raise an `InputError` if it has impossible numbers."""
    arrays = grid.points, grid.cell_data.get("eta2", 0), *grid.point_data.values()
    is_finite = all(np.isfinite(array).all() for array in arrays)
    if not (is_finite and 0 <= grid.cells.min() <= grid.cells.max() < len(grid.points)):
        raise InputError(f"the run's {name!r} files are damaged; restore them, or solve again")
    return grid


class OutlinedSurface(Surface):
    """A `Surface` that knows which of its `subedges` lie on the segments of an `overlay`.

    Attributes:
        on_support: Masks the samples on edges and lines that hold the deflection.
    """

    def __init__(self, grid: VtkGrid, overlay: Overlay) -> None:
        ends = overlay.segments.ends
        low, high = (complex(end(ends.real), end(ends.imag)) for end in (np.min, np.max))
        self._centre, self._size = (low + high) / 2, max((high - low).real, (high - low).imag)
        super().__init__(grid, self._centre, self._size)
        self._subedge, self._segment = self.subedges_along(self._placed(ends), overlay.is_curved)
        held = self.subedges_on(np.isin(overlay.segments.supports, HOLD_DEFLECTION))
        self.on_support = self.coinciding(held)

    def _placed(self, points: Points) -> Points:
        """Return the plate's `points` in the surface's coordinates."""
        return (points - self._centre) / self._size

    def subedges_on(self, chosen: NDArray[np.bool_]) -> NDArray:
        """Return the rows of `subedges` on those segments of the overlay that are `chosen`."""
        return self.subedges[np.unique(self._subedge[chosen[self._segment]])]

    def samples_at(self, vertices: Points) -> NDArray:
        """Return the number of the sample at each of the plate's `vertices`."""
        return np.array([abs(self.points - at).argmin() for at in self._placed(vertices)])


class ViewedRun:
    """A run whose modes and levels are read when they are asked for.

    Its methods raise an `InputError` if a grid is missing or damaged.

    Attributes:
        result: The content of result.json.
        overlay: The plate's edges, supports and features.
    """

    def __init__(self, result: Result, read_grid: GridReader) -> None:
        self.result, self._read_grid = result, read_grid
        first_mesh, lines = (_checked(read_grid(name, 0), name) for name in ("level", "supports"))
        self.overlay = Overlay.of(first_mesh, lines, result["plate"])

    def _read(self, name: str, level: int, *point_fields: str) -> VtkGrid:
        """Return a grid of this `level`, once it is known to be that level's."""
        record = self.result["levels"][level]
        grid = self._read_grid(name, record["level"], point_fields=point_fields)
        if len(grid.cells) != record["cells"]:
            raise InputError(f"the mesh of level {record['level']} is not the one in the result")
        return _checked(grid, name)

    @cached_property
    def mode_surface(self) -> OutlinedSurface:
        """The surface of the last level, which all modes share."""
        return OutlinedSurface(self._read("modes", -1), self.overlay)

    def mode(self, index: int) -> tuple[NDArray, Points]:
        """Return the values and the gradient of the mode with this `index`, on `mode_surface`."""
        name = f"mode_{index}"
        return self.mode_surface.mode(self._read("modes", -1, name).point_data[name])

    def level(self, level: int) -> tuple[OutlinedSurface, NDArray]:
        """Return the surface of this `level`, and the error indicator of each of its cells."""
        grid = self._read("level", level)
        return OutlinedSurface(grid, self.overlay), grid.cell_data["eta2"]
