"""Notes and warnings: where each severity is printed, and that each fact is said once."""

import json
import os
import pickle
import shutil
import subprocess

import pytest
from support import ROOT, cli_solve, command, run, solve_command, solved, stored

from c0ipg_dolfinx.model.diagnostics import Diagnostic, note
from c0ipg_dolfinx.storage import result_file

SQUARE = '[domain]\nvertices = [[0, 0], [1, 0], [1, 1], [0, 1]]\nedges = "simply-supported"\n'
STEEL = "[material]\nyoung = 2e11\npoisson = 0.3\ndensity = 7800\nthickness = 0.01\n"


def codes(result):
    return [each["code"] for each in result["diagnostics"]]


def test_a_diagnostic_is_a_sentence_that_keeps_its_data():
    sent = note("a_code", "A sentence.", depth=[1.5])
    as_json = json.loads(json.dumps(sent.to_json()))
    for back in pickle.loads(pickle.dumps(sent)), Diagnostic.from_json(as_json):
        assert (back, back.code, back.severity) == ("A sentence.", "a_code", "note")
        assert back.values == {"depth": [1.5]}


@pytest.mark.parametrize("version", [2, 3])
def test_an_assumed_poisson_ratio_on_a_curved_edge_is_said_again_on_resume(version, tmp_path):
    words = "disc", "--boundary", "S", "--tol", 0, "--resume", "--max-levels"
    first = solved(tmp_path, *words, 1)
    if version == 2:
        del first["diagnostics"]
        (tmp_path / "result.json").write_text(json.dumps(first | {"format_version": 2}))
    process = cli_solve(tmp_path, *words, 2)
    assert process.stderr.count("warning: Poisson's ratio matters") == 1
    assert codes(stored(tmp_path)).count("poisson_assumed") == 1


def test_a_loaded_notch_gets_one_message(tmp_path):
    notched = "[[0, 0], [2, 0], [2, 1], [1, 1], [1, 2], [0, 2]]"
    plate = tmp_path / "plate.toml"
    plate.write_text(f"[domain]\nvertices = {notched}\n{STEEL}[load]\ncompression_x = 1\n")
    result = solved(tmp_path / "out", plate, "--problem", "buckling", "--tol", 1e-2)
    assert codes(result) == ["loaded_notch"]


def test_a_decks_supports_are_a_note_which_quiet_hides(tmp_path):
    words = (
        ROOT / "tests/readers/decks/nastran_files/eigr-giv.bdf",
        "--deck",
        "--tol",
        1e-2,
        "--overwrite",
    )
    said = cli_solve(tmp_path, *words).stderr
    assert said.startswith("c0ipg: note: ") and "warning" not in said
    assert cli_solve(tmp_path, *words, "--quiet").stderr == ""
    assert "deck_supports" in codes(stored(tmp_path))


def test_a_severe_warning_stands_right_under_the_closing_table(tmp_path):
    (plate := tmp_path / "plate.toml").write_text(f"{SQUARE}{STEEL}shear_stiffness = 1e5\n")
    words = solve_command(out := tmp_path / "out", plate, "--tol", 1e-3, "--overwrite")
    process = run(words)
    (severe,) = [each["message"] for each in stored(out)["diagnostics"]]
    paragraphs = process.stdout.split("\n\n")
    table = next(n for n, text in enumerate(paragraphs) if "frequency (Hz)" in text)
    assert paragraphs[table + 1] == f"Warning: {severe}" and severe in process.stderr
    in_one_log = subprocess.check_output(words, env=os.environ, stderr=subprocess.STDOUT, text=True)
    assert in_one_log.count(severe) == 1
    assert severe in run([*words, "--quiet"]).stderr

    assert run(command("report", out)).returncode == 0
    below_table = (out / "report.html").read_text().split("<h2>Eigenvalues")[1].split("</table>")[1]
    assert severe[:30] in below_table.split("</section>")[0]


def test_the_sentences_of_an_older_run_are_all_kept(tmp_path):
    out = shutil.copytree(ROOT / "tests/stored/format-2/fitted", tmp_path / "out")
    *kept, added = result_file.diagnostics(result_file.read_result(out))
    assert kept == stored(out)["warnings"] != [] and added.code == "stored_forces_wrong"
