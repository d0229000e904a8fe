"""Cuts a curve that can be evaluated anywhere into edges whose series are good to round-off.

Neither of Gmsh's kernels tells the knots of a spline, so they are found as the places at which
the series stop converging. Parameters run from 0 to 1, and points have three coordinates.
"""

from collections.abc import Callable
from itertools import pairwise

import numpy as np
from numpy.polynomial import chebyshev
from numpy.typing import NDArray

from ...errors import InputError
from ...model.curves import LOBATTO_NODES, MAX_BULGE, SERIES_LENGTH

MAX_KNOTS = 10_000
_EPS = np.finfo(float).eps
_SERIES = np.linalg.inv(chebyshev.chebvander(2 * LOBATTO_NODES - 1, SERIES_LENGTH - 1))
_TAIL = 4  # terms that must have vanished
_SHORTEST = 1e-6  # of the parameter: a knot nearer than this to another is passed over
_UNEVEN = 3.0  # the fastest that the parameter may run along an edge, over the slowest
_HALVINGS = 8  # a kernel may let the parameter come to a halt, which no halving mends
_STRAIGHT = 200  # times the noise: a sharp knot is found no more closely
_UNRESOLVED = 1e-9  # of an edge's length: the last terms of a series that is of no use
_MAX_TURN = np.radians(120)
_CLEAR = 0.1  # of a span: how far the search may overshoot a faint knot


class Curve:
    """`evaluate` takes (n,) parameters to (n, 3) points; `ends` are the vertices that it joins."""

    def __init__(self, evaluate: Callable[[NDArray], NDArray], ends: NDArray) -> None:
        self._evaluate, self._misses = evaluate, np.zeros((2, 3))
        # A kernel lets a curve miss its vertices a little. Spread over all of it, that is no kink.
        self._misses = ends - self.at(np.array([0.0, 1.0]))
        whole = self.samples(np.array([0.0, 1.0]))[0]
        specks = self.samples(np.array([0.137, 0.421, 0.803])[:, None] + [0, 1e-7])
        length = np.linalg.norm(np.diff(whole, axis=0), axis=1).sum()
        self.noise = max(4 * _EPS * (abs(whole).max() + length), 6 * np.median(_tails(specks)))

    def are_straight(self, samples: NDArray) -> NDArray[np.bool_]:
        arms = samples - samples[:, :1]
        off_chord = np.linalg.norm(np.cross(arms, arms[:, -1:]), axis=2).max(axis=1)
        return off_chord < _STRAIGHT * self.noise * np.linalg.norm(arms[:, -1], axis=1)

    def are_unresolved(self, samples: NDArray) -> NDArray[np.bool_]:
        turns, speeds = _course(samples)
        is_rough = _tails(samples) > _STRAIGHT * self.noise + _UNRESOLVED * speeds.max(axis=1)
        return is_rough | (turns > _MAX_TURN)

    def at(self, parameters: NDArray) -> NDArray:
        flat = parameters.ravel().clip(_EPS**2, 1 - _EPS / 2)
        points = self._evaluate(flat) + np.column_stack([1 - flat, flat]) @ self._misses
        return points.reshape(*parameters.shape, 3)

    def samples(self, cuts: NDArray) -> NDArray:
        """(k, TERMS, 3), between each of the `cuts` and the next along their last axis."""
        start, stop = cuts[..., :-1].reshape(-1, 1), cuts[..., 1:].reshape(-1, 1)
        return self.at(start + LOBATTO_NODES * (stop - start))

    def _converges(self, start: float, stop: float) -> bool:
        return bool(_tails(self.samples(np.array([start, stop])))[0] <= self.noise)

    def _reach(self, start: float) -> float:
        low, high = min(start + _SHORTEST, 1.0), 1.0
        if self._converges(start, high):
            return high
        while high - low > 2 * _EPS:
            middle = (low + high) / 2
            low, high = (middle, high) if self._converges(start, middle) else (low, middle)
        return low

    def knots(self) -> NDArray[np.float64]:
        """With both ends."""
        stops = [0.0]
        while stops[-1] < 1:
            stops.append(self._reach(stops[-1]))
            if len(stops) > MAX_KNOTS:
                raise InputError(f"a curve has more than {MAX_KNOTS} knots; simplify it")
        knots = [0.0]
        for before, stop, after in zip(stops, stops[1:], stops[2:], strict=False):
            near = min(stop - before, after - stop) / 4
            if not self._converges(stop - near, stop + near):
                knot = self._sharpened(before, stop, after)
                if min(knot - knots[-1], 1 - knot) > 2 * _SHORTEST:
                    knots.append(knot)
        return np.array([*knots, 1.0])

    def _sharpened(self, before: float, stop: float, after: float) -> float:
        """The search overshoots a knot; there the spans on either side have one velocity."""
        clear = _CLEAR * min(stop - before, after - stop)
        spans = np.array([[before + clear, stop - clear], [stop, after - clear]])
        series = _SERIES @ self.samples(spans)
        series *= np.linalg.norm(series, axis=2, keepdims=True) > self.noise
        velocities = [chebyshev.chebder(each) for each in series]
        knot, width = stop - clear / 2, clear / 2
        while width > _EPS:
            trials = knot + width * np.linspace(-1, 1, 65)
            left, right = (
                chebyshev.chebval((2 * trials - low - high) / (high - low), each) / (high - low)
                for each, (low, high) in zip(velocities, spans, strict=True)
            )
            knot, width = trials[np.linalg.norm(left - right, axis=0).argmin()], width / 32
        is_sound = self._converges(before + clear, knot) and self._converges(knot, after - clear)
        return knot if is_sound else stop

    def cuts(self, wanted: NDArray) -> NDArray[np.float64]:
        """Parameters as dense as the `wanted` ones, or denser, and on every knot."""
        knots, steps = self.knots(), np.arange(len(wanted))
        at_knots = np.interp(knots, wanted, steps)
        if abs(wanted[at_knots.round().astype(int)] - knots).max() < 4 * _EPS:
            cuts = wanted
        else:
            spans = [np.linspace(a, b, max(round(b - a), 1) + 1) for a, b in pairwise(at_knots)]
            inner = np.interp(np.concatenate([span[1:-1] for span in spans]), steps, wanted)
            cuts = np.union1d(knots, inner)
        for halving in range(_HALVINGS):
            samples = self.samples(cuts)
            turns, speeds = _course(samples)
            is_long = (_tails(samples) > 4 * self.noise) | (turns > 2 * MAX_BULGE)
            if halving < _HALVINGS // 2:
                is_long |= speeds.max(axis=1) > _UNEVEN * speeds.min(axis=1)
            if not is_long.any():
                break
            cuts = np.union1d(cuts, (cuts[1:] + cuts[:-1])[is_long] / 2)
        return cuts


def _course(samples: NDArray) -> tuple[NDArray, NDArray]:
    """How far each edge turns, to either side; and its speeds between the samples."""
    moves = np.diff(samples, axis=1)
    lengths = np.linalg.norm(moves, axis=2)
    headings = moves / np.maximum(lengths, np.finfo(float).tiny)[..., None]
    return np.linalg.norm(np.diff(headings, axis=1), axis=2).sum(axis=1), lengths / np.diff(
        LOBATTO_NODES
    )


def _tails(samples: NDArray) -> NDArray[np.float64]:
    return abs(_SERIES[-_TAIL:] @ (samples - samples[:, :1])).max(axis=(1, 2))
