"""Reads STL, text or binary. It lists each facet's corners anew, so equal points are merged."""

import re
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from ..meshing.raw_mesh import FileContent, extend_set
from ..model.mesh_checks import check_coordinates
from .equal_points import coordinate_ranks, distinct_rows
from .input_files import decode_text

_HEADER = 84  # bytes, of which the last four count the facets
_FACET = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("colour", "<u2")])
# Points are merged within the smaller of two tolerances.
_ROUNDING = 1e-6  # of the coordinates: the seventh digit
_OF_SHORTEST_EDGE = 1e-3


def read_stl(scratch: Path, path: Path) -> FileContent:
    """Read the triangles of the STL file at `path`. The folder `scratch` is not used.

    Raises:
        InputError: If the file is cut off, is not STL, or has unusable coordinates.
    """
    data = path.read_bytes()
    content = FileContent(np.empty((0, 3)))
    if len(data) == _HEADER + _FACET.itemsize * int.from_bytes(data[80:_HEADER], "little"):
        corners = np.frombuffer(data, _FACET, offset=_HEADER)["corners"].astype(float)
    else:
        corners = _parse_text(decode_text(data), content.face_groups)
    if len(corners):
        points = corners.reshape(-1, 3)
        check_coordinates(points)
        # Facets of different faces may round a point differently, which would open a crack.
        edges = np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=2)
        tolerance = min(_ROUNDING * abs(points).max(), _OF_SHORTEST_EDGE * edges.min())
        first, which = distinct_rows(coordinate_ranks(points, tolerance))
        content.points = points[first]
        content.faces = [(3, which.reshape(-1, 3))]
    return content


def _parse_text(text: str, groups: dict[str, NDArray]) -> NDArray:
    """Return the (m, 3, 3) corners of the facets in an STL `text`; refuse a damaged one.

    The indices of each named solid's facets are added to `groups`, under its name in lower case.
    """
    *solids, rest = re.split(r"endsolid.*", text.lower())
    if not solids or rest.strip():
        raise InputError("the file is cut off, or is not STL")
    corners = []
    count = 0
    for solid in solids:
        title, _, body = solid.strip().partition("\n")
        numbers = np.fromstring(" ".join(re.findall(r"vertex(\s+\S+\s+\S+\s+\S+)", body)), sep=" ")
        facets = body.count("endfacet")
        if not title.startswith("solid") or len(numbers) != 9 * facets:
            raise InputError("not STL: it needs solids of facets that have three vertices each")
        if name := title.removeprefix("solid").strip():
            extend_set(groups, name, count + np.arange(facets))
        corners.append(numbers.reshape(-1, 3, 3))
        count += facets
    return np.concatenate(corners)
