"""What the user is told about curves that were fitted, and about those that were not."""

from collections import Counter
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from ...model.diagnostics import Diagnostic, note, warning
from ...model.number_format import format_count
from ...model.planar import as_complex, directed_edges, edge_keys, format_points
from ...model.triangulation import Triangulation
from ..curve_fitting.sampled_polygons import is_jagged, place_of_curve
from ..polylines import vertex_chains

if TYPE_CHECKING:
    from ..curve_fitting.chain_fit import ChainFit

_EXACT = 1e-13  # of the plate's size
_SENSITIVITY = 8  # a disc's eigenvalues go with the fourth power of half its size
_MIN_VERTICES = 5  # of a chain that may sample a curve
_NAMES = {"circle arc": "circular arc", "ellipse arc": "elliptic arc"}


def fit_diagnostics(fits: Sequence["ChainFit"], source: str = "vertices") -> tuple[Diagnostic, ...]:
    """Return a notice on the curves among `fits`, if any; a warning unless they are exact.

    `source` says in it what they were fitted to.
    """
    curved = [fit for fit in fits if fit.kinds]
    if not curved:
        return ()
    kinds = Counter(_NAMES.get(kind, kind) for fit in curved for kind in fit.kinds)
    *others, last = (format_count(count, name) for name, count in sorted(kinds.items()))
    listed = f"{', '.join(others)} and {last}" if others else last
    text = f"Curves were fitted to the {source}: {listed}."
    if len(corners := np.concatenate([fit.gentle_corners for fit in curved])):
        counted = format_count(len(corners), "shallow corner")
        text += f" They keep {counted}, as at {format_points(corners[0])}."
    vertices = np.concatenate([fit.vertices for fit in fits])
    size = max(np.ptp(vertices.real), np.ptp(vertices.imag))
    deviation = max(fit.deviation for fit in curved)
    if deviation <= _EXACT * size:
        return (note("curves_fitted", text),)
    text += (
        f" They may lie about {deviation:.0e} off the curves that were sampled, which may change an"
        f" eigenvalue by {_SENSITIVITY * deviation / size:.0e} of itself, and by more on a narrow"
        " plate. The error estimates are for the fitted plate, and do not cover that."
    )
    return (warning("curves_fitted", text, deviation=float(deviation)),)


def polygon_warnings(mesh: Triangulation, curves: str) -> tuple[Diagnostic, ...]:
    """Return at most one warning, if a chain of straight edges of `mesh` seems to sample a curve.

    `curves` is the option with which it was read, "given" or "fit"; it only chooses the remedy
    named.
    """
    points, is_outer = as_complex(mesh.points), mesh.tags.supports > 0
    remedy = "to solve the curved plate, give `--curves fit`"
    if curves == "fit":
        remedy = (
            "`--curves fit` takes these sides for straight: put every vertex on the curve, or use "
            "cells of second order"
        )
    for name, is_inner in (("The boundary", False), ("An inner line", True)):
        is_meant = mesh.is_traced & ~is_outer if is_inner else is_outer
        edges = directed_edges(mesh.cells)[(is_meant & (mesh.tags.arcs == 0)).ravel()]
        edges = edges[np.unique(edge_keys(edges), return_index=True)[1]]
        for chain in vertex_chains(edges, points):
            if len(chain) < _MIN_VERTICES or (is_inner and is_jagged(points[chain])):
                continue
            if (where := place_of_curve(points[chain])) is not None:
                sentence = (
                    f"{name} looks like a curve near {format_points(where)}, but is solved as the "
                    "polygon that it is. The error estimates do not cover the difference, which "
                    f"on a simply supported edge stays large however short the sides; {remedy}."
                )
                return (warning("polygon_for_curve", sentence),)
    return ()
