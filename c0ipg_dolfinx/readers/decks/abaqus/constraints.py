"""Reads *BOUNDARY and *TRANSFORM: which components of the nodes are held, and in which axes."""

import numpy as np
from numpy.typing import NDArray

from ....errors import InputError
from ..frames import Frame, axes_from, unit_vector
from .assembly import Assembly
from .keywords import DataRow, Keyword, keywords_named
from .programs import Program, ProgramRules
from .steps import is_perturbation, split_steps

_BOUNDARY_TYPES = {
    "ENCASTRE": "123456",
    "PINNED": "123",
    "XSYMM": "156",
    "YSYMM": "246",
    "ZSYMM": "345",
    "XASYMM": "234",
    "YASYMM": "135",
    "ZASYMM": "126",
}


def orient_components(assembly: Assembly, keywords: list[Keyword]) -> None:
    """Give the nodes of each *TRANSFORM its coordinate system, in `assembly.mesh.frames`.

    Call this before `mesh.triads` is first read. Refuse a TYPE other than R or C.
    """
    for keyword in keywords_named(keywords, "TRANSFORM"):
        rows = assembly.nodes.rows(assembly.tables.set_of(keyword, "NSET"))
        kind = keyword.choice("TYPE", "R")
        first, second = keyword.row(0).reals(0, 6).reshape(2, 3)
        if kind == "R":
            frame = Frame(axes=axes_from(first, second, keyword.subject))
        elif kind == "C":
            axis = unit_vector(second - first, keyword.subject)
            across = np.eye(3)[abs(axis).argmin()]  # where the angle starts does not matter
            frame = Frame(first, axes_from(axis, across, keyword.subject)[[1, 2, 0]], "C")
        else:
            raise InputError(f"{keyword.subject} has TYPE={kind[:20]}; only R and C are read")
        if placement := keyword.scope.placement:
            frame = Frame(placement.place(frame.origin), frame.axes @ placement.axes, kind)
        assembly.mesh.frames.append((frame, rows[rows >= 0]))


def _components(row: DataRow) -> NDArray:
    """Return the mask of the six components that a data line of *BOUNDARY holds.

    The line gives a type, such as ENCASTRE, or a first and a last degree of freedom.
    """
    word = row.word(1).upper()
    if word in _BOUNDARY_TYPES:
        return np.array([digit in _BOUNDARY_TYPES[word] for digit in "123456"])
    first = row.integer(1)
    last = row.integer(2, first) or first
    if first < 0:
        raise InputError(f"{row.subject} has the negative component {first}")
    if last < first:
        raise InputError(f"{row.subject} has its last component before its first")
    return np.array([first <= component <= last for component in range(1, 7)])


def _in_force(keywords: list[Keyword], program: Program) -> list[Keyword]:
    """Return the *BOUNDARY keywords that hold in the last step, by this program's rules."""
    in_force: list[Keyword] = []
    steps = split_steps(keywords)
    for step in steps:
        if program is Program.ABAQUS and is_perturbation(step) and step is not steps[-1]:
            continue
        own = keywords_named(step, "BOUNDARY")
        deciding = own if program is Program.ABAQUS else own[:1]
        is_new = any(keyword.choice("OP") == "NEW" for keyword in deciding)
        in_force = own if is_new else in_force + own
    return in_force


def _held(assembly: Assembly, boundaries: list[Keyword]) -> NDArray:
    """Return the (n, 6) mask of the components that the *BOUNDARY keywords `boundaries` hold.

    Refuse a data line that names no node that exists.
    """
    held = np.zeros((len(assembly.mesh.points), 6), dtype=bool)
    for keyword in boundaries:
        for row in keyword.filled_rows():
            rows = assembly.nodes.rows(assembly.tables.resolve("NSET", row, [0]))
            if not row.word(0):
                raise InputError(f"{row.subject} needs a node or a set of nodes in field 1")
            if len(rows) and rows.max() < 0:
                raise InputError(f"{row.subject} names {row.word(0)[:80]}, which is no node")
            held[rows[rows >= 0]] |= _components(row)
    return held


def held_components(assembly: Assembly, keywords: list[Keyword], rules: ProgramRules) -> NDArray:
    """Return the (n, 6) mask of the components that are held at the end of the `keywords`.

    Warn through `rules` if the other program would hold others.
    """
    in_force = {program: _in_force(keywords, program) for program in Program}
    ours = in_force.pop(rules.program)
    (theirs,) = in_force.values()
    held = _held(assembly, ours)
    if ours != theirs and (held != _held(assembly, theirs)).any():
        disputed = min({*ours} ^ {*theirs}, key=lambda keyword: keyword.line)
        rules.warn(
            f"whether the *BOUNDARY of {disputed.where} holds",
            "Abaqus undoes the changes of a perturbation step when it ends. CalculiX keeps them, "
            "and obeys OP=NEW only on a step's first *BOUNDARY.",
        )
    return held
