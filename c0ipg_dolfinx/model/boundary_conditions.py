"""The boundary conditions of a plate, called supports, and how a user states them."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from enum import IntEnum

from ..errors import InputError, suggestion

# The boundary conditions as a user gives them: one word for every edge; a mapping from groups to
# words, with "default" for the rest; or a list such as ["free", "wall=clamped"].
Boundary = str | Mapping[str | int, str] | Sequence[str] | None


class Support(IntEnum):
    """The boundary condition on an edge, for the deflection u.

    Clamped is u = ∂u/∂n = 0, simply supported is u = 0, guided is ∂u/∂n = 0, and free imposes
    nothing. The other conditions are natural. `INTERIOR` stands for an edge with no condition.
    The numbers are stored in checkpoints and ParaView files, so they never change.
    """

    INTERIOR = 0
    CLAMPED = 1
    SIMPLY_SUPPORTED = 2
    FREE = 3
    GUIDED = 4

    @property
    def label(self) -> str:
        """The name that users read and type, such as "simply-supported"."""
        return self.name.lower().replace("_", "-")

    @property
    def holds_deflection(self) -> bool:
        """Whether it imposes u = 0, which is a Dirichlet condition on the dofs."""
        return self in HOLD_DEFLECTION

    @property
    def holds_slope(self) -> bool:
        """Whether it imposes ∂u/∂n = 0, which the forms do weakly, by Nitsche's method."""
        return self in HOLD_SLOPE


HOLD_DEFLECTION = Support.CLAMPED, Support.SIMPLY_SUPPORTED
HOLD_SLOPE = Support.CLAMPED, Support.GUIDED

_WORDS = {
    Support.CLAMPED: ("clamped", "c", "fixed", "builtin", "encastre"),
    Support.SIMPLY_SUPPORTED: ("simplysupported", "s", "ss", "simple", "hinged", "pinned"),
    Support.FREE: ("free", "f"),
    Support.GUIDED: ("guided", "g", "symmetry", "sliding"),
}


def parse_support(word: object) -> Support:
    """Return the support that `word` names, whatever its case, spaces and hyphens.

    Raises an `InputError` with a suggestion if it names none.
    """
    letters = re.sub(r"[\s_\-‐-―]", "", word.label if isinstance(word, Support) else str(word))
    for support, words in _WORDS.items():
        if letters.lower() in words:
            return support
    shown, known = str(word)[:60], [support.label for support in _WORDS]
    raise InputError(f"unknown support {shown!r}; {suggestion(shown, known)}")


@dataclass(frozen=True)
class SupportRules:
    """A parsed `Boundary`: which support each group of edges has.

    Attributes:
        groups: The support of each named group.
        default: The support of all other boundary edges, if one was given.
        replaces_file: Whether a word was given with no group. It is meant for the whole boundary,
            so the boundary conditions in the plate's file are then ignored.
    """

    groups: dict[str, Support] = field(default_factory=dict)
    default: Support | None = None
    replaces_file: bool = False


def parse_boundary(boundary: Boundary) -> SupportRules:
    """Return the rules that a user's `boundary` states; `None` states none.

    Raises an `InputError` for an unknown support, or for a group that is given two different ones.
    """
    if boundary is None:
        return SupportRules()
    items: list[tuple[str | None, object]] = []
    if isinstance(boundary, Mapping):
        items = [(str(group).strip(), word) for group, word in boundary.items()]
    else:
        is_list = isinstance(boundary, Sequence) and not isinstance(boundary, str)
        for item in boundary if is_list else [boundary]:
            group, equals, word = (item if isinstance(item, str) else "").rpartition("=")
            items.append((group.strip(), word) if equals else (None, item))

    groups: dict[str, Support] = {}
    for name, value in items:
        key = "default" if name is None or name.lower() == "default" else name
        subject = "the default" if key == "default" else f"group {key!r}"
        try:
            support = parse_support(value)
        except InputError as error:
            raise InputError(f"{subject if name else 'boundary'}: {error}") from None
        if groups.setdefault(key, support) != support:
            raise InputError(f"{subject} is both {groups[key].label} and {support.label}")
    default = groups.pop("default", None)
    return SupportRules(groups, default, any(name is None for name, _ in items))
