"""Scripts of curved plates, and exact measures of their first meshes."""

import numpy as np

from c0ipg_dolfinx.model.curves import cell_areas, edge_lengths
from c0ipg_dolfinx.model.materials.material import Material
from c0ipg_dolfinx.model.plate_properties import compute_properties

OCC = 'SetFactory("OpenCASCADE");\n'
DISC = OCC + "Disk(1) = {0, 0, 0, 1};\n"
ELLIPSE = OCC + "Disk(1) = {0, 0, 0, 2, 1};\n"
ANNULUS = OCC + (
    "Disk(2) = {0, 0, 0, 1}; Disk(3) = {0, 0, 0, 0.4};\n"
    "BooleanDifference(1) = {Surface{2}; Delete;}{Surface{3}; Delete;};\n"
    'Physical Curve("hole", 7) = Curve In BoundingBox{-0.5, -0.5, -1, 0.5, 0.5, 1};\n'
    "Physical Surface(1) = {1};\n"
)
# 2 × 1, with fillets of radius 0.2, turned so that its straight edges are rounded too.
FILLETED = OCC + (
    "Rectangle(1) = {0, 0, 0, 2, 1, 0.2}; Rotate {{0, 0, 1}, {0, 0, 0}, 0.3} { Surface{1}; }\n"
)
FILLETED_AREA = 2 - (4 - np.pi) * 0.04


def sized(script, size):
    return script + f"Mesh.MeshSizeMin = {size}; Mesh.MeshSizeMax = {size};\n"


def area(mesh):
    return abs(cell_areas(mesh.triangles, mesh.tags.arcs, mesh.arcs)).sum()


def length(mesh, is_meant):
    return edge_lengths(mesh.triangles, mesh.tags.arcs, mesh.arcs)[is_meant].sum()


def kinks(mesh):
    """By how much the boundary turns at each corner and each jump of its curvature, sorted."""
    return np.sort(abs(compute_properties(mesh, Material()).angles - np.pi))


def points(*places):
    return "".join(f"Point({n}) = {{{x}, {y}, 0}};\n" for n, (x, y) in enumerate(places, 1))


def within(curves, surface="Plane Surface"):
    return f"Curve Loop(1) = {{{curves}}}; {surface}(1) = {{1}};\n"


def holed(plate, holes):
    return (
        OCC + plate + holes + "BooleanDifference{Surface{1}; Delete;}{Surface{2:last}; Delete;}\n"
    )


TILT = "Rotate {{1, 2, 3}, {4, 0, 1}, 1} { Surface{1}; }\n"
QUARTERS = points((0, 0), (1, 0), (0, 1), (-1, 0), (0, -1)) + "".join(
    f"Circle({n + 1}) = {{{n + 2}, 1, {(n + 1) % 4 + 2}}};\n" for n in range(4)
)
ARCS = QUARTERS + within("1:4")
BLOB = np.array([1, 0.8 + 0.7j, 1j, -0.9 + 0.6j, -1.2, -0.5 - 0.6j, 0.4 - 0.8j])
BLOB_POINTS = points(*zip(BLOB.real, BLOB.imag, strict=True))
BEZIER = BLOB_POINTS + "Bezier(1) = {1:5}; Line(2) = {5, 1};\n" + within("1, 2")
SPLINE = BLOB_POINTS + "Spline(1) = {1:7, 1};\n" + within("1")
B_SPLINE = SPLINE.replace("Spline", "BSpline")
# A disc with a circle of radius 0.4 around its boss, and a point in its centre.
BOSSED = OCC + (
    "Disk(1) = {0, 0, 0, 1}; Disk(2) = {0, 0, 0, 0.4}; Point(9) = {0, 0, 0};\n"
    "BooleanFragments{Surface{1, 2}; Point{9}; Delete;}{}\n"
    'Physical Surface("boss") = {2}; Physical Surface("web") = {3};\n'
    'Physical Curve("ring") = Boundary{Surface{2};}; Physical Point("centre") = {9};\n'
)


def enclosed(spans):
    """The area within curves z(t), 0 < t < 1, each given by its coefficients."""
    curves = map(np.polynomial.Polynomial, spans)
    return sum((type(z)(z.coef.conj()) * z.deriv()).integ()(1).imag for z in curves) / 2


def _cubics(basis):
    return np.column_stack([np.roll(BLOB, 1 - n) for n in range(4)]) @ np.transpose(basis)


CATMULL_ROM = _cubics(np.array([[0, 2, 0, 0], [-1, 0, 1, 0], [2, -5, 4, -1], [-1, 3, -3, 1]]) / 2)
B_SPLINE_AREA = enclosed(
    _cubics(np.array([[1, 4, 1, 0], [-3, 0, 3, 0], [3, -6, 3, 0], [-1, 3, -3, 1]]) / 6)
)
BEZIER_AREA = enclosed([[n * np.diff(BLOB, k)[0] for k, n in enumerate((1, 4, 6, 4, 1))]])
