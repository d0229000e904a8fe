"""The nodes of a chain, and what each of them shows of the curve there."""

from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ...model.planar import Points

STEEP = np.radians(41)  # a polygon that turns by more has a corner: an octagon is no circle
SHARP = np.radians(53)  # unless it lies on an arc that is tangent to its neighbour
_KINK = np.radians(25)  # between the arcs of two edges with middle nodes: always a corner
_ROUND_OFF = 64 * np.finfo(float).eps  # of the coordinates
# Rounding beyond these shares of a chain's size and of its steps is not believed:
_COARSEST, _COARSEST_UNSEEN, _COARSEST_STEP = 1e-3, 2e-5, 0.05
_ROUGH = 0.3  # rounding reverses three changes of the curvature in four
_LONG, _VERY_LONG = 2.2, 8.0  # times its neighbours, if they are even and if not: a straight side


class Ring:
    """Indices wrap round; step i leads from node i to the next. An open chain gets a last step.

    Attributes:
        is_vertex: The other nodes lie within edges.
        is_corner: The corners that need no fit to be seen.
        is_side: The steps that are straight, whatever lies around them.
    """

    def __init__(self, nodes: Points, is_vertex: NDArray, corners: NDArray | tuple = ()) -> None:
        self.is_closed = bool(nodes[0] == nodes[-1])
        count = len(nodes) - self.is_closed
        self.nodes, self.is_vertex = nodes[:count], is_vertex[:count]
        self.has_middles = not is_vertex.all()
        self.steps = np.roll(self.nodes, -1) - self.nodes
        self.lengths, before = abs(self.steps), np.roll(self.steps, 1)
        self.turns = np.angle(self.steps / before)
        # Of the circle through a node and its neighbours; and its change if they move by 1.
        across = np.maximum(abs(self.steps + before), np.minimum(self.lengths, abs(before)))
        self.curvatures = 2 * np.sin(self.turns) / across
        self.sensitivities = 4 / abs(self.steps * before)
        self.round_off = float(_ROUND_OFF * abs(nodes).max())
        self.size = float(max(np.ptp(nodes.real), np.ptp(nodes.imag)))

        left, right = (self.offsets(np.roll(self.curvatures, -side), side) for side in (-1, 1))
        self.is_corner = self.is_vertex & (
            abs(self.turns - left - right) > _KINK if self.has_middles else abs(self.turns) > SHARP
        )
        self.is_corner[np.array(corners, int) % len(self)] = True
        self.is_corner[[0, -1]] |= not self.is_closed
        self.is_side = long_sides(self.lengths, self.is_corner) & (not self.has_middles)
        self.is_side[-1] |= not self.is_closed

    def __len__(self) -> int:
        return len(self.nodes)

    def span(self, start: int, stop: int) -> NDArray[np.int64]:
        return np.arange(start, stop + 1) % len(self)

    def offsets(self, curvatures: NDArray, side: int) -> NDArray[np.float64]:
        """The angle between each node's step to this side and an arc of this curvature over it."""
        return np.arcsin((curvatures * np.roll(self.lengths, side < 0) / 2).clip(-1, 1))

    @cached_property
    def off_circle(self) -> NDArray[np.float64]:
        """For each step, how far its two nodes and the next on either side are from one circle."""
        changes = abs(np.roll(self.curvatures, -1) - self.curvatures)
        return changes / (np.roll(self.sensitivities, -1) + self.sensitivities)

    @cached_property
    def scatter(self) -> float:
        """The rounding of coordinates that were scaled or turned since, if this is rounding."""
        misses = self.off_circle[~(self.is_corner | np.roll(self.is_corner, -1))]
        misses = misses[misses > self.round_off]
        return min(10 * np.median(misses), _COARSEST_UNSEEN * self.size) if len(misses) else 0.0

    @cached_property
    def is_rough(self) -> bool:
        """Whether the curvature goes up and down from node to node, as rounding makes it."""
        changes = (np.roll(self.curvatures, -1) - self.curvatures)[self.off_circle > self.round_off]
        return bool(np.count_nonzero(np.diff(np.sign(changes))) > _ROUGH * len(changes))

    def tolerances(self, rounding: float) -> list[float]:
        """To try in turn. Fields of fixed width round some numbers ten times more than others."""
        limit = min(_COARSEST * self.size, _COARSEST_STEP * float(np.median(self.lengths)))
        first = max(1.2 * rounding * (1.2 * rounding <= limit), self.round_off)
        others = sorted((12 * rounding, self.scatter))
        return [first, *(each for each in others if 2 * first < each <= limit)]


def long_sides(lengths: NDArray, is_corner: NDArray) -> NDArray[np.bool_]:
    """The sides of a closed polygon that are too long to be steps along a curve."""
    is_long = np.ones(len(lengths), bool)
    for side, ends in ((1, is_corner), (-1, np.roll(is_corner, -1))):
        near, far = np.roll(lengths, side), np.roll(lengths, 2 * side)
        unevenness = np.maximum(near / far, far / near).clip(max=_VERY_LONG)
        is_long &= ends | (lengths > near * np.minimum(_LONG * unevenness**3, _VERY_LONG))
    return is_long
