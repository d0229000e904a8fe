"""Parses quantities that may carry a unit, such as "210 GPa" or "0.1 lb/in³"."""

import math
import re
import unicodedata
import warnings
from typing import NamedTuple

import numpy as np

from ...errors import InputError, suggestion
from ..settings import parse_number

CONSISTENT = "consistent"  # any units that agree with each other, as in a deck: nothing converts
_LENGTHS = {"m": 1.0, "cm": 1e-2, "mm": 1e-3, "um": 1e-6, "nm": 1e-9, "in": 0.0254, "ft": 0.3048}
METRES = _LENGTHS | {CONSISTENT: 1.0}  # the size of each unit that a plate's lengths may have
_LENGTH_NAMES = {"µm": "um", "μm": "um", "micron": "um", "microns": "um"}
_LENGTH_NAMES |= {"inch": "in", "inches": "in", "foot": "ft", "feet": "ft"} | {
    f"{prefix}{metre}": f"{letter}m"
    for prefix, letter in {"": "", "centi": "c", "milli": "m", "micro": "u", "nano": "n"}.items()
    for metre in ("metre", "metres", "meter", "meters")
}

POUND = 0.45359237  # kg
_GRAVITY = 9.80665  # m/s²
INCH, FOOT = _LENGTHS["in"], _LENGTHS["ft"]
_LBF = POUND * _GRAVITY
_PSI = _LBF / INCH**2

Powers = tuple[int, int, int, int]  # a physical dimension: the powers of kg, m, s and degrees
LENGTH, MASS, ANGLE = (0, 1, 0, 0), (1, 0, 0, 0), (0, 0, 0, 1)
FORCE, LINE_LOAD, PRESSURE = (1, 1, -2, 0), (1, 0, -2, 0), (1, -1, -2, 0)
FOUNDATION, DENSITY = (1, -2, -2, 0), (1, -3, 0, 0)
_NEWTONS = {"N": 1.0, "uN": 1e-6, "mN": 1e-3, "daN": 10.0, "kN": 1e3, "MN": 1e6, "GN": 1e9}
_POUNDS = ("lb", "lbs")  # a mass or a force, whichever fits
# For each dimension, the size of each named unit in SI.
_UNITS: dict[Powers, dict[str, float]] = {
    LENGTH: _LENGTHS
    | {name: _LENGTHS[short] for name, short in _LENGTH_NAMES.items()}
    | {"dm": 0.1, '"': INCH, "mil": INCH / 1e3, "mils": INCH / 1e3, "thou": INCH / 1e3},
    (0, 3, 0, 0): {"cc": 1e-6, "ml": 1e-6, "l": 1e-3},
    MASS: {"kg": 1.0, "g": 1e-3, "mg": 1e-6, "ug": 1e-9, "ng": 1e-12, "gram": 1e-3, "grams": 1e-3}
    | dict.fromkeys(("t", "Mg", "tonne", "tonnes"), 1e3)
    | dict.fromkeys(("lbm", *_POUNDS), POUND)
    | {"oz": POUND / 16, "slug": _LBF / FOOT, "slinch": _LBF / INCH},
    (0, 0, 1, 0): {"s": 1.0, "sec": 1.0},
    ANGLE: dict.fromkeys(("°", "deg", "degree", "degrees"), 1.0)
    | dict.fromkeys(("rad", "radian", "radians"), 180 / math.pi),
    FORCE: _NEWTONS
    | dict.fromkeys(("lbf", *_POUNDS), _LBF)
    | {"kip": 1e3 * _LBF, "kips": 1e3 * _LBF, "kgf": _GRAVITY},
    (1, 2, -2, 0): {"Nm": 1.0, "mNm": 1e-3, "kNm": 1e3, "MNm": 1e6, "Nmm": 1e-3},
    LINE_LOAD: {"pli": _LBF / INCH, "plf": _LBF / FOOT},
    PRESSURE: {"Pa": 1.0, "kPa": 1e3, "MPa": 1e6, "GPa": 1e9, "TPa": 1e12, "bar": 1e5}
    | {"mPa": 1e-3}
    | {"psi": _PSI, "ksi": 1e3 * _PSI, "Msi": 1e6 * _PSI, "Mpsi": 1e6 * _PSI, "psf": _PSI / 144},
    FOUNDATION: {"pci": _LBF / INCH**3, "pcf": _LBF / FOOT**3},
    DENSITY: {"pci": POUND / INCH**3, "pcf": POUND / FOOT**3},
}
# As written, these are a million or a billion times the units that they resemble.
_LOOKALIKES = {"Mm": "mm", "Ml": "ml"}
# Where the case leaves open whether milli or mega is meant, these are read as mega, with a warning.
_MEGA = {"mpa": "MPa", "mnm": "MNm", "mpsi": "Mpsi"}


class Dimension(NamedTuple):
    """A kind of quantity: its `powers`, the unit `si` of a bare number, and `others` to suggest."""

    powers: Powers
    si: str
    others: str


_OF_MATERIALS = {
    "length": Dimension(LENGTH, "", "mm or in"),
    "modulus": Dimension(PRESSURE, "Pa", "GPa, N/mm² or psi"),
    "density": Dimension(DENSITY, "kg/m³", "g/cm³, t/mm³ or lb/in³"),
    "foundation": Dimension(FOUNDATION, "N/m³", "MN/m³, N/mm³ or lbf/in³"),
    "shear_stiffness": Dimension(LINE_LOAD, "N/m", "kN/m, N/mm or lbf/in"),
    "angle": Dimension(ANGLE, "degrees", "deg or rad"),
}
# The bounds keep every product of these numbers finite.
_SIGNS = {
    "any": ("a number", lambda x: abs(x) < 1e30),
    "positive": ("a positive number", lambda x: 1e-30 < x < 1e30),
    "non-negative": ("0 or a positive number", lambda x: x == 0 or 1e-30 < x < 1e30),
}
# A sign; a fraction such as 1 1/2, or a decimal number; and the unit.
_QUANTITY = re.compile(
    r"([+-]?)(?:(?:(\d+)[ -])?(\d+)/([1-9]\d*)|((?:\d[\d_]*\.?\d*|\.\d+)(?:[eE][+-]?\d+)?))"
    r" ?([^\d .,].*)"
)
# One factor of a unit: a slash, a name and a power, as in /mm^2.
_FACTOR = re.compile(r'(/?)[ *·⋅.-]*([^\W\d_]+|°|")(?:\^?(-?[1-4]))?[ *·⋅.]*')
_MAX_CHARACTERS = 80  # of a quantity
_MAX_FACTORS = 6  # of a unit


class UnitCaseWarning(UserWarning):
    """A unit's case was guessed. The message says how the unit was read."""


def parse_unit(value: object) -> str:
    """Return the key of `METRES` that `value` names, or raise an `InputError` that lists them."""
    word = str(value).strip().lower()
    word = _LENGTH_NAMES.get(word, word)
    if word not in METRES or str(value).strip() in _LOOKALIKES:
        raise InputError(f"cannot be {value!r}; {suggestion('', _LENGTHS)}")
    return word


def _look_up(word: str, wanted: Powers) -> tuple[float, Powers] | None:
    """Return the size in SI and the dimension of the unit `word`; `None` if it is unknown.

    A match in the exact case comes first. The dimension `wanted` of the whole quantity decides
    whether a pound is a mass or a force. Raises an `InputError` if the case leaves two readings,
    except for the words of `_MEGA`, which may issue a `UnitCaseWarning`.
    """
    if word in _LOOKALIKES:
        raise InputError(f"has the unit {word!r}; if you mean {_LOOKALIKES[word]}, write that")
    word = re.sub("^μ(?=[gN])", "u", word)
    every = [(name, size, of) for of, units in _UNITS.items() for name, size in units.items()]
    found = [unit for unit in every if unit[0] == word]
    if not found and (mega := _MEGA.get(word.lower())):
        if word != mega.capitalize():  # "Mpa" shows the case of its prefix
            reading = f"The unit {word!r} is read as {mega}, with M for mega, not m for milli."
            warnings.warn(f"{reading} Write it in its exact case.", UnitCaseWarning, stacklevel=2)
        return _look_up(mega, wanted)
    found = found or [unit for unit in every if unit[0].lower() == word.lower()]
    if len(names := sorted({name for name, _, _ in found})) > 1:
        raise InputError(
            f"has the unit {word!r}, which could be {' or '.join(names)}; its case must be exact"
        )
    if not found:
        return None
    # Only the pound and its kin have two meanings. It is a force in all that holds seconds.
    fitting = [unit for unit in found if bool(unit[2][2]) == bool(wanted[2])]
    return (fitting or found)[0][1:]


def _unit_size(text: str, wanted: Powers) -> float | None:
    """Return the size, in SI and degrees, of the product of units in `text`.

    All that follows a slash divides. Returns `None` if `text` is no such product, or does not have
    the dimension `wanted`.
    """
    # Brackets are dropped, so refuse those that matter: around a second slash, or under a power.
    if re.search(r"/.*\([^)]*/|\)\^?-?\d", text):
        return None
    text = re.sub(r"[()\[\]{}]", "", text.replace("**", "^").replace(" per ", "/"))
    if _FACTOR.sub("", text) or len(_FACTOR.findall(text)) > _MAX_FACTORS:
        return None
    size, powers, sign = 1.0, np.zeros(4, int), 1
    for slash, word, exponent in _FACTOR.findall(text):
        sign = -1 if slash else sign
        if (meaning := _look_up(word, wanted)) is None:
            return None
        power = sign * int(exponent or 1)
        size, powers = size * meaning[0] ** power, powers + power * np.array(meaning[1])
    if wanted == FORCE and powers[3] == -1:  # a rotational stiffness that names its angle
        size, powers[3] = size * 180 / math.pi, 0
    return size if tuple(powers) == wanted else None


def parse_quantity(
    value: object, kind: str | Dimension, unit: str = "m", sign: str = "any"
) -> float:
    """Return a length in the plate's `unit`, an angle in degrees, or any other quantity in SI.

    Args:
        value: A number, which is taken to be in those units already; or text with its own unit.
        kind: Its `Dimension`; or "length", "angle", or another name in `_OF_MATERIALS`.
        unit: The unit of the plate's lengths.
        sign: "any", "positive" or "non-negative".

    Raises:
        InputError: With a message that continues the name of the key, such as "must be…".
    """
    powers, bare, others = _OF_MATERIALS[kind] if isinstance(kind, str) else kind
    number, accepts = _SIGNS[sign]
    is_consistent = unit == CONSISTENT and kind != "angle"
    wanted = number if is_consistent else f"{number}, in {bare or unit}"
    if not isinstance(value, str) or len(value) > _MAX_CHARACTERS:
        return parse_number(value, wanted, accepts)
    text = re.sub("(?<=[0-9])(?=[¼-¾⅐-⅞])", " ", value.replace("º", "°").replace("″", '"'))
    text = " ".join(unicodedata.normalize("NFKC", text).split())
    text = text.translate(str.maketrans("−–⁄”", '--/"'))
    parts = _QUANTITY.fullmatch(text)
    is_power = re.search("[0-9][⁰¹²³⁴-⁹⁻]", value)  # 10⁹, which has just become 109
    if parts is None or is_power or re.fullmatch(r"[\d_.eE+-]+", text):
        return parse_number(value, wanted, accepts)
    minus, whole, numerator, denominator, decimal, name = parts.groups()
    if is_consistent:
        raise InputError(f"cannot carry a unit, as {value!r} does, in {CONSISTENT} units")
    size = _unit_size(name, powers)
    if size is None:
        raise InputError(f"must be {wanted}, or carry a unit such as {others}, not {value!r}")
    try:
        amount = float(decimal) if decimal else int(whole or 0) + int(numerator) / int(denominator)
    except ValueError:
        amount = math.nan
    # Rounded, so that "7.85 g/cm3" is 7850 exactly.
    result = float(f"{minus}{amount * size / (METRES[unit] if kind == 'length' else 1):.15g}")
    if not accepts(result):
        raise InputError(f"must be {number}, not {value!r}")
    return result
