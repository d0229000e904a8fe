"""Cuts a curve of the open Gmsh model into edges whose Chebyshev series are good to round-off.

Neither of Gmsh's kernels tells the knots of a spline, so they are found as the places at which
the series stop converging. Curve parameters run from 0 to 1, and `cuts` are those at which edges
meet, with both ends. Points have three coordinates. For an isolated process only.
"""

from itertools import pairwise

import numpy as np
from gmsh import model
from numpy.polynomial import chebyshev
from numpy.typing import NDArray

from ..errors import InputError
from ..model.curves import LOBATTO_NODES, MAX_BULGE, SAMPLES_TO_SERIES

WHOLE_CURVE = np.array([0.0, 1.0])  # the cuts that make one edge of a curve
_MAX_KNOTS = 10_000
_EPS = np.finfo(float).eps
_TAIL_TERMS = 4  # the last terms of a series, which must have vanished
_MIN_SPAN = 1e-6  # of the parameter: a knot nearer than this to another is passed over
_MAX_SPEED_RATIO = 3.0  # the fastest that the parameter may run along an edge, over the slowest
_MAX_HALVINGS = 8  # a kernel may let the parameter come to a halt, which no halving mends
_NOISE_MARGIN = 200  # times the noise: a sharp knot is found no more closely
_UNRESOLVED = 1e-9  # of an edge's length: the last terms of a series that is of no use
_MAX_TURN = np.radians(120)
_MAX_OVERSHOOT = 0.1  # of a span: how far the search may run past a faint knot


def parameter_range(tag: int) -> tuple[float, float]:
    """Return Gmsh's own parameters at the start and the end of the curve `tag`."""
    (low,), (high,) = model.getParametrizationBounds(1, tag)
    return low, high


def points_on_curve(tag: int, parameters: NDArray) -> NDArray:
    """Return the (n, 3) points of the curve `tag` at n `parameters` between 0 and 1."""
    low, high = parameter_range(tag)
    return model.getValue(1, tag, low + parameters * (high - low)).reshape(-1, 3)


def halve_edges(cuts: NDArray, is_marked: NDArray) -> NDArray:
    """Return `cuts` with another in the middle of each edge that the mask `is_marked` selects."""
    return np.union1d(cuts, (cuts[1:] + cuts[:-1])[is_marked] / 2)


class ParametricCurve:
    """The curve `tag` of the open Gmsh model, made to run exactly between the (2, 3) `ends`.

    Attributes:
        noise: The size of the round-off in the kernel's points, and so in the terms of a series.
        is_straight: Whether the whole curve is a straight line.
    """

    def __init__(self, tag: int, ends: NDArray) -> None:
        self._tag = tag
        # A kernel lets a curve miss its vertices a little. Spread over all of it, that is no kink.
        self._end_offsets = np.zeros((2, 3))  # so that `at` first gives the kernel's own ends
        self._end_offsets = ends - self.at(WHOLE_CURVE)
        whole = self.samples(WHOLE_CURVE)
        length = np.linalg.norm(np.diff(whole[0], axis=0), axis=1).sum()
        # On three tiny edges, at arbitrary places, the tail of a series is nothing but noise.
        tiny = self.samples(np.array([0.137, 0.421, 0.803])[:, None] + [0, 1e-7])
        self.noise = max(4 * _EPS * (abs(whole).max() + length), 6 * np.median(_tails(tiny)))
        self.is_straight = self.are_straight(whole)[0]

    def at(self, parameters: NDArray) -> NDArray:
        """Return the curve's points at an array of `parameters`, with a last axis of 3."""
        t = parameters.ravel().clip(_EPS**2, 1 - _EPS / 2)
        points = points_on_curve(self._tag, t) + np.column_stack([1 - t, t]) @ self._end_offsets
        return points.reshape(*parameters.shape, 3)

    def samples(self, cuts: NDArray) -> NDArray:
        """Return the (k, SERIES_LENGTH, 3) points at the `LOBATTO_NODES` of k edges.

        An edge runs from each of the `cuts` to the next along their last axis.
        """
        start, stop = cuts[..., :-1].reshape(-1, 1), cuts[..., 1:].reshape(-1, 1)
        return self.at(start + LOBATTO_NODES * (stop - start))

    def are_straight(self, samples: NDArray) -> NDArray[np.bool_]:
        """Return the mask of the edges whose `samples` lie on their chord, but for noise."""
        offsets = samples - samples[:, :1]
        off_chord = np.linalg.norm(np.cross(offsets, offsets[:, -1:]), axis=2).max(axis=1)
        return off_chord < _NOISE_MARGIN * self.noise * np.linalg.norm(offsets[:, -1], axis=1)

    def are_unresolved(self, samples: NDArray) -> NDArray[np.bool_]:
        """Return the mask of the edges whose `samples` turn too far, or fit no series."""
        turns, speeds = _turns_and_speeds(samples)
        is_rough = _tails(samples) > _NOISE_MARGIN * self.noise + _UNRESOLVED * speeds.max(axis=1)
        return is_rough | (turns > _MAX_TURN)

    def refined_cuts(self, cuts: NDArray) -> NDArray:
        """Return cuts that are as dense as these `cuts` or denser, and lie on every knot.

        Edges are halved until their series converge, they turn little, and their parameter is
        about proportional to length. Cuts that already do all this come back unchanged.

        Raises:
            InputError: If the curve has too many knots.
        """
        knots = self._knots()
        indices = np.arange(len(cuts))
        at_knots = np.interp(knots, cuts, indices)  # fractional indices into `cuts`
        if abs(cuts[at_knots.round().astype(int)] - knots).max() >= 4 * _EPS:
            spans = [np.linspace(a, b, max(round(b - a), 1) + 1) for a, b in pairwise(at_knots)]
            inner = np.interp(np.concatenate([span[1:-1] for span in spans]), indices, cuts)
            cuts = np.union1d(knots, inner)
        for halving in range(_MAX_HALVINGS):
            samples = self.samples(cuts)
            turns, speeds = _turns_and_speeds(samples)
            is_long = (_tails(samples) > 4 * self.noise) | (turns > 2 * MAX_BULGE)
            if halving < _MAX_HALVINGS // 2:
                is_long |= speeds.max(axis=1) > _MAX_SPEED_RATIO * speeds.min(axis=1)
            if not is_long.any():
                break
            cuts = halve_edges(cuts, is_long)
        return cuts

    def _converges(self, start: float, stop: float) -> bool:
        """Return whether one series fits the curve between two parameters, down to the noise."""
        return _tails(self.samples(np.array([start, stop])))[0] <= self.noise

    def _end_of_span(self, start: float) -> float:
        """Return the largest parameter up to which one series from `start` converges."""
        low, high = min(start + _MIN_SPAN, 1.0), 1.0
        if self._converges(start, high):
            return high
        while high - low > 2 * _EPS:
            middle = (low + high) / 2
            low, high = (middle, high) if self._converges(start, middle) else (low, middle)
        return low

    def _knots(self) -> NDArray:
        """Return 0, the rising parameters where the curve is not smooth, and 1; refuse too many."""
        stops = [0.0]
        while stops[-1] < 1:
            stops.append(self._end_of_span(stops[-1]))
            if len(stops) > _MAX_KNOTS:
                raise InputError(f"a curve has more than {_MAX_KNOTS} knots; simplify it")
        knots = [0.0]
        for before, stop, after in zip(stops, stops[1:], stops[2:], strict=False):
            # A span may also end because it is long. Only at a knot does a short one fail too.
            near = min(stop - before, after - stop) / 4
            if not self._converges(stop - near, stop + near):
                knot = self._locate_knot(before, stop, after)
                if min(knot - knots[-1], 1 - knot) > 2 * _MIN_SPAN:
                    knots.append(knot)
        return np.array([*knots, 1.0])

    def _locate_knot(self, before: float, stop: float, after: float) -> float:
        """Return the parameter of the knot that the span from `before` to `stop` has run past.

        The knot is where the series of that span and of the next, up to `after`, have the same
        velocity. If the curve does not converge on both sides of that place, `stop` is returned.
        """
        margin = _MAX_OVERSHOOT * min(stop - before, after - stop)
        spans = np.array([[before + margin, stop - margin], [stop, after - margin]])
        series = SAMPLES_TO_SERIES @ self.samples(spans)
        series *= np.linalg.norm(series, axis=2, keepdims=True) > self.noise
        velocities = [chebyshev.chebder(each) for each in series]
        width = margin / 2
        knot = stop - width
        while width > _EPS:  # each round searches between the neighbours of the last best trial
            trials = knot + width * np.linspace(-1, 1, 65)
            left, right = (
                chebyshev.chebval((2 * trials - low - high) / (high - low), each) / (high - low)
                for each, (low, high) in zip(velocities, spans, strict=True)
            )
            knot = trials[np.linalg.norm(left - right, axis=0).argmin()]
            width /= 32
        is_knot = self._converges(before + margin, knot) and self._converges(knot, after - margin)
        return knot if is_knot else stop


def _turns_and_speeds(samples: NDArray) -> tuple[NDArray, NDArray]:
    """Return how far each of k edges turns, and its speeds between successive `samples`.

    The (k,) turns are in radians, and add up left and right alike. The (k, SERIES_LENGTH − 1)
    speeds are lengths per unit of the edge's own parameter.
    """
    steps = np.diff(samples, axis=1)
    lengths = np.linalg.norm(steps, axis=2)
    tangents = steps / np.maximum(lengths, np.finfo(float).tiny)[..., None]
    turns = np.linalg.norm(np.diff(tangents, axis=1), axis=2).sum(axis=1)
    return turns, lengths / np.diff(LOBATTO_NODES)


def _tails(samples: NDArray) -> NDArray:
    """Return the size of the last Chebyshev terms through each edge's `samples`: its error."""
    return abs(SAMPLES_TO_SERIES[-_TAIL_TERMS:] @ (samples - samples[:, :1])).max(axis=(1, 2))
