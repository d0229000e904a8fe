"""Finds the parts of a plate that are too narrow for their thickness, where plate theory fails.

A wall is a step in stiffness, or an edge of the plate. Widths are measured locally, by casting rays
between the walls of a part. So a rib is found whatever its direction or curve, and also where it
is one region with a wide pad.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from ..boundary_conditions import Support
from ..curves import select_edges
from ..diagnostics import Diagnostic, warning
from ..materials.material import Material
from ..planar import Points, cross, directed_edges, format_points, signed_areas, twin_edges
from ..triangulation import Triangulation

_MIN_STEP = 2  # the ratio of the bending stiffnesses at a wall; a smaller one may be a taper
# Saint-Venant's torsion constant of a strip w wide and t thick is wt³/3 (1 − 0.63 t/w). Where the
# strip steps down to a plate h thick, the loss is 0.63 (1 − h²/t²) t/w.
_SAINT_VENANT = 0.63
_MAX_WIDTH = 2.7  # of a rib, in units of t (1 − h²/t²): there plate theory is 30 % too stiff
_MIN_ELONGATION = 2.5  # a rib goes on for so many widths each way; a boss or a pad's corner ends
_MIN_LENGTH = 0.05  # of the root of the plate's area; a shorter rib hardly bears on a mode
_MAX_SAMPLES, _TOTAL_SAMPLES = 200, 2000  # points on the walls of one region, and of all
_CHORD_ENDS = np.linspace(0, 1, 9)  # the curve parameters that divide a curved edge into chords
_DIRECTIONS = np.exp(2j * np.pi * np.arange(48) / 48)  # of the rays that measure a width


@dataclass(frozen=True)
class _Walls:
    """Straight pieces of the borders of regions, each with its own region on the left.

    Attributes:
        starts: Where each piece starts, as x + iy.
        steps: The vector from its start to its end.
        region: The region on its left.
        beyond: The region on the right; -1 outside the plate.
        is_mirror: Whether it is a guided edge, behind which the part goes on as its mirror image.
    """

    starts: Points
    steps: Points
    region: NDArray
    beyond: NDArray
    is_mirror: NDArray

    def __getitem__(self, chosen: NDArray) -> "_Walls":
        return _Walls(*(values[chosen] for values in vars(self).values()))

    def distances(self, point: complex, directions: Points) -> NDArray:
        """Return the distance from `point` to a wall along each unit vector of `directions`.

        A ray sees a wall only from its left, the side of its own region. A miss gives inf.
        """
        arms, turns = self.starts - point, cross(directions[:, None], self.steps)
        with np.errstate(divide="ignore", invalid="ignore"):
            far, along = cross(arms, self.steps) / turns, cross(arms, directions[:, None]) / turns
        hits = (turns > 0) & (far > 0) & (abs(along - 0.5) <= 0.5 + 1e-9)
        return np.where(hits, far, np.inf).min(axis=1, initial=np.inf)

    def unfolded(self, point: complex) -> "_Walls":
        """Return the walls that are no mirrors, and their images in the mirror nearest `point`."""
        mirrors, true = self[self.is_mirror], self[~self.is_mirror]
        if not len(mirrors.steps):
            return true
        along = ((point - mirrors.starts) / mirrors.steps).real.clip(0, 1)
        nearest = abs(mirrors.starts + along * mirrors.steps - point).argmin()
        origin, step = mirrors.starts[nearest], mirrors.steps[nearest]
        turn = step / step.conjugate()
        both = true[np.tile(np.arange(len(true.steps)), 2)]
        # An image runs backwards, so that its region stays on the left.
        images = origin + turn * (true.starts + true.steps - origin).conj()
        starts, steps = np.r_[true.starts, images], np.r_[true.steps, -turn * true.steps.conj()]
        return replace(both, starts=starts, steps=steps)


@dataclass(frozen=True)
class _Strip:
    """The narrow part of one region: its typical width, its length, and a point on its side."""

    region: int
    width: float
    length: float
    at: complex


def _find_walls(first: Triangulation) -> _Walls:
    """Return the borders between regions in `first`, and all boundary edges but clamped ones."""
    tags, triangles = first.tags, first.triangles
    own, beyond = tags.regions.repeat(3), np.full(first.cells.size, -1)
    # A rib along a clamped edge cannot twist.
    is_wall = ~np.isin(tags.supports, (0, Support.CLAMPED)).ravel()
    if own.any():
        twins = twin_edges(first.cells)
        beyond[twins] = own[twins[:, ::-1]]
        is_wall |= (beyond >= 0) & (beyond != own)
    rows, numbers = np.flatnonzero(is_wall), tags.arcs * is_wall.reshape(-1, 3)
    straight, curved = rows[numbers.ravel()[rows] == 0], np.flatnonzero(numbers)
    at, corners = select_edges(triangles, numbers)
    points = first.arcs.points(numbers[at], corners, _CHORD_ENDS)
    chords = np.stack([points[:, :-1], points[:, 1:]], -1).reshape(-1, 2)
    ends = np.vstack([directed_edges(triangles)[straight], chords])
    rows = np.r_[straight, curved.repeat(len(_CHORD_ENDS) - 1)]
    ends = np.where(signed_areas(triangles[rows // 3])[:, None] > 0, ends, ends[:, ::-1])
    is_mirror = tags.supports.ravel()[rows] == Support.GUIDED
    return _Walls(ends[:, 0], ends[:, 1] - ends[:, 0], own[rows], beyond[rows], is_mirror)


def _width_at(walls: _Walls, start: complex, inward: complex, widest: float) -> float | None:
    """Return the width of the part at `start` on a wall, if it is a strip narrower than `widest`.

    A ray in the direction `inward` finds the part's middle. The width is the shortest chord through
    that point between the `walls`. Returns `None` if the part is wider, or is not elongated.
    """
    radius = (_MIN_ELONGATION + 1) * widest + abs(walls.steps) / 2
    near = walls[abs(walls.starts + walls.steps / 2 - start) < radius].unfolded(start)
    (across,) = near.distances(start, np.array([inward]))
    if across > 2 * widest:  # from a jagged wall the ray runs askew
        return None
    halves = near.distances(start + across / 2 * inward, inward * _DIRECTIONS).reshape(2, -1)
    width = float(halves.sum(axis=0).min())
    is_elongated = halves.min(axis=0).max() > _MIN_ELONGATION * width
    return width if width < widest and is_elongated else None


def _find_strip(walls: _Walls, sides: _Walls, max_widths: NDArray, samples: int) -> _Strip | None:
    """Return the narrow part of one region, or `None` if it has none.

    The width is measured at evenly spaced points of `sides`. The strip has the median of the narrow
    widths. Its length is half that of the narrow stretches of `sides`, as both its sides are
    sampled.

    Args:
        walls: The walls, of any region, between which widths are measured.
        sides: The borders of this region from which to measure.
        max_widths: For each of the `sides`, the width under which the part beside it is narrow.
        samples: How many points to try, over all `sides` together.
    """
    if not len(sides.steps):
        return None
    lengths = abs(sides.steps)
    spacing, stops = lengths.sum() / samples, lengths.cumsum()
    places = spacing * (np.arange(samples) + 0.5)
    which = stops.searchsorted(places)
    tangents = sides.steps[which] / lengths[which]
    points = sides.starts[which] + (places - (stops - lengths)[which]) * tangents
    found = sorted(
        (width, index)
        for index in range(samples)
        if (
            width := _width_at(walls, points[index], 1j * tangents[index], max_widths[which[index]])
        )
    )
    if not found:
        return None
    width, index = found[len(found) // 2]
    at = np.round(points[index], 1 - int(np.floor(np.log10(width))))
    return _Strip(int(sides.region[0]), width, len(found) * float(spacing) / 2, at)


def _narrow_parts(
    first: Triangulation, materials: Sequence[Material], area: float
) -> dict[str, list[_Strip]]:
    """Return the ribs, which are stiffer than both their sides, and the grooves, which are softer.

    `materials` are those of the plate and then of each region, on the mesh `first` of this `area`.
    The keys are "rib" and "groove", each only if its parts are long enough in all to matter. The
    longest part of a kind comes first.
    """
    found: dict[str, list[_Strip]] = {"rib": [], "groove": []}
    walls = _find_walls(first)
    rigidity = np.array([*(each.section().rigidity for each in materials), 0])  # 0 is outside
    thickness = [each.thickness or 0 for each in materials]
    samples = int(np.clip(_TOTAL_SAMPLES // len(materials), 8, _MAX_SAMPLES))
    for region in np.unique(walls.region).tolist():
        ratios = rigidity[walls.beyond] / rigidity[region]
        # The width under which a part is narrow. Up to a step of `_MIN_STEP`, and in a groove, it
        # comes to one thickness.
        widest = _MAX_WIDTH * thickness[region] * (1 - ratios.clip(max=1 / _MIN_STEP) ** (2 / 3))
        is_own = (walls.region == region) & ~walls.is_mirror
        for kind, is_side, is_wall in (
            ("rib", ratios < 1, ratios <= 1 / _MIN_STEP),
            ("groove", ratios > 1, ratios >= _MIN_STEP),
        ):
            # A sloping side is a flight of small steps, so the wall may lie further out.
            own = is_own & is_side
            steep = walls[is_wall | walls.is_mirror]
            if strip := _find_strip(steep, walls[own], widest[own], samples):
                found[kind].append(strip)
    # The lengths add up, as a rib whose height varies is a row of short regions.
    shortest = _MIN_LENGTH * np.sqrt(area)
    return {
        kind: sorted(strips, key=lambda strip: -strip.length)
        for kind, strips in found.items()
        if sum(x.length / max(thickness[x.region], shortest) for x in strips) > 1
    }


def torsion_ratio(width: float, thickness: float) -> float:
    """Return plate theory's torsion constant of a `width` × `thickness` bar over Saint-Venant's."""
    short, long = sorted((width, thickness))
    aspect = short / long
    reduction = 1 - _SAINT_VENANT * aspect * (1 - aspect**4 / 12)
    return width * thickness**3 / (long * short**3 * reduction)


def _explanation(kind: str, width: float, thickness: float) -> str:
    """Return the middle of a warning: what a part of this `kind` is, and which modes it spoils."""
    if kind == "groove":
        return (
            "A part that is narrower than it is thick is a groove, which plate theory makes too "
            "stiff. Modes that bend or shear it"
        )
    ratio = torsion_ratio(width, thickness)
    shape, far = ("narrower", "far ") if width < thickness else ("not much wider", "")
    return (
        f"A part that is {shape} than it is thick is a rib, and plate theory makes it {far}too "
        f"stiff in torsion, here up to {round(ratio, 1 if ratio < 10 else 0):g} times. Modes that "
        "twist it"
    )


def narrow_part_warnings(
    first: Triangulation, materials: Sequence[Material], area: float
) -> list[Diagnostic]:
    """Return at most one warning of ribs and one of grooves, on the mesh `first` of this `area`.

    `materials` are those of the plate and then of each region. They must have a thickness.
    """
    names = ["The plate", *(f"Region {each.group!r}" for each in first.features.regions)]
    found = []
    for code, strips in _narrow_parts(first, materials, area).items():
        strip = strips[0]
        thickness = materials[strip.region].thickness or 0
        sentence = (
            f"{names[strip.region]} is about {strip.width:.3g} wide and {thickness:.3g} thick near "
            f"{format_points(strip.at)}. {_explanation(code, strip.width, thickness)} come out too "
            "high; no estimated error includes this."
        )
        if len(strips) > 1:
            sentence += f" There are such parts in {len(strips)} regions."
        regions = [each.region for each in strips]
        found.append(warning(code, sentence, regions=regions, width=strip.width))
    return found
