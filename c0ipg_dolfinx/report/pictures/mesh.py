"""mesh.png: all cells, and a close-up of the finest."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Circle, Rectangle

from ...model.boundary_conditions import Support
from ...model.planar import Points, areas, as_complex, boundary_rows
from ...storage.vtk_files import LAGRANGE_TRIANGLE, VtkGrid
from .canvas import MARGIN, RED, TITLE, Backdrop, View, panel, save, sheet, style, typeset
from .edges import Edges, cell_edges, draw_edges
from .fields import paint_regions
from .raster import borders, paints
from .sampling import Samples, degree_of

CLOSE_UP = 900  # pixels
CELLS_ACROSS = 20  # of the smallest, in the close-up
MAX_BOLD = 1500  # cells with bold lines


def _mesh_panel(
    figure: Figure, grid: VtkGrid, samples: Samples, edges: Edges, left: int, bottom: int
) -> Axes:
    cells = samples.raster.flat(samples.cells.astype(np.int32), -1)
    is_bold = len(np.unique(samples.cells)) < MAX_BOLD
    axes = panel(figure, samples.view, left, bottom)
    picture = paint_regions(grid, samples)
    picture[borders(cells, is_bold)] = paints("#3b516d")
    Backdrop(axes, picture)
    draw_edges(axes, samples.view, edges)
    return axes


def _close_up(triangles: Points, whole: View) -> View | None:
    """The view around the smallest cell, if it shows more than the whole does."""
    finest = triangles[areas(triangles).argmin()]
    scale = CLOSE_UP / CELLS_ACROSS / abs(finest - np.roll(finest, 1)).max()
    if scale < 2 * min(whole.scale):
        return None
    return View(finest[0] + (finest - finest[0]).mean(), (scale, scale), (CLOSE_UP, CLOSE_UP))


def draw_cells(
    grid: VtkGrid, samples: Samples, edges: Edges, exact_edges: Edges, path: Path
) -> None:
    """`exact_edges` are those that stay true at any magnification."""
    whole = samples.view
    close_up = _close_up(grid.points[grid.cells[:, :3]], whole)
    width, height = whole.size
    tallest = max(height, CLOSE_UP if close_up else 0)
    left = MARGIN + max(0, 200 - width // 2)
    right = 2 * left + width
    figure = sheet(right + (CLOSE_UP + MARGIN if close_up else 0), MARGIN + tallest + TITLE)
    axes = _mesh_panel(figure, grid, samples, edges, left, MARGIN + (tallest - height) // 2)
    axes.set_title(f"{len(grid.cells):,} cells")
    if close_up:
        (spot,) = whole.pixels(np.array([close_up.centre]))
        ring = Circle((spot.real, spot.imag), 30, fill=False, color=RED, lw=1.2, zorder=3)
        axes.add_patch(ring).set_clip_on(False)
        bottom = MARGIN + (tallest - CLOSE_UP) // 2
        samples = Samples(grid, close_up, only_for_cells=True)
        axes = _mesh_panel(figure, grid, samples, exact_edges, right, bottom)
        frame = Rectangle((0, 0), 1, 1, transform=axes.transAxes, fill=False, color=RED, lw=1.6)
        axes.add_patch(frame).set_zorder(3)
        across = typeset(f"{CLOSE_UP / close_up.scale[0]:.2g}")
        axes.set_title(f"close-up of the finest cells, {across} wide")
    save(figure, path)


def _bare_edges(grid: VtkGrid) -> Edges:
    """The straight edges that belong to one cell; none if the cells share no points at all."""
    rows, nodes = boundary_rows(grid.cells[:, :3]), grid.points[grid.cells]
    rows = rows[: len(rows) * (len(rows) < 3 * len(nodes))]
    ends = cell_edges(nodes[:, :3])[rows]
    if between := degree_of(grid) - 1:
        beside = nodes[rows // 3, 3 + (rows + 1) % 3 * between]  # VTK begins with our last edge
        ends = ends[abs(((beside - ends[:, 0]) / (ends[:, 1] - ends[:, 0])).imag) < 1e-6]
    return Edges(ends, np.full(len(ends), Support.FREE))


def draw_mesh(grid: Any, path: Path, edges: Edges | None = None) -> None:
    """Draw linear or Lagrange triangles as a PNG file, with a close-up where they are finest.

    Args:
        grid: A `pyvista.UnstructuredGrid`, or anything with its `points`, `cell_connectivity` and
            `n_cells`.
        path: The file to write.
        edges: Without them, cells that touch but have points of their own show a slit between.
    """
    cells = np.asarray(grid.cell_connectivity).reshape(grid.n_cells, -1)
    ours = VtkGrid(as_complex(np.asarray(grid.points, float)), cells, LAGRANGE_TRIANGLE)
    edges = edges or _bare_edges(ours)
    with style():
        draw_cells(ours, Samples(ours, View.of(ours.points[cells]), True), edges, edges, path)
