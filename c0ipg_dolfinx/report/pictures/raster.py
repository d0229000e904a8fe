"""Triangles as pixels, in NumPy: OpenGL takes longer to start than this takes to finish."""

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import to_rgba_array
from numpy.typing import ArrayLike, NDArray

from ...model.planar import Points, cross

Picture = NDArray[np.uint32]  # RGBA; the top row comes first
PALETTE_SIZE = 255  # colours; a palette has white after them, for the background
# A pixel's centre, a little off, so that it lies on no edge of a regular mesh.
_CENTRE = 0.5 + 0.5j + 1e-3 * (np.sqrt(2) + 1j * np.sqrt(3))


def _ranges(starts: NDArray, stops: NDArray, limit: int) -> tuple[NDArray, NDArray]:
    """Return the integers in each interval [start, stop) in one array, and how many each has.

    `starts` and `stops` are floats, and are clipped to the range from 0 to `limit`.
    """
    first, end = (np.ceil(x).clip(0, limit).astype(np.int32) for x in (starts, stops))
    counts = end - first
    offsets = first - np.cumsum(counts, dtype=np.int32) + counts
    return np.arange(counts.sum(), dtype=np.int32) + offsets.repeat(counts), counts


class Raster:
    """Finds the triangle under each pixel once; each field then costs a few lookups a pixel.

    Args:
        points: In pixels from the picture's centre, with y upwards.
        triangles: The (k, 3) numbers of their points.
        size: The picture's width and height.
    """

    def __init__(self, points: Points, triangles: NDArray, size: tuple[int, int]) -> None:
        width, height = size
        self._points = points = points.conj() + complex(width, height) / 2 - _CENTRE
        downwards = np.take_along_axis(triangles, points.imag[triangles].argsort(axis=1), axis=1)
        self._corners = downwards.T
        top, middle, bottom = points[self._corners]
        # Scan lines: a triangle covers, in each of its rows, the pixels between two of its sides.
        row, counts = _ranges(top.imag, bottom.imag, height)
        which = np.arange(len(triangles), dtype=np.int32).repeat(counts)
        top, middle, bottom = top[which], middle[which], bottom[which]
        is_upper = row < middle.imag
        sides = (top, bottom), (np.where(is_upper, top, middle), np.where(is_upper, middle, bottom))
        ends = [a.real + (row - a.imag) / (b - a).imag * (b - a).real for a, b in sides]
        column, counts = _ranges(np.minimum(*ends), np.maximum(*ends), width)
        self._under = np.full((height, width), -1, np.intp)
        self._under.ravel()[(row * width).repeat(counts) + column] = which.repeat(counts)

    def flat(self, values: NDArray, outside: object) -> NDArray:
        """Return the image of `values`, one for each triangle, with `outside` where none lies."""
        return np.append(values, np.array(outside, values.dtype)).take(self._under)

    def smooth(self, values: NDArray, outside: float) -> NDArray[np.float32]:
        """Return the (height, width) image of `values`, one for each point, interpolated linearly.

        Pixels under no triangle get `outside`.
        """
        (a, b, c), (at_a, at_b, at_c) = self._points[self._corners], values[self._corners]
        doubled_areas = cross(b - a, c - a)
        is_sliver = abs(doubled_areas) < 1e-2  # its slope would drown the single precision
        slopes = 1j * ((at_c - at_a) * (b - a) - (at_b - at_a) * (c - a))
        slopes /= np.where(is_sliver, np.inf, doubled_areas)
        image = self.flat((at_a - (slopes.conj() * a).real).astype(np.float32), outside)
        rows, columns = (np.arange(count, dtype=np.float32) for count in image.shape)
        image += self.flat(slopes.real.astype(np.float32), 0) * columns
        image += self.flat(slopes.imag.astype(np.float32), 0) * rows[:, None]
        return image


def pack_colours(colours: ArrayLike) -> NDArray[np.uint32]:
    """Return one or more matplotlib `colours` as a 1-D array of a `Picture`'s RGBA integers."""
    return np.rint(255 * to_rgba_array(colours)).astype(np.uint8).view(np.uint32).ravel()  # type: ignore[arg-type]


def palette_positions(values: NDArray, low: float, high: float) -> NDArray[np.float64]:
    """Map `values` linearly to positions in a `palette`, with `low` and `high` at its ends.

    They are floats, clipped so that truncating one gives a colour, and never the white.
    """
    return ((values - low) / (high - low) * PALETTE_SIZE).clip(0.25, PALETTE_SIZE - 0.25)


def palette(name: str) -> NDArray[np.uint32]:
    """Return `PALETTE_SIZE` packed colours of matplotlib's colour map `name`, and then white."""
    colours = colormaps[name]((np.arange(PALETTE_SIZE) + 0.5) / PALETTE_SIZE)
    return pack_colours(np.vstack([colours, [1, 1, 1, 1]]))


def label_borders(labels: NDArray, is_bold: bool) -> NDArray[np.bool_]:
    """Return the mask of where an image of `labels` changes: one pixel wide, or two if bold."""
    found = np.zeros(labels.shape, bool)
    for mask, image in (found, labels), (found.T, labels.T):
        changes = image[1:] != image[:-1]
        mask[1:] |= changes
        mask[:-1] |= changes & is_bold
    return found
