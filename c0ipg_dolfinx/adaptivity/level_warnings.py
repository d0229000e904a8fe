"""The warnings that depend on a level's modes, on its errors, or on why the run stops there."""

from collections.abc import Iterator

import numpy as np

from ..eigen.spectrum import Spectrum, widen_to_gaps
from ..fem.discretisation import Discretisation
from ..model.assumptions.transverse_shear import transverse_shear_warnings
from ..model.boundary_conditions import Support
from ..model.diagnostics import Diagnostic, warning
from ..model.plate_properties import PlateProperties
from ..model.settings import Settings, cluster_name
from ..parallel import global_sum
from .level import Step

MAX_NAMED_CORNERS = 4
MIN_CORNER_ERROR = 0.1  # of the cluster's error; if the corners hold less, none is named
MAX_CORNER_RATIO = 100  # a corner is not named if the worst one holds this many times its error
# The codes of the warnings that explain why the estimated error stays above the tolerance.
STOP_CODES = (
    "precision_limit",
    "tolerance_not_met",
    "nearly_straight_corners",
    "unresolvable_corners",
    "round_off_at_corners",
)


def level_warnings(step: Step, status: str, settings: Settings) -> Iterator[Diagnostic]:
    """Yield the warnings of `step`, if it has this `status` in a run with these `settings`.

    Collective.
    """
    problem, errors = step.level.problem, step.errors
    if not settings.band:  # `Band.report` warns of a band's modes, once the level is cut to them
        yield from _cluster_warnings(step, settings)
        yield from thick_plate_warnings(problem, step.level.spectrum)
    if status in ("running", "converged"):
        return
    worst = errors.worst
    reached = "is too large to estimate" if np.isinf(worst) else f"is estimated at {worst:.1e}"
    if status == "precision_limit":
        text = f"Double precision allows no further progress; the relative error {reached}."
        yield warning("precision_limit", text)
    elif settings.tol:
        text = f"The run stopped at {status} before the tolerance {settings.tol:g}"
        yield warning("tolerance_not_met", f"{text}; the relative error {reached}.")
    of_corners = list(corner_warnings(step))
    yield from of_corners
    if errors.jump.any():
        index = problem.settings.cluster[0] + int(errors.jump.argmax())
        move = float(errors.jump.max())
        text = (
            f"Eigenvalue {index} moved by {move:.1e} of itself since the mesh before, which the "
            "estimates of the two levels do not explain. No further level confirms it."
        )
        yield warning("value_jumped", text, index=index, move=move)
    if status == "precision_limit":
        cell = problem.plate.worst_cell(will_be_refined=True)
        if cell.is_harmful and (cell.is_thin or not of_corners):  # a corner explains a small cell
            text = f"The {cell} to refine; {cell.remedy(problem.settings.first_mesh)}."
            yield warning("round_off_at_cell", text, **cell.values)


def thick_plate_warnings(problem: Discretisation, spectrum: Spectrum) -> list[Diagnostic]:
    """Return the warnings that the plate is too thick for a mode of the cluster, if it is.

    Kirchhoff's theory leaves out transverse shear, which matters for short waves. Collective.
    """
    plate, settings, values = problem.plate, problem.settings, spectrum.eigenvalues
    points = plate.properties.features.points
    # Point masses lower a frequency, but do not lengthen its wave, so only the plate's own part of
    # the kinetic energy counts. That would overrate a mode whose energy is in an elastic support.
    has_only_masses = points and not any(each.has_stiffness for each in points)
    if settings.problem == "vibration" and has_only_masses:
        modes = spectrum.vectors[spectrum.cluster]
        in_masses = [problem.sum_over_point_masses(u**2) for u in modes]
        values = values / (1 - global_sum(plate.comm, in_masses)).clip(min=1e-12)
    return transverse_shear_warnings(
        plate.materials, plate.properties, settings.cluster[0], values, settings.problem
    )


def _cluster_warnings(step: Step, settings: Settings) -> Iterator[Diagnostic]:
    """Yield a warning if the cluster cuts a tight group, or if errors span the gaps beside it."""
    spectrum, asked = step.level.spectrum, cluster_name(*settings.cluster)
    if not spectrum.eigenvalues.any():
        return
    first, cluster = spectrum.first, spectrum.cluster
    low, high = widen_to_gaps(spectrum.values, first, cluster.start, cluster.stop - 1)
    mixed = first + np.flatnonzero(step.errors.may_mix(margin=2))  # an error of the whole gap
    if (advised := (first + low, first + high)) != settings.cluster:
        effect = "refinement may oscillate" if settings.refinement == "dorfler" else "modes may mix"
        yield warning(
            "cluster_cut",
            f"Cluster {asked} cuts through a multiple eigenvalue or a tight group, so "
            f"{effect}; cluster {cluster_name(*advised)} is advised.",
        )
    elif (wider := (mixed[0], mixed[-1])) != settings.cluster:
        yield warning(
            "cluster_unresolved",
            f"This mesh cannot tell cluster {asked} from its neighbours, so modes may be in "
            f"the wrong order; refine further, or ask for cluster {cluster_name(*wider)}.",
        )


def corner_warnings(step: Step) -> Iterator[Diagnostic]:
    """Yield warnings that name the corners with the irreducible error of `step`, one per cause.

    There are none unless the corners hold over `MIN_CORNER_ERROR` of the cluster's error.
    """
    properties, errors = step.level.plate.properties, step.errors
    at_corners = step.split.at_corners * errors.calibration
    total = (errors.irreducible + errors.reducible)[step.level.spectrum.cluster].sum()
    if at_corners.sum() <= MIN_CORNER_ERROR * total:
        return
    count = np.count_nonzero(at_corners > at_corners.max() / MAX_CORNER_RATIO)
    worst = np.argsort(-at_corners, kind="stable")[:count]
    is_slow = step.split.is_slow[worst]
    is_kink = (properties.corner_supports == Support.SIMPLY_SUPPORTED).all(axis=1)[worst]
    is_kink &= is_slow & (abs(properties.angles[worst] - np.pi) < np.pi / 2)
    if is_kink.any():
        yield warning(
            "nearly_straight_corners",
            f"No mesh can resolve the simply supported {_name_corners(properties, worst[is_kink])}"
            ". If they stand for a curve, draw that or use --curves fit: a curved simply supported "
            "edge is a different problem from any polygon (Babuška's paradox).",
        )
    if (is_slow & ~is_kink).any():
        yield warning(
            "unresolvable_corners",
            f"No mesh can resolve the {_name_corners(properties, worst[is_slow & ~is_kink])}: "
            "with these supports the moments there grow almost like 1/r.",
        )
    if not is_slow.all():
        named = _name_corners(properties, worst[~is_slow])
        yield warning("round_off_at_corners", f"Round-off forbids smaller cells at the {named}.")


def _name_corners(properties: PlateProperties, corners: np.ndarray) -> str:
    """Return text such as "corners (0, 0) of 270°, … and 3 more" for these corner numbers."""
    places = properties.corners[corners[:MAX_NAMED_CORNERS]]
    noise = 1e-12 * np.sqrt(properties.area)  # a smaller coordinate is written as 0
    x, y = (np.where(abs(part) > noise, part, 0) for part in (places.real, places.imag))
    degrees = np.degrees(properties.angles[corners])
    named = ", ".join(map("({:.6g}, {:.6g}) of {:.5g}°".format, x, y, degrees))
    rest = f" and {len(corners) - len(places)} more" if len(corners) > len(places) else ""
    return f"{'corners' if len(corners) > 1 else 'corner'} {named}{rest}"
