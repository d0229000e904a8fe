"""Finds the corners of a first mesh: all vertices at which a mode may be singular.

Boundary edges, supported lines and borders of regions leave a vertex as rays, and cut the plate
around it into sectors. A mode behaves like r^(1+α) there. `corner_exponents` computes α from the
sectors, as if their rays were straight and their supports ideal. This module adds an upper bound
on α for what that leaves out: point forces, elastic edges, and jumps in curvature or mass.
"""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from .boundary_conditions import HOLD_DEFLECTION, HOLD_SLOPE, Support
from .curves import select_edges
from .features import InPlaneLoad
from .planar import Points, as_complex, directed_edges, vertex_angles
from .triangulation import Triangulation
from .williams import SMOOTH

STRAIGHT_ANGLE_TOL = 1e-4  # radians; a smaller kink is taken for the rounding of stored coordinates
_CURVATURE_TOL = 1e-3  # relative; a smaller change is no jump
# Upper bounds on α, from terms that a wedge with straight edges and ideal supports does not have:
_POINT_FORCE = 1.0  # r² log r
# The curvature of a simply supported or guided edge changes, or an edge's stiffness in rotation.
_SECOND_DERIVATIVE_JUMPS = 1.0
_THIRD_DERIVATIVE_JUMPS = 2.0  # any other edge's curvature changes, or its stiffness
_FOURTH_DERIVATIVE_JUMPS = 3.0  # mass or foundation change, or in-plane shear acts on a corner


@dataclass(frozen=True)
class Corners:
    """The n corners of a plate, inner ones too.

    The last three arrays are empty for a plate from a checkpoint of format 1.

    Attributes:
        corners: Their positions as x + iy, sorted. The mouth of a slit stands twice.
        angles: The interior angle between the tangents at each; 2π at an inner corner.
        corner_supports: (n, 2): the `Support` of the boundary edges that enter and leave each
            corner; 0 at an inner one.
        sectors: The parts into which regions and lines cut the corners, counter-clockwise from the
            boundary edge that leaves. A row holds the corner's number, the direction of the
            sector's first ray, its angle, its region, and the `Support` of that ray. An isolated
            point has none.
        max_exponents: For each corner, the upper bound on α in bending from features and curves.
        max_membrane_exponents: The same bound for the in-plane displacement, from curves and
            from jumps in the traction.
    """

    corners: Points
    angles: NDArray[np.float64]
    corner_supports: NDArray[np.int8]
    sectors: NDArray[np.float64] = field(default_factory=lambda: np.empty((0, 5)))
    max_exponents: NDArray[np.float64] = field(default_factory=lambda: np.empty(0))
    max_membrane_exponents: NDArray[np.float64] = field(default_factory=lambda: np.empty(0))


class _Rays:
    """The k edges of the mesh `first` on the boundary, on lines and between regions.

    Each has a cell on its left, so an interior edge stands twice, once in each direction.

    Attributes:
        ends: The (k, 2) vertices.
        directions, curvatures: The angle of the true curve's tangent, and its curvature, at both.
        is_outer: Whether each is on the boundary.
        is_loaded: Whether the in-plane traction acts on it.
        supports: Its `Support`.
        stiffness: (k, 2): that of the features on it, against rotation and against deflection.
        regions: That of the cell on its left.
    """

    def __init__(self, first: Triangulation) -> None:
        tags = first.tags
        at, points = select_edges(first.triangles, first.is_traced)
        self.ends = directed_edges(first.cells)[3 * at[0] + at[1]]
        is_curved = tags.arcs[at] > 0
        curves = tags.arcs[at][is_curved], points[is_curved]
        self.directions = np.angle(np.diff(points)).repeat(2, axis=1)
        self.directions[is_curved] += first.arcs.bulges(*curves) * [1, -1]
        self.curvatures = np.zeros(points.shape)
        self.curvatures[is_curved] = first.arcs.curvatures(*curves)
        self.is_outer = tags.supports[at] > 0
        self.is_loaded = tags.on_edges(InPlaneLoad.name)[at] > 0
        self.supports = tags.supports[at] + tags.lines[at]
        self.stiffness = first.features.edge_stiffness(tags, at)
        self.regions = tags.regions[at[0]]


def _pair_rays(first: Triangulation, rays: _Rays) -> tuple[NDArray, NDArray, NDArray]:
    """Pair each ray that leaves a vertex with the next one counter-clockwise that enters it.

    Both have the sector between them on their left.

    Returns:
        For each sector, sorted by vertex and then counter-clockwise: the index in `rays` of the
        ray that leaves, that of the ray that enters, and the angle between them.
    """
    start, end = rays.ends.T
    leaving, entering = rays.directions[:, 0], rays.directions[:, 1] + np.pi
    # Angles at a vertex count from the boundary edge that leaves it, or else from any of its rays.
    zero = np.zeros(len(first.points))
    zero[start] = leaving
    zero[start[rays.is_outer]] = leaving[rays.is_outer]
    opens = (leaving - zero[start]) % (2 * np.pi)
    closes = (entering - zero[end] - STRAIGHT_ANGLE_TOL) % (2 * np.pi) + STRAIGHT_ANGLE_TOL
    # The faces of a slit may overlap a little, by the rounding of its coordinates.
    by_cells = np.bincount(first.cells.ravel(), vertex_angles(first.triangles).ravel())[end]
    closes[rays.is_outer & (closes < by_cells - np.pi)] += 2 * np.pi
    opening, closing = np.lexsort((opens, start)), np.lexsort((closes, end))
    return opening, closing, closes[closing] - opens[opening]


class _Sectors:
    """The sectors at all vertices of the `rays` of the mesh `first`, and what changes across each.

    A sector lies between a ray that leaves its vertex and one that enters it. The attributes from
    `supports` on are (k, 2): for the ray that enters, and for the one that leaves.

    Attributes:
        vertex, angles, regions: Those of each sector.
        directions: That of the ray that leaves.
        is_between: Whether several regions meet at the vertex.
        is_kinked: Whether the two rays form no straight line, or their supports differ.
        curvature_jumps: Whether the rays' curvatures differ, or a curve ends in a kink.
        supports, is_outer, is_loaded: As in `_Rays`.
        rotation, deflection: The stiffness against each of these; 0 where a support holds it.
    """

    def __init__(self, first: Triangulation, rays: _Rays) -> None:
        opening, closing, self.angles = _pair_rays(first, rays)
        self.vertex, self.regions = rays.ends[opening, 0], rays.regions[opening]
        self.directions = rays.directions[opening, 0]
        some_region = np.zeros(len(first.points), int)
        some_region[self.vertex] = self.regions
        mixed = self.vertex[self.regions != some_region[self.vertex]]
        self.is_between = np.isin(self.vertex, mixed)

        both = np.column_stack([closing, opening])
        self.supports = rays.supports[both]
        self.is_outer, self.is_loaded = rays.is_outer[both], rays.is_loaded[both]
        self.rotation = rays.stiffness[both, 0] * ~np.isin(self.supports, HOLD_SLOPE)
        self.deflection = rays.stiffness[both, 1] * ~np.isin(self.supports, HOLD_DEFLECTION)

        is_angled = abs(self.angles - np.pi) > STRAIGHT_ANGLE_TOL
        self.is_kinked = is_angled | _differ(self.supports) | _differ(self.is_outer)
        curvatures = np.column_stack([rays.curvatures[closing, 1], rays.curvatures[opening, 0]])
        largest, change = abs(curvatures).max(axis=1), abs(np.diff(curvatures)[:, 0])
        size = abs(as_complex(first.points - first.points[0])).max()
        tolerance = _CURVATURE_TOL * largest + STRAIGHT_ANGLE_TOL / size
        self.curvature_jumps = np.where(self.is_kinked, largest, change) > tolerance


def _differ(pairs: NDArray) -> NDArray[np.bool_]:
    """Return the mask of the (k, 2) `pairs` whose two entries differ."""
    return pairs[:, 0] != pairs[:, 1]


def _least_bounds(count: int, *bounds: tuple[float, NDArray]) -> NDArray[np.float64]:
    """Return the least bound on α at each of `count` vertices; `SMOOTH` where there is none.

    Each of the `bounds` is an exponent, and the vertices that it applies to.
    """
    max_exponents = np.full(count, SMOOTH)
    for exponent, vertices in bounds:
        max_exponents[vertices] = np.minimum(max_exponents[vertices], exponent)
    return max_exponents


def _max_exponents(first: Triangulation, s: _Sectors) -> NDArray[np.float64]:
    """Return each vertex's upper bound on α, from features, curves and regions at sectors `s`."""
    points, load = as_complex(first.points), first.features.load
    is_held = np.isin(s.supports, HOLD_DEFLECTION)
    attached = np.flatnonzero(np.isin(points, first.features.vertices))
    may_tilt = np.isin(s.supports, (Support.SIMPLY_SUPPORTED, Support.GUIDED)).all(axis=1)
    has_rotation, has_deflection = s.rotation.any(axis=1), s.deflection.any(axis=1)
    moment_jumps = np.where(
        s.is_kinked,
        has_rotation & ~is_held.all(axis=1),
        _differ(s.rotation) | (s.curvature_jumps & may_tilt),
    )
    shear_jumps = s.curvature_jumps | _differ(s.deflection)
    shear_jumps |= s.is_kinked & (has_rotation | has_deflection)
    load_jumps = s.is_kinked & (s.is_between | bool(load and load.shear))
    return _least_bounds(
        len(points),
        (_POINT_FORCE, np.setdiff1d(attached, s.vertex[is_held.any(axis=1)])),
        (_SECOND_DERIVATIVE_JUMPS, s.vertex[moment_jumps]),
        (_THIRD_DERIVATIVE_JUMPS, s.vertex[shear_jumps]),
        (_FOURTH_DERIVATIVE_JUMPS, s.vertex[load_jumps]),
    )


def _max_membrane_exponents(count: int, s: _Sectors) -> NDArray[np.float64]:
    """Return the upper bound on the in-plane exponent at `count` vertices with the sectors `s`.

    No uniform stresses fit where a traction ends, or passes from one region to another; and a jump
    in the curvature of the boundary, or of a region's border, limits the smoothness too.
    """
    traction_jumps = s.is_loaded.any(axis=1) & s.is_between
    is_on_border = s.is_outer.any(axis=1) | s.is_between
    outer, loaded = (np.bincount(s.vertex, x.sum(axis=1), count) for x in (s.is_outer, s.is_loaded))
    return _least_bounds(
        count,
        (_SECOND_DERIVATIVE_JUMPS, s.vertex[traction_jumps]),
        (_SECOND_DERIVATIVE_JUMPS, (loaded > 0) & (loaded < outer)),
        (_THIRD_DERIVATIVE_JUMPS, s.vertex[s.curvature_jumps & is_on_border]),
    )


def find_corners(first: Triangulation) -> Corners:
    """Return the vertices of the mesh `first` that have a kinked sector, or a bound on α."""
    points, rays = as_complex(first.points), _Rays(first)
    s = _Sectors(first, rays)
    max_exponents = _max_exponents(first, s)
    in_plane = _max_membrane_exponents(len(points), s)

    angles = np.bincount(s.vertex, s.angles, len(points))
    angles[angles == 0] = 2 * np.pi  # an isolated point
    supports = np.zeros((len(points), 2), np.int8)
    for side in (0, 1):
        supports[rays.ends[rays.is_outer, 1 - side], side] = rays.supports[rays.is_outer]
    is_bounded = np.minimum(max_exponents, in_plane) < SMOOTH
    at = np.union1d(s.vertex[s.is_kinked], np.flatnonzero(is_bounded))
    at = at[np.lexsort((angles[at], points[at]))]
    number = np.full(len(points), -1)
    number[at] = np.arange(len(at))
    columns = number[s.vertex], s.directions, s.angles, s.regions, s.supports[:, 1]
    sectors = np.column_stack(columns).astype(float)[number[s.vertex] >= 0]
    sectors = sectors[np.argsort(sectors[:, 0], kind="stable")]
    return Corners(points[at], angles[at], supports[at], sectors, max_exponents[at], in_plane[at])
