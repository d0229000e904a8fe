"""Pictures of fields: modes, error indicators and membrane forces."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from numpy.typing import NDArray

from ...storage.vtk_files import MEMBRANE_FORCES, VtkGrid
from . import canvas
from .canvas import PANEL_MARGIN, TITLE_HEIGHT, Backdrop, View, add_axes, add_panel, save_png
from .edge_symbols import draw_lines
from .overlay import Overlay
from .raster import PALETTE_SIZE, Picture, palette, palette_positions
from .sampling import Samples
from .style import INK, superscript, typeset

_MAX_DECADES = 8  # of the indicators' scale
_BAR_WIDTH = 260  # pixels for a colour bar and its labels
_PALETTE_END = 1.15  # beyond ±1, as the darkest shades of a signed field would hide its lines
_MEMBRANE_PANEL_SIZE = 760  # pixels
_SMALL_PANEL_SIZE = 520  # pixels
_MEMBRANE_QUANTILE = 0.998  # the fraction of the plate on which the forces are within their scale
_SIGNED_PALETTE = palette("RdBu_r")
_BLUE_END, _RED_END = palette_positions(np.array([-1, 1]), -_PALETTE_END, _PALETTE_END).astype(int)
_SIGNED_BAR = _SIGNED_PALETTE[_BLUE_END : _RED_END + 1]  # the colours from −1 to 1


def _draw_bar(
    figure: Figure, left: int, tall: int, colours: NDArray, ticks: dict[float, str]
) -> None:
    """Draw a bar of the packed `colours`, lowest at the bottom, beside panels `tall` pixels high.

    `left` is where the panels end, in pixels. `ticks` has labels by fraction of the bar's length.
    """
    length = min(tall - 40, 640)
    bar = add_axes(figure, left + 30, PANEL_MARGIN + (tall - length) // 2, 32, length)
    bar.set(xticks=[], ylim=(0, 1), facecolor="none")
    bar.yaxis.tick_right()
    bar.set_yticks(list(ticks), list(ticks.values()))
    bar.spines[:].set_visible(True)
    Backdrop(bar, colours[np.linspace(len(colours) - 0.5, 0, length).astype(int), None])


def _field_panels(view: View, count: int, colours: NDArray, ticks: dict[float, str]) -> list[Axes]:
    """Make a figure with `count` panels of `view` and one colour bar, and return the panels.

    They stand in a row, or in a column if they are wide. `colours` and `ticks` go to `_draw_bar`.
    """
    width, height = view.size
    # The space for one panel: enough for its title and the bar, however small the plate is.
    wide, tall = np.maximum(view.size, (700, 300) if count == 1 else (400, 120)).tolist()
    across, down = (1, count) if width > 2 * height else (count, 1)
    right, top = PANEL_MARGIN + across * wide, PANEL_MARGIN + down * (tall + TITLE_HEIGHT)
    figure = canvas.new_figure(right + _BAR_WIDTH + (60 if count > 1 else 0), top)
    _draw_bar(figure, right, top - PANEL_MARGIN - TITLE_HEIGHT, colours, ticks)
    left = PANEL_MARGIN + (wide - width) // 2
    bottom = top - TITLE_HEIGHT - (tall + height) // 2
    steps = ((wide * (n % across), (tall + TITLE_HEIGHT) * (n // across)) for n in range(count))
    return [add_panel(figure, view, left + x, bottom - y) for x, y in steps]


def _set_title(axes: Axes, title: str) -> None:
    """Set the `title`, smaller if it would not fit: a letter of 10 points is 25 pixels wide."""
    width = 2 * axes.bbox.intervalx.mean()  # in pixels, if it began at the figure's left border
    axes.set_title(title, size=min(10, 0.4 * width / len(title)), pad=4)


def _signed_picture(samples: Samples, values: NDArray) -> Picture:
    """Paint `values` at the `samples` from −1 in blue to 1 in red, with the regions' borders."""
    positions = palette_positions(values.clip(-1, 1), -_PALETTE_END, _PALETTE_END)
    image = samples.raster.smooth(positions, PALETTE_SIZE)
    return samples.with_region_borders(_SIGNED_PALETTE.take(image.astype(np.uint8)))


def _draw_mode(
    axes: Axes, backdrop: Backdrop, samples: Samples, overlay: Overlay, name: str
) -> Line2D:
    """Paint the field `name` on the `backdrop` of `axes`, and draw and return its nodal lines."""
    values = samples.of_mode(samples.grid.point_data[name])
    backdrop.picture = _signed_picture(samples, values)
    supported = samples.view.pixels(overlay.without_deflection)
    return draw_lines(axes, samples.nodal_lines(values, supported), 0.6, INK, zorder=1)


def modes_side_by_side(grid: VtkGrid, overlay: Overlay, titles: dict[str, str]) -> Figure:
    """Return a figure with small panels of the modes in `grid`, in one row.

    `titles` holds the heading of each, in up to two lines, by the name of its field.
    """
    view = View.of(overlay.segments.ends, _SMALL_PANEL_SIZE)
    samples, (width, height) = Samples(grid, view), view.size
    wide, tall = _SMALL_PANEL_SIZE, height + TITLE_HEIGHT + PANEL_MARGIN
    figure = canvas.new_figure(wide * len(titles), tall)
    for column, (name, title) in enumerate(titles.items()):
        axes = add_panel(figure, view, wide * column + (wide - width) // 2, PANEL_MARGIN)
        overlay.draw(axes, view)
        _draw_mode(axes, Backdrop(axes), samples, overlay, name)
        longest = max(map(len, title.splitlines()))
        axes.set_title(title, size=min(7, 0.4 * wide / longest), pad=0)
    return figure


def draw_modes(samples: Samples, overlay: Overlay, titles: dict[str, str], folder: Path) -> None:
    """Write a picture of each mode and its nodal lines into `folder`.

    `titles` holds the heading of each, by the name of its field, which is that of its file too.
    """
    (axes,) = _field_panels(samples.view, 1, _SIGNED_BAR, {0: "−1", 0.5: "0", 1: "1"})
    overlay.draw(axes, samples.view)
    backdrop = Backdrop(axes)
    for name, title in titles.items():
        lines = _draw_mode(axes, backdrop, samples, overlay, name)
        _set_title(axes, title)
        save_png(axes.figure, folder / f"{name}.png")
        lines.remove()


def draw_indicators(samples: Samples, overlay: Overlay, path: Path) -> None:
    """Write the picture of each cell's error indicator, on a logarithmic scale, to `path`."""
    eta2 = samples.grid.cell_data["eta2"]
    colours = palette("viridis")
    high = np.log10(eta2.max() or 1.0)
    exponents = np.log10(eta2.clip(10 ** (high - _MAX_DECADES)))
    low = min(exponents.min(), high - 2)
    decades = range(int(np.ceil(low)), int(np.floor(high)) + 1)
    decades = decades[:: 1 if samples.view.size[1] > 450 else 2]
    ticks = {(n - low) / (high - low): f"10{superscript(n)}" for n in decades}
    (axes,) = _field_panels(samples.view, 1, colours[:PALETTE_SIZE], ticks)
    of_cells = colours[palette_positions(exponents, low, high).astype(int)]
    Backdrop(axes, samples.image_of_cells(of_cells, colours[PALETTE_SIZE]))
    overlay.draw(axes, samples.view)
    _set_title(axes, "error indicators η²(T)" + ("" if eta2.any() else ": all are 0"))
    save_png(axes.figure, path)


def draw_membrane(grid: VtkGrid, overlay: Overlay, unit: str, path: Path) -> None:
    """Write the picture of the three membrane forces in `grid`, labelled with `unit`, to `path`.

    They share one scale, which leaves out the peaks at singular corners.
    """
    view = View.of(overlay.segments.ends, _MEMBRANE_PANEL_SIZE)
    samples = Samples(grid, view)
    forces = [samples.of(grid.point_data[name]) for name in MEMBRANE_FORCES]
    sizes = samples.raster.smooth(abs(np.array(forces)).max(axis=0), np.nan)
    end = float(f"{np.nanquantile(sizes[::2, ::2], _MEMBRANE_QUANTILE):.3g}") or 1.0
    ticks = {(1 + sign) / 2: typeset(f"{sign * end:.4g}") for sign in (-1, 0, 1)}
    panels = _field_panels(view, len(forces), _SIGNED_BAR, ticks)
    for axes, name, values in zip(panels, MEMBRANE_FORCES, forces, strict=True):
        Backdrop(axes, _signed_picture(samples, values / end))
        overlay.draw(axes, view)
        axes.set_title(f"{name} ({unit})", pad=4)
    save_png(axes.figure, path)
