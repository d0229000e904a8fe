"""A deck's materials, masses and springs, and what is refused."""

import re

import numpy as np
import pytest
from deck_files import abaqus, bulk, grid, keywords, named_set, nastran, refused, spc

from c0ipg_dolfinx.model.materials.material import Material
from c0ipg_dolfinx.readers.domain import read_domain

pytestmark = pytest.mark.usefixtures("in_process")
NODES, CELLS = grid(2)
BULK, KEYWORDS = bulk(NODES, CELLS), keywords(NODES, CELLS)
MAT1, PSHELL = "MAT1,1,2.6+6,,.3,4.\n", "PSHELL,1,1,.01,1\n"
MAT8 = "MAT8,1,9.+6,1.+6,.3,5.+5,,,4.\n"
STEEL = "*MATERIAL, NAME=M\n*ELASTIC\n2.6e6, .3\n*DENSITY\n4.\n"
FIBRES = "*MATERIAL, NAME=M\n*ELASTIC, TYPE=LAMINA\n9e6, 1e6, .3, 5e5, 5e5, 4e5\n*DENSITY\n4.\n"
SECTION = "*SHELL SECTION, ELSET=EALL, MATERIAL=m\n.01, 5\n"
ORIENTED = SECTION.replace("=m", "=m, ORIENTATION=O") + "*ORIENTATION, NAME=O\n"
COMPOSITE = "*SHELL SECTION, ELSET=EALL, COMPOSITE"
PLAIN = {"young": 2.6e6, "poisson": 0.3, "density": 4, "thickness": 0.01}
PLY = PLAIN | {"young": (9e6, 1e6), "shear_modulus": 5e5}


def deck(folder, text):
    return abaqus(folder, KEYWORDS + text) if text[0] == "*" else nastran(folder, BULK + text)


def assert_made_of(material, values):
    found, expected = material.section(), Material(**values, unit="consistent").section()
    assert found.bending == pytest.approx(expected.bending, rel=1e-6, abs=1e-9)
    assert found.mass == pytest.approx(expected.mass)


@pytest.mark.parametrize(
    ("text", "values"),
    [
        (PSHELL + MAT1, PLAIN),
        (PSHELL + "MAT1,1,2.6+6,1.+6,,4.", PLAIN),
        (PSHELL + "MAT1,1,,1.+6,.3,4.", PLAIN),
        (PSHELL + "MAT1,1,2.6+6,1.003+6,.3,4.", PLAIN),
        (PSHELL + "MAT1,1,2.6+6,2.+5,.3,4.", PLAIN | {"shear_modulus": 2e5}),
        (PSHELL + MAT1 + "PARAM,WTMASS,.5", PLAIN | {"density": 2}),
        ("PSHELL,1,1,.01,1,3.,,,.02\n" + MAT1, PLAIN | {"young": 7.8e6, "density": 6}),
        ("PSHELL,1,2,.01,1\nMAT1,2,1.,,.1,9.\n" + MAT1, PLAIN | {"density": 9}),
        (
            PSHELL + MAT1 + "NSM1,3,PSHELL,.01,1\nNSM1,3,ELEMENT,.02,1,THRU,4",
            PLAIN | {"density": 7},
        ),
        (PSHELL + MAT8, PLY),
        (PSHELL + "MAT2,1,9090909.,303030.3,,1010101.,,5.+5,4.", PLY),
        ("PCOMP,1\n,1,.01,30.\n" + MAT8, PLY | {"angle": 30}),
        ("PCOMP,1,,,,,,,SYM\n,1,.0025,30.,,,,-45.\n" + MAT8, PLY | {"plies": [30, -45, -45, 30]}),
        (
            "PCOMPG,1,-.005,.01\n,7,1,.0025\n,8,1,.005,90.\n,9,1,.0025\n" + MAT8,
            PLY | {"plies": [0, 90, 90, 0], "density": 5},
        ),
        (SECTION + STEEL, PLAIN),
        (SECTION.replace("=m", "=m, DENSITY=.01, OFFSET=SPOS") + STEEL, PLAIN | {"density": 5}),
        (
            SECTION.replace("SHELL", "SHELL GENERAL") + STEEL + "*NONSTRUCTURAL MASS, ELSET=EALL,"
            " UNITS=MASS PER VOLUME\n3.",
            PLAIN | {"density": 7},
        ),
        (
            SECTION.replace("=m", "=m, NODAL THICKNESS") + STEEL + "*NODAL THICKNESS\nNALL, .02",
            PLAIN | {"thickness": 0.02},
        ),
        (SECTION + FIBRES, PLY),
        (
            SECTION + "*MATERIAL, NAME=M\n*DENSITY\n4.\n*ELASTIC, TYPE=ENGINEERING CONSTANTS\n"
            "9e6, 1e6, 2e6, .3, .2, .1, 5e5, 4e5\n3e5",
            PLY,
        ),
        (
            SECTION + "*MATERIAL, NAME=M\n*DENSITY\n4.\n*ELASTIC, TYPE=ORTHO\n"
            "3.5e6, 1.5e6, 3.5e6, 1.5e6, 1.5e6, 3.5e6, 1e6, 1e6\n1e6",
            PLAIN,
        ),
        (ORIENTED + "1, 1, 0, -1, 1, 0\n" + FIBRES, PLY | {"angle": 45}),
        (ORIENTED + "1, 1, 0, -1, 1, 0\n3, -15.\n" + FIBRES, PLY | {"angle": 30}),
        (ORIENTED + "0, 0, 1, 0, 1, 0\n1, 10.\n" + FIBRES, PLY | {"angle": 100}),
        (
            f"{COMPOSITE}, SYMMETRIC\n.0025, 3, M, 30.\n.0025, , M, O\n*ORIENTATION, NAME=O\n"
            "1, -1, 0, 1, 1, 0\n" + FIBRES,
            PLY | {"plies": [30, -45, -45, 30]},
        ),
    ],
)
def test_sections(tmp_path, text, values):
    plate = read_domain(deck(tmp_path, text), deck=True)
    assert_made_of(plate.material, values)
    assert not plate.triangulation.features.regions


@pytest.mark.parametrize(
    ("order", "field", "angle"),
    [
        ((0, 1, 2, 3), "20.", 50),
        ((1, 2, 3, 0), "20.", 140),  # from the first side, which now runs along y
        ((1, 0, 3, 2), "20.", -50),  # about the normal, which now points down
        ((1, 2, 3, 0), "0", 30),
        ((1, 2, 3, 0), "5", 75),
    ],
)
def test_the_direction_of_a_cell(tmp_path, order, field, angle):
    cards = bulk(NODES, [[cell[at] for at in order] for cell in CELLS])
    cards = re.sub("(CQUAD4.*)", rf"\1,{field}", cards) + "PCOMP,1\n,1,.01,30.\n" + MAT8
    path = nastran(tmp_path, cards + "CORD2R,5,,0.,0.,0.,0.,0.,1.\n,1.,1.,0.")
    assert_made_of(read_domain(path, deck=True).material, PLY | {"angle": angle})


def test_regions(tmp_path):
    cards = bulk(*grid(4), lambda centre: 1 + int(4 * centre[0])) + MAT1 + "MAT8,2" + MAT8[6:]
    cards += "PSHELL,1,1,.03,1\nPSHELL,2,1,.01,1\nPSHELL,3,1,.01,1\nPCOMP,4\n,2,.004,,,2,.002,90.\n"
    plate = read_domain(nastran(tmp_path, cards + ",2,.004"), deck=True)
    mesh = plate.triangulation
    materials = [
        plate.material,
        *(plate.material.changed(r.changes) for r in mesh.features.regions),
    ]
    expected = [PLAIN | {"thickness": 0.03}, PLAIN, PLAIN, PLY | {"plies": [0, 0, 90, 0, 0]}]
    for centre, region in zip(mesh.triangles.mean(axis=1), mesh.tags.regions, strict=True):
        assert_made_of(materials[region], expected[int(4 * centre.real)])
    assert len(materials) == 3
    assert_made_of(plate.material, PLAIN)


GROUND = "GRID,99,,.5,.5,-1.,,123456\n"


@pytest.mark.parametrize(
    ("text", "mass", "spring"),
    [
        ("CONM2,9,5,,2.\nCONM2,10,5,-1,1.,.5,.5,0.\n,,,,,,7.\nPARAM,WTMASS,2.", 6, 0),
        ("CMASS2,9,2.,5,3\nCMASS1,10,7,5,3\nPMASS,7,1.\nCMASS2,11,9.,5,1", 3, 0),
        (
            "CELAS2,9,2.,5,3\nCELAS1,10,7,,,5,3\nPELAS,7,1.\nCELAS2,11,9.,5,1\nCELAS2,12,9.,5,6",
            0,
            3,
        ),
        (GROUND + "CELAS2,9,2.,99,3,5,3", 0, 2),
        ("CBUSH,9,7,5,,,,,0\nPBUSH,7,K,1.,2.,3.", 0, 3),
        (GROUND + "CBUSH,9,7,5,99\nPBUSH,7,K,4.", 0, 4),
        ("*ELEMENT, TYPE=MASS, ELSET=P\n9, 5\n*MASS, ELSET=P\n2.", 2, 0),
        ("*ELEMENT, TYPE=SPRING1, ELSET=P\n9, 5\n*SPRING, ELSET=P\n3\n2.", 0, 2),
        (
            "*NODE\n99, .5, .5, -1\n*ELEMENT, TYPE=SPRINGA, ELSET=P\n9, 5, 99\n*SPRING, ELSET=P\n"
            "\n2.\n*BOUNDARY\n99, 1, 3",
            0,
            2,
        ),
    ],
)
def test_masses_and_springs(tmp_path, text, mass, spring):
    text = (SECTION + STEEL if text[0] == "*" else PSHELL + MAT1) + text
    (point,) = read_domain(deck(tmp_path, text), deck=True).triangulation.features.points
    assert (point.at, point.mass, point.spring) == (0.5 + 0.5j, mass, spring)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("EIGRL,1,,,7", {"cluster": (1, 7)}),
        ("EIGRL,1,20.,2000.", {"band": (20, 2000)}),
        ("EIGRL,1,1.,1.+6,7", {"cluster": (1, 10)}),  # nothing holds it, so three are rigid
        ("EIGRL,1,1.,1.+6,7\nSPC1,1,3,1,2,3,7,8,9", {"cluster": (1, 7)}),
        ("EIGRL,1,0.,50.,400", {"band": (0, 50)}),
        ("EIGRL,1\n,NORM=MAX ND=6", {"cluster": (1, 6)}),
        ("EIGRA,1,,80.", {"band": (0, 80)}),
        ("EIGR,1,AHOU,,,,5", {"cluster": (1, 5)}),
        ("*STEP\n*FREQUENCY, EIGENSOLVER=Lanczos\n, 20., 2000.", {"band": (20, 2000)}),
        ("*STEP\n*FREQUENCY\n9999", {"cluster": (1, 500)}),
    ],
)
def test_the_modes_that_are_asked_for(tmp_path, text, options):
    text = (SECTION + STEEL if text[0] == "*" else PSHELL + MAT1) + text
    assert read_domain(deck(tmp_path, text), deck=True).options == options


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("RBE2,9,5,123,4", "RBE2 is a rigid link"),
        ("MPC,1,4,3,1.,5,3,-1.", "MPC 1"),
        ("CONM2,9,5,,2.,0.,0.,.1", "CONM2 9 has its mass at an offset"),
        ("CONM2,9,5,,2.\n,1.", "CONM2 9 has rotary inertia"),
        ("GRID,99,,5.,5.\nCONM2,9,99,,2.", "CONM2 9 is a mass off the plate"),
        ("CELAS2,9,2.,5,4", "CELAS2 9 is a spring against rotation"),
        ("CELAS2,9,2.,5,3,4,3", "CELAS2 9 is a spring that does not tie the plate to the ground"),
        (GROUND + "CBUSH,9,7,5,99,,,,0\nPBUSH,7,K,1.,1.,1.", "CBUSH 9 acts on an arm"),
        ("NSML1,3,PSHELL,.01,1", "NSML1 3"),
        ("PARAM,CK3,2.", "PARAM CK3"),
        ("CQUAD4,9,1,1,2,5,4", "two cells lie on the same nodes"),
        ("GRID,99,,2.,0.\nCTRIA3,9,2,3,99,6", "CTRIA3 9, whose property is missing"),
        ("GRID,99,,2.,0.\nCTRIA3,9,1,3,99,6,,.01", "PSHELL 1 has an offset"),
        (
            "GRID,99,,2.,0.\nCTRIA3,9,1,3,99,6\n,,,.01,.01,.02",
            "CTRIA3 9 has a thickness that varies",
        ),
        ("*STEP\n*BUCKLE\n1", "BUCKLE asks for a buckling load"),
        ("*EQUATION\n2\n4, 3, 1., 5, 3, -1.", "EQUATION ties nodes"),
        ("*ELEMENT, TYPE=ROTARYI\n9, 5", "ROTARYI"),
        ("*STEP, NLGEOM\n*STATIC\n*CLOAD\n9, 1, 5.\n*STEP\n*FREQUENCY\n1", "CLOAD preloads"),
        ("*INITIAL CONDITIONS, TYPE=STRESS", "INITIAL CONDITIONS preloads"),
        ("*ELASTIC\n1e6, .3, 20.\n2e6, .3, 90.", "ELASTIC depends on temperature"),
        ("*NONSTRUCTURAL MASS, ELSET=EALL, UNITS=TOTAL MASS\n3.", "NONSTRUCTURAL MASS"),
        ("*ELASTIC, TYPE=LAMINA\n9e6, 1e6, .3", "shear_modulus must"),
        ("*ELEMENT, TYPE=MASS\n9, 5", "element 9 has no \\*MASS"),
    ],
)
def test_what_would_change_the_answer_is_refused(tmp_path, text, words):
    path = deck(tmp_path, (SECTION + STEEL if text[0] == "*" else PSHELL + MAT1) + text)
    assert re.search(words, refused(path))
    assert any("--deck" in notice for notice in read_domain(path).notices)


@pytest.mark.parametrize(
    ("control", "cards", "words"),
    [
        ("SOL 105\nCEND", PSHELL, "line 1: SOL 105 asks for a buckling load"),
        ("CEND\nSUBCASE 1\nLOAD=1\nSUBCASE 2\nSTATSUB=1\nMETHOD=1", PSHELL, "line 5: STATSUB"),
        ("SOL 200\nCEND", PSHELL + "DVPREL1,4,PSHELL,1,T\n,1,1.", "DVPREL1 4 replaces"),
        ("CEND\nK2GG = EXTRA", PSHELL, "K2GG"),
        ("CEND", "PSHELL,1,1,.01\n", "PSHELL 1 has no stiffness in bending"),
        ("CEND", "PSHELL,1,1,.01,1\n,,,1\n", "MID4"),
        ("CEND", "PCOMP,1\n,2,.01,0.,,2,.01,90.\nMAT8,2" + MAT8[6:], "PCOMP 1: .*not symmetric"),
        ("CEND", "PCOMP,1,0.\n,1,.01\n" + spc(123, [1, 2, 3]), "PCOMP 1 has an offset"),
    ],
)
def test_other_analyses_and_sections(tmp_path, control, cards, words):
    assert re.search(words, refused(nastran(tmp_path, BULK + MAT1 + cards, control)))


def test_only_calculix_takes_a_linear_step_for_a_preload(tmp_path):
    text = SECTION + STEEL + "*STEP\n*STATIC\n*CLOAD\n9, 1, 5.\n*STEP, PERTURBATION\n*FREQUENCY"
    assert "CLOAD preloads" in refused(deck(tmp_path, text + "\n2"))
    plate = read_domain(deck(tmp_path, text + ", EIGENSOLVER=LANCZOS\n2"), deck=True)
    assert "*CLOAD" in plate.notices[1]


def test_sections_of_one_unknown_material_keep_their_ratio(tmp_path):
    text = KEYWORDS + named_set("A", [1], "ELSET") + SECTION + SECTION.replace("EALL", "A")
    plate = read_domain(abaqus(tmp_path, text.removesuffix(".01, 5\n") + ".03"), deck=True)
    (region,) = plate.triangulation.features.regions
    assert (plate.material.thickness, region.changes) == (0.01, {"thickness": 0.03})
    assert np.count_nonzero(plate.triangulation.tags.regions) == 2
