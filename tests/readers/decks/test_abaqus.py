"""Abaqus's text and geometry, rule by rule."""

import re

import numpy as np
import pytest
from deck_files import abaqus, area, grid, held, keywords, named_set, refused

from c0ipg_dolfinx.readers.decks.abaqus.assembly import read_tables
from c0ipg_dolfinx.readers.decks.abaqus.keywords import find_includes, read_keywords
from c0ipg_dolfinx.readers.decks.deck_source import DeckSource
from c0ipg_dolfinx.readers.domain import read_domain

pytestmark = pytest.mark.usefixtures("in_process")
SQUARE = keywords(*grid(2))
SIDES = named_set("Left", [1, 4, 7]) + named_set("Base", [1, 2, 3])
PART = f"*Part, name=P\n{SQUARE}{SIDES}*End Part\n"
ENDS = "*NODE, NSET=ENDS\n1, 2., 0.\n5, 0., 2.\n"
ROOT = 2**0.5


@pytest.mark.parametrize(
    ("text", "label", "point"),
    [
        ("*NODE\n1, 5., 5.\n*NODE\n1, 1.5D0, 25.-1, 3, 0., 0., 1.", 1, (1.5, 2.5, 3)),
        ("*NODE, SYSTEM=S\n1, 2., 90., 30.", 1, (0, 3**0.5, 1)),
        ("*SYSTEM\n1., 2., 3.\n*NODE\n1, 1.", 1, (2, 2, 3)),
        ("*SYSTEM\n1., 0., 0., 1., 5., 9.\n*NODE, SYSTEM=C\n1, 2., 90.", 1, (-1, 0, 0)),
        ("*SYSTEM\n0, 0, 0, 0, 0, 1\n1, 0, 0\n*NODE\n1, 1., 2., 3.", 1, (2, 3, 1)),
        ("*SYSTEM\n1., 2., 3.\n*SYSTEM\n*NODE\n1, 1.", 1, (1, 0, 0)),
        (
            "*PARAMETER\na = 2.\nb = sqrt(a**2 * 4) / a + 1 # three\n*NODE\n1, <a>, <b>",
            1,
            (2, 3, 0),
        ),
        (ENDS + "*NGEN\n1, 5", 2, (1.5, 0.5, 0)),
        (ENDS + "*NGEN\n5, 1, -2", 3, (1, 1, 0)),
        (ENDS + "*NGEN, LINE=C\n1, 5, 1, , 0., 0., 0.", 3, (ROOT, ROOT, 0)),
        (ENDS + "*NGEN, LINE=C\n1, 5, 1, , 0., 0., 0., 0., 0., -1.", 3, (-ROOT, -ROOT, 0)),
        (ENDS + "9, 2., 2.\n*NGEN, LINE=P\n1, 5, 1, 9", 2, (2.25, 1.25, 0)),
        (ENDS + "*NCOPY, OLD SET=ENDS, CHANGE NUMBER=10, SHIFT\n0., 1., 0.", 15, (0, 3, 0)),
        (
            ENDS + "*NCOPY, OLD SET=ENDS, CHANGE NUMBER=10, SHIFT, MULTIPLE=2\n1., 0., 0.\n"
            "0, 0, 0, 0, 0, 1, 45.",
            21,
            (0, 3, 0),
        ),
        (ENDS + "*NCOPY, OLD SET=ENDS, CHANGE NUMBER=1, REFLECT=LINE\n0,0,0,1,1,0", 2, (0, 2, 0)),
        (ENDS + "*NCOPY, OLD SET=ENDS, CHANGE NUMBER=1, REFLECT=POINT\n0,1,1", 2, (-2, 2, 2)),
        (
            ENDS + "*NCOPY, OLD SET=ENDS, CHANGE NUMBER=1, REFLECT=MIRROR\n3,0,0,3,1,0\n3,0,1",
            2,
            (4, 0, 0),
        ),
        (ENDS + "*NCOPY, OLD SET=ENDS, CHANGE NUMBER=1, POLE\n, 1., 1., 0.", 2, (3, -1, 0)),
        ("*NODE,NSET=A\n1\n*NODE,NSET=B\n31,7.\n*NFILL,BIAS=0.5\nA,B,3,10", 21, (3, 0, 0)),
        ("*NODE,NSET=A\n1\n*NODE,NSET=B\n5,6.\n*NFILL,BIAS=0.5,TWO STEP\nA,B,4,1", 4, (4, 0, 0)),
    ],
)
def test_where_nodes_lie(tmp_path, text, label, point):
    source = DeckSource(abaqus(tmp_path, text), find_includes)
    assert read_tables(source, read_keywords(source)).nodes[label] == pytest.approx(point)


def test_a_plate_from_four_nodes(tmp_path):
    text = """*NODE\n1,0,0\n5,2,0\n41,0,1\n45,2,1\n*NGEN,NSET=BASE\n1,5\n*NGEN,NSET=TOP\n41,45
        *NFILL,NSET=ALL\nBASE,TOP,4,10\n*ELEMENT,TYPE=S4,ELSET=ONE\n1,1,2,12,11
        *ELGEN,ELSET=HALF\n1,4,1,1,2,10,4\n*ELCOPY,OLD SET=HALF,ELEMENT SHIFT=8,SHIFT NODES=20
        *BOUNDARY\nTOP,PINNED"""
    assert area(abaqus(tmp_path, text)) == 2
    assert held(abaqus(tmp_path, text)) == {"S": 2}


@pytest.mark.parametrize(
    "text",
    [
        "*nset,nset=fix\n1,4\n*NSET, NSET=Fix\n7,",
        "* N Set , Nset = FIX ,\n 1 , 4 , 7",
        "*NSET,\nNSET=FIX,\nGENERATE\n1, 7, 3",
        '*NSET, NSET="a, b"\n4\n*NSET, NSET=FIX\n1, "A, B", 7',
        "*NSET, NSET=FIX, GEN\n1, 4, 3\n7, 7",
        "*ELEMENT, TYPE=T3D2, ELSET=RODS\n8, 1, 4\n9, 4,\n7\n*NSET, NSET=FIX, ELSET=rods",
        "*ELEMENT, TYPE=B32\n8, 1, 2, 4, 9\n9, 4, 5, 7\n*ELSET, ELSET=FIX, GENERATE\n8, 9",
        "*NSET, NSET=FIX, INPUT=members.txt",
        "*NSET, NSET=FIX\n** the members\n*INCLUDE,\n INPUT=Members.txt",
    ],
)
def test_one_set_in_many_words(tmp_path, text):
    (tmp_path / "members.txt").write_text("1, 4, 7")
    assert held(abaqus(tmp_path, SQUARE + text), ["free", "fix=clamped"], deck=False) == {"C": 1}


def test_instances_are_placed_and_keep_their_own_names(tmp_path):
    assembly = """*Assembly, name=A\n*Instance, name=One, part=p\n*End Instance
        *Instance, name=Two, part=P\n3., 0., 0.\n0., 0., 0., 0., 0., 1., 90.\n*End Instance
        *Node\n1, 9., 9., 9.\n*Nset, nset=Both, instance=One\nLeft\n*Nset, nset=Both\nTwo.Left
        *End Assembly\n*Boundary\nBoth, ENCASTRE\nTwo.3, 3\nA.One.Base, 3\n"""
    path = abaqus(tmp_path, PART + PART.replace("=P", "=Unused") + assembly)
    mesh = read_domain(path, deck=True).triangulation
    assert [*mesh.points.min(axis=0), *mesh.points.max(axis=0)] == [-1, 0, 1, 4]
    assert held(path) == {"C": 2, "S": 1, "pins": 1}
    assert "One.Left" in refused(path, ["left-=free"], deck=False)
    path.write_text(PART + assembly + "*Tie, name=T\nS1, S2")
    assert "*TIE joins several parts" in refused(path, deck=False)


def test_a_mesh_within_its_instance(tmp_path):
    text = f"*Part,name=P\n*End Part\n*Instance,name=I,part=P\n{SQUARE}{SIDES}*End Instance\n"
    assert held(abaqus(tmp_path, text), ["free", "base=C"], deck=False) == {"C": 1}


@pytest.mark.parametrize(
    ("history", "expected"),
    [
        ("*STEP\n*FREQUENCY\n3\n*BOUNDARY\nBase, 3\n*END STEP", {"C": 1, "S": 1}),
        ("*STEP\n*FREQUENCY\n3\n*BOUNDARY, OP=NEW\nBase, 1, 3\n*END STEP", {"S": 1}),
        ("*STEP\n*FREQ\n3\n*END STEP\n*STEP\n*BUCKLE\n1\n*BOUNDARY\nBase, 3\n*END STEP", {"C": 1}),
        ("*STEP\n*STATIC\n*BOUNDARY\nBase,3\n*END STEP\n*STEP\n*FREQUENCY\n3", {"C": 1, "S": 1}),
        ("*STEP,PERTURBATION\n*STATIC\n*BOUNDARY\nBase,3\n*STEP\n*FREQUENCY\n3", {"C": 1}),
    ],
)
def test_the_constraints_in_force(tmp_path, history, expected):
    path = abaqus(tmp_path, f"{SQUARE}{SIDES}*BOUNDARY\nLeft, 1, 6\n{history}")
    assert held(path) == expected
    assert read_domain(path, deck=True).options == {"cluster": (1, 3)}


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("*NODE\n10, 1., x", "line 17: \\*NODE needs a number in field 3, not 'x'"),
        ("*PARAMETER\nb = __import__('os')\n*NODE\n10, <b>", "line 19: .* not '<b>'"),
        ("*NODE, SYSTEM=Q\n10, 1.", "line 16: .*SYSTEM=Q"),
        ("*ELEMENT, TYPE=S3\n9, 1, 2", "line 17: .* fewer than its type's 3 nodes"),
        ("*ELEMENT, TYPE=S3\n9, 1, 2, 3, 4", "line 17: .* more than its type's 3 nodes"),
        ("*ELEMENT, TYPE=S3\n9, 1, 2, 33", "line 16: .* element 9 the node 33"),
        ("*ELEMENT, TYPE=S4\n1, 1, 2, 5, 4", "line 16: .* repeats element 1"),
        ("*ELEMENT, TYPE=C3D8", "line 16: this is a solid"),
        ("*ELEMENT, TYPE=CAX4", "line 16: .*'CAX4'"),
        ("*NSET, NSET=A\nB", "line 17: .* set 'B', which is not defined"),
        ("*NSET, NSET=A, GENERAT3\n1, 9", "line 16: .* GENERAT3"),
        ("*NMAP, NSET=NALL, TYPE=BLENDED", "line 16: \\*NMAP changes the geometry"),
        ("*ELGEN\n1, 9999, 1, 1, 9999, 1, 1, 9999", "line 17: .*2,000,000"),
        ("*NSET, NSET=A, GENERATE\n1, 999999999", "line 17: .*20,000,000"),
        ("*NSET, NSET=NALL\nNALL, NALL, NALL\n" * 400 + "*NGEN\n1, 77", "node 77"),
        ("*INCLUDE, INPUT=gone.inp", "line 16: its included file gone.inp: no such file"),
    ],
)
def test_refusals_give_the_line(tmp_path, text, words):
    assert re.search(words, refused(abaqus(tmp_path, SQUARE + text), deck=False))


def test_an_unknown_keyword_is_named(tmp_path):
    path = abaqus(tmp_path, SQUARE + "*Novelty, a=1\n1, 2\n*Node Print\nU\n*Restart, write")
    assert "not its *NOVELTY." in " ".join(read_domain(path).notices)
    assert "line 16: *NOVELTY is not modelled" in refused(path)


def test_sets_of_elements_are_groups_of_cells(tmp_path):
    text = SQUARE + "*NODE\n10, 2., 0.\n*ELEMENT, TYPE=S3, ELSET=Tab\n9, 3, 10, 6\n"
    tables = {"domain": {"mesh": str(abaqus(tmp_path, text))}, "material": {"thickness": 1}}
    mesh = read_domain(tables | {"regions": [{"group": "tab", "thickness": 2}]}).triangulation
    assert np.array_equal(mesh.tags.regions == 1, mesh.triangles.mean(axis=1).real > 1)
