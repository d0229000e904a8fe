"""All edges and single points of a drawing as arrays, before they are split where they meet."""

import numpy as np
import shapely
from numpy.typing import NDArray

from ...errors import InputError
from ...model.curves import LOBATTO_NODES, Curves
from ...model.planar import Points, as_complex, as_pairs, format_points
from ..drawing import RESOLUTION, Chain

_MAX_POLYLINE_POINTS = 4_000_000
NEWTON_STEPS = 5  # to move a point found on a polyline onto the true curve


class Sketch:
    """The edges of all `chains` in turn, and the named single `points`.

    The first chain is the outline. Raises an `InputError` if it, or an edge, is too small.

    Attributes:
        edges: Their `Curves`.
        chain_of, names, kinds: For each edge, the index, the name and the kind of its chain.
        rows: For each chain, the indices of its edges.
        points, point_names: The single points, and the group of each.
        size: The longer side of the outline's box.
        tolerance: Whatever is nearer than this touches.
        polylines: For each edge, a Shapely `LineString` within a quarter of `tolerance` of it.
            Shapely knows no curves, so these stand in for the edges in all searches.
    """

    def __init__(self, chains: list[Chain], points: dict[str, Points]) -> None:
        self.chains = chains
        ends = np.vstack([chain.edges.ends for chain in chains])
        self.edges = Curves(ends, np.vstack([chain.offsets for chain in chains]))
        self.chain_of = np.repeat(np.arange(len(chains)), [len(chain.offsets) for chain in chains])
        self.names = np.array([chain.name for chain in chains])[self.chain_of]
        self.kinds = np.array([chain.kind for chain in chains])[self.chain_of]
        self.rows = np.split(np.arange(len(ends)), np.flatnonzero(np.diff(self.chain_of)) + 1)
        self.points = np.concatenate([np.empty(0, complex), *points.values()])
        self.point_names = np.array([name for name, own in points.items() for _ in own], str)

        t = np.linspace(0, 1, 32 if self.edges.is_curved.any() else 1, endpoint=False)
        outline = as_pairs(self.edges.points(self.rows[0], t).ravel())
        origin, self.size = outline.min(axis=0), np.ptp(outline, axis=0).max()
        if self.size < max(1e-30, 1e-9 * abs(origin).max()):
            raise InputError(
                f"the outline at {format_points(origin)} is too small for its coordinates' digits"
            )
        self.tolerance = RESOLUTION * self.size
        self.polylines = _polylines(self.edges, self.tolerance / 4)
        if len(short := np.flatnonzero(shapely.length(self.polylines) <= 2 * self.tolerance)):
            raise InputError(
                f"{self.names[short[0]]} has the edge {format_points(*ends[short[0]])}, too short "
                f"for a plate of this size; the limit is {2 * self.tolerance:.3g}"
            )

    def move(self, edges: Curves, points: Points) -> None:
        """Replace the edges and the single points by slightly moved ones, and renew `polylines`."""
        self.edges, self.points = edges, points
        self.polylines = _polylines(edges, self.tolerance / 4)

    def project(self, rows: NDArray, points: Points) -> tuple[NDArray[np.float64], Points]:
        """Return the curve parameter and the foot of each of the `points` on its edge in `rows`.

        Each point must lie near its edge already.
        """
        edges, t = self.edges, np.zeros(len(rows))
        curved = set(rows[edges.is_curved[rows]].tolist())
        for row in curved:
            line = self.polylines[row]
            steps = abs(np.diff(as_complex(shapely.get_coordinates(line))))
            along = shapely.line_locate_point(line, as_shapely(points[rows == row]))
            uniform = np.linspace(0, 1, len(steps) + 1)
            t[rows == row] = np.interp(along, np.r_[0, steps.cumsum()], uniform)
        for _ in range(NEWTON_STEPS if curved else 1):
            misses = points[:, None] - edges.points(rows, t[:, None])
            t = t + (misses / edges.tangents(rows, t[:, None])).real[:, 0]
            t = np.where(edges.is_closed[rows], t % 1, t.clip(0, 1))
        return t, edges.points(rows, t[:, None])[:, 0]


def as_shapely(points: Points) -> NDArray[np.object_]:
    """Return `points` x + iy as Shapely's points."""
    return shapely.points(as_pairs(points))


def _polylines(edges: Curves, sag: float) -> NDArray[np.object_]:
    """Return a Shapely `LineString` for each of the `edges`, within the distance `sag` of it.

    Its steps are even in the curve parameter. Raises an `InputError` if that takes too many points.
    """
    lines, rows = shapely.linestrings(as_pairs(edges.ends)), np.flatnonzero(edges.is_curved)
    steps = np.sqrt(abs(edges.offsets_at(rows, LOBATTO_NODES, 2)).max(axis=1) / (8 * sag))
    steps = 2 ** np.ceil(np.log2(steps.clip(min=2)))
    if steps.sum() > _MAX_POLYLINE_POINTS:
        raise InputError(
            "the curves are too many, or too large for this plate; the largest starts at "
            f"{format_points(edges.ends[rows[steps.argmax()], 0])}"
        )
    for count in set(steps.astype(int).tolist()):
        alike = rows[steps == count]
        points = edges.points(alike, np.linspace(0, 1, count + 1))
        points[:, [0, -1]] = edges.ends[alike]
        lines[alike] = shapely.linestrings(as_pairs(points))
    return lines
