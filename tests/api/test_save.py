"""`Level.save` against the command line's own folder."""

import shutil

import numpy as np
import pytest
from support import ROOT, WORLD, solved, stored

import c0ipg_dolfinx as c0ipg
from c0ipg_dolfinx.report.launch import DrawingProcess
from c0ipg_dolfinx.storage import checkpoint
from c0ipg_dolfinx.storage.vtk_files import read_run_grid
from c0ipg_dolfinx.viewer import display

BRACKET = ROOT / "demos/plates/bracket.toml"


@pytest.fixture
def folder(tmp_path):
    return WORLD.bcast(tmp_path)


@pytest.fixture
def no_drawing(monkeypatch):
    monkeypatch.setattr(DrawingProcess, "__enter__", lambda self: self)
    monkeypatch.setattr(DrawingProcess, "draw", lambda self, folder: None)


def without_times(document):
    for level in document["levels"]:
        del level["seconds"], level["phases"], level["peak_memory_mb"]
    return document


def test_the_folder_is_the_command_lines_and_resumes(tmp_path):
    ours, theirs = tmp_path / "new/python", tmp_path / "command"
    c0ipg.solve(BRACKET, boundary={"holes": "hinged"}, band="20:2000", tol=1e-4).save(ours)
    options = "--boundary", "holes=simply-supported", "--band", "20:2000", "--tol", 1e-4
    assert without_times(solved(theirs, BRACKET, *options)) == without_times(stored(ours))
    for path in (*theirs.glob("paraview/*"), *theirs.glob("*.pvd"), theirs / "eigenvalues.csv"):
        assert path.read_bytes() == (ours / path.relative_to(theirs)).read_bytes()
    pictures = len(list(ours.glob("*.png")))
    assert (ours / "report.html").read_text().count("<img") == pictures > 5
    before, after = stored(ours), solved(ours, BRACKET, "--resume", "--tol", 1e-6)
    assert after["status"] == "converged" and len(after["levels"]) > len(before["levels"]) > 1
    assert after["eigenvalues"] == pytest.approx(before["eigenvalues"], rel=1e-4)


@pytest.mark.any_ranks
def test_a_level_can_be_saved_loaded_and_saved_again(folder, no_drawing):
    first, level = c0ipg.adapt(
        ROOT / "demos/plates/circuit-board.toml",
        refinement="dorfler",
        tol=0,
        degree=6,
        max_levels=2,
    )
    level.save(folder / "first")
    loaded = c0ipg.load_result(WORLD, folder / "first")
    loaded.save(folder / "first", overwrite=True)
    loaded.save(folder / "second")
    again = c0ipg.load_result(WORLD, folder / "second")
    assert (again.status, again.level, repr(again)) == ("max_levels", 1, repr(level))
    points = [[20, 30], [100, 50]]
    assert again.evaluate(points) == pytest.approx(level.evaluate(points), rel=1e-12)
    for each in first, level:
        grid = read_run_grid(folder / "second", "level", each.level, each.cells)
        total = WORLD.allreduce(each.estimate.cell_parts.sum())
        assert grid.cell_data["eta2"].sum() == pytest.approx(total)
    assert len(read_run_grid(folder / "second", "points", 0, point_fields=None).point_data) > 1


@pytest.mark.any_ranks
def test_a_stored_run_is_replaced_only_on_request(folder, no_drawing):
    c0ipg.solve("lshape", tol=1e-5).save(folder)
    (folder / "mine.txt").touch()
    loaded, other = c0ipg.load_result(WORLD, folder), c0ipg.solve("square", max_levels=1)
    with pytest.raises(c0ipg.InputError, match="holds a run; add overwrite=True"):
        other.save(folder)
    assert stored(folder)["settings"]["domain"] == "lshape"
    with pytest.raises(c0ipg.InputError, match="not a folder"):
        other.save(folder / "mine.txt")
    other.save(folder, overwrite=True)
    assert (folder / "mine.txt").exists() and not list(folder.glob("*/*-0001*"))
    with pytest.raises(c0ipg.InputError, match="no longer holds the run"):
        loaded.save(folder / "copy")


def test_a_users_picture_is_not_lost(tmp_path, no_drawing):
    (tmp_path / "mode_7.png").touch()
    with pytest.raises(c0ipg.InputError, match=r"mode_7\.png would be lost"):
        c0ipg.solve("square", tol=1e-2).save(tmp_path)
    assert [path.name for path in tmp_path.iterdir()] == ["mode_7.png"]


@pytest.mark.any_ranks
def test_a_full_disk_leaves_the_old_run(folder, no_drawing, monkeypatch):
    def full(path, size):
        raise OSError(28, "No space left on device")

    def files():  # on rank 0 alone: the others may return before it has tidied up
        paths = folder.rglob("*") if WORLD.rank == 0 else ()
        return WORLD.bcast({path: path.is_dir() or path.read_bytes() for path in paths})

    level = c0ipg.solve("square", tol=1e-2)
    level.save(folder)
    before = files()
    monkeypatch.setattr(checkpoint, "_check_disk_space", full)
    with pytest.raises(c0ipg.SolverError, match=r"No space left on device$"):
        level.save(folder, overwrite=True)
    assert files() == before


def test_a_failure_to_draw_is_a_warning(tmp_path, no_drawing, monkeypatch):
    monkeypatch.setattr(DrawingProcess, "draw", lambda self, folder: "no fonts")
    with pytest.warns(RuntimeWarning, match="whole, but drawing failed: no fonts"):
        c0ipg.solve("square", tol=1e-2).save(tmp_path)
    assert stored(tmp_path)["status"] == "converged"


@pytest.mark.parametrize(
    "run",
    sorted(path.with_name("result.json") for path in (ROOT / "tests/stored").rglob("checkpoint")),
    ids=lambda path: path.parent.name,
)
def test_a_frozen_run_is_saved_whole(run, tmp_path, no_drawing):
    shutil.copytree(run.parent, tmp_path / "old")
    old = c0ipg.load_result(WORLD, tmp_path / "old")
    old.save(tmp_path / "new")
    new = c0ipg.load_result(WORLD, tmp_path / "new")
    assert (new.status, new.warnings, len(new.levels)) == (
        old.status,
        old.warnings,
        len(old.levels),
    )
    assert np.array_equal(new.eigenvalues, old.eigenvalues)


@pytest.mark.any_ranks
def test_pyvista_gets_what_it_reads_from_the_folder_of_an_unfinished_run(folder, no_drawing):
    import pyvista

    level = next(c0ipg.adapt("disc", cluster=(2, 3), tol=1e-9, degree=6))
    level.save(folder)
    assert stored(folder)["status"] == "running"
    grid, (read,) = level.to_pyvista(), pyvista.read(folder / "modes.pvd")
    assert grid.n_cells == level.cells and {"mode_2", "mode_3", "eta2"} < {*grid.array_names}
    assert np.array_equal(grid.points, read.points) and np.array_equal(grid.cells, read.cells)
    assert all(np.array_equal(grid[name], read[name]) for name in read.array_names)
    assert level.evaluate(grid.points)[1] == pytest.approx(grid["mode_3"], abs=1e-6)


@pytest.mark.any_ranks
def test_plot_hands_the_viewer_the_whole_run_on_rank_0(monkeypatch):
    seen = []

    def view(result, read_grid, **options):
        grids = (read_grid("level", each["level"]) for each in result["levels"])
        modes = read_grid("modes", result["levels"][-1]["level"])
        seen.extend([[len(grid.cells) for grid in grids], [*modes.point_data], options["mode"]])

    monkeypatch.setattr(display, "view", view)
    level = c0ipg.solve("lshape", cluster=(3, 4), tol=1e-5)
    level.plot(4)
    expected = [[each.cells for each in level.levels], ["mode_3", "mode_4"], 4]
    assert seen == (expected if WORLD.rank == 0 else [])
