"""Finds the points that are equal within a tolerance, and the equal entries or rows of an array."""

from typing import Any

import numpy as np
from numpy.typing import NDArray


def coordinate_ranks(points: NDArray, tolerance: float) -> list[NDArray]:
    """Return an (n,) array for each axis: the rank, from 0, of each of the (n, d) `points` on it.

    A coordinate that is within `tolerance` of the next lower one has the same rank.
    """
    columns = []
    for values in points.T:
        distinct, which = np.unique(values, return_inverse=True)
        columns.append(np.cumsum(np.diff(distinct, prepend=distinct[0]) > tolerance)[which])
    return columns


def by_value(values: NDArray) -> list[tuple[Any, NDArray]]:
    """Return a (value, indices) pair for each distinct number or row in `values`.

    Numbers come in rising order, and so do the indices of each.
    """
    if not len(values):
        return []
    table = values.reshape(len(values), -1)
    order = np.lexsort(table.T)
    cuts = np.flatnonzero(np.diff(table[order], axis=0).any(axis=1)) + 1
    return [(values[rows[0]].tolist(), rows) for rows in np.split(order, cuts)]


def distinct_rows(columns: list[NDArray]) -> tuple[NDArray, NDArray]:
    """Find the distinct rows of a table, given as `columns` of integers that are not negative.

    Returns:
        The index at which each distinct row first occurs, in rising order; and for each row of the
        table, which of those it equals.
    """
    keys = columns[0].astype(np.int64)
    for column in columns[1:]:
        base = int(column.max()) + 1
        if (int(keys.max()) + 1) * base >= 2**63:  # renumber the keys before they overflow
            keys = np.unique(keys, return_inverse=True)[1]
        keys = keys * base + column
    _, first, which = np.unique(keys, return_index=True, return_inverse=True)
    order = np.argsort(first)
    return first[order], np.argsort(order)[which]
