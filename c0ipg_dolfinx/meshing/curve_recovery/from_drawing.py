"""Takes drawn polygons for the smooth curves that they sample."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import shapely

from ...model.curves import chord_offsets
from ...model.planar import Points, as_pairs
from ..curve_fitting.chain_fit import fit_polygon
from ..drawing import OUTLINE, SLIT, Drawing
from ..imprint.sketch import Sketch, as_shapely
from ..imprint.sketch_checks import checked_plate
from ..imprint.snapping import SNAP_DISTANCE
from .curve_notices import fit_diagnostics


def fit_drawing(drawing: Drawing) -> Drawing:
    """Return `drawing` with curves fitted to its straight edges, and a notice; drawn arcs stay.

    A point or a vertex on an earlier chain moves with that chain, and a shared edge gets its curve.
    The notice replaces those of `drawing`. Raises an `InputError` if its outline and holes cross.
    """
    chains = drawing.chains
    if chains and chains[0].kind == OUTLINE:
        chains = sorted(chains, key=lambda chain: chain.kind)
        checked_plate(Sketch(chains, drawing.points))  # only sound polygons can be fitted
    moved: dict[complex, complex] = {}  # from typed points to their new places
    settled: dict[tuple[complex, complex], Points] = {}  # the offsets of typed sides
    results, fits = [], []
    inner = [chain.vertices for chain in chains if chain.kind >= SLIT]
    movable = np.concatenate([np.empty(0, complex), *inner, *drawing.points.values()])
    tree = shapely.STRtree(as_shapely(movable))
    near = SNAP_DISTANCE * np.ptp(as_pairs(chains[0].vertices), axis=0).max() if chains else 0
    for chain in chains:
        typed, is_drawn = chain.vertices.tolist(), chain.edges.is_curved
        sides = list(pairwise(typed))
        is_free = ~is_drawn & [side not in settled for side in sides]
        vertices, offsets = chain.vertices, chain.offsets.copy()
        if is_free.sum() > 1:
            corners = np.flatnonzero(np.r_[~is_free, False] | np.r_[False, ~is_free])
            fits.append(fit := fit_polygon(vertices, corners))
            vertices, is_new = fit.vertices, fit.is_curved & is_free
            offsets[is_new] = chord_offsets(fit.samples[is_new])
        vertices = np.array([moved.setdefault(*pair) for pair in zip(typed, vertices, strict=True)])
        for edge in np.flatnonzero(~is_drawn):
            offsets[edge] = settled.setdefault(sides[edge], offsets[edge])
            settled.setdefault(sides[edge][::-1], offsets[edge, ::-1])
        results.append(new := replace(chain, vertices=vertices, offsets=offsets))

        # A point on a side that has become a curve keeps its parameter.
        curved = np.flatnonzero(new.edges.is_curved & ~is_drawn)
        chords = chain.edges.ends[curved]
        row, point = tree.query(shapely.linestrings(as_pairs(chords)), "dwithin", near)
        t = ((movable[point, None] - chords[row, :1]) / np.diff(chords[row])).real.clip(0, 1)
        feet = new.edges.points(curved[row], t)[:, 0]
        moved = dict(zip(movable[point].tolist(), feet.tolist(), strict=True)) | moved
    points = {
        name: np.array([moved.get(z, z) for z in own]) for name, own in drawing.points.items()
    }
    return Drawing(results, points, fit_diagnostics(fits))
