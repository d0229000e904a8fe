"""Triangles as pixels, in NumPy: OpenGL takes longer to start than this takes to finish."""

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import to_rgba_array
from numpy.typing import ArrayLike, NDArray

from ...model.planar import Points, cross

Picture = NDArray[np.uint32]  # RGBA; the top row comes first
SHADES = 255
# A pixel's centre, a little off, so that it lies on no edge of a regular mesh.
CENTRE = 0.5 + 0.5j + 1e-3 * (np.sqrt(2) + 1j * np.sqrt(3))


def _runs(starts: NDArray, stops: NDArray, limit: int) -> tuple[NDArray, NDArray]:
    """All whole numbers from each start to its stop, within 0 and `limit`; how many each has."""
    first, end = (np.ceil(x).clip(0, limit).astype(np.int32) for x in (starts, stops))
    counts = end - first
    shifts = first - np.cumsum(counts, dtype=np.int32) + counts
    return np.arange(counts.sum(), dtype=np.int32) + shifts.repeat(counts), counts


class Raster:
    """Finds the triangle under each pixel once; each field then costs a few lookups a pixel.

    Points are in pixels from the picture's centre, with y upwards.
    """

    def __init__(self, points: Points, triangles: NDArray, size: tuple[int, int]) -> None:
        width, height = size
        self._points = points = points.conj() + complex(width, height) / 2 - CENTRE
        downwards = np.take_along_axis(triangles, points.imag[triangles].argsort(axis=1), axis=1)
        self._corners, (top, middle, bottom) = downwards.T, points[downwards.T]
        row, counts = _runs(top.imag, bottom.imag, height)
        which = np.arange(len(triangles), dtype=np.int32).repeat(counts)
        top, middle, bottom = top[which], middle[which], bottom[which]
        is_upper = row < middle.imag
        sides = (top, bottom), (np.where(is_upper, top, middle), np.where(is_upper, middle, bottom))
        ends = [a.real + (row - a.imag) / (b - a).imag * (b - a).real for a, b in sides]
        column, counts = _runs(np.minimum(*ends), np.maximum(*ends), width)
        self._under = np.full((height, width), -1, np.intp)
        self._under.ravel()[(row * width).repeat(counts) + column] = which.repeat(counts)

    def flat(self, values: NDArray, outside: object) -> NDArray:
        """An image of a value for each triangle."""
        return np.append(values, np.array(outside, values.dtype)).take(self._under)

    def smooth(self, values: NDArray, outside: float) -> NDArray[np.float32]:
        """An image of a value for each point."""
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


def paints(colours: ArrayLike) -> NDArray[np.uint32]:
    return np.rint(255 * to_rgba_array(colours)).astype(np.uint8).view(np.uint32).ravel()  # type: ignore[arg-type]


def shades(values: NDArray, low: float, high: float) -> NDArray[np.float64]:
    """Values as places in a `palette`. The place SHADES is left for the paper."""
    return ((values - low) / (high - low) * SHADES).clip(0.25, SHADES - 0.25)


def palette(name: str) -> NDArray[np.uint32]:
    return paints(np.vstack([colormaps[name]((np.arange(SHADES) + 0.5) / SHADES), [1, 1, 1, 1]]))


def borders(labels: NDArray, is_bold: bool) -> NDArray[np.bool_]:
    """The pixels at which an image of labels changes: a line of one pixel, or of two."""
    found = np.zeros(labels.shape, bool)
    for marks, image in (found, labels), (found.T, labels.T):
        changes = image[1:] != image[:-1]
        marks[1:] |= changes
        marks[:-1] |= changes & is_bold
    return found
