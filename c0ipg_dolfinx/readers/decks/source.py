"""A deck's lines with all that it includes, its numbers, and the limits on what it may generate."""

import math
import re
from abc import ABC, abstractmethod
from bisect import bisect_right
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError, error_prefix
from ..files import MAX_MESH_MEGABYTES, check_file, decode

MAX_INCLUDES = 1000
MAX_NESTING = 20
MAX_GENERATED = 2_000_000  # nodes and cells
MAX_MEMBERS = 20_000_000  # of all sets, counted at each use
MAX_LABEL = 2**31 - 1
_BARE_EXPONENT = re.compile(r"(?<=[\d.])(?=[+-])|[dD]")

# Finds, in a file's text, the start and the end of each stretch that a named file replaces.
IncludeFinder = Callable[[str], Iterable[tuple[int, int, str]]]


def to_real(word: str) -> float:
    """Also Fortran's 1.5D3 and 1.5+3. Raises `ValueError`."""
    try:
        number = float(word)
    except ValueError:
        number = float(_BARE_EXPONENT.sub("E", word, count=1))
    if not math.fabs(number) < 1e30:
        raise ValueError(word)
    return number


def to_whole(word: str) -> int:
    if abs(number := int(word)) > MAX_LABEL:
        raise ValueError(word)
    return number


def described(parse: Callable[[str], float]) -> str:
    return "a whole number, below 2³¹," if parse is to_whole else "a number"


class Fields(ABC):
    """The numbers of a card or a data line. With no default, a field may not be blank."""

    @abstractmethod
    def read(self, position: int, parse: Callable[[str], Any], default: Any) -> Any: ...

    def whole(self, position: int, default: int | None = None) -> int:
        return self.read(position, to_whole, default)

    def real(self, position: int, default: float | None = 0.0) -> float:
        return self.read(position, to_real, default)

    def reals(self, start: int, stop: int) -> NDArray:
        return np.array([self.real(position) for position in range(start, stop)])


class Source:
    """Attributes: `lines`, in which each included file stands in its place."""

    def __init__(self, path: Path, find_includes: IncludeFinder) -> None:
        self.lines: list[str] = []
        self._folder, self._find_includes = path.parent, find_includes
        self._starts: list[int] = []
        self._origins: list[tuple[str, int]] = []
        self._files, self._bytes = 0, 0
        self._generated, self._members = 0, 0
        self._read(path, "", ())

    def where(self, index: int) -> str:
        stretch = bisect_right(self._starts, index) - 1
        name, first = self._origins[stretch]
        return _place(name, first + index - self._starts[stretch])

    def generate(self, count: int, where: str) -> None:
        self._generated += count
        if self._generated > MAX_GENERATED:
            raise InputError(f"{where}: more than {MAX_GENERATED:,} nodes and cells are generated")

    def enlist(self, count: int, where: str) -> None:
        self._members += count
        if self._members > MAX_MEMBERS:
            raise InputError(f"{where}: the sets come to more than {MAX_MEMBERS:,} members")

    def _read(self, path: Path, name: str, parents: tuple[Path, ...]) -> None:
        text, done, line = decode(path.read_bytes()), 0, 1
        parents = (*parents, path.resolve())
        for start, end, included in self._find_includes(text):
            self._append(text[done:start].removesuffix("\n"), name, line)
            line += text.count("\n", done, start)
            with error_prefix(f"{_place(name, line)}: its included file {included}: "):
                found = self._locate(included, parents)
            self._read(found, included, parents)
            line, done = line + text.count("\n", start, end), end
        self._append(text[done:], name, line)

    def _append(self, text: str, name: str, line: int) -> None:
        self._starts.append(len(self.lines))
        self._origins.append((name, line))
        self.lines += text.split("\n")

    def _locate(self, name: str, parents: tuple[Path, ...]) -> Path:
        """Beside the main file, as for the solvers; or else beside the file that names it."""
        relative = name.replace("\\", "/")
        tried = [_in_any_case(folder, relative) for folder in (self._folder, parents[-1].parent)]
        path = next(filter(None, tried), self._folder / relative)
        self._files += 1
        self._bytes += check_file(path) if _size(path) != 0 or not path.is_file() else 0
        if path.resolve() in parents:
            raise InputError("a file cannot include itself")
        if len(parents) > MAX_NESTING:
            raise InputError(f"includes are nested more than {MAX_NESTING} deep")
        if self._files > MAX_INCLUDES or self._bytes > MAX_MESH_MEGABYTES * 1e6:
            raise InputError(
                f"the limit is {MAX_INCLUDES} included files of {MAX_MESH_MEGABYTES} MB in all"
            )
        return path


def _place(name: str, line: int) -> str:
    return f"line {line} of {name}" if name else f"line {line}"


def _size(path: Path) -> int | None:
    with suppress(OSError, ValueError):
        return path.stat().st_size
    return None


def _in_any_case(folder: Path, relative: str) -> Path | None:
    """A deck from Windows need not spell a file's name as the file does."""
    path = folder / relative
    if _size(path) is not None:
        return path
    with suppress(OSError, ValueError):
        alike = [each for each in path.parent.iterdir() if each.name.lower() == path.name.lower()]
        return alike[0] if len(alike) == 1 else None
    return None
