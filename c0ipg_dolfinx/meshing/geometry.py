"""The one description of a plate's shape that the stages of the pipeline hand each other."""

from dataclasses import dataclass, field

import numpy as np
import shapely
from numpy.typing import NDArray

from ..model.diagnostics import Diagnostic
from ..model.planar import Points

INTERIOR = -1  # in place of a ring's number


@dataclass(frozen=True, eq=False)
class Geometry:
    """A planar graph of one piece of plate: straight and curved segments that meet at their ends.

    The labels and the sets are only carried along; `tagging` makes tags and groups of them.

    Attributes:
        points: The vertices, as x + iy. One that no segment uses lies inside the plate.
        segments: (k, 2) indices of points; those of a ring follow each other, end to start.
        offsets: (k, SERIES_LENGTH): the `chord_offsets` of each segment; zeros for a straight one.
        rings: For each segment: 0 on the outline, 1 and so on at a hole, or `INTERIOR`.
        is_slit: For each segment, whether the plate is cut open there.
        labels: (k, 2, width of a label): the `Tags.labels` on the left and on the right of each
            segment; zeros for a drawn one. `None` if the geometry comes from no mesh.
        vertex_sets: Named indices of points.
        edge_sets: Named indices of segments.
        face_sets: The area of each drawn region, by name. On the plate, its borders are segments.
        notices: What the user should be told about the drawing.
    """

    points: Points
    segments: NDArray[np.int64]
    offsets: Points
    rings: NDArray[np.int64]
    is_slit: NDArray[np.bool_]
    labels: NDArray[np.int32] | None
    vertex_sets: dict[str, NDArray[np.int64]]
    edge_sets: dict[str, list[int]] = field(default_factory=dict)
    face_sets: dict[str, shapely.Polygon] = field(default_factory=dict)
    notices: tuple[Diagnostic, ...] = ()

    @property
    def lone_points(self) -> NDArray[np.int64]:
        """The indices of the points that no segment uses."""
        return np.flatnonzero(np.bincount(self.segments.ravel(), minlength=len(self.points)) == 0)
