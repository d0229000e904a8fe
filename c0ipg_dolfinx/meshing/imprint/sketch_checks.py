"""Refuses a drawing that makes no plate, and warns of one that may not be meant as it is."""

import numpy as np
import shapely
from numpy.typing import NDArray

from ...errors import InputError
from ...model.diagnostics import Diagnostic, warning
from ...model.planar import format_points
from ..drawing import HOLE, LINE, REGION, SLIT
from .noding import Noding
from .sketch import Sketch, as_shapely

_NEAR_MISS = 1e-3  # of the plate's size
_BATCH = 100  # edges; a scribble has more crossings than fit in memory


def checked_plate(sketch: Sketch) -> shapely.Polygon:
    """Return the plate that the outline and the holes of `sketch` bound; or raise `InputError`."""
    _check_apart(sketch, np.flatnonzero(sketch.kinds <= HOLE))
    outline, *holes = (_inside(sketch, own) for own in sketch.rows if sketch.kinds[own[0]] <= HOLE)
    starts = shapely.points(np.reshape([hole.exterior.coords[0] for hole in holes], (-1, 2)))
    if len(strays := np.flatnonzero(~shapely.contains(outline, starts))):
        where = format_points(*starts[strays[0]].coords)
        raise InputError(f"hole{strays[0] + 1} at {where} lies outside the plate")
    if len(nested := shapely.STRtree(starts).query(np.array(holes, object), "contains").T):
        outer, inner = nested[0]
        where = format_points(*starts[inner].coords)
        raise InputError(f"hole{inner + 1} at {where} lies inside hole{outer + 1}")
    plate = shapely.Polygon(outline.exterior, [hole.exterior for hole in holes])
    shapely.prepare(plate)
    return plate


def checked_regions(sketch: Sketch) -> dict[str, shapely.Polygon]:
    """Return the inside of each region of `sketch`, by name; or raise an `InputError`."""
    regions = {}
    for chain, own in zip(sketch.chains, sketch.rows, strict=True):
        if chain.kind == REGION:
            _check_apart(sketch, own)
            regions[chain.name] = _inside(sketch, own)
    return regions


def _check_apart(sketch: Sketch, rows: NDArray) -> None:
    """Raise an `InputError` if the edges `rows` of closed chains cross, touch or double back.

    Each may meet only its two neighbours.
    """
    ends, lines, names = sketch.edges.ends[rows], sketch.polylines[rows], sketch.names[rows]
    starts = np.flatnonzero(np.r_[True, names[1:] != names[:-1]])
    following = np.arange(1, len(ends) + 1)
    following[np.r_[starts[1:], len(ends)] - 1] = starts
    folded = shapely.dwithin(lines, as_shapely(ends[following, 1]), sketch.tolerance)
    folded |= shapely.dwithin(lines[following], as_shapely(ends[:, 0]), sketch.tolerance)
    is_curved = sketch.edges.is_curved[rows]
    if (folded := folded & ~is_curved & ~is_curved[following]).any():
        where = format_points(ends[folded][0, 1])
        raise InputError(f"{names[folded][0]} doubles back on itself at {where}")
    tree = shapely.STRtree(lines)
    for start in range(0, len(lines), _BATCH):
        first, second = tree.query(lines[start : start + _BATCH], "dwithin", sketch.tolerance)
        first = first + start
        apart = (first != second) & (following[first] != second) & (following[second] != first)
        if apart.any():
            i, j = first[apart][0], second[apart][0]
            where = format_points(shapely.shortest_line(lines[i], lines[j]).coords[0])
            other = "itself" if names[i] == names[j] else names[j]
            if names[i] == "outline" and other != "itself":
                where += "; draw a notch as a part of the outline"
            raise InputError(f"{names[i]} crosses or touches {other} at {where}")


def _inside(sketch: Sketch, rows: NDArray) -> shapely.Polygon:
    """Return the polygon within the closed chain of edges `rows`.

    Raises an `InputError` if a curve crosses its neighbour, which `_check_apart` does not see.
    """
    points, edge = shapely.get_coordinates(sketch.polylines[rows], return_index=True)
    inside = shapely.Polygon(points[np.r_[np.diff(edge) == 0, True]])
    if sketch.edges.is_curved[rows].any() and not inside.is_valid:
        pair = shapely.is_valid_reason(inside).partition("[")[2].rstrip("]").split()
        where = format_points(np.array(pair, float))
        raise InputError(f"{sketch.names[rows[0]]} crosses or touches itself at {where}")
    shapely.prepare(inside)
    return inside


def check_open_chains(
    noding: Noding, originals: NDArray, is_on_plate: NDArray, plate: shapely.Polygon
) -> list[Diagnostic]:
    """Refuse slits and lines off the `plate`, and return warnings for lines over its holes.

    A slit that runs along another edge is refused too; a line may do so. `originals` is the result
    of `Noding.originals`, and `is_on_plate` a mask of the segments.
    """
    names, ends, is_slit = noding.names, noding.ends, noding.kinds == SLIT
    if (bad := is_slit & (originals != np.arange(len(originals)))).any():
        name, other = names[bad][0], names[originals[bad][0]]
        other = "itself" if other == name else other
        raise InputError(f"{name} runs along {other}: {format_points(*ends[bad][0])}")
    if (bad := is_slit & ~is_on_plate).any():
        where = format_points(*ends[bad][0])
        raise InputError(f"{names[bad][0]} leaves the plate, or lies in a hole: {where}")
    is_off = (noding.kinds == LINE) & ~is_on_plate
    if is_off.any() and (bad := is_off & ~noding.lie_in(shapely.Polygon(plate.exterior))).any():
        where = format_points(*ends[bad][0])
        raise InputError(f"{names[bad][0]} leaves the plate between {where}; end it at the outline")
    notices = []
    for name in dict.fromkeys(names[is_off]):
        where = format_points(*ends[(names == name) & is_off][0])
        if is_off[names == name].all():
            raise InputError(f"{name} lies in a hole: {where}")
        sentence = f"There is no plate for {name} to hold in the hole between {where}."
        notices.append(warning("line_over_hole", sentence))
    return notices


def check_borders(noding: Noding, borders: NDArray) -> None:
    """Refuse a loose end among the segments `borders`, those of the regions and the boundary.

    A border that grazes another edge is not joined to it, and the region would leak there.
    """
    ends = noding.segments[borders]
    if len(loose := ends[np.bincount(ends.ravel())[ends] == 1]):
        raise InputError(
            f"a region's border grazes another edge near {format_points(noding.points[loose[0]])}; "
            "let it cross that edge, as a region may reach past the plate"
        )


def check_single_points(noding: Noding, kept: NDArray, plate: shapely.Polygon) -> None:
    """Refuse a single point that is neither within the `plate` nor on the segments `kept`."""
    spots = as_shapely(noding.points[noding.singles])
    is_on = np.isin(noding.singles, noding.segments[kept]) | shapely.contains(plate, spots)
    if not is_on.all():
        name, stray = noding.sketch.point_names[~is_on][0], spots[~is_on][0]
        at, nearest = map(format_points, shapely.shortest_line(stray, plate).coords)
        message = f"{name} at {at} is off the plate, or in a hole; "
        message += f"the plate's nearest point is {nearest}"
        if shapely.contains(shapely.Polygon(plate.exterior), stray):
            message += '; for a screw in a hole, give the hole edges = "clamped"'
        raise InputError(message)


def near_misses(noding: Noding, kept: NDArray, plate: shapely.Polygon) -> list[Diagnostic]:
    """Return a warning for each point that lies just short of the boundary of the `plate`.

    It looks at the single points, and among the segments `kept` at loose ends and at regions'
    vertices.
    """
    segments, kinds = noding.segments[kept], noding.kinds[kept]
    is_tip = np.bincount(segments.ravel())[segments] == 1
    is_corner = (kinds == REGION)[:, None] & (noding.spans[kept] == 0)
    named = zip(noding.singles, noding.sketch.point_names, strict=True)
    subjects = {point: ("point", name) for point, name in named}
    for row, end in np.argwhere(is_tip | is_corner):
        what = "tip" if is_tip[row, end] else "vertex"
        subjects[segments[row, end]] = what, noding.names[kept[row]]
    points = np.array(sorted(subjects.keys() - set(segments[kinds <= HOLE].flat)), int)
    gaps = shapely.distance(plate.boundary, as_shapely(noding.points[points]))
    notices = []
    for point, gap in zip(points, gaps, strict=True):
        if gap < _NEAR_MISS * noding.sketch.size:
            what, name = subjects[point]
            where = format_points(noding.points[point])
            sentence = f"The {what} {where} of {name} stops {gap:.3g} short of the boundary."
            notices.append(warning("near_miss", sentence))
    return notices
