"""A made-up feature, added to a copy of the package as two new files, works everywhere."""

import shutil

import numpy as np
import pytest
import pyvista
from matplotlib.image import imread
from support import ROOT, cli_solve, command, only_error, run, solved, stored

FEATURE = """
from dataclasses import dataclass

import numpy as np

from ..materials.units import PRESSURE, Dimension
from .base import EdgeFeature, EdgeSymbol, quantity


@dataclass(frozen=True)
class Gasket:
    group: str
    modulus: float = quantity(Dimension(PRESSURE, "N/m²", "N/mm²"))


class Gaskets(EdgeFeature):
    name, noun = "gaskets", "rubber gasket"
    entry_type = Gasket
    keys = ("group", "modulus")
    drawn_as = "line"
    edge_symbol = EdgeSymbol(colour="#ff00ff")

    def edge_stiffness(self):
        return np.array([(0, gasket.modulus) for gasket in self.entries])
"""
TERM = """
from ...model.features.gaskets import Gaskets
from .registry import register


def add_gaskets(gaskets, coefficients):
    data, numbers = coefficients.data, coefficients.plate.tags.on_edges("gaskets")
    for number, gasket in enumerate(gaskets.entries, 1):
        scaled = gasket.modulus * data.metre**3 / data.rigidity
        coefficients.on_edges[numbers == number, 1] += scaled


register(Gaskets, add_gaskets)
"""
FILES = {"model/features/gaskets.py": FEATURE, "fem/terms/gaskets.py": TERM}
AT_A_VERTEX = "    coefficients.add_at_vertices(gaskets, [(0, 1, 0)])\n"
# A fine mesh, so that the feature also has to come through coarsening.
PLATE = """
[domain]
mesh = "plate.vtu"
unit = "mm"
edges = "free"
[material]
young = "70 GPa"
poisson = 0.3
density = 2700
thickness = 1
[solver]
cluster = "1-3"
degree = 4
tol = 1e-3
[[{table}]]
group = "left"
{key} = "{value} N/mm2"
"""


def package_with(folder, files):
    package = shutil.copytree(ROOT / "c0ipg_dolfinx", folder / "c0ipg_dolfinx")
    for name, text in files.items():
        (package / name).write_text(text)
    return {"environment": {"PYTHONPATH": str(folder)}, "cwd": folder}


def plate(folder, table="gaskets", key="modulus", value=0.05):
    grid = pyvista.Plane(
        center=(50, 30, 0), i_size=100, j_size=60, i_resolution=20, j_resolution=15
    )
    grid.cast_to_unstructured_grid().save(folder / "plate.vtu")
    (path := folder / f"{table}.toml").write_text(PLATE.format(table=table, key=key, value=value))
    return path


@pytest.fixture(scope="module")
def extended(tmp_path_factory):
    return package_with(tmp_path_factory.mktemp("extended"), FILES)


def test_it_is_solved_stored_described_drawn_and_resumed(extended, tmp_path):
    path, out = plate(tmp_path), tmp_path / "out"
    process = run(command("solve", path, "--out", out, "--max-levels", 1), **extended)
    assert process.returncode == 0, process.stderr
    assert "with 1 rubber gasket" in process.stdout and "coarser mesh" in process.stderr
    assert stored(out)["plate"]["gaskets"] == [{"group": "left", "modulus": 5e4}]
    assert "modulus (N/m²)" in (out / "report.html").read_text()
    red, green, blue = np.moveaxis(imread(out / "plate.png")[..., :3], -1, 0)
    rows, columns = np.nonzero((red > 0.9) & (green < 0.3) & (blue > 0.9))
    assert np.ptp(rows[columns < 400]) > 600  # all along the left edge
    edges = pyvista.read(out / "paraview/supports-0000.pvtu")
    is_left = edges.cell_centers().points[:, 0] == 0
    assert np.array_equal(edges["gasket_modulus"], 5e4 * is_left)

    changed = cli_solve(out, plate(tmp_path, value=0.06), "--resume", **extended)
    assert "modulus of gasket 1 is 60000" in only_error(changed)
    resumed = solved(out, plate(tmp_path), "--resume", "--max-levels", 9, ranks=2, **extended)
    springs = solved(tmp_path / "springs", plate(tmp_path, "springs", "deflection"))
    assert resumed["status"] == "converged" and resumed["plate"]["rigid_modes"] == 1
    assert resumed["eigenvalues"] == pytest.approx(springs["eigenvalues"], rel=1e-3)
    assert "gaskets" in only_error(
        cli_solve(out, plate(tmp_path, "springs", "deflection"), "--resume")
    )


def test_it_is_drawn_as_a_line_of_its_own_on_a_mesh(extended, tmp_path):
    line, values = "vertices = [[10, 5], [90, 50]]", []
    for path, table, place in (
        (plate(tmp_path), "gaskets", line),
        (plate(tmp_path, "springs", "deflection"), "springs", 'group = "line1"'),
    ):
        text = path.read_text().replace('group = "left"', place)
        path.write_text(text if table == "gaskets" else f"{text}[[lines]]\n{line}\n")
        values.append(solved(tmp_path / table, path, **extended)["eigenvalues"])
    assert values[0] == pytest.approx(values[1], rel=1e-9) and values[0][1] > 0


def test_it_is_not_certified(extended, tmp_path):
    refusal = only_error(cli_solve(tmp_path / "out", plate(tmp_path), "--certify", **extended))
    assert "bounds are proved only" in refusal and refusal.endswith("has gaskets")


@pytest.mark.parametrize(
    ("files", "key", "words"),
    [
        (
            {"model/features/gaskets.py": FEATURE.replace('"modulus")', '"modulus", "count")')},
            "count",
            "must read {'count'}",
        ),
        (
            {"fem/terms/gaskets.py": TERM.replace("    data, ", AT_A_VERTEX + "    data, ")},
            "modulus",
            "must declare a distinct vertex",
        ),
    ],
)
def test_a_value_that_it_forgets_to_declare_is_not_dropped(files, key, words, tmp_path):
    extended = package_with(tmp_path, FILES | files)
    process = cli_solve(tmp_path / "out", plate(tmp_path, key=key), **extended)
    assert process.returncode != 0 and words in process.stderr


def test_without_a_term_it_is_refused_and_not_left_out(tmp_path):
    extended = package_with(tmp_path, {"model/features/gaskets.py": FEATURE})
    process = cli_solve(tmp_path / "out", plate(tmp_path), **extended)
    assert process.returncode == 1 and "[[gaskets]] has no term" in process.stderr
