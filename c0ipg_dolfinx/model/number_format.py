"""Numbers as text, to the digits that are believed."""

import math
from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal


def format_significant(value: float, relative_error: float | None) -> str:
    """`value` down to its first uncertain digit; three digits if the error is not known."""
    if value == 0:
        return "0"
    if relative_error is None or not relative_error > 0:
        digits = 3
    else:
        last = math.ceil(math.log10(abs(value) * relative_error) - 0.3)
        digits = min(max(math.floor(math.log10(abs(value))) - last + 1, 2), 15)
    return f"{value:#.{digits}g}".replace(".e", "e").removesuffix(".")


def format_error(relative_error: float | None) -> str:
    if relative_error is None or math.isnan(relative_error):
        return "unknown"
    return f"{relative_error:.1e}" if relative_error else "0"


def format_interval(lower: float, upper: float) -> tuple[str, str]:
    """An interval that holds this one, to two digits of its width."""
    size = max(abs(lower), abs(upper))
    if not size:
        return "0", "0"
    width = max(upper - lower, size * 1e-15)
    digits = max(math.floor(math.log10(size)) - math.floor(math.log10(width)) + 2, 3)

    def rounded(end: float, direction: str) -> str:
        exact = Decimal(end)
        step = Decimal(1).scaleb(exact.adjusted() - digits + 1)
        near = exact.quantize(step, direction)
        if not end or -5 < near.adjusted() < digits:
            return f"{near:f}" if end else "0"
        return f"{near.scaleb(-near.adjusted()):f}e{near.adjusted():+03}"

    return rounded(lower, ROUND_FLOOR), rounded(upper, ROUND_CEILING)


def format_count(number: int, noun: str, plural: str = "") -> str:
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"
