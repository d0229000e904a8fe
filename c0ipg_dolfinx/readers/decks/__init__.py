"""Nastran and Abaqus input. Each card and keyword is used, known not to matter, or named."""

import re
from pathlib import Path

from ... import isolation
from ...meshing.raw_mesh import FileContent
from ..files import decode

DECK_SUFFIXES = (".bdf", ".nas", ".fem", ".blk", ".inp")
_SNIFFED_BYTES = 4_000_000
_NASTRAN = (
    r"(?im)^ *(BEGIN +BULK|CEND *$|INCLUDE +'|(GRID|C(QUAD|TRIA)[3468R])\*?[ \t,]+\d+[ \t,]+\S)"
)
_ABAQUS = r"(?im)^ *\*(NODE|ELEMENT|HEADING|PART|INCLUDE) *(,|$)"


def _has(pattern: str, path: Path) -> bool:
    with path.open("rb") as file:
        return re.search(pattern, decode(file.read(_SNIFFED_BYTES))) is not None


def is_nastran(path: Path) -> bool:
    """Whether a file's content says so, as many programs write `.dat`."""
    return _has(_NASTRAN, path)


def _is_abaqus(path: Path) -> bool:
    """Return whether a deck is Abaqus's: by its content, or by its suffix if that is unclear."""
    has_keywords = _has(_ABAQUS, path)
    return has_keywords if has_keywords != is_nastran(path) else path.suffix.lower() == ".inp"


def read_deck(path: Path, with_model: bool) -> FileContent:
    reader = "abaqus.read_abaqus" if _is_abaqus(path) else "nastran.read_nastran"
    # The main file may be tiny, and include or generate all the rest.
    seconds = 300 + path.stat().st_size / 1e6
    return isolation.run_isolated(
        f"readers.decks.{reader}", path.absolute(), with_model, seconds=seconds
    )
