"""Pictures of fields: modes, error indicators and membrane forces."""

from collections.abc import Callable, Iterable
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

from ...storage.vtk_files import MEMBRANE_FORCES, VtkGrid
from .canvas import (
    INK,
    MARGIN,
    PLATE,
    TITLE,
    Backdrop,
    View,
    box,
    panel,
    raised,
    save,
    sheet,
    typeset,
)
from .edges import draw_lines
from .raster import SHADES, Picture, borders, paints, palette, shades
from .sampling import Samples
from .sketch import Sketch

REGIONS = "#f3d9b1", "#c5e0c9", "#d9c8ea", "#f2c4c4", "#b5d8ee", "#e6e3a8", "#d2c3b4", "#bfc5ce"
DECADES = 8  # of the indicators' scale, at most
BAR = 260  # pixels for a scale of colours
PALER = 1.15  # the darkest shades of a signed field would hide its lines
MEMBRANE_PANEL = 760  # pixels
SHOWN_SHARE = 0.998  # of the plate, on which membrane forces are within their scale


def outline_regions(grid: VtkGrid, samples: Samples) -> Callable[[Picture], Picture]:
    """What paints the borders of the regions into a picture."""
    pixels = np.empty(0, int)
    if "region" in grid.cell_data:
        pixels = np.flatnonzero(borders(samples.image_of_cells(grid.cell_data["region"], -1), True))

    def paint(picture: Picture) -> Picture:
        picture.ravel()[pixels] = paints("#8a8f98")
        return picture

    return paint


def paint_regions(grid: VtkGrid, samples: Samples) -> Picture:
    regions = grid.cell_data.get("region", np.zeros(len(grid.cells), int))
    colours = paints([PLATE, *REGIONS])[np.where(regions, 1 + (regions - 1) % len(REGIONS), 0)]
    return samples.image_of_cells(colours, paints("white")[0])


def _draw_bar(
    figure: Figure, left: int, tall: int, colours: NDArray, ticks: dict[float, str]
) -> None:
    """The `ticks` are at shares of its length."""
    length = min(tall - 40, 640)
    bar = box(figure, left + 30, MARGIN + (tall - length) // 2, 32, length)
    bar.set(xticks=[], ylim=(0, 1), facecolor="none")
    bar.yaxis.tick_right()
    bar.set_yticks(list(ticks), list(ticks.values()))
    bar.spines[:].set_visible(True)
    Backdrop(bar, colours[np.linspace(len(colours) - 0.5, 0, length).astype(int), None])


def _field_panels(view: View, count: int, colours: NDArray, ticks: dict[float, str]) -> list[Axes]:
    """A figure with so many panels, side by side unless they are wide, and a scale of colours."""
    width, height = view.size
    wide, tall = max(width, 700 if count == 1 else 400), max(height, 300 if count == 1 else 120)
    across, down = (1, count) if width > 2 * height else (count, 1)
    right, top = MARGIN + across * wide, MARGIN + down * (tall + TITLE)
    figure = sheet(right + BAR + 60 * (count > 1), top)
    _draw_bar(figure, right, top - MARGIN - TITLE, colours, ticks)
    left, bottom = MARGIN + (wide - width) // 2, top - TITLE - (tall + height) // 2
    steps = ((wide * (n % across), (tall + TITLE) * (n // across)) for n in range(count))
    return [panel(figure, view, left + x, bottom - y) for x, y in steps]


def _set_title(axes: Axes, title: str) -> None:
    """Smaller if it would not fit: a letter of 10 points is about 25 pixels wide."""
    room = 2 * axes.bbox.intervalx.mean()
    axes.set_title(title, size=min(10, 0.4 * room / len(title)), pad=4)


class _Signed:
    """Paints fields of either sign, with 1 as the end of the scale."""

    def __init__(self, grid: VtkGrid, samples: Samples) -> None:
        self._raster, self._outline = samples.raster, outline_regions(grid, samples)
        self._palette = palette("RdBu_r")
        low, high = shades(np.array([-1, 1]), -PALER, PALER).astype(int)
        self.scale = self._palette[low : high + 1]

    def __call__(self, values: NDArray) -> Picture:
        image = self._raster.smooth(shades(values.clip(-1, 1), -PALER, PALER), SHADES)
        return self._outline(self._palette.take(image.astype(np.uint8)))


def draw_modes(
    grid: VtkGrid, samples: Samples, sketch: Sketch, titles: Iterable[tuple[str, str]], folder: Path
) -> None:
    """`titles` pairs the name of each field, which its file gets too, with its heading."""
    view, painted = samples.view, _Signed(grid, samples)
    (axes,) = _field_panels(view, 1, painted.scale, {0: "−1", 0.5: "0", 1: "1"})
    sketch.draw(axes, view)
    backdrop, held = Backdrop(axes), view.pixels(sketch.held)
    for name, title in titles:
        values = samples.of_mode(grid.point_data[name])
        backdrop.picture = painted(values)
        lines = draw_lines(axes, samples.nodal_lines(values, held), 0.6, INK, zorder=1)
        _set_title(axes, title)
        save(axes.figure, folder / f"{name}.png")  # type: ignore[arg-type]
        lines.remove()


def draw_indicators(grid: VtkGrid, samples: Samples, sketch: Sketch, path: Path) -> None:
    eta2, colours = grid.cell_data["eta2"], palette("viridis")
    high = np.log10(eta2.max() or 1.0)
    exponents = np.log10(eta2.clip(10 ** (high - DECADES)))
    low = min(exponents.min(), high - 2)
    decades = range(int(np.ceil(low)), int(np.floor(high)) + 1)
    decades = decades[:: 1 if samples.view.size[1] > 450 else 2]
    ticks = {(n - low) / (high - low): f"10{raised(n)}" for n in decades}
    (axes,) = _field_panels(samples.view, 1, colours[:SHADES], ticks)
    of_cells = colours[shades(exponents, low, high).astype(int)]
    Backdrop(axes, samples.image_of_cells(of_cells, colours[SHADES]))
    sketch.draw(axes, samples.view)
    _set_title(axes, "error indicators η²(T)" + ("" if eta2.any() else ": all are 0"))
    save(axes.figure, path)  # type: ignore[arg-type]


def draw_membrane(grid: VtkGrid, sketch: Sketch, unit: str, path: Path) -> None:
    """On one scale, which leaves out the peaks at singular corners."""
    view = View.of(sketch.segments.ends, MEMBRANE_PANEL)
    samples = Samples(grid, view)
    forces = [samples.of(grid.point_data[name]) for name in MEMBRANE_FORCES]
    sizes = samples.raster.smooth(abs(np.array(forces)).max(axis=0), np.nan)
    end = float(f"{np.nanquantile(sizes[::2, ::2], SHOWN_SHARE):.3g}") or 1.0
    ticks = {(1 + sign) / 2: typeset(f"{sign * end:.4g}") for sign in (-1, 0, 1)}
    painted = _Signed(grid, samples)
    panels = _field_panels(view, len(forces), painted.scale, ticks)
    for axes, name, values in zip(panels, MEMBRANE_FORCES, forces, strict=True):
        Backdrop(axes, painted(values / end))
        sketch.draw(axes, view)
        axes.set_title(f"{name} ({unit})", pad=4)
    save(axes.figure, path)  # type: ignore[arg-type]
