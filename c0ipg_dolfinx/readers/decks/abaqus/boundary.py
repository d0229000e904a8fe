"""*BOUNDARY and *TRANSFORM: the components of the nodes that are held."""

import numpy as np
from numpy.typing import NDArray

from ....errors import InputError
from ..frames import Frame, axes_from, unit
from .assembly import Assembly
from .keywords import Keyword, Row
from .programs import Program, Rules
from .steps import is_perturbation, split_steps
from .tables import Scope, Scoped

_NAMED = {
    "ENCASTRE": "123456",
    "PINNED": "123",
    "XSYMM": "156",
    "YSYMM": "246",
    "ZSYMM": "345",
    "XASYMM": "234",
    "YASYMM": "135",
    "ZASYMM": "126",
}


def orient_components(assembly: Assembly, keywords: Scoped) -> None:
    for keyword, scope in (pair for pair in keywords if pair[0].name == "TRANSFORM"):
        keys = assembly.tables.named("NSET", keyword.required("NSET"), scope, keyword.subject)
        rows, kind = assembly.nodes.rows(keys), keyword.choice("TYPE", "R")
        first, second = keyword.row(0).reals(0, 6).reshape(2, 3)
        if kind == "R":
            frame = Frame(axes=axes_from(first, second, keyword.subject))
        elif kind == "C":
            frame = frame_about(first, second, keyword.subject)
        else:
            raise InputError(f"{keyword.subject} has TYPE={kind[:20]}; only R and C are read")
        assembly.mesh.frames.append((in_instance(frame, scope), rows[rows >= 0]))


def frame_about(start: NDArray, end: NDArray, subject: str) -> Frame:
    axis = unit(end - start, subject)
    return Frame(start, axes_from(axis, np.eye(3)[abs(axis).argmin()], subject)[[1, 2, 0]], "C")


def in_instance(frame: Frame, scope: Scope) -> Frame:
    if scope.placement is None:
        return frame
    return Frame(scope.placement.place(frame.origin), frame.axes @ scope.placement.axes, frame.kind)


def _components(row: Row) -> NDArray:
    word = row.word(1).upper()
    if word in _NAMED:
        return np.array([digit in _NAMED[word] for digit in "123456"])
    first = row.whole(1)
    last = row.whole(2, first) or first
    if first < 0:
        raise InputError(f"{row.subject} has the negative component {first}")
    if last < first:
        raise InputError(f"{row.subject} has its last component before its first")
    return np.array([first <= component <= last for component in range(1, 7)])


def _in_force(keywords: Scoped, program: Program) -> Scoped:
    """Return the *BOUNDARY keywords that hold in the last step, by this program's rules."""
    in_force: Scoped = []
    steps = split_steps(keywords)
    for step in steps:
        if program is Program.ABAQUS and is_perturbation(step) and step is not steps[-1]:
            continue
        own = [pair for pair in step if pair[0].name == "BOUNDARY"]
        deciding = own if program is Program.ABAQUS else own[:1]
        is_new = any(keyword.choice("OP") == "NEW" for keyword, _ in deciding)
        in_force = own if is_new else in_force + own
    return in_force


def _held(assembly: Assembly, boundaries: Scoped) -> NDArray:
    held = np.zeros((len(assembly.mesh.points), 6), dtype=bool)
    for keyword, scope in boundaries:
        for row in (row for row in keyword.rows() if any(row.fields)):
            rows = assembly.nodes.rows(assembly.tables.resolve("NSET", row, [0], scope))
            if not row.word(0):
                raise InputError(f"{row.subject} needs a node or a set of nodes in field 1")
            if len(rows) and rows.max() < 0:
                raise InputError(f"{row.subject} names {row.word(0)[:80]}, which is no node")
            held[rows[rows >= 0]] |= _components(row)
    return held


def constraints(assembly: Assembly, keywords: Scoped, rules: Rules) -> NDArray:
    """Return (n, 6) the components that are held at the end of these keywords."""
    in_force = {program: _in_force(keywords, program) for program in Program}
    ours = in_force.pop(rules.program)
    held, (theirs,) = _held(assembly, ours), in_force.values()
    if ours != theirs and (held != _held(assembly, theirs)).any():
        disputed: Keyword = min((k for k, _ in {*ours} ^ {*theirs}), key=lambda k: k.line)
        rules.warn(
            f"whether the *BOUNDARY of {disputed.where} holds",
            "Abaqus undoes the changes of a perturbation step when it ends. CalculiX keeps them, "
            "and obeys OP=NEW only on a step's first *BOUNDARY.",
        )
    return held
