"""What the viewer shows and writes, for the stored runs."""

import os
import shutil
from functools import partial

import numpy as np
import pytest
import pyvista
from PIL import Image, ImageSequence
from support import ROOT, command, run

from c0ipg_dolfinx import InputError, SolverError, isolation
from c0ipg_dolfinx.cli import view_command
from c0ipg_dolfinx.cli.arguments import build_parser
from c0ipg_dolfinx.cli.signals import Signals
from c0ipg_dolfinx.cli.terminal import Terminal
from c0ipg_dolfinx.model.diagnostics import severe
from c0ipg_dolfinx.storage.result_file import read_with_levels
from c0ipg_dolfinx.storage.run_files import write_json
from c0ipg_dolfinx.storage.vtk_files import read_grid, read_run_grid
from c0ipg_dolfinx.viewer import captions, opengl
from c0ipg_dolfinx.viewer.conversion import to_pyvista
from c0ipg_dolfinx.viewer.display import view
from c0ipg_dolfinx.viewer.scene import SIZE, Scene
from c0ipg_dolfinx.viewer.viewed_run import ViewedRun
from c0ipg_dolfinx.viewer.window import KEYS, Selection

STORED = ROOT / "tests/stored"
BAND, FITTED = STORED / "format-2/band", STORED / "format-4"  # the first was written on 2 ranks


def opened(folder):
    return read_with_levels(folder), partial(read_run_grid, folder)


@pytest.fixture(scope="module", autouse=True)
def kind():
    """Tries OpenGL once for all tests here, with no screen."""
    with pytest.MonkeyPatch.context() as patch:
        patch.delenv("DISPLAY", raising=False)
        found = opengl.working_kind(wants_screen=False)
        patch.setattr(isolation, "run_isolated", lambda *_, seconds: found)
        yield found


@pytest.fixture
def scene_of(kind):
    def make(result, reader):
        made.append(Scene(ViewedRun(result, reader)))
        return made[-1]

    made = []
    with opengl.drawing_with(kind):
        yield make
        for scene in made:
            scene.plotter.close()


def texts(scene):
    return [each.input for each in scene.plotter.actors.values() if isinstance(each, pyvista.Text)]


def points_of(scene, name):
    return np.array(scene.plotter.actors[name].mapper.dataset.points)


def colour_counts(image):
    red, _, blue = np.moveaxis(np.asarray(image.convert("RGB"), int)[100:, :980], 2, 0)
    return (red > blue + 60).sum(), (blue > red + 60).sum()


@pytest.mark.parametrize("folder", [BAND, FITTED], ids=["2 ranks", "curved"])
def test_a_converted_grid_is_what_pyvista_reads(folder):
    for path in folder.glob("paraview/*.pvtu"):
        read = pyvista.read(path)
        converted = to_pyvista(read_grid(path, None))
        for name in "points", "cells", "celltypes":
            assert np.array_equal(getattr(converted, name), getattr(read, name))
        for name in "point_data", "cell_data":
            ours, theirs = getattr(converted, name), getattr(read, name)
            assert (ours.keys(), ours.active_scalars_name) == (
                theirs.keys(),
                theirs.active_scalars_name,
            )
            for key, values in ours.items():
                assert values.dtype == theirs[key].dtype
                assert np.array_equal(values, theirs[key])
                values[:] = 0  # it is the user's to change


def test_the_warp_is_the_hinged_squares_mode_and_swings(scene_of):
    scene = scene_of(*opened(BAND))
    scene.show_mode(2)
    x, y, z = points_of(scene, "plate").T
    shapes = [np.sin(2 * np.pi * a) * np.cos(np.pi * b) for a, b in ((x, y), (y, x))]
    fitted = np.linalg.lstsq(np.transpose(shapes), z)[0] @ np.array(shapes)
    assert abs(z - fitted).max() < 1e-4
    assert 0.05 < z.max() < 0.15
    scene.deflect(-0.5)
    assert points_of(scene, "plate")[:, 2] == pytest.approx(-z / 2)
    assert not points_of(scene, "simply supported edge")[:, 2].any()
    # f = 5π/2 · √(D/ρh) for this steel plate
    hertz = 2.5 * np.pi * np.sqrt(200e9 * 0.002**2 / (12 * 0.91 * 8000))
    assert texts(scene)[0].startswith(f"mode 2:  {hertz:.4f}")


def test_every_kind_of_support_is_named_and_moves_with_the_plate(scene_of):
    scene = scene_of(*opened(FITTED))
    scene.show_mode(1)
    names = "simply supported edge", "simply supported line", "guided edge", "free edge"
    for name in *names, "edge spring", "point mass", "point spring":
        assert any(text.endswith(f" {name}") for text in texts(scene))
    assert "Not converged: the run's status is max_levels." in texts(scene)
    assert points_of(scene, "simply supported line")[:, 0] == pytest.approx(-0.2)
    scene.deflect(-0.7)
    plate = points_of(scene, "plate")
    assert set(map(tuple, points_of(scene, "free edge"))) <= set(map(tuple, plate))
    mass = points_of(scene, "point mass").mean(axis=0)
    assert mass[:2] == pytest.approx([0.25, 0.1], abs=1e-4)
    assert np.linalg.norm(plate - mass, axis=1).min() < 1e-4


def test_the_keys_step_pause_and_toggle(scene_of):
    result, reader = opened(STORED / "format-1")
    scene, shown = scene_of(result, reader), Selection(1)
    scene.plotter.render = None  # half a picture must never be drawn
    for keys, heading, has_mesh in [
        ("Left", "mode 1:", False),
        ("Right m", "mode 2:", True),
        ("Next", "level 1 of 1:", True),
        ("Next Next m", "level 0 of 1:", False),
        ("Prior Prior Left", "mode 2:", True),
        ("Right " * 9, f"mode {result['cluster'][1]}:", True),
    ]:
        for key in keys.split():
            shown = shown.after(key, result)
        shown.show(scene)
        assert texts(scene)[0].startswith(heading)
        assert ("mesh" in scene.plotter.actors) == has_mesh
    assert shown.after("space", result).is_paused
    assert shown.after("space", result).after("space", result) == shown
    assert not set(KEYS) & {*scene.plotter.iren._key_press_event_callbacks, *"3acefijpqrstuw"}


def test_a_level_shows_each_cells_indicator(scene_of):
    scene = scene_of(*opened(STORED / "format-1"))
    scene.show_level(1)
    stored = pyvista.read(STORED / "format-1/paraview/level-0001.pvtu")
    plate = scene.plotter.actors["plate"].mapper.dataset
    size = np.ptp(stored.points, axis=0).max()
    cells = stored.find_containing_cell(plate.cell_centers().points * size + stored.center)
    assert 10 ** plate["log10 eta2"] == pytest.approx(stored["eta2"][cells], rel=1e-12)


def test_headings_of_a_load_factor_a_rigid_mode_and_an_empty_band():
    result = read_with_levels(BAND)
    bare = result | {"frequencies_hz": None, "eigenvalues": [1.23456, 2], "cluster": [2, 3]}
    buckled = bare | {"load_factors": [1.23456, 2], "estimated_errors": [1e-3, None]}
    assert captions.mode_heading(buckled, 2)[0] == "mode 2:  load factor 1.235"
    assert captions.mode_heading(buckled, 3)[1] == "estimated error unknown"
    rigid = bare | {"eigenvalues": [0, 0], "plate": result["plate"] | {"rigid_modes": 3}}
    assert captions.mode_heading(rigid, 3) == ("mode 3:  eigenvalue 0", "a rigid-body motion")
    empty = result | {"eigenvalues": [], "cluster": [2, 1]}
    assert "is empty" in captions.level_heading(empty, 0)[1]
    with pytest.raises(InputError, match="no mode 1: this run has no modes"):
        view(empty, None, mode=1)


def test_a_severe_warning_is_shown_as_plain_text(scene_of, capfd):
    result, reader = opened(BAND)
    result["diagnostics"] = [severe("odd", "Group 'a$x^{$ | b\x1b' is odd.").to_json()]
    scene = scene_of(result, reader)
    scene.show_mode(2)
    red, green, _ = np.moveaxis(scene.picture()[70:100].astype(int), 2, 0)
    columns = np.flatnonzero((red > green + 60).any(axis=0))
    assert 230 < np.ptp(columns) < 290  # 37 letters; a formula would be shorter, or missing
    assert capfd.readouterr().err == ""


def test_the_command_writes_a_gif_that_swings_and_says_nothing_else(tmp_path):
    process = run(command("view", BAND, "--mode", 3, "--screenshot", tmp_path / "a.GIF"))
    assert (process.returncode, process.stderr) == (0, "")
    assert process.stdout == f"picture: {tmp_path / 'a.GIF'}\n"
    with Image.open(tmp_path / "a.GIF") as gif:
        assert (gif.format, gif.size, gif.n_frames, gif.info["loop"]) == ("GIF", SIZE, 20, 0)
        frames = [np.asarray(each.convert("L"), int) for each in ImageSequence.Iterator(gif)]
        assert min(colour_counts(gif)) > 10_000
    assert abs(frames[0] - frames[10]).mean() > 1
    assert np.array_equal(frames[3], frames[17])


def test_with_no_screen_a_new_picture_is_written(tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "view-mode-2.png").write_text("the user's")
    before = dict(os.environ)
    view(*opened(BAND))
    path = tmp_path / "view-mode-2-2.png"
    assert capfd.readouterr() == (f"there is no screen, so the picture is in {path}\n", "")
    assert (tmp_path / "view-mode-2.png").read_text() == "the user's"
    assert os.environ == before
    with Image.open(path) as image:
        assert (image.format, image.size) == ("PNG", SIZE)
        assert min(colour_counts(image)) > 10_000


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"mode": 1}, "no mode 1: this run has modes 2 to 4"),
        ({"mode": 2.5}, "no mode 2.5"),
        ({"level": -1}, "no level -1: this run has only level 0"),
        ({"mode": 2, "level": 0}, "not both"),
        ({"screenshot": "a.jpg"}, r"a\.jpg: .* must end in \.png or \.gif"),
        ({"screenshot": "absent/a.png"}, r"absent/a\.png cannot be written: No such file"),
    ],
)
def test_a_bad_request_is_refused(options, cause, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match=cause):
        view(*opened(BAND), **options)
    assert not any(tmp_path.iterdir())


@pytest.mark.parametrize("name", ["modes-0000-1.vtu", "supports-0000-0.vtu", "level-0000-0.vtu"])
def test_a_missing_or_damaged_file_is_refused(name, tmp_path):
    path = shutil.copytree(BAND, tmp_path / "run") / "paraview" / name
    whole = path.read_bytes()
    types = whole.rindex(b"\x00" * 7) - 1  # the size before the last array
    points = pyvista.read(path).points.tobytes()
    for damaged in None, whole[:types], whole.replace(points, b"\xff" * len(points)):
        path.write_bytes(damaged) if damaged else path.unlink()
        with pytest.raises(InputError, match="damaged; restore"):
            ViewedRun(*opened(tmp_path / "run")).mode(2)


def test_a_crash_in_opengl_is_one_error(monkeypatch):
    def crash(*_, seconds):
        raise InputError("status -11")

    monkeypatch.setattr(isolation, "run_isolated", crash)
    with pytest.raises(SolverError, match="finds no OpenGL"):
        view(*opened(BAND))


def test_an_open_viewer_takes_no_mode_of_another_run(tmp_path, monkeypatch):
    def step_after_a_new_run(result, read_grid, **options):
        read_grid("modes", 0, ["mode_2"])
        other = result | {"levels": [result["levels"][0] | {"eigenvalues": [1.0]}]}
        write_json(folder / "result.json", other)
        read_grid("modes", 0, ["mode_2"])

    folder = shutil.copytree(BAND, tmp_path / "run")
    monkeypatch.setattr(view_command, "view", step_after_a_new_run)
    monkeypatch.setattr(view_command.signal, "signal", lambda *_: None)
    with pytest.raises(InputError, match="no longer holds the run"):
        view_command.run_view(
            build_parser().parse_args(["view", str(folder)]), Terminal(True), Signals(-1)
        )
