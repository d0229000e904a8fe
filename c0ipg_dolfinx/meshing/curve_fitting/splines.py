"""A quintic spline by arc length, through as few of the nodes as their rounding allows."""

import numpy as np
from numpy.polynomial import legendre, polynomial
from numpy.typing import NDArray

from ...model.planar import Points
from .conics import FittedCurve

_MIN_SPANS = 16  # to begin with; and as many more for each full turn
_END_NODES = 6  # a polynomial through these gives the derivatives at an open end
_STRIDES = 2 ** np.arange(7)  # a knot's pull falls by 0.43 for each span, so to nothing in 128
_LENGTH_UPDATES = 3  # each gains two orders over the lengths of the chords
_THINNING = 6  # the least growth of the error without every second knot; 64 on a smooth curve
_GAUSS, _WEIGHTS = legendre.leggauss(4)


def _monomials(at: float | NDArray, derivative: int) -> NDArray:
    """Evaluate a `derivative` of 1, t, …, t⁵."""
    return polynomial.polyval(at, polynomial.polyder(np.eye(6), derivative))


# From the value and two derivatives at both ends of a unit span, to its monomials and its energy.
_HERMITE = np.linalg.inv([_monomials(end, order) for end in (0, 1) for order in range(3)])
_JERKS = _HERMITE.T @ _monomials((_GAUSS + 1) / 2, 3)
_ENERGY = _JERKS * _WEIGHTS @ _JERKS.T


class _Spline:
    """The piecewise quintic curve through `nodes` at the parameters `knots`.

    It minimises the integral of the squared third derivative. The unknowns are the first and the
    second derivative at each knot.

    Attributes:
        knots: The parameters at which its spans begin and end.
        starts: The point at which each span begins.
        monomials: Each span's offset from that point, as (6, spans) coefficients on [0, 1].
    """

    def __init__(self, nodes: Points, knots: NDArray, is_closed: bool) -> None:
        self.knots, self.starts = knots, nodes[:-1]
        spans, steps = np.diff(knots), np.diff(nodes)
        powers = spans[:, None] ** np.array([0, 1, 2, 0, 1, 2])
        energy = _ENERGY * powers[:, :, None] * powers[:, None] / spans[:, None, None] ** 5
        after, before = energy, np.roll(energy, 1, axis=0)
        lower, upper = before[:, 4:, 1:3].copy(), after[:, 1:3, 4:].copy()
        middle = before[:, 4:, 4:] + after[:, 1:3, 1:3]
        loads = -before[:, 4:, 3] * np.roll(steps, 1)[:, None] - after[:, 1:3, 3] * steps[:, None]
        if not is_closed:
            lower, middle, upper, loads = (np.r_[x, x[:1]] for x in (lower, middle, upper, loads))
            for end, near in ((0, slice(_END_NODES)), (-1, slice(-_END_NODES, None))):
                arms = (knots[near] - knots[end]) / spans[end]
                terms = np.linalg.solve(np.vander(arms, increasing=True), nodes[near] - nodes[end])
                lower[end], middle[end], upper[end] = 0, np.eye(2), 0
                loads[end] = np.r_[terms, 0][1:3] * [1 / spans[end], 2 / spans[end] ** 2]
        slopes = _solve_banded(lower, middle, upper, loads[..., None])[..., 0]
        following = np.roll(slopes, -1, axis=0)[: len(spans)]
        ends = np.column_stack([0 * steps, slopes[: len(spans)], steps, following])
        self.monomials = _HERMITE @ (ends * powers).T

    def at(self, parameters: NDArray, derivative: int = 0) -> Points:
        """Evaluate the curve, or a `derivative` of it, at `parameters`."""
        span = (self.knots.searchsorted(parameters) - 1).clip(0, len(self.knots) - 2)
        length = np.diff(self.knots)[span]
        terms = polynomial.polyder(self.monomials, derivative)[:, span]
        values = polynomial.polyval((parameters - self.knots[span]) / length, terms, tensor=False)
        return values / length**derivative if derivative else values + self.starts[span]

    def project(self, nodes: Points, parameters: NDArray) -> tuple[NDArray, NDArray]:
        """Return the parameters of the feet of `nodes` on the curve, and their signed distances.

        `parameters` are the first guess for Newton's method.
        """
        for _ in range(2):
            velocities = self.at(parameters, 1)
            miss = (nodes - self.at(parameters)) / velocities
            parameters = parameters + miss.real
        return parameters, miss.imag * abs(velocities)


def _solve_banded(lower: NDArray, middle: NDArray, upper: NDArray, loads: NDArray) -> NDArray:
    """Solve a periodic block-tridiagonal system for the right-hand side `loads`.

    Block row i is `lower[i]`, `middle[i]`, `upper[i]`. It uses cyclic reduction, which stops once
    distant knots no longer interact.
    """
    for stride in _STRIDES:
        inverse = np.linalg.inv(middle)
        back, ahead = ((np.arange(len(middle)) + step) % len(middle) for step in (-stride, stride))
        left, right = -lower @ inverse[back], -upper @ inverse[ahead]
        middle = middle + left @ upper[back] + right @ lower[ahead]
        loads = loads + left @ loads[back] + right @ loads[ahead]
        lower, upper = left @ lower[back], right @ upper[ahead]
    return np.linalg.solve(middle, loads)


def _by_length(nodes: Points, knots: NDArray, is_closed: bool) -> tuple[_Spline, NDArray, NDArray]:
    """Return the spline through `nodes[knots]`, parametrised by arc length.

    With it come the parameter of each of the `nodes`, from 0, and its signed distance from the
    spline.
    """
    lengths = abs(np.diff(nodes))
    for _ in range(1 + _LENGTH_UPDATES):
        parameters = np.r_[0, np.cumsum(lengths)]
        spline = _Spline(nodes[knots], parameters[knots], is_closed)
        parameters, misses = spline.project(nodes, parameters)
        steps = np.diff(parameters)
        speeds = abs(spline.at(parameters[:-1, None] + steps[:, None] * (_GAUSS + 1) / 2, 1))
        lengths = np.maximum(steps * (speeds @ _WEIGHTS) / 2, abs(np.diff(nodes)))
    return spline, parameters - parameters[0], misses


def fit_spline(nodes: Points, is_closed: bool, tolerance: float) -> FittedCurve:
    """Fit a spline to `nodes`, adding knots until it misses none by much more than `tolerance`.

    It is periodic if `is_closed`. Its `misses` say how far it may be from the curve that the nodes
    sample, so they are not 0 even where it passes through every node.
    """
    turns = np.r_[0, 0, np.cumsum(abs(np.angle(np.diff(nodes)[1:] / np.diff(nodes)[:-1])))]
    progress = np.linspace(0, _MIN_SPANS, len(nodes)) + turns * _MIN_SPANS / (2 * np.pi)
    knots = np.union1d(np.unique(progress.astype(int), return_index=True)[1], len(nodes) - 1)
    while True:
        spline, parameters, misses = _by_length(nodes, knots, is_closed)
        is_off = np.maximum.reduceat(abs(misses), knots[:-1]) > 1.5 * tolerance
        is_off |= np.minimum.reduceat(np.diff(parameters), knots[:-1]) <= 0
        is_off &= np.diff(knots) > 1
        if not is_off.any():
            break
        knots = np.union1d(knots, (knots[1:] + knots[:-1])[is_off] // 2)
    # Between two knots no node checks the spline, but one through fewer knots shows its error.
    unchecked = knots[1:][np.diff(knots) == 1]
    if len(unchecked) and len(knots) > (4 if is_closed else 2):
        for first in (1, 2):
            fewer = np.union1d(knots[first::2], knots[[0, -1]])
            thinned = abs(_by_length(nodes, fewer, is_closed)[2]) / _THINNING
            misses[unchecked] = np.maximum(abs(misses), thinned)[unchecked]
    ends = spline.at(parameters[[0, -1]], 1)
    return FittedCurve("spline", parameters, spline.at, misses, ends / abs(ends), np.zeros(2))
