"""Rectangular, cylindrical and spherical coordinate systems."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...errors import InputError

_IN_LINE = 1e-9  # the sine of an angle that defines no plane


def unit(vector: ArrayLike, subject: str) -> NDArray:
    if not (length := np.linalg.norm(vector)) > 1e-100:
        raise InputError(f"{subject} has two points that coincide, and so no direction")
    return np.asarray(vector) / length


def axes_from(first: ArrayLike, in_plane: ArrayLike, subject: str) -> NDArray:
    """Rows: `first`, the part of `in_plane` across it, and their cross product."""
    first = unit(first, subject)
    third = np.cross(first, unit(in_plane, subject))
    if np.linalg.norm(third) < _IN_LINE:
        raise InputError(f"{subject} has its three points in line")
    third /= np.linalg.norm(third)
    return np.array([first, np.cross(third, first), third])


def rotation(axis: NDArray, degrees: float) -> NDArray:
    """Turns row vectors about a unit axis, when it multiplies them from the right."""
    cosine, sine = _cosine_and_sine(np.array(degrees))
    return (
        cosine * np.eye(3) + sine * np.cross(axis, np.eye(3)) + (1 - cosine) * np.outer(axis, axis)
    )


def _cosine_and_sine(degrees: NDArray) -> tuple[NDArray, NDArray]:
    """Exact at right angles, so that an edge along an axis stays on it."""
    turn = np.exp(1j * np.radians(degrees))
    turn = np.where(degrees % 90 == 0, turn.round(), turn)
    return turn.real, turn.imag


@dataclass(frozen=True, eq=False)
class Frame:
    """Of kind R (x, y, z), C (r, θ, z) or S (r, angle from z, angle about z), in degrees."""

    origin: NDArray = field(default_factory=lambda: np.zeros(3))
    axes: NDArray = field(default_factory=lambda: np.eye(3))
    kind: str = "R"

    def place(self, coordinates: ArrayLike) -> NDArray:
        """Global points from coordinates in this system."""
        a, b, c = np.asarray(coordinates, dtype=float).T
        if self.kind == "S":
            cosine, sine = _cosine_and_sine(b)
            a, b, c = a * sine, c, a * cosine
        if self.kind != "R":
            cosine, sine = _cosine_and_sine(b)
            a, b = a * cosine, a * sine
        return self.origin + np.stack([a, b, c], axis=-1) @ self.axes

    def triads(self, points: NDArray) -> NDArray:
        """(k, 3, 3) at each global point, the direction of each of the three components."""
        if self.kind == "R":
            return np.broadcast_to(self.axes, (len(points), 3, 3))
        x, y, z = self.axes @ (points - self.origin).T
        off_axis = np.hypot(x, y)
        about = np.where(off_axis > _IN_LINE * abs(points).max(), np.arctan2(y, x), 0)
        zero = np.zeros(len(points))
        outward = np.column_stack([np.cos(about), np.sin(about), zero])
        around = np.cross([0, 0, 1], outward)
        if self.kind == "C":
            return np.stack([outward, around, np.cross(outward, around)], axis=1) @ self.axes
        polar = np.arctan2(off_axis, z)[:, None]
        radial = np.sin(polar) * outward + np.cos(polar) * [0, 0, 1]
        return np.stack([radial, np.cross(around, radial), around], axis=1) @ self.axes
