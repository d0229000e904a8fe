"""Meshes the segments of each piece, and puts their labels on the new cells."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np
import shapely

from ...errors import InputError
from ...model.curves import LOBATTO_NODES, CurvedEdges
from ...model.groups import Placement
from ...model.mesh_checks import check_mesh
from ...model.planar import as_complex, as_pairs, cross
from ...model.tags import Tags
from ...model.triangulation import Triangulation, number_arcs, with_valid_curved_cells
from ..drawn.graph_mesh import Graph, GraphMesh, mesh_graph
from .rim import Rim
from .tracing import Segment


def remesh(rim: Rim, pieces: list[list[Segment]], tolerance: float) -> Triangulation:
    """Raises an `InputError` if the segments bound no plate that can be meshed."""
    attached, meshes, rows = rim.features.vertices, [], []
    for number, segments in enumerate(pieces):
        points = np.intersect1d(attached, rim.triangles[rim.piece == number])
        rings, inner, slits = sorted_out(segments, tolerance)
        ordered = [*(segment for ring in rings for segment in ring), *inner, *slits]
        places, ends = np.unique(
            np.r_[np.ravel([(each.start, each.end) for each in ordered]), points],
            return_inverse=True,
        )
        counts = [*map(len, rings), len(inner) + len(slits)]
        graph = Graph(
            points=places,
            segments=ends[: 2 * len(ordered)].reshape(-1, 2),
            bends=np.array([segment.bend for segment in ordered]),
            rings=np.repeat([*range(len(rings)), -1], counts),
            is_slit=np.arange(len(ordered)) >= len(ordered) - len(slits),
        )
        meshes.append(mesh_graph(graph))
        rows.append(_tags(meshes[-1], ordered, rim.tags.features).rows)
    return _joined(rim, meshes, np.vstack(rows))


def sorted_out(
    segments: list[Segment], tolerance: float
) -> tuple[list[list[Segment]], list[Segment], list[Segment]]:
    """The outline and then the holes; the inner segments; and the slits."""
    slits, rest = _paired(_cut_where_touched(segments, tolerance), tolerance)
    rings = _rings([segment for segment in rest if segment.right is None])
    return rings, [segment for segment in rest if segment.right is not None], slits


def _cut_where_touched(segments: list[Segment], tolerance: float) -> list[Segment]:
    """One face of a slit may have a vertex that the other lacks."""
    lines = [each for each in segments if each.right is None and not each.bend.any()]
    if not lines:
        return segments
    ends = np.array([(line.start, line.end) for line in lines])
    places = np.unique(ends)
    tree = shapely.STRtree(shapely.points(as_pairs(places)))
    cuts = defaultdict(list)
    for row, spot in tree.query(shapely.linestrings(as_pairs(ends)), "dwithin", tolerance).T:
        if abs(places[spot] - ends[row]).min() > tolerance:
            cuts[lines[row]].append(complex(places[spot]))
    parts = []
    for whole in segments:
        between = sorted(cuts[whole], key=lambda place: abs(place - whole.start))
        stops = pairwise([whole.start, *between, whole.end])
        parts += [replace(whole, start=start, end=end) for start, end in stops]
    return parts


def _paired(segments: list[Segment], tolerance: float) -> tuple[list[Segment], list[Segment]]:
    """The slits, each from its two faces; and the other segments."""
    by_ends: dict[tuple[complex, complex], list[Segment]] = defaultdict(list)
    slits, faces = [], set()
    for face in (segment for segment in segments if segment.right is None):
        for other in by_ends[face.end, face.start]:
            if other not in faces and abs(other.bend[::-1] - face.bend).max() <= 2 * tolerance:
                slits.append(replace(face, right=other.left))
                faces |= {face, other}
                break
        by_ends[face.start, face.end].append(face)
    return slits, [segment for segment in segments if segment not in faces]


def _rings(boundary: list[Segment]) -> list[list[Segment]]:
    """The outline, and then the holes."""
    leaving = {segment.start: segment for segment in boundary}
    if len(leaving) < len(boundary) or {segment.end for segment in boundary} != set(leaving):
        raise InputError("the boundary touches itself")

    def ring_from(place: complex) -> Iterator[Segment]:
        while segment := leaving.pop(place, None):
            yield segment
            place = segment.end

    rings = []
    while leaving:
        rings.append(list(ring_from(next(reversed(leaving)))))
    return sorted(rings, key=ring_area, reverse=True)


def ring_area(ring: list[Segment]) -> float:
    """Roughly; that of a hole is negative."""
    trace = np.ravel(
        [each.start + LOBATTO_NODES * (each.end - each.start) + each.bend for each in ring]
    )
    return float(cross(trace[:-1] - trace[0], trace[1:] - trace[0]).sum())


def _tags(mesh: GraphMesh, segments: list[Segment], names: tuple[str, ...]) -> Tags:
    sides = np.array([(s.left, s.left if s.right is None else s.right) for s in segments])
    tags, at, faces = Tags.blank(len(mesh.cells), names), np.divmod(mesh.rows, 3), mesh.faces
    own = sides[mesh.parents, 1 - mesh.is_forward]
    tags.set_edge_labels(at, own)
    of_faces = np.zeros(faces.max() + 1, np.int32)
    of_faces[faces[at[0]]] = own[:, -1]
    tags.regions[:] = of_faces[faces]
    return tags


def _joined(rim: Rim, meshes: list[GraphMesh], rows: np.ndarray) -> Triangulation:
    starts = np.cumsum([0, *(len(mesh.points) for mesh in meshes[:-1])])
    points = np.vstack([mesh.points for mesh in meshes])
    cells = np.vstack([mesh.cells + start for mesh, start in zip(meshes, starts, strict=True)])
    curved = CurvedEdges(
        np.vstack([mesh.curved.edges + start for mesh, start in zip(meshes, starts, strict=True)]),
        np.vstack([mesh.curved.samples for mesh in meshes]),
    )
    placement = Placement(as_complex(points), cells, check_mesh(points, cells), {})
    placement.tags = rim.tags.with_rows(rows)
    arcs = number_arcs(placement, curved)
    return with_valid_curved_cells(Triangulation(points, cells, placement.tags, arcs, rim.features))
