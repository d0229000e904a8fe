"""Refuses meshes that are not a plate, and says where.

Every tolerance is relative to the cells at hand or to the round-off of their coordinates, so
tiny, distant and strongly graded meshes pass.
"""

from collections.abc import Iterator

import numpy as np

from ..errors import InputError
from .planar import (
    as_pairs,
    cross,
    diameters,
    directed_edges,
    edge_keys,
    format_points,
    signed_areas,
    twin_edges,
)

_ROUND_OFF = 4 * np.finfo(float).eps
_FLAT = 1e-10  # the height of a cell with no area, over its longest edge
_IN_LINE = 1e-4  # leaves room for formats that store seven digits
_BATCH = 200_000  # pairs of boxes in memory at once


def check_coordinates(points: np.ndarray) -> None:
    usable = (np.abs(points) < 1e30).all(axis=1)
    if not usable.all():
        raise InputError(
            f"the point {format_points(points[usable.argmin()])} is not finite, or too large"
        )


def check_mesh(points: np.ndarray, cells: np.ndarray) -> np.ndarray:
    """Checks counter-clockwise cells; returns the rows of `directed_edges` on the boundary."""
    corners = points[cells]
    longest = diameters(corners)
    heights = 2 * signed_areas(corners) / np.maximum(longest, np.finfo(float).tiny)
    noise = _ROUND_OFF * np.abs(corners).max(axis=(1, 2))
    flat = heights <= _FLAT * longest + noise
    if flat.any():
        raise InputError(f"the cell {format_points(*corners[flat.argmax()])} has zero area")

    edges, twins = directed_edges(cells), twin_edges(cells)
    _check_shared_edges(points, cells, edges, twins)
    outer = np.flatnonzero(np.bincount(twins.ravel(), minlength=len(edges)) == 0)
    _check_hanging_nodes(points, edges[outer])
    _check_overlap(corners, np.unique(outer // 3), heights, noise)
    passes = np.bincount(edges[outer, 0])
    if passes.max() > 1:
        raise InputError(
            f"parts of the plate touch only in the vertex {format_points(points[passes.argmax()])}; "
            "join them along an edge, or part them"
        )
    return outer


def slit_faces(ends: np.ndarray) -> np.ndarray:
    """Which of the boundary edges, as (k, 2) points x + iy, another one runs back along."""
    margin = _IN_LINE * abs(np.diff(ends)) * (1 + 1j)
    boxes, middles = as_pairs(np.hstack([ends - margin, ends + margin])), ends.mean(axis=1)
    is_face = np.zeros(len(ends), dtype=bool)
    for edge, other in _meeting_boxes(boxes, np.arange(len(ends))):
        along = ends[other, 1] - ends[other, 0]
        share, turn = (middles[edge] - ends[other, 0]) / along, np.diff(ends[edge])[:, 0] / along
        is_on = (abs(share.real - 0.5) <= 0.5 + _IN_LINE) & (abs(share.imag) < _IN_LINE * abs(turn))
        is_face[edge[is_on & (turn.real < 0)]] = True
    return is_face


def _check_shared_edges(
    points: np.ndarray, cells: np.ndarray, edges: np.ndarray, twins: np.ndarray
) -> None:
    """Two cells at most share an edge, and run through it in opposite directions."""
    crowded = twins[1:, 0][twins[1:, 0] == twins[:-1, 1]]
    folded = twins[edges[twins[:, 0], 0] == edges[twins[:, 1], 0], 0]
    for row in (*crowded[:1], *folded[:1]):
        rows = np.flatnonzero(edge_keys(edges) == edge_keys(edges[[row]]))
        ends = format_points(*points[edges[row]])
        apexes, counts = np.unique(cells.ravel()[rows], return_counts=True)
        if counts.max() > 1:
            raise InputError(
                f"the cell {ends}, {format_points(points[apexes[counts.argmax()]])} is doubled"
            )
        if len(rows) > 2:
            raise InputError(f"the edge {ends} belongs to {len(rows)} cells; two is the most")
        raise InputError(f"the mesh is folded: the two cells at the edge {ends} overlap")


def _check_hanging_nodes(points: np.ndarray, boundary: np.ndarray) -> None:
    """Finds an edge from both of whose ends the boundary runs back along it.

    On a slit that happens at one end at most, the tip, however its faces are subdivided.
    """
    hanging = np.minimum(
        _doubling_back(points, boundary), _doubling_back(points, boundary[:, ::-1])
    )
    row = hanging.argmax()
    if hanging[row] >= 0:
        raise InputError(
            f"hanging node at {format_points(points[hanging[row]])}, "
            f"inside the edge {format_points(*points[boundary[row]])}"
        )


def _doubling_back(points: np.ndarray, boundary: np.ndarray) -> np.ndarray:
    """For each edge, the end of a following edge that lies inside it, or -1."""
    start, end = boundary.T
    order = np.argsort(start)
    along = points[end] - points[start]
    squared = (along**2).sum(axis=1)
    found = np.full(len(boundary), -1)
    # Beside a hanging node the boundary may pass a vertex twice.
    for side, shift in (("left", 0), ("right", 1)):
        following = end[order[start[order].searchsorted(end, side) - shift]]  # type: ignore[call-overload]
        offset = points[following] - points[start]
        share = (offset * along).sum(axis=1) / squared
        inside = (share > 0) & (share < 1) & (np.abs(cross(along, offset)) < _IN_LINE * squared)
        found[inside] = following[inside]
    return found


def _check_overlap(
    corners: np.ndarray, rim: np.ndarray, heights: np.ndarray, noise: np.ndarray
) -> None:
    """With no fold, whatever is covered twice reaches a cell of the rim: only those are tried."""
    for first, second in _meeting_boxes(corners, rim):
        depth = np.minimum(
            _penetration(corners[first], corners[second]),
            _penetration(corners[second], corners[first]),
        )
        allowed = 10 * _IN_LINE * np.minimum(heights[first], heights[second])
        overlaps = (depth > allowed + noise[first] + noise[second]) & (first != second)
        if overlaps.any():
            one, other = corners[first[overlaps][0]], corners[second[overlaps][0]]
            raise InputError(f"the cells {format_points(*one)} and {format_points(*other)} overlap")


def _penetration(cells: np.ndarray, others: np.ndarray) -> np.ndarray:
    """How far each of the others reaches past the cell's edge that separates them best."""
    along = np.roll(cells, -1, axis=1) - cells
    reach = np.maximum.reduce([cross(along, others[:, [i]] - cells) for i in range(3)])
    return (reach / np.hypot(along[..., 0], along[..., 1])).min(axis=1)


def _meeting_boxes(corners: np.ndarray, asked: np.ndarray) -> Iterator[tuple[np.ndarray, ...]]:
    """Batches of pairs (asked cell, any cell) whose boxes meet, from a binary tree of boxes."""
    low, high = corners.min(axis=1), corners.max(axis=1)
    # A Z-curve through the ranks of the coordinates keeps graded meshes balanced.
    ranks = np.column_stack([np.sort(x).searchsorted(x) for x in (low + high).T])
    depth = (len(corners) - 1).bit_length()
    curve = np.zeros(len(corners), dtype=np.int64)
    for bit in range(depth):
        curve |= (ranks[:, 0] >> bit & 1) << 2 * bit | (ranks[:, 1] >> bit & 1) << 2 * bit + 1
    order = np.argsort(curve)
    boxes = np.hstack([low, -high])
    levels = [np.vstack([boxes[order], np.full((2**depth - len(order), 4), np.inf)])]
    while len(levels[-1]) > 1:
        levels.append(np.minimum(levels[-1][::2], levels[-1][1::2]))

    bounds = np.hstack([high, -low])
    pending = [(depth, asked, np.zeros_like(asked))]
    while pending:
        level, cells, nodes = pending.pop()
        meet = (levels[level][nodes] < bounds[cells]).all(axis=1)
        for start in range(0, meet.sum(), _BATCH):
            some, parents = cells[meet][start : start + _BATCH], nodes[meet][start : start + _BATCH]
            if level == 0:
                yield some, order[parents]
            else:
                pending.append((level - 1, np.tile(some, 2), np.r_[2 * parents, 2 * parents + 1]))
