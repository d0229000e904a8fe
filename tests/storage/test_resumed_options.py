"""What `--resume` keeps of the options, takes anew, and refuses."""

import json

import meshio
import numpy as np
import pytest
from plate_files import GEO, write_plate
from support import (
    UNIT_SQUARE,
    after,
    cli_solve,
    hinged_rectangle,
    only_error,
    regular_polygon,
    run,
    solved,
    stored,
)

HINGED = "square", "--boundary", "simply-supported"
FAIL = """
from c0ipg_dolfinx.adaptivity import loop
def fail(*_): raise loop.RoundOffError
loop.solve_cluster = fail
"""
INTERRUPT = """
import os, signal
from c0ipg_dolfinx.cli.terminal import Terminal
Terminal.introduce = lambda *_: os.kill(os.getpid(), signal.SIGINT)
"""


def test_a_band_is_kept_and_cannot_become_a_cluster(tmp_path):
    assert "one of them" in only_error(
        cli_solve(tmp_path, *HINGED, "--band", "0:9", "--cluster", 1)
    )
    first = solved(tmp_path, *HINGED, "--band", "1000:7000", "--tol", 1e-2)
    guess = "{}-{}".format(*first["settings"]["cluster"])
    refusal = only_error(cli_solve(tmp_path, "square", "--resume", "--cluster", guess))
    assert "band 1000:7000" in refusal
    refusal = only_error(cli_solve(tmp_path, "square", "--resume", "--band", "1000:9000"))
    assert "band is 1000:9000, but the stored run has 1000:7000" in refusal
    solved(tmp_path, *HINGED, "--resume", "--band", "1000:7000")  # as a requeued job repeats it
    then = solved(tmp_path, "square", "--resume", "--tol", 1e-7)
    assert then["eigenvalues"] == pytest.approx(hinged_rectangle()[1:4], rel=1e-7)


def test_a_stored_run_can_be_certified(tmp_path):
    assert solved(tmp_path, *HINGED, "--tol", 1e-4)["bounds"] is None
    ((lower, upper),) = solved(tmp_path, "square", "--resume", "--certify")["bounds"]
    assert lower <= 4 * np.pi**4 <= upper < lower * (1 + 1e-4)
    ((lower, upper),) = solved(tmp_path, "square", "--resume", "--tol", 1e-7)["bounds"]
    assert lower <= 4 * np.pi**4 <= upper < lower * (1 + 1e-7)


def test_a_run_on_straightened_edges_is_not_certified_afterwards(tmp_path):
    slanted = GEO + "Mesh.MeshSizeMax = 0.05; Rotate {{0, 0, 1}, {0, 0, 0}, 0.3} {Surface{1};}"
    path = write_plate(tmp_path, "binary.stl", slanted)
    solved(out := tmp_path / "out", path, "--max-levels", 1)
    assert "start a new run" in only_error(cli_solve(out, path, "--resume", "--certify"))


def test_a_deck_stays_a_deck_and_a_mesh_a_mesh(tmp_path):
    nodes = "".join(f"GRID,{n},,{x:.1f},{y:.1f},0.\n" for n, (x, y) in enumerate(UNIT_SQUARE, 1))
    (deck := tmp_path / "plate.bdf").write_text(
        f"BEGIN BULK\n{nodes}CQUAD4,1,1,1,2,3,4\nSPC1,1,123456,1,2\nENDDATA\n"
    )
    solved(mesh := tmp_path / "mesh", deck, "--max-levels", 1)
    assert "clamped length is 1" in only_error(cli_solve(mesh, deck, "--resume", "--deck"))
    solved(out := tmp_path / "out", deck, "--deck", "--max-levels", 1)
    assert "first_mesh" in only_error(cli_solve(out, deck, "--resume", "--first-mesh", "given"))
    result = solved(out, deck, "--resume", "--max-levels", 9, "--tol", 1e-4)
    assert result["eigenvalues"] == pytest.approx([3.4710**2], rel=2e-4)  # the square cantilever


def test_fitted_curves_are_kept_and_cannot_be_dropped(tmp_path):
    (plate := tmp_path / "plate.toml").write_text(
        f"[domain]\nvertices = {np.array(regular_polygon(24)).tolist()}\n"
    )
    solved(out := tmp_path / "out", plate, "--curves", "fit", "--max-levels", 1)
    assert "cannot resume" in only_error(cli_solve(out, plate, "--resume", "--curves", "given"))
    result = solved(out, plate, "--resume", "--max-levels", 9)
    assert result["eigenvalues"] == pytest.approx([104.3631056], rel=1e-6)  # of the clamped disc


def test_a_table_of_the_users_own_is_not_overwritten_unasked(tmp_path):
    (tmp_path / "eigenvalues.csv").write_text("mine")
    assert "--overwrite" in only_error(cli_solve(tmp_path, "square"))


def test_a_run_that_failed_before_its_first_level_gives_way_to_the_next(tmp_path):
    words = *HINGED, "--tol", 1e-2
    assert run(after(FAIL, "solve", *words, "--out", tmp_path)).returncode == 1
    assert stored(tmp_path)["status"] == "failed"
    assert solved(tmp_path, *words)["status"] == "converged"


def test_a_run_with_no_level_does_not_lend_its_poisson_ratio_to_another_plate(tmp_path):
    file, out = tmp_path / "plate.toml", tmp_path / "run"
    file.write_text('[domain]\nmesh = "square"\nedges = "free"\n[material]\npoisson = 0.3\n')
    assert run(after(FAIL, "solve", file, "--cluster", 4, "--out", out)).returncode == 1
    file.write_text(file.read_text().replace("0.3", "0.1"))
    assert "poisson is 0.1, but the stored run has 0.3" in only_error(
        cli_solve(out, file, "--resume")
    )
    assert "area" in only_error(cli_solve(out, "lshape", "--resume"))


@pytest.mark.parametrize(("fault", "status"), [(FAIL, 1), (INTERRUPT, 130)], ids=["fails", "stops"])
def test_overwriting_keeps_the_old_run_until_the_first_level(fault, status, tmp_path):
    def contents():
        return {path: path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()}

    solved(tmp_path, *HINGED, "--tol", 1e-2)
    before = contents()
    process = run(after(fault, "solve", "lshape", "--overwrite", "--out", tmp_path))
    assert process.returncode == status and "--resume" not in process.stderr
    assert contents() == before


def test_a_run_of_format_2_resumes_on_the_outline_that_it_started_from(tmp_path):
    """Its first mesh kept a step that rounding had made between two close nodes."""
    points = (np.arange(33) + 1j * np.arange(17)[:, None]).ravel() / 8
    corners = (np.arange(32) + 33 * np.arange(16)[:, None]).ravel()
    cells = [[a, a + 1, a + 34] for a in corners if a != 16] + [[16, 561, 50], [561, 17, 50]]
    cells += [[a, a + 34, a + 33] for a in corners]
    z = np.r_[points, 2 + 3e-4] * np.exp(0.4j) + 2 + 2j
    file, out = tmp_path / "plate.vtu", tmp_path / "run"
    meshio.write_points_cells(file, np.c_[z.real, z.imag, 0 * z.real].round(4), {"triangle": cells})
    as_then = "from c0ipg_dolfinx.storage import running as c\n"
    as_then += "c.keeps_spurious_corners = lambda _: True"
    assert run(after(as_then, "solve", file, "--tol", 1e-1, "--out", out)).returncode == 0
    old = stored(out) | {"format_version": 2}
    del old["diagnostics"]
    (out / "result.json").write_text(json.dumps(old))
    assert solved(tmp_path / "new", file, "--tol", 1e-1)["plate"]["area"] != old["plate"]["area"]
    for tol in 1e-2, 1e-3:  # the second finds today's format
        assert solved(out, file, "--resume", "--tol", tol)["plate"]["area"] == old["plate"]["area"]
