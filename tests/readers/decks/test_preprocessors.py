"""One plate, as each preprocessor lays out its files: a square cantilever with a mass."""

import pytest
from deck_files import grid, held
from plate_files import write_plate

from c0ipg_dolfinx.readers.domain import read_domain

pytestmark = pytest.mark.usefixtures("in_process")
NODES, CELLS = grid(2)


def small(*fields):
    return "".join(
        f"{field:<8}" if at % 9 == 0 else f"{field:>8}" for at, field in enumerate(fields)
    )


def each_node(line):
    return "\n".join(line(label, *point) for label, point in NODES.items())


def each_cell(line):
    return "\n".join(line(label, *cell) for label, cell in enumerate(CELLS, 1))


def row(*fields):
    return ", ".join(f"{field:>6}" for field in fields)


PATRAN = f"""$ Direct Text Input for Nastran System Cell Section
NASTRAN SYSTEM(151)=1
SOL 103
TIME 600
CEND
SEALL = ALL
ECHO = NONE
SUBCASE 1
   SUBTITLE=Default
   METHOD = 1
   SPC = 2
   VECTOR(SORT1,REAL)=ALL
   SPCFORCES(SORT1,REAL)=ALL
BEGIN BULK
MDLPRM,HDF5,0
PARAM    PRTMAXIM YES
EIGRL    1                       5       0                       MASS
PSHELL   1       1      .002     1               1
{each_cell(lambda n, *cell: small("CQUAD4", n, 1, *cell, "0.", "0."))}
CONM2    5       9              .25
MAT1*    1              2.1+11                          .3
*       7850.
{each_node(lambda n, x, y, z: f"GRID*    {n:<31}{x:<16}{y:<16}")}
SPCADD   2       1       3
SPC1     1       123456  1       4
SPC1     3       123456  7
ENDDATA 1c9f02ab
"""
FEMAP = f"""INIT MASTER(S)
NASTRAN SYSTEM(442)=-1,SYSTEM(319)=1
ID Plate,Femap
SOL SEMODES
GEOMCHECK, NONE
CEND
  TITLE = Modes
  DISPLACEMENT(PLOT) = ALL
  METHOD = 1
  SPC = 1
BEGIN BULK
PARAM,PRGPST,YES
PARAM,K6ROT,100.
PARAM,WTMASS,1.
{small("EIGRL", 1, "", "", 5, 0, "", "", "MASS")}
{small("CORD2C", 1, 0, "0.", "0.", "0.", "0.", "0.", "1.", "+FEMAPC1")}
{small("+FEMAPC1", "1.", "0.", "1.")}
{chr(10).join(small("SPC1", 1, 123456, node) for node in (1, 4, 7))}
{small("PSHELL", 1, 1, ".002", 1, "", 1, "", "0.")}
{small("MAT1", 1, "2.1+11", "8.077+10", ".3", "7850.", "0.", "0.", "", "+MT    1")}
{small("+MT    1", "2.4+8", "2.4+8")}
{small("MAT4", 1, "50.", "460.", "7850.")}
{each_node(lambda n, *point: small("GRID", n, 0, *point, 0))}
{each_cell(lambda n, *cell: small("CQUAD4", n, 1, *cell, "", "", ""))}
{small("CONM2", 5, 9, 0, ".25", "0.", "0.", "0.", "", "+EL    5")}
{small("+EL    5", *["0."] * 6)}
ENDDATA 77a0d3e1
"""
HYPERMESH = f"""$$ Template: optistruct
$HMNAME LOADSTEP               1"modes"       3
SUBCASE        1
  LABEL modes
ANALYSIS MODES
  SPC =        1
  METHOD(STRUCTURE) =        2
BEGIN BULK
{each_node(lambda n, *point: small("GRID", n, "", *point))}
{small("CONM2", 5, 9, 0, "0.25", "", "", "")}
{each_cell(lambda n, *cell: small("CQUAD4", n, 1, *cell))}
$HWCOLOR PROP                  1       4
{small("PSHELL", 1, 1, "0.002   ", 1, "", 1, "", "0.0")}
{small("MAT1", 1, "2.1+11  ", "", "0.3     ", "7850.0  ")}
{small("EIGRL", 2, "", "", 5, "", "", "", "MASS")}
{chr(10).join(small("SPC", 1, node, 123456, "0.0     ") for node in (1, 4, 7))}
ENDDATA
$HMDPRP
$              1THRU           4
"""
CAE = f"""*Heading
** Job name: modes Model name: Model-1
*Preprint, echo=NO, model=NO, history=NO, contact=NO
*Part, name="Top plate"
*Node
{each_node(row)}
*Element, type=S4R
{each_cell(row)}
*Elset, elset=_PickedSet2, internal, generate
 1,  4,  1
*Orientation, name=Ori-1
1., 0., 0., 0., 1., 0.
3, 0.
*Shell Section, elset=_PickedSet2, material="Steel S235", orientation=Ori-1, controls=EC-1
0.002, 5
*End Part
*Assembly, name=Assembly
*Instance, name="Top plate-1", part="Top plate"
          2.,           0.,           0.
          2.,           0.,           0.,           2.,           0.,           1.,          30.
*End Instance
*Nset, nset="Fixed end", instance="Top plate-1", generate
 1,  7,  3
*Elset, elset="Fixed end", instance="Top plate-1"
 1, 3
*Nset, nset="_T-Datum csys-1", internal
"Fixed end",
*Transform, nset="_T-Datum csys-1"
0.866025403784439, 0.5, 0., -0.5, 0.866025403784439, 0.
*Elset, elset=_Surf-1_SPOS, internal, instance="Top plate-1", generate
 1,  4,  1
*Surface, type=ELEMENT, name=Surf-1
_Surf-1_SPOS, SPOS
*Element, type=MASS, elset=Set-3_Inertia-1_
1, "Top plate-1".9
*Mass, elset=Set-3_Inertia-1_
0.25,
*End Assembly
*Section Controls, name=EC-1, hourglass=ENHANCED
1., 1., 1.
*Material, name="Steel S235"
*Density
7850.,
*Elastic
 2.1e+11, 0.3
*Boundary
"Fixed end", 3, 3
"Fixed end", 5, 5
*Step, name=Step-1, nlgeom=NO, perturbation
*Frequency, eigensolver=Lanczos, sim, acoustic coupling=on, normalization=mass
5, , , , ,
*Restart, write, frequency=0
*Output, field, variable=PRESELECT
*End Step
"""
PREPOMAX = f"""*Heading
Hash: x1Yz, Date: 01/02/2024, Unit system: M_KG_S_C
*Node
{each_node(lambda n, *point: row(n, *(f"{x:.8E}".replace("E+", "E+0") for x in point)))}
*Element, Type=S4, Elset=Shell_part-1
{each_cell(row)}
*Element, Type=MASS, Elset=Point_mass-1
5, 9
*Nset, Nset=Internal_Selection-1_Fixed-1
1, 4,
7
*Elset, Elset=Internal_Selection-1_Shell_section-1
Shell_part-1
*Material, Name=S235
*Density
7850
*Elastic
210000000000, 0.3
*Conductivity
14
*Specific heat
440
*Shell section, Elset=Internal_Selection-1_Shell_section-1, Material=S235, Offset=0
0.002
*Mass, Elset=Point_mass-1
0.25
*Step
*Frequency, Solver=Pardiso
5
*Output, Frequency=1
*Boundary, op=New
*Boundary
Internal_Selection-1_Fixed-1, 1, 6, 0
*Cload, op=New
*Dload, op=New
*Node file
RF, U
*End step
"""


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("patran.bdf", PATRAN),
        ("femap.dat", FEMAP),
        ("hypermesh.fem", HYPERMESH),
        ("cae.inp", CAE),
        ("prepomax.inp", PREPOMAX),
    ],
    ids=lambda word: word[:-4] if len(word) < 20 else "",
)
def test_layouts(tmp_path, name, text):
    (path := tmp_path / name).write_text(text)
    plate = read_domain(path, deck=True)
    material, (point,) = plate.material, plate.triangulation.features.points
    assert held(path) == {"C": 1}
    assert (material.young, material.poisson, material.density) == (2.1e11, 0.3, 7850)
    assert (material.thickness, point.mass, plate.options) == (0.002, 0.25, {"cluster": (1, 5)})
    (summary,) = plate.notices
    assert summary.endswith("All else is free.")
    (notice,) = read_domain(path).notices
    assert "--deck" in notice


@pytest.mark.parametrize("name", ["gmsh.inp", "small-field.bdf"])
def test_gmsh_marks_edges_with_beams(tmp_path, name):
    assert read_domain(write_plate(tmp_path, name, ElementOrder=2)).notices == ()
