"""A coarse, graded first mesh of a graph of straight and curved segments."""

from dataclasses import dataclass

import numpy as np
import shapely
from numpy.typing import NDArray

from ... import isolation
from ...errors import InputError
from ...model.curves import LOBATTO_NODES, CurvedEdges
from ...model.planar import (
    as_complex,
    as_pairs,
    components,
    directed_edges,
    edge_keys,
    signed_areas,
    twin_edges,
)
from ...model.triangulation import cut_open
from .dividing import GRID, Division, Graph

__all__ = ["Graph", "GraphMesh", "mesh_graph"]

_NARROWING = 0.031  # a curve's height over its length, from which its cell is laid out for it
_APEX = 0.83  # that cell's height, likewise
_CLEARANCE = 0.53  # around its apex, likewise


@dataclass(frozen=True, eq=False)
class GraphMesh:
    """Its slits are open.

    Attributes:
        points, cells: (n, 2) coordinates, and counter-clockwise triangles.
        rows: Those of `directed_edges(cells)` that lie on a segment; within the plate, both sides.
        parents, is_forward: For each of the rows, its segment, and whether it runs the same way.
        sources: For each point, the graph's point that it stands for, or -1.
    """

    points: NDArray[np.float64]
    cells: NDArray[np.int64]
    curved: CurvedEdges
    rows: NDArray[np.int64]
    parents: NDArray[np.int64]
    is_forward: NDArray[np.bool_]
    sources: NDArray[np.int64]

    @property
    def faces(self) -> NDArray[np.int64]:
        """A number for each cell, the same for cells that no segment parts."""
        twins = twin_edges(self.cells)
        return components(len(self.cells), twins[~np.isin(twins[:, 0], self.rows)] // 3)


def mesh_graph(graph: Graph) -> GraphMesh:
    division = Division(graph)
    # In an order of their own, so that the outline's start and direction leave no trace.
    order = np.lexsort(division.points[:, :2].T)
    points, number = division.points[order], np.argsort(order)
    pieces, ring_of = number[division.pieces], graph.rings[division.parents]
    by_ring = np.argsort(ring_of, kind="stable")
    inside, *rims = np.split(pieces[by_ring], np.cumsum(np.bincount(ring_of + 1))[:-1])
    outline, *holes = (_ring(points, rim) for rim in rims)
    spacings = _spacings(points, np.sort(number[graph.lone_points]), division.longest)
    if len(apexes := _apexes(division)):
        spacings |= dict.fromkeys(range(len(points), len(points) + len(apexes)), division.longest)
        points = np.vstack([points, np.hstack([apexes, division.origin + division.size * apexes])])
    added, cells = isolation.run_isolated(
        "meshing.drawn.gmsh_polygon.fill",
        points[:, :2],
        [outline, *sorted(holes)],
        sorted(np.sort(inside, axis=1).tolist()),
        spacings,
        division.longest,
        seconds=120,
    )
    vertices = np.vstack([points[:, 2:], division.origin + division.size * added])
    clockwise = signed_areas(vertices[cells]) < 0
    cells[clockwise] = cells[clockwise, ::-1]

    edges, piece_keys = directed_edges(cells), edge_keys(pieces)
    rows = np.flatnonzero(np.isin(edge_keys(edges), piece_keys))
    if (
        len(rows) != len(pieces) + len(inside)
        or not np.bincount(cells.ravel(), minlength=len(points))[: len(points)].all()
    ):
        raise InputError("Gmsh could not mesh this plate; simplify its finest details")
    by_key = np.argsort(piece_keys)
    piece = by_key[piece_keys[by_key].searchsorted(edge_keys(edges[rows]))]
    is_forward = edges[rows, 0] == pieces[piece, 0]

    sources = np.r_[
        np.where(order < len(graph.points), order, -1), np.full(len(apexes) + len(added), -1)
    ][cells]
    vertices, cells = cut_open(vertices, cells, pieces[graph.is_slit[division.parents]])
    of_vertices = np.empty(len(vertices), np.int64)
    of_vertices[cells] = sources
    ends = directed_edges(cells)[rows]
    ends = np.where(is_forward[:, None], ends, ends[:, ::-1])
    curved = _curves(division, vertices, ends, piece)
    return GraphMesh(
        vertices, cells, curved, rows, division.parents[piece], is_forward, of_vertices
    )


def _ring(points: NDArray, pieces: NDArray) -> list[int]:
    """A closed chain's points, counter-clockwise from the lowest index."""
    ring = pieces[:, 0]
    if not shapely.LinearRing(points[ring, :2]).is_ccw:
        ring = ring[::-1]
    return np.roll(ring, -ring.argmin()).tolist()


def _apexes(division: Division) -> NDArray[np.float64]:
    """Third vertices for the cells that a curve narrows, which Gmsh would take for straight."""
    ends = as_complex(division.points[division.pieces, :2])
    chosen = np.flatnonzero((division.edges.is_curved & ~division.is_convex)[division.parents])
    chords = np.diff(ends[chosen])[:, 0]
    heights = (division.bends(np.array([0.5]), chosen)[:, 0] / division.size / chords).imag
    # A curve with an inflection is not convex, though some of its pieces bulge out of the plate.
    is_inward = heights * division.plate_sides[division.parents[chosen]] >= 0
    if not (is_narrowed := is_inward & (abs(heights) > _NARROWING)).any():
        return np.empty((0, 2))
    tops = ends[chosen].mean(axis=1) + 1j * np.sign(heights) * _APEX * chords
    apexes = np.round(as_pairs(tops[is_narrowed]) / GRID) * GRID
    order = np.lexsort(apexes.T)
    apexes, room = apexes[order], _CLEARANCE * abs(chords[is_narrowed])[order]
    spots, lone = shapely.points(apexes), division.points[division.graph.lone_points, :2]
    obstacles = np.r_[shapely.linestrings(as_pairs(ends)), shapely.points(lone)]
    is_free = np.ones(len(apexes), bool)
    is_free[shapely.STRtree(obstacles).query(spots, "dwithin", room)[0]] = False
    pairs = np.sort(shapely.STRtree(spots).query(spots, "dwithin", room).T, axis=1)
    for earlier, later in sorted(pairs[pairs[:, 0] < pairs[:, 1]].tolist()):
        is_free[later] &= not is_free[earlier]
    return apexes[is_free]


def _spacings(points: NDArray, lone: NDArray, longest: float) -> dict[int, float]:
    """The size of the cells at each lone point: about its distance to the next point."""
    if not len(lone):
        return {}
    spots = shapely.points(points[:, :2])
    gaps = shapely.STRtree(spots).query_nearest(
        spots[lone], return_distance=True, exclusive=True, all_matches=False
    )[1]
    sizes = longest / 2 ** np.floor(np.log2(longest / gaps).clip(min=0))
    return dict(zip(lone.tolist(), sizes.tolist(), strict=True))


def _curves(division: Division, vertices: NDArray, ends: NDArray, piece: NDArray) -> CurvedEdges:
    """Each curved edge once; `ends` run the way of their pieces."""
    bent = np.flatnonzero(division.edges.is_curved[division.parents[piece]])
    if not len(bent):
        return CurvedEdges()
    bent = bent[np.unique(edge_keys(ends[bent]), return_index=True)[1]]
    chords = as_complex(vertices)[ends[bent]]
    offsets = LOBATTO_NODES * np.diff(chords) + division.bends(LOBATTO_NODES, piece[bent])
    return CurvedEdges(ends[bent], chords[:, :1] + offsets)
