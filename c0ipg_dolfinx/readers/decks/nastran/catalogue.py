"""What each kind of card means to a flat plate. A card that is not listed counts as unmodelled."""

import re
from dataclasses import dataclass

from ..inventory import Role

_NO_FIELD = 24  # past the end of any cell's card


@dataclass(frozen=True)
class ShellLayout:
    """Where the card of a shell element has its fields. EID, PID and the nodes come first.

    Attributes:
        corners: The number of corners.
        nodes: The number of nodes, with the middle ones.
        angle: The position of THETA or MCID.
        offset: The position of ZOFFS.
        flag: The position of TFLAG.
        thicknesses: The position of T1, the thickness at the first corner.
    """

    corners: int
    nodes: int
    angle: int = _NO_FIELD
    offset: int = _NO_FIELD
    flag: int = _NO_FIELD
    thicknesses: int = _NO_FIELD

    @property
    def positions(self) -> frozenset[int]:
        """The positions of all fields that are read."""
        thicknesses = range(self.thicknesses, self.thicknesses + self.corners)
        fields = (*range(2 + self.nodes), self.angle, self.offset, self.flag, *thicknesses)
        return frozenset(position for position in fields if position < _NO_FIELD)


SHELLS = {
    "CTRIA3": ShellLayout(3, 3, 5, 6, 9, 10),
    "CTRIAR": ShellLayout(3, 3, 5, 6, 9, 10),
    "CTRIA6": ShellLayout(3, 6, 8, 9, 13, 10),
    "CQUAD4": ShellLayout(4, 4, 6, 7, 9, 10),
    "CQUADR": ShellLayout(4, 4, 6, 7, 9, 10),
    "CQUAD8": ShellLayout(4, 8, 14, 15, 16, 10),
    "CQUAD": ShellLayout(4, 9, 11),
}
# Panels, plane cells and those of older Nastrans are part of the mesh, but have no model here.
PANELS = {
    **dict.fromkeys(["CSHEAR", "CQUAD1", "CQUAD2", "CQDMEM", "CQDPLT"], ShellLayout(4, 4)),
    **dict.fromkeys(["CTRIA1", "CTRIA2", "CTRMEM", "CTRPLT"], ShellLayout(3, 3)),
    **{f"CPLST{x}{n}": ShellLayout(3 if n % 3 == 0 else 4, n) for x in "NS" for n in (3, 4, 6, 8)},
}
LINE_ELEMENTS = ("CBAR", "CBEAM", "CROD", "CTUBE", "CBEND", "CBEAM3")
LINE_PROPERTIES = re.compile(r"P(BARL?|BEAM[L3]?|ROD|TUBE|BEND|BCOMP|BRSECT|BMSECT)")
SOLIDS = re.compile(r"C(TETRA|HEXA|PENTA|PYRA|IHEX|WEDGE).*")
# They make, move or remove nodes and cells.
CHANGES_MESH = re.compile(
    r"GRID[BFGS]|EGRID|CGEN|EQUIV|GMCORD|RINGAX|POINTAX|AXI[CF]|SE(BULK|LOC|MPLN)|INSTNCE|"
    r"C(QUADX|TRIAX|TRAX|CONEAX|AXISYM).*"
)
_MESH = re.compile(r"GRID|CORD[123][RCSG]")
# For each pattern of names: its role, `None` if it never matters; and why it is refused.
_ROLES: dict[str, tuple[Role | None, str]] = {
    r"SPC1?|SPCADD|PSHELL|PCOMPG?|MAT[128]|CONM2|CMASS[12]|PMASS|CELAS[12]|PELAS|CBUSH|PBUSH|"
    r"EIG(R[LA]?|[BCP])|NSM(L?1?|ADD)|MPC(ADD)?|DMIG|MAT[TS]\d+": (Role.MODEL, ""),
    # Properties and materials matter only through the cells that name them.
    rf"{LINE_PROPERTIES.pattern}|P(L?SOLID|SHEAR|L?PLANE|GAP|WELD|FAST|DAMP|VISC|BUSH1D)|"
    r"MAT(\d+|HP|HE)|PBUSHT|PELAST|PDAMPT": (Role.MODEL, ""),
    r"(FORCE|MOMENT)[12]?|PLOAD\w*|GRAV|ACCEL1?|RFORCE\d?|[CDS]?LOAD|LSEQ|[RT]LOAD[12]|DAREA|"
    r"DELAY|DPHASE|SPCD|DEFORM|TEMP\w*|TIC|RAND\w+|QBDY\d|QVOL|QVECT|QHBDY|GUST|"
    r"CDAMP\d|CVISC|TABDMP1|[CPS]?AERO\w*|AE[A-Z]+|SPLINE\d|MKAERO\d|FLUTTER|FLFACT|TRIM\d?|"
    r"DIVERG|CSSCHD|DESVAR|DV[A-Z]+\d?|DRESP\d|DCON\w+|DLINK|DDVAL|DEQATN|DTABLE|DOPTPRM|"
    r"DSCREEN|TOPVAR|CREEP": (Role.LOAD, ""),
    # Output, numerical methods, and tables that only other cards can use.
    r"GRDSET|PARAM|MDLPRM|PLOTEL\d?|SET[123]?|[ABCQU]SET1?|OMIT1?|SUPORT1?|SEQGP|[SE]POINT|"
    r"FREQ\d?|TSTEP\w*|NLPARM|NLPCI|NLSTEP|TABLE[DMS]\w+|TABRND\w|DMI|DTI|MON(PNT|DSP)\d|"
    r"HDF5OUT|METADATA|SET4|MONGRP|MONSUM[1T]?|ERPPNL|PANEL|RCROSS|FBODY(LD|SB)|DEFUSET|"
    r"DEBUG|GROUP|NXSTRAT|ITER|MATFT?|SPCOFF1?|ACMODL|"
    r"ECHO(ON|OFF)|BAROR|BEAMOR|SNORM|DYNRED|CBARAO|RVDOF1?|BND(FIX|FRE)\w*|"
    r"SE[BCQ]?SET1?": (None, ""),
    rf"{'|'.join(LINE_ELEMENTS)}|CONROD": (Role.UNMODELLED, "is a beam or a stiffener"),
    r"RBE\w+|RBAR1?|RROD|RTRPLT1?|RSPLINE|RJOINT|RSSCON": (Role.UNMODELLED, "is a rigid link"),
    r"CWELD|CFAST|CSEAM|CGAP|CBUSH[12]D|BC\w+|BGSET|BSURF": (Role.UNMODELLED, "is a joint"),
    r"CONM1|CMASS[34]|CELAS[34]|GENEL": (Role.UNMODELLED, "is a general mass or spring"),
    "|".join(PANELS): (Role.UNMODELLED, "is a kind of cell other than a plain shell"),
    r"CHBDY\w?|CONV\w?|CHAC\w+|CAABSF|CINT\w*|CYJOIN|CYSYM|CYAX|CSUP\w+": (Role.UNMODELLED, ""),
}


def is_mesh(name: str) -> bool:
    """Return whether cards called `name` are shell elements, nodes or coordinate systems."""
    return name in SHELLS or _MESH.fullmatch(name) is not None


def role_of(name: str) -> tuple[Role | None, str] | None:
    """Return the role of the card `name` and the reason to refuse it; `None` if it is unknown.

    The role is `None` for a card that never matters.
    """
    return next((role for names, role in _ROLES.items() if re.fullmatch(names, name)), None)
