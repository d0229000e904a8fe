"""What the user is told about curves that were fitted, and about those that were not."""

from collections import Counter
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from ...model.diagnostics import Diagnostic, note, warning
from ...model.planar import EDGE_ENDS, as_complex, edge_keys, format_points
from ...model.triangulation import Triangulation
from .chains import chains_of
from .polygons import is_jagged, place_of_curve

if TYPE_CHECKING:
    from ..curve_fitting.fit import Fit

_EXACT = 1e-13  # of the plate's size
_SENSITIVITY = 8  # a disc's eigenvalues go with the fourth power of half its size
_NAMES = {"circle arc": "circular arc", "ellipse arc": "elliptic arc"}


def _counted(count: int, name: str) -> str:
    return f"{count} {name}{'s' * (count != 1)}"


def fit_diagnostics(fits: Sequence["Fit"], source: str = "vertices") -> tuple[Diagnostic, ...]:
    curved = [fit for fit in fits if fit.kinds]
    if not curved:
        return ()
    kinds = Counter(_NAMES.get(kind, kind) for fit in curved for kind in fit.kinds)
    *others, last = (_counted(count, name) for name, count in sorted(kinds.items()))
    listed = f"{', '.join(others)} and {last}" if others else last
    text = f"Curves were fitted to the {source}: {listed}."
    if len(corners := np.concatenate([fit.gentle_corners for fit in curved])):
        text += f" They keep {_counted(len(corners), 'shallow corner')}, as at {format_points(corners[0])}."
    vertices = np.concatenate([fit.vertices for fit in fits])
    size, doubt = max(np.ptp(vertices.real), np.ptp(vertices.imag)), max(f.doubt for f in curved)
    if doubt <= _EXACT * size:
        return (note("curves_fitted", text),)
    text += (
        f" They may lie about {doubt:.0e} off the curves that were sampled, which may change an"
        f" eigenvalue by {_SENSITIVITY * doubt / size:.0e} of itself, and by more on a narrow"
        " plate. The error estimates are for the fitted plate, and do not cover that."
    )
    return (warning("curves_fitted", text, deviation=float(doubt)),)


def polygon_warnings(mesh: Triangulation, curves: str = "given") -> tuple[Diagnostic, ...]:
    """A warning, if straight edges that matter seem to stand for a curve."""
    tags, points = mesh.tags, as_complex(mesh.points)
    is_outer = tags.supports > 0
    for name, is_meant in (
        ("The boundary", is_outer),
        ("An inner line", mesh.is_traced & ~is_outer),
    ):
        cell, edge = np.nonzero(is_meant & (tags.arcs == 0))
        edges = mesh.cells[cell[:, None], EDGE_ENDS[edge]]
        edges = edges[np.unique(edge_keys(edges), return_index=True)[1]]
        for chain in chains_of(edges, points):
            if len(chain) < 5 or (is_meant is not is_outer and is_jagged(points[chain])):
                continue
            if (where := place_of_curve(points[chain])) is not None:
                remedy = (
                    "`--curves fit` takes these sides for straight: put every vertex on the "
                    "curve, or use cells of second order"
                    if curves == "fit"
                    else "to solve the curved plate, give `--curves fit`"
                )
                return (
                    warning(
                        "polygon_for_curve",
                        f"{name} looks like a curve near {format_points(where)}, but is solved as the "
                        "polygon that it is. The error estimates do not cover the difference, "
                        "which on a simply supported edge stays large however short the sides; "
                        f"{remedy}.",
                    ),
                )
    return ()
