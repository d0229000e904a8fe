"""The terms of regions, points, edge springs and the in-plane load."""

import numpy as np

from ...model.features import InPlaneLoad, PointFeatures, Regions
from ...model.features.edge_springs import EdgeSprings
from .registry import Coefficients, register


def add_points(points: PointFeatures, coefficients: Coefficients) -> None:
    """Add u = 0 at each pin, k w v at each point spring, and m w v at each point mass."""
    data = coefficients.data
    rows = np.array([(point.is_pinned, point.spring, point.mass) for point in points.entries])
    rows[:, 1] = rows[:, 1] * data.metre**2 / data.rigidity
    rows[:, 2] /= data.mass_unit
    coefficients.add_at_vertices(points, rows)


def add_edge_springs(springs: EdgeSprings, coefficients: Coefficients) -> None:
    """Add the stiffnesses against rotation and deflection to the Robin terms of their edges."""
    data, numbers = coefficients.data, coefficients.plate.tags.on_edges(springs.name)
    scaled = springs.edge_stiffness() * [data.metre, data.metre**3] / data.rigidity
    coefficients.on_edges[numbers > 0] += scaled[numbers[numbers > 0] - 1]


register(PointFeatures, add_points, fits_paper_forms=True)
register(EdgeSprings, add_edge_springs)
register(Regions, None)  # `ScaledData` has a row for each, from which its cells get their values
register(InPlaneLoad, None)  # `Membrane` gives the forms its membrane forces
