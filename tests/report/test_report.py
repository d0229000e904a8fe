"""The pictures and report.html, as the command line makes them on a machine with no screen."""

import json
import os
import shutil
import subprocess
import sys
from itertools import count

import pytest
from matplotlib.image import imread

from c0ipg_dolfinx.model.number_format import format_significant
from c0ipg_dolfinx.report.launch import DrawingProcess
from c0ipg_dolfinx.report.page import render_page

FILE, GROUP = r"<script>alert(1)<b>$\x{$&amp;.msh", "<script>alert(2)</script><img src>"
SQUARE = (
    f'$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$PhysicalNames\n1\n1 1 "{GROUP}"\n$EndPhysicalNames\n'
    "$Nodes\n4\n1 0 0 0\n2 1 0 0\n3 1 1 0\n4 0 1 0\n$EndNodes\n"
    "$Elements\n3\n1 1 2 1 1 1 2\n2 2 2 2 1 1 2 3\n3 2 2 2 1 1 3 4\n$EndElements\n"
)
CURVES = {"convergence.png", "spectrum.png"}
PICTURES = CURVES | {"plate.png", "mesh.png", "indicators.png", "mode_1.png", "mode_2.png"}
CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
CHROMIUM_FLAGS = (
    "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync --remote-debugging-pipe"
)
INSPECTION = """({
  text: document.body.innerText,
  injected: document.querySelectorAll("script, h1 *, dd *").length,
  overflow: document.documentElement.scrollWidth - innerWidth,
  colours: [...document.images].map(image => {
    const pen = new OffscreenCanvas(200, 200).getContext("2d");
    pen.drawImage(image, 0, 0, 200, 200);
    return new Set(new Uint32Array(pen.getImageData(0, 0, 200, 200).data.buffer)).size;
  }),
})"""


def c0ipg(*arguments, launcher=(), stand_ins=None):
    environment = {k: v for k, v in os.environ.items() if "DISPLAY" not in k}
    if stand_ins:
        environment["PYTHONPATH"] = os.pathsep.join([str(stand_ins), *sys.path])
    command = [*launcher, sys.executable, "-m", "c0ipg_dolfinx", *map(str, arguments)]
    return subprocess.run(command, env=environment, capture_output=True, text=True, timeout=300)


def result_of(folder):
    return json.loads((folder / "result.json").read_text())


def names_in(folder):
    return {path.name for path in folder.iterdir() if path.suffix in (".png", ".html")}


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    """A square with hostile names, on 2 ranks, so that the grids come in pieces."""
    home = tmp_path_factory.mktemp("report")
    (home / FILE).write_text(SQUARE)
    options = "--cluster", "1-2", "--tol", "1e-4", "--boundary", f"{GROUP}=simply-supported"
    done = c0ipg(
        "solve", home / FILE, *options, "--out", home / "run", launcher=("mpirun", "-n", "2")
    )
    assert done.returncode == 0 and "drawing failed" not in done.stderr, done.stderr
    return home / "run"


@pytest.fixture
def undrawn(run, tmp_path):
    no_pictures = shutil.ignore_patterns("*.png", "*.html")
    return shutil.copytree(run, tmp_path / "run", ignore=no_pictures)


def browse(path, profile):
    """The browser's events while it shows a page on a phone's screen, and the INSPECTION."""
    flags = [*CHROMIUM_FLAGS.split(), f"--user-data-dir={profile}"]
    flags += ["--no-sandbox"] * (os.geteuid() == 0)
    # Chromium speaks its debugging protocol on descriptors 3 and 4.
    command = ["sh", "-c", 'exec "$@" 3<&0 4>&1 >/dev/null 2>&1', "sh", CHROMIUM, *flags]
    events, numbers, session = [], count(), {}

    def wait_for(key, value):
        while not (found := [event for event in events if event.get(key) == value]):
            message = bytearray()
            while (byte := browser.stdout.read(1)) not in b"\0":
                message += byte
            events.append(json.loads(message))
        return found[0]

    def call(method, **params):
        message = {"id": next(numbers), "method": method, "params": params} | session
        browser.stdin.write(json.dumps(message).encode() + b"\0")
        browser.stdin.flush()
        return wait_for("id", message["id"])["result"]

    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen(["timeout", "60", *command], **pipes) as browser:
        tab = call("Target.createTarget", url="about:blank")
        session = call("Target.attachToTarget", flatten=True, **tab)
        for domain in "Network", "Runtime", "Log", "Page":
            call(f"{domain}.enable")
        phone = {"width": 360, "height": 800, "deviceScaleFactor": 1, "mobile": False}
        call("Emulation.setDeviceMetricsOverride", **phone)
        events.clear()
        call("Page.navigate", url=path.as_uri())
        wait_for("method", "Page.loadEventFired")
        answer = call("Runtime.evaluate", expression=INSPECTION, returnByValue=True)
        call("Browser.close")
    return events, answer["result"]["value"]


def test_pictures_are_not_blank_without_a_screen(run):
    assert names_in(run) == PICTURES | {"report.html"}
    for name in PICTURES:
        painted = (imread(run / name)[..., :3].min(axis=2) < 0.95).mean()
        assert painted > (0.01 if name in CURVES else 0.3), name


@pytest.mark.skipif(not CHROMIUM, reason="chromium is not on PATH")
def test_report_in_a_browser(run, tmp_path):
    alone = tmp_path / "report.html"
    shutil.copy(run / alone.name, alone)
    events, seen = browse(alone, tmp_path / "profile")

    def of_kind(*methods):
        return [event["params"] for event in events if event.get("method") in methods]

    assert of_kind("Runtime.exceptionThrown", "Log.entryAdded", "Network.loadingFailed") == []
    addresses = {sent["request"]["url"] for sent in of_kind("Network.requestWillBeSent")}
    assert {url for url in addresses if not url.startswith("data:")} == {alone.as_uri()}
    assert len(seen["colours"]) == len(PICTURES) and min(seen["colours"]) > 10
    assert FILE in seen["text"] and GROUP in seen["text"] and not seen["injected"]
    assert seen["overflow"] <= 0
    result = result_of(run)
    for digits in map(format_significant, result["eigenvalues"], result["estimated_errors"]):
        assert digits in seen["text"]


def test_report_command_draws_an_interrupted_run_without_dolfinx(undrawn, tmp_path):
    result = result_of(undrawn) | {"status": "interrupted", "neighbours": [None, None]}
    for entry in (result, *result["levels"]):
        entry["estimated_errors"] = [None, None]
    (undrawn / "result.json").write_text(json.dumps(result))
    for module in "mpi4py", "dolfinx", "pyvista":
        (tmp_path / f"{module}.py").write_text("raise ImportError")
    done = c0ipg("report", undrawn, stand_ins=tmp_path)
    assert done.returncode == 0, done.stderr
    assert names_in(undrawn) == PICTURES | {"report.html"}
    text = (undrawn / "report.html").read_text()
    assert ">interrupted<" in text and ">unknown<" in text


def test_a_missing_piece_is_named(undrawn):
    next(undrawn.glob("paraview/modes-*-1.vtu")).unlink()
    done = c0ipg("report", undrawn)
    assert done.returncode == 1 and "pvtu or a piece of it is missing" in done.stderr


def test_a_cut_piece_is_named(undrawn):
    piece = next(undrawn.glob("paraview/modes-*-1.vtu"))
    piece.write_bytes(piece.read_bytes()[:-200])
    assert "pvtu or a piece of it is missing or damaged" in c0ipg("report", undrawn).stderr
    assert names_in(undrawn) == CURVES | {"plate.png", "report.html"}


@pytest.mark.parametrize(
    ("fault", "cause", "files"),
    [
        ("raise ModuleNotFoundError('no matplotlib')", "pip install matplotlib", {"report.html"}),
        ("import os; os.kill(os.getpid(), 9)", "status -9", set()),
    ],
)
def test_failure_to_draw_costs_no_result(tmp_path, fault, cause, files):
    (tmp_path / "matplotlib.py").write_text(fault)
    out = tmp_path / "run"
    done = c0ipg("solve", "square", "--out", out, stand_ins=tmp_path)
    assert done.returncode == 0
    assert "warning" in done.stderr and cause in done.stderr and "Traceback" not in done.stderr
    assert result_of(out)["eigenvalues"] == pytest.approx([1294.934], rel=2e-6)
    assert names_in(out) == files
    for name in files:
        assert "1294.93" in (text := (out / name).read_text()) and cause in text


def test_without_jinja2_the_pictures_are_drawn_and_one_line_says_what_to_install(undrawn, tmp_path):
    (tmp_path / "jinja2.py").write_text("raise ModuleNotFoundError('no jinja2')")
    done = c0ipg("report", undrawn, stand_ins=tmp_path)
    (line,) = done.stderr.splitlines()
    assert done.returncode == 1 and "no jinja2" in line and "pip install" in line
    assert names_in(undrawn) == PICTURES


def test_the_waiting_process_ends_with_its_block_and_is_replaced_if_killed(undrawn):
    with DrawingProcess() as unused:
        pass
    assert unused._process.poll() is not None
    with DrawingProcess() as drawing:
        drawing._process.kill(), drawing._process.wait()
        assert drawing.draw(undrawn) is None
    assert names_in(undrawn) == PICTURES | {"report.html"}


def test_wide_cluster_says_what_is_left_out(run):
    wide = {"cluster": [1, 40], "eigenvalues": [7.0] * 40, "estimated_errors": [0.01] * 40}
    text = render_page(run, result_of(run) | wide | {"effective_masses": [0.0] * 40}, [])
    assert "first 24 of 40" in text and text.count("<td>7.0</td>") == 40
