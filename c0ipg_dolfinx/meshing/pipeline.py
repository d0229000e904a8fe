"""The one path to a new mesh: extract, fit curves, imprint, generate, tag."""

from math import inf

from .drawing import Drawing
from .extract.boundary_rings import extract_geometry
from .extract.submesh import Submesh
from .generate.triangles import generate_mesh
from .imprint.planar_graph import imprint_drawing
from .tagging import TaggedMesh, tag_meshes


def mesh_plate(
    drawing: Drawing | None = None,
    source: Submesh | None = None,
    tolerance: float = 0.0,
    max_segments: float = inf,
    fit_curves: bool = False,
) -> TaggedMesh:
    """Return a coarse, graded mesh of a drawn plate, of a meshed one, or of both together.

    Args:
        drawing: The plate, or what is to be drawn on that of `source`. It gives the groups.
        source: The edges of an existing mesh. It gives the tags; with a `drawing`, it is one piece.
        tolerance: How far a vertex of `source` may lie off a line, and be taken to lie on it.
        max_segments: The most lines and curves that `source` may need.
        fit_curves: Whether the polygons of `drawing` stand for the curves that they sample.

    Raises:
        InputError: If these make no plate, or none that Gmsh can mesh.
    """
    pieces, deviation = extract_geometry(source, tolerance, max_segments) if source else ([], 0.0)
    if drawing and fit_curves:
        from .curve_recovery.from_drawing import fit_drawing  # slow to load

        drawing = fit_drawing(drawing)
    if drawing:
        pieces = [imprint_drawing(drawing, *pieces)]
    meshes = [generate_mesh(geometry) for geometry in pieces]
    return tag_meshes(meshes, source.tags.features if source else (), deviation)
