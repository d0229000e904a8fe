"""The registry of mesh formats, and what is done alike to the content of all of them.

To add a format, write a function that takes a scratch folder and the file's path and returns
`FileContent`, and give it a line in `_READERS`. It runs in an isolated process. Decks have their
own entry, as they hold a model; a STEP file is a drawing, and is read with the problem file.
"""

from pathlib import Path

import numpy as np

from .. import isolation
from ..errors import InputError
from ..meshing.precision import rounding_of
from ..meshing.raw_mesh import ONLY_LINES, FileContent, RawMesh
from ..model.curves import SERIES_LENGTH, CurvedEdges
from ..model.mesh_checks import check_coordinates, check_indices
from ..model.planar import as_complex, signed_areas
from .decks import DECK_SUFFIXES, is_nastran, read_deck
from .equal_points import distinct_rows
from .input_files import check_file
from .node_sets import count_faces_at, groups_from_node_sets
from .plate_plane import in_plane_coordinates
from .step.step_problem import STEP_SUFFIXES

# For each format: its suffixes, and its reader as "module.function" of this package.
_READERS = {
    ".msh .msh2 .msh4": "readers.gmsh.read_msh",
    ".geo": "readers.gmsh.read_geo",
    ".xdmf .xmf": "readers.xdmf.read_xdmf",
    ".vtk .vtu .vtp .vts .vtr .vti .pvtu .pvtp .vtm .pvd": "readers.vtk.read_vtk",
    ".stl": "readers.stl.read_stl",
}
_BY_SUFFIX = {suffix: name for suffixes, name in _READERS.items() for suffix in suffixes.split()}
_CAD_SUFFIXES = (".iges", ".igs", ".brep")


def read_mesh_file(path: Path, curves: str, deck: bool) -> RawMesh:
    """Return the mesh in the file `path`, with a deck's own model if `deck`; or raise `InputError`.

    `curves` is as for `to_raw_mesh`.
    """
    suffix = path.suffix.lower()
    size = check_file(path)
    if suffix in DECK_SUFFIXES or (suffix == ".dat" and is_nastran(path)):
        return to_raw_mesh(read_deck(path, deck), curves)
    if suffix in _CAD_SUFFIXES:
        raise InputError(
            "export the plate as STEP; or read a flat face by a .geo file of one line: "
            f'Merge "{path.name}";'
        )
    if suffix not in _BY_SUFFIX:
        known = ", ".join([*_BY_SUFFIX, *DECK_SUFFIXES, *STEP_SUFFIXES])
        raise InputError(f"unknown format {suffix!r}; mesh files end in {known}")
    seconds = 600 if suffix == ".geo" else 60 + size / 1e6  # a script is meshed, and not just read
    content = isolation.run_isolated(_BY_SUFFIX[suffix], path.absolute(), seconds=seconds)
    return to_raw_mesh(content, curves)


def to_raw_mesh(content: FileContent, curves: str = "given") -> RawMesh:
    """Return `content` as flat triangles with their curves; or raise an `InputError`.

    With `curves="fit"`, straight edges stand for the curves that their vertices sample. A note is
    appended to `content.notices` if the plate's plane is not z = const.
    """
    if content.has_solids:
        raise InputError(
            "this is a solid, with volume cells; mesh the plate's mid-surface instead, or give "
            "the solid's STEP file itself"
        )
    faces = [(count, np.asarray(nodes, np.int64)) for count, nodes in content.faces if len(nodes)]
    if not faces and content.has_lines:
        raise InputError(f"{ONLY_LINES}; a plate needs a mesh of the area within its outline")
    if not faces:
        found = "only points" if len(content.points) else "no cells"
        raise InputError(f"the file has {found}; there are no triangles or quadrilaterals")
    stored = np.asarray(content.points, dtype=np.float64)
    exact = _on_cells(content.curves, faces)
    used = _used(len(stored), [*faces, (SERIES_LENGTH, exact)], content.groups)
    check_coordinates(stored[used])

    points = in_plane_coordinates(stored, used, content.notices)
    cells, cell_groups = _triangles(points, faces, content.face_groups)
    groups = groups_from_node_sets(content.node_sets, cells, points) | content.groups
    curved = CurvedEdges(exact[:, [0, -1]], as_complex(points[exact]))
    mesh = RawMesh(
        points, cells, groups, tuple(content.notices), curved, cell_groups, content.model
    )
    if curves == "fit" or any(nodes.shape[1] > corners for corners, nodes in faces):
        from ..meshing.curve_recovery.from_mesh import fit_mesh  # slow to load

        return fit_mesh(mesh, faces, rounding_of(stored[used]), fit_all=curves == "fit")
    return mesh


def _on_cells(curves: list[np.ndarray], faces: list[tuple[int, np.ndarray]]) -> np.ndarray:
    """Return, as (k, SERIES_LENGTH) point indices, the edges in `curves` that are sides of `faces`.

    Not all are: Gmsh meshes a compound surface across the curves within it.
    """
    if not curves:
        return np.empty((0, SERIES_LENGTH), np.int64)
    edges = np.vstack(curves).astype(np.int64)
    return edges[count_faces_at(edges[:, [0, -1]], faces) > 0]


def _used(
    count: int, faces: list[tuple[int, np.ndarray]], groups: dict[str, np.ndarray]
) -> np.ndarray:
    """Return the mask of those among `count` points that the blocks `faces` use.

    Raise an `InputError` if `faces` or `groups` refer to a point that does not exist.
    """
    blocks = [nodes[:, :corners] for corners, nodes in faces]
    blocks += [nodes[:, corners:][nodes[:, corners:] != -1] for corners, nodes in faces]
    for nodes in (*blocks, *groups.values()):
        check_indices(nodes, count)
    used = np.zeros(count, dtype=bool)
    for nodes in blocks:
        used[nodes] = True
    return used


def _triangles(
    points: np.ndarray, faces: list[tuple[int, np.ndarray]], face_groups: dict[str, np.ndarray]
) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """Return `faces` as distinct (m, 3) triangles, and `face_groups` as indices of those.

    `faces` are blocks as in `FileContent`. Quadrilaterals are halved, and only corners are kept.
    """
    blocks = [nodes[:, :3] if corners == 3 else _halve(points, nodes) for corners, nodes in faces]
    halves = np.concatenate([np.full(len(nodes), corners - 2) for corners, nodes in faces])
    cells = np.vstack(blocks)
    # Some programs write a triangle as a quadrilateral that names one node twice.
    is_kept = (cells != np.roll(cells, 1, axis=1)).all(axis=1) | np.repeat(halves == 1, halves)
    # MSH 2, and whatever is converted from it, lists a cell once for each of its groups.
    first, which = distinct_rows(list(np.sort(cells, axis=1).T))
    original = first[which]
    is_kept &= original == np.arange(len(cells))
    number = np.where(is_kept, np.cumsum(is_kept) - 1, -1)[original]
    of_faces = number[np.cumsum(halves)[:, None] - np.column_stack([halves, np.ones_like(halves)])]
    groups = {name: np.sort(of_faces[members], None) for name, members in face_groups.items()}
    return cells[is_kept], {name: x[np.diff(x, prepend=-1) > 0] for name, x in groups.items()}


def _halve(points: np.ndarray, quadrilaterals: np.ndarray) -> np.ndarray:
    """Cut m `quadrilaterals` into (2m, 3) triangles, both as indices into the (n, 2) `points`.

    Each is cut along the diagonal that gives the more even halves, which lies inside it.
    """
    cuts = quadrilaterals[:, [[[0, 1, 2], [0, 2, 3]], [[1, 2, 3], [1, 3, 0]]]]
    areas = signed_areas(points[cuts.reshape(-1, 3)]).reshape(-1, 2, 2)
    evenness = areas.prod(axis=2)
    other = evenness[:, 1] > evenness[:, 0] + 1e-3 * np.abs(evenness[:, 0])
    return np.where(other[:, None, None], cuts[:, 1], cuts[:, 0]).reshape(-1, 3)
