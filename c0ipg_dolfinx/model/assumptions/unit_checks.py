"""Warns of values that no solid has in SI, and names the units that were probably meant."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import product
from math import inf, log, sqrt

from ..diagnostics import Diagnostic, warning
from ..features import Point
from ..materials.material import Material
from ..materials.units import CONSISTENT, METRES, parse_quantity
from .transverse_shear import shear_stiffness

# Typical E in Pa and ρ in kg/m³. They only rank the readings of a suspect pair of numbers.
_COMMON = {
    "steel": (205e9, 7850),
    "aluminium": (70e9, 2700),
    "titanium": (112e9, 4450),
    "brass": (110e9, 8600),
    "glass": (70e9, 2500),
    "silicon": (165e9, 2330),
    "concrete": (30e9, 2400),
    "carbon fibre": (140e9, 1580),
    "glass laminate": (22e9, 1870),
    "wood": (11e9, 480),
    "plastic": (2.7e9, 1200),
    "rubber": (3e6, 1100),
}
_US_LENGTHS = ("in", "ft")
# The pairs of units that a modulus and a density may have been meant in; SI itself is left out.
_METRIC_DENSITIES = ("kg/m³", "t/mm³", "g/cm³", "kg/mm³", "g/mm³")
_METRIC = [*product(("Pa", "MPa", "GPa", "kPa"), _METRIC_DENSITIES)][1:]
_US_DENSITIES = ("lb/in³", "lbf s²/in⁴", "lb/ft³")
_US = [*product(("psi", "ksi", "Msi"), (*_US_DENSITIES, "kg/m³")), *product(["Pa"], _US_DENSITIES)]
_MIXED_UNITS_MISFIT = 0.2  # added to the misfit of US units on a metric plate, and the reverse
_HANDBOOK_MISFIT = 0.15  # with a smaller misfit the numbers are a handbook's, though possible
_DENSITY_WEIGHT = 3  # in a misfit: a kind of material varies less in density than in stiffness

_MIN_DENSITY, _MAX_DENSITY = 3, 30_000  # kg/m³: from aerogels to beyond osmium
_MIN_MODULUS, _MAX_MODULUS = 2e3, 1.5e12  # Pa: from soft foams to beyond diamond
_MIN_MODULUS_ALONE = 5e5  # Pa; with no density to tell, a softer one is more likely MPa than foam
_MIN_RUBBER_POISSON = 0.45  # from this Poisson's ratio a solid counts as a rubber or a gel
_MIN_RUBBER_MODULUS = 100  # Pa
_MAX_SPEED = 25e3  # m/s: √(E/ρ) of graphene, with a margin
_MIN_SPEEDS = {150: 15, 2400: 150}  # above each density, the least √(E/ρ) of all but rubbers
_MAX_ANISOTROPY = 1e4  # the ratio of one layer's moduli
_MIN_SHEAR = 1e-5  # of the extensional stiffness; a sandwich with a soft foam has 1e-3

_MIN_THICKNESS, _MAX_THICKNESS = 1e-6, 0.5  # as fractions of the root of the area
_MIN_THICKNESS_IN_MM = 1.5e-4  # a thinner plate in mm or cm more likely has its thickness in metres
_MAX_LENGTH = 50  # m; a longer plate is more likely drawn in mm
_MAX_POINT_MASS = 100  # times the plate's mass; a heavier point mass is more likely in grams


@dataclass(frozen=True)
class _Solid:
    """The values of one layer, taken as SI. `young` is the larger of E₁ and E₂."""

    young: float | None
    density: float | None
    poisson: float

    @property
    def is_rubbery(self) -> bool:
        """Whether it is nearly incompressible, and so may be far softer than other solids."""
        return self.poisson >= _MIN_RUBBER_POISSON

    @property
    def is_possible(self) -> bool:
        """Whether its density, modulus and speed of sound lie within those of known solids."""
        young, density = self.young, self.density
        if density and not _MIN_DENSITY <= density <= _MAX_DENSITY:
            return False
        if not young:
            return True
        softest = _MIN_MODULUS if density else _MIN_MODULUS_ALONE
        if not (_MIN_RUBBER_MODULUS if self.is_rubbery else softest) <= young <= _MAX_MODULUS:
            return False
        if not density:
            return True
        slowest = max((speed for above, speed in _MIN_SPEEDS.items() if density > above), default=0)
        return (0 if self.is_rubbery else slowest) <= sqrt(young / density) <= _MAX_SPEED

    def read_in(self, modulus: str, density: str) -> "_Solid":
        """Return the solid that its numbers mean in these units of `modulus` and `density`."""
        pascals = self.young and self.young * parse_quantity(f"1 {modulus}", "modulus")
        kilograms = self.density and self.density * parse_quantity(f"1 {density}", "density")
        return _Solid(pascals, kilograms, self.poisson)

    def misfit(self, name: str) -> float:
        """Return its logarithmic distance from the material `name` of `_COMMON`."""
        young, density = _COMMON[name]
        by_density = _DENSITY_WEIGHT * abs(log((self.density or density) / density))
        return abs(log((self.young or young) / young)) + by_density


def _likeliest_reading(solid: _Solid, unit: str) -> tuple[float, str, tuple[str, str]]:
    """Find the units, other than SI, in which `solid` comes nearest to a common material.

    Returns the misfit, the material's name, and the units of modulus and density; an empty name if
    no units give a possible solid. Units of the same system as the plate's `unit` are preferred.
    """
    is_us = unit in _US_LENGTHS
    readings = [
        (read.misfit(name) + (0 if (units in _US) == is_us else _MIXED_UNITS_MISFIT), name, units)
        for units in _METRIC + _US
        if (read := solid.read_in(*units)).is_possible
        for name in _COMMON
        if name != "rubber" or solid.is_rubbery
    ]
    return min(readings, key=lambda reading: reading[0], default=(inf, "", ("", "")))


def _solid_problem(solid: _Solid, unit: str, has_fibres: bool) -> str:
    """Return a sentence if `solid` is impossible in SI, or a handbook's in other units; else "".

    `unit` is that of the plate's lengths. `has_fibres` says that the layer has further moduli.
    """
    misfit, name, units = _likeliest_reading(solid, unit)
    is_telling = solid.young and (solid.density or (unit in _US_LENGTHS and units in _US))
    is_si = min(map(solid.misfit, _COMMON)) <= misfit or solid.is_rubbery
    if solid.is_possible and (is_si or not is_telling or misfit > _HANDBOOK_MISFIT):
        return ""
    keys = ("young", solid.young, "Pa", units[0]), ("density", solid.density, "kg/m³", units[1])
    given = [key for key in keys if key[1]]
    stated = " and ".join(f"{key} = {value:g} {si}" for key, value, si, _ in given)
    is_impossible = not solid.is_possible and (solid.density or not solid.young)
    subject = "no solid has" if is_impossible else "few solids have"
    sentence = f"{subject} {stated} (a number without a unit is read as SI)"
    if not name:
        return f'{sentence}; write each with its unit, such as "210 GPa" and "7.85 g/cm3".'
    meant = " and ".join(f'{key} = "{value:g} {to}"' for key, value, si, to in given if to != si)
    like = f", which is like {name}" if misfit < 2 * _HANDBOOK_MISFIT else ""
    others = ", and likewise the other moduli" if has_fibres and units[0] != "Pa" else ""
    return f"{sentence}. If you mean {meant}{like}, write that{others}."


def _thickness_problem(material: Material, span: float) -> str:
    """Return a sentence if `material` is too thick or thin for a plate `span` across; else ""."""
    if material.thickness is None:
        return ""
    unit, ratio = material.unit, material.thickness / span
    stated = f"thickness = {material.thickness:g} {unit}, on a plate some {span:.3g} {unit} across,"
    rule = "A bare thickness is in the plate's unit; if you mean another, write it, such as"
    if ratio > _MAX_THICKNESS:
        likely = "mm" if METRES[unit] > METRES["mm"] else "um"
        return f'{stated} makes a block, not a plate. {rule} "{material.thickness:g} {likely}".'
    if ratio < (_MIN_THICKNESS_IN_MM if unit in ("mm", "cm") else _MIN_THICKNESS):
        film = "a film, which the least tension or sag would stiffen"
        return f'{stated} makes {film}. {rule} "{material.thickness:g} m".'
    return ""


def _material_warnings(material: Material, span: float) -> list[Diagnostic]:
    """Return the warnings for one `material` and its layers, on a plate `span` across."""
    sentences = [_thickness_problem(material, span)]
    kinds = ((x.moduli, x.density, x.poisson, bool(x.shear_modulus)) for x in material.stack)
    for moduli, density, poisson, has_fibres in dict.fromkeys(kinds):
        young = max(moduli[:2]) if material.young or material.layers else None
        if young or density:
            solid = _Solid(young, density, poisson)
            sentences.append(_solid_problem(solid, material.unit, has_fibres))
        if (ratio := max(moduli) / min(moduli)) > _MAX_ANISOTROPY:
            sentences.append(
                f"young and shear_modulus differ by a factor of {ratio:.1e}, more than in any "
                "solid; check that each has its unit."
            )
    is_stated = material != material.without_transverse_shear()
    if is_stated and shear_stiffness(material) < _MIN_SHEAR * material.section().extensional.max():
        sentences.append(
            f"the transverse shear stiffness is under {_MIN_SHEAR:g} of young times thickness, "
            "less than in any solid or sandwich; a bare transverse_shear_modulus is in Pa, and a "
            "bare shear_stiffness in N/m."
        )
    found = [warning("check_units", f"Check the units: {each}") for each in sentences if each]
    if material.is_plain and (material.plies or material.angle):
        sentence = (
            "The fibres' angles change nothing, as a single young is isotropic; for fibres, give "
            "young = [along, across] and shear_modulus."
        )
        found.append(warning("idle_fibre_angles", sentence))
    return found


def unit_warnings(
    material: Material,
    regions: Mapping[str, Material],
    area: float,
    length: float,
    points: Iterable[Point] = (),
) -> list[Diagnostic]:
    """Return warnings of values that are probably in the wrong unit; none in consistent units.

    Args:
        material: The plate's own material.
        regions: The material of each region, by name. A warning is given only where it first holds.
        area: The plate's area, in its unit.
        length: The plate's greatest length, in its unit.
        points: The plate's points, whose masses are checked if nothing else is suspect.
    """
    if material.unit == CONSISTENT:
        return []
    first_region: dict[Diagnostic, str] = {}
    for name, each in {"": material, **regions}.items():
        for diagnostic in _material_warnings(each, sqrt(area)):
            first_region.setdefault(diagnostic, name)
    found = [
        warning(each.code, f"Region {name!r}: {each}") if name else each
        for each, name in first_region.items()
    ]
    if material.unit == "m" and material.has_stiffness and length >= _MAX_LENGTH:
        remedy = 'If it is drawn in millimetres, give unit = "mm".'
        found.append(warning("check_units", f"The plate is {length:.4g} m long. {remedy}"))
    heaviest = max((point.mass for point in points), default=0)
    own_mass = material.section().mass * area * METRES[material.unit] ** 2
    if not found and heaviest > _MAX_POINT_MASS * own_mass:
        sentence = (
            f"Check the units: a point mass of {heaviest:g} kg is some {heaviest / own_mass:,.0f} "
            f'times the plate\'s own. A bare mass is in kg; for grams, write "{heaviest:g} g".'
        )
        found.append(warning("check_units", sentence))
    return found
