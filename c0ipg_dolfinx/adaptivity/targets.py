"""What a run solves for: a cluster of indices, or every mode in a band.

A band is solved as a cluster that inertia counts choose anew on each mesh. That cluster holds the
band's modes and the nearest one beyond each end. These two converge like the others, and so show
that no mode is missing. Only the levels that the loop yields are cut to the band.
"""

from collections.abc import Iterator
from copy import copy
from dataclasses import replace
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from ..eigen.inertia import check_lower_bound
from ..eigen.spectrum import Spectrum
from ..errors import InputError, TooManyModes
from ..fem.defaults import complete_settings
from ..fem.discretisation import Discretisation
from ..fem.eigenproblem import open_pencil
from ..mesh.plate import Plate
from ..mesh.refinement import refine
from ..model.diagnostics import Diagnostic, warning
from ..model.records import Record, Stopwatch
from ..model.settings import MAX_CLUSTER_WIDTH, MAX_INDEX, DeckBand, Hertz, Settings, cluster_name
from .error_measure import ErrorMeasure
from .error_model import cluster_neighbours, separation
from .level import History, Level, Solved, Step
from .level_warnings import thick_plate_warnings
from .mode_resolution import DOFS_PER_EIGENVALUE, first_problem

EXTRA_MODES = (0, 1, 4, 16)  # added at each end of a band, in turn, if round-off has spoilt a count
AnyRecord = TypeVar("AnyRecord", bound=Record)


class Cluster:
    """The target of a run for `settings.cluster`. Its methods are trivial; compare `Band`."""

    def candidates(self, problem: Discretisation, before: Step | None) -> Iterator[Discretisation]:
        """Yield `problem` alone, as its cluster is the one to solve for."""
        yield problem

    def is_covered(self, problem: Discretisation, spectrum: Spectrum) -> bool:
        """Return True: the eigensolver has proved that `spectrum` holds the cluster."""
        return True

    def align(self, history: History, problem: Discretisation) -> History:
        """Return `history` as it is, since all levels have the same indices."""
        return history

    def resume(self, stored: Solved, measure: ErrorMeasure) -> Step:
        """Return the step of the `stored` level, as `measure` finds it. Collective."""
        return measure.resume(stored)

    def report(self, level: Level, history: History) -> Level:
        """Return `level` as it is, since it holds just the modes that were asked for."""
        return level


class Band:
    """The target of a run for every mode in the range `settings.band`.

    Creating one raises an `InputError` if the band is in hertz and the plate has no frequencies.

    Attributes:
        max_modes: The most modes that it may hold.
        hertz: The frequency of the eigenvalue 1, or `None` if the band is a range of eigenvalues.
        ends: The band's two ends, as eigenvalues.
        warnings: A warning if the user may take a range of eigenvalues for one in hertz.
    """

    def __init__(
        self, plate: Plate, settings: Settings, watch: Stopwatch, max_modes: int = MAX_CLUSTER_WIDTH
    ) -> None:
        self.settings, self.watch, self.max_modes = settings, watch, max_modes
        is_vibration = settings.problem == "vibration"
        self.hertz = plate.material.frequencies_hz(1.0, settings.poisson) if is_vibration else None
        if isinstance(settings.band, Hertz) and self.hertz is None:
            raise InputError(
                "a band in hertz needs vibration, and a material with young, density and "
                "thickness; without its unit, it is a range of eigenvalues"
            )
        band = np.array(settings.band)
        self.ends = np.square(band / self.hertz) if self.hertz else band
        self.warnings: tuple[Diagnostic, ...] = ()
        if self.hertz is None and is_vibration and plate.material.thickness:
            text = "The band is a range of eigenvalues: hertz need young, density and thickness."
            self.warnings = (warning("band_not_in_hertz", text),)

    def guess_cluster(self, plate: Plate) -> tuple[int, int]:
        """Return a guess at the first and last index to solve for: the band's, and one beyond.

        They are counted by inertia, on the coarsest uniform refinement of `plate` with enough dofs.

        The guess chooses the degree, the first mesh and the limit on dofs. Too wide a band is an
        `InputError`. Collective.
        """
        coarse = replace(self.settings, refinement="uniform")
        problem = first_problem(plate, coarse, self.watch)
        while True:
            first, last = self._count_cluster(problem)
            if problem.free_dofs >= DOFS_PER_EIGENVALUE * last:
                return first, max(last, 2)  # (1, 1) would look like no guess to a resumed run
            problem = Discretisation(refine(problem.plate), coarse)

    def count_closely(self, plate: Plate) -> tuple[int, int]:
        """Return what `guess_cluster` does, but from a mesh that resolves the waves. Collective."""
        last = self.guess_cluster(plate)[1]
        settings = replace(
            self.settings, cluster=(last, last), refinement="predictive", degree=None
        )
        problem = first_problem(plate, complete_settings(settings, plate), self.watch)
        return self._count_cluster(problem)

    def candidates(self, problem: Discretisation, before: Step | None) -> Iterator[Discretisation]:
        """Yield `problem` with each cluster to try, until one `is_covered`.

        The eigensolver proves its indices, so the cluster of the level `before` needs no new count,
        unless one of its modes may cross an end of the band. Collective.
        """
        if before and not self._may_cross(*_numbers(before.level)).any():
            yield with_cluster(problem, self._enclosing_cluster(before.level.spectrum))
        first, last = self._count_cluster(problem)
        for extra in EXTRA_MODES:
            yield with_cluster(problem, (max(first - extra, 1), last + extra))

    def is_covered(self, problem: Discretisation, spectrum: Spectrum) -> bool:
        """Return whether the cluster of `problem` holds the band and a mode beyond each end."""
        first, last = problem.settings.cluster
        lowest, highest = self._enclosing_cluster(spectrum)
        return first <= lowest and highest <= last

    def align(self, history: History, problem: Discretisation) -> History:
        """Re-index `history` to the cluster of `problem`, as errors are calibrated mode by mode.

        The history holds only the band's modes, as a stored run does. So a fresh and a resumed run
        calibrate alike.
        """
        return tuple(_reindex(record, problem.settings.cluster) for record in history)

    def resume(self, stored: Solved, measure: ErrorMeasure) -> Step:
        """Return the step of the `stored` level, with the modes beyond the band's ends put back.

        The checkpoint has their eigenpairs, but not their errors or bounds, which `measure` finds
        anew. It is told of a missing bound by an interval that is a point. A level that proves
        spoilt keeps none of its stored errors. Collective.
        """
        cluster = self._enclosing_cluster(stored.spectrum)
        problem = with_cluster(stored.problem, cluster)
        spectrum = _select(stored.spectrum, cluster)
        *earlier, last = self.align(stored.levels, problem)
        is_stored, values = last.eigenvalues > 0, spectrum.eigenvalues
        if last.bounds is not None:
            last = replace(last, bounds=np.where(is_stored[:, None], last.bounds, values[:, None]))
        levels = (*earlier, replace(last, eigenvalues=values))
        step = measure.resume(replace(stored, problem=problem, spectrum=spectrum, levels=levels))
        errors = np.where(is_stored, last.estimated_errors, step.errors.relative)
        return step if step.is_spoilt else step.with_level(estimated_errors=errors)

    def report(self, level: Level, history: History) -> Level:
        """Return `level` cut to the band's modes, with the band's warnings added.

        `history` becomes its earlier levels. Collective.
        """
        cluster = self.indices_inside(level.spectrum.first, level.spectrum.values)
        problem, spectrum = with_cluster(level.problem, cluster), _select(level.spectrum, cluster)
        at_ends = self.end_warnings(level.settings.cluster[0], *_numbers(level))
        warnings = (*at_ends, *thick_plate_warnings(problem, spectrum))
        return replace(
            _reindex(level, cluster),
            neighbours=cluster_neighbours(spectrum),
            separation=separation(spectrum),
            problem=problem,
            spectrum=spectrum,
            earlier=history,
            diagnostics=level.diagnostics + warnings,
        )

    def _count_cluster(self, problem: Discretisation) -> tuple[int, int]:
        """Return the indices of the nearest modes outside the band, by Sylvester's law of inertia.

        Raises `TooManyModes`, or an `InputError` if the band holds too high ones. Collective.
        """
        with open_pencil(problem, self.watch.begin) as pencil:
            if pencil.problem.may_be_unstable:
                check_lower_bound(pencil)  # refuses an unstable penalty, as counts then mislead
            below, through = (
                max(pencil.count_below(end), problem.rigid_modes) if end else 0 for end in self.ends
            )
        subject, remedy = "the band", "check its unit"
        if isinstance(band := self.settings.band, DeckBand):
            subject = f"the range from {band[0]:g} to {band[1]:g} Hz, which {band.origin} asks for,"
            remedy = "choose the modes with --cluster, such as 1-20, or with --band"
        if through >= MAX_INDEX:
            raise InputError(f"{subject} reaches beyond mode {MAX_INDEX}, the limit; {remedy}")
        if through - below > self.max_modes:
            raise TooManyModes(
                f"{subject} holds more than {self.max_modes} modes, the limit on one mesh (one of "
                f"{problem.dofs:,} dofs has {through - below:,} there); solve it in windows, with "
                f"--window 100, or {remedy}"
            )
        return max(below, 1), max(below, through) + 1

    def indices_inside(self, first: int, values: NDArray) -> tuple[int, int]:
        """Return the band's first and last index; (n + 1, n) if it lies between n and n + 1.

        The eigenvalues `values` begin at the index `first`, and reach beyond both ends.
        """
        below, through = (values < self.ends[0]), (values <= self.ends[1])
        return first + int(below.sum()), first + int(through.sum()) - 1

    def _enclosing_cluster(self, spectrum: Spectrum) -> tuple[int, int]:
        """Return the indices of the nearest modes outside the band, by the values of `spectrum`."""
        first, last = self.indices_inside(spectrum.first, spectrum.values)
        return max(first - 1, 1), last + 1

    def _may_cross(
        self, values: NDArray, errors: NDArray, bounds: NDArray | None
    ) -> NDArray[np.bool_]:
        """Return the (2, modes) mask of whether a mode's error spans the band's low or high end.

        The `bounds` on the `values` are used if there are any, and else their relative `errors`. An
        end at 0 is never crossed.
        """
        ends, errors = self.ends[:, None], np.nan_to_num(errors, nan=1) * values
        low, high = (values - errors, values + errors) if bounds is None else bounds.T
        return (low <= ends) & (ends <= high) & (ends > 0)

    def _format(self, eigenvalue: float) -> str:
        """Return `eigenvalue` as text, as a frequency if the band is in hertz."""
        return f"{self.hertz * eigenvalue**0.5:.6g} Hz" if self.hertz else f"{eigenvalue:.6g}"

    def end_warnings(
        self, start: int, values: NDArray, errors: NDArray, bounds: NDArray | None
    ) -> Iterator[Diagnostic]:
        """Warn if the band is empty, or if a mode may cross an end of it.

        The modes are as for `_may_cross`. They begin at the index `start`, and reach beyond both
        ends.
        """
        indices = start + np.arange(len(values))
        first, last = self.indices_inside(start, values)
        if last < first:
            nearest = " and ".join(
                f"mode {index} at {self._format(values[index - start])}"
                for index in range(max(last, 1), first + 1)
            )
            verb = "are" if last else "is"
            yield warning("band_empty", f"The band is empty. Nearest to it {verb} {nearest}.")
        for end, may_cross in zip(self.ends, self._may_cross(values, errors, bounds), strict=True):
            if len(modes := indices[may_cross]):
                yield warning(
                    "band_count_uncertain",
                    f"The band ends at {self._format(end)}, within the error of "
                    f"{'modes' if len(modes) > 1 else 'mode'} {cluster_name(modes[0], modes[-1])}, "
                    "so its count is in doubt; move that end, or solve to a smaller error.",
                )


def _numbers(record: Record) -> tuple[NDArray, NDArray, NDArray | None]:
    """Return the eigenvalues of `record`, their estimated errors, and their bounds."""
    return record.eigenvalues, record.estimated_errors, record.bounds


def with_cluster(problem: Discretisation, cluster: tuple[int, int]) -> Discretisation:
    """Return a shallow copy of `problem` for another cluster; it shares the space and the forms."""
    copied = copy(problem)
    copied.settings = replace(problem.settings, cluster=cluster)
    return copied


def _select(spectrum: Spectrum, cluster: tuple[int, int]) -> Spectrum:
    """Return the same eigenpairs, with these first and last indices as its cluster."""
    first, last = cluster
    return replace(spectrum, cluster=slice(first - spectrum.first, last + 1 - spectrum.first))


def _reindex(record: AnyRecord, cluster: tuple[int, int]) -> AnyRecord:
    """Return a copy of `record` with a row for each index from `cluster[0]` to `cluster[1]`.

    That applies to its eigenvalues, errors and bounds. A row that it lacks is filled with 0.
    """
    assert record.cluster
    own, wanted = (np.arange(first, last + 1) for first, last in (record.cluster, cluster))

    def rows(array: NDArray) -> NDArray:
        result = np.zeros((len(wanted), *array.shape[1:]))
        result[np.isin(wanted, own)] = array[np.isin(own, wanted)]
        return result

    return replace(
        record,
        cluster=cluster,
        eigenvalues=rows(record.eigenvalues),
        estimated_errors=rows(record.estimated_errors),
        bounds=None if record.bounds is None else rows(record.bounds),
    )
