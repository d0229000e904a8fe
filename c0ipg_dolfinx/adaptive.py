"""The adaptive loop: solve, estimate, decide, refine."""

from collections import deque
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from . import accuracy as judge
from . import advice, cells
from .accuracy import Accuracy
from .defaults import check_memory, complete
from .discretisation import Discretisation
from .eigensolver import Spectrum, solve_window
from .errors import RoundOffError
from .estimator import estimate
from .jit import compiled_forms
from .level import Level
from .limits import Limits, find_limits
from .parallel import maximum, total
from .plate import Plate
from .records import Record, Stopwatch, peak_memory_mb
from .settings import Settings
from .singularities import exponents
from .strategies import first_problem, hint_for, next_plate

CAUTIONS = (1, 30, 1000)  # factors on the smallest cells' area, tried in turn against round-off


@dataclass(frozen=True)
class Solved:
    """A level that needs no solve: where a stored run stopped."""

    problem: Discretisation
    spectrum: Spectrum
    levels: tuple[Record, ...]
    is_at_precision_limit: bool


@dataclass(frozen=True)
class _Step:
    level: Level
    limits: Limits
    accuracy: Accuracy


class Run:
    """One adaptive run. `progress` is called on all ranks with the name of each phase."""

    def __init__(
        self, plate: Plate, asked: Settings, progress: Callable[[str], None] | None = None
    ) -> None:
        self.plate, self.settings = plate, complete(asked, plate)
        self.warnings = tuple(advice.about_plate(plate, asked))
        self._watch = Stopwatch(progress)
        outline = plate.outline
        self._exponents = exponents(
            outline.angles, outline.corner_supports, self.settings.poisson or 0.0
        )
        check_memory(self.settings, plate)

    def levels(self, stored: Solved | None = None) -> Iterator[Level]:
        """Collective."""
        step = self._first() if stored is None else self._restored(stored)
        yield step.level
        while step.level.status == "running":
            step = self._next(step)
            yield step.level

    def _first(self) -> _Step:
        settings, begin = self.settings, self._watch.begin
        assert settings.degree
        begin("prepare")
        compiled_forms(self.plate.comm, settings.degree, settings.problem, lambda: begin("compile"))
        begin("prepare")
        return self._solve(first_problem(self.plate, settings), None)

    def _restored(self, stored: Solved) -> _Step:
        is_met = (stored.levels[-1].estimated_errors < self.settings.tol).all()
        status = "precision_limit" if stored.is_at_precision_limit and not is_met else None
        step = self._judge(stored.problem, stored.spectrum, stored.levels[:-1], status)
        return replace(step, level=replace(step.level, **vars(stored.levels[-1])))

    def _next(self, step: _Step) -> _Step:
        level, before = step.level, step.accuracy
        for caution in CAUTIONS if self.settings.refinement == "predictive" else CAUTIONS[:1]:
            self._watch.begin("refine")
            limits = replace(step.limits, smallest_area=caution * step.limits.smallest_area)
            plate = next_plate(level, limits, before)
            if cells.global_count(plate.mesh) == level.cells:
                break
            self._watch.begin("assemble")
            with suppress(RoundOffError):
                following = self._solve(Discretisation(plate, self.settings), step)
                is_worse = following.accuracy.worst > before.worst
                if not (is_worse and following.level.status == "precision_limit"):
                    return following
        # The finer mesh is no better, so the run's last level returns to this one's.
        return self._judge(level.problem, level.spectrum, level.levels, "precision_limit")

    def _solve(self, problem: Discretisation, before: _Step | None) -> _Step:
        hint = hint_for(problem, *((before.level, before.accuracy) if before else ()))
        spectrum = solve_window(problem, hint, self._watch.begin)
        return self._judge(problem, spectrum, before.level.levels if before else ())

    def _judge(
        self,
        problem: Discretisation,
        spectrum: Spectrum,
        earlier: tuple[Record, ...],
        status: str | None = None,
    ) -> _Step:
        comm, mesh, settings = problem.comm, problem.plate.mesh, self.settings
        self._watch.begin("estimate")
        estimated = estimate(problem, spectrum)
        limits = find_limits(problem, spectrum, estimated.cell_errors, self._exponents)
        accuracy = judge.assess(comm, spectrum, limits, earlier)
        phases = self._watch.collect()
        record = Record(
            level=len(earlier),
            cells=cells.global_count(mesh),
            dofs=problem.dofs,
            eigenvalues=spectrum.eigenvalues,
            estimated_errors=accuracy.relative,
            calibration=accuracy.calibration,
            eta2=estimated.eta2,
            eta2_parts=estimated.eta2_parts,
            neighbours=judge.neighbours(spectrum),
            separation=judge.separation(spectrum),
            seconds=maximum(comm, sum(phases.values())),
            phases=dict(
                zip(phases, maximum(comm, np.array([*phases.values()])).tolist(), strict=True)
            ),
            imbalance=cells.imbalance(mesh),
            peak_memory_mb=total(comm, peak_memory_mb()),
        )
        status = status or judge.status_of(record, spectrum, accuracy, settings)
        warnings = [*self.warnings, *advice.about_cluster(spectrum, accuracy, settings)]
        warnings += advice.about_stop(status, accuracy, settings)
        if status not in ("running", "converged"):
            outline = self.plate.outline
            warnings += advice.about_corners(outline, spectrum, limits, accuracy, self._exponents)
        level = Level(
            **vars(record),
            status=status,
            warnings=tuple(warnings),
            earlier=earlier,
            problem=problem,
            spectrum=spectrum,
            estimate=estimated,
        )
        return _Step(level, limits, accuracy)


def adapt(plate: Plate, **options: Any) -> Iterator[Level]:
    """The adaptive loop, a level at a time. Collective.

    Args:
        plate: What to solve.
        **options: The fields of `Settings`. They override those of the plate's problem file.
    """
    return Run(plate, Settings.from_options({**plate.options, **options})).levels()


def solve(plate: Plate, **options: Any) -> Level:
    """Run `adapt` to its end, and return the last level. Collective."""
    return deque(adapt(plate, **options), maxlen=1)[0]
