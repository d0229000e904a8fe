"""The steps from cells to pixels, against VTK, shapely and closed forms."""

import numpy as np
import pytest
import pyvista
import shapely
from matplotlib.image import imread

from c0ipg_dolfinx.model.features import Load
from c0ipg_dolfinx.model.planar import as_pairs
from c0ipg_dolfinx.outputs.fields import draw_mesh
from c0ipg_dolfinx.readers.grids.vtk_cell_types import VtkCell
from c0ipg_dolfinx.report.pictures.canvas import View
from c0ipg_dolfinx.report.pictures.plate_plot import tractions
from c0ipg_dolfinx.report.pictures.raster import Raster
from c0ipg_dolfinx.report.pictures.sampling import Samples
from c0ipg_dolfinx.report.pictures.style import typeset
from c0ipg_dolfinx.storage.vtk_files import VtkGrid

SQUARE = np.array([0, 1, 1 + 1j, 1j])


def vtk_grid(points, cells):
    xyz = np.column_stack([as_pairs(points), np.zeros(len(points))])
    rows = np.insert(cells, 0, cells.shape[1], axis=1).ravel()
    return pyvista.UnstructuredGrid(rows, [VtkCell.LAGRANGE_TRIANGLE] * len(cells), xyz)


def square(degree):
    """Two Lagrange triangles, with their nodes where VTK expects them."""
    count = (degree + 1) * (degree + 2) // 2
    cell = vtk_grid(np.zeros(count, complex), np.arange(count)[None]).GetCell(0)
    x, y, _ = np.reshape(cell.GetParametricCoords(), (-1, 3)).T
    points = np.concatenate([x + 1j * y, 1 + 1j - x - 1j * y])
    return VtkGrid(points, np.arange(2 * count).reshape(2, -1), VtkCell.LAGRANGE_TRIANGLE)


def pixel_centres(size):
    row, column = np.indices(size[::-1]) + 0.5
    return column - size[0] / 2 + 1j * (size[1] / 2 - row)


@pytest.mark.parametrize("seed", range(10))
def test_a_triangle_covers_its_pixels_and_no_others(seed):
    corners = np.random.default_rng(seed).uniform(-60, 60, (3, 2))
    covered = Raster(corners @ [1, 1j], np.array([[0, 1, 2]]), (90, 70)).flat(np.array([1]), 0)
    shape, centres = shapely.Polygon(corners), shapely.points(as_pairs(pixel_centres((90, 70))))
    is_clear = shapely.distance(shape.exterior, centres) > 0.01
    assert (covered == shapely.contains(shape, centres))[is_clear].all()


@pytest.mark.parametrize("degree", range(2, 10))
def test_a_field_of_any_degree_is_drawn_true_and_without_gaps(degree):
    def field(z):
        return (z.real - 0.7 * z.imag) ** degree + z.imag

    grid, view = square(degree), View.of(SQUARE, 400)
    samples = Samples(grid, view)
    image = samples.raster.smooth(samples.of(field(grid.points)), np.nan)
    places = view.points(pixel_centres(view.size))
    is_inside = abs(as_pairs(places) - 0.5).max(axis=-1) < 0.5
    assert (np.isfinite(image) == is_inside).all()
    assert abs(image - field(places))[is_inside].max() < 0.01


def test_nodal_lines_are_exact_and_ignore_held_edges_and_noise():
    grid, view = square(6), View.of(SQUARE)
    samples, x, y = Samples(grid, view), grid.points.real, grid.points.imag
    held = view.pixels(np.column_stack([SQUARE, np.roll(SQUARE, -1)]))
    noise = np.random.default_rng(0).normal(0, 1e-12, len(x))
    mode = samples.of_mode(x * (1 - x) * y * (1 - y) * (x - 0.3) + noise)
    lines = samples.nodal_lines(mode, held)
    assert lines.real == pytest.approx(view.pixels(np.array(0.3)).real, abs=1)
    assert abs(np.diff(lines)).sum() == pytest.approx(view.scale[1], rel=0.02)
    half_at_rest = np.maximum(x + y - 1, 0) ** 4 + 1e5 * noise
    assert not len(samples.nodal_lines(samples.of_mode(half_at_rest), held[:0]))


def test_a_close_up_cuts_only_the_curved_cells_in_sight():
    straight = np.array([0, 1, 1j, 0.5, 0.5 + 0.5j, 0.5j])
    curved = -np.array([0, 1, 1j, 0.5, 0.6 + 0.6j, 0.5j])
    grid = VtkGrid(
        np.r_[straight, curved, curved + 1.5],
        np.arange(18).reshape(3, 6),
        VtkCell.LAGRANGE_TRIANGLE,
    )
    counts = np.bincount(Samples(grid, View(0, (1e3, 1e3), (90, 90)), True).cells, minlength=3)
    assert counts[0] == 1 and counts[1] > 100 and counts[2] == 0


def test_arrows_follow_the_signs_of_the_load():
    normals = np.array([1, 1j, -1])
    places = np.array([1 + 0.25j, 0.5 + 1j, 1j])
    forces = tractions(Load((4, 0), (-2, -2), shear=5), places, normals, SQUARE)
    assert forces * normals == pytest.approx([-3 + 5j, 5 + 2j, -5j])


@pytest.mark.parametrize(
    ("number", "text"),
    [("1e-06", "10⁻⁶"), ("-2.5e+09", "−2.5 × 10⁹"), ("1.0e-05", "1.0 × 10⁻⁵"), ("78.5", "78.5")],
)
def test_exponents_are_raised(number, text):
    assert typeset(number) == text


def test_a_curved_cell_of_pyvista_is_drawn_curved(tmp_path):
    bulging = np.array([0, 1, 1j, 0.5, 0.75 + 0.75j, 0.5j])
    draw_mesh(vtk_grid(bulging, np.arange(6)[None]), tmp_path / "cell.png")
    picture = imread(tmp_path / "cell.png")[100:]
    scale = View.of(bulging).scale[0]
    assert (picture.min(axis=2) < 0.99).sum() / scale**2 == pytest.approx(1 / 2 + 1 / 3, rel=0.01)


def test_mesh_looks_the_same_at_any_size_and_place(tmp_path):
    # Nested triangles, which halve down to 1e-12 of the first.
    points = np.array([[0, 0, 0], *(s * 0.5**n for n in range(41) for s in np.eye(3)[:2])])
    rings = [c for n in range(1, 81, 2) for c in ([n, n + 1, n + 2], [n + 1, n + 3, n + 2])]
    cells = {pyvista.CellType.TRIANGLE: np.array([*rings, [0, 81, 82]])}
    for name, placed in ("plain", points), ("moved", (points + np.array([64, 64, 0])) * 2.0**-40):
        draw_mesh(pyvista.UnstructuredGrid(cells, placed), tmp_path / f"{name}.png")
    plain, moved = (imread(tmp_path / f"{name}.png")[..., 0] for name in ("plain", "moved"))
    below_titles = slice(300, None)
    assert (abs(plain - moved)[below_titles] > 0.2).mean() < 0.005
    close_up = plain[400:1000, -850:-100]
    assert (close_up < 0.5).mean() > 0.002
