"""Reads a mesh file of any format as flat triangles, with the curves of their edges."""

from pathlib import Path

import numpy as np

from ... import isolation
from ...errors import InputError
from ...meshing.curving.rounding import rounding_of
from ...meshing.raw_mesh import ONLY_LINES, FileContent, RawMesh
from ...model.curves import SERIES_LENGTH, CurvedEdges
from ...model.mesh_checks import check_coordinates
from ...model.planar import as_complex, edge_keys, signed_areas
from ..decks import DECK_SUFFIXES, is_nastran, read_deck
from ..files import check_file
from .node_sets import groups_of
from .planes import flatten
from .step.problem import STEP_SUFFIXES

_READERS = {
    ".msh": "readers.formats.gmsh_formats.read_msh",
    ".msh2": "readers.formats.gmsh_formats.read_msh",
    ".msh4": "readers.formats.gmsh_formats.read_msh",
    ".geo": "readers.formats.gmsh_formats.read_geo",
    ".xdmf": "readers.formats.xdmf.read_xdmf",
    ".xmf": "readers.formats.xdmf.read_xdmf",
    **dict.fromkeys(
        (".vtk", ".vtu", ".vtp", ".vts", ".vtr", ".vti", ".pvtu", ".pvtp", ".vtm", ".pvd"),
        "readers.formats.vtk_formats.read_vtk",
    ),
    ".stl": "readers.formats.stl.read_stl",
}
_CAD_SUFFIXES = (".iges", ".igs", ".brep")


def read_mesh_file(path: Path, curves: str = "given", deck: bool = False) -> RawMesh:
    suffix = path.suffix.lower()
    size = check_file(path)
    if suffix in DECK_SUFFIXES or (suffix == ".dat" and is_nastran(path)):
        return as_plate(read_deck(path, deck), curves)
    if suffix not in _READERS:
        if suffix in _CAD_SUFFIXES:
            raise InputError(
                "export the plate as STEP; or read a flat face by a .geo file of one line: "
                f'Merge "{path.name}";'
            )
        known = ", ".join([*_READERS, *DECK_SUFFIXES, *STEP_SUFFIXES])
        raise InputError(f"unknown format {suffix!r}; mesh files end in {known}")
    seconds = 600 if suffix == ".geo" else 60 + size / 1e6
    content = isolation.run_isolated(_READERS[suffix], path.absolute(), seconds=seconds)
    return as_plate(content, curves)


def as_plate(content: FileContent, curves: str = "given") -> RawMesh:
    if content.has_solids:
        raise InputError(
            "this is a solid, with volume cells; mesh the plate's mid-surface instead, or give "
            "the solid's STEP file itself"
        )
    faces = [
        (corners, np.asarray(nodes, np.int64)) for corners, nodes in content.faces if len(nodes)
    ]
    if not faces and content.has_lines:
        raise InputError(f"{ONLY_LINES}; a plate needs a mesh of the area within its outline")
    if not faces:
        found = "only points" if len(content.points) else "no cells"
        raise InputError(f"the file has {found}; there are no triangles or quadrilaterals")
    stored = np.asarray(content.points, dtype=np.float64)
    exact = _on_cells(content.curves, faces)
    used = _used(len(stored), [*faces, (SERIES_LENGTH, exact)], content.groups)
    check_coordinates(stored[used])

    notices = content.notices
    points = flatten(stored, used, notices)
    cells, cell_groups = _triangles(points, faces, content.face_groups)
    groups = groups_of(content.node_sets, cells, points) | content.groups
    curved = CurvedEdges(exact[:, [0, -1]], as_complex(points[exact]))
    mesh = RawMesh(points, cells, groups, tuple(notices), curved, cell_groups, content.model)
    if curves == "fit" or any(nodes.shape[1] > corners for corners, nodes in faces):
        from ...meshing.curving.bending import with_curves

        return with_curves(mesh, faces, rounding_of(stored[used]), fit_all=curves == "fit")
    return mesh


def _on_cells(curves: list[np.ndarray], faces: list[tuple[int, np.ndarray]]) -> np.ndarray:
    """Gmsh meshes a compound surface across the curves within it."""
    if not curves:
        return np.empty((0, SERIES_LENGTH), np.int64)
    edges = np.vstack(curves).astype(np.int64)
    sides = [
        edge_keys(np.column_stack([nodes[:, side], nodes[:, (side + 1) % corners]]))
        for corners, nodes in faces
        for side in range(corners)
    ]
    return edges[np.isin(edge_keys(edges[:, [0, -1]]), np.concatenate(sides))]


def _used(
    count: int, faces: list[tuple[int, np.ndarray]], groups: dict[str, np.ndarray]
) -> np.ndarray:
    blocks = [nodes[:, :corners] for corners, nodes in faces]
    blocks += [nodes[:, corners:][nodes[:, corners:] != -1] for corners, nodes in faces]
    for nodes in (*blocks, *groups.values()):
        if nodes.size and (nodes.min() < 0 or nodes.max() >= count):
            raise InputError("a cell refers to a point that does not exist")
    used = np.zeros(count, dtype=bool)
    for nodes in blocks:
        used[nodes] = True
    return used


def _triangles(
    points: np.ndarray, faces: list[tuple[int, np.ndarray]], face_groups: dict[str, np.ndarray]
) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """The cells, and their groups."""
    blocks = [nodes[:, :3] if corners == 3 else _halve(points, nodes) for corners, nodes in faces]
    halves = np.concatenate([np.full(len(nodes), corners - 2) for corners, nodes in faces])
    cells = np.vstack(blocks)
    # Some programs write a triangle as a quadrilateral that names one node twice.
    is_kept = (cells != np.roll(cells, 1, axis=1)).all(axis=1) | np.repeat(halves == 1, halves)
    # MSH 2, and whatever is converted from it, lists a cell once for each of its groups.
    corners = np.sort(cells, axis=1)
    order = np.lexsort(corners.T)
    is_first = np.r_[True, np.diff(corners[order], axis=0).any(axis=1)]
    original = np.empty(len(cells), np.int64)
    original[order] = order[is_first][np.cumsum(is_first) - 1]
    is_kept &= original == np.arange(len(cells))
    number = np.where(is_kept, np.cumsum(is_kept) - 1, -1)[original]
    of_faces = number[np.cumsum(halves)[:, None] - np.column_stack([halves, halves * 0 + 1])]
    groups = {name: np.sort(of_faces[members], None) for name, members in face_groups.items()}
    return cells[is_kept], {name: x[np.diff(x, prepend=-1) > 0] for name, x in groups.items()}


def _halve(points: np.ndarray, quadrilaterals: np.ndarray) -> np.ndarray:
    """Cuts along the diagonal that gives the more even halves, which is one that lies inside."""
    cuts = quadrilaterals[:, [[[0, 1, 2], [0, 2, 3]], [[1, 2, 3], [1, 3, 0]]]]
    areas = signed_areas(points[cuts.reshape(-1, 3)]).reshape(-1, 2, 2)
    evenness = areas.prod(axis=2)
    other = evenness[:, 1] > evenness[:, 0] + 1e-3 * np.abs(evenness[:, 0])
    return np.where(other[:, None, None], cuts[:, 1], cuts[:, 0]).reshape(-1, 3)
