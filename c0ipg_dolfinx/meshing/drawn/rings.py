"""Checks the closed chains of a drawing: the outline, the holes and the regions."""

import numpy as np
import shapely
from numpy.typing import NDArray

from ...errors import InputError
from ...model.planar import as_pairs, format_points
from .chains import HOLE, REGION
from .sketch import Sketch


def plate_of(sketch: Sketch) -> tuple[shapely.Polygon, shapely.Polygon]:
    """What the outline encloses, and the same without its holes."""
    _check_apart(sketch, np.flatnonzero(sketch.kinds <= HOLE))
    outline, *holes = (_inside(sketch, own) for own in sketch.rows if sketch.kinds[own[0]] <= HOLE)
    return outline, _perforated(outline, np.array(holes, object))


def regions_of(sketch: Sketch) -> dict[str, shapely.Polygon]:
    regions = {}
    for chain, own in zip(sketch.chains, sketch.rows, strict=True):
        if chain.kind == REGION:
            _check_apart(sketch, own)
            regions[chain.name] = _inside(sketch, own)
    return regions


def _check_apart(sketch: Sketch, rows: NDArray) -> None:
    """Each of these edges meets only its two neighbours, and only at its ends."""
    edges, reach = sketch.edges, sketch.reach
    ends, lines, names = as_pairs(edges.ends[rows]), sketch.traces[rows], sketch.names[rows]
    tree, is_straight = shapely.STRtree(lines), ~edges.is_curved[rows]
    starts = np.flatnonzero(np.r_[True, names[1:] != names[:-1]])
    following = np.arange(1, len(ends) + 1)
    following[np.r_[starts[1:], len(ends)] - 1] = starts
    folded = shapely.dwithin(lines, shapely.points(ends[following, 1]), reach)
    folded |= shapely.dwithin(lines[following], shapely.points(ends[:, 0]), reach)
    for edge in np.flatnonzero(folded & is_straight & is_straight[following])[:1]:
        raise InputError(f"{names[edge]} doubles back on itself at {format_points(ends[edge, 1])}")
    # In batches: a scribble has more crossings than fit in memory.
    for start in range(0, len(lines), 100):
        first, second = tree.query(lines[start : start + 100], "dwithin", reach)
        first = first + start
        apart = (first != second) & (following[first] != second) & (following[second] != first)
        for i, j in zip(first[apart][:1], second[apart][:1], strict=True):
            where = shapely.shortest_line(lines[i], lines[j]).coords[0]
            other = "itself" if names[i] == names[j] else names[j]
            is_notch = names[i] == "outline" and other != "itself"
            way_out = "; draw a notch as a part of the outline" * bool(is_notch)
            raise InputError(
                f"{names[i]} crosses or touches {other} at {format_points(where)}{way_out}"
            )


def _inside(sketch: Sketch, rows: NDArray) -> shapely.Polygon:
    """Refuses a curve that crosses its neighbour, which `_check_apart` lets pass."""
    points, edge = shapely.get_coordinates(sketch.traces[rows], return_index=True)
    inside = shapely.Polygon(points[np.r_[np.diff(edge) == 0, True]])
    if sketch.edges.is_curved[rows].any() and not inside.is_valid:
        where = shapely.is_valid_reason(inside).partition("[")[2].rstrip("]").split()
        raise InputError(
            f"{sketch.names[rows[0]]} crosses or touches itself at {format_points(np.array(where, float))}"
        )
    shapely.prepare(inside)
    return inside


def _perforated(outline: shapely.Polygon, holes: NDArray) -> shapely.Polygon:
    """Of shapes whose rims are known to be apart."""
    starts = shapely.get_point(shapely.get_exterior_ring(holes), 0)
    for stray in np.flatnonzero(~shapely.contains(outline, starts))[:1]:
        raise InputError(
            f"hole{stray + 1} at {format_points(*starts[stray].coords)} lies outside the plate"
        )
    for outer, inner in shapely.STRtree(starts).query(holes, "contains").T[:1]:
        where = format_points(*starts[inner].coords)
        raise InputError(f"hole{inner + 1} at {where} lies inside hole{outer + 1}")
    plate = shapely.Polygon(outline.exterior, [hole.exterior for hole in holes])
    shapely.prepare(plate)
    return plate
