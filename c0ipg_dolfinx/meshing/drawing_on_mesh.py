"""Puts a problem file's points, lines and regions on a mesh that it did not draw.

The pipeline keeps a mesh's tags, but not its groups of edges and cells. So each edge and each cell
is tagged with a number for the combination of groups that it is in, and the groups are rebuilt.
"""

from collections.abc import Collection, Iterable
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from ..model.diagnostics import note
from ..model.mesh_checks import check_indices
from ..model.planar import Points, as_complex, directed_edges, signed_areas
from ..model.triangulation import Triangulation, place_curves
from .drawing import MAX_VERTICES, RESOLUTION, Drawing
from .extract.submesh import Submesh, UnsuitableMeshError
from .precision import describe_deviation, line_tolerance, round_off_tolerance
from .raw_mesh import RawMesh

_GROUPS = "groups"  # the name of the edge tag


def draw_on_mesh(mesh: RawMesh, drawing: Drawing, in_use: Collection[str], fit: bool) -> RawMesh:
    """Return `mesh` with a group for each part of the `drawing`; or raise an `InputError`.

    The plate is meshed anew, unless only points are drawn and all are vertices. On a new mesh only
    the groups `in_use` keep their members, lest the others crowd the cells. With `fit`, drawn
    polygons stand for the curves that they sample.
    """
    for name in [*drawing.points, *(chain.name for chain in drawing.chains)]:
        if name in mesh.groups or name in mesh.cell_groups:
            raise InputError(
                f"{name} is the name of one of this mesh's groups too; rename that, or change the "
                "order of the tables"
            )
    check_indices(mesh.cells, len(mesh.points))
    if not drawing.chains and (groups := _at_vertices(drawing.points, mesh)):
        return replace(mesh, groups=mesh.groups | groups)
    return _meshed_anew(mesh, drawing, {name.strip().lower() for name in in_use}, fit)


def _at_vertices(named: dict[str, Points], mesh: RawMesh) -> dict[str, NDArray] | None:
    """Return a group of vertices of `mesh` for each set of `named` points.

    A point on a slit gives the vertices of both faces. Returns `None` if any point is no vertex.
    """
    used = np.flatnonzero(np.bincount(mesh.cells.ravel()))
    points = as_complex(mesh.points[used])
    tolerance = RESOLUTION * np.ptp(mesh.points[used], axis=0).max()
    groups = {}
    for name, own in named.items():
        vertices = []
        for at in own:
            gaps = abs(points - at)
            if gaps.min() > tolerance:
                return None
            vertices += used[gaps == gaps.min()].tolist()
        groups[name] = np.column_stack([vertices, vertices])
    return groups


def _meshed_anew(mesh: RawMesh, drawing: Drawing, wanted: set[str], fit: bool) -> RawMesh:
    """Return a new mesh of `mesh` with `drawing` on it, and a notice; see `draw_on_mesh`.

    The groups `wanted`, named in lower case, keep their members. The mesh's other groups become
    empty.
    """
    from .pipeline import mesh_plate  # it loads Shapely

    is_clockwise = signed_areas(mesh.points[mesh.cells]) < 0
    cells = np.where(is_clockwise[:, None], mesh.cells[:, ::-1], mesh.cells)
    placement, arcs = place_curves(mesh.points, cells, mesh.curved, (_GROUPS,))
    placement.groups, tags = mesh.groups, placement.tags
    kept = {name for name in (*mesh.groups, *mesh.cell_groups) if name.strip().lower() in wanted}
    members = {name: placement.members(name) for name in mesh.groups if name in kept}
    cell_groups = {name: own for name, own in mesh.cell_groups.items() if name in kept}
    of_edges = _number_combinations(cells.size, (rows for rows, _ in members.values()))
    tags.on_edges(_GROUPS)[:] = of_edges.reshape(-1, 3)
    tags.regions[:] = _number_combinations(len(cells), cell_groups.values())
    tags.supports[:] = placement.is_outer.reshape(-1, 3)  # any support marks the boundary
    vertex_sets = {name: placement.points[own] for name, (_, own) in members.items() if len(own)}
    source = Submesh.of(Triangulation(mesh.points, cells, tags, arcs), vertex_sets)
    source.piece[:] = 0  # pieces that only a slit parts have one outline
    tolerance = max(line_tolerance(source.points), round_off_tolerance(source.points))
    try:
        new = mesh_plate(drawing, source, tolerance, MAX_VERTICES, fit)
    except UnsuitableMeshError as error:
        raise InputError(
            f"nothing can be drawn on {error}; embed its points, lines and regions in the mesh, "
            "and name their groups"
        ) from None

    groups = {name: own[:0] for name, own in mesh.groups.items()} | new.groups
    for name, (rows, _) in members.items():
        is_member = np.isin(new.tags.on_edges(_GROUPS).ravel(), of_edges[rows])
        groups[name] = np.vstack([directed_edges(new.cells)[is_member], *groups[name]])
    of_cells = {name: own[:0] for name, own in mesh.cell_groups.items()} | new.cell_groups
    for name, own in cell_groups.items():
        of_cells[name] = np.flatnonzero(np.isin(new.tags.regions, tags.regions[own]))
    sentence = "The plate was meshed anew, to fit the points, lines and regions drawn on it."
    notice = note("remeshed_for_features", sentence + describe_deviation(new.deviation))
    notices = (*mesh.notices, notice, *new.notices)
    return RawMesh(new.points, new.cells, groups, notices, new.curved, of_cells, mesh.model)


def _number_combinations(count: int, groups: Iterable[NDArray]) -> NDArray[np.int64]:
    """Return a number for each of `count` items, equal for those that are in the same `groups`.

    Each group holds indices of items. An item in no group gets 0.
    """
    numbers = np.zeros(count, np.int64)
    for members in groups:
        numbers *= 2
        numbers[members] += 1
        numbers = np.unique(np.r_[0, numbers], return_inverse=True)[1][1:]
    return numbers
