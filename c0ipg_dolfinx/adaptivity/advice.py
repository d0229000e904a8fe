"""The warnings of a run."""

import numpy as np

from ..eigen.spectrum import Spectrum
from ..fem.defaults import ASSUMED_POISSON, stated_poisson, where_poisson_matters
from ..fem.discretisation import Discretisation
from ..mesh import cells
from ..mesh.plate import Plate
from ..model.assumptions.ribs import narrow_part_warnings
from ..model.assumptions.transverse_shear import transverse_shear_warnings
from ..model.assumptions.unit_checks import unit_warnings
from ..model.boundary_conditions import Support
from ..model.curves import select_edges
from ..model.diagnostics import Diagnostic, warning
from ..model.planar import format_points, signed_areas
from ..model.plate_properties import PlateProperties
from ..model.settings import Settings, cluster_name
from ..parallel import global_sum, on_root
from .accuracy import Accuracy, advised_cluster
from .limits import SLOW, Limits, is_hinged

MAX_NAMED = 4
SLIT = 1.99 * np.pi  # the least angle at a slit's tip
STEP_KINK = 0.02  # radians; slighter corners are reported as nearly straight
STEP_HEIGHT = 2e-4  # of the plate's size: what rounding to five digits can make


def about_plate(plate: Plate, asked: Settings) -> list[Diagnostic]:
    notices = (
        map(_for_buckling, plate.diagnostics) if asked.problem == "buckling" else plate.diagnostics
    )
    properties, sentences = plate.properties, [*notices, *_about_units(plate)]
    sentences += _about_narrow_parts(plate) + _about_tiny_step(properties)
    if (pieces := len(properties.rigid_modes_by_piece)) > 1:
        sentences.append(
            warning(
                "several_pieces",
                f"The plate falls into {pieces} pieces that share no edge. If it should be whole, "
                "its parts were meshed apart: join them in the mesher.",
            )
        )
    is_open = plate.material.is_plain and stated_poisson(asked, plate) is None
    if is_open and (where := where_poisson_matters(plate)):
        sentences.append(
            warning(
                "poisson_assumed",
                f"Poisson's ratio matters {where} and was not given; {ASSUMED_POISSON} is used.",
            )
        )
    first, last = (np.inf if asked.band[0] else 1, np.inf) if asked.band else asked.cluster
    if first <= (rigid := properties.rigid_modes(asked.problem)):
        only = "The cluster holds nothing else: the" if last <= rigid else "The"
        sentences.append(
            warning(
                "rigid_modes",
                f"The plate can move rigidly: {'index' if rigid == 1 else 'indices'} "
                f"{cluster_name(1, rigid)}, reported as 0. {only} first elastic index is "
                f"{rigid + 1}.",
            )
        )
    return sentences + _about_load(plate, asked)


def _about_tiny_step(properties: PlateProperties) -> list[Diagnostic]:
    """Return a warning if a simply supported edge has a step as low as a file's rounding."""
    is_simply_supported = (properties.corner_supports == Support.SIMPLY_SUPPORTED).all(axis=1)
    corners = properties.corners[is_simply_supported]
    kinks = properties.angles[is_simply_supported] - np.pi
    convex, is_reentrant = corners[kinks < -STEP_KINK], kinks > STEP_KINK
    size = abs(properties.box[1] - properties.box[0])
    for corner, kink in zip(corners[is_reentrant], kinks[is_reentrant], strict=True):
        height = abs(convex - corner).min(initial=np.inf) * min(kink, 1)
        if height < STEP_HEIGHT * size:
            sentence = (
                f"The simply supported edge has a step of about {height:.1g} at {format_points(corner)}. "
                "However low, a step holds the slope there, and may raise the eigenvalues by "
                "several per cent. If rounded coordinates made it, write more digits, or let "
                "predictive refinement mesh the plate anew, without --certify."
            )
            return [warning("tiny_step", sentence, at=[corner.real, corner.imag], height=height)]
    return []


def _for_buckling(notice: Diagnostic) -> Diagnostic:
    """Turn the note on a deck's unused loads into a warning; its reader has assumed vibration."""
    if notice.code != "deck_loads_unused":
        return notice
    return warning(
        "deck_load_not_applied",
        f"The file's own load is not the one used: its {notice.values['cards']} are left out, and "
        "the plate buckles under an equal pressure on all edges. For another load, give a [load] "
        "in a problem file, on the same mesh without --deck.",
        **notice.values,
    )


def _turns(plate: Plate, edges: np.ndarray) -> np.ndarray:
    """By how much each curved one of these owned edges turns; positive if it bulges outwards."""
    triangles, numbers = cells.triangles(plate.mesh), plate.tags.arcs * (edges > 0)
    at, ends = select_edges(triangles, numbers)
    bulges = plate.properties.arcs.bulges(numbers[at], ends).sum(axis=1)
    return -bulges * np.sign(signed_areas(triangles))[at[0]]


def _has_holes(plate: Plate) -> bool:
    """Or slits. The rim of each piece turns by 2π, and that of a hole back by as much."""
    properties = plate.properties
    angles = properties.angles[properties.corner_supports.all(axis=1)]
    turn = (np.pi - angles).sum() + global_sum(plate.comm, _turns(plate, plate.tags.supports).sum())
    return bool(
        turn < (2 * len(properties.rigid_modes_by_piece) - 1) * np.pi or (angles > SLIT).any()
    )


def _about_load(plate: Plate, asked: Settings) -> list[Diagnostic]:
    if plate.properties.features.load:
        return []
    sentences = []
    if asked.problem == "buckling" and _has_holes(plate):
        sentences.append(
            warning(
                "pressure_on_holes",
                "The buckling load presses equally on every edge, those of holes and slits too; "
                "this is not a panel with an unloaded hole. For that, give a [load].",
            )
        )
    if asked.problem == "buckling" and not plate.properties.has_uniform_forces:
        sentences.append(
            warning(
                "pressure_in_regions",
                "The buckling load is taken as one pressure in all regions, though the stiffer "
                "ones would draw more of it. For the true forces, give a [load].",
            )
        )
    return sentences


def _about_units(plate: Plate) -> list[Diagnostic]:
    properties, (material, *others) = plate.properties, plate.materials
    regions = dict(zip((each.group for each in properties.features.regions), others, strict=True))
    size = properties.box[1] - properties.box[0]
    width, points = max(size.real, size.imag), properties.features.points
    return unit_warnings(material, regions, properties.area, width, points)


def _about_narrow_parts(plate: Plate) -> list[Diagnostic]:
    """Return the warnings of ribs and grooves. Collective."""
    if plate.material.thickness is None:
        return []

    def measure() -> list[Diagnostic]:
        if not len(plate.given.cells):  # a checkpoint has no first mesh, but has its warnings
            return []
        return narrow_part_warnings(plate.given, plate.materials, plate.area)

    return on_root(plate.comm, measure)


def about_waves(problem: Discretisation, spectrum: Spectrum) -> list[Diagnostic]:
    """Return the warning on transverse shear, if a mode needs one. Collective."""
    plate, settings, values = problem.plate, problem.settings, spectrum.eigenvalues
    points = plate.properties.features.points
    # Point masses lower a frequency, but do not lengthen its wave, so only the sheet's share of
    # the kinetic energy counts. That would overrate a mode whose energy is in an elastic support.
    if (
        settings.problem == "vibration"
        and points
        and not any(each.has_stiffness for each in points)
    ):
        shares = [problem.weight_at_points(mode**2) for mode in spectrum.vectors[spectrum.cluster]]
        values = values / (1 - global_sum(plate.comm, np.array(shares))).clip(min=1e-12)
    return transverse_shear_warnings(
        plate.materials, plate.properties, settings.cluster[0], values, settings.problem
    )


def about_cluster(spectrum: Spectrum, accuracy: Accuracy, settings: Settings) -> list[Diagnostic]:
    if not spectrum.eigenvalues.any():
        return []
    asked, advised = cluster_name(*settings.cluster), advised_cluster(spectrum)
    if advised != settings.cluster:
        effect = "refinement may oscillate" if settings.refinement == "dorfler" else "modes may mix"
        return [
            warning(
                "cluster_cut",
                f"Cluster {asked} cuts through a multiple eigenvalue or a tight group, so "
                f"{effect}; cluster {cluster_name(*advised)} is advised.",
            )
        ]
    entangled = spectrum.first + np.flatnonzero(accuracy.entangled(margin=2))
    if (wider := (entangled[0], entangled[-1])) != settings.cluster:
        return [
            warning(
                "cluster_unresolved",
                f"This mesh cannot tell cluster {asked} from its neighbours, so modes may be in "
                f"the wrong order; refine further, or ask for cluster {cluster_name(*wider)}.",
            )
        ]
    return []


def _name_corners(properties: PlateProperties, corners: np.ndarray) -> str:
    places, noise = properties.corners[corners[:MAX_NAMED]], 1e-12 * np.sqrt(properties.area)
    x, y = (np.where(abs(part) > noise, part, 0) for part in (places.real, places.imag))
    degrees = np.degrees(properties.angles[corners])
    named = ", ".join(map("({:.6g}, {:.6g}) of {:.5g}°".format, x, y, degrees))
    rest = f" and {len(corners) - MAX_NAMED} more" if len(corners) > MAX_NAMED else ""
    return f"corner{'s' * (len(corners) > 1)} {named}{rest}"


def about_stop(status: str, accuracy: Accuracy, settings: Settings) -> list[Diagnostic]:
    worst = accuracy.worst
    reached = "is too large to estimate" if np.isinf(worst) else f"is estimated at {worst:.1e}"
    if status == "precision_limit":
        return [
            warning(
                "precision_limit",
                f"Double precision allows no further progress; the relative error {reached}.",
            )
        ]
    if status in ("max_dofs", "max_levels") and settings.tol:
        return [
            warning(
                "tolerance_not_met",
                f"The run stopped at {status} before the tolerance {settings.tol:g}; the relative "
                f"error {reached}.",
            )
        ]
    return []


def about_corners(
    properties: PlateProperties,
    spectrum: Spectrum,
    limits: Limits,
    accuracy: Accuracy,
    exponents: np.ndarray,
) -> list[Diagnostic]:
    """Name the corners that hold the error which refinement cannot remove."""
    stuck = limits.stuck_at_corners * accuracy.calibration
    if stuck.sum() <= 0.1 * (accuracy.lasting + accuracy.removable)[spectrum.cluster].sum():
        return []
    worst = np.argsort(-stuck, kind="stable")[: np.count_nonzero(stuck > stuck.max() / 100)]
    is_slow = (is_hinged(properties) & (exponents < SLOW))[worst]
    is_kink = (properties.corner_supports == Support.SIMPLY_SUPPORTED).all(axis=1)[worst]
    is_kink &= is_slow & (abs(properties.angles[worst] - np.pi) < np.pi / 2)
    sentences = []
    if is_kink.any():
        sentences.append(
            warning(
                "nearly_straight_corners",
                "No mesh can resolve the simply supported "
                f"{_name_corners(properties, worst[is_kink])}. If they stand for a curve, draw that "
                "or use --curves fit: a curved simply supported rim is a different problem from "
                "any polygon (Babuška's paradox).",
            )
        )
    if (is_slow & ~is_kink).any():
        sentences.append(
            warning(
                "unresolvable_corners",
                f"No mesh can resolve the {_name_corners(properties, worst[is_slow & ~is_kink])}: "
                "with these supports the moments there grow almost like 1/r.",
            )
        )
    if not is_slow.all():
        sentences.append(
            warning(
                "round_off_at_corners",
                "Round-off forbids smaller cells at the "
                f"{_name_corners(properties, worst[~is_slow])}.",
            )
        )
    return sentences
