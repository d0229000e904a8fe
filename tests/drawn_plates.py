"""Shapes as the tables of a problem file, and exact measures of the plates that they draw."""

import numpy as np

from c0ipg_dolfinx.model.plate_properties import compute_properties
from c0ipg_dolfinx.readers.domain import read_domain

STEEL = {"young": 200e9, "poisson": 0.3, "density": 8000, "thickness": 0.01}


def disc(x, y, radius, **keys):
    return {"centre": [x, y], "radius": radius, **keys}


def box(left, bottom, right, top, **keys):
    return {"vertices": [[left, bottom], [right, bottom], [right, top], [left, top]], **keys}


def arc(edge, x, y):
    return {"edge": edge, "through": [x, y]}


def properties_of(tables, boundary=None, **reading):
    plate = read_domain(tables, boundary, **reading)
    return compute_properties(plate.triangulation, plate.material)


def lens(radius, other, distance):
    """The area that two discs share."""
    return sum(
        r**2 * (angle - np.sin(angle) * np.cos(angle))
        for r, s in ((radius, other), (other, radius))
        for angle in [np.arccos((distance**2 + r**2 - s**2) / (2 * distance * r))]
    )
