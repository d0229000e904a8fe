"""Refuses the plates for which the proof is not known to hold."""

import numpy as np

from ..errors import InputError
from ..mesh import cells
from ..mesh.plate import Plate
from ..model import planar
from ..model.boundary_conditions import Support
from .elements.boundary_vertices import BoundaryVertices


def check_scope(plate: Plate) -> None:
    """Check that bounds can be proved for `plate`. Collective.

    Raises:
        InputError: If it has curved edges, a feature that is not declared certifiable, or anything
            else beyond the paper's plate; or a simply supported edge with a kink too slight to be
            listed among its corners, since such a kink changes the exact eigenvalues.
    """
    properties = plate.properties
    beyond = ["curved edges"] if len(properties.arcs) else []
    beyond += [
        each.long_name or each.name for each in properties.features if not each.is_certifiable
    ]
    beyond += properties.beyond_the_paper(plate.material)
    if beyond:
        raise InputError(
            "bounds are proved only for straight-edged, homogeneous, isotropic plates with "
            f"clamped, simply supported and free edges; this one has {' and '.join(beyond)}"
        )
    boundary, vertices = BoundaryVertices(plate), cells.triangles(plate.mesh)
    is_hinged = (boundary.supports == Support.SIMPLY_SUPPORTED).all(axis=-1)
    kinks = np.where(is_hinged & ~np.isin(vertices, properties.corners), boundary.kinks, 0)
    worst = (0, "")
    if kinks.size:
        worst = kinks.max(), planar.format_points(vertices.flat[kinks.argmax()])
    kink, place = max(plate.comm.allgather(worst))
    if kink:
        raise InputError(
            f"a simply supported edge has a kink of {kink:.1e} radians at {place}, which the "
            "solver takes for straight but a proof of bounds cannot; give the coordinates with "
            "all 16 digits, or the plate by its corners"
        )
