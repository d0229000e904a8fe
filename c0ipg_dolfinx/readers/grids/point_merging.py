"""Gives the grids of a file one numbering of their points, which joins them where they touch.

Grids with the same array of points, such as a mesh and its edge tags, count as one *piece*.
"""

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError
from ...model.diagnostics import Diagnostic, warning
from ...model.mesh_checks import check_coordinates
from ...model.planar import format_points
from ..equal_points import coordinate_ranks, distinct_rows
from .unstructured_grid import UnstructuredGrid

GLOBAL_ID_FIELDS = ("GlobalIds", "GlobalNodeId", "GlobalPointIds", "vtkOriginalPointIds")
_ROUNDING = {4: 3e-7, 8: 1e-12}  # relative, of coordinates with so many bytes


def merge_points(
    grids: list[UnstructuredGrid], notices: list[Diagnostic]
) -> tuple[NDArray, dict[UnstructuredGrid, NDArray]]:
    """Return the stacked (n, 3) points of `grids`, and for each grid its points' indices in them.

    Pieces are joined by the file's global point numbers, or else by position, with a warning in
    `notices`. Equal points of one piece stay apart, as on a slit. Joined points get the index of
    the first; the others stay in the array, unused.

    Raises:
        InputError: If pieces without global numbers meet where one of them has two points.
    """
    pieces: list[UnstructuredGrid] = []
    piece_of = {}
    for grid in grids:
        same = (n for n, piece in enumerate(pieces) if np.array_equal(piece.points, grid.points))
        piece_of[grid] = next(same, len(pieces))
        if piece_of[grid] == len(pieces):
            pieces.append(grid)
    sizes = [len(piece.points) for piece in pieces]
    points = np.vstack([piece.points for piece in pieces], dtype=float)
    indices = np.arange(len(points))
    if len(pieces) > 1:
        check_coordinates(points)
        rounding = max(_ROUNDING.get(piece.points.itemsize, 0) for piece in pieces)
        first, position = distinct_rows(coordinate_ranks(points, rounding * abs(points).max()))
        merged = _merge_by_global_ids(pieces, position)
        if merged is None:
            merged = _merge_by_position(points, first[position], sizes)
            if joined := len(np.unique(merged[merged != indices])):
                sentence = (
                    f"The file's {len(pieces)} pieces were joined at the {joined} points that "
                    "they share; a slit along a joint is closed."
                )
                notices.append(warning("pieces_joined", sentence))
        indices = merged
    by_piece = np.split(indices, np.cumsum(sizes))
    return points, {grid: by_piece[piece] for grid, piece in piece_of.items()}


def _merge_by_global_ids(pieces: list[UnstructuredGrid], position: NDArray) -> NDArray | None:
    """Return, for each point of the stacked `pieces`, the first index with the same global number.

    Parallel programs write such numbers. `position` has an integer for each point, equal for equal
    points. Return `None` unless all pieces have global numbers, each for only one position.
    """
    for name in GLOBAL_ID_FIELDS:
        if all(name in piece.point_fields for piece in pieces):
            ids = np.concatenate([piece.point_fields[name] for piece in pieces])
            _, first, which = np.unique(ids, return_index=True, return_inverse=True)
            if np.array_equal(position[first][which], position):
                return first[which]
    return None


def _merge_by_position(points: NDArray, first_equal: NDArray, sizes: list[int]) -> NDArray:
    """Return each point's new index: its `first_equal` where pieces meet, and else its own.

    `first_equal` indexes the first of the `points` at the same position, and `sizes` counts each
    piece's points. Refuse pieces that meet where one of them has two points.
    """
    piece = np.arange(len(sizes)).repeat(sizes)
    is_shared = np.bincount(first_equal, piece != piece[first_equal])[first_equal] > 0
    keys = (first_equal * len(sizes) + piece)[is_shared]
    _, first, counts = np.unique(keys, return_index=True, return_counts=True)
    doubled = points[is_shared][first[counts > 1]]
    if len(doubled):
        raise InputError(
            f"pieces of the file meet at {format_points(doubled[0])}, where one of them has two "
            "points, as on a slit; save the mesh as one piece, or with global point numbers"
        )
    return np.where(is_shared, first_equal, np.arange(len(points)))
