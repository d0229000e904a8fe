"""The pilot solve: a sample of a wide cluster grades the first mesh, so that one solve may do.

A first level mostly tells where to refine, and for hundreds of modes that is dear. The lowest few
tell nearly as much about the singular corners, and the highest few about the waves. A cluster that
begins high up has only modes like its highest, and needs one sample. The pilot only chooses a mesh:
every mode is then solved, counted and estimated on it. This goes beyond the paper.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..eigen.spectrum import Hint, Spectrum
from ..fem.discretisation import Discretisation
from ..fem.eigenproblem import solve_cluster
from ..mesh.plate import Plate
from ..parallel import global_max
from .error_floor import ErrorSplit, corner_exponents, split_errors
from .error_model import CALIBRATION_MARGIN, ModeErrors, mode_errors
from .estimator import estimate
from .level import Level
from .mode_resolution import too_coarse
from .prediction import STRONG_EXPONENT, Forecast, cell_limit, refine_predictively
from .solver_hints import search_radius
from .targets import with_cluster

# These factors are chosen, not derived. They bear on a run's cost, and not on its stopping test.
SAMPLE_SIZE = 8  # modes at each end of the cluster
MIN_MODES = 80  # in the cluster; with fewer, a whole first level costs little more than the pilot
MAX_TOL = 1e-4  # a looser tolerance may be met on the first mesh as it is
MAX_DOFS_PER_INDEX = 100  # and so may any on a mesh that is finer than the waves need
SAMPLE_GOAL = 0.35  # of the tolerance; the modes that were not sampled may err more
AT_STRONG_CORNER = 0.5  # of the error there; the forecast is high enough to cover those modes
HIGH_START = 1 / 3  # of a cluster's last index; if it begins above that, these two hold instead:
HIGH_SAMPLE_GOAL = 0.7  # in the waves, no mode errs much more than the highest
HIGH_AT_STRONG_CORNER = 12  # but at a corner, some bend many times more than any that was sampled
MAX_FLOOR = 0.2  # of the tolerance; a larger irreducible error needs the care of the usual loop
SAMPLE_HINT = Hint(accuracy=1e-7)


@dataclass(frozen=True)
class Pilot:
    """A graded mesh, and the sample of modes that chose it.

    Attributes:
        plate: The plate on that mesh.
        indices, values: The indices of the sample, and its eigenvalues on the mesh before.
        errors: Their estimated relative errors.
        radius: The search radius that takes in every mode which may mix with the sample.
    """

    plate: Plate
    indices: NDArray[np.int64]
    values: NDArray[np.float64]
    errors: NDArray[np.float64]
    radius: float

    def confirms(self, level: Level) -> bool:
        """Return whether the sample has moved to the values of `level` by less than was estimated.

        That is the check which two levels give. If it fails, the estimates need their calibration.
        """
        indices = np.array(level.settings.indices)
        is_shared, is_sampled = np.isin(self.indices, indices), np.isin(indices, self.indices)
        values = level.eigenvalues[is_sampled]
        errors = self.errors[is_shared] + level.estimated_errors[is_sampled]
        moves = abs(self.values[is_shared] - values)
        return bool(len(moves) and (CALIBRATION_MARGIN * moves <= errors * values).all())


def needs_pilot(problem: Discretisation) -> bool:
    """Return whether a pilot is likely to save a level of a run that starts with `problem`."""
    settings = problem.settings
    return (
        settings.refinement == "predictive"
        and len(settings.indices) >= MIN_MODES
        and 0 < settings.tol <= MAX_TOL
        and problem.dofs <= MAX_DOFS_PER_INDEX * settings.cluster[1]
        and settings.max_levels != 1
        and not settings.certify  # bounds need a finer mesh than the estimate can foretell
        and not problem.is_indefinite  # such modes keep to patches, and a few tell little
    )


class _Sample(NamedTuple):
    """Some eigenpairs on the mesh before grading, with their errors by cell and by mode."""

    spectrum: Spectrum
    split: ErrorSplit
    errors: ModeErrors


def _sample(problem: Discretisation, first: int) -> _Sample | None:
    """Solve `problem` for `SAMPLE_SIZE` modes from the index `first`, and estimate their errors.

    Returns `None` if those cannot be told, or if round-off comes near the tolerance. Collective.
    """
    part = with_cluster(problem, (first, first + SAMPLE_SIZE - 1))
    spectrum = solve_cluster(part, SAMPLE_HINT)
    exponents = corner_exponents(part.plate, part.settings)
    split = split_errors(part, spectrum, estimate(part, spectrum).cell_errors, exponents)
    errors = mode_errors(part.plate.mesh, spectrum, split, ())
    floor = ((split.irreducible + split.noise)[spectrum.cluster] / spectrum.eigenvalues).max()
    is_coarse = global_max(part.comm, int(too_coarse(part, spectrum).any()))
    if is_coarse or np.isinf(errors.worst) or floor > MAX_FLOOR * part.settings.tol:
        return None
    return _Sample(spectrum, split, errors)


def _graded(problem: Discretisation, samples: list[_Sample]) -> Plate:
    """Return the plate of `problem`, refined until the `samples` should meet the tolerance."""
    errors = np.hstack(
        [split.reducible[:, modes.cluster] / modes.eigenvalues for modes, split, _ in samples]
    )
    is_high = len(samples) == 1
    errors /= (HIGH_SAMPLE_GOAL if is_high else SAMPLE_GOAL) * problem.settings.tol
    min_area = np.max([each.split.min_area for each in samples], axis=0)
    forecast = Forecast(problem.plate, problem.degree, samples[0].split, errors, min_area)
    at_corner = HIGH_AT_STRONG_CORNER if is_high else AT_STRONG_CORNER
    forecast.errors[forecast.exponents < STRONG_EXPONENT] *= at_corner
    none_coarse = np.zeros(len(errors), bool)
    return refine_predictively(problem.plate, (forecast, none_coarse, cell_limit(problem)))


def run_pilot(problem: Discretisation) -> Pilot | None:
    """Solve for the ends of the cluster of `problem`, and grade its mesh for the tolerance.

    Returns `None` if they are no guide. It raises as `solve_cluster` does. Collective.
    """
    first, last = problem.settings.cluster
    starts = [max(first, problem.rigid_modes + 1), last + 1 - SAMPLE_SIZE]
    if starts[0] + SAMPLE_SIZE > starts[1]:
        return None
    starts = starts[1:] if first > HIGH_START * last else starts
    samples = []
    for start in starts:
        if (sample := _sample(problem, start)) is None:
            return None
        samples.append(sample)
    return Pilot(
        plate=_graded(problem, samples),
        indices=np.add.outer(starts, range(SAMPLE_SIZE)).ravel(),
        values=np.concatenate([each.spectrum.eigenvalues for each in samples]),
        errors=np.concatenate([each.errors.relative for each in samples]),
        radius=max(search_radius(each.spectrum, each.errors) for each in samples),
    )
