"""Draws a stored run: `python -m c0ipg_dolfinx.report DIR`. It needs no DOLFINx or MPI.

On failure the last line of standard error is the cause, and the report holds what could be drawn.
"""

import gc
import os
import sys
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..storage.run_files import REPORT_FILE, replace_file
from .launch import WAIT_FLAG
from .subject import read_subject

# For each subject, the function that draws, by module. They are imported on use, so that the page
# is written even without the drawing libraries.
_DRAWING = {
    "run": {".pictures.charts": "draw_charts", ".pictures.stored_run": "draw_run"},
    "windows": {".pictures.study_charts": "draw_weyl", ".pictures.study_modes": "draw_windows"},
    "sweep": {".pictures.study_charts": "draw_branches", ".pictures.study_modes": "draw_shapes"},
}


def _explain(error: Exception, folder: Path) -> str:
    """Return the cause of `error` and its remedy, in words for the user."""
    again = f"then run `c0ipg report {folder}`"
    if isinstance(error, InputError):
        return str(error)
    if isinstance(error, ImportError):
        return f"{error}; install the libraries (pip install matplotlib shapely jinja2), {again}"
    if isinstance(error, OSError):
        remedy = "mend that, or draw a copy of the folder"
        return f"cannot write to {folder}: {error.strerror}; {remedy}"
    if isinstance(error, MemoryError):
        return f"out of memory; copy the folder to a larger machine, {again}"
    return f"{folder} may be damaged ({error!r})"


def _preload(with_fonts: bool) -> None:
    """Import the drawing libraries, and load the fonts if `with_fonts`, ahead of their use.

    A failure is ignored, as it recurs on use.
    """
    gc.disable()  # imports make no garbage
    with suppress(Exception):
        for module in (*_DRAWING["run"], ".page"):
            import_module(module, __package__)
        if with_fonts:
            import_module(".pictures.canvas", __package__).load_fonts()
    gc.freeze()
    gc.enable()


def write_report(folder: Path) -> list[str]:
    """Write the pictures and the page of the run in `folder`, as far as that is possible.

    Returns the cause of each failure; nothing if all went well.
    """
    causes = []
    try:
        subject, documents = read_subject(folder)
        for module, function in _DRAWING[subject].items():
            try:
                getattr(import_module(module, __package__), function)(folder, *documents)
            except Exception as error:
                causes.append(_explain(error, folder))
        from . import page  # only here, so that the pictures need no Jinja2

        render: Any = page.render_sweep if subject == "sweep" else page.render_page
        replace_file(folder / REPORT_FILE, render(folder, *documents, causes))
    except Exception as error:
        return [_explain(error, folder)]
    return causes


def _main(arguments: list[str]) -> str | None:
    """Draw the folder that `arguments` name; return the first failure on one line, or `None`.

    With `WAIT_FLAG` in its place, the folder's name is read from standard input.
    """
    if len(arguments) != 1:
        return f"usage: python -m {__package__} DIR"
    waits = arguments == [WAIT_FLAG]
    _preload(with_fonts=waits)
    name = os.fsdecode(sys.stdin.buffer.read()) if waits else arguments[0]
    causes = write_report(Path(name)) if name else []  # no name comes from a run that has failed
    return " ".join(causes[0].splitlines()) if causes else None


if __name__ == "__main__":
    sys.exit(_main(sys.argv[1:]))
