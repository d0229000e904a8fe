"""Reads the single-point constraints: SPC, SPC1, SPCADD, and the PS field of GRID.

The lists with THRU, and the selection of sets by case control, serve the NSM cards too.
"""

import re
from collections import defaultdict
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from ....errors import InputError
from ...equal_points import by_value
from ..deck_source import DeckSource
from ..inventory import Inventory
from ..structure import LabelIndex
from .bulk_data import Bulk
from .bulk_geometry import BulkGeometry
from .cards import Card
from .control import Control
from .surplus_fields import check_cards


def listed_rows(card: Card, start: int, index: LabelIndex, source: DeckSource) -> NDArray:
    """Return the rows in `index` of the IDs that `card` lists from the position `start` on.

    The list may hold ranges with THRU and BY. A missing ID is skipped in a range, and else gives
    -1. `source` counts the members against its limit.
    """
    places = [at for at in range(start, len(card.fields)) if card.word(at)]
    words = [*map(card.word, places), "", "", ""]
    single, parts = [], []
    at = 0
    while at < len(places):
        if words[at + 1] != "THRU" or not words[at + 2]:
            single.append(card.integer(places[at]))
            at += 1
            continue
        first, last = card.integer(places[at]), card.integer(places[at + 2])
        if words[at + 3] == "BY" and at + 4 < len(places):
            step = max(abs(card.integer(places[at + 4])), 1)
            labels = (
                range(first, last + 1, step) if first <= last else range(first, last - 1, -step)
            )
            source.count_members(len(labels), card.where)
            rows = index.rows(np.arange(labels.start, labels.stop, labels.step))
            parts.append(rows[rows >= 0])
            at += 5
        else:
            parts.append(index.between(min(first, last), max(first, last)))
            source.count_members(len(parts[-1]), card.where)
            at += 3
    return np.concatenate([index.rows(np.array(single, dtype=np.int64)), *parts])


def _joined_sets(bulk: Bulk, name: str) -> dict[int, list[int]]:
    """Return the sets that each SPCADD or NSMADD, as `name` says, combines; by its own ID."""
    joined: dict[int, list[int]] = defaultdict(list)
    for card in bulk.cards(name):
        places = [at for at in range(1, len(card.fields)) if card.word(at)]
        joined[card.integer(0)] += [card.integer(at) for at in places]
    return dict(joined)


def sets_in_force(
    name: str, defined: set[int], bulk: Bulk, control: Control, inventory: Inventory
) -> set[int]:
    """Return the IDs of the SPC or NSM sets that case control selects; warn of the others.

    Without case control, the only set is taken.

    Args:
        name: "SPC" or "NSM".
        defined: The IDs of the sets that have cards.
        bulk: The cards, among them any SPCADD or NSMADD.
        control: The case control.
        inventory: Receives the warnings.

    Raises:
        InputError: If a selected set is not defined, or nothing chooses between several.
    """
    joined = _joined_sets(bulk, f"{name}ADD")
    chosen = control.selected(name)
    if chosen is None and not control.exists:
        choices = sorted((defined - {n for each in joined.values() for n in each}) | set(joined))
        if len(choices) > 1:
            raise InputError(
                f"there are the {name} sets {', '.join(map(str, choices[:20]))}, and no case "
                f"control says which is in force; put a line such as '{name} = {choices[0]}' "
                "before BEGIN BULK"
            )
        if choices:
            chosen = choices[0]
            sentence = f"No case control selects the file's one {name} set; it is applied."
            inventory.warn(f"{name.lower()}_assumed", sentence)
    numbers = set(joined.get(chosen, [chosen])) if chosen is not None else set()
    numbers -= {0} - defined  # selects nothing
    if missing := numbers - defined:
        command = control.subcase.commands.get(name)
        where = f"{command.where}: " if command else ""
        raise InputError(
            f"{where}{name} set {min(missing)} is selected, but no {name} card defines it"
        )
    if unused := sorted(defined - numbers):
        inventory.warn(
            f"{name.lower()}_not_selected",
            f"These {name} sets are not in force, as case control does not select them: "
            f"{', '.join(map(str, unused[:20]))}.",
        )
    return numbers


def _components(digits: str, card: Card) -> NDArray:
    """Return the mask of the six components that `digits`, such as "123", name on `card`.

    A blank or "0" names none. Refuse any other character than 1 to 6.
    """
    if not re.fullmatch(r"[1-6 ]*|0", digits):
        raise InputError(f"{card.subject} needs components from 1 to 6, not {digits[:20]!r}")
    return np.array([digit in digits for digit in "123456"])


class SpcSets:
    """The sets of single-point constraints in the bulk data.

    Attributes:
        sets: For each set's ID, a list of (card, nodes, mask of the six components). A missing GRID
            is the node -1.
    """

    def __init__(self, geometry: BulkGeometry) -> None:
        self._geometry = geometry
        self._bulk = bulk = geometry.bulk
        self.sets: dict[int, list[tuple[Card, NDArray, NDArray]]] = defaultdict(list)
        for card in bulk.cards("SPC1"):
            rows = listed_rows(card, 2, geometry.index, bulk.source)
            self.sets[card.integer(0)].append((card, rows, _components(card.word(1), card)))
        # Some preprocessors write a card for each node; those that are alike go together.
        alike: dict[tuple[int, str], list[tuple[int, int]]] = defaultdict(list)
        for start in bulk.starts.get("SPC", ()):
            card = bulk.card("SPC", start)
            for at in (1, 4):
                if card.word(at):
                    alike[card.integer(0), card.word(at + 1)].append((start, card.integer(at)))
        for (number, digits), pairs in alike.items():
            rows = geometry.index.rows([label for _, label in pairs])
            card = bulk.card("SPC", pairs[rows.argmin()][0])  # that of a missing GRID, if any
            self.sets[number].append((card, rows, _components(digits, card)))

    def groups(self) -> Iterator[tuple[int, NDArray, NDArray]]:
        """Yield (ID, k node rows, (k, 6) mask of held components) for each set and each SPCADD.

        A node may occur more than once, and missing GRIDs are left out.
        """
        joined = _joined_sets(self._bulk, "SPCADD")
        for number, parts in ({n: [n] for n in sorted(self.sets)} | joined).items():
            if entries := [entry for part in set(parts) for entry in self.sets.get(part, ())]:
                rows = np.concatenate([rows for _, rows, _ in entries])
                held = np.repeat([x[2] for x in entries], [len(x[1]) for x in entries], axis=0)
                self._bulk.source.count_members(len(rows), entries[0][0].where)
                yield number, rows[rows >= 0], held[rows >= 0]

    def held(self, control: Control, inventory: Inventory) -> NDArray:
        """Return the (n, 6) mask of the components that PS and the selected sets hold.

        `control` selects the sets, and `inventory` gets the warnings of `sets_in_force`.

        Raises:
            InputError: If a card in force names a missing GRID, or no component.
        """
        geometry = self._geometry
        held = np.zeros((len(geometry.permanent), 6), dtype=bool)
        for digits, rows in by_value(geometry.permanent):
            held[rows] = _components(str(digits), geometry.grid(rows[0]))
        check_cards(self._bulk, "SPC")
        numbers = sets_in_force("SPC", set(self.sets), self._bulk, control, inventory)
        for card, rows, components in (entry for n in numbers for entry in self.sets[n]):
            if (rows < 0).any() and components.any():
                raise InputError(f"{card.subject} names a GRID that is missing")
            if (rows >= 0).any() and not components.any():
                raise InputError(
                    f"{card.subject} names a GRID, but no component; programs differ on whether "
                    "that holds component 1"
                )
            held[rows[rows >= 0]] |= components
        return held
