"""Whether a new mesh is of the same plate, by measures that know nothing of how it was made."""

from operator import attrgetter

import numpy as np
from numpy.typing import NDArray

from ..model.curves import cell_areas, select_edges
from ..model.fingerprint import wave_integrals
from ..model.materials.material import Material
from ..model.planar import Points, as_complex, edge_vectors
from ..model.plate_properties import PlateProperties, compute_properties
from ..model.triangulation import Triangulation
from .extract.submesh import Submesh
from .extract.tracing import CLEAR_KINK, Tracer

# Long waves, since a vertex may have moved by the tolerance. The first gives the length.
_WAVES = np.array([0, 2, 3, 5]) * np.exp(1j * np.arange(4))
_MARGIN = 20  # tolerances; a moved edge changes its phase and its length a little
_FLAGS = attrgetter("preloaded_rigid_modes", "can_translate", "has_uniform_forces")


def is_same_plate(
    new: Triangulation, old: Triangulation, submesh: Submesh, material: Material, tolerance: float
) -> bool:
    """Return whether `new` has the plate of `old`, whose vertices may have moved by `tolerance`.

    It compares the rigid-body modes with this `material`, the corners, the vertices that must
    stay, the `wave_integrals` along each label's edges, and the regions' areas. `submesh` is that
    of `old`.
    """
    ours, theirs = compute_properties(new, material), compute_properties(submesh, material)
    if not (
        sorted(ours.rigid_modes_by_piece) == sorted(theirs.rigid_modes_by_piece)
        and _FLAGS(ours) == _FLAGS(theirs)
        and _same_corners(ours, theirs, Tracer(submesh, tolerance).spurious_corners())
        and np.isin(old.features.vertices, as_complex(new.points)).all()
    ):
        return False
    labels, integrals = _fingerprints(new, theirs.box)
    old_labels, old_integrals = _fingerprints(submesh, theirs.box)
    # Rounding makes a fine line zigzag, and so a little longer.
    lengths = abs(edge_vectors(submesh.triangles))[submesh.is_traced]
    zigzag = np.minimum(tolerance**2 / lengths, CLEAR_KINK**2 * lengths).sum()
    size = abs(theirs.box[1] - theirs.box[0])
    allowed = _MARGIN * tolerance * (1 + abs(old_integrals[:, :1]) / size) + 2 * zigzag
    return bool(
        np.array_equal(labels, old_labels)
        and (abs(integrals - old_integrals) <= allowed).all()
        and abs(_region_areas(new) - _region_areas(old)).max() <= tolerance * lengths.sum()
    )


def _region_areas(mesh: Triangulation) -> NDArray:
    """Return the area of the cells in no region, and of those in each."""
    areas, count = cell_areas(mesh.triangles, mesh.tags.arcs, mesh.arcs), len(mesh.features.regions)
    return np.array([areas[mesh.tags.regions == region].sum() for region in range(count + 1)])


def _fingerprints(mesh: Triangulation, box: tuple[complex, complex]) -> tuple[NDArray, Points]:
    """Return the distinct labels of the traced edges of `mesh`, and a row of integrals for each.

    The row sums the `wave_integrals` of that label's edges: by arc length, and then by dx + i dy.
    """
    at, ends = select_edges(mesh.triangles, mesh.is_traced)
    labels, which = np.unique(mesh.tags.labels()[3 * at[0] + at[1]], axis=0, return_inverse=True)
    sums = np.zeros((len(labels), 2 * len(_WAVES)), complex)
    by_length, directed = wave_integrals(ends, mesh.tags.arcs[at], mesh.arcs, box, _WAVES)
    np.add.at(sums, which.ravel(), np.hstack([by_length, directed]))
    return labels, sums


def _same_corners(new: PlateProperties, old: PlateProperties, spurious: Points) -> bool:
    """Return whether `new` has no corner that `old` lacks, and all of those that matter.

    A kink below `CLEAR_KINK`, or one of the `spurious` corners, may vanish unless the support
    changes there.
    """
    number, _, widths = old.sectors.T[:3]
    is_clear = np.zeros(len(old.corners), bool)
    is_clear[number[abs(widths - np.pi) > CLEAR_KINK].astype(int)] = True
    is_clear &= ~np.isin(old.corners, spurious)
    is_clear |= np.diff(old.corner_supports)[:, 0] != 0
    is_kept = np.isin(old.corners, new.corners)
    return bool(is_kept[is_clear].all() and np.isin(new.corners, old.corners).all())
