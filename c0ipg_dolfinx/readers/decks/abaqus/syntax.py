"""The parameters and data fields of each keyword that is read; any others on it are refused.

The lists follow Abaqus's Keywords Reference and CalculiX's manual. What they hold is either read,
or cannot change the natural frequencies of a flat plate. Keywords that are not listed here are left
to `catalogue.py`.
"""

from dataclasses import dataclass

from ....errors import InputError
from ..deck_source import is_unset
from .keywords import DataRow, Keyword, shortens


@dataclass(frozen=True)
class Syntax:
    """What a keyword may hold.

    Attributes:
        parameters: Their names, separated by commas. "OP=NEW|MOD" also limits the values.
        fields: The most fields on a data line; `None` if there is no limit, or the reader sets it.
        lines: The most data lines; `None` if there is no limit, or the reader sets it.
    """

    parameters: str = ""
    fields: int | None = None
    lines: int | None = None


_SET = "ELSET, GENERATE, INSTANCE, INTERNAL, UNSORTED, INPUT, FREQUENCY"
MESH_SYNTAX = {
    "NODE": Syntax("NSET, SYSTEM, INPUT"),
    "ELEMENT": Syntax("TYPE, ELSET, INPUT"),
    "NSET": Syntax(f"NSET, {_SET}"),
    "ELSET": Syntax(_SET),
    "SYSTEM": Syntax("", 6, 2),
    "NGEN": Syntax("LINE, NSET, SYSTEM", 10),
    "NFILL": Syntax("NSET, BIAS, TWO STEP", 4),
    "NCOPY": Syntax("OLD SET, NEW SET, CHANGE NUMBER, SHIFT, MULTIPLE, REFLECT, POLE", 7, 2),
    "ELGEN": Syntax("ELSET, ALL NODES", 10),
    "ELCOPY": Syntax("OLD SET, NEW SET, ELEMENT SHIFT, SHIFT NODES, REFLECT", lines=0),
    "PART": Syntax("NAME", lines=0),
    "ASSEMBLY": Syntax("NAME", lines=0),
    "INSTANCE": Syntax("NAME, PART", 7, 2),
}
_SECTION = Syntax(
    "ELSET, MATERIAL, COMPOSITE, ORIENTATION, OFFSET, DENSITY, SYMMETRIC, NODAL THICKNESS, LAYUP, "
    "CONTROLS, POISSON, SECTION INTEGRATION, TEMPERATURE, STACK DIRECTION, THICKNESS MODULUS, "
    "ZERO, BENDING ONLY"
)
MODEL_SYNTAX = {
    "BOUNDARY": Syntax(
        "OP=NEW|MOD, TYPE=DISPLACEMENT|VELOCITY|ACCELERATION, INPUT, NAME, AMPLITUDE, TIME DELAY, "
        "LOAD CASE, FIXED, USER, REAL, IMAGINARY, SUBMODEL, MASTER, STEP, DATA SET, INC, SCALE, "
        "TIMESCALE, BASE NAME",
        4,
    ),
    "TRANSFORM": Syntax("NSET, TYPE", 6, 1),
    "SHELLSECTION": _SECTION,
    "SHELLGENERALSECTION": _SECTION,
    "TRANSVERSESHEARSTIFFNESS": Syntax("", 3, 1),
    "TRANSVERSESHEAR": Syntax("", 3, 1),
    "NODALTHICKNESS": Syntax("INPUT", 3),
    "NORMAL": Syntax("TYPE", 5),
    "ORIENTATION": Syntax("NAME, SYSTEM, DEFINITION", 9, 2),
    "MATERIAL": Syntax("NAME, RTOL, SRATE FACTOR, STRAIN RATE REGULARIZATION", lines=0),
    "ELASTIC": Syntax("TYPE, MODULI, DEPENDENCIES"),
    "DENSITY": Syntax("DEPENDENCIES"),
    "MASS": Syntax("ELSET, TYPE=ISOTROPIC, ALPHA, COMPOSITE", 1, 1),
    "NONSTRUCTURALMASS": Syntax("ELSET, UNITS, DISTRIBUTION", 1, 1),
    "SPRING": Syntax("ELSET, ORIENTATION, NONLINEAR, RTOL, EXTRAPOLATION", 3),
    "STEP": Syntax(
        "NAME, NLGEOM=|YES|NO, PERTURBATION=|YES, INC, INCF, AMPLITUDE, EXTRAPOLATION, UNSYMM, "
        "SOLVER, CONVERT SDI, THERMAL NETWORK, SHOCK SMOOTHING"
    ),
    "FREQUENCY": Syntax(
        "EIGENSOLVER=LANCZOS|SUBSPACE|AMS, NORMALIZATION, SIM, ACOUSTIC COUPLING, "
        "DAMPING PROJECTION, PROPERTY EVALUATION, RESIDUAL MODES, NSET, BIAS, NUMBER INTERVAL, "
        "USER BOUNDARIES, SOLVER, STORAGE, GLOBAL, CYCMPC, ALPHA"
    ),
    "RESTART": Syntax("WRITE, FREQUENCY, OVERLAY, NUMBER INTERVAL, TIME MARKS, SINGLE"),
}


def check_syntax(keyword: Keyword, syntaxes: dict[str, Syntax]) -> None:
    """Refuse a parameter, value, data line or field of `keyword` that `syntaxes` does not allow.

    A keyword whose name is not in `syntaxes` passes unchecked.
    """
    if (syntax := syntaxes.get(keyword.name)) is None:
        return
    allowed = [each.partition("=") for each in syntax.parameters.replace(" ", "").split(",")]
    for key in keyword.parameters:
        choices = next((values for name, _, values in allowed if shortens(key, name)), None)
        value = keyword.choice(key)
        if choices is None:
            raise _unread(keyword.subject, f"the parameter {key[:40]}")
        if choices and not any(shortens(value, each) for each in choices.split("|")):
            raise _unread(keyword.subject, f"{key[:40]}={value[:40]}")
    check_data(keyword, syntax.fields, syntax.lines)


def check_data(keyword: Keyword, fields: int | None, lines: int | None = None) -> None:
    """Refuse data of `keyword` beyond `fields` on a line, or beyond `lines`; `None` sets no limit.

    Surplus fields may be blank or zero, and surplus lines may hold commas alone.
    """
    if fields is None and lines is None:
        return
    for number, row in enumerate(keyword.rows()):
        if lines is not None and number >= lines and any(row.fields):
            raise _unread(row.subject, f"a data line after the {lines} that it takes")
        if fields is not None:
            check_field_count(row, fields)


def check_field_count(row: DataRow, count: int) -> None:
    """Refuse a field after the first `count`, unless it is blank or zero."""
    for position, word in enumerate(row.fields[count:], count + 1):
        if not is_unset(word):
            raise _unread(row.subject, f"{word[:40]!r} in field {position}")


def _unread(subject: str, what: str) -> InputError:
    """Return the refusal of `subject` because it has `what`, which is not read."""
    return InputError(f"{subject} has {what}, which is not read and may change the answer")
