"""What the tests share: plates with known eigenvalues, and ways to run the program."""

import json
import os
import re
import subprocess
import sys
from pathlib import Path

from mpi4py import MPI

import numpy as np
from numpy.polynomial import Polynomial

import c0ipg_dolfinx as c0ipg
from c0ipg_dolfinx.mesh import cells
from c0ipg_dolfinx.model import planar
from c0ipg_dolfinx.model.features import Features, InPlaneLoad, PointFeatures, Regions
from c0ipg_dolfinx.model.features.edge_springs import EdgeSprings
from c0ipg_dolfinx.model.features.line_supports import LineSupports
from c0ipg_dolfinx.model.plate_properties import PlateProperties
from c0ipg_dolfinx.parallel import global_sum

WORLD = MPI.COMM_WORLD
IS_OPEN_MPI = MPI.get_vendor()[0] == "Open MPI"
OPEN_MPI_BANNER = re.compile(r"(?ms)^-{70,}\n.*?^-{70,}\n|^\[[^\n]*\] PMIX ERROR[^\n]*\n")
ROOT = Path(__file__).parents[1]
REFERENCE = json.loads((ROOT / "tests/reference_values.json").read_text())
EXACT = REFERENCE["exact"]
PAPER = {"degree": 2, "penalty": 10, "refinement": "dorfler", "tol": 0}
UNIT_SQUARE = [[0, 0], [1, 0], [1, 1], [0, 1]]
# Its properties without corners or edges, for the checks that need only its size.
BARE_SQUARE = PlateProperties(
    np.empty(0),
    np.empty(0),
    np.empty((0, 2)),
    area=1.0,
    lengths={},
    rigid_modes_by_piece=(0,),
    box=(0j, 1 + 1j),
)


def features_of(regions=(), points=(), lines=(), springs=(), load=None):
    kinds = Regions(regions), PointFeatures(points), LineSupports(lines), EdgeSprings(springs)
    return Features.of(*kinds, InPlaneLoad((load,) if load else ()))


def hinged_rectangle(width=1.0, height=1.0):
    m, n = np.mgrid[1:40, 1:40]
    return np.sort(np.pi**4 * ((m / width) ** 2 + (n / height) ** 2).ravel() ** 2)


EXACT["square-simply-supported"]["eigenvalues"] = hinged_rectangle()[:12].tolist()


def bisection(function, low, high):
    for _ in range(60):
        middle = (low + high) / 2
        low, high = (middle, high) if function(middle) * function(low) > 0 else (low, middle)
    return low


def levy_hinged_free(nu):
    """λ₁ of the unit square with two opposite edges hinged and two free: u = sin(πx) Y(y)."""

    def determinant(root):
        rates = np.sqrt([np.pi**2 + root, np.pi**2 - root])
        moment = Polynomial([-nu * np.pi**2, 0, 1])(rates) * np.cosh(rates / 2)
        shear = Polynomial([0, -(2 - nu) * np.pi**2, 0, 1])(rates) * np.sinh(rates / 2)
        return moment[0] * shear[1] - moment[1] * shear[0]

    return bisection(determinant, 8.0, np.pi**2 - 1e-9) ** 2


def built_in(name, boundary=None, comm=WORLD):
    return c0ipg.load_plate(comm, name, boundary)


def polygon(vertices, edges="clamped", **more):
    return c0ipg.load_plate(WORLD, {"domain": {"vertices": vertices, "edges": edges, **more}})


def regular_polygon(corners):
    return [[np.cos(t), np.sin(t)] for t in 2 * np.pi * np.arange(corners) / corners]


def reference_plate(name):
    """The plate of a case under `exact`, and the options that belong to it."""
    case = EXACT[name]
    options = {key: case[key] for key in ("problem", "poisson") if key in case}
    if "domain" in case:
        return built_in(case["domain"], case.get("edges")), options
    return polygon(case["vertices"], case["edges"], holes=case.get("holes", [])), options


def true_errors(result, exact):
    first, last = result.settings.cluster
    exact = np.array(exact[first - 1 : last])
    return abs(result.eigenvalues - exact) / np.where(exact > 0, exact, 1)


def edge_lengths(plate):
    """The length of the edges of each support; inner edges, first, count twice."""
    lengths = abs(planar.edge_vectors(cells.triangles(plate.mesh)))
    local = np.bincount(plate.edge_supports.ravel(), lengths.ravel(), minlength=4)
    return global_sum(plate.comm, local.astype(float))


def slope(levels, values, decades=1):
    """Of `values` against the dofs, over the last decades of a run."""
    dofs = np.array([level.dofs for level in levels])
    last = dofs >= dofs[-1] / 10**decades
    return np.polyfit(np.log(dofs[last]), np.log(np.array(values)[last]), 1)[0]


def command(*words, ranks=1, module="c0ipg_dolfinx"):
    launcher = ["mpirun", "-n", str(ranks)] if ranks > 1 else []
    return [*launcher, sys.executable, "-m", module, *map(str, words)]


def run(words, environment=None, timeout=240, **options):
    """The finished process, without the banners that Open MPI's mpirun adds to a failed run."""
    # `os.environ` is from before MPI started here, which some launchers would object to.
    environment = os.environ | (environment or {})
    process = subprocess.run(
        words, env=environment, capture_output=True, text=True, timeout=timeout, **options
    )
    if "mpirun" in words:
        process.stderr = OPEN_MPI_BANNER.sub("", process.stderr)
    return process


def solve_command(out, *words, ranks=1):
    return command("solve", *words, "--out", out, "--no-plots", ranks=ranks)


def cli_solve(out, *words, ranks=1, **options):
    return run(solve_command(out, *words, ranks=ranks), **options)


def stored(out):
    def refuse(word):
        raise ValueError(f"{word} is not JSON")

    return json.loads((out / "result.json").read_text(), parse_constant=refuse)


def solved(out, *words, **options):
    process = cli_solve(out, *words, **options)
    assert process.returncode == 0, process.stderr
    return stored(out)


def only_error(process, status=2):
    """The one line of a refusal."""
    assert process.returncode == status, process.stdout + process.stderr
    (line,) = process.stderr.splitlines()
    assert line.startswith("c0ipg: error: ")
    return line


def after(code, *words):
    """Run the program in a Python that has first run `code`."""
    script = f"import sys\n{code}\nfrom c0ipg_dolfinx.cli import main\nsys.exit(main())"
    return [sys.executable, "-c", script, *map(str, words)]
