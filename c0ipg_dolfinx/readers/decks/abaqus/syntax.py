"""The parameters and data fields of each keyword that is read. Any other is refused.

The lists follow Abaqus's Keywords Reference and CalculiX's manual. What they hold is either read,
or cannot change the natural frequencies of a flat plate.
"""

from contextlib import suppress
from dataclasses import dataclass

from ....errors import InputError
from ..source import to_real
from .keywords import Keyword, Row, shortens


@dataclass(frozen=True)
class Form:
    """What a keyword may hold.

    Attributes:
        parameters: Separated by commas. "OP=NEW|MOD" also limits the values.
        fields: The most on a data line; `None` if there is no limit, or the reader sets it.
        lines: The most data lines; likewise.
    """

    parameters: str = ""
    fields: int | None = None
    lines: int | None = None


_SET = "ELSET, GENERATE, INSTANCE, INTERNAL, UNSORTED, INPUT, FREQUENCY"
MESH_FORMS = {
    "NODE": Form("NSET, SYSTEM, INPUT"),
    "ELEMENT": Form("TYPE, ELSET, INPUT"),
    "NSET": Form(f"NSET, {_SET}"),
    "ELSET": Form(_SET),
    "SYSTEM": Form("", 6, 2),
    "NGEN": Form("LINE, NSET, SYSTEM", 10),
    "NFILL": Form("NSET, BIAS, TWO STEP", 4),
    "NCOPY": Form("OLD SET, NEW SET, CHANGE NUMBER, SHIFT, MULTIPLE, REFLECT, POLE", 7, 2),
    "ELGEN": Form("ELSET, ALL NODES", 10),
    "ELCOPY": Form("OLD SET, NEW SET, ELEMENT SHIFT, SHIFT NODES, REFLECT", lines=0),
    "PART": Form("NAME", lines=0),
    "ASSEMBLY": Form("NAME", lines=0),
    "INSTANCE": Form("NAME, PART", 7, 2),
}
_SECTION = Form(
    "ELSET, MATERIAL, COMPOSITE, ORIENTATION, OFFSET, DENSITY, SYMMETRIC, NODAL THICKNESS, LAYUP, "
    "CONTROLS, POISSON, SECTION INTEGRATION, TEMPERATURE, STACK DIRECTION, THICKNESS MODULUS, "
    "ZERO, BENDING ONLY"
)
MODEL_FORMS = {
    "BOUNDARY": Form(
        "OP=NEW|MOD, TYPE=DISPLACEMENT|VELOCITY|ACCELERATION, INPUT, NAME, AMPLITUDE, TIME DELAY, "
        "LOAD CASE, FIXED, USER, REAL, IMAGINARY, SUBMODEL, MASTER, STEP, DATA SET, INC, SCALE, "
        "TIMESCALE, BASE NAME",
        4,
    ),
    "TRANSFORM": Form("NSET, TYPE", 6, 1),
    "SHELLSECTION": _SECTION,
    "SHELLGENERALSECTION": _SECTION,
    "TRANSVERSESHEARSTIFFNESS": Form("", 3, 1),
    "TRANSVERSESHEAR": Form("", 3, 1),
    "NODALTHICKNESS": Form("INPUT", 3),
    "NORMAL": Form("TYPE", 5),
    "ORIENTATION": Form("NAME, SYSTEM, DEFINITION", 9, 2),
    "MATERIAL": Form("NAME, RTOL, SRATE FACTOR, STRAIN RATE REGULARIZATION", lines=0),
    "ELASTIC": Form("TYPE, MODULI, DEPENDENCIES"),
    "DENSITY": Form("DEPENDENCIES"),
    "MASS": Form("ELSET, TYPE=ISOTROPIC, ALPHA, COMPOSITE", 1, 1),
    "NONSTRUCTURALMASS": Form("ELSET, UNITS, DISTRIBUTION", 1, 1),
    "SPRING": Form("ELSET, ORIENTATION, NONLINEAR, RTOL, EXTRAPOLATION", 3),
    "STEP": Form(
        "NAME, NLGEOM=|YES|NO, PERTURBATION=|YES, INC, INCF, AMPLITUDE, EXTRAPOLATION, UNSYMM, "
        "SOLVER, CONVERT SDI, THERMAL NETWORK, SHOCK SMOOTHING"
    ),
    "FREQUENCY": Form(
        "EIGENSOLVER=LANCZOS|SUBSPACE|AMS, NORMALIZATION, SIM, ACOUSTIC COUPLING, "
        "DAMPING PROJECTION, PROPERTY EVALUATION, RESIDUAL MODES, NSET, BIAS, NUMBER INTERVAL, "
        "USER BOUNDARIES, SOLVER, STORAGE, GLOBAL, CYCMPC, ALPHA"
    ),
    "RESTART": Form("WRITE, FREQUENCY, OVERLAY, NUMBER INTERVAL, TIME MARKS, SINGLE"),
}


def check_form(keyword: Keyword, forms: dict[str, Form]) -> None:
    """Refuse a parameter, a value, a data line or a field that the keyword's form does not list."""
    if (form := forms.get(keyword.name)) is None:
        return
    allowed = [each.partition("=") for each in form.parameters.replace(" ", "").split(",")]
    for key in keyword.parameters:
        choices = next((values for name, _, values in allowed if shortens(key, name)), None)
        value = keyword.choice(key)
        if choices is None:
            raise _unread(keyword.subject, f"the parameter {key[:40]}")
        if choices and not any(shortens(value, each) for each in choices.split("|")):
            raise _unread(keyword.subject, f"{key[:40]}={value[:40]}")
    check_data(keyword, form.fields, form.lines)


def check_data(keyword: Keyword, fields: int | None, lines: int | None = None) -> None:
    """Refuse the data beyond so many fields and lines. Blanks and zeros only pad a line."""
    if fields is None and lines is None:
        return
    for number, row in enumerate(keyword.rows()):
        if lines is not None and number >= lines and any(row.fields):
            raise _unread(row.subject, f"a data line after the {lines} that it takes")
        if fields is not None:
            check_fields(row, fields)


def check_fields(row: Row, count: int) -> None:
    """Refuse a field after the first `count`, unless it is blank or zero."""
    for position, word in enumerate(row.fields[count:], count + 1):
        with suppress(ValueError):
            if not word or to_real(word) == 0:
                continue
        raise _unread(row.subject, f"{word[:40]!r} in field {position}")


def _unread(subject: str, what: str) -> InputError:
    return InputError(f"{subject} has {what}, which is not read and may change the answer")
