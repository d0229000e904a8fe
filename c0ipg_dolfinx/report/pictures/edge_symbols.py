"""Edges and their boundary conditions, in the symbols of engineering drawings.

`ends` are (k, 2) arrays of segments. Where no `View` is passed, they are in pixels already.
"""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from numpy.typing import NDArray

from ...model.boundary_conditions import Support
from ...model.planar import Points, as_pairs, directed_edges, signed_areas
from .canvas import View
from .style import DPI, INK

EDGE_WIDTHS = {  # points
    Support.CLAMPED: 1.5,
    Support.SIMPLY_SUPPORTED: 0.8,
    Support.GUIDED: 0.8,
    Support.FREE: 0.5,
}
_HALF_GAP = 7  # pixels by which each face of a slit is drawn back
_HATCH = 20  # pixels by which the hatching of a clamped edge stands out


@dataclass(frozen=True)
class EdgeSegments:
    """Straight segments: their `ends`, with the plate on the left, and the `Support` of each."""

    ends: Points
    supports: NDArray

    def only(self, chosen: NDArray) -> "EdgeSegments":
        """Return the segments that the mask `chosen` selects."""
        return EdgeSegments(self.ends[chosen], self.supports[chosen])


def multiplicity(points: Points) -> NDArray:
    """Return, for each of the `points`, how often it occurs among them."""
    _, inverse, counts = np.unique(points, return_inverse=True, return_counts=True)
    return counts[inverse].reshape(points.shape)


def cell_edges(triangles: Points) -> Points:
    """Return the (3 × cells, 2) ends of the edges of `triangles`, with the cell on the left."""
    ends = directed_edges(triangles)
    return np.where(np.repeat(signed_areas(triangles) < 0, 3)[:, None], ends[:, ::-1], ends)


def _polylines(ends: Points, directed: bool = False) -> tuple[Points, NDArray]:
    """Join the segments `ends` into polylines; if `directed`, without reversing any.

    Returns all their points in one array, and the position at which each but the first starts.
    """
    lines = shapely.multilinestrings(shapely.linestrings(as_pairs(ends).round(4)))
    chains = shapely.get_parts(shapely.line_merge(lines, directed=directed))
    coordinates, chain = shapely.get_coordinates(chains, return_index=True)
    return coordinates @ [1, 1j], np.flatnonzero(np.diff(chain)) + 1


def draw_lines(
    axes: Axes, ends: Points, width: float, color: str = INK, cap: str = "round", **look: Any
) -> Line2D:
    """Draw the segments `ends` as one `Line2D`, which also takes `look`, and return it.

    `width` is in points, and `cap` is matplotlib's cap style.
    """
    points, starts = _polylines(ends)  # separate segments would show a bump at each joint
    x, y = np.insert(as_pairs(points), starts, np.nan, axis=0).T
    line = Line2D(x, y, linewidth=width, color=color, solid_capstyle=cap, snap=False, **look)  # type: ignore[arg-type]
    return axes.add_line(line)


def draw_dots(axes: Axes, points: Points, **look: Any) -> None:
    """Draw a marker at each of the `points`; `look` holds keywords of `Line2D`."""
    axes.add_line(Line2D(points.real, points.imag, linestyle="", zorder=4, **look))


def _directions(ends: Points) -> Points:
    """Return the unit tangent of each segment."""
    return np.exp(1j * np.angle(ends[:, 1] - ends[:, 0]))


def spaced_points(ends: Points, spacing: float) -> tuple[Points, Points]:
    """Return points `spacing` apart along the segments `ends`, and the unit tangent at each."""
    points, starts = _polylines(ends, directed=True)
    ends = np.delete(np.column_stack([points[:-1], points[1:]]), starts - 1, axis=0)
    arc_length = np.cumsum(abs(ends[:, 1] - ends[:, 0]))
    distances = np.arange(spacing / 2, arc_length.max(initial=0), spacing)
    edge = np.searchsorted(arc_length, distances)
    directions = _directions(ends)[edge]
    return ends[edge, 1] - (arc_length[edge] - distances) * directions, directions


def _draw_symbol(axes: Axes, ends: Points, support: Support) -> None:
    """Draw hatching outside clamped edges, rollers outside guided ones, or else dashes inside."""
    if support == Support.CLAMPED:
        points, along = spaced_points(ends, 18)
        draw_lines(axes, np.column_stack([points, points - along * _HATCH * (1 + 1j)]), 0.5)
    elif support == Support.GUIDED:
        points, along = spaced_points(ends, 30)
        draw_dots(axes, points - 11j * along, marker="o", ms=4, mew=0.5, mec=INK, mfc="white")
    else:
        points, along = spaced_points(ends, 36)
        draw_lines(axes, points[:, None] + along[:, None] * [-10 + 14j, 10 + 14j], 0.8, cap="butt")


def _draw_supports(axes: Axes, edges: EdgeSegments, symbols: Collection[Support]) -> None:
    """Draw `edges` in the width of their supports, and add the symbol of those in `symbols`."""
    for support, width in EDGE_WIDTHS.items():
        if len(chosen := edges.ends[edges.supports == support]):
            draw_lines(axes, chosen, width)
            if support in symbols:
                _draw_symbol(axes, chosen, support)


def draw_edges(axes: Axes, view: View, edges: EdgeSegments, with_symbols: bool = False) -> None:
    """Draw the boundary `edges`, which are in the plate's coordinates, on the panel of `view`.

    A slit has no width, so it is painted as a gap with a face on either side.
    """
    on_slit = multiplicity(edges.ends.sum(axis=1)) > 1  # its two faces have the same midpoints
    shown = EdgeSegments(view.pixels(edges.ends), edges.supports)
    symbols = set(EDGE_WIDTHS) - {Support.FREE} if with_symbols else set()
    _draw_supports(axes, shown.only(~on_slit), symbols)
    if not on_slit.any():
        return
    slit = shown.only(on_slit)
    along = _directions(slit.ends)[:, None]
    is_mouth = np.isin(edges.ends[on_slit], edges.ends[~on_slit])
    gap = slit.ends + is_mouth * along * [-_HATCH, _HATCH]  # it cuts through the hatching too
    draw_lines(axes, gap, 2 * _HALF_GAP * 72 / DPI, "white", cap="butt")
    faces = EdgeSegments(slit.ends + 1j * _HALF_GAP * along, slit.supports)
    _draw_supports(axes, faces, symbols - {Support.CLAMPED})  # hatching would fill the gap
    is_tip = multiplicity(edges.ends)[on_slit] == 2
    to_tips = np.stack([slit.ends, faces.ends], -1)[is_tip]
    _draw_supports(axes, EdgeSegments(to_tips, slit.supports[is_tip.nonzero()[0]]), ())
