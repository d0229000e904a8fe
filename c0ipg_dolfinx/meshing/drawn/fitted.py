"""Takes drawn polygons for the smooth curves that they sample."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import shapely

from ...model.curves import LOBATTO_NODES
from ...model.diagnostics import Diagnostic
from ...model.planar import Points, as_pairs
from ..curve_fitting.fit import fit_polygon
from ..curving.notices import fit_diagnostics
from .chains import SLIT, Chain
from .edges import Edges
from .snapping import OF_PLATE


def fitted(
    chains: list[Chain], places: dict[str, Points]
) -> tuple[list[Chain], dict[str, Points], tuple[Diagnostic, ...]]:
    """Drawn arcs stay. Whatever lies on the vertices or edges of an earlier chain follows that."""
    moved: dict[complex, complex] = {}
    settled: dict[tuple[complex, complex], Points] = {}
    results, fits = [], []
    riders = np.concatenate(
        [np.empty(0, complex), *(c.vertices for c in chains if c.kind >= SLIT), *places.values()]
    )
    tree = shapely.STRtree(shapely.points(as_pairs(riders)))
    near = OF_PLATE * np.ptp(as_pairs(chains[0].vertices), axis=0).max() if chains else 0
    for chain in chains:
        typed = chain.vertices.tolist()
        sides = list(pairwise(typed))
        is_drawn = chain.bends.any(axis=1)
        is_free = ~is_drawn & [side not in settled for side in sides]
        vertices, bends = chain.vertices, chain.bends.copy()
        if is_free.sum() > 1:
            corners = np.flatnonzero(np.r_[~is_free, False] | np.r_[False, ~is_free])
            fits.append(fit := fit_polygon(vertices, corners))
            vertices, samples, is_new = fit.vertices, fit.samples, fit.is_curved & is_free
            offsets = samples - samples[:, :1]
            bends[is_new] = (offsets - LOBATTO_NODES * offsets[:, -1:])[is_new]
        vertices = np.array([moved.setdefault(*pair) for pair in zip(typed, vertices, strict=True)])
        for edge in np.flatnonzero(~is_drawn):
            bends[edge] = settled.setdefault(sides[edge], bends[edge])
            settled.setdefault(sides[edge][::-1], bends[edge, ::-1])
        before, after = (np.column_stack([x[:-1], x[1:]]) for x in (chain.vertices, vertices))
        bent = np.flatnonzero(bends.any(axis=1) & ~is_drawn)
        row, rider = tree.query(shapely.linestrings(as_pairs(before[bent])), "dwithin", near)
        chords = before[bent[row]]
        shares = ((riders[rider, None] - chords[:, :1]) / np.diff(chords)).real.clip(0, 1)
        feet = Edges(after, bends).points(bent[row], shares)[:, 0]
        moved = dict(zip(riders[rider].tolist(), feet.tolist(), strict=True)) | moved
        results.append(replace(chain, vertices=vertices, bends=bends))
    places = {name: np.array([moved.get(at, at) for at in own]) for name, own in places.items()}
    return results, places, fit_diagnostics(fits)
