"""VTK's numbers for the types of cell, for reading files and for writing them."""

from enum import IntEnum


class VtkCell(IntEnum):
    """The types of cell that a plate's mesh may have, and one solid, as in vtkCellType.h."""

    EMPTY, VERTEX, POLY_VERTEX, LINE, POLY_LINE, TRIANGLE, STRIP, POLYGON, PIXEL, QUAD = range(10)
    HEXAHEDRON = 12
    QUADRATIC_EDGE, QUADRATIC_TRIANGLE, QUADRATIC_QUAD = 21, 22, 23
    BIQUADRATIC_QUAD, BIQUADRATIC_TRIANGLE, CUBIC_LINE = 28, 34, 35
    LAGRANGE_CURVE, LAGRANGE_TRIANGLE, LAGRANGE_QUAD = 68, 69, 70
