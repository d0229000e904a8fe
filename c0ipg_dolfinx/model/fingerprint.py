"""A Fourier fingerprint of edges, which tells where they lie however they are divided.

Two meshes are of one plate only if the integrals of plane waves along their edges of each kind
agree. Remeshing and `--resume` both check that; a round hole has no corner to compare.
"""

import numpy as np
from numpy.typing import NDArray

from .curves import GAUSS_PARAMETERS, GAUSS_WEIGHTS, Arcs
from .planar import Points


def wave_integrals(
    ends: Points, numbers: NDArray, arcs: Arcs, box: tuple[complex, complex], waves: Points
) -> Points:
    """Integrate plane waves along straight and curved edges.

    Args:
        ends: The (k, 2) points of the edges.
        numbers: The number of each edge among the `arcs`; 0 if it is straight.
        arcs: The plate's curves.
        box: The lowest and the highest x + iy of the plate.
        waves: The wave vectors, in radians per diagonal of the `box`. Up to a length of 16, the
            quadrature is good to round-off.

    Returns:
        An array (2, edges, waves): the integrals by arc length, and those by dx + i dy, which
        change sign with an edge's direction. The wave 0 gives the length and the chord.
    """
    points, tangents = arcs.sample(numbers, ends, GAUSS_PARAMETERS)
    scaled = (points - box[0]) / abs(box[1] - box[0])
    steps = np.array([abs(tangents), tangents]) * GAUSS_WEIGHTS / 2
    return np.stack([(np.exp(1j * (scaled * wave).real) * steps).sum(2) for wave in waves], 2)
