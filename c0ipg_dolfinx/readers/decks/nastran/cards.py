"""Nastran's text: fields of any width, continuations, replication and INCLUDE."""

import math
import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import zip_longest
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ....errors import InputError
from ..source import Fields, Source, described, to_real, to_whole
from .fields import column, plain_table, split

_INCLUDE = re.compile(
    r"""(?im)^[ \t]*(?:ENDDATA|INCLUDE\b[ \t,]*(?:'([^']*)'|"([^"]*)"|([^\n$]*)).*)"""
)
_NAME = re.compile(r"[A-Z][A-Z0-9]{0,7}")
_REPLICATES = re.compile(r"==?|\*\(?([-+]?[\d.][-+\d.ED]*)\)?")
_REPEATS = re.compile(r"=\(?(\d{1,12})\)?")
_BATCH = 20_000  # cards whose fields are in memory at once

Column = tuple[Callable[[str], Any], Any]  # how a field is read, and its value if it is blank
WHOLE, REAL = (to_whole, None), (to_real, 0.0)


def find_includes(text: str) -> Iterator[tuple[int, int, str]]:
    for match in _INCLUDE.finditer(text) if "INCLUDE" in text.upper() else ():
        if match.lastindex is None:
            return
        yield *match.span(), "".join(map(str.strip, match[match.lastindex].split("\n")))


def another_part(where: str, line: str) -> InputError:
    return InputError(
        f"{where}: {line.strip()[:40]} starts another part of the model, and superelements and "
        "modules are not read; export the plate alone"
    )


@dataclass(frozen=True)
class Card(Fields):
    """Its `fields` count from 0, after the name, and leave out the marks of continuation."""

    name: str
    fields: Sequence[str]
    where: str

    @property
    def subject(self) -> str:
        return f"{self.where}: {self.name} {self.word(0)}"

    def word(self, position: int) -> str:
        return self.fields[position].strip() if position < len(self.fields) else ""

    @staticmethod
    def field_name(position: int) -> str:
        """Return the manual's name for the field at a position."""
        line = f" of continuation {position // 8}" if position >= 8 else ""
        return f"field {position % 8 + 2}{line}"

    def read(self, position: int, parse: Callable[[str], Any], default: Any) -> Any:
        word = self.word(position)
        try:
            return parse(word) if word or default is None else default
        except ValueError:
            raise InputError(
                f"{self.where}: {self.name} needs {described(parse)} in "
                f"{self.field_name(position)}, "
                + (f"not {word[:40]!r}" if word else "which is blank")
            ) from None


class Bulk:
    """The cards from line `start` on, by name. Fields are split when they are asked for.

    Attributes:
        starts: For each name, the line of each card; a replicated card has one past the end.
        end: The line of ENDDATA, if there is one.
    """

    def __init__(self, source: Source, lines: list[str], start: int) -> None:
        self.source, self._lines = source, lines
        self.starts: dict[str, list[int]] = defaultdict(list)
        self.end: int | None = None
        self._next: dict[int, int] = {}
        self._copies: list[tuple[int, Sequence[str]]] = []
        self._replicate(self._sort(start))
        self.starts = {name: starts for name, starts in self.starts.items() if starts}

    def where(self, start: int) -> str:
        is_copy = start >= len(self._lines)
        return self.source.where(self._copies[start - len(self._lines)][0] if is_copy else start)

    def fields(self, start: int) -> Sequence[str]:
        if start >= len(self._lines):
            return self._copies[start - len(self._lines)][1]
        fields = split(self._lines[start])[0]
        if start in self._next:
            fields = list(fields)
            while start := self._next.get(start, 0):
                more = split(self._lines[start])[0]
                if len(more) > 4:  # a whole line cannot start in the middle of one
                    fields += [""] * (-len(fields) % 8)
                fields += more
        return fields

    def card(self, name: str, start: int) -> Card:
        return Card(name, self.fields(start), self.where(start))

    def cards(self, *names: str) -> Iterator[Card]:
        return (self.card(name, start) for name in names for start in self.starts.get(name, ()))

    def reaching(self, name: str, position: int) -> list[int]:
        """Return the starts of those cards of a name that may have a field at `position` or on."""
        lines, width = self._lines, 8 * position + 8 if position < 8 else math.inf
        return [
            start
            for start in self.starts.get(name, ())
            if start in self._next
            or start >= len(lines)
            or len(lines[start]) > width
            or lines[start].count(",") > position
        ]

    def by_number(self, *names: str) -> dict[int, Card]:
        found: dict[int, Card] = {}
        for card in self.cards(*names):
            first = found.setdefault(card.whole(0), card)
            if first.name != card.name or _words(first) != _words(card):
                raise InputError(f"{card.subject} has the number of {first.name} on {first.where}")
        return found

    def columns(self, name: str, *wanted: Mapping[int, Column]) -> list[NDArray]:
        """Some fields of all cards of a name, of which there may be millions."""
        starts, parts = self.starts[name], []
        fields = [field for each in wanted for field in each.items()]
        for first in range(0, len(starts), _BATCH):
            batch = starts[first : first + _BATCH]
            table = self._table(batch, {at for at, _ in fields})
            try:
                parts.append([column(table[at], *kind) for at, kind in fields])
            except ValueError:
                for start in batch:
                    for position, kind in fields:
                        self.card(name, start).read(position, *kind)
                raise
        return [np.concatenate(each) for each in zip(*parts, strict=True)]

    def _table(self, starts: list[int], positions: set[int]) -> Mapping[int, Sequence[str]]:
        is_plain = max(starts) < len(self._lines) and self._next.keys().isdisjoint(starts)
        if is_plain and (plain := plain_table([self._lines[at] for at in starts], positions)):
            return plain
        table = list(zip_longest(*map(self.fields, starts), fillvalue=""))
        return {at: table[at] if at < len(table) else [""] * len(starts) for at in positions}

    def _sort(self, start: int) -> list[tuple[int, int, str]]:
        """Returns each card that may replicate, with the line and the name of the one before."""
        names: dict[str, str] = {}
        replicas, strays, lines = [], [], self._lines
        card, last, name = -1, -1, ""
        for index in range(start, len(lines)):
            line = lines[index]
            if not line:
                continue
            head = line[:8].partition(",")[0]
            if (new := names.get(head)) is None:
                new = names[head] = self._name(head, index)
            if new == "ENDDATA":
                self.end = index
                break
            if not new:
                mark = head[1:].strip()
                if last < 0 or (mark and mark != split(lines[last])[1].strip()[1:]):
                    strays.append((index, last))
                else:
                    self._next[last] = index
            elif new == "=" or (("=" in line or ",*" in line) and _is_replica(line)):
                replicas.append((index, card, name))
                card, name = index, name if new == "=" else new
            else:
                self.starts[new].append(index)
                card, name = index, new
            last = index
        self._adopt(strays, start)
        return replicas

    def _name(self, head: str, index: int) -> str:
        """Empty for a continuation."""
        name = head.strip()
        if not name or name[0] in "+*":
            return ""
        if name[0] == "=" or name.startswith("ENDDATA"):
            return "=" if name[0] == "=" else "ENDDATA"
        if name.startswith("BEGIN"):
            raise another_part(self.where(index), self._lines[index])
        if not _NAME.fullmatch(name := name.rstrip("* ")):
            raise InputError(
                f"{self.where(index)}: {self._lines[index].strip()[:40]!r} is no Nastran card; "
                "fields are 8 or 16 columns wide, or parted by commas"
            )
        return name

    def _adopt(self, strays: list[tuple[int, int]], start: int) -> None:
        """A continuation may stand anywhere, if its mark names the line that it continues."""
        parents: dict[str, int] = {}
        for index in range(start, self.end or len(self._lines)) if strays else ():
            mark = split(self._lines[index])[1].strip()[1:].strip()
            if mark and index not in self._next:
                parents[mark] = index
        for index, before in strays:
            parent = parents.pop(self._lines[index][1:8].partition(",")[0].strip(), before)
            if parent < 0 or parent == index or parent in self._next:
                raise InputError(f"{self.where(index)}: this line continues no card")
            self._next[parent] = index

    def _replicate(self, replicas: list[tuple[int, int, str]]) -> None:
        steps: Sequence[str] = ()
        fields: Sequence[str] = ()
        done = -2
        heads = [self._lines[at][:16].partition(",")[0].split()[0] for at, _, _ in replicas]
        counts = [int(found[1]) if found else 1 for found in map(_REPEATS.fullmatch, heads)]
        for (index, _, _), count in zip(replicas, counts, strict=True):
            self.source.generate(count, self.where(index))  # refuses before any work
        for (index, before, name), head, count in zip(replicas, heads, counts, strict=True):
            where, repeats = self.where(index), _REPEATS.fullmatch(head)
            if before < 0 or (repeats and before != done):
                raise InputError(f"{where}: there is no card before this one to repeat")
            if before != done:
                fields = self.fields(before)
            if not repeats:
                steps = ["=="] if head == "==" else [word.strip() for word in self.fields(index)]
            self.source.generate(count * max(len(fields) // 16 - 1, 0), where)  # long cards
            name = name if head[0] == "=" else head.rstrip("*")
            for _ in range(count):
                fields = _stepped(fields, steps, where)
                self.starts[name].append(len(self._lines) + len(self._copies))
                self._copies.append((index, fields))
            done = index


def _words(card: Card) -> str:
    return ",".join(word.strip() for word in card.fields).rstrip(",")


def _is_replica(line: str) -> bool:
    fields = split(line)[0]
    return "DEQATN" not in line and any(_REPLICATES.fullmatch(word.strip()) for word in fields)


def _stepped(fields: Sequence[str], steps: Sequence[str], where: str) -> list[str]:
    """= keeps a field, == all the rest, and *x adds x."""
    new: list[str] = []
    for old, step in zip_longest(fields, steps, fillvalue=""):
        if step == "==":
            return [*new, *fields[len(new) :]]
        if step[:1] != "*":
            new.append(old if step == "=" else step)
            continue
        step, old = step.strip("*()"), old.strip() or "0"
        try:
            is_real = "." in old or "." in step
            total = f"{to_real(old) + to_real(step):.14E}" if is_real else int(old) + int(step)
        except ValueError:
            raise InputError(f"{where}: {step[:20]!r} cannot be added to {old[:20]!r}") from None
        new.append(str(total))
    return new
