"""The command line, its files and its refusals."""

import os
import pty
import re
import subprocess

import numpy as np
import pytest
import pyvista
from plate_files import write_plate
from support import EXACT, ROOT, cli_solve, command, only_error, run, solve_command, solved, stored

from c0ipg_dolfinx.model.number_format import format_significant


def last_step(path):
    reader = pyvista.get_reader(path)
    reader.set_active_time_value(reader.time_values[-1])
    return reader.read()[0]


def test_the_main_job_says_what_it_understood_and_found(tmp_path):
    process = run(command("solve", "lshape", "--cluster", "15-16", "--no-plots"), cwd=tmp_path)
    assert (process.returncode, process.stderr) == (0, "")
    assert "96 cells, area 3; length of edges: clamped 8" in process.stdout
    assert "12690.3" in process.stdout and "\x1b" not in process.stdout
    result = stored(tmp_path / "results/lshape-1")
    assert (result["format_version"], result["status"], result["cluster"]) == (
        5,
        "converged",
        [15, 16],
    )
    assert result["eigenvalues"] == pytest.approx(EXACT["lshape"]["eigenvalues"][14:16], rel=1e-6)
    last = result["levels"][-1]
    assert last["seconds"] == pytest.approx(sum(last["phases"].values()))
    assert last["imbalance"] == 1 and last["peak_memory_mb"] > 50


@pytest.mark.parametrize("ranks", [1, 2])
def test_paraview_files_read_back(ranks, tmp_path):
    words = "square", "--boundary", "simply-supported", "--cluster", "1-3", "--tol", 1e-9
    levels = solved(tmp_path, *words, ranks=ranks)["levels"]
    reader = pyvista.get_reader(tmp_path / "levels.pvd")
    assert reader.time_values == list(range(len(levels))) and len(levels) > 1
    for level in levels:
        reader.set_active_time_value(level["level"])
        grid = reader.read()[0]
        assert (grid.n_cells, grid.area) == (level["cells"], pytest.approx(1))
        assert level["eta2"] < grid["eta2"].sum() < 2 * level["eta2"]

    modes = last_step(tmp_path / "modes.pvd")
    assert modes.n_cells == levels[-1]["cells"]
    assert set(modes.point_data) == {"mode_1", "mode_2", "mode_3"}
    assert modes["eta2"] == pytest.approx(sum(modes[f"eta2_{p}"] for p in levels[-1]["eta2_parts"]))
    # Between the nodes too, which only holds if VTK takes them in the order meant.
    inside = np.random.default_rng(0).uniform(0.05, 0.95, (50, 3)) * [1, 1, 0]
    for grid in (modes, pyvista.PolyData(inside).sample(modes)):
        exact = 2 * np.sin(np.pi * grid.points[:, :2]).prod(axis=1)
        assert abs(grid["mode_1"]) == pytest.approx(exact, abs=1e-5)
    supports = last_step(tmp_path / "supports.pvd")
    assert supports["support"].tolist() == [2] * 16


def test_a_slit_is_written_open(tmp_path):
    solved(tmp_path, "slit", "--tol", 1e-3)
    grid = last_step(tmp_path / "levels.pvd")
    edges = np.sort(grid.cells_dict[5][:, [[0, 1], [1, 2], [2, 0]]].reshape(-1, 2))
    unique, counts = np.unique(edges, axis=0, return_counts=True)
    perimeter = np.linalg.norm(np.diff(grid.points[unique[counts == 1]], axis=1), axis=2).sum()
    assert (grid.area, perimeter) == pytest.approx((4, 10))


def test_options_override_a_problem_file(tmp_path):
    write_plate(tmp_path, "text-4.1.msh")
    (tmp_path / "plate.toml").write_text(
        '[domain]\nmesh = "text-4.1.msh"\n[boundary]\ndefault = "free"\n[solver]\ncluster = 5\n'
        "[material]\nyoung = 200e9\npoisson = 0.3\ndensity = 8000\nthickness = 0.05\n"
    )
    words = tmp_path / "plate.toml", "--cluster", 1, "--boundary", "wall=clamped"
    result = solved(tmp_path / "out", *words, ranks=2)
    assert result["frequencies_hz"] == pytest.approx([12.04061919 * 12.0478572**0.5], rel=1e-6)


@pytest.mark.parametrize("ranks", [1, 2])
@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["missing.msh"], "missing.msh"),
        (["cut.msh"], "cut.msh"),
        (["typo.toml"], "did you mean 'vertices'"),
        (["square", "--degree", 10], "degree must be"),
        (["square", "--nonsense"], "--nonsense"),
        (["square", "--boundary", "wall=free"], "left"),
        (["square", "--degree", 2, "--penalty", 1], "unstable"),
        (["square", "--boundary", "free", "--problem", "buckling"], "needs a support"),
    ],
)
def test_bad_input_gets_one_line_and_leaves_nothing(words, cause, ranks, tmp_path):
    whole = write_plate(tmp_path, "text-4.1.msh").read_bytes()
    (tmp_path / "cut.msh").write_bytes(whole[: len(whole) // 2])
    (tmp_path / "typo.toml").write_text("[domain]\nvertics = []\n")
    assert cause in only_error(cli_solve("out", *words, ranks=ranks, cwd=tmp_path))
    assert not (tmp_path / "out").exists()


def test_a_run_is_never_overwritten_unasked(tmp_path):
    solved(tmp_path, "lshape", "--tol", 1e-3)
    (tmp_path / "paraview/notes.txt").write_text("mine")
    before = stored(tmp_path)
    assert "--overwrite" in only_error(cli_solve(tmp_path, "square"))
    only_error(cli_solve(tmp_path, "square", "--overwrite", "--degree", 2, "--penalty", 1))
    assert stored(tmp_path) == before
    assert len(solved(tmp_path, "square", "--overwrite", "--tol", 1e-2)["levels"]) == 1
    assert not list(tmp_path.glob("*/level-0001*"))
    assert (tmp_path / "paraview/notes.txt").read_text() == "mine"


def test_a_dead_link_named_results_is_refused(tmp_path):
    (tmp_path / "results").symlink_to(tmp_path / "purged")
    process = run(command("solve", "square"), cwd=tmp_path, timeout=60)
    assert "results: cannot write results there" in only_error(process)


def test_quiet_leaves_only_warnings(tmp_path):
    process = cli_solve(tmp_path, "square", "--cluster", 2, "--quiet", "--max-levels", 1)
    assert (process.returncode, process.stdout) == (0, "")
    assert "2-3" in process.stderr and "max_levels" in process.stderr


def test_a_reader_that_leaves_does_not_end_the_run(tmp_path):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "env": os.environ}
    with subprocess.Popen(solve_command(tmp_path, "lshape"), **pipes) as process:
        process.stdout.readline()
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 0)
    assert stored(tmp_path)["status"] == "converged"


def test_a_terminal_shows_the_phase(tmp_path):
    screen, device = pty.openpty()
    environment = os.environ | {"TERM": "xterm"}
    with subprocess.Popen(solve_command(tmp_path, "square"), stdout=device, env=environment):
        shown = b""
        while b"converged" not in shown:
            shown += os.read(screen, 4096)
    os.close(screen), os.close(device)
    assert b"level 1: factorising" in shown


def test_the_manual_lists_every_flag():
    flags = set(re.findall(r"--[a-z-]+", run(command("solve", "--help")).stdout))
    manual = (ROOT / "docs/cli.md").read_text()
    assert len(flags) > 20 and flags <= set(re.findall(r"`(--[a-z-]+)", manual))


def test_version_names_the_libraries():
    assert all(
        name in run(command("--version")).stdout for name in ("DOLFINx 0.11", "SLEPc", "MPI")
    )


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [
        (12669.533356, 3e-7, "12669.53"),
        (0.3239307, 1e-3, "0.324"),
        (2.5e9, 0.1, "2.5e+09"),
        (0, 0, "0"),
    ],
)
def test_only_believed_digits_are_printed(value, error, text):
    assert format_significant(value, error) == text
