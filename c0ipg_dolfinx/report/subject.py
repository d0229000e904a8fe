"""What a folder holds to draw: a run on one mesh, a run in windows, or a sweep."""

from pathlib import Path
from typing import Any

from ..storage import result_file, sweep_file
from ..storage.run_files import holds_sweep


def read_subject(folder: Path) -> tuple[str, tuple[Any, ...]]:
    """Return what `folder` holds, as "run", "windows" or "sweep", and the documents that draw it.

    Raises an `InputError` if it holds nothing to draw.
    """
    if holds_sweep(folder):
        sweep = sweep_file.read_sweep(folder)
        return "sweep", (sweep, sweep_file.case_results(folder, sweep))
    if (result := result_file.read_result(folder))["windows"] is not None:
        return "windows", (result,)
    return "run", (result_file.read_with_levels(folder),)
