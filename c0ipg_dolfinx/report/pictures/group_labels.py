"""The names of groups on the picture of a plate.

A band in the label's colour runs along the group, on the plate's side. Where groups overlap, their
bands lie side by side. Each label then takes the first free place near its group.
"""

from collections.abc import Iterator, Sequence
from itertools import product
from typing import NamedTuple
from unicodedata import bidirectional

import numpy as np
from matplotlib.axes import Axes
from matplotlib.font_manager import FontProperties, findfont, get_font

from ...model.group_facts import GroupFacts
from ...model.planar import Points
from ..description import printable
from .canvas import View, render
from .edge_symbols import draw_dots, draw_lines, multiplicity
from .style import DPI, INK

ROOM = 120  # pixels around the plate, for the labels
_MAX_LABELS = 48
_MAX_TRIED = 500  # groups; where so many have been tried, the picture is full
_MAX_COVERING = 12  # of too many labels, only the first may hide a line of the picture
_MAX_LETTERS, _MAX_JOINED = 28, 40  # of one name, and of several on one label
_FONT_SIZE, _HEIGHT = 6.5, 44  # points, and the pixels of a label
_BAND = 9  # pixels
_LANES = 3  # bands side by side; further ones cover the innermost
_COLOURS = "#ffb347 #7fc8f8 #8fdc8a #f79ad3 #e8dc4a #b9a2f5 #6fdcd0 #ff9182".split()  # noqa: SIM905
_ALONG = 0.5, 0.3, 0.7, 0.15, 0.85, 0.4, 0.6  # of a group's length: where its label may point
_GAPS = 36, 70, 130  # pixels between a group and its label


class LabelReport(NamedTuple):
    """What a reader of the picture should be told.

    Attributes:
        left_out: The number of groups that have no label.
        stand_ins: The name that each shortened label stands for.
    """

    left_out: int
    stand_ins: dict[str, str]


def _drawable_part(name: str) -> str:
    """Return the start of `name` that fits a label, and that the font can show."""
    letters = get_font(findfont(FontProperties())).get_charmap()
    for count, letter in enumerate(name[:_MAX_LETTERS]):
        if ord(letter) not in letters or bidirectional(letter) in ("R", "AL"):
            return name[:count]
    return name[:_MAX_LETTERS]


def _middles(group: GroupFacts) -> Points:
    """Return the middle of each segment of `group`; a slit's two faces get different ones."""
    return group.trace @ [0.5 + 1e-6, 0.5 - 1e-6]


def _alike(groups: Sequence[GroupFacts]) -> list[list[GroupFacts]]:
    """Return `groups` in lists of those with the same members, in the order of their importance.

    That is: shapes before their single edges, and then the wider before the narrower.
    """
    lists: dict[tuple[str, bytes], list[GroupFacts]] = {}
    for group in groups:
        lists.setdefault((group.holds, np.sort(_middles(group)).tobytes()), []).append(group)
    widest = max(abs(group.box[1] - group.box[0]) for group in groups) or 1

    def rank(same: list[GroupFacts]) -> tuple[bool, float]:
        low, high = same[0].box
        width = 1 if same[0].holds == "points" else round(abs(high - low) / widest, 3)
        return all(".edge" in group.name for group in same), -width

    return sorted(lists.values(), key=rank)


def _text(same: list[GroupFacts], stand_ins: dict[str, str]) -> tuple[str, int, dict[str, str]]:
    """Return one label for groups with the `same` members, and how many of them it accounts for.

    The third result holds the names that it has to shorten, in addition to the `stand_ins`.
    """
    parts: list[str] = []
    count, new = 0, dict[str, str]()
    for name in (printable(group.name) for group in same):
        if name.removesuffix(".edge1") not in parts:  # a round hole is its own only edge
            if (part := _drawable_part(name)) != name:
                part = f"{part}…[{len(stand_ins) + len(new) + 1}]".removeprefix("…")
            if parts and len(" = ".join([*parts, part])) > _MAX_JOINED:
                continue
            parts.append(part)
            new |= {part: name} if part != name else {}
        count += 1
    return " = ".join(parts) + (" (cells)" if same[0].holds == "cells" else ""), count, new


def _places(ends: Points, holds: str, width: float) -> Iterator[tuple[complex, complex, complex]]:
    """Yield places for a label of this `width` near a group's segments `ends`, the best first.

    A place is the point of the group, the label's middle, and its half diagonal; all in pixels.
    """
    ends = ends[np.argsort(ends.sum(axis=1).round())]
    chords = ends[:, 1] - ends[:, 0]
    lengths = abs(chords) + 1e-9  # so that points count too
    reach = np.cumsum(lengths)
    wanted = np.multiply(_ALONG, reach[-1])
    rows = reach.searchsorted(wanted)
    back = ((reach[rows] - wanted) / lengths[rows]).clip(0.2, 0.8)  # a corner has two edges
    points = ends[rows, 1] - back * chords[rows]
    outwards = -1j * np.exp(1j * np.angle(chords[rows]))
    turns = {"edges": (1, -1), "cells": (-1, 1)}.get(holds, np.exp(0.25j * np.pi * np.r_[3:11]))
    for turn, gap, (point, normal) in product(turns, _GAPS, zip(points, outwards, strict=True)):
        away = normal * turn
        halves = [complex(width, _HEIGHT) / 2]
        if holds == "edges" and abs(away.real) > 0.7:
            halves.append(complex(_HEIGHT, width) / 2)  # along a steep edge, it may stand upright
        for half in halves:
            depth = abs(away.real) * half.real + abs(away.imag) * half.imag
            yield point, point + away * (gap + depth), half


class _Space:
    """The pixels of the panel `axes` that its lines and its labels take."""

    def __init__(self, axes: Axes) -> None:
        left, bottom, right, top = np.rint(axes.bbox.extents).astype(int)
        self._ink = render(axes.figure)[::-1][bottom:top, left:right, :3].min(axis=2) < 160
        self._labels = np.zeros_like(self._ink)
        self._size = complex(right - left, top - bottom)

    def take(self, point: complex, middle: complex, half: complex, may_cover: bool) -> bool:
        """Take one of the `_places` if no label is there, and no line unless `may_cover`."""
        point, middle = point + self._size / 2, middle + self._size / 2
        low, high = middle - half, middle + half
        if min(low.real, low.imag, (self._size - high).real, (self._size - high).imag) < 0:
            return False
        box = np.s_[int(low.imag) : int(high.imag) + 1, int(low.real) : int(high.real) + 1]
        if self._labels[box].any() or (not may_cover and self._ink[box].any()):
            return False
        path = np.linspace(point, middle, int(abs(middle - point)))[_BAND:]
        leader = path.imag.astype(int), path.real.astype(int)
        if self._labels[leader].any():
            return False
        self._labels[box] = self._labels[leader] = True
        return True


class _Band(NamedTuple):
    """The mark along a group: the `_middles` of its segments, its lane from 0, and its colour."""

    middles: Points
    lane: int
    colour: str


def _next_band(group: GroupFacts, bands: list[_Band]) -> _Band:
    """Return a band for `group`, in another lane and colour than the `bands` it overlaps."""
    middles = _middles(group)
    beside = [band for band in bands if np.isin(middles, band.middles).any()]
    lane = min(set(range(_LANES)) - {band.lane for band in beside}, default=_LANES - 1)
    near, used = [band.colour for band in beside], [band.colour for band in bands]
    return _Band(middles, lane, min(_COLOURS, key=lambda c: (near.count(c), used.count(c))))


def _draw_band(axes: Axes, ends: Points, holds: str, band: _Band) -> None:
    """Draw the `band` along a group's segments `ends`; or discs, if the group `holds` points."""
    if holds == "points":
        draw_dots(axes, ends[:, 0], marker="o", ms=9.5 + 3 * band.lane, mfc=band.colour, mew=0)
    else:
        on_slit = multiplicity(ends.sum(axis=1, keepdims=True)) > 1  # it is drawn as a gap
        inwards = 1j * np.exp(1j * np.angle(np.diff(ends)))
        shifted = ends + _BAND * (band.lane + 0.8 + on_slit) * inwards
        draw_lines(axes, shifted, _BAND * 72 / DPI, band.colour)
    axes.lines[-1].set_zorder(1.5 - band.lane / 10)  # under the supports, and the earlier lanes


def draw_labels(axes: Axes, view: View, groups: Sequence[GroupFacts]) -> LabelReport:
    """Label as many of the `groups` as there is space for, on the panel `axes` of `view`.

    A caption says how many have no label.
    """
    space, bands = _Space(axes), list[_Band]()
    left_out, stand_ins = len(groups), dict[str, str]()
    for same in (ranked := _alike(groups))[:_MAX_TRIED]:
        words, count, shortened = _text(same, stand_ins)
        text = axes.text(0, 0, words, size=_FONT_SIZE, color=INK, ha="center", va="center")
        ends, holds = view.pixels(same[0].trace), same[0].holds
        places = list(_places(ends, holds, text.get_window_extent().width + 20))
        may_cover = len(ranked) <= _MAX_LABELS or len(bands) < _MAX_COVERING
        tries = product((False, True) if may_cover else (False,), places)
        if not (place := next((at for cover, at in tries if space.take(*at, cover)), None)):
            text.remove()
            continue
        point, middle, half = place
        bands.append(band := _next_band(same[0], bands))
        _draw_band(axes, ends, holds, band)
        draw_lines(axes, np.array([[point, middle]]), 0.4, zorder=3)
        frame = {"boxstyle": "round,pad=0.2", "facecolor": band.colour, "linewidth": 0}
        text.set(position=(middle.real, middle.imag), bbox=frame, zorder=6)
        text.set_rotation(0 if half.imag == _HEIGHT / 2 else 90)
        left_out, stand_ins = left_out - count, stand_ins | shortened
        if len(bands) == _MAX_LABELS:
            break
    if left_out:
        caption = f"no room to label {left_out:,} of the {len(groups):,} groups"
        axes.text(0, 1, caption, transform=axes.transAxes, va="bottom", size=7)
    return LabelReport(left_out, stand_ins)
