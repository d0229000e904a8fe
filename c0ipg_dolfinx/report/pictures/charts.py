"""The pictures that need only result.json: convergence and the spectrum."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, MaxNLocator, StrMethodFormatter
from numpy.typing import NDArray

from ...storage.table import Result, indices, neighbours, unit_of, value_name
from .canvas import (
    BLUE,
    GREEN,
    INK,
    OCHRE,
    PLATE,
    RED,
    box,
    label_decades,
    lowered,
    raised,
    save,
    sheet,
    style,
    typeset,
)

GREY = "#6b7480"
MAX_CURVES = 4
MARKERS = "osD^v"


def _plot_levels(
    axes: Axes, dofs: NDArray, curves: dict[str, NDArray], degree: int, if_empty: str
) -> None:
    """The positive values of each curve, and the expected slope through the last of them."""
    axes.set(xscale="log", xlim=(dofs.min() / 1.5, dofs.max() * 1.5), xlabel="degrees of freedom")
    label_decades(axes.xaxis)
    if dofs.max() < 20 * dofs.min():
        axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axes.xaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
    curves = {label: np.where(y > 0, y, np.nan) for label, y in curves.items() if (y > 0).any()}
    if not curves:
        axes.text(0.5, 0.5, if_empty, transform=axes.transAxes, ha="center", color=GREY)
        axes.set_yticks([])
        return
    axes.set_yscale("log")
    axes.grid(color="#e3e6ea", linewidth=0.5)
    colours = BLUE, RED, GREEN, OCHRE, INK
    for (label, y), marker, colour in zip(curves.items(), MARKERS, colours, strict=False):
        axes.plot(dofs, y, marker=marker, color=colour, ms=3.5, lw=1, label=label, zorder=3)
    top = np.fmax.reduce(list(curves.values()))
    last, span = np.flatnonzero(top > 0)[-1], np.array([dofs.min() / 1.2, dofs.max() * 1.2])
    slope = top[last] * (span / dofs[last]) ** (1.0 - degree)
    axes.plot(span, slope, "--", color=GREY, lw=0.8, label=f"expected: dofs{raised(1 - degree)}")
    label_decades(axes.yaxis)
    if np.ptp(np.log10(axes.get_ylim())) < 2:
        axes.margins(y=1.5)


def _errors(level: dict[str, Any]) -> dict[int, float | None]:
    return dict(enumerate(level["estimated_errors"], level["cluster"][0]))


def _widest(bounds: list[list[float]] | None) -> float | None:
    return max(((high - low) / high for low, high in bounds or () if high), default=None)


def _error_curves(result: Result) -> dict[str, NDArray]:
    """By index, since a band may hold other modes on another level."""
    levels, wanted = result["levels"], indices(result)
    errors = np.array([[known.get(i) for i in wanted] for known in map(_errors, levels)], float)
    curves = {f"λ{lowered(i)}": column for i, column in zip(wanted, errors.T, strict=True)}
    if len(curves) > MAX_CURVES:
        curves = {"largest in the cluster": errors.max(axis=1)}
    if any(level["bounds"] for level in levels):
        curves["widest bounds"] = np.array([_widest(level["bounds"]) for level in levels], float)
    return curves


def _draw_convergence(result: Result, path: Path) -> None:
    levels, settings, curves = result["levels"], result["settings"], _error_curves(result)
    dofs, eta2 = (np.array([level[key] for level in levels], float) for key in ("dofs", "eta2"))
    figure = sheet(2100, 870)
    left, right = (box(figure, start, 140, 860, 650) for start in (150, 1190))
    _plot_levels(left, dofs, {"η²": eta2}, settings["degree"], "0 on every level")
    reason = "not known yet" if any(result["eigenvalues"]) else "rigid modes have no error"
    reason = reason if curves else "the band is empty"
    _plot_levels(right, dofs, curves, settings["degree"], reason)
    if settings["tol"] and right.lines:
        right.axhline(settings["tol"], color=INK, ls=":", lw=0.8, label="tolerance")
    for axes, title in (left, "estimator η²"), (right, "estimated relative error"):
        axes.set_title(title)
        if axes.lines:
            axes.legend(loc="best", frameon=True, edgecolor="none", framealpha=0.85)
    save(figure, path)


def _draw_spectrum(result: Result, path: Path) -> None:
    """Against the index, so that equal eigenvalues stay apart; in hertz if the run has them."""
    (first, last), band = result["cluster"], result["settings"]["band"]
    values, name = result["eigenvalues"], value_name(result)
    if result["frequencies_hz"] is not None:
        values, name = result["frequencies_hz"], f"frequency ({unit_of(result['plate'], 'Hz')})"
    figure = sheet(1500, 880)
    axes = box(figure, 290, 140, 1180, 640)
    axes.yaxis.set_major_formatter(lambda value, _: typeset(f"{value:.5g}"))
    size = 5 if last - first < 30 else 2
    if band:
        axes.axhspan(*band, color=PLATE, label="band", zorder=0)
    if values:
        axes.plot(indices(result), values, "o", c=BLUE, ms=size, label="modes")
    beside = zip((first - 1, last + 1), neighbours(result), strict=True)
    if known := [(index, value) for index, value in beside if value is not None]:
        axes.plot(*np.transpose(known), "s", c=GREY, mfc="white", ms=5, label="neighbours (rough)")
    room = 1.5 + (last - first) / 50
    axes.set(xlabel="index", ylabel=name, xlim=(first - room, last + room))
    axes.set_xticks([i for i in MaxNLocator(integer=True).tick_values(first - 1, last + 1)
                     if max(first - 1, 1) <= i <= last + 1])  # fmt: skip
    axes.grid(axis="y", color="#e3e6ea", linewidth=0.5)
    axes.margins(y=0.1)
    axes.legend(loc="lower center", bbox_to_anchor=(0.5, 0.98), ncols=3)
    save(figure, path)


def draw_curves(folder: Path, result: Result) -> None:
    with style():
        _draw_convergence(result, folder / "convergence.png")
        _draw_spectrum(result, folder / "spectrum.png")
