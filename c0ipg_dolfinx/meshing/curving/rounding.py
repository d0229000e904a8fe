"""How finely a file stores its coordinates."""

import numpy as np
from numpy.typing import NDArray

_EPS = np.finfo(float).eps
_ENOUGH = 2000  # points
_MAX_DIGITS = 13


def rounding_of(points: NDArray) -> float:
    """The step between the (n, 2 or 3) coordinates that could be stored; 0 for full precision.

    Round numbers look coarsely rounded too, so this is only a bound.
    """
    points = points[:: len(points) // _ENOUGH + 1]
    values = abs(points[:, np.ptp(points, axis=0) > 0]).ravel()
    largest = values.max(initial=0)
    values = values[values > 1e-9 * largest]
    if not len(values):
        return 0.0
    decades = 10 ** np.floor(np.log10(values))
    digits = _digits(values / decades), _digits(values[values > largest / 2] / decades.max())
    if max(digits) <= _MAX_DIGITS:
        return float(decades.max() * 10.0 ** (1 - max(digits)))
    is_single = (values.astype(np.float32) == values).all()
    return float(np.spacing(np.float32(largest))) if is_single else 0.0


def _digits(mantissas: NDArray) -> int:
    for digits in range(1, _MAX_DIGITS + 1):
        whole = mantissas * 10.0 ** (digits - 1)
        if (abs(whole - whole.round()) <= 4 * _EPS * whole).all():
            return digits
    return _MAX_DIGITS + 1
