"""A coarse, graded first mesh of a geometry."""

from dataclasses import dataclass

import numpy as np
import shapely
from numpy.typing import NDArray

from ... import isolation
from ...errors import InputError
from ...model.curves import LOBATTO_NODES, CurvedEdges
from ...model.planar import as_complex, as_pairs, directed_edges, edge_keys, signed_areas
from ...model.triangulation import cut_open
from ..geometry import Geometry
from .division import GRID, SegmentDivision

_NARROWING = 0.031  # a curve's height over its length, from which its cell is laid out for it
_APEX = 0.83  # that cell's height, over the same length
_CLEARANCE = 0.53  # the radius that is kept free around its apex, over the same length
_MAX_SECONDS = 120


@dataclass(frozen=True, eq=False)
class GeneratedMesh:
    """A mesh whose slits are open, and where it lies on its `geometry`.

    Attributes:
        points, cells: (n, 2) coordinates, and counter-clockwise triangles.
        curved: Each curved edge once, sorted by `edge_keys`.
        rows: Those of `directed_edges(cells)` that lie on a segment; within the plate, both sides.
        parents: For each of the `rows`, the segment that it lies on.
        sides: For each of the `rows`, 0 if its cell is on the left of that segment, else 1.
        sources: For each point, the geometry's point that it stands for, or -1.
    """

    geometry: Geometry
    points: NDArray[np.float64]
    cells: NDArray[np.int64]
    curved: CurvedEdges
    rows: NDArray[np.int64]
    parents: NDArray[np.int64]
    sides: NDArray[np.int64]
    sources: NDArray[np.int64]


def generate_mesh(geometry: Geometry) -> GeneratedMesh:
    """Divide the segments of `geometry`, and have Gmsh fill the plate; or raise an `InputError`."""
    division = SegmentDivision(geometry)
    # In an order of their own, so that the outline's start and direction leave no trace.
    order = np.lexsort(division.points[:, :2].T)
    points, number = division.points[order], np.argsort(order)
    edges, ring_of = number[division.edges], geometry.rings[division.parents]
    by_ring = np.argsort(ring_of, kind="stable")
    inside, *rings = np.split(edges[by_ring], np.cumsum(np.bincount(ring_of + 1))[:-1])
    outline, *holes = (_ring(points, ring) for ring in rings)
    spacings = _spacings(points, np.sort(number[geometry.lone_points]), division.longest)
    apexes = _apexes(division)
    spacings |= dict.fromkeys(range(len(points), len(points) + len(apexes)), division.longest)
    points = np.vstack([points, np.hstack([apexes, division.origin + division.size * apexes])])
    added, cells = isolation.run_isolated(
        "meshing.generate.gmsh_polygon.fill",
        points[:, :2],
        [outline, *sorted(holes)],
        sorted(np.sort(inside, axis=1).tolist()),
        spacings,
        division.longest,
        seconds=_MAX_SECONDS,
        reuse=True,
    )
    vertices = np.vstack([points[:, 2:], division.origin + division.size * added])
    clockwise = signed_areas(vertices[cells]) < 0
    cells[clockwise] = cells[clockwise, ::-1]

    # Find the division's edges in the mesh, and open the slits.
    keys, own_keys = edge_keys(directed_edges(cells)), edge_keys(edges)
    rows = np.flatnonzero(np.isin(keys, own_keys))
    if len(rows) != len(edges) + len(inside) or not np.isin(np.arange(len(points)), cells).all():
        raise InputError("Gmsh could not mesh this plate; simplify its finest details")
    by_key = np.argsort(own_keys)
    edge = by_key[own_keys[by_key].searchsorted(keys[rows])]
    is_backward = directed_edges(cells)[rows, 0] != edges[edge, 0]
    given = np.where(order < len(geometry.points), order, -1)
    of_corners = np.r_[given, np.full(len(vertices) - len(given), -1)][cells]

    vertices, cells = cut_open(vertices, cells, edges[geometry.is_slit[division.parents]])
    sources = np.empty(len(vertices), np.int64)
    sources[cells] = of_corners
    ends = directed_edges(cells)[rows]
    ends[is_backward] = ends[is_backward, ::-1]
    curved = _curved_edges(division, vertices, ends, edge)
    parents, sides = division.parents[edge], is_backward.astype(int)
    return GeneratedMesh(geometry, vertices, cells, curved, rows, parents, sides, sources)


def _ring(points: NDArray, edges: NDArray) -> list[int]:
    """Return the indices of the points round a ring, counter-clockwise from the lowest index.

    The (k, 2) `edges` must follow each other. `points` are as in `SegmentDivision`.
    """
    ring = edges[:, 0]
    if not shapely.LinearRing(points[ring, :2]).is_ccw:
        ring = ring[::-1]
    return np.roll(ring, -ring.argmin()).tolist()


def _apexes(division: SegmentDivision) -> NDArray[np.float64]:
    """Return (k, 2) normalised points for Gmsh to embed, opposite edges that curve into a cell.

    Gmsh takes such an edge for straight, and might put a flat cell on it. The point makes that cell
    tall. One that would crowd an edge or another point is left out.
    """
    ends = as_complex(division.points[division.edges, :2])
    chosen = np.flatnonzero((division.curves.is_curved & ~division.is_convex)[division.parents])
    chords = np.diff(ends[chosen])[:, 0]
    heights = (division.offsets(np.array([0.5]), chosen)[:, 0] / division.size / chords).imag
    # A curve with an inflection is not convex, though some of its edges bulge out of the plate.
    is_inward = heights * division.plate_sides[division.parents[chosen]] >= 0
    is_narrowed = is_inward & (abs(heights) > _NARROWING)
    tops = ends[chosen].mean(axis=1) + 1j * np.sign(heights) * _APEX * chords
    apexes = np.round(as_pairs(tops[is_narrowed]) / GRID) * GRID
    order = np.lexsort(apexes.T)
    apexes, radii = apexes[order], _CLEARANCE * abs(chords[is_narrowed])[order]
    spots, lone = shapely.points(apexes), division.points[division.geometry.lone_points, :2]
    obstacles = np.r_[shapely.linestrings(as_pairs(ends)), shapely.points(lone)]
    is_free = np.ones(len(apexes), bool)
    is_free[shapely.STRtree(obstacles).query(spots, "dwithin", radii)[0]] = False
    pairs = np.sort(shapely.STRtree(spots).query(spots, "dwithin", radii).T, axis=1)
    for earlier, later in sorted(pairs[pairs[:, 0] < pairs[:, 1]].tolist()):
        is_free[later] &= not is_free[earlier]
    return apexes[is_free]


def _spacings(points: NDArray, lone: NDArray, longest: float) -> dict[int, float]:
    """Return the normalised cell size at each of the `lone` points, by its index in `points`.

    It is `longest`, halved until it is under twice the distance to the nearest other point.
    """
    spots = shapely.points(points[:, :2])
    gaps = shapely.STRtree(spots).query_nearest(
        spots[lone], return_distance=True, exclusive=True, all_matches=False
    )[1]
    sizes = longest / 2 ** np.floor(np.log2(longest / gaps).clip(min=0))
    return dict(zip(lone.tolist(), sizes.tolist(), strict=True))


def _curved_edges(
    division: SegmentDivision, vertices: NDArray, ends: NDArray, edge: NDArray
) -> CurvedEdges:
    """Return the curved ones among some mesh edges, each once, sorted by `edge_keys`.

    Row i of `ends` indexes `vertices`, and is edge `edge[i]` of `division`, in the same direction.
    """
    rows = np.flatnonzero(division.curves.is_curved[division.parents[edge]])
    rows = rows[np.unique(edge_keys(ends[rows]), return_index=True)[1]]
    chords = as_complex(vertices)[ends[rows]]
    arms = LOBATTO_NODES * np.diff(chords) + division.offsets(LOBATTO_NODES, edge[rows])
    return CurvedEdges(ends[rows], chords[:, :1] + arms)
