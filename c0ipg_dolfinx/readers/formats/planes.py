"""The plane in which a plate lies."""

import numpy as np

from ...errors import InputError
from ...model.diagnostics import Diagnostic, note
from ...model.planar import format_points

_LEVEL = 1e-7  # of the plate's size: a plane z = const, in single precision
_FLATNESS = 1e-4  # of the plate's size; small-field Nastran keeps five or six digits


def plane_axes(points: np.ndarray) -> np.ndarray:
    """The unit vectors along the plate's x and y, as (2, 3), from the (n, 3) nodes of its cells."""
    extent = np.ptp(points, axis=0)
    if extent[2] <= _LEVEL * extent.max():
        return np.eye(2, 3)
    offsets = points - points.mean(axis=0)
    normal = np.linalg.eigh(offsets.T @ offsets).eigenvectors[:, 0]
    heights = np.abs(offsets @ normal)
    if heights.max() > _FLATNESS * extent.max():
        raise InputError(
            "this is a curved surface or the skin of a solid, not a flat plate: the point "
            f"{format_points(points[heights.argmax()])} lies {heights.max():.3g} off the best plane"
        )
    # The two coordinate axes nearest to the plane, made orthonormal within it. Rounding must not
    # decide between two that are equally near.
    across = np.flatnonzero(np.abs(normal) > np.abs(normal).max() - 10 * _FLATNESS)[0]
    first, second = np.delete(np.eye(3) - np.outer(normal, normal), across, axis=0)
    first = first / np.linalg.norm(first)
    second = second - (second @ first) * first
    return np.array([first, second / np.linalg.norm(second)])


def flatten(points: np.ndarray, used: np.ndarray, notices: list[Diagnostic]) -> np.ndarray:
    """Coordinates in the plate's own plane."""
    if points.shape[1] != 3:
        return points
    axes = plane_axes(points[used])
    if np.array_equal(axes, np.eye(2, 3)):
        return points[:, :2]
    notices += turned_plane(axes)
    return np.where(abs(points) < 1e30, points, 0) @ axes.T


def turned_plane(axes: np.ndarray) -> list[Diagnostic]:
    """Return a note that gives the plate's `axes`, unless they are the file's x and y."""
    if np.array_equal(axes, np.eye(2, 3)):
        return []
    sentence = (
        "The plate does not lie in a plane z = const; its x and y now run along "
        f"{format_points(*axes.round(6))}."
    )
    return [note("plane_rotated", sentence)]
