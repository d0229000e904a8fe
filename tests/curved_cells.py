"""A measure of how far isoparametric cells are from inverting."""

from c0ipg_dolfinx.mesh import cells
from c0ipg_dolfinx.mesh.isoparametric import map_points
from c0ipg_dolfinx.model.planar import cross


def jacobians(mesh, points):
    """Return each owned cell's Jacobian at the reference `points`, over that of a straight cell."""
    first, second, third = cells.triangles(mesh).T
    return cross(*map_points(mesh, points)[1:]) / cross(second - first, third - first)[:, None]
