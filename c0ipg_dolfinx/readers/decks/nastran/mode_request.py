"""Reads the request for modes: EIGRL, EIGR or EIGRA."""

import re

from ....errors import InputError
from ..inventory import Inventory
from ..structure import ModeRequest, not_modelled
from .bulk_data import Bulk
from .cards import Card
from .control import Control
from .surplus_fields import check_card
from .vocabulary import BUCKLING

_TRIDIAGONAL = re.compile(r"[AM]?(GIV|HOU)")
_OPTION = re.compile(
    r"(V1|V2|ND|MSGLVL|MAXSET|SHFSCL|NORM|ALPH|NUMS|F\d+) *= *"
    r"(MASS|MAX|[-+]?[\d.]+(?:[ED]?[-+]\d+|[ED]\d+)?)"
)
_MYSTRAN_OPTIONS = re.compile(r"([\d ,]|D[GP]B)*")  # how its Lanczos method runs


def read_request(control: Control, bulk: Bulk, inventory: Inventory) -> ModeRequest:
    """Return what the card that METHOD selects asks for, and enter that card in `inventory`.

    Raises:
        InputError: If it asks for buckling, or has an unknown method or option.
    """
    cards: dict[int, Card] = {}
    for name in ("EIGB", "EIGR", "EIGRA", "EIGRL"):  # EIGRL overrides others of its number
        cards |= bulk.by_number(name)
    number = control.selected("METHOD")
    if number is None and not control.exists and len(cards) == 1:
        (number,) = cards
    if number not in cards:
        if cards or number is not None:
            sentence = "No EIGRL or EIGR is selected by a METHOD, so the file asks for no modes."
            inventory.note("no_modes_requested", sentence)
        return ModeRequest()
    card = cards[number]
    inventory.request = f"{card.name} {number} on {card.where}"
    if card.name == "EIGB":
        raise not_modelled(card.subject, BUCKLING)
    return _of_eigr(card, inventory) if card.name == "EIGR" else _of_eigrl(card)


def _of_eigr(card: Card, inventory: Inventory) -> ModeRequest:
    """Return the request of an EIGR (SID, METHOD, F1, F2, NE, ND), by the rule of its method."""
    check_card(card)
    method, low, high, count = card.word(1), card.real(2), card.real(3), card.integer(5, 0)
    if _TRIDIAGONAL.fullmatch(method):
        if count and (low or high):
            inventory.note(
                "eigr_range_ignored",
                f"By MSC Nastran's rule for {method}, EIGR {card.word(0)} asks for the lowest "
                f"{count} modes, whatever its range of frequencies.",
            )
        return ModeRequest(count) if count else ModeRequest(0, low, high)
    if method == "INV":
        return ModeRequest(count or 3 * card.integer(4, 0), low, high)
    if method not in ("LAN", "SINV", ""):
        raise InputError(
            f"{card.subject} has the method {method[:20]!r}, whose choice of modes is not known; "
            "write LAN"
        )
    return ModeRequest(count, low, high)


def _of_eigrl(card: Card) -> ModeRequest:
    """Return the request of an EIGRL or EIGRA (SID, V1, V2, ND).

    A continuation may give fields by name, as ND=5, in text that runs across the columns.
    """
    text = "".join(card.fields[8:])
    if card.name == "EIGRL" and not _MYSTRAN_OPTIONS.fullmatch(rest := _OPTION.sub("", text)):
        raise InputError(f"{card.subject} has the unknown option {rest.strip(' ,')[:40]!r}")
    named = dict(_OPTION.findall(text))
    fields = [card.word(0)]
    for position, name in enumerate(("V1", "V2", "ND"), 1):
        if name in named and card.word(position):
            raise InputError(f"{card.subject} gives {name} twice")
        fields.append(named.get(name, card.word(position)))
    card = Card(card.name, fields, card.where)
    return ModeRequest(card.integer(3, 0), card.real(1), card.real(2))
