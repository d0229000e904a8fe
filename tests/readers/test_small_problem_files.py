"""Small problem files that are easy to misread."""

from pathlib import Path

import pytest
from support import WORLD

import c0ipg_dolfinx as c0ipg

pytestmark = pytest.mark.usefixtures("in_process")
FOLDER = Path(__file__).parent / "problem_files"


def solved(path, tol):
    """Return the last level, and its diagnostics by their codes."""
    level = c0ipg.solve(c0ipg.load_plate(WORLD, path), tol=tol)
    return level, {each.code: each for each in level.diagnostics}


def test_a_blade_is_called_a_rib():
    _, found = solved(FOLDER / "rib-region-modes.toml", 1e-2)
    assert "narrower than it is thick is a rib" in found["rib"]
    assert "far too stiff in torsion, here up to 49 times" in found["rib"]
    assert found["rib"].severity == "warning"


def test_millinewton_metres_are_read_as_written():
    level, found = solved(FOLDER / "unit.toml", 1e-6)
    assert level.frequencies_hz == pytest.approx([385.948], rel=2e-6)
    assert not found


def test_a_unit_in_the_wrong_case_is_read_with_one_warning(tmp_path):
    text = (FOLDER / "unit.toml").read_text().replace("3 GPa", "3000 mpa")
    (path := tmp_path / "plate.toml").write_text(text + 'deflection = "0 mpa"')
    for _ in range(2):  # Python would give its own warning only once
        plate = c0ipg.load_plate(WORLD, path)
        assert plate.material.young == 3e9
        (found,) = (each for each in plate.diagnostics if each.code == "unit_case_guessed")
        assert "'mpa' is read as MPa" in found
