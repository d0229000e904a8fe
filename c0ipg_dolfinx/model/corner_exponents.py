"""Computes the singular exponent α of each corner of a plate, in bending and in its own plane.

It sorts the corners into batches of like shape, and has `williams` solve each distinct one once.
"""

import numpy as np
from numpy.typing import NDArray

from .boundary_conditions import Support
from .corners import STRAIGHT_ANGLE_TOL, Corners
from .materials.laminate import is_isotropic
from .williams import SMOOTH, williams_exponents

_DECIMALS = 9  # corners that agree to so many are solved once
# From the second derivatives of Airy's function, (xx, yy, 2xy), to the stresses.
_AIRY = np.array([[0, 1, 0], [1, 0, 0], [0, 0, -0.5]])
_CORNER, _DIRECTION, _ANGLE, _REGION, _SUPPORT = range(5)  # the columns of `Corners.sectors`


def bending_exponents(plate: Corners, bending: NDArray) -> NDArray[np.float64]:
    """Return α for each corner of the `plate`, where the deflection has a term in r^(1+α).

    `bending` stacks the 3 × 3 bending stiffness outside all regions, and that of each region.
    """
    entering = plate.corner_supports[:, 0]
    return _exponents(_sectors(plate), entering, np.asarray(bending), plate.max_exponents)


def membrane_exponents(plate: Corners, extensional: NDArray) -> NDArray[np.float64]:
    """Return α for each corner of the `plate`, where the in-plane displacement has a term in r^α.

    `extensional` stacks the 3 × 3 extensional stiffness outside all regions, and that of each
    region. Airy's stress function obeys the equation of a plate whose stiffness is the compliance,
    and it is clamped wherever the traction is given: on the whole boundary.
    """
    sectors, is_outer = _sectors(plate).copy(), plate.corner_supports[:, 0] > 0
    corner = sectors[:, _CORNER].astype(int)
    entering = np.where(is_outer, Support.CLAMPED, 0)
    sectors[:, _SUPPORT] = np.where(np.diff(corner, prepend=-1) > 0, entering[corner], 0)
    compliance = _AIRY.T @ np.linalg.inv(extensional) @ _AIRY
    return _exponents(sectors, entering, compliance, plate.max_membrane_exponents)


def _sectors(plate: Corners) -> NDArray[np.float64]:
    """Return `plate.sectors`; or one for each boundary corner, as format 1 stored none."""
    if len(plate.sectors):
        return plate.sectors
    at = np.flatnonzero(plate.corner_supports[:, 1])
    return np.column_stack([at, 0 * at, plate.angles[at], 0 * at, plate.corner_supports[at, 1]])


def _exponents(
    sectors: NDArray, entering: NDArray, stiffness: NDArray, max_exponents: NDArray
) -> NDArray[np.float64]:
    """Return α for each corner, solving all corners with equally many sectors together.

    Args:
        sectors: As `Corners.sectors`.
        entering: For each corner, the `Support` of the ray that ends its last sector.
        stiffness: The 3 × 3 stiffness of each region, stacked.
        max_exponents: For each corner, an upper bound on α; or empty.
    """
    alpha = max_exponents.copy() if len(max_exponents) else np.full(len(entering), SMOOTH)
    stiffness, material_of_region = np.unique(stiffness, axis=0, return_inverse=True)
    is_anisotropic = np.array([not is_isotropic(each) for each in stiffness])
    corner = sectors[:, _CORNER].astype(int)
    counts = np.bincount(corner, minlength=len(alpha))
    for count in set(counts.tolist()) - {0}:
        chosen = np.flatnonzero(counts == count)
        own = sectors[counts[corner] == count].reshape(-1, count, 5)
        materials = material_of_region.ravel()[own[..., _REGION].astype(int)]
        supports = np.column_stack([own[..., _SUPPORT], entering[chosen]]).astype(int)
        # An isotropic corner is turned to start at 0, so that more corners are equal.
        start = own[:, :1, _DIRECTION] * is_anisotropic[materials].any(axis=1, keepdims=True)
        rays = start % np.pi + _ray_angles(own[..., _ANGLE])
        # In one material and with no support on any ray, the upper bound is all that remains.
        wedges = np.flatnonzero(supports.any(axis=1) | (materials != materials[:, :1]).any(axis=1))
        if len(wedges):
            keys = np.column_stack([alpha[chosen], rays, supports, materials]).round(_DECIMALS)
            _, rows, which = np.unique(keys[wedges], axis=0, return_index=True, return_inverse=True)
            once = wedges[rows]  # one of each set of equal corners
            distinct = rays[once], supports[once], materials[once]
            solved = williams_exponents(*distinct, stiffness, alpha[chosen[once]])
            alpha[chosen[wedges]] = solved[which.ravel()]
    return alpha


def _ray_angles(angles: NDArray) -> NDArray[np.float64]:
    """Return each ray's angle from the first, for a row of sectors' `angles` at each corner.

    Angles near a multiple of 90° are snapped to it, as α would there jump with their rounding.
    """
    rays = np.column_stack([np.zeros(len(angles)), angles.cumsum(axis=1)])
    square = np.round(rays / (np.pi / 2)) * np.pi / 2
    return np.where((abs(rays - square) <= STRAIGHT_ANGLE_TOL) & (square > 0), square, rays)
