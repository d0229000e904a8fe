"""Which cells are too thin or too small for double precision, found before any solve.

A cell of length L and height H has stiffness entries of size L / H³. Rounded, they no longer cancel
for a rigid motion, and what is left of them ties the cell to the ground with a spurious stiffness.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..model.boundary_conditions import HOLD_DEFLECTION
from ..model.curves import select_edges
from ..model.features import Features
from ..model.materials.material import Material
from ..model.planar import Points, areas, as_pairs, diameters, format_points
from ..model.tags import Tags
from ..model.triangulation import Triangulation

_ROUND_OFF = 1e3 * np.finfo(float).eps  # times L / H³; degree 8 fails where this gives about 1
# This leaves a margin for refinement: cells of half the size have four times as much.
MAX_SPURIOUS_STIFFNESS = 1e-4
_THIN = 20  # a cell with a larger L / H is to blame for its shape, and any other for its size
_STIFF = 1e3  # ... unless its region is this much stiffer than another
# The cells that predictive refinement soon makes of a thin one, over the plate's size.
_REFINED = 3e-3


@dataclass(frozen=True)
class WorstCell:
    """The cell of a mesh that round-off harms most.

    Attributes:
        spurious_stiffness: What round-off gives it, roughly, over the plate's stiffness there.
        centre: As x + iy.
        length: Its longest side.
        height: Its height above that side.
        contrast: Its bending stiffness over the least in the plate.
    """

    spurious_stiffness: float = 0.0
    centre: complex = 0j
    length: float = 0.0
    height: float = 0.0
    contrast: float = 1.0

    @property
    def is_harmful(self) -> bool:
        """Whether round-off in this cell may spoil the eigenvalues."""
        return self.spurious_stiffness > MAX_SPURIOUS_STIFFNESS

    @property
    def is_thin(self) -> bool:
        """Whether the cell's shape is to blame, and not its size."""
        return self.length > _THIN * self.height

    @property
    def values(self) -> dict[str, float | list[float]]:
        """The cell as the values of a diagnostic."""
        at = [self.centre.real, self.centre.imag]
        return {"at": at, "length": self.length, "height": self.height}

    def __str__(self) -> str:
        shape = f"{self.length:.2g} long and {self.height:.2g} wide"
        fault = "thin" if self.is_thin else "stiff" if self.contrast > _STIFF else "small"
        return f"cell at {format_points(self.centre)}, {shape}, is too {fault} for double precision"

    def remedy(self, first_mesh: str) -> str:
        """Return what a user can do about the cell, in a run with this `first_mesh` setting."""
        if self.contrast > _STIFF and not self.is_thin:
            return f"its region is {self.contrast:.2g} times as stiff as another: lower that ratio"
        if first_mesh == "given":
            return "leave out --first-mesh given, so that the plate may be meshed anew"
        if self.is_thin:
            return "mend the mesh there, or blunt the sharp corner or the gap that needs such cells"
        return "coarsen the mesh or leave out the tiny detail there, or try a lower degree"


def held_segments(triangles: Points, tags: Tags, features: Features) -> Points:
    """Return the (k, 2) ends, as x + iy, of the chords of all edges whose deflection is held.

    `triangles` are the (m, 3) vertices of the cells with these `tags`. Each pin of `features` is
    added as an edge of no length.
    """
    # An edge is on the boundary or inside, so one of the two tags is 0.
    _, ends = select_edges(triangles, np.isin(tags.supports + tags.lines, HOLD_DEFLECTION))
    pins = np.array([point.at for point in features.points if point.is_pinned], complex)
    return np.vstack([ends, np.column_stack([pins, pins])])


def contrasts(material: Material, features: Features) -> NDArray[np.float64]:
    """Return each region's flexural rigidity over the least, indexed by `Tags.regions`."""
    rigidities = np.array([each.section().rigidity for each in features.materials(material)])
    return rigidities / rigidities.min()


def worst_cell(
    triangles: Points,
    stiffness: NDArray,
    held: Points,
    size: float,
    area: float,
    will_be_refined: bool = False,
) -> WorstCell:
    """Return the cell with the largest spurious stiffness; a harmless blank if there are none.

    Args:
        triangles: The (m, 3) vertices of some or all of the cells.
        stiffness: The `contrasts` of these cells.
        held: The `held_segments` of the whole plate.
        size: The diagonal of the plate's box.
        area: The plate's area.
        will_be_refined: Whether to rate a thin cell by its descendants. They are as thin, and the
            estimator overrates their error, so they are bisected many times, even at a support.
    """
    if not len(triangles):
        return WorstCell()
    lengths = diameters(triangles)
    heights = 2 * areas(triangles) / lengths
    spurious = _ROUND_OFF * stiffness * lengths / heights**3
    will_shrink = (lengths > _THIN * heights) & will_be_refined
    spurious[will_shrink] *= np.maximum(lengths[will_shrink] / (_REFINED * size), 1) ** 2
    # The plate yields at most like a cantilever of its own size and area,
    spurious *= size**4 / area
    # and less near a support, so that cells may be tiny at a held corner.
    suspects = np.flatnonzero((spurious > MAX_SPURIOUS_STIFFNESS) & ~will_shrink)
    if len(held) and len(suspects):
        spurious[suspects] *= (_distances(triangles[suspects], held).max(axis=1) / size) ** 2
    worst = spurious.argmax()
    measures = (float(each[worst]) for each in (lengths, heights, stiffness))
    return WorstCell(float(spurious[worst]), complex(triangles[worst].mean()), *measures)


def worst_cell_of(mesh: Triangulation, material: Material, will_be_refined: bool) -> WorstCell:
    """Return the `worst_cell` of a whole first mesh."""
    triangles, size = mesh.triangles, float(np.hypot(*np.ptp(mesh.points, axis=0)))
    stiffness = contrasts(material, mesh.features)[mesh.tags.regions]
    held = held_segments(triangles, mesh.tags, mesh.features)
    return worst_cell(triangles, stiffness, held, size, areas(triangles).sum(), will_be_refined)


def _distances(points: Points, segments: Points) -> NDArray[np.float64]:
    """Return the distance of each point from the nearest of the (k, 2) segments."""
    import shapely  # slow to load, and few plates come here

    lines = shapely.convex_hull(shapely.multipoints(as_pairs(segments)))  # a pin becomes a point
    _, distances = shapely.STRtree(lines).query_nearest(
        shapely.points(as_pairs(points.ravel())), return_distance=True, all_matches=False
    )
    return distances.reshape(points.shape)
