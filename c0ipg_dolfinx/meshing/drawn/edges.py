"""Straight and curved edges, as chords with bends. Even a whole ellipse is exact to round-off."""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
import shapely
from numpy.polynomial import chebyshev
from numpy.typing import NDArray

from ...errors import InputError
from ...model.curves import LOBATTO_NODES, SERIES_LENGTH
from ...model.planar import Points, as_complex, as_pairs, format_points

MAX_TRACE_POINTS = 4_000_000
_NEWTON_STEPS = 5


@cache
def _to_series(derivative: int) -> NDArray[np.float64]:
    from_samples = np.linalg.inv(chebyshev.chebvander(2 * LOBATTO_NODES - 1, SERIES_LENGTH - 1))
    return chebyshev.chebder(from_samples, derivative, scl=2)


@dataclass(frozen=True, eq=False)
class Edges:
    """Methods take `rows`, and `shares` with one row for each. Past 1 a closed edge starts over.

    Attributes:
        ends: (k, 2) points.
        bends: (k, TERMS) each curve minus its chord at `LOBATTO_NODES`.
    """

    ends: Points
    bends: Points

    @cached_property
    def is_curved(self) -> NDArray[np.bool_]:
        return np.asarray(self.bends.any(axis=1))

    @property
    def is_closed(self) -> NDArray[np.bool_]:
        return self.ends[:, 0] == self.ends[:, 1]

    def bend(self, rows: NDArray, shares: NDArray, derivative: int = 0) -> Points:
        shares = np.broadcast_to(shares, (len(rows), shares.shape[-1]))
        values, bent = np.zeros(shares.shape, complex), self.is_curved[rows]
        if bent.any():
            rows, shares = rows[bent], shares[bent]
            shares = np.where(self.is_closed[rows, None], shares % 1, shares)
            series = _to_series(derivative) @ self.bends[rows].T
            values[bent] = chebyshev.chebval(2 * shares - 1, series[..., None], tensor=False)
        return values

    def points(self, rows: NDArray, shares: NDArray) -> Points:
        ends = self.ends[rows]
        return ends[:, :1] + (shares * np.diff(ends) + self.bend(rows, shares))

    def tangents(self, rows: NDArray, shares: NDArray) -> Points:
        return np.diff(self.ends[rows]) + self.bend(rows, shares, 1)

    def bend_within(self, rows: NDArray, spans: NDArray, shares: NDArray) -> Points:
        """Of the parts between the (k, 2) shares `spans`, from their own chords."""
        first, last = np.hsplit(self.bend(rows, spans), 2)
        inside = self.bend(rows, spans[:, :1] + shares * np.diff(spans))
        return inside - first - shares * (last - first)

    def traces(self, sag: float) -> NDArray[np.object_]:
        """Polylines that stay within `sag` of the edges."""
        traces, rows = shapely.linestrings(as_pairs(self.ends)), np.flatnonzero(self.is_curved)
        steps = np.sqrt(abs(self.bend(rows, LOBATTO_NODES, 2)).max(axis=1) / (8 * sag))
        steps = 2 ** np.ceil(np.log2(steps.clip(min=2)))
        if steps.sum() > MAX_TRACE_POINTS:
            raise InputError(
                "the curves are too many, or too large for this plate; the largest starts at "
                f"{format_points(self.ends[rows[steps.argmax()], 0])}"
            )
        for count in set(steps.astype(int).tolist()):
            alike = rows[steps == count]
            points = self.points(alike, np.linspace(0, 1, count + 1))
            points[:, [0, -1]] = self.ends[alike]
            traces[alike] = shapely.linestrings(as_pairs(points))
        return traces

    def nearest_shares(self, rows: NDArray, points: Points, traces: NDArray) -> NDArray[np.float64]:
        """Where each edge passes its point, which lies near it."""
        shares, bent = np.zeros(len(rows)), self.is_curved[rows]
        for row in set(rows[bent].tolist()):
            steps = abs(np.diff(as_complex(shapely.get_coordinates(traces[row]))))
            marks = shapely.points(as_pairs(points[rows == row]))
            along = shapely.line_locate_point(traces[row], marks)
            uniform = np.linspace(0, 1, len(steps) + 1)
            shares[rows == row] = np.interp(along, np.r_[0, steps.cumsum()], uniform)
        for _ in range(_NEWTON_STEPS if bent.any() else 1):
            misses = points[:, None] - self.points(rows, shares[:, None])
            shares = shares + (misses / self.tangents(rows, shares[:, None])).real[:, 0]
            shares = np.where(self.is_closed[rows], shares % 1, shares.clip(0, 1))
        return shares

    def crossings(self, pairs: NDArray, shares: NDArray) -> Points:
        """Where the (k, 2) pairs of edges cross, by Newton's method from the (k, 2) `shares`."""
        rows = pairs.ravel()
        for _ in range(_NEWTON_STEPS):
            gaps = np.diff(self.points(rows, shares.reshape(-1, 1)).reshape(-1, 2))
            tangents = self.tangents(rows, shares.reshape(-1, 1)).reshape(-1, 2)
            others = tangents[:, ::-1]
            shares = shares + (gaps / others).imag / (tangents / others).imag * [1, -1]
        return self.points(pairs[:, 0], shares[:, :1])[:, 0]
