"""The few cells of a fine mesh that touch an edge or a point which carries something."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from ...model.planar import as_complex, components, cross, directed_edges
from ...model.tags import Tags
from ...model.triangulation import Triangulation

_NO_AREA = 1e-4  # of its length squared: a loop that encloses less may be a slit


@dataclass(frozen=True, eq=False)
class Rim(Triangulation):
    """It has the whole plate's edges, corners and rigid modes, and is surveyed far sooner.

    Attributes:
        piece: Of each cell, in the whole plate.
        keeps_spurious_corners: Whether a corner stays even if rounding alone may have made it.
    """

    piece: NDArray[np.int64] = field(default_factory=lambda: np.empty(0, np.int64))
    keeps_spurious_corners: bool = False

    def pieces(self) -> np.ndarray:
        return self.piece

    @classmethod
    def of(cls, fine: Triangulation) -> "Rim":
        tags, cells = fine.tags, fine.cells
        is_marked = np.zeros(len(fine.points), bool)
        tagged = np.unique(np.flatnonzero(tags.rows[:, :-1]) // (tags.rows.shape[1] - 1))
        is_marked[cells[tagged]] = True
        if attached := fine.features.vertices:
            is_marked |= np.isin(as_complex(fine.points), attached)
        if fine.features.regions:
            some_region = np.zeros(len(fine.points), np.int32)
            some_region[cells] = tags.regions[:, None]
            is_marked[cells[some_region[cells] != tags.regions[:, None]]] = True
        near = np.flatnonzero(is_marked[cells].any(axis=1))
        used, numbers = np.unique(cells[near], return_inverse=True)
        parts = fine.points[used], numbers.reshape(-1, 3), tags.with_rows(tags.rows[near])
        piece = np.zeros(len(near), np.int64) if _is_whole(*parts) else fine.pieces()[near]
        return cls(*parts, arcs=fine.arcs, features=fine.features, piece=piece)


def _is_whole(points: NDArray, cells: NDArray, tags: Tags) -> bool:
    """Whether all loops of the boundary but one are surely holes."""
    edges = directed_edges(cells)[tags.supports.ravel() > 0]
    loop = np.unique(components(len(points), edges)[edges[:, 0]], return_inverse=True)[1]
    ends = as_complex(points - points[0])[edges]
    areas, lengths = np.bincount(loop, cross(*ends.T)), np.bincount(loop, abs(np.diff(ends)[:, 0]))
    return bool((areas > -_NO_AREA * lengths**2).sum() == 1)
