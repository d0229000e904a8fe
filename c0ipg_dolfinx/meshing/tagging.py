"""The pipeline's last stage: makes tags of a geometry's labels, and groups of its named sets."""

from dataclasses import dataclass

import numpy as np
import shapely
from numpy.typing import NDArray

from ..model import planar
from ..model.curves import SERIES_LENGTH, CurvedEdges
from ..model.tags import Tags
from .generate.triangles import GeneratedMesh
from .raw_mesh import RawMesh


@dataclass(frozen=True, kw_only=True)
class TaggedMesh(RawMesh):
    """A new mesh, whose groups are the geometry's named sets.

    Attributes:
        tags: Those that the geometry's labels give the new cells. `Tags.arcs` is still 0.
        deviation: How far a vertex of the source mesh lies off the new edges; 0 within round-off.
    """

    tags: Tags
    deviation: float


def tag_meshes(
    meshes: list[GeneratedMesh], edge_tags: tuple[str, ...], deviation: float
) -> TaggedMesh:
    """Return the `meshes` of a plate's pieces as one mesh, with tags and groups.

    `edge_tags` are the `Tags.features` of the source mesh, and `deviation` is as `extract_geometry`
    returns it. Groups and notices come from the first piece only, as a drawn plate has just one.
    """
    starts = np.cumsum([0, *(len(mesh.points) for mesh in meshes)])
    edges = np.vstack([mesh.curved.edges + starts[n] for n, mesh in enumerate(meshes)])
    return TaggedMesh(
        points=np.vstack([mesh.points for mesh in meshes]),
        cells=np.vstack([mesh.cells + starts[n] for n, mesh in enumerate(meshes)]),
        curved=CurvedEdges(edges, np.vstack([mesh.curved.samples for mesh in meshes])),
        tags=Tags(np.vstack([_tags(mesh, edge_tags).rows for mesh in meshes]), edge_tags),
        groups=_groups(meshes[0]),
        cell_groups=_cell_groups(meshes[0]),
        notices=meshes[0].geometry.notices,
        deviation=deviation,
    )


def _faces(cells: NDArray, borders: NDArray) -> NDArray[np.int64]:
    """Return the *face* of each of the `cells`, from 0: the connected area that it lies in.

    Faces are parted by `borders`, which are rows of `directed_edges(cells)` and include both twins.
    """
    twins = planar.twin_edges(cells)
    return planar.components(len(cells), twins[~np.isin(twins[:, 0], borders)] // 3)


def _tags(mesh: GeneratedMesh, edge_tags: tuple[str, ...]) -> Tags:
    """Return the tags of `mesh`, from the labels of its geometry; all 0 if that has none.

    An edge on a segment gets the label of its own side. A cell gets the region named by the labels
    around its face.
    """
    tags, labels = Tags.blank(len(mesh.cells), edge_tags), mesh.geometry.labels
    if labels is not None:
        is_labelled = labels.any(axis=(1, 2))[mesh.parents]
        rows, own = mesh.rows[is_labelled], labels[mesh.parents, mesh.sides][is_labelled]
        tags.set_edge_labels(np.divmod(rows, 3), own)
        faces = _faces(mesh.cells, rows)
        of_faces = np.zeros(faces.max() + 1, np.int32)
        of_faces[faces[rows // 3]] = own[:, -1]
        tags.regions[:] = of_faces[faces]
    return tags


def _groups(mesh: GeneratedMesh) -> dict[str, NDArray]:
    """Return a group of `mesh` for each of its geometry's `edge_sets` and `vertex_sets`.

    A group is (k, 2) indices of points. An inner edge is listed once for each side, and a vertex as
    an edge to itself.
    """
    edges = planar.directed_edges(mesh.cells)[mesh.rows[np.argsort(mesh.parents, kind="stable")]]
    of_segments = np.split(edges, np.cumsum(np.bincount(mesh.parents))[:-1])
    groups = {
        name: np.concatenate([edges[:0], *(of_segments[segment] for segment in segments)])
        for name, segments in mesh.geometry.edge_sets.items()
    }
    for name, points in mesh.geometry.vertex_sets.items():
        vertices = np.flatnonzero(np.isin(mesh.sources, points))
        groups[name] = np.column_stack([vertices, vertices])
    return groups


def _cell_groups(mesh: GeneratedMesh) -> dict[str, NDArray]:
    """Return the indices of the cells in each of the geometry's `face_sets`, the drawn regions.

    A face is in a region if the centroid of its largest cell is. Where a later region covers an
    earlier one, the earlier may or may not get the face; the later one overrides it anyway.
    """
    if not mesh.geometry.face_sets:
        return {}
    triangles, faces = planar.as_complex(mesh.points)[mesh.cells], _faces(mesh.cells, mesh.rows)
    order = np.lexsort((planar.areas(triangles), faces))
    largest = order[np.r_[np.diff(faces[order]) > 0, True]]
    middles = triangles[largest].mean(axis=1)
    if len(mesh.curved.edges):
        # A curve moves its cell's centroid by 4/9 of the offset at its middle, as in `blending`.
        samples, keys = mesh.curved.samples, planar.edge_keys(mesh.curved.edges)
        half = SERIES_LENGTH // 2
        offsets = (samples[:, half - 1 : half + 1] - samples[:, [0, -1]]).mean(axis=1)
        own = planar.edge_keys(planar.directed_edges(mesh.cells[largest]))
        row = keys.searchsorted(own).clip(max=len(keys) - 1)
        middles += 4 / 9 * np.where(keys[row] == own, offsets[row], 0).reshape(-1, 3).sum(axis=1)
    return {
        name: np.flatnonzero(shapely.contains_xy(inside, planar.as_pairs(middles))[faces])
        for name, inside in mesh.geometry.face_sets.items()
    }
