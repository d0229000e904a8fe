"""Numbers as text, to the digits that are believed."""

import math


def believed(value: float, relative_error: float | None) -> str:
    """`value` down to its first uncertain digit; three digits if the error is not known."""
    if value == 0:
        return "0"
    if relative_error is None or not relative_error > 0:
        digits = 3
    else:
        last = math.ceil(math.log10(abs(value) * relative_error) - 0.3)
        digits = min(max(math.floor(math.log10(abs(value))) - last + 1, 2), 15)
    return f"{value:#.{digits}g}".replace(".e", "e").removesuffix(".")


def error_text(relative_error: float | None) -> str:
    if relative_error is None or math.isnan(relative_error):
        return "unknown"
    return f"{relative_error:.1e}" if relative_error else "0"
