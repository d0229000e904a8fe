"""The two boundary edges that meet at each vertex, made known to every cell around it."""

import numpy as np

from ...mesh import cells
from ...mesh.plate import Plate
from ...model import planar
from .dof_numbering import DofNumbering

VERTEX_ROUNDING = 64 * np.finfo(float).eps  # of the coordinates: how far rounding moves a vertex
_MIN_CORNER_SINE = 1e-12  # with less, a listed corner is a slit's tip or a mere change of support


class BoundaryVertices:
    """The supports and the directions of the boundary at the vertices of each owned cell.

    The arrays are by cell and vertex, and 0 at an interior vertex. The first two have a last axis
    for the boundary edge that leaves the vertex and the one that enters it.

    Attributes:
        supports: The two edges' boundary conditions.
        tangents: Their directions, as x + iy of unit length, with either sign.
        kinks: The sine of the angle between them; 0 if it is mere rounding.
        is_corner: Whether there is a kink.
    """

    def __init__(self, plate: Plate) -> None:
        """Gather the boundary edges of `plate` from all ranks. Collective."""
        triangles, properties = cells.triangles(plate.mesh), plate.properties
        cell, edge = np.nonzero(plate.edge_supports)
        vectors, ends = planar.edge_vectors(triangles)[cell, edge], planar.EDGE_ENDS[edge]
        ends = np.where(planar.signed_areas(triangles)[cell, None] > 0, ends, ends[:, ::-1])
        rows = np.column_stack([plate.edge_supports[cell, edge], vectors.real, vectors.imag])
        table = np.zeros((len(triangles), 3, 2, 3))
        table[cell[:, None], ends, [0, 1]] = rows[:, None]
        # Each entry has one term only, so these sums are the same on all ranks to the last bit.
        sums = DofNumbering.of(plate.mesh, at_vertex=1).shared_sums(table.reshape(-1, 3, 6))
        table = sums.reshape(table.shape)
        vectors = planar.as_complex(table[..., 1:])
        lengths = np.where(vectors == 0, np.inf, abs(vectors))
        self.supports = table[..., 0].astype(np.int8)
        self.tangents = vectors / lengths

        sines = abs((self.tangents[..., 0] * self.tangents[..., 1].conj()).imag)
        rounding = VERTEX_ROUNDING * abs(properties.corners).max(initial=0) / lengths.min(axis=-1)
        # Rounding swamps the smallest cells' angles, but the properties have the first mesh's.
        listed = -properties.at_vertices(triangles, -abs(np.sin(properties.angles)), 0)
        self.kinks = np.where((sines > rounding) | (listed > _MIN_CORNER_SINE), sines, 0)
        self.is_corner = self.kinks > 0
