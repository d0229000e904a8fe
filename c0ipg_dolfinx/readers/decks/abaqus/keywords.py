"""Splits Abaqus's text into keyword lines with their parameters, and their data lines."""

import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ....errors import InputError
from ..deck_source import DataFields, DeckSource, to_real
from ..frames import Frame
from .catalogue import KNOWN_KEYWORDS

# A keyword line is continued after a last comma, but many files have that comma before plain data.
_FLAGS = "GENERATE|INTERNAL|UNSORTED|COMPOSITE|SYMMETRIC|NLGEOM|PERTURBATION|NODAL ?THICKNESS"
_CONTINUATION = rf"(?:[^\n*=]*=|[ \t]*(?:{_FLAGS})\b)"
_HEADER = re.compile(rf"(?im)^[ \t]*\*(?!\*)(?:.*,[ \t]*\n(?={_CONTINUATION}))*.*")
_INPUT = re.compile(r'(?i),\s*INP(?:UT?)?\s*=\s*(?:"([^"\n]*)"|([^,\n]*))')
_WITH_INPUT = ("NODE", "ELEMENT", "NSET", "ELSET", "BOUNDARY", "NODALTHICKNESS")
_FIELD = re.compile(r'((?:"[^"]*"|[^,])*),')


def find_includes(text: str) -> Iterator[tuple[int, int, str]]:
    """Yield the start and the end of what each included file replaces in `text`, and its name.

    The file of *INCLUDE replaces that line. That of another keyword's INPUT comes after the line.
    """
    for header in _HEADER.finditer(text):
        if named := _INPUT.search(header[0]):
            keyword = _name_of(header[0])
            name = (named[1] or named[2] or "").strip()
            if keyword == "INCLUDE":
                yield *header.span(), name
            elif keyword in _WITH_INPUT:
                yield header.end(), header.end(), name


def _name_of(header: str) -> str:
    """Return the full name of the keyword on the line `header`, in capitals and without blanks.

    A keyword may be shortened while it stays distinct.
    """
    name = "".join(header.partition(",")[0].split())[1:].upper()
    if name in KNOWN_KEYWORDS or len(name) < 3:
        return name
    longer = sorted((known for known in KNOWN_KEYWORDS if known.startswith(name)), key=len)
    return longer[0] if longer and all(x.startswith(longer[0]) for x in longer) else name


def _split(line: str) -> list[str]:
    """Return the stripped fields of `line`. A comma within quotes does not end a field."""
    words = _FIELD.findall(line + ",") if '"' in line else line.split(",")
    return [word.strip() for word in words]


@dataclass(eq=False)
class Scope:
    """An instance; or, without a name, all that is outside any instance.

    Attributes:
        name: The instance's name.
        base: What is added to a label to make its key.
        placement: The translation and rotation of *INSTANCE, if it has any.
        system: The *SYSTEM that is in force, if any.
    """

    name: str = ""
    base: int = 0
    placement: Frame | None = None
    system: Frame | None = None

    def qualified(self, name: str) -> str:
        """Return the full name of the set or orientation that is called `name` in this scope."""
        name = name.replace('"', "")
        return f"{self.name}.{name}" if self.name else name


@dataclass(frozen=True)
class DataRow(DataFields):
    """A data line of `keyword`, split into `fields`; `line` is its index in the source."""

    fields: list[str]
    keyword: "Keyword"
    line: int
    ignores_blanks = True

    @property
    def subject(self) -> str:
        """The line's place and its keyword, with which a message starts."""
        return f"{self.keyword.source.where(self.line)}: {self.keyword.title}"

    @property
    def scope(self) -> Scope:
        """The scope of the line's keyword."""
        return self.keyword.scope

    def needs(self, kind: str, position: int) -> str:
        """Return the start of the message that the field at `position` needs a `kind` of number."""
        return f"{self.subject} needs {kind} in field {position + 1}"


@dataclass(frozen=True, eq=False)
class Keyword:
    """A keyword line, with the data lines that follow it.

    Attributes:
        name: In full, in capitals and without blanks, such as "SHELLSECTION".
        title: As the file spells it, for messages, such as "*SHELL SECTION".
        parameters: The values by name. The names are in capitals and without blanks.
        source: The deck's lines.
        line: The index of the keyword line in `source.lines`.
        data: The indices of its data lines, without blank lines and comments.
        scope: Whose labels and names it uses. Each instance of a part has copies of its keywords.
    """

    name: str
    title: str
    parameters: dict[str, str]
    source: DeckSource
    line: int
    data: list[int]
    scope: Scope

    @property
    def where(self) -> str:
        """The place of the keyword line, for a message."""
        return self.source.where(self.line)

    @property
    def subject(self) -> str:
        """The keyword's place and title, with which a message starts."""
        return f"{self.where}: {self.title}"

    def get(self, name: str) -> str | None:
        """Return the value of the parameter `name`: "" if it has none, `None` if it is absent.

        The file may shorten the name.
        """
        if name in self.parameters:
            return self.parameters[name]
        short = (value for key, value in self.parameters.items() if shortens(key, name))
        return next(short, None)

    def has(self, name: str) -> bool:
        """Return whether the parameter `name` is given, with or without a value."""
        return self.get(name) is not None

    def choice(self, name: str, default: str = "") -> str:
        """Return the value of the parameter `name`, or `default`, in capitals without blanks."""
        return "".join((self.get(name) or default).upper().split())

    def required(self, name: str) -> str:
        """Return the value of the parameter `name`; refuse the keyword if it has none."""
        if not (value := self.get(name)):
            raise InputError(f"{self.subject} needs the parameter {name}")
        return value

    def number(self, name: str, default: float | None, parse: Callable = to_real) -> Any:
        """Return the parameter `name` as `parse` reads it; required if `default` is `None`.

        If it is absent or has no value, return `default`. Refuse a value that `parse` rejects.
        """
        word = self.required(name) if default is None else self.get(name)
        try:
            return parse(word) if word else default
        except ValueError:
            raise InputError(
                f"{self.subject} needs a number for {name}, not {word!r:.40}"
            ) from None

    def rows(self, lines: Iterable[int] | None = None) -> Iterator[DataRow]:
        """Yield the data lines; only those with the indices `lines`, if these are given."""
        for line in self.data if lines is None else lines:
            yield DataRow(_split(self.source.lines[line]), self, line)

    def filled_rows(self, lines: Iterable[int] | None = None) -> Iterator[DataRow]:
        """Yield the data lines as `rows` does, but none that holds only commas."""
        return (row for row in self.rows(lines) if any(row.fields))

    def row(self, position: int) -> DataRow:
        """Return the data line at `position`, from 0. One that is left out counts as blank."""
        return next(self.rows(self.data[position : position + 1]), DataRow([], self, self.line))

    def table(self, lines: list[int], parse: type) -> NDArray | None:
        """Return the data `lines`, by their indices, as a 2D array of `parse`: int or float.

        This is the quick way for long blocks. Return `None` unless all lines are equally long, and
        hold only plain numbers.
        """
        texts = [self.source.lines[line].rstrip(", \t") for line in lines]
        if len({text.count(",") for text in texts}) != 1:
            return None
        try:
            values: NDArray = np.fromiter(map(parse, ",".join(texts).split(",")), parse)
        except (ValueError, OverflowError):
            return None
        return values.reshape(len(texts), -1)


Line = Keyword | DataRow  # each has a scope, and a subject for messages


def keywords_named(keywords: list[Keyword], *names: str) -> list[Keyword]:
    """Return those `keywords` that have one of the `names`, in order."""
    return [keyword for keyword in keywords if keyword.name in names]


def shortens(key: str, name: str) -> bool:
    """Return whether `key` is `name`, or its first three or more letters."""
    return key == name or (len(key) >= 3 and name.startswith(key))


def read_keywords(source: DeckSource) -> list[Keyword]:
    """Return all keywords of `source`, in order. Refuse numbered data before the first.

    All are in the scope outside any instance, until `read_tables` places them.
    """
    lines = source.lines
    keywords = []
    outside = Scope()
    before_any: list[int] = []
    data = before_any  # the data lines of the latest keyword
    header_end = -1
    for index, line in enumerate(lines):
        text = line.strip()
        if not text or index <= header_end or text.startswith("**"):
            continue
        if text[0] != "*":
            data.append(index)
            continue
        header_end = index
        while text.endswith(",") and header_end + 1 < len(lines):
            if not re.match(_CONTINUATION, lines[header_end + 1], re.I):
                break
            header_end += 1
            text += lines[header_end].strip()
        title, *words = _split(text)
        pairs = (word.partition("=") for word in words if word)
        parameters = {"".join(k.upper().split()): v.strip().strip('"') for k, _, v in pairs}
        title = " ".join(title.upper().split())[:40]
        data = []
        keywords.append(Keyword(_name_of(text), title, parameters, source, index, data, outside))
    for index in before_any:
        if keywords and re.match(r"\s*\d+\s*,", lines[index]):
            raise InputError(f"{source.where(index)}: this data line follows no keyword")
    return keywords
