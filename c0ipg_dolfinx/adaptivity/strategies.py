"""What the three kinds of refinement do differently. Everything here is collective."""

from dataclasses import replace

import numpy as np

from ..eigen.spectrum import Hint
from ..fem.discretisation import Discretisation
from ..mesh import cells
from ..mesh.plate import Plate
from ..mesh.refinement import refine
from ..model import planar
from ..parallel import global_max
from .accuracy import reach
from .judging import Step
from .marking import dorfler
from .prediction import Forecast, refine_predictively
from .resolution import too_coarse

AIM = 0.7  # of the tolerance
ALGEBRAIC_SHARE = 0.01  # likewise
MAX_GROWTH = 10  # of the dofs in one level, unless they stay under the next number
ANY_GROWTH_UP_TO = 150_000
EXACT_UP_TO = 40_000  # dofs; on fewer, a looser eigensolve would save nothing
LOOSEST_TOL = 1e-5  # for the eigensolver; rougher modes would pollute the estimator
SHARE_FOR_TIES, LOOSEST_FOR_TIES = 1e-5, 1e-8  # far finer than the error: marking must see ties
FAR_FROM_END = 100  # no Dörfler step reduces the error by this factor
GAIN_WITHOUT_TOL = 100  # by which a predictive level reduces the error if `tol` is 0
MIN_GAIN = 2  # likewise, however near the tolerance is
BELOW_LASTING = 0.1  # of the error that lasts; less would not show in the sum
PAST_MAX_DOFS = 1.05  # so that a level which aims for the limit also ends the run


def hint_for(problem: Discretisation, step: Step | None) -> Hint:
    settings, hint = problem.settings, Hint()
    if settings.refinement == "predictive":
        hint = Hint(accuracy=max(ALGEBRAIC_SHARE * min(settings.tol, LOOSEST_TOL), hint.accuracy))
    if step is None:
        return hint
    before, accuracy, spectrum = step.level, step.accuracy, step.level.spectrum
    if settings.refinement == "dorfler" and problem.dofs > EXACT_UP_TO:
        hint = Hint(
            accuracy=float(
                np.clip(SHARE_FOR_TIES * accuracy.worst, hint.accuracy, LOOSEST_FOR_TIES)
            )
        )
    is_passing = (
        settings.refinement == "dorfler"
        and problem.dofs < (settings.max_dofs or np.inf)
        and before.level + 2 < (settings.max_levels or np.inf)
        and accuracy.worst > FAR_FROM_END * settings.tol
        and (accuracy.removable > FAR_FROM_END * accuracy.lasting)[spectrum.cluster].all()
    )
    near = reach(spectrum, accuracy)
    return replace(hint, spectrum=spectrum, reach=near, is_passing=bool(is_passing))


def _predicted(step: Step) -> Plate:
    level, limits, accuracy = step.level, step.limits, step.accuracy
    settings, values, cluster = level.settings, level.spectrum.values, level.spectrum.cluster
    assert settings.max_dofs
    elastic = values > 0
    values = np.where(elastic, values, np.inf)
    lasting, removable = (
        (accuracy.lasting / values)[cluster],
        (accuracy.removable / values)[cluster],
    )
    aim = (
        AIM * (settings.tol - lasting.max()) if settings.tol else removable.max() / GAIN_WITHOUT_TOL
    )
    # Always gain something, and never chase digits below the error that lasts.
    aim = min(max(aim, lasting.max() * BELOW_LASTING), removable.max() / MIN_GAIN)
    targets = aim * values + accuracy.slack / 2
    errors = (limits.removable * accuracy.calibration / targets)[:, elastic]
    forecast = Forecast.of(
        level.plate, level.problem.degree, limits.exponents, errors, limits.smallest_area
    )
    forecast = replace(forecast, corner_excess=limits.corner_excess)
    coarse = too_coarse(level.problem, level.spectrum)
    if global_max(level.plate.comm, int(coarse.any())):
        forecast = forecast.after_bisecting(2 * coarse)
    dofs = min(max(MAX_GROWTH * level.dofs, ANY_GROWTH_UP_TO), PAST_MAX_DOFS * settings.max_dofs)
    return refine_predictively(forecast, level.cells * dofs / level.dofs)


def _by_dorfler(step: Step) -> Plate:
    """The paper's step: bisect the fewest cells that hold a share θ of Σ η²(T)."""
    level, plate = step.level, step.level.plate
    areas = planar.areas(cells.triangles(plate.mesh))
    may_split = np.flatnonzero(areas > step.limits.smallest_area)
    indicators = level.estimate.cell_parts.sum(axis=1)[may_split]
    return refine(plate, may_split[dorfler(plate.comm, indicators, level.settings.theta)])


def next_plate(step: Step) -> Plate:
    if step.level.settings.refinement == "uniform":
        return refine(step.level.plate)
    return _by_dorfler(step) if step.level.settings.refinement == "dorfler" else _predicted(step)
