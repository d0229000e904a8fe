"""mesh.png: all cells, and a close-up of the finest."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Circle, Rectangle

from ...model.boundary_conditions import Support
from ...model.planar import Points, areas, as_complex, boundary_rows
from ...readers.grids.vtk_cell_types import VtkCell
from ...storage.vtk_files import VtkGrid
from .canvas import PANEL_MARGIN, TITLE_HEIGHT, Backdrop, View, add_panel, new_figure, save_png
from .edge_symbols import EdgeSegments, cell_edges, draw_edges
from .raster import label_borders, pack_colours
from .sampling import Samples, grid_degree
from .style import RED, picture_style, typeset

_CLOSE_UP = 900  # pixels along each side of the close-up
_CELLS_ACROSS = 20  # so many of the smallest cell fit across the close-up
_MAX_BOLD_CELLS = 1500  # with more cells in sight, their lines are thin


def _draw_panel(axes: Axes, samples: Samples, edges: EdgeSegments) -> None:
    """Draw the cells of `samples` in the colours of their regions, and `edges` on top."""
    cells = samples.raster.flat(samples.cells.astype(np.int32), -1)
    is_bold = len(np.unique(samples.cells)) < _MAX_BOLD_CELLS
    picture = samples.picture_of_regions()
    picture[label_borders(cells, is_bold)] = pack_colours("#3b516d")
    Backdrop(axes, picture)
    draw_edges(axes, samples.view, edges)


def _close_up(triangles: Points, whole: View) -> View | None:
    """Return the view around the smallest of the (cells, 3) `triangles`.

    It is `None` if it would not magnify the view `whole` at least twice.
    """
    finest = triangles[areas(triangles).argmin()]
    scale = _CLOSE_UP / _CELLS_ACROSS / abs(finest - np.roll(finest, 1)).max()
    if scale < 2 * min(whole.scale):
        return None
    return View(finest[0] + (finest - finest[0]).mean(), (scale, scale), (_CLOSE_UP, _CLOSE_UP))


def draw_cells(samples: Samples, edges: EdgeSegments, straight: EdgeSegments, path: Path) -> None:
    """Write the picture of a mesh to `path`, with a close-up if its finest cells need one.

    Args:
        samples: Those of the whole mesh.
        edges: The boundary.
        straight: Its straight part, which alone stays true at the close-up's magnification.
        path: The PNG file.
    """
    grid, whole = samples.grid, samples.view
    close_up = _close_up(grid.points[grid.cells[:, :3]], whole)
    width, height = whole.size
    tallest = max(height, _CLOSE_UP if close_up else 0)
    left = PANEL_MARGIN + max(0, 200 - width // 2)
    right = 2 * left + width
    extra_width = _CLOSE_UP + PANEL_MARGIN if close_up else 0
    figure = new_figure(right + extra_width, PANEL_MARGIN + tallest + TITLE_HEIGHT)
    axes = add_panel(figure, whole, left, PANEL_MARGIN + (tallest - height) // 2)
    _draw_panel(axes, samples, edges)
    axes.set_title(f"{len(grid.cells):,} cells")
    if close_up:
        (spot,) = whole.pixels(np.array([close_up.centre]))
        ring = Circle((spot.real, spot.imag), 30, fill=False, color=RED, lw=1.2, zorder=3)
        axes.add_patch(ring).set_clip_on(False)
        axes = add_panel(figure, close_up, right, PANEL_MARGIN + (tallest - _CLOSE_UP) // 2)
        _draw_panel(axes, Samples(grid, close_up, only_for_cells=True), straight)
        frame = Rectangle((0, 0), 1, 1, transform=axes.transAxes, fill=False, color=RED, lw=1.6)
        axes.add_patch(frame).set_zorder(3)
        across = typeset(f"{_CLOSE_UP / close_up.scale[0]:.2g}")
        axes.set_title(f"close-up of the finest cells, {across} wide")
    save_png(figure, path)


def _straight_boundary(grid: VtkGrid) -> EdgeSegments:
    """Return the straight edges of `grid` that belong to one cell, all marked as free.

    There are none if the cells share no edge, as when each has points of its own.
    """
    nodes = grid.points[grid.cells]
    rows = boundary_rows(grid.cells[:, :3])
    if len(rows) == 3 * len(nodes):
        rows = rows[:0]
    ends = cell_edges(nodes[:, :3])[rows]
    if between := grid_degree(grid) - 1:
        beside = nodes[rows // 3, 3 + (rows + 1) % 3 * between]  # VTK begins with our last edge
        ends = ends[abs(((beside - ends[:, 0]) / (ends[:, 1] - ends[:, 0])).imag) < 1e-6]
    return EdgeSegments(ends, np.full(len(ends), Support.FREE))


def draw_mesh(grid: Any, path: Path, edges: EdgeSegments | None = None) -> None:
    """Draw linear or Lagrange triangles as a PNG file, with a close-up where they are finest.

    Args:
        grid: A `pyvista.UnstructuredGrid`, or anything with its `points`, `cell_connectivity` and
            `n_cells`.
        path: The file to write.
        edges: The boundary. Without it, cells that touch but have points of their own show a slit
            between them.
    """
    cells = np.asarray(grid.cell_connectivity).reshape(grid.n_cells, -1)
    ours = VtkGrid(as_complex(np.asarray(grid.points, float)), cells, VtkCell.LAGRANGE_TRIANGLE)
    edges = edges or _straight_boundary(ours)
    with picture_style():
        samples = Samples(ours, View.of(ours.points[cells]), only_for_cells=True)
        draw_cells(samples, edges, edges, path)
