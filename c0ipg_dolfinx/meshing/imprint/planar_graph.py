"""Lays the chains of a drawing over each other, and keeps what is on the plate as one graph."""

from collections import defaultdict

import numpy as np
import shapely
from numpy.typing import NDArray

from ...model.curves import LOBATTO_NODES
from ...model.diagnostics import warning
from ..drawing import HOLE, LINE, OUTLINE, REGION, SLIT, Chain, Drawing
from ..geometry import INTERIOR, Geometry
from . import sketch_checks
from .noding import Noding
from .sketch import Sketch, as_shapely
from .snapping import snap_sketch

_MAX_NOTICES = 8


def imprint_drawing(drawing: Drawing, base: Geometry | None = None) -> Geometry:
    """Return the geometry of `drawing`, with a named set for each of its chains, edges and points.

    With a `base`, the drawing lies on that plate, whose labels and named vertices are kept.
    Raises an `InputError` that names the shape at fault, if these make no plate.
    """
    chains, points = drawing.chains, drawing.points
    if base:
        chains = _as_chains(base) + chains
        points = {name: base.points[own] for name, own in base.vertex_sets.items()} | points
    sketch = Sketch(sorted(chains, key=lambda chain: chain.kind), points)
    plate = sketch_checks.checked_plate(sketch)
    notices = snap_sketch(sketch)
    regions = sketch_checks.checked_regions(sketch)
    noding = Noding(sketch)

    # A segment is used if it is on the plate, and is no region's border under a later region.
    # Of segments that coincide, the first is kept.
    is_used, is_outer = ~_under_later_regions(noding, [*regions.values()]), noding.kinds <= HOLE
    originals = noding.originals(is_used)
    is_on_plate = (is_outer | noding.lie_in(plate))[originals]
    notices += sketch_checks.check_open_chains(noding, originals, is_on_plate, plate)
    is_used &= is_on_plate
    kept = np.unique(originals[is_used])
    is_border = is_used & (is_outer | (noding.kinds == REGION))
    sketch_checks.check_borders(noding, np.unique(originals[is_border]))
    sketch_checks.check_single_points(noding, kept, plate)
    notices += sketch_checks.near_misses(noding, kept, plate)
    if (more := len(notices) - _MAX_NOTICES) > 1:
        sentence = f"There are {more} more such notices on the drawing."
        notices[_MAX_NOTICES:] = [warning("more_notices", sentence)]

    # Each kept segment gets the labels of the one of `base` that it is part of.
    numbers = np.concatenate([chain.edge_numbers for chain in sketch.chains])[noding.parents]
    owners = np.column_stack([noding.chains, numbers, kept.searchsorted(originals)])[is_used]
    drawn, labels = set(drawing.chains), None
    if base and base.labels is not None:
        is_drawn = np.array([chain in drawn for chain in sketch.chains])[noding.chains[kept]]
        labels = np.zeros((len(kept), *base.labels.shape[1:]), np.int32)
        labels[~is_drawn] = base.labels[numbers[kept][~is_drawn]]
    used = np.unique(np.r_[noding.segments[kept].ravel(), noding.singles])
    singles = used.searchsorted(noding.singles)
    parents, spans = noding.parents[kept], noding.spans[kept]
    return Geometry(
        points=noding.points[used],
        segments=used.searchsorted(noding.segments[kept]),
        offsets=sketch.edges.offsets_of_parts(parents, spans, LOBATTO_NODES),
        rings=np.where(is_outer, noding.chains, INTERIOR)[kept],
        is_slit=noding.kinds[kept] == SLIT,
        labels=labels,
        vertex_sets={name: singles[sketch.point_names == name] for name in points},
        edge_sets=_edge_sets(sketch.chains, drawn, owners),
        face_sets=regions,
        notices=(*drawing.notices, *notices),
    )


def _as_chains(base: Geometry) -> list[Chain]:
    """Return a chain for each ring, slit and line of `base`; `edge_numbers` are its segments."""
    rings = [np.flatnonzero(base.rings == ring) for ring in range(base.rings.max() + 1)]
    slits = np.flatnonzero(base.is_slit)[:, None]
    lines = np.flatnonzero((base.rings == INTERIOR) & ~base.is_slit)[:, None]
    chains = []
    for kind, members in ((OUTLINE, rings[:1]), (HOLE, rings[1:]), (SLIT, slits), (LINE, lines)):
        for number, own in enumerate(members, 1):
            name = f"the mesh's {kind.name.lower()}{'' if kind == OUTLINE else number}"
            vertices = base.points[np.r_[base.segments[own, 0], base.segments[own[-1], 1]]]
            chains.append(Chain(name, vertices, base.offsets[own], own, kind))
    return chains


def _under_later_regions(noding: Noding, regions: list[shapely.Polygon]) -> NDArray[np.bool_]:
    """Return the mask of the segments that border a region, but lie within a later region."""
    is_covered, borders = np.zeros(len(noding.kinds), bool), np.flatnonzero(noding.kinds == REGION)
    tree = shapely.STRtree(as_shapely(noding.probes[borders]))
    region, border = tree.query(np.array(regions, object), "contains")
    chain = len(noding.sketch.chains) - len(regions) + region  # they are the last chains
    is_covered[borders[border[chain > noding.chains[borders[border]]]]] = True
    return is_covered


def _edge_sets(chains: list[Chain], drawn: set[Chain], owners: NDArray) -> dict[str, list[int]]:
    """Return the segments of sets such as "hole1", "holes" and "hole1.edge2", for `drawn` chains.

    A row of `owners` holds an index of `chains`, the number of a typed edge of that chain, and the
    index of a segment on that edge. Regions get no such sets.
    """
    wholes, plurals, edges = (defaultdict[str, list[int]](list) for _ in range(3))
    named = {n: chain for n, chain in enumerate(chains) if chain in drawn and chain.kind != REGION}
    for chain in named.values():
        # An edge stays known if it has no length, or lies in a hole.
        edges |= {chain.edge_name(edge): [] for edge in range(chain.edge_numbers[-1] + 1)}
    for number, edge, segment in owners.tolist():
        if number in named:
            chain = named[number]
            wholes[chain.name].append(segment)
            edges[chain.edge_name(edge)].append(segment)
            if chain.kind != OUTLINE:
                plurals[chain.name.rstrip("0123456789") + "s"].append(segment)
    return {**wholes, **plurals, **edges}
