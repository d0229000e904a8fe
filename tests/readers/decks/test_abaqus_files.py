"""Small Abaqus files that are easy to misread, through the command."""

import re
from pathlib import Path

import pytest

FOLDER = Path(__file__).parent / "abaqus_files"


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("temp.inp", r"line \d+: \*FILM preloads"),
        ("offset.inp", r"line \d+: .* has an offset .* is held in the plane"),
    ],
)
def test_refusals(solve, name, words):
    assert re.search(words, solve(FOLDER / name, "--deck", status=2)["printed"])


@pytest.mark.parametrize(
    ("name", "of_abaqus", "of_calculix"),
    [("orient.inp", 40.4, 151.6), ("perturb-bc.inp", 86.5, 567.7)],
)
def test_each_programs_rule_is_named(solve, tmp_path, name, of_abaqus, of_calculix):
    """CalculiX's own frequencies are on the file's 8 × 8 cells, which are up to 3 % too stiff."""
    text = (FOLDER / name).read_text().replace("*FREQUENCY", "*FREQUENCY, SOLVER=SPOOLES")
    (tmp_path / name).write_text(text)
    for folder, rule, hertz, rel in (
        (FOLDER, "Abaqus", of_abaqus, 2e-3),
        (tmp_path, "CalculiX", of_calculix, 3e-2),
    ):
        result = solve(folder / name, "--deck", "--tol", 1e-3)
        assert result["frequencies_hz"][0] == pytest.approx(hertz, rel=rel)
        (found,) = (each for each in result["diagnostics"] if each["code"] == "programs_differ")
        assert (found["severity"], found["values"]["rule"]) == ("warning", rule)
        assert f"by {rule}'s rule" in result["printed"]
