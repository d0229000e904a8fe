"""The few cells of a fine mesh that touch a labelled edge, or a vertex that must stay."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError
from ...model.planar import Points, as_complex, components, cross, directed_edges
from ...model.tags import Tags
from ...model.triangulation import Triangulation

_NO_AREA = 1e-4  # of its length squared: a loop that encloses less may be a slit


class UnsuitableMeshError(InputError):
    """A mesh cannot be meshed anew, at any tolerance.

    The message is a noun phrase, such as "a mesh of separate pieces", for the caller's own
    sentence.
    """


@dataclass(frozen=True, eq=False, kw_only=True)
class Submesh(Triangulation):
    """The cells of a mesh that touch a tagged edge, a region's border or a vertex that must stay.

    They show all of the plate's edges, corners and rigid-body modes, but do not cover its area.

    Attributes:
        piece: For each cell, its piece of the whole plate.
        vertex_sets: Named points that must stay vertices.
        keeps_spurious_corners: Whether a corner stays even if rounding alone may have made it.
    """

    piece: NDArray[np.int64]
    vertex_sets: dict[str, Points]
    keeps_spurious_corners: bool = False

    def pieces(self) -> np.ndarray:
        """Return, for each cell, its piece of the whole plate."""
        return self.piece

    @classmethod
    def of(cls, mesh: Triangulation, vertex_sets: dict[str, Points] | None = None) -> "Submesh":
        """Return the submesh of `mesh`. `vertex_sets` defaults to the vertices of its features."""
        if vertex_sets is None:
            vertex_sets = {"features": np.array(mesh.features.vertices, complex)}
        tags, cells = mesh.tags, mesh.cells
        is_marked = np.zeros(len(mesh.points), bool)
        tagged = np.unique(np.flatnonzero(tags.rows[:, :-1]) // (tags.rows.shape[1] - 1))
        is_marked[cells[tagged]] = True
        if fixed := [point for points in vertex_sets.values() for point in points]:
            is_marked |= np.isin(as_complex(mesh.points), fixed)
        if tags.regions.any():
            some_region = np.zeros(len(mesh.points), np.int32)
            some_region[cells] = tags.regions[:, None]
            is_marked[cells[some_region[cells] != tags.regions[:, None]]] = True
        near = np.flatnonzero(is_marked[cells].any(axis=1))
        used, numbers = np.unique(cells[near], return_inverse=True)
        parts = mesh.points[used], numbers.reshape(-1, 3), tags.with_rows(tags.rows[near])
        piece = np.zeros(len(near), np.int64) if _is_one_piece(*parts) else mesh.pieces()[near]
        return cls(*parts, mesh.arcs, mesh.features, piece=piece, vertex_sets=vertex_sets)


def _is_one_piece(points: NDArray, cells: NDArray, tags: Tags) -> bool:
    """Return whether the boundary edges of `cells` surely bound one connected plate.

    They do if all their loops but one run clockwise, as holes do. `False` means that it is not
    known.
    """
    edges = directed_edges(cells)[tags.supports.ravel() > 0]
    loop = np.unique(components(len(points), edges)[edges[:, 0]], return_inverse=True)[1]
    ends = as_complex(points - points[0])[edges]
    areas, lengths = np.bincount(loop, cross(*ends.T)), np.bincount(loop, abs(np.diff(ends)[:, 0]))
    return bool((areas > -_NO_AREA * lengths**2).sum() == 1)
