"""Polygons with arcs and fillets, discs and ellipses, from their keys."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError, error_prefix
from ...meshing.drawn.chains import MAX_VERTICES, Chain, ellipse, polygon, sweep_through
from ...model.materials.units import parse_quantity
from ...model.planar import Points
from ...model.settings import is_list, parse_number
from .tables import ELLIPSE_KEYS, POLYGON_KEYS, numbered, table

MAX_ASPECT = 1000  # of an ellipse


class Shapes:
    """Reads the shapes and points of one problem, in its unit and within its limit.

    Attributes:
        edge_counts: Of each chain, as it was typed.
    """

    def __init__(self, unit: str) -> None:
        self.unit, self.room = unit, MAX_VERTICES
        self.chains: list[Chain] = []
        self.edge_counts: dict[str, int] = {}

    def add(self, name: str, keys: Mapping[str, Any]) -> Chain:
        of_polygon, of_ellipse = (
            [k for k in own if k in keys] for own in (POLYGON_KEYS, ELLIPSE_KEYS)
        )
        if of_polygon and of_ellipse:
            raise InputError(
                f"has both {of_polygon[0]} and {of_ellipse[0]}; give a polygon or a round shape"
            )
        if not (of_ellipse or "vertices" in keys):
            raise InputError("needs vertices, or a centre and a radius")
        self.chains.append(self._ellipse(name, keys) if of_ellipse else self._polygon(name, keys))
        return self.chains[-1]

    def point(self, value: Any) -> complex:
        if not is_list(value) or len(value) != 2:
            raise InputError("must be a pair [x, y]")
        return complex(*(parse_quantity(x, "length", self.unit) for x in value))

    def points(self, value: Any, each: str) -> Points:
        self._take(len(value))
        points = np.empty(len(value), complex)
        for index, point in enumerate(value):
            with error_prefix(f"{each} {index + 1}, {point!s:.60}: "):
                points[index] = self.point(point)
        return points

    def _take(self, count: int) -> None:
        self.room -= count
        if self.room < 0:
            raise InputError(f"too many vertices; the limit is {MAX_VERTICES} in all")

    def _ellipse(self, name: str, keys: Mapping[str, Any]) -> Chain:
        self._take(1)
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
        return ellipse(name, centre, (along, across), degrees)

    def _polygon(self, name: str, keys: Mapping[str, Any]) -> Chain:
        if not is_list(keys["vertices"]):
            raise InputError("vertices must be a list of points, such as [[0, 0], [1, 0], [0, 1]]")
        vertices = self.points(keys["vertices"], "vertex")
        typed, is_open = len(vertices), name.startswith(("slit", "line"))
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
        return polygon(name, vertices, sweeps, radii)

    def _sweeps(self, vertices: Points, arcs: Any) -> NDArray[np.float64]:
        sweeps = np.zeros(len(vertices) - 1)
        wanted = f"the number of an edge, from 1 to {len(sweeps)}"
        for _, entry in numbered(arcs, "{ edge = 2, through = [x, y] }"):
            arc = table(entry, ("edge", "through"))
            if len(arc) < 2:
                raise InputError("each needs its edge, and a point that it passes through")
            with error_prefix("edge "):
                edge = int(
                    parse_number(
                        arc["edge"], wanted, lambda n: n == int(n) and 0 < n <= len(sweeps)
                    )
                )
            with error_prefix(f"edge {edge}, through: "):
                if sweeps[edge - 1]:
                    raise InputError("is given twice")
                through = self.point(arc["through"])
                sweeps[edge - 1] = sweep_through(vertices[edge - 1], through, vertices[edge])
        return sweeps

    def _radii(self, vertices: Points, fillets: Any, typed: int) -> NDArray[np.float64]:
        """One for the start of each edge."""
        count, is_closed = len(vertices) - 1, vertices[0] == vertices[-1]
        each = fillets if is_list(fillets) else [fillets]
        if is_list(fillets) and len(each) not in (typed, count + (not is_closed)):
            raise InputError(f"lists {len(each)} radii for {count + (not is_closed)} vertices")
        radii = np.array([parse_quantity(x, "length", self.unit, "non-negative") for x in each])
        if not is_list(fillets):
            return np.where(
                is_closed or ~np.isin(vertices[:-1], vertices[[0, -1]]), radii, np.zeros(count)
            )
        if not is_closed and radii[[0, -1]].any():
            raise InputError("must be 0 at both ends, where there is no corner")
        if len(radii) > count and radii[-1] not in (0, radii[0]):
            raise InputError("gives the first vertex, which is repeated at the end, two radii")
        return radii[:count]
