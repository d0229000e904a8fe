"""Curved edges, as Chebyshev series that are good to round-off, and the cells beside them.

Circles, ellipses and splines are thus one mechanism, and need no mesher once they are read. A
curve is given by samples at the `LOBATTO_NODES` of its parameter t, which runs from 0 to 1.

`Curves` are the edges of a geometry that has no mesh yet. A mesher or a reader hands over
`CurvedEdges`, and these become the `Arcs` of the first mesh, which all later meshes share.
"""

from dataclasses import dataclass, field
from functools import cache, cached_property

import numpy as np
from numpy.polynomial import chebyshev, legendre
from numpy.typing import NDArray

from .planar import EDGE_ENDS, Points, cross, edge_vectors, signed_areas, vertex_angles

SERIES_LENGTH = 24
LOBATTO_NODES = (1 - np.cos(np.pi * np.arange(SERIES_LENGTH) / (SERIES_LENGTH - 1))) / 2
_VANDERMONDE = chebyshev.chebvander(2 * LOBATTO_NODES - 1, SERIES_LENGTH - 1)
SAMPLES_TO_SERIES = np.linalg.inv(_VANDERMONDE)  # gives the coefficients of a series in 2t − 1
CURVE_ENDS = np.array([0.0, 1.0])
_GAUSS, GAUSS_WEIGHTS = legendre.leggauss(16)  # the weights add up to 2
GAUSS_PARAMETERS = (_GAUSS + 1) / 2

# The validity of curved cells. A curve's bulge is the angle between its chord and its tangent.
MAX_BULGE = np.radians(23)  # so a circle has at least 8 edges
MAX_BULGE_OF_INPUT = np.radians(70)  # up to this, an edge of a user's mesh is halved to fit
# The fraction of a cell's angle that a curve may take; the Jacobian there keeps about the rest.
# Each stage leaves a margin for the next, as bisection can halve the angle before the curve.
MAX_ANGLE_FRACTION_GENERATED = 0.26  # not a round number, so that round-off decides no tie
MAX_ANGLE_FRACTION_FIRST = 0.4
MAX_ANGLE_FRACTION_REFINED = 0.6
MAX_HALVINGS = 24  # rounds of halving edges, to get within these limits

_NOISE = 2 * np.finfo(float).eps  # of the coordinates; smaller terms would only roughen derivatives
_NEWTON_STEPS = 7
_LAST_STEP = 1e-9  # the next would be its square


def chord_offsets(samples: Points) -> Points:
    """Return each curve's point minus its chord's point at the same t; so 0 at both ends.

    `samples` are the curves' points at `LOBATTO_NODES`, along the last axis. The result has their
    shape.
    """
    arms = samples - samples[..., :1]
    return arms - LOBATTO_NODES * arms[..., -1:]


@cache
def _to_derivative(order: int) -> NDArray[np.float64]:
    """Return the matrix from a curve's samples to the series of a derivative by t."""
    return chebyshev.chebder(SAMPLES_TO_SERIES, order, scl=2)


@dataclass(frozen=True, eq=False)
class Curves:
    """Straight and curved edges, as chords with offsets. Even a whole ellipse is exact.

    Methods take the `rows` of some curves, and parameters `t`: one row for all, or one for each.
    They return x + iy, with a row for each curve and a column for each t. Past t = 1 a closed curve
    starts over.

    Attributes:
        ends: The (k, 2) points.
        offsets: (k, SERIES_LENGTH): the `chord_offsets` of each curve; zeros for a straight one.
    """

    ends: Points
    offsets: Points

    @cached_property
    def is_curved(self) -> NDArray[np.bool_]:
        """The mask of the curves that are not straight."""
        return np.asarray(self.offsets.any(axis=1))

    @property
    def is_closed(self) -> NDArray[np.bool_]:
        """The mask of the curves that end where they start."""
        return self.ends[:, 0] == self.ends[:, 1]

    def offsets_at(self, rows: NDArray, t: NDArray, derivative: int = 0) -> Points:
        """Return the curves `rows` minus their chords at `t`, or a `derivative` of that."""
        t = np.broadcast_to(t, (len(rows), t.shape[-1]))
        values, is_curved = np.zeros(t.shape, complex), self.is_curved[rows]
        if is_curved.any():
            rows, t = rows[is_curved], t[is_curved]
            t = np.where(self.is_closed[rows, None], t % 1, t)
            series = _to_derivative(derivative) @ self.offsets[rows].T
            values[is_curved] = chebyshev.chebval(2 * t - 1, series[..., None], tensor=False)
        return values

    def points(self, rows: NDArray, t: NDArray) -> Points:
        """Return the points of the curves `rows` at `t`."""
        return self.ends[rows, :1] + (t * np.diff(self.ends[rows]) + self.offsets_at(rows, t))

    def tangents(self, rows: NDArray, t: NDArray) -> Points:
        """Return the derivatives by t of the curves `rows` at `t`."""
        return np.diff(self.ends[rows]) + self.offsets_at(rows, t, 1)

    def offsets_of_parts(self, rows: NDArray, spans: NDArray, t: NDArray) -> Points:
        """Return the parts between the (k, 2) parameters `spans` minus their own chords.

        Here `t` runs from 0 to 1 over each part.
        """
        first, last = np.hsplit(self.offsets_at(rows, spans), 2)
        return self.offsets_at(rows, spans[:, :1] + t * np.diff(spans)) - first - t * (last - first)


@dataclass(frozen=True, eq=False)
class CurvedEdges:
    """The edges of an unchecked mesh that are not straight.

    Attributes:
        edges: (k, 2) indices of points; on the boundary or inside.
        samples: The points of each curve at `LOBATTO_NODES`, from its edge's first point to its
            second, by a smooth parameter that is about proportional to length. No curve turns by
            more than 120°.
    """

    edges: NDArray[np.int64] = field(default_factory=lambda: np.empty((0, 2), np.int64))
    samples: Points = field(default_factory=lambda: np.empty((0, SERIES_LENGTH), complex))


@dataclass(frozen=True, eq=False)
class Arcs:
    """The curved edges of a first mesh. Arc n has row n − 1 of the Chebyshev `coefficients`.

    An edge of any later mesh knows only its arc's number; its ends tell where on that arc it lies.
    So methods take the `numbers` of some edges, their `ends` as (k, 2) points, and parameters `t`
    from 0 to 1 over each edge. The number 0 is a straight edge, which only `sample` and `middles`
    take. Results have a row for each edge, and a column for each t.
    """

    coefficients: Points = field(default_factory=lambda: np.empty((0, SERIES_LENGTH), complex))

    @classmethod
    def through(cls, samples: Points) -> "Arcs":
        """Return the arcs that interpolate these rows of `samples`, taken at `LOBATTO_NODES`."""
        start = samples[:, :1]
        series = np.linalg.solve(_VANDERMONDE, (samples - start).T).T
        series[:, 2:] *= abs(series[:, 2:]) > _NOISE * abs(samples).max(axis=1, keepdims=True)
        series[:, :1] += start
        return cls(series)

    def __len__(self) -> int:
        return len(self.coefficients)

    def _at(self, numbers: NDArray, x: NDArray, derivative: int = 0) -> Points:
        """Evaluate the series of whole arcs, whose variable `x` runs from −1 to 1."""
        series = chebyshev.chebder(self.coefficients[numbers - 1].T, derivative)
        return chebyshev.chebval(x, series[..., None], tensor=False)

    def _locate(self, numbers: NDArray, ends: Points) -> NDArray[np.float64]:
        """Return the (k, 2) series variables x, from −1 to 1, at which the arcs pass the `ends`.

        Newton's method works along each arc's chord, over which the arc is a graph.
        """
        start, stop = np.hsplit(self._at(numbers, np.array([-1.0, 1.0])), 2)
        x = 2 * ((ends - start) / (stop - start)).real - 1
        is_off = np.ones(ends.shape, bool)  # each end by itself, so that no other changes its bits
        for _ in range(_NEWTON_STEPS):
            miss = (self._at(numbers, x) - ends) / (stop - start)
            step = miss.real / (self._at(numbers, x, 1) / (stop - start)).real
            x -= step * is_off
            if not (is_off := is_off & (abs(step) > _LAST_STEP)).any():
                break
        return x

    def points(self, numbers: NDArray, ends: Points, t: NDArray, derivative: int = 0) -> Points:
        """Return the points of curved edges at `t`, or a `derivative` by t."""
        if not len(numbers):  # Newton's steps take milliseconds even on nothing
            return np.empty((0, np.shape(t)[-1]), complex)
        start, stop = np.hsplit(self._locate(numbers, ends), 2)
        values = self._at(numbers, start + t * (stop - start), derivative)
        return values * (stop - start) ** derivative

    def sample(self, numbers: NDArray, ends: Points, t: NDArray) -> tuple[Points, Points]:
        """Return the points and the derivatives at `t` of edges that may be straight or curved."""
        points, tangents = ends[:, :1] + t * np.diff(ends), np.diff(ends).repeat(len(t), axis=1)
        is_curved = numbers > 0
        points[is_curved] = self.points(numbers[is_curved], ends[is_curved], t)
        tangents[is_curved] = self.points(numbers[is_curved], ends[is_curved], t, 1)
        return points, tangents

    def middles(self, numbers: NDArray, ends: Points) -> Points:
        """Return the middle of each edge, which may be straight or curved."""
        on_curves = self.sample(numbers, ends, np.array([0.5]))[0][:, 0]
        return np.where(numbers > 0, on_curves, ends.mean(axis=1))

    def offsets(self, numbers: NDArray, ends: Points, t: NDArray) -> Points:
        """Return each curved edge minus its chord, at `t`."""
        t = np.broadcast_to(t, (len(ends), np.shape(t)[-1]))
        padded = np.column_stack([np.zeros(len(ends)), np.ones(len(ends)), t])
        on_curve = self.points(numbers, ends, padded)
        on_curve = on_curve - on_curve[:, :1]
        return on_curve[:, 2:] - t * on_curve[:, 1:2]

    def bulges(self, numbers: NDArray, ends: Points) -> NDArray[np.float64]:
        """Return the (k, 2) angles between chord and tangent at both ends, in radians.

        They are positive where the curve lies to the left of its chord.
        """
        return np.angle(self.points(numbers, ends, CURVE_ENDS, 1) / np.diff(ends)) * [1, -1]

    def curvatures(self, numbers: NDArray, ends: Points) -> NDArray[np.float64]:
        """Return the curvature at each end; it is positive in a turn to the left."""
        first, second = (self.points(numbers, ends, CURVE_ENDS, n) for n in (1, 2))
        return cross(first, second) / abs(first) ** 3


# Below, `triangles` are the (m, 3) vertices of cells, and `numbers` the arcs of their edges.


def select_edges(triangles: Points, chosen: NDArray) -> tuple[tuple[NDArray, NDArray], Points]:
    """Return the (cell, edge) at which the (m, 3) array `chosen` is not 0, and the edges' ends."""
    cell, edge = np.nonzero(chosen)
    return (cell, edge), triangles[cell[:, None], EDGE_ENDS[edge]]


def edge_lengths(triangles: Points, numbers: NDArray, arcs: Arcs) -> NDArray:
    """Return the (m, 3) lengths of the edges of `triangles`, along their arcs `numbers`."""
    at, ends = select_edges(triangles, numbers)
    lengths = abs(edge_vectors(triangles))
    lengths[at] = abs(arcs.points(numbers[at], ends, GAUSS_PARAMETERS, 1)) @ GAUSS_WEIGHTS / 2
    return lengths


def cell_areas(triangles: Points, numbers: NDArray, arcs: Arcs) -> NDArray[np.float64]:
    """Return the areas of counter-clockwise `triangles` whose edges follow the arcs `numbers`.

    A sliver that its curve crosses has a negative area, so that the sum is still the plate's.
    """
    at, ends = select_edges(triangles, numbers)
    areas = signed_areas(triangles)
    # Add the area between each curve and its chord, which is positive if it runs on the right.
    offsets = arcs.offsets(numbers[at], ends, GAUSS_PARAMETERS)
    along = arcs.points(numbers[at], ends, GAUSS_PARAMETERS, 1) + np.diff(ends)
    np.add.at(areas, at[0], cross(offsets, along) @ GAUSS_WEIGHTS / 4)
    return areas


def blending(triangles: Points, numbers: NDArray, arcs: Arcs, nodes: NDArray) -> Points:
    """Return the (m, q) moves, as x + iy, that curve the cells at the (q, 2) reference `nodes`.

    This is the blending map of Szabó and Babuška. Inner nodes move too, or the map's higher
    derivatives would cost the method its order.
    """
    (cell, edge), ends = select_edges(triangles, numbers)
    barycentric = np.vstack([1 - nodes.sum(axis=1), *nodes.T])
    first, second = barycentric[EDGE_ENDS[edge].T]
    t = (1 + second - first) / 2
    is_inside = first * second > 1e-12
    weights = first * second / np.where(is_inside, t * (1 - t), np.inf)
    moves = np.zeros((len(triangles), len(nodes)), complex)
    np.add.at(moves, cell, weights * arcs.offsets(numbers[cell, edge], ends, t))
    return moves


def overcurved_edges(
    triangles: Points, numbers: NDArray, arcs: Arcs, fraction: float
) -> NDArray[np.bool_]:
    """Return the (m, 3) mask of edges to halve, so that no curve takes over `fraction` of an angle.

    A curve that bulges inwards narrows its cell's angle, and halving that curve helps. Curves that
    bulge outwards may open the angle to 180°, and halving the edge opposite helps.
    """
    to_halve = np.zeros(numbers.shape, bool)
    chosen = np.flatnonzero(numbers.any(axis=1))
    triangles, numbers = triangles[chosen], numbers[chosen]
    (cell, edge), ends = select_edges(triangles, numbers)
    inwards = arcs.bulges(numbers[cell, edge], ends) * np.sign(signed_areas(triangles))[cell, None]
    at_ends = cell[:, None], EDGE_ENDS[edge]
    angles = vertex_angles(triangles)
    narrowing = np.zeros(angles.shape)
    np.add.at(narrowing, at_ends, inwards)
    is_narrow = (inwards > 0) & (narrowing > fraction * angles)[at_ends]
    to_halve[chosen[cell], edge] = (is_narrow | (abs(inwards) > MAX_BULGE)).any(axis=1)
    to_halve[chosen] |= -narrowing > fraction * (np.pi - angles)
    return to_halve
