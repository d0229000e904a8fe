"""The colours, fonts and number formats that all pictures share."""

from contextlib import AbstractContextManager

import matplotlib.style

DPI = 300
INK, PALE, GREY = "#1b1f24", "#e9eef4", "#6b7480"
BLUE, RED, GREEN, OCHRE = "#1f5fa8", "#c2362b", "#1e7d4f", "#d08a00"
_RC_PARAMS = {
    **dict.fromkeys(["font.size", "axes.titlesize"], 9),
    **dict.fromkeys(["legend.fontsize", "xtick.labelsize", "ytick.labelsize"], 8),
    **dict.fromkeys(["axes.spines.top", "axes.spines.right", "legend.frameon"], False),
    "axes.linewidth": 0.6,
    "axes.formatter.limits": (-4, 5),
    "axes.titley": 1.0,  # or each title measures its axes
    "text.parse_math": False,  # it is slow, and Unicode does for all our formulas
    "figure.dpi": DPI,
}


def picture_style() -> AbstractContextManager[None]:
    """Return a context in which matplotlib has our style, whatever the user's matplotlibrc says."""
    return matplotlib.style.context(["default", _RC_PARAMS])  # type: ignore[list-item]


def superscript(exponent: int) -> str:
    """Return `exponent` in Unicode's raised digits."""
    return str(exponent).translate(str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹"))


def subscript(index: int) -> str:
    """Return `index` in Unicode's lowered digits."""
    return str(index).translate(str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉"))


def typeset(number: str) -> str:
    """Return a formatted `number` with a true minus and power of ten: "−2.5 × 10⁹"."""
    mantissa, _, exponent = number.partition("e")
    mantissa = mantissa.replace("-", "−")
    if not exponent:
        return mantissa
    power = f"10{superscript(int(exponent))}"
    return power if mantissa == "1" else f"{mantissa} × {power}"
