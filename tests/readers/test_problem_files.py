"""Problem files as people type them, and materials."""

from pathlib import Path

import numpy as np
import pytest
from plate_files import measure, measures, refusal, same, write_plate

from c0ipg_dolfinx.model.materials.material import Material
from c0ipg_dolfinx.readers.domain import read_domain

pytestmark = pytest.mark.usefixtures("in_process")
CLEAN = """\
[domain]
vertices = [[0, 0], [400, 0], [400, 200], [0, 200]]
edges = ["free", "simply-supported", "free", "clamped"]
unit = "mm"

[[domain.holes]]
vertices = [[100, 50], [150, 50], [150, 100], [100, 100]]
edges = "free"

[[domain.slits]]
vertices = [[300, 0], [300, 80]]
edges = "free"

[material]
young = 210e9
poisson = 0.3
density = 7850  # kg/m³
thickness = 2

[solver]
cluster = "1-6"
tol = 1e-5
"""


def saved(folder, text=CLEAN, **how):
    (folder / "plate.toml").write_text(text, **{"encoding": "utf-8", **how})
    return folder / "plate.toml"


def test_a_whole_file(tmp_path):
    plate = read_domain(saved(tmp_path))
    assert measures(plate.triangulation) == pytest.approx((77500, 200, 200, 1160))
    assert plate.material == Material(210e9, 0.3, 7850, 2, "mm")
    assert plate.options == {"cluster": (1, 6), "tol": 1e-5}


@pytest.mark.parametrize(
    ("old", "new", "how"),
    [
        *[("", "", {"encoding": code}) for code in ("utf-8-sig", "utf-16", "utf-16-be", "cp1252")],
        ("", "", {"newline": "\r\n"}),
        ('"simply-supported", "free", "clamped"', '"simply supported", "FREE", "Clamped"', {}),
        ('"free", "simply-supported", "free", "clamped"', '"F", "S", "F", "C"', {}),
        ("[0, 200]]", "[0, 200], [0, 0]]", {}),
        ("[150, 50],", "[150, 50], [150, 50],", {}),
        ("210e9", '"210e9"', {}),
        ('"mm"', '"Millimetres"', {}),
    ],
)
def test_typed_files_equal_the_clean_one(tmp_path, old, new, how):
    clean = read_domain(saved(tmp_path))
    typed = read_domain(saved(tmp_path, CLEAN.replace(old, new), **how))
    assert same(typed.triangulation, clean.triangulation)
    assert (typed.material, typed.options) == (clean.material, clean.options)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("[material]", "[materail]", "did you mean 'material'"),
        ("thickness", "thikness", "[material] unknown key 'thikness'; did you mean 'thickness'"),
        ("thickness = 2", 'unit = "m"', "it belongs in [domain]"),
        ("thickness = 2", "thickness = -2", "[material] thickness must be a positive number"),
        ("poisson = 0.3", "poisson = 0.6", "[material] poisson must be a number above -1"),
        ("poisson = 0.3", "", "young needs poisson"),
        ("poisson = 0.3", "poisson = 0,3", "line 16, column 12): poisson = 0,3"),
        ("tol = 1e-5", "poisson = 0.2", "poisson is 0.3, but 0.2 in [solver]"),
        ("tol = 1e-5", "tol = true", "[solver] tol must be"),
        ("tol = 1e-5", 'boundary = "free"', "another table makes it simply-supported"),
        ("[solver]", '[boundary]\nholes = "S"\n[solver]', "free in group 'hole1' but simply"),
        ('"mm"', '"furlong"', "[domain] unit cannot be 'furlong'"),
        ('unit = "mm"', 'mesh = "a.msh"', "both mesh and vertices"),
        (', "clamped"]', "]", "3 supports for 4 edges"),
        ('"clamped"]', '"glued"]', "[domain] edge 4: unknown support 'glued'"),
        ("[150, 50]", "[150, nan]", "hole1: vertex 2, [150, nan]"),
        ("[400, 0]", "[400, 0, 0]", "vertex 2, [400, 0, 0]: must be a pair"),
        ("1e-5", "[" * 5000, "not valid TOML"),
        (CLEAN, "[solver]", "[domain] is missing"),
        (CLEAN, "domain = 3", "[domain] must be a table"),
    ],
    ids=lambda text: text[:20],
)
def test_mistakes_are_named(tmp_path, old, new, message):
    path = saved(tmp_path, CLEAN.replace(old, new))
    said = refusal(path)
    assert said.startswith(f"{path}: ")
    assert message in said


def test_limits(tmp_path):
    assert "the limit is 5 MB" in refusal(saved(tmp_path, "#" * 5_000_001))
    assert "the limit is 10000" in refusal({"domain": {"vertices": np.zeros((10_001, 2))}})


def test_the_caller_overrides_the_files_supports(tmp_path):
    write_plate(tmp_path, "text-4.1.msh")
    text = '[domain]\nmesh = "text-4.1.msh"\n[boundary]\ndefault = "free"\nwall = "clamped"'
    path = saved(tmp_path, text)
    assert measure(path) == (1, 1, 0, 3)
    assert measure(path, "hinged") == (1, 0, 4, 0)
    assert measure(path, ["11=hinged"]) == (1, 0, 1, 3)
    assert measure(path, {"default": "hinged"}) == (1, 1, 3, 0)
    assert measure(saved(tmp_path), ["hole1=C", "edge2=F"]) == (77500, 400, 0, 1160)
    assert "plate.toml: absent.msh: no such" in refusal(saved(tmp_path, 'domain.mesh="absent.msh"'))


def test_a_built_in_with_solver_options():
    tables = {"domain": {"mesh": "lshape"}, "solver": {"boundary": ["free", "bottom=C"]}}
    assert measure(tables) == (3, 1, 0, 7)
    assert read_domain(tables).options == {}
    assert "boundary" in tables["solver"]


@pytest.mark.parametrize("path", sorted(Path(__file__).parents[2].glob("demos/plates/*.toml")))
def test_the_example_plates(path):
    plate = read_domain(path)
    assert 30 <= len(plate.triangulation.cells) <= 150
    assert path.stem == "slit-lengths" or plate.material.frequencies_hz([1.0], 0.3) > 0


@pytest.mark.parametrize(("unit", "metre"), [("m", 1), ("mm", 1000), ("in", 1 / 0.0254)])
def test_hertz_and_loads_do_not_depend_on_the_unit(unit, metre):
    steel, side = Material(200e9, 0.3, 8000, 0.05 * metre, unit), 10 * metre
    assert steel.frequencies_hz([0, 4 / side**4], 0.3) == pytest.approx([0, 2 * 0.1204061919])
    assert steel.critical_loads([1 / side**2], 0) == pytest.approx([200e9 * 0.05**3 / 12 / 100])


def test_missing_data_give_none():
    assert Material(1e9, 0.3, None, 1).frequencies_hz([1], 0.3) is None
    assert Material(poisson=0.3).critical_loads([1], 0.3) is None
