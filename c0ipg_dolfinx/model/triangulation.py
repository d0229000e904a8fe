"""A plate's first mesh with all that lies on it, as plain arrays on one process."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..errors import InputError
from .boundary_conditions import Boundary, SupportRules, parse_boundary
from .curves import LOBATTO_NODES, Arcs, CurvedEdges, overcurved_edges, select_edges
from .features import Features
from .groups import Placement, sides
from .mesh_checks import check_coordinates, check_mesh
from .planar import (
    EDGE_ENDS,
    Points,
    as_complex,
    as_pairs,
    components,
    cross,
    directed_edges,
    edge_keys,
    edge_vectors,
    format_points,
    signed_areas,
    twin_edges,
)
from .tags import Tags

MAX_ANGLE_FRACTION = 0.4  # of a cell's angle; bisection can halve that angle before the curve
MAX_HALVINGS = 24
_STRAIGHT = 8 * np.finfo(float).eps  # of the coordinates: a curve that bulges less is a line


@dataclass(frozen=True, eq=False)
class Triangulation:
    """A checked mesh. A slit is open: its vertices, the tips aside, exist twice.

    Attributes:
        points: (n, 2) float64, all in use.
        cells: (m, 3) int64, counter-clockwise.
        unnamed_length: Of the chords that are clamped only because nothing names their support.
    """

    points: np.ndarray
    cells: np.ndarray
    tags: Tags
    arcs: Arcs = field(default_factory=Arcs)
    features: Features = field(default_factory=Features)
    unnamed_length: float = 0.0

    @property
    def supports(self) -> np.ndarray:
        """(m, 3) int8, the `Support` of the edge opposite each vertex of each cell."""
        return self.tags.supports.astype(np.int8)

    @property
    def triangles(self) -> Points:
        return as_complex(self.points)[self.cells]

    @property
    def is_traced(self) -> NDArray[np.bool_]:
        """The (m, 3) mask of the edges that `Tags.is_labelled`, or that part two regions."""
        is_traced, regions = self.tags.is_labelled, self.tags.regions
        if regions.any():
            twins = twin_edges(self.cells)
            is_traced.flat[twins[np.diff(regions[twins // 3])[:, 0] != 0]] = True
        return is_traced

    def pieces(self) -> np.ndarray:
        """For each cell, the number from 0 of its edge-connected piece."""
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
    make_room: Callable[[Triangulation], Triangulation] | None = None,
) -> Triangulation:
    """Checks and orients a mesh, and places all on it. Only cells too thin for a curve are cut.

    Args:
        points: (n, 2) coordinates.
        cells: (m, 3) indices of points.
        groups: Named sets of edges, each as (k, 2) indices of points; a point is named twice.
        boundary: The supports. An edge that gets none is clamped.
        file_boundary: Supports that hold where `boundary` does not override them.
        curved: The edges that are not straight.
        cell_groups: Named sets of rows of `cells`.
        features: What the groups carry besides.
        make_room: In place of `with_valid_curved_cells`.
    """
    points, cells = np.asarray(points, dtype=np.float64), np.array(cells, dtype=np.int64)
    if points.shape[1:] != (2,) or cells.shape[1:] != (3,) or len(cells) == 0:
        raise InputError("a mesh needs points of two coordinates and at least one triangle")
    if cells.min() < 0 or cells.max() >= len(points):
        raise InputError("a cell refers to a point that does not exist")
    used = np.bincount(cells.ravel(), minlength=len(points)) > 0
    check_coordinates(points[used])
    clockwise = signed_areas(points[cells]) < 0
    cells[clockwise] = cells[clockwise][:, [0, 2, 1]]
    features = features or Features()
    outer = check_mesh(points, cells)
    placement = Placement(
        as_complex(points), cells, outer, groups or {}, cell_groups, features.edge_tags
    )
    arcs = number_arcs(placement, curved or CurvedEdges())
    _name_sides(placement, arcs)

    overriding = parse_boundary(boundary)
    of_file = SupportRules() if overriding.replaces_file else parse_boundary(file_boundary)
    placement.apply_supports([SupportRules(features.supports), of_file, overriding])
    features = features.placed(placement)

    numbers = np.cumsum(used) - 1
    unnamed = float(abs(np.diff(placement.points[placement.edges[placement.is_unnamed]])).sum())
    return (make_room or with_valid_curved_cells)(
        Triangulation(points[used], numbers[cells], placement.tags, arcs, features, unnamed)
    )


def number_arcs(placement: Placement, curved: CurvedEdges) -> Arcs:
    """Number the curves, with their ends exactly on the vertices."""
    ends, samples = placement.points[curved.edges], curved.samples
    linear = np.array([1 - LOBATTO_NODES, LOBATTO_NODES])
    samples = samples + (ends - samples[:, [0, -1]]) @ linear
    chords = np.diff(ends)
    heights = abs(cross(samples - ends[:, :1], chords / abs(chords))).max(axis=1)
    is_curved = heights > _STRAIGHT * abs(samples).max(axis=1)
    rows, which = placement.rows(curved.edges[is_curved], "a curve")
    placement.tags.arcs[np.divmod(rows, 3)] = 1 + which
    return Arcs.through(samples[is_curved])


def bounding_box(ends: Points, numbers: NDArray, arcs: Arcs) -> tuple[complex, complex]:
    """Of the edges with these ends and arcs."""
    numbers, bent = numbers[numbers > 0], ends[numbers > 0]
    points, (x, y) = [ends.ravel()], as_pairs(ends.ravel()).T
    inside = np.minimum(as_pairs(bent) - [x.min(), y.min()], [x.max(), y.max()] - as_pairs(bent))
    may_leave = inside.min(axis=(1, 2), initial=np.inf) < 2 * abs(np.diff(bent)[:, 0])
    numbers, bent = numbers[may_leave], bent[may_leave]
    # Each step closes in on where the tangent lies along an axis, if it does anywhere.
    for axis in (1, 1j) if len(bent) else ():
        low, high = np.zeros((len(bent), 1)), np.ones((len(bent), 1))
        rising = (arcs.points(numbers, bent, low, 1) / axis).real > 0
        for _ in range(4):
            shares = low + (high - low) * np.linspace(0, 1, 65)
            same = ((arcs.points(numbers, bent, shares, 1) / axis).real > 0) == rising
            step = (high - low) / 64
            low = low + step * (same.sum(axis=1, keepdims=True) - 1).clip(max=63)
            high = low + step
        points.append(arcs.points(numbers, bent, low).ravel())
    x, y = as_pairs(np.concatenate(points)).T
    return complex(x.min(), y.min()), complex(x.max(), y.max())


def _name_sides(placement: Placement, arcs: Arcs) -> None:
    edges = placement.edges[placement.outer]
    numbers = placement.tags.arcs[np.divmod(placement.outer, 3)]
    box = bounding_box(placement.points[edges], numbers, arcs)
    taken = {name.lower() for name in placement.groups}
    named = sides(placement.points, edges[numbers == 0], box)
    placement.groups |= {name: side for name, side in named.items() if name not in taken}


def with_valid_curved_cells(mesh: Triangulation) -> Triangulation:
    """Halve edges until no curve comes near another side of its cell."""
    for _ in range(MAX_HALVINGS if len(mesh.arcs) else 0):
        cramped = overcurved_edges(mesh.triangles, mesh.tags.arcs, mesh.arcs, MAX_ANGLE_FRACTION)
        if not cramped.any():
            break
        where = mesh.triangles[cramped.any(axis=1)][0]
        mesh = _halved(mesh, cramped)
        if (is_turned := signed_areas(mesh.triangles) <= 0).any():
            raise _no_room(mesh.triangles[is_turned][0])
    else:
        if len(mesh.arcs):
            raise _no_room(where)
    return mesh


def _no_room(cell: Points) -> InputError:
    return InputError(
        f"a curve crosses or touches another edge near {format_points(cell.mean())}; the cells there are "
        "too thin for it, or two edges meet in a cusp: mesh it more finely, or blunt the cusp"
    )


def _halved(mesh: Triangulation, wanted: NDArray[np.bool_]) -> Triangulation:
    """Halve the `wanted` edges in both of their cells; of several in one cell, the longest."""
    triangles, keys = mesh.triangles, edge_keys(directed_edges(mesh.cells)).reshape(-1, 3)
    is_wanted = np.isin(keys, keys[wanted])
    longest = np.where(is_wanted, abs(edge_vectors(triangles)), 0).argmax(axis=1)
    is_wanted &= ~np.isin(keys, keys[is_wanted & (np.arange(3) != longest[:, None])])
    (cell, edge), ends = select_edges(triangles, is_wanted)
    middles, numbers = ends.mean(axis=1), mesh.tags.arcs[cell, edge]
    middles[numbers > 0] = mesh.arcs.points(
        numbers[numbers > 0], ends[numbers > 0], np.array([0.5])
    )[:, 0]
    _, once, new = np.unique(keys[cell, edge], return_index=True, return_inverse=True)

    # Each half is its parent with one end of the edge moved to the middle.
    parent = np.r_[np.arange(len(keys)), cell]
    cells, parent_edge = mesh.cells[parent], np.tile(np.arange(3), (len(parent), 1))
    halves = np.column_stack([cell, len(keys) + np.arange(len(cell))])
    cells[halves, EDGE_ENDS[edge]] = len(mesh.points) + new[:, None]
    parent_edge[halves, EDGE_ENDS[edge, ::-1]] = -1
    points = np.vstack([mesh.points, as_pairs(middles[once])])
    return replace(
        mesh, points=points, cells=cells, tags=mesh.tags.of_children(parent, parent_edge)
    )


def cut_open(
    points: np.ndarray, cells: np.ndarray, slits: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Parts counter-clockwise cells along the (k, 2) edges `slits`, by copying vertices.

    Corners that are joined around their vertex by uncut edges keep one point between them.
    """
    twins = twin_edges(cells)
    twins = twins[~np.isin(edge_keys(directed_edges(cells)[twins[:, 0]]), edge_keys(slits))]
    corners = directed_edges(np.arange(cells.size).reshape(-1, 3))
    joined = np.column_stack([corners[twins[:, 0]].ravel(), corners[twins[:, 1], ::-1].ravel()])
    new_cells = components(cells.size, joined).reshape(-1, 3)
    new_points = np.empty((new_cells.max() + 1, 2))
    new_points[new_cells] = points[cells]
    return new_points, new_cells
