"""Checks the chains of a drawing, and joins what lies on the plate into one graph."""

from dataclasses import dataclass

import numpy as np
import shapely
from numpy.typing import NDArray

from ...errors import InputError
from ...model.curves import LOBATTO_NODES
from ...model.diagnostics import Diagnostic, warning
from ...model.planar import Points, as_pairs, edge_keys, format_points
from .chains import HOLE, LINE, REGION, SLIT
from .dividing import Graph
from .joining import Joined, join
from .rings import plate_of, regions_of
from .sketch import Sketch
from .snapping import snapped

_NEAR_MISS = 1e-3  # of the plate's size
_MAX_NOTICES = 8
_PROBE = 0.4137  # of a segment; off its middle, where a symmetric shape may touch another


@dataclass(frozen=True, eq=False)
class Drawing:
    """A graph, and what its parts belong to.

    Attributes:
        owners: (k, 3) a chain, the label of its edge, and a segment of the graph which lies on it.
        marks: The graph's points for each group of single points.
        regions: The inside of each region, by name.
    """

    graph: Graph
    owners: NDArray[np.int64]
    marks: dict[str, NDArray[np.int64]]
    regions: dict[str, shapely.Polygon]
    notices: tuple[Diagnostic, ...]


@dataclass(frozen=True, eq=False)
class _Segments:
    """For each segment of a `Joined`: its chain, its ends, and a point within it."""

    chains: NDArray[np.int64]
    names: NDArray[np.str_]
    kinds: NDArray[np.int64]
    ends: Points
    probes: Points

    def are_in(self, shape: shapely.Polygon) -> NDArray[np.bool_]:
        """Never true of the plate's own rims."""
        is_in, asked = np.zeros(len(self.kinds), bool), self.kinds > HOLE
        is_in[asked] = shapely.contains_xy(shape, as_pairs(self.probes[asked]))
        return is_in


def draw(sketch: Sketch) -> Drawing:
    """The chains come in the order of their kinds."""
    outline, plate = plate_of(sketch)
    sketch, notices = snapped(sketch)
    regions = regions_of(sketch)
    joined = join(sketch)
    parents, spans = joined.parents, joined.spans
    parts = _Segments(
        chains=sketch.chain_of[parents],
        names=sketch.names[parents],
        kinds=sketch.kinds[parents],
        ends=joined.points[joined.segments],
        probes=sketch.edges.points(parents, spans[:, :1] + _PROBE * np.diff(spans))[:, 0],
    )
    is_shown = ~_covered(parts, [*regions.values()], len(sketch.chains))
    first = _first_alike(sketch, joined, parts.probes, is_shown)
    is_on_plate = ((parts.kinds <= HOLE) | parts.are_in(plate))[first]
    notices += _check_open_chains(parts, first, is_on_plate, outline)
    is_shown &= is_on_plate
    kept = np.flatnonzero(is_shown & (first == np.arange(len(first))))
    _check_borders(joined, parts, np.unique(first[is_shown & (parts.kinds == REGION)]), kept)
    _check_marks(sketch, joined, kept, plate)
    notices += _near_misses(sketch, joined, parts, kept, plate)
    if (more := len(notices) - _MAX_NOTICES) > 1:
        notices[_MAX_NOTICES:] = [
            warning("more_notices", f"There are {more} more such notices on the drawing.")
        ]

    used = np.flatnonzero(np.bincount(np.r_[joined.segments[kept].ravel(), joined.marks]))
    graph = Graph(
        points=joined.points[used],
        segments=used.searchsorted(joined.segments[kept]),
        bends=sketch.edges.bend_within(parents[kept], spans[kept], LOBATTO_NODES),
        rings=np.where(parts.kinds <= HOLE, parts.chains, -1)[kept],
        is_slit=parts.kinds[kept] == SLIT,
    )
    labels = np.concatenate([chain.labels for chain in sketch.chains])[parents]
    owners = np.column_stack([parts.chains, labels, kept.searchsorted(first)])[is_shown]
    numbers, names = used.searchsorted(joined.marks), sketch.mark_names
    marks = {name: numbers[names == name] for name in dict.fromkeys(names.tolist())}
    return Drawing(graph, owners, marks, regions, tuple(notices))


def _covered(parts: _Segments, regions: list[shapely.Polygon], chains: int) -> NDArray[np.bool_]:
    """The borders of regions that lie under a later one, and so part nothing."""
    is_covered, borders = np.zeros(len(parts.kinds), bool), np.flatnonzero(parts.kinds == REGION)
    if regions:
        tree = shapely.STRtree(shapely.points(as_pairs(parts.probes[borders])))
        region, border = tree.query(regions, "contains")
        is_later = chains - len(regions) + region > parts.chains[borders[border]]
        is_covered[borders[border[is_later]]] = True
    return is_covered


def _first_alike(sketch: Sketch, joined: Joined, probes: Points, is_shown: NDArray) -> NDArray:
    """For each segment, the first one that takes the same way between the same points."""
    edges, traces = sketch.edges, sketch.traces

    def passes(way: int, point: Points) -> bool:
        parent, (start, stop) = joined.parents[[way]], joined.spans[way]
        if not shapely.dwithin(traces[parent], shapely.points(as_pairs(point)), 2 * sketch.reach):
            return False
        # Two arcs of one ellipse may join the same points.
        is_open = not edges.is_closed[parent]
        return (
            is_open or (edges.nearest_shares(parent, point, traces)[0] - start) % 1 < stop - start
        )

    first, keys = np.arange(len(probes)), edge_keys(joined.segments)
    ways: dict[int, list[int]] = {}
    for segment in np.flatnonzero(is_shown).tolist():
        known = ways.setdefault(keys[segment], [])
        first[segment] = next((way for way in known if passes(way, probes[[segment]])), segment)
        if first[segment] == segment:
            known.append(segment)
    return first


def _check_open_chains(
    parts: _Segments, first: NDArray, is_on_plate: NDArray, outline: shapely.Polygon
) -> list[Diagnostic]:
    """Slits and lines lie within the plate. Only a line may follow an edge, or pass over a hole."""
    names, ends, is_line = parts.names, parts.ends, parts.kinds == LINE
    is_doubled = first != np.arange(len(first))
    for i in np.flatnonzero(is_doubled & (parts.kinds == SLIT))[:1]:
        other = "itself" if names[first[i]] == names[i] else names[first[i]]
        raise InputError(f"{names[i]} runs along {other}: {format_points(*ends[i])}")
    for i in np.flatnonzero(~is_on_plate & (parts.kinds == SLIT))[:1]:
        raise InputError(
            f"{names[i]} leaves the plate, or lies in a hole: {format_points(*ends[i])}"
        )
    for i in np.flatnonzero(~is_on_plate & is_line & ~parts.are_in(outline))[:1]:
        raise InputError(
            f"{names[i]} leaves the plate between {format_points(*ends[i])}; end it at the rim"
        )
    notices = []
    for name in dict.fromkeys(names[is_line & ~is_on_plate]):
        where = format_points(*ends[(names == name) & ~is_on_plate][0])
        if not is_on_plate[names == name].any():
            raise InputError(f"{name} lies in a hole: {where}")
        notices.append(
            warning(
                "line_over_hole",
                f"There is no plate for {name} to hold in the hole between {where}.",
            )
        )
    return notices


def _check_borders(joined: Joined, parts: _Segments, borders: NDArray, kept: NDArray) -> None:
    """A border that grazes another edge is not joined to it, and the region would leak there."""
    closing = np.union1d(borders, kept[parts.kinds[kept] <= HOLE])
    ends = joined.segments[closing]
    for row, end in np.argwhere(np.bincount(ends.ravel())[ends] == 1)[:1]:
        raise InputError(
            f"a region's border grazes another edge near {format_points(parts.ends[closing[row], end])}; "
            "let it cross that edge, as a region may reach past the plate"
        )


def _check_marks(sketch: Sketch, joined: Joined, kept: NDArray, plate: shapely.Polygon) -> None:
    spots = shapely.points(as_pairs(joined.points[joined.marks]))
    is_on = np.isin(joined.marks, joined.segments[kept]) | shapely.contains(plate, spots)
    for stray in np.flatnonzero(~is_on)[:1]:
        at, nearest = shapely.shortest_line(spots[stray], plate).coords
        is_in_hole = shapely.contains(shapely.Polygon(plate.exterior), spots[stray])
        way_out = '; for a screw in a hole, give the hole edges = "clamped"' * bool(is_in_hole)
        raise InputError(
            f"{sketch.mark_names[stray]} at {format_points(at)} is off the plate, or in a hole; the "
            f"plate's nearest point is {format_points(nearest)}{way_out}"
        )


def _near_misses(
    sketch: Sketch, joined: Joined, parts: _Segments, kept: NDArray, plate: shapely.Polygon
) -> list[Diagnostic]:
    """Tells of what nearly reaches the boundary, and was perhaps meant to."""
    segments, kinds = joined.segments[kept], parts.kinds[kept]
    is_tip = np.bincount(segments.ravel())[segments] == 1
    is_corner = (kinds == REGION)[:, None] & (joined.spans[kept] == 0)
    subjects = {
        mark: ("point", name) for mark, name in zip(joined.marks, sketch.mark_names, strict=True)
    }
    for row, end in np.argwhere(is_tip | is_corner):
        what = "tip" if is_tip[row, end] else "vertex"
        subjects[segments[row, end]] = what, parts.names[kept[row]]
    points = np.array(sorted(subjects.keys() - set(segments[kinds <= HOLE].flat)), int)
    gaps = shapely.distance(plate.boundary, shapely.points(as_pairs(joined.points[points])))
    return [
        warning(
            "near_miss",
            f"The {subjects[point][0]} {format_points(joined.points[point])} of {subjects[point][1]} stops "
            f"{gap:.3g} short of the boundary.",
        )
        for point, gap in zip(points, gaps, strict=True)
        if gap < _NEAR_MISS * sketch.size
    ]
