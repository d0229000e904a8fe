"""Meshes of second order, and of a sector."""

import numpy as np
from deck_files import grid


def quadratic(nodes, cells):
    nodes, middles = dict(nodes), {}
    for cell in cells:
        for side in map(frozenset, zip(cell, cell[1:] + cell[:1], strict=True)):
            if side not in middles:
                middles[side] = len(nodes) + 1
                nodes[middles[side]] = tuple(np.mean([nodes[end] for end in side], axis=0).tolist())
    sides = [zip(cell, cell[1:] + cell[:1], strict=True) for cell in cells]
    return nodes, [
        (*cell, *(middles[frozenset(side)] for side in each))
        for cell, each in zip(cells, sides, strict=True)
    ]


def sector(n, is_quadratic, degrees=90):
    """Of the unit disc, mapped from a square whose far sides become the arc."""
    nodes, cells = quadratic(*grid(n)) if is_quadratic else grid(n)
    mapped = {}
    for label, (x, y, _) in nodes.items():
        radius = max(x, y)
        share = (y / x / 2 if x > y else 1 - x / y / 2) if radius else 0
        on_arc = radius * np.exp(1j * np.radians(degrees) * share)
        # Near the apex the cells stay parallelograms.
        point = radius * on_arc + (1 - radius) * 0.7 * (x + y * np.exp(1j * np.radians(degrees)))
        mapped[label] = point.real, point.imag, 0.0
    return mapped, cells
