"""Each tutorial runs as a notebook and as a script, and computes what its text says."""

import base64
import io
import pickle
import sys

import jupytext
import numpy as np
import pytest
from jupyter_client import AsyncKernelManager
from jupyter_client.kernelspec import KernelSpecManager
from matplotlib.image import imread
from nbclient import NotebookClient
from support import EXACT, ROOT, run, stored

TUTORIALS = ROOT / "demos/tutorials"
# One more cell, which hands the test some of a tutorial's variables.
LAST_CELL = """
# %%
import pickle
if comm.rank == 0:
    Path("values.pickle").write_bytes(pickle.dumps(({},)))
"""


def check_paper(folder, by_hand, in_one_call, rate, parts, rises, default, errors):
    assert np.array(by_hand) == pytest.approx(np.array(in_one_call), rel=1e-6)
    assert -1.25 < rate < -0.95
    assert parts["shear_jump"] == 0
    assert rises["3-4"] <= 1 and rises["3"] >= 8
    assert default == pytest.approx(EXACT["lshape"]["eigenvalues"][14:16], rel=1e-6)
    assert errors == pytest.approx([0.012, 0.012], abs=0.001)


def check_circuit_board(folder, mass, hz, made_up_hz, mac, mac_of_few, likeness):
    assert mass == pytest.approx(1900e-9 * (160 * 100 * 1.6 + 30 * 30 * 1.4) + 0.025)
    partners = [0, 1, 3, 4, 5]
    assert mac.argmax(axis=1).tolist() == partners
    second, best = np.sort(mac, axis=1).T[-2:]
    assert best.min() > 0.9 and second.max() < 0.3
    assert 0.02 < abs(hz[partners] / made_up_hz - 1).max() < 0.06
    assert mac_of_few[3, [2, 4]].min() > 0.85
    assert likeness[15] < 0.25 and likeness[3] > 0.8
    saved = stored(folder / "run")
    assert (saved["status"], saved["warnings"]) == ("converged", [])
    assert saved["frequencies_hz"] == pytest.approx(hz)
    assert (folder / "run/report.html").exists() and (folder / "run/plate.png").exists()


def check_marking_rule(folder, rates, curves):
    assert -2.2 < rates["maximum"] < -1.7
    assert -2.2 < rates["Dörfler"] < -1.7
    assert -0.7 < rates["uniform"] < -0.544  # it tends to the corner's exponent
    last_error = {name: errors[-1] for name, (_, errors) in curves.items()}
    assert max(last_error["maximum"], last_error["Dörfler"]) < last_error["uniform"] / 5


CASES = {  # the check, its arguments in the tutorial's words, and the number of figures
    "paper": (
        check_paper,
        "[*zip(dofs, eta2)], [(each.dofs, each.eta2) for each in paper.levels], rate, "
        "estimate.eta2_parts, rises, default.eigenvalues, errors",
        3,
    ),
    "circuit_board": (
        check_circuit_board,
        "board.mass, model.frequencies_hz, made_up_hz, mac, mac_of_few, likeness",
        2,
    ),
    "marking_rule": (check_marking_rule, "rates, curves", 1),
}


def source_of(name):
    return (TUTORIALS / f"{name}.py").read_text() + LAST_CELL.format(CASES[name][1])


def count_drawn(pictures):
    return sum(imread(picture)[..., :3].std() > 0.02 for picture in pictures)


def check_results(name, folder):
    """Check what a run in `folder` computed and wrote."""
    check, _, figures = CASES[name]
    out, values = folder / "results/tutorials" / name, folder / "values.pickle"
    check(out, *pickle.loads(values.read_bytes()))
    values.unlink()
    assert count_drawn(out.glob("*.png")) == figures


def test_every_tutorial_is_tested():
    assert {path.stem for path in TUTORIALS.glob("*.py")} == CASES.keys()


@pytest.mark.parametrize("name", CASES)
def test_as_a_notebook(name, tmp_path, monkeypatch):
    monkeypatch.delenv("MPLBACKEND", raising=False)
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path / "ipython"))
    notebook = jupytext.reads(source_of(name), "py:percent")
    assert notebook.cells[0].source.startswith("# ")
    # With no folders to search, "python3" is this Python, whatever kernels the user has.
    kernel = AsyncKernelManager(kernel_spec_manager=KernelSpecManager(kernel_dirs=[]))
    client = NotebookClient(notebook, kernel, timeout=600)
    client.execute(cwd=tmp_path, cleanup_kc=True)
    check_results(name, tmp_path)

    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert [output.text for output in outputs if output.get("name") == "stderr"] == []
    shown = [output.data for output in outputs if "data" in output]
    inline = [base64.b64decode(data["image/png"]) for data in shown if "image/png" in data]
    assert count_drawn(map(io.BytesIO, inline)) == CASES[name][2]
    plates = [data for data in shown if "<img" in data.get("text/html", "")]
    assert len(plates) == (name == "circuit_board")
    assert len(shown) == len(inline) + len(plates)  # no stray value of a cell's last line


@pytest.mark.slow
@pytest.mark.parametrize("name", CASES)
def test_as_a_script_on_one_rank_and_again_on_two(name, tmp_path):
    (tmp_path / "tutorial.py").write_text(source_of(name))
    printed = []
    for launcher in ([], ["mpirun", "-n", "2"]):
        words = [*launcher, sys.executable, "-m", "mpi4py", "tutorial.py"]
        process = run(words, {"DISPLAY": "", "WAYLAND_DISPLAY": ""}, timeout=900, cwd=tmp_path)
        assert process.returncode == 0, process.stderr
        check_results(name, tmp_path)
        printed.append(process.stdout.splitlines())
    assert len(printed[0]) == len(printed[1]) > 0
    if name == "marking_rule":  # the others use the default refinement, whose meshes may differ
        assert printed[0] == printed[1]
