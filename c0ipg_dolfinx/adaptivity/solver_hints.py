"""What a level tells the next eigensolve: where to look, and how accurate to be."""

import numpy as np

from ..eigen.spectrum import FIRST_SEARCH_RADIUS, Hint, Spectrum
from ..fem.discretisation import Discretisation
from .error_model import ModeErrors, gaps_to_cluster
from .level import Step

# These factors are chosen, not derived.
ALGEBRAIC_FRACTION = 0.01  # of the tolerance: the algebraic error that a predictive level may have
MAX_SOLVER_TOL = 1e-5  # a looser tolerance counts as this; rougher modes would spoil the estimator
MIN_DOFS_TO_LOOSEN = 40_000  # on fewer, a looser eigensolve would save a Dörfler level nothing
DORFLER_FRACTION = 1e-5  # of the error: a Dörfler level's algebraic one, so that marking sees ties
MAX_DORFLER_ERROR = 1e-8  # relative; the limit of that algebraic error
MAX_DORFLER_GAIN = 100  # no Dörfler step reduces the error by this factor
RADIUS_MARGIN = 1.5  # the gaps to the cluster's neighbours change a little on the next mesh


def solver_hint(
    problem: Discretisation, before: Step | None, radius: float = FIRST_SEARCH_RADIUS
) -> Hint:
    """Return the hint for solving `problem`, from the level `before` if it has the same cluster.

    Without such a level, the search radius is `radius`.
    """
    settings, tol = problem.settings, Hint().accuracy
    if settings.refinement == "predictive":
        tol = max(ALGEBRAIC_FRACTION * min(settings.tol, MAX_SOLVER_TOL), tol)
    if before is None or before.level.settings.cluster != settings.cluster:
        return Hint(search_radius=radius, accuracy=tol)
    errors, spectrum = before.errors, before.level.spectrum
    if settings.refinement == "dorfler" and problem.dofs > MIN_DOFS_TO_LOOSEN:
        tol = float(np.clip(DORFLER_FRACTION * errors.worst, tol, MAX_DORFLER_ERROR))
    cannot_be_last = bool(
        settings.refinement == "dorfler"
        and problem.dofs < (settings.max_dofs or np.inf)
        and before.level.level + 2 < (settings.max_levels or np.inf)
        and errors.worst > MAX_DORFLER_GAIN * settings.tol
        and (errors.reducible > MAX_DORFLER_GAIN * errors.irreducible)[spectrum.cluster].all()
    )
    radius = search_radius(spectrum, errors)
    return Hint(
        spectrum=spectrum, search_radius=radius, accuracy=tol, is_intermediate=cannot_be_last
    )


def search_radius(spectrum: Spectrum, errors: ModeErrors) -> float:
    """Return how far from the cluster, relatively, a mode lies that may yet mix with it."""
    near = errors.may_mix() & (spectrum.values > 0)
    farthest = (gaps_to_cluster(spectrum)[near] / spectrum.values[near]).max(initial=0)
    return min(FIRST_SEARCH_RADIUS, RADIUS_MARGIN * float(farthest))
