"""plate.png: the plate as the solver understood it, with a key to its symbols."""

from collections.abc import Callable
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Rectangle
from numpy.typing import NDArray

from ...model.features import Load
from ...model.features.base import EdgeSymbol
from ...model.materials.material import Material
from ...model.planar import Points
from ...storage.result_table import Result, length_unit, load_name
from ...storage.vtk_files import VtkGrid
from . import edge_symbols
from .canvas import PADDING, PANEL_SIZE, Backdrop, View, add_axes, add_panel, new_figure
from .edge_symbols import EdgeSegments, draw_dots, draw_edges, draw_lines, spaced_points
from .overlay import LINE_STYLES, Overlay
from .sampling import REGION_COLOURS, Samples
from .style import BLUE, RED

_ARROW_LENGTH, _ARROW_SPACING = 70, 76  # pixels
_CLEARANCE = 26  # pixels that keep the arrows off the hatching
_KEY_ROW_HEIGHT = 75  # pixels
_KEY_EDGE = np.array([[-54, 54 + 0j]])  # the segment on which the key shows a symbol


def _draw_edge_symbol(axes: Axes, ends: Points, symbol: EdgeSymbol) -> None:
    """Repeat a feature's `symbol` along the segments `ends`, which are in pixels."""
    points, along = spaced_points(ends, symbol.spacing)
    path = points[:, None] + along[:, None] * np.array(symbol.path)
    strokes = np.stack([path[:, :-1], path[:, 1:]], axis=-1).reshape(-1, 2)
    draw_lines(axes, strokes, 0.6, symbol.colour)


def _draw_arrows(axes: Axes, middles: Points, arrows: Points) -> None:
    """Draw the vectors `arrows`, centred on `middles`; both are in pixels."""
    is_seen = abs(arrows) > 4
    tips, arrows = (middles + arrows / 2)[is_seen, None], arrows[is_seen, None]
    barb = arrows * np.minimum(14 / abs(arrows), 0.7)
    starts = tips - np.hstack([arrows, barb * np.exp(0.4j), barb * np.exp(-0.4j)])
    draw_lines(axes, np.stack(np.broadcast_arrays(starts, tips), axis=-1).reshape(-1, 2), 0.7, RED)


def tractions(load: Load | None, points: Points, normals: Points, boundary: Points) -> NDArray:
    """Return the traction N n at each of the `points`, as normal + i × tangential.

    The normal part is positive outwards, and the tangential one with the plate on its left.

    Args:
        load: The in-plane load; `None` stands for a unit compression all round.
        points: On the loaded edges.
        normals: The outward unit normal at each point.
        boundary: Points that span the plate's bounding box.
    """
    if load is None:
        return np.full(len(points), -1 + 0j)
    low, high = (complex(end(boundary.real), end(boundary.imag)) for end in (np.min, np.max))
    xx, yy, xy = load.forces(points, (low, high)).T
    return ((xx + 1j * xy) * normals.real + (xy + 1j * yy) * normals.imag) / normals


def _draw_load(axes: Axes, view: View, overlay: Overlay, load: Load | None) -> None:
    """Draw the normal and the tangential `tractions` as arrows outside the loaded edges."""
    ends = overlay.segments.ends[overlay.is_loaded] if load else overlay.boundary.ends
    ends = ends[edge_symbols.multiplicity(ends.sum(axis=1)) == 1]  # no arrow fits into a slit
    pixels, along = spaced_points(view.pixels(ends), _ARROW_SPACING)
    directions = view.points(along) - view.centre
    forces = tractions(load, view.points(pixels), -1j * directions / abs(directions), ends)
    forces *= (_ARROW_LENGTH if load else _ARROW_LENGTH / 2) / (abs(forces).max(initial=0) or 1)
    outwards = -1j * along
    middles = pixels + outwards * (_CLEARANCE + 14 + abs(forces.real) / 2)
    _draw_arrows(axes, middles, outwards * forces.real)
    _draw_arrows(axes, pixels + outwards * (_CLEARANCE + 6), 0.8 * along * forces.imag)


def _draw_swatch(axes: Axes, colour: str) -> None:
    """Draw the rectangle that shows a region's `colour` in the key."""
    axes.add_patch(Rectangle((-54, -22), 108, 44, facecolor=colour, edgecolor="grey", lw=0.4))


def _fibres(material: Material) -> Points:
    """Return the (k, 2) pixel ends of a stroke through 0 for each fibre direction of `material`."""
    angles = [layer.angle for layer in material.stack if layer.shear_modulus]
    return np.exp(1j * np.radians(np.unique(np.mod(angles, 180))))[:, None] * [-32, 32]


def _key(overlay: Overlay, result: Result) -> dict[str, Callable[[Axes], object]]:
    """Return the picture's legend: by label, a function that draws the symbol around the origin."""
    key: dict[str, Callable[[Axes], object]] = {}
    names = {support: support.label.replace("-", " ") for support in edge_symbols.EDGE_WIDTHS}
    unscaled = View(0, (1, 1), (0, 0))
    for support, name in names.items():
        if support in overlay.boundary.supports:
            edges = EdgeSegments(_KEY_EDGE, np.array([support]))
            key[name] = partial(draw_edges, view=unscaled, edges=edges, with_symbols=True)
    for support, look in LINE_STYLES.items():
        if len(overlay.inner_lines(support)):
            key[f"{names[support]} line"] = partial(draw_lines, ends=_KEY_EDGE, **look)
    for label, (symbol, _) in overlay.edge_symbols.items():
        key[label] = partial(_draw_edge_symbol, ends=_KEY_EDGE + 15j, symbol=symbol)
    for label, _, look in overlay.point_symbols:
        key[label] = partial(draw_dots, points=np.array([0j]), **look)
    if len(strokes := _fibres(Material(**result["plate"]["material"]))):
        key["fibres"] = partial(draw_lines, ends=strokes, width=0.7, color=BLUE)
    count = len(result["plate"]["regions"])
    for number, colour in enumerate(REGION_COLOURS[:count], 1):
        again = number + len(REGION_COLOURS)  # the next region that has this colour
        more = f", {again}, …" if again <= count else ""
        key[f"region {number}{more}"] = partial(_draw_swatch, colour=colour)
    if load_name(result):
        name = "load" if result["settings"]["problem"] == "buckling" else "preload"
        key[name] = partial(_draw_arrows, middles=np.array([0j]), arrows=np.array([_ARROW_LENGTH]))
    return key


def _draw_rulers(axes: Axes, view: View, unit: str | None) -> None:
    """Make `axes` the x and y scales of the panel of `view`, labelled with the `unit`."""
    limits = np.divide(view.size, view.scale)[:, None] * [-0.5, 0.5]
    axes.set(xlim=view.centre.real + limits[0], ylim=view.centre.imag + limits[1], facecolor="none")
    axes.set(**{f"{name}label": f"{name} ({unit})" if unit else name for name in "xy"})
    axes.spines[:].set_position(("outward", 10 if view.distortion else 2))
    axes.locator_params(nbins="auto", steps=[1, 2, 5, 10])


def plate_panel(
    first_mesh: VtkGrid, overlay: Overlay, result: Result, room: int = 0
) -> tuple[Axes, View]:
    """Make a figure of the plate, its supports, its features and its load.

    Returns the panel that shows the plate, and its view. That has so many pixels of empty `room`
    on each side.
    """
    padding = _ARROW_LENGTH + _CLEARANCE + 20 if load_name(result) else PADDING
    longest = PANEL_SIZE + padding - PADDING + 2 * room
    view = View.of(overlay.segments.ends, longest, padding + room)
    width, height = view.size
    left, bottom = 240, 170
    key = _key(overlay, result)
    top = max(bottom + height, _KEY_ROW_HEIGHT * len(key) + 50, 450) + 60
    figure = new_figure(left + width + 620, top)
    _draw_rulers(add_axes(figure, left, bottom, width, height), view, length_unit(result["plate"]))
    axes = add_panel(figure, view, left, bottom)
    samples = Samples(first_mesh, view, only_for_cells=True)
    Backdrop(axes, samples.with_region_borders(samples.picture_of_regions()))
    overlay.draw(axes, view, with_symbols=True)
    for symbol, is_there in overlay.edge_symbols.values():
        _draw_edge_symbol(axes, view.pixels(overlay.segments.ends[is_there]), symbol)
    if load_name(result):
        load = result["plate"]["load"]
        _draw_load(axes, view, overlay, load and Load(**load))
    row_view = View(0, (1, 1), (150, 70))
    for row, (label, draw) in enumerate(key.items()):
        entry = add_panel(figure, row_view, left + width + 30, top - 130 - _KEY_ROW_HEIGHT * row)
        draw(entry)
        entry.text(80, 0, label, va="center", size=8)
    return axes, view
