"""plate.png: the plate as the solver understood it, with a key to its signs."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from numpy.typing import NDArray

from ...model.boundary_conditions import Support
from ...model.features import Load
from ...model.features.base import EdgeSymbol
from ...model.materials.material import Material
from ...model.planar import Points
from ...storage.table import Result, length_unit, load_name
from ...storage.vtk_files import VtkGrid
from .canvas import BLUE, PANEL, RED, RIM, Backdrop, View, box, panel, save, sheet
from .edges import WIDTHS, Edges, draw_dots, draw_edges, draw_lines, repeats, stations
from .fields import REGIONS, outline_regions, paint_regions
from .sampling import Samples
from .sketch import LINES, Sketch

ARROW, ARROW_SPACING, CLEARANCE = 70, 76, 26  # pixels; the last keeps arrows off the hatching
ROW, SAMPLE = 75, np.array([[-54, 54 + 0j]])  # of the key


def _draw_edge_symbol(axes: Axes, ends: Points, symbol: EdgeSymbol) -> None:
    points, along = stations(ends, symbol.spacing)
    path = points[:, None] + along[:, None] * np.array(symbol.path)
    strokes = np.stack([path[:, :-1], path[:, 1:]], axis=-1).reshape(-1, 2)
    draw_lines(axes, strokes, 0.6, symbol.colour)


def _draw_arrows(axes: Axes, middles: Points, arrows: Points) -> None:
    is_seen = abs(arrows) > 4
    tips, arrows = (middles + arrows / 2)[is_seen, None], arrows[is_seen, None]
    barb = arrows * np.minimum(14 / abs(arrows), 0.7)
    starts = tips - np.hstack([arrows, barb * np.exp(0.4j), barb * np.exp(-0.4j)])
    draw_lines(axes, np.stack(np.broadcast_arrays(starts, tips), axis=-1).reshape(-1, 2), 0.7, RED)


def tractions(load: Load | None, places: Points, normals: Points, rim: Points) -> NDArray:
    """Outwards, plus i times counter-clockwise along the edge. No load stands for all round."""
    if load is None:
        return np.full(len(places), -1 + 0j)
    low, high = (complex(end(rim.real), end(rim.imag)) for end in (np.min, np.max))
    xx, yy, xy = load.forces(places, (low, high)).T
    return ((xx + 1j * xy) * normals.real + (xy + 1j * yy) * normals.imag) / normals


def _draw_load(axes: Axes, view: View, sketch: Sketch, load: Load | None) -> None:
    ends = sketch.segments.ends[sketch.is_loaded] if load else sketch.boundary.ends
    ends = ends[repeats(ends.sum(axis=1)) == 1]  # a slit has no room for arrows
    points, along = stations(view.pixels(ends), ARROW_SPACING)
    directions = view.places(along) - view.centre
    forces = tractions(load, view.places(points), -1j * directions / abs(directions), ends)
    forces *= (ARROW if load else ARROW / 2) / (abs(forces).max(initial=0) or 1)
    outwards = -1j * along
    middles = points + outwards * (CLEARANCE + 14 + abs(forces.real) / 2)
    _draw_arrows(axes, middles, outwards * forces.real)
    _draw_arrows(axes, points + outwards * (CLEARANCE + 6), 0.8 * along * forces.imag)


def _draw_swatch(axes: Axes, colour: str) -> None:
    axes.add_patch(Rectangle((-54, -22), 108, 44, facecolor=colour, edgecolor="grey", lw=0.4))


def _fibres(material: Material) -> Points:
    """A stroke in the direction of each ply."""
    angles = [layer.angle for layer in material.stack if layer.shear_modulus]
    return np.exp(1j * np.radians(np.unique(np.mod(angles, 180))))[:, None] * [-32, 32]


def _key(sketch: Sketch, result: Result) -> dict[str, Callable[[Axes], object]]:
    """For each sign in the picture, how to draw a sample of it around the origin."""
    key: dict[str, Callable[[Axes], object]] = {}
    for support in (each for each in WIDTHS if each in sketch.boundary.supports):
        edges, view = Edges(SAMPLE, np.array([support])), View(0, (1, 1), (0, 0))
        key[_words(support)] = partial(draw_edges, view=view, edges=edges, with_signs=True)
    for support, look in LINES.items():
        if len(sketch.inner_lines(support)):
            key[f"{_words(support)} line"] = partial(draw_lines, ends=SAMPLE, **look)
    for label, (symbol, _) in sketch.edge_symbols.items():
        key[label] = partial(_draw_edge_symbol, ends=SAMPLE + 15j, symbol=symbol)
    for label, _, look in sketch.point_symbols:
        key[label] = partial(draw_dots, points=np.array([0j]), **look)
    if len(strokes := _fibres(Material(**result["plate"]["material"]))):
        key["fibres"] = partial(draw_lines, ends=strokes, width=0.7, color=BLUE)
    count = len(result["plate"]["regions"])
    for number, colour in enumerate(REGIONS[:count], 1):
        more = f", {number + len(REGIONS)}, …" if number + len(REGIONS) <= count else ""
        key[f"region {number}{more}"] = partial(_draw_swatch, colour=colour)
    if load_name(result):
        name = "load" if result["settings"]["problem"] == "buckling" else "preload"
        key[name] = partial(_draw_arrows, middles=np.array([0j]), arrows=np.array([ARROW + 0j]))
    return key


def _words(support: Support) -> str:
    return support.label.replace("-", " ")


def _draw_key(figure: Figure, key: dict[str, Callable[[Axes], object]], left: int) -> None:
    for row, (name, draw) in enumerate(key.items()):
        view = View(0, (1, 1), (150, 70))
        draw(axes := panel(figure, view, left, int(figure.bbox.height) - 130 - ROW * row))
        axes.text(80, 0, name, va="center", size=8)


def _draw_rulers(axes: Axes, view: View, unit: str | None) -> None:
    reach = np.divide(view.size, view.scale)[:, None] * [-0.5, 0.5]
    axes.set(xlim=view.centre.real + reach[0], ylim=view.centre.imag + reach[1], facecolor="none")
    axes.set(**{f"{name}label": f"{name} ({unit})" if unit else name for name in "xy"})
    axes.spines[:].set_position(("outward", 10 if view.distortion else 2))
    axes.locator_params(nbins="auto", steps=[1, 2, 5, 10])


def draw_plate(first_mesh: VtkGrid, sketch: Sketch, result: Result, path: Path) -> None:
    rim = ARROW + CLEARANCE + 20 if load_name(result) else RIM
    view = View.of(sketch.segments.ends, PANEL + rim - RIM, rim)
    (width, height), left, bottom, key = view.size, 240, 170, _key(sketch, result)
    figure = sheet(left + width + 620, max(bottom + height, ROW * len(key) + 50, 450) + 60)
    _draw_rulers(box(figure, left, bottom, width, height), view, length_unit(result["plate"]))
    axes, samples = panel(figure, view, left, bottom), Samples(first_mesh, view, True)
    Backdrop(axes, outline_regions(first_mesh, samples)(paint_regions(first_mesh, samples)))
    sketch.draw(axes, view, with_signs=True)
    for symbol, is_there in sketch.edge_symbols.values():
        _draw_edge_symbol(axes, view.pixels(sketch.segments.ends[is_there]), symbol)
    if load_name(result):
        load = result["plate"]["load"]
        _draw_load(axes, view, sketch, load and Load(**load))
    _draw_key(figure, key, left + width + 30)
    save(figure, path)
