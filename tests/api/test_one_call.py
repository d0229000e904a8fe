"""`solve` on a name, a path or tables, and how its plates and levels print."""

import inspect
import sys
from html.parser import HTMLParser

import pytest
from support import ROOT, UNIT_SQUARE, WORLD, built_in, hinged_rectangle, run

import c0ipg_dolfinx as c0ipg
from c0ipg_dolfinx.model.settings import OPTION_NAMES

HINGED = {"domain": {"vertices": UNIT_SQUARE, "edges": "hinged"}, "solver": {"cluster": 4}}


@pytest.mark.any_ranks
def test_every_kind_of_domain_is_solved_in_one_call(tmp_path):
    path = WORLD.bcast(tmp_path) / "plate.toml"
    if WORLD.rank == 0:
        path.write_text('[domain]\nmesh = "square"\n[boundary]\ndefault = "hinged"\n')
    levels = (
        c0ipg.solve(HINGED),
        c0ipg.solve(path, cluster=4),
        c0ipg.solve(domain=str(path), cluster=4),
        c0ipg.solve("square", boundary="hinged", cluster=4),
        [*c0ipg.adapt(plate=built_in("square", "hinged"), cluster=4)][-1],
    )
    for level in levels:
        assert level.eigenvalues == pytest.approx(hinged_rectangle()[3], rel=1e-6)
        assert isinstance(level, c0ipg.Level) and isinstance(level.plate, c0ipg.Plate)


def test_a_slip_in_a_script_raises_its_error_and_does_not_hang():
    script = """
import c0ipg_dolfinx as c0ipg
for slip in "solve('square', tol=0.1).modes[5]", "solve('disc', tol=0.1)[0]", "solve('square')":
    try:
        print(eval(f"c0ipg.{slip}").status)
    except (IndexError, TypeError) as error:
        print(type(error).__name__)
"""
    process = run([sys.executable, "-c", script], timeout=100)
    assert (process.stdout.split(), process.stderr) == (
        ["IndexError", "TypeError", "converged"],
        "",
    )


def test_none_resets_the_files_option():
    assert c0ipg.solve(HINGED, cluster=None, tol=0.1).settings.cluster == (1, 1)


@pytest.mark.parametrize("function", [c0ipg.solve, c0ipg.adapt])
def test_the_signature_names_every_option(function):
    parameters = inspect.signature(function).parameters
    assert all(parameters[name].annotation is not inspect.Parameter.empty for name in OPTION_NAMES)
    with pytest.raises(c0ipg.InputError, match=r"unknown option 'tols'.*'tol'"):
        function("missing.toml", tols=1)
    with pytest.raises(c0ipg.InputError, match="loaded already; give boundary to load_plate"):
        function(built_in("square"), boundary="free")
    with pytest.raises(TypeError, match="one plate"):
        function("square", domain="lshape")


def test_a_level_prints_as_a_short_table_with_its_status_and_warnings():
    plate = built_in("square", "free")
    assert repr(plate).splitlines() == ["square: 32 cells, area 1; length of edges: free 4"]
    heading, titles, *rows, warning = repr(
        c0ipg.solve(plate, cluster=(1, 22), tol=1e-12, max_levels=1, degree=6)
    ).splitlines()
    assert "max_levels" in heading and titles.split() == [
        "index",
        "eigenvalue",
        "estimated",
        "error",
    ]
    assert [row.split()[0] for row in rows[4:7]] == ["5", "...", "18"]
    assert warning.startswith("Warning: ")


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.texts = [], []
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)

    def handle_data(self, data):
        self.texts.append(data)


def test_jupyter_gets_a_picture_and_a_table_in_which_names_stay_text(tmp_path):
    path = tmp_path / "<script>&.toml"
    path.write_text((ROOT / "demos/plates/circuit-board.toml").read_text())
    level = c0ipg.solve(path)
    plate, result = Page(level.plate._repr_html_()), Page(level._repr_html_())
    for page in plate, result:
        assert "img" in page.tags and "script" not in page.tags
        assert str(path) in page.texts[0]
    assert result.texts[1:3] == ["index", "frequency (Hz)"]
    assert f"{level.frequencies_hz[0]:.3f}" in result.texts
