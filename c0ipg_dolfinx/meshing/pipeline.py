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

    The new mesh has a group for each shape of `drawing` and for each of the `vertex_sets` of
    `source`. Its tags come from `source`, and are 0 without one. Lengths are in the plate's unit.

    Args:
        drawing: The whole plate; or with a `source`, the points, lines and regions to add to it.
        source: The mesh whose plate is meshed anew. With a `drawing`, it must be one piece.
        tolerance: How far a vertex of `source` may lie off a line, and be taken to lie on it.
        max_segments: The most lines and curves that the geometry of `source` may have.
        fit_curves: Whether the polygons of `drawing` stand for the curves that they sample.

    Raises:
        UnsuitableMeshError: If `source` needs more segments, or a piece of it has two outlines.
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
