"""The boundary: the two edges that meet at each vertex, and the plates that are in scope."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from ..mesh import cells
from ..mesh.plate import Plate
from ..model import planar
from ..model.boundary_conditions import Support
from ..model.plate_properties import PlateProperties
from .numbering import Numbering

OFF_LINE = 64 * np.finfo(float).eps  # of the coordinates: how far rounding moves a vertex
STRAIGHT_CORNER = 1e-12  # the sine of a listed corner at which only the support changes, or a tip


@dataclass(frozen=True)
class Rim:
    """By cell, vertex, and the edge that leaves or enters it. All is 0 at an inner vertex.

    Attributes:
        tangents: Of unit length, as x + iy.
        kinks: By cell and vertex, the sine between the two; 0 if it is mere rounding.
    """

    supports: NDArray
    tangents: NDArray
    kinks: NDArray

    @property
    def is_corner(self) -> NDArray[np.bool_]:
        return self.kinks > 0


def find_rim(plate: Plate) -> Rim:
    """Collective."""
    triangles, properties = cells.triangles(plate.mesh), plate.properties
    cell, edge = np.nonzero(plate.edge_supports)
    vectors, ends = planar.edge_vectors(triangles)[cell, edge], planar.EDGE_ENDS[edge]
    ends = np.where(planar.signed_areas(triangles)[cell, None] > 0, ends, ends[:, ::-1])
    facts = np.zeros((len(triangles), 3, 2, 3))
    for side in (0, 1):
        rows = plate.edge_supports[cell, edge], vectors.real, vectors.imag
        facts[cell, ends[:, side], side] = np.column_stack(rows)
    # Each place has one term only, so these sums are the same on all ranks to the last bit.
    sums = Numbering.of(plate.mesh, 1, (0,), 0).shared_sums(facts.reshape(-1, 3, 6))
    facts = sums.reshape(facts.shape)
    vectors = planar.as_complex(facts[..., 1:])
    lengths = np.where(vectors == 0, np.inf, abs(vectors))
    tangents = vectors / lengths

    kinks = abs((tangents[..., 0] * tangents[..., 1].conj()).imag)
    rounding = OFF_LINE * abs(properties.corners).max(initial=0) / lengths.min(axis=-1)
    # The smallest cells have no angles to speak of, but the outline keeps those of the first mesh.
    listed = -properties.at_vertices(triangles, -abs(np.sin(properties.angles)), 0)
    is_corner = (kinks > rounding) | (listed > STRAIGHT_CORNER)
    return Rim(facts[..., 0].astype(np.int8), tangents, kinks * is_corner)


def _beyond_scope(plate: Plate) -> list[str]:
    """Name all that the proof is not known to hold for."""
    properties = plate.properties
    found = ["curved edges"] if len(properties.arcs) else []
    found += [each.scope_name() for each in properties.features if not each.is_certifiable]
    return found + properties.beyond_the_paper(plate.material)


def check_scope(plate: Plate) -> None:
    """Refuse a plate for which nothing is proved. Collective."""
    if beyond := _beyond_scope(plate):
        raise InputError(
            "bounds are proved only for straight-edged plates of one isotropic sheet with clamped, "
            f"simply supported and free edges; this one has {' and '.join(beyond)}"
        )
    rim, vertices = find_rim(plate), cells.triangles(plate.mesh)
    is_listed = np.isin(vertices, plate.properties.corners)
    kinks = rim.kinks * ~is_listed * (rim.supports == Support.SIMPLY_SUPPORTED).all(axis=-1)
    own = (
        (kinks.max(), planar.format_points(vertices.flat[kinks.argmax()]))
        if kinks.size
        else (0, "")
    )
    kink, place = max(plate.comm.allgather(own))
    if kink:
        raise InputError(
            f"a simply supported edge has a kink of {kink:.1e} radians at {place}, which the "
            "solver takes for straight but a proof of bounds cannot; give the coordinates with "
            "all 16 digits, or the plate by its corners"
        )


def has_exact_hinges(properties: PlateProperties) -> bool:
    """Whether rigid modes are so exactly: the outline also counts supports nearly in line."""
    arms = properties.corners[(properties.corner_supports == Support.SIMPLY_SUPPORTED).any(axis=1)]
    if 1 not in properties.rigid_modes_by_piece:
        return True
    arms = arms - arms[0]
    off_line = (arms * np.exp(-1j * np.angle(arms[abs(arms).argmax()]))).imag
    return bool(abs(off_line).max() <= OFF_LINE * abs(properties.corners).max())
