"""Edge springs: elastic restraint against rotation and deflection, along any group of edges."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError
from ..boundary_conditions import HOLD_DEFLECTION, HOLD_SLOPE, Support
from ..diagnostics import Diagnostic, warning
from ..materials.units import FORCE, PRESSURE, Dimension
from ..tags import Tags
from .base import EdgeFeature, EdgeSymbol, TableReader, quantity

ROTATION = Dimension(FORCE, "N m/m for each radian", "N m/m/rad or lbf in/in/deg")
DEFLECTION = Dimension(PRESSURE, "N/m²", "N/mm² or lbf/in²")


@dataclass(frozen=True)
class EdgeSpring:
    """The stiffnesses per length along a group of edges."""

    group: str
    rotation: float = quantity(ROTATION, "N m/m")
    deflection: float = quantity(DEFLECTION)


class EdgeSprings(EdgeFeature):
    """The `[[springs]]` of a plate. Those on one edge add up."""

    name, noun, rank = "springs", "edge spring", 4
    entry_type = EdgeSpring
    keys = ("group", "rotation", "deflection")
    edge_symbol = EdgeSymbol((0, -5j, 7 - 8j, -7 - 14j, 7 - 20j, -7 - 26j, -29j), 44, "#1e7d4f")

    @classmethod
    def read_entry(cls, name: str, keys: dict[str, Any], reader: TableReader) -> EdgeSpring:
        """Return the spring that `keys` give, which must state a stiffness."""
        if keys.keys() == {"group"}:
            raise InputError("needs a stiffness against rotation, against deflection, or both")
        return super().read_entry(name, keys, reader)

    def combined(self, earlier: EdgeSpring, later: EdgeSpring) -> EdgeSpring:
        """Return the two springs in parallel."""
        return EdgeSpring(
            f"{earlier.group} + {later.group}",
            earlier.rotation + later.rotation,
            earlier.deflection + later.deflection,
        )

    def edge_stiffness(self) -> NDArray[np.float64]:
        """Return each spring's stiffness against rotation and against deflection."""
        return np.array([(spring.rotation, spring.deflection) for spring in self.entries])

    def warnings(self, tags: Tags) -> list[Diagnostic]:
        """Return a warning for each spring on edges whose support already forbids its motion."""
        found = []
        for number, spring in enumerate(self.entries, 1):
            supports = (tags.supports | tags.lines)[tags.on_edges(self.name) == number]
            for motion, forbidding in (("rotation", HOLD_SLOPE), ("deflection", HOLD_DEFLECTION)):
                idle = supports[np.isin(supports, forbidding)]
                if getattr(spring, motion) and len(idle):
                    sentence = (
                        f"The spring against {motion} on {spring.group!r} has no effect where that "
                        f"is {Support(idle[0]).label}; give the edge a support that lets it move."
                    )
                    found.append(warning("idle_spring", sentence))
        return found
