"""Finds the corners of a first mesh: all vertices at which a mode may be singular."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .boundary_conditions import HOLD_DEFLECTION, HOLD_SLOPE, Support
from .curves import select_edges
from .features import InPlaneLoad
from .planar import Points, as_complex, directed_edges, vertex_angles
from .triangulation import Triangulation
from .williams import SMOOTH

STRAIGHT_ANGLE_TOL = 1e-4  # radians; a smaller kink is taken for the rounding of stored coordinates
SAME_CURVATURE = 1e-3  # relative
# The least exponents of terms that no wedge of straight, ideal edges shows:
AT_POINT = 1.0  # r² log r under a force
SECOND_DERIVATIVE_JUMPS = (
    1.0  # where a hinge's curvature changes, or an edge's stiffness in rotation
)
THIRD_DERIVATIVE_JUMPS = 2.0  # where any other edge's curvature changes, or its stiffness
FOURTH_DERIVATIVE_JUMPS = 3.0  # where mass or foundation change, or shear acts on a corner


@dataclass(frozen=True)
class Corners:
    """See `PlateProperties`."""

    corners: Points
    angles: NDArray[np.float64]
    corner_supports: NDArray[np.int8]
    max_exponents: NDArray[np.float64]
    max_membrane_exponents: NDArray[np.float64]
    sectors: NDArray[np.float64]


@dataclass(frozen=True)
class _Rays:
    """The edges on the boundary, on lines and between regions, each with a cell on its left."""

    ends: NDArray[np.int64]  # (k, 2) vertices
    directions: NDArray[np.float64]  # (k, 2) of the tangents, at both ends
    curvatures: NDArray[np.float64]  # (k, 2)
    is_outer: NDArray[np.bool_]
    is_loaded: NDArray[np.bool_]
    supports: NDArray[np.int32]
    stiffness: NDArray[np.float64]  # (k, 2) of the features, against rotation and deflection
    regions: NDArray[np.int32]


@dataclass(frozen=True)
class _Wedges:
    """The sectors at all vertices of rays. Pairs are of the ray that enters and that leaves."""

    vertex: NDArray[np.int64]
    directions: NDArray[np.float64]
    widths: NDArray[np.float64]
    regions: NDArray[np.int32]
    is_kinked: NDArray[np.bool_]  # or its support changes
    rebends: NDArray[np.bool_]  # a curve ends here, or its curvature jumps
    supports: NDArray[np.int32]  # pairs, like all below
    rotation: NDArray[np.float64]  # the edges' stiffness, where no support makes it idle
    deflection: NDArray[np.float64]
    is_outer: NDArray[np.bool_]
    is_loaded: NDArray[np.bool_]


def _rays(first: Triangulation) -> _Rays:
    tags = first.tags
    at, ends = select_edges(first.triangles, first.is_traced)
    directions, curvatures = np.angle(np.diff(ends)).repeat(2, axis=1), np.zeros(ends.shape)
    numbers = tags.arcs[at]
    bent = numbers[numbers > 0], ends[numbers > 0]
    directions[numbers > 0] += first.arcs.bulges(*bent) * [1, -1]
    curvatures[numbers > 0] = first.arcs.curvatures(*bent)
    return _Rays(
        ends=directed_edges(first.cells)[3 * at[0] + at[1]],
        directions=directions,
        curvatures=curvatures,
        is_outer=tags.supports[at] > 0,
        is_loaded=tags.on_edges(InPlaneLoad.name)[at] > 0,
        supports=tags.supports[at] + tags.lines[at],
        stiffness=first.features.edge_stiffness(tags, at),
        regions=tags.regions[at[0]],
    )


def _sectors(first: Triangulation, rays: _Rays) -> tuple[NDArray, NDArray, NDArray]:
    """The rays by vertex and counter-clockwise; the ray that ends each one's sector; its angle.

    That ray enters the vertex, and so has the sector on its left too.
    """
    start, end = rays.ends.T
    leaving, entering = rays.directions[:, 0], rays.directions[:, 1] + np.pi
    zero = np.zeros(len(first.points))
    zero[start] = leaving
    zero[start[rays.is_outer]] = leaving[rays.is_outer]
    opens = (leaving - zero[start]) % (2 * np.pi)
    closes = (entering - zero[end] - STRAIGHT_ANGLE_TOL) % (2 * np.pi) + STRAIGHT_ANGLE_TOL
    # The faces of a slit may overlap a little, by the rounding of its coordinates.
    by_cells = np.bincount(first.cells.ravel(), vertex_angles(first.triangles).ravel())[end]
    closes[rays.is_outer & (closes < by_cells - np.pi)] += 2 * np.pi
    order, closing = np.lexsort((opens, start)), np.lexsort((closes, end))
    return order, closing, closes[closing] - opens[order]


def _wedges(first: Triangulation, rays: _Rays) -> _Wedges:
    order, closing, widths = _sectors(first, rays)

    def on_both(values: NDArray) -> NDArray:
        return np.stack([values[closing], values[order]], axis=1)

    held, points = on_both(rays.supports), as_complex(first.points)
    is_kinked = (
        (abs(widths - np.pi) > STRAIGHT_ANGLE_TOL) | _differ(held) | _differ(on_both(rays.is_outer))
    )
    bends = np.column_stack([rays.curvatures[closing, 1], rays.curvatures[order, 0]])
    least = (
        SAME_CURVATURE * abs(bends).max(axis=1) + STRAIGHT_ANGLE_TOL / abs(points - points[0]).max()
    )
    rotation, deflection = np.moveaxis(on_both(rays.stiffness), -1, 0)
    return _Wedges(
        vertex=rays.ends[order, 0],
        directions=rays.directions[order, 0],
        widths=widths,
        regions=rays.regions[order],
        is_kinked=is_kinked,
        rebends=np.where(is_kinked, abs(bends).max(axis=1), abs(np.diff(bends)[:, 0])) > least,
        supports=held,
        rotation=rotation * ~np.isin(held, HOLD_SLOPE),
        deflection=deflection * ~np.isin(held, HOLD_DEFLECTION),
        is_outer=on_both(rays.is_outer),
        is_loaded=on_both(rays.is_loaded),
    )


def _differ(pairs: NDArray) -> NDArray[np.bool_]:
    return pairs[:, 0] != pairs[:, 1]


def _least(count: int, *limits: tuple[float, NDArray]) -> NDArray[np.float64]:
    """For each vertex, the least of the exponents that list it."""
    max_exponents = np.full(count, SMOOTH)
    for exponent, vertices in limits:
        max_exponents[vertices] = np.minimum(max_exponents[vertices], exponent)
    return max_exponents


def _max_exponents(first: Triangulation, w: _Wedges, is_between: NDArray) -> NDArray[np.float64]:
    """Return each vertex's largest exponent, given point forces, elastic edges and curvature."""
    points, load = as_complex(first.points), first.features.load
    is_held = np.isin(w.supports, HOLD_DEFLECTION)
    attached = np.flatnonzero(np.isin(points, first.features.vertices))
    may_tilt = np.isin(w.supports, (Support.SIMPLY_SUPPORTED, Support.GUIDED)).all(axis=1)
    has_rotation, has_deflection = w.rotation.any(axis=1), w.deflection.any(axis=1)
    moment_jumps = np.where(
        w.is_kinked,
        has_rotation & ~is_held.all(axis=1),
        _differ(w.rotation) | (w.rebends & may_tilt),
    )
    shear_jumps = w.rebends | _differ(w.deflection)
    shear_jumps |= w.is_kinked & (has_rotation | has_deflection)
    load_jumps = w.is_kinked & (is_between | bool(load and load.shear))
    return _least(
        len(points),
        (AT_POINT, np.setdiff1d(attached, w.vertex[is_held.any(axis=1)])),
        (SECOND_DERIVATIVE_JUMPS, w.vertex[moment_jumps]),
        (THIRD_DERIVATIVE_JUMPS, w.vertex[shear_jumps]),
        (FOURTH_DERIVATIVE_JUMPS, w.vertex[load_jumps]),
    )


def _max_membrane_exponents(count: int, w: _Wedges, is_between: NDArray) -> NDArray[np.float64]:
    """No uniform stresses fit where a traction ends, or passes from one region to another."""
    traction_jumps = w.is_loaded.any(axis=1) & is_between
    outer, loaded = (np.bincount(w.vertex, x.sum(axis=1), count) for x in (w.is_outer, w.is_loaded))
    return _least(
        count,
        (SECOND_DERIVATIVE_JUMPS, w.vertex[traction_jumps]),
        (SECOND_DERIVATIVE_JUMPS, (loaded > 0) & (loaded < outer)),
        (THIRD_DERIVATIVE_JUMPS, w.vertex[w.rebends & (w.is_outer.any(axis=1) | is_between)]),
    )


def find_corners(first: Triangulation) -> Corners:
    points, rays = as_complex(first.points), _rays(first)
    w = _wedges(first, rays)
    some_region = np.zeros(len(points), int)
    some_region[w.vertex] = w.regions
    is_between = np.isin(w.vertex, w.vertex[w.regions != some_region[w.vertex]])
    max_exponents = _max_exponents(first, w, is_between)
    in_plane = _max_membrane_exponents(len(points), w, is_between)

    angles = np.bincount(w.vertex, w.widths, len(points))
    angles[angles == 0] = 2 * np.pi
    supports = np.zeros((len(points), 2), np.int8)
    for side in (0, 1):
        supports[rays.ends[rays.is_outer, 1 - side], side] = rays.supports[rays.is_outer]
    at = np.union1d(
        w.vertex[w.is_kinked], np.flatnonzero(np.minimum(max_exponents, in_plane) < SMOOTH)
    )
    at = at[np.lexsort((angles[at], points[at]))]
    number = np.full(len(points), -1)
    number[at] = np.arange(len(at))
    columns = number[w.vertex], w.directions, w.widths, w.regions, w.supports[:, 1]
    sectors = np.column_stack(columns).astype(float)[number[w.vertex] >= 0]
    sectors = sectors[np.argsort(sectors[:, 0], kind="stable")]
    return Corners(points[at], angles[at], supports[at], max_exponents[at], in_plane[at], sectors)
