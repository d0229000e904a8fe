"""c0ipg against itself, on the work that users bring."""

import sys
import tempfile
from functools import partial
from pathlib import Path
from statistics import median

import meshio
import numpy as np
from timing import ONE_THREAD, paired, solve, timed

PAPER = "--degree 2 --penalty 10 --refinement dorfler --tol 0"
BRACKET, PANEL = "demos/plates/bracket.toml", "demos/plates/shear-panel.toml"
READING = """import sys, time
from c0ipg_dolfinx.inputs import read_domain
start = time.perf_counter()
read_domain(sys.argv[1])
print(time.perf_counter() - start)"""
LOADING = """import sys, time
from mpi4py import MPI
from c0ipg_dolfinx import load_plate
for _ in range(10):
    start = time.perf_counter()
    load_plate(MPI.COMM_WORLD, sys.argv[1])
    print(time.perf_counter() - start)"""


def _compare(title: str, one: str, other: str, plots: bool = False) -> None:
    cells, _, *results = paired(partial(solve, one, plots=plots), partial(solve, other), 5)
    assert all(result["status"] == "converged" for result in results)
    print(f"| {title} | {cells} |")


def _rectangle_mesh(path: Path, triangles: int) -> None:
    """2 × 1, with its inner points shaken."""
    rows = round(np.sqrt(triangles / 4))
    points = np.stack(np.mgrid[: 2 * rows + 1, : rows + 1], axis=-1) / rows
    inner = points[1:-1, 1:-1]
    inner += np.random.default_rng(0).uniform(-0.2, 0.2, inner.shape) / rows
    at = np.arange(points.size // 2).reshape(points.shape[:2])
    corners = np.stack([at[:-1, :-1], at[1:, :-1], at[1:, 1:], at[:-1, 1:]], axis=-1).reshape(-1, 4)
    cells = np.concatenate([corners[:, :3], corners[:, [0, 2, 3]]])
    points = np.pad(points.reshape(-1, 2), ((0, 0), (0, 1)))
    meshio.write_points_cells(path, points, [("triangle", cells)], file_format="gmsh", binary=False)


def meshes() -> None:
    with tempfile.TemporaryDirectory() as folder:
        small, large, polygon = (Path(folder, name) for name in ("a.msh", "b.msh", "c.toml"))
        _rectangle_mesh(small, 21_000)
        _rectangle_mesh(large, 500_000)
        polygon.write_text("[domain]\nvertices = [[0, 0], [2, 0], [2, 1], [0, 1]]")
        asked = "--cluster 1-10 --tol 1e-4"
        _compare("21,000 triangles, and the polygon", f"{small} {asked}", f"{polygon} {asked}")
        cells, _, result, _ = paired(
            partial(solve, f"{large} --cluster 1-10 --tol 1e-6"),
            lambda: (float(timed([sys.executable, "-c", READING, large])[1]), {}),
            3,
        )
        memory = result["levels"][-1]["peak_memory_mb"]
        print(f"| 500,000 triangles in {memory:.0f} MB, and reading them | {cells} |")


def plates() -> None:
    _compare("the bracket with pictures, and without", BRACKET, BRACKET, plots=True)
    octagon = "benchmarks/plates/bracket-octagon.toml"
    _compare("its round hole, and an octagon", f"{BRACKET} --tol 1e-6", f"{octagon} --tol 1e-6")
    _compare("the circuit board, and the bracket", "demos/plates/circuit-board.toml", BRACKET)
    with tempfile.TemporaryDirectory() as folder:
        tables = (Path(__file__).parents[1] / PANEL).read_text().split("\n\n")
        unloaded = Path(folder, "panel.toml")
        unloaded.write_text("\n\n".join(each for each in tables if not each.startswith("[load]")))
        _compare("the panel's buckling, and vibration", PANEL, f"{unloaded} --problem vibration")


def growth() -> None:
    counts = 50, 150, 500
    solve("lshape --cluster 1-50 --max-levels 1")
    runs = [solve(f"lshape --cluster 1-{count}") for count in counts]
    for count, (seconds, result) in zip(counts, runs, strict=True):
        last = result["levels"][-1]
        print(
            f"{count} modes: {result['status']} in {seconds:.1f} s, at {last['dofs']:,} dofs and "
            f"{last['peak_memory_mb'] / 1e3:.1f} GB"
        )
    power = np.log(runs[-1][0] / runs[0][0]) / np.log(counts[-1] / counts[0])
    print(f"time grows like modes^{power:.2f}")


def paper() -> None:
    solve(f"square {PAPER} --max-levels 1")
    for words in (
        "lshape --cluster 15-16 --max-dofs 14879",
        "four-slit --cluster 3-4 --theta 0.1 --max-dofs 28453",
        "lshape --cluster 15-16 --max-dofs 250000",
    ):
        seconds, result = solve(f"{words} {PAPER}")
        solving = sum(level["seconds"] for level in result["levels"])
        print(
            f"{words}: {seconds:.1f} s to {result['levels'][-1]['dofs']:,} dofs, "
            f"{seconds - solving:.1f} s of it outside the levels"
        )


def scaling() -> None:
    for count in 1, 2:
        seconds, result = solve(f"lshape {PAPER} --max-dofs 1e6", count)
        levels = [level for level in result["levels"] if level["dofs"] >= 1e4]
        growth = np.polyfit(*np.log([[each["dofs"], each["seconds"]] for each in levels]).T, 1)[0]
        last = levels[-1]
        print(
            f"{count} ranks: {last['dofs']:,} dofs after {seconds:.0f} s; the last level took "
            f"{last['seconds']:.1f} s and {last['peak_memory_mb'] / 1e3:.2f} GB; time per level "
            f"grows like dofs^{growth:.2f}"
        )


def ranks() -> None:
    for words in f"lshape --cluster 15-16 {PAPER} --max-dofs 250000", "lshape --cluster 1-150":
        cells, _, _, result = paired(partial(solve, words), partial(solve, words, 2), 3)
        print(
            f"| {words}, on 1 rank and on 2 | {cells} | {result['levels'][-1]['imbalance']:.2f} |"
        )


def studies() -> None:
    sweep = "benchmarks/plates/rectangle.toml --vary a=1:2:100"
    for words, pairs in (sweep, 3), ("lshape --cluster 1-500 --window 100", 2):
        cells, _, *results = paired(partial(solve, words), partial(solve, words, 2), pairs)
        assert all(result["status"] == "converged" for result in results)
        print(f"| {words}, on 1 rank and on 2 | {cells} |")


def thousands() -> None:
    for words in "benchmarks/plates/rectangle.toml --cluster 1-2000", "disc --cluster 1-1000":
        seconds, result = solve(words, 2)
        rows = result["windows"]
        print(
            f"{words}: {result['status']} in {seconds:.0f} s on 2 ranks, with "
            f"{max(row['peak_memory_mb'] for row in rows) / 1e3:.2f} GB a rank; the last window "
            f"has {rows[-1]['dofs']:,} dofs and takes {rows[-1]['seconds']:.0f} s, and all "
            f"{sum(row['seconds'] for row in rows):.0f} s"
        )


def loading() -> None:
    for plate in "benchmarks/plates/tee.toml", BRACKET, "demos/plates/circuit-board.toml":
        first, *again = map(float, timed([sys.executable, "-c", LOADING, plate])[1].split())
        print(f"| {plate}: loaded again, and at first | {median(again):.3f} | {first:.2f} |")


def holes() -> None:
    with tempfile.TemporaryDirectory() as folder:
        tables = ["[domain]\nvertices = [[0, 0], [22, 0], [22, 22], [0, 22]]"]
        for x, y in np.ndindex(22, 22):
            hole = f'centre = [{x + 0.5}, {y + 0.5}]\nradius = 0.25\nedges = "free"'
            tables.append(f"[[domain.holes]]\n{hole}")
        (path := Path(folder, "holes.toml")).write_text("\n".join(tables))
        words = f"{path} --tol 1e-3"
        _compare("484 holes at the default degree, and at 5", words, f"{words} --degree 5")


def overheads() -> None:
    with tempfile.TemporaryDirectory() as cache:
        cold, warm = (solve("lshape", 1, ONE_THREAD | {"C0IPG_CACHE": cache}) for _ in range(2))
    outside = warm[0] - sum(level["seconds"] for level in warm[1]["levels"])
    start = median(timed(["c0ipg", "--version"])[0] for _ in range(5))
    print(
        f"compiling {cold[0] - warm[0]:.1f} s, starting {start:.2f} s, "
        f"loading the rest and writing {outside - start:.2f} s"
    )
