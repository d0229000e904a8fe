"""Small Nastran decks that are easy to misread, through the command and against closed forms."""

import re
from pathlib import Path

import numpy as np
import pytest
from support import WORLD

import c0ipg_dolfinx as c0ipg
from c0ipg_dolfinx.readers.domain import read_domain

FOLDER = Path(__file__).parent / "nastran_files"


def hinged(side, rigidity, mass, waves=2):
    """Return a frequency of a simply supported square; `waves` is m² + n²."""
    return np.pi / 2 * waves / side**2 * np.sqrt(rigidity / mass)


STEEL = hinged(100, 210e3 / 12 / 0.91, 7.85e-9)


def by_code(result):
    return {each["code"]: each for each in result["diagnostics"]}


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("skipon.bdf", [STEEL]),
        ("nsm-all.bdf", [STEEL / np.sqrt(2)]),
        ("eigr-giv.bdf", [STEEL, 2.5 * STEEL, 2.5 * STEEL]),
        ("nastran-named.inp", [hinged(400, 70e3 * 8 / 12 / 0.91, 2 * 2.7e-9)]),
    ],
)
def test_frequencies(solve, name, expected):
    result = solve(FOLDER / name, "--deck", "--tol", 1e-5)
    assert result["frequencies_hz"] == pytest.approx(expected, rel=1e-5)


def test_a_rounded_mat1_is_isotropic(solve):
    result = solve(FOLDER / "mat1-rounded.bdf", "--deck", "--tol", 1e-4)
    assert result["frequencies_hz"] == pytest.approx([STEEL], rel=1e-4)
    assert "MSC Nastran uses all three" in by_code(result)["mat1_inconsistent"]["message"]


@pytest.mark.parametrize(
    ("name", "rigidity", "mass", "shear"),
    [
        ("sandwich-pshell.bdf", 70e3 * 331 * 8 / 12 / 0.91, 6.6e-9, 20 * 21**2 / 20),
        ("honeycomb-pcomp.bdf", 70e3 * (22**3 - 20**3) / 12 / 0.91, 6.6e-9, 330 * 21**2 / 20),
    ],
)
def test_the_warning_on_shear_uses_the_core(solve, name, rigidity, mass, shear):
    """The shear stiffness of a sandwich is Gd²/c. The effects are 58 % and 13 %."""
    result = solve(FOLDER / name, "--deck", "--tol", 1e-4)
    assert result["frequencies_hz"] == pytest.approx([hinged(400, rigidity, mass)], rel=1e-4)
    effect = 1 - (1 + rigidity * 2 * (np.pi / 400) ** 2 / shear) ** -0.5
    notice = by_code(result)["thick_plate"]
    assert notice["values"]["effect"] == pytest.approx(effect, abs=0.02)
    assert notice["severity"] == "severe"


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("mat8-g12.bdf", r"line \d+: MAT8 1 has no G12"),
        ("statsub.bdf", "line 10: STATSUB preloads"),
        ("sol.bdf", "line 3: SOL 182 finds modes under a preload"),
        ("pshell-zoffs.fem", r"line \d+: PSHELL 1 has an offset, by OptiStruct's ZOFFS"),
        ("pshell-theta.bdf", r"line \d+: PSHELL 1 has '90.' after MID4.*Autodesk.*OptiStruct"),
        ("wide-range.bdf", r"EIGRL 1 on line 15 asks for, reaches beyond mode 20000.*--cluster"),
    ],
)
def test_refusals(solve, name, words):
    assert re.search(words, solve(FOLDER / name, "--deck", status=2)["printed"])
    assert read_domain(FOLDER / name).notices  # the mesh alone is read


def test_the_user_can_choose_from_a_wide_range(solve):
    result = solve(FOLDER / "wide-range.bdf", "--deck", "--cluster", 1, "--tol", 1e-2)
    assert result["cluster"] == [1, 1]


def test_buckling_is_not_under_the_load_of_the_deck(solve, tmp_path):
    path, job = FOLDER / "static-forces.bdf", tmp_path / "job.toml"
    job.write_text(f"[domain]\nmesh = '{path}'\ndeck = true\n[solver]\nproblem = 'buckling'\n")
    for words in ((path, "--deck", "--problem", "buckling"), (job,)):
        result = solve(*words, "--tol", 1e-2)
        assert by_code(result)["deck_load_not_applied"]["severity"] == "warning"
        assert "not the one used: its FORCE (2)" in result["printed"]
        assert "free vibration" not in result["printed"]

    plate = c0ipg.load_plate(WORLD, path, deck=True)
    buckled = c0ipg.solve(plate, problem="buckling", tol=1e-2)
    assert "deck_load_not_applied" in [each.code for each in buckled.diagnostics]
    codes = [each.code for each in plate.diagnostics]
    assert "deck_loads_unused" in codes and "deck_load_not_applied" not in codes
