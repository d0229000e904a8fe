"""Merges a chain of edges into as few lines, or curves, as keep its shape."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
from numpy.polynomial import chebyshev
from numpy.typing import NDArray

from ...model.curves import LOBATTO_NODES, SERIES_LENGTH, Arcs
from ...model.planar import Points

_NODES = 2 * LOBATTO_NODES - 1
_TO_SERIES = np.linalg.inv(chebyshev.chebvander(_NODES, SERIES_LENGTH - 1))
_PROBES = np.array([0, 0.21, 0.5, 0.79, 1])  # shares of each edge at which a merged curve is tried
_NOISE = 8 * np.finfo(float).eps  # of the coordinates; smaller terms would roughen the curvature
_NEWTON_STEPS = 6


def straight_runs(points: Points, tolerance: float) -> Iterator[tuple[int, int, float]]:
    """First and last vertex of each line, and the distance of the farthest (Douglas, Peucker)."""
    pending = [(0, len(points) - 1)]
    while pending:
        first, last = pending.pop()
        arms, chord = points[first : last + 1] - points[first], points[last] - points[first]
        nearest = (arms / chord).real.clip(0, 1) * chord if chord else 0
        gaps = abs(arms - nearest)
        if last - first == 1 or (chord and gaps.max() <= tolerance):
            yield first, last, float(gaps.max())
        else:
            middle = first + 1 + int(gaps[1:-1].argmax())
            pending += (middle, last), (first, middle)


def _at(series: NDArray, parameters: NDArray) -> NDArray:
    return chebyshev.chebval(parameters, series, tensor=False)


class Curve:
    """Arcs that follow each other with no kink, by their length.

    That parameter is smooth wherever the curve is, whatever those of the arcs are.
    """

    def __init__(self, arcs: Arcs, numbers: NDArray, points: Points, tolerance: float) -> None:
        self.points, self.tolerance = points, tolerance
        ends = np.column_stack([points[:-1], points[1:]])
        self.offsets = (
            _TO_SERIES
            @ (arcs.offsets(numbers, ends, LOBATTO_NODES) + LOBATTO_NODES * np.diff(ends)).T
        )
        self.speeds = _TO_SERIES @ abs(arcs.points(numbers, ends, LOBATTO_NODES, 1)).T / 2
        self.covered = chebyshev.chebint(self.speeds, lbnd=-1)
        self.lengths = self.covered.sum(axis=0)
        probes = 2 * _PROBES - 1
        self.probes = points[:-1, None] + chebyshev.chebval(probes, self.offsets)
        self.to_probes = chebyshev.chebval(probes, self.covered)

    def bend(self, first: int, last: int) -> Points | None:
        """Of one curve for the edges between these vertices, if there is one."""
        chord = self.points[last] - self.points[first]
        if last - first == 1:
            return _pinned(chebyshev.chebval(_NODES, self.offsets[:, first]))
        marks = np.r_[0, np.cumsum(self.lengths[first:last], dtype=np.longdouble)]
        wanted = LOBATTO_NODES * marks[-1]
        own = (marks.searchsorted(wanted, "right") - 1).clip(max=last - first - 1)
        within, edge = (wanted - marks[own]).astype(float), first + own
        parameters = 2 * within / self.lengths[edge] - 1
        for _ in range(_NEWTON_STEPS):
            miss = _at(self.covered[:, edge], parameters) - within
            parameters -= miss / _at(self.speeds[:, edge], parameters)
        arms = self.points[edge] - self.points[first] + _at(self.offsets[:, edge], parameters)
        series = _TO_SERIES @ arms
        series[2:] *= abs(series[2:]) > _NOISE * (abs(self.points[first]) + abs(arms).max())
        bend = _pinned(chebyshev.chebval(_NODES, series))

        shares = ((marks[:-1, None] + self.to_probes[first:last]) / marks[-1]).astype(float)
        merged = shares * chord + chebyshev.chebval(2 * shares - 1, _TO_SERIES @ bend)
        gap = abs(self.points[first] + merged - self.probes[first:last]).max()
        return bend if gap <= self.tolerance else None

    def _reach(self, first: int) -> int:
        """The farthest vertex that one curve leads to: by doubling, and then by halving."""
        end = len(self.points) - 1
        low, high = first + 1, first + 2
        while high <= end and self.bend(first, high) is not None:
            low, high = high, max(min(2 * high - first, end), high + 1)
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (low, middle) if self.bend(first, middle) is None else (middle, high)
        return low

    def runs(self) -> Iterator[tuple[int, int, Points]]:
        """First and last vertex of each curve, and its bend."""
        end = len(self.points) - 1
        cuts = [0] if self.bend(0, end) is None else [0, end]
        while cuts[-1] < end:
            cuts.append(self._reach(cuts[-1]))
        if len(cuts) > 2:  # a short remainder would need small cells around it
            middle = (cuts[-3] + end) // 2
            if self.bend(cuts[-3], middle) is not None and self.bend(middle, end) is not None:
                cuts[-2] = middle
        for first, last in pairwise(cuts):
            bend = self.bend(first, last)
            assert bend is not None
            yield first, last, bend


def _pinned(samples: Points) -> Points:
    """A curve minus its chord."""
    return samples - (1 - LOBATTO_NODES) * samples[0] - LOBATTO_NODES * samples[-1]
