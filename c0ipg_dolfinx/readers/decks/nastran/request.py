"""The modes that a deck asks for, by EIGRL, EIGR or EIGRA."""

import re

from ....errors import InputError
from ....model.diagnostics import Diagnostic, note
from ..inventory import Inventory
from ..structure import Request, not_modelled
from .cards import Bulk, Card
from .control import Control
from .surplus import check_fields
from .vocabulary import BUCKLING

_TRIDIAGONAL = re.compile(r"[AM]?(GIV|HOU)")
_OPTION = re.compile(
    r"(V1|V2|ND|MSGLVL|MAXSET|SHFSCL|NORM|ALPH|NUMS|F\d+) *= *"
    r"(MASS|MAX|[-+]?[\d.]+(?:[ED]?[-+]\d+|[ED]\d+)?)"
)
_MYSTRAN_OPTIONS = re.compile(r"([\d ,]|D[GP]B)*")  # how its Lanczos method runs


def read_request(control: Control, bulk: Bulk, inventory: Inventory) -> Request:
    """Return what the card that METHOD selects asks for, and enter that card in `inventory`."""
    cards: dict[int, Card] = {}
    for name in ("EIGB", "EIGR", "EIGRA", "EIGRL"):  # EIGRL overrides others of its number
        cards |= bulk.by_number(name)
    number = control.selected("METHOD")
    if number is None and not control.exists and len(cards) == 1:
        (number,) = cards
    if number not in cards:
        if cards or number is not None:
            inventory.notices.append(
                note(
                    "no_modes_requested",
                    "No EIGRL or EIGR is selected by a METHOD, so the file asks for no modes.",
                )
            )
        return Request()
    card = cards[number]
    inventory.request = f"{card.name} {number} on {card.where}"
    if card.name == "EIGB":
        raise not_modelled(card.subject, BUCKLING)
    return _of_eigr(card, inventory.notices) if card.name == "EIGR" else _of_eigrl(card)


def _of_eigr(card: Card, notices: list[Diagnostic]) -> Request:
    check_fields(card)
    method, low, high, count = card.word(1), card.real(2), card.real(3), card.whole(5, 0)
    if _TRIDIAGONAL.fullmatch(method):
        if count and (low or high):
            notices.append(
                note(
                    "eigr_range_ignored",
                    f"By MSC Nastran's rule for {method}, EIGR {card.word(0)} asks for the lowest "
                    f"{count} modes, whatever its range of frequencies.",
                )
            )
        return Request(count) if count else Request(0, low, high)
    if method == "INV":
        return Request(count or 3 * card.whole(4, 0), low, high)
    if method not in ("LAN", "SINV", ""):
        raise InputError(
            f"{card.subject} has the method {method[:20]!r}, whose choice of modes is not known; "
            "write LAN"
        )
    return Request(count, low, high)


def _of_eigrl(card: Card) -> Request:
    """A continuation may give fields by name, in text that runs across the columns."""
    text = "".join(card.fields[8:])
    if card.name == "EIGRL" and not _MYSTRAN_OPTIONS.fullmatch(rest := _OPTION.sub("", text)):
        raise InputError(f"{card.subject} has the unknown option {rest.strip(' ,')[:40]!r}")
    named, fields = dict(_OPTION.findall(text)), [card.word(0)]
    for position, name in enumerate(("V1", "V2", "ND"), 1):
        if name in named and card.word(position):
            raise InputError(f"{card.subject} gives {name} twice")
        fields.append(named.get(name, card.word(position)))
    card = Card(card.name, fields, card.where)
    return Request(card.whole(3, 0), card.real(1), card.real(2))
