"""A plate in a STEP file is the same plate drawn, from Python and from the command line."""

import numpy as np
import pytest
from plate_files import refusal
from step_files import DRAWN, FACE, SAMPLE, SOLID, sample_in, sample_without_unit, write_step
from support import WORLD, solved

import c0ipg_dolfinx as c0ipg
from c0ipg_dolfinx.readers.domain import read_domain

pytestmark = pytest.mark.usefixtures("in_process")
STEEL = {"young": "210 GPa", "poisson": 0.3, "density": 7850}
HELD = {"default": "free", "edge4": "clamped", "hole1": "simply-supported"}


def solve(tables, tol=1e-6):
    result = c0ipg.solve(c0ipg.load_plate(WORLD, tables), cluster=(1, 3), tol=tol)
    assert result.status == "converged"
    return result


def of_step(path, **material):
    return {"domain": {"mesh": path}, "material": STEEL | material, "boundary": HELD}


@pytest.fixture(scope="module")
def drawn():
    return solve({"domain": DRAWN, "material": STEEL | {"thickness": 2}, "boundary": HELD})


def test_a_solid_and_a_face_give_the_drawn_plates_frequencies(tmp_path, drawn):
    for tables in of_step(SAMPLE), of_step(write_step(tmp_path, FACE, "a.STP"), thickness=2):
        assert solve(tables).frequencies_hz == pytest.approx(drawn.frequencies_hz, rel=1e-6)


def test_the_same_numbers_in_inches(tmp_path, drawn):
    hertz = solve(of_step(sample_in(tmp_path, 25.4))).frequencies_hz
    assert hertz == pytest.approx(drawn.frequencies_hz / 25.4, rel=1e-6)


def test_a_turned_solid(tmp_path):
    path = write_step(tmp_path, SOLID + "Rotate {{1, 2, 3}, {500, 6, 7}, 2.1} {Volume{1};}")
    held = {"outline": "simply-supported", "holes": "free"}
    ours = solve(of_step(path) | {"boundary": held})
    theirs = solve({"domain": DRAWN, "material": STEEL | {"thickness": 2}, "boundary": held})
    assert ours.frequencies_hz == pytest.approx(theirs.frequencies_hz, rel=1e-6)


def test_fillets_an_ellipse_and_all_of_a_problem_file(tmp_path):
    script = """Rectangle(1) = {0, 0, 0, 100, 60, 10}; Disk(2) = {30, 30, 0, 12, 7};
    BooleanDifference(3) = {Surface{1}; Delete;}{Surface{2}; Delete;};
    Extrude {0, 0, 1.5} {Surface{3};}"""
    more = {
        "boundary": {"default": "free", "left": "clamped"},
        "regions": [{"centre": ["7 cm", 30], "radius": 10, "thickness": 2}],
        "points": [{"at": [90, 50], "mass": "10 g"}, {"at": [90, 10], "support": "pinned"}],
        "springs": [{"group": "holes", "deflection": 1e6}],
    }
    shape = DRAWN | {"fillets": 10, "holes": [{"centre": [30, 30], "radii": [12, 7]}]}
    ours = solve(of_step(write_step(tmp_path, script)) | more, 1e-4)
    theirs = solve({"domain": shape, "material": STEEL | {"thickness": 1.5}} | more, 1e-4)
    assert ours.frequencies_hz == pytest.approx(theirs.frequencies_hz, rel=1e-4)


def test_a_spline_is_the_scripts_own(tmp_path):
    corners = "".join(
        f"Point({n + 1}) = {{{z.real}, {z.imag}, 0}};"
        for n, z in enumerate(np.exp(2j * np.pi * np.arange(6) / 6) * [50, 40, 45, 55, 35, 40])
    )
    face = corners + "BSpline(1) = {1:6, 1}; Curve Loop(1) = {1}; Plane Surface(1) = {1};"
    write_step(tmp_path, face)
    theirs = solve({"domain": {"mesh": tmp_path / "source.geo", "edges": "S"}})
    path = write_step(tmp_path, face + "Extrude {0, 0, 1} {Surface{1};}")
    ours = solve({"domain": {"mesh": path, "edges": "S"}})
    assert ours.eigenvalues == pytest.approx(theirs.eigenvalues, rel=2e-6)


def test_a_spline_with_inflections_is_meshed(tmp_path):
    script = """Point(1) = {0, 0, 0}; Point(2) = {100, 0, 0}; Point(3) = {90, 40, 0};
    Point(4) = {50, 30, 0}; Point(5) = {10, 60, 0}; Line(1) = {1, 2}; Spline(2) = {2:5, 1};
    Curve Loop(1) = {1, 2}; Plane Surface(1) = {1};"""
    ours = c0ipg.load_plate(WORLD, write_step(tmp_path, script))
    theirs = c0ipg.load_plate(WORLD, tmp_path / "source.geo")
    assert ours.area == pytest.approx(theirs.area, rel=1e-9)


def test_a_hole_that_the_command_line_leaves_clamped_is_pointed_out():
    assert "clamped_by_default" in [x.code for x in read_domain(SAMPLE, "outline=S").notices]


@pytest.mark.parametrize(
    ("stated", "used", "code", "severity"),
    [
        ("0.2 cm", 2, "step_read", "note"),
        (2.1, 2.1, "thickness_overridden", "warning"),
        (0.002, 0.002, "thickness_overridden", "severe"),
    ],
)
def test_a_stated_thickness_is_set_against_the_solids(stated, used, code, severity):
    plate = read_domain(of_step(SAMPLE, thickness=stated))
    assert plate.material.thickness == used
    assert (plate.notices[0].code, plate.notices[0].severity) == (code, severity)
    assert "2 mm thick" in plate.notices[0]


def test_a_unit_is_neither_guessed_nor_overridden(tmp_path):
    assert "unit is m, but" in refusal({"domain": {"mesh": SAMPLE, "unit": "m"}})
    assert read_domain({"domain": {"mesh": SAMPLE, "unit": "millimetre"}}).material.unit == "mm"
    path = sample_without_unit(tmp_path)
    assert "states no unit" in refusal(path)
    material = read_domain({"domain": {"mesh": path, "unit": "in"}}).material
    assert (material.unit, material.thickness) == ("in", 2)


def test_a_step_file_is_no_deck():
    with pytest.raises(c0ipg.InputError, match="deck needs a Nastran or Abaqus file"):
        read_domain(SAMPLE, deck=True)


def test_the_command_resumes_on_two_ranks(tmp_path, drawn):
    words = [SAMPLE, "--poisson", 0.3, "--cluster", "1-3"]
    words += [f"--boundary={group}={support}" for group, support in HELD.items()]
    first = solved(tmp_path, *words, "--max-levels", 1)
    last = solved(tmp_path, *words, "--max-levels", 20, "--resume", ranks=2)
    assert (first["status"], last["status"]) == ("max_levels", "converged")
    assert last["eigenvalues"] == pytest.approx(drawn.eigenvalues, rel=2e-6)
