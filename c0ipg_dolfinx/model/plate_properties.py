"""Computes what refinement never changes about a plate: its size, corners and rigid-body modes."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from .boundary_conditions import HOLD_DEFLECTION, HOLD_SLOPE, Support
from .corners import STRAIGHT_ANGLE_TOL, Corners, find_corners
from .curves import Arcs, cell_areas, edge_lengths, select_edges
from .features import Features, InPlaneLoad, Load
from .materials.laminate import is_uniform
from .materials.material import Material
from .planar import Points, areas
from .triangulation import Triangulation, bounding_box

# Supported points nearer to one line than this fraction of their span form a hinge.
_COLLINEAR_TOL = STRAIGHT_ANGLE_TOL / 10
# A clamped edge's boundary term in Weyl's law for a plate, over that of a simply supported edge:
# 1 + Γ(3/4) / (√π Γ(5/4)).
_WEYL_CLAMPED = 1.76


@dataclass(frozen=True, kw_only=True)
class PlateProperties(Corners):
    """The facts about a plate that hold on every level: its `Corners`, and the attributes below.

    They are known in full on every rank. Sizes are in the plate's unit, along its true curves.
    The defaults are those of a polygon with no features.

    Attributes:
        area: The area of the whole plate.
        region_areas: The area that lies in no region, and then that of each region.
        lengths: The length of the boundary that has each `Support`.
        line_length: The length of the supported lines inside.
        box: The lower left and upper right corner of the bounding box, as x + iy.
        arcs: The curves that the edges tagged in `Tags.arcs` follow.
        features: The features, as placed on the mesh.
        rigid_modes_by_piece: For each connected piece, how many rigid-body modes it has, 0 to 3.
        preloaded_rigid_modes: How many of all these keep a zero frequency under the in-plane load.
        can_translate: Whether some piece is free to move out of plane without turning.
        has_uniform_forces: Whether the membrane forces equal the applied load, so that no
            plane-stress solve is needed: the plate has no hole, slit or step in stiffness.
    """

    area: float
    region_areas: tuple[float, ...] = ()
    lengths: dict[Support, float]
    line_length: float = 0.0
    box: tuple[complex, complex] = (0j, 0j)
    arcs: Arcs = field(default_factory=Arcs)
    features: Features = field(default_factory=Features)
    rigid_modes_by_piece: tuple[int, ...]
    preloaded_rigid_modes: int = 0
    can_translate: bool = False
    has_uniform_forces: bool = True

    def rigid_modes(self, problem: str = "vibration") -> int:
        """Return the number of rigid-body modes in `problem`, "vibration" or "buckling".

        In vibration, a tilt that does work against the in-plane load does not count.
        """
        is_preloaded = self.features.load and problem == "vibration"
        return self.preloaded_rigid_modes if is_preloaded else sum(self.rigid_modes_by_piece)

    def beyond_the_paper(self, material: Material) -> list[str]:
        """Return, in words, the supports and the traits of `material` that need the general forms.

        The list is empty for a clamped, simply supported or free plate of one isotropic material.
        Features are not listed: they answer for themselves.
        """
        known = Support.CLAMPED, Support.SIMPLY_SUPPORTED, Support.FREE
        found = [f"{s.label} edges" for s, size in self.lengths.items() if size and s not in known]
        if self.line_length:
            found.append("supported lines")
        if not material.is_isotropic:
            found.append("an anisotropic material")
        return found + [f"{name} in its material" for name in material.extras]

    def at_vertices(self, vertices: NDArray, values: NDArray, elsewhere: float) -> NDArray:
        """Look up the corners' `values` at `vertices`, an array of any shape of points x + iy.

        A vertex that is no corner gets `elsewhere`, and one that is several gets their least value.
        """
        if not len(self.corners):
            return np.full(vertices.shape, elsewhere)
        places, starts = np.unique(self.corners, return_index=True)
        nearest = np.searchsorted(places, vertices).clip(max=len(places) - 1)
        least = np.minimum.reduceat(values, starts)
        return np.where(places[nearest] == vertices, least[nearest], elsewhere)

    def wavenumber(self, index: int) -> float:
        """Estimate the wavenumber k of mode number `index`, by Weyl's law with its boundary term.

        k is λ^(1/4) in vibration, and λ^(1/2) in buckling. It solves 4π index = area k² − L k, for
        a weighted length L of the edges: those that hold the deflection raise k, the rest lower it.
        """
        lengths = self.lengths
        held = _WEYL_CLAMPED * lengths[Support.CLAMPED] + lengths[Support.SIMPLY_SUPPORTED]
        free = lengths[Support.FREE] + lengths.get(Support.GUIDED, 0)
        boundary_term = (held + self.line_length - free) / (2 * self.area)
        return boundary_term + float(np.sqrt(boundary_term**2 + 4 * np.pi * index / self.area))


def _count_rigid_modes(places: Points, directions: Points) -> int:
    """Count the independent affine functions that are 0 at `places`, and level in `directions`."""
    translations = 0 if len(places) else 1
    arms = places - places[:1]
    # Scaled so that directions count as parallel within STRAIGHT_ANGLE_TOL.
    slopes = _COLLINEAR_TOL / STRAIGHT_ANGLE_TOL * directions
    arms = np.concatenate([arms / (abs(arms).max(initial=0) or 1), slopes])
    if not arms.any():
        return translations + 2
    off_axis = (arms * np.exp(-1j * np.angle(arms[abs(arms).argmax()]))).imag
    return translations + int(abs(off_axis).max() < _COLLINEAR_TOL)


def _by_piece(pieces: int, *parts: tuple[NDArray, Points]) -> list[Points]:
    """Return the points of all `parts`, as one flat array for each of so many `pieces`.

    A part is a pair: the piece of each of its rows, and those rows of points.
    """
    piece = np.concatenate([np.repeat(own, rows.shape[1]) for own, rows in parts])
    values = np.concatenate([rows.ravel() for _, rows in parts])[np.argsort(piece, kind="stable")]
    return np.split(values, np.cumsum(np.bincount(piece, minlength=pieces))[:-1])


def _restraints(first: Triangulation, is_bedded: NDArray) -> tuple[list[Points], list[Points]]:
    """Return, for each piece of the mesh `first`, where it cannot move and how it cannot tilt.

    These are two lists of arrays: of points, and of unit directions in which the slope is held.
    An elastic restraint counts like a rigid one. `is_bedded` masks the regions on a foundation.
    """
    tags, triangles, piece = first.tags, first.triangles, first.pieces()
    at, ends = select_edges(triangles, tags.is_labelled)
    places, tangents = first.arcs.sample(tags.arcs[at], ends, np.array([0, 1, 0.5]))

    supports, own = tags.supports[at] + tags.lines[at], piece[at[0]]
    holds_slope, holds_deflection = (first.features.edge_stiffness(tags, at) > 0).T
    holds_deflection |= np.isin(supports, HOLD_DEFLECTION)
    holds_slope |= np.isin(supports, HOLD_SLOPE)
    held_points = [at for feature in first.features for at in feature.restrained_vertices]
    grounded = is_bedded[tags.regions, None] | np.isin(triangles, held_points)
    on_ground = piece[grounded.nonzero()[0]], triangles[grounded][:, None]
    count = piece.max() + 1
    return (
        _by_piece(count, (own[holds_deflection], places[holds_deflection]), on_ground),
        _by_piece(count, (own[holds_slope], (1j * tangents / abs(tangents))[holds_slope])),
    )


def _loaded_directions(load: Load | None, box: tuple[complex, complex], keeps_load: bool) -> Points:
    """Return unit directions in which a tilt does work against the membrane forces of `load`.

    They are the rows of the force tensor at both ends of the `box`, if the forces equal the load
    (`keeps_load`). Otherwise every tilt is taken to do work.
    """
    if load is None:
        return np.empty(0, complex)
    xx, yy, xy = load.forces(np.array(box), box).T
    rows = np.concatenate([xx + 1j * xy, xy + 1j * yy]) if keeps_load else np.array([1, 1j])
    return rows[rows != 0] / abs(rows[rows != 0])


def compute_properties(first: Triangulation, material: Material) -> PlateProperties:
    """Return the properties of the plate whose first mesh is `first`, made of `material`."""
    tags, triangles, features = first.tags, first.triangles, first.features
    sections = [each.section() for each in features.materials(material)]
    of_cells = cell_areas(triangles, tags.arcs, first.arcs) if len(first.arcs) else areas(triangles)
    of_edges = edge_lengths(triangles, tags.arcs, first.arcs)
    outer, ends = select_edges(triangles, tags.supports)
    lengths = np.bincount(tags.supports[outer], of_edges[outer], minlength=len(Support))
    box = bounding_box(ends, tags.arcs[outer], first.arcs)

    in_plane = [sections[number].extensional for number in np.unique(tags.regions)]
    keeps_load = is_uniform(in_plane)
    # The edges of holes and slits carry no traction.
    keeps_load &= bool(tags.on_edges(InPlaneLoad.name)[outer].all()) or not features.load
    places, directions = _restraints(first, np.array([each.foundation > 0 for each in sections]))
    loaded = _loaded_directions(features.load, box, keeps_load)
    preloaded = [np.concatenate([each, loaded]) for each in directions]
    return PlateProperties(
        area=float(of_cells.sum()),
        lengths={support: float(lengths[support]) for support in Support if support},
        rigid_modes_by_piece=tuple(map(_count_rigid_modes, places, directions)),
        **vars(find_corners(first)),
        arcs=first.arcs,
        features=features,
        region_areas=tuple(np.bincount(tags.regions, of_cells, len(sections)).tolist()),
        line_length=float(of_edges[tags.lines > 0].sum() / 2),
        box=box,
        can_translate=not all(map(len, places)),
        has_uniform_forces=keeps_load,
        preloaded_rigid_modes=sum(map(_count_rigid_modes, places, preloaded)),
    )
