"""The table of eigenvalues: to their significant digits for a reader, and in full as CSV.

A `result` is the content of result.json, and a `plate` is its entry of that name.
"""

import csv
import io
from typing import Any

from ..model.materials.material import Material
from ..model.number_format import format_error, format_interval, format_significant
from ..model.settings import cluster_name

Result = dict[str, Any]  # as in result.json
UNFINISHED = "waiting", "failed"  # the statuses of a window or a case that has no result


def mode_indices(result: Result) -> range:
    """Return the index, from 1, of each eigenvalue in `result`."""
    first, last = result["cluster"]
    return range(first, last + 1)[: len(result["eigenvalues"])]


def length_unit(plate: dict[str, Any]) -> str | None:
    """Return the unit of the lengths of `plate`, or `None` if it is not known.

    Metres are only a default until a material is given, and a deck does not name its unit.
    """
    material = plate["material"]
    is_default = material["unit"] == "m" and not (material["young"] or material["thickness"])
    return None if is_default or material["unit"] == "consistent" else material["unit"]


def unit_of(plate: dict[str, Any], si: str) -> str:
    """Return the label for a quantity of `plate` whose SI unit is `si`, such as "Hz".

    It is `si` itself, unless `plate` is in a deck's consistent units: then words such as "cycles
    per time unit".
    """
    if plate["material"]["unit"] != "consistent":
        return si
    return {
        "Hz": "cycles per time unit",
        "kg": "mass units",
        "N/m": "force per length",
        "N/m²": "force per length²",
        "N/m³": "force per length³",
        "Pa": "force per length²",
        "kg/m³": "mass per length³",
        "N m/m": "moment per length",
    }.get(si, "consistent units")


def load_name(result: Result) -> str | None:
    """Return the in-plane load of `result`, in the words of the problem file.

    Without one, it describes the default pressure for buckling, and is `None` for vibration.
    """
    if (load := result["plate"]["load"]) is None:
        is_buckling = result["settings"]["problem"] == "buckling"
        return "equal compression all round, on the edges of holes too" if is_buckling else None
    unit = unit_of(result["plate"], "N/m")
    parts = []
    for name, across in ("compression_x", "y"), ("compression_y", "x"):
        low, high = load[name]
        if low != high:
            parts.append(f"{name} {low:g} to {high:g} {unit} with rising {across}")
        elif low:
            parts.append(f"{name} {low:g} {unit}")
    if load["shear"]:
        parts.append(f"shear {load['shear']:g} {unit}")
    return f"{' and '.join(parts) or 'none'}, on the outline"


def physical_values(result: Result) -> dict[tuple[str, str], list[str]]:
    """Return the frequencies or critical loads of `result` as columns of text, by (name, unit)."""
    columns = {}
    errors, plate = result["estimated_errors"], result["plate"]
    if (hertz := result["frequencies_hz"]) is not None:
        halves = (error and error / 2 for error in errors)  # as f goes with √λ
        columns["frequency", unit_of(plate, "Hz")] = list(map(format_significant, hertz, halves))
    if (loads := result["critical_loads"]) is not None:
        name = "critical all-round load", unit_of(plate, "N/m")
        columns[name] = list(map(format_significant, loads, errors))
    return columns


def neighbour_values(result: Result) -> list[float | None]:
    """Return the eigenvalues just below and above the cluster, with `None` for a missing one.

    If `result` has frequencies, these two are frequencies too.
    """
    if result["frequencies_hz"] is None:
        return list(result["neighbours"])
    known = [value or 0 for value in result["neighbours"]]
    material = Material(**result["plate"]["material"])
    hertz = material.frequencies_hz(known, result["settings"]["poisson"])
    assert hertz is not None
    return [value and float(f) for value, f in zip(result["neighbours"], hertz, strict=True)]


def value_name(result: Result) -> str:
    """Return what the eigenvalues of `result` are called."""
    return "eigenvalue" if result["load_factors"] is None else "load factor"


def shown_effective_masses(result: Result) -> list[float] | None:
    """Return the effective masses of `result`; `None` if its plate has no mass, as the paper's."""
    return None if result["plate"]["mass"] is None else result["effective_masses"]


def as_text(result: Result, value_unit: str = "") -> dict[str, list[str]]:
    """Return the table's columns of text by title; `value_unit` ends the eigenvalues' title.

    Frequencies or loads come first. The estimated errors and the bounds are the eigenvalues', and
    so follow those.
    """
    columns = {"index": list(map(str, mode_indices(result)))}
    columns |= {f"{name} ({unit})": c for (name, unit), c in physical_values(result).items()}
    if (fractions := shown_effective_masses(result)) is not None:
        columns["effective mass"] = list(map(format_percent, fractions))
    errors = result["estimated_errors"]
    values = map(format_significant, result["eigenvalues"], errors)
    columns[value_name(result) + value_unit] = list(values)
    columns["estimated error"] = list(map(format_error, errors))
    if result["bounds"]:
        lower, upper = zip(*(format_interval(*ends) for ends in result["bounds"]), strict=True)
        columns |= {"lower bound": list(lower), "upper bound": list(upper)}
    return columns


def shortened(columns: dict[str, list[str]], max_rows: int) -> dict[str, list[str]]:
    """Return the `columns` with at most `max_rows`, and a row of dots for those in the middle."""
    half = max_rows // 2
    return {
        title: cells if len(cells) <= max_rows + 1 else [*cells[:half], "...", *cells[-half:]]
        for title, cells in columns.items()
    }


def windows_as_text(result: Result) -> dict[str, list[str]]:
    """Return columns of text by title, with a row for each window of `result`."""
    windows = result["windows"]
    return {
        "window": [each["folder"] for each in windows],
        "supplies": [cluster_name(*x["supplies"]) if x["supplies"] else "" for x in windows],
        "dofs": [f"{each['dofs']:,}" if each["dofs"] else "" for each in windows],
        "seconds": [f"{each['seconds']:.1f}" for each in windows],
        "status": [each["status"] for each in windows],
    }


def aligned(columns: dict[str, list[str]]) -> list[str]:
    """Return the lines of a table with these `columns`, the titles first."""
    cells = [[title, *column] for title, column in columns.items()]
    widths = [max(map(len, column)) for column in cells]
    return ["   ".join(map(str.rjust, row, widths)) for row in zip(*cells, strict=True)]


def format_percent(fraction: float) -> str:
    """Return `fraction` as a percentage with one decimal."""
    return f"{100 * fraction:.1f} %"


def csv_columns(result: Result) -> dict[str, Any]:
    """Return the columns of eigenvalues.csv, by title.

    No text of the user's enters them, so a spreadsheet finds nothing to take for a formula.
    """
    bounds = result["bounds"]
    load = load_name(result)
    is_own = result["plate"]["material"]["unit"] == "consistent"
    columns = {
        "index": mode_indices(result),
        "eigenvalue": result["eigenvalues"],
        "estimated_error": result["estimated_errors"],
        "lower_bound": bounds and [lower for lower, _ in bounds],
        "upper_bound": bounds and [upper for _, upper in bounds],
        "frequency" if is_own else "frequency_hz": result["frequencies_hz"],
        "critical_load" if is_own else "critical_load_n_per_m": result["critical_loads"],
        "load_factor": result["load_factors"],
        "effective_mass": result["effective_masses"],
        "load": load and [load] * len(result["eigenvalues"]),
    }
    return {name: column for name, column in columns.items() if column is not None}


def as_csv(result: Result) -> str:
    """Return the content of eigenvalues.csv."""
    given, text = csv_columns(result), io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([given, *zip(*given.values(), strict=True)])
    return text.getvalue()
