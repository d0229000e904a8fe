"""The nodes within the edges of cells of higher order."""

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError
from ...model.planar import Points, edge_keys

Faces = list[tuple[int, NDArray]]  # as in `FileContent`


def middle_nodes(faces: Faces, points: Points, chains: list[NDArray]) -> dict[int, Points]:
    """By `edge_keys`, for the edges whose ends are on the chains; in no order along an edge."""
    is_wanted = np.zeros(len(points), bool)
    for chain in chains:
        is_wanted[chain] = True
    middles: dict[int, Points] = {}
    for corners, nodes in faces:
        if nodes.shape[1] <= corners + 1:
            continue
        nodes = nodes[is_wanted[nodes[:, :corners]].sum(axis=1) > 1]
        ends = np.stack([nodes[:, :corners], np.roll(nodes[:, :corners], -1, axis=1)], axis=-1)
        sides = min(
            (
                nodes[:, corners : corners * order].reshape(len(nodes), corners, order - 1)
                for order in _orders(corners, nodes.shape[1])
            ),
            key=lambda sides: _detour(points[ends], points[sides]),
        )
        # Some programs name a corner in place of a node that is left out.
        is_there = (sides >= 0) & (sides != ends[..., :1]) & (sides != ends[..., 1:])
        chosen = is_there.all(axis=2) & is_wanted[ends].all(axis=2)
        middles.update(zip(edge_keys(ends[chosen]).tolist(), points[sides[chosen]], strict=True))
    return middles


def _orders(corners: int, count: int) -> list[int]:
    """With inner nodes or without: 15 nodes may be a triangle of order 4 or 5."""
    orders = [
        order
        for order in range(2, count)
        if count
        in (corners * order, (order + 1) * (order + 2) // 2 if corners == 3 else (order + 1) ** 2)
    ]
    if (corners, count) == (3, 7):
        return [2]
    if not orders:
        raise InputError(f"cells with {corners} corners and {count} nodes are not supported")
    return orders


def _detour(ends: Points, sides: Points) -> float:
    """How much longer the way from corner to corner is over a middle node, on average."""
    ways = abs(sides - ends[..., :1]) + abs(sides - ends[..., 1:]) - abs(np.diff(ends))
    return float(ways.sum() / max(ways.size, 1))
