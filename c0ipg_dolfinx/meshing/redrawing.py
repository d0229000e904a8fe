"""Takes a mesh for a drawing of its plate, and meshes that anew with more drawn on it."""

from collections.abc import Collection, Mapping

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from ..model.diagnostics import note
from ..model.features import Features, Point, PointFeatures, Region, Regions
from ..model.groups import Placement
from ..model.mesh_checks import check_mesh
from ..model.planar import Points, as_complex, components, directed_edges, signed_areas, twin_edges
from ..model.triangulation import Triangulation, number_arcs
from .coarsening.remeshing import ring_area, sorted_out
from .coarsening.rim import Rim
from .coarsening.tolerances import round_off, rounding
from .coarsening.tracing import Segment, segments_by_piece
from .drawn.chains import MAX_VERTICES, Chain
from .drawn.drawing import Drawing, draw
from .drawn.fitted import fitted
from .drawn.graph_mesh import GraphMesh, mesh_graph
from .drawn.plate_mesh import named_parts
from .drawn.sketch import Sketch
from .raw_mesh import RawMesh

_OR_EMBED = "embed its points, lines and regions in the mesh, and name their groups"


class _Kinds:
    """Numbers the combinations of groups that edges, or cells, belong to."""

    def __init__(self, count: int, groups: Mapping[str, NDArray]) -> None:
        self.numbers = np.zeros(count, np.int64)
        for members in groups.values():
            self.numbers *= 2
            self.numbers[members] += 1
            self.numbers = np.unique(np.r_[0, self.numbers], return_inverse=True)[1][1:]
        self._of_groups = {name: np.unique(self.numbers[own]) for name, own in groups.items()}

    def groups(self, numbers: NDArray) -> dict[str, NDArray]:
        """The members of each group, among things with these numbers."""
        return {
            name: np.flatnonzero(np.isin(numbers, own)) for name, own in self._of_groups.items()
        }


def redrawn(
    mesh: RawMesh,
    in_use: Collection[str],
    chains: list[Chain],
    places: dict[str, Points],
    curves: str,
) -> RawMesh:
    """Groups that are not `in_use` come out empty, lest they crowd the new cells."""
    wanted = {name.lower() for name in in_use}
    rim, of_edges, of_cells, own_places = _labelled(mesh, wanted)
    exact = round_off(rim.points)
    outlines = _traced(rim, max(rounding(rim.points), exact))
    chains, places, notices = fitted(chains, places) if curves == "fit" else (chains, places, ())
    own = [_chain(name, segments) for name, segments in outlines.items()]
    every = sorted(own + chains, key=lambda chain: chain.kind)
    drawing = draw(Sketch.of(every, own_places | places))
    new = mesh_graph(drawing.graph)
    groups, cell_groups = named_parts(every, drawing, new, chains)

    edges, cells = _carried_over([outlines.get(chain.name) for chain in every], drawing, new)
    for name, rows in of_edges.groups(edges).items():
        groups[name] = np.vstack([directed_edges(new.cells)[rows], *groups.get(name, ())])
    groups = {name: members[:0] for name, members in mesh.groups.items()} | groups
    cell_groups = {name: x[:0] for name, x in mesh.cell_groups.items()} | cell_groups
    notice = "The plate was meshed anew, to fit the points, lines and regions drawn on it."
    if (shift := max(each.shift for segments in outlines.values() for each in segments)) > exact:
        notice += (
            f" Vertices up to {shift:.1e} off a line, within the rounding of their coordinates, "
            "are taken to lie on it."
        )
    notices = (*mesh.notices, note("remeshed_for_features", notice), *notices, *drawing.notices)
    cell_groups |= of_cells.groups(cells)
    return RawMesh(new.points, new.cells, groups, notices, new.curved, cell_groups, mesh.model)


def _labelled(mesh: RawMesh, wanted: set[str]) -> tuple[Rim, _Kinds, _Kinds, dict[str, Points]]:
    """Its tags hold the kinds of edges in an edge tag, and those of cells as `regions`."""
    points, cells = as_complex(mesh.points), mesh.cells
    cells = np.where(signed_areas(points[cells])[:, None] < 0, cells[:, ::-1], cells)
    placement = Placement(
        points, cells, check_mesh(mesh.points, cells), mesh.groups, edge_tags=("groups",)
    )
    arcs, tags = number_arcs(placement, mesh.curved), placement.tags
    members = {name: placement.members(name) for name in mesh.groups if name.lower() in wanted}
    places = {name: points[single] for name, (_, single) in members.items() if len(single)}
    of_edges = _Kinds(cells.size, {name: rows for name, (rows, _) in members.items()})
    of_cells = _Kinds(
        len(cells), {name: x for name, x in mesh.cell_groups.items() if name.lower() in wanted}
    )
    tags.supports[:] = placement.is_outer.reshape(-1, 3)
    tags.on_edges("groups")[:], tags.regions[:] = of_edges.numbers.reshape(-1, 3), of_cells.numbers
    stops = tuple(Point(at.real, at.imag) for own in places.values() for at in own)
    features = Features.of(Regions((Region(""),) * int(tags.regions.max())), PointFeatures(stops))
    return (
        Rim.of(Triangulation(mesh.points, cells, tags, arcs, features)),
        of_edges,
        of_cells,
        places,
    )


def _traced(rim: Rim, tolerance: float) -> dict[str, list[Segment]]:
    """The segments of each chain, by its name."""
    segments = [segment for piece in segments_by_piece(rim, tolerance) for segment in piece]
    if len(segments) > MAX_VERTICES:
        raise InputError(
            f"nothing can be drawn on a mesh with over {MAX_VERTICES} corners; {_OR_EMBED}"
        )
    (outline, *holes), inner, slits = sorted_out(segments, tolerance)
    if any(ring_area(hole) > 0 for hole in holes):
        raise InputError(f"nothing can be drawn on a mesh of separate pieces; {_OR_EMBED}")
    kinds = {"hole": holes, "slit": [[slit] for slit in slits], "line": [[line] for line in inner]}
    return {"the mesh's outline": outline} | {
        f"the mesh's {kind}{number}": own
        for kind, chains in kinds.items()
        for number, own in enumerate(chains, 1)
    }


def _chain(name: str, segments: list[Segment]) -> Chain:
    vertices = np.array([*(segment.start for segment in segments), segments[-1].end])
    return Chain(name, vertices, np.array([s.bend for s in segments]), np.arange(len(segments)))


def _carried_over(
    chains: list[list[Segment] | None], drawing: Drawing, mesh: GraphMesh
) -> tuple[NDArray, NDArray]:
    """The kind of each row of `directed_edges`, and of each cell."""
    sides = np.full((len(drawing.graph.segments), 2, 2), -1)
    for chain, label, segment in drawing.owners.tolist():
        if own := chains[chain]:
            left, right = own[label].left, own[label].right
            # Of `tracing.labels`, the groups and the region.
            sides[segment] = np.array([left, left if right is None else right])[:, [2, -1]]
    of_edges, of_cells = sides[mesh.parents, 1 - mesh.is_forward].T
    rows, twins = mesh.rows[of_edges >= 0], twin_edges(mesh.cells)
    faces = components(len(mesh.cells), twins[~np.isin(twins[:, 0], rows)] // 3)
    edges, of_faces = np.zeros(mesh.cells.size, np.int64), np.zeros(faces.max() + 1, np.int64)
    edges[rows], of_faces[faces[rows // 3]] = of_edges[of_edges >= 0], of_cells[of_edges >= 0]
    return edges, of_faces[faces]
