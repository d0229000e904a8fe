"""Keeps account of all in a deck that is not its mesh, and tells the user of it."""

from collections.abc import Iterable
from dataclasses import dataclass
from enum import Enum

from ...errors import InputError
from ...model.diagnostics import Diagnostic
from .structure import not_modelled

_MAX_NAMED = 25


class Role(Enum):
    MODEL = "is read with --deck"
    LOAD = "has no bearing on free vibration"
    UNMODELLED = "is refused with --deck"


@dataclass
class Entry:
    role: Role
    where: str
    reason: str
    count: int = 0
    remark: str = ""


class Inventory:
    """Attributes: `entries` by name; `notices`; `request`, the card that asks for the modes."""

    def __init__(self) -> None:
        self.entries: dict[str, Entry] = {}
        self.notices: list[Diagnostic] = []
        self.request = "the deck"

    def add(self, name: str, role: Role, where: str, count: int = 1, reason: str = "") -> None:
        """Without a `reason`, what is unmodelled is unknown."""
        self.entries.setdefault(name, Entry(role, where, reason)).count += count

    def compare_thicknesses(self, name: str, thicknesses: Iterable[float]) -> None:
        if len(distinct := sorted(set(thicknesses))) > 1 and name in self.entries:
            remark = f", which differ in thickness from {distinct[0]:g} to {distinct[-1]:g}"
            self.entries[name].remark = remark

    def refuse_unmodelled(self) -> None:
        entries = [(name, x) for name, x in self.entries.items() if x.role is Role.UNMODELLED]
        for name, entry in sorted(entries, key=lambda item: not item[1].reason)[:1]:
            others = ", ".join([other for other, _ in entries if other != name][:_MAX_NAMED])
            also = f"; the same holds for {others}" if others else ""
            if entry.reason:
                raise InputError(f"{not_modelled(f'{entry.where}: {name}', entry.reason)}{also}")
            raise InputError(
                f"{entry.where}: {name} is not modelled, and may change the answer; take it out, "
                f"or solve the bare plate without --deck{also}"
            )

    def listed(self, *roles: Role) -> str:
        """What would change the answer comes first."""
        names = [
            f"{name} ({entry.count}{entry.remark})" if entry.count > 1 else name
            for role in roles
            for name, entry in self.entries.items()
            if entry.role is role
        ]
        more = f" and {len(names) - _MAX_NAMED} more" if len(names) > _MAX_NAMED else ""
        return ", ".join(names[:_MAX_NAMED]) + more
