"""Small files, each written after a fault in reading a public file or a format's manual."""

from deck_files import bulk, grid, keywords, named_set, spc

NODES, CELLS = grid(2)
LEFT, RIGHT = [1, 4, 7], [3, 6, 9]
SQUARE_BULK, SQUARE = bulk(NODES, CELLS), keywords(NODES, CELLS)


def stretched(nodes, x, y):
    return {label: (a * x, b * y, c) for label, (a, b, c) in nodes.items()}


def whole(cards):
    return f"BEGIN BULK\n{cards}\nENDDATA\n"


def assembled(part):
    """The part and the assembly each have a Set-1."""
    return f"""*Part, name=Panel\n{part}*End Part\n*Assembly, name=Assembly
*Instance, name=Panel-1, part=Panel\n*End Instance\n*Nset, nset=Set-1, instance=Panel-1\n1, 4, 7
*End Assembly\n*Boundary\nSet-1, ENCASTRE\n"""


LARGE = keywords(stretched(NODES, 2, 2), CELLS)
STRIP_NODES, STRIP_CELLS = stretched(grid(8, 1)[0], 8, 2), grid(8, 1)[1]
CYLINDER = "CORD2C,3,,0.,0.,0.,0.,0.,5.\n,5.,0.,0.\n"
POLAR = {1: (1, 0, 0), 2: (2, 0, 0), 3: (2, 30, 0), 4: (1, 30, 0)}
SHEET = """[domain]\nunit = "mm"\nvertices = [[0, 0], [200, 0], [200, 100], [0, 100]]\nedges = "SS"
[material]\npoisson = 0.3\nthickness = 2\n"""
PANEL = """[solver]\nproblem = "buckling"\n[material]\nyoung = 42e9\npoisson = 0.3
thickness = 5e-3\n[domain]\nedges = "SS"\nvertices = [[0, 0], [0.5, 0], [0.5, 0.5], [0, 0.5]]\n"""
OCC = 'SetFactory("OpenCASCADE");\n'

FILES = {
    "disc.geo": OCC + 'Disk(1) = {0, 0, 0, 1};\nPhysical Surface("face") = {1};\n',
    "corner_supports.geo": OCC + "Rectangle(1) = {0, 0, 0, 1, 1};\nMeshSize{1:4} = 0.5;\n"
    'Physical Surface("face") = {1};\nPhysical Point("pins") = {1, 2, 3, 4};\n',
    "mm_mpa_units.toml": SHEET + "young = 210e3\ndensity = 7.85e-9\n",
    "written_units.toml": SHEET + 'young = "210e3 MPa"\ndensity = "7.85e-9 t/mm3"\n',
    "all_round.toml": PANEL,
    "uniaxial.toml": PANEL + "[load]\ncompression_x = 1\n",
    "cantilever.bdf": whole(SQUARE_BULK + spc(123456, LEFT)),
    "spc_in_plane.bdf": whole(SQUARE_BULK + spc(123456, LEFT) + spc(12, RIGHT)),
    "spc1_long.bdf": whole(bulk(STRIP_NODES, STRIP_CELLS) + "SPC1,1,123456,9,8,7,6,5,4,3,2,1"),
    "cylindrical.bdf": whole(CYLINDER + bulk(POLAR, [(1, 2, 3, 4)]).replace(",,", ",3,")),
    "unused_cord.bdf": whole(CYLINDER + SQUARE_BULK),
    "replicate.bdf": whole(bulk(STRIP_NODES, STRIP_CELLS[:1]) + "=,*1,=,*1,*1,*1,*1\n=6"),
    "point_mass.bdf": whole(SQUARE_BULK + "CONM2,7,5,,3.\nCBAR,8,4,2,5,1.\nCBAR,9,4,5,8,1."),
    "square.dat": whole(SQUARE_BULK),
    "no_enddata.bdf": SQUARE_BULK,
    "node_system_c.inp": keywords(POLAR, [(1, 2, 3, 4)]).replace("NSET=NALL", "SYSTEM=C"),
    "elgen.inp": keywords(NODES, CELLS[:1]) + "*ELGEN\n1, 2, 3, 2, 2, 1, 1\n",
    "two_thicknesses.inp": SQUARE
    + named_set("THIN", [1, 2], "ELSET")
    + named_set("THICK", [3, 4], "ELSET")
    + "*SHELL SECTION, ELSET=THIN, MATERIAL=M\n.01\n*SHELL SECTION, ELSET=THICK, MATERIAL=M\n.03",
    "cae_same_set_name.inp": assembled(
        SQUARE + "*Nset, nset=Set-1\nNALL\n*Elset, elset=Set-1\nEALL\n"
        "*Shell Section, elset=Set-1, material=M\n0.01, 5\n"
    ),
    "cae_set1_edges.inp": assembled(LARGE + named_set("Set-1", RIGHT)),
    "mixed_set.inp": LARGE + named_set("SIDE", LEFT) + "*NSET, NSET=FIX\n8, SIDE, 9\n",
    "boundary_by_node.inp": SQUARE + "*BOUNDARY\n" + "".join(f"{n}, 1, 6\n" for n in LEFT),
    "blank_field.inp": "*NODE\n1,,,\n2,1.\n3,1.,1.,\n4,,1.\n*ELEMENT,TYPE=S4\n1,1,2,3,4\n",
    "beam_third_node.inp": SQUARE + "*ELEMENT, TYPE=B31, ELSET=EDGE\n8, 1, 2, 5\n9, 2, 3, 5\n",
    "element_input.inp": keywords(stretched(NODES, 2, 2), CELLS[:3])
    + "*ELEMENT, TYPE=S4R, INPUT=last.txt\n",
    "last.txt": "4, 5, 6, 9, 8\n",
}
