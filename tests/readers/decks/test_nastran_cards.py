"""The fields of Nastran's cards, by the remarks of MSC's Quick Reference Guide."""

import re

import pytest
from deck_files import area, bulk, grid, held, keywords, nastran, refused

from c0ipg_dolfinx.readers.domain import read_domain

pytestmark = pytest.mark.usefixtures("in_process")
SQUARE, TRIANGLES = bulk(*grid(2)), bulk(*grid(2, triangles=True))
PSHELL, MAT1 = "PSHELL,1,1,.01,1\n", "MAT1,1,2.6+6,,.3,4.\n"
MAT8 = "MAT8,1,9.+6,1.+6,.3,5.+5,,,4.\n"
PLAIN = PSHELL + MAT1
BUSH = PLAIN + "CBUSH,9,7,5,,,,,0\nPBUSH,7,K,1.,2.,3.\n"
SYSTEM = "CORD2R,5,,0.,0.,0.,0.,0.,1.\n"


def read(folder, cards):
    return read_domain(nastran(folder, cards), deck=True)


@pytest.mark.parametrize(
    ("cards", "words"),
    [
        (MAT1 + PSHELL + ",,,,,TOP", "PSHELL 1 has an offset"),
        (MAT8 + PSHELL + ",,,,0", "PSHELL 1 has '0' after MID4"),
        (MAT1 + PSHELL + ",,,,,,1.", "PSHELL 1 has '1.' in field 7 of continuation 1"),
        (MAT1 + PSHELL + ",\n,EXPLICIT,1", "'EXPLICIT' in field 2 of continuation 2"),
        (PLAIN + ",\n,MODULI,LONG", "MAT1 1 has 'MODULI'"),
        (PLAIN + ",MODULI,LONG", "MAT1 1 has 'MODULI'"),
        (PSHELL + MAT8 + ",\n,,,,7.", "MAT8 1 has '7.' in field 5 of continuation 2"),
        (MAT1 + "PCOMP,1\n,1,.01,0.,1,.01,0.", "PCOMP"),
        (MAT1 + "PCOMP,1\n,1,.01,,45.", "PCOMP 1 has '45.' in field 5"),
        (MAT1 + "PCOMPG,1\n,7,1,.01,0.,,,1,.01", "PCOMPG 1 has '1' in field 8"),
        (MAT1 + "PCOMP,1\n,1,.01,,,1,.01\n,,3", "PCOMP 1 has a ply with no material"),
        (MAT1 + "PCOMPG,1\n,7,1,.01\n,,1", "PCOMPG 1 has a line without the number"),
        (PSHELL + "MAT1    1       2.6+6           .3          7.85E-9", "density too wide"),
        (PSHELL + "MAT1    1       2.6+6           .3      7.850E-09", "density too wide"),
        (PLAIN + "PARAM   WTMASS     0.00259", "PARAM WTMASS has '59'"),
        (PLAIN + "NSM,3,PSHELL,,.01", "NSM needs a whole number"),
        (MAT1 + "PCOMP,1,0.,,,,,,BEND\n,1,.01", "Z0 with BEND"),
        (MAT1 + "PSHELL,1,1,.01,1,,4", "PSHELL 1 names material 4"),
        (PLAIN + "SPC,1,7,3\n,GSET", "SPC 1 has 'GSET'"),
        (PLAIN + "SPC1,1,,1,4,7", "SPC1 1 names a GRID, but no component"),
        (PLAIN + "CONM2,9,5,,2.,,,,1.", "CONM2 9 has '1.' in field 9"),
        (PLAIN + "CONM2,9,5,,2.\nCONM2,9,6,,2.", "CONM2 9 has the number of CONM2"),
        (PLAIN + "CELAS1,9,7,5,3\nPELAS,7,1.\nPELAS,7,2.", "PELAS 7 is defined twice"),
        (BUSH + ",,ANGLE,30.", "PBUSH 7 has 'ANGLE'"),
        (BUSH + ",M,3.", "PBUSH 7 has 'M' in field 2"),
        (BUSH + ",,M,,,3.", "PBUSH 7 has a mass"),
        (PLAIN + "NSM1,3,PSHELL,.01,ALL,EXCEPT,1", "NSM1 3 has 'EXCEPT'"),
        (PLAIN + "EIGRL,1\n,NOVEL=3", "EIGRL 1 has the unknown option 'NOVEL=3'"),
        (PLAIN + "EIGRL,1,,,3\n,ND=5", "EIGRL 1 gives ND twice"),
        (PLAIN + "EIGR,1,NOVEL", "EIGR 1 has the method 'NOVEL'"),
        (PLAIN + "GRID,99,,2.,0.\nCTRIA3,9,1,3,99,6,,,.02", "CTRIA3 9 has '.02' in field 9"),
        (PLAIN + "GRID,99,,2.,0.\nCTRIA3,9,1,3,99,6\n,.02", "CTRIA3 9 has '.02' in field 2"),
        (PLAIN + "GRID,99,,2.,0.\nCTRIA3,9,1,3,99,6\n,,2,1.,1.,1.", "CTRIA3 9 has a TFLAG"),
    ],
)
def test_what_is_not_read_is_refused(tmp_path, cards, words):
    path = nastran(tmp_path, SQUARE + cards)
    assert re.search(rf"line \d+: .*{words}", refused(path))
    assert read_domain(path).notices  # the mesh alone is read


@pytest.mark.parametrize(
    "cards",
    [
        MAT1 + PSHELL + ",-.005,.005,,.002,0.",
        PLAIN + ",1.,1.,1.,3\n,RAYL,.1,.2",
        PLAIN + "PSHELL,2,1,.01,1\n,,,,,.5\nMAT8,3,1.,1.",  # neither is used
        PLAIN + "HDF5OUT PRCISION32      CMPRMTHDLZ4     LEVEL   4\nPARAM,AUTOSPC,Y,,,Y",
        "PCOMPG,1\n,7,1,.01,0.,YES,-1\n" + MAT1,
        PSHELL + "MAT8,1,2.6+6,2.6+6,.3,1.+6,,,4.\n,1.,1.\n,.1\n,HTAPE,1.,2.\n,3.,4.",
    ],
)
def test_harmless_fields(tmp_path, cards):
    plate = read(tmp_path, SQUARE + cards)
    assert (plate.material.young, plate.material.thickness) == (2.6e6, 0.01)
    assert len(plate.notices) == 1


@pytest.mark.parametrize(
    ("cards", "words"),
    [
        ("GRID,10,,2.,0.\n        CTRIA3  9       1       3       10      6", "has 'CTRIA3'"),
        ("GRID,1,,0.,0.,0.,,123", "GRID 1 is defined on line 2 too"),
        ("GRDSET,,,,,,,6\nGRDSET,,,,,,,3", "GRDSET differs"),
        ("GRID,10,5\nCORD2R,5,,1.,0.,0.,1.,0.,1.", "CORD2R 5 lacks the continuation"),
        (f"GRID,10,5\n{SYSTEM},1.\n{SYSTEM},0.,1.", "CORD2R 5 has the number of CORD2R"),
    ],
)
def test_unclear_geometry_is_refused_without_the_model_too(tmp_path, cards, words):
    assert words in refused(nastran(tmp_path, SQUARE + cards), deck=False)


def test_a_surplus_field_of_a_cell_is_named_with_the_mesh(tmp_path):
    (notice,) = read_domain(nastran(tmp_path, SQUARE + ",7.")).notices
    assert "field 2 of continuation 1 of CQUAD4" in notice


def test_a_continuation_in_columns_may_have_commas(tmp_path):
    assert held(nastran(tmp_path, SQUARE + "SPC1    1       123456  1\n        4,7")) == {"C": 1}


def test_a_repeated_mass_counts_once(tmp_path):
    (point,) = read(tmp_path, SQUARE + PLAIN + "CONM2,9,5,,2.\n" * 2).triangulation.features.points
    assert point.mass == 2


@pytest.mark.parametrize("kind", ["PSHELL", "PCOMP", "PCOMPG"])
def test_all_shells_take_added_mass(tmp_path, kind):
    cards = bulk(*grid(2), lambda centre: 1 + (centre[0] > 0.5)) + PLAIN + "PCOMP,2\n,1,.01\n"
    plate = read(tmp_path, cards + f"NSM1,3,{kind},.01,ALL")
    assert (plate.material.density, plate.triangulation.features.regions) == (5, ())


@pytest.mark.parametrize(
    ("fields", "material", "expected"),
    [
        ("1", "", None),
        ("1,.5", "", 1e6 * 0.01 * 0.5),
        ("2", "MAT1,2,,600.", 5),
        ("2,3.", "MAT8,2,1.,1.,.3,,100.,200.", (3, 6)),
        ("2,3.", "MAT2,2,100.,0.,,200.", (3, 6)),
    ],
)
def test_the_shear_stiffness_of_a_pshell(tmp_path, fields, material, expected):
    plate = read(tmp_path, f"{SQUARE}{MAT1}PSHELL,1,1,.01,1,,{fields}\n{material}")
    assert plate.material.shear_stiffness == pytest.approx(expected)


def test_a_core_needs_no_shear_modulus_in_its_plane(tmp_path):
    cards = "PCOMP,1,,,,,,,SYM\n,1,.001,,,2,.01\nMAT8,2,1.,1.,.3,,440.,220.\n"
    material = read(tmp_path, SQUARE + MAT1 + cards).material
    assert material.layers[1].transverse_shear_modulus == (440, 220)
    twisting = 1e6 * (0.022**3 - 0.02**3) / 12
    assert material.section().bending[2, 2] == pytest.approx(twisting, rel=1e-9)


def test_a_mat1_that_contradicts_itself(tmp_path):
    nodes, cells = grid(2)
    turned = bulk(nodes, [cell[at:] + cell[:at] for at, cell in enumerate(cells)])
    with_axes = re.sub("(CTRIA3.*)", r"\1,0", TRIANGLES)
    for mesh, shear, taken in ((turned, 9e5, 9e5), (TRIANGLES, 9e5, None), (with_axes, 2e5, 2e5)):
        plate = read(tmp_path, f"{mesh}{PSHELL}MAT1,1,2.6+6,{shear},.3,4.")
        assert (plate.material.shear_modulus, plate.triangulation.features.regions) == (taken, ())
        assert [each.code for each in plate.notices] == ["deck_supports", "mat1_inconsistent"]
    path = nastran(tmp_path, f"{TRIANGLES}{PSHELL}MAT1,1,2.6+6,2.+5,.3,4.")
    assert "MAT1 1 has G = 200000, but its E and NU imply 1e+06" in refused(path)

    core = "PCOMP,1,,,,,,,SYM\n,1,.001,,,2,.01\nMAT1,2,1.,440.,.3\n"
    plate = read(tmp_path, TRIANGLES + MAT1 + core)
    assert plate.material.layers[1].transverse_shear_modulus == 440
    assert not plate.triangulation.features.regions


@pytest.mark.parametrize(
    "material", ["MAT8,1,2.6+6,2.6+6,.3,9.8+5,,,4.", "MAT2,1,2.86+6,8.57+5,,2.86+6,,9.8+5,4."]
)
def test_other_rounded_isotropic_materials(tmp_path, material):
    plate = read(tmp_path, TRIANGLES + PSHELL + material)
    assert (plate.material.shear_modulus, plate.triangulation.features.regions) == (None, ())
    assert "taken as isotropic" in plate.notices[1]
    assert read(tmp_path, SQUARE + PSHELL + material).material.shear_modulus == 9.8e5


@pytest.mark.parametrize("axes", [r"\1,\2.", r"\1,5"])
def test_a_rounded_mat1_makes_no_regions_where_the_cells_state_axes(tmp_path, axes):
    mesh = re.sub(r"(CTRIA3,(\d+).*)", axes, TRIANGLES) + "CORD2C,5,,0.,0.,0.,0.,0.,1.\n,1.\n"
    plate = read(tmp_path, f"{mesh}{PSHELL}MAT1,1,2.6+6,9.8+5,.3,4.")
    assert (plate.material.shear_modulus, plate.triangulation.features.regions) == (None, ())
    assert "taken as isotropic" in plate.notices[1]


@pytest.mark.parametrize(("shear", "severity"), [("1.001+6", "note"), ("1.02+6", "warning")])
def test_a_mat1_that_passes_nastrans_own_test_gets_only_a_note(tmp_path, shear, severity):
    plate = read(tmp_path, f"{TRIANGLES}{PSHELL}MAT1,1,2.6+6,{shear},.3,4.")
    assert (plate.notices[1].code, plate.notices[1].severity) == ("mat1_inconsistent", severity)


def test_a_mat1_that_contradicts_itself_keeps_the_angle_of_its_cells(tmp_path):
    mesh = re.sub("(CQUAD4.*)", r"\1,30.", SQUARE)
    material = read(tmp_path, f"{mesh}{PSHELL}MAT1,1,2.6+6,2.+5,.3,4.").material
    assert (material.shear_modulus, material.angle) == (2e5, 30)


def test_fibres_that_follow_the_cells_are_named(tmp_path):
    one_angle, named = re.sub("(CTRIA3.*)", r"\1,30.", TRIANGLES), ["axes_follow_cells"]
    own_angles = re.sub(r"(CTRIA3,[2468],.*)", r"\1,-45.", TRIANGLES)
    for mesh, codes in ((SQUARE, []), (TRIANGLES, named), (one_angle, named), (own_angles, [])):
        assert [each.code for each in read(tmp_path, mesh + PSHELL + MAT8).notices[1:]] == codes


def test_content_outweighs_the_suffix(tmp_path):
    (path := tmp_path / "plate.inp").write_text(SQUARE)
    assert area(path) == 1
    (path := tmp_path / "plate.bdf").write_text(keywords(*grid(2)))
    assert area(path) == 1
