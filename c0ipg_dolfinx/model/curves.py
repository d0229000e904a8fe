"""Curved edges. Each one of the first mesh is an arc: a Chebyshev series, good to round-off.

Circles, ellipses and splines are thus one mechanism, and need no mesher once they are read. An edge
of any later mesh knows only its arc's number; its ends tell where on that arc it lies.
"""

from dataclasses import dataclass, field

import numpy as np
from numpy.polynomial import chebyshev, legendre
from numpy.typing import NDArray

from .planar import EDGE_ENDS, Points, cross, edge_vectors, signed_areas, vertex_angles

SERIES_LENGTH = 24
LOBATTO_NODES = (
    1 - np.cos(np.pi * np.arange(SERIES_LENGTH) / (SERIES_LENGTH - 1))
) / 2  # of an arc, where it is sampled
MAX_BULGE = np.radians(23)  # between an edge's chord and its tangents: a circle has 8 edges
_NOISE = 2 * np.finfo(float).eps  # of the coordinates; smaller terms would only roughen derivatives
_NEWTON_STEPS = 7
_LAST_STEP = 1e-9  # the next would be its square
_GAUSS, _WEIGHTS = legendre.leggauss(16)


@dataclass(frozen=True, eq=False)
class CurvedEdges:
    """How an input states its curves.

    Attributes:
        edges: (k, 2) indices of points; on the boundary or inside.
        samples: (k, TERMS) points of each curve at `LOBATTO_NODES`, from its edge's first point to its
            second, by a smooth parameter that is about proportional to length. No curve turns by
            more than 120°.
    """

    edges: NDArray[np.int64] = field(default_factory=lambda: np.empty((0, 2), np.int64))
    samples: Points = field(default_factory=lambda: np.empty((0, SERIES_LENGTH), complex))


@dataclass(frozen=True, eq=False)
class Arcs:
    """Arc n is row n − 1; the number 0 stands for a straight edge, and no method takes it.

    Methods take `numbers`, one for each edge, and the edges' `ends` as (k, 2) points.
    """

    coefficients: Points = field(default_factory=lambda: np.empty((0, SERIES_LENGTH), complex))

    @classmethod
    def through(cls, samples: Points) -> "Arcs":
        start = samples[:, :1]
        series = np.linalg.solve(
            chebyshev.chebvander(2 * LOBATTO_NODES - 1, SERIES_LENGTH - 1), (samples - start).T
        ).T
        series[:, 2:] *= abs(series[:, 2:]) > _NOISE * abs(samples).max(axis=1, keepdims=True)
        series[:, :1] += start
        return cls(series)

    def __len__(self) -> int:
        return len(self.coefficients)

    def _at(self, numbers: NDArray, parameters: NDArray, derivative: int = 0) -> Points:
        series = chebyshev.chebder(self.coefficients[numbers - 1].T, derivative)
        return chebyshev.chebval(parameters, series[..., None], tensor=False)

    def _parameters(self, numbers: NDArray, ends: Points) -> NDArray[np.float64]:
        """By Newton's method along the arc's chord, over which the arc is a graph."""
        start, stop = np.hsplit(self._at(numbers, np.array([-1.0, 1.0])), 2)
        parameters = 2 * ((ends - start) / (stop - start)).real - 1
        is_off = np.ones(ends.shape, bool)  # each end by itself, so that no other changes its bits
        for _ in range(_NEWTON_STEPS):
            miss = (self._at(numbers, parameters) - ends) / (stop - start)
            step = miss.real / (self._at(numbers, parameters, 1) / (stop - start)).real
            parameters -= step * is_off
            if not (is_off := is_off & (abs(step) > _LAST_STEP)).any():
                break
        return parameters

    def points(
        self, numbers: NDArray, ends: Points, shares: NDArray, derivative: int = 0
    ) -> Points:
        """The curve, or a derivative by the share, at these shares of each edge."""
        if not len(numbers):  # Newton's steps take milliseconds even on nothing
            return np.empty((0, np.shape(shares)[-1]), complex)
        start, stop = np.hsplit(self._parameters(numbers, ends), 2)
        values = self._at(numbers, start + shares * (stop - start), derivative)
        return values * (stop - start) ** derivative

    def offsets(self, numbers: NDArray, ends: Points, shares: NDArray) -> Points:
        """The curve minus its chord at these shares of each edge."""
        shares = np.broadcast_to(shares, (len(ends), np.shape(shares)[-1]))
        padded = np.column_stack([np.zeros(len(ends)), np.ones(len(ends)), shares])
        on_curve = self.points(numbers, ends, padded)
        on_curve = on_curve - on_curve[:, :1]
        return on_curve[:, 2:] - shares * on_curve[:, 1:2]

    def bulges(self, numbers: NDArray, ends: Points) -> NDArray[np.float64]:
        """At each end, the angle by which the curve leaves its chord to the left."""
        tangents = self.points(numbers, ends, np.array([0.0, 1.0]), 1)
        return np.angle(tangents / np.diff(ends)) * [1, -1]

    def curvatures(self, numbers: NDArray, ends: Points) -> NDArray[np.float64]:
        """At each end; positive in a turn to the left."""
        first, second = (self.points(numbers, ends, np.array([0.0, 1.0]), n) for n in (1, 2))
        return cross(first, second) / abs(first) ** 3

    def lengths(self, numbers: NDArray, ends: Points) -> NDArray[np.float64]:
        return abs(self.points(numbers, ends, (_GAUSS + 1) / 2, 1)) @ _WEIGHTS / 2

    def areas(self, numbers: NDArray, ends: Points) -> NDArray[np.float64]:
        """Between each curve and its chord; positive where the curve runs on the right."""
        offsets = self.offsets(numbers, ends, (_GAUSS + 1) / 2)
        along = self.points(numbers, ends, (_GAUSS + 1) / 2, 1) + np.diff(ends)
        return cross(offsets, along) @ _WEIGHTS / 4


def select_edges(triangles: Points, numbers: NDArray) -> tuple[tuple[NDArray, NDArray], Points]:
    """The (cell, edge) that have an arc among the (m, 3) `numbers`, and the ends of those edges."""
    cell, edge = np.nonzero(numbers)
    return (cell, edge), triangles[cell[:, None], EDGE_ENDS[edge]]


def edge_lengths(triangles: Points, numbers: NDArray, arcs: Arcs) -> NDArray:
    lengths, (at, ends) = abs(edge_vectors(triangles)), select_edges(triangles, numbers)
    lengths[at] = arcs.lengths(numbers[at], ends)
    return lengths


def cell_areas(triangles: Points, numbers: NDArray, arcs: Arcs) -> NDArray[np.float64]:
    areas, (at, ends) = signed_areas(triangles), select_edges(triangles, numbers)
    np.add.at(areas, at[0], arcs.areas(numbers[at], ends))
    return abs(areas)


def blending(triangles: Points, numbers: NDArray, arcs: Arcs, nodes: NDArray) -> Points:
    """How far the curves move the (q, 2) reference `nodes` of each cell (Szabó and Babuška).

    Inner nodes move too, or the map's higher derivatives would cost the method its order.
    """
    (cell, edge), ends = select_edges(triangles, numbers)
    barycentric = np.vstack([1 - nodes.sum(axis=1), *nodes.T])
    first, second = barycentric[EDGE_ENDS[edge].T]
    shares = (1 + second - first) / 2
    is_inside = first * second > 1e-12
    weights = first * second / np.where(is_inside, shares * (1 - shares), np.inf)
    moves = np.zeros((len(triangles), len(nodes)), complex)
    np.add.at(moves, cell, weights * arcs.offsets(numbers[cell, edge], ends, shares))
    return moves


def overcurved_edges(
    triangles: Points, numbers: NDArray, arcs: Arcs, share: float
) -> NDArray[np.bool_]:
    """The edges to halve, so that no curve takes more than `share` of the room at a vertex.

    A curve that bulges inwards narrows its cell's angle, and halving that curve helps. Curves that
    bulge outwards may open the angle to 180°, and halving the edge opposite helps.
    """
    cramped = np.zeros(numbers.shape, bool)
    chosen = np.flatnonzero(numbers.any(axis=1))
    triangles, numbers = triangles[chosen], numbers[chosen]
    (cell, edge), ends = select_edges(triangles, numbers)
    inwards = arcs.bulges(numbers[cell, edge], ends) * np.sign(signed_areas(triangles))[cell, None]
    at_ends, angles = (cell[:, None], EDGE_ENDS[edge]), vertex_angles(triangles)
    narrowing = np.zeros(angles.shape)
    np.add.at(narrowing, at_ends, inwards)
    is_narrow = (inwards > 0) & (narrowing > share * angles)[at_ends]
    cramped[chosen[cell], edge] = (is_narrow | (abs(inwards) > MAX_BULGE)).any(axis=1)
    cramped[chosen] |= -narrowing > share * (np.pi - angles)
    return cramped
