"""Meshes the open Gmsh model so that its curves can be kept. For an isolated process only.

Each mesh edge on a curve becomes one Chebyshev series, so it must be short enough, and must not
pass a knot. Where the script's own mesh has no such edges, vertices are added on the curves and
the surfaces are meshed again. `cuts` are the curve parameters of a curve's vertices, from 0 to 1.
"""

import numpy as np
from gmsh import model, option
from numpy.typing import NDArray

from ...meshing.gmsh_session import elements, nodes
from ...meshing.raw_mesh import FileContent
from ...model.curves import LOBATTO_NODES, SERIES_LENGTH
from ...model.diagnostics import warning
from ...model.planar import as_complex, as_pairs
from ..parametric_curves import ParametricCurve, halve_edges, parameter_range, points_on_curve
from ..plate_plane import plane_axes

_ON_CURVE = 1e-3  # of a curve's extent: a script may have moved its mesh off the geometry
_MIN_GAP = 8  # times the height of a curve above its chord: the cells in the gap are then valid
_SAME_VERTEX = 1e-9  # of an edge's length
_MAX_HALVINGS = 8
_LINE = 1  # Gmsh's type of element
mesh = model.mesh


def mesh_script() -> dict[int, ParametricCurve]:
    """Mesh the model's surfaces, and return its curves that are not straight, by their tags.

    The mesh is the script's own, unless the curves need more vertices and it can be made again.
    """
    is_meshed = len(mesh.getElementTypes(2)) > 0
    # A mesh that was merged, or changed by a plugin, cannot be made again.
    is_final = is_meshed and any(_is_discrete(*entity) for entity in model.getEntities())
    option.setNumber("Mesh.ElementOrder", 1)
    if not is_meshed:
        mesh.generate(1)
    elif not is_final:
        mesh.unpartition()
        mesh.setOrder(1)
    in_use = _curves_in_use()
    curves = {tag: curve for tag in in_use if (curve := _parametric_curve(tag))}
    if curves and not is_final:
        cuts = {tag: curve.refined_cuts(_vertices_on(tag)[1]) for tag, curve in curves.items()}
        _refine_near_gaps(curves, cuts, [tag for tag in in_use if tag not in curves])
        if not all(np.array_equal(cuts[tag], _vertices_on(tag)[1]) for tag in curves):
            _clear_surface_meshes()
            for tag, curve in curves.items():
                _set_vertices(tag, cuts[tag], curve.at(cuts[tag]))
            is_meshed = False
    if not is_meshed:
        mesh.generate(2)
    return curves


def _is_discrete(dimension: int, tag: int) -> bool:
    """Return whether an entity is only a mesh, with no geometry behind it."""
    return "Discrete" in model.getType(dimension, tag)


def _curves_in_use() -> list[int]:
    """Return the tags of the curves around or in surfaces. Gmsh meshes construction lines too."""
    tags: set[int] = set()
    for surface in model.getEntities(2):
        tags.update(model.getAdjacencies(*surface)[1].tolist())
        tags.update(tag for dim, tag in mesh.getEmbedded(*surface) if dim == 1)
    return sorted(tags)


def _clear_surface_meshes() -> None:
    """Clear the model's mesh and mesh only its curves again, ready for other vertices on them.

    Structured meshing is dropped, since it fits only the old vertices. Surfaces of the built-in
    kernel may be rebuilt as plane ones, and a curved one among those is refused.
    """
    for name in ("RecombineAll", "SubdivisionAlgorithm", "NbPartitions"):
        option.setNumber(f"Mesh.{name}", 0)
    # The built-in kernel forgets no constraint, so its surfaces are made anew.
    for _, tag in sorted({*model.getEntities(2)} - {*model.occ.getEntities(2)}):
        loop = [curve for _, curve in model.getBoundary([(2, tag)], oriented=True)]
        if len(loops := model.geo.addCurveLoops(loop)) == 1 and not mesh.getEmbedded(2, tag):
            middle = model.getValue(2, tag, np.mean(model.getParametrizationBounds(2, tag), axis=0))
            boundary = [mesh.getNodes(1, abs(curve), includeBoundary=True)[1] for curve in loop]
            plane_axes(np.concatenate([middle, *boundary]).reshape(-1, 3))  # refuses a dome
            model.geo.remove([(2, tag)])
            model.geo.addPlaneSurface(loops, tag)
    mesh.clear()
    model.geo.synchronize()
    mesh.removeConstraints(model.getEntities(2))
    mesh.generate(1)


def _refine_near_gaps(
    curves: dict[int, ParametricCurve], cuts: dict[int, NDArray], straight_tags: list[int]
) -> None:
    """Halve, in `cuts`, the curved edges that bulge too far for the gap to some other edge.

    `curves` and `cuts` go by the tags of the curves; `straight_tags` are the other curves in use.
    """
    import shapely

    coordinates = [mesh.getNodesByElementType(_LINE, tag, False)[1] for tag in straight_tags]
    ends = np.concatenate([[], *coordinates]).reshape(-1, 2, 3)
    straight = np.column_stack([1 - LOBATTO_NODES, LOBATTO_NODES]) @ ends
    for _ in range(_MAX_HALVINGS):
        # The samples of all edges, the curved ones first, in the plane that fits them best.
        paths = np.vstack([*(curves[tag].samples(cuts[tag]) for tag in curves), straight])
        offsets = (paths - paths[0, 0]).reshape(-1, 3)
        flat = as_complex(paths @ np.linalg.eigh(offsets.T @ offsets).eigenvectors[:, 1:])
        count = len(flat) - len(straight)
        chords = flat[:, -1:] - flat[:, :1]
        heights = abs(((flat - flat[:, :1]) / chords).imag * chords).max(axis=1)[:count]
        lines = shapely.linestrings(as_pairs(flat))
        edge, other = shapely.STRtree(lines).query(lines[:count], "dwithin", _MIN_GAP * heights)
        gaps = abs(flat[edge][:, [0, -1], None] - flat[other][:, None, [0, -1]]).min(axis=(1, 2))
        # Neighbours face no gap: it narrows to nothing, however short they are.
        is_marked = np.isin(np.arange(count), edge[gaps > _SAME_VERTEX * abs(chords[edge, 0])])
        if not is_marked.any():
            return
        by_curve = np.split(is_marked, np.cumsum([len(cuts[tag]) - 1 for tag in curves]))
        for tag, marked in zip(curves, by_curve, strict=False):
            cuts[tag] = halve_edges(cuts[tag], marked)


def add_exact_curves(content: FileContent, curves: dict[int, ParametricCurve]) -> None:
    """Add to `content` the samples of each mesh edge on the `curves` that `mesh_script` gave.

    The vertices are moved exactly onto their curves. A curve whose edges cannot be resolved stays
    a polygon, with a warning.
    """
    rows_of = nodes()[1]
    original_points = content.points.copy()
    blocks = [content.points]
    count = len(content.points)
    for tag, curve in curves.items():
        tags, cuts = _vertices_on(tag)
        samples = curve.samples(cuts)
        if curve.are_unresolved(samples).any():
            sentence = (
                f"Curve {tag} is not kept: the script's own mesh, which cannot be made again, is "
                "too coarse for it or has no vertices on its knots."
            )
            content.notices.append(warning("curve_not_kept", sentence))
            continue
        vertices = rows_of(tags)
        content.points[vertices[1:-1]] = samples[1:, 0]
        blocks.append(samples[:, 1:-1].reshape(-1, 3))
        inner = count + np.arange(len(blocks[-1])).reshape(-1, SERIES_LENGTH - 2)
        edges = np.column_stack([vertices[:-1], inner, vertices[1:]])
        content.curves.append(edges[~curve.are_straight(samples)])
        count += inner.size
    content.points = np.vstack(blocks)

    # The plugin Crack makes a slit's second face as a curve with no geometry. Each of its edges
    # takes the samples of the curved edge that has the same ends.
    by_ends = {
        original_points[edge[[0, -1]]].tobytes(): edge
        for block in content.curves
        for edge in (*block, *block[:, ::-1])
    }
    discrete = [tag for _, tag in model.getEntities(1) if by_ends and _is_discrete(1, tag)]
    for tag in discrete:
        for _, tags in elements(1, tag):
            for ends in rows_of(tags[:, :2]):
                edge = by_ends.get(original_points[ends].tobytes())
                if edge is not None and (ends != edge[[0, -1]]).any():
                    content.points[ends] = content.points[edge[[0, -1]]]
                    content.curves.append(np.r_[ends[0], edge[1:-1], ends[1]][None])


def _vertices_on(tag: int) -> tuple[NDArray, NDArray]:
    """Return the node tags and the cuts (0 to 1) of the vertices on curve `tag`, start to end."""
    low, high = parameter_range(tag)
    ends = [mesh.getNodes(0, point)[0][0] for point in model.getAdjacencies(1, tag)[1]]
    inner, _, parameters = mesh.getNodes(1, tag)
    (kind,) = mesh.getElementTypes(1, tag)
    is_vertex = np.isin(inner, mesh.getElementEdgeNodes(kind, tag, primary=True))
    order = np.flatnonzero(is_vertex)[np.argsort(parameters[is_vertex])]
    tags = np.concatenate([ends[:1], inner[order], ends[-1:]])
    return tags, np.r_[0, (parameters[order] - low) / (high - low), 1]


def _parametric_curve(tag: int) -> ParametricCurve | None:
    """Return the curve `tag`; `None` if it is straight, has no geometry, or no mesh lies on it."""
    if _is_discrete(1, tag) or len(mesh.getElementTypes(1, tag)) != 1:
        return None
    inner, _, parameters = mesh.getNodes(1, tag)
    if len(parameters) != len(inner) or not len(model.getAdjacencies(1, tag)[1]):
        return None
    tags, cuts = _vertices_on(tag)
    middle = (len(tags) - 1) // 2
    points = np.array([mesh.getNode(node)[0] for node in tags[[0, middle, -1]]])
    extent = np.ptp(points_on_curve(tag, np.linspace(0, 1, 9)), axis=0).max()
    if not abs(points_on_curve(tag, cuts[[0, middle]]) - points[:2]).max() < _ON_CURVE * extent:
        return None
    curve = ParametricCurve(tag, ends=points[::2])
    return None if curve.is_straight else curve


def _set_vertices(tag: int, cuts: NDArray, points: NDArray) -> None:
    """Replace the mesh of the curve `tag` by edges between the (k, 3) `points` at its k `cuts`.

    Both ends are among them, but keep their old nodes.
    """
    low, high = parameter_range(tag)
    old = _vertices_on(tag)[0].tolist()
    inner = (mesh.getMaxNodeTag() + 1 + np.arange(len(cuts) - 2)).tolist()
    mesh.clear([(1, tag)])
    mesh.addNodes(1, tag, inner, points[1:-1].ravel(), low + cuts[1:-1] * (high - low))
    chain = [old[0], *inner, old[-1]]
    mesh.addElementsByType(tag, _LINE, [], np.column_stack([chain[:-1], chain[1:]]).ravel())
