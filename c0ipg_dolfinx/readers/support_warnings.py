"""Notices on a plate that is valid, but may not be the one that its user meant."""

import numpy as np

from ..model.boundary_conditions import Support, SupportRules
from ..model.diagnostics import Diagnostic, warning
from ..model.features import InPlaneLoad
from ..model.planar import as_pairs, directed_edges, format_points
from ..model.triangulation import Triangulation

_NOTCH = 1e-4  # its least depth, over the perimeter; rounded coordinates make shallower ones


def clamped_by_default(
    first: Triangulation, layers: list[SupportRules], is_drawn: bool
) -> tuple[Diagnostic, ...]:
    """Return a warning if edges of the first mesh are clamped by default, seemingly by mistake.

    `layers` are the supports of the file and of the caller. Whoever clamps or pins some parts there
    has seldom meant to clamp all the others. Nor has one who gives the outline a support, if the
    plate `is_drawn`, and then draws a hole. The tuple is empty if there is nothing to say.
    """
    named = [
        name for rules in layers for name, held in rules.groups.items() if held == Support.CLAMPED
    ]
    subjects = [f"{name!r} is clamped" for name in named]
    subjects += [f"{format_points(p.at)} is pinned" for p in first.features.points if p.is_pinned]
    if is_drawn:
        stated = {name: held for rules in layers for name, held in rules.groups.items()}
        subjects += [f"{x!r} is {stated[x].label}" for x in ("outline", "edge1") if x in stated]
    if not (subjects and first.unnamed_length):
        return ()
    sentence = (
        f"Edges of length {first.unnamed_length:.4g} have no support named, and so are clamped "
        f"by default, while {subjects[0]} by name. To free them, add --boundary default=free, or "
        'default = "free" under [boundary].'
    )
    return (warning("clamped_by_default", sentence),)


def loaded_in_full(first: Triangulation) -> tuple[Diagnostic, ...]:
    """Return a warning if the in-plane load on `first` acts on a notch, or a line of symmetry.

    The load acts on all of the outline, which few users mean there.
    """
    if not first.features.load:
        return ()
    import shapely

    tags = first.tags
    is_loaded = tags.on_edges(InPlaneLoad.name).ravel() > 0
    ends = directed_edges(first.triangles)[is_loaded]
    middles = first.arcs.middles(tags.arcs.ravel()[is_loaded], ends)
    hull = shapely.multipoints(as_pairs(np.r_[ends.ravel(), middles])).convex_hull
    depths = shapely.distance(hull.exterior, shapely.points(as_pairs(middles)))
    if depths.max() > _NOTCH * hull.length:
        sentence = (
            "The load acts on the whole outline, and so on its notch near "
            f"{format_points(ends[depths.argmax(), 0])} too, as if the plate went on there. If that"
            " is a hole which a cut has opened, model the whole plate: holes carry no load."
        )
        return (warning("loaded_notch", sentence),)
    is_uneven = first.features.regions or tags.supports.ravel()[~is_loaded].any()
    if is_uneven and (tags.supports.ravel()[is_loaded] == Support.GUIDED).any():
        sentence = (
            "A guided edge carries the load like any other. If it is a cut along a line of "
            "symmetry, the forces there are not those in the whole plate, whose holes, slits "
            "or regions divert them; model the whole plate."
        )
        return (warning("loaded_symmetry_cut", sentence),)
    return ()
