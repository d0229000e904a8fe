"""Decks as a person types them."""

import re

import pytest
from plate_files import measure, refusal

from c0ipg_dolfinx.readers.domain import read_domain

pytestmark = pytest.mark.usefixtures("in_process")


def test_abaqus_as_it_is_typed(tmp_path):
    (tmp_path / "nodes.inc").write_text("*Node, nset=Left\n1, 0., 0.\n** a comment\n4, 0., 1.,\n")
    (path := tmp_path / "plate.inp").write_text(
        "*Heading\n*Part, name=P\n*Include, input=nodes.inc\n*Node\n2, 1., 0.\n3, 1., 1.\n"
        "*Element, type=s3r\n1, 1, 2, 3\n** a comment\n2, 1, 3, 4\n*Nset, nset=Corner\n3\n"
        "*Nset, nset=Right, generate\n2, 3, 1\n*Nset, nset=Wall\nLeft\n*Boundary\nWall, ENCASTRE\n"
    )
    assert measure(path, ["free", "WALL=clamped", "right=hinged"]) == (1, 1, 1, 2)
    assert "not its *BOUNDARY" in " ".join(read_domain(path).notices)
    assert re.search(r"single point \(1, 1\)", refusal(path, ["corner=clamped"]))
    (tmp_path / "nodes.inc").write_text("*Include, input=nodes.inc\n")
    assert "include itself" in refusal(path)


def test_abaqus_assemblies(tmp_path):
    part = "*Part\n*Node\n1,0,0\n2,4,0\n3,0,3\n*Element, type=S3\n1,1,2,3\n*End Part\n"
    assembly = (
        "*Assembly\n*Instance, name=I\n*End Instance\n*Node\n1, 9., 9., 9.\n"
        "*Nset, nset=Base, instance=I\n1, 2\n*End Assembly\n"
    )
    (path := tmp_path / "job.inp").write_text(part + assembly)
    assert measure(path, ["Base=free"]) == (6, 8, 0, 4)
    path.write_text(part + part + assembly)
    assert "several parts" in refusal(path)


def test_nastran_as_it_is_typed(tmp_path):
    (path := tmp_path / "plate.nas").write_text(
        "SOL 103\nCEND\nBEGIN BULK\n$ a comment\ngrid,1,,0.,0.,0.\nGRID\t2\t\t10.-1\t0.\t0.\n"
        "GRID,3,,1.0000000000000000000000000000000000E+00,10.000000000000000000D-1,0.\n"
        "GRID,4,,0.,1.\nCQUADR         1               1       2       3       4\n"
        "CBAR,2,7,1,4,0.,0.,1.\nSPC1,1,123456,1,+A\n+A,4\nSPC1,2,3,2,THRU,3\n"
        "SPC     3       1       3       0.      2       3       0.\n"
        "SPC1     4       123     3\n         4\nENDDATA\n"
    )
    assert measure(path, ["free", "7=clamped"]) == (1, 1, 0, 3)
    assert measure(path, ["free", "spc1=C", "spc2=S", "spc3=S", "spc4=S"]) == (1, 1, 3, 0)
    assert "groups spc1, spc2" in " ".join(read_domain(path).notices)
