"""What refinement never changes about a plate: its size, its corners, its rigid motions."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from .boundary_conditions import HOLD_DEFLECTION, HOLD_SLOPE, Support
from .corners import STRAIGHT_ANGLE_TOL, find_corners
from .curves import Arcs, cell_areas, edge_lengths, select_edges
from .features import Features, InPlaneLoad
from .materials.material import Material
from .planar import Points, areas
from .triangulation import Triangulation, bounding_box

FIRM = (
    STRAIGHT_ANGLE_TOL / 10
)  # of the supports' span: points nearer than this to one line form a hinge


@dataclass(frozen=True)
class PlateProperties:
    """Known in full on every rank. Points are x + iy. The defaults are those of a plain polygon.

    Attributes:
        lengths: Of the boundary, by support.
        corners: Sorted; inner ones too. The mouth of a slit stands twice.
        angles: Between the tangents; 2π at an inner corner.
        corner_supports: Of the boundary edges that enter and leave each corner; 0 at an inner one.
        ceilings: For each corner, the exponent that a feature or a curve allows at most.
        membrane_ceilings: Likewise in the plane, for a curve or a change of the traction.
        sectors: The parts into which regions and lines cut the corners, counter-clockwise from the
            boundary edge that leaves. A row holds the corner's number, the direction of the
            sector's first ray, its angle, its region, and the `Support` of that ray. A lone point
            has none.
        region_areas: Of the part in no region, and of each region.
        line_length: Of the supported lines inside.
        box: The lowest and the highest x + iy.
        is_floating: Whether some piece can move without turning.
        is_uniform: Whether the membrane forces are the load itself: no hole, slit or step is there.
        preloaded_rigid_modes: Those that the load leaves rigid.
    """

    area: float
    lengths: dict[Support, float]
    rigid_modes_by_piece: tuple[int, ...]
    corners: Points
    angles: NDArray[np.float64]
    corner_supports: NDArray[np.int8]
    max_exponents: NDArray[np.float64] = field(default_factory=lambda: np.empty(0))
    sectors: NDArray[np.float64] = field(default_factory=lambda: np.empty((0, 5)))
    arcs: Arcs = field(default_factory=Arcs)
    features: Features = field(default_factory=Features)
    region_areas: tuple[float, ...] = ()
    line_length: float = 0.0
    box: tuple[complex, complex] = (0j, 0j)
    can_translate: bool = False
    has_uniform_forces: bool = True
    preloaded_rigid_modes: int = 0
    max_membrane_exponents: NDArray[np.float64] = field(default_factory=lambda: np.empty(0))

    def rigid_modes(self, problem: str = "vibration") -> int:
        is_preloaded = self.features.load and problem == "vibration"
        return self.preloaded_rigid_modes if is_preloaded else sum(self.rigid_modes_by_piece)

    def beyond_the_paper(self, material: Material) -> list[str]:
        """Name what the paper's plate lacks among its boundary conditions and its `material`."""
        known = Support.CLAMPED, Support.SIMPLY_SUPPORTED, Support.FREE
        found = [f"{s.label} edges" for s, size in self.lengths.items() if size and s not in known]
        if self.line_length:
            found.append("supported lines")
        if not material.is_isotropic:
            found.append("an anisotropic material")
        return found + [f"a material with {name}" for name in material.extras]

    def at_vertices(self, vertices: NDArray, values: NDArray, elsewhere: float) -> NDArray:
        """For each vertex, the least of `values` over the corners that lie there."""
        if not len(self.corners):
            return np.full(vertices.shape, elsewhere)
        places, starts = np.unique(self.corners, return_index=True)
        nearest = np.searchsorted(places, vertices).clip(max=len(places) - 1)
        least = np.minimum.reduceat(values, starts)
        return np.where(places[nearest] == vertices, least[nearest], elsewhere)

    def wavenumber(self, index: int) -> float:
        """About λ^(1/4) of a vibration mode, or λ^(1/2) of a buckling mode, by Weyl's law."""
        held = 1.76 * self.lengths[Support.CLAMPED] + self.lengths[Support.SIMPLY_SUPPORTED]
        loose = self.lengths[Support.FREE] + self.lengths.get(Support.GUIDED, 0)
        rim = (held + self.line_length - loose) / (2 * self.area)
        return rim + float(np.sqrt(rim**2 + 4 * np.pi * index / self.area))


def _allowed_motions(places: Points, directions: Points) -> int:
    """How many affine functions vanish at the `places`, and have no slope in the `directions`."""
    arms = places - places[:1]
    arms = np.concatenate(
        [arms / (abs(arms).max(initial=0) or 1), FIRM / STRAIGHT_ANGLE_TOL * directions]
    )
    if not arms.any():
        return 2 + (not len(places))
    off_axis = (arms * np.exp(-1j * np.angle(arms[abs(arms).argmax()]))).imag
    return int(abs(off_axis).max() < FIRM) + (not len(places))


def _by_piece(pieces: int, *parts: tuple[NDArray, Points]) -> list[Points]:
    """Sorts rows of points by the piece of each row."""
    piece = np.concatenate([np.repeat(own, rows.shape[1]) for own, rows in parts])
    values = np.concatenate([rows.ravel() for _, rows in parts])[np.argsort(piece, kind="stable")]
    return np.split(values, np.cumsum(np.bincount(piece, minlength=pieces))[:-1])


def _restraints(first: Triangulation, is_bedded: NDArray) -> tuple[list[Points], list[Points]]:
    """For each piece, places where it cannot move and directions in which it cannot tilt."""
    tags, triangles, piece = first.tags, first.triangles, first.pieces()
    at, ends = select_edges(triangles, tags.is_labelled)
    places = np.column_stack([ends, ends.mean(axis=1)])
    tangents, numbers = np.diff(ends).repeat(3, axis=1), tags.arcs[at]
    bent = numbers[numbers > 0], ends[numbers > 0], np.array([0, 1, 0.5])
    places[numbers > 0], tangents[numbers > 0] = (first.arcs.points(*bent, n) for n in (0, 1))

    supports, own = tags.supports[at] + tags.lines[at], piece[at[0]]
    turns_not, moves_not = (first.features.edge_stiffness(tags, at) > 0).T
    moves_not |= np.isin(supports, HOLD_DEFLECTION)
    turns_not |= np.isin(supports, HOLD_SLOPE)
    held_points = [at for feature in first.features for at in feature.restrained_vertices]
    grounded = is_bedded[tags.regions, None] | np.isin(triangles, held_points)
    on_ground = piece[grounded.nonzero()[0]], triangles[grounded][:, None]
    count = piece.max() + 1
    return (
        _by_piece(count, (own[moves_not], places[moves_not]), on_ground),
        _by_piece(count, (own[turns_not], (1j * tangents / abs(tangents))[turns_not])),
    )


def _stiffened(
    first: Triangulation, box: tuple[complex, complex], has_uniform_forces: bool
) -> Points:
    """The directions in which a tilt meets the membrane forces."""
    if first.features.load is None:
        return np.empty(0, complex)
    xx, yy, xy = first.features.load.forces(np.array(box), box).T
    rows = np.concatenate([xx + 1j * xy, xy + 1j * yy]) if has_uniform_forces else np.array([1, 1j])
    return rows[rows != 0] / abs(rows[rows != 0])


def compute_properties(first: Triangulation, material: Material) -> PlateProperties:
    tags, triangles, features = first.tags, first.triangles, first.features
    sections = [each.section() for each in features.materials(material)]
    of_cells = cell_areas(triangles, tags.arcs, first.arcs) if len(first.arcs) else areas(triangles)
    of_edges, (outer, ends) = (
        edge_lengths(triangles, tags.arcs, first.arcs),
        select_edges(triangles, tags.supports),
    )
    lengths = np.bincount(tags.supports[outer], of_edges[outer], minlength=len(Support))
    box = bounding_box(ends, tags.arcs[outer], first.arcs)

    sheets = [sections[number].extensional for number in np.unique(tags.regions)]
    has_uniform_forces = all(
        np.allclose(sheet, sheets[0], 1e-12, 1e-12 * sheet.max()) for sheet in sheets
    )
    has_uniform_forces &= bool(tags.on_edges(InPlaneLoad.name)[outer].all()) or not features.load
    places, directions = _restraints(first, np.array([each.foundation > 0 for each in sections]))
    preloaded = [
        np.concatenate([each, _stiffened(first, box, has_uniform_forces)]) for each in directions
    ]
    return PlateProperties(
        area=float(of_cells.sum()),
        lengths={support: float(lengths[support]) for support in Support if support},
        rigid_modes_by_piece=tuple(map(_allowed_motions, places, directions)),
        **vars(find_corners(first)),
        arcs=first.arcs,
        features=features,
        region_areas=tuple(np.bincount(tags.regions, of_cells, len(sections)).tolist()),
        line_length=float(of_edges[tags.lines > 0].sum() / 2),
        box=box,
        can_translate=not all(map(len, places)),
        has_uniform_forces=has_uniform_forces,
        preloaded_rigid_modes=sum(map(_allowed_motions, places, preloaded)),
    )
