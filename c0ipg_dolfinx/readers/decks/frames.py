"""Coordinate frames: the rectangular, cylindrical and spherical coordinate systems of a deck."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...errors import InputError

_IN_LINE = 1e-9  # the sine of an angle that defines no plane


def unit_vector(vector: ArrayLike, subject: str) -> NDArray:
    """Return `vector` with length 1. Refuse a zero vector, in the name of `subject`."""
    if not (length := np.linalg.norm(vector)) > 1e-100:
        raise InputError(f"{subject} has two points that coincide, and so no direction")
    return np.asarray(vector) / length


def axes_from(first: ArrayLike, in_plane: ArrayLike, subject: str) -> NDArray:
    """Return orthonormal axes as rows: along `first`, towards `in_plane`, and normal to both.

    Raises:
        InputError: If the vectors are zero or parallel; the message starts with `subject`.
    """
    first = unit_vector(first, subject)
    third = np.cross(first, unit_vector(in_plane, subject))
    if np.linalg.norm(third) < _IN_LINE:
        raise InputError(f"{subject} has its three points in line")
    third /= np.linalg.norm(third)
    return np.array([first, np.cross(third, first), third])


def rotation_matrix(axis: NDArray, degrees: float) -> NDArray:
    """Return R such that `vectors @ R` rotates row vectors by `degrees` about the unit `axis`."""
    cosine, sine = _cosine_and_sine(np.array(degrees))
    skew = np.cross(axis, np.eye(3))
    return cosine * np.eye(3) + sine * skew + (1 - cosine) * np.outer(axis, axis)


def _cosine_and_sine(degrees: NDArray) -> tuple[NDArray, NDArray]:
    """Return the cosine and the sine of `degrees`, exact at multiples of 90°.

    An edge along an axis thus stays on it.
    """
    turn = np.exp(1j * np.radians(degrees))
    turn = np.where(degrees % 90 == 0, turn.round(), turn)
    return turn.real, turn.imag


@dataclass(frozen=True, eq=False)
class Frame:
    """A coordinate system; by default the global one.

    Attributes:
        origin: Its origin, in global coordinates.
        axes: The global directions of its x, y and z, as rows.
        kind: "R" for (x, y, z), "C" for (r, θ, z), or "S" for (r, angle from z, angle about z).
            Angles are in degrees.
    """

    origin: NDArray = field(default_factory=lambda: np.zeros(3))
    axes: NDArray = field(default_factory=lambda: np.eye(3))
    kind: str = "R"

    def place(self, coordinates: ArrayLike) -> NDArray:
        """Return the global points for the (3,) or (k, 3) `coordinates` in this system."""
        a, b, c = np.asarray(coordinates, dtype=float).T
        if self.kind == "S":
            cosine, sine = _cosine_and_sine(b)
            a, b, c = a * sine, c, a * cosine
        if self.kind != "R":
            cosine, sine = _cosine_and_sine(b)
            a, b = a * cosine, a * sine
        return self.origin + np.stack([a, b, c], axis=-1) @ self.axes

    def triads(self, points: NDArray) -> NDArray:
        """Return, as (k, 3, 3), the global directions of the system's axes at k global `points`.

        Entry [i, j] is the unit vector in which coordinate j grows at point i.
        """
        if self.kind == "R":
            return np.broadcast_to(self.axes, (len(points), 3, 3))
        x, y, z = self.axes @ (points - self.origin).T
        off_axis = np.hypot(x, y)
        azimuth = np.where(off_axis > _IN_LINE * abs(points).max(), np.arctan2(y, x), 0)
        zero = np.zeros(len(points))
        outward = np.column_stack([np.cos(azimuth), np.sin(azimuth), zero])
        around = np.cross([0, 0, 1], outward)
        if self.kind == "C":
            return np.stack([outward, around, np.cross(outward, around)], axis=1) @ self.axes
        polar = np.arctan2(off_axis, z)[:, None]
        radial = np.sin(polar) * outward + np.cos(polar) * [0, 0, 1]
        return np.stack([radial, np.cross(around, radial), around], axis=1) @ self.axes
