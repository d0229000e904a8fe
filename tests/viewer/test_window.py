"""The viewer as a user starts it: in a real window or notebook, and where it cannot draw."""

import base64
import io
import os
import shutil
import signal
import subprocess
import time
from contextlib import contextmanager

import numpy as np
import pytest
from PIL import Image, ImageGrab
from processes import started
from support import ROOT, command, only_error, run

pytestmark = pytest.mark.slow
RUN = ROOT / "tests/stored/format-1"
HEADING, PLATE = np.s_[10:50, :600], np.s_[120:640, 100:980]


@contextmanager
def virtual_screen():
    if not (shutil.which("Xvfb") and shutil.which("xdotool")):
        pytest.skip("needs Xvfb and xdotool")
    words = "Xvfb -displayfd 1 -screen 0 1100x760x24 -nolisten tcp -noreset"
    with subprocess.Popen(
        words.split(), stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
    ) as server:
        try:
            yield f":{int(server.stdout.readline())}"
        finally:
            server.terminate()


@pytest.fixture
def screen(monkeypatch):
    with virtual_screen() as display:
        monkeypatch.setenv("DISPLAY", display)
        yield


def grab(part):
    return np.asarray(ImageGrab.grab(xdisplay=os.environ["DISPLAY"]).convert("RGB"), int)[part]


def eventually(condition):
    end = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < end
        time.sleep(0.1)


def is_moving():
    frames = [time.sleep(0.3) or grab(PLATE) for _ in range(4)]
    return any((frame != frames[0]).any() for frame in frames)


def press(*keys):
    run(["xdotool", "mousemove", "500", "400", "key", *keys], check=True)


def window(folder, ranks=1):
    return started(command("view", folder, ranks=ranks), until=lambda: grab(HEADING).std() > 10)


def heading_of(tmp_path, *options):
    run(command("view", RUN, *options, "--screenshot", tmp_path / "a.png"), check=True)
    with Image.open(tmp_path / "a.png") as image:
        return np.asarray(image, int)[HEADING]


def test_the_keys_drive_the_window(screen, tmp_path):
    steps = [("Right", "--mode", 2), ("Next", "--level", 1), ("Next", "--level", 0)]
    steps += [("Left", "--mode", 2), ("Left", "--mode", 1)]
    headings = [heading_of(tmp_path, *options) for _, *options in steps]
    with window(RUN) as process:
        eventually(is_moving)
        for (key, *_), heading in zip(steps, headings, strict=True):
            press(key)
            eventually(lambda heading=heading: abs(grab(HEADING) - heading).max() < 10)
        press("space")
        eventually(lambda: not is_moving())
        still = grab(PLATE)
        press("m")
        eventually(lambda: (grab(PLATE) != still).any())
        press("m")
        eventually(lambda: (grab(PLATE) == still).all())
        press("space")
        eventually(is_moving)
        press("q")
        assert (process.wait(60), process.stderr.read()) == (0, "")


def test_a_file_that_goes_missing_leaves_the_window_open(screen, tmp_path):
    folder = shutil.copytree(RUN, tmp_path / "run")
    (folder / "paraview/level-0001-0.vtu").unlink()
    corner = np.s_[700:720, 800:]
    with window(folder) as process:
        assert grab(corner).min() == 255
        press("Next")
        eventually(lambda: grab(corner).min() < 100)
        press("Next")
        eventually(lambda: grab(corner).min() == 255)
        press("q")
        assert (process.wait(60), process.stderr.read()) == (0, "")


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_closes_the_window_quietly(screen, number):
    with window(RUN) as process:
        process.send_signal(number)
        assert (process.wait(60), process.stderr.read()) == (128 + number, "")


def test_two_ranks_open_one_window(screen):
    with window(RUN, ranks=2) as process:
        assert len(run(["xdotool", "search", "--name", "c0ipg"]).stdout.split()) == 1
        press("q")
        assert process.wait(60) == 0


def test_a_dead_screen_gets_a_picture_and_one_line(tmp_path):
    with virtual_screen() as display:
        pass
    process = run(command("view", RUN), {"DISPLAY": display}, cwd=tmp_path)
    assert (process.returncode, process.stderr) == (0, "")
    (path,) = tmp_path.iterdir()
    assert process.stdout == f"no window opens on DISPLAY {display}, so the picture is in {path}\n"


def test_no_opengl_is_one_line(tmp_path):
    hidden = {"DISPLAY": "", "__EGL_VENDOR_LIBRARY_FILENAMES": str(tmp_path / "none.json")}
    process = run(command("view", RUN), hidden, cwd=tmp_path)
    if process.returncode == 0:
        pytest.skip("this machine has OSMesa too")
    assert "finds no OpenGL" in only_error(process, 1)
    assert not any(tmp_path.iterdir())


def test_a_notebook_gets_a_picture_though_there_is_a_screen(screen, tmp_path):
    import nbclient
    import nbformat

    code = f"""
        from functools import partial
        from pathlib import Path
        from c0ipg_dolfinx.storage import result_file, vtk_files
        from c0ipg_dolfinx.viewer.display import view
        folder = Path({str(RUN)!r})
        view(result_file.read_result(folder), partial(vtk_files.read_run_grid, folder))
    """
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(code)])
    nbclient.execute(notebook, cwd=tmp_path, timeout=120)
    (output,) = notebook.cells[0].outputs
    assert Image.open(io.BytesIO(base64.b64decode(output.data["image/png"]))).size == (1100, 760)
    assert not any(tmp_path.iterdir())


@pytest.mark.parametrize(
    "result", sorted(RUN.parent.rglob("result.json")), ids=lambda path: path.parent.name
)
def test_every_stored_run_can_be_viewed(result, tmp_path):
    for options in (), ("--level", 0):
        process = run(command("view", result.parent, *options, "--screenshot", tmp_path / "a.png"))
        assert (process.returncode, process.stderr) == (0, "")
        with Image.open(tmp_path / "a.png") as image:
            assert (np.asarray(image)[PLATE] < 240).any(axis=2).mean() > 0.2
