"""Gives a mesh the curves that its middle nodes state, or that its vertices sample."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError
from ...model import planar
from ...model.curves import MAX_BULGE_OF_INPUT, CurvedEdges
from ...model.planar import Points, edge_keys, format_points, signed_areas
from ..curve_fitting.chain_fit import ChainFit, fit_divided_polygon, fit_nodes, fit_polygon
from ..curve_fitting.sampled_polygons import is_jagged
from ..polylines import vertex_chains
from ..raw_mesh import RawMesh
from .curve_notices import fit_diagnostics

_Faces = list[tuple[int, NDArray]]  # as in `FileContent`

_MIN_ON_CIRCLE = 7  # a mesher gives a small hole no more edges
_STRAIGHT = 1e-5  # of an edge's length: a middle node that is nearer to it states no curve
_MIN_AREA = 0.3  # of what a cell had before its vertices were moved onto a curve


def fit_mesh(mesh: RawMesh, faces: _Faces, rounding: float, fit_all: bool) -> RawMesh:
    """Return `mesh` with curves on its boundary, inner groups and regions' borders, and a notice.

    Vertices move onto the curves. Edges that are curved already stay as they are.

    Args:
        mesh: Straight triangles.
        faces: The file's own cells, whose middle nodes state curves.
        rounding: The file's `rounding_of`.
        fit_all: Whether straight edges stand for the curves that their vertices sample.

    Raises:
        InputError: If a curve turns too far for its cell, or two of its nodes coincide.
    """
    points = planar.as_complex(mesh.points).copy()
    outer, inner = _chains(mesh, points)
    middles = _middle_nodes(faces, points, outer + inner)
    fits: list[tuple[NDArray, ChainFit]] = []
    source = "mesh's vertices"
    for number, chain in enumerate(outer + inner):
        edges = np.column_stack([chain[:-1], chain[1:]])
        if (abs(np.diff(points[chain])) <= np.spacing(abs(points[chain[1:]]))).any():
            continue  # a cell with no area, which is refused later
        if stated := _stated(points[edges], [middles.get(k) for k in edge_keys(edges)], rounding):
            fit = fit_nodes(*stated, rounding)
            source = "mesh's nodes"
        elif fit_all and (sampled := _sampled(mesh, points, chain, rounding, number >= len(outer))):
            fit = sampled
        else:
            continue
        points[chain] = fit.vertices
        fits.append((edges, fit))
    edges = np.vstack([mesh.curved.edges, *(own[fit.is_curved] for own, fit in fits)])
    samples = np.vstack([mesh.curved.samples, *(fit.samples[fit.is_curved] for _, fit in fits)])
    _check_bulges(samples)
    notices = mesh.notices + fit_diagnostics([fit for _, fit in fits], source)
    curved = CurvedEdges(edges, samples)
    return replace(mesh, points=planar.as_pairs(points), curved=curved, notices=notices)


def _sampled(
    mesh: RawMesh, points: Points, chain: NDArray, rounding: float, is_inner: bool
) -> ChainFit | None:
    """Return the curves that a chain of straight edges samples, or `None` to leave it as it is.

    `chain` holds indices of `points`, and `is_inner` says that it is not on the boundary.
    """
    if len(chain) < 3 or (is_inner and is_jagged(points[chain])):
        return None
    # A deck is fitted unasked, so a side that it divides evenly is meant as straight. And its
    # properties are given cell by cell: a spline would pass through any row of their sides.
    is_deck = mesh.model is not None
    if not is_deck and (divided := _divided(points, chain, mesh.cells, rounding)):
        return divided
    fit = fit_polygon(points[chain], (), rounding, _MIN_ON_CIRCLE)
    return None if is_deck and is_inner and "spline" in fit.kinds else fit


def _chains(mesh: RawMesh, points: Points) -> tuple[list[NDArray], list[NDArray]]:
    """Return the chains of the boundary, and those of inner groups and of regions' borders.

    Each is an array of indices of `points`. Edges that are curved already are left out.
    """
    edges, twins = planar.directed_edges(mesh.cells), planar.twin_edges(mesh.cells)
    outer, inner = np.delete(edges, twins.ravel(), axis=0), edges[twins[:, 0]]
    groups, regions = [*mesh.groups], [*mesh.cell_groups]
    if mesh.model:  # a deck has sets for many other purposes
        features = mesh.model.features
        used = {*mesh.model.supports, *features.groups} - {each.group for each in features.regions}
        groups = [name for name in groups if name in used]
        regions = [region.group for region in features.regions if region.group in mesh.cell_groups]
    hashes = np.zeros(len(mesh.cells), np.int64)  # of the regions that each cell belongs to
    random = np.random.default_rng(0)
    for name in regions:
        hashes[mesh.cell_groups[name]] ^= random.integers(2**62)
    is_meant = hashes[twins[:, 0] // 3] != hashes[twins[:, 1] // 3]
    if named := [edge_keys(mesh.groups[name].reshape(-1, 2)) for name in groups]:
        keys, named_keys = edge_keys(inner), np.concatenate(named)  # the first are sorted
        found = keys.searchsorted(named_keys)
        is_meant[found[np.r_[keys, -1][found] == named_keys]] = True
    exact, inner = edge_keys(mesh.curved.edges), inner[is_meant]
    outer, inner = (each[~np.isin(edge_keys(each), exact)] for each in (outer, inner))
    stops = np.r_[outer[:, 0], mesh.curved.edges.ravel()]
    return vertex_chains(outer, points), vertex_chains(inner, points, stops)


def _middle_nodes(faces: _Faces, points: Points, chains: list[NDArray]) -> dict[int, Points]:
    """Return the nodes within the sides of `faces` whose ends are on `chains`, by `edge_keys`.

    They are in no order along an edge. Raises an `InputError` for an unknown kind of cell.
    """
    is_wanted = np.zeros(len(points), bool)
    for chain in chains:
        is_wanted[chain] = True
    middles: dict[int, Points] = {}
    for corners, nodes in faces:
        if nodes.shape[1] <= corners + 1:
            continue
        nodes = nodes[is_wanted[nodes[:, :corners]].sum(axis=1) > 1]
        ends = np.stack([nodes[:, :corners], np.roll(nodes[:, :corners], -1, axis=1)], axis=-1)
        layouts = [
            nodes[:, corners : corners * order].reshape(len(nodes), corners, order - 1)
            for order in _orders(corners, nodes.shape[1])
        ]
        sides = min(layouts, key=lambda sides: _detour(points[ends], points[sides]))
        # Some programs name a corner in place of a node that is left out.
        is_there = (sides >= 0) & (sides != ends[..., :1]) & (sides != ends[..., 1:])
        chosen = is_there.all(axis=2) & is_wanted[ends].all(axis=2)
        middles.update(zip(edge_keys(ends[chosen]).tolist(), points[sides[chosen]], strict=True))
    return middles


def _orders(corners: int, count: int) -> list[int]:
    """Return the orders that a cell of `count` nodes may have, with inner nodes or without.

    A triangle of 15 nodes may be of order 4 or 5.
    """
    if (corners, count) == (3, 7):
        return [2]
    complete = {
        n: (n + 1) * (n + 2) // 2 if corners == 3 else (n + 1) ** 2 for n in range(2, count)
    }
    orders = [order for order, nodes in complete.items() if count in (corners * order, nodes)]
    if not orders:
        raise InputError(f"cells with {corners} corners and {count} nodes are not supported")
    return orders


def _detour(ends: Points, sides: Points) -> float:
    """Return the mean excess of the way from end to end over a middle node, beyond the chord.

    `ends` are the (cells, corners, 2) ends of the cells' sides, and `sides` the nodes taken to lie
    within them. The excess is least if the cells' order was guessed right.
    """
    ways = abs(sides - ends[..., :1]) + abs(sides - ends[..., 1:]) - abs(np.diff(ends))
    return float(ways.sum() / max(ways.size, 1))


def _stated(ends: Points, middles: list, rounding: float) -> tuple[Points, NDArray] | None:
    """Return all nodes of a chain in turn, and the mask of its vertices among them.

    `ends` are the (k, 2) points of its edges, and `middles` holds the nodes within each, or `None`.
    The result is `None` if all those lie on their chords, within about `rounding`. Raises an
    `InputError` if two nodes coincide.
    """
    if all(each is None for each in middles):
        return None
    middles = [ends[[n]].mean(axis=1) if each is None else each for n, each in enumerate(middles)]
    edge = np.repeat(np.arange(len(ends)), [len(each) for each in middles])
    nodes = np.concatenate(middles)
    start, stop = ends[edge].T
    lengths = abs(stop - start)
    noise = 2 * min(rounding, 0.01 * np.median(lengths)) + 1e-14 * abs(ends).max()
    heights = abs(planar.cross(nodes - start, stop - start)) / lengths
    if (heights <= _STRAIGHT * lengths + noise).all():
        return None
    progress = abs(nodes - start) / (abs(nodes - start) + abs(nodes - stop))
    order = np.argsort(np.r_[np.arange(len(ends) + 1), edge + progress], kind="stable")
    nodes = np.r_[ends[:, 0], ends[-1, 1], nodes][order]
    if len(twice := nodes[1:][np.diff(nodes) == 0]):
        raise InputError(f"two nodes of one edge lie in the same place, {format_points(twice[0])}")
    return nodes, order <= len(ends)


def _divided(points: Points, chain: NDArray, cells: NDArray, rounding: float) -> ChainFit | None:
    """Return the `fit_divided_polygon` of the vertices `chain`, or `None` if there is none.

    The result is also `None` if the moved vertices would flatten or turn over one of the `cells`.
    """
    if fit := fit_divided_polygon(points[chain], rounding, _MIN_ON_CIRCLE):
        moved, is_moved = points.copy(), np.zeros(len(points), bool)
        moved[chain], is_moved[chain] = fit.vertices, True
        near = cells[is_moved[cells].any(axis=1)]
        before = signed_areas(points[near])
        if (signed_areas(moved[near]) * before >= _MIN_AREA * before**2).all():
            return fit
    return None


def _check_bulges(samples: Points) -> None:
    """Refuse a curve, given by a row of `samples`, that leaves its chord too steeply."""
    steps, chords = np.diff(samples), samples[:, -1:] - samples[:, :1]
    is_steep = (steps * chords.conj()).real < np.cos(MAX_BULGE_OF_INPUT) * abs(steps * chords)
    if is_steep.any():
        ends = format_points(*samples[is_steep.any(axis=1)][0, [0, -1]])
        raise InputError(f"the curved edge {ends} turns too far for one cell; mesh it more finely")
