"""What is not known to be harmless in an Abaqus file is refused, and whose rule reads the rest."""

import re

import numpy as np
import pytest
from deck_files import abaqus, grid, held, keywords, named_set, refused, where
from deck_models import quadratic

from c0ipg_dolfinx.readers.domain import read_domain

pytestmark = pytest.mark.usefixtures("in_process")
NODES, CELLS = quadratic(*grid(2))
MESH = keywords(NODES, CELLS) + "".join(
    named_set(name, where(NODES, test))
    for name, test in {
        "LEFT": lambda x, y: x == 0,
        "RIGHT": lambda x, y: x == 1,
        "ENDS": lambda x, y: y in (0, 1),
    }.items()
)
STEEL = "*MATERIAL, NAME=M\n*ELASTIC\n2.1e11, .3\n*DENSITY\n7850.\n"
CARBON = STEEL.replace(
    "\n2.1e11, .3", ", TYPE=ENGINEERING CONSTANTS\n14e10, 1e10, 1e10, .3, .3, .4, 5e9, 4e9\n3e9"
)
SECTION = "*SHELL SECTION, ELSET=EALL, MATERIAL=M\n.01\n"
CLAMP = "*BOUNDARY\nLEFT, 1, 6\n"
PLATE = MESH + STEEL + SECTION + CLAMP
FOR_CALCULIX, FOR_ABAQUS = ", SOLVER=SPOOLES", ", EIGENSOLVER=LANCZOS"


def step(body, options=""):
    return f"*STEP{options}\n{body}\n*END STEP\n"


def modes(options="", solver="", more=""):
    return step(f"*FREQUENCY{solver}\n2\n{more}", options)


def read(folder, text):
    return read_domain(abaqus(folder, text), deck=True)


def rules_used(plate):
    return [each.values["rule"] for each in plate.notices if each.code == "programs_differ"]


@pytest.mark.parametrize(
    ("body", "word"),
    [
        (
            "*COUPLED TEMPERATURE-DISPLACEMENT, STEADY STATE\n1., 1.\n*FILM\nEALL, F1, -20., 9",
            "FILM",
        ),
        ("*STATIC\n*TEMPERATURE, INPUT=cold.txt", "TEMPERATURE"),
        ("*STATIC\n*TEMPERATURE, OP=NEW, FILE=cold.frd", "TEMPERATURE"),
        ("*STATIC\n*FIELD\nNALL, 1.", "FIELD"),
        ("*STATIC\n*BOUNDARY\nRIGHT, 1, 1, .001", "BOUNDARY"),
        ("*STATIC\n*BOUNDARY\nRIGHT, 11, 11, 0.", "BOUNDARY"),
        ("*STATIC\n*BOUNDARY, USER\nRIGHT, 1, 1", "BOUNDARY"),
        ("*DYNAMIC\n.1, 1.", "DYNAMIC"),
    ],
)
@pytest.mark.parametrize(("first", "second"), [(", NLGEOM", ""), ("", ", PERTURBATION")])
def test_any_preload_is_refused(tmp_path, body, word, first, second):
    path = abaqus(tmp_path, PLATE + step(body, first) + modes(second))
    assert re.search(rf"line \d+: \*{word} preloads", refused(path))
    assert held(abaqus(tmp_path, PLATE + step(body) + modes())) == {"C": 1}


def test_a_pressure_in_the_step_itself_stiffens_it_in_calculix(tmp_path):
    pressure = "*DLOAD\nEALL, P, 1."
    path = abaqus(tmp_path, PLATE + modes(", PERTURBATION", more=pressure))
    assert "*DLOAD preloads" in refused(path)
    plate = read(tmp_path, PLATE + modes(", PERTURBATION", FOR_ABAQUS, pressure))
    assert rules_used(plate) == ["Abaqus"]


def test_an_unloaded_step_is_no_preload(tmp_path):
    idle = step("*STATIC\n*CLOAD, OP=NEW\n*BOUNDARY\nRIGHT, 3, 3, 0.\n*NODE FILE\nU", ", NLGEOM")
    start = "*INITIAL CONDITIONS, TYPE=TEMPERATURE\nNALL, 20.\n"
    path = abaqus(tmp_path, PLATE + start + idle + modes(", PERTURBATION"))
    assert held(path) == {"C": 1, "S": 1}


@pytest.mark.parametrize(
    ("before", "within", "of_abaqus", "of_calculix"),
    [
        (step("*STATIC\n*BOUNDARY\nRIGHT, 1, 6", ", PERTURBATION"), "", {"C": 1}, {"C": 2}),
        (step("*STATIC\n*BOUNDARY, OP=NEW\nRIGHT, 3", ", PERTURBATION"), "", {"C": 1}, {"S": 1}),
        ("", "*BOUNDARY\nRIGHT, 1, 3\n*BOUNDARY, OP=NEW\nRIGHT, 4, 6", {"C": 1}, {"C": 2}),
    ],
)
def test_the_programs_differ_on_constraints(tmp_path, before, within, of_abaqus, of_calculix):
    for solver, rule, expected in (
        ("", "Abaqus", of_abaqus),
        (FOR_CALCULIX, "CalculiX", of_calculix),
    ):
        assert rules_used(read(tmp_path, PLATE + before + modes("", solver, within))) == [rule]
        assert held(tmp_path / "plate.inp") == expected


@pytest.mark.parametrize(
    ("lines", "of_abaqus", "of_calculix"),
    [
        ("1, 0, 0, 0, 1, 0\n1, 0.", 90, 0),
        ("1, 0, 0, 0, 1, 0, 0, -1, 0\n3, 0.", 45, 0),
        ("1, 0, 0, 0, 1, 0\n3, 30.", 30, 30),
        ("1, 1, 0, -1, 1, 0", 45, 45),
        ("0, 0, 1, 1, 0, 0", 90, 90),  # the first axis is the normal, so the third counts
    ],
)
def test_the_programs_differ_on_fibres(tmp_path, lines, of_abaqus, of_calculix):
    section = SECTION.replace("=M", "=M, ORIENTATION=O")
    text = f"{MESH}{CARBON}*ORIENTATION, NAME=O\n{lines}\n{section}"
    for solver, rule, angle in (("", "Abaqus", of_abaqus), (FOR_CALCULIX, "CalculiX", of_calculix)):
        plate = read(tmp_path, text + modes("", solver))
        assert (plate.material.angle or 0) == pytest.approx(angle)
        assert rules_used(plate) == ([rule] if of_abaqus != of_calculix else [])


def test_a_plys_orientation_may_be_named_by_a_number(tmp_path):
    text = "*ORIENTATION, NAME=1\n0, 1, 0, -1, 0, 0\n*SHELL SECTION, ELSET=EALL, COMPOSITE\n"
    assert read(tmp_path, MESH + CARBON + text + ".01, , M, 1").material.angle == pytest.approx(90)


@pytest.mark.parametrize(
    ("names", "rules"), [(("", "Y", ""), ["Abaqus"]), (("X", "Y", "X"), []), (("", "X", ""), [])]
)
def test_calculix_carries_an_orientation_on_to_the_next_ply(tmp_path, names, rules):
    text = "*ORIENTATION, NAME=X\n1, 0, 0, 0, 1, 0\n*ORIENTATION, NAME=Y\n0, 1, 0, -1, 0, 0\n"
    text += "*SHELL SECTION, ELSET=EALL, COMPOSITE, ORIENTATION=X\n"
    plate = read(tmp_path, MESH + CARBON + text + "".join(f".01, , M, {x}\n" for x in names))
    assert rules_used(plate) == rules
    assert plate.material.stack[-1].angle == 0


SPRING = "*ELEMENT, TYPE=SPRING1, ELSET=S\n9, 9\n*SPRING, ELSET=S\n{}\n5.\n"


@pytest.mark.parametrize(
    ("text", "is_harmless"),
    [
        ("*BOUNDARY\nLEFT, 1, 1\nLEFT, 3, 4", False),
        ("*BOUNDARY\nLEFT, 1, 3", False),
        ("*BOUNDARY\nENDS, 2, 3\nENDS, 5, 5", False),
        (CLAMP + SPRING.format(1), False),
        (CLAMP + SPRING.format(3), True),
        ("*BOUNDARY\nLEFT, 2, 4", True),
        ("*BOUNDARY\nLEFT, 1, 3\nLEFT, 5, 5\nRIGHT, XSYMM", True),
    ],
)
def test_an_offset_matters_where_the_plate_is_pulled(tmp_path, text, is_harmless):
    text = MESH + STEEL + SECTION.replace("=M", "=M, OFFSET=-0.5") + text
    if is_harmless:
        assert read(tmp_path, text).material.thickness == 0.01
    else:
        assert re.search("offset .* is held in the plane", refused(abaqus(tmp_path, text)))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("*BOUNDARY, MASS FLOW\n3, 1, 1, 2.", "parameter MASSFLOW"),
        ("*BOUNDARY, OP=REPLACE\nRIGHT, 3", "OP=REPLACE"),
        ("*BOUNDARY\n3, 6, 9, 1, 3", "'3' in field 5"),
        ("*BOUNDARY\n, 1, 3", "needs a node"),
        ("*DENSITY, PORE FLUID\n1000.", "parameter POREFLUID"),
        ("*DENSITY\n7,85,1", "'1' in field 3"),
        ("*ELASTIC, COMPRESSION FACTOR=.5\n1e9, .3", "parameter COMPRESSIONFACTOR"),
        ("*ELASTIC\n1e9, .3, 20., 4e8", "'4e8' in field 4"),
        (SECTION + ".02", "a data line after the 1"),
        (SECTION.replace(".01", ".01, 1"), "one integration point"),
        (SECTION.replace("=M", "=M, MEMBRANE ONLY"), "parameter MEMBRANEONLY"),
        (STEEL.replace("2.1e11", "7e10"), "defines M again"),
        ("*NORMAL\n1, 1, .5, 0., .866", "normal that is not"),
        ("*NODE\n1, 0., 0., 0., .5, 0., .866", "normal that is not"),
        ("*MASS, ELSET=EALL\n1.", "without elements of type MASS"),
        ("*TRANSVERSE SHEAR STIFFNESS\n1e5", "follows no"),
        ("*INITIAL CONDITIONS, TYPE=PLASTIC STRAIN\n1, 1, .01", "preloads"),
        ("*INITIAL CONDITIONS, TYPE=DISPLACEMENT\n9, 3, .01", "preloads"),
        ("*DEFORMATION PLASTICITY\n7e10, .3, 8e8, 12., .4", "modulus of its own"),
        ("*RESTART, READ", "parameter READ"),
        (modes(solver=", NOVELTY"), "parameter NOVELTY"),
        (modes(", NLGEOM=MAYBE"), "NLGEOM=MAYBE"),
        (
            SECTION.replace("=M", "=M, NODAL THICKNESS") + "*NODAL THICKNESS\nNALL, .01\n10, .02",
            "varies within an element",
        ),
    ],
)
def test_what_is_not_known_to_be_harmless_is_refused_with_the_model(tmp_path, text, words):
    path = abaqus(tmp_path, PLATE + text)
    assert re.search(rf"line \d+: \*.*{words}", refused(path))
    assert "deck_model_unused" in [each.code for each in read_domain(path).notices]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("*ELEMENT, TYPE=S3, DLOAD\n9, 1, 2, 5", "parameter DLOAD"),
        ("*NODE\n99, 0,5, 0,5, 0,5, 1", "'1' in field 8"),
        ("*NSET, NSET=A, GENERATE\n1, 3, 1, 7, 9", "'7' in field 4"),
        ("*SYSTEM, TYPE=C\n1., 0., 0.", "parameter TYPE"),
    ],
)
def test_the_mesh_alone_is_as_strict(tmp_path, text, words):
    assert words in refused(abaqus(tmp_path, PLATE + text), deck=False)


@pytest.mark.parametrize(
    ("text", "code", "severity"),
    [
        (modes() + "*BOUNDARY\nRIGHT, 1, 6", "steps_left_out", "warning"),
        (modes() + modes(more="*BOUNDARY\nRIGHT, 1, 6"), "steps_left_out", "warning"),
        (modes() + step("*MODAL DYNAMIC\n.1, 1."), "steps_left_out", "note"),
        ("*NODAL THICKNESS\nNALL, .02", "nodal_thickness_unused", "warning"),
        (step("*FREQUENCY\n2, , , 1e6"), "shift_left_out", "warning"),
    ],
)
def test_what_is_left_out_is_named(tmp_path, text, code, severity):
    plate = read(tmp_path, PLATE + text)
    assert (code, severity) in [(each.code, each.severity) for each in plate.notices]
    assert (held(tmp_path / "plate.inp"), plate.material.thickness) == ({"C": 1}, 0.01)


def test_a_secondary_base_is_a_support(tmp_path):
    """Abaqus holds it by a large mass, so that a later step can shake it."""
    text = PLATE + modes(more="*BOUNDARY, BASE NAME=B\nRIGHT, 3")
    assert held(abaqus(tmp_path, text)) == {"C": 1, "S": 1}


def test_padded_lines_and_solver_options_are_harmless(tmp_path):
    text = """*NORMAL\n1, 1, 0., 0., 1.\n*MATERIAL, NAME = M\n*DENSITY\n7850.0 ,0.0 ,0.0
        *ELASTIC, TYPE = ISOTROPIC, MODULI=LONG TERM\n2.1E+11 ,0.3 ,0.0\n*EXPANSION, ZERO=20.\n1e-5
        *SHELL SECTION, ELSET=EALL, MATERIAL=M, OFFSET=0\n0.01 , 5,\n*STEP, INC=2000, NLGEOM = NO,
        PERTURBATION\nThe modes\n*FREQUENCY, EIGENSOLVER = LANCZOS, NORMALIZATION = MASS
        2, , , -1., 7, 35\n*BOUNDARY, TYPE=DISPLACEMENT, OP=MOD\nLEFT,1,6,0.0\n*END STEP"""
    plate = read(tmp_path, MESH + text)
    assert [each.code for each in plate.notices] == ["deck_supports", "deck_loads_unused"]
    assert (plate.material.young, plate.options) == (2.1e11, {"cluster": (1, 2)})


@pytest.mark.parametrize(
    ("text", "moduli", "stiffness"),
    [
        (CARBON + SECTION, (4e9, 3e9), None),
        (
            STEEL + "*ELASTIC, TYPE=LAMINA\n9e9, 1e9, .3, 5e8, 4e8, 2e8\n" + SECTION,
            (4e8, 2e8),
            None,
        ),
        (CARBON + SECTION + "*TRANSVERSE SHEAR STIFFNESS\n2e5, 1e5", None, (2e5, 1e5)),
        (STEEL + SECTION + "*Transverse Shear\n0., 1e5, 0.", None, 1e5),
        (STEEL + SECTION + "*Transverse Shear\n2e5, 2e5, 1e5", None, (1e5, 3e5)),
    ],
)
def test_transverse_shear_is_read(tmp_path, text, moduli, stiffness):
    material = read(tmp_path, MESH + text).material
    assert material.transverse_shear_modulus == moduli
    assert np.allclose(material.shear_stiffness or 0, stiffness or 0)


@pytest.mark.parametrize(("solver", "leissa"), [("", 3.471), (FOR_CALCULIX, 22.17)])
def test_the_warning_reaches_the_user_with_the_right_frequency(tmp_path, solve, solver, leissa):
    """ωa²√(ρt/D) of a square that is clamped on one edge, or on two opposite ones."""
    text = PLATE + step("*STATIC\n*BOUNDARY\nRIGHT, 1, 6", ", PERTURBATION") + modes("", solver)
    result = solve(abaqus(tmp_path, text), "--deck", "--tol", 1e-3)
    assert result["eigenvalues"][0] ** 0.5 == pytest.approx(leissa, rel=1e-3)
    assert f"by {'CalculiX' if solver else 'Abaqus'}'s rule" in result["printed"]


def test_a_range_with_too_many_modes_is_blamed_on_its_line(tmp_path, solve):
    path = abaqus(tmp_path, PLATE + step("*FREQUENCY\n, 0., 1e8"))
    assert re.search(r"\*FREQUENCY on line \d+", solve(path, "--deck", status=2)["printed"])
