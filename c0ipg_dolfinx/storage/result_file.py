"""result.json and its table. Nothing here needs DOLFINx or MPI."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ..errors import InputError
from ..model.diagnostics import Diagnostic
from ..model.records import Record
from ..model.settings import Settings
from . import migration
from .files import read_json, replace_text, write_json
from .json_types import to_json_types
from .status import RESULT, sole_writer
from .table import as_csv

if TYPE_CHECKING:
    from ..adaptivity.level import Level
    from ..mesh.plate import Plate

NAME = RESULT
TABLE = "eigenvalues.csv"
NAMES = NAME, TABLE  # all that `write` makes
FORMAT_VERSION = 3
OPTIONAL = "frequencies_hz", "critical_loads", "load_factors", "effective_masses", "bounds"


def of_plate(plate: "Plate", problem: str) -> dict[str, Any]:
    properties = plate.properties
    stored = (each for each in properties.features.every_kind() if each.is_stored)
    entries = {
        "area": plate.area,
        "lengths": plate.lengths,
        "mass": plate.mass,
        "rigid_modes": properties.rigid_modes(problem),
        "material": plate.material,
        "curved_edges": len(properties.arcs),
        "line_length": properties.line_length,
        **{each.name: each.summary(plate.material, properties.region_areas) for each in stored},
        "options": plate.options,
    }
    return to_json_types(entries)


def of_diagnostics(diagnostics: Sequence[Diagnostic]) -> dict[str, Any]:
    """Return the entries `warnings`, with the sentences alone, and `diagnostics`."""
    entries = to_json_types([each.to_json() for each in diagnostics])
    return {"warnings": [str(each) for each in diagnostics], "diagnostics": entries}


def diagnostics(document: dict[str, Any]) -> tuple[Diagnostic, ...]:
    """Return the notes and warnings of a stored run."""
    return tuple(map(Diagnostic.from_json, document["diagnostics"]))


def before_any_level(
    plate: "Plate", settings: Settings, source: dict[str, Any], versions: dict[str, str]
) -> dict[str, Any]:
    """The document of a run that has only begun. `source` says where the plate came from."""
    return {
        "format_version": FORMAT_VERSION,
        "status": "running",
        "settings": source | to_json_types(settings),
        "cluster": settings.cluster,
        "eigenvalues": [],
        "estimated_errors": [],
        **dict.fromkeys(OPTIONAL),
        "neighbours": [None, None],
        "separation": None,
        **of_diagnostics([]),
        "plate": of_plate(plate, settings.problem),
        "versions": versions,
        "levels": [],
    }


def of_level(level: "Level", earlier: list[dict[str, Any]]) -> dict[str, Any]:
    """The entries that each level replaces. `earlier` are those of `levels` so far."""
    names = "status", "eigenvalues", "estimated_errors", "neighbours", "separation"
    entries = {name: getattr(level, name, None) for name in (*names, *OPTIONAL)}
    cluster = {"cluster": level.settings.cluster}
    levels = [*earlier[: level.level], to_json_types(level.levels[-1]) | to_json_types(cluster)]
    return to_json_types(entries | cluster) | of_diagnostics(level.diagnostics) | {"levels": levels}


def write(folder: Path, document: dict[str, Any]) -> None:
    with sole_writer(folder):
        write_json(folder / NAME, document)
    replace_text(folder / TABLE, as_csv(document), durable=False)


def read(folder: Path) -> dict[str, Any]:
    """In today's format, whichever it was written in."""
    keys = "status", "settings", "cluster", "eigenvalues", "warnings", "plate", "levels"
    document = read_json(folder / NAME, FORMAT_VERSION, keys)
    try:
        document = migration.result(document)
        diagnostics(document)  # only to check them
    except (KeyError, TypeError, ValueError):
        raise InputError(f"{folder / NAME}: damaged, or not written by c0ipg") from None
    return document


def read_with_levels(folder: Path) -> dict[str, Any]:
    """For those who need a result, not only a run."""
    if not (document := read(folder))["levels"]:
        raise InputError(f"{folder}: the run ended before its first level")
    return document


def records(document: dict[str, Any]) -> tuple[Record, ...]:
    def record(entry: dict[str, Any]) -> Record:
        arrays = {key: np.array(entry[key], float) for key in ("eigenvalues", "estimated_errors")}
        if entry["bounds"] is not None:
            arrays["bounds"] = np.array(entry["bounds"], float).reshape(-1, 2)
        entry = entry | arrays | {key: tuple(entry[key]) for key in ("neighbours", "cluster")}
        return Record(**entry)

    return tuple(map(record, document["levels"]))
