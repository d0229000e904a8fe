"""The charts of studies: a sweep's branches, and the count of modes against Weyl's law."""

from itertools import cycle
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from numpy.typing import NDArray

from ...model.expressions import format_parameters
from ...storage import sweep_table
from ...storage.result_table import Result, mode_indices, unit_of, value_name
from .canvas import add_axes, new_figure, save_png
from .style import BLUE, GREY, INK, RED, picture_style, typeset

MAX_PANELS = 12  # lines of a grid
MAX_CURVES = 60  # in one panel
_MAX_MARKED = 40  # cases on a line; more get no dots
_COLOURS = colormaps["tab10"].colors  # type: ignore[attr-defined]


def draw_weyl(folder: Path, result: Result) -> None:
    """Write weyl_law.png: the count of the modes of `result` by eigenvalue, and that by the law."""
    if not (result["eigenvalues"] and result["weyl_eigenvalues"]):
        return
    indices = np.array(mode_indices(result))
    values, by_law = (np.array(result[key]) for key in ("eigenvalues", "weyl_eigenvalues"))
    # The count grows like the square of the wavenumber, and so like the frequency.
    name = "eigenvalue"
    if result["settings"]["problem"] == "vibration":
        name, scale = f"root of the {value_name(result)}", 1.0
        if result["frequencies_hz"] and values[-1]:
            name = f"frequency ({unit_of(result['plate'], 'Hz')})"
            scale = result["frequencies_hz"][-1] / np.sqrt(values[-1])
        values, by_law = scale * np.sqrt(values), scale * np.sqrt(by_law)
    expected = np.interp(values, by_law, indices, np.nan, np.nan)
    with picture_style():
        figure = new_figure(2100, 870)
        left, right = (add_axes(figure, start, 140, 820, 650) for start in (190, 1240))
        left.step(values, indices, where="post", c=BLUE, lw=1.2, label="computed")
        left.plot(by_law, indices, "--", c=RED, lw=0.8, label="Weyl's law")
        left.legend(loc="upper left")
        right.plot(values, indices - 0.5 - expected, c=BLUE, lw=0.5)  # amid each step
        right.axhline(0, c=GREY, lw=0.6)
        for axes, title in (left, "modes up to here"), (right, "computed less Weyl's law"):
            axes.set(xlabel=name, title=title)
        save_png(figure, folder / "weyl_law.png")


def _plot_line(axes: Axes, x: NDArray, table: NDArray, in_doubt: NDArray, numbers: list) -> None:
    """Plot each column of `table` against `x`, with its number, and ring the points `in_doubt`."""
    order, marker = np.argsort(x), "o" if len(x) <= _MAX_MARKED else ""
    for number, column, colour in zip(numbers[:MAX_CURVES], table[order].T, cycle(_COLOURS)):
        if len(known := np.flatnonzero(np.isfinite(column))):
            axes.plot(x[order], column, marker=marker, ms=2.2, lw=1, c=colour)
            end = x[order][known[-1]], column[known[-1]]
            place: dict[str, Any] = {"textcoords": "offset points", "va": "center"}
            axes.annotate(str(number), end, (4, 0), c=colour, size=7, **place)
    case, branch = np.nonzero(in_doubt[:, :MAX_CURVES])
    axes.plot(x[case], table[case, branch], "o", ms=6, mfc="none", mec=INK, mew=0.6)
    axes.yaxis.set_major_formatter(lambda value, _: typeset(f"{value:.5g}"))
    axes.margins(x=0.06)


def draw_branches(folder: Path, sweep: dict[str, Any], results: dict[int, Result]) -> None:
    """Write sweep_branches.png: the curves against the last parameter, by values of the others."""
    cases, numbers = sweep["cases"], sweep_table.branch_numbers(sweep)
    if not numbers:
        return
    key, label = sweep_table.shown_quantity(results)
    table = sweep_table.by_branch(sweep, {n: result[key] for n, result in results.items()})
    doubts = {n: [x in case["in_doubt"] for x in case["branches"]] for n, case in enumerate(cases)}
    in_doubt = sweep_table.by_branch(sweep, doubts) == 1
    *others, (name, values) = sweep["vary"].items()
    lines = np.arange(len(cases)).reshape(-1, len(values))
    lines = lines[np.unique(np.linspace(0, len(lines) - 1, MAX_PANELS).round().astype(int))]
    across = min(len(lines), 2)
    down, wide, tall = -(-len(lines) // across), 2100 // across, 1300 if across == 1 else 850
    with picture_style():
        figure = new_figure(2100, down * tall)
        for n, line in enumerate(lines):
            left, bottom = wide * (n % across) + 290, tall * (down - 1 - n // across) + 140
            axes = add_axes(figure, left, bottom, wide - 330, tall - 230)
            _plot_line(axes, np.array(values), table[line], in_doubt[line], numbers)
            fixed = {key: cases[line[0]]["parameters"][key] for key, _ in others}
            axes.set(xlabel=name, ylabel=label, title=format_parameters(fixed))
        save_png(figure, folder / "sweep_branches.png")
