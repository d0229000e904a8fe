"""The text of a deck: its lines with all included files, and the numbers in its fields."""

import math
import os
import re
from abc import ABC, abstractmethod
from bisect import bisect_right
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError, error_prefix
from ..input_files import MAX_MESH_MEGABYTES, check_file, decode_text

MAX_INCLUDES = 1000
MAX_NESTING = 20
MAX_GENERATED = 2_000_000  # nodes and cells
MAX_SET_MEMBERS = 20_000_000  # of all sets, counted at each use
MAX_LABEL = 2**31 - 1
MAX_REAL = 1e30
_BATCH = 20_000  # lines or cards whose fields are in memory at once
_BARE_EXPONENT = re.compile(r"(?<=[\d.])(?=[+-])|[dD]")

# Finds, in a file's text, the start and the end of each stretch that a named file replaces.
IncludeFinder = Callable[[str], Iterable[tuple[int, int, str]]]


def to_real(word: str) -> float:
    """Return the number in `word`, which may be in Fortran's forms 1.5D3 and 1.5+3.

    Raises:
        ValueError: If it is no number, or its size is not below `MAX_REAL`.
    """
    try:
        number = float(word)
    except ValueError:
        number = float(_BARE_EXPONENT.sub("E", word, count=1))
    if not math.fabs(number) < MAX_REAL:
        raise ValueError(word)
    return number


def to_integer(word: str) -> int:
    """Return the integer in `word`; raise `ValueError` if it is none, or exceeds `MAX_LABEL`."""
    if abs(number := int(word)) > MAX_LABEL:
        raise ValueError(word)
    return number


def is_unset(word: str) -> bool:
    """Return whether a field is blank or zero, as preprocessors write one that they do not use."""
    with suppress(ValueError):
        return not word or to_real(word) == 0
    return False


def batches(lines: list[int]) -> Iterator[list[int]]:
    """Yield the indices `lines` in parts that are short enough to be parsed at once."""
    return (lines[at : at + _BATCH] for at in range(0, len(lines), _BATCH))


class DataFields(ABC):
    """The fields of a Nastran card or of an Abaqus data line, read by their position from 0.

    Attributes:
        fields: The text of each field.
        ignores_blanks: Whether a number may have blanks within it.
    """

    fields: Sequence[str]
    ignores_blanks = False

    @abstractmethod
    def needs(self, kind: str, position: int) -> str:
        """Return the start of the message that the field at `position` needs a `kind` of number."""

    def word(self, position: int) -> str:
        """Return the text at `position`, stripped; "" beyond the last field."""
        return self.fields[position].strip() if position < len(self.fields) else ""

    def read(self, position: int, parse: Callable[[str], Any], default: Any) -> Any:
        """Return the field at `position` as `parse` reads it, or `default` if it is blank.

        Raises:
            InputError: If `parse` fails, or the field is blank and `default` is `None`.
        """
        word = self.word(position).replace(" ", "") if self.ignores_blanks else self.word(position)
        try:
            return parse(word) if word or default is None else default
        except ValueError:
            kind = "a whole number, below 2³¹," if parse is to_integer else "a number"
            found = f"not {word[:40]!r}" if word else "which is blank"
            raise InputError(f"{self.needs(kind, position)}, {found}") from None

    def integer(self, position: int, default: int | None = None) -> int:
        """Return the integer at `position`. A blank is refused unless there is a `default`."""
        return self.read(position, to_integer, default)

    def real(self, position: int, default: float | None = 0.0) -> float:
        """Return the real number at `position`. A blank is refused if `default` is `None`."""
        return self.read(position, to_real, default)

    def reals(self, start: int, stop: int) -> NDArray:
        """Return the real numbers from `start` to before `stop`, with 0 for a blank."""
        return np.array([self.real(position) for position in range(start, stop)])


class DeckSource:
    """The lines of a deck, where each came from, and the counts that limit what it may generate.

    Args:
        path: The main file.
        find_includes: The format's way to find the files that a text includes.

    Attributes:
        lines: All lines, with those of each included file in its place.
    """

    def __init__(self, path: Path, find_includes: IncludeFinder) -> None:
        self.lines: list[str] = []
        self._folder, self._find_includes = path.parent, find_includes
        # For each stretch of a file: its first index in `lines`, the file, and its line there.
        self._stretches: list[tuple[int, str, int]] = []
        self._files = self._bytes = self._generated = self._members = 0
        self._read(path, "", ())

    def where(self, index: int) -> str:
        """Return the place of `lines[index]` for a message, such as "line 7 of mesh.inp"."""
        after = bisect_right(self._stretches, index, key=lambda stretch: stretch[0])
        start, name, line = self._stretches[after - 1]
        return _place(name, line + index - start)

    def count_generated(self, count: int, where: str) -> None:
        """Count `count` more generated nodes or cells; refuse them beyond `MAX_GENERATED`."""
        self._generated += count
        if self._generated > MAX_GENERATED:
            raise InputError(f"{where}: more than {MAX_GENERATED:,} nodes and cells are generated")

    def count_members(self, count: int, where: str) -> None:
        """Count `count` more members of sets; refuse them beyond `MAX_SET_MEMBERS`."""
        self._members += count
        if self._members > MAX_SET_MEMBERS:
            raise InputError(f"{where}: the sets come to more than {MAX_SET_MEMBERS:,} members")

    def _read(self, path: Path, name: str, parents: tuple[Path, ...]) -> None:
        """Append the lines of a file and of all that it includes.

        Args:
            path: The file.
            name: What messages call the file; "" for the main one.
            parents: The chain of files that include it.
        """
        text = decode_text(path.read_bytes())
        done, line = 0, 1  # how far the text is read, in characters and as a line's number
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
        """Append a stretch of text that starts on `line` of the file `name`."""
        self._stretches.append((len(self.lines), name, line))
        self.lines += text.split("\n")

    def _locate(self, name: str, parents: tuple[Path, ...]) -> Path:
        """Return the path of the included file `name`, and count it against the limits on includes.

        It is sought beside the main file, as the solvers do, and then beside the last of `parents`,
        the chain of files that include it. Refuse one that is missing, or is among `parents`.
        """
        relative = name.replace("\\", "/")
        tried = [_in_any_case(folder, relative) for folder in (self._folder, parents[-1].parent)]
        path = next(filter(None, tried), self._folder / relative)
        self._files += 1
        # An included file may be empty.
        if not os.path.isfile(path) or path.stat().st_size:  # noqa: PTH113 (Path's may raise)
            self._bytes += check_file(path)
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
    """Return the words for a line of an included file, or of the main file if `name` is ""."""
    return f"line {line} of {name}" if name else f"line {line}"


def _in_any_case(folder: Path, relative: str) -> Path | None:
    """Return the path of the file `relative` to `folder`, or `None` if no one file matches.

    The letter case of the file's own name may differ, since Windows ignores it.
    """
    path = folder / relative
    if os.path.exists(path):  # noqa: PTH110 (Path's may raise)
        return path
    with suppress(OSError, ValueError):
        alike = [each for each in path.parent.iterdir() if each.name.lower() == path.name.lower()]
        return alike[0] if len(alike) == 1 else None
    return None
