"""A plate's first mesh with all that lies on it, as plain arrays on one process."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..errors import InputError
from . import planar
from .boundary_conditions import Boundary, SupportRules, parse_boundary
from .curves import LOBATTO_NODES, Arcs, CurvedEdges
from .features import Features
from .groups import Placement, sides
from .mesh_checks import check_coordinates, check_indices, check_mesh
from .planar import Points, as_complex, as_pairs, components, directed_edges, edge_keys, twin_edges
from .tags import Tags

_STRAIGHT = 8 * np.finfo(float).eps  # of the coordinates: a curve that bulges less is a line


@dataclass(frozen=True, eq=False)
class Triangulation:
    """A checked mesh. A slit is open: its vertices, the tips aside, exist twice.

    Attributes:
        points: (n, 2) float64, all in use.
        cells: (m, 3) int64, counter-clockwise.
        tags: The supports, arcs, regions and features of each cell and its edges.
        arcs: The curves that `tags.arcs` numbers.
        features: As they are placed on this mesh.
        unnamed_length: The length of the chords that are clamped only by default.
    """

    points: np.ndarray
    cells: np.ndarray
    tags: Tags
    arcs: Arcs = field(default_factory=Arcs)
    features: Features = field(default_factory=Features)
    unnamed_length: float = 0.0

    @property
    def supports(self) -> np.ndarray:
        """The (m, 3) int8 `Support` of the edge opposite each vertex of each cell."""
        return self.tags.supports.astype(np.int8)

    @property
    def triangles(self) -> Points:
        """The (m, 3) vertices of the cells, as x + iy."""
        return as_complex(self.points)[self.cells]

    @property
    def is_traced(self) -> NDArray[np.bool_]:
        """The (m, 3) mask of the edges that any mesh of this plate must follow.

        They are those of `Tags.is_labelled`, and those between two regions.
        """
        is_traced, regions = self.tags.is_labelled, self.tags.regions
        if regions.any():
            twins = twin_edges(self.cells)
            is_traced.flat[twins[np.diff(regions[twins // 3])[:, 0] != 0]] = True
        return is_traced

    def pieces(self) -> np.ndarray:
        """Return, for each cell, the number from 0 of its edge-connected piece."""
        return components(len(self.cells), twin_edges(self.cells) // 3)


def triangulate(
    points: ArrayLike,
    cells: ArrayLike,
    groups: Mapping[str, np.ndarray] | None = None,
    boundary: Boundary = None,
    *,
    file_boundary: Boundary = None,
    curved: CurvedEdges | None = None,
    cell_groups: Mapping[str, np.ndarray] | None = None,
    features: Features | None = None,
) -> Triangulation:
    """Check and orient a mesh, and tag it with supports and features; or raise `InputError`.

    No cell is cut here; `meshing` then mends those that are too thin for their curves.

    Args:
        points: (n, 2) coordinates.
        cells: (m, 3) indices of points.
        groups: Named sets of edges, each as (k, 2) indices of points; a point is named twice.
        boundary: The supports. An edge that gets none is clamped.
        file_boundary: Supports that hold where `boundary` does not override them.
        curved: The edges that are not straight.
        cell_groups: Named sets of rows of `cells`.
        features: What the groups carry besides.
    """
    points, cells = np.asarray(points, dtype=np.float64), np.array(cells, dtype=np.int64)
    if points.shape[1:] != (2,) or cells.shape[1:] != (3,) or len(cells) == 0:
        raise InputError("a mesh needs points of two coordinates and at least one triangle")
    check_indices(cells, len(points))
    used = np.bincount(cells.ravel(), minlength=len(points)) > 0
    check_coordinates(points[used])
    clockwise = planar.signed_areas(points[cells]) < 0
    cells[clockwise] = cells[clockwise][:, [0, 2, 1]]
    features = features or Features()
    placement, arcs = place_curves(points, cells, curved or CurvedEdges(), features.edge_tags)
    placement.groups, placement.cell_groups = dict(groups or {}), cell_groups or {}
    name_sides(placement, arcs)

    overriding = parse_boundary(boundary)
    of_file = SupportRules() if overriding.replaces_file else parse_boundary(file_boundary)
    placement.apply_supports([SupportRules(dict(features.supports)), of_file, overriding])
    features = features.placed(placement)

    numbers = np.cumsum(used) - 1
    unnamed = float(abs(np.diff(placement.points[placement.edges[placement.is_unnamed]])).sum())
    return Triangulation(points[used], numbers[cells], placement.tags, arcs, features, unnamed)


def place_curves(
    points: NDArray, cells: NDArray, curved: CurvedEdges, edge_tags: tuple[str, ...] = ()
) -> tuple[Placement, Arcs]:
    """Check counter-clockwise `cells`, and number their `curved` edges in `Tags.arcs`.

    Returns a `Placement` with no groups, whose `edge_tags` and other tags are blank; and the arcs,
    with their ends exactly on the vertices. A curve that is straight to round-off gets no arc.
    Raises an `InputError` as `check_mesh` does.
    """
    outer = check_mesh(points, cells)
    placement = Placement(as_complex(points), cells, outer, edge_tags)
    ends, samples = placement.points[curved.edges], curved.samples
    linear = np.array([1 - LOBATTO_NODES, LOBATTO_NODES])
    samples = samples + (ends - samples[:, [0, -1]]) @ linear
    chords = np.diff(ends)
    heights = abs(planar.cross(samples - ends[:, :1], chords / abs(chords))).max(axis=1)
    is_curved = heights > _STRAIGHT * abs(samples).max(axis=1)
    rows, which = placement.rows(curved.edges[is_curved], "a curve")
    placement.tags.arcs[np.divmod(rows, 3)] = 1 + which
    return placement, Arcs.through(samples[is_curved])


def bounding_box(ends: Points, numbers: NDArray, arcs: Arcs) -> tuple[complex, complex]:
    """Return the lower left and upper right corner, as x + iy, of the box around some edges.

    They have the (k, 2) `ends`, and follow the `arcs` with these `numbers`; 0 is a straight edge.
    """
    pairs = as_pairs(ends)
    margins = np.minimum(pairs - pairs.min(axis=(0, 1)), pairs.max(axis=(0, 1)) - pairs)
    may_leave = (numbers > 0) & (margins.min(axis=(1, 2)) < 2 * abs(np.diff(ends)[:, 0]))
    turns = turning_points(ends[may_leave], numbers[may_leave], arcs)
    return box_around(np.r_[ends.ravel(), turns.ravel()])


def box_around(points: Points) -> tuple[complex, complex]:
    """Return the lower left and upper right corner of the box around `points`, all as x + iy."""
    x, y = points.real, points.imag
    return complex(x.min(), y.min()), complex(x.max(), y.max())


def turning_points(ends: Points, numbers: NDArray, arcs: Arcs) -> Points:
    """Return the (k, 2) points at which curved edges turn back in x, and in y.

    The edges have the (k, 2) `ends`, and follow the `arcs` with these `numbers`. One that does not
    turn back gives a point near its end.
    """
    points = []
    # Each step closes in on where the tangent lies along an axis, if it does anywhere.
    for axis in (1, 1j):
        low, high = np.zeros((len(ends), 1)), np.ones((len(ends), 1))
        rising = (arcs.points(numbers, ends, low, 1) / axis).real > 0
        for _ in range(4):
            t = low + (high - low) * np.linspace(0, 1, 65)
            same = ((arcs.points(numbers, ends, t, 1) / axis).real > 0) == rising
            step = (high - low) / 64
            low = low + step * (same.sum(axis=1, keepdims=True) - 1).clip(max=63)
            high = low + step
        points.append(arcs.points(numbers, ends, low))
    return np.hstack(points)


def name_sides(placement: Placement, arcs: Arcs) -> None:
    """Add the groups left, right, bottom and top, unless the mesh has its own of these names."""
    edges = placement.edges[placement.outer]
    numbers = placement.tags.arcs[np.divmod(placement.outer, 3)]
    box = bounding_box(placement.points[edges], numbers, arcs)
    taken = {name.lower() for name in placement.groups}
    named = sides(placement.points, edges[numbers == 0], box)
    placement.groups |= {name: side for name, side in named.items() if name not in taken}


def cut_open(points: NDArray, cells: NDArray, slits: NDArray) -> tuple[NDArray, NDArray]:
    """Return new points and cells for a mesh that is cut open along the (k, 2) edges `slits`.

    A vertex gets one copy for each fan of cells that the cuts part around it. All points are
    numbered anew, and unused ones dropped. The `cells` must be counter-clockwise, and keep their
    order.
    """
    twins = twin_edges(cells)
    twins = twins[~np.isin(edge_keys(directed_edges(cells)[twins[:, 0]]), edge_keys(slits))]
    corners = directed_edges(np.arange(cells.size).reshape(-1, 3))
    joined = np.column_stack([corners[twins[:, 0]].ravel(), corners[twins[:, 1], ::-1].ravel()])
    new_cells = components(cells.size, joined).reshape(-1, 3)
    new_points = np.empty((new_cells.max() + 1, 2))
    new_points[new_cells] = points[cells]
    return new_points, new_cells
