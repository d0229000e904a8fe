"""All that lies on a plate's lines and points, as short straight segments and as marks."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import NDArray

from ...model.boundary_conditions import HOLD_DEFLECTION, Support
from ...model.features.base import EdgeSymbol, PointSymbol
from ...model.planar import Points
from ...storage.vtk_files import VtkGrid
from ..wording import features
from .canvas import PANEL, View
from .edges import Edges, cell_edges, draw_dots, draw_edges, draw_lines
from .sampling import shape_functions

SEGMENT = 5  # pixels of a curve, about
MIN_SEGMENTS = 4  # so that the smallest hole still looks round
LINES: dict[Support, dict[str, Any]] = {
    Support.CLAMPED: {"width": 1.8},
    Support.SIMPLY_SUPPORTED: {"width": 1.1, "dashes": (3, 1.5)},
    Support.GUIDED: {"width": 1.1, "dashes": (1, 1.5)},
}


def _segments(nodes: Points) -> tuple[Points, NDArray]:
    """Lagrange curves cut into segments, and the curve of each. A straight one stays whole."""
    degree, chords = nodes.shape[1] - 1, nodes[:, 1:2] - nodes[:, :1]
    steps = np.r_[0, degree, 1:degree]
    offsets = nodes - nodes[:, :1] - chords * steps / degree
    size = np.ptp(nodes.real) + np.ptp(nodes.imag)
    is_bent = abs(offsets).max(axis=1) > 1e-9 * size
    wanted = np.maximum(abs(chords[:, 0]) / size * 2 * PANEL / SEGMENT, MIN_SEGMENTS)
    cuts = np.where(is_bent, 2 ** np.ceil(np.log2(wanted)), 1).astype(int)
    segments, curves = [], []
    for count in np.unique(cuts):
        chosen, shares = np.flatnonzero(cuts == count), np.arange(1, count) / count
        shapes = shape_functions(
            np.column_stack([degree - steps, steps]), np.array([1 - shares, shares])
        )
        # Rounded, so that both faces of a curved slit have the same points.
        between = ((nodes[chosen] - nodes[0, 0]) @ shapes / size).round(8) * size + nodes[0, 0]
        points = np.column_stack([nodes[chosen, 0], between, nodes[chosen, 1]])
        segments.append(np.stack([points[:, :-1], points[:, 1:]], axis=-1).reshape(-1, 2))
        curves.append(chosen.repeat(count))
    return np.concatenate(segments), np.concatenate(curves)


@dataclass(frozen=True)
class Sketch:
    """The masks have an entry for each of the `segments`. Edge symbols are by label, with masks."""

    segments: Edges
    is_inner: NDArray[np.bool_]
    is_curved: NDArray[np.bool_]
    is_loaded: NDArray[np.bool_]
    edge_symbols: dict[str, tuple[EdgeSymbol, NDArray[np.bool_]]]
    point_symbols: list[PointSymbol]

    @classmethod
    def of(cls, first_mesh: VtkGrid, lines: VtkGrid, plate: dict[str, Any]) -> "Sketch":
        """Stored lines have no direction, so take each from its cell; both are in cell order."""

        def has(name: str) -> NDArray[np.bool_]:
            return lines.cell_data.get(name, np.zeros(len(lines.cells))) != 0

        nodes, outer = lines.points[lines.cells], np.flatnonzero(~has("inner"))
        ends = cell_edges(first_mesh.points[first_mesh.cells[:, :3]])
        starts = ends[np.isin(ends.sum(axis=1), nodes[outer, :2].sum(axis=1)), 0]
        backwards = outer[starts != nodes[outer, 0]]
        nodes[backwards] = nodes[backwards][:, np.r_[1, 0, nodes.shape[1] - 1 : 1 : -1]]
        segments, line = _segments(nodes)
        kinds, edge_symbols = features(plate), {}
        for kind, _ in kinds:
            own = [has(name) for name in lines.cell_data if name.startswith(f"{kind.singular()}_")]
            if kind.edge_symbol and np.any(own):
                edge_symbols[kind.noun] = kind.edge_symbol, np.any(own, axis=0)[line]
        return cls(
            Edges(segments, lines.cell_data["support"][line]),
            is_inner=has("inner")[line],
            is_curved=np.bincount(line)[line] > 1,
            is_loaded=has("loaded")[line],
            edge_symbols=edge_symbols,
            point_symbols=[each for kind, stored in kinds for each in kind.point_symbols(stored)],
        )

    @property
    def boundary(self) -> Edges:
        return self.segments.only(~self.is_inner)

    @property
    def held(self) -> Points:
        return self.segments.ends[np.isin(self.segments.supports, HOLD_DEFLECTION)]

    def inner_lines(self, support: Support) -> Points:
        return self.segments.ends[self.is_inner & (self.segments.supports == support)]

    def draw(self, axes: Axes, view: View, with_signs: bool = False) -> None:
        draw_edges(axes, view, self.boundary, with_signs)
        for support, look in LINES.items():
            if len(ends := self.inner_lines(support)):
                draw_lines(axes, view.pixels(ends), **look)
        for symbol in reversed(self.point_symbols):
            draw_dots(axes, view.pixels(symbol.places), **symbol.style)
