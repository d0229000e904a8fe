"""The line, the circle and the ellipse that lie nearest to some nodes."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ...model.planar import Points, as_pairs, cross

_PROJECTIONS = 3  # steps of Newton's method


@dataclass(frozen=True, eq=False)
class FittedCurve:
    """A smooth curve that was fitted to some nodes.

    Attributes:
        kind: "line", "circle", "ellipse" or "spline".
        parameters: The curve parameter of each node; the first is 0.
        at: The map from parameters to points.
        misses: How far each node lies from the curve, with the sign of the side.
        tangents, curvatures: At the first node and at the last; the tangents have unit length.
            A spline's curvatures are given as 0.
    """

    kind: str
    parameters: NDArray[np.float64]
    at: Callable[[NDArray], Points]
    misses: NDArray[np.float64]
    tangents: Points
    curvatures: NDArray[np.float64]

    @property
    def misfit(self) -> float:
        """The largest distance of a node from the curve."""
        return float(abs(self.misses).max())

    @property
    def length(self) -> float:
        """The curve's approximate length, from five chords."""
        return float(abs(np.diff(self.at(self.parameters[-1] * np.linspace(0, 1, 6)))).sum())


def fit_line(nodes: Points) -> FittedCurve:
    """Fit a line to `nodes`, along their principal axis."""
    arms = nodes - nodes[0]
    centre = arms.mean()
    along = np.sqrt(((arms - centre) ** 2).sum())
    along = along / abs(along) if along else 1
    along *= np.copysign(1, (arms[-1] / along).real)
    local = (arms - centre) / along
    start = nodes[0] - 1j * local[0].imag * along
    ts, tangents = local.real - local[0].real, np.full(2, along, complex)
    return FittedCurve("line", ts, lambda t: start + t * along, local.imag, tangents, np.zeros(2))


def fit_circle(nodes: Points) -> FittedCurve | None:
    """Fit a circle to `nodes` by Taubin's method, which stays accurate on shallow arcs.

    Returns `None` if they lie on a line, or do not follow each other round the circle.
    """
    arms = nodes - nodes.mean()
    squares = abs(arms) ** 2
    scale = 2 * np.sqrt(squares.mean())
    terms = np.column_stack([(squares - squares.mean()) / scale, arms.real, arms.imag])
    quadratic, x, y = solution = np.linalg.svd(terms, full_matrices=False).Vh[-1]
    if abs(quadratic) < 1e-12:
        return None
    misses, gradient = terms @ solution, 2 * quadratic / scale * arms[0] + complex(x, y)
    normal = gradient / abs(gradient)
    start, radius = nodes[0] - misses[0] * normal, normal * scale / (2 * quadratic)
    angles = np.unwrap(np.angle(1 + (nodes - start) / radius))
    return _conic("circle", start, radius, 0, angles - angles[0], misses)


def fit_ellipse(nodes: Points) -> FittedCurve | None:
    """Fit an ellipse to `nodes`, by least squares for the equation of a conic.

    Returns `None` if that conic is no ellipse, or they do not follow each other round it.
    """
    # Stretched to a round cloud, in which even a slender ellipse is well conditioned.
    left, spreads, axes = np.linalg.svd(as_pairs(nodes - nodes.mean()), full_matrices=False)
    x, y = cloud = left.T * np.sqrt(len(nodes))
    terms = np.column_stack([x * x, 2 * x * y, y * y, 2 * x, 2 * y, np.ones(len(x))])
    a, b, c, d, e, f = np.linalg.svd(terms, full_matrices=False).Vh[-1]
    form = np.array([[a, b], [b, c]])
    if np.linalg.det(form) < 1e-6 * (form**2).sum():
        return None
    centre = -np.linalg.solve(form, [d, e])
    values, vectors = np.linalg.eigh(form / -(f + centre @ [d, e]))
    if values.min() <= 0:
        return None
    unit = (vectors * np.sqrt(values)).T @ (cloud - centre[:, None])
    angles = np.unwrap(np.arctan2(unit[1], unit[0]))
    stretch = (axes @ [1, 1j]) * spreads / np.sqrt(len(nodes))
    origin, (u, v) = nodes.mean() + centre @ stretch, stretch @ vectors / np.sqrt(values)
    for _ in range(_PROJECTIONS):
        velocity = v * np.cos(angles) - u * np.sin(angles)
        miss = (nodes - origin - u * np.cos(angles) - v * np.sin(angles)) / velocity
        angles = angles + miss.real
    turn = np.exp(1j * angles[0])
    forward, backward = (u - 1j * v) / 2 * turn, (u + 1j * v) / 2 / turn
    start, misses = origin + forward + backward, miss.imag * abs(velocity)
    return _conic("ellipse", start, forward, backward, angles - angles[0], misses)


def _conic(
    kind: str, start: complex, forward: complex, backward: complex, angles: NDArray, misses: NDArray
) -> FittedCurve | None:
    """Return the curve from `start` that is the sum of two circular motions in opposite senses.

    `forward` and `backward` are their radii at the start, as x + iy. Returns `None` unless the
    nodes' `angles` are monotonic.

    The curve's parameter is the angle from the start. `kind` and `misses` are passed on to
    `FittedCurve`.
    """
    if (np.diff(angles) * angles[-1] <= 0).any():
        return None

    def at(angles: NDArray) -> Points:
        return start + forward * np.expm1(1j * angles) + backward * np.expm1(-1j * angles)

    one, other = forward * np.exp(1j * angles[[0, -1]]), backward * np.exp(-1j * angles[[0, -1]])
    velocities = 1j * (one - other) * np.sign(angles[-1])
    curvatures = cross(velocities, -one - other) / abs(velocities) ** 3
    return FittedCurve(kind, angles, at, misses, velocities / abs(velocities), curvatures)
