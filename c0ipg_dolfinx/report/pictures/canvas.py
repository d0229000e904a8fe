"""The style that all pictures share, and the map from a plate to pixels."""

import struct
import zlib
from contextlib import AbstractContextManager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator
from numpy.typing import NDArray

from ...model.planar import Points
from .raster import Picture

DPI = 300
PANEL = 1200  # pixels along the longer side
RIM = 30  # pixels around the plate, for its edges and their hatching
MARGIN, TITLE = 50, 90  # pixels around a panel, and above it
MAX_SLENDER = 12
INK, PLATE, BLUE, RED, GREEN, OCHRE = (
    "#1b1f24",
    "#e9eef4",
    "#1f5fa8",
    "#c2362b",
    "#1e7d4f",
    "#d08a00",
)
STYLE = {
    "font.size": 9,
    "axes.titlesize": 9,
    "legend.fontsize": 8,
    "xtick.labelsize": 8,
    "ytick.labelsize": 8,
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.limits": (-4, 5),
    "axes.titley": 1.0,  # or each title measures its axes
    "text.parse_math": False,
    "legend.frameon": False,
    "figure.dpi": DPI,
}


def style() -> AbstractContextManager[None]:
    """Our style, whatever the user's matplotlibrc says."""
    return matplotlib.style.context(["default", STYLE])  # type: ignore[list-item]


def raised(exponent: object) -> str:
    """Unicode does for all our formulas; matplotlib's own typesetting is slow."""
    return str(exponent).translate(str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹"))


def lowered(index: int) -> str:
    return str(index).translate(str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉"))


def typeset(number: str) -> str:
    """A number with its exponent as a power of ten."""
    mantissa, _, exponent = number.replace("-", "−", number[:1] == "-").partition("e")
    power = exponent and f"10{raised(int(exponent))}"
    return power if power and mantissa == "1" else " × ".join(filter(None, (mantissa, power)))


def label_decades(axis: Axis) -> None:
    axis.set_major_formatter(lambda value, _: typeset(f"{value:.0e}"))
    axis.set_minor_locator(NullLocator())


def _png(rgba: NDArray[np.uint8]) -> bytes:
    """With unfiltered rows. Pillow tries all filters, in thrice the time and for larger files."""
    (height, width, _), per_metre = rgba.shape, round(DPI / 0.0254)
    chunks = (
        b"IHDR" + struct.pack(">2I5B", width, height, 8, 6, 0, 0, 0),
        b"pHYs" + struct.pack(">2IB", per_metre, per_metre, 1),
        b"IDAT" + zlib.compress(np.pad(rgba.reshape(height, -1), ((0, 0), (1, 0))).data, 3),
        b"IEND",
    )
    framed = (struct.pack(f">I{len(c)}sI", len(c) - 4, c, zlib.crc32(c)) for c in chunks)
    return b"\x89PNG\r\n\x1a\n" + b"".join(framed)


def save(figure: Figure, path: Path) -> None:
    canvas, draft = FigureCanvasAgg(figure), path.with_name(f".{path.name}.new")
    canvas.draw()
    try:
        draft.write_bytes(_png(np.asarray(canvas.buffer_rgba())))
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


@dataclass(frozen=True)
class View:
    """A window on the plate."""

    centre: complex
    scale: tuple[float, float]  # pixels per unit of length, along x and y
    size: tuple[int, int]

    @classmethod
    def of(cls, points: Points, longest: int = PANEL, rim: int = RIM) -> "View":
        """The whole plate; one that is too slender to be seen is stretched across."""
        spans = np.array([np.ptp(points.real), np.ptp(points.imag)])
        centre = complex(points.real.min(), points.imag.min()) + complex(*spans) / 2
        stretch = np.ceil(spans.max() / spans / MAX_SLENDER)
        scale = stretch * (longest - 2 * rim) / spans.max()
        width, height = np.rint(spans * scale).astype(int) + 2 * rim
        return cls(centre, (scale[0], scale[1]), (int(width), int(height)))

    def pixels(self, points: Points) -> Points:
        shifted = points - self.centre
        return shifted.real * self.scale[0] + 1j * self.scale[1] * shifted.imag

    def places(self, pixels: Points) -> Points:
        return self.centre + pixels.real / self.scale[0] + 1j * pixels.imag / self.scale[1]

    @property
    def distortion(self) -> str:
        x, y = self.scale
        return "" if x == y else f"{'xy'[int(y > x)]} is stretched {max(x / y, y / x):,.0f} times"


def sheet(width: int, height: int) -> Figure:
    """A figure of so many pixels."""
    return Figure(figsize=((width + 0.01) / DPI, (height + 0.01) / DPI))


def box(figure: Figure, left: float, bottom: float, width: float, height: float) -> Axes:
    """Axes at a place given in pixels."""
    across, up = figure.bbox.size
    return figure.add_axes((left / across, bottom / up, width / across, height / up))


def warm_up() -> None:
    """Matplotlib's first figure loads its fonts, which need not wait for the run to end."""
    with style():
        box(figure := sheet(400, 400), 50, 50, 300, 300).set(title="λ₁", xscale="log")
        FigureCanvasAgg(figure).draw()


class Backdrop(Artist):
    """A picture, pixel for pixel. Matplotlib's own is slow, as it always resamples."""

    def __init__(self, axes: Axes, picture: Picture | int = 0) -> None:
        super().__init__()
        self._box, self.picture = axes.bbox, picture
        axes.figure.add_artist(self).set_zorder(-1)

    def draw(self, renderer: Any) -> None:
        paper = np.asarray(renderer.buffer_rgba()).view(np.uint32)[..., 0]
        left, bottom, right, top = np.rint(self._box.extents).astype(int)
        paper[len(paper) - top : len(paper) - bottom, left:right] = self.picture


def panel(figure: Figure, view: View, left: int, bottom: int) -> Axes:
    """Bare axes whose coordinates are the view's pixels."""
    width, height = view.size
    axes = box(figure, left, bottom, width, height)
    axes.set(xlim=(-width / 2, width / 2), ylim=(-height / 2, height / 2))
    axes.set_axis_off()
    if view.distortion:
        axes.text(1, 0, view.distortion, transform=axes.transAxes, ha="right", va="top", size=7)
    return axes
