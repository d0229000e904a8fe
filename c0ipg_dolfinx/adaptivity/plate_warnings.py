"""The warnings that a plate and a run's options give rise to before any solve."""

from collections.abc import Iterator

import numpy as np

from ..fem.defaults import ASSUMED_POISSON, stated_poisson, where_poisson_matters
from ..mesh import cells
from ..mesh.plate import Plate
from ..model.assumptions.ribs import narrow_part_warnings
from ..model.assumptions.unit_checks import unit_warnings
from ..model.boundary_conditions import Support
from ..model.curves import select_edges
from ..model.diagnostics import Diagnostic, warning
from ..model.planar import format_points, signed_areas
from ..model.plate_properties import PlateProperties
from ..model.settings import Settings, cluster_name
from ..parallel import global_sum, on_root
from ..readers.domain import PARAMETERS

MIN_SLIT_ANGLE = 1.99 * np.pi  # at a slit's tip
MIN_STEP_KINK = 0.02  # radians; slighter corners are reported as nearly straight
MAX_STEP_HEIGHT = 2e-4  # of the plate's size: what rounding to five digits can make


def plate_warnings(plate: Plate, asked: Settings) -> Iterator[Diagnostic]:
    """Yield the notices of `plate`, and the warnings on solving it as `asked`. Collective."""
    properties, is_buckling = plate.properties, asked.problem == "buckling"
    yield from map(_for_buckling, plate.diagnostics) if is_buckling else plate.diagnostics
    yield from _overridden_parameters(plate, asked)
    yield from _implausible_units(plate)
    if plate.material.thickness is not None:
        yield from on_root(plate.comm, lambda: _ribs_and_grooves(plate))
    yield from _tiny_step(properties)
    if (pieces := len(properties.rigid_modes_by_piece)) > 1:
        yield warning(
            "several_pieces",
            f"The plate falls into {pieces} pieces that share no edge. If it should be whole, "
            "its parts were meshed apart: join them in the mesher.",
        )
    is_assumed = plate.material.is_plain and stated_poisson(asked, plate) is None
    if is_assumed and (where := where_poisson_matters(plate)):
        text = f"Poisson's ratio matters {where} and was not given; {ASSUMED_POISSON} is used."
        yield warning("poisson_assumed", text)
    rigid = properties.rigid_modes(asked.problem)
    if rigid and (asked.band[0] == 0 if asked.band else asked.cluster[0] <= rigid):
        is_all_rigid = not asked.band and asked.cluster[1] <= rigid
        start = "The cluster holds nothing else: the" if is_all_rigid else "The"
        yield warning(
            "rigid_modes",
            f"The plate can move rigidly: {'index' if rigid == 1 else 'indices'} "
            f"{cluster_name(1, rigid)}, reported as 0. {start} first elastic index is {rigid + 1}.",
        )
    if is_buckling and not properties.features.load:
        yield from _all_round_pressure(plate)


def _overridden_parameters(plate: Plate, asked: Settings) -> Iterator[Diagnostic]:
    """Yield a warning for each parameter that was set, and whose only uses `asked` has replaced."""
    of_file = {"poisson": plate.material.poisson} | plate.options
    for notice in (each for each in plate.diagnostics if each.code == PARAMETERS):
        for name, options in notice.values["as_options"].items():
            if all(getattr(asked, key) not in (None, of_file.get(key)) for key in options):
                text = f"The parameter {name} has no effect: the option {options[0]} overrides it."
                yield warning("parameter_overridden", text, parameter=name)


def _for_buckling(notice: Diagnostic) -> Diagnostic:
    """Return `notice` for a buckling run: a note on a deck's unused loads becomes a warning.

    The deck's reader has assumed vibration. Any other notice is returned as it is.
    """
    if notice.code != "deck_loads_unused":
        return notice
    return warning(
        "deck_load_not_applied",
        f"The file's own load is not the one used: its {notice.values['cards']} are left out, and "
        "the plate buckles under an equal pressure on all edges. For another load, give a [load] "
        "in a problem file, on the same mesh without --deck.",
        **notice.values,
    )


def _implausible_units(plate: Plate) -> list[Diagnostic]:
    """Return the warnings on materials, sizes and point masses that suggest a wrong unit."""
    properties = plate.properties
    material, *of_regions = plate.materials
    groups = [each.group for each in properties.features.regions]
    regions = dict(zip(groups, of_regions, strict=True))
    size = properties.box[1] - properties.box[0]
    width = max(size.real, size.imag)
    return unit_warnings(material, regions, properties.area, width, properties.features.points)


def _ribs_and_grooves(plate: Plate) -> list[Diagnostic]:
    """Return the warnings on parts too narrow for plate theory. Only rank 0 has their mesh."""
    if not len(plate.given.cells):  # a checkpoint has no first mesh, but has its warnings
        return []
    return narrow_part_warnings(plate.given, plate.materials, plate.area)


def _tiny_step(properties: PlateProperties) -> list[Diagnostic]:
    """Return a warning if a simply supported edge has a step as low as a file's rounding."""
    is_simply_supported = (properties.corner_supports == Support.SIMPLY_SUPPORTED).all(axis=1)
    corners = properties.corners[is_simply_supported]
    kinks = properties.angles[is_simply_supported] - np.pi
    convex, is_reentrant = corners[kinks < -MIN_STEP_KINK], kinks > MIN_STEP_KINK
    size = abs(properties.box[1] - properties.box[0])
    for corner, kink in zip(corners[is_reentrant], kinks[is_reentrant], strict=True):
        height = abs(convex - corner).min(initial=np.inf) * min(kink, 1)
        if height < MAX_STEP_HEIGHT * size:
            text = (
                f"The simply supported edge has a step of about {height:.1g} at "
                f"{format_points(corner)}. However low, a step holds the slope there, and may "
                "raise the eigenvalues by several per cent. If rounded coordinates made it, write "
                "more digits, or let predictive refinement mesh the plate anew, without --certify."
            )
            return [warning("tiny_step", text, at=[corner.real, corner.imag], height=height)]
    return []


def _has_holes_or_slits(plate: Plate) -> bool:
    """Return whether `plate` has a hole, or the tip of a slit.

    Holes show in how far the boundary turns: by 2π for each piece, and −2π for each hole.
    Collective.
    """
    properties, triangles = plate.properties, cells.triangles(plate.mesh)
    numbers = plate.tags.arcs * (plate.tags.supports > 0)
    at, ends = select_edges(triangles, numbers)
    bulges = properties.arcs.bulges(numbers[at], ends).sum(axis=1)
    along_curves = -bulges * np.sign(signed_areas(triangles))[at[0]]  # positive if convex
    angles = properties.angles[properties.corner_supports.all(axis=1)]
    turn = (np.pi - angles).sum() + global_sum(plate.comm, along_curves.sum())
    pieces = len(properties.rigid_modes_by_piece)
    return bool(turn < (2 * pieces - 1) * np.pi or (angles > MIN_SLIT_ANGLE).any())


def _all_round_pressure(plate: Plate) -> Iterator[Diagnostic]:
    """Yield warnings if the default buckling load, one pressure, acts on holes or across regions.

    Collective.
    """
    if _has_holes_or_slits(plate):
        yield warning(
            "pressure_on_holes",
            "The buckling load presses equally on every edge, those of holes and slits too; "
            "this is not a panel with an unloaded hole. For that, give a [load].",
        )
    if not plate.properties.has_uniform_forces:
        yield warning(
            "pressure_in_regions",
            "The buckling load is taken as one pressure in all regions, though the stiffer "
            "ones would draw more of it. For the true forces, give a [load].",
        )
