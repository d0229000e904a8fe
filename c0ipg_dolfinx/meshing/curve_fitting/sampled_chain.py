"""The nodes of a chain, with the turn and the curvature at each, and their rounding."""

from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ...model.planar import Points

STEEP_TURN = np.radians(41)  # a polygon that turns by more has a corner: an octagon is no circle
SHARP_TURN = np.radians(53)  # up to this, it may yet lie on an arc that is tangent to its neighbour
_MAX_KINK = np.radians(25)  # between the arcs of two edges with mid-nodes; more is always a corner
_ROUND_OFF = 64 * np.finfo(float).eps  # of the coordinates
# Coarser rounding is not believed: relative to a chain's size, if its digits show it and if they
# do not; and relative to its steps.
_MAX_ROUNDING, _MAX_SCATTER, _MAX_OF_STEP = 1e-3, 2e-5, 0.05
_MIN_REVERSALS = 0.3  # of a noisy curvature's changes; rounding reverses three in four
_LONG, _VERY_LONG = 2.2, 8.0  # times its neighbours, if they are even and if not: a straight side


class SampledChain:
    """A chain of nodes, whose indices wrap round. Step i leads from node i to the next.

    An open chain is closed by one more straight step, between two corners.

    Attributes:
        nodes: Without a closed chain's repeated end.
        is_vertex: The mask of the nodes that end an edge. *Mid-nodes* lie within edges.
        steps, lengths: Each step as x + iy, and its length.
        turns: The angle by which the chain turns at each node, in radians, positive to the left.
        curvatures: Those of the circles through each node and its two neighbours.
        sensitivities: How much each of those changes if the three nodes move by 1.
        off_circle: For each step, how far its nodes and the next on either side are from a circle.
        round_off: The distance that double precision cannot resolve.
        size: The longer side of the bounding box.
        is_corner: The mask of the nodes that are given as corners, or turn too much to be smooth.
        is_side: The mask of the steps that must stay straight; see `long_sides`.
    """

    def __init__(self, nodes: Points, is_vertex: NDArray, corners: NDArray | tuple = ()) -> None:
        """Take `nodes`, closed if they end where they start, and the indices of known `corners`."""
        self.is_closed = bool(nodes[0] == nodes[-1])
        self.nodes = nodes[:-1] if self.is_closed else nodes
        self.is_vertex = is_vertex[: len(self)]
        self.has_mid_nodes = not is_vertex.all()
        self.steps = np.roll(self.nodes, -1) - self.nodes
        self.lengths = abs(self.steps)
        before = np.roll(self.steps, 1)
        self.turns = np.angle(self.steps / before)
        across = np.maximum(abs(self.steps + before), np.minimum(self.lengths, abs(before)))
        self.curvatures = 2 * np.sin(self.turns) / across
        self.sensitivities = 4 / abs(self.steps * before)
        self._jumps = np.roll(self.curvatures, -1) - self.curvatures
        self.off_circle = abs(self._jumps) / (np.roll(self.sensitivities, -1) + self.sensitivities)
        self.round_off = float(_ROUND_OFF * abs(nodes).max())
        self.size = float(max(np.ptp(nodes.real), np.ptp(nodes.imag)))

        left, right = (self.chord_angles(np.roll(self.curvatures, -side), side) for side in (-1, 1))
        is_kinked = abs(self.turns - left - right) > _MAX_KINK
        is_sharp = abs(self.turns) > SHARP_TURN
        self.is_corner = self.is_vertex & (is_kinked if self.has_mid_nodes else is_sharp)
        self.is_corner[np.array(corners, int) % len(self)] = True
        self.is_corner[[0, -1]] |= not self.is_closed
        self.is_side = long_sides(self.lengths, self.is_corner) & (not self.has_mid_nodes)
        self.is_side[-1] |= not self.is_closed

    def __len__(self) -> int:
        return len(self.nodes)

    def span(self, start: int, stop: int) -> NDArray[np.int64]:
        """Return the indices of the nodes from `start` to `stop`, both included, wrapped round."""
        return np.arange(start, stop + 1) % len(self)

    def chord_angles(self, curvatures: NDArray, side: int) -> NDArray[np.float64]:
        """Return the angle between a step and an arc over it, for each node's given curvature.

        The step is that before the node if `side` is −1, and that after it if `side` is 1.
        """
        lengths = np.roll(self.lengths, 1) if side < 0 else self.lengths
        return np.arcsin((curvatures * lengths / 2).clip(-1, 1))

    @cached_property
    def scatter(self) -> float:
        """The nodes' rounding as a distance, estimated from `off_circle`.

        It serves where the digits do not show it, as the nodes were scaled or turned after
        rounding.
        """
        misses = self.off_circle[~(self.is_corner | np.roll(self.is_corner, -1))]
        misses = misses[misses > self.round_off]
        return min(10 * np.median(misses), _MAX_SCATTER * self.size) if len(misses) else 0.0

    def is_noisy(self) -> bool:
        """Return whether the curvature goes up and down from node to node, as rounding makes it."""
        signs = np.sign(self._jumps[self.off_circle > self.round_off])
        return bool(np.count_nonzero(np.diff(signs)) > _MIN_REVERSALS * len(signs))

    def tolerances(self, rounding: float) -> list[float]:
        """Return the distances by which a node may miss its curve, to be tried in turn.

        The first is a little over `rounding`, the step of the coordinates' last digit; or it is
        `round_off`, if that step is too coarse to believe.

        The others are guesses: the `scatter`, and ten times the first, since fields of fixed width
        round some numbers ten times more than others.
        """
        limit = min(_MAX_ROUNDING * self.size, _MAX_OF_STEP * float(np.median(self.lengths)))
        first = max(1.2 * rounding, self.round_off) if 1.2 * rounding <= limit else self.round_off
        guesses = sorted((12 * rounding, self.scatter))
        return [first, *(each for each in guesses if 2 * first < each <= limit)]


def long_sides(lengths: NDArray, is_corner: NDArray) -> NDArray[np.bool_]:
    """Return which sides of a closed polygon are too long to be steps along a curve.

    At each of its ends, such a side meets a corner or a much shorter side. Side i has `lengths[i]`
    and leaves vertex i; `is_corner` masks the vertices.
    """
    is_long = np.ones(len(lengths), bool)
    for side, ends in ((1, is_corner), (-1, np.roll(is_corner, -1))):
        near, far = np.roll(lengths, side), np.roll(lengths, 2 * side)
        unevenness = np.maximum(near / far, far / near).clip(max=_VERY_LONG)
        is_long &= ends | (lengths > near * np.minimum(_LONG * unevenness**3, _VERY_LONG))
    return is_long
