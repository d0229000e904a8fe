"""Gives the pieces of a file one set of points."""

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError
from ...model.diagnostics import Diagnostic, warning
from ...model.mesh_checks import check_coordinates
from ...model.planar import format_points
from .grids import Grid

GLOBAL_NUMBERS = ("GlobalIds", "GlobalNodeId", "GlobalPointIds", "vtkOriginalPointIds")
_ROUNDING = {4: 3e-7, 8: 1e-12}  # of the coordinates, by their bytes


def row_numbers(columns: list[NDArray]) -> tuple[NDArray, NDArray]:
    """Of rows of whole numbers from 0: where each first stands, and which of those each row is."""
    keys = columns[0].astype(np.int64)
    for column in columns[1:]:
        if (int(keys.max()) + 1) * (int(column.max()) + 1) >= 2**63:
            keys = np.unique(keys, return_inverse=True)[1]
        keys = keys * (int(column.max()) + 1) + column
    _, first, which = np.unique(keys, return_index=True, return_inverse=True)
    order = np.argsort(first)
    return first[order], np.argsort(order)[which]


def levels(points: NDArray, tolerance: float) -> list[NDArray]:
    """For each axis, numbers that are equal where the coordinates are."""
    columns = []
    for values in points.T:
        distinct, which = np.unique(values, return_inverse=True)
        columns.append(np.cumsum(np.diff(distinct, prepend=distinct[0]) > tolerance)[which])
    return columns


def shared_points(grids: list[Grid], notices: list[Diagnostic]) -> tuple[NDArray, list[NDArray]]:
    """All points, and their numbers for each grid. Equal points of one piece stay apart."""
    pieces: list[Grid] = []
    piece_of = []
    for grid in grids:
        same = (n for n, piece in enumerate(pieces) if np.array_equal(piece.points, grid.points))
        piece_of.append(next(same, len(pieces)))
        if piece_of[-1] == len(pieces):
            pieces.append(grid)
    sizes = [len(piece.points) for piece in pieces]
    points = np.vstack([piece.points for piece in pieces], dtype=float)
    numbers = np.arange(len(points))
    if len(pieces) > 1:
        check_coordinates(points)
        rounding = max(_ROUNDING.get(piece.points.itemsize, 0) for piece in pieces)
        first, at = row_numbers(levels(points, rounding * abs(points).max()))
        if (stated := _stated_numbers(pieces, at)) is not None:
            numbers = stated
        else:
            numbers = _by_place(points, first[at], np.arange(len(sizes)).repeat(sizes))
            if joined := len(np.unique(numbers[numbers != np.arange(len(points))])):
                notices.append(
                    warning(
                        "pieces_joined",
                        f"The file's {len(pieces)} pieces were joined at the {joined} points that "
                        "they share; a slit along a joint is closed.",
                    )
                )
    by_piece = np.split(numbers, np.cumsum(sizes)[:-1])
    return points, [by_piece[piece] for piece in piece_of]


def _stated_numbers(pieces: list[Grid], at: NDArray) -> NDArray | None:
    """A parallel program's own numbers, if each stands for one place."""
    for name in GLOBAL_NUMBERS:
        if all(name in piece.point_fields for piece in pieces):
            stated = np.concatenate([piece.point_fields[name] for piece in pieces])
            _, first, which = np.unique(stated, return_index=True, return_inverse=True)
            if np.array_equal(at[first][which], at):
                return first[which]
    return None


def _by_place(points: NDArray, first_there: NDArray, piece: NDArray) -> NDArray:
    is_shared = np.bincount(first_there, piece != piece[first_there])[first_there] > 0
    shared = np.flatnonzero(is_shared)
    _, once, counts = np.unique(
        first_there[shared] * (piece[-1] + 1) + piece[shared], return_index=True, return_counts=True
    )
    for point in shared[once[counts > 1]][:1]:
        raise InputError(
            f"pieces of the file meet at {format_points(points[point])}, where one of them has two points, "
            "as on a slit; save the mesh as one piece, or with global point numbers"
        )
    return np.where(is_shared, first_there, np.arange(len(points)))
