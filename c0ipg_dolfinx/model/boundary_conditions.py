"""How an edge is held."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from enum import IntEnum

from ..errors import InputError, suggestion

# A word for every edge; group -> word, with "default" for the rest; or ["free", "wall=clamped"].
Boundary = str | Mapping[str | int, str] | Sequence[str] | None


class Support(IntEnum):
    """The numbers are stored in checkpoints and ParaView files, so they never change."""

    INTERIOR = 0
    CLAMPED = 1
    SIMPLY_SUPPORTED = 2
    FREE = 3
    GUIDED = 4

    @property
    def label(self) -> str:
        return self.name.lower().replace("_", "-")

    @property
    def holds_deflection(self) -> bool:
        return self in HOLD_DEFLECTION

    @property
    def holds_slope(self) -> bool:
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
    """The support that a word names, whatever its case, spaces and hyphens."""
    letters = re.sub(r"[\s_\-‐-―]", "", word.label if isinstance(word, Support) else str(word))
    for support, words in _WORDS.items():
        if letters.lower() in words:
            return support
    known = [support.label for support in _WORDS]
    raise InputError(f"unknown support {str(word)[:60]!r}; {suggestion(str(word)[:60], known)}")


@dataclass(frozen=True)
class SupportRules:
    """A `Boundary`, understood."""

    groups: dict[str, Support] = field(default_factory=dict)
    default: Support | None = None
    replaces_file: bool = False  # a bare word was given


def parse_boundary(boundary: Boundary) -> SupportRules:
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
