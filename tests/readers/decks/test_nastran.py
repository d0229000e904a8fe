"""Nastran's text and geometry, rule by rule."""

import re

import numpy as np
import pytest
from deck_files import area, bulk, grid, held, nastran, refused, spc

from c0ipg_dolfinx.readers.decks import deck_source, is_nastran
from c0ipg_dolfinx.readers.domain import read_domain

pytestmark = pytest.mark.usefixtures("in_process")
SQUARE = bulk(*grid(2))
TRIANGLE = "GRID,1,,0.,0.,0.\nGRID,2,,4.,0.,0.\nCTRIA3,1,1,1,2,3\n"  # with the area 2y of GRID 3


@pytest.mark.parametrize(
    "word", ["1.5", "+1.5", "15.-1", ".15+1", "1.5E0", "15.D-1", "0.15e+01", "1.50000000000000001"]
)
def test_numbers(tmp_path, word):
    assert area(nastran(tmp_path, f"{TRIANGLE}GRID,3,,0.,{word}")) == 3


@pytest.mark.parametrize(
    "card",
    [
        "SPC1    1       123456  1\n        4       7",
        "SPC1    1       123456  1" + " " * 47 + "+A\nPARAM,POST,0\n+A      4       7",
        "+A      4       7\nSPC1    1       123456  1" + " " * 47 + "+A",
        "SPC1*   1               123456          1\n*       4\n*       7",
        "SPC1*   1               123456          1\n$ between\n\n+       4       7",
        "SPC1*,1,123456,1,,*\n*,4,7",
        "SPC1,1,123456,1,,,,,,+1\n+1,4,7",
        "SPC1,1,123456,1,,,,,,+A,\n+A,4,7",
        "SPC1,1,123456,1,1,1,1,1,1,4,7",
        "SPC1,1,123456,1,1,1,1,1,1,4\n,7",
        "SPC1,1,123456,1,1,1,1,1,1,+,+,4,7",
        "SPC1,1,123456,1,\n4,\n7",
        "spc1\t1\t654321\t1\t4\t7",
        "  SPC1 , 1 , 123456 , 1 , 4 , 7",
        "SPC1    1       123 456 1       4       7",
        "SPC1,1,123456,1,THRU,7,BY,3",
        "SPC1,1,123456,7,THRU,2,BY,-3\nSPC1,1,123456,1",
        "SPC,1,1,123456,0.,4,123456\nSPC,1,7,123,,7,456",
        "SPC,1,1,123456\n=,=,*3,==\n=(1)",
        "SPC     1       1       123456\n=       =       *(3)    =\n=1",
        "SPC,1,1,123456\nSPC,=,*3,==\nSPC,1,*3,123456",
        "SPC1,2,123456,1,4\nSPC1,3,123456,7\nSPCADD,1,2,3",
    ],
)
def test_one_edge_in_many_words(tmp_path, card):
    path = nastran(tmp_path, f"{card}\n{SQUARE}")
    assert held(path) == held(path, ["free", "spc1=clamped"], deck=False).expected
    assert held(path) == {"C": 1}


def test_replicated_coordinates(tmp_path):
    rows = "GRID,1,,0.,0.,0.\n=,*1,=,*.1,==\n=9\nGRID,21,,0.,2.,0.\n=,*(1),,*(1.-1),=\n=(9)\n"
    assert area(nastran(tmp_path, rows + "CQUAD4,1,1,1,2,22,21\n=,*1,=,*1,*1,*1,*1\n=8")) == 2


@pytest.mark.parametrize(
    ("cards", "point"),
    [
        ("CORD2R,5,,1.,1.,0.,1.,1.,1.\n,1.,2.,0.\nGRID,3,5,2.,1.,0.", (0, 3)),
        ("CORD2C,5,,0.,0.,0.,0.,0.,-1.\n,1.,0.,0.\nGRID,3,5,2.,-30.,0.", (3**0.5, 1)),
        ("CORD2S,5,,0.,0.,0.,0.,1.,0.\n,0.,0.,1.\nGRID,3,5,2.,30.,90.", (1, 3**0.5)),
        (
            "CORD2R,6,5,1.,90.,0.,1.,90.,1.\n,2.,90.,0.\nCORD2C,5,,0.,0.,0.,0.,0.,1.\n,1.,0.,0.\n"
            "GRID,3,6,2.,-1.,0.",
            (1, 3),
        ),
        ("GRID,8,,4.,0.,1.\nGRID,9,,4.,7.,0.\nCORD1R,4,1,2,9,5,2,8,9\nGRID,3,5,2.,1.,0.", (3, 2)),
    ],
)
def test_coordinate_systems(tmp_path, cards, point):
    points = read_domain(nastran(tmp_path, TRIANGLE + cards)).triangulation.points
    assert points[2] == pytest.approx(point)


def test_defaults_of_grids(tmp_path):
    system = "CORD2C,5,,0.,0.,0.,0.,0.,1.\n,1.,0.,0.\nGRDSET,,5\n"
    assert area(nastran(tmp_path, TRIANGLE + system + "GRID,3,,2.,30.")) == 2
    assert area(nastran(tmp_path, TRIANGLE + system + "GRID,3,0,2.,30.")) == 60
    cards = re.sub(r"(?m)^(GRID,[147],.*)", r"\1,,123456", SQUARE) + "GRDSET,,,,,,,126"
    assert held(nastran(tmp_path, cards)) == {"C": 1}
    assert "every node is held" in refused(nastran(tmp_path, SQUARE + "GRDSET,,,,,,,3456"))


def test_middle_nodes_may_be_omitted(tmp_path):
    cell = "GRID,1,,0.,0.\nGRID,2,,1.,0.\nGRID,3,,1.,1.\nGRID,4,,0.,1.\nGRID,5,,.5,0.\n"
    assert area(nastran(tmp_path, cell + "CQUAD8,1,1,1,2,3,4,5")) == 1


def test_includes(tmp_path):
    (tmp_path / "the mesh").mkdir()
    grids, cells = SQUARE.split("CQUAD4", 1)
    (tmp_path / "the mesh/Grids.blk").write_text(grids + "include cells.blk $ beside this\n")
    (tmp_path / "the mesh/cells.blk").write_text(f"CQUAD4{cells}")
    (tmp_path / "empty").touch()
    path = nastran(tmp_path, "INCLUDE 'the mesh\\\n    grids.blk'\nINCLUDE 'empty'")
    assert area(path) == 1
    (tmp_path / "the mesh/cells.blk").write_text(f"$ cells\nCQUAD4{cells}".replace(",9,", ",99,"))
    assert "line 5 of cells.blk: CQUAD4 4 names GRID 99" in refused(path)
    assert "line 2: its included file no.blk: no such" in refused(
        nastran(tmp_path, "INCLUDE no.blk")
    )
    assert "include itself" in refused(nastran(tmp_path, "INCLUDE 'plate.bdf'"))


def test_limits(tmp_path):
    assert "2,000,000" in refused(nastran(tmp_path, SQUARE + "=,*1,==\n=999999999"))
    for level in range(deck_source.MAX_NESTING + 1):
        (tmp_path / f"deep{level}").write_text(f"INCLUDE 'deep{level + 1}'\n")
        (tmp_path / f"wide{level}").write_text(f"INCLUDE 'wide{level + 1}'\n" * 2 * (level < 15))
    assert "nested more than 20" in refused(nastran(tmp_path, "INCLUDE 'deep0'"))
    assert "1000 included files" in refused(nastran(tmp_path, "INCLUDE 'wide0'"))


def test_the_end_of_the_data(tmp_path):
    path = nastran(tmp_path, SQUARE + "ENDDATA\nSPC1,1,3,1\nINCLUDE 'gone'")
    assert any("cards from line 16 on" in notice for notice in read_domain(path).notices)
    path.write_text(SQUARE.rpartition("CQUAD4")[0])
    assert "cut off" in refused(path, deck=False)


@pytest.mark.parametrize(
    ("card", "words"),
    [
        ("GRID,10,,1.,x", "line 15: GRID needs a number in field 5, not 'X'"),
        ("GRID,10,,nan", "line 15: GRID needs a number"),
        ("GRID,1,,1.,1.", "line 15: GRID 1 is defined on line 2 too"),
        ("GRID,10,7,1.,1.", "line 15: GRID 10 uses coordinate system 7"),
        ("GRID,10,7\nCORD2R,7,7,0.,0.,0.,0.,0.,1.,+\n+,1.", "CORD2R 7 is defined through itself"),
        ("GRID,10,7\nCORD2R,7,,0.,0.,0.,0.,0.,1.,+\n+,0.,0.,2.", "three points in line"),
        ("CTRIA3,9,1,1,2", "line 15: CTRIA3 needs a whole number.*field 6, which is blank"),
        ("CHEXA,9,1,1,2,3,4,5,6", "line 15: this is a solid"),
        ("CQAUD4,9,1,1,2,3,4", "line 15: CQAUD4 is not read"),
        ("GRIDG,9,,,2", "line 15: GRIDG is not read"),
        ("BEGIN SUPER=2", "line 15: .*superelements"),
        ("GRID 10 0 1. 1.", "line 15: .* is no Nastran card"),
    ],
)
def test_refusals_give_the_line(tmp_path, card, words):
    assert re.search(words, refused(nastran(tmp_path, SQUARE + card), deck=False))


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("BEGIN SUPER=1", "line 2: BEGIN SUPER=1 starts another part"),
        ("GRID,10,,2.,0.", "line 2: GRID stands before BEGIN BULK"),
        ("SPC1    1       3       1", "line 2: SPC1 stands before BEGIN BULK"),
    ],
)
def test_bulk_data_is_not_taken_for_case_control(tmp_path, line, words):
    assert words in refused(nastran(tmp_path, SQUARE, f"CEND\n{line}"), deck=False)


def test_an_unknown_card_is_named(tmp_path):
    path = nastran(tmp_path, SQUARE + "NOVELTY,1,2\nPARAM,POST,-1\nPLOTEL,9,1,9")
    assert "not its NOVELTY." in " ".join(read_domain(path).notices)
    assert "line 15: NOVELTY is not modelled" in refused(path)


def test_the_constraints_in_force(tmp_path):
    cards = SQUARE + spc(123456, [1, 4, 7]) + spc(123, [1, 2, 3], 2) + "EIGRL,9,,,4\n"
    assert "SPC sets 1, 2, and no case control" in refused(nastran(tmp_path, cards))
    assert held(nastran(tmp_path, cards, "SOL 103\nCEND\nSPC = 2\nSPCFORCES = ALL")) == {"S": 1}
    assert held(nastran(tmp_path, cards + "SPCADD,7,1,2", "CEND\nspc=7")) == {"C": 1, "S": 1}
    assert held(nastran(tmp_path, cards, "CEND\nMETHOD = 9")) == {}
    assert "SPC set 3 is selected" in refused(nastran(tmp_path, cards, "CEND\nSPC = 3"))
    missing = SQUARE + "SPC,1,1,3\nSPC,1,77,3\nSPC,1,2,3"
    assert "line 16: SPC 1 names a GRID that is missing" in refused(nastran(tmp_path, missing))
    path = nastran(tmp_path, cards, "CEND\nSPC=1\nSUBCASE 1\nSUBCASE 2\n SPC=2\n METH(STRU)=9")
    assert held(path) == {"S": 1}
    plate = read_domain(path, deck=True)
    assert plate.options == {"cluster": (1, 4)}
    assert any("subcase 2" in notice for notice in plate.notices)


def test_groups_by_property(tmp_path):
    path = nastran(tmp_path, bulk(*grid(2), lambda centre: 7 + (centre[0] > 0.5)))
    tables = {"domain": {"mesh": str(path)}, "material": {"thickness": 1}}
    mesh = read_domain(tables | {"regions": [{"group": "8", "thickness": 2}]}).triangulation
    assert np.array_equal(mesh.tags.regions == 1, mesh.triangles.mean(axis=1).real > 0.5)


def test_a_dat_file_is_judged_by_its_content(tmp_path):
    (path := tmp_path / "results.dat").write_text("GRID convergence\n1 0.5\n2 0.25\n")
    assert not is_nastran(path)
    path.write_text(SQUARE.lower(), encoding="utf-16")
    assert area(path) == 1
