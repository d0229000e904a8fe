"""GRID, the coordinate systems and the cells."""

from collections import defaultdict

import numpy as np
from numpy.typing import NDArray

from ....errors import InputError
from ..frames import Frame, axes_from
from ..source import to_whole
from ..structure import Index, Mesh, by_value
from .cards import REAL, WHOLE, Bulk, Card
from .catalogue import LINES, PANELS, SHELLS
from .surplus import check_all, check_fields

MAX_CHAIN = 100  # of coordinate systems that are each defined in the next
_OPTIONAL, _UNSET = (to_whole, 0), (to_whole, -2)


class Geometry:
    """Attributes: `fixed`, each GRID's own constraints, as digits; `kinds`, a block's card."""

    def __init__(self, bulk: Bulk) -> None:
        self._bulk = bulk
        if "GRID" not in bulk.starts:
            raise InputError("not a Nastran mesh: there is no GRID")
        wanted = {0: WHOLE, 1: _UNSET, 2: REAL, 3: REAL, 4: REAL, 5: _UNSET, 6: _UNSET}
        labels, placed_in, x, y, z, moves_in, self.fixed = bulk.columns("GRID", wanted)
        check_all(bulk, "GRID", "GRDSET")
        defaults, *others = [*bulk.cards("GRDSET")] or [Card("GRDSET", (), "")]
        for other in others:
            if any(other.word(at) != defaults.word(at) for at in (1, 5, 6)):
                raise InputError(f"{other.where}: GRDSET differs from that on {defaults.where}")
        for column, position in ((placed_in, 1), (moves_in, 5), (self.fixed, 6)):
            column[column == -2] = defaults.whole(position, 0)
        self._given, self._placed_in, self.moves_in = (
            np.column_stack([x, y, z]),
            placed_in,
            moves_in,
        )
        self.index = Index(labels)
        for first, second in self.index.repeats().tolist():
            if any(
                each[first] != each[second] for each in (x, y, z, placed_in, moves_in, self.fixed)
            ):
                raise InputError(
                    f"{self.grid(second).subject} is defined on {self.grid(first).where} too"
                )
        self._frames = {0: Frame()}
        self._systems: dict[int, list[tuple[Card, int]]] = defaultdict(list)
        for card in bulk.cards(*(f"CORD{form}{kind}" for form in "12" for kind in "RCS")):
            for start in (0, 4) if card.name[4] == "1" and card.word(4) else (0,):
                self._systems[card.whole(start)].append((card, start))
        points = self._given.copy()
        for number, rows in by_value(placed_in):
            if number:
                points[rows] = self.frame(number, self.grid(rows[0])).place(points[rows])
        self.mesh = Mesh(points, labels, [])
        self.kinds = [name for name in SHELLS | PANELS if name in bulk.starts]
        if not self.kinds:
            raise InputError("there are no shell cells, such as CQUAD4 or CTRIA3")
        self.cell_labels, self.properties = np.hstack([self._faces(name) for name in self.kinds])

    def grid(self, row: int) -> Card:
        return self._bulk.card("GRID", self._bulk.starts["GRID"][row])

    def cell(self, face: int) -> Card:
        for name in self.kinds:
            if face < len(starts := self._bulk.starts[name]):
                break
            face -= len(starts)
        return self._bulk.card(name, starts[face])

    def node(self, card: Card, position: int) -> int:
        if (row := int(self.index.rows(card.whole(position)))) < 0:
            raise InputError(f"{card.subject} names GRID {card.word(position)}, which is missing")
        return row

    def frame(self, number: int, user: Card, chain: tuple[int, ...] = ()) -> Frame:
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
        check_fields(card)
        if number in chain or len(chain) >= MAX_CHAIN:
            raise InputError(
                f"{card.subject} is defined through itself, or through over {MAX_CHAIN} others"
            )
        chain = (*chain, number)
        if card.name[4] == "2":
            if len(card.fields) <= 8:
                raise InputError(f"{card.subject} lacks the continuation with its third point")
            parent = self.frame(card.whole(1, 0), card, chain)
            origin, on_z, in_xz = parent.place(card.reals(2, 11).reshape(3, 3))
        else:
            origin, on_z, in_xz = (
                self.frame(self._placed_in[row], self.grid(row), chain).place(self._given[row])
                for row in [self.node(card, start + step) for step in (1, 2, 3)]
            )
        axes = axes_from(on_z - origin, in_xz - origin, card.subject)[[1, 2, 0]]
        self._frames[number] = Frame(origin, axes, card.name[5])
        return self._frames[number]

    def orient_components(self) -> None:
        self.mesh.frames = [
            (self.frame(number, self.grid(rows[0])), rows)
            for number, rows in by_value(self.moves_in)
            if number > 0
        ]

    def lines(self) -> dict[str, tuple[NDArray, NDArray]]:
        """For each kind of line cell, the numbers of the properties and the (k, 2) ends."""
        found = {}
        for name in (name for name in LINES if name in self._bulk.starts):
            properties, *ends = self._bulk.columns(name, {1: _OPTIONAL, 2: WHOLE, 3: WHOLE})
            found[name] = properties, self._rows(name, np.column_stack(ends), 2)
        return found

    def _faces(self, name: str) -> NDArray:
        shell = (SHELLS | PANELS)[name]
        wanted = {2 + at: WHOLE if at < shell.corners else _OPTIONAL for at in range(shell.nodes)}
        labels, properties, *nodes = self._bulk.columns(name, {0: WHOLE, 1: _OPTIONAL}, wanted)
        rows = self._rows(name, np.column_stack(nodes), shell.corners)
        for width in (2 * shell.corners, shell.corners):
            if (rows[:, width:] < 0).all():
                rows = rows[:, :width]
        self.mesh.faces.append((shell.corners, rows))
        return np.array([labels, properties])

    def _rows(self, name: str, labels: NDArray, required: int) -> NDArray:
        is_omitted = (labels == 0) & (np.arange(labels.shape[1]) >= required)
        rows = np.where(is_omitted, -1, self.index.rows(labels))
        for cell, position in np.argwhere((rows < 0) & ~is_omitted)[:1]:
            self.node(self._bulk.card(name, self._bulk.starts[name][cell]), 2 + position)
        return rows
