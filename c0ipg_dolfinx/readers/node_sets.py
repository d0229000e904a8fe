"""Finds the edges and the points that a set of nodes stands for.

Decks, and the point fields of VTK and XDMF, give a boundary condition by its nodes. An edge whose
nodes are all in the set need not be meant, though: it may only cut across a corner.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..model.planar import as_complex, components, edge_keys

_MAX_TURN = np.radians(25)  # a line that turns less at a node continues there


class CoveredEdges(NamedTuple):
    """The edges that a set of nodes stands for, as indices into `MeshEdges.nodes`.

    Attributes:
        outer: Those on the boundary.
        lines: Those along lines within the plate.
        patch: All edges of the faces in an area that the set covers.
    """

    outer: NDArray
    lines: NDArray
    patch: NDArray


class MeshEdges:
    """Each edge of a mesh of triangles and quadrilaterals, once.

    Args:
        points: The mesh's points; only their x and y count.
        blocks: Its faces, as in `FileContent.faces`, of first or second order.

    Attributes:
        points: The same points, as x + iy.
        nodes: (k, 3) both ends of each edge, and its middle node or -1.
        faces: (k, 2) the faces on both sides of each edge; the second is -1 on the boundary.
        outer: The indices of the edges on the boundary.
    """

    def __init__(self, points: NDArray, blocks: Sequence[tuple[int, NDArray]]) -> None:
        self.points = as_complex(points)
        parts = []  # a row (start, end, middle, face) for each edge of each face
        count = 0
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
        rows = rows[np.argsort(edge_keys(rows[:, :2]))]
        first = np.flatnonzero(np.diff(edge_keys(rows[:, :2]), prepend=-1))
        last = np.append(first[1:], len(rows)) - 1
        self.nodes = rows[first, :3]
        self.faces = np.column_stack([rows[first, 3], np.where(last > first, rows[last, 3], -1)])
        self.outer = np.flatnonzero(last == first)
        self._lower_ends = self.nodes[:, :2].min(axis=1)  # in rising order
        self._edge_counts = np.bincount(rows[:, 3], minlength=count)

    def turns(self, edges: NDArray) -> NDArray:
        """Return the (k, 2) least angles by which a path turns from each edge's ends into another.

        `edges` are k indices into `nodes`, and only those count. The angles are in radians: 0 is
        straight on, and an end that meets no other of these edges has π.
        """
        ends = self.nodes[edges, :2]
        outward = self.points[ends[:, ::-1]] - self.points[ends]
        # All directions are sorted on one axis, where each node has an interval wider than 6π.
        starts = 32.0 * ends
        known = np.sort((starts + np.angle(outward))[..., None] + [-2 * np.pi, 0, 2 * np.pi], None)
        wanted = starts + np.angle(-outward)
        after = known.searchsorted(wanted)
        return np.minimum(known[after] - wanted, wanted - known[after - 1])

    def covered_by(self, nodes: NDArray) -> CoveredEdges:
        """Return the edges that the point indices `nodes` stand for: boundary, lines and patch.

        The time that this takes depends on the size of the set, and not on that of the mesh.
        """
        nodes = np.unique(nodes)
        starts = self._lower_ends.searchsorted(nodes)
        counts = self._lower_ends.searchsorted(nodes, "right") - starts
        # The edges whose lower end is in the set, and of these, those with all their nodes in it.
        found = np.repeat(starts - np.cumsum(counts) + counts, counts) + np.arange(counts.sum())
        found = found[np.isin(self.nodes[found], np.append(nodes, -1)).all(axis=1)]
        is_inner = self.faces[found, 1] >= 0
        outer, inner = found[~is_inner], found[is_inner]
        if not len(inner):
            return CoveredEdges(outer, inner, inner)

        faces, counts = np.unique(self.faces[found], return_counts=True)
        covered = faces[(faces >= 0) & (counts == self._edge_counts[faces])]
        on_boundary = np.isin(self.nodes[inner, :2], self.nodes[outer, :2])
        is_shortcut = self._shortcuts(inner, self.turns(found)[is_inner], on_boundary, covered)
        patch = self._patch(inner, is_shortcut, on_boundary, covered)
        in_patch = np.isin(self.faces[found], patch).any(axis=1)
        return CoveredEdges(outer, inner[~is_shortcut & ~in_patch[is_inner]], found[in_patch])

    def _shortcuts(
        self, inner: NDArray, turns: NDArray, on_boundary: NDArray, covered: NDArray
    ) -> NDArray:
        """Return the mask of the `inner` edges that merely join two lines of nodes, as at a corner.

        Args:
            inner: The k edges within the plate whose nodes are all in the set.
            turns: Their (k, 2) `turns` among all such edges, also those on the boundary.
            on_boundary: The (k, 2) mask of their ends that lie on the set's boundary edges.
            covered: The faces whose nodes are all in the set.
        """
        # From the boundary, a shortcut ends on the boundary again, or where no line continues it.
        is_shortcut = on_boundary.all(axis=1)
        is_shortcut |= (on_boundary & (turns[:, ::-1] > _MAX_TURN)).any(axis=1)
        # Where inner lines meet, a triangle is closed by the edge that continues least well.
        faces = self.faces[inner]
        edge, which = np.nonzero(np.isin(faces, covered) & (self._edge_counts[faces] == 3))
        order = np.lexsort([-turns[edge].sum(axis=1), -turns[edge].min(axis=1), ~is_shortcut[edge]])
        worst = np.unique(faces[edge, which][order], return_index=True)[1]
        is_shortcut[edge[order][worst]] = True
        return is_shortcut & (self.nodes[inner, 2] < 0)  # a middle node in the set shows intent

    def _patch(
        self, inner: NDArray, is_shortcut: NDArray, on_boundary: NDArray, covered: NDArray
    ) -> NDArray:
        """Return the `covered` faces that form an area, rather than fill the angles between lines.

        Covered faces that share an edge, a *link*, make up a piece. A piece is an area if its links
        have more than one end off the boundary, and one of them is a shortcut, parts two
        quadrilaterals or has a middle node. `_shortcuts` takes the same arguments, and gives
        `is_shortcut`.
        """
        is_link = np.isin(self.faces[inner], covered).all(axis=1)
        links = inner[is_link]
        pairs = covered.searchsorted(self.faces[links])
        piece = components(len(covered), pairs)
        is_seed = is_shortcut[is_link] | (self._edge_counts[self.faces[links]] > 3).all(axis=1)
        is_seed |= self.nodes[links, 2] >= 0
        piece_and_end = piece[pairs[:, :1]] << 32 | self.nodes[links, :2]
        members = np.unique(piece_and_end[~on_boundary[is_link]]) >> 32
        is_wide = np.bincount(members, minlength=len(covered)) > 1
        return covered[np.isin(piece, piece[pairs[is_seed, 0]]) & is_wide[piece]]


def count_faces_at(edges: NDArray, faces: Sequence[tuple[int, NDArray]]) -> NDArray:
    """Return how many `faces`, as in `FileContent`, have each of the (k, 2) `edges` as a side."""
    near = [nodes[np.isin(nodes[:, :n], edges).any(axis=1), :n] for n, nodes in faces]
    sides = [np.stack([each, np.roll(each, 1, axis=1)], axis=2).reshape(-1, 2) for each in near]
    known, wanted = np.sort(edge_keys(np.vstack(sides))), edge_keys(edges)
    return known.searchsorted(wanted, "right") - known.searchsorted(wanted)


def groups_from_node_sets(
    node_sets: dict[str, NDArray], cells: NDArray, points: NDArray
) -> dict[str, NDArray]:
    """Return a group for each of the `node_sets`, on the mesh of triangles `cells` and `points`.

    A group holds the (k, 2) edges that run through the set, and each of its other vertices as an
    edge to itself.
    """
    if not node_sets:
        return {}
    mesh_edges = MeshEdges(points, [(3, cells)])
    is_vertex = np.bincount(cells.ravel(), minlength=len(points)) > 0
    vertex_count = is_vertex.sum()
    groups = {}
    for name, nodes in node_sets.items():
        nodes = np.unique(nodes[is_vertex[nodes]])
        if len(nodes) == vertex_count:  # the plate as a whole stands for its boundary
            groups[name] = mesh_edges.nodes[mesh_edges.outer, :2]
            continue
        edges = mesh_edges.nodes[np.unique(np.concatenate(mesh_edges.covered_by(nodes))), :2]
        single = np.setdiff1d(nodes, edges)
        groups[name] = np.vstack([edges, np.column_stack([single, single])])
    return groups
