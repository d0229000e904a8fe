"""The fields of Nastran's lines: 8 or 16 columns wide, or parted by commas."""

import re
from collections.abc import Callable, Iterable, Sequence
from operator import itemgetter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..source import MAX_LABEL, to_real, to_whole

_MARK = re.compile(r"\s*[+*]([A-Z]\w*)?\s*")
_SMALL = itemgetter(*(slice(start, start + 8) for start in range(8, 72, 8)))
_LARGE = itemgetter(*(slice(start, start + 16) for start in range(8, 72, 16)))


def split(line: str) -> tuple[Sequence[str], str]:
    """A line's data, filled up to a whole or a half line, and its mark of continuation."""
    head, comma, rest = line.partition(",")
    if comma and head[:8].strip() in ("", "+") and head[8:].strip() and not _MARK.fullmatch(head):
        head, rest = head[:8], line[8:]  # a continuation in columns, whose data have commas
    if not comma or " " in head.strip().rstrip("* "):
        return (_LARGE if "*" in line[:8] and line[0] != "=" else _SMALL)(line), line[72:80]
    fields, mark, width = rest.split(","), "", 4 if "*" in head else 8
    if not "".join(fields[width + 1 :]).strip():
        del fields[width + 1 :]
    last = fields[-1].strip()
    if len(fields) == width + 1:
        # Data may run on past the tenth field, but a mark is no plain number.
        is_mark = not last or last[0] not in "0123456789.-"
    else:
        is_mark = last[:1] in ("+", "*") and not re.match(r".\(?[-+]?[\d.]", last)
    if is_mark:
        fields, mark = fields[:-1], last
    if len(fields) > width and _MARK.fullmatch(fields[width]):
        mark = fields[width]
        fields = [word for word in fields if not _MARK.fullmatch(word)]
    return fields + [""] * (-len(fields) % width if fields else width), mark


def plain_table(lines: list[str], positions: Iterable[int]) -> dict[int, Sequence[str]] | None:
    """The quick way for cards of one line: `None` unless all are laid out alike."""
    text = "".join(lines)
    if "*" in text:
        return None
    blank = [""] * len(lines)
    if "," not in text:
        cuts = {at: itemgetter(slice(8 * at + 8, 8 * at + 16)) for at in positions}
        return {at: list(map(cut, lines)) if at < 8 else blank for at, cut in cuts.items()}
    width, words = lines[0].count(",") + 1, ",".join(lines).split(",")
    names = set(words[::width])
    if width > 9 or len(words) != width * len(lines) or len(names) > 1 or " " in names.pop():
        return None
    if any(word.lstrip().startswith("+") for word in set(words[width - 1 :: width])):
        return None  # it may be a mark of continuation
    return {at: words[at + 1 :: width] if at + 1 < width else blank for at in positions}


def column(words: Sequence[str], parse: Callable[[str], Any], default: Any) -> NDArray:
    plain, kind, limit = (int, np.int64, MAX_LABEL) if parse is to_whole else (float, float, 1e29)
    try:
        quick = plain if parse in (to_whole, to_real) else parse
        values = np.fromiter(map(quick, words), kind, len(words))
        if ((-limit <= values) & (values <= limit)).all():
            return values
    except (ValueError, OverflowError):
        pass
    known = {w: parse(w.strip()) if w.strip() or default is None else default for w in set(words)}
    return np.fromiter(map(known.__getitem__, words), kind, len(words))
