"""Sorts the lines of Nastran's bulk data into cards, with their continuations and replications."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import zip_longest

import numpy as np
from numpy.typing import NDArray

from ....errors import InputError
from ..deck_source import DeckSource, batches, to_real
from .cards import Card, Column, parse_column, plain_table, split_line

_INCLUDE = re.compile(
    r"""(?im)^[ \t]*(?:ENDDATA|INCLUDE\b[ \t,]*(?:'([^']*)'|"([^"]*)"|([^\n$]*)).*)"""
)
_BEGIN_BULK = re.compile(r"\n *BEGIN +(BULK\b(?!.*(SUPER|MODULE|AUXM|AFPM|ARBM))|SUPER[ =]*0\b).*")
# A card's name and two fields; case control has a single value, as in SPC 1.
_TOO_EARLY = re.compile(
    r"\n *(BEGIN(?= )|(?:GRID|C(?:QUAD|TRIA|BAR|BEAM|ROD|ONM|MASS|ELAS|BUSH|ORD)\w*|RBE\d|"
    r"SPC(?:1|ADD)?|PSHELL|PCOMPG?|MAT\d|EIGRL?)(?=\*?[ ,]+\d+[ ,]+[-+.\d])).*"
)
_RUNS_ON = re.compile(r"(,\n[-.\d](?:.*(?=,\n[-.\d])|.*))+")
_INDENTED = re.compile(r"\n +(?=(GRID|SPC|MAT|[CP][A-Z]{3})\w*\*? *,)")
_NAME = re.compile(r"[A-Z][A-Z0-9]{0,7}")
_REPLICATES = re.compile(r"==?|\*\(?([-+]?[\d.][-+\d.ED]*)\)?")
_REPEATS = re.compile(r"=\(?(\d{1,12})\)?")


def find_includes(text: str) -> Iterator[tuple[int, int, str]]:
    """Yield the start, the end and the file's name of each INCLUDE in `text`, up to ENDDATA."""
    if "INCLUDE" not in text.upper():  # far quicker than the pattern
        return
    for match in _INCLUDE.finditer(text):
        if match.lastindex is None:  # ENDDATA
            return
        yield *match.span(), "".join(map(str.strip, match[match.lastindex].split("\n")))


def _normalised(source: DeckSource) -> tuple[list[str], int]:
    """Return all lines in capitals and without comments, and the index of the first bulk line.

    Each line keeps its index. `source.lines` is emptied, to save memory. Refuse a deck whose BEGIN
    BULK is missing or comes after a card.
    """
    text = "\n" + "\n".join(source.lines).upper().expandtabs(8)
    source.lines.clear()
    text = _INDENTED.sub("\n", re.sub(r"\n(//|#).*", "\n", re.sub(r"\$.*", "", text)))
    if re.search(r",\n[-.\d]", text):  # free fields may run on after a last comma
        text = _RUNS_ON.sub(lambda x: x[0].replace("\n", "") + "\n" * x[0].count("\n"), text)
    first = _BEGIN_BULK.search(text)
    start = text.count("\n", 0, first.end()) if first else 0
    if first:
        if early := _TOO_EARLY.search(text, 0, first.start()):
            where = source.where(text.count("\n", 0, early.start()))
            if early[1].startswith("BEGIN"):
                raise _another_part(where, early[0])
            raise InputError(f"{where}: {early[1]} stands before BEGIN BULK; move it behind")
        text = _BEGIN_BULK.sub("\n", text)  # an included mesh may begin its own bulk data
    elif re.search(r"\n *CEND\b", text):
        raise InputError("there is case control, but BEGIN BULK is missing")
    return [line.rstrip() for line in text.split("\n")[1:]], start


def _another_part(where: str, line: str) -> InputError:
    """Return the refusal of a BEGIN `line` that starts a superelement or a module."""
    return InputError(
        f"{where}: {line.strip()[:40]} starts another part of the model, and superelements and "
        "modules are not read; export the plate alone"
    )


class Bulk:
    """The cards of the bulk data, by name. Their fields are split only when they are asked for.

    A card is known by its *start*, the index of its first line. A card that is made by replication
    has a start beyond the last line.

    Attributes:
        source: Where the lines came from.
        lines: All lines of the deck, in capitals and without comments.
        begin: The index of the first line of bulk data.
        end: The index of the line with ENDDATA, if there is one.
        starts: For each name, the start of each of its cards.
    """

    def __init__(self, source: DeckSource) -> None:
        self.source = source
        self.lines, self.begin = _normalised(source)
        self.starts: dict[str, list[int]] = defaultdict(list)
        self.end: int | None = None
        self._next: dict[int, int] = {}  # for a line, the line that continues it
        self._copies: list[tuple[int, Sequence[str]]] = []  # replicated cards: line, fields
        self._replicate(self._sort())
        self.starts = {name: starts for name, starts in self.starts.items() if starts}

    def where(self, start: int) -> str:
        """Return the place in the file of the card at `start`, for a message."""
        is_copy = start >= len(self.lines)
        return self.source.where(self._copies[start - len(self.lines)][0] if is_copy else start)

    def fields(self, start: int) -> Sequence[str]:
        """Return the fields of the card at `start`, through all its continuations."""
        if start >= len(self.lines):
            return self._copies[start - len(self.lines)][1]
        fields = split_line(self.lines[start])[0]
        if start in self._next:
            fields = list(fields)
            while start := self._next.get(start, 0):
                more = split_line(self.lines[start])[0]
                if len(more) > 4:  # a whole line cannot start in the middle of one
                    fields += [""] * (-len(fields) % 8)
                fields += more
        return fields

    def card(self, name: str, start: int) -> Card:
        """Return the card at `start`, which is called `name`."""
        return Card(name, self.fields(start), self.where(start))

    def cards(self, *names: str) -> Iterator[Card]:
        """Yield all cards with these `names`, name by name."""
        return (self.card(name, start) for name in names for start in self.starts.get(name, ()))

    def long_cards(self, name: str, position: int) -> list[int]:
        """Return the starts of the cards `name` that may have a field at `position` or beyond.

        This is a quick filter that splits no fields, so some of them may have none.
        """
        lines = self.lines
        width = 8 * position + 8 if position < 8 else math.inf
        return [
            start
            for start in self.starts.get(name, ())
            if start in self._next
            or start >= len(lines)
            or len(lines[start]) > width
            or lines[start].count(",") > position
        ]

    def by_number(self, *names: str) -> dict[int, Card]:
        """Return the cards with these `names` by the ID in their first field.

        Raises:
            InputError: If two cards that differ have the same ID.
        """
        found: dict[int, Card] = {}
        for card in self.cards(*names):
            first = found.setdefault(card.integer(0), card)
            if first.name != card.name or _words(first) != _words(card):
                raise InputError(f"{card.subject} has the number of {first.name} on {first.where}")
        return found

    def columns(self, name: str, *wanted: Mapping[int, Column]) -> list[NDArray]:
        """Return some fields of all cards called `name`, of which there may be millions.

        Args:
            name: The name of the cards.
            wanted: Each maps positions to how they are read. With several, one position can be read
                in two ways.

        Returns:
            An array for each wanted field, in order, with an entry for each card.

        Raises:
            InputError: If a field cannot be read.
        """
        parts = []
        fields = [field for each in wanted for field in each.items()]
        for batch in batches(self.starts[name]):
            table = self._table(batch, {at for at, _ in fields})
            try:
                parts.append([parse_column(table[at], *kind) for at, kind in fields])
            except ValueError:  # read the cards one by one, to name the faulty field
                for start in batch:
                    for position, kind in fields:
                        self.card(name, start).read(position, *kind)
                raise
        return [np.concatenate(each) for each in zip(*parts, strict=True)]

    def _table(self, starts: list[int], positions: set[int]) -> Mapping[int, Sequence[str]]:
        """Return, for each of the `positions`, the text of that field in the cards at `starts`."""
        is_plain = max(starts) < len(self.lines) and self._next.keys().isdisjoint(starts)
        if is_plain and (plain := plain_table([self.lines[at] for at in starts], positions)):
            return plain
        table = list(zip_longest(*map(self.fields, starts), fillvalue=""))
        return {at: table[at] if at < len(table) else [""] * len(starts) for at in positions}

    def _sort(self) -> list[tuple[int, int, str]]:
        """Fill `starts` and `end`, and link each continuation to the line before it.

        Returns:
            For each line that replicates a card: its index, and the start and name of the card
                before.
        """
        names: dict[str, str] = {}
        replicas, strays = [], []
        lines = self.lines
        card, last, name = -1, -1, ""  # the latest card's first line, last line and name
        for index in range(self.begin, len(lines)):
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
                marker = head[1:].strip()
                if last < 0 or (marker and marker != split_line(lines[last])[1].strip()[1:]):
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
        if strays:
            self._link_strays(strays)
        return replicas

    def _name(self, head: str, index: int) -> str:
        """Return the card's name in `head`, a line's first field; "" for a continuation.

        A replication gives "=". Refuse a head that is no name, with the place of the line `index`.
        """
        name = head.strip()
        if not name or name[0] in "+*":
            return ""
        if name[0] == "=" or name.startswith("ENDDATA"):
            return "=" if name[0] == "=" else "ENDDATA"
        if name.startswith("BEGIN"):
            raise _another_part(self.where(index), self.lines[index])
        if not _NAME.fullmatch(name := name.rstrip("* ")):
            raise InputError(
                f"{self.where(index)}: {self.lines[index].strip()[:40]!r} is no Nastran card; "
                "fields are 8 or 16 columns wide, or parted by commas"
            )
        return name

    def _link_strays(self, strays: list[tuple[int, int]]) -> None:
        """Link the continuations that stand apart to the lines whose markers they name.

        `strays` holds the index of each, and that of the line before, which it continues if no
        marker matches. Refuse a line that continues no card.
        """
        parents: dict[str, int] = {}
        for index in range(self.begin, self.end or len(self.lines)):
            marker = split_line(self.lines[index])[1].strip()[1:].strip()
            if marker and index not in self._next:
                parents[marker] = index
        for index, before in strays:
            parent = parents.pop(self.lines[index][1:8].partition(",")[0].strip(), before)
            if parent < 0 or parent == index or parent in self._next:
                raise InputError(f"{self.where(index)}: this line continues no card")
            self._next[parent] = index

    def _replicate(self, replicas: list[tuple[int, int, str]]) -> None:
        """Add to `starts` the cards that `replicas` from `_sort` stand for; =(n) repeats n times.

        Refuse a replication with no card before it, and too many generated cards.
        """
        steps: Sequence[str] = ()
        fields: Sequence[str] = ()
        done = -2  # the line of the latest replication, of which there is none yet
        heads = [self.lines[at][:16].partition(",")[0].split()[0] for at, _, _ in replicas]
        counts = [int(found[1]) if found else 1 for found in map(_REPEATS.fullmatch, heads)]
        for (index, _, _), count in zip(replicas, counts, strict=True):
            self.source.count_generated(count, self.where(index))  # refuses before any work
        for (index, before, name), head, count in zip(replicas, heads, counts, strict=True):
            where = self.where(index)
            repeats = _REPEATS.fullmatch(head)
            if before < 0 or (repeats and before != done):
                raise InputError(f"{where}: there is no card before this one to repeat")
            if before != done:
                fields = self.fields(before)
            if not repeats:
                steps = ["=="] if head == "==" else [word.strip() for word in self.fields(index)]
            self.source.count_generated(count * max(len(fields) // 16 - 1, 0), where)  # long cards
            name = name if head[0] == "=" else head.rstrip("*")
            for _ in range(count):
                fields = _stepped(fields, steps, where)
                self.starts[name].append(len(self.lines) + len(self._copies))
                self._copies.append((index, fields))
            done = index


def _words(card: Card) -> str:
    """Return a card's fields as one text, which is the same in each field format."""
    return ",".join(word.strip() for word in card.fields).rstrip(",")


def _is_replica(line: str) -> bool:
    """Return whether a field of `line` is one of replication: =, == or *x."""
    fields = split_line(line)[0]
    return "DEQATN" not in line and any(_REPLICATES.fullmatch(word.strip()) for word in fields)


def _stepped(fields: Sequence[str], steps: Sequence[str], where: str) -> list[str]:
    """Return the next card's fields by `steps`: = keeps a field, == all the rest, and *x adds x.

    Any other step is the new field itself. A sum that fails is refused, with the place `where`.
    """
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
