"""Writes and reads a sweep's own files. Nothing here needs DOLFINx or MPI.

sweep.json lists the cases, their eigenvalues and their branches. All other numbers stay in each
case's result.json, from which sweep.csv is made.
"""

import csv
import io
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError
from . import result_file, vtk_files
from .result_table import UNFINISHED, Result, csv_columns, mode_indices
from .run_files import (
    SWEEP_FILE,
    SWEEP_TABLE_FILE,
    case_folder,
    grid_stem,
    read_json,
    replace_file,
    write_json,
)
from .status import sole_writer

SWEEP_FORMAT = 1
PER_MODE_OF_CASE = "indices", "eigenvalues", "estimated_errors", "branches", "matches"
_KEYS = (
    "status settings options vary is_grid_given tables_sha256 trial_case plate_signature "
    "diagnostics cases"
)


def read_sweep(folder: Path) -> dict[str, Any]:
    """Return the sweep.json in `folder`; or raise an `InputError`."""
    return read_json(folder / SWEEP_FILE, SWEEP_FORMAT, tuple(_KEYS.split()))


def _is_listed(result: Result, case: dict[str, Any]) -> bool:
    """Return whether a stored `result` is that of the `case` in sweep.json, or a refined one."""
    if case["indices"] != list(mode_indices(result)) or not result["levels"]:
        return False
    keys = "eigenvalues", "estimated_errors"
    values, errors = (np.array([result[key], case[key]], float) for key in keys)
    return not (abs(values[0] - values[1]) > (errors * values).sum(axis=0)).any()


def case_results(folder: Path, sweep: dict[str, Any]) -> dict[int, Result]:
    """Return the result.json of each finished case of the `sweep` in `folder`, by position.

    Raises an `InputError` if one is missing, or has other modes than `sweep` lists.
    """
    results = {}
    for position, case in enumerate(sweep["cases"]):
        if case["status"] not in UNFINISHED:
            results[position] = result = result_file.read_result(folder / case_folder(position + 1))
            if not _is_listed(result, case):
                raise InputError(
                    f"{folder / case['folder']} no longer holds the case that the sweep lists; "
                    "resume the sweep, after deleting that folder if it holds another plate"
                )
    return results


def as_csv(sweep: dict[str, Any], results: dict[int, Result]) -> str:
    """Return the content of sweep.csv: a row for each mode of the `case_results`.

    Of the user's text only the parameters' names enter it, and no formula begins like those.
    """
    tables = {position: csv_columns(result) for position, result in results.items()}
    titles = ["branch", *dict.fromkeys(title for table in tables.values() for title in table)]
    taken = {*titles, *sweep["vary"]}
    names = []
    for name in sweep["vary"]:
        if name in titles:  # such as "load"
            while name in taken:
                name += "_"
        names.append(name)
    writer = csv.writer(text := io.StringIO(), lineterminator="\n")
    writer.writerow([*names, *titles])
    for position, table in tables.items():
        case = sweep["cases"][position]
        for row, branch in enumerate(case["branches"]):
            cells = (table[title][row] if title in table else None for title in titles[1:])
            writer.writerow([*case["parameters"].values(), branch, *cells])
    return text.getvalue()


def write_sweep(folder: Path, sweep: dict[str, Any]) -> None:
    """Write `sweep` into `folder` as sweep.json, with sweep.csv, and modes.pvd for ParaView."""
    with sole_writer(folder):
        write_json(folder / SWEEP_FILE, sweep)
    results = case_results(folder, sweep)
    replace_file(folder / SWEEP_TABLE_FILE, as_csv(sweep, results), durable=False)
    files = {
        n + 1: f"{grid_stem(Path(case_folder(n + 1)), 'modes', len(result['levels']) - 1)}.pvtu"
        for n, result in results.items()
    }
    vtk_files.write_series(folder / "modes.pvd", files)
