"""Meshes the open Gmsh model so that its curves can be kept. For an isolated process only."""

from collections.abc import Callable

import gmsh
import numpy as np
from numpy.typing import NDArray

from ...meshing.gmsh_session import elements
from ...meshing.raw_mesh import FileContent
from ...model.curves import LOBATTO_NODES, SERIES_LENGTH
from ...model.diagnostics import warning
from ...model.planar import as_complex, as_pairs
from .parametric_curves import Curve
from .planes import plane_axes

_ON_CURVE = 1e-3  # of a curve's extent: a script may have moved its mesh off the geometry
_ROOM = 8  # a gap over the height of a curve above its chord: the cells between are then sound
_MAX_HALVINGS = 8


def mesh_model() -> dict[int, Curve]:
    """Gmsh's own mesh; but a new one, with more nodes on the curves, if they need that."""
    model, mesh = gmsh.model, gmsh.model.mesh
    is_meshed = len(mesh.getElementTypes(2)) > 0
    # A mesh that was merged, or changed by a plugin, cannot be made again.
    is_final = is_meshed and any("Discrete" in model.getType(*e) for e in model.getEntities())
    gmsh.option.setNumber("Mesh.ElementOrder", 1)
    if not is_meshed:
        mesh.generate(1)
    elif not is_final:
        mesh.unpartition()
        mesh.setOrder(1)
    in_use = _curves_in_use()
    curves = {tag: curve for tag in in_use if (curve := _curve(tag))}
    if is_final or not curves:
        cuts = {}
    else:
        cuts = {tag: curve.cuts(_nodes(tag)[1]) for tag, curve in curves.items()}
        _make_room(curves, cuts, [tag for tag in in_use if tag not in curves])
    if not all(np.array_equal(own, _nodes(tag)[1]) for tag, own in cuts.items()):
        _start_afresh()
        for tag, own in cuts.items():
            _place_nodes(tag, own, curves[tag].at(own))
        is_meshed = False
    if not is_meshed:
        mesh.generate(2)
    return curves


def _curves_in_use() -> list[int]:
    """A script meshes its lines of construction too."""
    tags: set[int] = set()
    for surface in gmsh.model.getEntities(2):
        tags.update(gmsh.model.getAdjacencies(*surface)[1].tolist())
        tags.update(tag for dim, tag in gmsh.model.mesh.getEmbedded(*surface) if dim == 1)
    return sorted(tags)


def _start_afresh() -> None:
    """With meshed curves and unstructured surfaces: a structured mesh fits only the old nodes."""
    model, mesh = gmsh.model, gmsh.model.mesh
    for option in ("RecombineAll", "SubdivisionAlgorithm", "NbPartitions"):
        gmsh.option.setNumber(f"Mesh.{option}", 0)
    # The built-in kernel forgets no constraint, so its surfaces are made anew.
    for _, tag in sorted({*model.getEntities(2)} - {*model.occ.getEntities(2)}):
        loop = [curve for _, curve in model.getBoundary([(2, tag)], oriented=True)]
        if len(loops := model.geo.addCurveLoops(loop)) == 1 and not mesh.getEmbedded(2, tag):
            middle = model.getValue(2, tag, np.mean(model.getParametrizationBounds(2, tag), axis=0))
            rim = [mesh.getNodes(1, abs(curve), includeBoundary=True)[1] for curve in loop]
            plane_axes(np.concatenate([middle, *rim]).reshape(-1, 3))  # refuses a dome
            model.geo.remove([(2, tag)])
            model.geo.addPlaneSurface(loops, tag)
    mesh.clear()
    model.geo.synchronize()
    mesh.removeConstraints(model.getEntities(2))
    mesh.generate(1)


def _make_room(curves: dict[int, Curve], cuts: dict[int, NDArray], others: list[int]) -> None:
    """Halves the edges that bulge too far for a gap which they face."""
    import shapely

    ends = [gmsh.model.mesh.getNodesByElementType(1, tag, False)[1] for tag in others]
    straight = np.column_stack([1 - LOBATTO_NODES, LOBATTO_NODES]) @ np.concatenate(
        [[], *ends]
    ).reshape(-1, 2, 3)
    for _ in range(_MAX_HALVINGS):
        paths = np.vstack([*(curves[tag].samples(cuts[tag]) for tag in curves), straight])
        arms = (paths - paths[0, 0]).reshape(-1, 3)
        flat = as_complex(paths @ np.linalg.eigh(arms.T @ arms).eigenvectors[:, 1:])
        bent, chords = flat[: len(flat) - len(straight)], flat[:, -1:] - flat[:, :1]
        heights = abs(((flat - flat[:, :1]) / chords).imag * chords).max(axis=1)[: len(bent)]
        lines = shapely.linestrings(as_pairs(flat))
        edge, other = shapely.STRtree(lines).query(lines[: len(bent)], "dwithin", _ROOM * heights)
        gaps = abs(flat[edge][:, [0, -1], None] - flat[other][:, None, [0, -1]]).min(axis=(1, 2))
        # Neighbours face no gap: it narrows to nothing, however short they are.
        is_cramped = np.isin(np.arange(len(bent)), edge[gaps > 1e-9 * abs(chords[edge, 0])])
        if not is_cramped.any():
            return
        parts = np.split(is_cramped, np.cumsum([len(cuts[tag]) - 1 for tag in curves]))
        for tag, chosen in zip(curves, parts, strict=False):
            cuts[tag] = np.union1d(cuts[tag], (cuts[tag][1:] + cuts[tag][:-1])[chosen] / 2)


def add_curves(
    content: FileContent, curves: dict[int, Curve], rows: Callable[[NDArray], NDArray]
) -> None:
    blocks, count, given = [content.points], len(content.points), content.points.copy()
    for tag, curve in curves.items():
        nodes, cuts = _nodes(tag)
        samples, nodes = curve.samples(cuts), rows(nodes)
        if curve.are_unresolved(samples).any():
            content.notices.append(
                warning(
                    "curve_not_kept",
                    f"Curve {tag} is not kept: the script's own mesh, which cannot be made again, "
                    "is too coarse for it or has no vertices on its knots.",
                )
            )
            continue
        content.points[nodes[1:-1]] = samples[1:, 0]
        blocks.append(samples[:, 1:-1].reshape(-1, 3))
        inner = count + np.arange(len(blocks[-1])).reshape(-1, SERIES_LENGTH - 2)
        edges = np.column_stack([nodes[:-1], inner, nodes[1:]])
        content.curves.append(edges[~curve.are_straight(samples)])
        count += inner.size
    content.points = np.vstack(blocks)
    _add_copies(content, given, rows)


def _add_copies(content: FileContent, given: NDArray, rows: Callable[[NDArray], NDArray]) -> None:
    """The plugin Crack makes a slit's second face as a curve with no geometry."""
    by_place = {
        given[edge[[0, -1]]].tobytes(): edge
        for block in content.curves
        for edge in (*block, *block[:, ::-1])
    }
    for _, tag in gmsh.model.getEntities(1) if by_place else ():
        for _, nodes in elements(1, tag) if "Discrete" in gmsh.model.getType(1, tag) else ():
            for ends in rows(nodes[:, :2]):
                edge = by_place.get(given[ends].tobytes())
                if edge is not None and (ends != edge[[0, -1]]).any():
                    content.points[ends] = content.points[edge[[0, -1]]]
                    content.curves.append(np.r_[ends[0], edge[1:-1], ends[1]][None])


def _bounds(tag: int) -> tuple[float, float]:
    (low,), (high,) = gmsh.model.getParametrizationBounds(1, tag)
    return low, high


def _nodes(tag: int) -> tuple[NDArray, NDArray]:
    """The tags and the parameters of the vertices on a curve, from its start to its end."""
    mesh, (low, high) = gmsh.model.mesh, _bounds(tag)
    ends = [mesh.getNodes(0, point)[0][0] for point in gmsh.model.getAdjacencies(1, tag)[1]]
    inner, _, parameters = mesh.getNodes(1, tag)
    (kind,) = mesh.getElementTypes(1, tag)
    is_vertex = np.isin(inner, mesh.getElementEdgeNodes(kind, tag, primary=True))
    order = np.flatnonzero(is_vertex)[np.argsort(parameters[is_vertex])]
    nodes = np.concatenate([ends[:1], inner[order], ends[-1:]])
    return nodes, np.r_[0, (parameters[order] - low) / (high - low), 1]


def _curve(tag: int) -> Curve | None:
    """`None` if it is straight, or has no geometry or no mesh of its own."""
    model, mesh = gmsh.model, gmsh.model.mesh
    if "Discrete" in model.getType(1, tag) or len(mesh.getElementTypes(1, tag)) != 1:
        return None
    inner, _, parameters = mesh.getNodes(1, tag)
    if len(parameters) != len(inner) or not len(model.getAdjacencies(1, tag)[1]):
        return None
    (low, high), (nodes, cuts) = _bounds(tag), _nodes(tag)

    def evaluate(shares: NDArray) -> NDArray:
        return model.getValue(1, tag, low + shares * (high - low)).reshape(-1, 3)

    checked = [0, (len(nodes) - 1) // 2]
    places = np.array([mesh.getNode(node)[0] for node in nodes[[*checked, -1]]])
    extent = np.ptp(evaluate(np.linspace(0, 1, 9)), axis=0).max()
    if not abs(evaluate(cuts[checked]) - places[:2]).max() < _ON_CURVE * extent:
        return None
    curve = Curve(evaluate, places[::2])
    return None if curve.are_straight(curve.samples(np.array([0.0, 1.0])))[0] else curve


def _place_nodes(tag: int, cuts: NDArray, points: NDArray) -> None:
    mesh, (low, high), old = gmsh.model.mesh, _bounds(tag), _nodes(tag)[0].tolist()
    inner = (mesh.getMaxNodeTag() + 1 + np.arange(len(cuts) - 2)).tolist()
    mesh.clear([(1, tag)])
    mesh.addNodes(1, tag, inner, points[1:-1].ravel(), low + cuts[1:-1] * (high - low))
    chain = [old[0], *inner, old[-1]]
    mesh.addElementsByType(tag, 1, [], np.column_stack([chain[:-1], chain[1:]]).ravel())
