"""What the terminal and the page say about a plate and a result, as result.json holds them."""

from typing import Any

from ..model.features import KINDS, Feature
from ..model.materials.units import POUND
from ..model.number_format import format_count
from ..model.settings import cluster_name
from ..storage.table import Result, length_unit, load_name, neighbours, percent, unit_of

US_LENGTHS = {"in": "inches", "ft": "feet"}
PROOF = (
    "The bounds are proved for exact arithmetic, with an allowance for rounding, and are printed "
    "rounded outwards."
)


def size(plate: dict[str, Any]) -> str:
    edges = (f"{name} {length:.6g}" for name, length in plate["lengths"].items() if length)
    return f"area {plate['area']:.6g}; length of edges: {', '.join(edges)}"


def units_and_mass(plate: dict[str, Any]) -> str:
    """Empty for a plate of pure numbers."""
    unit, mass = length_unit(plate), plate["mass"]
    parts = [f"lengths in {US_LENGTHS.get(unit, unit)}"] if unit else []
    if plate["material"]["unit"] == "consistent":
        parts.append("in the file's own consistent units")
    if mass is not None:
        parts.append(f"mass {mass:.6g}{' kg' if unit else ''}")
        if unit in US_LENGTHS:
            parts[-1] += f" ({mass / POUND:.4g} lb)"
        if attached := sum(point["mass"] for point in plate["points"]):
            parts[-1] += f", of which {attached:.6g}{' kg' if unit else ''} at points"
    return "; ".join(parts)


def features(plate: dict[str, Any]) -> list[tuple[type[Feature], Any]]:
    """Return each kind of feature that a stored `plate` has, with its summary in result.json."""
    return [(kind, plate[kind.name]) for kind in KINDS if plate.get(kind.name)]


def holdings(plate: dict[str, Any]) -> str:
    """All that makes it more than a polygon of one isotropic sheet."""
    material = plate["material"]
    plies = len(material["plies"] or material["layers"] or ())
    phrases = (text for kind, summary in features(plate) for text in kind.describe(summary))
    beds = (each["foundation"] for each in (material, *(r["material"] for r in plate["regions"])))
    parts = {
        "curved edges": plate["curved_edges"],
        f"a laminate of {plies} plies": plies > 1,
        "an orthotropic sheet": plies <= 1 and material["shear_modulus"],
        **dict.fromkeys(phrases, True),
        f"supported lines of length {plate['line_length']:.6g}": plate["line_length"],
        "a foundation": any(beds),
    }
    return ", ".join(name for name, is_there in parts.items() if is_there)


def band_name(result: Result) -> str:
    (low, high), plate = result["settings"]["band"], result["plate"]
    is_elastic = plate["material"]["young"] or plate["material"]["layers"]
    is_in_hertz = result["settings"]["problem"] == "vibration" and is_elastic
    unit = f" {unit_of(plate, 'Hz')}" if is_in_hertz and plate["mass"] is not None else ""
    return f"band {low:g} to {high:g}{unit}"


def target(result: Result) -> str:
    """What was asked for."""
    is_band = result["settings"]["band"]
    return band_name(result) if is_band else f"cluster {cluster_name(*result['cluster'])}"


def heading(result: Result) -> list[str]:
    """What stands above the closing table."""
    lines, count, (first, last) = [], len(result["eigenvalues"]), result["cluster"]
    if load := load_name(result):
        kind = "Preload" if result["settings"]["problem"] == "vibration" else "Load"
        lines.append(f"{kind}: {load}.")
    if result["settings"]["band"]:
        where = f"between modes {last} and {first}" if last else "below mode 1"
        found = f"holds {format_count(count, 'mode')}" if count else f"is empty: it lies {where}"
        lines.append(f"The {band_name(result)} {found}.")
    return lines


def surroundings(result: Result) -> str:
    """The nearest modes outside the cluster; empty if none is known."""
    unit = "" if result["frequencies_hz"] is None else f" {unit_of(result['plate'], 'Hz')}"
    sides = zip(("below", "above"), neighbours(result), strict=True)
    near = ", ".join(f"{value:.4g}{unit} {side}" for side, value in sides if value is not None)
    gap = "" if result["separation"] is None else f"; separation {result['separation']:.3g}"
    return near and f"about {near}{gap}"


def footnotes(result: Result) -> list[str]:
    """What stands below it."""
    lines = []
    if result["load_factors"]:
        lines.append("The plate buckles under this load times a load factor.")
    if shares := result["effective_masses"]:
        lines.append(f"The effective masses add up to {percent(sum(shares))} of the whole mass.")
    return lines + [PROOF] * bool(result["bounds"])
