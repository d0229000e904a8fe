"""Nastran's statements and parameters: each is used, harmless, named or refused."""

import re

import pytest
from deck_files import bulk, grid, held, nastran, refused, spc

from c0ipg_dolfinx.readers.domain import read_domain

pytestmark = pytest.mark.usefixtures("in_process")
CLAMPED, HINGED = {"C": 1}, {"S": 1}  # the sets 1 and 2
PLAIN = bulk(*grid(2)) + "PSHELL,1,1,.01,1\nMAT1,1,2.6+6,,.3,4.\nEIGRL,9,,,4\n"
PLAIN += spc(123456, [1, 4, 7])
CARDS = PLAIN + spc(123, [1, 2, 3], 2) + "EIGRL,8,,,2\n"
MODES = "SOL 103\nCEND\nSPC = 1\nMETHOD = 9\n"


def notices(path):
    return {each.code: each for each in read_domain(path, deck=True).notices}


@pytest.mark.parametrize(
    "control",
    [
        "NASTRAN SYSTEM(674)=1, BUFFSIZE = 65537\nID,NASTRAN,plate\nSOL SEMODES\nTIME 600\nCEND\n"
        "TITLE = Modes, of a plate,\nOUTPUT\nECHO=NONE\nSPC=1\nMETHOD=9\nDISP(PLOT,REAL)=ALL\n"
        "PARAM,UNITSYS,MN-MM\nPARAM POST -2\nSTRESSES = ALL\nSPCF = ALL\nMPCFORCE(PLOT) = ALL",
        "ASSIGN OUTPUT2 = 'a.op2', UNIT = 12,\n FORM = UNFORMATTED\nINIT MASTER(S)\nDIAG 8,15\n"
        "SOL 111\nCEND\nSET 1 = 1, 2,\n 3 THRU\n 9\nSPC = 1\nMETH = 9\nFREQ = 3\nSDAMP = 2\n"
        "ECHO = SORT(PARAM,\n EIGRL)\nMEFFMASS(ALL)=YES\nGROUNDCHECK(SET=(G,N),\n GRID=1)=YES\n"
        "SUPORT1 = 3\nMPC = 0\nOUTPUT(XYPLOT)\nXTITLE = HZ\nXYPLOT DISP / 1(T3)",
        "SCREEN OUT\nOUTPUT,H3D,ALL\nFORMAT H3D\nSUBCASE 1\nLABEL a\nANALYSIS MODES\nSPC = 1\n"
        "METHOD(STRUCTURE) = 9\nMETHOD(FLUID) = 8\nMETHOD = 8",
        "APP DISP\nSOL 3,0\nCEND\nSPC 1\nMETHOD 9\nPARAM,PRTBASIC,1\nPARAM,CK1,1.",
        "SOL103\nCEND\nSET1 = 4\nSUBCASE1\nSPC=1\nMETHOD=9\nTITLE = with SPC=2\nICF = ALL",
        "SOL 400\nCEND\nSUBCASE 1\nANALYSIS = MODES\nSPC = 1\nMETHOD = 9",
        "SOL 401\nCEND\nANALYSIS = MODAL\nSPC = 1\nMETHOD = 9",
        "SOL NORMAL MODES\nCEND\nSPC = 1\nMETHOD = 9\nSKIPON\nK2GG = A\nSPC = 2",
    ],
)
def test_harmless_statements_pass_unnamed(tmp_path, control):
    path = nastran(tmp_path, PLAIN, control)
    assert held(path) == CLAMPED
    assert read_domain(path, deck=True).options == {"cluster": (1, 4)}
    assert list(notices(path)) == ["deck_supports"]


@pytest.mark.parametrize(
    ("control", "words"),
    [
        ("SOL 182\nCEND", "line 1: SOL 182 finds modes under a preload"),
        ("SOL LINEAR PRESTRESS MODAL\nCEND", "line 1: .* under a preload"),
        ("CEND\nSOLUTION = LINEAR BUCKLING", "line 2: .* buckling load"),
        ("SOL 115\nCEND", "SOL 115 repeats the mesh by cyclic symmetry"),
        ("SOL 153\nCEND", "SOL 153 .* heat transfer"),
        ("SOL 101\nAPP HEAT\nCEND", "line 2: APP HEAT .* heat transfer"),
        ("NASTRAN HEAT=1\nSOL 101\nCEND", "line 1: NASTRAN HEAT"),
        ("SOL 777\nCEND", "line 1: SOL 777 is not a solution that is known"),
        ("SOL 106\nCEND\nSUBCASE 1\nLOAD=1\nSUBCASE 2\nMETHOD=9", "SOL 106 .* preload"),
        ("SOL 103\nCOMPILE SEMG\nALTER 5\nCEND", "line 2: COMPILE changes"),
        (
            "SOL 400\nCEND\nSTEP 1\nLOAD=1\nSTEP 2\nANALYSIS=MODES\nMETHOD=9",
            "SOL 400 .* preload",
        ),
        ("SOL 106\nCEND\nANALYSIS=MODES\nNLPARM=1\nLOAD=1\nMETHOD=9", "SOL 106 .* preload"),
        ("MODEL_CHECK MAT_DEN=0.\nCEND", "MODEL_CHECK replaces the densities"),
        ("ASSIGN,UPDATE,thinner.fem\nSPC=1", "line 1: ASSIGN UPDATE replaces the values"),
        ("ASSIGN, H3DDMIG, AX, frame.h3d\nSPC=1", "line 1: ASSIGN H3DDMIG adds the matrices"),
        (MODES + "LOAD=1 SPC=2", "line 5: SPC stands within LOAD"),
        (MODES + "DISP(PLOT)=ALL, STATSUB(PRELOAD)=2", "line 5: STATSUB stands within DISP"),
        (MODES + "PARAM,WTMASS,.002,59", "line 5: PARAM WTMASS has '59'"),
        ("RESTART VERSION=1\nSOL 103\nCEND", "line 1: RESTART"),
        ("MODEL_CHECK MAT_DENSITY=OFF\nCEND", "MODEL_CHECK replaces the densities"),
        (MODES + "SCP = 2", "line 5: SCP is not known"),
        (MODES + "17, 18", "line 5: '17, 18' is not known"),
        (MODES + "SET 1 = 1, 2,\nM2GG = A", "line 6: M2GG adds a matrix"),
        (MODES + "STAT(PREL) = 1", "line 5: STATSUB preloads"),
        (MODES + "SUBCASE 1\nLOAD=1\nSUBCASE 2\nSTATSUB=1", "line 8: STATSUB preloads"),
        (MODES + "SUBCASE 1\nSUBCASE 2\nMFLU = 1", "line 7: MFLUID"),
        (MODES + "SUBCASE 1\nSUBCASE 2\nNSM = 1", "line 7: NSM stands in another subcase"),
        ("SUBCASE 1\nLOAD=1\nSUBCASE 2\nANALYSIS=BUCK\nMETHOD=9", "line 4: ANALYSIS BUCK asks"),
        (MODES + "MPC = 3", "line 5: MPC selects"),
        (MODES + "RGYRO = 3", "RGYRO spins"),
        (MODES + "BGSET = 3", "BGSET joins"),
        (MODES + "SLDSKIN = ALL", "SLDSKIN turns shells into membranes"),
        (MODES + "SUPER = 2", "SUPER gives a subcase"),
        (MODES + "ANALYSIS = HEAT", "line 5: ANALYSIS HEAT"),
        (MODES + "ANALYSIS = NLSTAT", "line 5: ANALYSIS NLSTAT .* preload"),
        (MODES + "ANALYSIS = NOVEL", "line 5: ANALYSIS NOVEL is not known"),
        (MODES + "SPC(NOVEL) = 1", r"line 5: SPC\(NOVEL\) is not known"),
        (MODES + "PARAM,NMNLFRQ,50.", "line 5: PARAM NMNLFRQ"),
        (MODES + "PARAM,WTMASS,0.", "line 5: PARAM WTMASS must be positive"),
    ],
)
def test_refusals(tmp_path, control, words):
    path = nastran(tmp_path, CARDS, control)
    assert re.search(words, refused(path))
    assert read_domain(path).notices  # none of it bears on the mesh


@pytest.mark.parametrize(
    ("control", "cards", "code", "words"),
    [
        (MODES + "PARAM,NOVEL,1", "", "deck_settings_not_applied", "PARAM NOVEL (line 5)"),
        (MODES, "PARAM,LMODES,3", "deck_settings_not_applied", "PARAM LMODES (line 30)"),
        (MODES, "PARAM,POST,-1,WTMASS,.5", "deck_settings_not_applied", "WTMASS within PARAM"),
        (MODES + "NSM=3", "NSM1,3,PSHELL,.01,2", "nsm_without_cells", "NSM1 3 on line 30"),
        (MODES + "NSM=3", "NSM1,3,ELEMENT,.01,7,THRU,9", "nsm_without_cells", "NSM1 3"),
        (MODES + "NSM=3", "NSM,3,ELEMENT,77,.01", "nsm_without_cells", "NSM 3"),
        (MODES, "MDLPRM,HDF5,1,NOVEL,1", "deck_settings_not_applied", "MDLPRM NOVEL"),
        ("NASTRAN SYSTEM(999)=1\n" + MODES, "", "deck_settings_not_applied", "SYSTEM(999)"),
        (MODES + "MODESELECT = 3", "", "deck_settings_not_applied", "MODESELECT (line 5)"),
        (MODES + "OUTPUT(POST)\nSPC = 2", "", "commands_after_output", "MSC Nastran's rule"),
        ("SPC = 2\n" + MODES, "", "command_repeated", "SPC on line 4"),
        (MODES, "NSM1,3,PSHELL,.01,1", "nsm_not_selected", "them: 3"),
        (MODES, "MPC,1,4,3,1.,5,3,-1.", "cards_not_selected", "MPC cards"),
    ],
)
def test_what_is_not_applied_is_named(tmp_path, control, cards, code, words):
    path = nastran(tmp_path, CARDS + cards, control)
    assert words in notices(path)[code]
    assert held(path) == CLAMPED
    assert read_domain(path, deck=True).material.density == 4


@pytest.mark.parametrize(
    ("control", "label"),
    [
        ("SUBCASE 1\nSPC=1\nSUBCASE 2\nMASTER\nSPC=2\nSUBCASE 3\nMETHOD=9", "3"),
        ("SOL 111\nCEND\nMETHOD=9\nSUBCASE 1\nSPC=1\nSUBCASE 2\nSPC=2\nFREQ=1", "2"),
        ("SPC=2\nSUBCASE 1\nMETHOD=9\nSUBCASE 2\nLOAD=1\nSUBCASE 3\nSTATSUB=2\nMETHOD=9", "1"),
        (
            "SPC=2\nSUBCASE 1\nANALYSIS BUCK\nSTATSUB(BUCKLING)=3\nMETHOD=8\nSUBCASE 2\nMETHOD=9",
            "2",
        ),
        ("SPC=2\nSUBCASE 1\nMETHOD=9\nSUBCASE 2\nMETHOD=8", "1"),
        ("SPC=2\nSUBCASE 1\nMETHOD=9\nSUBCASE 2\nPARAM,WTMASS,.5", "1"),
        ("SOL 400\nCEND\nSUBCASE 1\nSTEP 1\nSPC=2\nSTEP 2\nSPC=1", "1 step 1"),
    ],
)
def test_the_subcase_that_is_solved(tmp_path, control, label):
    path = nastran(tmp_path, CARDS, control)
    assert held(path) == HINGED
    assert read_domain(path, deck=True).material.density == 4
    assert f"This is subcase {label}." in notices(path)["subcases_differ"]


def test_the_factor_on_masses(tmp_path):
    cards = CARDS + "PARAM,WTMASS,.5\n"
    path = nastran(tmp_path, cards, MODES + "PARAM WTMASS .25")
    assert read_domain(path, deck=True).material.density == 1
    assert "another value" in refused(nastran(tmp_path, cards + "PARAM,WTMASS,2.", MODES))


def test_temperatures_matter_only_to_a_material_that_depends_on_them(tmp_path):
    heated = MODES + "SUBCASE 1\nSUBCASE 2\nTEMP(MAT) = 3"
    assert "MATT1 1 makes" in refused(nastran(tmp_path, CARDS + "MATT1,1,5", heated))
    for cards, control in (("MATT1,1,5", MODES), ("MATT1,1,,,,,5", heated), ("MATT1,2,5", heated)):
        assert held(nastran(tmp_path, CARDS + cards, control)) == CLAMPED
    laminate = CARDS.replace("PSHELL,1,1,.01,1", "PCOMP,1,,,,,80.\n,1,.01") + "MATT1,1,5"
    assert "MATT1 1 makes" in refused(nastran(tmp_path, laminate, MODES))


@pytest.mark.parametrize(
    ("card", "options"),
    [
        ("EIGR,1,HOU,900.,1000.,,3", {"cluster": (1, 3)}),
        ("EIGR,1,MGIV,0.,60.", {"band": (0, 60)}),
        ("EIGR,1,LAN,0.,60.,,300", {"band": (0, 60)}),
        ("EIGR,1,INV,0.,1.+6,2", {"cluster": (1, 6)}),
        ("EIGRL   1\n        NORM=MASS ND=12", {"cluster": (1, 12)}),
        ("EIGRL   1\n        MSGLVL=0    ND=12", {"cluster": (1, 12)}),
        ("EIGRL   1\n        ND=12,NORM=MAX", {"cluster": (1, 12)}),
        ("EIGRL,1,,,5\n,2,DGB", {"cluster": (1, 5)}),
    ],
)
def test_the_modes_that_are_asked_for(tmp_path, card, options):
    path = nastran(tmp_path, PLAIN.replace("EIGRL,9,,,4", card))
    assert read_domain(path, deck=True).options == options


@pytest.mark.parametrize(("low", "severity"), [(".0001", "note"), ("50.", "warning")])
def test_modes_below_the_range_that_is_asked_for_get_a_warning(tmp_path, low, severity):
    path = nastran(tmp_path, PLAIN.replace("EIGRL,9,,,4", f"EIGRL,9,{low},1.+6,2"), MODES)
    assert notices(path)["modes_taken_as_lowest"].severity == severity
