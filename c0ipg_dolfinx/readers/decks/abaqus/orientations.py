"""Reads *ORIENTATION, for the directions of fibres and springs, and checks *NORMAL."""

import numpy as np
from numpy.typing import NDArray

from ....errors import InputError
from ..frames import axes_from, rotation_matrix
from ..structure import DeckMesh, not_modelled
from .assembly import Assembly
from .keywords import Keyword, keywords_named
from .programs import Program, ProgramRules

_IS_NORMAL = np.cos(np.radians(0.1))  # both programs project no axis that is nearer to the normal
_SAME_DIRECTION = 1e-3  # the sine of an angle
_MAX_TILT = np.radians(1)  # of a stated normal; it changes a frequency by 0.01 %


class Orientations:
    """The orientations among a file's `keywords`, by name, as `rules` says to read them."""

    def __init__(self, mesh: DeckMesh, keywords: list[Keyword], rules: ProgramRules) -> None:
        self._mesh, self._rules = mesh, rules
        self._definitions: dict[str, list[Keyword]] = {}
        for keyword in keywords_named(keywords, "ORIENTATION"):
            name = keyword.scope.qualified(keyword.required("NAME")).upper()
            self._definitions.setdefault(name, []).append(keyword)

    def _find(self, name: str, user: Keyword) -> list[Keyword]:
        """Return the definitions of `name` in the scope of `user`, or else outside it, if any."""
        own = self._definitions.get(user.scope.qualified(name).upper())
        return own or self._definitions.get(name.strip('"').upper(), [])

    def is_name(self, word: str, user: Keyword) -> bool:
        """Return whether a ply's `word` in the section `user` names an orientation, not an angle.

        A name starts with a letter, or is defined: in CalculiX it may look like a number.
        """
        return word.strip('"')[:1].isalpha() or bool(self._find(word, user))

    def axes(self, name: str, user: Keyword) -> NDArray:
        """Return the global axes, as rows, of the orientation `name` that the keyword `user` gives.

        Warn if Abaqus and CalculiX would read it differently.

        Raises:
            InputError: If it is not defined, is defined in two ways, or is not rectangular.
        """
        keyword = self._definition(name, user)
        axes = {program: _axes(keyword, program) for program in Program}
        if abs(axes[Program.ABAQUS] - axes[Program.CALCULIX]).max() > _SAME_DIRECTION:
            difference = "Abaqus takes its third point as the origin, and CalculiX passes over it."
            self._rules.warn(f"the *ORIENTATION of {keyword.where}", difference)
        return axes[self._rules.program]

    def fibres(self, name: str | None, user: Keyword) -> NDArray:
        """Return a global unit vector whose projection on the plate is the material's first axis.

        It is an axis of the orientation `name`, as for `axes`; or a global axis, if there is no
        name. Warn if Abaqus and CalculiX would choose different ones.
        """
        if not name:
            return self._first_or_third(np.eye(3))
        axes = self.axes(name, user)
        keyword = self._definition(name, user)
        of_calculix = self._first_or_third(axes)
        if len(keyword.data) < 2:  # Abaqus requires the second line for shells
            return of_calculix
        of_abaqus = axes[_turning_axis(keyword) % 3]
        one, other = np.array([of_abaqus, of_calculix]) @ self._mesh.axes[:2].T @ [1, 1j]
        if abs((one * other.conjugate()).imag) >= _SAME_DIRECTION * abs(one * other):
            self._rules.warn(
                f"the fibres of the *ORIENTATION of {keyword.where}",
                "Abaqus lays them along the axis after that of its second line, and CalculiX "
                "along its first axis.",
            )
        return of_abaqus if self._rules.program is Program.ABAQUS else of_calculix

    def _first_or_third(self, axes: NDArray) -> NDArray:
        """Return the first of the `axes`, or the third if the first is the plate's normal."""
        return axes[2 if abs(axes[0] @ self._mesh.axes[2]) > _IS_NORMAL else 0]

    def _definition(self, name: str, user: Keyword) -> Keyword:
        """Return the *ORIENTATION called `name`; refuse none, or two that differ."""
        if not (found := self._find(name, user)):
            raise InputError(f"{user.subject} names the orientation {name[:80]!r}, not defined")
        if len({str([row.fields for row in keyword.rows()]) for keyword in found}) > 1:
            raise InputError(f"{found[-1].subject} defines {name[:80]} again, with other values")
        return found[0]


def _turning_axis(keyword: Keyword) -> int:
    """Return the axis, 1 to 3, of the additional rotation on an *ORIENTATION's second line."""
    second = keyword.row(1)
    if (axis := second.real(0, 1.0)) not in (1, 2, 3):
        raise InputError(f"{second.subject} needs the axis 1, 2 or 3")
    return int(axis)


def _axes(keyword: Keyword, program: Program) -> NDArray:
    """Return the global axes of an *ORIENTATION as rows, as `program` reads it.

    Refuse one that is not rectangular, or is not given by coordinates.
    """
    first = keyword.row(0)
    is_plain = keyword.choice("DEFINITION", "C")[0] == "C" and not first.word(0)[:1].isalpha()
    if keyword.choice("SYSTEM", "R")[0] != "R" or not is_plain:
        raise not_modelled(keyword.subject, "is other than rectangular, by coordinates")
    a, b, origin = first.reals(0, 9).reshape(3, 3)
    # If CalculiX could not read the points without their origin, the file is Abaqus's.
    if program is Program.ABAQUS or not np.cross(a, b).any():
        a, b = a - origin, b - origin
    axes = axes_from(a, b, keyword.subject)
    axes = axes @ rotation_matrix(axes[_turning_axis(keyword) - 1], keyword.row(1).real(1))
    return axes @ keyword.scope.placement.axes if keyword.scope.placement else axes


def check_normals(assembly: Assembly, keywords: list[Keyword]) -> None:
    """Refuse normals of *NODE and *NORMAL that are not the plate's; they slant its thickness."""
    stated = assembly.tables.normals + [
        (keyword, np.array([row.reals(2, 5) for row in keyword.rows()]).reshape(-1, 3))
        for keyword in keywords_named(keywords, "NORMAL")
    ]
    for keyword, normals in stated:
        placed = normals @ keyword.scope.placement.axes if keyword.scope.placement else normals
        x, y, z = assembly.mesh.axes @ placed.T
        if (np.hypot(x, y) > _MAX_TILT * abs(z)).any():
            raise not_modelled(keyword.subject, "gives a normal that is not that of the plate")
