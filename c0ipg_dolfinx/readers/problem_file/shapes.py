"""Polygons with arcs and fillets, discs and ellipses, from their keys."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError, error_prefix
from ...meshing import drawing
from ...meshing.drawing import LINE, MAX_VERTICES, SLIT, Chain, ChainKind
from ...model.materials.units import parse_quantity
from ...model.planar import Points
from ...model.settings import is_list, parse_number
from .tables import ELLIPSE_KEYS, POLYGON_KEYS, numbered, table

MAX_ASPECT = 1000  # of an ellipse


class Shapes:
    """Reads the shapes and points of one problem, in its `unit` and up to `MAX_VERTICES` in all.

    Its methods raise an `InputError` that names the key at fault.

    Attributes:
        chains: The shapes read so far.
        edge_counts: The number of edges of each, as it was typed.
    """

    def __init__(self, unit: str) -> None:
        self.unit = unit
        self._vertices = 0
        self.chains: list[Chain] = []
        self.edge_counts: dict[str, int] = {}

    def add(self, name: str, kind: ChainKind, keys: Mapping[str, Any]) -> Chain:
        """Read the polygon or the ellipse that `keys` give, and keep and return it as a chain."""
        of_polygon = [key for key in POLYGON_KEYS if key in keys]
        of_ellipse = [key for key in ELLIPSE_KEYS if key in keys]
        if of_polygon and of_ellipse:
            raise InputError(
                f"has both {of_polygon[0]} and {of_ellipse[0]}; give a polygon or a round shape"
            )
        if not (of_ellipse or "vertices" in keys):
            raise InputError("needs vertices, or a centre and a radius")
        read = self._ellipse if of_ellipse else self._polygon
        self.chains.append(read(name, kind, keys))
        return self.chains[-1]

    def point(self, value: Any) -> complex:
        """Return the pair of lengths `value` as x + iy, in `unit`."""
        if not is_list(value) or len(value) != 2:
            raise InputError("must be a pair [x, y]")
        return complex(*(parse_quantity(x, "length", self.unit) for x in value))

    def points(self, value: Any, each: str) -> Points:
        """Return the list of pairs `value` as an array of x + iy, and count them as vertices.

        `each` is the word for one of them in an error, such as "vertex".
        """
        self._count(len(value))
        points = np.empty(len(value), complex)
        for index, point in enumerate(value):
            with error_prefix(f"{each} {index + 1}, {point!s:.60}: "):
                points[index] = self.point(point)
        return points

    def _count(self, count: int) -> None:
        """Add `count` to the vertices read so far, and refuse too many."""
        self._vertices += count
        if self._vertices > MAX_VERTICES:
            raise InputError(f"too many vertices; the limit is {MAX_VERTICES} in all")

    def _ellipse(self, name: str, kind: ChainKind, keys: Mapping[str, Any]) -> Chain:
        """Return the circle or the ellipse with the centre, radii and angle in `keys`."""
        self._count(1)
        for one, other in (("centre", "center"), ("radius", "radii")):
            if one in keys and other in keys:
                raise InputError(f"has both {one} and {other}")
            if one not in keys and other not in keys:
                raise InputError(
                    "needs a centre and a radius, or for an ellipse a centre and radii"
                )
        with error_prefix("centre "):
            centre = self.point(keys.get("centre", keys.get("center")))
        with error_prefix("radii " if "radii" in keys else "radius "):
            pair = keys["radii"] if "radii" in keys else [keys["radius"]] * 2
            if not is_list(pair) or len(pair) != 2:
                raise InputError("must be a pair: along the ellipse's own x, and across it")
            along, across = (parse_quantity(x, "length", self.unit, "positive") for x in pair)
            if max(along / across, across / along) > MAX_ASPECT:
                raise InputError(f"differ by more than a factor of {MAX_ASPECT}; a crack is a slit")
        with error_prefix("angle "):
            degrees = parse_quantity(keys.get("angle", 0), "angle")
        self.edge_counts[name] = 1
        return drawing.ellipse_chain(name, kind, centre, (along, across), degrees)

    def _polygon(self, name: str, kind: ChainKind, keys: Mapping[str, Any]) -> Chain:
        """Return the polygon in `keys`; it is closed unless it is a slit or a line."""
        if not is_list(keys["vertices"]):
            raise InputError("vertices must be a list of points, such as [[0, 0], [1, 0], [0, 1]]")
        vertices = self.points(keys["vertices"], "vertex")
        typed, is_open = len(vertices), kind in (SLIT, LINE)
        least = 2 if is_open or (is_list(keys.get("arcs")) and len(keys["arcs"])) else 3
        if len(set(vertices.tolist())) < least:
            raise InputError(f"needs at least {least} different vertices")
        # A computed outline, such as a circle's, returns to its start only within round-off.
        gap = vertices[-1] - vertices[0]
        size = max(np.ptp(vertices.real), np.ptp(vertices.imag))
        if max(abs(gap.real), abs(gap.imag)) <= 1e-12 * size:
            vertices[-1] = vertices[0]
        elif not is_open:
            vertices = np.r_[vertices, vertices[0]]
        self.edge_counts[name] = len(vertices) - 1
        with error_prefix("arcs: "):
            sweeps = self._sweeps(vertices, keys.get("arcs", []))
        with error_prefix("fillets "):
            radii = self._radii(vertices, keys.get("fillets", 0), typed)
        return drawing.polygon_chain(name, kind, vertices, sweeps, radii)

    def _sweeps(self, vertices: Points, arcs: Any) -> NDArray[np.float64]:
        """Return the signed angle in radians of each edge's arc, or 0, from the key `arcs`.

        The edges run between successive `vertices`; a closed polygon repeats its first.
        """
        sweeps = np.zeros(len(vertices) - 1)
        wanted = f"the number of an edge, from 1 to {len(sweeps)}"
        numbers = range(1, len(sweeps) + 1)
        for _, entry in numbered(arcs, "{ edge = 2, through = [x, y] }"):
            arc = table(entry, ("edge", "through"))
            if len(arc) < 2:
                raise InputError("each needs its edge, and a point that it passes through")
            with error_prefix("edge "):
                edge = int(parse_number(arc["edge"], wanted, lambda number: number in numbers))
            with error_prefix(f"edge {edge}, through: "):
                if sweeps[edge - 1]:
                    raise InputError("is given twice")
                through = self.point(arc["through"])
                sweeps[edge - 1] = drawing.sweep_through(
                    vertices[edge - 1], through, vertices[edge]
                )
        return sweeps

    def _radii(self, vertices: Points, fillets: Any, typed: int) -> NDArray[np.float64]:
        """Return the fillet radius at the start of each edge between successive `vertices`.

        `fillets` is one radius for all corners, or a list with one for each vertex. `typed` is the
        number of vertices in the file, which may or may not repeat the first at the end.
        """
        count, is_closed = len(vertices) - 1, vertices[0] == vertices[-1]
        each = fillets if is_list(fillets) else [fillets]
        distinct = count if is_closed else count + 1
        if is_list(fillets) and len(each) not in (typed, distinct):
            raise InputError(f"lists {len(each)} radii for {distinct} vertices")
        radii = np.array([parse_quantity(x, "length", self.unit, "non-negative") for x in each])
        if not is_list(fillets):
            is_corner = ~np.isin(vertices[:-1], vertices[[0, -1]]) | is_closed
            return np.where(is_corner, radii, 0.0)
        if not is_closed and radii[[0, -1]].any():
            raise InputError("must be 0 at both ends, where there is no corner")
        if len(radii) > count and radii[-1] not in (0, radii[0]):
            raise InputError("gives the first vertex, which is repeated at the end, two radii")
        return radii[:count]
