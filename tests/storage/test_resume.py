"""No finished level is ever lost."""

import random
import shutil
import time

import numpy as np
import pytest
import pyvista
import ufl
from dolfinx import fem
from processes import ENDLESS, levels_in, running
from support import (
    EXACT,
    ROOT,
    WORLD,
    after,
    cli_solve,
    only_error,
    run,
    solved,
    stored,
)

import c0ipg_dolfinx as c0ipg
from c0ipg_dolfinx.parallel import global_sum

LAMBDA = EXACT["lshape"]["eigenvalues"][:1]
MANY_LEVELS = "lshape", "--refinement", "dorfler", "--degree", 4, "--tol", 1e-5


@pytest.mark.parametrize("kills", [5, pytest.param(20, marks=pytest.mark.slow)])
def test_killed_runs_resume_to_the_same_eigenvalues(kills, tmp_path):
    chance, words = random.Random(kills), (*MANY_LEVELS, "--theta", 2 / kills)
    for kill in range(kills):
        done = levels_in(tmp_path)
        # From the moment that a level's first file, or its checkpoint, appears.
        name = chance.choice(["paraview/level-{:04}-0.vtu", "checkpoint/level-{:04}.h5"])
        begun = (tmp_path / name.format(done + 1)).exists
        with running(tmp_path, *words, "--resume", ranks=1 + kill % 2, until=begun) as process:
            time.sleep(chance.choice([0, 0.003, 0.05]) * chance.random())
            assert process.poll() is None, process.stderr.read()
        assert levels_in(tmp_path) >= done
    result = solved(tmp_path, "lshape", "--resume")
    assert result["status"] == "converged"
    assert result["eigenvalues"] == pytest.approx(LAMBDA, rel=1e-5)
    assert [level["level"] for level in result["levels"]] == list(range(len(result["levels"])))
    reader = pyvista.get_reader(tmp_path / "levels.pvd")
    for level in result["levels"]:
        reader.set_active_time_value(level["level"])
        assert reader.read()[0].n_cells == level["cells"]


@pytest.mark.parametrize("ranks", [(1, 2), (2, 1)])
def test_a_run_goes_on_with_other_ranks_and_a_tighter_tolerance(ranks, tmp_path):
    words = "square", "--boundary", "free", "--boundary", "left=C", "--cluster", "1-2"
    first = solved(tmp_path, *words, "--tol", 1e-4, ranks=ranks[0])
    then = solved(tmp_path, "square", "--resume", "--tol", 1e-7, ranks=ranks[1])
    assert then["levels"][: len(first["levels"])] == first["levels"]
    assert then["eigenvalues"] == pytest.approx(EXACT["square-cantilever"]["eigenvalues"][:2], 1e-7)
    assert solved(tmp_path, "square", "--resume")["levels"] == then["levels"]


def test_a_resumed_run_has_the_meshes_of_an_unbroken_one(tmp_path):
    words = (
        "lshape",
        "--cluster",
        "15-16",
        "--degree",
        2,
        "--penalty",
        10,
        "--refinement",
        "dorfler",
    )
    unbroken = solved(tmp_path / "a", *words, "--max-dofs", 3000)["levels"]
    solved(tmp_path / "b", *words, "--max-dofs", 800, ranks=2)
    resumed = solved(tmp_path / "b", "lshape", "--resume", "--max-dofs", 3000)["levels"]
    assert [level["eta2"] for level in resumed] == pytest.approx([a["eta2"] for a in unbroken])


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    solved(out := tmp_path_factory.mktemp("finished"), *MANY_LEVELS, "--max-levels", 3)
    return out


@pytest.fixture
def out(finished, tmp_path):
    return shutil.copytree(finished, tmp_path / "out")


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.parametrize(
    ("words", "difference"),
    [
        (["square"], "area is 1"),
        (["lshape", "--boundary", "top=S"], "clamped length is 6"),
        (["lshape", "--degree", 5], "degree is 5"),
        (["lshape", "--cluster", 2], "cluster"),
        (["lshape", "--problem", "buckling"], "buckling"),
    ],
)
def test_another_plate_or_discretisation_is_refused(words, difference, out):
    before = contents(out)
    assert difference in only_error(cli_solve(out, *words, "--resume"))
    assert contents(out) == before


def harm(out, level, damage):
    suffix = "json" if damage in ("notes", "values") else "h5"
    path = out / ("result.json" if damage == "result" else f"checkpoint/level-{level:04}.{suffix}")
    data = bytearray(path.read_bytes())
    if damage == "bits":
        data[-2000:-1000] = b"\x01" * 1000
    elif damage == "values":
        data = data.replace(b'"values": [4', b'"values": [5')
    else:
        del data[len(data) // 2 :]
    path.unlink() if damage == "gone" else path.write_bytes(data)
    return path


@pytest.mark.parametrize("damage", ["cut", "bits", "gone", "notes", "values", "result"])
def test_a_run_with_no_whole_checkpoint_is_refused_and_harms_nothing(damage, out):
    harm(out, 1, damage)
    path = harm(out, 2, damage)
    before = contents(out)
    line = only_error(cli_solve(out, "lshape", "--resume", "--tol", 1e-6, ranks=2))
    assert path.name in line and "damaged" in line
    assert contents(out) == before


@pytest.mark.parametrize(("damage", "ranks", "levels"), [("bits", 2, 4), ("notes", 1, 2)])
def test_a_damaged_checkpoint_falls_back_on_the_one_before(damage, ranks, levels, out):
    before = stored(out)["levels"]
    harm(out, 2, damage)
    process = cli_solve(out, "lshape", "--resume", "--max-levels", levels, ranks=ranks)
    assert process.returncode == 0 and "level 2 is damaged" in process.stderr
    now = stored(out)["levels"]
    assert len(now) == levels and now[:2] == before[:2]
    for ours, theirs in zip(now, before, strict=False):
        assert ours["eigenvalues"] == pytest.approx(theirs["eigenvalues"], rel=1e-9)
    assert pyvista.get_reader(out / "modes.pvd").read()[0].n_cells == now[-1]["cells"]
    assert c0ipg.load_result(WORLD, out).eigenvalues.tolist() == now[-1]["eigenvalues"]
    kept = {int(path.stem[-4:]) for path in out.glob("checkpoint/*.h5")}
    assert kept == ({2, 3} if levels == 4 else {1})


def test_a_resumed_run_still_says_that_poissons_ratio_was_assumed(tmp_path):
    words = "square", "--boundary", "top=free", "--degree", 4, "--tol", 0, "--resume"
    for levels, more, is_said in [(1, [], True), (2, [], True), (3, ["--poisson", 0.3], False)]:
        process = cli_solve(tmp_path, *words, "--max-levels", levels, *more)
        assert process.returncode == 0 and ("Poisson" in process.stderr) == is_said
        assert ("Poisson" in str(stored(tmp_path)["warnings"])) == is_said
        assert stored(tmp_path)["settings"]["poisson"] == 0.3


def test_a_second_run_on_the_same_folder_is_refused(tmp_path):
    with running(tmp_path, *ENDLESS, until=lambda: levels_in(tmp_path)) as first:
        for flag in ("--resume", "--overwrite"):
            assert "another run" in only_error(cli_solve(tmp_path, "lshape", flag))
        assert first.poll() is None


@pytest.mark.parametrize(
    "limit",
    [
        "import mpi4py.MPI, resource as r; r.setrlimit(r.RLIMIT_FSIZE, [100_000] * 2)",
        "import os\ndef full(*_): raise OSError(28, os.strerror(28))\nos.posix_fallocate = full",
    ],
    ids=["paraview", "checkpoint"],
)
def test_a_write_that_fails_keeps_the_finished_levels(limit, out):
    before = stored(out)["levels"]
    words = "lshape", "--resume", "--max-levels", 100
    process = run(after(limit, "solve", *words, "--out", out))
    assert "cannot write results" in only_error(process, status=1)
    assert (stored(out)["status"], stored(out)["levels"]) == ("failed", before)
    assert solved(out, *words)["eigenvalues"] == pytest.approx(LAMBDA, rel=1e-5)


@pytest.mark.parametrize("place", ["/proc/results", "/dev/null"])
def test_a_folder_that_cannot_be_written_is_refused(place):
    assert "cannot write results there" in only_error(cli_solve(place, "square"))


@pytest.mark.any_ranks
@pytest.mark.tiny
def test_a_run_of_format_one_loads_whole():
    result = c0ipg.load_result(WORLD, ROOT / "tests/stored/format-1")
    document = stored(ROOT / "tests/stored/format-1")
    assert (result.status, len(result.levels)) == (document["status"], 2)
    assert result.eigenvalues.tolist() == document["eigenvalues"]
    assert result.frequencies_hz == pytest.approx(document["frequencies_hz"])
    assert result.estimate.eta2 == pytest.approx(document["levels"][-1]["eta2"])
    norms = [fem.assemble_scalar(fem.form(mode**2 * ufl.dx)) for mode in result.modes]
    assert global_sum(WORLD, np.array(norms)) == pytest.approx([1, 1])


def test_a_run_of_format_one_resumes(tmp_path):
    out = shutil.copytree(ROOT / "tests/stored/format-1", tmp_path / "out")
    result = solved(out, out / "plate.toml", "--resume", "--max-levels", 20, "--tol", 1e-4)
    assert result["eigenvalues"] == pytest.approx(
        EXACT["square-cantilever"]["eigenvalues"][:2], 1e-4
    )
