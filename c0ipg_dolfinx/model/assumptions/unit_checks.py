"""Warnings of values that no solid has in SI, with the units that were probably meant."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from math import inf, log, sqrt

from ..diagnostics import Diagnostic, warning
from ..features import Point
from ..materials.material import Material
from ..materials.units import CONSISTENT, METRES, parse_quantity
from .transverse_shear import shear_stiffness

# Typical E in Pa and ρ in kg/m³. They only rank the readings of a doubtful pair of numbers.
COMMON = {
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
_METRIC = [
    (modulus, density)
    for modulus in ("Pa", "MPa", "GPa", "kPa")
    for density in ("kg/m³", "t/mm³", "g/cm³", "kg/mm³", "g/mm³")
][1:]
_US = [
    (modulus, density)
    for modulus in ("psi", "ksi", "Msi")
    for density in ("lb/in³", "lbf s²/in⁴", "lb/ft³", "kg/m³")
] + [("Pa", density) for density in ("lb/in³", "lbf s²/in⁴", "lb/ft³")]
FOREIGN = 0.2  # added to the misfit of US units on a metric plate, and the reverse
LOOKALIKE = 0.15  # with a smaller misfit the numbers are a handbook's, however possible in SI
DENSITY_WEIGHT = 3  # in a misfit: a kind of material varies less in density than in stiffness

DENSITIES = 3, 30_000  # kg/m³: from aerogels to beyond osmium
MODULI = 2e3, 1.5e12  # Pa: from soft foams to beyond diamond
FASTEST = 25e3  # m/s: √(E/ρ) of graphene, with a margin
RUBBERY, SOFTEST_GEL = 0.45, 100  # from this Poisson's ratio, a solid may be as soft as this
SLOWEST = {150: 15, 2400: 150}  # above each density, the least √(E/ρ) of all that is not rubbery
SOFTEST_UNWEIGHED = 5e5  # Pa; with no density to tell, a softer one is more likely MPa than foam
MAX_ANISOTROPY = 1e4
SOFTEST_SHEAR = 1e-5  # of the stretching stiffness; a sandwich with a soft foam has 1e-3

THICKEST, THINNEST = 0.5, 1e-6  # of the root of the area
FOIL = 1.5e-4  # likewise; a thinner sheet in mm or cm more likely has its thickness in metres
LONGEST = 50  # m; a longer plate is more likely drawn in mm
HEAVIEST = 100  # times the sheet's mass; a heavier point mass is more likely in grams


@dataclass(frozen=True)
class _Solid:
    young: float | None
    density: float | None
    poisson: float
    has_fibres: bool = False  # and so more moduli than the greatest, `young`

    @property
    def is_possible(self) -> bool:
        young, density, is_rubbery = self.young, self.density, self.poisson >= RUBBERY
        if density and not DENSITIES[0] <= density <= DENSITIES[1]:
            return False
        if not young:
            return True
        softest = SOFTEST_GEL if is_rubbery else MODULI[0] if density else SOFTEST_UNWEIGHED
        if not softest <= young <= MODULI[1]:
            return False
        if not density:
            return True
        slowest = max((least for above, least in SLOWEST.items() if density > above), default=0)
        return slowest * (not is_rubbery) <= sqrt(young / density) <= FASTEST

    def read_in(self, modulus: str, density: str) -> "_Solid":
        return _Solid(
            self.young and self.young * parse_quantity(f"1 {modulus}", "modulus"),
            self.density and self.density * parse_quantity(f"1 {density}", "density"),
            self.poisson,
        )

    def misfit(self, name: str) -> float:
        young, density = COMMON[name]
        by_density = DENSITY_WEIGHT * abs(log((self.density or density) / density))
        return abs(log((self.young or young) / young)) + by_density


def _likeliest(solid: _Solid, unit: str) -> tuple[float, str, tuple[str, str]]:
    """The misfit, the material and the units of the best reading other than SI."""
    readings = [
        (read.misfit(name) + FOREIGN * ((units in _US) != (unit in _US_LENGTHS)), name, units)
        for units in _METRIC + _US
        if (read := solid.read_in(*units)).is_possible
        for name in COMMON
        if name != "rubber" or solid.poisson >= RUBBERY
    ]
    return min(readings, key=lambda reading: reading[0], default=(inf, "", ("", "")))


def _about_solid(solid: _Solid, unit: str) -> str:
    misfit, name, units = _likeliest(solid, unit)
    is_telling = solid.young and (solid.density or (unit in _US_LENGTHS and units in _US))
    is_si = min(map(solid.misfit, COMMON)) <= misfit or solid.poisson >= RUBBERY
    if solid.is_possible and (is_si or not is_telling or misfit > LOOKALIKE):
        return ""
    keys = zip(
        ("young", "density"), (solid.young, solid.density), ("Pa", "kg/m³"), units, strict=True
    )
    given = [key for key in keys if key[1]]
    stated = " and ".join(f"{key} = {value:g} {si}" for key, value, si, _ in given)
    is_impossible = not solid.is_possible and (solid.density or not solid.young)
    sentence = f"{'no' if is_impossible else 'hardly any'} solid has {stated}, as bare numbers mean"
    if not name:
        return f'{sentence}; write each with its unit, such as "210 GPa" and "7.85 g/cm3".'
    meant = " and ".join(f'{key} = "{value:g} {to}"' for key, value, si, to in given if to != si)
    like = f", which is like {name}" if misfit < 2 * LOOKALIKE else ""
    others = ", and likewise the other moduli" * (solid.has_fibres and units[0] != "Pa")
    return f"{sentence}. If you mean {meant}{like}, write that{others}."


def _about_thickness(material: Material, span: float) -> str:
    if material.thickness is None:
        return ""
    unit, ratio = material.unit, material.thickness / span
    stated = f"thickness = {material.thickness:g} {unit}, on a plate some {span:.3g} {unit} across,"
    rule = "A bare thickness is in the plate's unit; if you mean another, write it, such as"
    if ratio > THICKEST:
        likely = "mm" if METRES[unit] > METRES["mm"] else "um"
        return f'{stated} makes a block and no plate. {rule} "{material.thickness:g} {likely}".'
    if ratio < (FOIL if unit in ("mm", "cm") else THINNEST):
        return (
            f"{stated} makes a film, which the least tension or sag would stiffen. "
            f'{rule} "{material.thickness:g} m".'
        )
    return ""


def _is_too_soft_in_shear(material: Material) -> bool:
    if material == material.without_transverse_shear():
        return False
    return shear_stiffness(material) < SOFTEST_SHEAR * material.section().extensional.max()


def _about_material(material: Material, span: float) -> list[Diagnostic]:
    sentences = [_about_thickness(material, span)]
    kinds = ((x.moduli, x.density, x.poisson, bool(x.shear_modulus)) for x in material.stack)
    for moduli, density, poisson, has_fibres in dict.fromkeys(kinds):
        young = max(moduli[:2]) if material.young or material.layers else None
        if young or density:
            solid = _Solid(young, density, poisson, has_fibres)
            sentences.append(_about_solid(solid, material.unit))
        if (ratio := max(moduli) / min(moduli)) > MAX_ANISOTROPY:
            sentences.append(
                f"young and shear_modulus differ by a factor of {ratio:.1e}, as in no solid; "
                "check that each has its unit."
            )
    if _is_too_soft_in_shear(material):
        sentences.append(
            f"the transverse shear stiffness is under {SOFTEST_SHEAR:g} of young times thickness, "
            "as in no solid or sandwich; a bare transverse_shear_modulus is in Pa, and a bare "
            "shear_stiffness in N/m."
        )
    found = [warning("check_units", f"Check the units: {each}") for each in sentences if each]
    if material.is_plain and (material.plies or material.angle):
        found.append(
            warning(
                "idle_fibre_angles",
                "The fibres' angles change nothing, as a single young is isotropic; for fibres, "
                "give young = [along, across] and shear_modulus.",
            )
        )
    return found


def unit_warnings(
    material: Material,
    regions: Mapping[str, Material],
    area: float,
    length: float,
    points: Iterable[Point] = (),
) -> list[Diagnostic]:
    """The warnings for a plate of this area and greatest length. A deck's units are its own."""
    if material.unit == CONSISTENT:
        return []
    places: dict[Diagnostic, str] = {}
    for place, each in {"": material, **regions}.items():
        for sentence in _about_material(each, sqrt(area)):
            places.setdefault(sentence, place)
    sentences = [
        warning(each.code, f"Region {place!r}: {each}") if place else each
        for each, place in places.items()
    ]
    if material.unit == "m" and material.has_stiffness and length >= LONGEST:
        sentences.append(
            warning(
                "check_units",
                f"The plate is {length:.4g} m long. If it is drawn in millimetres, give unit = "
                '"mm".',
            )
        )
    heaviest = max((point.mass for point in points), default=0)
    sheet = material.section().mass * area * METRES[material.unit] ** 2
    if not sentences and heaviest > HEAVIEST * sheet:
        sentences.append(
            warning(
                "check_units",
                f"Check the units: a point mass of {heaviest:g} kg is some {heaviest / sheet:,.0f} "
                f'times the sheet\'s own. A bare mass is in kg; for grams, write "{heaviest:g} g".',
            )
        )
    return sentences
