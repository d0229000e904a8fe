"""Measures a mesh's groups: what each holds, how much, where, and what has been put on it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from .boundary_conditions import HOLD_DEFLECTION, Support
from .curves import cell_areas, edge_lengths
from .features.base import EdgeFeature
from .planar import Points, boundary_rows, directed_edges
from .triangulation import Triangulation, box_around, turning_points

_PIECES = 8  # into which a curved edge is cut, to be drawn


@dataclass(frozen=True, eq=False)
class GroupFacts:
    """The edges, the points or the cells that go by one name.

    Attributes:
        name: As the input has it.
        holds: "edges", "points" or "cells".
        amount: Their length along the true curves, their number, or their area. Both faces of a
            slit count, and an edge inside the plate counts once.
        box: The lower left and upper right corner of their bounding box, as x + iy.
        trace: The (k, 2) ends of straight segments that follow the edges, or the border of the
            cells, with the plate on their left. A point is a segment to itself.
        shares: How much of the `amount` has each support, feature or region; `None` if unknown.
    """

    name: str
    holds: str
    amount: float
    box: tuple[complex, complex]
    trace: Points
    shares: dict[str, float] | None


def _shares(sizes: NDArray, masks: dict[str, NDArray]) -> dict[str, float]:
    """Return the sum of the `sizes` that each of the `masks` selects, if it selects any."""
    return {name: float(sizes[mask].sum()) for name, mask in masks.items() if mask.any()}


class GroupGauge:
    """Measures groups on the mesh `first`. Its curves are evaluated once, for all of them."""

    def __init__(self, first: Triangulation) -> None:
        self._first, self._triangles = first, first.triangles
        self._ends, numbers = directed_edges(self._triangles), first.tags.arcs.ravel()
        self._curved = np.flatnonzero(numbers)
        numbers, ends = numbers[self._curved], self._ends[self._curved]
        self._along = first.arcs.points(numbers, ends, np.linspace(0, 1, _PIECES + 1))
        self._turns = turning_points(ends, numbers, first.arcs)

    @cached_property
    def _lengths(self) -> NDArray:
        """The length of each of the cells' `directed_edges`."""
        return edge_lengths(self._triangles, self._first.tags.arcs, self._first.arcs).ravel()

    @cached_property
    def _areas(self) -> NDArray:
        """The area of each cell."""
        return cell_areas(self._triangles, self._first.tags.arcs, self._first.arcs)

    def _follow(self, rows: NDArray) -> tuple[tuple[complex, complex], Points]:
        """Return the `box` and the `trace` of these `rows` of the cells' `directed_edges`."""
        is_curved = self._first.tags.arcs[np.divmod(rows, 3)] > 0
        curves = self._curved.searchsorted(rows[is_curved])
        along = self._along[curves]
        pieces = np.stack([along[:, :-1], along[:, 1:]], axis=-1).reshape(-1, 2)
        box = box_around(np.r_[self._ends[rows].ravel(), self._turns[curves].ravel()])
        return box, np.vstack([self._ends[rows[~is_curved]], pieces])

    def of_edges(self, name: str, rows: NDArray) -> GroupFacts:
        """Return the facts of the group `name`, whose edges are `rows`, as in a `Placement`."""
        tags, ends = self._first.tags, self._ends[rows]
        rows = rows[(tags.supports[np.divmod(rows, 3)] > 0) | (ends[:, 0] < ends[:, 1])]
        at, lengths = np.divmod(rows, 3), self._lengths[rows]
        supports = tags.supports[at] + tags.lines[at]
        masks = {each.label: supports == each for each in Support if each}
        for feature in self._first.features:
            if isinstance(feature, EdgeFeature):
                masks[feature.noun] = tags.on_edges(feature.name)[at] > 0
        amount = float(lengths.sum())
        return GroupFacts(name, "edges", amount, *self._follow(rows), _shares(lengths, masks))

    @cached_property
    def _marked_points(self) -> dict[str, Points]:
        """The vertices that are held or carry something, by a word for that."""
        tags = self._first.tags
        supports = (tags.supports + tags.lines).ravel()
        marked = {f"on a {s.label} edge": self._ends[supports == s] for s in HOLD_DEFLECTION}
        for feature in self._first.features:
            for word, values in feature.vertex_fields().items():
                own = np.array(feature.vertices)[values != 0]
                marked[word] = np.r_[marked.get(word, own[:0]), own]
        return marked

    def of_points(self, name: str, points: Points) -> GroupFacts:
        """Return the facts of the group `name`, which has these single `points`."""
        masks = {word: np.isin(points, marked) for word, marked in self._marked_points.items()}
        trace, shares = np.column_stack([points, points]), _shares(np.ones(len(points)), masks)
        return GroupFacts(name, "points", len(points), box_around(points), trace, shares)

    def of_cells(self, name: str, cells: NDArray) -> GroupFacts:
        """Return the facts of the group `name`, which has these `cells`, each once."""
        areas, regions = self._areas[cells], self._first.tags.regions[cells]
        masks = {f"region {number}": regions == number for number in np.unique(regions) if number}
        cell, edge = np.divmod(boundary_rows(self._first.cells[cells]), 3)
        box, trace = self._follow(3 * cells[cell] + edge)
        return GroupFacts(name, "cells", float(areas.sum()), box, trace, _shares(areas, masks))
