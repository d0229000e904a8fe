"""The exponent α of each corner of a plate, in bending and in its own plane."""

import numpy as np
from numpy.typing import NDArray

from .boundary_conditions import Support
from .corners import STRAIGHT_ANGLE_TOL
from .materials.laminate import is_isotropic
from .plate_properties import PlateProperties
from .williams import SMOOTH, Fans, exponents

_SAME_ANGLE = 9  # decimals; corners that agree to these are solved once
# From the second derivatives of Airy's function, (xx, yy, 2xy), to the stresses.
_AIRY = np.array([[0, 1, 0], [1, 0, 0], [0, 0, -0.5]])


def bending_exponents(properties: PlateProperties, bending: NDArray) -> NDArray[np.float64]:
    """`bending` holds the 3 × 3 stiffness outside all regions, and then that of each region."""
    entering = properties.corner_supports[:, 0]
    return _exponents(_sectors(properties), entering, np.asarray(bending), properties.max_exponents)


def membrane_exponents(properties: PlateProperties, extensional: NDArray) -> NDArray[np.float64]:
    """The in-plane displacement holds r^α. `stretching` is stacked like `bending`.

    Airy's stress function obeys the equation of a plate whose stiffness is the compliance, and it
    is clamped wherever the traction is given.
    """
    sectors, is_outer = _sectors(properties).copy(), properties.corner_supports[:, 0] > 0
    corner = sectors[:, 0].astype(int)
    sectors[:, 4] = Support.CLAMPED * (is_outer[corner] & (np.diff(corner, prepend=-1) > 0))
    compliance = _AIRY.T @ np.linalg.inv(extensional) @ _AIRY
    return _exponents(
        sectors, Support.CLAMPED * is_outer, compliance, properties.max_membrane_exponents
    )


def _sectors(properties: PlateProperties) -> NDArray[np.float64]:
    """An outline from the first format of checkpoints has none: each corner is one sector."""
    if len(properties.sectors):
        return properties.sectors
    outer = np.flatnonzero(properties.corner_supports[:, 1])
    columns = (
        outer,
        0 * outer,
        properties.angles[outer],
        0 * outer,
        properties.corner_supports[outer, 1],
    )
    return np.column_stack(columns)


def _exponents(
    sectors: NDArray, entering: NDArray, stiffness: NDArray, max_exponents: NDArray
) -> NDArray[np.float64]:
    alpha = max_exponents.copy() if len(max_exponents) else np.full(len(entering), SMOOTH)
    stiffness, kinds = np.unique(stiffness, axis=0, return_inverse=True)
    has_direction = np.array([not is_isotropic(each) for each in stiffness])
    corner = sectors[:, 0].astype(int)
    counts = np.bincount(corner, minlength=len(alpha))
    for count in set(counts.tolist()) - {0}:
        chosen = np.flatnonzero(counts == count)
        fans = sectors[counts[corner] == count].reshape(-1, count, 5)
        materials = kinds.ravel()[fans[..., 3].astype(int)]
        supports = np.column_stack([fans[..., 4], entering[chosen]])
        first = fans[:, :1, 1] * has_direction[materials].any(axis=1, keepdims=True) % np.pi
        rows = np.column_stack([alpha[chosen], first + _rays(fans[..., 2]), supports, materials])
        is_vertex = supports.any(axis=1) | (materials != materials[:, :1]).any(axis=1)
        if is_vertex.any():
            alpha[chosen[is_vertex]] = _of_rows(rows[is_vertex], count, stiffness)
    return alpha


def _rays(widths: NDArray) -> NDArray[np.float64]:
    """From the first ray. Near a right or a straight angle, α would jump with the rounding."""
    rays = np.column_stack([np.zeros(len(widths)), widths.cumsum(axis=1)])
    square = np.round(rays / (np.pi / 2)) * np.pi / 2
    return np.where((abs(rays - square) <= STRAIGHT_ANGLE_TOL) & (square > 0), square, rays)


def _of_rows(rows: NDArray, count: int, stiffness: NDArray) -> NDArray[np.float64]:
    _, once, which = np.unique(
        rows.round(_SAME_ANGLE), axis=0, return_index=True, return_inverse=True
    )
    max_exponents, rays, supports, materials = np.hsplit(rows[once], [1, count + 2, 2 * count + 3])
    fans = Fans(rays, supports.astype(int), materials.astype(int))
    return exponents(fans, stiffness, max_exponents[:, 0])[which.ravel()]
