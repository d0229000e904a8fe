"""The integers that each cell carries through refinement, rebalancing and a checkpoint.

Three words are kept apart. A *group* is a named set of edges, points or cells of the input, and
serves to fill the tags of the first mesh. A *tag* is an integer that a cell stores: its region, or
for each of its edges the support, the arc or a feature's entry. These are no DOLFINx `MeshTags`. A
*label* is what a new mesh of the same plate must keep of one edge: all its tags but the arc, and
its cell's region.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

_ALWAYS = ("supports", "lines", "arcs")  # the edge tags of every plate


@dataclass(frozen=True, eq=False)
class Tags:
    """A row for each cell: three entries for each edge tag, and last the cell's region.

    The properties are writable views of `rows`. In each of them, 0 means none.

    Attributes:
        rows: The (m, 3k + 1) array, for k edge tags.
        features: The names of the edge tags that features add to those of every plate.
    """

    rows: NDArray[np.int32]
    features: tuple[str, ...] = ()

    @classmethod
    def blank(cls, cells: int, features: tuple[str, ...] = ()) -> "Tags":
        """Return zeros for so many `cells`, with an edge tag for each name in `features`."""
        return cls(np.zeros((cells, 3 * len(_ALWAYS + features) + 1), np.int32), features)

    def __len__(self) -> int:
        return len(self.rows)

    def with_rows(self, rows: NDArray[np.int32]) -> "Tags":
        """Return the same kinds of tags for other cells, whose `rows` are given."""
        return replace(self, rows=rows)

    def on_edges(self, name: str) -> NDArray[np.int32]:
        """Return a view of the (m, 3) edge tag `name`; read-only zeros if the plate has none."""
        names = _ALWAYS + self.features
        if name not in names:
            return np.broadcast_to(np.int32(0), (len(self), 3))
        start = 3 * names.index(name)
        return self.rows[:, start : start + 3]

    @property
    def supports(self) -> NDArray[np.int32]:
        """The (m, 3) `Support` of each boundary edge."""
        return self.on_edges("supports")

    @property
    def lines(self) -> NDArray[np.int32]:
        """The (m, 3) `Support` of each interior edge."""
        return self.on_edges("lines")

    @property
    def arcs(self) -> NDArray[np.int32]:
        """The (m, 3) number of each edge among the plate's `Arcs`."""
        return self.on_edges("arcs")

    @property
    def regions(self) -> NDArray[np.int32]:
        """The (m,) number of each cell's region, from 1."""
        return self.rows[:, -1]

    @property
    def _labelling(self) -> list[NDArray[np.int32]]:
        """The edge tags that a new mesh must keep: all but the arcs."""
        return [self.supports, self.lines, *map(self.on_edges, self.features)]

    @property
    def is_labelled(self) -> NDArray[np.bool_]:
        """The (m, 3) mask of the edges that are on the boundary, or have a support or a feature."""
        return np.logical_or.reduce(self._labelling)

    def labels(self) -> NDArray[np.int32]:
        """Return the 3m labels of the edges: row 3c + i is that of edge i of cell c.

        A row holds the edge's tags but for its arc, and last the region of its cell.
        """
        return np.column_stack([*(tag.ravel() for tag in self._labelling), self.regions.repeat(3)])

    def set_edge_labels(self, edges: tuple[NDArray, NDArray], labels: NDArray) -> None:
        """Write a row of `labels` into the tags of each (cell, edge) of `edges`; regions stay."""
        for tag, column in zip(self._labelling, labels.T[:-1], strict=True):
            tag[edges] = column

    def of_children(self, parent: NDArray, parent_edge: NDArray) -> "Tags":
        """Return the tags of a refined mesh.

        Args:
            parent: For each new cell, the cell that it is part of.
            parent_edge: For each edge of each new cell, the parent's edge that it lies on, or -1.
        """
        children = Tags.blank(len(parent), self.features)
        children.regions[:] = self.regions[parent]
        has_tags = self.rows[:, :-1].any(axis=1)[parent]
        child, edge = np.nonzero((parent_edge >= 0) & has_tags[:, None])
        offsets = np.arange(0, self.rows.shape[1] - 1, 3)
        inherited = self.rows[parent[child, None], parent_edge[child, edge, None] + offsets]
        children.rows[child[:, None], edge[:, None] + offsets] = inherited
        return children
