"""Reads the analysis that a deck asks for: its modes (EIGRL, EIGR, EIGRA), and PARAM WTMASS.

All other statements and parameters must leave the plate as its cards describe it.
"""

import re
from collections.abc import Iterator

from ....errors import InputError
from ..inventory import Inventory, shortened_list
from ..structure import REMEDY, ModeRequest, not_modelled
from . import vocabulary
from .bulk_data import Bulk
from .cards import Card
from .control import Control, Statement, Subcase
from .surplus_fields import check_card, check_unset

_DESIGN_CARDS = (*(f"DV{what}REL{form}" for what in "PMC" for form in "12"), "DVGRID", "TOPVAR")
_ACCEPTED = {*vocabulary.USED_COMMANDS, *vocabulary.NAMED_COMMANDS, *vocabulary.HARMLESS_COMMANDS}
_SYSTEM_CELL = re.compile(r"(?:SYSTEM *\( *(\d+) *\)|([A-Z]\w*))(?: *= *([^\s,]+))?")
_MAX_NAMED = 20
_TRIDIAGONAL = re.compile(r"[AM]?(GIV|HOU)")
_OPTION = re.compile(
    r"(V1|V2|ND|MSGLVL|MAXSET|SHFSCL|NORM|ALPH|NUMS|F\d+) *= *"
    r"(MASS|MAX|[-+]?[\d.]+(?:[ED]?[-+]\d+|[ED]\d+)?)"
)
_MYSTRAN_OPTIONS = re.compile(r"([\d ,]|D[GP]B)*")  # how its Lanczos method runs


def check_analysis(control: Control, bulk: Bulk, inventory: Inventory) -> None:
    """Refuse statements and parameters that change the plate; warn of those not applied.

    An unknown statement is refused, and an unknown parameter named. Other subcases that differ from
    the solved one get a warning too.
    """
    solution = _check_solution(control)
    _check_statements(control)
    _check_subcase(control)
    _check_unselected(control, bulk, solution, inventory)
    unapplied = [
        *(f"{each.name} ({each.where})" for each in control.named(*vocabulary.NAMED_COMMANDS)),
        *_unknown_system_cells(control),
        *_unknown_parameters(control, bulk),
    ]
    if unapplied:
        inventory.warn(
            "deck_settings_not_applied",
            "These settings are not applied, and may change what the file's own solver "
            f"reports: {shortened_list(unapplied, _MAX_NAMED)}.",
        )
    if different := [each.label for each in control.others if _differs(each, control.subcase)]:
        inventory.warn(
            "subcases_differ",
            f"This is subcase {control.subcase.label}. Others have different constraints, "
            f"masses or modes, and are not solved: {', '.join(different[:_MAX_NAMED])}.",
        )


def mass_factor(control: Control, bulk: Bulk) -> float:
    """Return PARAM WTMASS, the factor on all masses, or 1. Case control overrides bulk data.

    Refuse a value that is not positive, or two in the bulk data that differ.
    """
    cards = [card for card in bulk.cards("PARAM") if card.word(0) == "WTMASS"]
    if command := control.subcase.commands.get("PARAM WTMASS"):
        cards = [_as_card(command)]
    for card in cards:
        if card.real(1, None) <= 0:
            raise InputError(f"{card.subject} must be positive")
        check_unset(card, 2)  # a value that is too wide for its columns ends here
        if card.real(1) != cards[0].real(1):
            raise InputError(f"{card.subject} has another value on {cards[0].where}")
    return cards[0].real(1) if cards else 1.0


def read_request(control: Control, bulk: Bulk, inventory: Inventory) -> ModeRequest:
    """Return the modes that the card selected by METHOD asks for; without one, an empty request.

    Set `inventory.request` to name that card, or add a note if there are some but none is selected.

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
        raise not_modelled(card.subject, vocabulary.BUCKLING)
    return _of_eigr(card, inventory) if card.name == "EIGR" else _of_eigrl(card)


def _of_eigr(card: Card, inventory: Inventory) -> ModeRequest:
    """Return the request of an EIGR (SID, METHOD, F1, F2, NE, ND), by the rule of its method.

    `inventory` gets a note if that rule ignores the range. Refuse an unknown method.
    """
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

    A continuation may give fields by name, as ND=5, in text that runs across the columns. Refuse a
    field that is given twice, and an unknown option of EIGRL.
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


def _unknown(subject: str) -> InputError:
    """Return the refusal of a statement that is not known to be harmless."""
    return InputError(
        f"{subject} is not known to leave the plate's free vibration as it is; {REMEDY}"
    )


def _as_card(command: Statement) -> Card:
    """Return a PARAM of case control as the card that it would be in the bulk data."""
    return Card("PARAM", command.words, command.where)


def _check_solution(control: Control) -> str:
    """Return the number or name of SOL, or "" if there is none. Refuse one that is not solved."""
    solution = ""
    for statement in control.named("SOL", "SOLUTION"):
        if solution and statement.name == "SOLUTION" and statement.value.isdecimal():
            continue  # MSC Nastran's label for a set of results
        solution = " ".join(statement.value.partition(",")[0].split())
        subject = f"{statement.subject} {solution[:40]}"
        if solution in vocabulary.REFUSED_SOLUTIONS:
            raise not_modelled(subject, vocabulary.REFUSED_SOLUTIONS[solution])
        for word, reason in vocabulary.REFUSED_WORDS.items():
            if word in solution:
                raise not_modelled(subject, reason)
        if solution in vocabulary.NONLINEAR_SOLUTIONS:
            if control.named("METHOD", "CMETHOD") and not _is_only_modal(control):
                raise not_modelled(subject, vocabulary.PRELOAD)
        elif solution not in vocabulary.LINEAR_SOLUTIONS:
            raise InputError(
                f"{subject} is not a solution that is known to leave the plate unloaded; write "
                "SOL 103 for its free vibration"
            )
    return solution


def _is_only_modal(control: Control) -> bool:
    """Return whether every subcase says that it finds modes, and none has a load step."""
    analyses = [each.value("ANALYSIS") for each in (control.subcase, *control.others)]
    steps = control.named("LOAD", "NLPARM", "NLSTEP", "TEMPERATURE")
    return not steps and all(analysis.startswith("MOD") for analysis in analyses)


def _check_statements(control: Control) -> None:
    """Refuse a statement that bears on the whole model, in whichever subcase it stands."""
    for each in control.statements:
        if each.name in vocabulary.REFUSED_COMMANDS and each.value != "NONE":
            raise not_modelled(each.subject, vocabulary.REFUSED_COMMANDS[each.name])
        if each.name == "APP" and each.value.startswith(("HEAT", "COUP")):
            raise not_modelled(f"{each.subject} {each.value[:20]}", vocabulary.HEAT)
        if each.name == "APP" and not each.value.startswith(("DISP", "AERO")):
            raise _unknown(f"{each.subject} {each.value[:20]}")
        if each.name == "MODEL_CHECK" and "MAT_DE" in each.value:
            raise not_modelled(each.subject, "replaces the densities")
        if each.name == "ASSIGN" and (reason := vocabulary.REFUSED_FILES.get(each.words[0])):
            raise not_modelled(f"{each.subject} {each.words[0]}", reason)
        if each.name == "SUPER" and each.words[0] not in ("ALL", "0"):
            raise not_modelled(each.subject, "gives a subcase to a superelement")
        describers = "(STRU|FLUI|BOTH|COUP)[A-Z]*|" if each.name == "METHOD" else ""
        if each.name in ("SPC", "NSM", "METHOD") and not re.fullmatch(describers, each.describers):
            raise _unknown(f"{each.subject}({each.describers[:40]})")
        if each.name not in _ACCEPTED and each.name not in vocabulary.REFUSED_COMMANDS:
            raise _unknown(each.subject)


def _check_subcase(control: Control) -> None:
    """Refuse an ANALYSIS, a preload, an MPC or a misplaced NSM that bears on the solved subcase."""
    solved, commands = control.subcase, control.subcase.commands
    if analysis := commands.get("ANALYSIS"):
        kind = analysis.value[:4]
        subject = f"{analysis.subject} {analysis.value[:20]}".strip()
        if kind in vocabulary.REFUSED_ANALYSES:
            raise not_modelled(subject, vocabulary.REFUSED_ANALYSES[kind])
        if kind not in vocabulary.LINEAR_ANALYSES | vocabulary.NONLINEAR_ANALYSES:
            raise _unknown(subject)
        if kind in vocabulary.NONLINEAR_ANALYSES and "METHOD" in commands:
            raise not_modelled(subject, vocabulary.PRELOAD)
    for subcase in (solved, *control.others):
        # Only a subcase with a METHOD of its own has modes apart from those that are solved.
        is_apart = subcase is not solved and "METHOD" in subcase.own and "METHOD" in solved.own
        if (preload := subcase.commands.get("STATSUB")) and not is_apart:
            is_buckling = preload.describers.startswith("BUCK")
            reason = vocabulary.BUCKLING if is_buckling else "preloads the plate"
            raise not_modelled(preload.subject, reason)
    if control.selected("MPC"):
        raise not_modelled(commands["MPC"].subject, "selects constraints between nodes")
    if "NSM" not in commands and (masses := control.named("NSM")):
        raise InputError(
            f"{masses[0].subject} stands in another subcase than the one that is solved, and MSC "
            "Nastran allows only one for all; move it above the first SUBCASE, or take it out"
        )


def _check_unselected(control: Control, bulk: Bulk, solution: str, inventory: Inventory) -> None:
    """Refuse MPC, DMIG and design cards that may be in force; else note MPC and DMIG as unused.

    The first two may be in force if there is no case control. Design cards may be if `solution`,
    the value of SOL, is an optimisation or "". The note goes to `inventory`.
    """
    if card := next(bulk.cards("MPC", "DMIG"), None):
        if not control.exists:
            raise not_modelled(card.subject, "ties or stiffens nodes")
        names = " and ".join(name for name in ("MPC", "DMIG") if name in bulk.starts)
        sentence = f"The {names} cards are not in force, as case control does not select them."
        inventory.note("cards_not_selected", sentence)
    # OptiStruct needs no SOL to optimise.
    if solution in ("200", "DESOPT", "") and (card := next(bulk.cards(*_DESIGN_CARDS), None)):
        raise not_modelled(card.subject, "replaces the file's values by design variables")


def _unknown_system_cells(control: Control) -> Iterator[str]:
    """Yield the name and place of each setting of a NASTRAN statement not known to be harmless.

    Refuse the one that makes the deck a model of heat transfer.
    """
    for statement in control.named("NASTRAN"):
        for number, name, value in _SYSTEM_CELL.findall(statement.value):
            cell = f"SYSTEM({number})" if number else name
            if cell in ("HEAT", "SYSTEM(56)") and value != "0":
                raise not_modelled(f"{statement.subject} {cell}", vocabulary.HEAT)
            if (number or name) not in vocabulary.HARMLESS_SYSTEM_CELLS:
                yield f"NASTRAN {cell[:20]} ({statement.where})"


def _unknown_parameters(control: Control, bulk: Bulk) -> Iterator[str]:
    """Yield the name and place of each PARAM or MDLPRM entry that is not known to be harmless.

    Refuse those that are known to change the plate.
    """
    for card in [*map(_as_card, control.named("PARAM")), *bulk.cards("PARAM")]:
        name = card.word(0)
        if name in vocabulary.REFUSED_PARAMETERS:
            neutral, reason = vocabulary.REFUSED_PARAMETERS[name]
            if card.real(1) != neutral or card.real(2):
                raise not_modelled(card.subject, reason)
        elif name == "HEATSTAT":
            if card.word(1) != "NO":
                raise not_modelled(card.subject, vocabulary.HEAT)
        elif name not in vocabulary.HARMLESS_PARAMETERS and not re.match("PRT|WTMASS$", name):
            yield f"PARAM {name[:20]} ({card.where})"
        for word in map(card.word, range(2, len(card.fields))):
            if word == "WTMASS" or word in vocabulary.REFUSED_PARAMETERS:
                yield f"{word} within PARAM {name[:20]} ({card.where})"
    for card in bulk.cards("MDLPRM"):
        for name in map(card.word, range(0, len(card.fields), 2)):
            if name and name not in vocabulary.HARMLESS_MODEL_PARAMETERS:
                yield f"MDLPRM {name[:20]} ({card.where})"


def _differs(other: Subcase, solved: Subcase) -> bool:
    """Return whether a subcase has another plate than the solved one, or asks for other modes."""
    names = ["SPC", "MPC", "NSM", "PARAM WTMASS"]
    if "METHOD" in other.commands:
        names += ["METHOD", "STATSUB"]
    return any(other.value(name) != solved.value(name) for name in names)
