"""The adaptive loop: solve, estimate, mark, refine."""

from collections import deque
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

from ..eigen.spectrum import Spectrum
from ..errors import InputError, PastBuckling, RoundOffError
from ..fem.defaults import check_memory, complete
from ..fem.discretisation import Discretisation
from ..fem.eigenproblem import round_off_error, solve_window
from ..mesh.cells import global_count
from ..mesh.compat import version_warnings
from ..mesh.plate import Plate
from ..model.records import Record, Stopwatch
from ..model.settings import Settings
from . import advice
from .judging import Judge, Step
from .level import Level
from .resolution import first_problem
from .strategies import hint_for, next_plate

CAUTIONS = (1, 30, 1000)  # factors on the smallest cells' area, tried in turn against round-off
FACTOR_TOL = 1e-4  # of the buckling factor that a message gives


@dataclass(frozen=True)
class Solved:
    """A level that needs no solve: where a stored run stopped."""

    problem: Discretisation
    spectrum: Spectrum
    levels: tuple[Record, ...]
    is_at_precision_limit: bool


class Run:
    """One adaptive run. `progress` is called on all ranks with the name of each phase."""

    hint_for = staticmethod(hint_for)

    def __init__(
        self, plate: Plate, asked: Settings, progress: Callable[[str], None] | None = None
    ) -> None:
        self.plate, self.settings = plate, complete(asked, plate)
        self.warnings = (*version_warnings(), *advice.about_plate(plate, asked))
        self.watch = Stopwatch(progress)
        self.judge = Judge(plate, self.settings, self.warnings, self.watch)
        check_memory(self.settings, plate)

    def levels(self, stored: Solved | None = None) -> Iterator[Level]:
        """Collective."""
        if stored is None:
            step = self.solve_and_estimate(first_problem(self.plate, self.settings, self.watch))
        else:
            step = self._restored(stored)
        yield step.level
        while step.level.status == "running":
            step = self._finer_than(step) or self._repeated(step)
            yield step.level

    def solve_and_estimate(self, problem: Discretisation, before: Step | None = None) -> Step:
        try:
            spectrum = solve_window(problem, self.hint_for(problem, before), self.watch.begin)
        except PastBuckling:
            raise self._past_buckling() from None
        step = self.judge(problem, spectrum, before.level.levels if before else ())
        if step.is_spoilt:
            raise round_off_error(problem)
        return step

    def mark_and_refine(self, step: Step, caution: float) -> Plate:
        self.watch.begin("refine")
        limits = replace(step.limits, smallest_area=caution * step.limits.smallest_area)
        return next_plate(replace(step, limits=limits))

    def _finer_than(self, step: Step) -> Step | None:
        """The next level; `None` if round-off allows no finer mesh, or makes each one worse."""
        for caution in CAUTIONS if self.settings.refinement == "predictive" else CAUTIONS[:1]:
            plate = self.mark_and_refine(step, caution)
            if global_count(plate.mesh) == step.level.cells:
                break
            self.watch.begin("assemble")
            with suppress(RoundOffError):
                finer = self.solve_and_estimate(Discretisation(plate, self.settings), step)
                is_worse = finer.accuracy.worst > step.accuracy.worst
                if not (is_worse and finer.level.status == "precision_limit"):
                    return finer
        return None

    def _past_buckling(self) -> Exception:
        """The failure to raise, with the factor that a buckling run finds for the preload."""
        if self.plate.properties.rigid_modes("buckling"):
            return InputError(f"{PastBuckling()}: it is held too little, and tips over at any load")
        asked = Settings(problem="buckling", tol=FACTOR_TOL, poisson=self.settings.poisson)
        (factor,) = deque(Run(self.plate, asked).levels(), maxlen=1)[0].eigenvalues
        if factor > 1 + FACTOR_TOL:
            return RoundOffError()
        return InputError(f"{PastBuckling()}: it buckles at {factor:.4g} times this load")

    def _repeated(self, step: Step) -> Step:
        """A run's last level is its best, so it returns to this one."""
        level = step.level
        return self.judge(level.problem, level.spectrum, level.levels, "precision_limit")

    def _restored(self, stored: Solved) -> Step:
        is_met = (stored.levels[-1].estimated_errors < self.settings.tol).all()
        status = "precision_limit" if stored.is_at_precision_limit and not is_met else None
        step = self.judge(stored.problem, stored.spectrum, stored.levels[:-1], status)
        if step.is_spoilt:  # its stored estimates claim too much
            return step
        return replace(step, level=replace(step.level, **vars(stored.levels[-1])))
