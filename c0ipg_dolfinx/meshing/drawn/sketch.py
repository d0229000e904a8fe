"""All chains and single points of a drawing, before they are joined."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely
from numpy.typing import NDArray

from ...errors import InputError
from ...model.planar import Points, as_pairs, format_points
from .chains import RESOLUTION, Chain
from .edges import Edges


@dataclass(frozen=True, eq=False)
class Sketch:
    """Its arrays have a row for each edge of each chain in turn.

    Attributes:
        traces: Polylines that are much nearer to the edges than `reach`.
        size: The longer side of the first chain's box, unless another was given.
        marks, mark_names: The single points, and the group of each.
    """

    chains: list[Chain]
    edges: Edges
    traces: NDArray[np.object_]
    size: float
    marks: Points
    mark_names: NDArray[np.str_]

    @classmethod
    def of(cls, chains: list[Chain], places: dict[str, Points], size: float = 0) -> "Sketch":
        ends = np.vstack([np.column_stack([c.vertices[:-1], c.vertices[1:]]) for c in chains])
        edges = Edges(ends, np.vstack([chain.bends for chain in chains]))
        size = size or _size(edges, np.arange(len(chains[0].labels)))
        marks = np.concatenate([np.empty(0, complex), *places.values()])
        names = np.array([name for name, points in places.items() for _ in points], str)
        sketch = cls(chains, edges, edges.traces(RESOLUTION * size / 4), size, marks, names)
        for short in np.flatnonzero(shapely.length(sketch.traces) <= 2 * sketch.reach)[:1]:
            raise InputError(
                f"{sketch.names[short]} has the edge {format_points(*ends[short])}, too short for a plate "
                f"of this size; the limit is {2 * sketch.reach:.3g}"
            )
        return sketch

    @property
    def reach(self) -> float:
        """Whatever is nearer than this touches."""
        return RESOLUTION * self.size

    @cached_property
    def chain_of(self) -> NDArray[np.int64]:
        return np.repeat(np.arange(len(self.chains)), [len(chain.labels) for chain in self.chains])

    @cached_property
    def rows(self) -> list[NDArray[np.int64]]:
        """Of each chain."""
        return np.split(np.arange(len(self.chain_of)), np.flatnonzero(np.diff(self.chain_of)) + 1)

    @cached_property
    def names(self) -> NDArray[np.str_]:
        return np.array([chain.name for chain in self.chains])[self.chain_of]

    @cached_property
    def kinds(self) -> NDArray[np.int64]:
        return np.array([chain.kind for chain in self.chains])[self.chain_of]


def _size(edges: Edges, outline: NDArray) -> float:
    shares = np.linspace(0, 1, 32 if edges.is_curved.any() else 1, endpoint=False)
    points = as_pairs(edges.points(outline, shares).ravel())
    origin, size = points.min(axis=0), np.ptp(points, axis=0).max()
    if size < max(1e-30, 1e-9 * abs(origin).max()):
        raise InputError(
            f"the outline at {format_points(origin)} is too small for its coordinates' digits"
        )
    return size
