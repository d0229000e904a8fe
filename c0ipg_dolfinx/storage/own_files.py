"""Which files in a folder are a run's own, so that replacing the run removes no others."""

import re
from contextlib import suppress
from pathlib import Path

from . import paraview, run_files
from .run_files import CHECKPOINT_FOLDER, PARAVIEW_FOLDER, RESULT_FILE, TABLE_FILE

LOCK_FILE = ".c0ipg.lock"
RESULT_FILES = RESULT_FILE, TABLE_FILE, *paraview.SERIES_FILES.values()
# The groups are a file's kind and its level.
LEVEL_FILE = re.compile(r"(level|modes|supports|points)-(\d{4,})(-\d+\.vtu|\.(pvtu|h5|xdmf|json))")


def report_files(folder: Path) -> list[Path]:
    """Return the files in `folder` with the names of the page and the pictures."""
    page = folder / run_files.REPORT_FILE
    return sorted([*filter(Path.exists, [page]), *run_files.picture_paths(folder)])


def remove_run(folder: Path) -> None:
    """Remove the run or the study in `folder`, with all its parts. Any other file stays."""
    of_sweep = run_files.SWEEP_FILES if run_files.holds_sweep(folder) else ()
    for name in (*RESULT_FILES, *of_sweep):
        (folder / name).unlink(missing_ok=True)
    subfolders = [folder / name for name in (PARAVIEW_FOLDER, CHECKPOINT_FOLDER)]
    of_levels = (x for each in subfolders for x in each.glob("*") if LEVEL_FILE.fullmatch(x.name))
    for file in (*report_files(folder), *of_levels):
        file.unlink(missing_ok=True)
    for part in (parts := run_files.part_folders(folder)):
        remove_run(part)
        for name in LOCK_FILE, run_files.SHAPES_FILE:
            (part / name).unlink(missing_ok=True)
    for emptied in (*subfolders, *parts, *{part.parent for part in parts}):
        with suppress(OSError):
            emptied.rmdir()
