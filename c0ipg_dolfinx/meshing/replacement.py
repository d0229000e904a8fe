"""Decides when a mesh gives way to a new one of the same plate.

It does if a cell is too thin for its curve and halving does not mend that, if round-off cannot bear
a cell, or if a far coarser mesh will do. The new mesh is compared with the old one, and unless they
agree the old one stays.
"""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from ..model import planar
from ..model.curves import MAX_ANGLE_FRACTION_FIRST, MAX_HALVINGS, overcurved_edges, select_edges
from ..model.diagnostics import Diagnostic, note
from ..model.materials.material import Material
from ..model.planar import EDGE_ENDS, vertex_angles
from ..model.settings import Settings
from ..model.triangulation import Triangulation, place_curves
from .extract.submesh import Submesh, UnsuitableMeshError
from .extract.tracing import Tracer
from .poor_cells import worst_cell_of
from .precision import describe_deviation, line_tolerance, round_off_tolerance
from .same_plate import is_same_plate

MESH_REPLACED = "first_mesh_replaced"  # the code of the notice
_MIN_CELLS = 500  # for each piece; fewer are solved in the time that Gmsh takes to start
_MIN_GAIN = 3  # in cells; the coarse mesh needs a level more
_MIN_RELIEF = 4  # by which a repair must weaken the worst cell's spurious stiffness
_MIN_CELLS_PER_SEGMENT = 2  # in a graded mesh
# Bisection never mends slivers, of which CAD programs make their facets, so more cells are cheaper.
_MIN_GAIN_ON_SLIVERS = 0.1
_SLIVER_ANGLE = np.radians(6)
_MAX_SLIVER_FRACTION = 0.2


class Remeshed(NamedTuple):
    """A new mesh, and how far a vertex of the old one lies off its edges; 0 within round-off."""

    triangulation: Triangulation
    deviation: float


def with_cells_for_curves(mesh: Triangulation) -> tuple[Triangulation, tuple[Diagnostic, ...]]:
    """Return a mesh of the same plate in which no curved edge inverts a cell, and any notice.

    A mesher that knows only chords may leave cells that are too thin for their curves. Their edges
    are halved; if that fails, the plate is meshed anew, with a notice. Raises an `InputError` if
    neither helps.
    """
    try:
        return _with_valid_curved_cells(mesh), ()
    except InputError:
        if not (new := remesh(mesh, Submesh.of(mesh), Material(), is_exact=True)):
            raise
    sentence = "Some cells are too thin for their curved edges, so the plate was meshed anew."
    return new.triangulation, (note("remeshed_for_curves", sentence),)


def better_first_mesh(
    mesh: Triangulation,
    material: Material,
    settings: Settings,
    may_coarsen: bool,
    keeps_spurious_corners: bool,
) -> tuple[Triangulation, Diagnostic] | None:
    """Return the mesh that a run should start from in place of `mesh`, and a notice.

    Returns `None` if `mesh` should stay, as it always does with the setting `first_mesh="given"`.
    Unless `may_coarsen`, only a mesh with a cell too thin or small for double precision is
    replaced. `keeps_spurious_corners` keeps the corners that rounding made, and repairs no cell, as
    runs of format 2 did, so that those can be resumed.
    """
    if settings.first_mesh == "given":
        return None
    is_exact = settings.certify  # bounds are proved for the plate solved, so no vertex may move
    is_predictive = settings.refinement == "predictive"
    cell = worst_cell_of(mesh, material, will_be_refined=is_predictive)
    needs_repair = cell.is_harmful and not keeps_spurious_corners
    values: dict[str, Any]
    if needs_repair and (new := repair(mesh, material, is_exact, is_predictive)):
        opening = f"The {cell} to refine, so the run starts from a new mesh of the same plate"
        values = {"cell": cell.values}
    elif may_coarsen and is_predictive:
        if not (new := coarsen(mesh, material, is_exact, keeps_spurious_corners)):
            return None
        if len(new.triangulation.cells) < len(mesh.cells):
            opening = "The run starts from a coarser mesh of the same plate"
        else:
            opening = "The run starts from a mesh of the same plate with fewer slivers"
        values = {"keeps_spurious_corners": keeps_spurious_corners}
    else:
        return None
    sentence = (
        f"{opening}: {len(new.triangulation.cells):,} cells in place of {len(mesh.cells):,}; "
        f"--first-mesh given keeps those.{describe_deviation(new.deviation)}"
    )
    notice = note(MESH_REPLACED, sentence, moves_vertices=bool(new.deviation), **values)
    return new.triangulation, notice


def coarsen(
    mesh: Triangulation,
    material: Material,
    is_exact: bool = False,
    keeps_spurious_corners: bool = False,
) -> Remeshed | None:
    """Return a mesh that is far cheaper than `mesh`, or rid of many slivers or spurious corners.

    The arguments are those of `remesh` and `better_first_mesh`. Returns `None` if there is none.
    """
    submesh = replace(Submesh.of(mesh), keeps_spurious_corners=keeps_spurious_corners)
    some = mesh.points[mesh.cells[:: len(mesh.cells) // _MIN_CELLS + 1]]
    is_poor = (vertex_angles(some).min(axis=1) < _SLIVER_ANGLE).mean() > _MAX_SLIVER_FRACTION
    if not (is_poor or is_exact):
        is_poor = len(Tracer(submesh, line_tolerance(submesh.points)).spurious_corners()) > 0
    if not is_poor and len(mesh.cells) < _MIN_CELLS * (submesh.piece.max() + 1):
        return None
    gain = _MIN_GAIN_ON_SLIVERS if is_poor else _MIN_GAIN
    return remesh(mesh, submesh, material, is_exact, len(mesh.cells) / gain)


def repair(
    mesh: Triangulation, material: Material, is_exact: bool, will_be_refined: bool
) -> Remeshed | None:
    """Return a mesh of the same plate that suffers far less from round-off, or `None`.

    There is none if the plate's own shape needs such cells. `is_exact` is as for `remesh`, and
    `will_be_refined` as for `worst_cell`.
    """
    if not (new := remesh(mesh, Submesh.of(mesh), material, is_exact)):
        return None
    before = worst_cell_of(mesh, material, will_be_refined).spurious_stiffness
    after = worst_cell_of(new.triangulation, material, will_be_refined).spurious_stiffness
    return new if _MIN_RELIEF * after < before else None


def remesh(
    mesh: Triangulation, submesh: Submesh, material: Material, is_exact: bool, limit: float = np.inf
) -> Remeshed | None:
    """Return the plate of `mesh` in at most `limit` new cells, or `None` if that fails.

    `submesh` is that of `mesh`, and `material` serves to compare the two plates. Unless `is_exact`,
    the first try takes vertices that rounding has put off a line to lie on it.
    """
    from .pipeline import mesh_plate  # it loads Shapely

    exact = round_off_tolerance(submesh.points)
    rounded = 0.0 if is_exact else line_tolerance(submesh.points)
    for tolerance in [rounded, exact] if rounded > exact else [exact]:
        try:
            raw = mesh_plate(None, submesh, tolerance, limit / _MIN_CELLS_PER_SEGMENT)
            placement, arcs = place_curves(raw.points, raw.cells, raw.curved)
            raw.tags.arcs[:] = placement.tags.arcs
            new = replace(mesh, points=raw.points, cells=raw.cells, tags=raw.tags, arcs=arcs)
            new = _with_valid_curved_cells(new)
            if len(new.cells) > limit:
                break
            if is_same_plate(new, mesh, submesh, material, tolerance):
                return Remeshed(new, raw.deviation)
        except UnsuitableMeshError:
            break
        except InputError:  # also that of a missing Gmsh
            continue
    return None


def _with_valid_curved_cells(mesh: Triangulation) -> Triangulation:
    """Return `mesh` with edges halved until no curve comes near another side of its cell.

    Raises an `InputError` if that turns a cell over, or does not end.
    """
    if not len(mesh.arcs):
        return mesh
    for _ in range(MAX_HALVINGS):
        edges = overcurved_edges(
            mesh.triangles, mesh.tags.arcs, mesh.arcs, MAX_ANGLE_FRACTION_FIRST
        )
        if not edges.any():
            return mesh
        invalid = mesh.triangles[edges.any(axis=1)]
        mesh = _halved(mesh, edges)
        if (is_turned := planar.signed_areas(mesh.triangles) <= 0).any():
            invalid = mesh.triangles[is_turned]
            break
    raise InputError(
        f"a curve crosses or touches another edge near {planar.format_points(invalid[0].mean())}; "
        "the cells there are too thin for it, or two edges meet in a cusp: mesh it more finely, or "
        "blunt the cusp"
    )


def _halved(mesh: Triangulation, wanted: NDArray[np.bool_]) -> Triangulation:
    """Return a new mesh with the edges of the (m, 3) mask `wanted` halved in both their cells.

    No cell is cut twice: an edge is left whole if one of its cells has a longer wanted edge. The
    new vertex of a curved edge lies on the curve.
    """
    keys = planar.edge_keys(planar.directed_edges(mesh.cells)).reshape(-1, 3)
    is_wanted = np.isin(keys, keys[wanted])
    longest = np.where(is_wanted, abs(planar.edge_vectors(mesh.triangles)), 0).argmax(axis=1)
    is_wanted &= ~np.isin(keys, keys[is_wanted & (np.arange(3) != longest[:, None])])
    (cell, edge), ends = select_edges(mesh.triangles, is_wanted)
    middles = mesh.arcs.middles(mesh.tags.arcs[cell, edge], ends)
    _, once, new = np.unique(keys[cell, edge], return_index=True, return_inverse=True)

    # Each half is its parent with one end of the edge moved to the middle.
    parent = np.r_[np.arange(len(keys)), cell]
    cells, parent_edge = mesh.cells[parent], np.tile(np.arange(3), (len(parent), 1))
    halves = np.column_stack([cell, len(keys) + np.arange(len(cell))])
    cells[halves, EDGE_ENDS[edge]] = len(mesh.points) + new[:, None]
    parent_edge[halves, EDGE_ENDS[edge, ::-1]] = -1
    points = np.vstack([mesh.points, planar.as_pairs(middles[once])])
    tags = mesh.tags.of_children(parent, parent_edge)
    return replace(mesh, points=points, cells=cells, tags=tags)
