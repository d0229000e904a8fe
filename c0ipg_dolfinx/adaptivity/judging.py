"""From a mesh's eigenpairs to a level: its errors, its status and its warnings."""

from dataclasses import dataclass

import numpy as np

from ..eigen.spectrum import Spectrum
from ..fem.discretisation import Discretisation
from ..mesh import cells
from ..mesh.plate import Plate
from ..model.diagnostics import Diagnostic, has_code, warning
from ..model.records import Record, Stopwatch, peak_memory_mb
from ..model.settings import Settings
from ..parallel import global_max, global_sum
from . import advice
from .accuracy import Accuracy, assess, neighbours, separation, status_of
from .consistency import NOT_ORTHOGONAL, about_jump, has_rigid_part
from .estimator import Estimate, estimate
from .level import Level
from .limits import Limits, corner_exponents, find_limits
from .resolution import too_coarse


@dataclass(frozen=True)
class Step:
    """A level, and what the next refinement needs to know about its errors."""

    level: Level
    limits: Limits
    accuracy: Accuracy

    @property
    def is_spoilt(self) -> bool:
        """Whether round-off is known to have made the level's values wrong."""
        return has_code(self.level.diagnostics, NOT_ORTHOGONAL.code)


class Judge:
    """Judges the levels of one run. Calling it is collective."""

    def __init__(
        self, plate: Plate, settings: Settings, warnings: tuple[Diagnostic, ...], watch: Stopwatch
    ) -> None:
        self.settings, self.warnings, self.watch = settings, warnings, watch
        self.exponents = corner_exponents(plate, settings)

    def __call__(
        self,
        problem: Discretisation,
        spectrum: Spectrum,
        earlier: tuple[Record, ...],
        status: str | None = None,
    ) -> Step:
        self.watch.begin("estimate")
        estimated = estimate(problem, spectrum)
        limits = find_limits(problem, spectrum, estimated.cell_errors, self.exponents)
        accuracy = assess(problem.plate.mesh, spectrum, limits, earlier)
        is_spoilt = has_rigid_part(problem, spectrum, estimated.weights)
        if is_spoilt or global_max(problem.comm, int(too_coarse(problem, spectrum).any())):
            accuracy.relative[:] = np.nan
        record = self._record(len(earlier), problem, spectrum, estimated, accuracy)
        status = status or status_of(record, spectrum, accuracy, self.settings)
        warnings = self._warnings(status, problem, spectrum, limits, accuracy)
        if is_spoilt:
            status, warnings = "precision_limit", (*self.warnings, NOT_ORTHOGONAL)
        level = Level(
            **vars(record),
            status=status,
            diagnostics=warnings,
            earlier=earlier,
            problem=problem,
            spectrum=spectrum,
            estimate=estimated,
        )
        return Step(level, limits, accuracy)

    def _record(
        self,
        number: int,
        problem: Discretisation,
        spectrum: Spectrum,
        estimated: Estimate,
        accuracy: Accuracy,
    ) -> Record:
        comm, mesh, phases = problem.comm, problem.plate.mesh, self.watch.collect()
        slowest = global_max(comm, np.array([*phases.values()])).tolist()
        return Record(
            level=number,
            cluster=problem.settings.cluster,
            cells=cells.global_count(mesh),
            dofs=problem.dofs,
            eigenvalues=spectrum.eigenvalues,
            estimated_errors=accuracy.relative,
            calibration=accuracy.calibration,
            eta2=estimated.eta2,
            eta2_parts=estimated.eta2_parts,
            neighbours=neighbours(spectrum),
            separation=separation(spectrum),
            seconds=global_max(comm, sum(phases.values())),
            phases=dict(zip(phases, slowest, strict=True)),
            imbalance=cells.imbalance(mesh),
            peak_memory_mb=global_sum(comm, peak_memory_mb()),
        )

    def _warnings(
        self,
        status: str,
        problem: Discretisation,
        spectrum: Spectrum,
        limits: Limits,
        accuracy: Accuracy,
    ) -> tuple[Diagnostic, ...]:
        sentences = list(self.warnings)
        if not self.settings.band:  # which has its own words, about its own modes
            sentences += advice.about_cluster(spectrum, accuracy, self.settings)
            sentences += advice.about_waves(problem, spectrum)
        sentences += advice.about_stop(status, accuracy, self.settings)
        if status not in ("running", "converged"):
            properties = problem.plate.properties
            sentences += advice.about_corners(
                properties, spectrum, limits, accuracy, self.exponents
            )
            if accuracy.jump.any():
                sentences.append(about_jump(problem.settings.cluster[0], accuracy.jump))
        if status == "precision_limit":
            sentences += _about_worst_cell(problem, sentences)
        return tuple(sentences)


def _about_worst_cell(problem: Discretisation, others: list[Diagnostic]) -> list[Diagnostic]:
    """Name the cell that keeps a run from refining, unless `others` name a corner. Collective."""
    cell = problem.plate.worst_cell(will_be_refined=True)
    names_corner = has_code(
        others, "round_off_at_corners", "unresolvable_corners", "nearly_straight_corners"
    )
    if not cell.is_harmful or (names_corner and not cell.is_thin):
        return []
    remedy = cell.remedy(problem.settings.first_mesh)
    return [warning("round_off_at_cell", f"The {cell} to refine; {remedy}.", **cell.values)]
