"""Finds the plane in which a plate lies, and gives its points coordinates in that plane."""

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from ..model.diagnostics import Diagnostic, note
from ..model.planar import format_points

_CONSTANT_Z = 1e-7  # of the plate's size: a plane z = const, in single precision
_FLATNESS = 1e-4  # of the plate's size; small-field Nastran keeps five or six digits
_MAX_COORDINATE = 1e30


def plane_axes(points: NDArray) -> NDArray:
    """Return the (2, 3) unit vectors along the plate's x and y, from its (n, 3) `points`.

    Raises:
        InputError: If the points do not lie in one plane.
    """
    extent = np.ptp(points, axis=0)
    if extent[2] <= _CONSTANT_Z * extent.max():
        return np.eye(2, 3)
    offsets = points - points.mean(axis=0)
    normal = np.linalg.eigh(offsets.T @ offsets).eigenvectors[:, 0]
    heights = abs(offsets @ normal)
    if heights.max() > _FLATNESS * extent.max():
        raise InputError(
            "this is a curved surface or the skin of a solid, not a flat plate: the point "
            f"{format_points(points[heights.argmax()])} lies {heights.max():.3g} off the best plane"
        )
    # The two coordinate axes nearest to the plane, made orthonormal within it. Rounding must not
    # decide between two that are equally near.
    across = np.flatnonzero(abs(normal) > abs(normal).max() - 10 * _FLATNESS)[0]
    first, second = np.delete(np.eye(3) - np.outer(normal, normal), across, axis=0)
    first = first / np.linalg.norm(first)
    second = second - (second @ first) * first
    return np.array([first, second / np.linalg.norm(second)])


def in_plane_coordinates(points: NDArray, used: NDArray, notices: list[Diagnostic]) -> NDArray:
    """Return the (n, 2) coordinates of `points` in the plane of those that the mask `used` selects.

    Unless that plane is z = const, a note in `notices` gives the new axes. Points that have only
    two coordinates are returned as they are.

    Raises:
        InputError: If the used points do not lie in one plane.
    """
    if points.shape[1] != 3:
        return points
    axes = plane_axes(points[used])
    if not (rotated := rotated_plane_notes(axes)):
        return points[:, :2]
    notices += rotated
    # A point that no cell uses may hold anything, even infinity.
    return np.where(abs(points) < _MAX_COORDINATE, points, 0) @ axes.T


def rotated_plane_notes(axes: NDArray) -> list[Diagnostic]:
    """Return a note that gives the plate's `axes`, unless they are the file's x and y."""
    if np.array_equal(axes, np.eye(2, 3)):
        return []
    sentence = (
        "The plate does not lie in a plane z = const; its x and y now run along "
        f"{format_points(*axes.round(6))}."
    )
    return [note("plane_rotated", sentence)]
