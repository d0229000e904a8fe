"""The pictures of a study that need ParaView's files: its plate, and some of its modes."""

from pathlib import Path
from typing import Any

import numpy as np

from ...storage.result_file import read_with_levels, window_with
from ...storage.result_table import Result
from ...storage.run_files import case_folder
from ...storage.vtk_files import read_run_grid
from .canvas import View, save_png
from .field_plots import draw_modes, modes_side_by_side
from .sampling import Samples
from .stored_run import draw_plate, mode_titles, read_modes, read_overlay
from .style import picture_style

MAX_SHOWN_CASES, MAX_SHOWN_BRANCHES = 5, 6


def draw_windows(folder: Path, result: Result) -> None:
    """Write the pictures of the plate and of the first window's first modes into `folder`."""
    with picture_style():
        overlay = draw_plate(folder, result, read_run_grid(folder, "level", 0), folder)
        if result["eigenvalues"] and result["settings"]["keeps_modes"]:
            window, supplied = window_with(folder, result, None)
            titles = dict(list(mode_titles(result).items())[: len(supplied)])
            grid = read_modes(window, read_with_levels(window), titles)
            draw_modes(Samples(grid, View.of(overlay.segments.ends)), overlay, titles, folder)


def draw_shapes(folder: Path, sweep: dict[str, Any], results: dict[int, Result]) -> None:
    """Write the plate of the first case, and sweep_shapes_N.png for a few cases N.

    Those lie on the first line of the grid that has results. Each shows the same branches.
    """
    if not results:
        return
    first, length = min(results), len([*sweep["vary"].values()][-1])
    line = [position for position in results if position // length == first // length]
    shown = np.unique(np.linspace(0, len(line) - 1, MAX_SHOWN_CASES).round().astype(int))
    with picture_style():
        for position in (line[n] for n in shown):
            case, result = sweep["cases"][position], results[position]
            path = folder / case_folder(position + 1)
            first_mesh = read_run_grid(path, "level", 0)
            if position == first:
                draw_plate(path, result, first_mesh, folder)
            modes = sorted(zip(case["branches"], case["indices"], strict=True))[:MAX_SHOWN_BRANCHES]
            if titles := {f"mode_{i}": f"branch {branch}: mode {i}" for branch, i in modes}:
                grid, overlay = (
                    read_modes(path, result, titles),
                    read_overlay(path, result, first_mesh),
                )
                figure = modes_side_by_side(grid, overlay, titles)
                save_png(figure, folder / f"sweep_shapes_{position + 1}.png")
