"""How far a vertex may lie off a line, and still be meant to lie on it."""

import numpy as np
from numpy.typing import NDArray

_EPS = np.finfo(float).eps
_ROUND_OFF = 1e-12  # of the plate's size
_COARSEST = 6e-5  # likewise: five digits. Fewer are the round numbers of a design, and exact.
_BOTH_WAYS = 1.5  # steps: a vertex may be rounded one way, and the ends of its line the other


def round_off(points: NDArray) -> float:
    return float(_ROUND_OFF * np.ptp(points, axis=0).max() + 64 * _EPS * abs(points).max())


def rounding(points: NDArray) -> float:
    """By the digits that the coordinates show."""
    values = points[points != 0]
    steps = [0.0]
    if is_single := bool((values.astype(np.float32) == values).all()):
        steps.append(float(np.spacing(np.float32(abs(values).max()))))
    if digits := _digits(abs(values), is_single):
        steps.append(_step(abs(values), digits))
        # In a field of fixed width, the sign takes the place of a digit.
        if len(negative := -values[values < 0]) and _digits(negative, is_single) < digits:
            steps.append(_step(negative, digits - 1))
    size = np.ptp(points, axis=0).max()
    return _BOTH_WAYS * max(step for step in steps if step <= _COARSEST * size)


def _step(values: NDArray, digits: int) -> float:
    return float(10 ** (np.ceil(np.log10(values.max())) - digits))


def _digits(values: NDArray, is_single: bool) -> int:
    """The fewest significant digits that give all of them; 0 if it takes all there are."""
    values = values[values > _ROUND_OFF * values.max()]
    scaled = values / 10 ** np.floor(np.log10(values))
    noise, most = (np.finfo(np.float32).eps, 6) if is_single else (8 * _EPS, 12)
    for digits in range(1, most + 1):
        if (abs(scaled - scaled.round(digits - 1)) <= noise * scaled).all():
            return digits
    return 0
