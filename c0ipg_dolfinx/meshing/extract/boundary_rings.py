"""Sorts the traced segments of a mesh into an outline, holes, slits and inner lines."""

from collections import defaultdict
from dataclasses import replace
from itertools import pairwise

import numpy as np
import shapely

from ...errors import InputError
from ...model.curves import LOBATTO_NODES
from ...model.planar import Points, as_pairs, cross
from ..geometry import INTERIOR, Geometry
from ..polylines import follow_edges
from ..precision import round_off_tolerance
from .submesh import Submesh, UnsuitableMeshError
from .tracing import TracedSegment, Tracer

_Segments = list[TracedSegment]


def extract_geometry(
    mesh: Submesh, tolerance: float, max_segments: float
) -> tuple[list[Geometry], float]:
    """Return the geometry of each piece of `mesh`, with its labels and its named vertices.

    A vertex within `tolerance` of a line is taken to lie on it. The greatest such distance is
    returned too; it is 0 within round-off.

    Raises:
        UnsuitableMeshError: If it needs over `max_segments`, or one piece has two outlines.
        InputError: If the boundary touches itself.
    """
    pieces = Tracer(mesh, tolerance).segments()
    if sum(map(len, pieces)) > max_segments:
        raise UnsuitableMeshError(f"a mesh with over {max_segments} corners")
    deviation = float(max(segment.deviation for piece in pieces for segment in piece))
    if deviation <= round_off_tolerance(mesh.points):
        deviation = 0.0
    geometries = []
    for number, segments in enumerate(pieces):
        vertices = mesh.triangles[mesh.piece == number]
        named = {name: own[np.isin(own, vertices)] for name, own in mesh.vertex_sets.items()}
        geometries.append(_geometry(segments, named, tolerance))
    return geometries, deviation


def _geometry(segments: _Segments, vertex_sets: dict[str, Points], tolerance: float) -> Geometry:
    """Return the geometry of one piece from its traced `segments`, and its named points.

    The result lists the rings' segments first, then the inner lines, then the slits, each slit
    once.
    """
    inner = [segment for segment in segments if not segment.is_outer]
    outer = _cut_where_touched([segment for segment in segments if segment.is_outer], tolerance)
    slits, outer = _paired(outer, tolerance)
    rings = _rings(outer)
    ordered = [*(segment for ring in rings for segment in ring), *inner, *slits]
    ends = np.array([(segment.start, segment.end) for segment in ordered])
    points = np.unique(np.concatenate([ends.ravel(), *vertex_sets.values()]))
    return Geometry(
        points=points,
        segments=points.searchsorted(ends),
        offsets=np.array([segment.offsets for segment in ordered]),
        rings=np.repeat([*range(len(rings)), INTERIOR], [*map(len, rings), len(inner + slits)]),
        is_slit=np.arange(len(ordered)) >= len(ordered) - len(slits),
        labels=np.array([segment.labels for segment in ordered]),
        vertex_sets={name: points.searchsorted(own) for name, own in vertex_sets.items()},
    )


def _cut_where_touched(boundary: _Segments, tolerance: float) -> _Segments:
    """Return `boundary` with each line cut where another line ends on it, within `tolerance`.

    The two faces of a slit then match, even if one had a vertex more.
    """
    lines = [segment for segment in boundary if not segment.offsets.any()]
    if not lines:
        return boundary
    ends = np.array([(line.start, line.end) for line in lines])
    points = np.unique(ends)
    tree = shapely.STRtree(shapely.points(as_pairs(points)))
    cuts = defaultdict(list)
    for row, near in tree.query(shapely.linestrings(as_pairs(ends)), "dwithin", tolerance).T:
        if abs(points[near] - ends[row]).min() > tolerance:
            cuts[lines[row]].append(complex(points[near]))
    parts = []
    for whole in boundary:
        between = sorted(cuts[whole], key=lambda point: abs(point - whole.start))
        stops = pairwise([whole.start, *between, whole.end])
        parts += [replace(whole, start=start, end=end) for start, end in stops]
    return parts


def _paired(boundary: _Segments, tolerance: float) -> tuple[_Segments, _Segments]:
    """Return the slits among the `boundary` segments, and the segments that are on no slit.

    Two segments that run back along each other are the faces of a slit. They become one segment,
    with the labels of both.
    """
    by_ends: dict[tuple[complex, complex], _Segments] = defaultdict(list)
    slits, faces = [], set()
    for face in boundary:
        for other in by_ends[face.end, face.start]:
            gap = abs(other.offsets[::-1] - face.offsets).max()
            if other not in faces and gap <= 2 * tolerance:
                slits.append(replace(face, labels=(face.labels[0], other.labels[0])))
                faces |= {face, other}
                break
        by_ends[face.start, face.end].append(face)
    return slits, [segment for segment in boundary if segment not in faces]


def _rings(boundary: _Segments) -> list[_Segments]:
    """Return the segments of the outline in turn, and then those of each hole.

    Raises an `InputError` if rings touch, and an `UnsuitableMeshError` if there are two outlines.
    """
    leaving = {segment.start: number for number, segment in enumerate(boundary)}
    if len(leaving) < len(boundary) or {segment.end for segment in boundary} != set(leaving):
        raise InputError("the boundary touches itself")
    following = [leaving[segment.end] for segment in boundary]
    paths = follow_edges(reversed(leaving.values()), following, [-1] * len(boundary))
    rings = sorted(([boundary[n] for n in path] for path in paths), key=_area, reverse=True)
    if len(rings) > 1 and _area(rings[1]) > 0:
        raise UnsuitableMeshError("a mesh of separate pieces")
    return rings


def _area(ring: _Segments) -> float:
    """Return roughly twice the area within a `ring`; that of a hole is negative."""
    points = np.ravel([s.start + LOBATTO_NODES * (s.end - s.start) + s.offsets for s in ring])
    return float(cross(points[:-1] - points[0], points[1:] - points[0]).sum())
