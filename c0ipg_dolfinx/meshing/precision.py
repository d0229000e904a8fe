"""How finely a file has rounded its coordinates, from the digits that they show.

An exact coordinate such as 0.5 shows few digits too, so there are two estimates. `rounding_of` is
an upper bound, which the curve fitter then tests against the curves. `line_tolerance` moves
vertices with no such test, so it takes coordinates of fewer than five digits for exact.
"""

import numpy as np
from numpy.typing import NDArray

_EPS = np.finfo(float).eps
_ROUND_OFF = 1e-12  # of the plate's size
_MAX_STEP = 6e-5  # of the plate's size: five digits. Fewer are the round numbers of a design.
_BOTH_WAYS = 1.5  # steps: a vertex may be rounded one way, and the ends of its line the other
_MAX_SAMPLE = 2000  # points


def round_off_tolerance(points: NDArray) -> float:
    """Return how far round-off alone may put one of the (n, 2) `points` off a line or a curve."""
    return float(_ROUND_OFF * np.ptp(points, axis=0).max() + 64 * _EPS * abs(points).max())


def line_tolerance(points: NDArray) -> float:
    """Return how far a file's rounding may have put one of the (n, 2) `points` off a line, or 0."""
    values = points[points != 0]
    steps = [0.0]
    if is_single := bool((values.astype(np.float32) == values).all()):
        steps.append(float(np.spacing(np.float32(abs(values).max()))))
    noise, most = (float(np.finfo(np.float32).eps), 6) if is_single else (8 * _EPS, 12)

    def digits_of(some: NDArray) -> int:
        some = some[some > _ROUND_OFF * some.max(initial=0)]
        return _digits(some / 10 ** np.floor(np.log10(some)), noise, most)

    if (digits := digits_of(abs(values))) <= most:
        steps.append(10 ** (np.ceil(np.log10(abs(values).max())) - digits))
        # In a field of fixed width, the sign takes the place of a digit.
        if len(negative := -values[values < 0]) and digits_of(negative) < digits:
            steps.append(10 ** (np.ceil(np.log10(negative.max())) - (digits - 1)))
    size = np.ptp(points, axis=0).max()
    return _BOTH_WAYS * float(max(step for step in steps if step <= _MAX_STEP * size))


def rounding_of(points: NDArray) -> float:
    """Return an upper bound on the step to which the (n, 2 or 3) `points` are rounded.

    The step is a length: that of the last digit of the largest coordinate. It is 0 at full double
    precision.
    """
    points = points[:: len(points) // _MAX_SAMPLE + 1]
    values = abs(points[:, np.ptp(points, axis=0) > 0]).ravel()
    largest = values.max(initial=0)
    values = values[values > 1e-9 * largest]
    if not len(values):
        return 0.0
    decades, most = 10 ** np.floor(np.log10(values)), 13
    mantissas = np.r_[values / decades, values[values > largest / 2] / decades.max()]
    if (digits := _digits(mantissas, 4 * _EPS, most)) <= most:
        return float(decades.max() * 10.0 ** (1 - digits))
    is_single = (values.astype(np.float32) == values).all()
    return float(np.spacing(np.float32(largest))) if is_single else 0.0


def _digits(mantissas: NDArray, noise: float, most: int) -> int:
    """Return the fewest significant digits that write all `mantissas`, numbers below 10.

    They may be off by the relative `noise`. Returns `most` + 1 if `most` digits do not suffice.
    """
    for digits in range(1, most + 1):
        whole = mantissas * 10.0 ** (digits - 1)
        if (abs(whole - whole.round()) <= noise * whole).all():
            return digits
    return most + 1


def describe_deviation(deviation: float) -> str:
    """Return the sentence to append to a notice if vertices have moved by `deviation`, or ""."""
    if not deviation:
        return ""
    return (
        f" Vertices up to {deviation:.1e} off a line, within the rounding of their coordinates, "
        "are taken to lie on it."
    )
