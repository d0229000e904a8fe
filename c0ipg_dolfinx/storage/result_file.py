"""Builds, writes and reads the content of result.json. Nothing here needs DOLFINx or MPI."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ..errors import InputError
from ..model.diagnostics import Diagnostic
from ..model.records import Record
from ..model.settings import Settings
from . import migration
from .result_table import as_csv
from .run_files import (
    RESULT_FILE,
    TABLE_FILE,
    case_folder,
    holds_sweep,
    read_json,
    replace_file,
    to_json_types,
    window_folder,
    write_json,
)
from .status import sole_writer

if TYPE_CHECKING:
    from ..adaptivity.level import Level
    from ..mesh.plate import Plate

RESULT_FORMAT = 5
_OPTIONAL = "frequencies_hz", "critical_loads", "load_factors", "effective_masses", "bounds"
PER_MODE = "eigenvalues", "estimated_errors", *_OPTIONAL  # the entries with a row for each mode


def of_plate(plate: "Plate", problem: str) -> dict[str, Any]:
    """Return result.json's entry `plate`; `problem` is "vibration" or "buckling"."""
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
    """Return the whole document of a run of `plate` with `settings` that has only begun.

    `source` holds the arguments that the plate was loaded with, and `versions` those of libraries.
    """
    return {
        "format_version": RESULT_FORMAT,
        "status": "running",
        "settings": source | to_json_types(settings),
        "cluster": settings.cluster,
        "eigenvalues": [],
        "estimated_errors": [],
        **dict.fromkeys(_OPTIONAL),
        "neighbours": [None, None],
        "separation": None,
        **of_diagnostics([]),
        "plate": of_plate(plate, settings.problem),
        "versions": versions,
        "windows": None,
        "levels": [],
    }


def of_level(level: "Level", earlier: list[dict[str, Any]]) -> dict[str, Any]:
    """Return the entries of result.json that change when `level` is stored.

    `earlier` is the entry `levels` so far. Its levels from the number of `level` on are dropped.
    """
    names = "status", "cluster", "eigenvalues", "estimated_errors", "neighbours", "separation"
    entries = {name: getattr(level, name) for name in (*names, *_OPTIONAL)}
    levels = [*earlier[: level.level], to_json_types(level.levels[-1])]
    return to_json_types(entries) | of_diagnostics(level.diagnostics) | {"levels": levels}


def write_result(folder: Path, document: dict[str, Any]) -> None:
    """Write `document` into `folder` as result.json, and its table as eigenvalues.csv."""
    with sole_writer(folder):
        write_json(folder / RESULT_FILE, document)
    replace_file(folder / TABLE_FILE, as_csv(document), durable=False)


def read_result(folder: Path) -> dict[str, Any]:
    """Return the result.json in `folder`, in today's format; or raise `InputError`."""
    keys = "status", "settings", "cluster", "eigenvalues", "warnings", "plate", "levels"
    document = read_json(folder / RESULT_FILE, RESULT_FORMAT, keys)
    try:
        document = migration.upgrade_result(document)
        diagnostics(document)  # only to check them
    except (KeyError, TypeError, ValueError):
        raise InputError(f"{folder / RESULT_FILE}: damaged, or not written by c0ipg") from None
    return document


def read_with_levels(folder: Path) -> dict[str, Any]:
    """Return the result.json in `folder`; or raise `InputError`, also if it lists no level."""
    if holds_sweep(folder):
        raise InputError(
            f"{folder} holds a sweep; name one of its cases, as {case_folder(1)} in it"
        )
    if (document := read_result(folder))["windows"] is not None:
        first = document["windows"][0]["folder"]
        raise InputError(f"{folder} holds a run in windows; name one of those, as {first} in it")
    if not document["levels"]:
        raise InputError(f"{folder}: the run ended before its first level")
    return document


def window_with(folder: Path, document: dict[str, Any], index: int | None) -> tuple[Path, range]:
    """Return the folder of the window that supplies the mode `index`, and all that it supplies.

    `document` is the result.json of the run in `folder`, and `None` stands for its first mode.
    Raises an `InputError` if it has no such mode, or has stored none.
    """
    if not document["settings"]["keeps_modes"]:
        raise InputError(f"{folder}: the run has stored no modes, as it was asked not to")
    for window in document["windows"]:
        first, last = window["supplies"] or (1, 0)
        if first <= (first if index is None else index) <= last:
            return folder / window_folder(*window["planned"]), range(first, last + 1)
    raise InputError(f"{folder}: the run has no mode{'' if index is None else f' {index}'}")


def check_unreplaced(folder: Path, document: dict[str, Any]) -> None:
    """Raise an `InputError` unless `folder` still holds the run of `document`, perhaps resumed.

    It guards a later reading of that run's files, as another run's would look just as good.
    """
    now = read_result(folder)
    before, after = ([each["eigenvalues"] for each in run["levels"]] for run in (document, now))
    if now["plate"] != document["plate"] or after[: len(before)] != before:
        raise InputError(f"{folder} no longer holds the run that was opened")


def records(document: dict[str, Any]) -> tuple[Record, ...]:
    """Return a `Record` for each of the levels in `document`."""

    def record(entry: dict[str, Any]) -> Record:
        arrays = {key: np.array(entry[key], float) for key in ("eigenvalues", "estimated_errors")}
        if entry["bounds"] is not None:
            arrays["bounds"] = np.array(entry["bounds"], float).reshape(-1, 2)
        entry = entry | arrays | {key: tuple(entry[key]) for key in ("neighbours", "cluster")}
        return Record(**entry)

    return tuple(map(record, document["levels"]))
