"""Runs that a release stored open whole. Never write these folders again: add new ones."""

import shutil

import numpy as np
import pytest
from support import ROOT, WORLD, cli_solve, command, hinged_rectangle, run, solved, stored

import c0ipg_dolfinx as c0ipg
from c0ipg_dolfinx.adaptivity import error_measure
from c0ipg_dolfinx.storage import migration, result_file

STORED = ROOT / "tests/stored"
TOLERANCES = {  # to resume with
    "format-2/fitted": 1e-3,
    "format-2/band": 1e-6,
    "format-3": 1e-5,
    "format-3-features": 1e-4,
    "format-4": 1e-4,
    "format-5/run": 1e-9,
}
WITH_WRONG_FORCES = "format-2/fitted", "format-3-features"  # they have regions and a load


@pytest.mark.any_ranks
@pytest.mark.parametrize("name", TOLERANCES)
def test_a_stored_run_loads_whole(name):
    level, document = c0ipg.load_result(WORLD, STORED / name), stored(STORED / name)
    assert name.startswith(f"format-{document['format_version']}")
    diagnostics = list(level.diagnostics)
    if name in WITH_WRONG_FORCES:
        added = diagnostics.pop()
        assert (added.code, added.severity) == ("stored_forces_wrong", "severe")
    assert (level.status, diagnostics) == (document["status"], document["warnings"])
    if "diagnostics" in document:
        assert [each.to_json() for each in diagnostics] == document["diagnostics"]
        notices = ["parameters" if name == "format-5/run" else "unit_case_guessed"]
        if document["plate"]["load"]:
            notices.append("loaded_symmetry_cut")
        assert [each.code for each in level.plate.diagnostics] == notices
    for key in "eigenvalues", "estimated_errors", "frequencies_hz", "effective_masses", "bounds":
        if document[key] is not None:
            assert getattr(level, key) == pytest.approx(np.array(document[key]), abs=1e-9), key
    assert level.eigenvalues.tolist() == document["eigenvalues"]
    assert level.dofs == level.problem.dofs and len(level.modes) == len(level.eigenvalues)
    now = result_file.of_plate(level.plate, "vibration")
    for part in (document["plate"], *document["plate"]["regions"]):  # format 2 lacks these keys
        for key in "transverse_shear_modulus", "shear_stiffness":
            part["material"].setdefault(key, None)
    for key in document["plate"].keys() - {"options"}:
        assert now[key] == document["plate"][key], key


@pytest.mark.parametrize(("name", "tol"), TOLERANCES.items())
def test_a_stored_run_resumes_from_its_problem_file(name, tol, tmp_path):
    before, out = stored(STORED / name), shutil.copytree(STORED / name, tmp_path / "out")
    after = solved(out, out / "plate.toml", "--resume", "--max-levels", 9, "--tol", tol)
    assert after["status"] == "converged" and after["cluster"] == before["cluster"]
    if name in WITH_WRONG_FORCES:
        assert not any("stored values" in sentence for sentence in after["warnings"])
        before = solved(tmp_path / "anew", out / "plate.toml", "--max-levels", 9, "--tol", tol)
        assert [x["dofs"] for x in after["levels"]] == [x["dofs"] for x in before["levels"]]
    else:
        assert after["levels"][:-1][: len(before["levels"])] == before["levels"]
    change = abs(np.divide(before["eigenvalues"], after["eigenvalues"]) - 1)
    assert (change < np.add(before["estimated_errors"], after["estimated_errors"])).all()
    if before["bounds"]:
        (lower, upper), exact = np.transpose(after["bounds"]), hinged_rectangle()[1:4]
        assert (lower <= exact).all() and (exact <= upper).all()


@pytest.mark.parametrize("name", ["sweep", "windows"])
def test_a_stored_study_opens_is_drawn_and_resumes(name, tmp_path):
    out = shutil.copytree(STORED / "format-5" / name, tmp_path / "out")
    plate, before = STORED / "format-5/run/plate.toml", c0ipg.load_study(WORLD, out)
    assert run(command("report", out)).returncode == 0
    resume = c0ipg.sweep if name == "sweep" else c0ipg.solve_windows
    after = resume(plate, out=out, resume=True, report=False, tol=1e-6)
    exact = hinged_rectangle(1.3)[:8] / 100**4
    if name == "sweep":
        exact = [hinged_rectangle(0.8)[:3] / 100**4, hinged_rectangle(1.2)[[0, 2, 1]] / 100**4]
    for result, tol in (before, 1e-2), (after, 1e-6):
        assert result.status == "converged" and result.frequencies_hz.min() > 0
        assert result.eigenvalues == pytest.approx(np.array(exact), rel=tol, abs=0)


def test_wrong_stored_values_are_solved_again_however_loose_the_tolerance(tmp_path):
    out = shutil.copytree(STORED / "format-3-features", tmp_path / "out")
    process = cli_solve(out, out / "plate.toml", "--resume", "--max-levels", 9, "--tol", 0.1)
    assert "Do not use the stored values" in process.stderr
    right, wrong = (stored(STORED / x)["eigenvalues"] for x in ("format-4", "format-3-features"))
    assert stored(out)["eigenvalues"] == pytest.approx(right, rel=1e-9)
    assert wrong != pytest.approx(right, rel=1e-6)


@pytest.mark.parametrize("change", ["no load", "same stiffness", "covers all"])
def test_stored_values_that_were_right_get_no_warning(change):
    document = stored(STORED / "format-3-features")
    plate, (region,) = document["plate"], document["plate"]["regions"]
    if change == "no load":
        plate["load"] = None
    elif change == "same stiffness":
        region["material"] = plate["material"] | {"density": 5000}
    else:
        region["area"] = plate["area"]
    assert migration.upgrade_result(document) == document | {"format_version": 5, "windows": None}


def test_a_stored_level_that_round_off_spoilt_does_not_load_as_converged(monkeypatch):
    monkeypatch.setattr(error_measure, "has_rigid_part", lambda *_: True)
    level = c0ipg.load_result(WORLD, STORED / "format-2/sandwich")
    assert (level.status, level.diagnostics[-1].code) == ("precision_limit", "modes_not_orthogonal")
    assert np.isnan(level.estimated_errors).all()


def test_a_sandwich_that_was_stored_without_its_core_is_warned_of(tmp_path):
    out = shutil.copytree(STORED / "format-2/sandwich", tmp_path / "out")
    assert not any("shear" in each for each in stored(out)["warnings"])
    after = solved(out, out / "sandwich-pshell.bdf", "--resume")
    (found,) = (each for each in after["diagnostics"] if each["code"] == "thick_plate")
    assert (found["severity"], round(found["values"]["effect"], 2)) == ("severe", 0.58)


@pytest.mark.parametrize("name", ["format-1", "format-2/fitted", "format-3", "format-4"])
def test_a_stored_run_is_drawn_and_left_as_it_was(name, tmp_path):
    out = shutil.copytree(STORED / name, tmp_path / "out")
    process = run(command("report", out))
    assert process.returncode == 0, process.stderr
    assert 'id="mode_2"' in (out / "report.html").read_text()
    assert stored(out) == stored(STORED / name)
