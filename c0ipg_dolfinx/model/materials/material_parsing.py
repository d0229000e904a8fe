"""Parses and checks the values of a `Material` and of its layers.

The private parsers raise an `InputError` whose message continues the name of the key.
"""

from collections.abc import Callable, Mapping
from dataclasses import MISSING, fields
from functools import partial
from typing import Any

from ...errors import InputError, error_prefix, suggestion
from ..settings import is_list, parse_number, parse_poisson
from .laminate import Layer
from .units import parse_quantity

_MAX_LAYERS = 1000
MAX_MODULUS_RATIO = 1e6  # within one layer; beyond it, round-off swamps the weak direction


def _parse_list(value: Any, parse: Callable[[Any], Any], example: str) -> tuple:
    """Return the items of the list `value`, each parsed by `parse`. `example` describes them."""
    if not (is_list(value) and 0 < len(value) <= _MAX_LAYERS):
        raise InputError(f"must be a list of 1 to {_MAX_LAYERS} {example}, not {value!r:.60}")
    return tuple(map(parse, value))


def _parse_one_or_pair(value: Any, kind: str, unit: str) -> float | tuple[float, ...]:
    """Return `value` as one positive quantity of this `kind`, or as a pair of them."""
    if not is_list(value):
        return parse_quantity(value, kind, unit, "positive")
    if len(value) != 2:
        raise InputError("must be one value, or a pair: along the fibre and across it")
    return tuple(parse_quantity(each, kind, unit, "positive") for each in value)


def _parse_layer(value: Any, unit: str) -> Layer:
    """Return a checked `Layer` from `value`, a `Layer` or a table of its fields."""
    given = vars(value) if isinstance(value, Layer) else value
    if not isinstance(given, Mapping):
        raise InputError("must be tables, each with its thickness, young and poisson")
    known = {each.name: each.default for each in fields(Layer)}
    for name in given:
        if name not in known:
            raise InputError(f"have no key {name!r}; {suggestion(str(name), known)}")
    for name, default in known.items():
        if default is MISSING and given.get(name) is None:
            raise InputError(f"each need their own {name}")
    return Layer(**parse_material_values(given, unit))


def parse_material_values(given: Mapping[str, Any], unit: str) -> dict[str, Any]:
    """Return the `given` values of a material or a layer as checked numbers, without the `None`s.

    Lengths come out in `unit`, angles in degrees, and all else in SI. Raises an `InputError` that
    names the key.
    """
    positive = partial(parse_quantity, unit=unit, sign="positive")
    angle = partial(parse_quantity, kind="angle")
    # With fibres ν₁₂ may exceed 0.5; `_check_elasticity` has its true limit.
    any_ratio = partial(parse_number, wanted="a number", accepts=lambda nu: abs(nu) < 1e30)
    has_fibres = is_list(given.get("young")) or given.get("shear_modulus") is not None
    parsers: dict[str, Callable[[Any], Any]] = {
        "young": partial(_parse_one_or_pair, kind="modulus", unit=unit),
        "poisson": any_ratio if has_fibres else parse_poisson,
        "density": partial(positive, kind="density"),
        "thickness": partial(positive, kind="length"),
        "shear_modulus": partial(positive, kind="modulus"),
        "transverse_shear_modulus": partial(_parse_one_or_pair, kind="modulus", unit=unit),
        "shear_stiffness": partial(_parse_one_or_pair, kind="shear_stiffness", unit=unit),
        "plies": partial(_parse_list, parse=angle, example="angles, such as [0, 90, 90, 0]"),
        "angle": angle,
        "foundation": partial(parse_quantity, kind="foundation", unit=unit, sign="non-negative"),
        "layers": partial(_parse_list, parse=partial(_parse_layer, unit=unit), example="layers"),
    }
    values = {}
    for name, parse in parsers.items():
        if given.get(name) is not None:
            with error_prefix(f"{name} "):
                values[name] = parse(given[name])
    if "young" in values:
        _check_elasticity(values["young"], values.get("poisson"), values.get("shear_modulus"))
    return values


def _check_elasticity(young: Any, poisson: float | None, shear: float | None) -> None:
    """Raise an `InputError` unless the moduli are complete, positive definite and of like size."""
    if poisson is None:
        raise InputError("young needs poisson too, which enters every frequency and load")
    if shear is None:
        if isinstance(young, tuple):
            raise InputError("a pair of young needs shear_modulus too, which resists twisting")
        return
    moduli = along, across, _ = Layer(1, young, poisson, shear_modulus=shear).moduli
    if poisson**2 >= (1 - 1 / MAX_MODULUS_RATIO) * along / across:
        raise InputError(
            f"poisson = {poisson:g} gives some strains a negative energy: it must be smaller than "
            f"√(E₁/E₂) = {(along / across) ** 0.5:.3g}; give young along the fibre first, and "
            "poisson as ν₁₂, the contraction across the fibre under a pull along it"
        )
    if max(moduli) > MAX_MODULUS_RATIO * min(moduli):
        raise InputError(
            f"young and shear_modulus differ by a factor of {max(moduli) / min(moduli):.1e}, and "
            f"the limit is {MAX_MODULUS_RATIO:.0e}; check that each has its unit"
        )
