"""`--deck` from end to end: against closed forms, and against CalculiX on the same files."""

import json
import re
import shutil

import numpy as np
import pytest
from deck_files import abaqus, bulk, grid, keywords, named_set, nastran, spc, where
from deck_models import quadratic, sector
from support import ROOT, WORLD, cli_solve, only_error, run, solved

import c0ipg_dolfinx as c0ipg

VALUES = json.loads((ROOT / "tests/plate_values.json").read_text())
# In mm, t and s. The plates are 500 times as wide as thick.
SIZE, THICKNESS, YOUNG, DENSITY = 500.0, 1.0, 210e3, 7.85e-9
STEEL = f"*MATERIAL, NAME=STEEL\n*ELASTIC\n{YOUNG}, 0.3\n*DENSITY\n{DENSITY}\n"
QUARTER_MASS = 0.25 * DENSITY * THICKNESS * SIZE**2


def hertz(case, modes=(0, 1, 2)):
    roots = np.sqrt(VALUES[case]["eigenvalues"])[list(modes)]
    return roots * THICKNESS * np.sqrt(YOUNG / 12 / (1 - 0.3**2) / DENSITY) / SIZE**2 / 2 / np.pi


def enlarged(nodes):
    return {label: SIZE * np.array(point) for label, point in nodes.items()}


def section(name, thickness=THICKNESS):
    return f"*SHELL SECTION, ELSET={name}, MATERIAL=STEEL\n{thickness}\n"


def deck(nodes, cells, model, *constraints):
    """Each constraint is a test of a node's place, and ranges of components."""
    text = keywords(enlarged(nodes), cells) + STEEL + model
    for number, (test, *ranges) in enumerate(constraints):
        text += named_set(f"HELD{number}", where(nodes, test)) + "*BOUNDARY\n"
        text += "".join(f"HELD{number}, {first}, {last}\n" for first, last in ranges)
    return text + "*STEP\n*FREQUENCY\n3\n*END STEP\n"


def stepped(n):
    nodes, cells = quadratic(*grid(n))
    model = ""
    for name, thickness, is_left in (("THICK", THICKNESS, True), ("THIN", THICKNESS / 2, False)):
        labels = [at for at, cell in enumerate(cells, 1) if (nodes[cell[0]][0] < 0.5) == is_left]
        model += named_set(name, labels, "ELSET") + section(name, thickness)
    hinged = lambda x, y: y in (0, 1) and x > 0, (1, 3)
    return deck(nodes, cells, model, (lambda x, y: x == 0, (1, 6)), hinged), hertz("stepped")


def with_mass(n):
    nodes, cells = quadratic(*grid(n))
    (node,) = where(nodes, lambda x, y: np.hypot(x - 0.3, y - 0.4) < 1e-9)
    model = f"*ELEMENT, TYPE=MASS, ELSET=LUMP\n9999, {node}\n*MASS, ELSET=LUMP\n{QUARTER_MASS:e}\n"
    hinged = lambda x, y: x in (0, 1) or y in (0, 1), (1, 3)
    return deck(nodes, cells, section("EALL") + model, hinged), hertz("point_mass")


def quarter_disc(n):
    """Hinged, which a polygon gets wrong; its modes are the disc's that are even in x and y."""
    constraints = (
        (lambda x, y: np.hypot(x, y) > 1 - 1e-9, (3, 3)),
        (lambda x, y: abs(x) < 1e-9, (1, 1), (5, 6)),
        (lambda x, y: abs(y) < 1e-9, (2, 2), (4, 4), (6, 6)),
    )
    return deck(*sector(n, True), section("EALL"), *constraints), hertz("disc_S", (0, 3, 5))


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("ccx"), reason="needs CalculiX (Debian: calculix-ccx)")
@pytest.mark.parametrize("plate", [stepped, with_mass, quarter_disc])
def test_calculix_agrees(tmp_path, plate):
    text, exact = plate(30)
    ours = solved(tmp_path / "out", abaqus(tmp_path, text), "--deck")["frequencies_hz"]
    process = run(["ccx", "plate"], cwd=tmp_path)
    assert process.returncode == 0, process.stdout
    table = (tmp_path / "plate.dat").read_text().partition("P A R T I C I P A T I O N")[0]
    theirs = [float(row.split()[3]) for row in re.findall(r"(?m)^ +\d+ +0\.\d.*", table)]
    assert ours == pytest.approx(exact, rel=1e-6)
    assert ours == pytest.approx(theirs, rel=1e-2)


@pytest.mark.parametrize("curves", ["given", "fit"])
def test_cells_of_second_order_keep_their_curves(solve, tmp_path, curves):
    text, exact = quarter_disc(2)
    result = solve(abaqus(tmp_path, text), "--deck", "--curves", curves)
    assert result["plate"]["area"] == pytest.approx(np.pi * SIZE**2 / 4, rel=1e-9)
    assert result["frequencies_hz"] == pytest.approx(exact, rel=1e-6)


def test_a_pin_on_a_middle_node_keeps_the_curve(solve, tmp_path):
    text = quarter_disc(4)[0].replace("*STEP", "*BOUNDARY\n27, 3\n*STEP")
    result = solve(abaqus(tmp_path, text), "--deck", "--tol", 0.5)
    assert "quartered" in result["printed"]
    assert result["plate"]["area"] == pytest.approx(np.pi * SIZE**2 / 4, rel=1e-9)


def loaded_nastran(folder):
    nodes, cells = grid(10, 5)
    (node,) = where(nodes, lambda x, y: (x, y) == (0.3, 0.4))
    cards = bulk(enlarged(nodes), cells) + f"CONM2,99,{node},,{QUARTER_MASS:e}\nEIGRL,7,,,3\n"
    cards += f"PSHELL,1,1,{THICKNESS},1\nMAT1,1,{YOUNG},,.3,{DENSITY}\n"
    cards += spc(123, where(nodes, lambda x, y: x in (0, 1) or y in (0, 1)))
    return nastran(folder, cards, "SOL 103\nCEND\nSPC = 1\nMETHOD = 7")


def test_from_a_problem_file(solve, tmp_path):
    loaded_nastran(tmp_path)
    (path := tmp_path / "job.toml").write_text('[domain]\nmesh = "plate.bdf"\ndeck = true\n')
    result = solve(path, "--tol", 1e-5)
    assert result["frequencies_hz"] == pytest.approx(hertz("point_mass"), rel=1e-5)
    assert result["plate"]["mass"] == pytest.approx(5 * QUARTER_MASS)
    assert solve(path, "--cluster", 2, "--tol", 1e-2)["cluster"] == [2, 2]


def test_from_python(tmp_path):
    plate = c0ipg.load_plate(WORLD, loaded_nastran(tmp_path), deck=True)
    level = c0ipg.solve(plate, tol=1e-5)
    assert level.frequencies_hz == pytest.approx(hertz("point_mass"), rel=1e-5)


def test_a_range_of_frequencies(solve, tmp_path):
    path, exact = loaded_nastran(tmp_path), hertz("point_mass")
    path.write_text(path.read_text().replace("EIGRL,7,,,3", f"EIGRL,7,0.,{1.05 * exact[1]:e}"))
    assert solve(path, "--deck", "--tol", 1e-4)["frequencies_hz"] == pytest.approx(exact[:2], 1e-4)


def test_on_two_ranks_and_resumed(tmp_path):
    text, exact = stepped(2)
    path, out = abaqus(tmp_path, text), tmp_path / "out"
    first = solved(out, path, "--deck", "--tol", 1e-2, ranks=2)
    assert first["frequencies_hz"] == pytest.approx(exact, rel=1e-2)
    then = solved(out, path, "--resume", "--tol", 1e-6)
    assert then["levels"][: len(first["levels"])] == first["levels"] != then["levels"]
    assert then["frequencies_hz"] == pytest.approx(exact, rel=1e-6)
    path.write_text(text.replace("\n0.5\n", "\n0.6\n"))
    assert "thickness is 0.6" in only_error(cli_solve(out, path, "--resume"))
