"""Builds the mesh from GRID, the coordinate systems CORD1 and CORD2, and the element cards."""

from collections import defaultdict

import numpy as np
from numpy.typing import NDArray

from ....errors import InputError
from ...equal_points import by_value
from ..deck_source import to_integer
from ..frames import Frame, axes_from
from ..structure import DeckMesh, LabelIndex
from .bulk_data import Bulk
from .cards import INTEGER, REAL, Card
from .catalogue import LINE_ELEMENTS, PANELS, SHELLS
from .surplus_fields import check_card, check_cards

_MAX_CHAIN = 100  # of coordinate systems that are each defined in the next
_BLANK = -2  # stands for a blank CP, CD or PS, which GRDSET fills; a fluid's GRID has CD = -1
_OPTIONAL, _UNSET = (to_integer, 0), (to_integer, _BLANK)


class BulkGeometry:
    """The mesh of the bulk data, and the way from its nodes and faces back to their cards.

    Attributes:
        bulk: The cards.
        mesh: The nodes, in the order of the GRID cards, and the faces.
        index: Finds a node's row from the ID of its GRID.
        permanent: Each node's permanent constraints (PS), as a number whose digits are components.
        kinds: The card's name for each block of `mesh.faces`.
        cell_labels: Each face's element ID.
        properties: Each face's property ID; 0 if it is blank.

    Raises:
        InputError: If there is no mesh, or a GRID or a coordinate system is missing or ambiguous.
    """

    def __init__(self, bulk: Bulk) -> None:
        self.bulk = bulk
        if "GRID" not in bulk.starts:
            raise InputError("not a Nastran mesh: there is no GRID")
        # The fields of a GRID: ID, CP, X1, X2, X3, CD and PS.
        wanted = {0: INTEGER, 1: _UNSET, 2: REAL, 3: REAL, 4: REAL, 5: _UNSET, 6: _UNSET}
        labels, self._cp, x, y, z, self._cd, self.permanent = bulk.columns("GRID", wanted)
        check_cards(bulk, "GRID", "GRDSET")
        defaults, *others = [*bulk.cards("GRDSET")] or [Card("GRDSET", (), "")]
        for other in others:
            if any(other.word(at) != defaults.word(at) for at in (1, 5, 6)):
                raise InputError(f"{other.where}: GRDSET differs from that on {defaults.where}")
        for column, position in ((self._cp, 1), (self._cd, 5), (self.permanent, 6)):
            column[column == _BLANK] = defaults.integer(position, 0)
        self._given = np.column_stack([x, y, z])
        self.index = LabelIndex(labels)
        values = (x, y, z, self._cp, self._cd, self.permanent)
        for first, second in self.index.repeats().tolist():
            if any(each[first] != each[second] for each in values):
                where = self.grid(first).where
                raise InputError(f"{self.grid(second).subject} is defined on {where} too")
        self._frames = {0: Frame()}
        self._systems: dict[int, list[tuple[Card, int]]] = defaultdict(list)
        for card in bulk.cards(*(f"CORD{form}{kind}" for form in "12" for kind in "RCS")):
            self._systems[card.integer(0)].append((card, 0))
            if card.name.startswith("CORD1") and card.word(4):  # it defines a second system
                self._systems[card.integer(4)].append((card, 4))
        points = self._given.copy()
        for number, rows in by_value(self._cp):
            if number:
                points[rows] = self.frame(number, self.grid(rows[0])).place(points[rows])
        self.mesh = DeckMesh(points, labels, [])
        self.kinds = [name for name in SHELLS | PANELS if name in bulk.starts]
        if not self.kinds:
            raise InputError("there are no shell cells, such as CQUAD4 or CTRIA3")
        self.cell_labels, self.properties = np.hstack([self._faces(name) for name in self.kinds])

    def grid(self, row: int) -> Card:
        """Return the GRID card of the node `row`."""
        return self.bulk.card("GRID", self.bulk.starts["GRID"][row])

    def cell(self, face: int) -> Card:
        """Return the element card of the face with the index `face`."""
        for name in self.kinds:
            if face < len(starts := self.bulk.starts[name]):
                break
            face -= len(starts)
        return self.bulk.card(name, starts[face])

    def node(self, card: Card, position: int) -> int:
        """Return the row of the GRID that `card` names at `position`; refuse a missing one."""
        if (row := int(self.index.rows(card.integer(position)))) < 0:
            raise InputError(f"{card.subject} names GRID {card.word(position)}, which is missing")
        return row

    def frame(self, number: int, user: Card, chain: tuple[int, ...] = ()) -> Frame:
        """Return the coordinate system with the ID `number`, which the card `user` names.

        `chain` holds the systems whose definitions wait for this one.

        Raises:
            InputError: If the system is missing, faulty, defined in two ways, or defined in a
                circle.
        """
        if number in self._frames:
            return self._frames[number]
        if number not in self._systems:
            raise InputError(
                f"{user.subject} uses coordinate system {number}, which no CORD1 or CORD2 defines"
            )
        (card, start), *others = self._systems[number]
        for other, _ in others:
            if other.name != card.name or not np.array_equal(other.reals(0, 11), card.reals(0, 11)):
                raise InputError(f"{other.subject} has the number of {card.name} on {card.where}")
        check_card(card)
        if number in chain or len(chain) >= _MAX_CHAIN:
            raise InputError(
                f"{card.subject} is defined through itself, or through over {_MAX_CHAIN} others"
            )
        chain = (*chain, number)
        if card.name.startswith("CORD2"):
            if len(card.fields) <= 8:
                raise InputError(f"{card.subject} lacks the continuation with its third point")
            parent = self.frame(card.integer(1, 0), card, chain)
            origin, on_z, in_xz = parent.place(card.reals(2, 11).reshape(3, 3))
        else:
            origin, on_z, in_xz = (
                self.frame(self._cp[row], self.grid(row), chain).place(self._given[row])
                for row in [self.node(card, start + step) for step in (1, 2, 3)]
            )
        axes = axes_from(on_z - origin, in_xz - origin, card.subject)[[1, 2, 0]]
        self._frames[number] = Frame(origin, axes, card.name[5])
        return self._frames[number]

    def orient_components(self) -> None:
        """Fill `mesh.frames` with the displacement coordinate system (CD) of each GRID.

        Call this once, before `mesh.triads` is first read.
        """
        for number, rows in by_value(self._cd):
            if number > 0:
                self.mesh.frames.append((self.frame(number, self.grid(rows[0])), rows))

    def lines(self) -> dict[str, tuple[NDArray, NDArray]]:
        """Return, for each name of a line element, the (k,) property IDs and (k, 2) end nodes."""
        found = {}
        for name in (name for name in LINE_ELEMENTS if name in self.bulk.starts):
            properties, *ends = self.bulk.columns(name, {1: _OPTIONAL, 2: INTEGER, 3: INTEGER})
            found[name] = properties, self._rows(name, np.column_stack(ends), 2)
        return found

    def _faces(self, name: str) -> NDArray:
        """Add the elements `name` to the mesh; return their IDs and property IDs, as two rows."""
        shell = (SHELLS | PANELS)[name]
        wanted = {2 + at: INTEGER if at < shell.corners else _OPTIONAL for at in range(shell.nodes)}
        labels, properties, *nodes = self.bulk.columns(name, {0: INTEGER, 1: _OPTIONAL}, wanted)
        rows = self._rows(name, np.column_stack(nodes), shell.corners)
        for width in (2 * shell.corners, shell.corners):
            if (rows[:, width:] < 0).all():
                rows = rows[:, :width]
        self.mesh.faces.append((shell.corners, rows))
        return np.array([labels, properties])

    def _rows(self, name: str, labels: NDArray, required: int) -> NDArray:
        """Return node rows for the (k, n) GRID `labels` of elements `name`; refuse a missing one.

        After the first `required` of an element's nodes, a 0 is an omitted one, and gives -1.
        """
        is_omitted = (labels == 0) & (np.arange(labels.shape[1]) >= required)
        rows = np.where(is_omitted, -1, self.index.rows(labels))
        if len(missing := np.argwhere((rows < 0) & ~is_omitted)):
            cell, position = missing[0]  # `node` refuses it by name
            self.node(self.bulk.card(name, self.bulk.starts[name][cell]), 2 + position)
        return rows
