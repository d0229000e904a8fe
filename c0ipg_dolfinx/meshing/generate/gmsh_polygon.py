"""Has Gmsh fill a boundary that is already divided. It runs in an isolated process."""

from itertools import pairwise
from pathlib import Path

import gmsh
import numpy as np

from ..gmsh_session import elements, gmsh_session, nodes

_GROWTH = 0.6  # of the cells' size, per distance from the boundary


def fill(
    scratch: Path,
    points: np.ndarray,
    rings: list[list[int]],
    inside: list[list[int]],
    spacings: dict[int, float],
    longest: float,
) -> tuple[np.ndarray, np.ndarray]:
    """Triangulate the area within the first of the `rings` and outside the others.

    Args:
        scratch: The folder that every isolated function gets; it is not used.
        points: (n, 2) coordinates.
        rings: The indices of the points round the outline, and round each hole. No edge is cut.
        inside: Further edges that the mesh must have, as pairs of indices.
        spacings: The cells' size at each point that is on no edge, by the point's index.
        longest: The largest size of a cell.

    Returns:
        The (k, 2) added points, and (m, 3) cells that index the given points followed by those.
    """
    options = {
        "Geometry.AutoCoherence": 0,
        "Mesh.Algorithm": 5,  # Delaunay; the frontal one stalls on a boundary of 10,000 edges
        "Mesh.MeshSizeExtendFromBoundary": 0,  # or a disc is as fine within as at its boundary
        "Mesh.MeshSizeMax": longest,
        "Mesh.Smoothing": 5,
    }
    with gmsh_session(options):
        geo, field = gmsh.model.geo, gmsh.model.mesh.field
        tags = [geo.addPoint(x, y, 0) for x, y in points]
        loops = [[geo.addLine(tags[a], tags[b]) for a, b in pairwise(r + r[:1])] for r in rings]
        cuts = [geo.addLine(tags[a], tags[b]) for a, b in inside]
        surface = geo.addPlaneSurface([geo.addCurveLoop(loop) for loop in loops])
        geo.synchronize()
        gmsh.model.mesh.embed(1, cuts, 2, surface)
        gmsh.model.mesh.embed(0, [tags[point] for point in spacings], 2, surface)
        lines = [line for _, line in gmsh.model.getEntities(1)]
        for line in lines:
            gmsh.model.mesh.setTransfiniteCurve(line, 2)
        sizes = field.add("Extend")
        field.setNumbers(sizes, "CurvesList", lines)
        field.setNumber(sizes, "SizeMax", longest)
        field.setNumber(sizes, "DistMax", longest / _GROWTH)
        for size in sorted(set(spacings.values()) - {longest}):
            alike = [tags[point] for point, own in spacings.items() if own == size]
            sizes = _graded_towards(alike, size, sizes)
        field.setAsBackgroundMesh(sizes)
        gmsh.model.mesh.generate(2)

        # Gmsh numbers the nodes of the points first, in their order.
        coordinates, rows = nodes()
        return coordinates[len(points) :, :2], rows(next(elements(2))[1])


def _graded_towards(points: list[int], size: float, sizes: int) -> int:
    """Add a Gmsh size field that is `size` at the `points` and grows, and return its number.

    It nowhere exceeds the field numbered `sizes`. `points` are Gmsh's tags.
    """
    field = gmsh.model.mesh.field
    distance, graded, least = map(field.add, ("Distance", "Threshold", "Min"))
    field.setNumbers(distance, "PointsList", points)
    ramp = {"InField": distance, "DistMin": 0, "DistMax": 1, "SizeMin": size}
    for name, value in (ramp | {"SizeMax": size + _GROWTH}).items():
        field.setNumber(graded, name, value)
    field.setNumbers(least, "FieldsList", [sizes, graded])
    return least
