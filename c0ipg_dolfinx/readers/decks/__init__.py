"""Reads decks, the input files of Nastran and of Abaqus or CalculiX, into a `FileContent`.

Each card and keyword is used, known not to matter, named to the user, or refused. Read
`structure.py` first: it is what both formats are turned into. The stages are:

1. `deck_source.py` reads the lines of the file and of all that it includes.
2. `nastran/` or `abaqus/` parses them into a `DeckMesh` with named groups, and enters all other
   cards or keywords in an `Inventory`. Without `--deck`, that is all.
3. With `--deck`, the same reader also builds a `Structure`: constraints, shell sections, point
   masses, springs and the request for modes.
4. `translation.py` turns that into the plate's `DeckModel`, through `supports.py`,
   `plate_materials.py` and `point_features.py`.

A new card or keyword goes in its format's folder, whose `__init__.py` says where. If it states
something that a `Structure` cannot hold yet, add that there, and translate it in stage 4.

Here a *label* is the number that the file gives to a node or an element, and a *row* its index in
our arrays. A *face* is a shell element. The *components* of a node are its three translations and
three rotations, and a constrained one is *held*. A *subject* starts a message, such as "line 12:
PSHELL 3".
"""

import re
from pathlib import Path

from ... import isolation
from ...meshing.raw_mesh import FileContent
from ..input_files import decode_text

DECK_SUFFIXES = (".bdf", ".nas", ".fem", ".blk", ".inp")
_READ_ABAQUS = "readers.decks.abaqus.read_abaqus"
_READ_NASTRAN = "readers.decks.nastran.read_nastran"
_SNIFFED_BYTES = 4_000_000
_NASTRAN = (
    r"(?im)^ *(BEGIN +BULK|CEND *$|INCLUDE +'|(GRID|C(QUAD|TRIA)[3468R])\*?[ \t,]+\d+[ \t,]+\S)"
)
_ABAQUS = r"(?im)^ *\*(NODE|ELEMENT|HEADING|PART|INCLUDE) *(,|$)"


def _has(pattern: str, path: Path) -> bool:
    """Return whether `pattern` occurs near the start of the file."""
    with path.open("rb") as file:
        return re.search(pattern, decode_text(file.read(_SNIFFED_BYTES))) is not None


def is_nastran(path: Path) -> bool:
    """Return whether the content of the file is Nastran's; many programs write `.dat`."""
    return _has(_NASTRAN, path)


def _is_abaqus(path: Path) -> bool:
    """Return whether a deck is Abaqus's: by its content, or by its suffix if that is unclear."""
    has_keywords = _has(_ABAQUS, path)
    return has_keywords if has_keywords != is_nastran(path) else path.suffix.lower() == ".inp"


def read_deck(path: Path, with_model: bool) -> FileContent:
    """Read the deck at `path` in a process of its own, with a limit on the time.

    Args:
        path: The main file.
        with_model: Whether to read the deck's own model too, as `--deck` asks.

    Raises:
        InputError: If the deck is faulty, or holds something that would change the answer and is
            not modelled.
    """
    reader = _READ_ABAQUS if _is_abaqus(path) else _READ_NASTRAN
    # The main file may be tiny, and include or generate all the rest.
    seconds = 300 + path.stat().st_size / 1e6
    return isolation.run_isolated(reader, path.absolute(), with_model, seconds=seconds)
