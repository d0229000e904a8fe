"""From a mesh's eigenpairs to a level: its errors, the stopping test, and its warnings."""

from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from ..eigen.spectrum import Hint, Spectrum
from ..fem.discretisation import Discretisation
from ..mesh import cells
from ..mesh.plate import Plate
from ..model.diagnostics import Diagnostic
from ..model.records import Stopwatch, peak_memory_mb
from ..model.settings import Settings
from ..parallel import global_max, global_sum
from .error_floor import corner_exponents, split_errors
from .error_model import cluster_neighbours, mode_errors, relative_errors, separation
from .estimator import estimate
from .level import NOT_ORTHOGONAL, History, Level, Solved, Step
from .level_warnings import level_warnings
from .mode_resolution import too_coarse

# These factors are chosen, not derived.
MIN_REDUCIBLE = 0.3  # of the error; refining for a smaller part is not worth a level
MAX_IRREDUCIBLE = 0.9  # of the tolerance; above it the reducible error would have to vanish
MAX_RIGID_MASS = 1e-6  # of the whole, in an elastic mode, besides what its algebraic error explains
RIGID_MASS_MARGIN = 10  # on that error; a rigid part of mass θ² is a relative error of θ²


class ErrorMeasure(Protocol):
    """What the loop drives below the tolerance: `EstimatedError`, or the widths of the bounds."""

    def adjust_hint(self, hint: Hint) -> Hint:
        """Return the eigensolver's `hint`, changed to give all the modes that `assess` needs."""

    def assess(
        self, problem: Discretisation, spectrum: Spectrum, history: History, status: str = ""
    ) -> Step:
        """Return the step of a solved mesh: its level, with errors, status and warnings.

        Args:
            problem: The discretisation.
            spectrum: Its eigenpairs.
            history: The earlier levels, with a row for each index of the same cluster.
            status: "precision_limit" if the run has to end here. Else the stopping test decides.

        Collective.
        """

    def resume(self, stored: Solved) -> Step:
        """Return the step of the `stored` level, with its stored numbers.

        Its status and warnings are found anew, for this run's tolerance and limits. Collective.
        """


class EstimatedError:
    """The usual `ErrorMeasure`: the calibrated estimate of docs/accuracy.md.

    Attributes:
        warnings: The run's own diagnostics, with which those of each level begin.
        exponents: The singular exponent of each corner of the plate.
    """

    def __init__(
        self, plate: Plate, settings: Settings, warnings: tuple[Diagnostic, ...], watch: Stopwatch
    ) -> None:
        self.settings, self.warnings, self.watch = settings, warnings, watch
        self.exponents = corner_exponents(plate, settings)

    def adjust_hint(self, hint: Hint) -> Hint:
        """Return `hint` as it is: the estimate needs no further modes."""
        return hint

    def assess(
        self, problem: Discretisation, spectrum: Spectrum, history: History, status: str = ""
    ) -> Step:
        """Estimate the errors of `spectrum`, as `ErrorMeasure.assess` describes.

        The relative errors are all NaN if round-off has spoilt the modes, or if the mesh could hide
        one. It also collects the phases' times from the stopwatch. Collective.
        """
        comm, mesh = problem.comm, problem.plate.mesh
        self.watch.begin("estimate")
        estimated = estimate(problem, spectrum)
        split = split_errors(problem, spectrum, estimated.cell_errors, self.exponents)
        errors = mode_errors(mesh, spectrum, split, history)
        is_spoilt = has_rigid_part(problem, spectrum, estimated.participation)
        if is_spoilt or global_max(comm, int(too_coarse(problem, spectrum).any())):
            errors.relative[:] = np.nan
        phases = self.watch.collect()
        slowest = global_max(comm, np.array([*phases.values()])).tolist()
        level = Level(
            level=len(history),
            cluster=problem.settings.cluster,
            cells=cells.global_count(mesh),
            dofs=problem.dofs,
            eigenvalues=spectrum.eigenvalues,
            estimated_errors=errors.relative,
            calibration=errors.calibration,
            eta2=estimated.eta2,
            eta2_parts=estimated.eta2_parts,
            neighbours=cluster_neighbours(spectrum),
            separation=separation(spectrum),
            seconds=global_max(comm, sum(phases.values())),
            phases=dict(zip(phases, slowest, strict=True)),
            imbalance=cells.imbalance(mesh),
            peak_memory_mb=global_sum(comm, peak_memory_mb()),
            status="running",
            diagnostics=self.warnings,
            earlier=history,
            problem=problem,
            spectrum=spectrum,
            estimate=estimated,
        )
        step = Step(level, split, errors, estimated.cell_parts.sum(axis=1))
        if is_spoilt:
            diagnostics = (*self.warnings, NOT_ORTHOGONAL)
            return step.with_level(status="precision_limit", diagnostics=diagnostics)
        status = status or stopping_status(step, self.settings)
        diagnostics = (*self.warnings, *level_warnings(step, status, self.settings))
        return step.with_level(status=status, diagnostics=diagnostics)

    def resume(self, stored: Solved) -> Step:
        """Return the step of the `stored` level, as `ErrorMeasure.resume` describes.

        If it proves spoilt, its stored estimates claim too much, and are dropped. Collective.
        """
        last = stored.levels[-1]
        status = stored.forced_status(last.estimated_errors, self.settings.tol)
        step = self.assess(stored.problem, stored.spectrum, stored.levels[:-1], status)
        return step if step.is_spoilt else step.with_level(**vars(last))


def has_rigid_part(problem: Discretisation, spectrum: Spectrum, participation: NDArray) -> bool:
    """Return whether an elastic mode of a floating plate has an effective mass, which must be 0.

    It is False unless every piece can translate. Only the cluster is tested, but
    `participation` is b(u, 1) for each mode of the extended cluster. The test does not rest on
    the estimator, and reads only what a checkpoint holds.
    """
    properties = problem.plate.properties
    pieces = properties.rigid_modes_by_piece
    can_translate = properties.can_translate if len(pieces) == 1 else min(pieces) == 3
    if not can_translate:
        return False
    values, errors = spectrum.eigenvalues, spectrum.round_off[spectrum.cluster]
    masses = participation[spectrum.cluster] ** 2 / problem.scaled_data.total_mass
    return bool(((masses - MAX_RIGID_MASS) * values > RIGID_MASS_MARGIN * errors).any())


def stopping_status(step: Step, settings: Settings) -> str:
    """Return the status of `step` under the tolerance and the limits of `settings`.

    It is the first that holds of "converged", "precision_limit", "max_dofs" and "max_levels", or
    else "running". A level with a value that jumped is not converged; one with only rigid modes is.
    """
    level, spectrum, errors = step.level, step.level.spectrum, step.errors
    is_met = errors.worst < settings.tol and not errors.jump.any()
    if is_met or not spectrum.eigenvalues.any():
        return "converged"
    floor = relative_errors(spectrum, errors.irreducible).max()
    total = relative_errors(spectrum, errors.reducible + errors.irreducible).max()
    if floor > (1 - MIN_REDUCIBLE) * total and floor >= MAX_IRREDUCIBLE * settings.tol:
        return "precision_limit"
    if level.dofs >= (settings.max_dofs or np.inf):
        return "max_dofs"
    return "max_levels" if level.level + 1 >= (settings.max_levels or np.inf) else "running"
