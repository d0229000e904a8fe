"""Whether two meshes are of one plate, by measures that know nothing of how one was made."""

import numpy as np
from numpy.polynomial.legendre import leggauss
from numpy.typing import NDArray

from ...model.curves import select_edges
from ...model.materials.material import Material
from ...model.planar import EDGE_ENDS, Points, as_complex, edge_vectors, signed_areas
from ...model.plate_properties import PlateProperties, compute_properties
from ...model.triangulation import Triangulation
from .rim import Rim
from .tracing import CLEAR_KINK, carriers, spurious_corners

_NODES, _WEIGHTS = leggauss(12)
_WAVES = np.array([0, 2, 3, 5]) * np.exp(1j * np.arange(4))  # radians along the plate's diagonal
_SLACK = 20  # tolerances; a shifted edge changes its phase and its length a little


def is_same_plate(
    coarse: Triangulation, fine: Triangulation, rim: Rim, material: Material, tolerance: float
) -> bool:
    ours, theirs = compute_properties(coarse, material), compute_properties(rim, material)
    facts = [
        (
            sorted(each.rigid_modes_by_piece),
            each.preloaded_rigid_modes,
            each.can_translate,
            each.has_uniform_forces,
        )
        for each in (ours, theirs)
    ]
    if facts[0] != facts[1] or not _same_corners(ours, theirs, spurious_corners(rim, tolerance)):
        return False
    attached = fine.features.vertices
    if not np.isin(attached, as_complex(coarse.points)).all():
        return False

    size = abs(theirs.box[1] - theirs.box[0])
    traces, wanted = (_traces(mesh, theirs.box[0], size) for mesh in (coarse, rim))
    if traces.keys() != wanted.keys():
        return False
    # Rounding makes a fine line zigzag, and so a little longer.
    lengths = abs(edge_vectors(rim.triangles)).ravel()[carriers(rim)[0]]
    zigzag = np.minimum(tolerance**2 / lengths, CLEAR_KINK**2 * lengths).sum()
    for label, integrals in wanted.items():
        allowed = _SLACK * tolerance * (1 + abs(integrals[0]) / size) + 2 * zigzag
        if abs(traces[label] - integrals).max() > allowed:
            return False
    allowed = tolerance * lengths.sum()
    return bool(abs(_region_areas(coarse) - _region_areas(fine)).max() <= allowed)


def _region_areas(mesh: Triangulation) -> NDArray:
    count, tags, triangles = len(mesh.features.regions) + 1, mesh.tags, mesh.triangles
    areas = signed_areas(triangles)
    if len(mesh.arcs):
        at, ends = select_edges(triangles, tags.arcs)
        np.add.at(areas, at[0], mesh.arcs.areas(tags.arcs[at], ends))
    return np.array([areas[tags.regions == region].sum() for region in range(count)])


def _traces(mesh: Triangulation, origin: complex, size: float) -> dict[tuple, NDArray]:
    """For the edges of each label, the integrals of the waves: by length, and with direction."""
    rows = carriers(mesh)[0]
    cell, edge = np.divmod(rows, 3)
    ends, numbers = mesh.triangles[cell[:, None], EDGE_ENDS[edge]], mesh.tags.arcs[cell, edge]
    shares = (_NODES + 1) / 2
    points, tangents = ends[:, :1] + shares * np.diff(ends), np.diff(ends).repeat(len(shares), 1)
    bent = numbers[numbers > 0], ends[numbers > 0], shares
    points[numbers > 0], tangents[numbers > 0] = (mesh.arcs.points(*bent, n) for n in (0, 1))
    columns = []
    for wave in _WAVES:
        phases = np.exp(1j * ((points - origin) / size * wave).real)
        columns += [(phases * steps) @ _WEIGHTS / 2 for steps in (abs(tangents), tangents)]
    kinds, which = np.unique(mesh.tags.labels()[rows], axis=0, return_inverse=True)
    sums = np.zeros((len(kinds), len(columns)), complex)
    np.add.at(sums, which.ravel(), np.column_stack(columns))
    return dict(zip(map(tuple, kinds.tolist()), sums, strict=True))


def _same_corners(coarse: PlateProperties, fine: PlateProperties, rounded: Points) -> bool:
    """Each corner must be the other's, but for the kinks that rounding leaves in a line."""
    number, _, widths = fine.sectors.T[:3]
    is_clear = np.zeros(len(fine.corners), bool)
    is_clear[number[abs(widths - np.pi) > CLEAR_KINK].astype(int)] = True
    is_clear &= ~np.isin(fine.corners, rounded)
    is_clear |= np.diff(fine.corner_supports)[:, 0] != 0
    kept = np.isin(fine.corners, coarse.corners)
    return bool(kept[is_clear].all() and np.isin(coarse.corners, fine.corners).all())
