"""Merges a path of edges into as few lines, or curves, as keep its shape."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
from numpy.polynomial.chebyshev import chebint, chebval
from numpy.typing import NDArray

from ...model.curves import LOBATTO_NODES, SAMPLES_TO_SERIES, SERIES_LENGTH, Arcs
from ...model.planar import Points
from ..polylines import douglas_peucker

# A run is a stretch of edges that one line or curve replaces. It is given by the indices of its
# first and last vertex, its `chord_offsets`, and the distance of the vertex farthest off it.
_Runs = Iterator[tuple[int, int, Points, float]]

_NODES = 2 * LOBATTO_NODES - 1
_PROBES = 2 * np.array([0, 0.21, 0.5, 0.79, 1]) - 1  # where each edge is compared with its run
_NOISE = 8 * np.finfo(float).eps  # of the coordinates; smaller terms would roughen the curvature
_NEWTON_STEPS = 6


def straight_runs(points: Points, tolerance: float) -> _Runs:
    """Yield the straight runs that replace the polyline through `points`, within `tolerance`."""
    seeds = [abs(points - points[0]).argmax()] if points[0] == points[-1] else []
    kept, deviations = douglas_peucker(points, seeds, _distance_to_side, tolerance)
    for (first, last), deviation in zip(pairwise(kept), deviations, strict=True):
        yield first, last, np.zeros(SERIES_LENGTH, complex), deviation


def _distance_to_side(arms: Points, sides: Points) -> NDArray[np.float64]:
    """Return, entry by entry, the distance of the point `arms` from the segment 0 to `sides`."""
    return abs(arms - (arms / np.where(sides, sides, 1)).real.clip(0, 1) * sides)


class ArcMerger:
    """Replaces arcs that follow each other with no kink by few curves, parametrised by length.

    That parameter is smooth wherever the curve is, whatever those of the arcs are.

    Args:
        arcs, numbers: The mesh's `Arcs`, and the number among them of each edge in turn.
        points: The vertices in turn.
        tolerance: How far a merged curve may lie off the arcs.

    Attributes:
        arms, speeds, covered: A column of Chebyshev coefficients for each edge: of its points
            minus its start, of its speed, and of the length from its start.
    """

    def __init__(self, arcs: Arcs, numbers: NDArray, points: Points, tolerance: float) -> None:
        self.points, self.tolerance = points, tolerance
        ends = np.column_stack([points[:-1], points[1:]])
        arms = arcs.offsets(numbers, ends, LOBATTO_NODES) + LOBATTO_NODES * np.diff(ends)
        self.arms = SAMPLES_TO_SERIES @ arms.T
        self.speeds = SAMPLES_TO_SERIES @ abs(arcs.points(numbers, ends, LOBATTO_NODES, 1)).T / 2
        self.covered = chebint(self.speeds, lbnd=-1)
        self.lengths = self.covered.sum(axis=0)
        self.probes = points[:-1, None] + chebval(_PROBES, self.arms)
        self.to_probes = chebval(_PROBES, self.covered)

    def _merged(self, first: int, last: int) -> Points | None:
        """Return one curve from vertex `first` to `last`, as its offsets from its chord.

        They are taken at the `LOBATTO_NODES`. The result is `None` if that curve misses the arcs by
        more than the tolerance; a single edge always fits.
        """
        if last - first == 1:
            return _offsets_of_series(self.arms[:, first])
        # Find the points at the Lobatto nodes of the length, by Newton's method within each edge.
        starts = np.r_[0, np.cumsum(self.lengths[first:last], dtype=np.longdouble)]
        wanted = LOBATTO_NODES * starts[-1]
        own = (starts.searchsorted(wanted, "right") - 1).clip(max=last - first - 1)
        within, edge = (wanted - starts[own]).astype(float), first + own
        x = 2 * within / self.lengths[edge] - 1
        for _ in range(_NEWTON_STEPS):
            miss = chebval(x, self.covered[:, edge], tensor=False) - within
            x -= miss / chebval(x, self.speeds[:, edge], tensor=False)
        arms = self.points[edge] - self.points[first] + chebval(x, self.arms[:, edge], tensor=False)
        series = SAMPLES_TO_SERIES @ arms
        series[2:] *= abs(series[2:]) > _NOISE * (abs(self.points[first]) + abs(arms).max())
        offsets = _offsets_of_series(series)

        t = ((starts[:-1, None] + self.to_probes[first:last]) / starts[-1]).astype(float)
        chord = self.points[last] - self.points[first]
        merged = t * chord + chebval(2 * t - 1, SAMPLES_TO_SERIES @ offsets)
        gap = abs(self.points[first] + merged - self.probes[first:last]).max()
        return offsets if gap <= self.tolerance else None

    def _farthest(self, first: int) -> int:
        """Return the farthest vertex up to which one curve from vertex `first` fits the arcs."""
        end = len(self.points) - 1
        low, high = first + 1, first + 2
        while high <= end and self._merged(first, high) is not None:
            low, high = high, max(min(2 * high - first, end), high + 1)
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (low, middle) if self._merged(first, middle) is None else (middle, high)
        return low

    def runs(self) -> _Runs:
        """Yield the curved runs that replace the arcs. No vertex counts as lying off them."""
        end = len(self.points) - 1
        cuts = [0] if self._merged(0, end) is None else [0, end]
        while cuts[-1] < end:
            cuts.append(self._farthest(cuts[-1]))
        if len(cuts) > 2:  # a short remainder would need small cells around it
            middle = (cuts[-3] + end) // 2
            if self._merged(cuts[-3], middle) is not None and self._merged(middle, end) is not None:
                cuts[-2] = middle
        for first, last in pairwise(cuts):
            offsets = self._merged(first, last)
            assert offsets is not None
            yield first, last, offsets, 0.0


def _offsets_of_series(series: Points) -> Points:
    """Return the curve with these Chebyshev coefficients minus its chord, at `LOBATTO_NODES`."""
    samples = chebval(_NODES, series)
    return samples - (1 - LOBATTO_NODES) * samples[0] - LOBATTO_NODES * samples[-1]
