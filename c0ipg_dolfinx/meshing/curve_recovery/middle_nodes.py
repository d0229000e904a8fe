"""The nodes within the edges of cells of higher order."""

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError
from ...model.planar import Points, edge_keys

Faces = list[tuple[int, NDArray]]  # as in `FileContent`


def middle_nodes(faces: Faces, points: Points, chains: list[NDArray]) -> dict[int, Points]:
    """Return the nodes within the sides of `faces` whose ends are on `chains`, by `edge_keys`.

    They are in no order along an edge. Raises an `InputError` for an unknown kind of cell.
    """
    is_wanted = np.zeros(len(points), bool)
    for chain in chains:
        is_wanted[chain] = True
    middles: dict[int, Points] = {}
    for corners, nodes in faces:
        if nodes.shape[1] <= corners + 1:
            continue
        nodes = nodes[is_wanted[nodes[:, :corners]].sum(axis=1) > 1]
        ends = np.stack([nodes[:, :corners], np.roll(nodes[:, :corners], -1, axis=1)], axis=-1)
        layouts = [
            nodes[:, corners : corners * order].reshape(len(nodes), corners, order - 1)
            for order in _orders(corners, nodes.shape[1])
        ]
        sides = min(layouts, key=lambda sides: _detour(points[ends], points[sides]))
        # Some programs name a corner in place of a node that is left out.
        is_there = (sides >= 0) & (sides != ends[..., :1]) & (sides != ends[..., 1:])
        chosen = is_there.all(axis=2) & is_wanted[ends].all(axis=2)
        middles.update(zip(edge_keys(ends[chosen]).tolist(), points[sides[chosen]], strict=True))
    return middles


def _orders(corners: int, count: int) -> list[int]:
    """Return the orders that a cell of `count` nodes may have, with inner nodes or without.

    A triangle of 15 nodes may be of order 4 or 5.
    """
    if (corners, count) == (3, 7):
        return [2]
    complete = {
        n: (n + 1) * (n + 2) // 2 if corners == 3 else (n + 1) ** 2 for n in range(2, count)
    }
    orders = [order for order, nodes in complete.items() if count in (corners * order, nodes)]
    if not orders:
        raise InputError(f"cells with {corners} corners and {count} nodes are not supported")
    return orders


def _detour(ends: Points, sides: Points) -> float:
    """Return how much longer the way from corner to corner is over a middle node, on average."""
    ways = abs(sides - ends[..., :1]) + abs(sides - ends[..., 1:]) - abs(np.diff(ends))
    return float(ways.sum() / max(ways.size, 1))
