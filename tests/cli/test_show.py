"""`c0ipg show`. Most cases call it in this process, as starting one takes longer than it does."""

import os
import re
import signal
import time
from math import pi
from pathlib import Path

from mpi4py import MPI

import pytest
from PIL import Image
from support import ROOT, command, only_error, run

from c0ipg_dolfinx import InputError, Settings, SolverError, load_plate
from c0ipg_dolfinx.cli import show_command
from c0ipg_dolfinx.cli.arguments import build_parser
from c0ipg_dolfinx.cli.signals import Signals
from c0ipg_dolfinx.cli.terminal import Terminal
from c0ipg_dolfinx.model.group_facts import GroupFacts
from c0ipg_dolfinx.report.description import group_table
from c0ipg_dolfinx.report.pictures import inline


@pytest.fixture
def show(tmp_path, monkeypatch, in_process):
    """A function that runs the command in an empty folder, and returns its exit status."""
    monkeypatch.chdir(tmp_path)
    handlers = {n: signal.getsignal(n) for n in (signal.SIGINT, signal.SIGTERM, signal.SIGPIPE)}
    yield lambda *words: show_command.run_show(
        build_parser().parse_args(["show", *map(str, words)]), Terminal(True), Signals(-1)
    )
    for number, handler in handlers.items():
        signal.signal(number, handler or signal.SIG_DFL)


def rows(text):
    """The cells of the table's rows, by the name of the group."""
    cells = (re.split(r" {3,}", line) for line in text.splitlines() if "   " in line)
    return {name: rest for name, *rest in cells}


@pytest.mark.parametrize("ranks", [1, pytest.param(2, marks=pytest.mark.slow)])
def test_it_prints_once_draws_a_new_file_and_compiles_nothing(tmp_path, ranks):
    (older := tmp_path / "results/disc-plate-1.png").parent.mkdir()
    older.write_text("mine")
    words = command("show", "disc", "--boundary", "free", ranks=ranks)
    process = run(words, {"C0IPG_CACHE": str(tmp_path / "cache")}, cwd=tmp_path)
    assert process.returncode == 0, process.stderr
    lines = process.stdout.splitlines()
    assert lines[0] == f"disc: 24 cells, area {pi:.6g}; length of edges: free {2 * pi:.6g}"
    assert "rigid-body modes: 3, so the first elastic index is 4" in lines
    circle = ["edges", f"length {2 * pi:.6g}", "-1 to 1", "-1 to 1", "free"]
    assert rows(process.stdout).keys() == {"group", "outline"}
    assert rows(process.stdout)["outline"] == circle
    assert len([line for line in lines if line.startswith("picture")]) == 1
    assert lines[-1] == "picture: results/disc-plate-2.png"
    assert Image.open(tmp_path / "results/disc-plate-2.png").width > 1200
    assert older.read_text() == "mine"
    assert not (tmp_path / "cache").exists()


@pytest.mark.slow
def test_a_wrong_name_ends_all_ranks_with_one_line(tmp_path):
    process = run(command("show", "lshape", "--boundary", "noch=free", ranks=2), cwd=tmp_path)
    assert "did you mean 'notch'?" in only_error(process)
    assert process.stdout.count("notch") == 1


def test_the_summary_begins_as_that_of_a_run(show, capsys):
    board = str(ROOT / "demos/plates/circuit-board.toml")
    Terminal(True).introduce(board, load_plate(MPI.COMM_SELF, board), Settings())
    of_run = capsys.readouterr().out.splitlines()[:-1]
    assert show(board, "--no-plots") == 0
    text = capsys.readouterr().out
    assert text.splitlines()[: len(of_run) + 5] == [
        *of_run,
        "extent: x 0 to 160, y 0 to 100",
        "material: young 2.2e+10 Pa, poisson 0.15, density 1900 kg/m³, thickness 1.6 mm",
        "region 1: thickness 3 mm",
        "rigid-body modes: none",
        "solver options in the file: cluster 1-4, tol 0.0001",
    ]
    assert rows(text)["point1"] == ["points", "count 4", "6 to 154", "6 to 94", "pinned"]
    assert rows(text)["region1"] == ["cells", "area 900", "40 to 70", "35 to 65", "region 1"]
    assert not any(Path().iterdir())


def test_a_file_with_a_wrong_name_still_tells_the_right_ones(show, capsys):
    Path("a.toml").write_text('[domain]\nmesh = "lshape"\n[boundary]\ncorner = "free"')
    with pytest.raises(InputError, match=r"a\.toml: lshape: unknown group 'corner'"):
        show("a.toml")
    assert rows(capsys.readouterr().out)["notch"] == ["edges", "length 2", "0 to 1", "-1 to 0"]
    assert not Path("results").exists()


def test_no_failure_with_the_picture_loses_text_or_a_file(show, capsys, monkeypatch):
    Path("plate.toml").write_text("mine")
    with pytest.raises(InputError, match=r"must name a \.png file"):
        show("square", "--out", "plate.toml")
    with pytest.raises(InputError, match="cannot write the picture there"):
        show("square", "--out", "plate.toml/a.png")
    assert "top" in rows(capsys.readouterr().out)
    monkeypatch.setattr(inline, "plate_panel", None)
    with pytest.raises(SolverError, match="drawing failed"):
        show("square", "--boundary", "top=free")
    assert rows(capsys.readouterr().out)["top"][-1] == "free"
    assert [path.read_text() for path in Path().iterdir()] == ["mine"]


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_ends_the_reading_at_once(show, number, capsys, monkeypatch):
    def endless(*_, **__):
        os.kill(os.getpid(), number)
        time.sleep(60)

    monkeypatch.setattr(show_command, "read_with_groups", endless)
    assert show("square") == 128 + number
    assert capsys.readouterr().err.startswith("c0ipg: interrupted")


def test_the_table_has_every_name_whole_and_as_text():
    names = ["固定端", "a\x1b[2J\nb", "x" * 200, *(f"hole{n}" for n in range(1000))]
    box = 1e6 + 0j, 1e6 + 0.25 + 1j
    groups = [GroupFacts(name, "edges", 2, box, None, {"free": 0.5}) for name in names]
    lines = group_table(groups, box)
    assert all(line.isprintable() for line in lines)
    assert list(rows("\n".join(lines)))[1:] == [names[0], "a\\x1b[2J\\nb", *names[2:]]
    assert lines[1].index("edges") + 3 == lines[2].index("edges") == lines[-1].index("edges")
    assert lines[-1].endswith("1000000 to 1000000.25   0 to 1   free (0.5)")


def test_it_warns_of_what_solve_would_refuse(show, tmp_path, capsys):
    (tmp_path / "a.toml").write_text('[domain]\nmesh = "square"\n[solver]\nproblem = "buckling"')
    assert show("a.toml", "--boundary", "free", "--no-plots") == 0
    assert "solve refuses this plate: buckling needs a support" in capsys.readouterr().err
