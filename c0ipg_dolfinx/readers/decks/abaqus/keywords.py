"""Abaqus's text: keyword lines with their parameters, data lines, and included files."""

import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ....errors import InputError
from ..source import Fields, Source, described, to_real
from .catalogue import KNOWN
from .parameters import substitute

# A keyword line goes on after a last comma, but many files have that comma before plain data.
_FLAGS = "GENERATE|INTERNAL|UNSORTED|COMPOSITE|SYMMETRIC|NLGEOM|PERTURBATION|NODAL ?THICKNESS"
_GOES_ON = rf"(?:[^\n*=]*=|[ \t]*(?:{_FLAGS})\b)"
_HEADER = re.compile(rf"(?im)^[ \t]*\*(?!\*)(?:.*,[ \t]*\n(?={_GOES_ON}))*.*")
_INPUT = re.compile(r'(?i),\s*INP(?:UT?)?\s*=\s*(?:"([^"\n]*)"|([^,\n]*))')
_WITH_INPUT = ("NODE", "ELEMENT", "NSET", "ELSET", "BOUNDARY", "NODALTHICKNESS")
_FIELD = re.compile(r'((?:"[^"]*"|[^,])*),')


def find_includes(text: str) -> Iterator[tuple[int, int, str]]:
    for header in _HEADER.finditer(text):
        if named := _INPUT.search(header[0]):
            keyword, name = _name_of(header[0]), (named[1] or named[2] or "").strip()
            if keyword == "INCLUDE":
                yield *header.span(), name
            elif keyword in _WITH_INPUT:
                yield header.end(), header.end(), name


def _name_of(header: str) -> str:
    """Blanks do not count, and a keyword may be shortened while it stays distinct."""
    name = "".join(header.partition(",")[0].split())[1:].upper()
    if name in KNOWN or len(name) < 3:
        return name
    longer = sorted((known for known in KNOWN if known.startswith(name)), key=len)
    return longer[0] if longer and all(x.startswith(longer[0]) for x in longer) else name


def _split(line: str) -> list[str]:
    words = _FIELD.findall(line + ",") if '"' in line else line.split(",")
    return [word.strip() for word in words]


@dataclass(frozen=True)
class Row(Fields):
    """A data line. A blank number is 0, unless it has another default."""

    fields: list[str]
    keyword: "Keyword"
    line: int

    @property
    def subject(self) -> str:
        return f"{self.keyword.source.where(self.line)}: {self.keyword.title}"

    def word(self, position: int) -> str:
        return self.fields[position] if position < len(self.fields) else ""

    def read(self, position: int, parse: Callable[[str], Any], default: Any) -> Any:
        word = self.word(position).replace(" ", "")
        try:
            return parse(word) if word or default is None else default
        except ValueError:
            kind = described(parse)
            found = f"not {word[:40]!r}" if word else "which is blank"
            raise InputError(
                f"{self.subject} needs {kind} in field {position + 1}, {found}"
            ) from None


@dataclass(frozen=True, eq=False)
class Keyword:
    """Its `name` and those of its `parameters` are in capitals, without blanks."""

    name: str
    title: str
    parameters: dict[str, str]
    source: Source
    line: int
    data: list[int]  # the lines that are neither blank nor comments

    @property
    def where(self) -> str:
        return self.source.where(self.line)

    @property
    def subject(self) -> str:
        return f"{self.where}: {self.title}"

    def get(self, name: str) -> str | None:
        """A parameter's value, empty if it has none. Its name may be shortened."""
        if name in self.parameters:
            return self.parameters[name]
        short = (value for key, value in self.parameters.items() if shortens(key, name))
        return next(short, None)

    def has(self, name: str) -> bool:
        return self.get(name) is not None

    def choice(self, name: str, default: str = "") -> str:
        return "".join((self.get(name) or default).upper().split())

    def required(self, name: str) -> str:
        if not (value := self.get(name)):
            raise InputError(f"{self.subject} needs the parameter {name}")
        return value

    def number(self, name: str, default: float | None, parse: Callable = to_real) -> Any:
        word = self.required(name) if default is None else self.get(name)
        try:
            return parse(word) if word else default
        except ValueError:
            raise InputError(
                f"{self.subject} needs a number for {name}, not {word!r:.40}"
            ) from None

    def rows(self, lines: Iterable[int] | None = None) -> Iterator[Row]:
        for line in self.data if lines is None else lines:
            yield Row(_split(self.source.lines[line]), self, line)

    def row(self, position: int) -> Row:
        """A line that is left out counts as blank."""
        return next(self.rows(self.data[position : position + 1]), Row([], self, self.line))

    def table(self, lines: list[int], parse: type) -> NDArray | None:
        """The quick way for long blocks: `None` unless all lines are equally long and plain."""
        texts = [self.source.lines[line].rstrip(", \t") for line in lines]
        if len({text.count(",") for text in texts}) != 1:
            return None
        try:
            values: NDArray = np.fromiter(map(parse, ",".join(texts).split(",")), parse)
        except (ValueError, OverflowError):
            return None
        return values.reshape(len(texts), -1)


def shortens(key: str, name: str) -> bool:
    """Return whether `key` is `name`, or its first three or more letters."""
    return key == name or (len(key) >= 3 and name.startswith(key))


def read_keywords(source: Source) -> list[Keyword]:
    lines, keywords = source.lines, []
    data: list[int] = []
    before_any, header_end = data, -1
    for index, line in enumerate(lines):
        text = line.strip()
        if not text or index <= header_end or text.startswith("**"):
            continue
        if text[0] != "*":
            data.append(index)
            continue
        header_end = index
        while text.endswith(",") and re.match(
            _GOES_ON, "".join(lines[header_end + 1 : header_end + 2]), re.I
        ):
            header_end += 1
            text += lines[header_end].strip()
        title, *words = _split(text)
        pairs = (word.partition("=") for word in words if word)
        parameters = {"".join(k.upper().split()): v.strip().strip('"') for k, _, v in pairs}
        title, data = " ".join(title.upper().split())[:40], []
        keywords.append(Keyword(_name_of(text), title, parameters, source, index, data))
    for index in before_any:
        if keywords and re.match(r"\s*\d+\s*,", lines[index]):
            raise InputError(f"{source.where(index)}: this data line follows no keyword")
    substitute(keywords)
    return keywords
