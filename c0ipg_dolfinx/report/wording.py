"""The phrases that the terminal and the page share.

A `result` is the content of result.json, and a `plate` is its entry of that name.
"""

from typing import Any

from ..model.features import KINDS, Feature
from ..model.materials.units import POUND
from ..model.number_format import format_count
from ..storage import result_table
from ..storage.result_table import (
    UNFINISHED,
    Result,
    format_percent,
    length_unit,
    load_name,
    unit_of,
)

MAX_DRAWN_MODES = 24
_MATERIAL_UNITS = {"young": "Pa", "shear_modulus": "Pa", "density": "kg/m³", "foundation": "N/m³"}
_MATERIAL_UNITS |= {"transverse_shear_modulus": "Pa", "shear_stiffness": "N/m"}
_US_LENGTHS = {"in": "inches", "ft": "feet"}


def drawn_modes(result: Result) -> range:
    """Return the indices of the modes of `result` that get a picture."""
    return result_table.mode_indices(result)[:MAX_DRAWN_MODES]


def plate_size(plate: dict[str, Any]) -> str:
    """Return text with the area of `plate`, and its edges' length by boundary condition."""
    edges = (f"{name} {length:.6g}" for name, length in plate["lengths"].items() if length)
    return f"area {plate['area']:.6g}; length of edges: {', '.join(edges)}"


def units_and_mass(plate: dict[str, Any]) -> str:
    """Return text with the length unit and the mass of `plate`; "" if neither is known."""
    unit = length_unit(plate)
    parts = [f"lengths in {_US_LENGTHS.get(unit, unit)}"] if unit else []
    if plate["material"]["unit"] == "consistent":
        parts.append("in the file's own consistent units")
    if (mass := plate["mass"]) is not None:
        parts.append(f"mass {mass:.6g}{' kg' if unit else ''}")
        if unit in _US_LENGTHS:
            parts[-1] += f" ({mass / POUND:.4g} lb)"
        if attached := sum(point["mass"] for point in plate["points"]):
            parts[-1] += f", of which {attached:.6g}{' kg' if unit else ''} at points"
    return "; ".join(parts)


def stored_features(plate: dict[str, Any]) -> list[tuple[type[Feature], Any]]:
    """Return each kind of feature that `plate` has, with its `Feature.summary`."""
    return [(kind, plate[kind.name]) for kind in KINDS if plate.get(kind.name)]


def feature_summary(plate: dict[str, Any]) -> str:
    """Return all that makes `plate` more than an isotropic polygon: "curved edges, 2 regions"."""
    material = plate["material"]
    plies = len(material["plies"] or material["layers"] or ())
    phrases = (text for kind, summary in stored_features(plate) for text in kind.describe(summary))
    materials = material, *(region["material"] for region in plate["regions"])
    parts = {
        "curved edges": plate["curved_edges"],
        f"a laminate of {plies} plies": plies > 1,
        "an orthotropic material": plies <= 1 and material["shear_modulus"],
        **dict.fromkeys(phrases, True),
        f"supported lines of length {plate['line_length']:.6g}": plate["line_length"],
        "a foundation": any(each["foundation"] for each in materials),
    }
    return ", ".join(name for name, is_there in parts.items() if is_there)


def plate_summary(result: Result, cells: int) -> list[str]:
    """Return the lines that say how the plate of `result` was understood, on so many `cells`."""
    plate = result["plate"]
    features, load = feature_summary(plate), load_name(result)
    lines = (
        f"{cells:,} cells, {plate_size(plate)}",
        units_and_mass(plate),
        features and f"with {features}",
        load and f"{'preload' if result['settings']['problem'] == 'vibration' else 'load'}: {load}",
    )
    return [line for line in lines if line]


def material_units(plate: dict[str, Any]) -> dict[str, str]:
    """Return the unit of each key of a material that has one, in the units of `plate`."""
    units = {key: unit_of(plate, si) for key, si in _MATERIAL_UNITS.items()}
    return units | {"thickness": length_unit(plate) or "", "plies": "degrees", "angle": "degrees"}


def band_name(result: Result) -> str:
    """Return the band that `result` was asked for, such as "band 100 to 400 Hz"."""
    settings, plate = result["settings"], result["plate"]
    is_elastic = plate["material"]["young"] or plate["material"]["layers"]
    is_in_hertz = settings["problem"] == "vibration" and is_elastic and plate["mass"] is not None
    name = "band {:g} to {:g}".format(*settings["band"])
    return f"{name} {unit_of(plate, 'Hz')}" if is_in_hertz else name


def lines_above_table(result: Result) -> list[str]:
    """Return the sentences above the table of eigenvalues: the load, and what a band holds."""
    lines = []
    if load := load_name(result):
        kind = "Preload" if result["settings"]["problem"] == "vibration" else "Load"
        lines.append(f"{kind}: {load}.")
    is_part = result["windows"] and any(x["status"] in UNFINISHED for x in result["windows"])
    if result["settings"]["band"] and not is_part:
        first, last = result["cluster"]  # (n + 1, n) if the band is empty
        count = len(result["eigenvalues"])
        where = f"between modes {last} and {first}" if last else "below mode 1"
        found = f"holds {format_count(count, 'mode')}" if count else f"is empty: it lies {where}"
        lines.append(f"The {band_name(result)} {found}.")
    return lines


def lines_below_table(result: Result) -> list[str]:
    """Return the sentences that explain the load factors, effective masses and bounds, if any."""
    lines = []
    if result["load_factors"]:
        lines.append("The plate buckles under this load times a load factor.")
    if fractions := result_table.shown_effective_masses(result):
        total = format_percent(sum(fractions))
        lines.append(f"The effective masses add up to {total} of the whole mass.")
    if result["bounds"]:
        lines.append(
            "The bounds are proved for exact arithmetic, with an allowance for rounding, and are "
            "printed rounded outwards."
        )
    return lines


def neighbour_summary(result: Result) -> str:
    """Return text on the values next to the cluster, and its separation; "" if there are none."""
    unit = "" if result["frequencies_hz"] is None else f" {unit_of(result['plate'], 'Hz')}"
    sides = zip(("below", "above"), result_table.neighbour_values(result), strict=True)
    near = ", ".join(f"{value:.4g}{unit} {side}" for side, value in sides if value is not None)
    gap = "" if result["separation"] is None else f"; separation {result['separation']:.3g}"
    return f"about {near}{gap}" if near else ""
