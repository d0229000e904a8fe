"""Comparing two sets of modes, such as computed and measured ones."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..errors import InputError


def _unit_rows(modes: ArrayLike, name: str) -> NDArray[np.complex128]:
    """Return `modes` as rows of length 1; or raise an `InputError` about the argument `name`."""
    try:
        rows = np.atleast_2d(np.ma.filled(np.ma.asarray(modes, complex), np.nan))
    except (TypeError, ValueError):
        raise InputError(f"{name} must be an array of numbers, with a row for each mode") from None
    if rows.ndim != 2 or not rows.shape[1]:
        raise InputError(f"{name} must have a row of values for each mode, not shape {rows.shape}")
    if len(columns := np.flatnonzero(~np.isfinite(rows).all(axis=0))):
        raise InputError(
            f"column {columns[0]} of {name} is not finite, as for a point outside the plate; move "
            "that point, or leave it out of both arrays"
        )
    with np.errstate(invalid="ignore"):  # a row of zeros has no direction, and becomes NaN
        rows = rows / abs(rows).max(axis=1, keepdims=True)  # so that no square underflows
        return rows / np.linalg.norm(rows, axis=1, keepdims=True)


def mac(a: ArrayLike, b: ArrayLike) -> NDArray[np.float64]:
    """Return the modal assurance criterion between the rows of `a` and those of `b`.

    Entry (i, j) is the squared cosine of the angle between row i of `a` and row j of `b`: 1 for the
    same shape, whatever its scale, sign or phase, and 0 for orthogonal ones. A multiple eigenvalue
    has no unique modes, so add up the entries of all its modes; that is exact where their rows are
    orthogonal.

    Args:
        a: A row for each mode and a column for each point, as from `Level.evaluate`. Values may be
            complex, and a single row is one mode.
        b: Other modes, at the same points.

    Returns:
        A row for each mode of `a`, and a column for each of `b`. A mode that is 0 at every point
        gets NaN.

    Raises:
        InputError: The numbers of columns differ, or a value is not finite.
    """
    first, second = _unit_rows(a, "a"), _unit_rows(b, "b")
    if first.shape[1] != second.shape[1]:
        raise InputError(
            f"a has {first.shape[1]} columns and b has {second.shape[1]}; both need a row for each "
            "mode, and a column for each of the same points"
        )
    return np.minimum(abs(first.conj() @ second.T) ** 2, 1)
