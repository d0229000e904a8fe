"""The line, the circle and the ellipse that lie nearest to some nodes."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ...model.planar import Points, as_pairs, cross

_PROJECTIONS = 3  # steps of Newton's method


@dataclass(frozen=True, eq=False)
class Shape:
    """A smooth piece of a chain.

    Attributes:
        parameters: Of its nodes; the first is 0.
        at: From parameters to points.
        misses: How far each node lies from it, with the sign of the side.
        tangents, curvatures: At both ends.
    """

    kind: str
    parameters: NDArray[np.float64]
    at: Callable[[NDArray], Points]
    misses: NDArray[np.float64]
    tangents: Points
    curvatures: NDArray[np.float64]

    @property
    def misfit(self) -> float:
        return float(abs(self.misses).max())


def fit_line(nodes: Points) -> Shape:
    arms = nodes - nodes[0]
    centre = arms.mean()
    along = np.sqrt(((arms - centre) ** 2).sum())
    along = along / abs(along) if along else 1
    along *= np.copysign(1, (arms[-1] / along).real)
    local = (arms - centre) / along
    start = nodes[0] - 1j * local[0].imag * along
    return Shape(
        "line",
        local.real - local[0].real,
        lambda t: start + t * along,
        local.imag,
        np.full(2, along, complex),
        np.zeros(2),
    )


def fit_circle(nodes: Points) -> Shape | None:
    """By Taubin's method, which stays accurate on shallow arcs."""
    arms = nodes - nodes.mean()
    squares = abs(arms) ** 2
    scale = 2 * np.sqrt(squares.mean())
    terms = np.column_stack([(squares - squares.mean()) / scale, arms.real, arms.imag])
    bend, x, y = solution = np.linalg.svd(terms, full_matrices=False).Vh[-1]
    if abs(bend) < 1e-12:
        return None
    misses, gradient = terms @ solution, 2 * bend / scale * arms[0] + complex(x, y)
    normal = gradient / abs(gradient)
    start, radius = nodes[0] - misses[0] * normal, normal * scale / (2 * bend)
    angles = np.unwrap(np.angle(1 + (nodes - start) / radius))
    return _conic("circle", start, radius, 0, angles - angles[0], misses)


def fit_ellipse(nodes: Points) -> Shape | None:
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
) -> Shape | None:
    """The sum of two circular motions in opposite senses."""
    if (np.diff(angles) * angles[-1] <= 0).any():
        return None

    def at(angles: NDArray) -> Points:
        return start + forward * np.expm1(1j * angles) + backward * np.expm1(-1j * angles)

    one, other = forward * np.exp(1j * angles[[0, -1]]), backward * np.exp(-1j * angles[[0, -1]])
    velocities = 1j * (one - other) * np.sign(angles[-1])
    curvatures = cross(velocities, -one - other) / abs(velocities) ** 3
    return Shape(kind, angles, at, misses, velocities / abs(velocities), curvatures)
