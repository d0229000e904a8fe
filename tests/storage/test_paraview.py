"""Curves, regions, features and membrane forces, as VTK reads them back."""

import numpy as np
import pytest
import pyvista
from matplotlib.image import imread
from support import ROOT, command, run, stored

from c0ipg_dolfinx.report.pictures.raster import pack_colours
from c0ipg_dolfinx.report.pictures.sampling import REGION_COLOURS

PLATE = ROOT / "tests/stored/format-2/fitted/plate.toml"


@pytest.fixture(scope="module", params=[pytest.param(1, marks=pytest.mark.slow), 2])
def out(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("fitted")
    words = "solve", PLATE, "--out", folder, "--max-levels", 9, "--tol", 1e-2
    process = run(command(*words, ranks=request.param))
    assert process.returncode == 0 and "drawing" not in process.stderr, process.stderr
    return folder


def read(path):
    reader = pyvista.get_reader(path)
    reader.set_active_time_value(reader.time_values[-1])
    return reader.read()[0]


def shown(path):
    """As small straight triangles, which is how ParaView draws curved ones."""
    return read(path).extract_surface(nonlinear_subdivision=3, algorithm=None)


@pytest.mark.parametrize("name", ["levels", "modes"])
def test_cells_keep_their_curves_and_regions(out, name):
    grid = shown(out / f"{name}.pvd")
    areas = np.bincount(grid["region"], grid.compute_cell_sizes()["Area"])
    cap = 100**2 * np.arcsin(0.6) - 60 * 80
    assert areas.sum() == pytest.approx(200 * 120 + cap - np.pi * 20**2, rel=1e-4)
    assert areas[1] == pytest.approx(np.pi * 22**2, rel=1e-3)


@pytest.mark.parametrize("x", [30.5, 150.5])
def test_membrane_forces_balance_the_load_across_a_cut(out, x):
    """The second cut passes through the region, where the forces jump."""
    y = (np.arange(600) + 0.5) / 5
    cut = pyvista.PolyData(np.column_stack([x + 0 * y, y, 0 * y])).sample(shown(out / "modes.pvd"))
    assert cut["vtkValidPointMask"].all()
    assert (cut["Nxx"].mean(), cut["Nxy"].mean()) == pytest.approx((-500, 200), rel=0.01)


def test_edges_lie_on_their_curves_and_carry_their_features(out):
    edges = read(out / "supports.pvd")
    nodes = (edges.points[:, :2] @ [1, 1j])[edges.cell_connectivity.reshape(edges.n_cells, -1)]
    chords, is_inner = abs(nodes[:, 1] - nodes[:, 0]), edges["inner"] > 0
    is_hole = edges["loaded"] + edges["inner"] == 0
    assert abs(nodes[is_hole] - (60 + 60j)) == pytest.approx(20, abs=1e-9)
    assert set(edges["support"][is_inner]) == {2} and chords[is_inner].sum() == pytest.approx(50)
    assert chords[edges["support"] == 4].sum() == pytest.approx(200)
    assert chords @ edges["spring_rotation"] == pytest.approx(200 * 50)


def test_points_say_what_they_carry(out):
    points = read(out / "points.pvd")
    rows = np.column_stack([points.points[:, :2], *map(points.point_data.get, points.array_names)])
    assert points.array_names == ["pinned", "mass", "spring"]
    assert rows.tolist() == [[110, 95, 0, 0.02, 0], [190, 20, 1, 0, 0], [190, 100, 0, 0, 1e4]]


def test_the_report_shows_the_region_and_the_load(out):
    assert stored(out)["status"] == "converged"
    for name in "plate", "mesh":
        pixels = np.rint(255 * imread(out / f"{name}.png")).astype(np.uint8).view(np.uint32)
        assert (pixels == pack_colours(REGION_COLOURS[0])).sum() > 10_000
    text = (out / "report.html").read_text()
    for words in 'id="membrane"', "Preload: compression_x", "1600 kg/m³", "thickness 3 mm":
        assert words in text
