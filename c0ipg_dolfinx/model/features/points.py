"""Point supports (pins), point masses and point springs."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError
from ..boundary_conditions import Support, parse_support
from ..groups import Placement, check_point_support
from ..materials.material import Material
from ..materials.units import LINE_LOAD, MASS, Dimension
from ..number_format import format_count
from ..planar import format_points
from .base import Feature, PointSymbol, TableReader, quantity, read_quantities, require_stiffness

POINT_MASS = Dimension(MASS, "kg", "g or lb")
POINT_STIFFNESS = Dimension(LINE_LOAD, "N/m", "N/mm or lbf/in")

# By the key in result.json: singular, plural and marker. The smallest marker comes first.
_SHOWN = {
    "is_pinned": ("pin", "", {"marker": "^", "ms": 5.5, "mfc": "#1b1f24", "mec": "w", "mew": 0.5}),
    "mass": (
        "point mass",
        "point masses",
        {"marker": "o", "ms": 6.5, "mfc": "#d08a00", "mec": "#1b1f24", "mew": 0.5},
    ),
    "spring": (
        "point spring",
        "",
        {"marker": "D", "ms": 7.5, "mfc": "w", "mec": "#1e7d4f", "mew": 1.1},
    ),
}


@dataclass(frozen=True)
class PointGroup:
    """What an input gives to each point of a group: a support, a mass in kg, a spring in N/m."""

    group: str
    support: Support | None = None
    mass: float = 0.0
    spring: float = 0.0


@dataclass(frozen=True)
class Point:
    """A vertex of the first mesh, with the sum of all that is attached to it."""

    x: float
    y: float
    is_pinned: bool = False
    mass: float = quantity(POINT_MASS)
    spring: float = quantity(POINT_STIFFNESS)

    @property
    def at(self) -> complex:
        """Its position, as x + iy."""
        return complex(self.x, self.y)

    @property
    def has_stiffness(self) -> bool:
        """Whether it is supported elastically."""
        return self.spring > 0


class PointFeatures(Feature):
    """The `[[points]]` of a plate: `PointGroup`s as they are stated, and `Point`s once placed."""

    name, noun, rank = "points", "point", 2
    long_name = "pins, masses or springs at points"
    entry_type = Point
    keys = ("at", "group", "support", "mass", "spring")
    keys_beside_deck = ("at", "group", "support")

    @classmethod
    def read_entry(cls, name: str, keys: dict[str, Any], reader: TableReader) -> PointGroup:
        """Return the points that `keys` give, which must carry something."""
        group = reader.points(name, keys)
        support = parse_support(keys["support"]) if "support" in keys else None
        if support:
            check_point_support(support)
        values = read_quantities(Point, keys, reader.material.unit)
        if not (keys.keys() & values.keys() or support == Support.SIMPLY_SUPPORTED):
            raise InputError('carries nothing; give it support = "pinned", a mass or a spring')
        if values["mass"] and not reader.material.has_mass:
            raise InputError(
                "a mass needs density and thickness in [material], as its effect depends on the "
                "plate's own mass"
            )
        if values["spring"]:
            require_stiffness(reader.material, "a spring")
        return PointGroup(group, support, **values)

    def place(self, placement: Placement) -> tuple[Point, ...]:
        """Return every vertex that carries something, pins from [boundary] too, sorted by x, y."""

        def bare(vertex: int) -> Point:
            at = complex(placement.points[vertex])
            return Point(at.real, at.imag, vertex in placement.pinned)

        points = {vertex: bare(vertex) for vertex in placement.pinned}
        for each in (each for each in self.entries if each.mass or each.spring):
            rows, vertices = placement.members(each.group)
            if len(rows):
                raise InputError(
                    f"group {each.group!r} holds edges; a mass or a point's spring needs points"
                )
            for vertex in vertices.tolist():
                old = points.get(vertex) or bare(vertex)
                mass, spring = old.mass + each.mass, old.spring + each.spring
                points[vertex] = replace(old, mass=mass, spring=spring)
        placement.check_off_slits(list(points))
        return tuple(sorted(points.values(), key=lambda point: (point.x, point.y)))

    @property
    def vertices(self) -> list[complex]:
        """The positions of the points."""
        return [point.at for point in self.entries]

    @property
    def restrained_vertices(self) -> list[complex]:
        """The positions of the pins and the springs."""
        return [point.at for point in self.entries if point.is_pinned or point.spring]

    @property
    def mass(self) -> float:
        """The sum of the point masses."""
        return sum(point.mass for point in self.entries)

    def facts(self, material: Material, region_areas: Sequence[float]) -> Iterator[tuple[str, Any]]:
        """Yield each point's position, and then its values, named by that position."""
        for point in self.entries:
            yield "a point's place", [point.x, point.y]
            for key in _SHOWN:
                yield f"{key} at {format_points(point.at)}", getattr(point, key)

    def vertex_fields(self) -> dict[str, NDArray]:
        """Return the fields `pinned`, `mass` and `spring`."""
        return {
            "pinned": np.array([point.is_pinned for point in self.entries], np.int8),
            "mass": np.array([point.mass for point in self.entries], float),
            "spring": np.array([point.spring for point in self.entries], float),
        }

    @classmethod
    def describe(cls, summary: Any) -> list[str]:
        """Return the counts of pins, masses and springs, where there are any."""
        counts = {key: sum(bool(point[key]) for point in summary) for key in _SHOWN}
        return [format_count(count, *_SHOWN[key][:2]) for key, count in counts.items() if count]

    @classmethod
    def point_symbols(cls, summary: Any) -> list[PointSymbol]:
        """Return a marker each for pins, masses and springs, where there are any."""
        return [
            PointSymbol(label, np.array(places), style)
            for key, (label, _, style) in _SHOWN.items()
            if (places := [complex(point["x"], point["y"]) for point in summary if point[key]])
        ]
