"""One Nastran card, and its field formats: small (8 columns), large (16) and free (commas)."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from operator import itemgetter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..deck_source import MAX_LABEL, DataFields, to_integer, to_real

_MARKER = re.compile(r"\s*[+*]([A-Z]\w*)?\s*")
_SMALL_FIELDS = itemgetter(*(slice(start, start + 8) for start in range(8, 72, 8)))
_LARGE_FIELDS = itemgetter(*(slice(start, start + 16) for start in range(8, 72, 16)))

Column = tuple[Callable[[str], Any], Any]  # how a field is read, and its value if it is blank
INTEGER, REAL = (to_integer, None), (to_real, 0.0)


@dataclass(frozen=True)
class Card(DataFields):
    """One entry of the bulk data.

    Attributes:
        name: Such as "PSHELL".
        fields: The data, 8 to a line, without the name and the continuation markers. So position 0
            is the manual's field 2, and position 8 is field 2 of the first continuation.
        where: Its place in the file.
    """

    name: str
    fields: Sequence[str]
    where: str

    @property
    def subject(self) -> str:
        """The card's place, name and ID, with which a message starts."""
        return f"{self.where}: {self.name} {self.word(0)}"

    @staticmethod
    def field_name(position: int) -> str:
        """Return the manual's name for the field at a position."""
        line = f" of continuation {position // 8}" if position >= 8 else ""
        return f"field {position % 8 + 2}{line}"

    def needs(self, kind: str, position: int) -> str:
        """Return the start of the message that the field at `position` needs a `kind` of number."""
        return f"{self.where}: {self.name} needs {kind} in {self.field_name(position)}"


def split_line(line: str) -> tuple[Sequence[str], str]:
    """Return the data fields of `line`, in any format, and the continuation marker at its end.

    Blanks pad the fields to a multiple of 8, or of 4 in the large format.
    """
    head, comma, rest = line.partition(",")
    if comma and head[:8].strip() in ("", "+") and head[8:].strip() and not _MARKER.fullmatch(head):
        head, rest = head[:8], line[8:]  # a continuation in columns, whose data have commas
    if not comma or " " in head.strip().rstrip("* "):
        cut = _LARGE_FIELDS if "*" in line[:8] and line[0] != "=" else _SMALL_FIELDS
        return cut(line), line[72:80]
    fields, marker = rest.split(","), ""
    width = 4 if "*" in head else 8
    if not "".join(fields[width + 1 :]).strip():
        del fields[width + 1 :]
    last = fields[-1].strip()
    if len(fields) == width + 1:
        # Data may run on past the tenth field, but a marker is no plain number.
        is_marker = not last or last[0] not in "0123456789.-"
    else:
        is_marker = last[:1] in ("+", "*") and not re.match(r".\(?[-+]?[\d.]", last)
    if is_marker:
        fields, marker = fields[:-1], last
    if len(fields) > width and _MARKER.fullmatch(fields[width]):
        marker = fields[width]
        fields = [word for word in fields if not _MARKER.fullmatch(word)]
    return fields + [""] * (-len(fields) % width if fields else width), marker


def plain_table(lines: list[str], positions: Iterable[int]) -> dict[int, Sequence[str]] | None:
    """Return the fields at `positions` of many one-line cards, a column for each position.

    This is the quick way. Return `None` unless all `lines` have the same small or free format.
    """
    text = "".join(lines)
    if "*" in text:
        return None
    blank = [""] * len(lines)
    if "," not in text:
        cuts = {at: itemgetter(slice(8 * at + 8, 8 * at + 16)) for at in positions}
        return {at: list(map(cut, lines)) if at < 8 else blank for at, cut in cuts.items()}
    width = lines[0].count(",") + 1
    words = ",".join(lines).split(",")
    names = set(words[::width])
    if width > 9 or len(words) != width * len(lines) or len(names) > 1 or " " in names.pop():
        return None
    if any(word.lstrip().startswith("+") for word in set(words[width - 1 :: width])):
        return None  # it may be a continuation marker
    return {at: words[at + 1 :: width] if at + 1 < width else blank for at in positions}


def parse_column(words: Sequence[str], parse: Callable[[str], Any], default: Any) -> NDArray:
    """Return `words` as an array of the numbers that `parse` reads, with `default` for a blank.

    Raises:
        ValueError: If a word is no such number, or is blank while `default` is `None`.
    """
    plain, kind, limit = (int, np.int64, MAX_LABEL) if parse is to_integer else (float, float, 1e29)
    try:
        quick = plain if parse in (to_integer, to_real) else parse
        values = np.fromiter(map(quick, words), kind, len(words))
        if ((-limit <= values) & (values <= limit)).all():
            return values
    except (ValueError, OverflowError):
        pass
    # Blanks, Fortran's exponents and faults take the slow way, once for each distinct word.
    known = {w: parse(w.strip()) if w.strip() or default is None else default for w in set(words)}
    return np.fromiter(map(known.__getitem__, words), kind, len(words))
