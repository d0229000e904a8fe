"""What each keyword and type of element means to a flat plate. Any other is unmodelled."""

import re
from dataclasses import dataclass

from ..inventory import Role


def _names(text: str) -> list[str]:
    """Return the comma-separated names in `text`, without their blanks."""
    return ["".join(name.split()) for name in text.split(",")]


_MESH = _names(
    "NODE, ELEMENT, NSET, ELSET, SYSTEM, NGEN, NFILL, NCOPY, ELGEN, ELCOPY, INCLUDE, PART, "
    "END PART, ASSEMBLY, END ASSEMBLY, INSTANCE, END INSTANCE"
)
# They move nodes, or bring in or remove cells.
CHANGES_MESH = _names(
    "NMAP, IMPERFECTION, IMPORT, SYMMETRIC MODEL GENERATION, PARAMETER SHAPE VARIATION, ADJUST, "
    "MODEL CHANGE, SUBSTRUCTURE PROPERTY"
)
LINE_SECTIONS = _names("BEAM SECTION, BEAM GENERAL SECTION, FRAME SECTION, SOLID SECTION")
LOAD_KEYWORDS = _names("CLOAD, DLOAD, DSLOAD, TEMPERATURE, FIELD")
SHEAR_STIFFNESSES = _names("TRANSVERSE SHEAR STIFFNESS, TRANSVERSE SHEAR")
SHELL_SECTIONS = _names("SHELL SECTION, SHELL GENERAL SECTION")
_MODEL = _names(
    "BOUNDARY, MATERIAL, ELASTIC, DENSITY, ORIENTATION, MASS, SPRING, NONSTRUCTURAL MASS, "
    "FREQUENCY, NODAL THICKNESS"
)
# Other analyses, their loads, damping and inelastic properties: none bears on free vibration.
_WITHOUT_BEARING = _names(
    "STATIC, DYNAMIC, STEADY STATE DYNAMICS, RANDOM RESPONSE, RESPONSE SPECTRUM, "
    "VISCO, HEAT TRANSFER, COUPLED TEMPERATURE-DISPLACEMENT, UNCOUPLED TEMPERATURE-DISPLACEMENT, "
    "BASE MOTION, CFLUX, DFLUX, DSFLUX, FILM, SFILM, CFILM, RADIATE, SRADIATE, INERTIA RELIEF, "
    "DAMPING, MODAL DAMPING, GLOBAL DAMPING, DASHPOT, PLASTIC, CYCLIC HARDENING, CREEP, "
    "RATE DEPENDENT, DAMAGE INITIATION, DAMAGE EVOLUTION, EXPANSION, INITIAL CONDITIONS, "
    "MODAL DYNAMICS, POTENTIAL, DAMAGE STABILIZATION, SHEAR FAILURE, "
    "MOHR COULOMB, MOHR COULOMB HARDENING, DRUCKER PRAGER, DRUCKER PRAGER HARDENING, "
    "COMPOSITE MODAL DAMPING"
)
# Output, numerical methods, and definitions that only other keywords can use.
_SILENT = _names(
    "HEADING, PREPRINT, PARAMETER, STEP, END STEP, TRANSFORM, RESTART, OUTPUT, NODE OUTPUT, "
    "ELEMENT OUTPUT, ENERGY OUTPUT, CONTACT OUTPUT, MODAL OUTPUT, INTEGRATED OUTPUT, NODE PRINT, "
    "NODE FILE, EL PRINT, EL FILE, ENERGY PRINT, ENERGY FILE, MODAL PRINT, MODAL FILE, PRINT, "
    "SECTION PRINT, SECTION FILE, CONTACT PRINT, CONTACT FILE, FILE FORMAT, MONITOR, CONTROLS, "
    "SOLVER CONTROLS, SECTION CONTROLS, HOURGLASS STIFFNESS, DIAGNOSTICS, "
    "BULK VISCOSITY, AMPLITUDE, TIME POINTS, SURFACE, SURFACE INTERACTION, "
    "SURFACE BEHAVIOR, FRICTION, NORMAL, CONDUCTIVITY, SPECIFIC HEAT, PHYSICAL CONSTANTS, "
    "FAIL STRESS, FAIL STRAIN, SELECT EIGENMODES, LOAD CASE, END LOAD CASE, SPECTRUM, "
    "PSD-DEFINITION, CORRELATION, DISTRIBUTION, DISTRIBUTION TABLE, NO ANALYSIS, UNIT SYSTEM, "
    "DEPVAR, FILE OUTPUT, FILTER, ELECTRICAL CONDUCTIVITY, LATENT HEAT, GAP CONDUCTANCE, "
    "INCREMENTATION OUTPUT, INTEGRATED OUTPUT SECTION, ELEMENT MATRIX OUTPUT, RADIATION OUTPUT, "
    "USER OUTPUT VARIABLES, INELASTIC HEAT FRACTION, JOULE HEAT FRACTION, MAGNETIC PERMEABILITY, "
    "SPECIFIC GAS CONSTANT, FLUID CONSTANTS, VALUES AT INFINITY"
)
_UNMODELLED = {
    "BUCKLE": "asks for a buckling load",
    "BEAM SECTION, BEAM GENERAL SECTION, FRAME SECTION, REBAR, REBAR LAYER": "is a stiffener",
    "SOLID SECTION, MEMBRANE SECTION, SURFACE SECTION": "is a section that does not bend",
    "RIGID BODY, KINEMATIC COUPLING, COUPLING, KINEMATIC, MPC": "is a rigid link",
    "EQUATION, TIE, DISTRIBUTING, DISTRIBUTING COUPLING, FASTENER": "ties nodes together",
    "CONTACT, CONTACT PAIR, GAP, CONNECTOR SECTION": "is a contact or a joint",
    "USER ELEMENT, USER SECTION, MATRIX INPUT, MATRIX ASSEMBLE": "brings its own stiffness",
    "PRE-TENSION SECTION": "preloads the plate",
    "COMPLEX FREQUENCY": "asks for damped or gyroscopic modes",
    "ROTARY INERTIA": "is rotary inertia",
    "FOUNDATION": "is an elastic bed",
    "CYCLIC SYMMETRY MODEL": "repeats the plate about an axis",
    "DEFORMATION PLASTICITY": "has a Young's modulus of its own",
    "HYPERELASTIC, HYPERFOAM, USER MATERIAL, VISCOELASTIC": "is no linear elastic material",
}
# For each keyword: its role, `None` if it never matters; and why it is refused.
ROLES: dict[str, tuple[Role | None, str]] = {
    **dict.fromkeys([*_MESH, *_SILENT], (None, "")),
    **dict.fromkeys([*SHELL_SECTIONS, *SHEAR_STIFFNESSES, *_MODEL], (Role.MODEL, "")),
    **dict.fromkeys([*LOAD_KEYWORDS, *_WITHOUT_BEARING], (Role.LOAD, "")),
    **{
        name: (Role.UNMODELLED, why) for names, why in _UNMODELLED.items() for name in _names(names)
    },
}
KNOWN_KEYWORDS = frozenset([*ROLES, *CHANGES_MESH])


@dataclass(frozen=True)
class ElementKind:
    """What a type of element is to the mesh.

    Attributes:
        shape: "face", "line", "point" (masses, springs and the like) or "solid".
        nodes: How many nodes it needs.
    """

    shape: str
    nodes: int = 0

    @property
    def corners(self) -> int:
        """The number of corners of a face."""
        return 3 if self.nodes in (3, 6) else 4


SHELL_TYPES = re.compile(r"(S|US|STRI)\d.*")
_FACE = re.compile(r"(?:CPS|CPEG?|S?F?M3D|R3D|DS|DC2D|AC2D|U?S|STRI)([34689])\w*")
_LINE = re.compile(r"(?:B|PIPE|ELBOW)[23]([123])\w*|(?:T[23]D|RB?[23]D|DC1D)([23])\w*|FRAME[23]D")


def kind_of(name: str) -> ElementKind | None:
    """Return the kind of the element type `name`, such as S4R; `None` if it is unknown."""
    if face := _FACE.fullmatch(name):
        return ElementKind("face", int(face[1]))
    if line := _LINE.fullmatch(name):
        return ElementKind("line", 3 if line[1] == "2" or line[2] == "3" else 2)
    if re.fullmatch(r"(SPRING|DASHPOT)[2A]|GAP\w+", name):
        return ElementKind("point", 2)
    if re.fullmatch(r"MASS|ROTARYI|HEATCAP|(SPRING|DASHPOT)1|DCOUP[23]D|CONN[23]D2", name):
        return ElementKind("point", 1)
    return ElementKind("solid") if re.match(r"[ADF]?C3D|F3D|SC|CSS|COH3D|CCL", name) else None
