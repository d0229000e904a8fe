"""The adaptive loop: solve, estimate, mark, refine."""

from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

from ..eigen.spectrum import FIRST_SEARCH_RADIUS, Spectrum
from ..errors import InputError, PastBuckling, RoundOffError
from ..fem.defaults import check_memory, complete_settings
from ..fem.discretisation import Discretisation
from ..fem.eigenproblem import round_off_error, solve_cluster
from ..mesh.cells import global_count
from ..mesh.compat import version_warnings
from ..mesh.plate import Plate
from ..model.diagnostics import Diagnostic
from ..model.records import Stopwatch
from ..model.settings import MAX_CLUSTER_WIDTH, Settings
from .error_measure import ErrorMeasure, EstimatedError
from .level import History, Level, Solved, Step
from .marking import MARKER_BY_NAME, Marker
from .mode_resolution import first_problem
from .pilot import needs_pilot, run_pilot
from .plate_warnings import plate_warnings
from .solver_hints import solver_hint
from .targets import Band, Cluster

BUCKLING_FACTOR_TOL = 1e-4  # of the load factor that the refusal of a preload quotes


@dataclass(frozen=True)
class AdaptiveLoop:
    """One adaptive run on one plate. `build_loop` chooses its parts.

    Attributes:
        plate: The plate, on its first mesh.
        settings: The options, with every open choice made.
        warnings: The diagnostics that are known before the first solve.
        watch: Times the phases, and announces each one.
        target: Which modes to solve for and to report.
        measure: How large a level's errors are, and whether the run stops there.
        marker: Where and how to refine.
    """

    plate: Plate
    settings: Settings
    warnings: tuple[Diagnostic, ...]
    watch: Stopwatch
    target: Cluster | Band
    measure: ErrorMeasure
    marker: Marker

    def levels(self, stored: Solved | None = None) -> Iterator[Level]:
        """Yield a level for each mesh, until one has a status other than "running".

        `_first_step` solves the first mesh. `_next_step` then makes each level from the last.

        Args:
            stored: The level to resume from. It is yielded first, and is not solved again.

        Raises:
            InputError: The plate has no such modes, or its preload buckles it.
            SolverError: Round-off spoils the first mesh, or the eigensolver fails.

        Collective.
        """
        history = stored.levels[:-1] if stored else ()
        step = self.target.resume(stored, self.measure) if stored else self._first_step()
        while True:
            level = self.target.report(step.level, history)
            yield level
            if level.status != "running":
                return
            history = level.levels
            step = self._next_step(step, history)

    def _first_step(self) -> Step:
        """Solve and estimate the first mesh, refined until it can show the target's modes.

        For many modes a pilot solve grades it first. If anything speaks against the graded mesh,
        the run begins with the plain one after all.
        """
        problem = first_problem(self.plate, self.settings, self.watch)
        if needs_pilot(problem):
            with suppress(RoundOffError, PastBuckling):
                candidate = next(self.target.candidates(problem, None))
                self.watch.begin("prepare")
                if pilot := run_pilot(candidate):
                    solved = self._solve(self._discretise(pilot.plate), None, pilot.radius)
                    step = self._estimate(*solved, None, ())
                    if pilot.confirms(step.level) and step.level.status != "precision_limit":
                        return step
        return self._estimate(*self._solve(problem, None), None, ())

    def _next_step(self, step: Step, history: History) -> Step:
        """Go once round the loop: mark and refine the mesh of `step`, then solve and estimate.

        A finer mesh that round-off spoils is dropped, and `step` is refined again with the marker's
        next, larger limit on the cells' areas. If there is none, or if no cell may be split, `step`
        is repeated as "precision_limit": a run's last level is its best.
        """
        level = step.level
        for area_factor in self.marker.area_factors:
            self.watch.begin("refine")
            marked = self.marker.mark(step, area_factor * step.split.min_area)  # MARK
            plate = self.marker.refine(level.plate, marked)  # REFINE
            if global_count(plate.mesh) == level.cells:
                break
            with suppress(RoundOffError):
                problem, spectrum = self._solve(self._discretise(plate), step)  # SOLVE
                return self._estimate(problem, spectrum, step, history)  # ESTIMATE
        return self.measure.assess(level.problem, level.spectrum, level.levels, "precision_limit")

    def _discretise(self, plate: Plate) -> Discretisation:
        """Return the run's discretisation of `plate`, which begins the phase "assemble"."""
        self.watch.begin("assemble")
        return Discretisation(plate, self.settings)

    def _solve(
        self, problem: Discretisation, before: Step | None, radius: float = FIRST_SEARCH_RADIUS
    ) -> tuple[Discretisation, Spectrum]:
        """Return `problem` with a cluster that covers the target, and its eigenpairs.

        `before` is the coarser level, and `radius` the search radius if there is none. Raises a
        `RoundOffError` if no cluster covers the target, and an `InputError` if a preload buckles
        the plate. Collective.
        """
        for candidate in self.target.candidates(problem, before):
            hint = self.measure.adjust_hint(solver_hint(candidate, before, radius))
            try:
                spectrum = solve_cluster(candidate, hint, self.watch.begin)
            except PastBuckling:
                raise self._past_buckling_error() from None
            if self.target.is_covered(candidate, spectrum):
                return candidate, spectrum
        raise RoundOffError

    def _estimate(
        self, problem: Discretisation, spectrum: Spectrum, before: Step | None, history: History
    ) -> Step:
        """Return the step of `spectrum`, with its errors; or raise a `RoundOffError`.

        That is raised if the level is spoilt, or is at the precision limit and worse than `before`.
        Collective.
        """
        step = self.measure.assess(problem, spectrum, self.target.align(history, problem))
        if step.is_spoilt:
            raise round_off_error(problem)
        is_worse = before and step.errors.worst > before.errors.worst
        if is_worse and step.level.status == "precision_limit":
            raise RoundOffError
        return step

    def _past_buckling_error(self) -> Exception:
        """Return the exception to raise for a negative eigenvalue under a preload.

        It is an `InputError` that names a rigid-body motion, or else the load factor, for which a
        whole buckling run is made. If the plate does not buckle under this load, round-off made the
        eigenvalue negative, and it is a `RoundOffError`. Collective.
        """
        if self.plate.properties.rigid_modes("buckling"):
            cause = "the supports leave a rigid-body motion, so it tips over at any load"
            return InputError(f"{PastBuckling()}: {cause}")
        asked = Settings(problem="buckling", tol=BUCKLING_FACTOR_TOL, poisson=self.settings.poisson)
        (factor,) = deque(build_loop(self.plate, asked).levels(), maxlen=1)[0].eigenvalues
        if factor > 1 + BUCKLING_FACTOR_TOL:
            return RoundOffError()
        return InputError(f"{PastBuckling()}: it buckles at {factor:.4g} times this load")


def build_loop(plate: Plate, asked: Settings, watch: Stopwatch | None = None) -> AdaptiveLoop:
    """Return the loop on estimated errors, with the target and the marker that `asked` names.

    It ignores `asked.certify`, for which `driver.start_run` exchanges the error measure.

    Args:
        plate: The plate, on its first mesh.
        asked: The user's options. The choices that they leave open are made here.
        watch: A stopwatch whose listener is to hear of each phase.

    Raises:
        InputError: The options do not suit the plate, the band is too wide, or the first mesh
            does not fit in memory.

    Collective.
    """
    if asked.is_in_windows:
        raise InputError(
            f"the adaptive loop has one mesh, for at most {MAX_CLUSTER_WIDTH} modes and no "
            "windows; `solve` takes more"
        )
    watch = watch or Stopwatch(None)
    settings = complete_settings(asked, plate)
    warnings = (*version_warnings(), *plate_warnings(plate, asked))
    check_memory(settings, plate)
    target = Band(plate, settings, watch) if asked.band else Cluster()
    if isinstance(target, Band):
        warnings += target.warnings
        if asked.cluster == (1, 1):  # else a stored run has made this guess
            settings = complete_settings(replace(asked, cluster=target.guess_cluster(plate)), plate)
            check_memory(settings, plate)
    measure = EstimatedError(plate, settings, warnings, watch)
    marker = MARKER_BY_NAME[asked.refinement]
    return AdaptiveLoop(plate, settings, warnings, watch, target, measure, marker)
