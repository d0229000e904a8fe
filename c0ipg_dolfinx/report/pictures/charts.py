"""The pictures that need only result.json: convergence and the spectrum."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import LogLocator, MaxNLocator, NullLocator, StrMethodFormatter
from numpy.typing import NDArray

from ...storage.result_table import Result, mode_indices, neighbour_values, unit_of, value_name
from . import style
from .canvas import add_axes, new_figure, save_png
from .style import BLUE, GREEN, GREY, INK, OCHRE, PALE, RED, subscript, superscript, typeset

_MAX_CURVES = 4  # of single modes; a larger cluster shows only its largest error
_CURVE_STYLES = {"o": BLUE, "s": RED, "D": GREEN, "^": OCHRE, "v": INK}  # by marker
_GRID = "#e3e6ea"


def _label_decades(axis: Axis) -> None:
    """Label a logarithmic `axis` with powers of ten, and drop its minor ticks."""
    axis.set_major_formatter(lambda value, _: typeset(f"{value:.0e}"))
    axis.set_minor_locator(NullLocator())


def _plot_levels(
    axes: Axes, dofs: NDArray, curves: dict[str, NDArray], degree: int, if_empty: str
) -> None:
    """Plot the positive values of the `curves`, by label, against `dofs` on logarithmic axes.

    A dashed line through the last value has the optimal slope for the `degree`. If no value is
    positive, the text `if_empty` stands in their place.
    """
    axes.set(xscale="log", xlim=(dofs.min() / 1.5, dofs.max() * 1.5), xlabel="degrees of freedom")
    _label_decades(axes.xaxis)
    if dofs.max() < 20 * dofs.min():
        axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axes.xaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
    curves = {label: np.where(y > 0, y, np.nan) for label, y in curves.items() if (y > 0).any()}
    if not curves:
        axes.text(0.5, 0.5, if_empty, transform=axes.transAxes, ha="center", color=GREY)
        axes.set_yticks([])
        return
    axes.set_yscale("log")
    axes.grid(color=_GRID, linewidth=0.5)
    for (label, y), (marker, colour) in zip(curves.items(), _CURVE_STYLES.items(), strict=False):
        axes.plot(dofs, y, marker=marker, color=colour, ms=3.5, lw=1, label=label, zorder=3)
    top = np.fmax.reduce(list(curves.values()))
    last = np.flatnonzero(top > 0)[-1]
    span = np.array([dofs.min() / 1.2, dofs.max() * 1.2])
    slope = top[last] * (span / dofs[last]) ** (1.0 - degree)
    axes.plot(span, slope, "--", c=GREY, lw=0.8, label=f"expected: dofs{superscript(1 - degree)}")
    _label_decades(axes.yaxis)
    if np.ptp(np.log10(axes.get_ylim())) < 2:
        axes.margins(y=1.5)


def _widest(bounds: list[list[float]] | None) -> float | None:
    """Return the largest (upper − lower) / upper in `bounds`; `None` if no upper one is above 0."""
    return max(((high - low) / high for low, high in bounds or () if high), default=None)


def _error_curves(result: Result) -> dict[str, NDArray]:
    """Return the curves to plot, by label: each has a relative error or NaN for every level.

    There is one for each mode, or only their maximum if they exceed `_MAX_CURVES`; and in a
    certified run one for the widest bounds.
    """
    levels, wanted = result["levels"], mode_indices(result)
    # By index, since a band may hold other modes on another level.
    by_index = (dict(enumerate(each["estimated_errors"], each["cluster"][0])) for each in levels)
    errors = np.array([[known.get(i) for i in wanted] for known in by_index], float)
    curves = {f"λ{subscript(i)}": column for i, column in zip(wanted, errors.T, strict=True)}
    if len(curves) > _MAX_CURVES:
        curves = {"largest in the cluster": errors.max(axis=1)}
    if any(level["bounds"] for level in levels):
        curves["widest bounds"] = np.array([_widest(level["bounds"]) for level in levels], float)
    return curves


def _draw_convergence(result: Result, path: Path) -> None:
    """Draw the estimator and the estimated errors against the dofs, side by side."""
    levels, settings = result["levels"], result["settings"]
    curves = _error_curves(result)
    dofs, eta2 = (np.array([level[key] for level in levels], float) for key in ("dofs", "eta2"))
    figure = new_figure(2100, 870)
    left, right = (add_axes(figure, start, 140, 860, 650) for start in (150, 1190))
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
    save_png(figure, path)


def _draw_spectrum(result: Result, path: Path) -> None:
    """Draw the eigenvalues, or frequencies, against their index, so that equal ones stay apart."""
    first, last = result["cluster"]
    values, name = result["eigenvalues"], value_name(result)
    if result["frequencies_hz"] is not None:
        values, name = result["frequencies_hz"], f"frequency ({unit_of(result['plate'], 'Hz')})"
    figure = new_figure(1500, 880)
    axes = add_axes(figure, 290, 140, 1180, 640)
    axes.yaxis.set_major_formatter(lambda value, _: typeset(f"{value:.5g}"))
    size = 5 if last - first < 30 else 2
    if band := result["settings"]["band"]:
        axes.axhspan(*band, color=PALE, label="band", zorder=0)
    if values:
        axes.plot(mode_indices(result), values, "o", c=BLUE, ms=size, label="modes")
    beside = zip((first - 1, last + 1), neighbour_values(result), strict=True)
    if known := [(index, value) for index, value in beside if value is not None]:
        axes.plot(*np.transpose(known), "s", c=GREY, mfc="white", ms=5, label="neighbours (rough)")
    margin = 1.5 + (last - first) / 50
    axes.set(xlabel="index", ylabel=name, xlim=(first - margin, last + margin))
    ticks = MaxNLocator(integer=True).tick_values(first - 1, last + 1)
    axes.set_xticks([i for i in ticks if max(first - 1, 1) <= i <= last + 1])
    axes.grid(axis="y", color=_GRID, linewidth=0.5)
    axes.margins(y=0.1)
    axes.legend(loc="lower center", bbox_to_anchor=(0.5, 0.98), ncols=3)
    save_png(figure, path)


def draw_charts(folder: Path, result: Result) -> None:
    """Write convergence.png and spectrum.png of `result` into `folder`."""
    with style.picture_style():
        _draw_convergence(result, folder / "convergence.png")
        _draw_spectrum(result, folder / "spectrum.png")
