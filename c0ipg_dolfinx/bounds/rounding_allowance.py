"""By how much the bounds are widened for rounding. This is an estimate, not a proof."""

import numpy as np
from numpy.typing import NDArray

from ..mesh.plate import Plate
from ..parallel import global_sum
from .elements.local_operators import LocalOperators
from .elements.polynomials import on_edges

_EPS = np.finfo(float).eps
_VALUE_ROUNDING = 200 * _EPS  # on each cell D²w is off by up to this times w / |T|
_PLACE_ROUNDING = 16 * _EPS  # and at the boundary by this times |x| |∇w| / |T|
_MATRIX_ROUNDING = 32 * _EPS  # of the largest eigenvalue of a small matrix
_INTERPOLATION = 100  # by which the interpolation I of step 3 may raise a function's energy


def _strain_noise(plate: Plate, local: LocalOperators, w: NDArray) -> NDArray:
    """Return the norm of the strains that rounding may have added to `w`, by cell and mode."""
    samples = np.concatenate(on_edges(local.degree, local.degree)) @ w
    x_over_h = abs(local.triangles).max(axis=1) / local.lengths.min(axis=1)
    x_over_h *= plate.edge_supports.any(axis=1)
    moved = _PLACE_ROUNDING * x_over_h[:, None] * np.ptp(samples, axis=1)
    root_areas = np.sqrt(local.determinants / 2)[:, None]
    return (_VALUE_ROUNDING * abs(samples).max(axis=1) + moved) / root_areas


def allow_for_rounding(
    plate: Plate, local: LocalOperators, w: NDArray, values: NDArray, errors: NDArray, r: NDArray
) -> tuple[NDArray, NDArray]:
    """Enlarge the matrix R for what rounding adds to the residuals. Collective.

    Args:
        plate: The plate, for its boundary edges.
        local: The forms on its cells.
        w: The trial functions, as a field.
        values: Their shifted Ritz values.
        errors: For each mode, the energy of the source problem's algebraic error.
        r: The (modes, modes) matrix R, as it was computed and summed over all ranks.

    Returns:
        The enlarged matrix, and for each mode a margin by which to move its bounds outwards.
    """
    noise = _strain_noise(plate, local, w)
    strain_norms = np.linalg.norm(local.strains(w), axis=1)
    margins = global_sum(plate.comm, (noise * (2 * strain_norms + noise)).sum(axis=0))
    margins += _MATRIX_ROUNDING * (values[-1] + values**2 / values[0])
    extra = len(values) * (_INTERPOLATION * errors + global_sum(plate.comm, (noise**2).sum(axis=0)))
    # Young's inequality for residuals of energy `extra`: (x + y)² ≤ (1 + t) x² + (1 + 1/t) y².
    t = np.sqrt((extra / values).sum() / ((r.diagonal() + extra) / values).sum())
    return (1 + t) * r + (1 + 1 / t) * np.diag(extra), margins
