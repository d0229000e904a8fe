"""Figures that are laid out in pixels, the map from a plate to pixels, and the PNG encoder."""

import struct
import zlib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from numpy.typing import NDArray

from ...model.planar import Points
from ...storage.run_files import replace_file
from .raster import Picture
from .style import DPI, picture_style

PANEL_SIZE = 1200  # pixels along the longer side of a panel, the axes that show the plate
PADDING = 30  # pixels between the plate and the panel's border, for its edges and their hatching
PANEL_MARGIN, TITLE_HEIGHT = 50, 90  # pixels around a panel, and above it
_MAX_SLENDERNESS = 12  # length over width, of the plate as it is shown


def _encode_png(rgba: NDArray[np.uint8]) -> bytes:
    """Return the (height, width, 4) image `rgba` as a PNG file with unfiltered rows.

    Pillow tries all filters, which takes thrice the time and gives larger files.
    """
    height, width, _ = rgba.shape
    per_metre = round(DPI / 0.0254)
    chunks = (
        b"IHDR" + struct.pack(">2I5B", width, height, 8, 6, 0, 0, 0),  # 8 bits a channel, RGBA
        b"pHYs" + struct.pack(">2IB", per_metre, per_metre, 1),
        # Each row begins with its filter, 0.
        b"IDAT" + zlib.compress(np.pad(rgba.reshape(height, -1), ((0, 0), (1, 0))).data, 3),
        b"IEND",
    )
    framed = (struct.pack(f">I{len(c)}sI", len(c) - 4, c, zlib.crc32(c)) for c in chunks)
    return b"\x89PNG\r\n\x1a\n" + b"".join(framed)


def render(figure: Any) -> NDArray[np.uint8]:
    """Return the matplotlib `figure` as a (height, width, 4) image, with the top row first."""
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    return np.asarray(canvas.buffer_rgba())


def as_png(figure: Any) -> bytes:
    """Return the matplotlib `figure` as the content of a PNG file."""
    return _encode_png(render(figure))


def save_png(figure: Any, path: Path) -> None:
    """Render the matplotlib `figure`, and write it to `path`."""
    replace_file(path, as_png(figure), durable=False)


@dataclass(frozen=True)
class View:
    """The map from the plate to a panel's pixels, which count from its middle, with y upwards.

    Attributes:
        centre: The point of the plate in the middle of the panel.
        scale: Pixels per unit of length, along x and y.
        size: The panel's width and height in pixels.
    """

    centre: complex
    scale: tuple[float, float]
    size: tuple[int, int]

    @classmethod
    def of(cls, points: Points, longest: int = PANEL_SIZE, padding: int = PADDING) -> "View":
        """Return the view that just holds all `points`.

        Its longer side has `longest` pixels, which include `padding` pixels at each end.

        A plate that is too slender to be seen is stretched across.
        """
        spans = np.array([np.ptp(points.real), np.ptp(points.imag)])
        centre = complex(points.real.min(), points.imag.min()) + complex(*spans) / 2
        stretch = np.ceil(spans.max() / spans / _MAX_SLENDERNESS)
        scale = stretch * (longest - 2 * padding) / spans.max()
        width, height = np.rint(spans * scale).astype(int) + 2 * padding
        return cls(centre, (scale[0], scale[1]), (int(width), int(height)))

    def pixels(self, points: Points) -> Points:
        """Return the pixels at which these `points` of the plate appear."""
        shifted = points - self.centre
        return shifted.real * self.scale[0] + 1j * self.scale[1] * shifted.imag

    def points(self, pixels: Points) -> Points:
        """Return the points of the plate that appear at these `pixels`."""
        return self.centre + pixels.real / self.scale[0] + 1j * pixels.imag / self.scale[1]

    @property
    def distortion(self) -> str:
        """A caption such as "y is stretched 3 times"; "" if both axes have one scale."""
        x, y = self.scale
        axis = "y" if y > x else "x"
        return "" if x == y else f"{axis} is stretched {max(x / y, y / x):,.0f} times"


def new_figure(width: int, height: int) -> Figure:
    """Return an empty figure of `width` by `height` pixels."""
    return Figure(figsize=((width + 0.01) / DPI, (height + 0.01) / DPI))  # Agg rounds down


def add_axes(figure: Figure, left: float, bottom: float, width: float, height: float) -> Axes:
    """Add axes to `figure`, with a position and a size in pixels, and return them."""
    across, up = figure.bbox.size
    return figure.add_axes((left / across, bottom / up, width / across, height / up))


def add_panel(figure: Figure, view: View, left: int, bottom: int) -> Axes:
    """Add bare axes to `figure` whose coordinates are the pixels of `view`, and return them.

    `left` and `bottom` are their place in the figure, in pixels. A stretched view gets a caption.
    """
    width, height = view.size
    axes = add_axes(figure, left, bottom, width, height)
    axes.set(xlim=(-width / 2, width / 2), ylim=(-height / 2, height / 2))
    axes.set_axis_off()
    if view.distortion:
        axes.text(1, 0, view.distortion, transform=axes.transAxes, ha="right", va="top", size=7)
    return axes


def load_fonts() -> None:
    """Draw a small figure, so that matplotlib loads its fonts before the run has ended."""
    with picture_style():
        add_axes(figure := new_figure(400, 400), 50, 50, 300, 300).set(title="λ₁", xscale="log")
        FigureCanvasAgg(figure).draw()


class Backdrop(Artist):
    """An artist that copies `picture` behind `axes`, and adds itself to their figure.

    The picture must have the size of the axes in pixels, or broadcast to it, and may be replaced
    between drawings. `imshow` is slow, as it always resamples.
    """

    def __init__(self, axes: Axes, picture: Picture | int = 0) -> None:
        super().__init__()
        self._box = axes.bbox
        self.picture = picture
        axes.figure.add_artist(self).set_zorder(-1)

    def draw(self, renderer: Any) -> None:
        """Copy the picture into the buffer of the Agg `renderer`. Matplotlib calls this."""
        buffer = np.asarray(renderer.buffer_rgba()).view(np.uint32)[..., 0]
        left, bottom, right, top = np.rint(self._box.extents).astype(int)
        buffer[len(buffer) - top : len(buffer) - bottom, left:right] = self.picture
