"""Keeps account of the cards or keywords beyond a deck's mesh, and of what the user is told."""

from collections.abc import Iterable
from dataclasses import dataclass
from enum import Enum
from typing import Any

from ...errors import InputError
from ...model.diagnostics import Diagnostic, note, warning
from .structure import REMEDY, not_modelled

_MAX_NAMED = 25


class Role(Enum):
    """What a card or keyword means to the plate. One that never matters has no role."""

    MODEL = "is read with --deck"
    LOAD = "has no bearing on free vibration"
    UNMODELLED = "is refused with --deck"


@dataclass
class _Entry:
    """One kind of card or keyword: where it first stands, why it is refused, and its count."""

    role: Role
    where: str
    reason: str
    count: int = 0
    remark: str = ""


class Inventory:
    """The kinds of card or keyword that a deck holds, and the notices from reading it.

    Attributes:
        entries: The kinds, by name, in the order in which they were added.
        notices: The notes and warnings so far.
        request: The card or keyword that asks for the modes, as messages name it.
    """

    def __init__(self) -> None:
        self.entries: dict[str, _Entry] = {}
        self.notices: list[Diagnostic] = []
        self.request = "the deck"

    def add(self, name: str, role: Role, where: str, count: int = 1, reason: str = "") -> None:
        """Count `count` cards or keywords called `name`, of which the first stands at `where`.

        `reason` says why an unmodelled one is refused, such as "is a rigid link". Without it, the
        message says only that it is not modelled.
        """
        self.entries.setdefault(name, _Entry(role, where, reason)).count += count

    def note(self, code: str, sentence: str) -> None:
        """Add a note with this `code` and `sentence` to the notices."""
        self.notices.append(note(code, sentence))

    def warn(self, code: str, sentence: str, **values: Any) -> None:
        """Add a warning with this `code`, `sentence` and `values` to the notices."""
        self.notices.append(warning(code, sentence, **values))

    def compare_thicknesses(self, name: str, thicknesses: Iterable[float]) -> None:
        """Record the range of `thicknesses`, if they differ, as a remark on the entry `name`.

        `listed` shows the remark. Nothing happens if there is no such entry.
        """
        if len(distinct := sorted(set(thicknesses))) > 1 and name in self.entries:
            remark = f", which differ in thickness from {distinct[0]:g} to {distinct[-1]:g}"
            self.entries[name].remark = remark

    def refuse_unmodelled(self) -> None:
        """Raise `InputError` if any entry is unmodelled; one with a reason is named first."""
        entries = {name: x for name, x in self.entries.items() if x.role is Role.UNMODELLED}
        if not entries:
            return
        name = min(entries, key=lambda name: not entries[name].reason)
        entry = entries.pop(name)
        also = f"; the same holds for {', '.join(list(entries)[:_MAX_NAMED])}" if entries else ""
        if entry.reason:
            raise InputError(f"{not_modelled(f'{entry.where}: {name}', entry.reason)}{also}")
        raise InputError(
            f"{entry.where}: {name} is not modelled, and may change the answer; {REMEDY}{also}"
        )

    def listed(self, *roles: Role) -> str:
        """Return the names and counts of the entries with these `roles`, in that order, as text."""
        names = [
            f"{name} ({entry.count}{entry.remark})" if entry.count > 1 else name
            for role in roles
            for name, entry in self.entries.items()
            if entry.role is role
        ]
        return shortened_list(names, _MAX_NAMED)


def shortened_list(names: list[str], limit: int) -> str:
    """Return the first `limit` of the `names` as text, and say how many more there are."""
    more = f" and {len(names) - limit} more" if len(names) > limit else ""
    return ", ".join(names[:limit]) + more
