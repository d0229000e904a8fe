"""A user's DOLFINx mesh as a first mesh on rank 0. The mesh is only read."""

from dataclasses import replace

import numpy as np
from dolfinx.mesh import CellType, Mesh, MeshTags
from numpy.typing import NDArray

from ..errors import InputError, suggestion
from ..meshing.curve_recovery.curve_notices import polygon_warnings
from ..meshing.raw_mesh import FileContent
from ..meshing.replacement import with_cells_for_curves
from ..model.boundary_conditions import Boundary
from ..model.materials.material import Material
from ..model.triangulation import triangulate
from ..readers.domain import PlateModel
from ..readers.mesh_file import to_raw_mesh
from . import compat

_CURVES = ("given", "fit")
# DOLFINx's numbers of a cell's vertices and edges, in their order round it.
_ROUND_THE_CELL = {
    CellType.triangle: ([0, 1, 2], [2, 0, 1]),
    CellType.quadrilateral: ([0, 1, 3, 2], [0, 2, 3, 1]),
}


def gather_mesh(mesh: Mesh, facet_tags: MeshTags | None) -> FileContent:
    """Return `mesh` on rank 0 as a file would hold it, with a group for each of the `facet_tags`.

    The group of the value 3 is called "3". The other ranks get only their own part, which is of no
    use. Raises an `InputError` for cells or tags of the wrong kind. Collective.
    """
    topology, nodes = mesh.topology, mesh.geometry.index_map()
    if topology.cell_type not in _ROUND_THE_CELL:
        raise InputError(
            f"the mesh has {topology.cell_name()} cells; triangles or quadrilaterals are needed"
        )
    number = nodes.local_to_global(np.arange(len(mesh.geometry.x), dtype=np.int32))
    vertices, sides = _ROUND_THE_CELL[topology.cell_type]
    layout = mesh.geometry.cmaps[0].create_dof_layout()
    columns = vertices + [node for side in sides for node in layout.entity_dofs(1, side)]
    columns += layout.entity_dofs(2, 0)
    edges, tags = np.empty((0, 2), np.int64), np.empty(0, int)
    if facet_tags is not None:
        if facet_tags.dim != 1:
            raise InputError(f"facet_tags marks entities of dimension {facet_tags.dim}, not edges")
        edges, tags = number[_edge_nodes(mesh, facet_tags.indices)], facet_tags.values
    points = mesh.geometry.x[: nodes.size_local].astype(float)
    faces = number[compat.cell_nodes(mesh)[:, columns]]
    if parts := mesh.comm.gather((points, faces, edges, tags)):
        points, faces, edges, tags = map(np.concatenate, zip(*parts, strict=True))
    groups = {str(tag): edges[tags == tag] for tag in np.unique(tags)}
    return FileContent(points, [(len(vertices), faces)], groups=groups)


def _edge_nodes(mesh: Mesh, edges: NDArray) -> NDArray[np.int32]:
    """Return the geometry nodes at the ends of `edges`, from connectivities that exist already."""
    if not len(edges):
        return np.empty((0, 2), np.int32)
    nodes = mesh.geometry.dofmaps[0]
    vertices = mesh.topology.connectivity(2, 0).array.reshape(len(nodes), -1)
    node_of = np.empty(vertices.max() + 1, np.int32)
    node_of[vertices] = nodes[:, : vertices.shape[1]]
    return node_of[mesh.topology.connectivity(1, 0).array.reshape(-1, 2)[edges]]


def gathered_model(
    content: FileContent, boundary: Boundary, material: Material, curves: str
) -> PlateModel:
    """Return the checked model of `content`, which is what `gather_mesh` gives on rank 0.

    The other arguments are those of `Plate`. Raises an `InputError` if they make no plate.
    """
    if curves not in _CURVES:
        raise InputError(f"curves cannot be {curves!r}; {suggestion(str(curves), _CURVES)}")
    points = content.points
    if np.ptp(points[:, 2]) > 1e-9 * np.ptp(points[:, :2], axis=0).max():
        raise InputError("the mesh does not lie in a plane z = constant")
    raw = to_raw_mesh(replace(content, points=points[:, :2]), curves)
    first = triangulate(raw.points, raw.cells, raw.groups, boundary, curved=raw.curved)
    first, notices = with_cells_for_curves(first)
    return PlateModel(first, material, {}, raw.notices + notices + polygon_warnings(first, curves))
