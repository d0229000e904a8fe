"""The edges and points that a set of nodes stands for."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ...model.planar import Points, as_complex, components, edge_keys

_GOES_ON = np.radians(25)  # a line that turns less at a node continues there


@dataclass(frozen=True)
class Span:
    """The numbers of the sides that a set of nodes covers."""

    outer: NDArray
    lines: NDArray
    patch: NDArray  # all sides of the cells in an area that it covers


class Sides:
    """Each side of some faces, once.

    Attributes:
        nodes: (k, 3) both ends, and the middle node or -1.
        faces: (k, 2) the faces that it parts; the second is -1 on the boundary.
    """

    def __init__(self, points: NDArray, blocks: Sequence[tuple[int, NDArray]]) -> None:
        self.points = as_complex(points)
        parts, count = [], 0
        for corners, nodes in blocks:
            part = np.full((len(nodes), corners, 4), -1)
            part[..., 0], part[..., 1] = nodes[:, :corners], np.roll(nodes[:, :corners], -1, axis=1)
            if nodes.shape[1] >= 2 * corners:
                part[..., 2] = nodes[:, corners : 2 * corners]
            part[..., 3] = count + np.arange(len(nodes))[:, None]
            parts.append(part.reshape(-1, 4))
            count += len(nodes)
        rows = np.vstack(parts)
        rows = rows[rows[:, 0] != rows[:, 1]]
        keys = edge_keys(rows[:, :2])
        order = np.argsort(keys)
        first = np.flatnonzero(np.diff(keys[order], prepend=-1))
        last = np.append(first[1:], len(order)) - 1
        self.nodes = rows[order[first], :3]
        other = np.where(last > first, rows[order[last], 3], -1)
        self.faces = np.column_stack([rows[order[first], 3], other])
        self._lowest = keys[order[first]] >> 32
        self._sides_of_face = np.bincount(rows[:, 3], minlength=count)

    @property
    def outer(self) -> NDArray:
        return np.flatnonzero(self.faces[:, 1] < 0)

    def turns(self, sides: NDArray) -> NDArray:
        """(k, 2) the least angle by which each end goes on into another of these sides."""
        ends = self.nodes[sides, :2]
        outward: Points = self.points[ends[:, ::-1]] - self.points[ends]
        # On one line, each node has room for three rounds of angles.
        places = 32.0 * ends
        known = np.sort((places + np.angle(outward))[..., None] + [-2 * np.pi, 0, 2 * np.pi], None)
        wanted = places + np.angle(-outward)
        after = known.searchsorted(wanted)
        return np.minimum(known[after] - wanted, wanted - known[after - 1])

    def span(self, nodes: NDArray) -> Span:
        """Takes a time that depends on the set, not on the mesh."""
        nodes = np.unique(nodes)
        starts = self._lowest.searchsorted(nodes)
        counts = self._lowest.searchsorted(nodes, "right") - starts
        found = np.repeat(starts - np.cumsum(counts) + counts, counts) + np.arange(counts.sum())
        found = found[np.isin(self.nodes[found], np.append(nodes, -1)).all(axis=1)]
        is_inner = self.faces[found, 1] >= 0
        outer, inner = found[~is_inner], found[is_inner]
        if not len(inner):
            return Span(outer, inner, inner)

        faces, counts = np.unique(self.faces[found], return_counts=True)
        covered = faces[(faces >= 0) & (counts == self._sides_of_face[faces])]
        rim = np.unique(self.nodes[outer, :2])
        is_shortcut = self._shortcuts(inner, self.turns(found)[is_inner], rim, covered)
        patch = self._patch(inner, is_shortcut, rim, covered)
        in_patch = np.isin(self.faces[found], patch).any(axis=1)
        return Span(outer, inner[~is_shortcut & ~in_patch[is_inner]], found[in_patch])

    def _shortcuts(self, inner: NDArray, turns: NDArray, rim: NDArray, covered: NDArray) -> NDArray:
        """Which sides merely join two lines of nodes, as across a corner."""
        on_rim = np.isin(self.nodes[inner, :2], rim)
        is_shortcut = on_rim.all(axis=1) | (on_rim & (turns[:, ::-1] > _GOES_ON)).any(axis=1)
        # Where inner lines meet, a triangle is closed by the side that continues least well.
        faces = self.faces[inner]
        side, which = np.nonzero(np.isin(faces, covered) & (self._sides_of_face[faces] == 3))
        order = np.lexsort([-turns[side].sum(axis=1), -turns[side].min(axis=1), ~is_shortcut[side]])
        worst = np.unique(faces[side, which][order], return_index=True)[1]
        is_shortcut[side[order][worst]] = True
        return is_shortcut & (self.nodes[inner, 2] < 0)

    def _patch(
        self, inner: NDArray, is_shortcut: NDArray, rim: NDArray, covered: NDArray
    ) -> NDArray:
        """The covered faces that form an area, rather than fill the angles between lines."""
        is_link = np.isin(self.faces[inner], covered).all(axis=1)
        links, ends = inner[is_link], self.nodes[inner[is_link], :2]
        pairs = covered.searchsorted(self.faces[links])
        piece = components(len(covered), pairs)
        is_seed = is_shortcut[is_link] | (self._sides_of_face[self.faces[links]] > 3).all(axis=1)
        is_seed |= self.nodes[links, 2] >= 0
        members = np.unique((piece[pairs[:, :1]] << 32 | ends)[~np.isin(ends, rim)]) >> 32
        is_wide = np.bincount(members, minlength=len(covered)) > 1
        return covered[np.isin(piece, piece[pairs[is_seed, 0]]) & is_wide[piece]]


def groups_of(
    node_sets: dict[str, np.ndarray], cells: np.ndarray, points: np.ndarray
) -> dict[str, np.ndarray]:
    """The edges that run through each set, and its other vertices as single points."""
    if not node_sets:
        return {}
    sides = Sides(points, [(3, cells)])
    is_vertex = np.bincount(cells.ravel(), minlength=len(points)) > 0
    vertices, groups = is_vertex.sum(), {}
    for name, nodes in node_sets.items():
        nodes = np.unique(nodes[is_vertex[nodes]])
        if len(nodes) == vertices:  # the plate as a whole stands for its boundary
            groups[name] = sides.nodes[sides.outer, :2]
            continue
        span = sides.span(nodes)
        edges = sides.nodes[np.unique(np.r_[span.outer, span.lines, span.patch]), :2]
        single = np.setdiff1d(nodes, edges)
        groups[name] = np.vstack([edges, np.column_stack([single, single])])
    return groups
