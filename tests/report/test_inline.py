"""Pictures from grids in memory, and the labels of groups on them."""

import io
import shutil
from itertools import combinations

import matplotlib
import numpy as np
import pytest
from PIL import Image
from support import ROOT

from c0ipg_dolfinx.model.group_facts import GroupFacts
from c0ipg_dolfinx.report.pictures import stored_run
from c0ipg_dolfinx.report.pictures.canvas import render
from c0ipg_dolfinx.report.pictures.group_labels import ROOM, draw_labels
from c0ipg_dolfinx.report.pictures.inline import modes_png, plate_png
from c0ipg_dolfinx.report.pictures.overlay import Overlay
from c0ipg_dolfinx.report.pictures.plate_plot import plate_panel
from c0ipg_dolfinx.report.pictures.style import picture_style
from c0ipg_dolfinx.storage.result_file import read_result
from c0ipg_dolfinx.storage.vtk_files import VtkGrid, read_run_grid

RUN = ROOT / "tests/stored/format-4"


@pytest.fixture(scope="module")
def run():
    grids = (read_run_grid(RUN, name, 0, None, None) for name in ("level", "supports", "modes"))
    return read_result(RUN), *grids


def test_the_plate_is_the_reports_and_matplotlib_is_left_alone(run, tmp_path, monkeypatch):
    result, mesh, supports, _ = run
    for name in "draw_modes", "draw_cells", "draw_indicators", "draw_membrane":
        monkeypatch.setattr(stored_run, name, lambda *_: None)
    stored_run.draw_run(shutil.copytree(RUN, tmp_path / "run"), result)
    with matplotlib.rc_context({"font.size": 30, "text.usetex": True}):
        before = dict(dict.items(matplotlib.rcParams))  # which leaves the backend unresolved
        assert plate_png(result, mesh, supports) == (tmp_path / "run/plate.png").read_bytes()
        assert dict(dict.items(matplotlib.rcParams)) == before


def test_each_mode_has_its_own_panel(run):
    result, mesh, supports, modes = run
    x, y = modes.points.real, modes.points.imag
    fields = {"mode_1": x - 0.4 * x.max(), "mode_2": y - 0.4 * y.max()}
    ramps = VtkGrid(modes.points, modes.cells, modes.cell_type, {}, fields)
    image = np.asarray(Image.open(io.BytesIO(modes_png(result, mesh, supports, ramps))), int)
    for panel, rising in zip(np.hsplit(image, 2), (1, -1j), strict=True):
        redness = panel[..., 0] - panel[..., 2]
        red, blue = (np.argwhere(sign * redness > 30).mean(axis=0) @ [1j, 1] for sign in (1, -1))
        assert abs(np.angle((red - blue) / rising)) < 0.3
    empty = result | {"cluster": [3, 2], "eigenvalues": [], "estimated_errors": []}
    empty["frequencies_hz"] = []
    assert modes_png(empty, mesh, supports, modes) == plate_png(empty, mesh, supports)


def labelled(run, groups):
    """What `draw_labels` returns, and the box of each text on the panel."""
    result, mesh, supports, _ = run
    with picture_style():
        axes, view = plate_panel(mesh, Overlay.of(mesh, supports, result["plate"]), result, ROOM)
        report = draw_labels(axes, view, groups)
        render(axes.figure)
        return report, {text.get_text(): text.get_window_extent() for text in axes.texts}


def at(name, point):
    return GroupFacts(name, "points", 1, (point, point), np.array([[point, point]]), {})


@pytest.mark.filterwarnings("error")  # as for a letter that the font lacks
def test_any_name_is_drawn_or_said_to_be_left_out(run):
    size = complex(run[1].points.real.max(), run[1].points.imag.max())
    names = "$\\frac{a$", "Опора\x1b[31m\n", "固定端", "x" * 90 + "1", "x" * 90 + "2"
    groups = [at(name, size * (n + 0.5) / 5) for n, name in enumerate(names)]
    groups.append(at("twin", groups[0].box[0]))
    groups += [at(f"p{n}", size / 2 + n * size.real / 1000) for n in range(1, 60)]
    report, boxes = labelled(run, groups)
    assert {"$\\frac{a$ = twin", "Опора\\x1b[31m"} < boxes.keys()
    assert sorted(report.stand_ins.values()) == sorted(names[2:])
    assert report.stand_ins.keys() < boxes.keys()
    assert 0 < report.left_out == 59 - sum(text.startswith("p") for text in boxes)
    assert f"no room to label {report.left_out} of the 65 groups" in boxes
    assert not any(a.overlaps(b) for a, b in combinations(boxes.values(), 2))
