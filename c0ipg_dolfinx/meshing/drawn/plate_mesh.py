"""The first mesh of a drawn plate, with its groups."""

from collections import defaultdict
from collections.abc import Mapping

import numpy as np
import shapely
from numpy.typing import NDArray

from ...model.curves import LOBATTO_NODES
from ...model.diagnostics import Diagnostic
from ...model.planar import Points, areas, as_complex, as_pairs, directed_edges, edge_keys
from ..raw_mesh import RawMesh
from .chains import KINDS, OUTLINE, REGION, Chain
from .drawing import Drawing, draw
from .graph_mesh import GraphMesh, mesh_graph
from .rings import plate_of
from .sketch import Sketch


def mesh_plate(chains: list[Chain], places: dict[str, Points], curves: str) -> RawMesh:
    """`places` are groups of single points, by name."""
    chains, notices = sorted(chains, key=lambda chain: chain.kind), tuple[Diagnostic, ...]()
    if curves == "fit":
        from .fitted import fitted

        plate_of(Sketch.of(chains, places))  # only sound polygons can be fitted
        chains, places, notices = fitted(chains, places)
    drawing = draw(Sketch.of(chains, places))
    mesh = mesh_graph(drawing.graph)
    groups, cell_groups = named_parts(chains, drawing, mesh, chains)
    notices += drawing.notices
    return RawMesh(mesh.points, mesh.cells, groups, notices, mesh.curved, cell_groups)


def named_parts(
    chains: list[Chain], drawing: Drawing, mesh: GraphMesh, named: list[Chain]
) -> tuple[dict[str, NDArray], dict[str, NDArray]]:
    """The groups of edges and points, and those of cells. Only the `named` chains get any."""
    groups = _edge_groups(chains, drawing, mesh, {c for c in named if c.kind != REGION})
    for name, marks in drawing.marks.items():
        vertices = np.flatnonzero(np.isin(mesh.sources, marks))
        groups[name] = np.column_stack([vertices, vertices])
    return groups, _cell_groups(drawing.regions, mesh) if drawing.regions else {}


def _edge_groups(
    chains: list[Chain], drawing: Drawing, mesh: GraphMesh, named: set[Chain]
) -> dict[str, NDArray]:
    """Each chain, all of one kind, and each edge, by name."""
    edges = directed_edges(mesh.cells)[mesh.rows[np.argsort(mesh.parents, kind="stable")]]
    of_segments = np.split(edges, np.cumsum(np.bincount(mesh.parents))[:-1])
    wholes, kinds, singles = (defaultdict[str, list](list) for _ in range(3))
    for chain in (chain for chain in chains if chain in named):
        # An edge stays known if it has no length, or lies in a hole.
        singles |= {chain.edge_name(label): [] for label in range(chain.labels[-1] + 1)}
    for number, label, segment in drawing.owners.tolist():
        if (chain := chains[number]) in named:
            wholes[chain.name].append(of_segments[segment])
            singles[chain.edge_name(label)].append(of_segments[segment])
            if chain.kind != OUTLINE:
                kinds[f"{KINDS[chain.kind]}s"].append(of_segments[segment])
    parts = wholes | kinds | singles
    return {name: np.concatenate([edges[:0], *members]) for name, members in parts.items()}


def _cell_groups(regions: Mapping[str, shapely.Polygon], mesh: GraphMesh) -> dict[str, NDArray]:
    """Each face goes where its largest cell lies. One under a later region may go either way."""
    triangles, faces = as_complex(mesh.points)[mesh.cells], mesh.faces
    order = np.lexsort((areas(triangles), faces))
    largest = order[np.r_[np.diff(faces[order]) > 0, True]]
    middles = triangles[largest].mean(axis=1)
    if len(mesh.curved.edges):
        # The curves take the middle of a cell with them.
        samples, keys = mesh.curved.samples, edge_keys(mesh.curved.edges)
        half = len(LOBATTO_NODES) // 2
        bends = (samples[:, half - 1 : half + 1] - samples[:, [0, -1]]).mean(axis=1)
        own = edge_keys(directed_edges(mesh.cells[largest]))
        row = keys.searchsorted(own).clip(max=len(keys) - 1)
        middles += 4 / 9 * (bends[row] * (keys[row] == own)).reshape(-1, 3).sum(axis=1)
    return {
        name: np.flatnonzero(shapely.contains_xy(inside, as_pairs(middles))[faces])
        for name, inside in regions.items()
    }
