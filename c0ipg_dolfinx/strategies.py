"""What the three kinds of refinement do differently. Everything here is collective."""

from dataclasses import replace

import numpy as np

from . import cells
from .accuracy import Accuracy, reach
from .defaults import dofs_for
from .discretisation import Discretisation
from .eigensolver import Hint
from .level import Level
from .limits import Limits
from .marking import dorfler
from .plate import Plate
from .prediction import Forecast, refine_predictively
from .refinement import refine, refine_to_size
from .settings import Settings

DOFS_PER_EIGENVALUE = 4
CELL_WAVES = 0.8  # the largest cell diameter times wavenumber, per degree, that resolves a mode
AIM = 0.7  # of the tolerance
ALGEBRAIC_SHARE = 0.01  # likewise
MOST_GROWTH = 10  # of the dofs in one level, unless they stay under the next number
ANY_GROWTH_UP_TO = 150_000
EXACT_UP_TO = 40_000  # dofs; on fewer, a looser eigensolve would save nothing


def first_problem(plate: Plate, settings: Settings) -> Discretisation:
    assert settings.degree and settings.max_dofs
    last = settings.cluster[1]
    if settings.refinement == "predictive":
        resolving = CELL_WAVES * settings.degree / plate.outline.wavenumber(last)
        affordable = np.sqrt(dofs_for(8 * plate.outline.area, settings.degree) / settings.max_dofs)
        plate = refine_to_size(plate, max(resolving, affordable))
    problem = Discretisation(plate, settings)
    while problem.free_dofs < DOFS_PER_EIGENVALUE * last:
        problem = Discretisation(refine(problem.plate), settings)
    return problem


def hint_for(
    problem: Discretisation, before: Level | None = None, accuracy: Accuracy | None = None
) -> Hint:
    settings, hint = problem.settings, Hint()
    if settings.refinement == "predictive":
        hint = Hint(accuracy=max(ALGEBRAIC_SHARE * min(settings.tol, 1e-5), hint.accuracy))
    if before is None or accuracy is None:
        return hint
    spectrum = before.spectrum
    if settings.refinement == "dorfler" and problem.dofs > EXACT_UP_TO:
        # Far finer than the error, since marking has to recognise ties.
        hint = Hint(accuracy=float(np.clip(1e-5 * accuracy.worst, hint.accuracy, 1e-8)))
    is_passing = (
        settings.refinement == "dorfler"
        and problem.dofs < (settings.max_dofs or np.inf)
        and before.level + 2 < (settings.max_levels or np.inf)
        and accuracy.worst > 100 * settings.tol
        and (accuracy.removable > 100 * accuracy.lasting)[spectrum.cluster].all()
    )
    near = reach(spectrum, accuracy)
    return replace(hint, spectrum=spectrum, reach=near, is_passing=bool(is_passing))


def _predicted(level: Level, limits: Limits, accuracy: Accuracy) -> Plate:
    settings, values, cluster = level.settings, level.spectrum.values, level.spectrum.cluster
    assert settings.max_dofs
    elastic = values > 0
    values = np.where(elastic, values, np.inf)
    lasting, removable = (
        (accuracy.lasting / values)[cluster],
        (accuracy.removable / values)[cluster],
    )
    aim = AIM * (settings.tol - lasting.max()) if settings.tol else removable.max() / 100
    # Always gain something, and never chase digits below the error that lasts.
    aim = min(max(aim, lasting.max() / 10), removable.max() / 2)
    targets = aim * values + accuracy.slack / 2
    errors = (limits.removable * accuracy.calibration / targets)[:, elastic]
    forecast = Forecast.of(
        level.plate, level.problem.degree, limits.exponents, errors, limits.smallest_area
    )
    dofs = min(max(MOST_GROWTH * level.dofs, ANY_GROWTH_UP_TO), 1.05 * settings.max_dofs)
    return refine_predictively(forecast, level.cells * dofs / level.dofs)


def next_plate(level: Level, limits: Limits, accuracy: Accuracy) -> Plate:
    settings, plate = level.settings, level.plate
    if settings.refinement == "uniform":
        return refine(plate)
    if settings.refinement == "predictive":
        return _predicted(level, limits, accuracy)
    may_split = np.flatnonzero(cells.areas(cells.triangles(plate.mesh)) > limits.smallest_area)
    indicators = level.estimate.cell_parts.sum(axis=1)[may_split]
    return refine(plate, may_split[dorfler(plate.comm, indicators, settings.theta)])
