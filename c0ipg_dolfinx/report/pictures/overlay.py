"""What is drawn on top of every field: the boundary, the line supports and the features."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import NDArray

from ...model.boundary_conditions import HOLD_DEFLECTION, Support
from ...model.features.base import EdgeSymbol, PointSymbol
from ...model.planar import Points
from ...storage.vtk_files import VtkGrid
from ..wording import stored_features
from .canvas import PANEL_SIZE, View
from .edge_symbols import EdgeSegments, cell_edges, draw_dots, draw_edges, draw_lines
from .sampling import shape_functions

_SEGMENT_LENGTH = 5  # pixels along a curve, roughly
_MIN_SEGMENTS = 4  # so that the smallest hole still looks round
LINE_STYLES: dict[Support, dict[str, Any]] = {  # of line supports: keywords of `draw_lines`
    Support.CLAMPED: {"width": 1.8},
    Support.SIMPLY_SUPPORTED: {"width": 1.1, "dashes": (3, 1.5)},
    Support.GUIDED: {"width": 1.1, "dashes": (1, 1.5)},
}


def _segments(nodes: Points) -> tuple[Points, NDArray]:
    """Cut Lagrange curves into segments; return their (k, 2) ends, and the curve number of each.

    `nodes` has a row for each curve, with its two ends first. A straight curve stays whole.
    """
    degree = nodes.shape[1] - 1
    chords = nodes[:, 1:2] - nodes[:, :1]
    steps = np.r_[0, degree, 1:degree]
    offsets = nodes - nodes[:, :1] - chords * steps / degree
    size = np.ptp(nodes.real) + np.ptp(nodes.imag)
    is_curved = abs(offsets).max(axis=1) > 1e-9 * size
    wanted = (abs(chords[:, 0]) / size * 2 * PANEL_SIZE / _SEGMENT_LENGTH).clip(_MIN_SEGMENTS)
    cuts = np.where(is_curved, 2 ** np.ceil(np.log2(wanted)), 1).astype(int)
    segments, curves = [], []
    for count in np.unique(cuts):
        chosen = np.flatnonzero(cuts == count)
        t = np.arange(1, count) / count
        shapes = shape_functions(np.column_stack([degree - steps, steps]), np.array([1 - t, t]))
        # Rounded, so that both faces of a curved slit have the same points.
        between = ((nodes[chosen] - nodes[0, 0]) @ shapes / size).round(8) * size + nodes[0, 0]
        points = np.column_stack([nodes[chosen, 0], between, nodes[chosen, 1]])
        segments.append(np.stack([points[:, :-1], points[:, 1:]], axis=-1).reshape(-1, 2))
        curves.append(chosen.repeat(count))
    return np.concatenate(segments), np.concatenate(curves)


@dataclass(frozen=True)
class Overlay:
    """The edges and points of a plate that carry a boundary condition or a feature.

    Attributes:
        segments: The boundary and the tagged interior edges, with their curves cut up.
        is_inner: For each segment, whether it lies inside the plate.
        is_curved: For each segment, whether it is part of a curve.
        is_loaded: For each segment, whether the in-plane load acts on it.
        edge_symbols: By a feature's noun: its symbol, and the mask of its segments.
        point_symbols: The markers of all features, the topmost first.
    """

    segments: EdgeSegments
    is_inner: NDArray[np.bool_]
    is_curved: NDArray[np.bool_]
    is_loaded: NDArray[np.bool_]
    edge_symbols: dict[str, tuple[EdgeSymbol, NDArray[np.bool_]]]
    point_symbols: list[PointSymbol]

    @classmethod
    def of(cls, first_mesh: VtkGrid, lines: VtkGrid, plate: dict[str, Any]) -> "Overlay":
        """Return the overlay of a stored run.

        Args:
            first_mesh: The grid of level 0.
            lines: The grid of supports.pvd.
            plate: The entry `plate` of result.json.
        """

        def has(name: str) -> NDArray[np.bool_]:
            return lines.cell_data.get(name, np.zeros(len(lines.cells))) != 0

        # Stored lines have no direction, so each takes its cell's; both grids are in cell order.
        nodes = lines.points[lines.cells]
        outer = np.flatnonzero(~has("inner"))
        ends = cell_edges(first_mesh.points[first_mesh.cells[:, :3]])
        starts = ends[np.isin(ends.sum(axis=1), nodes[outer, :2].sum(axis=1)), 0]
        backwards = outer[starts != nodes[outer, 0]]
        nodes[backwards] = nodes[backwards][:, np.r_[1, 0, nodes.shape[1] - 1 : 1 : -1]]
        segments, line = _segments(nodes)
        edge_symbols, point_symbols = {}, []
        for kind, summary in stored_features(plate):
            point_symbols += kind.point_symbols(summary)
            own = [has(name) for name in lines.cell_data if name.startswith(f"{kind.singular()}_")]
            if kind.edge_symbol and np.any(own):
                edge_symbols[kind.noun] = kind.edge_symbol, np.any(own, axis=0)[line]
        return cls(
            EdgeSegments(segments, lines.cell_data["support"][line]),
            is_inner=has("inner")[line],
            is_curved=np.bincount(line)[line] > 1,
            is_loaded=has("loaded")[line],
            edge_symbols=edge_symbols,
            point_symbols=point_symbols,
        )

    @property
    def boundary(self) -> EdgeSegments:
        """The segments of the boundary, those of holes and slits included."""
        return self.segments.only(~self.is_inner)

    @property
    def without_deflection(self) -> Points:
        """The ends of the segments on which every mode is zero."""
        return self.segments.ends[np.isin(self.segments.supports, HOLD_DEFLECTION)]

    def inner_lines(self, support: Support) -> Points:
        """Return the ends of the interior segments that have this `support`."""
        return self.segments.ends[self.is_inner & (self.segments.supports == support)]

    def draw(self, axes: Axes, view: View, with_symbols: bool = False) -> None:
        """Draw the boundary, the line supports and the markers on the panel `axes` of `view`.

        `with_symbols` adds the hatching, dashes and rollers of the boundary conditions.
        """
        draw_edges(axes, view, self.boundary, with_symbols)
        for support, look in LINE_STYLES.items():
            if len(ends := self.inner_lines(support)):
                draw_lines(axes, view.pixels(ends), **look)
        for symbol in reversed(self.point_symbols):
            draw_dots(axes, view.pixels(symbol.places), **symbol.style)
