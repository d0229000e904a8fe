"""Refuses meshes that are not a plate, and says where.

Every tolerance is relative to the cells at hand or to the round-off of their coordinates, so
tiny, distant and strongly graded meshes pass.
"""

from collections.abc import Iterator

import numpy as np

from ..errors import InputError
from . import planar
from .planar import cross, edge_keys, format_points

_ROUND_OFF = 4 * np.finfo(float).eps
_FLAT = 1e-10  # the height of a cell with no area, over its longest edge
_IN_LINE = 1e-4  # of an edge's length; allows for formats that store seven digits
_MAX_COORDINATE = 1e30
_BATCH = 200_000  # pairs of boxes in memory at once


def check_coordinates(points: np.ndarray) -> None:
    """Raise an `InputError` if one of the (n, 2 or 3) `points` is not finite, or is huge."""
    if len(bad := points[~(np.abs(points) < _MAX_COORDINATE).all(axis=1)]):
        raise InputError(f"the point {format_points(bad[0])} is not finite, or too large")


def check_indices(indices: np.ndarray, count: int) -> None:
    """Raise an `InputError` unless all `indices` are those of one of `count` points."""
    if indices.size and (indices.min() < 0 or indices.max() >= count):
        raise InputError("a cell refers to a point that does not exist")


def check_mesh(points: np.ndarray, cells: np.ndarray) -> np.ndarray:
    """Check counter-clockwise `cells`, and return the rows of `directed_edges` on the boundary.

    Raises an `InputError` for a cell with no area, a doubled or folded cell, a hanging node,
    cells that overlap, or parts that touch only in a vertex.
    """
    corners = points[cells]
    longest = planar.diameters(corners)
    heights = 2 * planar.signed_areas(corners) / np.maximum(longest, np.finfo(float).tiny)
    noise = _ROUND_OFF * np.abs(corners).max(axis=(1, 2))
    if (flat := heights <= _FLAT * longest + noise).any():
        raise InputError(f"the cell {format_points(*corners[flat.argmax()])} has zero area")

    edges, twins = planar.directed_edges(cells), planar.twin_edges(cells)
    _check_shared_edges(points, cells, edges, twins)
    outer = np.flatnonzero(np.bincount(twins.ravel(), minlength=len(edges)) == 0)
    _check_hanging_nodes(points, edges[outer])
    _check_overlap(corners, np.unique(outer // 3), heights, noise)
    passes = np.bincount(edges[outer, 0])
    if passes.max() > 1:
        raise InputError(
            f"parts of the plate touch only in the vertex {format_points(points[passes.argmax()])};"
            " join them along an edge, or part them"
        )
    return outer


def slit_faces(ends: np.ndarray) -> np.ndarray:
    """Return the mask of the faces of slits: the edges along which another one runs back.

    `ends` are the (k, 2) points x + iy of all boundary edges, each with the plate on its left.
    """
    margin = _IN_LINE * abs(np.diff(ends)) * (1 + 1j)
    boxes = planar.as_pairs(np.hstack([ends - margin, ends + margin]))
    is_face = np.zeros(len(ends), dtype=bool)
    for edge, other in _meeting_boxes(boxes, np.arange(len(ends))):
        along = ends[other, 1] - ends[other, 0]
        # The edge's middle and direction, in coordinates in which the other runs from 0 to 1.
        at = (ends[edge].mean(axis=1) - ends[other, 0]) / along
        turn = np.diff(ends[edge])[:, 0] / along
        is_on = (abs(at.real - 0.5) <= 0.5 + _IN_LINE) & (abs(at.imag) < _IN_LINE * abs(turn))
        is_face[edge[is_on & (turn.real < 0)]] = True
    return is_face


def _check_shared_edges(
    points: np.ndarray, cells: np.ndarray, edges: np.ndarray, twins: np.ndarray
) -> None:
    """Check that two cells at most share an edge, and run through it in opposite directions."""
    crowded = twins[1:, 0][twins[1:, 0] == twins[:-1, 1]]
    folded = twins[edges[twins[:, 0], 0] == edges[twins[:, 1], 0], 0]
    if len(bad := edges[np.r_[crowded, folded]]):
        rows = np.flatnonzero(edge_keys(edges) == edge_keys(bad[:1]))
        ends = format_points(*points[bad[0]])
        apexes, counts = np.unique(cells.ravel()[rows], return_counts=True)
        if counts.max() > 1:
            apex = format_points(points[apexes[counts.argmax()]])
            raise InputError(f"the cell {ends}, {apex} is doubled")
        if len(rows) > 2:
            raise InputError(f"the edge {ends} belongs to {len(rows)} cells; two is the most")
        raise InputError(f"the mesh is folded: the two cells at the edge {ends} overlap")


def _check_hanging_nodes(points: np.ndarray, boundary: np.ndarray) -> None:
    """Refuse an edge from both of whose ends the boundary runs back along it.

    On a slit that happens at one end at most, the tip, however its faces are subdivided.
    """
    hanging = np.minimum(*(_doubling_back(points, way) for way in (boundary, boundary[:, ::-1])))
    row = hanging.argmax()
    if hanging[row] >= 0:
        raise InputError(
            f"hanging node at {format_points(points[hanging[row]])}, "
            f"inside the edge {format_points(*points[boundary[row]])}"
        )


def _doubling_back(points: np.ndarray, boundary: np.ndarray) -> np.ndarray:
    """Return for each of the (k, 2) `boundary` edges the point at which the next one ends on it.

    That is an index of `points`; it is -1 unless the next edge runs back along this one, and ends
    within it.
    """
    start, end = boundary.T
    order = np.argsort(start)
    along = points[end] - points[start]
    squared = (along**2).sum(axis=1)
    found = np.full(len(boundary), -1)
    # Beside a hanging node the boundary may pass a vertex twice.
    for side, shift in (("left", 0), ("right", 1)):
        following = end[order[start[order].searchsorted(end, side) - shift]]  # type: ignore[call-overload]
        offset = points[following] - points[start]
        t = (offset * along).sum(axis=1) / squared
        inside = (t > 0) & (t < 1) & (np.abs(cross(along, offset)) < _IN_LINE * squared)
        found[inside] = following[inside]
    return found


def _check_overlap(
    corners: np.ndarray, at_boundary: np.ndarray, heights: np.ndarray, noise: np.ndarray
) -> None:
    """Refuse cells that overlap by more than a fraction of their `heights`, and their `noise`.

    `corners` are the (m, 3, 2) vertices of all cells, and `noise` the round-off of each. With no
    fold, whatever is covered twice includes a cell `at_boundary`: only those are tried.
    """
    for first, second in _meeting_boxes(corners, at_boundary):
        one, other = corners[first], corners[second]
        depth = np.minimum(_penetration(one, other), _penetration(other, one))
        allowed = 10 * _IN_LINE * np.minimum(heights[first], heights[second])
        overlaps = (depth > allowed + noise[first] + noise[second]) & (first != second)
        if overlaps.any():
            one, other = one[overlaps][0], other[overlaps][0]
            raise InputError(f"the cells {format_points(*one)} and {format_points(*other)} overlap")


def _penetration(cells: np.ndarray, others: np.ndarray) -> np.ndarray:
    """Return, pair by pair, the least depth to which `others` cross an edge's line into `cells`.

    Both are (k, 3, 2) counter-clockwise triangles. The depth is at most 0 if an edge separates the
    two.
    """
    along = np.roll(cells, -1, axis=1) - cells
    depths = np.maximum.reduce([cross(along, others[:, [i]] - cells) for i in range(3)])
    return (depths / np.hypot(along[..., 0], along[..., 1])).min(axis=1)


def _meeting_boxes(corners: np.ndarray, asked: np.ndarray) -> Iterator[tuple[np.ndarray, ...]]:
    """Yield the pairs of shapes whose bounding boxes overlap, in batches of two index arrays.

    `corners` holds the (m, k, 2) points of the shapes. The first of a pair is among the indices
    `asked`; the second is any shape, even the same. The search uses a binary tree of boxes.
    """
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
