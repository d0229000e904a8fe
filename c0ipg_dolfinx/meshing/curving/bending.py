"""Gives a mesh the curves that its middle nodes state, or that its vertices sample."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError
from ...model.curves import CurvedEdges
from ...model.planar import (
    Points,
    as_complex,
    as_pairs,
    cross,
    directed_edges,
    edge_keys,
    format_points,
    signed_areas,
    twin_edges,
)
from ..curve_fitting.fit import Fit, fit_divided_polygon, fit_nodes, fit_polygon
from ..raw_mesh import RawMesh
from .chains import chains_of
from .middles import Faces, middle_nodes
from .notices import fit_diagnostics
from .polygons import is_jagged

_MIN_ON_CIRCLE = 7  # a mesher gives a small hole no more edges
_STRAIGHT = 1e-5  # of an edge's length: a middle node that is nearer to it states no curve
_MIN_AREA = 0.3  # of what a cell had before its vertices were moved onto a curve
_STEEPEST = np.radians(70)  # between a curve and its chord


def with_curves(mesh: RawMesh, faces: Faces, rounding: float, fit_all: bool) -> RawMesh:
    """`faces` are the file's own cells. Edges that are curved already stay as they are."""
    points = as_complex(mesh.points).copy()
    outer, inner = _chains(mesh, points)
    middles = middle_nodes(faces, points, outer + inner)
    fits: list[tuple[NDArray, Fit]] = []
    are_stated = False
    for number, chain in enumerate(outer + inner):
        edges = np.column_stack([chain[:-1], chain[1:]])
        if (abs(np.diff(points[chain])) <= np.spacing(abs(points[chain[1:]]))).any():
            continue  # a cell with no area, which is refused later
        if stated := _stated(points[edges], [middles.get(k) for k in edge_keys(edges)], rounding):
            fit, are_stated = fit_nodes(*stated, rounding), True
        elif fit_all and (sampled := _sampled(mesh, points, chain, rounding, number >= len(outer))):
            fit = sampled
        else:
            continue
        points[chain] = fit.vertices
        fits.append((edges, fit))
    bent = [(edges[fit.is_curved], fit.samples[fit.is_curved]) for edges, fit in fits]
    edges, samples = map(
        np.concatenate, zip((mesh.curved.edges, mesh.curved.samples), *bent, strict=True)
    )
    _check_bulges(samples)
    notices = fit_diagnostics(
        [fit for _, fit in fits], "mesh's nodes" if are_stated else "mesh's vertices"
    )
    return replace(
        mesh,
        points=as_pairs(points),
        curved=CurvedEdges(edges, samples),
        notices=mesh.notices + notices,
    )


def _sampled(
    mesh: RawMesh, points: Points, chain: NDArray, rounding: float, is_inner: bool
) -> Fit | None:
    """Return the curves that a chain of straight edges samples, or `None` to leave it as it is."""
    if len(chain) < 3 or (is_inner and is_jagged(points[chain])):
        return None
    if mesh.model is None:
        divided = _divided(points, chain, mesh.cells, rounding)
        return divided or fit_polygon(points[chain], (), rounding, _MIN_ON_CIRCLE)
    # A deck is fitted unasked, so a side that it divides evenly is meant as straight. And its
    # properties are given cell by cell: a spline would pass through any row of their sides.
    fit = fit_polygon(points[chain], (), rounding, _MIN_ON_CIRCLE)
    return None if is_inner and "spline" in fit.kinds else fit


def _chains(mesh: RawMesh, points: Points) -> tuple[list[NDArray], list[NDArray]]:
    """Return the chains of the boundary, and those of inner groups and of regions' borders."""
    edges, twins = directed_edges(mesh.cells), twin_edges(mesh.cells)
    outer = np.delete(edges, twins.ravel(), axis=0)
    groups: Iterable[str] = mesh.groups
    regions: Iterable[str] = mesh.cell_groups
    if mesh.model:  # a deck has sets for many other purposes
        features = mesh.model.features
        used = {*mesh.model.supports, *features.groups} - {each.group for each in features.regions}
        groups = [name for name in groups if name in used]
        regions = [region.group for region in features.regions if region.group in mesh.cell_groups]
    marks = np.zeros(len(mesh.cells), np.int64)
    for name, mark in zip(
        regions, np.random.default_rng(0).integers(2**62, size=len(mesh.cell_groups)), strict=False
    ):
        marks[mesh.cell_groups[name]] ^= mark
    inner = edges[twins[:, 0]]
    is_meant = marks[twins[:, 0] // 3] != marks[twins[:, 1] // 3]
    if named := [edge_keys(mesh.groups[name].reshape(-1, 2)) for name in groups]:
        keys, named_keys = edge_keys(inner), np.concatenate(named)  # the first are sorted
        found = keys.searchsorted(named_keys)
        is_meant[found[np.r_[keys, -1][found] == named_keys]] = True
    exact, inner = edge_keys(mesh.curved.edges), inner[is_meant]
    outer, inner = (each[~np.isin(edge_keys(each), exact)] for each in (outer, inner))
    stops = np.r_[outer[:, 0], mesh.curved.edges.ravel()]
    return chains_of(outer, points), chains_of(inner, points, stops)


def _stated(ends: Points, middles: list, rounding: float) -> tuple[Points, NDArray] | None:
    """A chain's nodes in turn, and which are its vertices; if any middle node is off its edge."""
    if all(each is None for each in middles):
        return None
    middles = [ends[[n]].mean(axis=1) if each is None else each for n, each in enumerate(middles)]
    edge = np.repeat(np.arange(len(ends)), [len(each) for each in middles])
    nodes, (start, stop) = np.concatenate(middles), ends[edge].T
    lengths = abs(stop - start)
    noise = 2 * min(rounding, 0.01 * np.median(lengths)) + 1e-14 * abs(ends).max()
    if (abs(cross(nodes - start, stop - start)) / lengths <= _STRAIGHT * lengths + noise).all():
        return None
    progress = abs(nodes - start) / (abs(nodes - start) + abs(nodes - stop))
    order = np.argsort(np.r_[np.arange(len(ends) + 1), edge + progress], kind="stable")
    nodes = np.r_[ends[:, 0], ends[-1, 1], nodes][order]
    for twice in nodes[1:][np.diff(nodes) == 0][:1]:
        raise InputError(f"two nodes of one edge lie in the same place, {format_points(twice)}")
    return nodes, order <= len(ends)


def _divided(points: Points, chain: NDArray, cells: NDArray, rounding: float) -> Fit | None:
    """The fit through the ends of divided sides, if the cells can follow their other vertices."""
    if fit := fit_divided_polygon(points[chain], rounding, _MIN_ON_CIRCLE):
        moved, is_moved = points.copy(), np.zeros(len(points), bool)
        moved[chain], is_moved[chain] = fit.vertices, True
        near = cells[is_moved[cells].any(axis=1)]
        before = signed_areas(points[near])
        if (signed_areas(moved[near]) * before >= _MIN_AREA * before**2).all():
            return fit
    return None


def _check_bulges(samples: Points) -> None:
    chords = samples[:, -1:] - samples[:, :1]
    is_steep = (np.diff(samples) * chords.conj()).real < np.cos(_STEEPEST) * abs(
        np.diff(samples) * chords
    )
    for ends in samples[is_steep.any(axis=1)][:1, [0, -1]]:
        raise InputError(
            f"the curved edge {format_points(*ends)} turns too far for one cell; mesh it more finely"
        )
