"""The edges of a plate, in the signs of engineering drawings, which need no colour."""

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
from .canvas import DPI, INK, View

WIDTHS = {  # points
    Support.CLAMPED: 1.5,
    Support.SIMPLY_SUPPORTED: 0.8,
    Support.GUIDED: 0.8,
    Support.FREE: 0.5,
}
HALF_GAP = 7  # pixels by which each face of a slit is drawn back
HATCH = 20  # pixels


@dataclass(frozen=True)
class Edges:
    ends: Points  # a row for each edge, which has the plate on its left
    supports: NDArray

    def only(self, chosen: NDArray) -> "Edges":
        return Edges(self.ends[chosen], self.supports[chosen])


def repeats(points: Points) -> NDArray:
    """How often each of the points occurs among them."""
    _, place, counts = np.unique(points, return_inverse=True, return_counts=True)
    return counts[place].reshape(points.shape)


def cell_edges(triangles: Points) -> Points:
    """The three edges of each cell, opposite its corners in turn, with the cell on their left."""
    ends, clockwise = directed_edges(triangles), np.repeat(signed_areas(triangles) < 0, 3)
    return np.where(clockwise[:, None], ends[:, ::-1], ends)


def _chains(ends: Points, directed: bool = False) -> tuple[Points, NDArray]:
    """Segments joined end to end: the points in turn, and where among them a new chain begins."""
    lines = shapely.multilinestrings(shapely.linestrings(as_pairs(ends).round(4)))
    chains = shapely.get_parts(shapely.line_merge(lines, directed=directed))
    coordinates, chain = shapely.get_coordinates(chains, return_index=True)
    return coordinates @ [1, 1j], np.flatnonzero(np.diff(chain)) + 1


def draw_lines(
    axes: Axes, ends: Points, width: float, color: str = INK, cap: str = "round", **look: Any
) -> Line2D:
    points, starts = _chains(ends)  # separate segments would show a bump at each joint
    x, y = np.insert(as_pairs(points), starts, np.nan, axis=0).T
    line = Line2D(x, y, linewidth=width, color=color, solid_capstyle=cap, snap=False, **look)  # type: ignore[arg-type]
    return axes.add_line(line)


def draw_dots(axes: Axes, points: Points, **look: Any) -> None:
    axes.add_line(Line2D(points.real, points.imag, linestyle="", zorder=4, **look))


def _directions(ends: Points) -> Points:
    return np.exp(1j * np.angle(ends[:, 1] - ends[:, 0]))


def stations(ends: Points, spacing: float) -> tuple[Points, Points]:
    """Evenly spaced points along the edges, and the direction at each."""
    points, starts = _chains(ends, directed=True)
    ends = np.delete(np.column_stack([points[:-1], points[1:]]), starts - 1, axis=0)
    reached = np.cumsum(abs(ends[:, 1] - ends[:, 0]))
    distances = np.arange(spacing / 2, reached.max(initial=0), spacing)
    edge = np.searchsorted(reached, distances)
    directions = _directions(ends)[edge]
    return ends[edge, 1] - (reached[edge] - distances) * directions, directions


def _draw_sign(axes: Axes, ends: Points, support: Support) -> None:
    """Hatching outside a clamped edge, rollers outside a guided one, dashes inside a hinge."""
    if support == Support.CLAMPED:
        points, along = stations(ends, 18)
        draw_lines(axes, np.column_stack([points, points - along * HATCH * (1 + 1j)]), 0.5)
    elif support == Support.GUIDED:
        points, along = stations(ends, 30)
        draw_dots(axes, points - 11j * along, marker="o", ms=4, mew=0.5, mec=INK, mfc="white")
    else:
        points, along = stations(ends, 36)
        draw_lines(axes, points[:, None] + along[:, None] * [-10 + 14j, 10 + 14j], 0.8, cap="butt")


def _draw_supports(axes: Axes, ends: Points, supports: NDArray, signs: Collection[Support]) -> None:
    for support, width in WIDTHS.items():
        if len(chosen := ends[supports == support]):
            draw_lines(axes, chosen, width)
            if support in signs:
                _draw_sign(axes, chosen, support)


def draw_edges(axes: Axes, view: View, edges: Edges, with_signs: bool = False) -> None:
    """A slit has no width, so it is painted as a gap with a face on either side."""
    ends, on_slit = view.pixels(edges.ends), repeats(edges.ends.sum(axis=1)) > 1
    signs = set(WIDTHS) - {Support.FREE} if with_signs else set()
    _draw_supports(axes, ends[~on_slit], edges.supports[~on_slit], signs)

    if not on_slit.any():
        return
    slit, supports = ends[on_slit], edges.supports[on_slit]
    along = _directions(slit)[:, None]
    is_mouth = np.isin(edges.ends[on_slit], edges.ends[~on_slit])
    gap = slit + is_mouth * along * [-HATCH, HATCH]
    draw_lines(axes, gap, 2 * HALF_GAP * 72 / DPI, "white", cap="butt")
    faces = slit + 1j * HALF_GAP * along
    _draw_supports(axes, faces, supports, signs - {Support.CLAMPED})  # no room for hatching
    is_tip = repeats(edges.ends)[on_slit] == 2
    _draw_supports(axes, np.stack([slit, faces], -1)[is_tip], supports[is_tip.nonzero()[0]], ())
