"""Formats numbers for people, with no more digits than are significant."""

import math
from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal

_LOG_TWO = 0.3  # a digit is printed if the error is at most about two units in its place


def format_significant(value: float, relative_error: float | None) -> str:
    """Return `value` down to its first uncertain digit, given its `relative_error`.

    It gets 2 to 15 digits; 3 if the error is `None`, NaN or 0.
    """
    if value == 0:
        return "0"
    if relative_error is None or not relative_error > 0:
        digits = 3
    else:
        last = math.ceil(math.log10(abs(value) * relative_error) - _LOG_TWO)
        digits = min(max(math.floor(math.log10(abs(value))) - last + 1, 2), 15)
    return f"{value:#.{digits}g}".replace(".e", "e").removesuffix(".")


def format_error(relative_error: float | None) -> str:
    """Return `relative_error` to two digits, or "unknown" if it is `None` or NaN."""
    if relative_error is None or math.isnan(relative_error):
        return "unknown"
    return f"{relative_error:.1e}" if relative_error else "0"


def format_interval(lower: float, upper: float) -> tuple[str, str]:
    """Return `lower` and `upper` as text, with enough digits to show two of the interval's width.

    Both are rounded outwards, so that guaranteed bounds are still guaranteed as printed.
    """
    size = max(abs(lower), abs(upper))
    if not size:
        return "0", "0"
    width = max(upper - lower, size * 1e-15)
    digits = max(math.floor(math.log10(size)) - math.floor(math.log10(width)) + 2, 3)

    def rounded(end: float, direction: str) -> str:
        if not end:
            return "0"
        exact = Decimal(end)
        step = Decimal(1).scaleb(exact.adjusted() - digits + 1)
        near = exact.quantize(step, direction)
        if -5 < near.adjusted() < digits:
            return f"{near:f}"
        return f"{near.scaleb(-near.adjusted()):f}e{near.adjusted():+03}"

    return rounded(lower, ROUND_FLOOR), rounded(upper, ROUND_CEILING)


def format_count(number: int, noun: str, plural: str = "") -> str:
    """Return `number` with its `noun`, as in "1,200 cells". Give an irregular `plural`."""
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"
