"""Finds what a card holds beyond MSC Nastran's fields. Other programs put their own data there."""

from ....errors import InputError
from ..deck_source import is_unset
from .bulk_data import Bulk
from .cards import Card
from .catalogue import SHELLS

# For each card, the positions of the fields that are read or are known to be harmless.
_KNOWN: dict[str, frozenset[int]] = {
    name: frozenset(positions)
    for names, positions in {
        "GRID CORD1R CORD1C CORD1S PELAS PMASS CELAS2": range(8),
        "GRDSET": (0, 1, 5, 6, 7),
        "CORD2R CORD2C CORD2S": range(11),
        "SPC": range(7),
        "CELAS1 CMASS1 CMASS2": range(6),
        "CONM2": (*range(7), *range(8, 14)),
        "CBUSH": range(13),
        "PSHELL MAT1 EIGR": range(12),  # the last of EIGR is MYSTRAN's sign of a mode
        "MAT2": range(23),
        "MAT8": range(19),
    }.items()
    for name in names.split()
} | {name: shell.positions for name, shell in SHELLS.items()}
# These start continuations with criteria of failure, or with OptiStruct's Rayleigh damping.
_HARMLESS_LINES = ("HFAIL", "HTAPE", "HFABR", "RAYL")


def surplus_error(card: Card, position: int) -> InputError:
    """Return the refusal of a field that is not read."""
    return InputError(
        f"{card.subject} has {card.word(position)[:20]!r} in {card.field_name(position)}, which is "
        "not read: MSC Nastran has nothing there, and other programs give it meanings that may "
        "change the answer; leave it blank"
    )


def check_unset(card: Card, *positions: int) -> None:
    """Refuse a card that has a value at one of these positions."""
    for position in positions:
        if not is_unset(card.word(position)):
            raise surplus_error(card, position)


def _first_surplus(card: Card) -> int | None:
    """Return the position of the card's first value in a field that is not known, or `None`."""
    is_harmless = False  # whether the current line is one of `_HARMLESS_LINES`
    for position in range(1, len(card.fields)):
        word = card.word(position)
        if position % 8 == 0 and word[:1].isalpha() and card.name != "EIGR":
            if not (is_harmless := word in _HARMLESS_LINES):
                return position  # a keyword starts a line of another program
        elif not (position in _KNOWN[card.name] or is_harmless or is_unset(word)):
            return position
    return None


def check_card(card: Card) -> Card:
    """Return `card`, or refuse it if it has a value in a field that is not known."""
    if (position := _first_surplus(card)) is not None:
        raise surplus_error(card, position)
    return card


def find_surplus(bulk: Bulk, name: str) -> tuple[Card, int] | None:
    """Return the first card of a name with a value in an unknown field, and that position."""
    known = _KNOWN[name]
    first_unknown = min(set(range(len(known) + 1)) - known)
    for start in bulk.long_cards(name, first_unknown):
        if "".join(bulk.fields(start)[first_unknown:]).strip():
            card = bulk.card(name, start)
            if (position := _first_surplus(card)) is not None:
                return card, position
    return None


def check_cards(bulk: Bulk, *names: str) -> None:
    """Refuse any card of these names that has a value in a field that is not known."""
    for name in names:
        if found := find_surplus(bulk, name):
            raise surplus_error(*found)
