"""A coarse mesh of the plate that a fine one describes.

The edges that carry something are traced, merged into long lines and curves, meshed anew, and the
result is compared with the given mesh. On any doubt there is none.
"""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from ...errors import InputError
from ...model.materials.material import Material
from ...model.planar import vertex_angles
from ...model.triangulation import Triangulation
from ..poor_cells import worst_cell_of
from .comparing import is_same_plate
from .remeshing import remesh
from .rim import Rim
from .tolerances import round_off, rounding
from .tracing import segments_by_piece, spurious_corners

MIN_CELLS = 500  # for each piece; fewer are solved in the time that Gmsh takes to start
MIN_GAIN = 3  # in cells; the coarse mesh needs a level more
_MIN_RELIEF = 4  # by which a repair must weaken the worst cell's spurious stiffness
_CELLS_PER_SEGMENT = 2  # at least, in a graded mesh
# Bisection never mends slivers, of which CAD programs make their facets, so more cells are cheaper.
_SLIVER, _MAX_SLIVERS, _GAIN_ON_SLIVERS = np.radians(6), 0.2, 0.1


@dataclass(frozen=True)
class Coarse:
    """`shift` is how far a vertex of the given mesh lies off its new edge, if beyond round-off."""

    triangulation: Triangulation
    shift: float


def coarsen(
    fine: Triangulation,
    material: Material,
    is_exact: bool = False,
    keeps_spurious_corners: bool = False,
) -> Coarse | None:
    """`None` unless it is far cheaper, or is rid of many slivers or of corners made by rounding.

    If it `is_exact`, coordinates count as not rounded. With `keeps_spurious_corners`, the
    corners made by rounding stay.
    """
    rim = replace(Rim.of(fine), keeps_spurious_corners=keeps_spurious_corners)
    is_poor = _has_slivers(fine) or (
        not is_exact and len(spurious_corners(rim, rounding(rim.points)))
    )
    fewest, gain = (0, _GAIN_ON_SLIVERS) if is_poor else (MIN_CELLS, MIN_GAIN)
    if len(fine.cells) < fewest * (rim.piece.max() + 1):
        return None
    return _remeshed(fine, rim, material, is_exact, len(fine.cells) / gain)


def repair(
    mesh: Triangulation, material: Material, is_exact: bool, will_be_refined: bool
) -> Coarse | None:
    """Return a mesh of the same plate that suffers far less from round-off, or `None`.

    There is none if the plate's own shape needs such cells. `is_exact` is as for `coarsen`, and
    `will_be_refined` as for `worst_cell`.
    """
    new = _remeshed(mesh, Rim.of(mesh), material, is_exact)
    if new is None:
        return None
    before, after = (
        worst_cell_of(each, material, will_be_refined).spurious_stiffness
        for each in (mesh, new.triangulation)
    )
    return new if _MIN_RELIEF * after < before else None


def _remeshed(
    fine: Triangulation, rim: Rim, material: Material, is_exact: bool, max_cells: float = np.inf
) -> Coarse | None:
    """Return the same plate in at most `max_cells` cells of our own, or `None`."""
    exact = round_off(rim.points)
    for tolerance in dict.fromkeys(
        (exact if is_exact else max(rounding(rim.points), exact), exact)
    ):
        pieces = segments_by_piece(rim, tolerance)
        if _CELLS_PER_SEGMENT * sum(map(len, pieces)) > max_cells:
            return None
        with suppress(InputError):  # also that of a missing Gmsh
            coarse = remesh(rim, pieces, tolerance)
            if len(coarse.cells) > max_cells:
                return None
            if is_same_plate(coarse, fine, rim, material, tolerance):
                shift = np.max([segment.shift for piece in pieces for segment in piece])
                return Coarse(coarse, float(shift) * (shift > exact))
    return None


def _has_slivers(mesh: Triangulation) -> bool:
    some = mesh.cells[:: len(mesh.cells) // MIN_CELLS + 1]
    return bool((vertex_angles(mesh.points[some]).min(axis=1) < _SLIVER).mean() > _MAX_SLIVERS)


def meshed_anew(mesh: Triangulation) -> Triangulation | None:
    """The very same plate in cells of our own, however many."""
    new = _remeshed(mesh, Rim.of(mesh), Material(), is_exact=True)
    return None if new is None else replace(new.triangulation, unnamed_length=mesh.unnamed_length)
